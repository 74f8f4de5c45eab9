//! An expression as a tree. Every node knows its static type and which parts of the context it
//! reads.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use crate::xpath::eval::axis::{Axis, NodeTest};
use crate::xpath::functions::v1::library::{BooleanFunction, Function};
use crate::xpath::index::expr_id::LazyExprId;
pub(crate) use crate::xpath::syntax::dependencies::Dependencies;
use crate::xpath::syntax::operation::Operation;

/// The static type of an expression: one of XPath 1.0's four, or any sequence. In XPath 3.1 the
/// four stand for distinct nodes in document order, one `xs:boolean`, one small `xs:integer`, and
/// one `xs:string`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Type {
    Nodes,
    Boolean,
    Number,
    String,
    Sequence,
}

impl Type {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Nodes => "node-set",
            Self::Boolean => "boolean",
            Self::Number => "number",
            Self::String => "string",
            Self::Sequence => "sequence",
        }
    }
}

/// A variable, as the host of an expression declares it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Variable {
    /// Its index among the global, or the local, [`Variables`](crate::xpath::Variables).
    pub(crate) slot: usize,
    pub(crate) value_type: Type,
    pub(crate) scope: VariableScope,
}

/// How long a variable keeps its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum VariableScope {
    /// A global variable that is fixed while a whole document is checked. Indexes may depend on it.
    Document,
    /// A global variable that is fixed while one of many elements is checked.
    Element,
    /// A local variable.
    Rule,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Expr {
    pub(crate) kind: ExprKind,
    pub(crate) value_type: Type,
    pub(crate) dependencies: Dependencies,
}

/// The kinds of expression. A chain of one operator is a list, so that a long chain does not make a
/// deep tree.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum ExprKind {
    Literal(Arc<str>),
    Number(Constant),
    /// A variable of the host's. In XPath 3.1 its value may be an error.
    Variable {
        variable: Variable,
        may_fail: bool,
    },
    Or(Vec<Expr>),
    And(Vec<Expr>),
    Compare(Comparison, Box<[Expr; 2]>),
    Arithmetic(Box<Expr>, Vec<(ArithmeticOperator, Expr)>),
    Negate(Box<Expr>),
    Union(Vec<Expr>),
    Path(LocationPath),
    Call(Function, Vec<Expr>),
    /// An operation of XPath 3.1, with its operands.
    Apply(Operation, Vec<Expr>),
    /// Predicates on a sequence that is not known to be a node-set.
    Filter(Box<Expr>, Vec<Predicate>),
    /// The optimiser's mark on an expression that is worth evaluating only once for a document.
    Once(Box<Expr>, LazyExprId),
}

#[derive(Clone, Copy)]
pub(crate) struct Constant(pub(crate) f64);

impl PartialEq for Constant {
    fn eq(&self, other: &Self) -> bool {
        self.0.to_bits() == other.0.to_bits()
    }
}

impl Eq for Constant {}

impl Hash for Constant {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.to_bits().hash(state);
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum ArithmeticOperator {
    Add,
    Subtract,
    Multiply,
    Divide,
    IntegerDivide,
    Modulo,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct LocationPath {
    pub(crate) start: PathStart,
    pub(crate) steps: Vec<Step>,
    /// Whether the optimiser found that the path can be walked depth first, without a set after
    /// each step.
    pub(crate) is_narrow: bool,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum PathStart {
    Context,
    Root,
    Filter(Box<Expr>, Vec<Predicate>),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Step {
    pub(crate) axis: Axis,
    pub(crate) test: NodeTest,
    pub(crate) predicates: Vec<Predicate>,
    pub(crate) route: Route,
    pub(crate) id: LazyExprId,
}

/// How a step is evaluated.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Route {
    /// Exactly as the specification says. Tests compare the other two routes with this one.
    Plain,
    /// By walking the tree, since no other evaluation is likely to pass the same way.
    Direct,
    /// Through shared tables, where the tree is large.
    Tabled,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Predicate {
    pub(crate) condition: Expr,
    pub(crate) shortcut: Shortcut,
    /// If the condition is a disjunction of joins, the predicates for each of them.
    pub(crate) alternatives: Vec<Vec<Predicate>>,
    /// The identity of the join's key if there is one, and otherwise of the condition.
    pub(crate) id: LazyExprId,
}

/// How a predicate can be answered without trying it on every node.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Shortcut {
    None,
    /// A number that is the same for every node.
    Position,
    /// `position() < n`, which fails for all later nodes once it has failed for one.
    Prefix,
    /// A join with a comparison other than `=`. An index can only say whether any node passes.
    Inequality,
    /// `key = probe`, where the key depends on the node alone and the probe not at all.
    Join,
    /// An [`Operation::JoinHint`].
    JoinHint,
    /// A sequence that is the same for every node, and selects one of them, all or none.
    Invariant,
    /// The union of the predicate's alternatives.
    Alternatives,
    /// A condition on the node alone.
    Filter,
}

impl Expr {
    pub(crate) fn new(kind: ExprKind) -> Self {
        let of =
            |operands: &[Expr]| operands.iter().map(|it| it.dependencies).collect::<Dependencies>();
        let (value_type, dependencies) = match &kind {
            ExprKind::Literal(_) => (Type::String, Dependencies::NOTHING),
            ExprKind::Number(_) => (Type::Number, Dependencies::NOTHING),
            ExprKind::Variable { variable, may_fail } => {
                let is_global = variable.scope == VariableScope::Document;
                let scope = if is_global { Dependencies::GLOBALS } else { Dependencies::CURRENT };
                (
                    variable.value_type,
                    if *may_fail { scope | Dependencies::MAY_FAIL } else { scope },
                )
            }
            ExprKind::Apply(operation, operands) => {
                (operation.result_type(operands), operation.dependencies(operands))
            }
            ExprKind::Filter(primary, predicates) => (
                Type::Sequence,
                primary.dependencies | dependencies_of(predicates) | Dependencies::MAY_FAIL,
            ),
            ExprKind::Or(operands) | ExprKind::And(operands) => (Type::Boolean, of(operands)),
            ExprKind::Compare(_, operands) => (Type::Boolean, of(&**operands)),
            ExprKind::Arithmetic(first, rest) => (
                Type::Number,
                first.dependencies | rest.iter().map(|(_, it)| it.dependencies).collect(),
            ),
            ExprKind::Negate(operand) => (Type::Number, operand.dependencies),
            ExprKind::Union(operands) => (Type::Nodes, of(operands)),
            ExprKind::Path(path) => (Type::Nodes, path.dependencies()),
            ExprKind::Call(function, arguments) => {
                (function.result_type(), function.dependencies(arguments) | of(arguments))
            }
            ExprKind::Once(inner, _) => (inner.value_type, inner.dependencies),
        };
        Self { kind, value_type, dependencies }
    }

    pub(crate) fn literal(text: &str) -> Self {
        Self::new(ExprKind::Literal(text.into()))
    }

    pub(crate) fn number(number: f64) -> Self {
        Self::new(ExprKind::Number(Constant(number)))
    }

    pub(crate) fn call(function: Function, arguments: Vec<Expr>) -> Self {
        Self::new(ExprKind::Call(function, arguments))
    }

    pub(crate) fn path(start: PathStart, steps: Vec<Step>) -> Self {
        Self::new(ExprKind::Path(LocationPath { start, steps, is_narrow: false }))
    }

    pub(crate) fn may_fail(&self) -> bool {
        self.dependencies.any(Dependencies::MAY_FAIL)
    }

    pub(crate) fn as_literal(&self) -> Option<&str> {
        match &self.kind {
            ExprKind::Literal(text) => Some(text),
            _ => None,
        }
    }
}

impl LocationPath {
    fn dependencies(&self) -> Dependencies {
        let start = match &self.start {
            PathStart::Context => Dependencies::NODE,
            PathStart::Root => Dependencies::ROOT,
            PathStart::Filter(primary, predicates) => {
                primary.dependencies | dependencies_of(predicates)
            }
        };
        start | self.steps.iter().map(Step::dependencies).collect()
    }
}

impl Step {
    pub(crate) fn new(axis: Axis, test: NodeTest, predicates: Vec<Predicate>) -> Self {
        Self { axis, test, predicates, route: Route::Plain, id: LazyExprId::default() }
    }

    /// Returns whether this is the step that `//` stands for.
    pub(crate) fn is_gap(&self) -> bool {
        self.is_bare(Axis::DescendantOrSelf)
    }

    pub(crate) fn is_bare(&self, axis: Axis) -> bool {
        self.axis == axis && self.test == NodeTest::Node && self.predicates.is_empty()
    }

    pub(crate) fn is_positional(&self) -> bool {
        self.predicates.iter().any(Predicate::is_positional)
    }

    pub(crate) fn dependencies(&self) -> Dependencies {
        dependencies_of(&self.predicates)
    }
}

fn dependencies_of(predicates: &[Predicate]) -> Dependencies {
    predicates.iter().map(|it| it.condition.dependencies.beyond_focus()).collect()
}

impl Predicate {
    pub(crate) fn new(condition: Expr) -> Self {
        let condition = match condition.value_type {
            Type::Sequence if !condition.may_be_numeric() => {
                Expr::call(Function::Boolean(BooleanFunction::Boolean), vec![condition])
            }
            _ => condition,
        };
        Self {
            condition,
            shortcut: Shortcut::None,
            alternatives: Vec::new(),
            id: LazyExprId::default(),
        }
    }

    #[inline]
    pub(crate) fn is_positional(&self) -> bool {
        matches!(self.condition.value_type, Type::Number | Type::Sequence)
            || self.condition.dependencies.any(Dependencies::POSITION | Dependencies::SIZE)
    }
}
