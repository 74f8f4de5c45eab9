//! Checks keys that span documents (5.2.1.3).
//!
//! They follow XML Schema's rules for identity constraints, and use its key tables. Only the
//! selection of targets and fields is SML's own, because a path may call `deref()`.

mod path;
mod rows;

use std::collections::BTreeMap;

use rayon::prelude::*;

pub(crate) use path::Paths;
use rows::{RowReader, SelectedRows};

use super::constraints::{Category, IdentityConstraint, IdentityId};
use super::{Assessment, Assessments, References};
use crate::diagnostic::text::nearest;
use crate::diagnostic::{Diagnostic, codes};
use crate::util::Deadline;
use crate::util::limits::{KEY_STEPS, KEY_STEPS_PER_NODE};
use crate::xml::Node;
use crate::xsd::{
    KeyLookup, KeyRows, KeyTable, NodeScopes, PropagationCache, ScopedTarget, WorkBudget,
};

/// The greatest number of key values among which a near miss is looked for.
const SUGGESTION_KEYS: usize = 200;

/// The cost of a field's value and of a diagnostic, in steps to a node. It is mostly their memory.
const VALUE_COST: usize = 8;
const DIAGNOSTIC_COST: usize = 50;

pub(crate) fn check<'d>(
    assessments: &Assessments<'d>,
    references: &References<'d>,
    deadline: Deadline,
) -> Vec<Diagnostic> {
    let with_keys = || assessments.all().filter(|it| !it.constraints.identities.is_empty());
    if with_keys().find_any(|_| true).is_none() {
        return Vec::new();
    }
    // The work is bounded because every scope may select every element of the model again.
    let nodes: usize = assessments.all().map(|it| it.document().node_count()).sum();
    let allowed = KEY_STEPS.saturating_add(nodes.saturating_mul(KEY_STEPS_PER_NODE));
    let budget = &WorkBudget::new(deadline, allowed);
    let check = |assessment: &Assessment<'d>| {
        let reader =
            RowReader { assessments, references, budget, schema: assessment.psvi.schema() };
        check_document(assessment, &reader)
    };
    let diagnostics = with_keys().flat_map_iter(check).collect();
    // What was found before the work stopped would depend on the threads, so it is dropped.
    if budget.is_exceeded() {
        let message = format!("SML keys would take more than {allowed} steps to check");
        let help = "many scopes select the same elements: declare the constraint once, on an element around them";
        return vec![Diagnostic::new(codes::limit::SCHEMA, message).with_help(help)];
    }
    if deadline.has_passed() { vec![Diagnostic::timeout()] } else { diagnostics }
}

/// The node tables of one key or unique constraint in one document. A scope is a node's number.
struct DocumentKey<'d> {
    table: KeyTable<u32, Node<'d>>,
    /// The first targets, one more than a suggestion is looked for among.
    targets: Vec<Node<'d>>,
    has_unknown_values: bool,
}

fn check_document<'d>(assessment: &Assessment<'d>, reader: &RowReader<'_, 'd>) -> Vec<Diagnostic> {
    let Assessment { psvi, constraints, .. } = assessment;
    let mut scopes: BTreeMap<IdentityId, Vec<Node<'d>>> = BTreeMap::new();
    for element in assessment.constrained_elements() {
        for &id in constraints.on(element, psvi).into_iter().flat_map(|it| &it.identities) {
            scopes.entry(id).or_default().push(element);
        }
    }
    let is_keyref = |&(&id, _): &(&IdentityId, &Vec<Node<'d>>)| {
        constraints.identities[id].category == Category::Keyref
    };
    let (mut diagnostics, mut keys) = (Vec::new(), BTreeMap::new());
    for (&id, scopes) in scopes.iter().filter(|it| !is_keyref(it)) {
        keys.insert(id, check_key(reader, &constraints.identities[id], scopes, &mut diagnostics));
    }
    for (&id, scopes) in scopes.iter().filter(is_keyref) {
        let keyref = &constraints.identities[id];
        let Some(key_id) = keyref.refers_to else { continue };
        let key = &constraints.identities[key_id];
        let known =
            keys.entry(key_id).or_insert_with(|| check_key(reader, key, &[], &mut diagnostics));
        check_keyref(reader, keyref, (key, known), scopes, &mut diagnostics);
    }
    diagnostics
}

fn check_key<'d>(
    reader: &RowReader<'_, 'd>,
    key: &IdentityConstraint<'d>,
    scopes: &[Node<'d>],
    diagnostics: &mut Vec<Diagnostic>,
) -> DocumentKey<'d> {
    let (mut all, mut targets, mut has_unknown_values) = (KeyRows::default(), Vec::new(), false);
    for &scope in scopes.iter().take_while(|_| !reader.budget.is_over()) {
        for selected in reader.rows(key, scope) {
            has_unknown_values |= selected.has_unknown_values;
            all.reserve(selected.rows.len() + selected.targets_left);
            diagnostics.extend(selected.errors);
            for (target, values) in selected.rows {
                all.push(values.as_bytes(), ScopedTarget::new(scope.number(), target));
                targets.extend((targets.len() <= SUGGESTION_KEYS).then_some(target));
            }
        }
    }
    let (table, duplicates) = KeyTable::new(all);
    for duplicate in duplicates.iter().take_while(|_| reader.budget.spend(DIAGNOSTIC_COST)) {
        let (values, at) = reader.describe(key, duplicate.second);
        let message = format!("the value {values} of `{}` is not unique", key.name.local());
        let error = Diagnostic::new(codes::sml::DUPLICATE_KEY, message)
            .at(at.location())
            .with_related(reader.describe(key, duplicate.first).1.location(), "first used here")
            .with_related(key.source.location(), "required by this constraint");
        diagnostics.push(error);
    }
    DocumentKey { table, targets, has_unknown_values }
}

fn check_keyref<'d>(
    reader: &RowReader<'_, 'd>,
    keyref: &IdentityConstraint<'d>,
    (key, known): (&IdentityConstraint<'d>, &DocumentKey<'d>),
    scopes: &[Node<'d>],
    diagnostics: &mut Vec<Diagnostic>,
) {
    let (mut cache, mut key_values) = (PropagationCache::new(), None);
    let scopes = scopes.iter().take_while(|_| !reader.budget.is_over());
    let batches = scopes.flat_map(|&scope| reader.rows(keyref, scope).map(move |it| (scope, it)));
    for (scope, SelectedRows { rows, errors, .. }) in batches {
        diagnostics.extend(errors);
        for (target, values) in rows.into_iter().filter(|_| !known.has_unknown_values) {
            let lookup = known.table.look_up(
                values.as_bytes(),
                scope.number(),
                &NodeScopes(scope.document()),
                &mut cache,
            );
            if matches!(lookup, KeyLookup::Found) || !reader.budget.spend(DIAGNOSTIC_COST) {
                continue;
            }
            let (values, at) = reader.describe(keyref, target);
            let help = match lookup {
                KeyLookup::Missing => {
                    let few = known.targets.iter().filter(|_| known.targets.len() <= SUGGESTION_KEYS);
                    let describe_all = || few.map(|&it| reader.describe(key, it).0).collect::<Vec<_>>();
                    suggestion(&values, key_values.get_or_insert_with(describe_all))
                }
                _ => Some("the key has that value only outside the keyref's element, or for several elements in it".to_owned()),
            };
            let message = format!("{values} matches no value of the key `{}`", key.name.local());
            let error = Diagnostic::new(codes::sml::KEYREF, message)
                .at(at.location())
                .with_related(keyref.source.location(), "required by this keyref");
            diagnostics.push(Diagnostic { help, ..error });
        }
    }
}

fn suggestion(wanted: &str, key_values: &[String]) -> Option<String> {
    Some(match nearest(wanted, key_values.iter().map(String::as_str))? {
        near if near == wanted => {
            "the key has a value that is written the same, but is of another type".to_owned()
        }
        near => format!("did you mean {near}?"),
    })
}
