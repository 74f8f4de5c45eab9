//! The cache that evaluations on all threads share.
//!
//! No thread waits for an entry that another is building. A build may call `document()`, whose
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
use crate::xpath::index::expr_id::ExprId;

const SHARDS: usize = 16;

/// The memory of an entry apart from its nodes, counted in nodes.
const ENTRY_SIZE: usize = 16;

/// A value that no entry has as its owner, unlike `DocumentKey::NOWHERE`.
const NO_DOCUMENT: usize = usize::MAX;

/// Returns a number that is not 0 and is never returned again.
pub(crate) fn fresh_id() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(1);
    NEXT.fetch_add(1, Relaxed)
}

/// Identifies a document by its address.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct DocumentKey(usize);

impl DocumentKey {
    pub(crate) const NOWHERE: Self = Self(0);

    pub(crate) fn of(document: &Document) -> Self {
        Self(std::ptr::from_ref(document).addr())
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct CacheKey {
    pub(crate) target: CacheTarget,
    pub(crate) operation: CachedOperation,
    /// The id of the variables or declarations that the value depends on, or 0.
    pub(crate) scope: u64,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum CacheTarget {
    Node(DocumentKey, u32),
    Table(u64),
    Range(u64, usize, usize),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum CachedOperation {
    Axis(Axis, NodeTest),
    Step(ExprId),
    Filter(ExprId),
    /// The nodes that an expression selects from each member, repeats included.
    Operands(ExprId),
    /// Grouping by an expression, or by the nodes' own values if there is none.
    Group {
        by: Option<ExprId>,
        as_numbers: bool,
    },
    Value(ExprId),
    /// The same by typed values.
    TypedGroup(Option<ExprId>, super::typed::KeyDomain),
    Key(Name),
    Ids,
}

enum CacheEntry<T> {
    /// The entry is not built yet. This is the work that was done without it so far.
    Unbuilt(usize),
    /// The answer, and its size in nodes.
    Built(T, usize),
    /// The entry is being built, or would be too large.
    Unavailable,
}

impl<T> CacheEntry<T> {
    fn size(&self) -> usize {
        match self {
            Self::Built(_, size) => ENTRY_SIZE + size,
            Self::Unbuilt(_) | Self::Unavailable => ENTRY_SIZE,
        }
    }
}

struct CacheShard<T> {
    entries: HashMap<DocumentKey, HashMap<CacheKey, CacheEntry<T>>>,
    /// The number of lookups since the cache was last emptied.
    lookups: usize,
}

pub(crate) struct SharedCache<T> {
    shards: [Mutex<CacheShard<T>>; SHARDS],
    /// The size of what was added since the cache was last emptied, in nodes.
    size: AtomicUsize,
    /// The document that last filled the cache with entries that were hardly used.
    wasteful: Mutex<Option<DocumentKey>>,
    /// The address of the document that was last found to need too many indexes. Every thread that
    /// works on that document stops.
    overflowed: AtomicUsize,
}

/// Decides when an entry is built: as soon as doing without has cost as much as building. So an
/// entry that is used once is never built, and no pattern of use takes more than a few times its
/// best possible time.
#[derive(Clone, Copy)]
pub(crate) struct BuildCost {
    pub(crate) of_building: usize,
    pub(crate) of_doing_without: usize,
}

impl BuildCost {
    pub(crate) const BUILD_NOW: Self = Self { of_building: 0, of_doing_without: 1 };
}

impl<T> Default for SharedCache<T> {
    fn default() -> Self {
        let shard = |_| Mutex::new(CacheShard { entries: HashMap::default(), lookups: 0 });
        Self {
            shards: std::array::from_fn(shard),
            size: 0.into(),
            wasteful: None.into(),
            overflowed: NO_DOCUMENT.into(),
        }
    }
}

impl<T: Clone> SharedCache<T> {
    /// Returns the cached value, or `None` if it is not yet worth building. The entry is removed
    /// with the document `owner`. `build` returns the value and its size in nodes, or `None` to
    /// give up.
    pub(crate) fn get(
        &self,
        owner: DocumentKey,
        key: CacheKey,
        cost: BuildCost,
        build: impl FnOnce() -> EvalResult<Option<(T, usize)>>,
    ) -> EvalResult<Option<T>> {
        let shard = &self.shards[FixedState::default().hash_one(&key) as usize % SHARDS];
        let (is_new, is_due) = {
            let mut shard = lock(shard);
            shard.lookups += 1;
            #[expect(
                clippy::mutable_key_type,
                reason = "hashing ignores the lazy parts of a syntax tree"
            )]
            let entries = shard.entries.entry(owner).or_default();
            if let Some(CacheEntry::Built(answer, _)) = entries.get(&key) {
                return Ok(Some(answer.clone()));
            }
            let entry = entries.entry(key.clone()).or_insert(CacheEntry::Unbuilt(0));
            let before = match entry {
                CacheEntry::Unbuilt(spent) => *spent,
                _ => return Ok(None),
            };
            let spent = before + cost.of_doing_without.max(1);
            let is_due = spent > cost.of_building;
            // Other threads do without in the meantime, if they can, and so take no more memory.
            let can_do_without = cost.of_building > 0;
            *entry = if is_due && can_do_without {
                CacheEntry::Unavailable
            } else {
                CacheEntry::Unbuilt(spent)
            };
            (before == 0, is_due)
        };
        if is_new {
            self.make_room(owner, ENTRY_SIZE)?;
        }
        if !is_due {
            return Ok(None);
        }
        let built = build()?;
        let (answer, size) = built.map_or((None, 0), |(answer, size)| (Some(answer), size));
        {
            let mut shard = lock(shard);
            let entry = shard.entries.entry(owner).or_default().entry(key);
            match entry.or_insert(CacheEntry::Unavailable) {
                // The first thread to finish wins, so that all threads continue with one table.
                CacheEntry::Built(first, _) => return Ok(Some(first.clone())),
                entry => {
                    *entry = answer
                        .clone()
                        .map_or(CacheEntry::Unavailable, |it| CacheEntry::Built(it, size))
                }
            }
        }
        self.make_room(owner, size).map(|()| answer)
    }

    pub(crate) fn forget(&self, owner: DocumentKey) {
        for shard in &self.shards {
            let _dropped_unlocked = lock(shard).entries.remove(&owner);
        }
        let _ = self.overflowed.compare_exchange(owner.0, NO_DOCUMENT, Relaxed, Relaxed);
    }

    /// Empties the cache when it is full. If one document's indexes fill it before they have been
    /// used much, either alone or twice in a row, they will never all fit. That is an error,
    /// because continuing would take quadratic time.
    fn make_room(&self, owner: DocumentKey, size: usize) -> EvalResult<()> {
        if self.overflowed.load(Relaxed) == owner.0 {
            return Err(EvalError::TooManyIndexes.into());
        }
        let before = self.size.fetch_add(size, Relaxed);
        if before > XPATH_CACHE_NODES || before + size <= XPATH_CACHE_NODES {
            return Ok(());
        }
        let (mut lookups, mut own) = (0, 0);
        // The entries are freed last, because that takes long and other threads should learn of an
        // overflow first.
        let mut dropped_last = Vec::new();
        for mut shard in self.shards.iter().map(lock) {
            let entries = std::mem::take(&mut shard.entries);
            own += entries.get(&owner).map_or(0, |it| it.values().map(CacheEntry::size).sum());
            lookups += std::mem::take(&mut shard.lookups);
            dropped_last.push(entries);
        }
        self.size.store(0, Relaxed);
        let wasteful = (lookups < XPATH_CACHE_NODES >> 12).then_some(owner);
        let previous = std::mem::replace(&mut *lock(&self.wasteful), wasteful);
        if wasteful.is_some() && (own > XPATH_CACHE_NODES || wasteful == previous) {
            self.overflowed.store(owner.0, Relaxed);
            return Err(EvalError::TooManyIndexes.into());
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Returns whether there was room for an entry that takes a third of the cache.
    fn add(cache: &SharedCache<()>, owner: usize, number: u32) -> bool {
        let owner = DocumentKey(owner);
        let key = CacheKey {
            target: CacheTarget::Node(owner, number),
            operation: CachedOperation::Ids,
            scope: 0,
        };
        cache
            .get(owner, key, BuildCost::BUILD_NOW, || Ok(Some(((), XPATH_CACHE_NODES / 3))))
            .is_ok()
    }

    #[test]
    fn a_document_that_fills_the_cache_alone_is_refused_until_it_is_forgotten() {
        let cache = SharedCache::default();
        assert_eq!([1, 2, 3, 4].map(|number| add(&cache, 8, number)), [true, true, false, false]);
        assert!(add(&cache, 16, 1));
        cache.forget(DocumentKey(8));
        assert!(add(&cache, 8, 1));
    }

    #[test]
    fn documents_that_fill_the_cache_together_are_not_refused() {
        let cache = SharedCache::default();
        assert!((1..20).all(|owner| add(&cache, owner, 1) && add(&cache, owner, 2)));
    }
}
