//! The values of expressions, and of variables.

pub(super) mod node_ref;
pub(super) mod node_set;
pub(super) mod number;

use std::borrow::Cow;

use crate::util::limits::XPATH_VALUE_BYTES;
use crate::xpath::eval::EvalResult;
use crate::xpath::index::cache::fresh_id;
use crate::xpath::{EvalError, NodeSet, Type, Variable, VariableScope};

#[derive(Clone)]
pub(crate) enum Value<'d> {
    Nodes(NodeSet<'d>),
    Boolean(bool),
    Number(f64),
    String(Cow<'d, str>),
}

impl Value<'_> {
    pub(crate) fn value_type(&self) -> Type {
        match self {
            Self::Nodes(_) => Type::Nodes,
            Self::Boolean(_) => Type::Boolean,
            Self::Number(_) => Type::Number,
            Self::String(_) => Type::String,
        }
    }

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
    pub(crate) fn own_bytes(&self) -> usize {
        match self {
            Self::Nodes(nodes) => nodes.own_bytes(),
            Self::String(Cow::Owned(text)) => text.len(),
            _ => 0,
        }
    }
}

/// The values of the variables in scope, each in the slot that its [`Variable`] names.
#[derive(Clone, Default)]
pub(crate) struct Variables<'d> {
    globals: Vec<Value<'d>>,
    locals: Vec<Value<'d>>,
    global_bytes: usize,
    local_bytes: usize,
    /// Tells one set of global variables from another, in caches.
    pub(crate) id: u64,
}

impl<'d> Variables<'d> {
    /// Fills the next slot for variables with this lifespan.
    pub(crate) fn push(&mut self, lifespan: VariableScope, value: Value<'d>) -> EvalResult<()> {
        if lifespan == VariableScope::Document && self.id == 0 {
            self.id = fresh_id();
        }
        if self.global_bytes + self.local_bytes + value.own_bytes() > XPATH_VALUE_BYTES {
            return Err(EvalError::TooLarge.into());
        }
        let (values, bytes) = match lifespan {
            VariableScope::Rule => (&mut self.locals, &mut self.local_bytes),
            _ => (&mut self.globals, &mut self.global_bytes),
        };
        *bytes += value.own_bytes();
        values.push(match value {
            Value::Nodes(nodes) if nodes.is_large() => Value::Nodes(nodes.shared()),
            other => other,
        });
        Ok(())
    }

    pub(crate) fn clear_locals(&mut self) {
        self.locals.clear();
        self.local_bytes = 0;
    }

    /// A slot that the host did not fill is a error of smlif's, not of the rules.
    #[inline]
    pub(crate) fn get(&self, variable: &Variable) -> EvalResult<&Value<'d>> {
        let values =
            if variable.lifespan == VariableScope::Rule { &self.locals } else { &self.globals };
        let missing =
            || EvalError::Dynamic("a variable was read before it had a value".into()).into();
        values.get(variable.slot).ok_or_else(missing)
    }
}
