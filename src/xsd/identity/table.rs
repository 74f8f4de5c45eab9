//! The node tables of one key or unique constraint (Part 1, 3.11.5), all in one list.
//!
//! The list holds only a hash of each key sequence, so it is small and threads can share the work.
//! Where hashes are equal, the values are read again from the document and compared.

use std::hash::BuildHasher;

use foldhash::quality::RandomState;
use foldhash::{HashMap, HashSet};
use rayon::prelude::*;

use super::propagation::reaches_table;
use super::rows::{KeySequence, Rows};
use super::selection::Target;
use crate::diagnostic::Diagnostic;
use crate::xsd::wording::{DiagnosticExt, written};

type Holder = (u64, Target);

/// Whether a key sequence survives its conflicts, by scope and first holder.
type Settled = HashMap<(u32, u32), bool>;

pub(super) struct Table<'p, 'd> {
    rows: Rows<'p, 'd>,
    hasher: RandomState,
    /// The qualified targets but for duplicates, by hash and then by innermost scope.
    holders: Vec<Holder>,
    /// Whether a target's fields had an error, so that its key is not known.
    is_partial: bool,
}

impl<'p, 'd> Table<'p, 'd> {
    /// Reports duplicates and wrong fields.
    pub(super) fn new(rows: Rows<'p, 'd>, diagnostics: &mut Vec<Diagnostic>) -> Self {
        let hasher = RandomState::default();
        let batches = rows.in_batches(|targets| {
            let (mut hashed, mut errors) = (Vec::with_capacity(targets.len()), Vec::new());
            for &target in targets {
                match rows.key_sequence(target) {
                    Ok(sequence) => {
                        hashed.extend(sequence.map(|it| (hasher.hash_one(&it), target)))
                    }
                    Err(error) => errors.extend(rows.admit().then_some(*error)),
                }
            }
            (hashed, errors)
        });
        let (mut holders, mut is_partial) = (Vec::with_capacity(rows.targets.len()), false);
        for (hashed, errors) in batches {
            holders.extend(hashed);
            is_partial |= !errors.is_empty();
            diagnostics.extend(errors);
        }
        holders.par_sort_unstable();
        let mut duplicates = take_duplicates(&rows, &mut holders);
        duplicates.sort_unstable();
        diagnostics.extend(
            duplicates
                .into_iter()
                .take_while(|_| rows.admit())
                .map(|(second, first)| duplicate(&rows, first, second)),
        );
        holders.sort_unstable_by_key(|(hash, target)| (*hash, target.innermost));
        Self { rows, hasher, holders, is_partial }
    }

    /// Reports each member of a keyref that has no key in the table of its scope.
    pub(super) fn resolve(&self, keyref: Rows<'p, 'd>, diagnostics: &mut Vec<Diagnostic>) {
        let batches = keyref.in_batches(|targets| {
            let mut settled = Settled::default();
            let check = |&target: &Target| {
                Some((target.node, self.check(&keyref, target, &mut settled).err()?))
            };
            targets.iter().filter_map(check).take_while(|_| keyref.admit()).collect::<Vec<_>>()
        });
        let mut reported = HashSet::default();
        diagnostics.extend(
            batches.into_iter().flatten().filter(|it| reported.insert(it.0)).map(|it| *it.1),
        );
    }

    fn check(
        &self,
        keyref: &Rows<'p, 'd>,
        target: Target,
        settled: &mut Settled,
    ) -> Result<(), Box<Diagnostic>> {
        let Some(sequence) = keyref.key_sequence(target)? else { return Ok(()) };
        let hash = self.hasher.hash_one(&sequence);
        let rest = &self.holders[self.holders.partition_point(|holder| holder.0 < hash)..];
        let is_alone = rest.get(1).is_none_or(|next| next.0 != hash);
        let near = if is_alone { &rest[..rest.len().min(1)] } else { rest };
        let alike = &near[..near.partition_point(|holder| holder.0 == hash)];
        let mut is_in_table = |scope: u32| {
            let scope = keyref.node(scope);
            let [first, end] = [scope.number(), scope.end_number()]
                .map(|it| alike.partition_point(|(_, holder)| holder.innermost < it));
            let mut holders = self.holding(&alike[first..end], &sequence);
            holders.next().is_some_and(|one| {
                end - first == 1
                    || one.outermost <= scope.number()
                    || *settled.entry((scope.number(), one.node)).or_insert_with(|| {
                        let start = |it: Target| keyref.node(it.outermost.max(scope.number()));
                        reaches_table(scope, holders.chain([one]).map(|it| (start(it), it.node)))
                    })
            })
        };
        if is_in_table(target.innermost)
            && (target.innermost == target.outermost || is_in_table(target.outermost))
        {
            return Ok(());
        }
        match self.holding(alike, &sequence).next() {
            None if self.is_partial || keyref.may_be_hidden(target) => Ok(()),
            elsewhere => Err(self.dangling(keyref, target, elsewhere).into()),
        }
    }

    /// Those of the holders that have the key sequence, and not only its hash.
    fn holding(
        &self,
        holders: &[Holder],
        sequence: &KeySequence<'d>,
    ) -> impl Iterator<Item = Target> {
        let targets = holders.iter().map(|holder| holder.1);
        targets.filter(move |&it| {
            self.rows.key_sequence(it).is_ok_and(|own| own.as_ref() == Some(sequence))
        })
    }

    fn dangling(
        &self,
        keyref: &Rows<'p, 'd>,
        target: Target,
        elsewhere: Option<Target>,
    ) -> Diagnostic {
        let (value, place) = keyref.describe(target);
        let [own, key] = [keyref, &self.rows].map(|rows| rows.constraint.describe());
        let scope = keyref.node(target.innermost);
        let message = format!(
            "{own} refers to {value}, which is no value of {key} within {}",
            written(scope)
        );
        let elsewhere = elsewhere.map(|holder| self.rows.describe(holder).1);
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
            .with_related_opt(elsewhere, "this has the value, but does not count");
        keyref.constraint.cited_in(diagnostic).with_help_opt(help)
    }
}

/// Removes each holder that repeats an earlier one's values within the same scope, and gives it
/// with that one. The holders are sorted.
fn take_duplicates(rows: &Rows<'_, '_>, holders: &mut Vec<Holder>) -> Vec<(Target, Target)> {
    let (mut duplicates, mut firsts) = (Vec::new(), Vec::<Holder>::new());
    holders.retain(|&(hash, target)| {
        firsts.retain(|first| (first.0, first.1.outermost) == (hash, target.outermost));
        let values = |target| rows.key_sequence(target).ok();
        let first =
            firsts.iter().map(|first| first.1).find(|&first| values(first) == values(target));
        match first {
            Some(first) => duplicates.push((target, first)),
            None => firsts.push((hash, target)),
        }
        first.is_none()
    });
    duplicates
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
