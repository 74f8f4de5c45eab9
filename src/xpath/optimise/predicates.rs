//! Splits predicates, orders them, and finds the joins among them. In a join `key = probe`, the key
//! depends on the node and the probe does not.

use crate::xpath::functions::v1::library::{BooleanFunction, Function, NumberFunction};

use crate::xpath::optimise::{Placement, hints, optimise};
use crate::xpath::syntax::ast::{
    Comparison, Dependencies, Expr, ExprKind, LocationPath, PathStart, Predicate, Shortcut, Step,
    Type,
};
use crate::xpath::syntax::operation::Operation;

/// Whether predicates may be tried in another order. On items that may not be nodes, any of them
/// can fail, and so can be guarded by an earlier one.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum PredicateOrder {
    Free,
    AsWritten,
}

pub(crate) fn rewrite_predicates(
    predicates: Vec<Predicate>,
    placement: Placement,
) -> Vec<Predicate> {
    rewrite_predicates_in(predicates, placement, PredicateOrder::Free)
}

pub(crate) fn rewrite_predicates_in(
    predicates: Vec<Predicate>,
    placement: Placement,
    order: PredicateOrder,
) -> Vec<Predicate> {
    if predicates.is_empty() {
        return predicates;
    }
    let mut rewritten = Vec::with_capacity(predicates.len());
    for predicate in predicates {
        let is_positional = predicate.is_positional();
        let mut add = |condition: Expr| {
            let implied =
                placement.is_repeated.then(|| implied_join(&condition, placement)).flatten();
            let implied = implied.map(|it| {
                if it.may_fail() || order == PredicateOrder::AsWritten {
                    hints::as_hint(it)
                } else {
                    it
                }
            });
            let both = implied.into_iter().chain([condition]);
            rewritten.extend(both.map(|it| rewrite_predicate(it, placement)));
        };
        if is_positional {
            add(without_position_call(predicate.condition));
        } else {
            for_each_conjunct(predicate.condition, &mut add);
        }
    }
    if placement.is_repeated {
        rewritten = hints::with_hints(rewritten, placement);
    }
    // Shortcuts only work at the front, so they are moved there as far as positions and guards
    // allow.
    for run in rewritten.split_mut(is_fixed) {
        run.sort_by_key(|it| match it.shortcut {
            Shortcut::JoinHint => 0,
            _ if order == PredicateOrder::AsWritten || it.condition.may_fail() => 3,
            Shortcut::Join => 0,
            Shortcut::Filter | Shortcut::Alternatives => 1,
            Shortcut::Inequality => 2,
            _ => 3,
        });
    }
    rewritten
}

/// Returns whether no other predicate may be moved past this one.
pub(super) fn is_fixed(predicate: &Predicate) -> bool {
    predicate.is_positional() || predicate.condition.dependencies.any(Dependencies::EFFECTS)
}

/// Splits `[a and b]` into `[a][b]`.
fn for_each_conjunct(condition: Expr, add: &mut impl FnMut(Expr)) {
    match condition.kind {
        ExprKind::And(operands) => operands.into_iter().for_each(|it| for_each_conjunct(it, add)),
        _ if matches!(condition.value_type, Type::Number | Type::Sequence) => {
            add(Expr::call(Function::Boolean(BooleanFunction::Boolean), vec![condition]));
        }
        ExprKind::Or(operands) => add(merge_equalities(operands)),
        _ => add(condition),
    }
}

fn is_position(expr: &Expr) -> bool {
    matches!(expr.kind, ExprKind::Call(Function::Number(NumberFunction::Position), _))
}

fn is_prefix(condition: &Expr) -> bool {
    matches!(&condition.kind, ExprKind::Compare(Comparison::Less | Comparison::LessOrEqual, operands)
        if is_position(&operands[0]) && matches!(operands[1].kind, ExprKind::Number(_)))
}

/// Rewrites `[position() = n]` as `[n]`.
fn without_position_call(condition: Expr) -> Expr {
    match condition.kind {
        ExprKind::Compare(Comparison::Equal, operands)
            if is_position(&operands[0]) && operands[1].value_type == Type::Number =>
        {
            let [_, position] = *operands;
            position
        }
        _ => condition,
    }
}

fn rewrite_predicate(mut condition: Expr, placement: Placement) -> Predicate {
    let dependencies = condition.dependencies;
    let join = orient(&mut condition);
    let alternatives = alternatives(&condition, placement).unwrap_or_default();
    let shortcut = if condition.value_type == Type::Number {
        let varies = dependencies.any(
            Dependencies::NODE
                | Dependencies::ROOT
                | Dependencies::POSITION
                | Dependencies::EFFECTS,
        );
        if varies { Shortcut::None } else { Shortcut::Position }
    } else if condition.value_type == Type::Sequence {
        let varies = dependencies.any(
            Dependencies::NODE
                | Dependencies::ROOT
                | Dependencies::POSITION
                | Dependencies::EFFECTS,
        );
        if varies { Shortcut::None } else { Shortcut::Invariant }
    } else if matches!(condition.kind, ExprKind::Apply(Operation::JoinHint { .. }, _)) {
        Shortcut::JoinHint
    } else if is_prefix(&condition) {
        Shortcut::Prefix
    } else if matches!(join, Some((Comparison::Equal, _))) {
        Shortcut::Join
    } else if !alternatives.is_empty() {
        Shortcut::Alternatives
    } else if dependencies.is_pure()
        && !dependencies.any(Dependencies::POSITION | Dependencies::SIZE)
    {
        Shortcut::Filter
    } else if matches!(join, Some((_, Type::Nodes))) && !condition.may_fail() {
        Shortcut::Inequality
    } else {
        Shortcut::None
    };
    Predicate { shortcut, alternatives, ..Predicate::new(optimise(condition, placement)) }
}

/// Splits `[a or b]` into `[a]` and `[b]`, whose union is quick to find if each starts with a join.
fn alternatives(condition: &Expr, placement: Placement) -> Option<Vec<Vec<Predicate>>> {
    let ExprKind::Or(operands) = &condition.kind else { return None };
    let is_fit = placement.is_repeated
        && varies(condition, placement)
        && !condition
            .dependencies
            .any(Dependencies::POSITION | Dependencies::SIZE | Dependencies::EFFECTS)
        && operands.iter().all(|it| is_flat(it) && it.value_type == Type::Boolean);
    let joined = |operand: &Expr| {
        let predicates = rewrite_predicates(vec![Predicate::new(operand.clone())], placement);
        (predicates.first()?.shortcut == Shortcut::Join).then_some(predicates)
    };
    is_fit.then(|| operands.iter().map(joined).collect())?
}

/// Returns whether a condition differs from one evaluation to the next. Pointers differ in their
/// literals, so for them it always does.
pub(super) fn varies(condition: &Expr, placement: Placement) -> bool {
    !placement.is_reused || condition.dependencies.any(Dependencies::LOCALS)
}

pub(super) fn is_key(expr: &Expr) -> bool {
    expr.dependencies.is_pure()
        && expr.dependencies.any(Dependencies::NODE)
        && !expr.dependencies.any(Dependencies::POSITION | Dependencies::SIZE)
        && expr.value_type != Type::Boolean
}

pub(super) fn is_probe(expr: &Expr) -> bool {
    // For a fixed node-set, filtering once is quicker than probing for all its members each time.
    let is_fixed_set = expr.value_type == Type::Nodes
        && !expr.dependencies.any(Dependencies::LOCALS | Dependencies::GLOBALS);
    expr.dependencies.ignores_node() && expr.value_type != Type::Boolean && !is_fixed_set
}

/// If the condition compares a key with a probe, puts the key on the left and returns the
/// comparison and the key's type.
fn orient(condition: &mut Expr) -> Option<(Comparison, Type)> {
    let ExprKind::Compare(operator, operands) = &mut condition.kind else { return None };
    if is_key(&operands[1]) && is_probe(&operands[0]) {
        operands.swap(0, 1);
        *operator = operator.mirrored();
    }
    (is_key(&operands[0]) && is_probe(&operands[1])).then_some((*operator, operands[0].value_type))
}

/// Rewrites `k = a or k = b` as `k = (a | b)`, and `j = a or k = a` as `(j | k) = a`, so that each
/// is one join.
fn merge_equalities(mut operands: Vec<Expr>) -> Expr {
    fn side(condition: &Expr, side: usize) -> Option<&Expr> {
        match &condition.kind {
            ExprKind::Compare(_, operands) => operands.get(side),
            _ => None,
        }
    }
    let all_join = operands.iter_mut().all(|it| {
        !it.dependencies.any(Dependencies::EFFECTS)
            && matches!(orient(it), Some((Comparison::Equal, _)))
    });
    let shared = (0..2).filter(|_| all_join).find(|&shared| {
        let first = operands.first().map(|it| side(it, shared));
        operands.iter().all(|it| {
            side(it, 1 - shared).is_some_and(|other| other.value_type == Type::Nodes)
                && Some(side(it, shared)) == first
        })
    });
    let Some(shared) = shared else { return Expr::new(ExprKind::Or(operands)) };
    let (mut same, mut different) = (Expr::literal(""), Vec::new());
    for operand in operands {
        if let ExprKind::Compare(_, mut sides) = operand.kind {
            sides.swap(0, shared);
            let other;
            [same, other] = *sides;
            different.push(other);
        }
    }
    Expr::new(ExprKind::Compare(
        Comparison::Equal,
        [same, Expr::new(ExprKind::Union(different))].into(),
    ))
}

/// Returns a join that holds wherever the condition does: `a[b = $v]` implies `a/b = $v`. An index
/// then finds the few nodes on which the condition itself is tried.
fn implied_join(condition: &Expr, placement: Placement) -> Option<Expr> {
    let path = match &condition.kind {
        _ if condition.dependencies.any(Dependencies::EFFECTS) => return None,
        ExprKind::Path(path @ LocationPath { start: PathStart::Context, .. }) => path,
        _ => return None,
    };
    let mut route = Vec::new();
    for step in path.steps.iter().take_while(|step| step.axis.is_downward()) {
        route.push(Step::new(step.axis, step.test, Vec::new()));
        let mut conditions = step.predicates.iter().flat_map(|it| match &it.condition.kind {
            ExprKind::And(conjuncts) => conjuncts.as_slice(),
            _ => std::slice::from_ref(&it.condition),
        });
        if let Some((key, probe)) = conditions.find_map(|it| join_within(it, placement)) {
            route.extend(key);
            let operands = [Expr::path(PathStart::Context, route), probe];
            return Some(Expr::new(ExprKind::Compare(Comparison::Equal, operands.into())));
        }
    }
    None
}

/// Returns the key's steps and the probe, if a condition is or implies a join with a changing
/// probe.
fn join_within(condition: &Expr, placement: Placement) -> Option<(Vec<Step>, Expr)> {
    let mut join = match &condition.kind {
        _ if !varies(condition, placement) => return None,
        ExprKind::Compare(Comparison::Equal, _) => condition.clone(),
        _ => implied_join(condition, placement)?,
    };
    orient(&mut join)?;
    let ExprKind::Compare(_, operands) = join.kind else { return None };
    let [key, probe] = *operands;
    match key.kind {
        ExprKind::Path(LocationPath { start: PathStart::Context, steps, .. })
            if is_flat(&probe) && steps.iter().all(|step| step.predicates.is_empty()) =>
        {
            Some((steps, probe))
        }
        _ => None,
    }
}

/// Returns whether an expression is safe to copy. One that contains predicates or disjunctions
/// would be copied again at each level of them.
fn is_flat(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Literal(_) | ExprKind::Number(_) | ExprKind::Variable { .. } => true,
        ExprKind::Apply(Operation::InlineFunction(_), _) => false,
        ExprKind::Apply(_, operands) => operands.iter().all(is_flat),
        ExprKind::Call(_, operands) | ExprKind::And(operands) => operands.iter().all(is_flat),
        ExprKind::Compare(_, operands) => operands.iter().all(is_flat),
        ExprKind::Path(LocationPath { start, steps, .. }) => {
            steps.iter().all(|step| step.predicates.is_empty())
                && !matches!(start, PathStart::Filter(it, predicates) if !predicates.is_empty() || !is_flat(it))
        }
        _ => false,
    }
}
