//! The part of a document that is in memory: all of it, or one batch of a stream.
//!
//! A batch starts with the start tags of the elements that earlier batches left open. Those
//! elements are *resumed*. The elements that continue in the next batch are *left open*.

use std::sync::atomic::{AtomicBool, Ordering};

use super::psvi::Psvi;
use super::schema::Schema;
use crate::diagnostic::{Diagnostic, Location};
use crate::xml::{Document, Node};

/// The position of a node in the whole document, in document order. Checks that span the document
/// keep these instead of nodes, so that a batch can be dropped.
pub(super) type NodeId = u64;

/// The elements at the two edges of a batch, each list starting with the root.
#[derive(Clone, Default)]
pub(super) struct OpenEdges<'d> {
    pub(super) resumed: Vec<Node<'d>>,
    pub(super) left_open: Vec<Node<'d>>,
}

impl<'d> OpenEdges<'d> {
    pub(super) fn new(document: &'d Document, resumed: usize, left_open: usize) -> Self {
        let root = document.root_element();
        let first_children = std::iter::successors(Some(root), |it| it.child_elements().next());
        let last = document.node(root.end_number() - 1);
        let mut around_last =
            Vec::from_iter([last].into_iter().chain(last.ancestors()).filter(|it| it.is_element()));
        around_last.reverse();
        around_last.truncate(left_open);
        Self { resumed: first_children.take(resumed).collect(), left_open: around_last }
    }

    /// Returns the depth of an element if it is resumed.
    #[inline]
    pub(super) fn resumed_depth(&self, element: Node<'d>) -> Option<usize> {
        self.resumed.binary_search(&element).ok()
    }

    /// Returns the depth of an element if it is left open.
    #[inline]
    pub(super) fn open_depth(&self, element: Node<'d>) -> Option<usize> {
        let reaches_end = self.left_open.first()?.end_number() == element.end_number();
        reaches_end.then(|| self.left_open.binary_search(&element).ok())?
    }
}

pub(super) struct Segment<'d> {
    pub(super) psvi: Psvi<'d>,
    pub(super) edges: OpenEdges<'d>,
    /// The ids of the nodes that earlier segments had too, by their numbers in this one.
    repeated_ids: Vec<NodeId>,
    /// The id of the first node that is new in this segment.
    first_id: NodeId,
    is_batch: bool,
}

impl<'d> Segment<'d> {
    pub(super) fn whole(schema: &'d Schema<'d>, document: &'d Document) -> Self {
        Self { is_batch: false, ..Self::of_batch(schema, document, OpenEdges::default(), &[], 0) }
    }

    /// `resumed_ids` has the id of each resumed element.
    pub(super) fn of_batch(
        schema: &'d Schema<'d>,
        document: &'d Document,
        edges: OpenEdges<'d>,
        resumed_ids: &[NodeId],
        first_id: NodeId,
    ) -> Self {
        let mut repeated_ids = Vec::new();
        for (element, &id) in edges.resumed.iter().zip(resumed_ids) {
            repeated_ids.resize(element.number() as usize, 0);
            repeated_ids.extend((id..).take(1 + element.attributes().count()));
        }
        Self { psvi: Psvi::new(schema, document), edges, repeated_ids, first_id, is_batch: true }
    }

    #[inline]
    pub(super) fn document(&self) -> &'d Document {
        self.psvi.document()
    }

    #[inline]
    pub(super) fn id_of_number(&self, number: u32) -> NodeId {
        match self.repeated_ids.get(number as usize) {
            Some(&id) => id,
            None => self.first_id + (number as usize - self.repeated_ids.len()) as NodeId,
        }
    }

    #[inline]
    pub(super) fn id(&self, node: Node<'d>) -> NodeId {
        self.id_of_number(node.number())
    }

    /// Returns the id after those of a node's descendants, which is unknown while it is open.
    pub(super) fn end_id(&self, node: Node<'d>) -> NodeId {
        match self.edges.open_depth(node) {
            Some(_) => NodeId::MAX,
            None if !node.is_element() => self.id(node) + 1,
            None => self.id_of_number(node.end_number()),
        }
    }

    /// Prepares a location to outlive the segment, so that it does not keep a batch in memory.
    pub(super) fn keep(&self, location: Location) -> Location {
        if self.is_batch { location.detached() } else { location }
    }

    /// Prepares a diagnostic to outlive the segment.
    pub(super) fn keep_diagnostic(&self, mut diagnostic: Diagnostic) -> Diagnostic {
        if self.is_batch {
            diagnostic.detach();
        }
        diagnostic
    }

    /// Returns the ids of the nodes that are new in this segment.
    pub(super) fn new_ids(&self) -> std::ops::Range<NodeId> {
        self.first_id..self.id_of_number(self.document().node_count() as u32)
    }

    /// Returns the node for one of [`Self::new_ids`].
    pub(super) fn node(&self, id: NodeId) -> Node<'d> {
        self.document().node(((id - self.first_id) as usize + self.repeated_ids.len()) as u32)
    }
}

/// The batches after the current one. Error recovery reads a few elements ahead, and must find the
/// same ones as it would in the whole document.
#[derive(Default)]
pub(super) struct Lookahead<'a, 'd> {
    batches: &'a [OpenEdges<'d>],
    /// Whether an element was asked for that lies beyond the last of the batches.
    fell_short: AtomicBool,
}

impl<'a, 'd> Lookahead<'a, 'd> {
    pub(super) fn new(batches: &'a [OpenEdges<'d>]) -> Self {
        Self { batches, fell_short: AtomicBool::new(false) }
    }

    pub(super) fn fell_short(&self) -> bool {
        self.fell_short.load(Ordering::Relaxed)
    }

    /// Returns the child elements that start in later batches, for an element that the current
    /// batch leaves open at a depth.
    pub(super) fn later_children(&self, depth: Option<usize>) -> impl Iterator<Item = Node<'d>> {
        let (mut depth, mut batches) = (depth, self.batches.iter());
        let next_batch = move || {
            let open_at = depth?;
            let Some(batch) = batches.next() else {
                self.fell_short.store(true, Ordering::Relaxed);
                return None;
            };
            let parent = *batch.resumed.get(open_at)?;
            depth = batch.open_depth(parent);
            Some(parent.child_elements().skip(usize::from(open_at + 1 < batch.resumed.len())))
        };
        std::iter::from_fn(next_batch).flatten()
    }
}
