//! Validation Root Valid (ID/IDREF) (Part 1, 3.3.4).

use std::collections::hash_map::Entry;

use foldhash::HashMap;

use super::Identifier;
use crate::diagnostic::Diagnostic;
use crate::diagnostic::codes::xsd::CVC_ID;
use crate::diagnostic::text::{nearest, quote};
use crate::xml::Document;
use crate::xsd::budget::Budget;
use crate::xsd::error_index::ErrorIndex;
use crate::xsd::simple_type::IdRole;
use crate::xsd::wording::{DiagnosticExt, subject};

/// The most IDs that are compared with dangling references in all, in search of near misses.
const COMPARISONS: usize = 1_000_000;

pub(super) fn check(
    document: &Document,
    identifiers: &[Identifier<'_>],
    damage: &ErrorIndex<'_, '_>,
    budget: &Budget,
) -> Vec<Diagnostic> {
    let mut diagnostics = Vec::new();
    if identifiers.is_empty() {
        return diagnostics;
    }
    let with_role = |role| identifiers.iter().filter(move |identifier| identifier.role == role);
    let mut ids = HashMap::<&str, u32>::default();
    ids.reserve(with_role(IdRole::Id).count());
    for id in with_role(IdRole::Id) {
        match ids.entry(&id.value) {
            Entry::Vacant(vacant) => drop(vacant.insert(id.node)),
            Entry::Occupied(_) if !budget.admit() => break,
            Entry::Occupied(first) => diagnostics.push(
                Diagnostic::new(CVC_ID, format!("the ID {} is used twice", quote(&id.value)))
                    .at(document.node(id.node).value_location())
                    .with_related(document.node(*first.get()).value_location(), "first used here"),
            ),
        }
    }
    let dangling = with_role(IdRole::IdRef).filter(|reference| {
        !ids.contains_key(&*reference.value) && !damage.may_hide(&reference.value)
    });
    for (index, reference) in dangling.take_while(|_| budget.admit()).enumerate() {
        let node = document.node(reference.node);
        let near = ((index + 1) * ids.len() <= COMPARISONS)
            .then(|| nearest(&reference.value, ids.keys().copied()))
            .flatten();
        let message = format!(
            "{} refers to {}, which is not an ID in this document",
            subject(node),
            quote(&reference.value)
        );
        let diagnostic = Diagnostic::new(CVC_ID, message).at(node.value_location());
        diagnostics
            .push(diagnostic.with_help_opt(near.map(|id| format!("did you mean {}?", quote(id)))));
    }
    diagnostics
}
