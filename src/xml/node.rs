//! A handle on a node, and navigation from it.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::iter::successors;
use std::ops::Range;

use super::tree::NodeRecord;
use super::{Document, Name, Namespace, NodeKind, Symbol, trim};

/// A node of a document. Handles are equal if they are the same node, and are ordered in document
/// order.
#[derive(Clone, Copy)]
pub(crate) struct Node<'d> {
    pub(super) document: &'d Document,
    pub(super) index: u32,
}

impl<'d> Node<'d> {
    #[inline]
    pub(super) fn record(self) -> NodeRecord {
        self.document.tree.records[self.index as usize]
    }

    #[inline]
    fn at(self, index: u32) -> Self {
        Self { index, ..self }
    }

    #[inline]
    pub(super) fn subtree_end(self) -> u32 {
        self.record().end(self.index)
    }

    /// Returns the records of the node's attributes and descendants.
    #[inline]
    fn inner_records(self) -> impl DoubleEndedIterator<Item = (u32, NodeRecord)> + Clone {
        self.document.tree.records_in(self.index + 1..self.subtree_end())
    }

    #[inline]
    pub(crate) fn document(self) -> &'d Document {
        self.document
    }

    /// Returns the node's index in document order. The root's is 0.
    #[inline]
    pub(crate) fn number(self) -> u32 {
        self.index - self.document.root
    }

    /// Returns the number that follows those of the node's attributes and descendants.
    #[inline]
    pub(crate) fn end_number(self) -> u32 {
        self.subtree_end() - self.document.root
    }

    #[inline]
    pub(crate) fn kind(self) -> NodeKind {
        if self.index == self.document.container { NodeKind::Root } else { self.record().kind() }
    }

    #[inline]
    pub(crate) fn is_element(self) -> bool {
        self.record().is_element() && self.index != self.document.container
    }

    /// Returns the expanded name. A processing instruction's is its target. The root, text and
    /// comments have [`Name::NONE`].
    #[inline]
    pub(crate) fn name(self) -> Name {
        if self.index == self.document.container { Name::NONE } else { self.record().name() }
    }

    /// Returns the local part of the name, without making it permanent as [`Name::local`] does.
    #[inline]
    pub(crate) fn local_name(self) -> &'d str {
        self.document.tree.text_of(self.name().local_symbol())
    }

    /// Returns the namespace of the name, without making it permanent.
    #[inline]
    pub(crate) fn namespace_uri(self) -> &'d str {
        self.document.tree.text_of(self.name().namespace().0)
    }

    /// Returns the value of an attribute, text, comment or processing instruction. It is empty for
    /// other nodes.
    #[inline]
    pub(crate) fn value(self) -> &'d str {
        let record = self.record();
        match record.kind() {
            NodeKind::Root | NodeKind::Element => "",
            _ => self.document.tree.value(record),
        }
    }

    /// Whether this is a text node with more than white space.
    #[inline]
    pub(crate) fn is_nonblank_text(self) -> bool {
        let record = self.record();
        record.is(NodeKind::Text)
            && !record.has(NodeRecord::BLANK)
            && !trim(self.value()).is_empty()
    }

    /// Returns XPath's string-value. It allocates only to join several text nodes.
    #[inline]
    pub(crate) fn text(self) -> Cow<'d, str> {
        if !matches!(self.record().kind(), NodeKind::Root | NodeKind::Element) {
            return Cow::Borrowed(self.value());
        }
        let Document { tree, container, .. } = self.document;
        let mut pieces = self
            .inner_records()
            .filter(|(_, record)| record.is(NodeKind::Text) && record.parent != *container)
            .map(|(_, record)| tree.value(record));
        let mut text = Cow::Borrowed(pieces.next().unwrap_or(""));
        pieces.for_each(|piece| text.to_mut().push_str(piece));
        text
    }

    /// Returns the parent. An attribute's parent is its element.
    #[inline]
    pub(crate) fn parent(self) -> Option<Self> {
        (self.index != self.document.root).then(|| self.at(self.record().parent))
    }

    /// Returns the ancestors from the parent to the root.
    #[inline]
    pub(crate) fn ancestors(self) -> impl Iterator<Item = Self> + Clone {
        successors(self.parent(), |node| node.parent())
    }

    #[inline]
    fn attribute_records(self) -> impl Iterator<Item = (u32, NodeRecord)> + Clone {
        let end = if self.is_element() { self.record().extent } else { 0 };
        let inside = self.document.tree.records_in(self.index + 1..end);
        inside.take_while(|(_, record)| record.is(NodeKind::Attribute))
    }

    #[inline]
    pub(crate) fn attributes(self) -> impl Iterator<Item = Self> + Clone {
        self.attribute_records().map(move |(index, _)| self.at(index))
    }

    #[inline]
    pub(crate) fn attribute(self, name: Name) -> Option<Self> {
        let (index, _) = self.attribute_records().find(|(_, record)| record.name() == name)?;
        Some(self.at(index))
    }

    /// Returns the attribute in no namespace with this name. This is slower than
    /// [`Self::attribute`].
    pub(crate) fn plain_attribute(self, local: &str) -> Option<Self> {
        let (index, _) = self.attribute_records().find(|(_, record)| {
            let (namespace, symbol) = record.name().parts();
            namespace == Namespace::NONE && self.document.tree.text_of(symbol) == local
        })?;
        Some(self.at(index))
    }

    #[inline]
    pub(crate) fn children(self) -> Siblings<'d> {
        Siblings::new(self, self.index + 1..self.subtree_end())
    }

    #[inline]
    pub(crate) fn child_elements(self) -> impl Iterator<Item = Self> + Clone {
        let mut children = self.children();
        std::iter::from_fn(move || children.next_where(NodeRecord::is_element))
    }

    /// Returns the child elements that have a name.
    #[inline]
    pub(crate) fn children_named(self, name: Name) -> impl Iterator<Item = Self> {
        let mut children = self.children();
        std::iter::from_fn(move || children.next_where(|it| it.is_named(NodeKind::Element, name)))
    }

    /// Returns the elements or the attributes with a name that are anywhere inside the node.
    #[inline]
    pub(crate) fn inner_nodes_named(
        self,
        kind: NodeKind,
        name: Name,
    ) -> impl Iterator<Item = Self> {
        let container = self.document.container;
        self.inner_records()
            .filter(move |(_, it)| it.is_named(kind, name) && !it.belongs_to(container))
            .map(move |(index, _)| self.at(index))
    }

    /// Returns the descendants in document order, without the node itself and without attributes.
    #[inline]
    pub(crate) fn descendants(self) -> impl DoubleEndedIterator<Item = Self> + Clone {
        let container = self.document.container;
        self.inner_records()
            .filter(move |(_, it)| !it.is(NodeKind::Attribute) && !it.belongs_to(container))
            .map(move |(index, _)| self.at(index))
    }

    #[inline]
    pub(crate) fn descendant_elements(self) -> impl Iterator<Item = Self> + Clone {
        let elements = self.inner_records().filter(|(_, record)| record.is_element());
        elements.map(move |(index, _)| self.at(index))
    }

    #[inline]
    pub(crate) fn following_siblings(self) -> Siblings<'d> {
        let end = match self.parent() {
            Some(parent) if self.kind() != NodeKind::Attribute => parent.subtree_end(),
            _ => 0,
        };
        let parent = self.at(self.record().parent);
        Siblings::new(parent, self.subtree_end()..end)
    }

    /// Returns the earlier siblings, nearest first.
    pub(crate) fn preceding_siblings(self) -> impl Iterator<Item = Self> + Clone {
        successors(self.previous_sibling(), |node| node.previous_sibling())
            .filter(|node| !node.record().belongs_to(node.document.container))
    }

    fn previous_sibling(self) -> Option<Self> {
        let parent = self.parent()?.index;
        let mut node = self.at(self.index - 1);
        if node.index == parent {
            return None;
        }
        while node.record().parent != parent {
            node = self.at(node.record().parent);
        }
        (node.kind() != NodeKind::Attribute).then_some(node)
    }

    /// Returns the `xmlns` attributes of this element. [`Symbol::EMPTY`] is the default prefix.
    pub(crate) fn namespace_declarations(self) -> impl Iterator<Item = (Symbol, Namespace)> + 'd {
        let own =
            if self.is_element() { self.document.tree.declarations_of(self.index) } else { &[] };
        own.iter().map(|it| (it.prefix, it.namespace))
    }

    /// Returns the declarations on the node and its ancestors, nearest first. For an embedded
    /// document, those around it are included.
    pub(super) fn visible_declarations(self) -> impl Iterator<Item = (Symbol, Namespace)> + 'd {
        let tree = &*self.document.tree;
        let hidden =
            if self.document.sees_outer_namespaces { u32::MAX } else { self.document.container };
        successors(Some(self.index), |&index| {
            (index != 0).then(|| tree.records[index as usize].parent)
        })
        .take_while(move |&index| index != hidden)
        .filter(|&index| tree.records[index as usize].kind() == NodeKind::Element)
        .flat_map(|index| tree.declarations_of(index))
        .map(|it| (it.prefix, it.namespace))
    }

    /// Returns the namespace that a prefix has here. The empty prefix always has one, which may be
    /// [`Namespace::NONE`].
    pub(crate) fn lookup_prefix(self, prefix: &str) -> Option<Namespace> {
        let declared =
            self.visible_declarations().find(|it| self.document.tree.text_of(it.0) == prefix);
        // XML 1.1 undeclares a prefix by binding it to no namespace.
        declared.map(|it| it.1).filter(|&it| it != Namespace::NONE).or(match prefix {
            "" => Some(Namespace::NONE),
            "xml" => Some(Namespace::XML),
            _ => None,
        })
    }

    /// Returns every prefix in scope, nearest first, ending with `xml`.
    pub(crate) fn namespaces_in_scope(self) -> Vec<(Symbol, Namespace)> {
        let mut seen = foldhash::HashSet::default();
        self.visible_declarations()
            .chain([(Symbol::XML, Namespace::XML)])
            .filter(|&(prefix, namespace)| seen.insert(prefix) && namespace != Namespace::NONE)
            .collect()
    }
}

/// The children of one node, from some point on.
#[derive(Clone)]
pub(crate) struct Siblings<'d> {
    next: Node<'d>,
    /// The tree's records, up to the end of the parent.
    records: &'d [NodeRecord],
    /// The white space around an embedded document is not part of it.
    skips_text: bool,
}

impl<'d> Siblings<'d> {
    #[inline]
    fn new(parent: Node<'d>, indexes: Range<u32>) -> Self {
        Self {
            next: parent.at(indexes.start),
            records: &parent.document.tree.records[..indexes.end as usize],
            skips_text: parent.index == parent.document.container,
        }
    }

    #[inline]
    fn next_where(&mut self, is_wanted: impl Fn(NodeRecord) -> bool) -> Option<Node<'d>> {
        while let Some(&record) = self.records.get(self.next.index as usize) {
            let node = self.next;
            self.next.index = if record.is_element() { record.extent } else { node.index + 1 };
            if is_wanted(record) {
                return Some(node);
            }
        }
        None
    }
}

impl<'d> Iterator for Siblings<'d> {
    type Item = Node<'d>;

    #[inline]
    fn next(&mut self) -> Option<Node<'d>> {
        let skips_text = self.skips_text;
        self.next_where(|it| !(it.is(NodeKind::Attribute) || skips_text && it.is(NodeKind::Text)))
    }
}

impl PartialEq for Node<'_> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.index == other.index && std::ptr::eq(self.document, other.document)
    }
}

impl Eq for Node<'_> {}

impl Hash for Node<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        std::ptr::hash(self.document, state);
        self.index.hash(state);
    }
}

impl Ord for Node<'_> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        if std::ptr::eq(self.document, other.document) {
            self.index.cmp(&other.index)
        } else {
            self.document.order(other.document)
        }
    }
}

impl PartialOrd for Node<'_> {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl std::fmt::Debug for Node<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:?} {} at {:?}", self.kind(), self.name(), self.location())
    }
}
