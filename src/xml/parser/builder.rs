//! The tree, while it grows.

use std::ops::Range;
use std::sync::Arc;

use smallvec::SmallVec;

use super::names::QName;
use crate::diagnostic::{Source, codes};
use crate::limits;
use crate::xml::cursor::{Fault, Parsed};
use crate::xml::tree::{Record, Tree};
use crate::xml::{Name, NodeKind};

/// An element whose end tag is still to come.
#[derive(Clone, Copy)]
pub(super) struct Open {
    pub(super) index: u32,
    pub(super) name: QName,
    /// The namespace scope around it.
    pub(super) scope: u32,
}

/// Where a node is in the document, and whether an entity or a default supplied it there.
#[derive(Clone, Copy)]
pub(super) struct Origin {
    offset: u32,
    flags: u32,
}

impl Origin {
    #[inline]
    pub(super) fn written(offset: usize) -> Self {
        Self { offset: offset as u32, flags: 0 }
    }

    pub(super) fn supplied(offset: usize) -> Self {
        Self { offset: offset as u32, flags: Record::SUPPLIED }
    }
}

pub(super) struct Builder {
    pub(super) tree: Tree,
    pub(super) open: SmallVec<[Open; 16]>,
    /// The element that new nodes go into.
    pub(super) parent: u32,
    /// A text node that is being put together at the end of `Tree::cooked`, from this offset.
    open_text: Option<(Origin, usize)>,
}

impl Builder {
    pub(super) fn new(source: Arc<Source>) -> Self {
        let tree = Tree {
            source,
            records: Vec::new(),
            cooked: String::new(),
            cooked_spans: Vec::new(),
            declarations: Vec::new(),
            id_attributes: Vec::new(),
            unparsed_entities: Vec::new(),
            doctype: None,
        };
        Self { tree, open: SmallVec::new(), parent: 0, open_text: None }
    }

    /// Makes room for about this many nodes, and adds the root.
    pub(super) fn reserve(&mut self, nodes: usize) -> Parsed<()> {
        // Only an estimate: if it is too much to ask, `grow` finds out what is really needed.
        let _ = self.tree.records.try_reserve_exact(nodes.min(limits::NODES));
        self.push(NodeKind::Root, Name::NONE, Origin::written(0), 0)
    }

    pub(super) fn finish(self, mut unparsed_entities: Vec<(String, String)>) -> Tree {
        unparsed_entities.sort_unstable();
        let mut tree = Tree { unparsed_entities, ..self.tree };
        tree.records[0].extent = tree.records.len() as u32;
        tree.records.shrink_to_fit();
        tree.cooked.shrink_to_fit();
        tree
    }

    /// The index that the next node will have.
    #[inline]
    pub(super) fn next_index(&self) -> u32 {
        self.tree.records.len() as u32
    }

    /// Adds a node. A value, if it has one, is the `length` bytes of the document at `origin`.
    #[inline]
    pub(super) fn push(
        &mut self,
        kind: NodeKind,
        name: Name,
        origin: Origin,
        length: usize,
    ) -> Parsed<()> {
        if self.tree.records.len() == self.tree.records.capacity() {
            self.grow(origin)?;
        }
        let record =
            Record::new(kind, name, origin.flags, self.parent, origin.offset, length as u32);
        self.tree.records.push(record);
        Ok(())
    }

    /// Grows by a quarter, since doubling could ask for twice the memory that the tree needs.
    #[cold]
    fn grow(&mut self, origin: Origin) -> Parsed<()> {
        let (records, offset) = (&mut self.tree.records, origin.offset as usize);
        let at = self.tree.source.locate(offset..offset);
        let more = (records.len() / 4 + 16).min(limits::NODES.saturating_sub(records.len()));
        let Fault(fault) = if more == 0 {
            Fault::limit(0..0, limits::NODES, "nodes in one file")
        } else if records.try_reserve_exact(more).is_err() {
            Fault::new(codes::limit::XML, 0..0, "there is not enough memory for this file")
        } else {
            return Ok(());
        };
        Err(Box::new(fault.0.at(at)).into())
    }

    /// Adds a node whose value is a span of `Tree::cooked`.
    pub(super) fn push_cooked(
        &mut self,
        kind: NodeKind,
        name: Name,
        origin: Origin,
        span: Range<usize>,
    ) -> Parsed<()> {
        let origin = Origin { flags: origin.flags | Record::COOKED, ..origin };
        self.tree.cooked_spans.push(span.start as u32..span.end as u32);
        self.push(kind, name, origin, self.tree.cooked_spans.len() - 1)
    }

    #[inline]
    pub(super) fn has_open_text(&self) -> bool {
        self.open_text.is_some()
    }

    /// The buffer to append a piece of a text node to. `origin` counts if it is the first piece.
    pub(super) fn text(&mut self, origin: Origin) -> &mut String {
        self.open_text.get_or_insert((origin, self.tree.cooked.len()));
        &mut self.tree.cooked
    }

    #[inline]
    pub(super) fn close_text(&mut self) -> Parsed<()> {
        if !self.has_open_text() {
            return Ok(());
        }
        match self.open_text.take() {
            Some((origin, start)) if start < self.tree.cooked.len() => {
                self.push_cooked(NodeKind::Text, Name::NONE, origin, start..self.tree.cooked.len())
            }
            _ => Ok(()),
        }
    }

    /// Ends the element that new nodes were going into.
    #[inline]
    pub(super) fn close_element(&mut self) {
        let end = self.next_index();
        let record = &mut self.tree.records[self.parent as usize];
        record.extent = end;
        self.parent = record.parent;
    }
}
