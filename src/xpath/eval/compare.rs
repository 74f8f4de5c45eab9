//! The comparison operators of XPath 1.0 (section 3.4).

use std::borrow::Cow;

use foldhash::HashSet;
use smallvec::SmallVec;

use crate::xpath::NodeSet;
use crate::xpath::eval::path::any_of;
use crate::xpath::eval::{EvalResult, Evaluator, Focus, Want};
use crate::xpath::index::aggregate::Extremes;
use crate::xpath::index::table::IndexKey;
use crate::xpath::syntax::ast::{Comparison, Expr, ExprKind, Type};
use crate::xpath::value::number;

/// If the smaller side has at most this many nodes, comparing every pair is quicker than hashing.
const FEW: usize = 4;

/// The value that the members of a node-set are compared with.
enum Comparand<'t> {
    Text(Cow<'t, str>),
    Number(f64),
}

impl Comparison {
    /// Returns whether the comparison holds between two values that are in this order.
    #[inline]
    pub(crate) fn accepts(self, order: std::cmp::Ordering) -> bool {
        match self {
            Self::Equal => order.is_eq(),
            Self::NotEqual => order.is_ne(),
            Self::Less => order.is_lt(),
            Self::LessOrEqual => order.is_le(),
            Self::Greater => order.is_gt(),
            Self::GreaterOrEqual => order.is_ge(),
        }
    }

    pub(crate) fn is_equality(self) -> bool {
        matches!(self, Self::Equal | Self::NotEqual)
    }

    /// Returns the comparison that holds when the operands are swapped.
    pub(crate) fn mirrored(self) -> Self {
        match self {
            Self::Less => Self::Greater,
            Self::LessOrEqual => Self::GreaterOrEqual,
            Self::Greater => Self::Less,
            Self::GreaterOrEqual => Self::LessOrEqual,
            symmetric => symmetric,
        }
    }

    #[inline]
    fn holds(self, left: f64, right: f64) -> bool {
        match self {
            Self::Equal => left == right,
            Self::NotEqual => left != right,
            Self::Less => left < right,
            Self::LessOrEqual => left <= right,
            Self::Greater => left > right,
            Self::GreaterOrEqual => left >= right,
        }
    }

    /// Returns whether an ordering holds for some pair of numbers from the two sets.
    fn holds_between(self, left: Extremes, right: Extremes) -> bool {
        self.holds(left.least, right.greatest) || self.holds(left.greatest, right.least)
    }

    #[inline]
    fn holds_for(self, text: &str, comparand: &Comparand<'_>) -> bool {
        match comparand {
            // A byte comparison with the dangling address of an empty literal is slow on some
            // processors.
            Comparand::Text(other) if other.is_empty() => text.is_empty() == (self == Self::Equal),
            Comparand::Text(other) => (text == other) == (self == Self::Equal),
            Comparand::Number(other) => self.holds(number::parse(text), *other),
        }
    }
}

impl<'e, 'd> Evaluator<'e, 'd> {
    pub(crate) fn compare(
        &self,
        operator: Comparison,
        left: &'e Expr,
        right: &'e Expr,
        focus: Focus<'d>,
    ) -> EvalResult<bool> {
        let truth = |operand| self.boolean(operand, focus).map(f64::from);
        match (left.value_type, right.value_type) {
            (Type::Nodes, Type::Nodes) => self.compare_node_sets(operator, left, right, focus),
            (Type::Nodes, Type::Boolean) | (Type::Boolean, Type::Nodes) => {
                Ok(operator.holds(truth(left)?, truth(right)?))
            }
            (Type::Nodes, _) => self.compare_nodes(operator, left, right, focus),
            (_, Type::Nodes) => self.compare_nodes(operator.mirrored(), right, left, focus),
            (Type::Boolean, _) | (_, Type::Boolean) if operator.is_equality() => {
                Ok(operator.holds(truth(left)?, truth(right)?))
            }
            (Type::String, Type::String) if operator.is_equality() => {
                let left = self.string(left, focus)?;
                Ok(operator.holds_for(&left, &Comparand::Text(self.string(right, focus)?)))
            }
            _ => Ok(operator.holds(self.number(left, focus)?, self.number(right, focus)?)),
        }
    }

    fn compare_nodes(
        &self,
        operator: Comparison,
        nodes: &'e Expr,
        other: &'e Expr,
        focus: Focus<'d>,
    ) -> EvalResult<bool> {
        let comparand = self.comparand(operator, other, focus)?;
        match &nodes.kind {
            ExprKind::Path(path) if Self::can_stream(path, focus.item) => {
                let test = &mut |item| Ok(operator.holds_for(&self.text(item)?, &comparand));
                self.stream(&path.steps, focus.item, test)
            }
            _ => self.parts(nodes, focus, Want::All, &mut |part| {
                self.any_member(operator, &part, &comparand)
            }),
        }
    }

    /// Compares nodes that are already evaluated with an operand that is not a boolean.
    pub(crate) fn compare_with(
        &self,
        operator: Comparison,
        nodes: &NodeSet<'d>,
        other: &'e Expr,
        focus: Focus<'d>,
    ) -> EvalResult<bool> {
        self.released(|| match other.value_type {
            Type::Nodes => {
                self.parts(other, focus, Want::All, &mut |it| self.any_pair(operator, nodes, &it))
            }
            _ => self.any_member(operator, nodes, &self.comparand(operator, other, focus)?),
        })
    }

    #[inline]
    fn comparand(
        &self,
        operator: Comparison,
        of: &'e Expr,
        focus: Focus<'d>,
    ) -> EvalResult<Comparand<'e>> {
        if of.value_type == Type::String && operator.is_equality() {
            self.string(of, focus).map(Comparand::Text)
        } else {
            self.number(of, focus).map(Comparand::Number)
        }
    }

    fn any_member(
        &self,
        operator: Comparison,
        nodes: &NodeSet<'d>,
        comparand: &Comparand<'_>,
    ) -> EvalResult<bool> {
        if let Some(view) = nodes.large_view() {
            let key = match *comparand {
                Comparand::Number(number) if !operator.is_equality() => {
                    return Ok(operator.holds_between(self.extremes(nodes)?, Extremes::of(number)));
                }
                Comparand::Number(number) => IndexKey::number(number),
                Comparand::Text(ref text) => Some(IndexKey::Text(Cow::Borrowed(text))),
            };
            if let Some(equal) = key.map_or(Ok(Some(0)), |key| self.count_equal(view, &key))? {
                return Ok(if operator == Comparison::Equal {
                    equal > 0
                } else {
                    equal < view.len()
                });
            }
        }
        any_of(nodes.iter(), |item| Ok(operator.holds_for(&self.text(item)?, comparand)))
    }

    fn compare_node_sets(
        &self,
        operator: Comparison,
        left: &'e Expr,
        right: &'e Expr,
        focus: Focus<'d>,
    ) -> EvalResult<bool> {
        let mut lefts = SmallVec::<[NodeSet<'d>; 2]>::new();
        self.parts(left, focus, Want::All, &mut |part| {
            lefts.push(part);
            Ok(false)
        })?;
        Ok(!lefts.is_empty()
            && self.parts(right, focus, Want::All, &mut |right| {
                any_of(&lefts, |left| self.any_pair(operator, left, &right))
            })?)
    }

    fn any_pair(&self, operator: Comparison, a: &NodeSet<'d>, b: &NodeSet<'d>) -> EvalResult<bool> {
        let (few, many) = if a.len() <= b.len() { (a, b) } else { (b, a) };
        let matches =
            |item, nodes| self.any_member(operator, nodes, &Comparand::Text(self.text(item)?));
        match operator {
            Comparison::Equal if few.len() <= FEW || many.large_view().is_some() => {
                any_of(few.iter(), |item| matches(item, many))
            }
            Comparison::Equal => {
                let mut texts = HashSet::default();
                for item in few.iter() {
                    let text = self.text(item)?;
                    let bytes = if let Cow::Owned(text) = &text { text.len() } else { 0 };
                    if texts.insert(text) {
                        self.hold(bytes)?;
                    }
                }
                any_of(many.iter(), |item| Ok(texts.contains(&self.text(item)?)))
            }
            // Unless all nodes have one value, the first node of one set differs from some node of
            // the other.
            Comparison::NotEqual => Ok(any_of(few.get(0), |item| matches(item, many))?
                || any_of(many.get(0), |item| matches(item, few))?),
            _ => Ok(operator.holds_between(self.extremes(a)?, self.extremes(b)?)),
        }
    }
}
