//! Sequences, which are the values of XPath 3.1. One of no or one item allocates nothing.

use std::ops::Range;
use std::sync::Arc;

use super::atomic::Atomic;
use super::item::{Extent, Item};
use super::node_set::NodeList;
use crate::datatypes::{AtomicType, ExactDecimal};
use crate::xpath::index::typed::ListIndex;
use crate::xpath::{ErrorCode, EvalResult, NodeRef, NodeSet, Value};

#[derive(Clone, Default)]
pub(crate) struct Sequence<'d>(Storage<'d>);

/// The last three variants have at least two items.
#[derive(Clone, Default)]
enum Storage<'d> {
    #[default]
    Empty,
    One(Item<'d>),
    List(Arc<ItemList<'d>>),
    /// Distinct nodes in document order. As a node-set they keep their indexes.
    Nodes(NodeSet<'d>),
    Integers {
        first: ExactDecimal,
        count: usize,
    },
}

pub(crate) struct ItemList<'d> {
    pub(crate) items: Vec<Item<'d>>,
    extent: Extent,
    is_atomic: bool,
    pub(crate) index: ListIndex<'d>,
}

impl<'d> Sequence<'d> {
    /// Returns `count` consecutive integers.
    pub(crate) fn integers(first: ExactDecimal, count: usize) -> Self {
        match count {
            0 => Self::default(),
            1 => Atomic::Decimal(first, AtomicType::Integer).into(),
            _ => Self(Storage::Integers { first, count }),
        }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        match &self.0 {
            Storage::Empty => 0,
            Storage::One(_) => 1,
            Storage::List(list) => list.items.len(),
            Storage::Nodes(nodes) => nodes.len(),
            Storage::Integers { count, .. } => *count,
        }
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        matches!(self.0, Storage::Empty)
    }

    #[inline]
    pub(crate) fn get(&self, index: usize) -> Option<Item<'d>> {
        match &self.0 {
            Storage::Empty => None,
            Storage::One(item) => (index == 0).then(|| item.clone()),
            Storage::List(list) => list.items.get(index).cloned(),
            Storage::Nodes(nodes) => nodes.get(index).map(Item::Node),
            Storage::Integers { first, count } => {
                let number = first.add(&(index as i64).into()).filter(|_| index < *count)?;
                Some(Atomic::Decimal(number, AtomicType::Integer).into())
            }
        }
    }

    #[inline]
    pub(crate) fn iter(&self) -> impl DoubleEndedIterator<Item = Item<'d>> + Clone + '_ {
        (0..self.len()).filter_map(|index| self.get(index))
    }

    /// Returns whether all items are atomic values.
    #[inline]
    pub(crate) fn is_atomic(&self) -> bool {
        match &self.0 {
            Storage::Empty | Storage::Integers { .. } | Storage::One(Item::Atomic(_)) => true,
            Storage::List(list) => list.is_atomic,
            Storage::One(_) | Storage::Nodes(_) => false,
        }
    }

    /// Returns the atomic values among the items.
    pub(crate) fn atomics(&self) -> impl Iterator<Item = Atomic<'d>> + '_ {
        self.iter()
            .filter_map(|item| if let Item::Atomic(value) = item { Some(value) } else { None })
    }

    /// Returns the item if there is exactly one.
    #[inline]
    pub(crate) fn single(&self) -> Option<&Item<'d>> {
        if let Storage::One(item) = &self.0 { Some(item) } else { None }
    }

    #[inline]
    pub(crate) fn into_single(self) -> Result<Item<'d>, Self> {
        if let Storage::One(item) = self.0 { Ok(item) } else { Err(self) }
    }

    /// Returns the index that a number would have, if this is a range of integers.
    pub(crate) fn index_in_range(&self, number: &ExactDecimal) -> Option<i128> {
        let Storage::Integers { first, .. } = &self.0 else { return None };
        number.add(&first.negated()).map(|it| it.saturating_i128())
    }

    pub(crate) fn as_list(&self) -> Option<&ItemList<'d>> {
        if let Storage::List(list) = &self.0 { Some(list) } else { None }
    }

    /// Returns the items if they are known to be several nodes in document order.
    pub(crate) fn as_node_set(&self) -> Option<&NodeSet<'d>> {
        if let Storage::Nodes(nodes) = &self.0 { Some(nodes) } else { None }
    }

    /// Returns the distinct nodes, or the first item that is not a node.
    #[inline]
    pub(crate) fn into_node_set(self) -> Result<NodeSet<'d>, Item<'d>> {
        match self.0 {
            Storage::Nodes(nodes) => Ok(nodes),
            Storage::One(Item::Node(node)) => Ok(NodeSet::of(Some(node))),
            _ => self
                .iter()
                .map(|item| item.as_node().ok_or(item))
                .collect::<Result<NodeList<'d>, _>>()
                .map(NodeSet::gather),
        }
    }

    /// Returns the items in a range of indexes, which is cut to the length.
    pub(crate) fn slice(&self, range: Range<usize>) -> Self {
        let range = range.start..range.end.min(self.len());
        match &self.0 {
            _ if range.is_empty() => Self::default(),
            _ if range.len() == self.len() => self.clone(),
            Storage::Integers { first, .. }
                if let Some(first) = first.add(&(range.start as i64).into()) =>
            {
                Self::integers(first, range.len())
            }
            _ => range.filter_map(|index| self.get(index)).collect(),
        }
    }

    /// Returns the effective boolean value (XPath 3.1, 2.4.3).
    #[inline]
    pub(crate) fn effective_boolean(&self) -> EvalResult<bool> {
        match &self.0 {
            Storage::Empty => Ok(false),
            Storage::Nodes(_) | Storage::One(Item::Node(_)) => Ok(true),
            Storage::One(Item::Atomic(Atomic::Boolean(truth))) => Ok(*truth),
            Storage::One(Item::Atomic(Atomic::Text(text, _))) => Ok(!text.is_empty()),
            Storage::One(Item::Atomic(Atomic::Decimal(number, _))) => Ok(!number.is_zero()),
            Storage::One(Item::Atomic(value)) if value.is_numeric() => {
                Ok(value.to_f64() != Some(0.0) && !value.is_nan())
            }
            Storage::List(list) if matches!(list.items.first(), Some(Item::Node(_))) => Ok(true),
            _ => ErrorCode::FORG0006.fail(format!("{} is neither true nor false", self.describe())),
        }
    }

    /// Returns the same sequence, in a form that is cheap to clone and can have indexes.
    pub(crate) fn shared(self) -> Self {
        match self.0 {
            Storage::Nodes(nodes) if nodes.len() > 3 || nodes.is_large() => {
                Self(Storage::Nodes(nodes.shared()))
            }
            _ => self,
        }
    }

    #[inline]
    pub(crate) fn extent(&self) -> Extent {
        match &self.0 {
            Storage::One(item) => item.extent(),
            Storage::List(list) => list.extent,
            _ => Extent::flat(self.len()),
        }
    }

    /// Returns the sequence as a message shows it.
    pub(crate) fn describe(&self) -> String {
        match (self.get(0), self.len()) {
            (None, _) => "an empty sequence".into(),
            (Some(only), 1) => only.describe(),
            (Some(first), count) => {
                format!("a sequence of {count} items that starts with {}", first.describe())
            }
        }
    }
}

impl<'d> From<Item<'d>> for Sequence<'d> {
    #[inline]
    fn from(item: Item<'d>) -> Self {
        Self(Storage::One(item))
    }
}

impl<'d> From<Atomic<'d>> for Sequence<'d> {
    #[inline]
    fn from(value: Atomic<'d>) -> Self {
        Item::Atomic(value).into()
    }
}

impl<'d> From<NodeRef<'d>> for Sequence<'d> {
    #[inline]
    fn from(node: NodeRef<'d>) -> Self {
        Item::Node(node).into()
    }
}

impl From<bool> for Sequence<'_> {
    #[inline]
    fn from(truth: bool) -> Self {
        Atomic::Boolean(truth).into()
    }
}

impl<'d, T: Into<Sequence<'d>>> From<Option<T>> for Sequence<'d> {
    #[inline]
    fn from(value: Option<T>) -> Self {
        value.map(Into::into).unwrap_or_default()
    }
}

impl<'d> From<NodeSet<'d>> for Sequence<'d> {
    #[inline]
    fn from(nodes: NodeSet<'d>) -> Self {
        if nodes.len() > 1 { Self(Storage::Nodes(nodes.ordered())) } else { nodes.get(0).into() }
    }
}

impl<'d> From<Value<'d>> for Sequence<'d> {
    #[inline]
    fn from(value: Value<'d>) -> Self {
        match value {
            Value::Sequence(sequence) => sequence,
            Value::Nodes(nodes) => nodes.into(),
            Value::Boolean(truth) => truth.into(),
            Value::Number(number) => Atomic::Double(number).into(),
            Value::String(text) => Atomic::string(text).into(),
        }
    }
}

impl<'d> From<Vec<Item<'d>>> for Sequence<'d> {
    fn from(mut items: Vec<Item<'d>>) -> Self {
        if items.len() <= 1 {
            return items.pop().into();
        }
        if items.is_sorted_by(|a, b| matches!((a, b), (Item::Node(a), Item::Node(b)) if a < b)) {
            return NodeSet::gather(items.iter().filter_map(Item::as_node).collect()).into();
        }
        let extent = items.iter().map(Item::extent).fold(Extent::default(), Extent::and);
        let is_atomic = items.iter().all(|it| it.as_atomic().is_some());
        Self(Storage::List(Arc::new(ItemList {
            items,
            extent,
            is_atomic,
            index: ListIndex::default(),
        })))
    }
}

impl<'d, T: Into<Item<'d>>> FromIterator<T> for Sequence<'d> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        let mut items = items.into_iter().map(Into::into);
        let Some(first) = items.next() else { return Self::default() };
        match items.next() {
            None => first.into(),
            Some(second) => Vec::from_iter([first, second].into_iter().chain(items)).into(),
        }
    }
}

/// Concatenates sequences, and fails before the result is past the limit.
#[derive(Default)]
pub(crate) struct SequenceBuilder<'d> {
    /// The only part so far, which is kept whole in case no other follows.
    only: Sequence<'d>,
    items: Vec<Item<'d>>,
    extent: Extent,
}

impl<'d> SequenceBuilder<'d> {
    #[inline]
    pub(crate) fn add(&mut self, part: impl Into<Sequence<'d>>) -> EvalResult<()> {
        let part = part.into();
        self.extent = self.extent.and(part.extent()).checked()?;
        if self.items.is_empty() && self.only.is_empty() {
            self.only = part;
        } else if !part.is_empty() {
            if self.items.is_empty() {
                self.items.extend(std::mem::take(&mut self.only).iter());
            }
            match part.into_single() {
                Ok(item) => self.items.push(item),
                Err(part) => self.items.extend(part.iter()),
            }
        }
        Ok(())
    }

    #[inline]
    pub(crate) fn finish(self) -> Sequence<'d> {
        if self.items.is_empty() { self.only } else { self.items.into() }
    }
}
