//! Appends the nodes that the parser reads to a tree.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::known_name::KnownNameId;
use crate::diagnostic::{Source, codes};
use crate::util::limits;
use crate::xml::error::{ParseError, ParseResult};
use crate::xml::tree::{NamespaceDeclaration, NodeRecord, Tree};
use crate::xml::{Name, NodeKind};

const RECORDS_PER_TASK: usize = 2048;

/// An element whose end tag is still to come.
#[derive(Clone, Copy)]
pub(super) struct OpenTag {
    pub(super) index: u32,
    pub(super) name: KnownNameId,
    /// The namespace scope to restore at its end tag.
    pub(super) scope: u32,
}

/// Where a node is in the document, and whether an entity or a default supplied it there.
#[derive(Clone, Copy)]
pub(super) struct NodeStart {
    offset: u32,
    flags: u32,
}

impl NodeStart {
    #[inline]
    pub(super) fn written(offset: usize) -> Self {
        Self { offset: offset as u32, flags: 0 }
    }

    pub(super) fn supplied(offset: usize) -> Self {
        Self { offset: offset as u32, flags: NodeRecord::SUPPLIED }
    }
}

/// How long each list of a tree was at some moment.
#[derive(Clone, Copy)]
pub(super) struct TreeMark {
    records: u32,
    cooked: u32,
    cooked_spans: u32,
    declarations: u32,
}

pub(super) struct TreeWriter {
    pub(super) tree: Tree,
    pub(super) open: Vec<OpenTag>,
    /// The element that new nodes go into.
    pub(super) parent: u32,
    /// A text node that is being assembled at the end of the tree's cooked text, from this offset.
    open_text: Option<(NodeStart, usize)>,
}

impl TreeWriter {
    pub(super) fn new(source: Arc<Source>) -> Self {
        Self { tree: Tree::new(source), open: Vec::with_capacity(16), parent: 0, open_text: None }
    }

    /// Makes room for about this many nodes, and adds the root.
    pub(super) fn reserve(&mut self, nodes: usize) -> ParseResult<()> {
        // This is only an estimate. If it cannot be allocated, `grow` finds out what is really
        // needed.
        let _ = self.tree.records.try_reserve_exact(nodes.min(limits::NODES));
        self.push(NodeKind::Root, Name::NONE, NodeStart::written(0), 0)
    }

    pub(super) fn finish(self) -> Tree {
        let mut tree = self.tree;
        tree.records[0].extent = tree.records.len() as u32;
        tree.shrink_to_fit();
        tree
    }

    /// Returns the index that the next node will have.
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
        origin: NodeStart,
        length: usize,
    ) -> ParseResult<()> {
        if self.tree.records.len() == self.tree.records.capacity() {
            self.make_room(origin)?;
        }
        let record =
            NodeRecord::new(kind, name, origin.flags, self.parent, origin.offset, length as u32);
        self.tree.records.push(record);
        Ok(())
    }

    #[cold]
    fn make_room(&mut self, origin: NodeStart) -> ParseResult<()> {
        grow(&mut self.tree.records).map_err(|error| {
            let offset = origin.offset as usize;
            ParseError::located(error.diagnostic.at(self.tree.source.locate(offset..offset)))
        })
    }

    /// Adds a node whose value is a range of the tree's cooked text.
    pub(super) fn push_cooked(
        &mut self,
        kind: NodeKind,
        name: Name,
        origin: NodeStart,
        span: Range<usize>,
    ) -> ParseResult<()> {
        let origin = NodeStart { flags: origin.flags | NodeRecord::COOKED, ..origin };
        self.tree.cooked_mut().spans.push(span.start as u32..span.end as u32);
        self.push(kind, name, origin, self.tree.cooked().spans.len() - 1)
    }

    #[inline]
    pub(super) fn has_open_text(&self) -> bool {
        self.open_text.is_some()
    }

    /// Returns the buffer to append a piece of a text node to. `origin` is used only for the first
    /// piece.
    pub(super) fn text(&mut self, origin: NodeStart) -> &mut String {
        self.open_text.get_or_insert((origin, self.tree.cooked().text.len()));
        &mut self.tree.cooked_mut().text
    }

    #[inline]
    pub(super) fn close_text(&mut self) -> ParseResult<()> {
        if !self.has_open_text() {
            return Ok(());
        }
        match self.open_text.take() {
            Some((origin, start)) if start < self.tree.cooked().text.len() => self.push_cooked(
                NodeKind::Text,
                Name::NONE,
                origin,
                start..self.tree.cooked().text.len(),
            ),
            _ => Ok(()),
        }
    }

    /// Sets a flag on the element that new nodes go into.
    pub(super) fn flag_parent(&mut self, flag: u32) {
        self.tree.records[self.parent as usize].set_flag(flag);
    }

    pub(super) fn mark(&self) -> TreeMark {
        TreeMark {
            records: self.next_index(),
            cooked: self.tree.cooked().text.len() as u32,
            cooked_spans: self.tree.cooked().spans.len() as u32,
            declarations: self.tree.declarations.len() as u32,
        }
    }

    /// Continues at the root, and leaves the open nodes unfinished.
    pub(super) fn abandon_open_nodes(&mut self) {
        self.open.clear();
        (self.parent, self.open_text) = (0, None);
    }

    /// Copies children of the root of another tree of the same text into the current element.
    /// Returns `false` if they do not fit.
    pub(super) fn append(&mut self, other: &Tree, &Range { start, end }: &Range<TreeMark>) -> bool {
        let (here, parent, tree) = (self.mark(), self.parent, &mut self.tree);
        let part = |list: fn(TreeMark) -> u32| list(start) as usize..list(end) as usize;
        let records = &other.records[part(|it| it.records)];
        while tree.records.capacity() - tree.records.len() < records.len() {
            if grow(&mut tree.records).is_err() {
                return false;
            }
        }
        tree.share_names_of(other);
        let index = |old: u32| old - start.records + here.records;
        let moved = |&record: &NodeRecord| NodeRecord {
            parent: if record.parent == 0 { parent } else { index(record.parent) },
            extent: match record.kind() {
                NodeKind::Element => index(record.extent),
                _ if record.has(NodeRecord::COOKED) => {
                    record.extent - start.cooked_spans + here.cooked_spans
                }
                _ => record.extent,
            },
            ..record
        };
        // Most of the time goes to page faults, which threads can handle in parallel.
        tree.records.par_extend(records.par_iter().with_min_len(RECORDS_PER_TASK).map(moved));
        let offset = |old: u32| old - start.cooked + here.cooked;
        let (own, theirs) = (tree.cooked_mut(), other.cooked());
        let spans = theirs.spans[part(|it| it.cooked_spans)].iter();
        own.spans.extend(spans.map(|span| offset(span.start)..offset(span.end)));
        own.text.push_str(&theirs.text[part(|it| it.cooked)]);
        let declarations = other.declarations[part(|it| it.declarations)].iter();
        tree.declarations.extend(
            declarations.map(|&it| NamespaceDeclaration { element: index(it.element), ..it }),
        );
        true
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

/// Grows by a quarter, since doubling could ask for twice the memory that the tree needs.
fn grow(records: &mut Vec<NodeRecord>) -> ParseResult<()> {
    let capacity = (records.capacity() + records.capacity() / 4 + 16).min(limits::NODES);
    if capacity <= records.capacity() {
        return Err(ParseError::limit(0..0, limits::NODES, "nodes in one file"));
    }
    records.try_reserve_exact(capacity - records.len()).map_err(|_| {
        ParseError::new(codes::limit::XML, 0..0, "there is not enough memory for this file")
    })
}
