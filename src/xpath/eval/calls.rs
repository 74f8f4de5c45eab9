//! Calls of functions, and the items that can be called: functions, maps and arrays.

use std::sync::Arc;

use smallvec::SmallVec;

use super::host::{Bindings, BoundVariable, Closure, ItemFocus};
use super::operations::require_nodes;
use super::{Evaluator, Focus};
use crate::datatypes::AtomicType;
use crate::diagnostic::text::count;
use crate::regex::XPathRegex;
use crate::xpath::eval::axis::NodeTest;
use crate::xpath::functions::v3::{Builtin, Call, DefaultArgument};
use crate::xpath::index::expr_id::Derived;
use crate::xpath::syntax::ast::Expr;
use crate::xpath::syntax::operation::{BindingId, InlineFunction, NamedFunction};
use crate::xpath::syntax::sequence_type::{FunctionType, ItemType, SequenceType};
use crate::xpath::value::atomic::QName;
use crate::xpath::value::collections::MapItem;
use crate::xpath::value::function::{FunctionBody, FunctionItem};
use crate::xpath::value::sequence::SequenceBuilder;
use crate::xpath::{
    Atomic, ErrorCode, EvalResult, HostFunction, Item, NodeRef, NodeSet, Sequence, Site, Value,
};

type Arguments<'d> = SmallVec<[Sequence<'d>; 3]>;

impl<'e, 'd> Evaluator<'e, 'd> {
    pub(super) fn call_statically(
        &self,
        builtin: &Builtin,
        (site, regex): (Option<Site>, &Derived<Arc<XPathRegex>>),
        operands: &'e [Expr],
        focus: Focus<'d>,
    ) -> EvalResult<Sequence<'d>> {
        let mut arguments = Arguments::new();
        for (index, operand) in operands.iter().enumerate() {
            let role = || format!("argument {} of `{}()`", index + 1, builtin.name);
            arguments.push(self.convert_for(
                self.sequence(operand, focus)?,
                builtin.parameter(index),
                &role,
            )?);
        }
        (builtin.body)(&Call {
            evaluator: self,
            arguments: &arguments,
            focus,
            site,
            literals: Some((operands, regex)),
        })
    }

    pub(super) fn call_host_statically(
        &self,
        function: HostFunction,
        operands: &'e [Expr],
        focus: Focus<'d>,
    ) -> EvalResult<Value<'d>> {
        let arguments =
            operands.iter().map(|it| self.value(it, focus)).collect::<EvalResult<_>>()?;
        self.call_host(function, arguments, focus)
    }

    fn call_host(
        &self,
        function: HostFunction,
        arguments: Vec<Value<'d>>,
        focus: Focus<'d>,
    ) -> EvalResult<Value<'d>> {
        let node = Item::Node(focus.item);
        let item = if focus.item.is_placeholder() { self.context_item } else { Some(&node) };
        let focus = ItemFocus { item, position: focus.position, size: focus.size };
        self.released(|| {
            self.hold(arguments.iter().map(Value::own_bytes).sum::<usize>() / 64)?;
            self.nested(|| self.host.call(function.id, arguments, self, focus))
        })
    }

    /// Returns a named function as an item.
    pub(crate) fn named_function(
        &self,
        function: NamedFunction,
        name: Arc<QName>,
        arity: usize,
        focus: Focus<'d>,
    ) -> EvalResult<Item<'d>> {
        let any_nodes = ItemType::Node(NodeTest::Node).many();
        let (parameters, result) = match function {
            NamedFunction::Builtin(builtin, _) => (
                (0..arity).map(|it| builtin.parameter(it).clone()).collect(),
                builtin.result.clone(),
            ),
            NamedFunction::Constructor(cast) => {
                (vec![ItemType::Atomic(AtomicType::Any).optional()], cast.target.result_type())
            }
            NamedFunction::Host(_) => (vec![SequenceType::ANY; arity], SequenceType::ANY),
            NamedFunction::Extension(_) => (vec![any_nodes.clone()], any_nodes),
        };
        let item = (focus.position > 0).then(|| self.context_item(focus)).transpose()?;
        let body =
            FunctionBody::Named { function, item, position: focus.position, size: focus.size };
        FunctionItem::build(Some(name), Arc::new(FunctionType { parameters, result }), body)
    }

    /// Returns an inline function as an item, with the variables that it reads.
    pub(super) fn close_over(&self, definition: &Arc<InlineFunction>) -> EvalResult<Item<'d>> {
        let bindings = definition
            .bindings
            .iter()
            .map(|&id| self.bound(id).cloned())
            .collect::<EvalResult<_>>()?;
        let variables = definition
            .variables
            .iter()
            .map(|it| (*it, self.host.variable(it, self).cloned()))
            .collect();
        let body = FunctionBody::Inline { definition: Arc::clone(definition), bindings, variables };
        FunctionItem::build(None, Arc::clone(&definition.signature), body)
    }

    /// Calls the first operand. If `fixed` is given, returns a function of the other arguments.
    pub(super) fn call_dynamically(
        &self,
        fixed: Option<&[bool]>,
        operands: &'e [Expr],
        focus: Focus<'d>,
    ) -> EvalResult<Sequence<'d>> {
        let target = self.sequence(&operands[0], focus)?;
        let Some(function) = target.single().filter(|it| it.arity().is_some()) else {
            return ErrorCode::XPTY0004.fail(format!("{} cannot be called", target.describe()));
        };
        let given = self.sequences(&operands[1..], focus)?;
        let Some(fixed) = fixed else { return self.call_item(function, given) };
        check_arity(function, fixed.len())?;
        let signature = signature_of(function);
        let (mut given, mut arguments, mut parameters) =
            (given.into_iter(), Vec::new(), Vec::new());
        for (&is_fixed, wanted) in fixed.iter().zip(&signature.parameters) {
            let value = is_fixed.then(|| given.next()).flatten();
            parameters.extend(value.is_none().then(|| wanted.clone()));
            arguments.push(
                value
                    .map(|it| self.convert_for(it, wanted, &|| "an argument".into()))
                    .transpose()?,
            );
        }
        let signature = Arc::new(FunctionType { parameters, result: signature.result.clone() });
        FunctionItem::build(
            None,
            signature,
            FunctionBody::Partial { function: function.clone(), arguments },
        )
        .map(Into::into)
    }

    pub(crate) fn call_item(
        &self,
        item: &Item<'d>,
        mut arguments: Vec<Sequence<'d>>,
    ) -> EvalResult<Sequence<'d>> {
        check_arity(item, arguments.len())?;
        let signature = signature_of(item);
        for (index, (argument, wanted)) in
            arguments.iter_mut().zip(&signature.parameters).enumerate()
        {
            *argument = self.convert_for(std::mem::take(argument), wanted, &|| {
                format!("argument {} of the function", index + 1)
            })?;
        }
        let Item::Function(function) = item else {
            return arguments
                .iter()
                .flat_map(Sequence::atomics)
                .next()
                .map_or(Ok(Sequence::default()), |key| lookup_key(item, &key));
        };
        let result = self.nested(|| self.run(&function.body, arguments))?;
        match function.body {
            FunctionBody::Named { .. } => Ok(result),
            _ => {
                self.convert_for(result, &signature.result, &|| "the result of the function".into())
            }
        }
    }

    fn run(
        &self,
        body: &FunctionBody<'d>,
        mut arguments: Vec<Sequence<'d>>,
    ) -> EvalResult<Sequence<'d>> {
        match body {
            FunctionBody::Named { function, item, position, size } => {
                let (evaluator, focus) = self.focused(ItemFocus {
                    item: item.as_ref(),
                    position: *position,
                    size: *size,
                });
                evaluator.run_named(*function, arguments, focus)
            }
            FunctionBody::Inline { definition, bindings, variables } => {
                let bind = |(value, id): (Sequence<'d>, u16)| BoundVariable {
                    id: BindingId(id),
                    value: Ok(Value::Sequence(value.shared())),
                };
                let parameters: SmallVec<[_; 2]> =
                    arguments.into_iter().zip(definition.first.0..).map(bind).collect();
                let outer = Bindings { variables: bindings, outer: None };
                let bindings = Bindings { variables: &parameters, outer: Some(&outer) };
                let closure = Closure { variables, host: self.host };
                let evaluator = if variables.is_empty() { *self } else { self.with_host(&closure) };
                let (evaluator, focus) =
                    Evaluator { bindings: Some(&bindings), ..evaluator }.focused(ItemFocus::ABSENT);
                evaluator.sequence(&definition.body, focus)
            }
            FunctionBody::Partial { function, arguments: fixed } => {
                let mut open = arguments.into_iter();
                self.call_item(
                    function,
                    fixed.iter().filter_map(|it| it.clone().or_else(|| open.next())).collect(),
                )
            }
            FunctionBody::Native { body, state } => {
                arguments.insert(0, state.clone());
                body(&Call {
                    evaluator: self,
                    arguments: &arguments,
                    focus: Focus::on(self.current),
                    site: None,
                    literals: None,
                })
            }
        }
    }

    fn run_named(
        &self,
        function: NamedFunction,
        mut arguments: Vec<Sequence<'d>>,
        focus: Focus<'d>,
    ) -> EvalResult<Sequence<'d>> {
        match function {
            NamedFunction::Builtin(builtin, site) => {
                if let Some(default) = builtin.default_argument(arguments.len()) {
                    let item = self.context_item(focus)?;
                    let value = if default == DefaultArgument::ContextString {
                        Atomic::string(item.string()?).into()
                    } else {
                        item
                    };
                    arguments.push(self.convert_for(
                        value.into(),
                        builtin.parameter(arguments.len()),
                        &|| "the context item".into(),
                    )?);
                }
                (builtin.body)(&Call {
                    evaluator: self,
                    arguments: &arguments,
                    focus,
                    site,
                    literals: None,
                })
            }
            NamedFunction::Constructor(cast) => self.cast(&arguments.swap_remove(0), cast),
            NamedFunction::Host(function) => self
                .call_host(function, arguments.into_iter().map(Value::Sequence).collect(), focus)
                .map(Into::into),
            NamedFunction::Extension(name) => {
                let nodes = require_nodes(arguments.swap_remove(0), &ErrorCode::XPTY0004)?;
                let results = nodes.iter().filter_map(|it| self.environment.call(name, it.node()?));
                Ok(NodeSet::gather(results.map(NodeRef::from).collect()).into())
            }
        }
    }

    pub(super) fn construct_map(
        &self,
        operands: &'e [Expr],
        focus: Focus<'d>,
    ) -> EvalResult<Item<'d>> {
        let mut map = MapItem::default();
        for entry in operands.chunks_exact(2) {
            let key = self.optional_atomic(&entry[0], focus, "a key")?;
            let key =
                key.ok_or_else(|| ErrorCode::XPTY0004.error("a key cannot be an empty sequence"))?;
            if map.insert(key.clone(), self.sequence(&entry[1], focus)?).is_some() {
                return ErrorCode::XQDY0137
                    .fail(format!("the map has {} as a key twice", key.describe()));
            }
        }
        map.finish()
    }

    /// Applies the `?` operator. Without `keys`, it returns all values.
    pub(super) fn lookup(
        &self,
        bases: &Sequence<'d>,
        keys: Option<&'e Expr>,
        focus: Focus<'d>,
    ) -> EvalResult<Sequence<'d>> {
        let keys = keys
            .filter(|_| !bases.is_empty())
            .map(|it| self.atomized(self.sequence(it, focus)?))
            .transpose()?;
        let mut result = SequenceBuilder::default();
        for base in bases.iter() {
            match (&base, &keys) {
                (Item::Map(map), None) => {
                    map.entries().iter().try_for_each(|(_, value)| result.add(value.clone()))?
                }
                (Item::Array(array), None) => {
                    array.members().iter().try_for_each(|member| result.add(member.clone()))?
                }
                (Item::Map(_) | Item::Array(_), Some(keys)) => {
                    self.spend(keys.len())?;
                    keys.atomics().try_for_each(|key| result.add(lookup_key(&base, &key)?))?;
                }
                _ => {
                    return ErrorCode::XPTY0004
                        .fail(format!("`?` needs a map or an array, not {}", base.describe()));
                }
            }
        }
        Ok(result.finish())
    }
}

fn lookup_key<'d>(base: &Item<'d>, key: &Atomic<'d>) -> EvalResult<Sequence<'d>> {
    match (base, key) {
        (Item::Map(map), _) => Ok(map.get(key).cloned().into()),
        (Item::Array(_), _) if key.is_untyped() => {
            lookup_key(base, &key.cast(AtomicType::Integer)?)
        }
        (Item::Array(array), Atomic::Decimal(position, of)) if *of != AtomicType::Decimal => {
            array.get(position.to_i64().unwrap_or(i64::MAX))
        }
        _ => ErrorCode::XPTY0004
            .fail(format!("a position in an array must be an integer, not {}", key.describe())),
    }
}

fn signature_of(item: &Item<'_>) -> Arc<FunctionType> {
    let key = match item {
        Item::Function(function) => return Arc::clone(&function.signature),
        Item::Array(_) => AtomicType::Integer,
        _ => AtomicType::Any,
    };
    Arc::new(FunctionType {
        parameters: vec![ItemType::Atomic(key).one()],
        result: SequenceType::ANY,
    })
}

fn check_arity(function: &Item<'_>, given: usize) -> EvalResult<()> {
    match function.arity() {
        Some(arity) if arity != given => ErrorCode::XPTY0004
            .fail(format!("the function takes {}, not {given}", count(arity, "argument"))),
        _ => Ok(()),
    }
}
