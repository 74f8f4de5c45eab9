//! The coverage of identity constraints, target constraints and `sml:acyclic`.
//!
//! Validation keeps no counts, so that it pays nothing for coverage. This module assesses the
//! instances again, and attributes each error to the constraint that it cites.

use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use rayon::prelude::*;

use super::{CheckCoverage, CheckKind};
use crate::diagnostic::{Diagnostic, Location, Severity};
use crate::sml::{Assessment, Constraints, KeyPath, KeyPaths, References};
use crate::xml::{Document, Name, Namespace, Node, normalize_space};
use crate::xpath::Environment;
use crate::xsd::Schema;

pub(crate) struct ConstraintInput<'r, 'd> {
    /// Each usable schema, with its SML constraints and the instances that are bound to it.
    pub(crate) schemas: Vec<(&'d Schema<'d>, &'d Constraints<'d>, Vec<&'d Document>)>,
    pub(crate) references: &'r References<'d>,
    /// An environment that has `deref()`.
    pub(crate) xpath: &'r Environment<'d>,
    pub(crate) diagnostics: &'r [Diagnostic],
}

pub(crate) fn of_constraints(input: &ConstraintInput<'_, '_>) -> Vec<CheckCoverage> {
    let mut tried = BTreeMap::new();
    for (schema, constraints, instances) in &input.schemas {
        let declared = schema.elements().flat_map(|(_, it)| schema_keys(it.source));
        let declared: Vec<_> = declared.chain(constraints.sources()).collect();
        if declared.is_empty() {
            continue;
        }
        let selectors: HashMap<_, _> = declared
            .iter()
            .filter_map(|&key| Some((key, KeyPaths::compile(KeyPaths::of(key)?.selector)?)))
            .collect();
        let count = |&document| {
            let (psvi, _) = schema.assess(document, input.xpath.deadline());
            count_uses(&Assessment { psvi, constraints }, &selectors, input)
        };
        let counts: Vec<_> = instances.par_iter().flat_map_iter(count).collect();
        for (constraint, count) in declared.into_iter().map(|it| (it, 0)).chain(counts) {
            *tried.entry(constraint).or_insert(0) += count;
        }
    }
    let failed = count_failures(tried.keys().copied(), input.diagnostics);
    let coverage =
        |(source, tried)| describe(source, tried, failed.get(&source).map_or(0, HashSet::len));
    tried.into_iter().map(coverage).collect()
}

fn schema_keys(declaration: Node<'_>) -> impl Iterator<Item = Node<'_>> {
    let is_key = |name: Name| {
        name.namespace() == Namespace::XSD && matches!(name.local(), "key" | "unique" | "keyref")
    };
    declaration
        .child_elements()
        .filter(move |it| is_key(it.name()) && it.plain_attribute("name").is_some())
}

/// A key is tried on the elements that it selects, and another constraint on the references that
/// it applies to.
fn count_uses<'d>(
    assessment: &Assessment<'d>,
    selectors: &HashMap<Node<'d>, KeyPath>,
    input: &ConstraintInput<'_, 'd>,
) -> HashMap<Node<'d>, u64> {
    let (psvi, mut counts) = (&assessment.psvi, HashMap::default());
    for element in assessment.document().elements() {
        let declaration = psvi.declaration(element).map(|id| psvi.schema().element(id).source);
        for key in declaration.into_iter().flat_map(schema_keys).chain(assessment.keys_on(element))
        {
            let targets = selectors.get(&key).map_or(0, |it| it.select(element, input.xpath).len());
            *counts.entry(key).or_insert(0) += targets as u64;
        }
    }
    for reference in input.references.under(assessment.document(), psvi.schema()) {
        for constraint in assessment.reference_constraints_on(reference.node) {
            let is_tried =
                reference.target().is_some() || constraint.name().local() == "targetRequired";
            *counts.entry(constraint).or_insert(0) += u64::from(is_tried);
        }
    }
    counts
}

/// Identifies a position in a file.
type Position = (usize, usize);

fn position(location: &Location) -> Position {
    (Arc::as_ptr(&location.source).addr(), location.span.start)
}

/// Returns the positions of the errors that cite each constraint, or a part of it.
fn count_failures<'d>(
    constraints: impl Iterator<Item = Node<'d>>,
    diagnostics: &[Diagnostic],
) -> HashMap<Node<'d>, HashSet<Position>> {
    let mut owners = HashMap::default();
    for constraint in constraints {
        for part in constraint.document().nodes(constraint.number()..constraint.end_number()) {
            owners.insert(position(&part.location()), constraint);
            owners.insert(position(&part.value_location()), constraint);
        }
    }
    let mut failed: HashMap<_, HashSet<_>> = HashMap::default();
    for error in diagnostics.iter().filter(|it| it.severity() == Severity::Error) {
        let cited = error.related().iter().find_map(|it| owners.get(&position(it.location())));
        if let Some((&constraint, at)) = cited.zip(error.location()) {
            failed.entry(constraint).or_default().insert(position(at));
        }
    }
    failed
}

fn describe(source: Node<'_>, tried: u64, failed: usize) -> CheckCoverage {
    let name = |element: Node<'_>| element.plain_attribute("name").map(|it| it.value().to_owned());
    let (kind, id, text) = match KeyPaths::of(source) {
        Some(paths) => (
            CheckKind::Key,
            name(source),
            format!("{} over {}", source.qualified_name(), paths.selector.value()),
        ),
        None => {
            let owner = source.ancestors().find_map(name).unwrap_or_default();
            (
                CheckKind::Constraint,
                None,
                format!("{}=\"{}\" on {owner}", source.qualified_name(), source.value()),
            )
        }
    };
    let text = normalize_space(text.into()).into_owned();
    CheckCoverage { kind, id, text, location: source.location(), tried, failed: failed as u64 }
}
