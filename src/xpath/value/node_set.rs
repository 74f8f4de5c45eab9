//! Node-sets. A small one lives on the stack; a large one is usually a view of a shared table.

use std::sync::Arc;

use smallvec::SmallVec;

use crate::xpath::NodeRef;
use crate::xpath::index::table::{NodeTable, TableView};

/// In a subtree of this many nodes, a table is quicker than a walk. Tests set it low, so that small
/// documents are evaluated as large ones are.
pub(crate) const MIN_NODES_TO_INDEX: usize = if cfg!(test) { 4 } else { 256 };

/// A set with this many members is worth an index.
pub(crate) const MIN_MEMBERS_TO_INDEX: usize = if cfg!(test) { 3 } else { 24 };

pub(crate) type NodeList<'d> = SmallVec<[NodeRef<'d>; 3]>;

#[derive(Clone)]
pub(crate) struct NodeSet<'d>(NodeSetMembers<'d>);

#[derive(Clone)]
enum NodeSetMembers<'d> {
    /// The members, in document order.
    Own(NodeList<'d>),
    Shared(TableView<'d>),
}

impl Default for NodeSet<'_> {
    #[inline]
    fn default() -> Self {
        Self(NodeSetMembers::Own(NodeList::new()))
    }
}

impl<'d> From<TableView<'d>> for NodeSet<'d> {
    fn from(view: TableView<'d>) -> Self {
        Self(NodeSetMembers::Shared(view))
    }
}

impl<'d> NodeSet<'d> {
    #[inline]
    pub(crate) fn of(item: Option<NodeRef<'d>>) -> Self {
        let mut items = NodeList::new();
        if let Some(item) = item {
            items.push(item);
        }
        Self(NodeSetMembers::Own(items))
    }

    /// Returns the set of some nodes, which may be in any order and may repeat.
    #[inline]
    pub(crate) fn gather(mut items: NodeList<'d>) -> Self {
        normalise(&mut items);
        Self(NodeSetMembers::Own(items))
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        match &self.0 {
            NodeSetMembers::Own(items) => items.len(),
            NodeSetMembers::Shared(view) => view.len(),
        }
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Returns each member once. They are in document order only after [`Self::ordered`].
    #[inline]
    pub(crate) fn iter(&self) -> impl DoubleEndedIterator<Item = NodeRef<'d>> + '_ {
        let (own, view) = match &self.0 {
            NodeSetMembers::Own(items) => (items.as_slice(), None),
            NodeSetMembers::Shared(view) => (&[][..], Some(view)),
        };
        own.iter().chain(view.into_iter().flat_map(TableView::slices).flatten()).copied()
    }

    pub(crate) fn ordered(self) -> Self {
        if self.is_ordered() { self } else { Self::gather(self.iter().collect()) }
    }

    fn is_ordered(&self) -> bool {
        self.view().is_none_or(|view| view.table.is_ordered)
    }

    /// Returns the first member in document order.
    #[inline]
    pub(crate) fn first(&self) -> Option<NodeRef<'d>> {
        if self.is_ordered() { self.get(0) } else { self.iter().min() }
    }

    /// Returns the member at an index in the order of [`Self::iter`].
    #[inline]
    pub(crate) fn get(&self, index: usize) -> Option<NodeRef<'d>> {
        match &self.0 {
            NodeSetMembers::Own(items) => items.get(index).copied(),
            NodeSetMembers::Shared(view) => view.get(index),
        }
    }

    #[inline]
    pub(crate) fn single(&self) -> Option<NodeRef<'d>> {
        self.get(0).filter(|_| self.len() == 1)
    }

    pub(crate) fn contains(&self, item: NodeRef<'d>) -> bool {
        match &self.0 {
            NodeSetMembers::Own(items) => items.binary_search(&item).is_ok(),
            NodeSetMembers::Shared(view) if view.table.is_ordered => {
                view.slices().any(|slice| slice.binary_search(&item).is_ok())
            }
            NodeSetMembers::Shared(_) => self.iter().any(|member| member == item),
        }
    }

    #[inline]
    pub(crate) fn view(&self) -> Option<&TableView<'d>> {
        match &self.0 {
            NodeSetMembers::Own(_) => None,
            NodeSetMembers::Shared(view) => Some(view),
        }
    }

    /// Returns the view, if the set has one and is large enough for an index to pay.
    #[inline]
    pub(crate) fn large_view(&self) -> Option<&TableView<'d>> {
        self.view().filter(|_| self.is_large())
    }

    pub(crate) fn is_large(&self) -> bool {
        match self.len() {
            0 | 1 => false,
            MIN_MEMBERS_TO_INDEX.. => true,
            _ => self.iter().map(NodeRef::weight).sum::<usize>() >= MIN_NODES_TO_INDEX,
        }
    }

    /// Returns the same set in a form that is cheap to clone and can have indexes.
    pub(crate) fn shared(self) -> Self {
        match self.0 {
            NodeSetMembers::Own(items) if items.len() > 1 => {
                TableView::whole(Arc::new(NodeTable::new(items.into_vec(), true))).into()
            }
            _ => self,
        }
    }

    pub(crate) fn own_bytes(&self) -> usize {
        if self.view().is_some() { 0 } else { self.len() * size_of::<NodeRef<'_>>() }
    }
}

#[inline]
fn normalise(items: &mut NodeList<'_>) {
    if !items.is_sorted_by(|a, b| a < b) {
        // The stable sort takes linear time on the sorted runs that steps and unions produce.
        items.sort();
        items.dedup();
    }
}

/// Collects a union, without ever holding many more items than it will have.
#[derive(Default)]
pub(crate) struct UnionBuilder<'d> {
    /// The only part so far, which is kept whole in case no other follows.
    only: NodeSet<'d>,
    items: NodeList<'d>,
    distinct: usize,
}

impl<'d> UnionBuilder<'d> {
    pub(crate) fn add(&mut self, part: NodeSet<'d>) {
        if self.is_empty() {
            self.only = part;
        } else {
            part.iter().for_each(|item| self.push(item));
        }
    }

    #[inline]
    pub(crate) fn push(&mut self, item: NodeRef<'d>) {
        self.items.push(item);
        if self.items.len() > 2 * self.distinct + 1024 {
            normalise(&mut self.items);
            self.distinct = self.items.len();
        }
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.items.is_empty() && self.only.is_empty()
    }

    #[inline]
    pub(crate) fn finish(mut self) -> NodeSet<'d> {
        if self.items.is_empty() {
            return self.only;
        }
        if !self.only.is_empty() {
            self.items.insert_many(0, self.only.iter());
        }
        NodeSet::gather(self.items)
    }
}
