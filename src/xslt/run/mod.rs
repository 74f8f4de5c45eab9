//! Holds the values of variables, and answers the XPath engine's calls.
//!
//! Every variable is evaluated when it is first read. Real rules rely on that: they define
//! variables that would fail on the documents for which they are not needed.

mod accumulators;
mod construction;
mod execute;
mod grouping;
mod output;
mod templates;

use std::cell::{Cell, OnceCell};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use output::{Output, OutputKind};

use super::exslt;
use super::instruction::{
    Binding, BindingSource, Block, Callee, ContextFunction, DeclaredType, LocatedExpression,
    Stylesheet,
};
use crate::diagnostic::text::quote;
use crate::util::limits::XPATH_VALUE_BYTES;
use crate::xml::{Name, Node};
use crate::xpath::{
    Atomic, ErrorCode, EvalError, EvalResult, Evaluator, Host, HostFunction, Item, ItemFocus,
    NodeRef, NodeSet, Sequence, Value, Variable, VariableScope, fresh_id,
};

/// The state that all threads share while a stylesheet is applied to one document or element.
pub(crate) struct Transformation<'t, 'd> {
    stylesheet: &'t Stylesheet<'d>,
    /// The context item of the global variables.
    origin: NodeRef<'d>,
    globals: Box<[OnceLock<GlobalResult<'d>>]>,
    global_bytes: AtomicUsize,
    id: OnceLock<u64>,
    accumulated: accumulators::AccumulatedValues<'d>,
}

/// A global variable's error is kept with its site, so that it is not evaluated again.
type GlobalResult<'d> = Result<Value<'d>, (Box<EvalError>, Option<Node<'d>>)>;

/// Where the error that is being returned arose. XPath's errors have no location of their own.
#[derive(Default)]
pub(crate) struct ErrorSite<'d> {
    /// The innermost attribute or element that was being evaluated.
    node: Cell<Option<Node<'d>>>,
    is_in_global: Cell<bool>,
}

impl<'d> ErrorSite<'d> {
    /// Returns the site, and whether a global variable failed. Both are then forgotten.
    pub(crate) fn take(&self) -> (Option<Node<'d>>, bool) {
        (self.node.take(), self.is_in_global.take())
    }

    #[inline]
    fn mark<T>(&self, result: EvalResult<T>, node: Node<'d>) -> EvalResult<T> {
        result.inspect_err(|_| self.node.set(self.node.get().or(Some(node))))
    }
}

impl<'t, 'd> Transformation<'t, 'd> {
    pub(crate) fn new(stylesheet: &'t Stylesheet<'d>, origin: NodeRef<'d>) -> Self {
        let globals = stylesheet.globals.iter().map(|_| OnceLock::new()).collect();
        Self {
            stylesheet,
            origin,
            globals,
            global_bytes: 0.into(),
            id: OnceLock::new(),
            accumulated: Default::default(),
        }
    }
}

/// The context item, position and size.
#[derive(Clone)]
enum Focus<'d> {
    Absent,
    /// A node at position 1 of 1, for which the engine has a faster entry.
    Node(NodeRef<'d>),
    Item {
        item: Item<'d>,
        position: usize,
        size: usize,
    },
}

impl<'d> Focus<'d> {
    fn item(&self) -> EvalResult<Item<'d>> {
        match self {
            Self::Absent => Err(error("XPDY0002", "there is no context item here")),
            Self::Node(node) => Ok(Item::Node(*node)),
            Self::Item { item, .. } => Ok(item.clone()),
        }
    }
}

/// The parts of XSLT's dynamic context that templates inherit and functions do not.
#[derive(Clone, Copy)]
struct InstructionState<'f, 'd> {
    group: Option<&'f grouping::Group<'d>>,
    /// The substrings that `regex-group()` returns.
    captures: &'f [&'f str],
    mode: Name,
    /// The index of the template rule that is running.
    template_rule: Option<usize>,
    tunnel: &'f [(Name, Value<'d>)],
}

impl InstructionState<'_, '_> {
    const INITIAL: Self =
        Self { group: None, captures: &[], mode: Name::NONE, template_rule: None, tunnel: &[] };
}

/// The variables of one block, with the focus at which they are evaluated.
pub(crate) struct Frame<'f, 'd> {
    transformation: &'f Transformation<'f, 'd>,
    error_site: &'f ErrorSite<'d>,
    /// The frame that has the lower slots.
    parent: Option<&'f Frame<'f, 'd>>,
    first_slot: usize,
    bindings: &'f [Binding<'d>],
    values: &'f [OnceCell<Value<'d>>],
    bytes: Cell<usize>,
    focus: Focus<'d>,
    state: InstructionState<'f, 'd>,
}

impl<'f, 'd> Frame<'f, 'd> {
    /// Returns a frame for a host's local variables. `values` has an empty cell for each binding.
    #[inline]
    pub(crate) fn new(
        transformation: &'f Transformation<'f, 'd>,
        error_site: &'f ErrorSite<'d>,
        context: NodeRef<'d>,
        bindings: &'f [Binding<'d>],
        values: &'f [OnceCell<Value<'d>>],
    ) -> Self {
        Self {
            transformation,
            error_site,
            parent: None,
            first_slot: 0,
            bindings,
            values,
            bytes: 0.into(),
            focus: Focus::Node(context),
            state: InstructionState::INITIAL,
        }
    }

    /// Runs a block, and returns the text that it produces.
    pub(crate) fn text_of(
        &self,
        block: &Block<'d>,
        evaluator: &Evaluator<'_, 'd>,
    ) -> EvalResult<String> {
        let mut output = Output::new(OutputKind::Document);
        self.execute(block, evaluator, &mut output)?;
        Ok(output.into_tree()?.root().text().into_owned())
    }

    /// Returns a frame without variables of its own, which sees this one's.
    fn inner(&'f self, focus: Focus<'d>, state: InstructionState<'f, 'd>) -> Self {
        Self { parent: Some(self), first_slot: usize::MAX, ..self.detached(focus, state) }
    }

    /// Returns a frame that sees only the global variables.
    fn detached(&self, focus: Focus<'d>, state: InstructionState<'f, 'd>) -> Self {
        Self {
            focus,
            state,
            ..Self::new(self.transformation, self.error_site, self.transformation.origin, &[], &[])
        }
    }

    fn evaluate(
        &self,
        select: &LocatedExpression<'d>,
        evaluator: &Evaluator<'_, 'd>,
    ) -> EvalResult<Value<'d>> {
        let (evaluator, expression) = (evaluator.with_host(self), &*select.expression);
        let result = match &self.focus {
            Focus::Absent => evaluator.evaluate_at(expression, ItemFocus::ABSENT),
            Focus::Node(node) => evaluator.at(*node).evaluate(expression),
            &Focus::Item { ref item, position, size } => {
                evaluator.evaluate_at(expression, ItemFocus { item: Some(item), position, size })
            }
        };
        self.error_site.mark(result, select.attribute)
    }

    fn sequence(
        &self,
        select: &LocatedExpression<'d>,
        evaluator: &Evaluator<'_, 'd>,
    ) -> EvalResult<Sequence<'d>> {
        self.evaluate(select, evaluator).map(Sequence::from)
    }

    fn convert(
        &self,
        value: Value<'d>,
        to: Option<&DeclaredType<'d>>,
        evaluator: &Evaluator<'_, 'd>,
    ) -> EvalResult<Value<'d>> {
        let Some(declared) = to else { return Ok(value) };
        let converted = evaluator.convert(value.into(), &declared.sequence_type);
        self.error_site.mark(converted, declared.attribute).map(Value::Sequence)
    }

    /// Runs a block for its items, and converts them to a declared type.
    fn typed_result(
        &self,
        block: &Block<'d>,
        to: Option<&DeclaredType<'d>>,
        evaluator: &Evaluator<'_, 'd>,
    ) -> EvalResult<Value<'d>> {
        let mut output = Output::for_type(to);
        self.execute(block, evaluator, &mut output)?;
        self.convert(Value::Sequence(output.finish(evaluator)?), to, evaluator)
    }

    fn value_of_binding(
        &self,
        binding: &Binding<'d>,
        evaluator: &Evaluator<'_, 'd>,
    ) -> EvalResult<Value<'d>> {
        let declared = binding.declared_type.as_ref();
        let value = match &binding.source {
            BindingSource::Select(select) => self.evaluate(select, evaluator)?,
            BindingSource::Content(block) if declared.is_some() => {
                return self.typed_result(block, declared, evaluator);
            }
            BindingSource::Content(block) => {
                let mut output = Output::new(OutputKind::Document);
                self.execute(block, evaluator, &mut output)?;
                Value::Sequence(output.finish(evaluator)?)
            }
            BindingSource::String(text) => Value::String(text.clone().into()),
            BindingSource::Untyped(text) => Value::Sequence(Atomic::untyped(text.clone()).into()),
            BindingSource::Element => Value::Nodes(NodeSet::of(Some(binding.element.into()))),
            BindingSource::Required => {
                let message =
                    format!("the required parameter {} has no value", quote(binding.name.local()));
                return Err(error("XTDE0050", message));
            }
        };
        self.convert(value, declared, evaluator)
    }

    /// Evaluates a variable for keeping, and counts its memory.
    fn bind(&self, binding: &Binding<'d>, evaluator: &Evaluator<'_, 'd>) -> EvalResult<Value<'d>> {
        let result =
            evaluator.nested(|| self.value_of_binding(binding, evaluator)).and_then(|value| {
                self.bytes.set(self.bytes.get() + value.own_bytes());
                let total = self.bytes.get() + self.transformation.global_bytes.load(Relaxed);
                if total > XPATH_VALUE_BYTES {
                    Err(EvalError::TooLarge.into())
                } else {
                    Ok(value.shared())
                }
            });
        self.error_site.mark(result, binding.element)
    }

    /// Returns a local variable, after evaluating it if necessary.
    #[inline]
    pub(crate) fn local(
        &self,
        slot: usize,
        evaluator: &Evaluator<'_, 'd>,
    ) -> EvalResult<&Value<'d>> {
        let mut frame = self;
        while slot < frame.first_slot {
            frame = frame.parent.ok_or_else(unbound)?;
        }
        let index = slot - frame.first_slot;
        let cell = frame.values.get(index).ok_or_else(unbound)?;
        if let Some(value) = cell.get() {
            return Ok(value);
        }
        let value = frame.bind(frame.bindings.get(index).ok_or_else(unbound)?, evaluator)?;
        Ok(cell.get_or_init(|| value))
    }

    /// Returns a global variable, after evaluating it if necessary. No thread waits for another,
    /// because an evaluation may parse a file and so run other tasks of the pool.
    pub(crate) fn global(
        &self,
        slot: usize,
        evaluator: &Evaluator<'_, 'd>,
    ) -> EvalResult<&'f Value<'d>> {
        let transformation = self.transformation;
        let cell = transformation.globals.get(slot).ok_or_else(unbound)?;
        let result = cell.get().unwrap_or_else(|| {
            let frame =
                self.detached(Focus::Node(transformation.origin), InstructionState::INITIAL);
            let result = frame.bind(&transformation.stylesheet.globals[slot], evaluator);
            let result = result.map_err(|error| (error, self.error_site.node.take()));
            cell.get_or_init(|| {
                transformation.global_bytes.fetch_add(frame.bytes.get(), Relaxed);
                result
            })
        });
        result.as_ref().map_err(|(error, site)| {
            self.error_site.node.set(*site);
            self.error_site.is_in_global.set(true);
            error.clone()
        })
    }

    fn context_function(
        &self,
        function: ContextFunction,
        arguments: &[Value<'d>],
        evaluator: &Evaluator<'_, 'd>,
        focus: ItemFocus<'_, 'd>,
    ) -> EvalResult<Sequence<'d>> {
        let argument = || {
            let sequence = arguments.first().cloned().map(Sequence::from).unwrap_or_default();
            sequence.get(0).map_or(Ok("".into()), |item| item.string())
        };
        let group = self.state.group;
        Ok(match function {
            ContextFunction::CurrentGroup => group.map(|it| it.items.clone()).unwrap_or_default(),
            ContextFunction::CurrentGroupingKey => {
                group.and_then(|it| it.key.clone()).map(Sequence::from).unwrap_or_default()
            }
            ContextFunction::RegexGroup => {
                let capture =
                    argument()?.parse().ok().and_then(|it: usize| self.state.captures.get(it));
                Atomic::string(capture.copied().unwrap_or("").to_owned()).into()
            }
            ContextFunction::AccumulatorBefore => {
                self.accumulator(&argument()?, false, evaluator, focus)?
            }
            ContextFunction::AccumulatorAfter => {
                self.accumulator(&argument()?, true, evaluator, focus)?
            }
        })
    }
}

impl<'d> Host<'d> for Frame<'_, 'd> {
    #[inline]
    fn variable(
        &self,
        variable: &Variable,
        evaluator: &Evaluator<'_, 'd>,
    ) -> EvalResult<&Value<'d>> {
        match variable.scope {
            VariableScope::Rule => self.local(variable.slot, evaluator),
            _ => self.global(variable.slot, evaluator),
        }
    }

    fn globals_id(&self) -> u64 {
        *self.transformation.id.get_or_init(fresh_id)
    }

    fn call(
        &self,
        id: usize,
        arguments: Vec<Value<'d>>,
        evaluator: &Evaluator<'_, 'd>,
        focus: ItemFocus<'_, 'd>,
    ) -> EvalResult<Value<'d>> {
        match Callee::of(id).ok_or_else(unbound)? {
            Callee::Context(function) => {
                self.context_function(function, &arguments, evaluator, focus).map(Value::Sequence)
            }
            Callee::Exslt(index) => exslt::call(index, &arguments, evaluator),
            Callee::Function(index) => {
                self.call_function(index, arguments, Focus::Absent, evaluator)
            }
            Callee::KeyBody(index) => {
                let focus = focus.item.map_or(Focus::Absent, |it| Focus::Item {
                    item: it.clone(),
                    position: 1,
                    size: 1,
                });
                self.call_function(index, arguments, focus, evaluator)
            }
        }
    }

    fn function(&self, name: Name, arity: usize) -> Option<HostFunction> {
        self.transformation.stylesheet.functions.get(&(name, arity)).copied()
    }
}

pub(super) fn error(code: &'static str, message: impl Into<String>) -> Box<EvalError> {
    EvalError::new(ErrorCode::named(code), message.into())
}

/// The compiler assigns every slot and index, so this error shows a bug in smlif.
fn unbound() -> Box<EvalError> {
    error("XPST0008", "a variable or function was used before it was defined")
}
