//! What evaluations on all threads remember for each other.
//!
//! Nothing waits for an entry that another thread is building: a build may call `document()`, whose
//! parser runs other tasks of the pool while it waits, and one of those could want the same entry.

use std::hash::BuildHasher;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use foldhash::HashMap;
use foldhash::fast::FixedState;

use crate::util::limits::XPATH_CACHE_NODES;
use crate::util::sync::lock;
use crate::xml::{Document, Name};
use crate::xpath::EvalError;
use crate::xpath::eval::EvalResult;
use crate::xpath::eval::axis::{Axis, NodeTest};
use crate::xpath::index::expr_id::ShapeId;

const SHARDS: usize = 16;

/// What an entry costs apart from its nodes, in nodes.
const ENTRY_SIZE: usize = 16;

/// Unlike `Address::NOWHERE`, this is no entry's home.
const NO_DOCUMENT: usize = usize::MAX;

/// A number that nothing else in the process has, and never 0.
pub(crate) fn fresh_id() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(1);
    NEXT.fetch_add(1, Relaxed)
}

/// A document's identity.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Address(usize);

impl Address {
    pub(crate) const NOWHERE: Self = Self(0);

    pub(crate) fn of(document: &Document) -> Self {
        Self(std::ptr::from_ref(document).addr())
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Question {
    pub(crate) subject: Subject,
    pub(crate) operation: Operation,
    /// The variables or declarations that the answer depends on, or 0.
    pub(crate) scope: u64,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Subject {
    Node(Address, u32),
    Table(u64),
    Stretch(u64, usize, usize),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Operation {
    Axis(Axis, NodeTest),
    Step(ShapeId),
    Filter(ShapeId),
    /// The nodes that an expression selects from each member, repeats included.
    Operands(ShapeId),
    /// Grouping by an expression, or without one by the nodes' own values.
    Group {
        by: Option<ShapeId>,
        as_numbers: bool,
    },
    Value(ShapeId),
    Key(Name),
    Ids,
}

enum Entry<T> {
    /// The work that was done the slow way so far.
    Unbuilt(usize),
    /// The answer, and its size in nodes.
    Built(T, usize),
    /// It is being built, or would be too large.
    Withheld,
}

impl<T> Entry<T> {
    fn size(&self) -> usize {
        match self {
            Self::Built(_, size) => ENTRY_SIZE + size,
            Self::Unbuilt(_) | Self::Withheld => ENTRY_SIZE,
        }
    }
}

struct Shard<T> {
    entries: HashMap<Address, HashMap<Question, Entry<T>>>,
    /// Questions since the cache was last emptied.
    asked: usize,
}

pub(crate) struct Cache<T> {
    shards: [Mutex<Shard<T>>; SHARDS],
    /// What was added since the cache was last emptied, in nodes.
    size: AtomicUsize,
    /// The document that last filled the cache with entries that were hardly used.
    wasteful: Mutex<Option<Address>>,
    /// The address of the document that was last found to need too much, so that every thread that
    /// works on it stops.
    overflowed: AtomicUsize,
}

/// An entry is built once the slow way has cost as much as building it. So one that is used once
/// is never built, and no pattern of use takes more than a few times its best possible time.
#[derive(Clone, Copy)]
pub(crate) struct Cost {
    pub(crate) of_building: usize,
    pub(crate) of_doing_without: usize,
}

impl Cost {
    pub(crate) const BUILD_NOW: Self = Self { of_building: 0, of_doing_without: 1 };
}

impl<T> Default for Cache<T> {
    fn default() -> Self {
        let shard = |_| Mutex::new(Shard { entries: HashMap::default(), asked: 0 });
        Self {
            shards: std::array::from_fn(shard),
            size: 0.into(),
            wasteful: None.into(),
            overflowed: NO_DOCUMENT.into(),
        }
    }
}

impl<T: Clone> Cache<T> {
    /// The answer, unless it is not yet worth building. `home` is the document with which it is
    /// forgotten. `build` gives the answer and its size in nodes, or gives up.
    pub(crate) fn get(
        &self,
        home: Address,
        question: Question,
        cost: Cost,
        build: impl FnOnce() -> EvalResult<Option<(T, usize)>>,
    ) -> EvalResult<Option<T>> {
        let shard = &self.shards[FixedState::default().hash_one(question) as usize % SHARDS];
        let (is_new, is_due) = {
            let mut shard = lock(shard);
            shard.asked += 1;
            let entries = shard.entries.entry(home).or_default();
            let entry = entries.entry(question).or_insert(Entry::Unbuilt(0));
            let before = match entry {
                Entry::Built(answer, _) => return Ok(Some(answer.clone())),
                Entry::Withheld => return Ok(None),
                Entry::Unbuilt(spent) => *spent,
            };
            let spent = before + cost.of_doing_without.max(1);
            let is_due = spent > cost.of_building;
            // Other threads do without in the meantime, if they can, and so take no more memory.
            let can_do_without = cost.of_building > 0;
            *entry = if is_due && can_do_without { Entry::Withheld } else { Entry::Unbuilt(spent) };
            (before == 0, is_due)
        };
        if is_new {
            self.make_room(home, ENTRY_SIZE)?;
        }
        if !is_due {
            return Ok(None);
        }
        let built = build()?;
        let (answer, size) = built.map_or((None, 0), |(answer, size)| (Some(answer), size));
        {
            let mut shard = lock(shard);
            let entry = shard.entries.entry(home).or_default().entry(question);
            match entry.or_insert(Entry::Withheld) {
                // The first to finish wins, so that all threads go on with one table.
                Entry::Built(first, _) => return Ok(Some(first.clone())),
                entry => {
                    *entry = answer.clone().map_or(Entry::Withheld, |it| Entry::Built(it, size))
                }
            }
        }
        self.make_room(home, size).map(|()| answer)
    }

    pub(crate) fn forget(&self, home: Address) {
        for shard in &self.shards {
            let _dropped_unlocked = lock(shard).entries.remove(&home);
        }
        let _ = self.overflowed.compare_exchange(home.0, NO_DOCUMENT, Relaxed, Relaxed);
    }

    /// Empties the cache when it is full. If one document's indexes fill it before they have been of
    /// use, alone or twice running, they will never all fit, and going on would take quadratic time.
    fn make_room(&self, home: Address, size: usize) -> EvalResult<()> {
        if self.overflowed.load(Relaxed) == home.0 {
            return Err(EvalError::TooManyIndexes.into());
        }
        let before = self.size.fetch_add(size, Relaxed);
        if before > XPATH_CACHE_NODES || before + size <= XPATH_CACHE_NODES {
            return Ok(());
        }
        let (mut asked, mut own) = (0, 0);
        // Freeing takes long, and other threads should hear of an overflow first.
        let mut dropped_last = Vec::new();
        for mut shard in self.shards.iter().map(lock) {
            let entries = std::mem::take(&mut shard.entries);
            own += entries.get(&home).map_or(0, |it| it.values().map(Entry::size).sum());
            asked += std::mem::take(&mut shard.asked);
            dropped_last.push(entries);
        }
        self.size.store(0, Relaxed);
        let wasteful = (asked < XPATH_CACHE_NODES >> 12).then_some(home);
        let previous = std::mem::replace(&mut *lock(&self.wasteful), wasteful);
        if wasteful.is_some() && (own > XPATH_CACHE_NODES || wasteful == previous) {
            self.overflowed.store(home.0, Relaxed);
            return Err(EvalError::TooManyIndexes.into());
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether there was room for an entry that takes a third of the cache.
    fn add(cache: &Cache<()>, home: usize, number: u32) -> bool {
        let home = Address(home);
        let question =
            Question { subject: Subject::Node(home, number), operation: Operation::Ids, scope: 0 };
        cache.get(home, question, Cost::BUILD_NOW, || Ok(Some(((), XPATH_CACHE_NODES / 3)))).is_ok()
    }

    #[test]
    fn a_document_that_fills_the_cache_alone_is_refused_until_it_is_forgotten() {
        let cache = Cache::default();
        assert_eq!([1, 2, 3, 4].map(|number| add(&cache, 8, number)), [true, true, false, false]);
        assert!(add(&cache, 16, 1));
        cache.forget(Address(8));
        assert!(add(&cache, 8, 1));
    }

    #[test]
    fn documents_that_fill_the_cache_together_are_not_refused() {
        let cache = Cache::default();
        assert!((1..20).all(|home| add(&cache, home, 1) && add(&cache, home, 2)));
    }
}
