//! The values of expressions, and of variables.

use std::borrow::Cow;

use super::cache::fresh_id;
use super::evaluate::Outcome;
use super::{Fault, NodeSet, number};
use crate::limits::XPATH_VALUE_BYTES;

#[derive(Clone)]
pub(crate) enum Value<'d> {
    Nodes(NodeSet<'d>),
    Boolean(bool),
    Number(f64),
    String(Cow<'d, str>),
}

impl Value<'_> {
    pub(crate) fn boolean(&self) -> bool {
        match self {
            Self::Nodes(nodes) => !nodes.is_empty(),
            Self::Boolean(boolean) => *boolean,
            Self::Number(number) => *number != 0.0 && !number.is_nan(),
            Self::String(text) => !text.is_empty(),
        }
    }

    pub(crate) fn number(&self) -> f64 {
        match self {
            Self::Boolean(boolean) => f64::from(*boolean),
            Self::Number(number) => *number,
            _ => number::parse(&self.string()),
        }
    }

    pub(crate) fn string(&self) -> Cow<'_, str> {
        match self {
            Self::Nodes(nodes) => nodes.first().map(|item| item.text()).unwrap_or_default(),
            Self::Boolean(boolean) => if *boolean { "true" } else { "false" }.into(),
            Self::Number(number) => number::format(*number).into(),
            Self::String(text) => Cow::Borrowed(text),
        }
    }

    /// The memory that it takes beyond what documents and caches hold anyway.
    pub(super) fn own_bytes(&self) -> usize {
        match self {
            Self::Nodes(nodes) => nodes.own_bytes(),
            Self::String(Cow::Owned(text)) => text.len(),
            _ => 0,
        }
    }
}

/// The values of the variables in scope, as a stack: a [`Variable`](super::Variable)'s slot is its
/// place here.
#[derive(Clone, Default)]
pub(crate) struct Variables<'d> {
    /// Each value, with the bytes that it and those below it take.
    values: Vec<(Value<'d>, usize)>,
    /// Tells one set of global variables from another, in caches.
    pub(super) id: u64,
}

impl<'d> Variables<'d> {
    pub(crate) const EMPTY: Self = Self { values: Vec::new(), id: 0 };

    pub(crate) fn push_global(&mut self, value: Value<'d>) -> Outcome<()> {
        if self.id == 0 {
            self.id = fresh_id();
        }
        self.push(value)
    }

    pub(crate) fn push(&mut self, value: Value<'d>) -> Outcome<()> {
        let bytes = self.values.last().map_or(0, |&(_, below)| below) + value.own_bytes();
        if bytes > XPATH_VALUE_BYTES {
            return Err(Fault::TooLarge.into());
        }
        let value = match value {
            Value::Nodes(nodes) if nodes.is_heavy() => Value::Nodes(nodes.shared()),
            other => other,
        };
        self.values.push((value, bytes));
        Ok(())
    }

    pub(crate) fn len(&self) -> usize {
        self.values.len()
    }

    pub(crate) fn truncate(&mut self, length: usize) {
        self.values.truncate(length);
    }

    /// A slot that the host did not fill is a fault of smlif's, not of the rules.
    #[inline]
    pub(super) fn get(&self, slot: usize) -> Outcome<&Value<'d>> {
        let missing = || Fault::Dynamic("a variable was read before it had a value".into()).into();
        self.values.get(slot).map(|(value, _)| value).ok_or_else(missing)
    }
}
