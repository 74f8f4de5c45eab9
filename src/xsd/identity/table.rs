//! Key sequences and node tables (Part 1, 3.11.4 and 3.11.5).
//!
//! One table holds the rows of a constraint from all its scopes in a document, however they nest.
//! It knows nothing of how targets are selected, so a host with its own paths can use it too. `S`
//! identifies a scope and `T` a target. Both are ordered in document order.

use std::hash::BuildHasher;
use std::sync::LazyLock;

use foldhash::quality::RandomState;
use rayon::prelude::*;
use smallvec::SmallVec;

use super::propagation::{ScopeTree, is_in_node_table};
use crate::datatypes::Value;
use crate::xsd::psvi::TypedValue;

/// Rows are sorted by hash, but no result depends on that order.
static HASHER: LazyLock<RandomState> = LazyLock::new(RandomState::default);

/// The values of a target's fields, as bytes that are equal exactly when the values are.
#[derive(Clone, Default, PartialEq, Eq)]
pub(crate) struct KeySequence(SmallVec<[u8; 32]>);

impl KeySequence {
    pub(crate) fn push(&mut self, value: &TypedValue) {
        self.push_value(value.value());
    }

    pub(super) fn push_value(&mut self, value: &Value<'_>) {
        value.append_key(&mut self.0);
    }

    pub(super) fn append(&mut self, more: &Self) {
        self.0.extend_from_slice(&more.0);
    }

    pub(crate) fn as_bytes(&self) -> &[u8] {
        &self.0
    }
}

/// A selected element with the scopes that select it.
///
/// A path that starts with `.//` selects it from every scope from `innermost` out to `outermost`.
/// One value stands for them all, which keeps nested scopes linear.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct ScopedTarget<S, T> {
    pub(crate) outermost: S,
    pub(crate) target: T,
    pub(crate) innermost: S,
}

impl<S: Copy, T> ScopedTarget<S, T> {
    pub(crate) fn new(scope: S, target: T) -> Self {
        Self { outermost: scope, target, innermost: scope }
    }
}

#[derive(Clone, Copy)]
struct KeyRow<S, T> {
    hash: u32,
    length: u32,
    /// The offset of the key sequence in [`KeyRows::bytes`].
    start: usize,
    scoped: ScopedTarget<S, T>,
}

impl<S, T> KeyRow<S, T> {
    fn key<'b>(&self, bytes: &'b [u8]) -> &'b [u8] {
        &bytes[self.start..][..self.length as usize]
    }
}

/// The targets that have a value for every field, with their key sequences.
pub(crate) struct KeyRows<S, T> {
    bytes: Vec<u8>,
    rows: Vec<KeyRow<S, T>>,
}

impl<S, T> Default for KeyRows<S, T> {
    fn default() -> Self {
        Self { bytes: Vec::new(), rows: Vec::new() }
    }
}

impl<S: Copy + Send + Sync, T: Copy + Send + Sync> KeyRows<S, T> {
    pub(crate) fn push(&mut self, key: &[u8], scoped: ScopedTarget<S, T>) {
        let (hash, start) = (HASHER.hash_one(key) as u32, self.bytes.len());
        self.rows.push(KeyRow { hash, length: key.len() as u32, start, scoped });
        self.bytes.extend_from_slice(key);
    }

    pub(crate) fn reserve(&mut self, rows: usize) {
        self.rows.reserve(rows);
    }

    pub(super) fn append(&mut self, more: Self) {
        let offset = self.bytes.len();
        self.rows
            .extend(more.rows.into_iter().map(|row| KeyRow { start: offset + row.start, ..row }));
        self.bytes.extend(more.bytes);
    }

    pub(super) fn len(&self) -> usize {
        self.rows.len()
    }

    pub(super) fn get(&self, index: usize) -> (&[u8], ScopedTarget<S, T>) {
        (self.rows[index].key(&self.bytes), self.rows[index].scoped)
    }

    /// Removes and returns the rows that `is_taken` accepts.
    pub(super) fn take_if(&mut self, is_taken: impl Fn(ScopedTarget<S, T>) -> bool) -> Self {
        let (all, mut taken) = (std::mem::take(self), Self::default());
        for (key, scoped) in (0..all.len()).map(|index| all.get(index)) {
            if is_taken(scoped) { taken.push(key, scoped) } else { self.push(key, scoped) }
        }
        taken
    }
}

/// Two targets of one scope that have the same key sequence.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct DuplicateKey<S, T> {
    pub(crate) scope: S,
    pub(crate) second: T,
    pub(crate) first: T,
}

pub(crate) enum KeyLookup<T> {
    Found,
    /// This target has the key sequence, but not in the node table of the scope.
    Elsewhere(T),
    Missing,
}

/// The node tables of one key or unique constraint.
pub(crate) struct KeyTable<S, T> {
    /// The rows without the duplicates, sorted by key sequence and then by innermost scope.
    sorted: KeyRows<S, T>,
}

/// The results of [`is_in_node_table`] so far, by scope and first holder. Many references to a key
/// sequence that many scopes have would otherwise take quadratic time.
pub(crate) type PropagationCache<S, T> = std::collections::BTreeMap<(S, T), bool>;

impl<S: Copy + Ord + Send + Sync, T: Copy + Ord + Send + Sync> KeyTable<S, T> {
    /// Builds the table, and returns the duplicates in document order.
    pub(crate) fn new(
        KeyRows { bytes, mut rows }: KeyRows<S, T>,
    ) -> (Self, Vec<DuplicateKey<S, T>>) {
        rows.par_sort_unstable_by(|one, other| {
            let by_rest = || (one.key(&bytes), one.scoped).cmp(&(other.key(&bytes), other.scoped));
            one.hash.cmp(&other.hash).then_with(by_rest)
        });
        let is_same_key = |one: &KeyRow<S, T>, other: &KeyRow<S, T>| {
            one.hash == other.hash && one.key(&bytes) == other.key(&bytes)
        };
        let mut duplicates = Vec::new();
        rows.dedup_by(|second, first| {
            let scope = first.scoped.outermost;
            let is_duplicate = second.scoped.outermost == scope && is_same_key(first, second);
            let (first, second) = (first.scoped.target, second.scoped.target);
            duplicates.extend(is_duplicate.then_some(DuplicateKey { scope, second, first }));
            is_duplicate
        });
        duplicates.sort_unstable();
        for alike in rows.chunk_by_mut(is_same_key).filter(|alike| alike.len() > 1) {
            alike.sort_by_key(|row| row.scoped.innermost);
        }
        (Self { sorted: KeyRows { bytes, rows } }, duplicates)
    }

    /// Looks a key sequence up in the node table of one scope.
    pub(crate) fn look_up(
        &self,
        key: &[u8],
        scope: S,
        tree: &impl ScopeTree<S>,
        cache: &mut PropagationCache<S, T>,
    ) -> KeyLookup<T> {
        let alike = self.rows_with(key);
        let within = &alike[alike.partition_point(|row| row.scoped.innermost < scope)..];
        let within =
            &within[..within.partition_point(|row| tree.contains(scope, row.scoped.innermost))];
        let is_found = within.first().is_some_and(|first| {
            let holders =
                within.iter().map(|row| (row.scoped.outermost.max(scope), row.scoped.target));
            within.len() == 1
                || first.scoped.outermost <= scope
                || *cache
                    .entry((scope, first.scoped.target))
                    .or_insert_with(|| is_in_node_table(scope, holders, tree))
        });
        match alike.first() {
            _ if is_found => KeyLookup::Found,
            Some(row) => KeyLookup::Elsewhere(row.scoped.target),
            None => KeyLookup::Missing,
        }
    }

    fn rows_with(&self, key: &[u8]) -> &[KeyRow<S, T>] {
        let (KeyRows { bytes, rows }, hash) = (&self.sorted, HASHER.hash_one(key) as u32);
        let order = |row: &KeyRow<S, T>| row.hash.cmp(&hash).then_with(|| row.key(bytes).cmp(key));
        let rest = &rows[rows.partition_point(|row| order(row).is_lt())..];
        // Most key sequences occur once, which saves a second search.
        let is_alone = rest.get(1).is_none_or(|next| order(next).is_ne());
        let near = if is_alone { &rest[..rest.len().min(1)] } else { rest };
        &near[..near.partition_point(|row| order(row).is_eq())]
    }
}
