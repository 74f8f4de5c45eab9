//! A handle on a node, and navigation from it.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::iter::successors;

use super::tree::NodeRecord;
use super::{Document, Name, Namespace, NodeKind, Symbol};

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
        let record = self.record();
        match record.kind() {
            NodeKind::Root | NodeKind::Element => record.extent,
            _ => self.index + 1,
        }
    }

    /// Whether this is an attribute or white space of the element around an embedded document.
    #[inline]
    pub(super) fn belongs_to_container(self) -> bool {
        let record = self.record();
        record.parent == self.document.container
            && matches!(record.kind(), NodeKind::Attribute | NodeKind::Text)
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
        self.kind() == NodeKind::Element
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

    /// Returns XPath's string-value. It allocates only to join several text nodes.
    #[inline]
    pub(crate) fn text(self) -> Cow<'d, str> {
        if !matches!(self.record().kind(), NodeKind::Root | NodeKind::Element) {
            return Cow::Borrowed(self.value());
        }
        let mut pieces =
            self.descendants().filter(|node| node.kind() == NodeKind::Text).map(Node::value);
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
    pub(crate) fn attributes(self) -> impl Iterator<Item = Self> + Clone {
        let end = if self.is_element() { self.subtree_end() } else { 0 };
        (self.index + 1..end)
            .map(move |index| self.at(index))
            .take_while(|node| node.record().kind() == NodeKind::Attribute)
    }

    #[inline]
    pub(crate) fn attribute(self, name: Name) -> Option<Self> {
        self.attributes().find(|attribute| attribute.record().name() == name)
    }

    /// Returns the attribute in no namespace with this name. This is slower than
    /// [`Self::attribute`].
    pub(crate) fn plain_attribute(self, local: &str) -> Option<Self> {
        self.attributes().find(|attribute| {
            let name = attribute.record().name();
            name.namespace() == Namespace::NONE && attribute.local_name() == local
        })
    }

    #[inline]
    pub(crate) fn children(self) -> Siblings<'d> {
        Siblings { next: self.at(self.index + 1), end: self.subtree_end() }
    }

    #[inline]
    pub(crate) fn child_elements(self) -> impl Iterator<Item = Self> + Clone {
        self.children().filter(|child| child.record().kind() == NodeKind::Element)
    }

    /// Returns the descendants in document order, without the node itself and without attributes.
    #[inline]
    pub(crate) fn descendants(self) -> impl DoubleEndedIterator<Item = Self> + Clone {
        self.document
            .nodes(self.number() + 1..self.end_number())
            .filter(|node| node.record().kind() != NodeKind::Attribute)
    }

    #[inline]
    pub(crate) fn following_siblings(self) -> Siblings<'d> {
        let end = match self.parent() {
            Some(parent) if self.kind() != NodeKind::Attribute => parent.subtree_end(),
            _ => 0,
        };
        Siblings { next: self.at(self.subtree_end()), end }
    }

    /// Returns the earlier siblings, nearest first.
    pub(crate) fn preceding_siblings(self) -> impl Iterator<Item = Self> + Clone {
        successors(self.previous_sibling(), |node| node.previous_sibling())
            .filter(|node| !node.belongs_to_container())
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
    end: u32,
}

impl<'d> Iterator for Siblings<'d> {
    type Item = Node<'d>;

    #[inline]
    fn next(&mut self) -> Option<Node<'d>> {
        while self.next.index < self.end {
            let node = self.next;
            self.next.index = node.subtree_end();
            if node.record().kind() != NodeKind::Attribute && !node.belongs_to_container() {
                return Some(node);
            }
        }
        None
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
