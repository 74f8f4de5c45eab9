//! XSLT's patterns (XSLT 1.0, 5.2 and XSLT 3.0, 5.5): paths that are matched backwards, from a node
//! to its ancestors.

mod expand;
mod matching;

use crate::xml::{Name, NodeKind};
use crate::xpath::eval::axis::{Axis, NodeTest};
use crate::xpath::functions::v1::library::{Function, NodesFunction};
use crate::xpath::optimise::{Placement, optimise, rewrite_step};
use crate::xpath::syntax::ast::{Expr, ExprKind, LocationPath, PathStart, Step};
use crate::xpath::syntax::parser;
use crate::xpath::{ContextItemType, StaticContext, SyntaxError, XPathVersion};

pub(crate) struct Pattern {
    alternatives: Vec<PatternAlternative>,
}

#[derive(Clone)]
struct PatternAlternative {
    anchor: PatternAnchor,
    /// The runs of steps between the `//`s. Only the first may be empty.
    runs: Vec<Vec<Step>>,
    /// The axis and test of the last step, which every matching node passes.
    last: Option<(Axis, NodeTest)>,
    priority: f64,
}

/// What must stand before the first step.
#[derive(Clone)]
enum PatternAnchor {
    Anything,
    Root,
    /// One of the nodes that an expression selects, such as a call of `key()`.
    Selected(Box<Expr>),
}

/// Nodes that a pattern might match. It matches none outside its candidates.
#[derive(Clone, Copy)]
pub(crate) enum Candidates {
    Named(NodeKind, Name),
    All(NodeKind),
}

impl Pattern {
    pub(crate) fn compile(text: &str, context: &StaticContext<'_>) -> Result<Self, SyntaxError> {
        let tree = parser::parse(
            text,
            &StaticContext { context_item: ContextItemType::Node, ..*context },
        )?;
        let alternatives = match (context.version, tree) {
            (XPathVersion::V3_1, tree) => expand::alternatives(tree),
            (_, Expr { kind: ExprKind::Union(operands), .. }) => {
                operands.into_iter().map(PatternAlternative::from_xslt_1).collect()
            }
            (_, single) => PatternAlternative::from_xslt_1(single).map(|it| vec![it]),
        };
        alternatives.map(|alternatives| Self { alternatives }).map_err(|why| {
            SyntaxError::new(0..text.len(), format!("this is not an XSLT pattern: {why}")).with_help(
                "a pattern has steps to children and attributes only; other tests go in a predicate, \
                 as in `b[ancestor::a]`",
            )
        })
    }

    /// Returns each alternative as a pattern of its own, with its default priority.
    pub(crate) fn split(&self) -> Vec<(Self, f64)> {
        self.alternatives
            .iter()
            .map(|it| (Self { alternatives: vec![it.clone()] }, it.priority))
            .collect()
    }

    pub(crate) fn reads_globals(&self) -> bool {
        let globals = crate::xpath::syntax::ast::Dependencies::GLOBALS;
        self.alternatives.iter().any(|it| {
        matches!(&it.anchor, PatternAnchor::Selected(selection) if selection.dependencies.any(globals))
            || it.runs.iter().flatten().any(|step| step.dependencies().any(globals))
    })
    }

    /// Returns the candidates, which may overlap.
    pub(crate) fn candidates(&self) -> Vec<Candidates> {
        use NodeKind::*;
        let mut found = Vec::new();
        for alternative in &self.alternatives {
            let kinds: &[NodeKind] = match (alternative.last, &alternative.anchor) {
                (None, PatternAnchor::Root)
                | (Some((_, NodeTest::Kind(Root, _) | NodeTest::Document(_))), _) => &[Root],
                (
                    None
                    | Some((
                        Axis::Itself | Axis::DescendantOrSelf,
                        NodeTest::Node | NodeTest::Kind(..),
                    )),
                    _,
                ) => &[Root, Element, Attribute, Text, Comment, ProcessingInstruction],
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

impl PatternAnchor {
    fn selected(selection: Expr) -> Self {
        Self::Selected(optimise(selection, Placement { is_repeated: true, is_reused: true }).into())
    }
}

impl PatternAlternative {
    /// Returns the only step, if it is on the child axis and nothing around a node matters to it.
    #[inline]
    fn lone_step(&self) -> Option<&Step> {
        let (PatternAnchor::Anything, [run]) = (&self.anchor, &self.runs[..]) else { return None };
        let [step] = &run[..] else { return None };
        (step.axis == Axis::Child && !step.is_positional()).then_some(step)
    }

    fn from_xslt_1(expr: Expr) -> Result<Self, &'static str> {
        let is_anchor = |it: &Expr| {
            matches!(
                it.kind,
                ExprKind::Call(Function::Nodes(NodesFunction::Id | NodesFunction::Key(_)), _)
            ) && it.dependencies.ignores_node()
        };
        let (anchor, steps) = match expr.kind {
            _ if is_anchor(&expr) => (PatternAnchor::selected(expr), Vec::new()),
            ExprKind::Path(LocationPath { start, steps, .. }) => match start {
                PathStart::Context => (PatternAnchor::Anything, steps),
                PathStart::Root => (PatternAnchor::Root, steps),
                PathStart::Filter(primary, predicates)
                    if is_anchor(&primary) && predicates.is_empty() =>
                {
                    (PatternAnchor::selected(*primary), steps)
                }
                PathStart::Filter(..) => {
                    return Err("it must start with a step, `/`, `id()` or `key()`");
                }
            },
            _ => return Err("it is not a path"),
        };
        let is_allowed = |(index, step): (usize, &Step)| {
            matches!(step.axis, Axis::Child | Axis::Attribute)
                || step.is_gap() && index + 1 < steps.len()
        };
        if !steps.iter().enumerate().all(is_allowed) {
            return Err("it has a step that is neither to a child nor to an attribute");
        }
        Ok(Self::new(anchor, steps))
    }

    /// Each step is a `//` that is not the last, or is on the child, attribute or self axis.
    fn new(mut anchor: PatternAnchor, steps: Vec<Step>) -> Self {
        let (count, priority) = (steps.len(), default_priority(&anchor, &steps));
        let last = steps.last().map(|it| (it.axis, it.test));
        let (mut runs, mut run) = (Vec::new(), Vec::new());
        for (index, step) in steps.into_iter().enumerate() {
            match anchor {
                // Every node is somewhere under the root.
                PatternAnchor::Root if step.is_gap() && index == 0 => {
                    anchor = PatternAnchor::Anything
                }
                _ if step.is_gap() => runs.push(std::mem::take(&mut run)),
                _ => {
                    let is_repeated = index + 1 < count || step.is_positional();
                    run.push(rewrite_step(step, Placement { is_repeated, is_reused: true }));
                }
            }
        }
        runs.push(run);
        Self { anchor, runs, last, priority }
    }
}

/// Returns the priority that XSLT 3.0 assigns (6.5).
fn default_priority(anchor: &PatternAnchor, steps: &[Step]) -> f64 {
    match (anchor, steps) {
        (PatternAnchor::Root, []) => -0.5,
        (PatternAnchor::Anything, []) => -1.0,
        (PatternAnchor::Anything, [step]) if step.predicates.is_empty() => match step.test {
            NodeTest::Name(_)
            | NodeTest::Instruction(Some(_))
            | NodeTest::Kind(_, Some(_))
            | NodeTest::Document(Some(_)) => 0.0,
            NodeTest::InNamespace(_) | NodeTest::Local(_) => -0.25,
            _ => -0.5,
        },
        (PatternAnchor::Anything, [step])
            if (step.axis, step.test) == (Axis::Itself, NodeTest::Node) =>
        {
            1.0
        }
        _ => 0.5,
    }
}
