//! Items: the members of sequences.

use std::borrow::Cow;
use std::sync::Arc;

use super::atomic::Atomic;
use super::collections::{ArrayItem, MapItem};
use super::function::FunctionItem;
use super::text::Text;
use crate::util::limits::{XPATH_SEQUENCE_ITEMS, XPATH_VALUE_NESTING};
use crate::xml::NodeKind;
use crate::xpath::{ErrorCode, EvalError, EvalResult, NodeRef};

#[derive(Clone)]
pub(crate) enum Item<'d> {
    Node(NodeRef<'d>),
    Atomic(Atomic<'d>),
    Function(Arc<FunctionItem<'d>>),
    Map(Arc<MapItem<'d>>),
    Array(Arc<ArrayItem<'d>>),
}

/// How large a value is. A part that is shared counts each time, so the size also bounds the work
/// of visiting the whole value.
#[derive(Clone, Copy, Default)]
pub(crate) struct Extent {
    /// The number of items, where a long string counts as several.
    pub(crate) size: usize,
    /// How many maps, arrays and functions there are inside one another.
    depth: usize,
}

impl Extent {
    pub(crate) fn flat(size: usize) -> Self {
        Self { size, depth: 0 }
    }

    #[inline]
    pub(crate) fn and(self, other: Self) -> Self {
        Self { size: self.size.saturating_add(other.size), depth: self.depth.max(other.depth) }
    }

    /// Returns the extent of an item that contains values of these extents.
    pub(crate) fn around(parts: impl IntoIterator<Item = Self>) -> EvalResult<Self> {
        let Self { size, depth } = parts.into_iter().fold(Self::flat(1), Self::and);
        if depth >= XPATH_VALUE_NESTING {
            return Err(EvalError::TooDeep.into());
        }
        Self { size, depth: depth + 1 }.checked()
    }

    #[inline]
    pub(crate) fn checked(self) -> EvalResult<Self> {
        if self.size > XPATH_SEQUENCE_ITEMS {
            Err(EvalError::TooManyItems.into())
        } else {
            Ok(self)
        }
    }
}

impl<'d> Item<'d> {
    #[inline]
    pub(crate) fn as_node(&self) -> Option<NodeRef<'d>> {
        if let Self::Node(node) = self { Some(*node) } else { None }
    }

    #[inline]
    pub(crate) fn as_atomic(&self) -> Option<&Atomic<'d>> {
        if let Self::Atomic(value) = self { Some(value) } else { None }
    }

    /// Returns what `string()` makes of the item.
    pub(crate) fn string(&self) -> EvalResult<Cow<'d, str>> {
        match self {
            Self::Node(node) => Ok(node.text()),
            Self::Atomic(value) => Ok(value.to_text().to_cow()),
            other => ErrorCode::FOTY0014.fail(format!("{} has no string value", other.describe())),
        }
    }

    /// Returns the number of arguments that the item takes, if it can be called.
    pub(crate) fn arity(&self) -> Option<usize> {
        match self {
            Self::Function(function) => Some(function.signature.parameters.len()),
            Self::Map(_) | Self::Array(_) => Some(1),
            Self::Node(_) | Self::Atomic(_) => None,
        }
    }

    #[inline]
    pub(crate) fn extent(&self) -> Extent {
        match self {
            Self::Atomic(Atomic::Text(Text::Shared(text), _)) => Extent::flat(1 + text.len() / 64),
            Self::Atomic(Atomic::Binary(octets, _)) => Extent::flat(1 + octets.len() / 64),
            Self::Atomic(Atomic::Decimal(number, _)) => Extent::flat(1 + number.heap_bytes() / 32),
            Self::Node(_) | Self::Atomic(_) => Extent::flat(1),
            Self::Function(function) => function.extent,
            Self::Map(map) => map.extent,
            Self::Array(array) => array.extent,
        }
    }

    /// Returns the item as a message shows it.
    pub(crate) fn describe(&self) -> String {
        match self {
            Self::Node(node) => match node.node().map(|it| it.kind()) {
                Some(NodeKind::Element) => format!("the element `{}`", node.qualified_name()),
                Some(NodeKind::Attribute) => format!("the attribute `{}`", node.qualified_name()),
                Some(NodeKind::Root) => "a document node".into(),
                Some(NodeKind::Text) => "a text node".into(),
                Some(NodeKind::Comment) => "a comment".into(),
                Some(NodeKind::ProcessingInstruction) => "a processing instruction".into(),
                None => "a namespace node".into(),
            },
            Self::Atomic(value) => value.describe(),
            Self::Function(_) => "a function".into(),
            Self::Map(_) => "a map".into(),
            Self::Array(_) => "an array".into(),
        }
    }
}

impl<'d> From<Atomic<'d>> for Item<'d> {
    #[inline]
    fn from(value: Atomic<'d>) -> Self {
        Self::Atomic(value)
    }
}

impl<'d> From<NodeRef<'d>> for Item<'d> {
    #[inline]
    fn from(node: NodeRef<'d>) -> Self {
        Self::Node(node)
    }
}
