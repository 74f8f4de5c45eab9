//! What evaluations on all threads remember for each other.
//!
//! Nothing waits for an entry that another thread is building: a build may call `document()`, whose
//! parser runs other tasks of the pool while it waits, and one of those could want the same entry.

use std::hash::BuildHasher;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

use foldhash::HashMap;
use foldhash::fast::FixedState;

use super::axis::{Axis, NodeTest};
use super::evaluate::Outcome;
use super::shape::ShapeId;
use crate::limits::XPATH_CACHE_NODES;
use crate::xml::{Document, Name};

const SHARDS: usize = 16;

/// What an entry costs apart from its nodes, in nodes.
const ENTRY_SIZE: usize = 16;

/// A number that nothing else in the process has, and never 0.
pub(super) fn fresh_id() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(1);
    NEXT.fetch_add(1, Relaxed)
}

/// A document's identity.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Address(usize);

impl Address {
    pub(super) const NOWHERE: Self = Self(0);

    pub(super) fn of(document: &Document) -> Self {
        Self(std::ptr::from_ref(document).addr())
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Question {
    pub(super) subject: Subject,
    pub(super) operation: Operation,
    /// The variables or declarations that the answer depends on, or 0.
    pub(super) scope: u64,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Subject {
    Node(Address, u32),
    Table(u64),
    Stretch(u64, usize, usize),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Operation {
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
    Built(T),
    /// It would be too large.
    GivenUp,
}

type Shard<T> = HashMap<Address, HashMap<Question, Entry<T>>>;

pub(super) struct Cache<T> {
    shards: [Mutex<Shard<T>>; SHARDS],
    /// What was added since the cache was last emptied, in nodes.
    size: AtomicUsize,
}

/// An entry is built once the slow way has cost as much as building it. So one that is used once
/// is never built, and no pattern of use takes more than a few times its best possible time.
#[derive(Clone, Copy)]
pub(super) struct Cost {
    pub(super) of_building: usize,
    pub(super) of_doing_without: usize,
}

impl Cost {
    pub(super) const BUILD_NOW: Self = Self { of_building: 0, of_doing_without: 1 };
}

impl<T> Default for Cache<T> {
    fn default() -> Self {
        Self { shards: Default::default(), size: AtomicUsize::new(0) }
    }
}

impl<T: Clone> Cache<T> {
    /// The answer, unless it is not yet worth building. `home` is the document with which it is
    /// forgotten. `build` gives the answer and its size in nodes, or gives up.
    pub(super) fn get(
        &self,
        home: Address,
        question: Question,
        cost: Cost,
        build: impl FnOnce() -> Outcome<Option<(T, usize)>>,
    ) -> Outcome<Option<T>> {
        let shard = &self.shards[FixedState::default().hash_one(question) as usize % SHARDS];
        let (is_new, is_due) = {
            let mut shard = lock(shard);
            match shard.entry(home).or_default().entry(question).or_insert(Entry::Unbuilt(0)) {
                Entry::Built(answer) => return Ok(Some(answer.clone())),
                Entry::GivenUp => return Ok(None),
                Entry::Unbuilt(spent) => {
                    let is_new = *spent == 0;
                    *spent += cost.of_doing_without.max(1);
                    (is_new, *spent > cost.of_building)
                }
            }
        };
        if is_new {
            self.make_room(ENTRY_SIZE);
        }
        if !is_due {
            return Ok(None);
        }
        let built = build()?;
        self.make_room(built.as_ref().map_or(0, |&(_, size)| size));
        let mut shard = lock(shard);
        let entry = shard.entry(home).or_default().entry(question).or_insert(Entry::GivenUp);
        // The first to finish wins, so that all threads go on with one table.
        if let Entry::Built(answer) = entry {
            return Ok(Some(answer.clone()));
        }
        let answer = built.map(|(answer, _)| answer);
        *entry = answer.clone().map_or(Entry::GivenUp, Entry::Built);
        Ok(answer)
    }

    pub(super) fn forget(&self, home: Address) {
        for shard in &self.shards {
            let _dropped_unlocked = lock(shard).remove(&home);
        }
    }

    fn make_room(&self, size: usize) {
        if self.size.fetch_add(size, Relaxed) + size > XPATH_CACHE_NODES {
            self.size.store(size, Relaxed);
            self.shards.iter().for_each(|shard| lock(shard).clear());
        }
    }
}

pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
