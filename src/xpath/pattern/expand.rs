//! Turns an XSLT 3.0 pattern into alternatives. Unions inside a path are multiplied out, so that
//! most patterns can be matched backwards. The others are matched by their definition: a node
//! matches if the pattern selects it from somewhere in its tree (5.5.3).

use super::{PatternAlternative, PatternAnchor};
use crate::xml::NodeKind;
use crate::xpath::Type;
use crate::xpath::eval::axis::{Axis, NodeTest};
use crate::xpath::syntax::ast::{Expr, ExprKind, LocationPath, PathStart, Predicate, Step};
use crate::xpath::syntax::operation::Operation;

/// The most alternatives that one path is multiplied out to.
const MOST_ALTERNATIVES: usize = 64;

pub(super) fn alternatives(tree: Expr) -> Result<Vec<PatternAlternative>, &'static str> {
    let tree = match tree.kind {
        ExprKind::Union(operands) => {
            return Ok(operands
                .into_iter()
                .map(alternatives)
                .collect::<Result<Vec<_>, _>>()?
                .concat());
        }
        ExprKind::Path(path @ LocationPath { start: PathStart::Context | PathStart::Root, .. }) => {
            return from_path(path).map(|it| vec![it]);
        }
        ExprKind::Variable { .. } | ExprKind::Filter(..) => {
            Expr::apply(Operation::AsNodes(crate::xpath::ErrorCode::XPTY0004), vec![tree])
        }
        _ if tree.value_type == Type::Nodes => tree,
        _ => return Err("it is not a path"),
    };
    match paths(&tree) {
        Some(paths) => paths.into_iter().map(from_path).collect(),
        None => Ok(vec![by_definition(tree, None)]),
    }
}

/// Returns paths whose union is the expression, if it has few.
fn paths(expr: &Expr) -> Option<Vec<LocationPath>> {
    let is_rooted = |it: &Expr| {
        it.dependencies.ignores_node()
            && !matches!(it.kind, ExprKind::Union(_) | ExprKind::Apply(Operation::Slash, _))
    };
    let found = match &expr.kind {
        ExprKind::Union(operands) => {
            operands.iter().map(paths).collect::<Option<Vec<_>>>()?.concat()
        }
        ExprKind::Path(LocationPath {
            start: PathStart::Filter(primary, predicates),
            steps,
            ..
        }) if !is_rooted(primary) => {
            let mut found =
                paths(primary).filter(|_| !predicates.iter().any(Predicate::is_positional))?;
            for path in &mut found {
                path.steps.extend(
                    (!predicates.is_empty())
                        .then(|| Step::new(Axis::Itself, NodeTest::Node, predicates.clone())),
                );
                path.steps.extend_from_slice(steps);
            }
            found
        }
        ExprKind::Path(path) => vec![path.clone()],
        ExprKind::Apply(Operation::Slash, sides) => {
            let (lefts, rights) = (paths(&sides[0])?, paths(&sides[1])?);
            if !rights.iter().all(|it| matches!(it.start, PathStart::Context)) {
                return None;
            }
            let join = |left: &LocationPath, right: &LocationPath| LocationPath {
                steps: [&left.steps[..], &right.steps].concat(),
                ..left.clone()
            };
            lefts
                .iter()
                .flat_map(|left| rights.iter().map(move |right| join(left, right)))
                .collect()
        }
        _ => return None,
    };
    (found.len() <= MOST_ALTERNATIVES).then_some(found)
}

fn from_path(path: LocationPath) -> Result<PatternAlternative, &'static str> {
    let gap = || Step::new(Axis::DescendantOrSelf, NodeTest::Node, Vec::new());
    let (mut steps, mut is_simple) = (Vec::<Step>::new(), true);
    for mut step in path.steps {
        match (step.axis, step.test) {
            (Axis::Child, NodeTest::Kind(NodeKind::Root, _) | NodeTest::Document(_))
                if steps.is_empty() =>
            {
                step.axis = Axis::Itself
            }
            (Axis::Itself, NodeTest::Node)
                if !step.is_positional() && steps.last().is_some_and(|it| !it.is_gap()) =>
            {
                steps
                    .last_mut()
                    .into_iter()
                    .for_each(|last| last.predicates.append(&mut step.predicates));
                continue;
            }
            (Axis::Child | Axis::Attribute | Axis::Itself, _) => {}
            (Axis::DescendantOrSelf, _) if step.is_gap() => {}
            (Axis::Descendant | Axis::DescendantOrSelf, _) if !step.is_positional() => {
                steps.push(gap());
                step.axis = if step.axis == Axis::Descendant { Axis::Child } else { Axis::Itself };
            }
            (Axis::Descendant | Axis::DescendantOrSelf | Axis::Namespace, _) => is_simple = false,
            _ => return Err("it has a step that leads upward or sideways"),
        }
        steps.push(step);
    }
    steps.dedup_by(|a, b| a.is_gap() && b.is_gap());
    if steps.last().is_some_and(Step::is_gap) {
        steps.push(Step::new(Axis::Itself, NodeTest::Node, Vec::new()));
    }
    let anchor = match path.start {
        start if !is_simple => {
            let last = steps.last().map(|it| (it.axis, it.test));
            return Ok(by_definition(Expr::path(start, steps), last));
        }
        PathStart::Context => PatternAnchor::Anything,
        PathStart::Root => PatternAnchor::Root,
        start => PatternAnchor::selected(Expr::path(start, Vec::new())),
    };
    Ok(PatternAlternative::new(anchor, steps))
}

fn by_definition(pattern: Expr, last: Option<(Axis, NodeTest)>) -> PatternAlternative {
    let last = last.or_else(|| last_step(&pattern));
    let selection = if pattern.dependencies.ignores_node() {
        pattern
    } else {
        let everywhere = Expr::path(
            PathStart::Root,
            vec![Step::new(Axis::DescendantOrSelf, NodeTest::Node, Vec::new())],
        );
        Expr::apply(Operation::Slash, vec![everywhere, pattern])
    };
    PatternAlternative {
        last,
        ..PatternAlternative::new(PatternAnchor::selected(selection), Vec::new())
    }
}

fn last_step(pattern: &Expr) -> Option<(Axis, NodeTest)> {
    match &pattern.kind {
        ExprKind::Apply(Operation::Intersect | Operation::Except, sides) => last_step(&sides[0]),
        ExprKind::Path(LocationPath { start: PathStart::Filter(primary, _), steps, .. })
            if steps.is_empty() =>
        {
            last_step(primary)
        }
        ExprKind::Path(path) => path.steps.last().map(|it| (it.axis, it.test)),
        _ => None,
    }
}
