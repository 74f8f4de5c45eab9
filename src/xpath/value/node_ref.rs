//! A member of a node-set: a node of the tree, or a namespace node, which the tree does not store.

use std::borrow::Cow;
use std::cmp::Ordering;

use crate::xml::{Document, Namespace, Node, NodeKind, Symbol};

/// A reference to a node. Two are equal if they are the same node, and they sort in document order.
#[derive(Clone, Copy)]
pub(crate) struct NodeRef<'d> {
    document: &'d Document,
    number: u32,
    /// For a namespace node, its position among those of its element, counted from 1. Otherwise 0.
    namespace: u32,
}

impl<'d> From<Node<'d>> for NodeRef<'d> {
    #[inline]
    fn from(node: Node<'d>) -> Self {
        Self { document: node.document(), number: node.number(), namespace: 0 }
    }
}

impl<'d> NodeRef<'d> {
    /// Returns a value that stands in a focus whose context item is not a node. It looks like a
    /// namespace node, so the fast paths pass it on to code that checks for it.
    #[inline]
    pub(crate) fn placeholder(self) -> Self {
        Self { namespace: u32::MAX, ..self }
    }

    #[inline]
    pub(crate) fn is_placeholder(self) -> bool {
        self.namespace == u32::MAX
    }

    /// Returns whether the other is this node, or is somewhere inside it.
    #[inline]
    pub(crate) fn covers(self, other: Self) -> bool {
        self.shares_document(other) && (self.number..self.end_number()).contains(&other.number)
    }

    pub(crate) fn local_name(self) -> &'d str {
        self.node().map_or_else(
            || self.binding().map_or("", |(prefix, _)| prefix.as_str()),
            Node::local_name,
        )
    }

    pub(crate) fn namespace_uri(self) -> &'d str {
        self.node().map_or("", Node::namespace_uri)
    }

    /// Returns the node itself, or the element of a namespace node.
    #[inline]
    pub(crate) fn owner(self) -> Node<'d> {
        self.document.node(self.number)
    }

    /// Returns the node of the tree, or `None` for a namespace node.
    #[inline]
    pub(crate) fn node(self) -> Option<Node<'d>> {
        (self.namespace == 0).then(|| self.owner())
    }

    /// Returns the prefix and the namespace of a namespace node.
    pub(crate) fn binding(self) -> Option<(Symbol, Namespace)> {
        let index = self.namespace.checked_sub(1)?;
        self.owner().namespaces_in_scope().into_iter().rev().nth(index as usize)
    }

    /// Returns an element's namespace nodes, each with its prefix.
    pub(crate) fn namespaces(element: Node<'d>) -> impl Iterator<Item = (Self, Symbol)> {
        let bindings = element.namespaces_in_scope().into_iter().rev().zip(1..);
        bindings.map(move |((prefix, _), namespace)| (Self { namespace, ..element.into() }, prefix))
    }

    #[inline]
    pub(crate) fn document(self) -> &'d Document {
        self.document
    }

    /// Returns the string-value.
    #[inline]
    pub(crate) fn text(self) -> Cow<'d, str> {
        match self.node() {
            Some(node) => node.text(),
            None => Cow::Borrowed(self.binding().map_or("", |(_, uri)| uri.as_str())),
        }
    }

    pub(crate) fn qualified_name(self) -> Cow<'d, str> {
        self.node().map_or_else(|| self.local_name().into(), Node::qualified_name)
    }

    #[inline]
    pub(crate) fn parent(self) -> Option<Node<'d>> {
        self.node().map_or(Some(self.owner()), Node::parent)
    }

    /// Returns the node if it can have siblings, which attributes and namespace nodes cannot.
    #[inline]
    pub(crate) fn as_child(self) -> Option<Node<'d>> {
        self.node().filter(|node| node.kind() != NodeKind::Attribute)
    }

    #[inline]
    pub(crate) fn number(self) -> u32 {
        self.number
    }

    /// Returns the number of the first stored node that is neither this one nor inside it.
    #[inline]
    pub(crate) fn end_number(self) -> u32 {
        self.node().map_or(self.number + 1, Node::end_number)
    }

    /// Returns the number of nodes in its subtree, itself included.
    #[inline]
    pub(crate) fn weight(self) -> usize {
        (self.end_number() - self.number) as usize
    }

    #[inline]
    pub(crate) fn shares_document(self, other: Self) -> bool {
        std::ptr::eq(self.document, other.document)
    }

    /// Returns whether the other is a descendant, or an attribute of this node or of a descendant.
    #[inline]
    pub(crate) fn contains(self, other: Self) -> bool {
        self.shares_document(other)
            && self.number < other.number
            && other.number < self.end_number()
    }

    /// Returns the result of `generate-id()`. For a parsed document it is the same in every run.
    pub(crate) fn identifier(self) -> String {
        let Self { number, namespace, .. } = self;
        let document = match (self.document.model_index(), self.document.serial()) {
            (Some(index), _) => format!("m{index}"),
            (None, Some(serial)) => format!("t{serial}"),
            (None, None) => {
                self.document.source().name().bytes().map(|byte| format!("{byte:02X}")).collect()
            }
        };
        match namespace {
            0 => format!("d{document}n{number}"),
            _ => format!("d{document}n{number}s{namespace}"),
        }
    }
}

impl PartialEq for NodeRef<'_> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other) == Ordering::Equal
    }
}

impl Eq for NodeRef<'_> {}

impl Ord for NodeRef<'_> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        if std::ptr::eq(self.document, other.document) {
            (self.number, self.namespace).cmp(&(other.number, other.namespace))
        } else {
            self.owner().cmp(&other.owner())
        }
    }
}

impl PartialOrd for NodeRef<'_> {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
