//! Rewrites an expression into one with the same value, and marks where evaluation may take a
//! shortcut. Nothing here is needed for a right answer; `tests/properties.rs` holds it to that.

use super::axis::Axis;
use super::library::{BooleanFunction, Function, NumberFunction};
use super::shape::{Shape, spell};
use super::syntax::{
    Comparison, Expr, Kind, Needs, Path, Predicate, Route, Shortcut, Start, Step, Type,
};

/// The longest path that is walked depth first, which takes stack for each step.
const NARROW_STEPS: usize = 16;

/// Where an expression stands.
#[derive(Clone, Copy)]
pub(super) struct Setting {
    /// Whether one node may be the context node again and again.
    pub(super) is_repeated: bool,
    /// Whether the expression itself will be evaluated more than once.
    pub(super) is_reused: bool,
}

pub(super) fn optimise(expr: Expr, setting: Setting) -> Expr {
    rewrite(expr, setting, None)
}

/// `cached_with` is what the nearest enclosing [`Kind::Once`] depends on.
fn rewrite(expr: Expr, setting: Setting, cached_with: Option<Needs>) -> Expr {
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

pub(super) fn rewrite_step(step: Step, setting: Setting) -> Step {
    let route = if setting.is_repeated { Route::Tabled } else { Route::Direct };
    Step { route, predicates: rewrite_predicates(step.predicates, setting), ..step }
}

fn rewrite_predicates(predicates: Vec<Predicate>, setting: Setting) -> Vec<Predicate> {
    let mut rewritten = Vec::with_capacity(predicates.len());
    for predicate in predicates {
        let is_positional = predicate.is_positional();
        let mut add = |condition| rewritten.push(rewrite_predicate(condition, setting));
        if is_positional {
            add(without_position_call(predicate.condition));
        } else {
            for_each_conjunct(predicate.condition, &mut add);
        }
    }
    // Between positions and guards the order is free, and shortcuts only work at the front.
    let is_fixed = |it: &Predicate| it.is_positional() || it.condition.needs.any(Needs::EFFECTS);
    for run in rewritten.split_mut(is_fixed) {
        run.sort_by_key(|it| match it.shortcut {
            Shortcut::Join => 0,
            Shortcut::Filter => 1,
            _ => 2,
        });
    }
    rewritten
}

/// `[a and b]` is `[a][b]`.
fn for_each_conjunct(condition: Expr, add: &mut impl FnMut(Expr)) {
    match condition.kind {
        Kind::And(operands) => operands.into_iter().for_each(|it| for_each_conjunct(it, add)),
        _ if condition.value_type == Type::Number => {
            add(Expr::call(Function::Boolean(BooleanFunction::Boolean), vec![condition]));
        }
        Kind::Or(operands) => add(merge_equalities(operands)),
        _ => add(condition),
    }
}

/// `[position() = n]` is `[n]`.
fn without_position_call(condition: Expr) -> Expr {
    let is_call =
        |it: &Expr| matches!(it.kind, Kind::Call(Function::Number(NumberFunction::Position), _));
    match condition.kind {
        Kind::Compare(Comparison::Equal, operands)
            if is_call(&operands[0]) && operands[1].value_type == Type::Number =>
        {
            let [_, position] = *operands;
            position
        }
        _ => condition,
    }
}

fn rewrite_predicate(mut condition: Expr, setting: Setting) -> Predicate {
    let needs = condition.needs;
    let is_join = orient_join(&mut condition);
    let shortcut = if condition.value_type == Type::Number {
        let varies = needs.any(Needs::NODE | Needs::ROOT | Needs::POSITION | Needs::EFFECTS);
        if varies { Shortcut::None } else { Shortcut::Position }
    } else if is_join {
        Shortcut::Join
    } else if needs.is_pure() && !needs.any(Needs::POSITION | Needs::SIZE) {
        Shortcut::Filter
    } else {
        Shortcut::None
    };
    Predicate { shortcut, ..Predicate::new(optimise(condition, setting)) }
}

fn is_key(expr: &Expr) -> bool {
    expr.needs.is_pure()
        && expr.needs.any(Needs::NODE)
        && !expr.needs.any(Needs::POSITION | Needs::SIZE)
        && expr.value_type != Type::Boolean
}

fn is_probe(expr: &Expr) -> bool {
    // A fixed node-set is better served by filtering once than by probing for all of it each time.
    let is_fixed_set =
        expr.value_type == Type::Nodes && !expr.needs.any(Needs::CURRENT | Needs::GLOBALS);
    expr.needs.ignores_node() && expr.value_type != Type::Boolean && !is_fixed_set
}

/// Whether the condition is a join. If so, its key is now on the left.
fn orient_join(condition: &mut Expr) -> bool {
    let Kind::Compare(Comparison::Equal, operands) = &mut condition.kind else { return false };
    if is_key(&operands[1]) && is_probe(&operands[0]) {
        operands.swap(0, 1);
    }
    is_key(&operands[0]) && is_probe(&operands[1])
}

/// `k = a or k = b` is `k = (a | b)`, and `j = a or k = a` is `(j | k) = a`: one join each.
fn merge_equalities(mut operands: Vec<Expr>) -> Expr {
    fn side(condition: &Expr, side: usize) -> Option<&Expr> {
        match &condition.kind {
            Kind::Compare(_, operands) => operands.get(side),
            _ => None,
        }
    }
    let all_join = operands.iter_mut().all(|it| !it.needs.any(Needs::EFFECTS) && orient_join(it));
    let shared = (0..2).filter(|_| all_join).find(|&shared| {
        let first = operands.first().map(|it| spell(&side(it, shared)));
        operands.iter().all(|it| {
            side(it, 1 - shared).is_some_and(|other| other.value_type == Type::Nodes)
                && Some(spell(&side(it, shared))) == first
        })
    });
    let Some(shared) = shared else { return Expr::new(Kind::Or(operands)) };
    let (mut same, mut different) = (Expr::literal(""), Vec::new());
    for operand in operands {
        if let Kind::Compare(_, mut sides) = operand.kind {
            sides.swap(0, shared);
            let other;
            [same, other] = *sides;
            different.push(other);
        }
    }
    Expr::new(Kind::Compare(Comparison::Equal, [same, Expr::new(Kind::Union(different))].into()))
}
