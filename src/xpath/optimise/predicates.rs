//! The optimiser's work on predicates: it splits and orders them, and finds the joins.

use crate::xpath::functions::v1::library::{BooleanFunction, Function, NumberFunction};
use crate::xpath::index::expr_id::spell;
use crate::xpath::optimise::{Setting, optimise};
use crate::xpath::syntax::ast::{
    Comparison, Expr, Kind, Needs, Path, Predicate, Shortcut, Start, Step, Type,
};

pub(crate) fn rewrite_predicates(predicates: Vec<Predicate>, setting: Setting) -> Vec<Predicate> {
    let mut rewritten = Vec::with_capacity(predicates.len());
    for predicate in predicates {
        let is_positional = predicate.is_positional();
        let mut add = |condition: Expr| {
            let implied = setting.is_repeated.then(|| implied_join(&condition, setting)).flatten();
            let both = implied.into_iter().chain([condition]);
            rewritten.extend(both.map(|it| rewrite_predicate(it, setting)));
        };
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
            Shortcut::Filter | Shortcut::Alternatives => 1,
            Shortcut::Inequality => 2,
            _ => 3,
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

fn is_position(expr: &Expr) -> bool {
    matches!(expr.kind, Kind::Call(Function::Number(NumberFunction::Position), _))
}

fn is_prefix(condition: &Expr) -> bool {
    matches!(&condition.kind, Kind::Compare(Comparison::Less | Comparison::LessOrEqual, operands)
        if is_position(&operands[0]) && matches!(operands[1].kind, Kind::Number(_)))
}

/// `[position() = n]` is `[n]`.
fn without_position_call(condition: Expr) -> Expr {
    match condition.kind {
        Kind::Compare(Comparison::Equal, operands)
            if is_position(&operands[0]) && operands[1].value_type == Type::Number =>
        {
            let [_, position] = *operands;
            position
        }
        _ => condition,
    }
}

fn rewrite_predicate(mut condition: Expr, setting: Setting) -> Predicate {
    let needs = condition.needs;
    let join = orient(&mut condition);
    let alternatives = alternatives(&condition, setting).unwrap_or_default();
    let shortcut = if condition.value_type == Type::Number {
        let varies = needs.any(Needs::NODE | Needs::ROOT | Needs::POSITION | Needs::EFFECTS);
        if varies { Shortcut::None } else { Shortcut::Position }
    } else if is_prefix(&condition) {
        Shortcut::Prefix
    } else if matches!(join, Some((Comparison::Equal, _))) {
        Shortcut::Join
    } else if !alternatives.is_empty() {
        Shortcut::Alternatives
    } else if needs.is_pure() && !needs.any(Needs::POSITION | Needs::SIZE) {
        Shortcut::Filter
    } else if matches!(join, Some((_, Type::Nodes))) {
        Shortcut::Inequality
    } else {
        Shortcut::None
    };
    Predicate { shortcut, alternatives, ..Predicate::new(optimise(condition, setting)) }
}

/// `[a or b]` selects the union of `[a]` and `[b]`, which is quick if each starts with a join.
fn alternatives(condition: &Expr, setting: Setting) -> Option<Vec<Vec<Predicate>>> {
    let Kind::Or(operands) = &condition.kind else { return None };
    let is_fit = setting.is_repeated
        && varies(condition, setting)
        && !condition.needs.any(Needs::POSITION | Needs::SIZE | Needs::EFFECTS)
        && operands.iter().all(|it| is_flat(it) && it.value_type == Type::Boolean);
    let joined = |operand: &Expr| {
        let predicates = rewrite_predicates(vec![Predicate::new(operand.clone())], setting);
        (predicates.first()?.shortcut == Shortcut::Join).then_some(predicates)
    };
    is_fit.then(|| operands.iter().map(joined).collect())?
}

/// Whether a condition differs from one evaluation to the next. Among pointers, the literals do.
fn varies(condition: &Expr, setting: Setting) -> bool {
    !setting.is_reused || condition.needs.any(Needs::CURRENT)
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

/// If the condition compares a key with a probe, puts the key on the left, and gives the comparison
/// and the key's type.
fn orient(condition: &mut Expr) -> Option<(Comparison, Type)> {
    let Kind::Compare(operator, operands) = &mut condition.kind else { return None };
    if is_key(&operands[1]) && is_probe(&operands[0]) {
        operands.swap(0, 1);
        *operator = operator.mirrored();
    }
    (is_key(&operands[0]) && is_probe(&operands[1])).then_some((*operator, operands[0].value_type))
}

/// `k = a or k = b` is `k = (a | b)`, and `j = a or k = a` is `(j | k) = a`: one join each.
fn merge_equalities(mut operands: Vec<Expr>) -> Expr {
    fn side(condition: &Expr, side: usize) -> Option<&Expr> {
        match &condition.kind {
            Kind::Compare(_, operands) => operands.get(side),
            _ => None,
        }
    }
    let all_join = operands.iter_mut().all(|it| {
        !it.needs.any(Needs::EFFECTS) && matches!(orient(it), Some((Comparison::Equal, _)))
    });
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

/// A join that holds wherever the condition does: `a[b = $v]` needs `a/b = $v`. An index then finds
/// the few nodes on which the condition itself is tried.
fn implied_join(condition: &Expr, setting: Setting) -> Option<Expr> {
    let path = match &condition.kind {
        _ if condition.needs.any(Needs::EFFECTS) => return None,
        Kind::Path(path @ Path { start: Start::Context, .. }) => path,
        _ => return None,
    };
    let mut route = Vec::new();
    for step in path.steps.iter().take_while(|step| step.axis.is_downward()) {
        route.push(Step::new(step.axis, step.test, Vec::new()));
        let mut conditions = step.predicates.iter().flat_map(|it| match &it.condition.kind {
            Kind::And(conjuncts) => conjuncts.as_slice(),
            _ => std::slice::from_ref(&it.condition),
        });
        if let Some((key, probe)) = conditions.find_map(|it| join_within(it, setting)) {
            route.extend(key);
            let operands = [Expr::path(Start::Context, route), probe];
            return Some(Expr::new(Kind::Compare(Comparison::Equal, operands.into())));
        }
    }
    None
}

/// The key's steps and the probe, if a condition is or implies a join with a changing probe.
fn join_within(condition: &Expr, setting: Setting) -> Option<(Vec<Step>, Expr)> {
    let mut join = match &condition.kind {
        _ if !varies(condition, setting) => return None,
        Kind::Compare(Comparison::Equal, _) => condition.clone(),
        _ => implied_join(condition, setting)?,
    };
    orient(&mut join)?;
    let Kind::Compare(_, operands) = join.kind else { return None };
    let [key, probe] = *operands;
    match key.kind {
        Kind::Path(Path { start: Start::Context, steps, .. })
            if is_flat(&probe) && steps.iter().all(|step| step.predicates.is_empty()) =>
        {
            Some((steps, probe))
        }
        _ => None,
    }
}

/// Whether an expression is safe to copy: one with predicates or disjunctions in it would be
/// copied again at each level of them.
fn is_flat(expr: &Expr) -> bool {
    match &expr.kind {
        Kind::Literal(_) | Kind::Number(_) | Kind::Variable(_) => true,
        Kind::Call(_, operands) | Kind::And(operands) => operands.iter().all(is_flat),
        Kind::Compare(_, operands) => operands.iter().all(is_flat),
        Kind::Path(Path { start, steps, .. }) => {
            steps.iter().all(|step| step.predicates.is_empty())
                && !matches!(start, Start::Filter(it, predicates) if !predicates.is_empty() || !is_flat(it))
        }
        _ => false,
    }
}
