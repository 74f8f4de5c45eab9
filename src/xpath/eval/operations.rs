//! Evaluates expressions to sequences (XPath 3.1, section 3).

use super::host::{Bindings, BoundVariable, ItemFocus};
use super::{Evaluator, Focus, Want};
use crate::datatypes::AtomicType;
use crate::util::limits::XPATH_SEQUENCE_ITEMS;
use crate::xpath::functions::v1::library::Function;
use crate::xpath::syntax::ast::{
    Comparison, Dependencies, Expr, ExprKind, Predicate, Shortcut, Type,
};
use crate::xpath::syntax::operation::{BindingId, Operation};
use crate::xpath::syntax::sequence_type::ItemType;
use crate::xpath::value::collections::ArrayItem;
use crate::xpath::value::node_set::UnionBuilder;
use crate::xpath::value::sequence::SequenceBuilder;
use crate::xpath::{
    Atomic, ErrorCode, EvalError, EvalResult, Item, NodeSet, Sequence, Text, Value,
};

impl<'e, 'd> Evaluator<'e, 'd> {
    pub(crate) fn sequence(&self, expr: &'e Expr, focus: Focus<'d>) -> EvalResult<Sequence<'d>> {
        Ok(match (&expr.kind, expr.value_type) {
            (ExprKind::Apply(operation, operands), _) => {
                return self.apply(operation, operands, focus);
            }
            (ExprKind::Literal(text), _) => Atomic::string(Text::Shared(text.clone())).into(),
            (ExprKind::Filter(primary, predicates), _) => {
                return self.filter_sequence(self.sequence(primary, focus)?, predicates);
            }
            (ExprKind::Variable { variable, .. }, _) => {
                self.host.variable(variable, self)?.to_sequence()
            }
            (_, Type::Nodes) => self.nodes(expr, focus)?.into(),
            (_, Type::Boolean) => self.boolean(expr, focus)?.into(),
            (_, Type::Number) => Atomic::integer(self.number(expr, focus)? as i64).into(),
            (_, Type::String) => {
                Atomic::string(Text::Shared(self.released(|| self.string(expr, focus))?.into()))
                    .into()
            }
            (ExprKind::Once(inner, id), _) => match self.once(inner, id, focus)? {
                Some(value) => value.into(),
                None => return self.sequence(inner, focus),
            },
            // No other kind of expression has the type of a sequence.
            (_, Type::Sequence) => Sequence::default(),
        })
    }

    /// Returns the effective boolean value of an operation, without a sequence where possible.
    pub(super) fn apply_boolean(
        &self,
        operation: &'e Operation,
        operands: &'e [Expr],
        focus: Focus<'d>,
    ) -> EvalResult<bool> {
        match (operation, operands) {
            (Operation::JoinHint { .. }, _) => Ok(true),
            (Operation::If, [test, yes, no]) => {
                self.boolean(if self.boolean(test, focus)? { yes } else { no }, focus)
            }
            (Operation::GeneralComparison(Comparison::Equal), [left, right])
                if let ExprKind::Apply(Operation::Slash, sides) = &left.kind
                    && let ExprKind::Call(Function::String(_), _) = sides[1].kind
                    && let ExprKind::Literal(wanted) = &right.kind =>
            {
                self.any_maps_to(&sides[0], &sides[1], wanted, focus)
            }
            (Operation::GeneralComparison(operator), [left, right]) => self.compare_sequences(
                *operator,
                self.sequence(left, focus)?,
                self.sequence(right, focus)?,
            ),
            (Operation::OneOf(values, set), [operand]) => {
                self.is_one_of(operand, values, set, focus)
            }
            (Operation::Some(id) | Operation::Every(id), [source, test]) => {
                let is_some = matches!(operation, Operation::Some(_));
                let decides = |evaluator: &Evaluator<'_, 'd>, test: &Expr| {
                    Ok(evaluator.boolean(test, focus)? == is_some)
                };
                Ok(self.bind_each(*id, source, test, focus, decides)? == is_some)
            }
            (Operation::InstanceOf(wanted), [operand]) => {
                self.is_instance(&self.sequence(operand, focus)?, wanted)
            }
            (Operation::Castable(cast), [operand]) => {
                let values = self.atomized(self.sequence(operand, focus)?)?;
                Ok(self.cast(&values, *cast).is_ok())
            }
            _ => self.apply(operation, operands, focus)?.effective_boolean(),
        }
    }

    pub(super) fn apply(
        &self,
        operation: &'e Operation,
        operands: &'e [Expr],
        focus: Focus<'d>,
    ) -> EvalResult<Sequence<'d>> {
        self.spend(1)?;
        let operand = |index: usize| self.sequence(&operands[index], focus);
        match operation {
            Operation::Constant(values) => Ok(values.0.iter().cloned().collect()),
            Operation::Binding { id, .. } => self.binding(*id).map(Value::to_sequence),
            Operation::ContextItem => self.context_item(focus).map(Into::into),
            Operation::CurrentItem => self.current_item().map(Into::into),
            Operation::Concatenate => self.concatenate(operands, focus),
            Operation::Range => self.range(operand(0)?, operand(1)?),
            Operation::If => operand(if self.boolean(&operands[0], focus)? { 1 } else { 2 }),
            Operation::For(id) => self.for_each(*id, operands, focus),
            Operation::Let(id) => self.with_let(*id, operands, focus),
            Operation::AsNodes(code) => require_nodes(operand(0)?, code).map(Into::into),
            Operation::AsString(parameter) => {
                self.as_string(&operands[0], *parameter, focus).map(|it| Atomic::string(it).into())
            }
            Operation::Slash => self.slash(operand(0)?, &operands[1]),
            Operation::SimpleMap => self.map_items(&operand(0)?, &operands[1]),
            Operation::ValueComparison(operator) => {
                self.compare_values(*operator, operands, focus).map(Into::into)
            }
            Operation::NodeComparison(operator) => {
                self.compare_identity(*operator, operands, focus).map(Into::into)
            }
            Operation::Arithmetic(operator) => {
                self.calculate(*operator, operands, focus).map(Into::into)
            }
            Operation::Sign { is_negated } => {
                let value = self.optional_atomic(&operands[0], focus, "a sign")?;
                value.map(|it| it.signed(*is_negated)).transpose().map(Into::into)
            }
            Operation::Intersect | Operation::Except => {
                self.intersect(operands, *operation == Operation::Intersect, focus)
            }
            Operation::Treat(wanted) => self.treat(operand(0)?, wanted),
            Operation::Cast(cast) => self.cast(&self.atomized(operand(0)?)?, *cast),
            Operation::Call(builtin, site, regex) => {
                self.call_statically(builtin, (*site, regex), operands, focus)
            }
            Operation::Key(name) => self.typed_key(*name, &operand(0)?, &operand(1)?),
            Operation::HostCall(function) => {
                self.call_host_statically(*function, operands, focus).map(Into::into)
            }
            Operation::FunctionReference(named) => {
                self.named_function(named.0, named.1.clone(), named.2, focus).map(Into::into)
            }
            Operation::InlineFunction(definition) => self.close_over(definition).map(Into::into),
            Operation::DynamicCall => self.call_dynamically(None, operands, focus),
            Operation::PartialCall(fixed) => self.call_dynamically(Some(fixed), operands, focus),
            Operation::Map => self.construct_map(operands, focus).map(Into::into),
            Operation::SquareArray => {
                self.sequences(operands, focus).and_then(ArrayItem::build).map(Into::into)
            }
            Operation::CurlyArray => {
                ArrayItem::build(operand(0)?.iter().map(Sequence::from).collect()).map(Into::into)
            }
            Operation::Lookup => self.lookup(&operand(0)?, operands.get(1), focus),
            Operation::Some(_)
            | Operation::Every(_)
            | Operation::GeneralComparison(_)
            | Operation::OneOf(..)
            | Operation::JoinHint { .. }
            | Operation::InstanceOf(_)
            | Operation::Castable(_) => {
                self.apply_boolean(operation, operands, focus).map(Into::into)
            }
        }
    }

    pub(super) fn sequences(
        &self,
        operands: &'e [Expr],
        focus: Focus<'d>,
    ) -> EvalResult<Vec<Sequence<'d>>> {
        let mut extent = crate::xpath::value::item::Extent::default();
        let evaluate = |operand| {
            let value = self.sequence(operand, focus)?;
            extent = extent.and(value.extent()).checked()?;
            Ok(value)
        };
        operands.iter().map(evaluate).collect()
    }

    pub(crate) fn current_item(&self) -> EvalResult<Item<'d>> {
        match self.current_item {
            None => Ok(self.current.into()),
            Some(item) => item
                .cloned()
                .ok_or_else(|| ErrorCode::XTDE1360.error("there is no current item here")),
        }
    }

    /// Appends a sequence to a list, unless the list would be past the limit.
    pub(crate) fn append(&self, items: &mut Vec<Item<'d>>, more: &Sequence<'d>) -> EvalResult<()> {
        if items.len() + more.len() > XPATH_SEQUENCE_ITEMS {
            return Err(EvalError::TooManyItems.into());
        }
        items.extend(more.iter());
        self.spend(more.len())
    }

    fn concatenate(&self, operands: &'e [Expr], focus: Focus<'d>) -> EvalResult<Sequence<'d>> {
        let mut result = SequenceBuilder::default();
        for operand in operands {
            let part = self.sequence(operand, focus)?;
            self.meter.count(part.len());
            result.add(part)?;
        }
        Ok(result.finish())
    }

    fn range(&self, first: Sequence<'d>, last: Sequence<'d>) -> EvalResult<Sequence<'d>> {
        let wanted = ItemType::Atomic(AtomicType::Integer).optional();
        let bound = |value| {
            self.convert_for(value, &wanted, &|| "an operand of `to`".into())
                .map(|it| it.atomics().next())
        };
        let (Some(Atomic::Decimal(first, _)), Some(Atomic::Decimal(last, _))) =
            (bound(first)?, bound(last)?)
        else {
            return Ok(Sequence::default());
        };
        let count = last
            .add(&first.negated())
            .map_or(i128::MAX, |it| it.saturating_i128())
            .saturating_add(1)
            .max(0);
        let count = usize::try_from(count)
            .ok()
            .filter(|&it| it <= XPATH_SEQUENCE_ITEMS)
            .ok_or(EvalError::TooManyItems)?;
        Ok(Sequence::integers(first, count))
    }

    /// Binds a variable to each item of `source` in turn, until `work` returns `true`.
    fn bind_each(
        &self,
        id: BindingId,
        source: &'e Expr,
        body: &'e Expr,
        focus: Focus<'d>,
        mut work: impl FnMut(&Evaluator<'_, 'd>, &Expr) -> EvalResult<bool>,
    ) -> EvalResult<bool> {
        super::path::any_of(self.sequence(source, focus)?.iter(), |item| {
            self.spend(1)?;
            let variables =
                &[BoundVariable { id, value: Ok(Value::of_type(item.into(), source.value_type)) }];
            work(
                &Evaluator {
                    bindings: Some(&Bindings { variables, outer: self.bindings }),
                    ..*self
                },
                body,
            )
        })
    }

    fn for_each(
        &self,
        id: BindingId,
        operands: &'e [Expr],
        focus: Focus<'d>,
    ) -> EvalResult<Sequence<'d>> {
        let mut result = SequenceBuilder::default();
        self.bind_each(id, &operands[0], &operands[1], focus, |evaluator, body| {
            result.add(evaluator.sequence(body, focus)?).map(|()| false)
        })?;
        Ok(result.finish())
    }

    fn with_let(
        &self,
        id: BindingId,
        operands: &'e [Expr],
        focus: Focus<'d>,
    ) -> EvalResult<Sequence<'d>> {
        let value = match self.value(&operands[0], focus) {
            Err(error) if !error.is_dynamic() => return Err(error),
            value => value.map(Value::shared),
        };
        self.released(|| {
            self.hold(value.as_ref().map_or(0, Value::own_bytes))?;
            let variables = &[BoundVariable { id, value }];
            Evaluator { bindings: Some(&Bindings { variables, outer: self.bindings }), ..*self }
                .sequence(&operands[1], focus)
        })
    }

    fn map_items(&self, items: &Sequence<'d>, body: &'e Expr) -> EvalResult<Sequence<'d>> {
        let mut result = SequenceBuilder::default();
        for (item, position) in items.iter().zip(1..) {
            let (evaluator, focus) =
                self.focused(ItemFocus { item: Some(&item), position, size: items.len() });
            self.spend(1)?;
            result.add(evaluator.sequence(body, focus)?)?;
        }
        Ok(result.finish())
    }

    /// Evaluates `nodes/string = 'wanted'`. It tries every node, so that no error is hidden.
    fn any_maps_to(
        &self,
        nodes: &'e Expr,
        string: &'e Expr,
        wanted: &str,
        focus: Focus<'d>,
    ) -> EvalResult<bool> {
        let nodes = self.nodes(nodes, focus)?.ordered();
        nodes.iter().zip(1..).try_fold(false, |is_found, (item, position)| {
            let focus = Focus { item, position, size: nodes.len() };
            Ok(self.released(|| self.string(string, focus))? == wanted || is_found)
        })
    }

    /// Evaluates `left/right`, where `left` has only nodes.
    fn slash(&self, left: Sequence<'d>, right: &'e Expr) -> EvalResult<Sequence<'d>> {
        if right.value_type == Type::Nodes {
            let mut found = UnionBuilder::default();
            for (item, position) in left.iter().filter_map(|it| it.as_node()).zip(1..) {
                let part = self.nodes(right, Focus { item, position, size: left.len() })?;
                self.spend(1 + part.len())?;
                found.add(part);
            }
            return Ok(found.finish().into());
        }
        let result = self.map_items(&left, right)?;
        match result.as_list().map(|list| {
            (list.items.iter().filter(|it| it.as_node().is_some()).count(), list.items.len())
        }) {
            None | Some((0, _)) => Ok(result),
            Some((nodes, all)) if nodes == all => {
                require_nodes(result, &ErrorCode::XPTY0018).map(Into::into)
            }
            Some(_) => ErrorCode::XPTY0018
                .fail("the last step of a path returns both nodes and other items"),
        }
    }

    fn intersect(
        &self,
        operands: &'e [Expr],
        keeps_common: bool,
        focus: Focus<'d>,
    ) -> EvalResult<Sequence<'d>> {
        let (mut left, mut right) =
            (self.nodes(&operands[0], focus)?, self.nodes(&operands[1], focus)?);
        if keeps_common && left.len() > right.len() {
            std::mem::swap(&mut left, &mut right);
        }
        let right = right.ordered();
        self.spend(left.len())?;
        Ok(NodeSet::gather(left.iter().filter(|&it| right.contains(it) == keeps_common).collect())
            .into())
    }

    fn filter_sequence(
        &self,
        mut items: Sequence<'d>,
        predicates: &'e [Predicate],
    ) -> EvalResult<Sequence<'d>> {
        if let Some(nodes) = items.as_node_set() {
            return self.filter(nodes.clone(), predicates, false, Want::All).map(Into::into);
        }
        for predicate in predicates {
            let (condition, size) = (&predicate.condition, items.len());
            let Some(first) = items.get(0) else { break };
            if predicate.shortcut == Shortcut::JoinHint {
                items = self.narrow_list(&items, condition)?.unwrap_or(items);
            } else if !condition
                .dependencies
                .any(Dependencies::NODE | Dependencies::ROOT | Dependencies::POSITION)
            {
                let (evaluator, focus) =
                    self.focused(ItemFocus { item: Some(&first), position: 1, size });
                items = items.slice(selected_range(&evaluator.sequence(condition, focus)?, size)?);
            } else {
                let mut kept = Vec::new();
                for (item, position) in items.iter().zip(1..) {
                    let (evaluator, focus) =
                        self.focused(ItemFocus { item: Some(&item), position, size });
                    self.spend(1)?;
                    if evaluator.satisfies(predicate, focus)? {
                        kept.push(item);
                    } else if predicate.shortcut == Shortcut::Prefix {
                        break;
                    }
                }
                items = kept.into();
            }
        }
        Ok(items)
    }
}

/// Returns the indexes, among `size` items, of those for which a predicate with this value holds.
pub(super) fn selected_range(
    value: &Sequence<'_>,
    size: usize,
) -> EvalResult<std::ops::Range<usize>> {
    let position = match value.single().and_then(Item::as_atomic) {
        Some(Atomic::Decimal(number, _)) => number.to_i64(),
        Some(number) if number.is_numeric() => {
            number.to_f64().filter(|it| it.fract() == 0.0).map(|it| it as i64)
        }
        _ => return Ok(if value.effective_boolean()? { 0..size } else { 0..0 }),
    };
    let position =
        position.and_then(|it| usize::try_from(it).ok()).filter(|it| (1..=size).contains(it));
    Ok(position.map_or(0..0, |it| it - 1..it))
}

pub(crate) fn require_nodes<'d>(value: Sequence<'d>, code: &ErrorCode) -> EvalResult<NodeSet<'d>> {
    value.into_node_set().map_err(|item| {
        code.clone().error(format!("only nodes are allowed here, not {}", item.describe()))
    })
}
