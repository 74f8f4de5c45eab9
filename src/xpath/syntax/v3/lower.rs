//! Builds the tree of an XPath 3.1 expression. Wherever the static types show that a construct
//! means what it means in XPath 1.0, it becomes the same node, and so has the same fast paths.

use crate::datatypes::AtomicType;
use crate::xpath::eval::axis::{Axis, NodeTest};
use crate::xpath::functions::v1::library::{
    BooleanFunction as B, Function, NumberFunction as N, StringFunction as S,
};
use crate::xpath::functions::v3::Builtin;
use crate::xpath::syntax::ast::{
    ArithmeticOperator, Comparison, Expr, ExprKind, LocationPath, PathStart, Predicate, Step, Type,
};
use crate::xpath::syntax::operation::{Cast, CastTarget, Operation, StringParameter};
use crate::xpath::{Atomic, ErrorCode, StaticContext};

/// Integer literals below this are `Type::Number`. Any sum of them is exact as a double.
const SMALL_INTEGER: u64 = 1 << 32;

pub(super) fn constant(value: Atomic<'static>) -> Expr {
    match &value {
        Atomic::Decimal(number, AtomicType::Integer)
            if number.to_i64().is_some_and(|it| it.unsigned_abs() < SMALL_INTEGER) =>
        {
            Expr::number(number.to_f64())
        }
        Atomic::Text(text, AtomicType::String) => Expr::literal(text),
        _ => Expr::constants([value]),
    }
}

fn constant_values(expr: &Expr) -> Option<Vec<Atomic<'static>>> {
    match &expr.kind {
        ExprKind::Literal(text) => {
            Some(vec![Atomic::string(crate::xpath::Text::Shared(text.clone()))])
        }
        ExprKind::Number(number) => Some(vec![Atomic::integer(number.0 as i64)]),
        ExprKind::Apply(Operation::Constant(values), _) => Some(values.0.to_vec()),
        _ => None,
    }
}

fn single_constant(expr: &Expr) -> Option<Atomic<'static>> {
    constant_values(expr).filter(|it| it.len() == 1)?.pop()
}

pub(super) fn concatenate(operands: Vec<Expr>) -> Expr {
    match operands.iter().map(constant_values).collect::<Option<Vec<_>>>() {
        Some(values) => Expr::constants(values.concat()),
        None => Expr::apply(Operation::Concatenate, operands),
    }
}

/// Makes an integer a sequence, because outside the expression a `Type::Number` is a double.
pub(crate) fn as_sequence(expr: Expr) -> Expr {
    if expr.value_type == Type::Number { concatenate(vec![expr]) } else { expr }
}

pub(super) fn as_nodes(expr: Expr, code: ErrorCode) -> Expr {
    if expr.value_type == Type::Nodes {
        expr
    } else {
        Expr::apply(Operation::AsNodes(code), vec![expr])
    }
}

pub(super) fn signed(is_negated: bool, operand: Expr) -> Expr {
    match single_constant(&operand).and_then(|it| it.signed(is_negated).ok()) {
        Some(value) => constant(value),
        None => Expr::apply(Operation::Sign { is_negated }, vec![operand]),
    }
}

pub(super) fn arithmetic(operator: ArithmeticOperator, operands: Vec<Expr>) -> Expr {
    let is_exact = match operator {
        ArithmeticOperator::Add | ArithmeticOperator::Subtract => true,
        ArithmeticOperator::Modulo => {
            matches!(operands[1].kind, ExprKind::Number(divisor) if divisor.0 != 0.0)
        }
        _ => false,
    };
    if !is_exact || operands.iter().any(|it| it.value_type != Type::Number) {
        return Expr::apply(Operation::Arithmetic(operator), operands);
    }
    let [left, right] = pair(operands);
    Expr::new(ExprKind::Arithmetic(left.into(), vec![(operator, right)]))
}

fn pair(operands: Vec<Expr>) -> [Expr; 2] {
    let mut operands = operands.into_iter();
    std::array::from_fn(|_| operands.next().unwrap_or_else(|| Expr::constants([])))
}

fn compare(operator: Comparison, operands: Vec<Expr>) -> Expr {
    Expr::new(ExprKind::Compare(operator, pair(operands).into()))
}

pub(super) fn value_comparison(operator: Comparison, operands: Vec<Expr>) -> Expr {
    match (operands[0].value_type, operands[1].value_type) {
        (Type::Number, Type::Number) => compare(operator, operands),
        (Type::String, Type::String) | (Type::Boolean, Type::Boolean) if operator.is_equality() => {
            compare(operator, operands)
        }
        _ => Expr::apply(Operation::ValueComparison(operator), operands),
    }
}

pub(super) fn filter(primary: Expr, predicates: Vec<Predicate>) -> Expr {
    match &primary.kind {
        _ if predicates.is_empty() => primary,
        ExprKind::Path(LocationPath { start: PathStart::Context, steps, .. })
            if steps.is_empty() =>
        {
            Expr::path(
                PathStart::Context,
                vec![Step::new(Axis::Itself, NodeTest::Node, predicates)],
            )
        }
        _ if primary.value_type == Type::Nodes => {
            Expr::path(PathStart::Filter(primary.into(), predicates), Vec::new())
        }
        _ => Expr::new(ExprKind::Filter(primary.into(), predicates)),
    }
}

pub(super) fn is_relative_path(expr: &Expr) -> bool {
    matches!(expr.kind, ExprKind::Path(LocationPath { start: PathStart::Context, .. }))
}

/// Returns whether an expression selects at most one node.
fn is_single_node(expr: &Expr) -> bool {
    let is_single = |step: &Step| match step.axis {
        Axis::Itself | Axis::Parent => true,
        Axis::Attribute => matches!(step.test, NodeTest::Name(_)),
        _ => step.predicates.iter().any(|it| matches!(it.condition.kind, ExprKind::Number(_))),
    };
    match &expr.kind {
        ExprKind::Path(LocationPath { start, steps, .. }) => {
            steps.iter().all(is_single)
                && !matches!(start, PathStart::Filter(primary, _) if !is_single_node(primary))
        }
        other => matches!(
            other,
            ExprKind::Call(
                Function::Nodes(crate::xpath::functions::v1::library::NodesFunction::Current),
                _
            )
        ),
    }
}

impl StaticContext<'_> {
    /// Returns whether the atomized value has only strings and untyped values.
    fn is_textual(&self, expr: &Expr) -> bool {
        expr.value_type == Type::String || expr.value_type == Type::Nodes && !self.is_typed
    }

    pub(super) fn general_comparison(&self, operator: Comparison, mut operands: Vec<Expr>) -> Expr {
        let types = (operands[0].value_type, operands[1].value_type);
        if types == (Type::Number, Type::Number)
            || operator.is_equality()
                && (types == (Type::Boolean, Type::Boolean)
                    || operands.iter().all(|it| self.is_textual(it)))
        {
            return compare(operator, operands);
        }
        for side in [1, 0] {
            if let ExprKind::Apply(Operation::Constant(values), _) = &operands[side].kind
                && operator == Comparison::Equal
                && self.is_textual(&operands[1 - side])
                && values.0.iter().all(|it| matches!(it, Atomic::Text(..)))
            {
                return Expr::apply(
                    Operation::OneOf(values.clone(), Default::default()),
                    vec![operands.swap_remove(1 - side)],
                );
            }
        }
        Expr::apply(Operation::GeneralComparison(operator), operands)
    }

    /// Simplifies an expression of which only the effective boolean value is wanted.
    pub(super) fn condition(&self, expr: Expr) -> Expr {
        let is_one_text = |it: &Expr| {
            self.is_textual(it) && (it.value_type == Type::String || is_single_node(it))
        };
        match expr.kind {
            ExprKind::Apply(Operation::ValueComparison(operator), operands)
                if operator.is_equality() && operands.iter().all(is_one_text) =>
            {
                compare(operator, operands)
            }
            _ => expr,
        }
    }

    pub(super) fn predicate(&self, condition: Expr) -> Predicate {
        Predicate::new(self.condition(condition))
    }

    /// Adds the site to a cast that needs prefixes at run time.
    pub(super) fn with_site(&self, cast: Cast) -> Cast {
        Cast {
            site: self.site.filter(|_| cast.target == CastTarget::Atomic(AtomicType::QName)),
            ..cast
        }
    }

    /// Casts a literal now, which also lets it see the prefixes of the static context.
    fn cast_constant(&self, cast: Cast, operand: &Expr) -> Option<Atomic<'static>> {
        let CastTarget::Atomic(target) = cast.target else { return None };
        let prefixes = |prefix: &str| {
            if prefix.is_empty() {
                Some(self.default_element_namespace)
            } else {
                self.namespace(prefix, 0..0).ok()
            }
        };
        single_constant(operand)?.cast_with(target, &prefixes).ok()
    }

    pub(super) fn cast(&self, cast: Cast, operand: Expr) -> Expr {
        self.cast_constant(cast, &operand).map_or_else(
            || Expr::apply(Operation::Cast(self.with_site(cast)), vec![operand]),
            constant,
        )
    }

    pub(super) fn castable(&self, cast: Cast, operand: Expr) -> Expr {
        match self.cast_constant(cast, &operand) {
            Some(_) => Expr::call(Function::Boolean(B::True), Vec::new()),
            None => Expr::apply(Operation::Castable(self.with_site(cast)), vec![operand]),
        }
    }

    fn as_string(&self, argument: Expr, parameter: StringParameter) -> Expr {
        if argument.value_type == Type::String {
            argument
        } else if parameter.allows_empty && !self.is_typed && is_single_node(&argument) {
            Expr::call(Function::String(S::String), vec![argument])
        } else {
            Expr::apply(Operation::AsString(parameter), vec![argument])
        }
    }

    pub(super) fn concat(&self, arguments: Vec<Expr>) -> Expr {
        let parameter =
            StringParameter { function: "concat", allows_empty: true, allows_any_type: true };
        Expr::call(
            Function::String(S::Concat),
            arguments.into_iter().map(|it| self.as_string(it, parameter)).collect(),
        )
    }

    pub(super) fn call_named(&self, local: &str, arguments: Vec<Expr>) -> Expr {
        match Builtin::find(super::FUNCTIONS_NAMESPACE, local, arguments.len()) {
            Some(builtin) => self.call_builtin(builtin, arguments),
            None => Expr::constants([]),
        }
    }

    pub(super) fn call_builtin(&self, builtin: &'static Builtin, mut arguments: Vec<Expr>) -> Expr {
        let first = arguments.first().map(|it| it.value_type);
        let function =
            match (if builtin.prefix() == "fn" { builtin.name } else { "" }, arguments.len()) {
                ("concat", _) => return self.concat(arguments),
                ("true", _) => Function::Boolean(B::True),
                ("false", _) => Function::Boolean(B::False),
                ("position", _) => Function::Number(N::Position),
                ("last", _) => Function::Number(N::Last),
                ("boolean" | "not", _) => {
                    let function = if builtin.name == "not" { B::Not } else { B::Boolean };
                    return Expr::call(
                        Function::Boolean(function),
                        vec![self.condition(arguments.swap_remove(0))],
                    );
                }
                ("exists", _) if first == Some(Type::Nodes) => Function::Boolean(B::Boolean),
                ("empty", _) if first == Some(Type::Nodes) => Function::Boolean(B::Not),
                ("count", _) => Function::Number(N::Count),
                // As an expression of its own, the atomized sequence can be cached and indexed.
                ("index-of", _) => {
                    let values = self.call_named("data", vec![arguments.remove(0)]);
                    arguments.insert(0, values);
                    return Expr::apply(
                        Operation::Call(builtin, None, Default::default()),
                        arguments,
                    );
                }
                ("name", _) if is_single_node(&arguments[0]) => Function::String(S::Name),
                ("local-name", _) if is_single_node(&arguments[0]) => {
                    Function::String(S::LocalName)
                }
                ("string", _) if self.is_textual(&arguments[0]) => {
                    let parameter = StringParameter {
                        function: "string",
                        allows_empty: true,
                        allows_any_type: true,
                    };
                    return self.as_string(arguments.swap_remove(0), parameter);
                }
                ("contains", 2) => Function::Boolean(B::Contains),
                ("starts-with", 2) => Function::Boolean(B::StartsWith),
                ("ends-with", 2) => Function::Boolean(B::EndsWith),
                ("substring-before", 2) => Function::String(S::SubstringBefore),
                ("substring-after", 2) => Function::String(S::SubstringAfter),
                ("substring", _)
                    if arguments[1..].iter().all(|it| it.value_type == Type::Number) =>
                {
                    Function::String(S::Substring)
                }
                ("normalize-space", _) => Function::String(S::NormalizeSpace),
                ("upper-case", _) => Function::String(S::UpperCase),
                ("lower-case", _) => Function::String(S::LowerCase),
                ("translate", _) => Function::String(S::Translate),
                ("string-length", _) => Function::Number(N::StringLength),
                _ => {
                    return Expr::apply(
                        Operation::Call(
                            builtin,
                            self.site.filter(|_| builtin.uses_site()),
                            Default::default(),
                        ),
                        arguments,
                    );
                }
            };
        let converted = arguments.into_iter().zip(&builtin.parameters).map(|(argument, wanted)| {
            if wanted.item
                != crate::xpath::syntax::sequence_type::ItemType::Atomic(AtomicType::String)
            {
                return argument;
            }
            self.as_string(
                argument,
                StringParameter {
                    function: builtin.name,
                    allows_empty: wanted.occurrence.allows(0),
                    allows_any_type: false,
                },
            )
        });
        Expr::call(function, converted.collect())
    }
}
