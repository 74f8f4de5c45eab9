//! Finds the joins that are written with `some`.

use super::lower::{as_sequence, filter};
use crate::xpath::optimise::hints::{MOST_COPIED, equality_operands};
use crate::xpath::syntax::ast::{
    Dependencies, Expr, ExprKind, LocationPath, PathStart, Predicate, Type,
};
use crate::xpath::syntax::operation::{BindingId, Operation};

/// Builds `some $id in source satisfies test`. If the test requires `$id/key = probe`, the source
/// becomes `let $id := probe return source[hint]`, so that an index can discard most of its items.
pub(super) fn some(id: BindingId, mut source: Expr, test: Expr) -> Expr {
    let conjuncts =
        if let ExprKind::And(all) = &test.kind { all } else { std::slice::from_ref(&test) };
    let join =
        conjuncts.iter().filter_map(equality_operands).find_map(|(sides, is_value_comparison)| {
            let (key, probe) = (0..2)
                .find_map(|side| key_of(&sides[side], id).zip(probe_of(&sides[1 - side], id)))?;
            Some((key, probe, is_value_comparison))
        });
    if let Some((key, probe, is_value_comparison)) = join {
        let bound = Expr::apply(
            Operation::Binding { id, value_type: probe.value_type, may_fail: true },
            Vec::new(),
        );
        let hint = Expr::apply(Operation::JoinHint { is_value_comparison }, vec![key, bound]);
        source = Expr::apply(
            Operation::Let(id),
            vec![probe, filter(source, vec![Predicate::new(hint)])],
        );
    }
    Expr::apply(Operation::Some(id), vec![source, test])
}

fn is_variable(expr: &Expr, wanted: BindingId) -> bool {
    match &expr.kind {
        ExprKind::Apply(Operation::AsNodes(_), operands) => is_variable(&operands[0], wanted),
        other => {
            matches!(other, ExprKind::Apply(Operation::Binding { id, .. }, _) if *id == wanted)
        }
    }
}

/// Rewrites `$id` or `$id/steps` to start at the context item.
fn key_of(expr: &Expr, id: BindingId) -> Option<Expr> {
    match &expr.kind {
        ExprKind::Path(LocationPath {
            start: PathStart::Filter(primary, predicates),
            steps,
            ..
        }) if is_variable(primary, id)
            && predicates.is_empty()
            && steps.iter().all(|it| it.predicates.is_empty()) =>
        {
            Some(Expr::path(PathStart::Context, steps.clone()))
        }
        _ => is_variable(expr, id).then(|| Expr::apply(Operation::ContextItem, Vec::new())),
    }
}

/// Returns a copy of an operand if it is the same for every value of the variable.
fn probe_of(expr: &Expr, id: BindingId) -> Option<Expr> {
    let (mut size, mut is_fixed) =
        (0, expr.value_type != Type::Boolean && !expr.dependencies.any(Dependencies::EFFECTS));
    expr.visit(&mut |it| (size, is_fixed) = (size + 1, is_fixed && !is_variable(it, id)));
    (is_fixed && size <= MOST_COPIED).then(|| as_sequence(expr.clone()))
}
