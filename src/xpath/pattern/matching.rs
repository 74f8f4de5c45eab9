//! Matches a node against a pattern.

use std::iter::successors;

use super::{Pattern, PatternAlternative, PatternAnchor};
use crate::xml::{Node, NodeKind};
use crate::xpath::eval::axis::{Axis, NodeTest};
use crate::xpath::eval::path::any_of;
use crate::xpath::eval::{Focus, Want};
use crate::xpath::index::cache::{BuildCost, CachedOperation};
use crate::xpath::index::table::{NodeIndex, NodeTable};
use crate::xpath::syntax::ast::{Predicate, Step};
use crate::xpath::value::node_set::MIN_NODES_TO_INDEX;
use crate::xpath::{EvalResult, Evaluator, NodeRef};

impl<'e, 'd> Evaluator<'e, 'd> {
    /// Returns whether the current node matches a pattern.
    #[inline]
    pub(crate) fn matches(&self, pattern: &'e Pattern) -> EvalResult<bool> {
        let Some(node) = self.current.node() else { return Ok(false) };
        let name = node.name();
        let may_match = |alternative: &&PatternAlternative| match alternative.last {
            Some((_, NodeTest::Name(wanted))) => wanted == name,
            _ => true,
        };
        let alternatives = pattern.alternatives.iter().filter(may_match);
        any_of(alternatives, |alternative| self.matches_alternative(alternative, node))
    }

    /// Each run of steps takes the nearest ancestor that fits, which leaves the most ancestors for
    /// the runs before it.
    fn matches_alternative(
        &self,
        pattern: &'e PatternAlternative,
        mut node: Node<'d>,
    ) -> EvalResult<bool> {
        if pattern.last.is_some_and(|(axis, test)| !test.accepts(node, axis.principal_kind())) {
            return Ok(false);
        }
        if let Some(step) = pattern.lone_step().filter(|_| node.is_element()) {
            self.spend(1)?;
            return self.satisfies_all(&step.predicates, node.into());
        }
        for (index, run) in pattern.runs.iter().enumerate().rev() {
            let tries = if index + 1 == pattern.runs.len() { 1 } else { usize::MAX };
            let fits = any_of(successors(Some(node), |it| it.parent()).take(tries), |end| {
                self.spend(1)?;
                match self.start_of_run(run, end)? {
                    Some(start) if index > 0 || self.is_anchor(&pattern.anchor, start)? => {
                        node = start;
                        Ok(true)
                    }
                    _ => Ok(false),
                }
            })?;
            if !fits {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Returns the node from which a run of steps leads to `end`, if there is one. All names are
    /// tested before any predicate, so that a predicate cannot fail on a node that the pattern is
    /// not about.
    fn start_of_run(&self, run: &'e [Step], end: Node<'d>) -> EvalResult<Option<Node<'d>>> {
        let mut guarded = smallvec::SmallVec::<[_; 4]>::new();
        let mut node = end;
        for (index, step) in run.iter().enumerate().rev() {
            let origin = match (step.axis, node.kind()) {
                (Axis::Itself, _) => Some(node),
                (axis, kind) if (kind == NodeKind::Attribute) != (axis == Axis::Attribute) => None,
                // The first step also matches a node that was built without a parent.
                (_, kind) => {
                    node.parent().or((index == 0 && kind != NodeKind::Root).then_some(node))
                }
            };
            let Some(origin) =
                origin.filter(|_| step.test.accepts(node, step.axis.principal_kind()))
            else {
                return Ok(None);
            };
            if !step.predicates.is_empty() {
                guarded.push((step, node, origin));
            }
            node = origin;
        }
        let fails = |&(step, node, origin): &(_, Node<'d>, Node<'d>)| {
            Ok(!self.passes_predicates(step, node.into(), origin.into())?)
        };
        Ok((!any_of(guarded.iter().rev(), fails)?).then_some(node))
    }

    fn passes_predicates(
        &self,
        step: &'e Step,
        item: NodeRef<'d>,
        parent: NodeRef<'d>,
    ) -> EvalResult<bool> {
        if !step.is_positional() || item == parent {
            return self.satisfies_all(&step.predicates, item);
        }
        let selected = || self.step_from(parent, step, Want::All);
        if parent.weight() >= MIN_NODES_TO_INDEX && step.dependencies().is_pure() {
            let operation = CachedOperation::Step(step.id.of_step(step));
            let index = self.node_index(
                parent,
                operation,
                step.dependencies(),
                BuildCost::BUILD_NOW,
                || {
                    let table = NodeTable::new(selected()?.ordered().iter().collect(), true);
                    Ok(Some(NodeIndex::new(table, Vec::new())))
                },
            )?;
            if let Some(index) = index {
                return Ok(index.table.items.binary_search(&item).is_ok());
            }
        }
        Ok(selected()?.contains(item))
    }

    #[inline]
    fn satisfies_all(&self, predicates: &'e [Predicate], item: NodeRef<'d>) -> EvalResult<bool> {
        Ok(!any_of(predicates, |it| Ok(!self.satisfies(it, Focus::on(item))?))?)
    }

    fn is_anchor(&self, anchor: &'e PatternAnchor, node: Node<'d>) -> EvalResult<bool> {
        Ok(match anchor {
            PatternAnchor::Anything => true,
            PatternAnchor::Root => node.kind() == NodeKind::Root,
            PatternAnchor::Selected(call) => {
                self.nodes(call, Focus::on(node.into()))?.contains(node.into())
            }
        })
    }
}
