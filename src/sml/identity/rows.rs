//! Reads the key sequences of the elements that a constraint selects in one scope.

use rayon::prelude::*;
use smallvec::SmallVec;

use super::path::{DerefPath, Paths};
use super::{DIAGNOSTIC_COST, VALUE_COST};
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, codes};
use crate::sml::constraints::{Category, IdentityConstraint};
use crate::sml::{Assessments, References};
use crate::xml::{Name, Node};
use crate::xsd::{KeySequence, Psvi, Schema, TypedValue, WorkBudget};

/// Fewer targets than this are not worth sharing between threads.
const TARGETS_PER_TASK: usize = 256;
const TARGETS_PER_BATCH: usize = 16 * TARGETS_PER_TASK;

#[derive(Default)]
pub(super) struct SelectedRows<'d> {
    /// The targets that have a value for every field.
    pub(super) rows: Vec<(Node<'d>, KeySequence)>,
    /// Whether a value is unknown because of an error that is reported elsewhere.
    pub(super) has_unknown_values: bool,
    pub(super) errors: Vec<Diagnostic>,
    /// How many of the scope's targets come after these.
    pub(super) targets_left: usize,
}

/// The reason why a field has no value.
enum MissingValue {
    /// The field selects nothing, which the constraint allows.
    Allowed,
    ReportedElsewhere,
    Error(Box<Diagnostic>),
}

/// An element, or an attribute of it that may be a schema's default.
#[derive(Clone, Copy, PartialEq, Eq)]
struct FieldNode<'d> {
    element: Node<'d>,
    attribute: Option<Name>,
}

pub(super) struct RowReader<'r, 'd> {
    pub(super) assessments: &'r Assessments<'d>,
    pub(super) references: &'r References<'d>,
    pub(super) budget: &'r WorkBudget,
    /// The schema of the scopes. A document that a path leads into is read under the same schema if
    /// it is bound to it.
    pub(super) schema: &'d Schema<'d>,
}

impl<'d> RowReader<'_, 'd> {
    /// Returns the rows of a scope a batch at a time, which keeps few of them in memory.
    pub(super) fn rows(
        &self,
        constraint: &IdentityConstraint<'d>,
        scope: Node<'d>,
    ) -> impl Iterator<Item = SelectedRows<'d>> {
        let paths = constraint.selector.alternatives.iter();
        let mut targets: Vec<Node<'d>> =
            paths.flat_map(|path| self.elements(path, scope)).collect();
        targets.sort_unstable();
        targets.dedup();
        self.budget.spend(targets.len() * constraint.fields.len() * VALUE_COST);
        let starts = (0..targets.len()).step_by(TARGETS_PER_BATCH);
        starts.take_while(|_| !self.budget.is_exceeded()).map(move |start| {
            let end = targets.len().min(start + TARGETS_PER_BATCH);
            let batch = self.batch(constraint, &targets[start..end]);
            SelectedRows { targets_left: targets.len() - end, ..batch }
        })
    }

    fn batch(&self, constraint: &IdentityConstraint<'d>, targets: &[Node<'d>]) -> SelectedRows<'d> {
        let results: Vec<_> = targets
            .par_iter()
            .with_min_len(TARGETS_PER_TASK)
            .map(|&target| match self.budget.is_exceeded() {
                true => Err(MissingValue::ReportedElsewhere),
                false => Ok((target, self.key_sequence(constraint, target)?)),
            })
            .collect();
        let mut selected = SelectedRows::default();
        for result in results {
            match result {
                Ok(row) => selected.rows.push(row),
                Err(MissingValue::Allowed) => {}
                Err(MissingValue::ReportedElsewhere) => selected.has_unknown_values = true,
                Err(MissingValue::Error(error)) => {
                    self.budget.spend(DIAGNOSTIC_COST);
                    selected.errors.push(*error);
                }
            }
        }
        selected
    }

    /// Returns a target's values as "`a`" or "(`a`, `b`)", and the node that has the first.
    pub(super) fn describe(
        &self,
        constraint: &IdentityConstraint<'d>,
        target: Node<'d>,
    ) -> (String, Node<'d>) {
        let fields =
            constraint.fields.iter().filter_map(|it| self.field(constraint, it, target).ok());
        let (nodes, values): (Vec<_>, Vec<_>) =
            fields.map(|(node, value)| (node, quote(&value.to_string()))).unzip();
        let text = if let [only] = &values[..] {
            only.clone()
        } else {
            format!("({})", values.join(", "))
        };
        let shown = |it: &FieldNode<'d>| {
            it.attribute.and_then(|name| it.element.attribute(name)).unwrap_or(it.element)
        };
        (text, nodes.first().map_or(target, shown))
    }

    fn key_sequence(
        &self,
        constraint: &IdentityConstraint<'d>,
        target: Node<'d>,
    ) -> Result<KeySequence, MissingValue> {
        let (mut values, mut is_complete) = (KeySequence::default(), true);
        for field in &constraint.fields {
            match self.field(constraint, field, target) {
                Ok((_, value)) => values.push(&value),
                Err(MissingValue::Allowed) => is_complete = false,
                Err(other) => return Err(other),
            }
        }
        if is_complete { Ok(values) } else { Err(MissingValue::Allowed) }
    }

    /// Applies clauses 3 and 4.2 of Identity-constraint Satisfied (XML Schema, 3.11.4).
    fn field(
        &self,
        constraint: &IdentityConstraint<'d>,
        field: &Paths<'d>,
        target: Node<'d>,
    ) -> Result<(FieldNode<'d>, TypedValue), MissingValue> {
        let error = |at: Node<'d>, reason: &str| {
            let (xpath, name) = (quote(field.source.value()), constraint.name.local());
            let error = Diagnostic::new(
                codes::sml::KEY_FIELD,
                format!("the field {xpath} of `{name}` {reason}"),
            );
            MissingValue::Error(
                error.at(at.location()).with_related(field.source.location(), "the field").into(),
            )
        };
        let is_key = constraint.category == Category::Key;
        let mut found = self.field_nodes(field, target).into_iter();
        let Some(node @ FieldNode { element, attribute }) = found.next() else {
            return Err(if is_key {
                error(target, "selects nothing here")
            } else {
                MissingValue::Allowed
            });
        };
        if found.any(|other| other != node) {
            return Err(error(target, "selects more than one node here"));
        }
        if self.assessments.is_unassessed(element.document()) {
            return Err(MissingValue::ReportedElsewhere);
        }
        let untyped = || error(element, "selects a node that has no simple type");
        let psvi = self.psvi_of(element).ok_or_else(untyped)?;
        let is_nillable =
            || psvi.declaration(element).is_some_and(|id| psvi.schema().element(id).is_nillable);
        let value = match attribute {
            Some(name) => {
                let typed = psvi.attribute(element, name).filter(|it| it.type_id().is_some());
                psvi.attribute_value(typed.ok_or_else(untyped)?)
            }
            None if !psvi.has_simple_content(element) => return Err(untyped()),
            None if is_key && is_nillable() => {
                return Err(error(element, "selects a nillable element, which a key must not"));
            }
            None if psvi.is_nilled(element) => return Err(MissingValue::Allowed),
            None => psvi.typed_value(element),
        };
        Ok((node, value.ok_or(MissingValue::ReportedElsewhere)?))
    }

    fn field_nodes(&self, field: &Paths<'d>, target: Node<'d>) -> SmallVec<[FieldNode<'d>; 1]> {
        let mut found = SmallVec::new();
        for path in &field.alternatives {
            for element in self.elements(path, target) {
                let Some(test) = path.attribute() else {
                    found.push(FieldNode { element, attribute: None });
                    continue;
                };
                let mut add = |name| {
                    found.extend(
                        test.matches(name).then_some(FieldNode { element, attribute: Some(name) }),
                    )
                };
                match self.psvi_of(element) {
                    Some(psvi) => psvi.attributes(element).for_each(|it| add(it.name)),
                    None => element.attributes().for_each(|it| add(it.name())),
                }
            }
        }
        found
    }

    fn elements(&self, path: &DerefPath, from: Node<'d>) -> SmallVec<[Node<'d>; 1]> {
        path.elements(from, |it| self.references.target_under(it, self.schema), self.budget)
    }

    fn psvi_of(&self, node: Node<'d>) -> Option<&Psvi<'d>> {
        self.assessments.psvi_of(node.document(), self.schema)
    }
}
