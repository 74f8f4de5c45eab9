//! The aliases of a model, which can be searched by equality, by prefix or by similarity.

use std::hash::BuildHasher;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::MemberId;

/// Suggestions are chosen from this many aliases on each side of a miss, in each of two orders.
const NEIGHBOURS: usize = 8;
/// The most characters in which a suggestion may differ from a miss.
const LONGEST_DIFFERENCE: usize = 64;

/// This many prefixes are matched by scanning all aliases. After that, sorting them pays.
const SCANS: usize = 8;

/// An alias in lower case, and as it is written.
type Folded = (Vec<u8>, Arc<str>);

#[derive(Default)]
pub(crate) struct Aliases {
    /// The aliases in the order in which they were added. References often come in that order too,
    /// and then read memory in sequence.
    owners: Vec<(Arc<str>, MemberId)>,
    /// The indexes in `owners`, by the hash of the alias.
    table: HashTable<u32>,
    hasher: RandomState,
    scans: AtomicUsize,
    sorted: OnceLock<Vec<(Arc<str>, MemberId)>>,
    indexes: OnceLock<Vec<(MemberId, usize)>>,
    /// The lower-case aliases for suggestions: forwards, and backwards for mistakes near the start.
    folded: OnceLock<[Vec<Folded>; 2]>,
}

impl Aliases {
    pub(crate) fn reserve(&mut self, more: usize) {
        let Self { owners, table, hasher, .. } = self;
        owners.reserve(more);
        table.reserve(more, |&index| hasher.hash_one(&*owners[index as usize].0));
    }

    /// Adds an alias. The error is the member that has it already.
    pub(crate) fn insert(&mut self, alias: Arc<str>, member: MemberId) -> Result<(), MemberId> {
        (self.sorted, self.indexes, self.folded) = Default::default();
        if let Some(owner) = self.owner(&alias) {
            return Err(owner);
        }
        let Self { owners, table, hasher, .. } = self;
        owners.push((alias, member));
        let hash = |&index: &u32| hasher.hash_one(&*owners[index as usize].0);
        let index = owners.len() as u32 - 1;
        table.insert_unique(hash(&index), index, hash);
        Ok(())
    }

    pub(crate) fn owner(&self, alias: &str) -> Option<MemberId> {
        let is_same = |&index: &u32| *self.owners[index as usize].0 == *alias;
        let index = self.table.find(self.hasher.hash_one(alias), is_same)?;
        Some(self.owners[*index as usize].1)
    }

    /// Returns all aliases, sorted by code point.
    pub(crate) fn sorted(&self) -> &[(Arc<str>, MemberId)] {
        self.sorted.get_or_init(|| {
            let mut all = self.owners.clone();
            all.sort();
            all
        })
    }

    /// Returns the indexes of a member's aliases among the [`Self::sorted`] ones.
    pub(crate) fn indexes_of(&self, member: MemberId) -> impl Iterator<Item = usize> {
        let indexes = self.indexes.get_or_init(|| {
            let mut indexes =
                Vec::from_iter(self.sorted().iter().map(|&(_, owner)| owner).zip(0..));
            indexes.sort();
            indexes
        });
        let rest = &indexes[indexes.partition_point(|&(owner, _)| owner < member)..];
        rest.iter().take_while(move |&&(owner, _)| owner == member).map(|&(_, index)| index)
    }

    /// Returns the members that have an alias with this prefix (SML-IF 5.4.1), in order.
    pub(crate) fn matching(&self, prefix: &str) -> Vec<MemberId> {
        let is_match = |alias: &str| alias.starts_with(prefix);
        let mut members: Vec<MemberId> = if self.scans.fetch_add(1, Ordering::Relaxed) < SCANS {
            self.owners
                .iter()
                .filter(|(alias, _)| is_match(alias))
                .map(|&(_, owner)| owner)
                .collect()
        } else {
            let sorted = self.sorted();
            let rest = &sorted[sorted.partition_point(|(alias, _)| **alias < *prefix)..];
            rest.iter().take_while(|(alias, _)| is_match(alias)).map(|&(_, owner)| owner).collect()
        };
        members.sort_unstable();
        members.dedup();
        members
    }

    /// Returns the alias that an unmatched URI most likely means. The cost does not grow with the
    /// number of aliases.
    pub(crate) fn nearest(&self, missed: &str) -> Option<&str> {
        let orders = self.folded.get_or_init(|| {
            [false, true].map(|backwards| {
                let mut keys: Vec<_> = self
                    .owners
                    .iter()
                    .map(|(alias, _)| (fold(alias, backwards), Arc::clone(alias)))
                    .collect();
                keys.sort_unstable();
                keys
            })
        });
        let name = last_segment(missed);
        let allowed = (name.len() / 2).max(3);
        let neighbours = orders.iter().zip([false, true]).flat_map(|(order, backwards)| {
            let key = fold(missed, backwards);
            let at = order.partition_point(|(other, _)| *other < key);
            &order[at.saturating_sub(NEIGHBOURS)..order.len().min(at + NEIGHBOURS)]
        });
        neighbours
            .filter_map(|(_, alias)| {
                let distance =
                    if alias.eq_ignore_ascii_case(missed) { 0 } else { distance(missed, alias) };
                let elsewhere = last_segment(alias).eq_ignore_ascii_case(name) && !name.is_empty();
                (distance <= allowed || elsewhere)
                    .then(|| (if elsewhere { distance.min(1) } else { distance }, &**alias))
            })
            .min()
            .map(|(_, alias)| alias)
    }
}

fn fold(alias: &str, backwards: bool) -> Vec<u8> {
    let mut key = alias.as_bytes().to_ascii_lowercase();
    if backwards {
        key.reverse();
    }
    key
}

fn last_segment(uri: &str) -> &str {
    uri.rsplit('/').next().unwrap_or(uri)
}

/// Returns how many bytes two strings share at their start.
pub(crate) fn common_prefix(one: &str, other: &str) -> usize {
    one.bytes().zip(other.bytes()).take_while(|(a, b)| a == b).count()
}

/// Returns the edit distance between what remains of two strings without their common start and
/// end.
fn distance(one: &str, other: &str) -> usize {
    let start = one.floor_char_boundary(common_prefix(one, other));
    let (one, other) = (&one[start..], &other[start..]);
    let end: usize = one
        .chars()
        .rev()
        .zip(other.chars().rev())
        .take_while(|(a, b)| a == b)
        .map(|(a, _)| a.len_utf8())
        .sum();
    let (one, other) = (&one[..one.len() - end], &other[..other.len() - end]);
    if one.len().max(other.len()) > LONGEST_DIFFERENCE {
        usize::MAX
    } else {
        strsim::osa_distance(one, other)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn aliases(all: impl IntoIterator<Item = String>) -> Aliases {
        let mut aliases = Aliases::default();
        for (index, alias) in all.into_iter().enumerate() {
            aliases.insert(alias.into(), MemberId::at(index)).unwrap();
        }
        aliases
    }

    #[test]
    fn a_prefix_matches_by_character() {
        let table = aliases(["x:doc1", "x:doc10", "x:doc2"].map(String::from));
        assert_eq!(table.matching("x:doc1"), [MemberId::at(0), MemberId::at(1)]);
    }

    #[test]
    fn suggests_among_many() {
        let table = aliases((0..5000).map(|n| format!("x:/hosts/machine-{n}.xml")));
        for missed in
            ["x:/hosts/machine-4711.xlm", "x:/hots/machine-4711.xml", "x:/HOSTS/machine-4711.xml"]
        {
            assert_eq!(table.nearest(missed), Some("x:/hosts/machine-4711.xml"));
        }
        assert_eq!(table.nearest("y:/something/else/entirely"), None);
    }
}
