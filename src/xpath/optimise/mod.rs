//! Rewrites an expression into one with the same value, and marks where evaluation may take a
//! shortcut. Nothing here is needed for a right answer; `tests/properties.rs` holds it to that.

pub(super) mod predicates;

use crate::xpath::eval::axis::Axis;
use crate::xpath::functions::v1::library::{BooleanFunction, Function, NumberFunction};
use crate::xpath::index::expr_id::Shape;
use crate::xpath::optimise::predicates::rewrite_predicates;
use crate::xpath::syntax::ast::{Comparison, Expr, Kind, Needs, Path, Route, Start, Step};

/// The longest path that is walked depth first, which takes stack for each step.
const NARROW_STEPS: usize = 16;

/// Where an expression stands.
#[derive(Clone, Copy)]
pub(crate) struct Setting {
    /// Whether one node may be the context node again and again.
    pub(crate) is_repeated: bool,
    /// Whether the expression itself will be evaluated more than once.
    pub(crate) is_reused: bool,
}

pub(crate) fn optimise(expr: Expr, setting: Setting) -> Expr {
    rewrite(expr, setting, None)
}

/// `cached_with` is what the nearest enclosing [`Kind::Once`] depends on.
fn rewrite(expr: Expr, setting: Setting, cached_with: Option<Needs>) -> Expr {
    let expr = without_count(expr);
    let needs = expr.needs;
    let is_cached = setting.is_reused
        && needs.is_pure()
        && needs.ignores_node()
        && needs != Needs::NOTHING
        && cached_with != Some(needs)
        && is_costly(&expr);
    let cached_with = if is_cached { Some(needs) } else { cached_with };
    let inner = |operand: Expr| rewrite(operand, setting, cached_with);
    let all = |operands: Vec<Expr>| operands.into_iter().map(inner).collect();
    let expr = Expr::new(match expr.kind {
        Kind::Or(operands) => Kind::Or(all(operands)),
        Kind::And(operands) => Kind::And(all(operands)),
        Kind::Union(operands) => Kind::Union(all(operands)),
        Kind::Call(function, arguments) => Kind::Call(function, all(arguments)),
        Kind::Compare(operator, operands) => Kind::Compare(operator, operands.map(inner).into()),
        Kind::Negate(operand) => Kind::Negate(inner(*operand).into()),
        Kind::Arithmetic(first, rest) => Kind::Arithmetic(
            inner(*first).into(),
            rest.into_iter().map(|(operator, operand)| (operator, inner(operand))).collect(),
        ),
        Kind::Path(path) => Kind::Path(rewrite_path(path, setting, inner)),
        leaf => leaf,
    });
    if is_cached { Expr::new(Kind::Once(expr.into(), Shape::default())) } else { expr }
}

fn is_costly(expr: &Expr) -> bool {
    match &expr.kind {
        Kind::Variable(_) => false,
        Kind::Path(Path { start: Start::Root, steps, .. }) => !steps.is_empty(),
        _ => true,
    }
}

fn rewrite_path(path: Path, setting: Setting, inner: impl Fn(Expr) -> Expr) -> Path {
    let mut is_repeated = setting.is_repeated || !matches!(path.start, Start::Context);
    let start = match path.start {
        Start::Filter(primary, predicates) => {
            let setting = Setting { is_repeated, ..setting };
            Start::Filter(inner(*primary).into(), rewrite_predicates(predicates, setting))
        }
        other => other,
    };
    let mut steps: Vec<Step> = Vec::with_capacity(path.steps.len());
    for mut step in path.steps.into_iter().filter(|step| !step.is_bare(Axis::Itself)) {
        // `//a[1]` counts among siblings, so it is not `/descendant::a[1]`.
        if step.axis == Axis::Child
            && !step.is_positional()
            && steps.pop_if(|last| last.is_gap()).is_some()
        {
            step.axis = Axis::Descendant;
        }
        is_repeated |= !step.axis.is_downward();
        steps.push(rewrite_step(step, Setting { is_repeated, ..setting }));
    }
    let is_narrow = matches!(start, Start::Context)
        && steps.len() <= NARROW_STEPS
        && steps.iter().all(|step| step.axis.is_narrow());
    Path { start, steps, is_narrow }
}

pub(crate) fn rewrite_step(step: Step, setting: Setting) -> Step {
    let route = if setting.is_repeated { Route::Tabled } else { Route::Direct };
    Step { route, predicates: rewrite_predicates(step.predicates, setting), ..step }
}

/// `count(a) > 0` is `boolean(a)`, which can stop at the first node.
fn without_count(mut expr: Expr) -> Expr {
    use Comparison::*;
    if let Kind::Compare(operator, operands) = &mut expr.kind
        && let [left, Expr { kind: Kind::Number(bound), .. }] = &mut **operands
        && let Kind::Call(Function::Number(NumberFunction::Count), nodes) = &mut left.kind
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
