//! The values of expressions, and of variables.

pub(super) mod arithmetic;
pub(super) mod atomic;
pub(super) mod cast;
pub(super) mod collation;
pub(super) mod collections;
pub(super) mod function;
pub(super) mod item;
pub(super) mod node_ref;
pub(super) mod node_set;
pub(super) mod number;
pub(super) mod order;
pub(super) mod sequence;
pub(super) mod text;

use std::borrow::Cow;

use crate::util::limits::XPATH_VALUE_BYTES;
use crate::xpath::EvalResult;
use crate::xpath::index::cache::fresh_id;
use crate::xpath::{
    EvalError, Evaluator, Host, Item, NodeSet, Sequence, Type, Variable, VariableScope,
};

#[derive(Clone)]
pub(crate) enum Value<'d> {
    Nodes(NodeSet<'d>),
    Boolean(bool),
    Number(f64),
    String(Cow<'d, str>),
    Sequence(Sequence<'d>),
}

impl<'d> Value<'d> {
    /// Returns a sequence as a value of the static type that it is known to have.
    #[inline]
    pub(crate) fn of_type(sequence: Sequence<'d>, known: Type) -> Self {
        match known {
            Type::Nodes => Self::Nodes(sequence.into_node_set().unwrap_or_default()),
            _ => Self::Sequence(sequence),
        }
    }

    #[inline]
    pub(crate) fn to_sequence(&self) -> Sequence<'d> {
        match self {
            Self::Sequence(sequence) => sequence.clone(),
            Self::String(Cow::Owned(text)) => {
                atomic::Atomic::string(text::Text::Shared(text.as_str().into())).into()
            }
            other => other.clone().into(),
        }
    }

    /// Returns the same value, in a form that is cheap to clone and can have indexes.
    #[inline]
    pub(crate) fn shared(self) -> Self {
        match self {
            Self::Nodes(nodes) if nodes.is_large() => Self::Nodes(nodes.shared()),
            Self::Sequence(sequence) => Self::Sequence(sequence.shared()),
            other => other,
        }
    }

    pub(crate) fn extent(&self) -> item::Extent {
        match self {
            Self::Sequence(sequence) => sequence.extent(),
            other => item::Extent::flat(1 + other.own_bytes() / 64),
        }
    }
    pub(crate) fn value_type(&self) -> Type {
        match self {
            Self::Nodes(_) => Type::Nodes,
            Self::Boolean(_) => Type::Boolean,
            Self::Number(_) => Type::Number,
            Self::String(_) => Type::String,
            Self::Sequence(_) => Type::Sequence,
        }
    }

    pub(crate) fn boolean(&self) -> bool {
        match self {
            Self::Nodes(nodes) => !nodes.is_empty(),
            Self::Boolean(boolean) => *boolean,
            Self::Number(number) => *number != 0.0 && !number.is_nan(),
            Self::String(text) => !text.is_empty(),
            Self::Sequence(sequence) => sequence.effective_boolean().unwrap_or(true),
        }
    }

    pub(crate) fn number(&self) -> f64 {
        match self {
            Self::Boolean(boolean) => f64::from(*boolean),
            Self::Number(number) => *number,
            Self::Sequence(sequence)
                if let Some(number) = sequence.atomics().next().and_then(|it| it.to_f64()) =>
            {
                number
            }
            _ => number::parse(&self.string()),
        }
    }

    pub(crate) fn string(&self) -> Cow<'_, str> {
        match self {
            Self::Nodes(nodes) => nodes.first().map(|item| item.text()).unwrap_or_default(),
            Self::Boolean(boolean) => if *boolean { "true" } else { "false" }.into(),
            Self::Number(number) => number::format(*number).into(),
            Self::String(text) => Cow::Borrowed(text),
            Self::Sequence(sequence) => match sequence.single() {
                Some(Item::Atomic(value)) => value.text(),
                _ => sequence.get(0).and_then(|first| first.string().ok()).unwrap_or_default(),
            },
        }
    }

    /// Returns the memory that the value takes beyond what documents and caches hold anyway.
    pub(crate) fn own_bytes(&self) -> usize {
        match self {
            Self::Nodes(nodes) => nodes.own_bytes(),
            Self::String(Cow::Owned(text)) => text.len(),
            // Sequences share their items, so this is a low estimate that still stops runaway growth.
            Self::Sequence(sequence) => sequence.extent().size * 4,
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
    /// Identifies this set of global variables in caches.
    pub(crate) id: u64,
}

impl<'d> Variables<'d> {
    /// Fills the next slot for variables with this scope.
    pub(crate) fn push(&mut self, scope: VariableScope, value: Value<'d>) -> EvalResult<()> {
        if scope == VariableScope::Document && self.id == 0 {
            self.id = fresh_id();
        }
        if self.global_bytes + self.local_bytes + value.own_bytes() > XPATH_VALUE_BYTES {
            return Err(EvalError::TooLarge.into());
        }
        let (values, bytes) = match scope {
            VariableScope::Rule => (&mut self.locals, &mut self.local_bytes),
            _ => (&mut self.globals, &mut self.global_bytes),
        };
        *bytes += value.own_bytes();
        values.push(value.shared());
        Ok(())
    }

    pub(crate) fn clear_locals(&mut self) {
        self.locals.clear();
        self.local_bytes = 0;
    }
}

impl<'d> Host<'d> for Variables<'d> {
    fn globals_id(&self) -> u64 {
        self.id
    }

    /// A slot that the host did not fill is a bug in smlif, not in the rules.
    #[inline]
    fn variable(&self, variable: &Variable, _: &Evaluator<'_, 'd>) -> EvalResult<&Value<'d>> {
        let values =
            if variable.scope == VariableScope::Rule { &self.locals } else { &self.globals };
        let missing =
            || EvalError::Dynamic("a variable was read before it had a value".into()).into();
        values.get(variable.slot).ok_or_else(missing)
    }
}
