//! XSLT 1.0 patterns (section 5.2): paths that are matched backwards, from a node to its ancestors.

use std::iter::successors;

use crate::xml::{Name, Node, NodeKind};
use crate::xpath::eval::axis::{Axis, NodeTest};
use crate::xpath::eval::path::any_of;
use crate::xpath::eval::{EvalResult, Evaluator, Focus, Want};
use crate::xpath::functions::v1::library::{Function, NodesFunction};
use crate::xpath::index::cache::{BuildCost, CachedOperation};
use crate::xpath::index::table::{NodeIndex, NodeTable};
use crate::xpath::optimise::{Placement, optimise, rewrite_step};
use crate::xpath::syntax::ast::{Expr, ExprKind, LocationPath, PathStart, Step};
use crate::xpath::syntax::parser;
use crate::xpath::value::node_set::MIN_NODES_TO_INDEX;
use crate::xpath::{NodeRef, StaticContext, SyntaxError};

pub(crate) struct Pattern {
    alternatives: Vec<PatternAlternative>,
}

struct PatternAlternative {
    anchor: PatternAnchor,
    /// The runs of steps between the `//`s. Only the first may be empty.
    runs: Vec<Vec<Step>>,
}

/// What must stand before the first step.
enum PatternAnchor {
    Anything,
    Root,
    /// A call of `id()` or `key()`.
    Call(Expr),
}

/// Nodes that a pattern might match. It matches none outside its candidates.
#[derive(Clone, Copy)]
pub(crate) enum Candidates {
    Named(NodeKind, Name),
    All(NodeKind),
}

impl Pattern {
    pub(crate) fn compile(text: &str, context: &StaticContext<'_>) -> Result<Self, SyntaxError> {
        let paths = match parser::parse(text, context)? {
            Expr { kind: ExprKind::Union(operands), .. } => operands,
            single => vec![single],
        };
        let alternatives = paths.into_iter().map(PatternAlternative::new).collect::<Result<_, _>>();
        alternatives.map(|alternatives| Self { alternatives }).map_err(|why| {
            SyntaxError::new(0..text.len(), format!("this is not an XSLT pattern: {why}")).with_help(
                "a pattern has steps to children and attributes only; other tests go in a predicate, \
                 as in `b[ancestor::a]`",
            )
        })
    }

    /// May name a node more than once.
    pub(crate) fn candidates(&self) -> Vec<Candidates> {
        use NodeKind::*;
        let mut found = Vec::new();
        for alternative in &self.alternatives {
            let last = alternative.runs.last().and_then(|run| run.last());
            let kinds: &[NodeKind] = match (last.map(|it| (it.axis, it.test)), &alternative.anchor)
            {
                (None, PatternAnchor::Root) => &[Root],
                (None, _) => &[Root, Element, Attribute, Text, Comment, ProcessingInstruction],
                (Some((axis, NodeTest::Name(name))), _) => {
                    found.push(Candidates::Named(axis.principal_kind(), name));
                    continue;
                }
                (Some((Axis::Attribute, _)), _) => &[Attribute],
                (Some((_, NodeTest::Node)), _) => &[Element, Text, Comment, ProcessingInstruction],
                (Some((_, NodeTest::Text)), _) => &[Text],
                (Some((_, NodeTest::Comment)), _) => &[Comment],
                (Some((_, NodeTest::Instruction(_))), _) => &[ProcessingInstruction],
                (Some(_), _) => &[Element],
            };
            found.extend(kinds.iter().copied().map(Candidates::All));
        }
        found
    }
}

impl PatternAlternative {
    fn new(expr: Expr) -> Result<Self, &'static str> {
        let is_anchor = |it: &Expr| {
            matches!(
                it.kind,
                ExprKind::Call(Function::Nodes(NodesFunction::Id | NodesFunction::Key(_)), _)
            ) && it.dependencies.ignores_node()
        };
        let call = |it| {
            PatternAnchor::Call(optimise(it, Placement { is_repeated: true, is_reused: true }))
        };
        let (mut anchor, steps) = match expr.kind {
            _ if is_anchor(&expr) => (call(expr), Vec::new()),
            ExprKind::Path(LocationPath { start, steps, .. }) => match start {
                PathStart::Context => (PatternAnchor::Anything, steps),
                PathStart::Root => (PatternAnchor::Root, steps),
                PathStart::Filter(primary, predicates)
                    if is_anchor(&primary) && predicates.is_empty() =>
                {
                    (call(*primary), steps)
                }
                PathStart::Filter(..) => {
                    return Err("it must start with a step, `/`, `id()` or `key()`");
                }
            },
            _ => return Err("it is not a path"),
        };
        let count = steps.len();
        let (mut runs, mut run) = (Vec::new(), Vec::new());
        for (index, step) in steps.into_iter().enumerate() {
            let is_last = index + 1 == count;
            if step.is_gap() && !is_last {
                match anchor {
                    // Every node is somewhere under the root.
                    PatternAnchor::Root if index == 0 => anchor = PatternAnchor::Anything,
                    _ => runs.push(std::mem::take(&mut run)),
                }
            } else if matches!(step.axis, Axis::Child | Axis::Attribute) {
                let is_repeated = !is_last || step.is_positional();
                run.push(rewrite_step(step, Placement { is_repeated, is_reused: true }));
            } else {
                return Err("it has a step that is neither to a child nor to an attribute");
            }
        }
        runs.push(run);
        Ok(Self { anchor, runs })
    }
}

impl<'e, 'd> Evaluator<'e, 'd> {
    /// Whether the current node matches a pattern.
    #[inline]
    pub(crate) fn matches(&self, pattern: &'e Pattern) -> EvalResult<bool> {
        let Some(node) = self.current.node() else { return Ok(false) };
        any_of(&pattern.alternatives, |alternative| self.matches_alternative(alternative, node))
    }

    /// Each run takes the nearest ancestor that fits, which leaves the most for those before it.
    fn matches_alternative(
        &self,
        pattern: &'e PatternAlternative,
        mut node: Node<'d>,
    ) -> EvalResult<bool> {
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

    /// The node from which a run of steps leads to `node`, if there is one.
    fn start_of_run(&self, run: &'e [Step], mut node: Node<'d>) -> EvalResult<Option<Node<'d>>> {
        for step in run.iter().rev() {
            let is_on_axis = (node.kind() == NodeKind::Attribute) == (step.axis == Axis::Attribute);
            let fits = is_on_axis && step.test.accepts(node, step.axis.principal_kind());
            match node.parent().filter(|_| fits) {
                Some(parent) if self.passes_predicates(step, node.into(), parent.into())? => {
                    node = parent;
                }
                _ => return Ok(None),
            }
        }
        Ok(Some(node))
    }

    fn passes_predicates(
        &self,
        step: &'e Step,
        item: NodeRef<'d>,
        parent: NodeRef<'d>,
    ) -> EvalResult<bool> {
        if !step.is_positional() {
            let fails = |predicate| Ok(!self.satisfies(predicate, Focus::on(item))?);
            return Ok(!any_of(&step.predicates, fails)?);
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

    fn is_anchor(&self, anchor: &'e PatternAnchor, node: Node<'d>) -> EvalResult<bool> {
        Ok(match anchor {
            PatternAnchor::Anything => true,
            PatternAnchor::Root => node.kind() == NodeKind::Root,
            PatternAnchor::Call(call) => {
                self.nodes(call, Focus::on(node.into()))?.contains(node.into())
            }
        })
    }
}
