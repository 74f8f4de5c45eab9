//! Finds the joins of XPath 3.1 that cannot be answered from an index directly, because they
//! compare typed values or can fail. Each gets an [`Operation::JoinHint`], which can be moved.

use super::Placement;
use super::predicates::{is_key, is_probe, varies};
use crate::xpath::functions::v1::library::{BooleanFunction, Function};
use crate::xpath::syntax::ast::{Comparison, Dependencies, Expr, ExprKind, Predicate, Shortcut};
use crate::xpath::syntax::operation::Operation;

/// A hint copies its operands. Larger ones are left alone, so that nesting cannot multiply them.
pub(crate) const MOST_COPIED: usize = 100;

/// Turns `key = probe` into the hint for it.
pub(super) fn as_hint(join: Expr) -> Expr {
    match join.kind {
        ExprKind::Compare(_, sides) => {
            Expr::apply(Operation::JoinHint { is_value_comparison: false }, Vec::from(*sides))
        }
        _ => join,
    }
}

pub(super) fn with_hints(predicates: Vec<Predicate>, placement: Placement) -> Vec<Predicate> {
    if !predicates.iter().any(|it| it.condition.may_fail()) {
        return predicates;
    }
    let mut hinted = Vec::with_capacity(predicates.len() + 1);
    // A join stays useful by itself as long as every predicate before it has a shortcut too.
    let mut is_reachable = true;
    for predicate in predicates {
        let needs_hint = predicate.condition.may_fail()
            && !super::predicates::is_fixed(&predicate)
            && !(is_reachable && predicate.shortcut == Shortcut::Join);
        let hint = needs_hint.then(|| hint_for(&predicate.condition, placement)).flatten();
        hinted.extend(
            hint.map(|it| Predicate { shortcut: Shortcut::JoinHint, ..Predicate::new(it) }),
        );
        is_reachable &=
            matches!(predicate.shortcut, Shortcut::Join | Shortcut::JoinHint | Shortcut::Filter);
        hinted.push(predicate);
    }
    hinted
}

/// Returns the operands of `=` or `eq`, and whether it is `eq`.
pub(crate) fn equality_operands(condition: &Expr) -> Option<(&[Expr], bool)> {
    match &condition.kind {
        ExprKind::Call(Function::Boolean(BooleanFunction::Boolean), operands) => {
            equality_operands(&operands[0])
        }
        ExprKind::Compare(Comparison::Equal, sides) => Some((&sides[..], false)),
        ExprKind::Apply(Operation::GeneralComparison(Comparison::Equal), sides) => {
            Some((sides, false))
        }
        ExprKind::Apply(Operation::ValueComparison(Comparison::Equal), sides) => {
            Some((sides, true))
        }
        _ => None,
    }
}

fn hint_for(condition: &Expr, placement: Placement) -> Option<Expr> {
    let (sides, is_value_comparison) = equality_operands(condition)?;
    let side = (0..2).find(|&side| is_key(&sides[side]) && is_probe(&sides[1 - side]))?;
    let mut size = 0;
    condition.visit(&mut |_| size += 1);
    let is_worthwhile = size <= MOST_COPIED
        && (varies(condition, placement) || condition.dependencies.any(Dependencies::GLOBALS));
    is_worthwhile.then(|| {
        Expr::apply(
            Operation::JoinHint { is_value_comparison },
            vec![sides[side].clone(), sides[1 - side].clone()],
        )
    })
}
