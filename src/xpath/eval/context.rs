//! The dynamic context of an evaluation, and the meter that holds it to the limits.

use std::borrow::Cow;
use std::cell::Cell;

use super::host::{Bindings, BoundVariable, Host, ItemFocus};
use crate::util::limits::{STACK_BYTES, XPATH_CALL_DEPTH, XPATH_VALUE_BYTES};
use crate::xml::{Node, NodeKind};
use crate::xpath::syntax::operation::BindingId;
use crate::xpath::{
    Declarations, Environment, ErrorCode, EvalError, EvalResult, Item, NodeRef, Value,
};

/// How many nodes are visited between two looks at the clock.
const WORK_BETWEEN_POLLS: usize = 1 << 14;

/// The context node, position and size. If the context item is not a node, `item` is a
/// [placeholder](NodeRef::placeholder) and the evaluator has the item. An absent focus has the
/// position 0.
#[derive(Clone, Copy)]
pub(crate) struct Focus<'d> {
    pub(crate) item: NodeRef<'d>,
    pub(crate) position: usize,
    pub(crate) size: usize,
}

impl<'d> Focus<'d> {
    #[inline]
    pub(crate) fn on(item: NodeRef<'d>) -> Self {
        Self { item, position: 1, size: 1 }
    }
}

/// What the evaluations of one thread have used so far.
#[derive(Default)]
pub(crate) struct Meter {
    work: Cell<usize>,
    /// The bytes of the strings that calls in progress have made.
    held: Cell<usize>,
    /// How many indexes for `key()` are being built, one inside the other.
    pub(crate) key_depth: Cell<usize>,
    pub(crate) memo: crate::xpath::index::names::ThreadMemo,
    call_depth: Cell<usize>,
    /// The address on the stack at which the outermost call began.
    stack_base: Cell<usize>,
}

impl Meter {
    #[inline]
    pub(crate) fn count(&self, work: usize) {
        self.work.set(self.work.get() + work);
    }
}

/// The dynamic context of an expression.
#[derive(Clone, Copy)]
pub(crate) struct Evaluator<'e, 'd> {
    pub(crate) environment: &'e Environment<'d>,
    pub(crate) declarations: &'e Declarations<'d>,
    pub(crate) meter: &'e Meter,
    /// The node at which the whole expression is evaluated.
    pub(crate) current: NodeRef<'d>,
    pub(crate) host: &'e dyn Host<'d>,
    /// The element above which the tree is hidden, if there is one.
    pub(crate) top: Option<Node<'d>>,
    pub(super) bindings: Option<&'e Bindings<'e, 'd>>,
    /// The context item, whenever the focus holds a placeholder.
    pub(super) context_item: Option<&'e Item<'d>>,
    /// The value of `current()`, if the host gave a focus in place of `current`.
    pub(super) current_item: Option<Option<&'e Item<'d>>>,
}

impl<'e, 'd> Evaluator<'e, 'd> {
    #[inline]
    pub(crate) fn new(
        environment: &'e Environment<'d>,
        declarations: &'e Declarations<'d>,
        host: &'e dyn Host<'d>,
        meter: &'e Meter,
        current: NodeRef<'d>,
    ) -> Self {
        Self {
            environment,
            declarations,
            meter,
            current,
            host,
            top: None,
            bindings: None,
            context_item: None,
            current_item: None,
        }
    }

    #[inline]
    pub(crate) fn with_host<'x>(&self, host: &'x dyn Host<'d>) -> Evaluator<'x, 'd>
    where
        'e: 'x,
    {
        Evaluator { host, ..*self }
    }

    #[inline]
    pub(crate) fn at(&self, current: NodeRef<'d>) -> Self {
        Self { current, current_item: None, ..*self }
    }

    /// Returns an evaluator for which an element has no parent, nodes have the types that the host
    /// says, and there are no comments and processing instructions (XML Schema 1.1, 3.13.4.1).
    pub(crate) fn within(&self, element: Node<'d>) -> Self {
        Self { top: Some(element), ..*self }
    }

    /// Returns the evaluator and the focus for an item.
    #[inline]
    pub(crate) fn focused<'x>(&self, focus: ItemFocus<'x, 'd>) -> (Evaluator<'x, 'd>, Focus<'d>)
    where
        'e: 'x,
    {
        let item = focus.item.and_then(Item::as_node).unwrap_or(self.current.placeholder());
        let position = if focus.item.is_some() { focus.position } else { 0 };
        (
            Evaluator { context_item: focus.item, ..*self },
            Focus { item, position, size: focus.size },
        )
    }

    /// Like [`Self::focused`], for a whole expression. The item also becomes `current()`.
    #[inline]
    pub(crate) fn entered<'x>(&self, outer: ItemFocus<'x, 'd>) -> (Evaluator<'x, 'd>, Focus<'d>)
    where
        'e: 'x,
    {
        let (evaluator, focus) = self.focused(outer);
        let current = outer.item.and_then(Item::as_node).unwrap_or(self.current);
        (Evaluator { current, current_item: Some(outer.item), ..evaluator }, focus)
    }

    #[inline]
    pub(crate) fn context_item(&self, focus: Focus<'d>) -> EvalResult<Item<'d>> {
        if focus.item.is_placeholder() {
            self.context_item.cloned().ok_or_else(absent_focus)
        } else {
            Ok(focus.item.into())
        }
    }

    /// Returns the error for a step that was taken from something other than a node.
    #[cold]
    pub(crate) fn not_a_node(&self) -> Box<EvalError> {
        self.context_item.map_or_else(absent_focus, |item| {
            ErrorCode::XPTY0020
                .error(format!("a step needs a node, but the context item is {}", item.describe()))
        })
    }

    /// Returns what `root()` returns.
    #[inline]
    pub(crate) fn root_of(&self, node: NodeRef<'d>) -> Node<'d> {
        self.top.filter(|&top| NodeRef::from(top).covers(node)).unwrap_or(node.document().root())
    }

    /// Returns the document node at which an absolute path starts.
    #[inline]
    pub(crate) fn document_node(&self, node: NodeRef<'d>) -> EvalResult<Node<'d>> {
        match self.root_of(node) {
            _ if node.is_placeholder() => Err(self.not_a_node()),
            root if root.kind() == NodeKind::Root => Ok(root),
            _ => ErrorCode::XPDY0050
                .fail("a path starts with `/`, but the tree has no document node"),
        }
    }

    #[inline]
    pub(super) fn bound(&self, id: BindingId) -> EvalResult<&'e BoundVariable<'d>> {
        let mut scopes = std::iter::successors(self.bindings, |it| it.outer);
        let found = scopes.find_map(|scope| scope.variables.iter().find(|it| it.id == id));
        found.ok_or_else(|| ErrorCode::XPST0008.error("a variable was read outside its scope"))
    }

    #[inline]
    pub(super) fn binding(&self, id: BindingId) -> EvalResult<&'e Value<'d>> {
        self.bound(id)?.value.as_ref().map_err(Clone::clone)
    }

    /// Counts work, and fails if the time is up.
    #[inline]
    pub(crate) fn spend(&self, work: usize) -> EvalResult<()> {
        self.meter.count(work);
        if self.meter.work.get() < WORK_BETWEEN_POLLS {
            return Ok(());
        }
        self.meter.work.set(0);
        if self.environment.deadline.has_passed() { Err(EvalError::Timeout.into()) } else { Ok(()) }
    }

    /// Runs work that may recurse, unless the recursion is already too deep. The stack is measured
    /// too, because one call can nest expressions deeply.
    pub(crate) fn nested<T>(&self, work: impl FnOnce() -> EvalResult<T>) -> EvalResult<T> {
        let depth = self.meter.call_depth.get();
        let here = std::ptr::from_ref(&depth).addr();
        if depth == 0 {
            self.meter.stack_base.set(here);
        }
        if depth == XPATH_CALL_DEPTH
            || here.abs_diff(self.meter.stack_base.get()) > STACK_BYTES / 8 * 5
        {
            return Err(EvalError::TooManyCalls.into());
        }
        self.spend(4)?;
        self.meter.call_depth.set(depth + 1);
        let result = work();
        self.meter.call_depth.set(depth);
        result
    }

    /// Counts a string that stays alive until the enclosing [`Self::released`] ends.
    #[inline]
    pub(crate) fn hold(&self, bytes: usize) -> EvalResult<()> {
        self.meter.held.set(self.meter.held.get() + bytes);
        if self.meter.held.get() > XPATH_VALUE_BYTES {
            Err(EvalError::TooLarge.into())
        } else {
            Ok(())
        }
    }

    #[inline]
    pub(crate) fn released<T>(&self, work: impl FnOnce() -> T) -> T {
        let held = self.meter.held.get();
        let result = work();
        self.meter.held.set(held);
        result
    }

    /// Returns a node's string-value, and counts the work.
    #[inline]
    pub(crate) fn text(&self, item: NodeRef<'d>) -> EvalResult<Cow<'d, str>> {
        let text = item.text();
        self.spend(item.weight() + text.len() / 64)?;
        Ok(text)
    }
}

#[cold]
pub(crate) fn absent_focus() -> Box<EvalError> {
    ErrorCode::XPDY0002.error("there is no context item here")
}
