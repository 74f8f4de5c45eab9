//! The thirteen axes, and node tests (XPath 1.0, 2.2 and 2.3).

use std::iter::{once, successors};
use std::ops::Range;

use crate::diagnostic::text::{nearest, quote};
use crate::xml::{Name, Namespace, Node, NodeKind, Symbol};
use crate::xpath::eval::{EvalResult, Evaluator, Sink};
use crate::xpath::syntax::ast::Predicate;
use crate::xpath::value::node_set::NodeList;
use crate::xpath::{NodeRef, SyntaxError};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Axis {
    Ancestor,
    AncestorOrSelf,
    Attribute,
    Child,
    Descendant,
    DescendantOrSelf,
    Following,
    FollowingSibling,
    Namespace,
    Parent,
    Preceding,
    PrecedingSibling,
    Itself,
    /// What `//@` selects: the attributes of a node and of its descendants. The optimiser makes it.
    AttributeWithin,
}

impl Axis {
    pub(crate) const NAMED: &[(&str, Self)] = &[
        ("ancestor", Self::Ancestor),
        ("ancestor-or-self", Self::AncestorOrSelf),
        ("attribute", Self::Attribute),
        ("child", Self::Child),
        ("descendant", Self::Descendant),
        ("descendant-or-self", Self::DescendantOrSelf),
        ("following", Self::Following),
        ("following-sibling", Self::FollowingSibling),
        ("namespace", Self::Namespace),
        ("parent", Self::Parent),
        ("preceding", Self::Preceding),
        ("preceding-sibling", Self::PrecedingSibling),
        ("self", Self::Itself),
    ];

    pub(crate) fn named(name: &str, span: Range<usize>) -> Result<Self, SyntaxError> {
        Self::NAMED.iter().find(|(it, _)| *it == name).map(|&(_, axis)| axis).ok_or_else(|| {
            SyntaxError::new(span, format!("there is no axis {}", quote(name)))
                .suggesting(nearest(name, Self::NAMED.iter().map(|(it, _)| *it)))
        })
    }

    pub(crate) fn is_reverse(self) -> bool {
        matches!(
            self,
            Self::Ancestor | Self::AncestorOrSelf | Self::Preceding | Self::PrecedingSibling
        )
    }

    /// Returns whether two different nodes can never reach the same node along this axis.
    pub(crate) fn is_narrow(self) -> bool {
        matches!(self, Self::Child | Self::Attribute | Self::Itself)
    }

    pub(crate) fn is_downward(self) -> bool {
        self.is_narrow()
            || matches!(self, Self::Descendant | Self::DescendantOrSelf | Self::AttributeWithin)
    }

    #[inline]
    pub(crate) fn principal_kind(self) -> NodeKind {
        if matches!(self, Self::Attribute | Self::AttributeWithin) {
            NodeKind::Attribute
        } else {
            NodeKind::Element
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum NodeTest {
    Name(Name),
    /// `prefix:*`
    InNamespace(Namespace),
    /// `*`
    AnyName,
    Node,
    Text,
    Comment,
    Instruction(Option<Name>),
    /// `*:local`. This test and those below exist only in XPath 3.1.
    Local(Symbol),
    /// `element(name)`, `attribute(name)` or `document-node()`.
    Kind(NodeKind, Option<Name>),
    /// `element(name, type)` or `attribute(name, type)`. The evaluator checks the type.
    Annotated(NodeKind, Option<Name>, Name),
    /// `document-node(element(name))`
    Document(Option<Name>),
    NamespaceNode,
    /// A test for a type that no node has.
    Nothing,
}

impl NodeTest {
    #[inline(always)]
    pub(crate) fn accepts(self, node: Node<'_>, principal: NodeKind) -> bool {
        match self {
            Self::Name(name) => node.name() == name && node.kind() == principal,
            Self::AnyName => node.kind() == principal,
            Self::Node => true,
            _ => self.accepts_by_rarer_test(node, principal),
        }
    }

    fn accepts_by_rarer_test(self, node: Node<'_>, principal: NodeKind) -> bool {
        let is_named = |node: Node<'_>, name: Option<Name>| name.is_none_or(|it| node.name() == it);
        match self {
            Self::InNamespace(uri) => node.kind() == principal && node.name().namespace() == uri,
            Self::Text => node.kind() == NodeKind::Text,
            Self::Comment => node.kind() == NodeKind::Comment,
            Self::Instruction(target) => {
                node.kind() == NodeKind::ProcessingInstruction && is_named(node, target)
            }
            Self::Local(local) => node.kind() == principal && node.name().local_symbol() == local,
            Self::Kind(kind, name) | Self::Annotated(kind, name, _) => {
                node.kind() == kind && is_named(node, name)
            }
            Self::Document(name) if node.kind() == NodeKind::Root => {
                let mut content = node
                    .children()
                    .filter(|it| matches!(it.kind(), NodeKind::Element | NodeKind::Text));
                content.next().is_some_and(|it| it.is_element() && is_named(it, name))
                    && content.next().is_none()
            }
            _ => false,
        }
    }

    /// Applies a kind test to any node.
    pub(crate) fn matches(self, item: NodeRef<'_>) -> bool {
        item.node().map_or(matches!(self, Self::Node | Self::NamespaceNode), |it| {
            self.accepts(it, NodeKind::Element)
        })
    }

    /// Returns the name test that means the same on an axis, if there is one.
    pub(crate) fn simplified(self, axis: Axis) -> Self {
        match self {
            Self::Kind(kind, name) if kind == axis.principal_kind() && axis != Axis::Namespace => {
                name.map_or(Self::AnyName, Self::Name)
            }
            other => other,
        }
    }

    fn accepts_prefix(self, prefix: Symbol) -> bool {
        match self {
            Self::Name(name) => {
                name.namespace() == Namespace::NONE && name.local_symbol() == prefix
            }
            Self::Local(local) => local == prefix,
            Self::InNamespace(namespace) => namespace == Namespace::NONE,
            other => matches!(other, Self::AnyName | Self::Node | Self::NamespaceNode),
        }
    }
}

impl<'e, 'd> Evaluator<'e, 'd> {
    /// Passes the sink the nodes that satisfy the test and the predicates, in the order of the
    /// axis. Returns whether the sink asked to stop.
    #[inline]
    pub(crate) fn walk(
        &self,
        from: NodeRef<'d>,
        (axis, test): (Axis, NodeTest),
        predicates: &'e [Predicate],
        sink: Sink<'_, 'd>,
    ) -> EvalResult<bool> {
        match (axis, test, predicates, from.node()) {
            // `@name` is the commonest step by far.
            (Axis::Attribute, NodeTest::Name(name), [], Some(node)) => {
                node.attribute(name).map_or(Ok(false), |attribute| sink(attribute.into()))
            }
            _ if self.top.is_some() => self.walk_visible(from, (axis, test), predicates, sink),
            (
                Axis::Child | Axis::Descendant | Axis::AttributeWithin,
                NodeTest::Name(name),
                _,
                Some(node),
            ) => self.walk_to_name(node, (axis, name), predicates, sink),
            (Axis::DescendantOrSelf, NodeTest::Name(name), _, Some(node))
                if node.name() != name =>
            {
                self.walk_to_name(node, (Axis::Descendant, name), predicates, sink)
            }
            _ => self.walk_any_axis(from, (axis, test), predicates, sink),
        }
    }

    /// Walks down to the nodes with a name, which is what most steps do.
    fn walk_to_name(
        &self,
        from: Node<'d>,
        (axis, name): (Axis, Name),
        predicates: &'e [Predicate],
        sink: Sink<'_, 'd>,
    ) -> EvalResult<bool> {
        /// Among more descendants with the name, children are quicker to find by walking.
        const FEW: usize = 8;
        let kind = axis.principal_kind();
        if let Some(index) = self.name_index(from.into()) {
            let named = index.inside(from, name);
            if named.len() == 0 {
                return Ok(false);
            }
            if axis != Axis::Child || named.len() <= FEW {
                self.meter.count(named.len());
                let found = named.filter(|it| {
                    it.kind() == kind && (axis != Axis::Child || it.parent() == Some(from))
                });
                return self.select(found.map(NodeRef::from), predicates, sink);
            }
        }
        self.meter.count(NodeRef::from(from).weight() / 4);
        if axis == Axis::Child {
            self.select(from.children_named(name).map(NodeRef::from), predicates, sink)
        } else {
            self.select(from.inner_nodes_named(kind, name).map(NodeRef::from), predicates, sink)
        }
    }

    /// Walks the part of the tree that [`Self::within`] leaves visible.
    fn walk_visible(
        &self,
        from: NodeRef<'d>,
        (axis, test): (Axis, NodeTest),
        predicates: &'e [Predicate],
        sink: Sink<'_, 'd>,
    ) -> EvalResult<bool> {
        let top = NodeRef::from(self.root_of(from));
        let mut found = NodeList::new();
        self.walk_any_axis(from, (axis, test), &[], &mut |item| {
            let is_hidden =
                matches!(item.owner().kind(), NodeKind::Comment | NodeKind::ProcessingInstruction);
            if top.covers(item) && !is_hidden && self.has_annotation(item, test) {
                found.push(item);
            }
            // No axis comes back into the visible tree once it has left it.
            Ok(!top.covers(item))
        })?;
        self.select(found.into_iter(), predicates, sink)
    }

    fn walk_any_axis(
        &self,
        from: NodeRef<'d>,
        (axis, test): (Axis, NodeTest),
        predicates: &'e [Predicate],
        sink: Sink<'_, 'd>,
    ) -> EvalResult<bool> {
        let principal = axis.principal_kind();
        // Nodes that fail the test count as work too.
        let accepted = |node: Node<'d>| {
            self.meter.count(1);
            test.accepts(node, principal).then(|| NodeRef::from(node))
        };
        macro_rules! along {
            ($nodes:expr) => {
                self.select($nodes.filter_map(accepted), predicates, sink)
            };
        }
        let ancestors = || successors(from.parent(), |node| node.parent());
        let is_child = |node: &Node<'d>| node.kind() != NodeKind::Attribute;
        let document = from.document();
        match (axis, from.node()) {
            (_, None) if from.is_placeholder() => Err(self.not_a_node()),
            (Axis::Attribute, Some(node)) => along!(node.attributes()),
            (Axis::AttributeWithin, Some(node)) => along!(
                document.nodes(node.number() + 1..node.end_number()).filter(|it| !is_child(it))
            ),
            (Axis::Child, Some(node)) => along!(node.children()),
            (Axis::Itself, Some(node)) => along!(once(node)),
            (Axis::Parent, _) => along!(from.parent().into_iter()),
            (Axis::Descendant, Some(node)) => along!(node.descendants()),
            (Axis::DescendantOrSelf, Some(node)) => along!(once(node).chain(node.descendants())),
            (Axis::Ancestor, _) => along!(ancestors()),
            (Axis::AncestorOrSelf, Some(node)) => along!(once(node).chain(ancestors())),
            (Axis::FollowingSibling, Some(node)) => along!(node.following_siblings()),
            (Axis::PrecedingSibling, Some(node)) if is_child(&node) => {
                along!(node.preceding_siblings())
            }
            (Axis::Following, _) => {
                let rest = from.end_number()..document.root().end_number();
                along!(document.nodes(rest).filter(is_child))
            }
            (Axis::Preceding, _) => {
                let before = document.nodes(0..from.number()).rev().filter(is_child);
                along!(before.filter(|node| node.end_number() <= from.number()))
            }
            (Axis::Namespace, Some(node)) if node.is_element() => {
                let found = NodeRef::namespaces(node).filter(|&(_, prefix)| {
                    self.meter.count(1);
                    test.accepts_prefix(prefix)
                });
                self.select(found.map(|(item, _)| item), predicates, sink)
            }
            (Axis::Itself | Axis::DescendantOrSelf | Axis::AncestorOrSelf, None) => {
                let itself = matches!(test, NodeTest::Node | NodeTest::NamespaceNode)
                    .then_some(from)
                    .into_iter();
                let above = ancestors().filter(|_| axis == Axis::AncestorOrSelf);
                self.select(itself.chain(above.filter_map(accepted)), predicates, sink)
            }
            _ => Ok(false),
        }
    }
}
