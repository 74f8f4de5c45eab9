//! A second evaluator that follows the specification's words and takes no shortcut. It runs the
//! tree that the parser made, and knows the functions that `generate.rs` uses.

use crate::xml::{Node, NodeKind};
use crate::xpath::eval::axis::Axis;
use crate::xpath::functions::v1::library::{BooleanFunction as B, Function, NodesFunction as S};
use crate::xpath::functions::v1::library::{NumberFunction as N, StringFunction as T};
use crate::xpath::syntax::ast::{
    ArithmeticOperator, Comparison, Expr, ExprKind, PathStart, Predicate, Step,
};
use crate::xpath::{VariableScope, value::number};

#[derive(Clone, Debug)]
pub(super) enum Plain<'d> {
    Nodes(Vec<Node<'d>>),
    Boolean(bool),
    Number(f64),
    String(String),
}

impl<'d> Plain<'d> {
    pub(super) fn nodes(self) -> Vec<Node<'d>> {
        match self {
            Self::Nodes(nodes) => nodes,
            other => panic!("{other:?} is no node-set"),
        }
    }

    fn boolean(&self) -> bool {
        match self {
            Self::Nodes(nodes) => !nodes.is_empty(),
            Self::Boolean(it) => *it,
            Self::Number(it) => *it != 0.0 && !it.is_nan(),
            Self::String(it) => !it.is_empty(),
        }
    }

    fn number(&self) -> f64 {
        match self {
            Self::Boolean(it) => f64::from(*it),
            Self::Number(it) => *it,
            _ => number::parse(&self.string()),
        }
    }

    fn string(&self) -> String {
        match self {
            Self::Nodes(nodes) => nodes.first().map(|it| it.text().into()).unwrap_or_default(),
            Self::Boolean(it) => it.to_string(),
            Self::Number(it) => number::format(*it),
            Self::String(it) => it.clone(),
        }
    }
}

pub(super) struct Reference<'d> {
    pub(super) current: Node<'d>,
    pub(super) global: Plain<'d>,
    pub(super) local: Plain<'d>,
    /// The document that `document()` returns.
    pub(super) other: Node<'d>,
}

impl<'d> Reference<'d> {
    pub(super) fn evaluate(&self, expr: &Expr) -> Plain<'d> {
        self.value(expr, (self.current, 1, 1))
    }

    pub(super) fn select(&self, expr: &Expr, from: Node<'d>) -> Vec<Node<'d>> {
        self.value(expr, (from, 1, 1)).nodes()
    }

    fn value(&self, expr: &Expr, focus: (Node<'d>, usize, usize)) -> Plain<'d> {
        let value = |operand: &Expr| self.value(operand, focus);
        match &expr.kind {
            ExprKind::Literal(text) => Plain::String(text.to_string()),
            ExprKind::Number(constant) => Plain::Number(constant.0),
            ExprKind::Variable { variable: it, .. } if it.scope == VariableScope::Rule => {
                self.local.clone()
            }
            ExprKind::Apply(..) | ExprKind::Filter(..) => {
                unreachable!("only XPath 1.0 is generated")
            }
            ExprKind::Variable { .. } => self.global.clone(),
            ExprKind::Or(all) => Plain::Boolean(all.iter().any(|it| value(it).boolean())),
            ExprKind::And(all) => Plain::Boolean(all.iter().all(|it| value(it).boolean())),
            ExprKind::Compare(how, it) => {
                Plain::Boolean(compare(*how, &value(&it[0]), &value(&it[1])))
            }
            ExprKind::Negate(operand) => Plain::Number(-value(operand).number()),
            ExprKind::Arithmetic(first, rest) => {
                Plain::Number(rest.iter().fold(value(first).number(), |a, (operator, b)| {
                    let b = value(b).number();
                    match operator {
                        ArithmeticOperator::Add => a + b,
                        ArithmeticOperator::Subtract => a - b,
                        ArithmeticOperator::Multiply => a * b,
                        ArithmeticOperator::Divide => a / b,
                        ArithmeticOperator::Modulo => a % b,
                        ArithmeticOperator::IntegerDivide => (a / b).trunc(),
                    }
                }))
            }
            ExprKind::Union(all) => Plain::Nodes(set(all.iter().flat_map(|it| value(it).nodes()))),
            ExprKind::Path(path) => {
                let start = match &path.start {
                    PathStart::Context => vec![focus.0],
                    PathStart::Root => vec![focus.0.document().root()],
                    PathStart::Filter(primary, predicates) => {
                        self.filter(value(primary).nodes(), predicates)
                    }
                };
                Plain::Nodes(path.steps.iter().fold(start, |nodes, step| {
                    set(nodes.into_iter().flat_map(|node| self.step(node, step)))
                }))
            }
            ExprKind::Call(function, arguments) => {
                self.call(*function, arguments.iter().map(value).collect(), focus)
            }
            ExprKind::Once(..) => unreachable!("the parser makes none"),
        }
    }

    fn call(
        &self,
        function: Function,
        mut arguments: Vec<Plain<'d>>,
        (node, position, size): (Node<'d>, usize, usize),
    ) -> Plain<'d> {
        let texts: Vec<String> = arguments.iter().map(Plain::string).collect();
        let last = arguments.pop().unwrap_or(Plain::Boolean(false));
        match function {
            Function::Nodes(S::Current) => Plain::Nodes(vec![self.current]),
            Function::Nodes(S::Document(_)) => Plain::Nodes(vec![self.other]),
            // The key is on every element's `x`.
            Function::Nodes(S::Key(_)) => {
                let wanted = if matches!(last, Plain::Nodes(_)) {
                    last
                } else {
                    Plain::String(last.string())
                };
                let all = node.document().root().descendants();
                Plain::Nodes(set(all.filter(|it| {
                    let own = Plain::Nodes(it.plain_attribute("x").into_iter().collect());
                    compare(Comparison::Equal, &own, &wanted)
                })))
            }
            Function::Boolean(B::Not) => Plain::Boolean(!last.boolean()),
            Function::Boolean(B::True) => Plain::Boolean(true),
            Function::Boolean(B::Contains) => Plain::Boolean(texts[0].contains(&texts[1])),
            Function::Number(N::Last) => Plain::Number(size as f64),
            Function::Number(N::Position) => Plain::Number(position as f64),
            Function::Number(N::Count) => Plain::Number(last.nodes().len() as f64),
            Function::Number(N::Number) => Plain::Number(last.number()),
            Function::Number(N::Sum) => Plain::Number(
                last.nodes().iter().fold(0.0, |sum, it| sum + number::parse(&it.text())),
            ),
            Function::String(T::String | T::Concat) => Plain::String(texts.concat()),
            Function::String(T::Name) => {
                Plain::String(last.nodes().first().map_or("", |it| it.name().local()).into())
            }
            _ => unreachable!("the generator makes no other call"),
        }
    }

    fn step(&self, from: Node<'d>, step: &Step) -> Vec<Node<'d>> {
        let document = from.document();
        let mut nodes: Vec<_> = (document.nodes(0..document.root().end_number()))
            .filter(|&it| step.test.accepts(it, step.axis.principal_kind()))
            .filter(|&it| is_on_axis(from, step.axis, it))
            .collect();
        if step.axis.is_reverse() {
            nodes.reverse();
        }
        self.filter(nodes, &step.predicates)
    }

    fn filter(&self, nodes: Vec<Node<'d>>, predicates: &[Predicate]) -> Vec<Node<'d>> {
        predicates.iter().fold(nodes, |nodes, predicate| {
            let size = nodes.len();
            let holds = |&(node, position): &(Node<'d>, usize)| match self
                .value(&predicate.condition, (node, position, size))
            {
                Plain::Number(wanted) => wanted == position as f64,
                other => other.boolean(),
            };
            nodes.into_iter().zip(1..).filter(holds).map(|(node, _)| node).collect()
        })
    }
}

fn set<'d>(nodes: impl Iterator<Item = Node<'d>>) -> Vec<Node<'d>> {
    nodes.collect::<std::collections::BTreeSet<_>>().into_iter().collect()
}

fn is_on_axis<'d>(from: Node<'d>, axis: Axis, to: Node<'d>) -> bool {
    let is_child = |node: Node<'d>| node.kind() != NodeKind::Attribute;
    let is_above = |a: Node<'d>, b: Node<'d>| b.ancestors().any(|it| it == a);
    let is_sibling = is_child(from) && is_child(to) && from.parent() == to.parent();
    match axis {
        Axis::Itself => to == from,
        Axis::Child => is_child(to) && to.parent() == Some(from),
        Axis::Attribute => !is_child(to) && to.parent() == Some(from),
        Axis::Parent => from.parent() == Some(to),
        Axis::Ancestor => is_above(to, from),
        Axis::AncestorOrSelf => to == from || is_above(to, from),
        Axis::Descendant => is_child(to) && is_above(from, to),
        Axis::DescendantOrSelf => to == from || is_child(to) && is_above(from, to),
        Axis::FollowingSibling => is_sibling && to > from,
        Axis::PrecedingSibling => is_sibling && to < from,
        Axis::Following => is_child(to) && to > from && !is_above(from, to),
        Axis::Preceding => is_child(to) && to < from && !is_above(to, from),
        Axis::Namespace | Axis::AttributeWithin => unreachable!("the generator makes none"),
    }
}

fn compare<'d>(how: Comparison, a: &Plain<'d>, b: &Plain<'d>) -> bool {
    use Plain::*;
    let text = |node: &Node<'d>| String(node.text().into());
    let is_equal = match (a, b) {
        (Nodes(_), Boolean(_)) | (Boolean(_), Nodes(_)) => {
            return compare_numbers(how, a.boolean().into(), b.boolean().into());
        }
        (Nodes(nodes), _) => return nodes.iter().any(|it| compare(how, &text(it), b)),
        (_, Nodes(nodes)) => return nodes.iter().any(|it| compare(how, a, &text(it))),
        (Boolean(_), _) | (_, Boolean(_)) => a.boolean() == b.boolean(),
        (Number(_), _) | (_, Number(_)) => a.number() == b.number(),
        (String(a), String(b)) => a == b,
    };
    match how {
        Comparison::Equal => is_equal,
        Comparison::NotEqual => !is_equal,
        _ => compare_numbers(how, a.number(), b.number()),
    }
}

fn compare_numbers(how: Comparison, a: f64, b: f64) -> bool {
    match how {
        Comparison::Equal => a == b,
        Comparison::NotEqual => a != b,
        Comparison::Less => a < b,
        Comparison::LessOrEqual => a <= b,
        Comparison::Greater => a > b,
        Comparison::GreaterOrEqual => a >= b,
    }
}
