//! Violations of identity constraints, and the diagnostics for them.

use std::collections::BTreeMap;

use super::fields::{FieldErrorKind, SelectedNodeId, for_each_field_node};
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, Location, codes};
use crate::xsd::cited::CitedNodes;
use crate::xsd::component::{IdentityDefinition, IdentityDefinitionId, IdentityKind};
use crate::xsd::error_index::HiddenValues;
use crate::xsd::schema::Schema;
use crate::xsd::segment::{NodeId, Segment};
use crate::xsd::wording::DiagnosticExt;

pub(super) struct Violation {
    pub(super) constraint: IdentityDefinitionId,
    pub(super) target: NodeId,
    pub(super) kind: ViolationKind,
}

pub(super) enum ViolationKind {
    /// The field with this index is wrong at a node. `end` is the id after the target's descendants.
    Field {
        field: usize,
        at: NodeId,
        kind: FieldErrorKind,
        end: NodeId,
    },
    Duplicate {
        first: NodeId,
        scope: NodeId,
    },
    /// A keyref's value is not in the node table of its scope.
    Dangling {
        key: IdentityDefinitionId,
        scope: NodeId,
        cause: DanglingCause,
    },
    /// Evaluating the constraint would exceed a limit.
    TooManySearches,
}

#[derive(Clone, Copy)]
pub(super) enum DanglingCause {
    /// This target of the key has the value, but does not count.
    Elsewhere(NodeId),
    /// The key has scopes, but selects nothing in them.
    NoTargets,
    NoSuchValue,
}

/// A field's value as it is written.
#[derive(Clone)]
struct WrittenField {
    id: SelectedNodeId,
    text: String,
    location: Location,
}

/// The violations in one document, with the values that their diagnostics show.
#[derive(Default)]
pub(in crate::xsd) struct KeyViolations {
    violations: Vec<Violation>,
    /// The fields of each target whose values are shown.
    values: BTreeMap<(NodeId, IdentityDefinitionId), Vec<Option<WrittenField>>>,
}

impl KeyViolations {
    pub(super) fn new(violations: Vec<Violation>, cited: &mut CitedNodes) -> Self {
        let mut shown = Vec::new();
        for &Violation { constraint, target, ref kind } in &violations {
            cited.request([target]);
            match *kind {
                ViolationKind::Field { at, kind: FieldErrorKind::Several(other), .. } => {
                    cited.request([at, other])
                }
                ViolationKind::Field { at, .. } => cited.request([at]),
                ViolationKind::Duplicate { first, scope } => {
                    cited.request([scope]);
                    shown.extend([(target, constraint), (first, constraint)]);
                }
                ViolationKind::Dangling { key, scope, cause } => {
                    cited.request([scope]);
                    shown.push((target, constraint));
                    if let DanglingCause::Elsewhere(holder) = cause {
                        shown.push((holder, key));
                    }
                }
                ViolationKind::TooManySearches => {}
            }
        }
        cited.request(shown.iter().map(|(target, _)| *target));
        Self { violations, values: shown.into_iter().map(|it| (it, Vec::new())).collect() }
    }

    pub(in crate::xsd) fn is_empty(&self) -> bool {
        self.violations.is_empty()
    }

    /// Reads the values of the targets that are in a segment.
    pub(in crate::xsd) fn read<'d>(&mut self, segment: &Segment<'d>) {
        let resumed =
            segment.edges.resumed.iter().map(|&it| (segment.id(it)..segment.id(it) + 1, Some(it)));
        for (ids, resumed) in resumed.chain([(segment.new_ids(), None)]) {
            let range = (ids.start, IdentityDefinitionId(0))..(ids.end, IdentityDefinitionId(0));
            for (&(id, constraint), values) in self.values.range_mut(range) {
                let fields = &segment.psvi.schema.identity(constraint).fields;
                let target = resumed.unwrap_or_else(|| segment.node(id));
                values.resize(fields.len(), None);
                for (field, value) in fields.iter().zip(values) {
                    for_each_field_node(&segment.psvi, field, target, |node| {
                        let id = node.id(segment);
                        if value.as_ref().is_none_or(|known| id < known.id) {
                            let text = node.text(&segment.psvi).0.trim_ascii().to_owned();
                            *value = Some(WrittenField {
                                id,
                                text,
                                location: segment.keep(node.shown().location()),
                            });
                        }
                    });
                }
            }
        }
    }

    pub(in crate::xsd) fn diagnostics(
        &self,
        schema: &Schema<'_>,
        cited: &CitedNodes,
        hidden: &HiddenValues,
    ) -> Vec<Diagnostic> {
        let is_hidden = |violation: &&Violation| {
            let may_be_hidden = matches!(
                violation.kind,
                ViolationKind::Dangling {
                    cause: DanglingCause::NoTargets | DanglingCause::NoSuchValue,
                    ..
                }
            );
            may_be_hidden
                && self
                    .fields(violation.target, violation.constraint)
                    .any(|it| hidden.contains(&it.text))
        };
        let diagnose = |violation: &Violation| {
            let constraint = schema.identity(violation.constraint);
            let diagnostic = self.diagnose(violation, schema, cited).unwrap_or_else(|| {
                let message = format!(
                    "{} does not hold, at a place that could not be read again",
                    constraint.describe()
                );
                Diagnostic::new(violation.code(), message)
            });
            diagnostic.with_related(
                constraint.source.location(),
                format!("the {} is defined here", constraint.describe()),
            )
        };
        self.violations.iter().filter(|it| !is_hidden(it)).map(diagnose).collect()
    }

    fn fields(
        &self,
        target: NodeId,
        constraint: IdentityDefinitionId,
    ) -> impl Iterator<Item = &WrittenField> {
        self.values.get(&(target, constraint)).into_iter().flatten().flatten()
    }

    /// Returns a target's values as they are written, and the location to point at.
    fn describe(
        &self,
        target: NodeId,
        constraint: IdentityDefinitionId,
        cited: &CitedNodes,
    ) -> Option<(String, Location)> {
        Some(match self.fields(target, constraint).collect::<Vec<_>>()[..] {
            [only] => (quote(&only.text), only.location.clone()),
            ref all => {
                let values: Vec<_> = all.iter().map(|it| quote(&it.text)).collect();
                (format!("({})", values.join(", ")), cited.get(target)?.location.clone())
            }
        })
    }

    fn diagnose(
        &self,
        violation: &Violation,
        schema: &Schema<'_>,
        cited: &CitedNodes,
    ) -> Option<Diagnostic> {
        let Violation { constraint: id, target, .. } = *violation;
        let (own, location) =
            (schema.identity(id).describe(), |id| Some(cited.get(id)?.location.clone()));
        let new = |message: String, at| Diagnostic::new(violation.code(), message).at(at);
        Some(match violation.kind {
            ViolationKind::TooManySearches => new(
                format!("{own} searches too many nested elements with `.//`"),
                location(target)?,
            ),
            ViolationKind::Field { field, at, kind, .. } => {
                let (subject, path) = (
                    &cited.get(target)?.subject,
                    quote(schema.identity(id).fields[field].source.value()),
                );
                let diagnostic = new(
                    format!("in {subject}, the field {path} of {own} {}", kind.reason()),
                    location(at)?,
                );
                match kind {
                    FieldErrorKind::Several(other) => {
                        diagnostic.with_related(location(other)?, "it also selects this")
                    }
                    _ => diagnostic,
                }
            }
            ViolationKind::Duplicate { first, scope } => {
                let ((value, at), scope) =
                    (self.describe(target, id, cited)?, &cited.get(scope)?.written);
                new(format!("{own} has the value {value} twice within {scope}"), at)
                    .with_related(self.describe(first, id, cited)?.1, "first used here")
            }
            ViolationKind::Dangling { key, scope, cause } => {
                let ((value, at), scope) =
                    (self.describe(target, id, cited)?, &cited.get(scope)?.written);
                let described = schema.identity(key).describe();
                let diagnostic = new(
                    format!(
                        "{own} refers to {value}, which is no value of {described} within {scope}"
                    ),
                    at,
                );
                let diagnostic = match cause {
                    DanglingCause::Elsewhere(holder) => diagnostic.with_related(
                        self.describe(holder, key, cited)?.1,
                        "this has the value, but does not count",
                    ),
                    _ => diagnostic,
                };
                diagnostic.with_help_opt(cause.help())
            }
        })
    }
}

impl Violation {
    fn code(&self) -> crate::diagnostic::Code {
        match self.kind {
            ViolationKind::TooManySearches => codes::limit::SCHEMA,
            _ => codes::xsd::CVC_IDENTITY_CONSTRAINT,
        }
    }
}

impl DanglingCause {
    fn help(self) -> Option<&'static str> {
        match self {
            Self::Elsewhere(_) => Some(
                "a keyref sees only keys that are declared on its own element or below it, and are unique there",
            ),
            Self::NoTargets => Some(
                "the key's selector selects nothing here; in it, a name without a prefix is in no namespace",
            ),
            Self::NoSuchValue => None,
        }
    }
}

impl FieldErrorKind {
    fn reason(self) -> &'static str {
        match self {
            Self::NoValue => "has no value",
            Self::Several(_) => "selects more than one value",
            Self::UndeclaredAttribute => "selects an attribute that has no declaration",
            Self::NotSimple => "selects an element that has no simple type",
            Self::Nillable => "selects an element that is declared nillable",
        }
    }
}

impl IdentityDefinition<'_> {
    /// Returns words such as "key `name`".
    fn describe(&self) -> String {
        let kind = match self.kind {
            IdentityKind::Unique => "unique constraint",
            IdentityKind::Key => "key",
            IdentityKind::KeyRef(_) => "keyref",
        };
        format!("{kind} {}", quote(self.name.local()))
    }
}
