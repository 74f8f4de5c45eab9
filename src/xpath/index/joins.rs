//! Answers the comparisons of XPath 1.0, which are by string or by number, from indexes.

use std::borrow::Cow;

use super::cache::CachedOperation;
use super::lookup::{group, probe_focus};
use super::table::{IndexKey, TableView};
use crate::xpath::eval::Focus;
use crate::xpath::syntax::ast::{Dependencies, Expr, ExprKind, Predicate, Shortcut, Type};
use crate::xpath::value::node_set::UnionBuilder;
use crate::xpath::value::number;
use crate::xpath::{EvalResult, Evaluator, NodeSet};

impl<'e, 'd> Evaluator<'e, 'd> {
    /// Returns whether any member of a set satisfies an inequality: `a[b < c]` exists if `a/b < c`.
    pub(crate) fn any_satisfies(
        &self,
        nodes: &NodeSet<'d>,
        predicate: &'e Predicate,
    ) -> EvalResult<Option<bool>> {
        let (Shortcut::Inequality, ExprKind::Compare(operator, operands), Some(view)) =
            (predicate.shortcut, &predicate.condition.kind, nodes.large_view())
        else {
            return Ok(None);
        };
        let [key, probe] = &**operands;
        let Some(focus) = probe_focus(view, probe) else { return Ok(None) };
        let operation = CachedOperation::Operands(predicate.id.of(key));
        let index = self.table_index(view, operation, key.dependencies, || {
            self.map_table(&view.table, |item, sink| self.any(key, Focus::on(item), sink).map(drop))
        })?;
        let values = index.map(|index| NodeSet::from(index.apply(view)));
        values.map(|values| self.compare_with(*operator, &values, probe, focus)).transpose()
    }

    pub(super) fn join(
        &self,
        view: &TableView<'d>,
        predicate: &Predicate,
        [key, probe]: &'e [Expr; 2],
    ) -> EvalResult<Option<NodeSet<'d>>> {
        let Some(focus) = probe_focus(view, probe) else { return Ok(None) };
        let as_numbers = key.value_type == Type::Number || probe.value_type == Type::Number;
        let operation = CachedOperation::Group { by: Some(predicate.id.of(key)), as_numbers };
        let index = self.table_index(view, operation, key.dependencies, || {
            group(&view.table, |item, add| self.keys(key, Focus::on(item), as_numbers, add))
        })?;
        let Some(index) = index else { return Ok(None) };
        let mut found = UnionBuilder::default();
        self.keys(probe, focus, as_numbers, &mut |key| {
            let part = index.find(&key, view);
            self.meter.count(if found.is_empty() { 1 } else { part.len() });
            found.add(part.into());
        })?;
        Ok(Some(found.finish()))
    }

    /// Returns how many members of a view have a value.
    pub(crate) fn count_equal(
        &self,
        view: &TableView<'d>,
        value: &IndexKey<'_>,
    ) -> EvalResult<Option<usize>> {
        let as_numbers = matches!(value, IndexKey::Number(_));
        let operation = CachedOperation::Group { by: None, as_numbers };
        let index = self.table_index(view, operation, Dependencies::NOTHING, || {
            group(&view.table, |item, add| {
                key_of(self.text(item)?, as_numbers).into_iter().for_each(add);
                Ok(())
            })
        })?;
        Ok(index.map(|index| index.find(value, view).len()))
    }

    /// Passes `add` the values by which `=` compares an operand that is not a boolean.
    pub(crate) fn keys(
        &self,
        operand: &'e Expr,
        focus: Focus<'d>,
        as_numbers: bool,
        add: &mut dyn FnMut(IndexKey<'d>),
    ) -> EvalResult<()> {
        let key = match operand.value_type {
            Type::Nodes => {
                self.any(operand, focus, &mut |item| {
                    key_of(self.text(item)?, as_numbers).into_iter().for_each(&mut *add);
                    Ok(false)
                })?;
                None
            }
            _ if as_numbers => IndexKey::number(self.number(operand, focus)?),
            _ => Some(IndexKey::Text(
                self.released(|| self.string(operand, focus))?.to_string().into(),
            )),
        };
        key.into_iter().for_each(add);
        self.spend(1)
    }
}

fn key_of(text: Cow<'_, str>, as_number: bool) -> Option<IndexKey<'_>> {
    if as_number { IndexKey::number(number::parse(&text)) } else { Some(IndexKey::Text(text)) }
}
