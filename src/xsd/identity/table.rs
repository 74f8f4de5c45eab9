//! The node tables of one key or unique constraint (Part 1, 3.11.5), all in one map.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};
use smallvec::SmallVec;

use super::targets::{KeySequence, Rows, Target};
use crate::diagnostic::Diagnostic;
use crate::xml::Node;
use crate::xsd::wording::{Optional, written};

pub(super) struct Table<'p, 'd> {
    rows: Rows<'p, 'd>,
    /// The targets that have a key sequence, in the order of their innermost scopes.
    holders: HashMap<KeySequence<'d>, SmallVec<[Target; 1]>>,
    /// Whether a target's fields had an error, so that its key is not known.
    is_partial: bool,
}

impl<'p, 'd> Table<'p, 'd> {
    /// Reports duplicates and wrong fields.
    pub(super) fn new(rows: Rows<'p, 'd>, diagnostics: &mut Vec<Diagnostic>) -> Self {
        let mut holders = HashMap::<_, SmallVec<[Target; 1]>>::default();
        holders.reserve(rows.targets.len().min(1 << 20));
        let mut is_partial = false;
        for target in rows.iter() {
            match rows.key_sequence(target) {
                Ok(None) => {}
                Ok(Some(sequence)) => {
                    let earlier = holders.entry(sequence).or_default();
                    match earlier.last().filter(|last| last.outermost == target.outermost) {
                        Some(&first) => diagnostics.push(duplicate(&rows, first, target)),
                        None => earlier.push(target),
                    }
                }
                Err(diagnostic) => {
                    is_partial = true;
                    diagnostics.push(*diagnostic);
                }
            }
        }
        Self { rows, holders, is_partial }
    }

    /// Reports each member of a keyref that has no key in the table of its scope.
    pub(super) fn resolve(&self, keyref: Rows<'p, 'd>, diagnostics: &mut Vec<Diagnostic>) {
        // Scopes and holders for which conflicts have been worked out already.
        let mut settled = HashMap::default();
        let mut reported = HashSet::default();
        for target in keyref.iter() {
            let sequence = match keyref.key_sequence(target) {
                Ok(Some(sequence)) => sequence,
                Ok(None) => continue,
                Err(diagnostic) => {
                    diagnostics.push(*diagnostic);
                    continue;
                }
            };
            let holders = self.holders.get(&sequence).map_or(&[][..], |holders| holders);
            let mut is_in_table = |scope: u32| {
                let scope = keyref.node(scope);
                let [first, end] = [scope.number(), scope.end_number()]
                    .map(|it| holders.partition_point(|holder| holder.innermost < it));
                match holders[first..end] {
                    [] => false,
                    [_] => true,
                    [one, ..] if one.outermost <= scope.number() => true,
                    [one, ..] => *settled
                        .entry((scope.number(), one.node))
                        .or_insert_with(|| survives(scope, &holders[first..end])),
                }
            };
            let is_found = is_in_table(target.innermost) && is_in_table(target.outermost);
            if is_found || holders.is_empty() && (self.is_partial || keyref.may_be_hidden(target)) {
                continue;
            }
            if reported.insert(target.node) {
                diagnostics.push(self.dangling(&keyref, target, holders));
            }
        }
    }

    fn dangling(&self, keyref: &Rows<'p, 'd>, target: Target, holders: &[Target]) -> Diagnostic {
        let (value, place) = keyref.describe(target);
        let [own, key] = [keyref, &self.rows].map(|rows| rows.constraint.describe());
        let scope = keyref.node(target.innermost);
        let message = format!(
            "{own} refers to {value}, which is no value of {key} within {}",
            written(scope)
        );
        let elsewhere = holders.first().map(|&holder| self.rows.describe(holder).1);
        let help = match elsewhere {
            Some(_) => Some(
                "a keyref sees only keys that are declared on its own element or below it, and are unique there",
            ),
            None if self.rows.has_scopes && self.rows.targets.is_empty() => Some(
                "the key's selector selects nothing here; in it, a name without a prefix is in no namespace",
            ),
            None => None,
        };
        let diagnostic = keyref
            .constraint
            .violation(place, message)
            .citing(elsewhere, "this has the value, but does not count");
        keyref.constraint.cited_in(diagnostic).helping(help)
    }
}

/// Whether a key sequence that several scopes below `scope` hold reaches its table. On the way up,
/// entries that meet from two children cancel, unless the element that they meet at holds it too.
fn survives(scope: Node<'_>, holders: &[Target]) -> bool {
    // For each element, whether it holds the sequence, and the targets that its children pass up.
    let mut pending: BTreeMap<u32, (Option<u32>, SmallVec<[u32; 2]>)> = BTreeMap::new();
    for holder in holders {
        pending.entry(holder.outermost.max(scope.number())).or_default().0 = Some(holder.node);
    }
    while let Some((number, (own, passed))) = pending.pop_last() {
        let entry = own.or(passed.first().copied().filter(|_| passed.len() == 1));
        match scope.document().node(number).parent().filter(|_| number != scope.number()) {
            None => return entry.is_some(),
            Some(parent) => pending.entry(parent.number()).or_default().1.extend(entry),
        }
    }
    false
}

fn duplicate(rows: &Rows<'_, '_>, first: Target, second: Target) -> Diagnostic {
    let ((value, place), (_, first_place)) = (rows.describe(second), rows.describe(first));
    let (constraint, scope) = (rows.constraint.describe(), written(rows.node(second.outermost)));
    let message = format!("{constraint} has the value {value} twice within {scope}");
    let diagnostic = rows
        .constraint
        .violation(place, message)
        .with_related(first_place.location(), "first used here");
    rows.constraint.cited_in(diagnostic)
}
