//! Keys that span documents (5.2.1.3): XML Schema's rules for identity constraints, with `deref()`.

mod budget;
mod path;
mod table;

use std::collections::hash_map::Entry;

use foldhash::{HashMap, HashMapExt};
use rayon::prelude::*;

use budget::Budget;
pub(crate) use path::Paths;
use table::{KeySequence, Row, Table, Tabulator, describe};

use super::constraints::{Category, IdentityConstraint, IdentityId};
use super::{Assessment, Assessments, References};
use crate::diagnostic::text::nearest;
use crate::diagnostic::{Diagnostic, codes};
use crate::util::Deadline;
use crate::xml::Node;
use crate::xsd::reaches_table;

/// The most keys among which a near miss is looked for.
const SUGGESTION_KEYS: usize = 200;

pub(crate) fn check<'d>(
    assessments: &Assessments<'d>,
    references: &References<'d>,
    deadline: Deadline,
) -> Vec<Diagnostic> {
    let with_keys = || assessments.all().filter(|it| !it.constraints.identities.is_empty());
    if with_keys().count() == 0 {
        return Vec::new();
    }
    let budget = Budget::new(assessments.all().map(|it| it.document.node_count()).sum(), deadline);
    let diagnostics = with_keys()
        .flat_map_iter(|it| check_document(it, assessments, references, &budget))
        .collect();
    // What was found before the work stopped would depend on the threads.
    budget.excuse().map_or(diagnostics, |excuse| vec![excuse])
}

fn check_document<'d>(
    assessment: &Assessment<'d>,
    assessments: &Assessments<'d>,
    references: &References<'d>,
    budget: &Budget,
) -> Vec<Diagnostic> {
    let Assessment { document, psvi, constraints } = assessment;
    let elements = document.root().descendants().filter(|node| node.is_element());
    let scopes = elements.filter_map(|element| Some((element, constraints.on(element, psvi)?)));
    let tabulator = Tabulator { assessments, references, budget, psvi };
    let mut diagnostics = Vec::new();
    let mut keys: HashMap<IdentityId, Keys<'d>> = HashMap::new();
    let mut keyrefs = Vec::new();
    let mut paid_for = 0;
    let mut must_stop = |diagnostics: &[Diagnostic]| {
        budget.spend(
            (diagnostics.len() - std::mem::replace(&mut paid_for, diagnostics.len()))
                * budget::FAULT,
        );
        budget.is_over()
    };
    for (scope, id) in scopes
        .flat_map(|(scope, constraints)| constraints.identities.iter().map(move |&id| (scope, id)))
    {
        if must_stop(&diagnostics) {
            return Vec::new();
        }
        let constraint = &constraints.identities[id];
        if constraint.category == Category::Keyref {
            keyrefs.push((scope, constraint));
            continue;
        }
        let table = tabulator.table(constraint, scope, &mut diagnostics);
        diagnostics.extend(duplicates(constraint, &table.rows));
        if constraint.is_referred_to {
            keys.entry(id).or_default().add(scope, table);
        }
    }
    for (scope, keyref) in keyrefs {
        if must_stop(&diagnostics) {
            return Vec::new();
        }
        let Some(id) = keyref.refers_to else { continue };
        let (key, known) = (&constraints.identities[id], keys.entry(id).or_default());
        let rows = tabulator.table(keyref, scope, &mut diagnostics).rows;
        let dangling = rows.iter().filter(|row| !known.has_gaps && !known.holds(&row.key, scope));
        diagnostics.extend(dangling.map(|row| {
            let message = format!(
                "{} matches no value of the key `{}`",
                describe(&row.key),
                key.name.local()
            );
            let error = Diagnostic::new(codes::sml::KEYREF, message).at(row.shown_at.location());
            Diagnostic {
                help: known.suggestion(&row.key),
                ..error.with_related(keyref.source.location(), "required by this keyref")
            }
        }));
    }
    if must_stop(&diagnostics) { Vec::new() } else { diagnostics }
}

fn duplicates(constraint: &IdentityConstraint<'_>, rows: &[Row<'_>]) -> Vec<Diagnostic> {
    let mut firsts = HashMap::with_capacity(rows.len());
    let repeats = rows.iter().filter_map(|row| match firsts.entry(&row.key) {
        Entry::Occupied(first) => Some((row, *first.get())),
        Entry::Vacant(free) => {
            free.insert(row);
            None
        }
    });
    repeats
        .map(|(row, first)| {
            let message = format!(
                "the value {} of `{}` is not unique",
                describe(&row.key),
                constraint.name.local()
            );
            Diagnostic::new(codes::sml::DUPLICATE_KEY, message)
                .at(row.shown_at.location())
                .with_related(first.shown_at.location(), "first used here")
                .with_related(constraint.source.location(), "required by this constraint")
        })
        .collect()
}

/// The tables of one key in one document.
#[derive(Default)]
struct Keys<'d> {
    /// The scopes that have each value, in document order, each with its target.
    values: HashMap<KeySequence, Vec<(Node<'d>, Node<'d>)>>,
    has_gaps: bool,
}

impl<'d> Keys<'d> {
    fn add(&mut self, scope: Node<'d>, table: Table<'d>) {
        self.has_gaps |= table.has_gaps;
        for row in table.rows {
            self.values.entry(row.key).or_default().push((scope, row.target));
        }
    }

    /// Whether the value is in the element's node table.
    fn holds(&self, key: &KeySequence, element: Node<'d>) -> bool {
        let scopes = self.values.get(key).map_or(&[][..], Vec::as_slice);
        let within = &scopes[scopes.partition_point(|(scope, _)| *scope < element)..];
        let within =
            &within[..within.partition_point(|(scope, _)| scope.number() < element.end_number())];
        match within {
            [] => false,
            [_] => true,
            [(scope, _), ..] => *scope == element || reaches_table(element, within.iter().copied()),
        }
    }

    fn suggestion(&self, key: &KeySequence) -> Option<String> {
        if self.values.contains_key(key) {
            return Some("the key has that value only outside the keyref's element, or for several elements in it".to_owned());
        }
        let values = (self.values.len() <= SUGGESTION_KEYS)
            .then(|| self.values.keys().map(describe).collect::<Vec<_>>())?;
        let wanted = describe(key);
        Some(match nearest(&wanted, values.iter().map(String::as_str))? {
            near if near == wanted => {
                "the key has a value that is written the same, but is of another type".to_owned()
            }
            near => format!("did you mean {near}?"),
        })
    }
}
