//! Identity-constraint Satisfied (Part 1, 3.11.4), checked after the types are known.
//!
//! Each constraint is evaluated once for the whole document, into one table, however many
//! elements are its scope and however they nest.

mod path;
mod propagation;
mod rows;
mod selection;
mod table;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use rayon::prelude::*;

pub(super) use path::Path;
pub(crate) use path::{NameTest, PathKind, PathParser};
pub(crate) use propagation::reaches_table;
use rows::Rows;
use selection::Selector;
use table::Table;

use super::budget::Budget;
use super::component::{IdentityConstraint, IdentityId, IdentityKind};
use super::error_index::ErrorIndex;
use super::psvi::Psvi;
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, codes};
use crate::xml::Node;

/// Smaller documents are not worth sharing among threads.
const PARALLEL_NODES: usize = 20_000;

/// What all the constraints of one document share.
struct Context<'p, 'd> {
    psvi: &'p Psvi<'d>,
    damage: &'p ErrorIndex<'p, 'd>,
    budget: &'p Budget,
    selector: Selector,
}

/// `scopes` are the elements whose declarations have identity constraints, in document order.
pub(super) fn check<'d>(
    psvi: &Psvi<'d>,
    scopes: &[Node<'d>],
    damage: &ErrorIndex<'_, 'd>,
    budget: &Budget,
) -> Vec<Diagnostic> {
    let schema = psvi.schema;
    let mut scopes_of: BTreeMap<IdentityId, Vec<Node<'d>>> = BTreeMap::new();
    for &scope in scopes {
        for &id in psvi.declaration(scope).iter().flat_map(|&it| &schema.element(it).identities) {
            scopes_of.entry(id).or_default().push(scope);
        }
    }
    // A key and the keyrefs to it are checked together, so that its table lives no longer.
    let mut keyrefs_of: BTreeMap<IdentityId, Vec<IdentityId>> = BTreeMap::new();
    for &id in scopes_of.keys() {
        match schema.identity(id).kind {
            IdentityKind::KeyRef(Some(key)) => keyrefs_of.entry(key).or_default().push(id),
            IdentityKind::KeyRef(None) => {}
            IdentityKind::Key | IdentityKind::Unique => _ = keyrefs_of.entry(id).or_default(),
        }
    }
    let context =
        Context { psvi, damage, budget, selector: Selector::new(psvi.document(), scopes_of.len()) };
    let rows = |id: IdentityId| {
        Rows::new(&context, schema.identity(id), scopes_of.get(&id).map_or(&[], Vec::as_slice))
    };
    let check_key = |(&key, keyrefs): (&IdentityId, &Vec<IdentityId>)| {
        let mut diagnostics = Vec::new();
        let checked = rows(key).and_then(|key| {
            let table = Table::new(key, &mut diagnostics);
            keyrefs
                .iter()
                .try_for_each(|&keyref| rows(keyref).map(|it| table.resolve(it, &mut diagnostics)))
        });
        diagnostics.extend(checked.err().map(|limit| *limit));
        diagnostics
    };
    match psvi.document().node_count() >= PARALLEL_NODES {
        true => keyrefs_of.par_iter().flat_map_iter(check_key).collect(),
        false => keyrefs_of.iter().flat_map(check_key).collect(),
    }
}

impl IdentityConstraint<'_> {
    /// "key `name`".
    fn describe(&self) -> String {
        let kind = match self.kind {
            IdentityKind::Unique => "unique constraint",
            IdentityKind::Key => "key",
            IdentityKind::KeyRef(_) => "keyref",
        };
        format!("{kind} {}", quote(self.name.local()))
    }

    fn violation(&self, at: Node<'_>, message: String) -> Diagnostic {
        Diagnostic::new(codes::xsd::CVC_IDENTITY_CONSTRAINT, message).at(at.location())
    }

    fn cited_in(&self, diagnostic: Diagnostic) -> Diagnostic {
        diagnostic.with_related(
            self.source.location(),
            format!("the {} is defined here", self.describe()),
        )
    }
}
