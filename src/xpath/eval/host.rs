//! What the host of an expression supplies while it is evaluated: variables, functions and types.

use crate::xml::{Name, Node};
use crate::xpath::syntax::operation::BindingId;
use crate::xpath::{EvalError, EvalResult, Evaluator, Item, Sequence, Type, Value, Variable};

pub(crate) trait Host<'d> {
    /// Returns the value of a variable, which the host may compute on first use.
    fn variable(
        &self,
        variable: &Variable,
        evaluator: &Evaluator<'_, 'd>,
    ) -> EvalResult<&Value<'d>>;

    /// Returns a number from [`fresh_id`](crate::xpath::fresh_id) that identifies the values of the
    /// variables with [`VariableScope::Document`](crate::xpath::VariableScope), for caches.
    fn globals_id(&self) -> u64 {
        0
    }

    /// Calls the function that has this [`HostFunction::id`].
    fn call(
        &self,
        _id: usize,
        _arguments: Vec<Value<'d>>,
        _evaluator: &Evaluator<'_, 'd>,
        _focus: ItemFocus<'_, 'd>,
    ) -> EvalResult<Value<'d>> {
        Err(EvalError::Dynamic("a function was called where it is not defined".into()).into())
    }

    /// Finds a function whose name is computed at run time.
    fn function(&self, _name: Name, _arity: usize) -> Option<HostFunction> {
        None
    }

    /// Returns the typed value of a node, or `None` if it is untyped. The evaluator asks only
    /// after [`Evaluator::within`].
    fn typed_value(&self, _node: Node<'d>) -> Option<EvalResult<Sequence<'d>>> {
        None
    }

    /// Returns whether a node's type is the named one or is derived from it.
    fn has_type(&self, _node: Node<'d>, _name: Name) -> bool {
        false
    }
}

/// A function that the host implements.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct HostFunction {
    pub(crate) id: usize,
    pub(crate) result: Type,
    /// Whether the result depends only on the arguments and on the document's global variables.
    pub(crate) is_pure: bool,
}

impl HostFunction {
    /// Returns the function as XPath 3.1 sees it, where `Type::Number` would mean an integer.
    pub(crate) fn for_sequences(self) -> Self {
        if self.result == Type::Number { Self { result: Type::Sequence, ..self } } else { self }
    }
}

/// The context item, position and size.
#[derive(Clone, Copy)]
pub(crate) struct ItemFocus<'i, 'd> {
    pub(crate) item: Option<&'i Item<'d>>,
    pub(crate) position: usize,
    pub(crate) size: usize,
}

impl ItemFocus<'_, '_> {
    pub(crate) const ABSENT: Self = Self { item: None, position: 0, size: 0 };
}

/// A variable that an expression declares itself. An error is kept until the variable is read.
#[derive(Clone)]
pub(crate) struct BoundVariable<'d> {
    pub(crate) id: BindingId,
    pub(crate) value: EvalResult<Value<'d>>,
}

/// The innermost such variables, linked to those around them.
pub(crate) struct Bindings<'e, 'd> {
    pub(crate) variables: &'e [BoundVariable<'d>],
    pub(crate) outer: Option<&'e Bindings<'e, 'd>>,
}

/// The host as an inline function sees it: local variables have the values that they had where
/// the function was made.
pub(super) struct Closure<'e, 'd> {
    pub(super) variables: &'e [(Variable, EvalResult<Value<'d>>)],
    pub(super) host: &'e dyn Host<'d>,
}

impl<'d> Host<'d> for Closure<'_, 'd> {
    fn variable(
        &self,
        variable: &Variable,
        evaluator: &Evaluator<'_, 'd>,
    ) -> EvalResult<&Value<'d>> {
        match self.variables.iter().find(|(it, _)| it == variable) {
            Some((_, value)) => value.as_ref().map_err(Clone::clone),
            None => self.host.variable(variable, &evaluator.with_host(self.host)),
        }
    }

    fn globals_id(&self) -> u64 {
        self.host.globals_id()
    }

    fn call(
        &self,
        id: usize,
        arguments: Vec<Value<'d>>,
        evaluator: &Evaluator<'_, 'd>,
        focus: ItemFocus<'_, 'd>,
    ) -> EvalResult<Value<'d>> {
        self.host.call(id, arguments, &evaluator.with_host(self.host), focus)
    }

    fn function(&self, name: Name, arity: usize) -> Option<HostFunction> {
        self.host.function(name, arity)
    }

    fn typed_value(&self, node: Node<'d>) -> Option<EvalResult<Sequence<'d>>> {
        self.host.typed_value(node)
    }

    fn has_type(&self, node: Node<'d>, name: Name) -> bool {
        self.host.has_type(node, name)
    }
}
