//! Accumulators (XSLT 3.0, 18.2). One walk over a document finds an accumulator's value at every node.

use std::sync::{Arc, Mutex};

use foldhash::HashMap;

use super::output::Output;
use super::{Focus, Frame, InstructionState, error};
use crate::diagnostic::text::quote;
use crate::util::sync::lock;
use crate::xml::{Name, Node};
use crate::xpath::{EvalResult, Evaluator, Item, ItemFocus, Sequence, Value};
use crate::xslt::instruction::Accumulator;

/// For each node of a document, the value before and after its descendants.
type ValuesByNode<'d> = Vec<[Sequence<'d>; 2]>;

/// The values so far, by the accumulator's name and the document's root.
#[derive(Default)]
pub(super) struct AccumulatedValues<'d>(Mutex<HashMap<(Name, Node<'d>), Arc<ValuesByNode<'d>>>>);

impl<'d> Frame<'_, 'd> {
    pub(super) fn accumulator(
        &self,
        name: &str,
        is_after: bool,
        evaluator: &Evaluator<'_, 'd>,
        focus: ItemFocus<'_, 'd>,
    ) -> EvalResult<Sequence<'d>> {
        let Some(Item::Node(node)) = focus.item else {
            return Err(error("XTTE3360", "an accumulator needs a node as the context item"));
        };
        let expanded = evaluator.declarations.expand(name)?;
        let mut declared = self.transformation.stylesheet.accumulators.iter();
        let accumulator = declared
            .rfind(|it| it.name == expanded)
            .ok_or_else(|| error("XTDE3340", format!("there is no accumulator {}", quote(name))))?;
        let (cache, key) = (&self.transformation.accumulated.0, (expanded, node.document().root()));
        let known = lock(cache).get(&key).cloned();
        let values = match known {
            Some(values) => values,
            None => {
                let values = Arc::new(self.accumulate(accumulator, key.1, evaluator)?);
                Arc::clone(lock(cache).entry(key).or_insert(values))
            }
        };
        Ok(values
            .get(node.owner().number() as usize)
            .map(|it| it[usize::from(is_after)].clone())
            .unwrap_or_default())
    }

    fn accumulate(
        &self,
        accumulator: &Accumulator<'d>,
        root: Node<'d>,
        evaluator: &Evaluator<'_, 'd>,
    ) -> EvalResult<ValuesByNode<'d>> {
        let at =
            |node: Node<'d>| self.detached(Focus::Node(node.into()), InstructionState::INITIAL);
        let declared = accumulator.declared_type.as_ref();
        let mut value =
            self.convert(at(root).evaluate(&accumulator.initial, evaluator)?, declared, evaluator)?;
        let mut values: ValuesByNode<'d> = vec![Default::default(); root.end_number() as usize];
        let mut visit = |node: Node<'d>, is_at_end: bool| -> EvalResult<()> {
            for rule in accumulator.rules.iter().rev().filter(|it| it.is_at_end == is_at_end) {
                if self.matches(&Item::Node(node.into()), &rule.pattern, evaluator)? {
                    let mut output = Output::for_type(declared);
                    at(node).execute_with(
                        &rule.body,
                        &[value.clone().into()],
                        evaluator,
                        &mut output,
                    )?;
                    value = self.convert(
                        Value::Sequence(output.finish(evaluator)?),
                        declared,
                        evaluator,
                    )?;
                    break;
                }
            }
            values[node.number() as usize][usize::from(is_at_end)] = value.clone().into();
            evaluator.spend(1)
        };
        let mut open: Vec<Node<'d>> = Vec::new();
        for node in std::iter::once(root).chain(root.descendants()) {
            while let Some(ended) = open.pop_if(|it| it.end_number() <= node.number()) {
                visit(ended, true)?;
            }
            visit(node, false)?;
            open.push(node);
        }
        open.into_iter().rev().try_for_each(|node| visit(node, true)).map(|()| values)
    }
}
