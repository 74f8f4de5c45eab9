//! Rewrites an expression into one with the same value, and marks where evaluation may take a
//! shortcut. No result depends on this module, which the properties in `tests/` check.

pub(super) mod absence;
pub(super) mod hints;
pub(super) mod predicates;

use crate::xpath::eval::axis::Axis;
use crate::xpath::functions::v1::library::{BooleanFunction, Function, NumberFunction};
use crate::xpath::index::expr_id::LazyExprId;
use crate::xpath::optimise::predicates::{
    PredicateOrder, rewrite_predicates, rewrite_predicates_in,
};
use crate::xpath::syntax::ast::{
    Comparison, Dependencies, Expr, ExprKind, LocationPath, PathStart, Route, Step,
};
use crate::xpath::syntax::operation::Operation;

/// The longest path that is walked depth first, which takes stack for each step.
const NARROW_STEPS: usize = 16;

/// How often an expression is evaluated, given where it stands.
#[derive(Clone, Copy)]
pub(crate) struct Placement {
    /// Whether one node may be the context node again and again.
    pub(crate) is_repeated: bool,
    /// Whether the expression itself will be evaluated more than once.
    pub(crate) is_reused: bool,
}

pub(crate) fn optimise(expr: Expr, placement: Placement) -> Expr {
    rewrite(expr, placement, None)
}

/// Optimises an expression. `cached_with` is what the nearest enclosing [`ExprKind::Once`] depends
/// on.
fn rewrite(expr: Expr, placement: Placement, cached_with: Option<Dependencies>) -> Expr {
    let expr = without_count(expr);
    let dependencies = expr.dependencies;
    let is_cached = placement.is_reused
        && dependencies.is_pure()
        && dependencies.ignores_node()
        && dependencies != Dependencies::NOTHING
        && cached_with != Some(dependencies)
        && is_costly(&expr);
    let cached_with = if is_cached { Some(dependencies) } else { cached_with };
    let inner = |operand: Expr| rewrite(operand, placement, cached_with);
    let all = |operands: Vec<Expr>| operands.into_iter().map(inner).collect();
    let expr = Expr::new(match expr.kind {
        ExprKind::Or(operands) => ExprKind::Or(all(operands)),
        ExprKind::And(operands) => ExprKind::And(all(operands)),
        ExprKind::Union(operands) => ExprKind::Union(all(operands)),
        ExprKind::Call(function, arguments) => ExprKind::Call(function, all(arguments)),
        ExprKind::Compare(operator, operands) => {
            ExprKind::Compare(operator, operands.map(inner).into())
        }
        ExprKind::Apply(operation, operands) if operation.is_loop() => {
            let looped = Placement {
                is_repeated: placement.is_repeated
                    || !operation.changes_focus()
                    || operands[0].dependencies.ignores_node(),
                ..placement
            };
            let placements = [placement, looped];
            ExprKind::Apply(
                operation,
                operands
                    .into_iter()
                    .zip(placements)
                    .map(|(it, placement)| rewrite(it, placement, None))
                    .collect(),
            )
        }
        ExprKind::Apply(operation, operands) => ExprKind::Apply(operation, all(operands)),
        ExprKind::Filter(primary, predicates) => {
            let placement = Placement { is_repeated: true, ..placement };
            ExprKind::Filter(
                inner(*primary).into(),
                rewrite_predicates_in(predicates, placement, PredicateOrder::AsWritten),
            )
        }
        ExprKind::Negate(operand) => ExprKind::Negate(inner(*operand).into()),
        ExprKind::Arithmetic(first, rest) => ExprKind::Arithmetic(
            inner(*first).into(),
            rest.into_iter().map(|(operator, operand)| (operator, inner(operand))).collect(),
        ),
        ExprKind::Path(path) => ExprKind::Path(rewrite_path(path, placement, inner)),
        leaf => leaf,
    });
    if is_cached { Expr::new(ExprKind::Once(expr.into(), LazyExprId::default())) } else { expr }
}

fn is_costly(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Variable { .. } => false,
        ExprKind::Apply(
            Operation::AsNodes(_) | Operation::AsString(_) | Operation::ValueComparison(_),
            operands,
        ) => operands.iter().any(|it| !it.is_constant() && is_costly(it)),
        ExprKind::Path(LocationPath { start: PathStart::Root, steps, .. }) => !steps.is_empty(),
        _ => true,
    }
}

fn rewrite_path(
    path: LocationPath,
    placement: Placement,
    inner: impl Fn(Expr) -> Expr,
) -> LocationPath {
    let mut is_repeated = placement.is_repeated || !matches!(path.start, PathStart::Context);
    let start = match path.start {
        PathStart::Filter(primary, predicates) => {
            let placement = Placement { is_repeated, ..placement };
            PathStart::Filter(inner(*primary).into(), rewrite_predicates(predicates, placement))
        }
        other => other,
    };
    let mut steps: Vec<Step> = Vec::with_capacity(path.steps.len());
    for mut step in path.steps.into_iter().filter(|step| !step.is_bare(Axis::Itself)) {
        // `//a[1]` counts among siblings, so it is not `/descendant::a[1]`.
        if matches!(step.axis, Axis::Child | Axis::Attribute)
            && !step.is_positional()
            && steps.pop_if(|last| last.is_gap()).is_some()
        {
            step.axis =
                if step.axis == Axis::Child { Axis::Descendant } else { Axis::AttributeWithin };
        }
        is_repeated |= !step.axis.is_downward();
        steps.push(rewrite_step(step, Placement { is_repeated, ..placement }));
    }
    let is_narrow = matches!(start, PathStart::Context)
        && steps.len() <= NARROW_STEPS
        && steps.iter().all(|step| step.axis.is_narrow());
    LocationPath { start, steps, is_narrow }
}

pub(crate) fn rewrite_step(step: Step, placement: Placement) -> Step {
    let route = if placement.is_repeated { Route::Tabled } else { Route::Direct };
    Step { route, predicates: rewrite_predicates(step.predicates, placement), ..step }
}

/// Rewrites `count(a) > 0` as `boolean(a)`, which can stop at the first node.
fn without_count(mut expr: Expr) -> Expr {
    use Comparison::*;
    if let ExprKind::Compare(operator, operands) = &mut expr.kind
        && let [left, Expr { kind: ExprKind::Number(bound), .. }] = &mut **operands
        && let ExprKind::Call(Function::Number(NumberFunction::Count), nodes) = &mut left.kind
        && nodes.iter().all(|it| it.value_type == crate::xpath::Type::Nodes)
    {
        let function = match (*operator, bound.0) {
            (Greater | NotEqual, 0.0) | (GreaterOrEqual, 1.0) => BooleanFunction::Boolean,
            (Equal | LessOrEqual, 0.0) | (Less, 1.0) => BooleanFunction::Not,
            _ => return expr,
        };
        return Expr::call(Function::Boolean(function), std::mem::take(nodes));
    }
    expr
}
