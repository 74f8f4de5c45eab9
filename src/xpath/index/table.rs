//! Shared lists of nodes, and indexes on them.
//!
//! `preceding-sibling::h` is a range of the table of all the parent's `h` children. A [`NodeIndex`]
//! applies one operation (a step, a filter, or a grouping by key) to a whole table and remembers
//! where each result came from. It then maps any range of the old table to a range of the new one
//! in two binary searches, and the next operation can continue from there. Joins need nothing more.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use foldhash::{HashMap, HashMapExt};
use smallvec::{SmallVec, smallvec};

use crate::xml::{Name, Node, NodeKind};
use crate::xpath::NodeRef;
use crate::xpath::index::aggregate::NumericColumn;
use crate::xpath::index::cache::fresh_id;

pub(crate) struct NodeTable<'d> {
    pub(crate) id: u64,
    pub(crate) items: Vec<NodeRef<'d>>,
    /// Whether every view of the table is in document order.
    pub(crate) is_ordered: bool,
    /// Whether a view of the table may hold both a node and one of its descendants.
    pub(crate) is_nested: bool,
    pub(crate) is_one_document: bool,
    pub(crate) numbers: OnceLock<NumericColumn>,
    /// The kind of all its nodes if they have one kind, with their name if they have one name.
    uniform: OnceLock<Option<(NodeKind, Option<Name>)>>,
}

impl<'d> NodeTable<'d> {
    pub(crate) fn new(items: Vec<NodeRef<'d>>, is_ordered: bool) -> Self {
        let pairs = || items.iter().zip(items.iter().skip(1));
        Self {
            id: fresh_id(),
            is_ordered,
            is_nested: !is_ordered || pairs().any(|(a, b)| a.contains(*b)),
            is_one_document: pairs().all(|(a, b)| a.shares_document(*b)),
            numbers: OnceLock::new(),
            uniform: OnceLock::new(),
            items,
        }
    }

    /// Returns whether all nodes have a kind, and also a name if one is given.
    pub(crate) fn has_only(&self, kind: NodeKind, name: Option<Name>) -> bool {
        let uniform = self.uniform.get_or_init(|| {
            let first = self.items.first()?.node()?;
            let all = |is_like: &dyn Fn(Node<'d>) -> bool| {
                self.items.iter().all(|it| it.node().is_some_and(is_like))
            };
            all(&|it| it.kind() == first.kind())
                .then(|| (first.kind(), all(&|it| it.name() == first.name()).then(|| first.name())))
        });
        uniform.is_some_and(|(own_kind, own_name)| {
            own_kind == kind && (name.is_none() || name == own_name)
        })
    }
}

pub(crate) type Ranges = SmallVec<[Range<usize>; 1]>;

/// Some ranges of a table, which together hold no node twice.
#[derive(Clone)]
pub(crate) struct TableView<'d> {
    pub(crate) table: Arc<NodeTable<'d>>,
    pub(crate) ranges: Ranges,
}

impl<'d> TableView<'d> {
    pub(crate) fn whole(table: Arc<NodeTable<'d>>) -> Self {
        Self { ranges: smallvec![0..table.items.len(); 1], table }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.ranges.iter().map(Range::len).sum()
    }

    #[inline]
    pub(crate) fn slices(&self) -> impl DoubleEndedIterator<Item = &[NodeRef<'d>]> {
        self.ranges.iter().map(|range| &self.table.items[range.clone()])
    }

    /// Keeps the members that are `top` or inside it. The view must be in document order.
    pub(crate) fn inside(mut self, top: NodeRef<'d>) -> Self {
        for range in &mut self.ranges {
            let members = &self.table.items[range.clone()];
            let index = |number| range.start + members.partition_point(|it| it.number() < number);
            *range = index(top.number())..index(top.end_number());
        }
        self
    }

    pub(crate) fn get(&self, mut index: usize) -> Option<NodeRef<'d>> {
        for slice in self.slices() {
            match slice.get(index) {
                Some(&item) => return Some(item),
                None => index -= slice.len(),
            }
        }
        None
    }
}

/// A value that an index groups nodes by.
#[derive(PartialEq, Eq, Hash)]
pub(crate) enum IndexKey<'t> {
    Text(Cow<'t, str>),
    Number(u64),
    /// Any other value of XPath 3.1.
    Typed(Box<crate::xpath::value::order::AtomicKey<'static>>),
}

impl IndexKey<'_> {
    /// Returns the key of a number. NaN has none, and the two zeros share one.
    pub(crate) fn number(number: f64) -> Option<Self> {
        (!number.is_nan()).then_some(Self::Number((number + 0.0).to_bits()))
    }
}

/// The result of one operation on every member of a table.
pub(crate) struct NodeIndex<'d> {
    pub(crate) table: Arc<NodeTable<'d>>,
    /// For each item, its origin's index in the old table. These ascend within a group.
    origins: Vec<u32>,
    /// The range of the table that holds each key's group.
    groups: HashMap<IndexKey<'d>, Range<u32>>,
    key_bytes: usize,
}

impl<'d> NodeIndex<'d> {
    /// Returns an index with a single group. `origins` may be empty if it is only ever used whole.
    pub(crate) fn new(table: NodeTable<'d>, origins: Vec<u32>) -> Self {
        Self { table: table.into(), origins, groups: HashMap::default(), key_bytes: 0 }
    }

    /// Returns the memory that the index takes, counted in items.
    pub(crate) fn size(&self) -> usize {
        self.table.items.len() + 2 * self.groups.len() + self.key_bytes / 32
    }

    /// Returns the result of the operation for a view of the old table.
    pub(crate) fn apply(&self, to: &TableView<'d>) -> TableView<'d> {
        self.restrict(0..self.origins.len(), to)
    }

    /// Returns all the nodes with a key.
    pub(crate) fn group(&self, key: &IndexKey<'_>) -> TableView<'d> {
        TableView { table: Arc::clone(&self.table), ranges: smallvec![self.range_of(key); 1] }
    }

    /// Returns the members of a view of the old table that have a key.
    pub(crate) fn find(&self, key: &IndexKey<'_>, within: &TableView<'d>) -> TableView<'d> {
        self.restrict(self.range_of(key), within)
    }

    fn range_of(&self, key: &IndexKey<'_>) -> Range<usize> {
        let groups: &HashMap<IndexKey<'_>, Range<u32>> = &self.groups;
        groups.get(key).map_or(0..0, |group| group.start as usize..group.end as usize)
    }

    fn restrict(&self, group: Range<usize>, to: &TableView<'d>) -> TableView<'d> {
        let origins = &self.origins[group.clone()];
        let index = |old: usize| group.start + origins.partition_point(|&it| (it as usize) < old);
        let ranges = to.ranges.iter().map(|old| index(old.start)..index(old.end));
        TableView {
            table: Arc::clone(&self.table),
            ranges: ranges.filter(|range| !range.is_empty()).collect(),
        }
    }
}

/// Builds a [`NodeIndex`] by key.
pub(crate) struct IndexBuilder<'d> {
    /// Until `finish` lays the groups out, each range starts and ends at its group's number.
    groups: HashMap<IndexKey<'d>, Range<u32>>,
    /// For each group, how many members it has and the origin of the last.
    tallies: Vec<(u32, u32)>,
    /// The group and the origin of each member.
    members: Vec<(u32, u32)>,
    /// The memory of the keys that are not slices of a document.
    pub(crate) key_bytes: usize,
}

impl<'d> IndexBuilder<'d> {
    /// Reserves a group for each node, because most keys are distinct and a map that grows hashes
    /// every key again.
    pub(crate) fn of_about(nodes: usize) -> Self {
        let groups = HashMap::with_capacity(nodes);
        Self { groups, tallies: Vec::new(), members: Vec::new(), key_bytes: 0 }
    }

    /// Adds a member. Origins must not decrease from call to call.
    pub(crate) fn add(&mut self, key: IndexKey<'d>, origin: usize) {
        let origin = origin as u32;
        let bytes =
            if let IndexKey::Text(Cow::Owned(text)) = &key { text.capacity() + 16 } else { 0 };
        let group = self
            .groups
            .entry(key)
            .or_insert_with(|| {
                self.key_bytes += bytes;
                let number = self.tallies.len() as u32;
                self.tallies.push((0, u32::MAX));
                number..number
            })
            .start;
        let (count, last) = &mut self.tallies[group as usize];
        if *last != origin {
            (*count, *last) = (*count + 1, origin);
            self.members.push((group, origin));
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.members.len()
    }

    pub(crate) fn finish(mut self, source: &[NodeRef<'d>], is_ordered: bool) -> NodeIndex<'d> {
        let mut starts = Vec::with_capacity(self.tallies.len() + 1);
        starts.push(0);
        starts.extend(self.tallies.iter().scan(0, |end, &(count, _)| {
            *end += count;
            Some(*end)
        }));
        for group in self.groups.values_mut() {
            *group = starts[group.start as usize]..starts[group.start as usize + 1];
        }
        self.groups.shrink_to_fit();
        let mut next = starts;
        let mut origins = vec![0; self.members.len()];
        for (group, origin) in self.members {
            origins[next[group as usize] as usize] = origin;
            next[group as usize] += 1;
        }
        let items = origins.iter().map(|&origin| source[origin as usize]).collect();
        NodeIndex {
            table: NodeTable::new(items, is_ordered).into(),
            origins,
            groups: self.groups,
            key_bytes: self.key_bytes,
        }
    }
}
