//! Atomization, and the operators that work on atomic values (XPath 3.1, 2.4.2, 3.5 and 3.7).

use std::borrow::Cow;

use foldhash::HashSet;

use super::path::any_of;
use super::{Evaluator, Focus};
use crate::datatypes::AtomicType;
use crate::xml::NodeKind;
use crate::xpath::index::expr_id::Derived;
use crate::xpath::syntax::ast::{ArithmeticOperator, Comparison, Expr, Type};
use crate::xpath::syntax::operation::{Constants, StringParameter};
use crate::xpath::syntax::sequence_type::ItemType;
use crate::xpath::value::node_set::MIN_MEMBERS_TO_INDEX;
use crate::xpath::value::sequence::SequenceBuilder;
use crate::xpath::{Atomic, ErrorCode, EvalResult, Item, NodeRef, Sequence, Text};

/// Takes atomic values one by one, and returns whether it has seen enough.
pub(crate) type AtomicSink<'s, 'd> = &'s mut dyn FnMut(Atomic<'d>) -> EvalResult<bool>;

/// Up to this many values, searching a list is quicker than hashing.
const FEW_VALUES: usize = 4;

impl<'e, 'd> Evaluator<'e, 'd> {
    /// Returns the typed value of a node that no schema has given a type.
    #[inline]
    fn untyped_value(&self, node: NodeRef<'d>) -> EvalResult<Atomic<'d>> {
        let is_string = matches!(
            node.node().map(|it| it.kind()),
            None | Some(NodeKind::Comment | NodeKind::ProcessingInstruction)
        );
        Ok(Atomic::Text(
            self.text(node)?.into(),
            if is_string { AtomicType::String } else { AtomicType::Untyped },
        ))
    }

    /// Passes the atomized value of an item to the sink, until it asks to stop.
    pub(crate) fn each_atomic_of(
        &self,
        item: Item<'d>,
        sink: AtomicSink<'_, 'd>,
    ) -> EvalResult<bool> {
        match item {
            Item::Atomic(value) => self.spend(1).and_then(|()| sink(value)),
            Item::Node(node) => {
                match self.top.and(node.node()).and_then(|it| self.host.typed_value(it)) {
                    Some(typed) => any_of(typed?.atomics(), sink),
                    None => sink(self.untyped_value(node)?),
                }
            }
            Item::Array(array) => any_of(array.members(), |member| self.each_atomic(member, sink)),
            other => ErrorCode::FOTY0013
                .fail(format!("{} cannot be converted to an atomic value", other.describe())),
        }
    }

    pub(crate) fn each_atomic(
        &self,
        items: &Sequence<'d>,
        sink: AtomicSink<'_, 'd>,
    ) -> EvalResult<bool> {
        any_of(items.iter(), |item| self.each_atomic_of(item, sink))
    }

    pub(crate) fn atomize(&self, items: &Sequence<'d>) -> EvalResult<Vec<Atomic<'d>>> {
        Ok(self.atomized(items.clone())?.atomics().collect())
    }

    /// Returns what `data()` returns.
    #[inline]
    pub(crate) fn atomized(&self, items: Sequence<'d>) -> EvalResult<Sequence<'d>> {
        match items.single() {
            Some(Item::Node(node)) if self.top.is_none() => {
                self.untyped_value(*node).map(Into::into)
            }
            _ if items.is_atomic() => Ok(items),
            _ => self.atomize_each(&items),
        }
    }

    fn atomize_each(&self, items: &Sequence<'d>) -> EvalResult<Sequence<'d>> {
        let mut values = SequenceBuilder::default();
        self.each_atomic(items, &mut |value| values.add(value).map(|()| false))?;
        Ok(values.finish())
    }

    /// Evaluates an operand that may have at most one atomic value. `user` names its operator.
    pub(super) fn optional_atomic(
        &self,
        operand: &'e Expr,
        focus: Focus<'d>,
        user: &str,
    ) -> EvalResult<Option<Atomic<'d>>> {
        match self.atomized(self.sequence(operand, focus)?)?.into_single() {
            Ok(Item::Atomic(value)) => Ok(Some(value)),
            Err(many) if !many.is_empty() => ErrorCode::XPTY0004
                .fail(format!("{user} needs a single value, not {}", many.describe())),
            _ => Ok(None),
        }
    }

    pub(super) fn as_string(
        &self,
        operand: &'e Expr,
        parameter: StringParameter,
        focus: Focus<'d>,
    ) -> EvalResult<Cow<'d, str>> {
        let value = if operand.value_type == Type::Nodes {
            let nodes = self.nodes(operand, focus)?;
            if let Some(node) = nodes.single().filter(|_| self.top.is_none()) {
                return self.text(node);
            }
            nodes.into()
        } else {
            self.sequence(operand, focus)?
        };
        match value.single() {
            Some(Item::Node(node)) if self.top.is_none() => self.text(*node),
            Some(Item::Atomic(Atomic::Text(text, _))) => Ok(text.to_cow()),
            None if value.is_empty() && parameter.allows_empty => Ok(Cow::Borrowed("")),
            _ => {
                let item = ItemType::Atomic(if parameter.allows_any_type {
                    AtomicType::Any
                } else {
                    AtomicType::String
                });
                let wanted = if parameter.allows_empty { item.optional() } else { item.one() };
                let value = self.convert_for(value, &wanted, &|| {
                    format!("an argument of `{}()`", parameter.function)
                })?;
                value.single().map_or(Ok(Cow::Borrowed("")), Item::string)
            }
        }
    }

    pub(super) fn calculate(
        &self,
        operator: ArithmeticOperator,
        operands: &'e [Expr],
        focus: Focus<'d>,
    ) -> EvalResult<Option<Atomic<'d>>> {
        let Some(left) = self.optional_atomic(&operands[0], focus, "arithmetic")? else {
            return Ok(None);
        };
        let Some(right) = self.optional_atomic(&operands[1], focus, "arithmetic")? else {
            return Ok(None);
        };
        let result = left.into_operand()?.calculate(operator, &right.into_operand()?)?;
        if let Atomic::Decimal(number, _) = &result {
            self.meter.count(number.heap_bytes());
        }
        Ok(Some(result))
    }

    pub(super) fn compare_values(
        &self,
        operator: Comparison,
        operands: &'e [Expr],
        focus: Focus<'d>,
    ) -> EvalResult<Option<bool>> {
        let Some(left) = self.optional_atomic(&operands[0], focus, "a value comparison")? else {
            return Ok(None);
        };
        let right = self.optional_atomic(&operands[1], focus, "a value comparison")?;
        right.map(|right| left.compare(operator, &right)).transpose()
    }

    /// Applies `is`, `<<` or `>>`.
    pub(super) fn compare_identity(
        &self,
        operator: Comparison,
        operands: &'e [Expr],
        focus: Focus<'d>,
    ) -> EvalResult<Option<bool>> {
        let node = |operand| match self.sequence(operand, focus)?.into_single() {
            Ok(Item::Node(node)) => Ok(Some(node)),
            Err(none) if none.is_empty() => Ok(None),
            other => {
                let found = other.map_or_else(|it| it.describe(), |it| it.describe());
                ErrorCode::XPTY0004
                    .fail(format!("a node comparison needs a single node, not {found}"))
            }
        };
        Ok(node(&operands[0])?
            .zip(node(&operands[1])?)
            .map(|(left, right)| operator.accepts(left.cmp(&right))))
    }

    /// Applies a general comparison: it holds if it holds for some pair of values.
    pub(super) fn compare_sequences(
        &self,
        operator: Comparison,
        left: Sequence<'d>,
        right: Sequence<'d>,
    ) -> EvalResult<bool> {
        let prefixes = |prefix: &str| self.declarations.namespace(prefix, None);
        let (few, mut many, operator) = if left.len() <= right.len() {
            (left, right, operator)
        } else {
            (right, left, operator.mirrored())
        };
        let few = self.atomized(few)?;
        if let (Some(Item::Atomic(a)), Some(Item::Atomic(b))) = (few.single(), many.single()) {
            return a.compare_generally(operator, b, &prefixes);
        }
        let is_joined = operator == Comparison::Equal && many.len() >= MIN_MEMBERS_TO_INDEX;
        if few.len() > FEW_VALUES
            && many.as_node_set().is_some_and(|it| !is_joined || it.view().is_none())
        {
            many = self.atomized(many)?;
        }
        any_of(few.atomics(), |probe| {
            let holds =
                &mut |value: Atomic<'d>| probe.compare_generally(operator, &value, &prefixes);
            let candidates = if is_joined { self.equal_candidates(&many, &probe)? } else { None };
            self.each_atomic(candidates.as_ref().unwrap_or(&many), holds)
        })
    }

    pub(super) fn is_one_of(
        &self,
        operand: &'e Expr,
        values: &Constants,
        set: &Derived<Box<HashSet<Text<'static>>>>,
        focus: Focus<'d>,
    ) -> EvalResult<bool> {
        let is_listed = |text: &str| match &*values.0 {
            few if few.len() <= FEW_VALUES => few.iter().any(|it| it.text() == text),
            many => set
                .0
                .get_or_init(|| Box::new(many.iter().map(Atomic::to_text).collect()))
                .contains(text),
        };
        match operand.value_type {
            Type::Nodes => self.any(operand, focus, &mut |node| Ok(is_listed(&self.text(node)?))),
            _ => self.released(|| Ok(is_listed(&self.string(operand, focus)?))),
        }
    }
}
