//! Finds tests whose outcome is known as soon as a name is missing from the document. Rule sets
//! that restrict a large schema have hundreds, such as `not(a/b/@c)`, and skipping them saves
//! reading their trees from memory.

use crate::xml::Name;
use crate::xpath::eval::axis::{Axis, NodeTest};
use crate::xpath::functions::v1::library::{BooleanFunction, Function, NumberFunction};
use crate::xpath::syntax::ast::{Expr, ExprKind, LocationPath, PathStart, Type};

/// If the context node's document has no node with one of the names, the test has this outcome.
#[derive(Clone, Copy)]
pub(crate) struct AbsenceRule {
    /// Places that are not needed repeat a name.
    pub(crate) names: [Name; 3],
    pub(crate) outcome: bool,
}

impl AbsenceRule {
    pub(crate) fn of(test: &Expr) -> Option<Self> {
        let with_outcome =
            |nodes: &Expr, outcome| Some(Self { names: required_names(nodes)?, outcome });
        match &test.kind {
            ExprKind::Once(inner, _) => Self::of(inner),
            ExprKind::Path(_) => with_outcome(test, false),
            ExprKind::Call(Function::Boolean(BooleanFunction::Boolean), operands) => {
                Self::of(operands.first()?)
            }
            ExprKind::Call(Function::Boolean(BooleanFunction::Not), operands) => {
                Self::of(operands.first()?).map(|it| Self { outcome: !it.outcome, ..it })
            }
            ExprKind::Or(operands) => Self::of(operands.first()?).filter(|it| it.outcome),
            ExprKind::And(operands) => Self::of(operands.first()?).filter(|it| !it.outcome),
            ExprKind::Compare(operator, sides) => match (&sides[0].kind, &sides[1].kind) {
                (
                    ExprKind::Call(Function::Number(NumberFunction::Count), operands),
                    ExprKind::Number(bound),
                ) => {
                    with_outcome(operands.first()?, operator.accepts(0_f64.partial_cmp(&bound.0)?))
                }
                (_, ExprKind::Literal(_) | ExprKind::Number(_))
                    if sides[0].value_type == Type::Nodes =>
                {
                    with_outcome(&sides[0], false)
                }
                _ => None,
            },
            _ => None,
        }
    }
}

/// Returns the last names that a path tests for, which are the most specific. A single attribute is
/// quicker to look for than its name is to look up.
fn required_names(nodes: &Expr) -> Option<[Name; 3]> {
    let path = match &nodes.kind {
        ExprKind::Once(inner, _) => return required_names(inner),
        ExprKind::Path(path)
            if is_local(nodes)
                && !(path.is_narrow
                    && path.steps.len() == 1
                    && path.steps[0].axis == Axis::Attribute) =>
        {
            path
        }
        _ => return None,
    };
    let mut names = path.steps.iter().rev().filter_map(|step| match step.test {
        NodeTest::Name(name) if step.axis != Axis::Namespace => Some(name),
        _ => None,
    });
    let last = names.next()?;
    Some([last, names.next().unwrap_or(last), names.next().unwrap_or(last)])
}

/// Returns whether an expression stays in the context node's document, and can have no error or
/// effect that skipping it would hide.
fn is_local(nodes: &Expr) -> bool {
    use crate::xpath::syntax::ast::Dependencies;
    !nodes
        .dependencies
        .any(Dependencies::MAY_FAIL | Dependencies::EFFECTS | Dependencies::DECLARATIONS)
        && match &nodes.kind {
            ExprKind::Path(LocationPath { start: PathStart::Filter(primary, _), .. })
            | ExprKind::Once(primary, _) => is_local(primary),
            ExprKind::Path(_) => true,
            ExprKind::Union(operands) => operands.iter().all(is_local),
            _ => false,
        }
}
