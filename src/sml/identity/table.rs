//! The key sequences of the elements that a constraint selects in one scope.

use rayon::prelude::*;
use smallvec::SmallVec;

use super::budget::{self, Budget};
use super::path::Paths;
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, codes};
use crate::sml::constraints::{Category, IdentityConstraint};
use crate::sml::{Assessments, References};
use crate::xml::Node;
use crate::xsd::{Psvi, TypedValue};

/// Fewer targets than this are not worth sharing between threads.
const TARGETS_PER_TASK: usize = 1024;

pub(super) type KeySequence = SmallVec<[TypedValue; 1]>;

pub(super) struct Row<'d> {
    pub(super) key: KeySequence,
    pub(super) target: Node<'d>,
    /// Where the first field's value is.
    pub(super) shown_at: Node<'d>,
}

#[derive(Default)]
pub(super) struct Table<'d> {
    pub(super) rows: Vec<Row<'d>>,
    /// A value is unknown because of an error that is reported elsewhere.
    pub(super) has_gaps: bool,
}

/// Why a target has no key sequence.
enum Gap {
    /// A field selects nothing, and need not.
    Allowed,
    ReportedElsewhere,
    Fault(Box<Diagnostic>),
}

pub(super) struct Tabulator<'a, 'd> {
    pub(super) assessments: &'a Assessments<'d>,
    pub(super) references: &'a References<'d>,
    pub(super) budget: &'a Budget,
    /// That of the scope. Documents that a path leads into are read under the same schema if they
    /// are bound to it.
    pub(super) psvi: &'a Psvi<'d>,
}

impl<'d> Tabulator<'_, 'd> {
    pub(super) fn table(
        &self,
        constraint: &IdentityConstraint<'d>,
        scope: Node<'d>,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Table<'d> {
        let paths = constraint.selector.alternatives.iter();
        let mut targets: Vec<Node<'d>> =
            paths.flat_map(|path| path.elements(scope, self.references, self.budget)).collect();
        targets.sort_unstable();
        targets.dedup();
        self.budget.spend(targets.len() * constraint.fields.len() * budget::ROW);
        let rows: Vec<_> = targets
            .into_par_iter()
            .with_min_len(TARGETS_PER_TASK)
            .filter(|_| !self.budget.is_spent())
            .map(|target| self.row(constraint, target))
            .collect();
        let mut table = Table::default();
        for row in rows {
            match row {
                Ok(row) => table.rows.push(row),
                Err(Gap::Allowed) => {}
                Err(Gap::ReportedElsewhere) => table.has_gaps = true,
                Err(Gap::Fault(fault)) => diagnostics.push(*fault),
            }
        }
        table
    }

    fn row(&self, constraint: &IdentityConstraint<'d>, target: Node<'d>) -> Result<Row<'d>, Gap> {
        let (mut key, mut shown_at, mut is_complete) = (KeySequence::new(), None, true);
        for field in &constraint.fields {
            match self.field(constraint, field, target) {
                Ok((node, value)) => {
                    shown_at.get_or_insert(node);
                    key.push(value);
                }
                Err(Gap::Allowed) => is_complete = false,
                Err(gap) => return Err(gap),
            }
        }
        if is_complete {
            Ok(Row { key, target, shown_at: shown_at.unwrap_or(target) })
        } else {
            Err(Gap::Allowed)
        }
    }

    /// Identity-constraint Satisfied, clauses 3 and 4.2 (XML Schema, 3.11.4).
    fn field(
        &self,
        constraint: &IdentityConstraint<'d>,
        field: &Paths<'d>,
        target: Node<'d>,
    ) -> Result<(Node<'d>, TypedValue), Gap> {
        let fault = |at: Node<'d>, reason: &str| {
            let (xpath, name) = (quote(field.source.value()), constraint.name.local());
            let error = Diagnostic::new(
                codes::sml::KEY_FIELD,
                format!("the field {xpath} of `{name}` {reason}"),
            );
            Gap::Fault(
                error.at(at.location()).with_related(field.source.location(), "the field").into(),
            )
        };
        let is_key = constraint.category == Category::Key;
        let mut found = self.selected(field, target).into_iter();
        let Some(first) = found.next() else {
            return Err(if is_key { fault(target, "selects nothing here") } else { Gap::Allowed });
        };
        if found.any(|other| (other.element, other.attribute) != (first.element, first.attribute)) {
            return Err(fault(target, "selects more than one node here"));
        }
        let Selected { element, attribute, shown_at, value } = first;
        if self.assessments.is_unassessed(element.document()) {
            return Err(Gap::ReportedElsewhere);
        }
        let typed = self
            .psvi_of(element)
            .filter(|psvi| attribute.is_none() && psvi.actual_type(element).is_some());
        let is_simple = match attribute {
            Some(name) => self
                .psvi_of(element)
                .and_then(|it| it.attribute(element, name)?.type_id())
                .is_some(),
            None => typed.is_some_and(|psvi| psvi.has_simple_content(element)),
        };
        let is_nillable = |psvi: &Psvi<'d>| {
            psvi.declaration(element).is_some_and(|id| psvi.schema().element(id).is_nillable)
        };
        match value {
            _ if !is_simple => Err(fault(element, "selects a node that has no simple type")),
            _ if is_key && typed.is_some_and(is_nillable) => {
                Err(fault(element, "selects a nillable element, which a key must not"))
            }
            _ if typed.is_some_and(|psvi| psvi.is_nilled(element)) => Err(Gap::Allowed),
            Some(value) => Ok((shown_at, value)),
            None => Err(Gap::ReportedElsewhere),
        }
    }

    fn psvi_of(&self, node: Node<'d>) -> Option<&Psvi<'d>> {
        self.assessments.psvi_of(node.document(), self.psvi.schema())
    }

    /// What no schema gives a type is compared as a string.
    fn selected(&self, field: &Paths<'d>, target: Node<'d>) -> SmallVec<[Selected<'d>; 1]> {
        let mut found = SmallVec::new();
        for path in &field.alternatives {
            for element in path.elements(target, self.references, self.budget) {
                let psvi = self.psvi_of(element);
                match (path.attribute, psvi) {
                    (None, _) => {
                        let typed = psvi.filter(|psvi| psvi.actual_type(element).is_some());
                        let value = typed.map_or_else(
                            || Some(TypedValue::untyped(&element.text())),
                            |psvi| psvi.typed_value(element),
                        );
                        found.push(Selected { element, attribute: None, shown_at: element, value });
                    }
                    (Some(test), Some(psvi)) => found.extend(
                        psvi.attributes(element).filter(|it| test.matches(it.name)).map(|it| {
                            Selected {
                                element,
                                attribute: Some(it.name),
                                shown_at: if it.is_defaulted { element } else { it.source },
                                value: if it.type_id().is_some() {
                                    psvi.attribute_value(it)
                                } else {
                                    Some(TypedValue::untyped(it.source.value()))
                                },
                            }
                        }),
                    ),
                    (Some(test), None) => {
                        found.extend(element.attributes().filter(|it| test.matches(it.name())).map(
                            |it| Selected {
                                element,
                                attribute: Some(it.name()),
                                shown_at: it,
                                value: Some(TypedValue::untyped(it.value())),
                            },
                        ))
                    }
                }
            }
        }
        found
    }
}

/// An element, or an attribute of it that may be a schema's default.
struct Selected<'d> {
    element: Node<'d>,
    attribute: Option<crate::xml::Name>,
    shown_at: Node<'d>,
    /// `None` if it is not valid.
    value: Option<TypedValue>,
}

/// "`a`", or "(`a`, `b`)".
pub(super) fn describe(key: &KeySequence) -> String {
    let values: Vec<String> = key.iter().map(|value| quote(&value.to_string())).collect();
    if let [only] = &values[..] { only.clone() } else { format!("({})", values.join(", ")) }
}
