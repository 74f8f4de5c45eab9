//! Maps and arrays (XPath 3.1, 3.11).

use std::sync::Arc;

use foldhash::HashMap;

use super::item::Extent;
use super::order::AtomicKey;
use crate::xpath::{Atomic, ErrorCode, EvalResult, Item, Sequence};

/// A map. Its entries keep the order in which they were added, so output is the same in every run.
#[derive(Clone, Default)]
pub(crate) struct MapItem<'d> {
    entries: Vec<(Atomic<'d>, Sequence<'d>)>,
    indexes: HashMap<AtomicKey<'d>, usize>,
    pub(super) extent: Extent,
}

impl<'d> MapItem<'d> {
    pub(crate) fn entries(&self) -> &[(Atomic<'d>, Sequence<'d>)] {
        &self.entries
    }

    pub(crate) fn get(&self, key: &Atomic<'d>) -> Option<&Sequence<'d>> {
        self.indexes.get(&key.map_key()).map(|&index| &self.entries[index].1)
    }

    /// Returns the value for a key that is a string.
    pub(crate) fn get_named(&self, key: &'static str) -> Option<&Sequence<'d>> {
        self.get(&Atomic::string(key))
    }

    /// Adds an entry, or replaces the one with the same key and returns its value.
    pub(crate) fn insert(&mut self, key: Atomic<'d>, value: Sequence<'d>) -> Option<Sequence<'d>> {
        let index = *self.indexes.entry(key.map_key()).or_insert(self.entries.len());
        let entry = (key, value.shared());
        match self.entries.get_mut(index) {
            Some(old) => Some(std::mem::replace(old, entry).1),
            None => {
                self.entries.push(entry);
                None
            }
        }
    }

    pub(crate) fn finish(mut self) -> EvalResult<Item<'d>> {
        self.extent = Extent::around(
            self.entries.iter().map(|(_, value)| value.extent().and(Extent::flat(2))),
        )?;
        Ok(Item::Map(Arc::new(self)))
    }
}

pub(crate) struct ArrayItem<'d> {
    members: Vec<Sequence<'d>>,
    pub(super) extent: Extent,
}

impl<'d> ArrayItem<'d> {
    pub(crate) fn build(members: Vec<Sequence<'d>>) -> EvalResult<Item<'d>> {
        let extent =
            Extent::around(members.iter().map(|member| member.extent().and(Extent::flat(1))))?;
        Ok(Item::Array(Arc::new(Self { members, extent })))
    }

    pub(crate) fn members(&self) -> &[Sequence<'d>] {
        &self.members
    }

    /// Converts a position, which counts from 1, to an index. `beyond` is the number of positions
    /// after the last member that are allowed.
    pub(crate) fn index_of(&self, position: i64, beyond: usize) -> EvalResult<usize> {
        let (index, size) =
            (usize::try_from(position).ok().and_then(|it| it.checked_sub(1)), self.members.len());
        index.filter(|&index| index < size + beyond).ok_or_else(|| {
            ErrorCode::FOAY0001.error(format!("an array of size {size} has no position {position}"))
        })
    }

    pub(crate) fn get(&self, position: i64) -> EvalResult<Sequence<'d>> {
        Ok(self.members[self.index_of(position, 0)?].clone())
    }
}
