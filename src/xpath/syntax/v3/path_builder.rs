//! Joins the steps of a path, so that consecutive axis steps become one location path.

use super::lower::{as_nodes, is_relative_path};
use crate::xpath::ErrorCode;
use crate::xpath::syntax::ast::{Expr, ExprKind, LocationPath, PathStart, Step};
use crate::xpath::syntax::operation::Operation;

/// The part of a path that has been parsed so far.
pub(super) enum PathBuilder {
    Steps(PathStart, Vec<Step>),
    Other(Expr),
}

impl From<Expr> for PathBuilder {
    fn from(expr: Expr) -> Self {
        match expr.kind {
            ExprKind::Path(path) => Self::Steps(path.start, path.steps),
            _ => Self::Other(expr),
        }
    }
}

impl PathBuilder {
    pub(super) fn then_steps(self, more: Vec<Step>) -> Self {
        match self {
            Self::Steps(start, mut steps) => {
                steps.extend(more);
                Self::Steps(start, steps)
            }
            Self::Other(left) => Self::Steps(
                PathStart::Filter(as_nodes(left, ErrorCode::XPTY0019).into(), Vec::new()),
                more,
            ),
        }
    }

    /// Appends `/right`.
    pub(super) fn then(self, right: Expr) -> Self {
        const FEW_STEPS: usize = 8;
        match (self, right.kind) {
            (left, ExprKind::Path(LocationPath { start: PathStart::Context, steps, .. })) => {
                left.then_steps(steps)
            }
            // `//(a | b)` is `//a | //b`, which can use the tables of `a` and `b`.
            (
                Self::Steps(start @ (PathStart::Context | PathStart::Root), steps),
                ExprKind::Union(operands),
            ) if operands.iter().all(is_relative_path)
                && steps.len() <= FEW_STEPS
                && steps.iter().all(|it| it.predicates.is_empty()) =>
            {
                let each = operands
                    .into_iter()
                    .map(|it| Self::Steps(start.clone(), steps.clone()).then(it).finish());
                Self::Other(Expr::new(ExprKind::Union(each.collect())))
            }
            (left, kind) => Self::Other(Expr::apply(
                Operation::Slash,
                vec![as_nodes(left.finish(), ErrorCode::XPTY0019), Expr { kind, ..right }],
            )),
        }
    }

    pub(super) fn finish(self) -> Expr {
        match self {
            Self::Steps(start, steps) => Expr::path(start, steps),
            Self::Other(expr) => expr,
        }
    }
}
