//! The grammar (XPath 1.0, sections 2 and 3), by recursive descent. Names and types are checked on
//! the way, so that evaluation meets no such errors.

use std::ops::Range;

use crate::util::limits::{XPATH_BYTES, XPATH_NESTING};
use crate::xml::{Name, Namespace, is_name_start};
use crate::xpath::eval::axis::{Axis, NodeTest};
use crate::xpath::syntax::ast::{
    ArithmeticOperator, Comparison, Expr, ExprKind, PathStart, Predicate, Step, Type,
};
use crate::xpath::syntax::lexer::{Lexer, LexicalName};
use crate::xpath::syntax::operation::Operation;
use crate::xpath::{StaticContext, SyntaxError, XPathVersion};

pub(crate) type SyntaxResult<T> = Result<T, SyntaxError>;

const NODE_TYPES: [&str; 4] = ["node", "text", "comment", "processing-instruction"];

pub(crate) fn parse(text: &str, context: &StaticContext<'_>) -> SyntaxResult<Expr> {
    if text.len() > XPATH_BYTES {
        let message = format!("the expression is longer than {} MiB", XPATH_BYTES >> 20);
        return Err(SyntaxError::past_limit(0..0, message));
    }
    if context.version == XPathVersion::V3_1 {
        return super::v3::parse(text, context).map_err(SyntaxError::showing_code);
    }
    let guarded = text.contains("function-available");
    let mut parser =
        ExpressionParser { lexer: Lexer::new(text), context, nesting: Nesting::default(), guarded };
    if parser.lexer.peek().is_none() {
        return Err(SyntaxError::new(0..text.len(), "the expression is empty"));
    }
    let expr = parser.expression()?;
    match parser.lexer.peek() {
        None => Ok(expr),
        Some(_) => Err(parser.lexer.unexpected("an operator or the end")),
    }
}

pub(super) fn check_depth(depth: usize, at: usize) -> SyntaxResult<()> {
    if depth <= XPATH_NESTING {
        return Ok(());
    }
    Err(SyntaxError::past_limit(
        at..at,
        format!("the expression nests more than {XPATH_NESTING} deep"),
    ))
}

/// Bounds the height of the tree, because evaluating and freeing it recurse.
#[derive(Clone, Copy, Default)]
pub(super) struct Nesting {
    /// The number of constructs that are open around the parser's position.
    depth: usize,
    /// The depth of the deepest node in the innermost of them so far.
    deepest: usize,
}

impl Nesting {
    /// Starts to measure a new operand, and returns the state to pass to [`Self::leave`].
    fn start_chain(&mut self) -> Self {
        std::mem::replace(self, Self { deepest: self.depth, ..*self })
    }

    /// The same, one level deeper.
    pub(super) fn enter(&mut self, at: usize) -> SyntaxResult<Self> {
        let outer = self.start_chain();
        self.depth += 1;
        self.extend_chain(at).map(|()| outer)
    }

    pub(super) fn leave(&mut self, outer: Self) {
        *self = Self { deepest: self.deepest.max(outer.deepest), ..outer };
    }

    /// Counts an operator above all that was parsed so far, which moves that one level down.
    pub(super) fn extend_chain(&mut self, at: usize) -> SyntaxResult<()> {
        self.deepest += 1;
        check_depth(self.deepest, at)
    }
}

struct ExpressionParser<'t, 'v> {
    lexer: Lexer<'t>,
    context: &'v StaticContext<'v>,
    nesting: Nesting,
    /// Whether the expression calls `function-available()`, and so may name a function that is
    /// missing.
    guarded: bool,
}

impl<'t> ExpressionParser<'t, '_> {
    fn expression(&mut self) -> SyntaxResult<Expr> {
        let outer = self.nesting.enter(self.lexer.offset())?;
        let expr =
            self.list("or", ExprKind::Or, |it| it.list("and", ExprKind::And, Self::equality));
        self.nesting.leave(outer);
        expr
    }

    fn list(
        &mut self,
        word: &str,
        join: fn(Vec<Expr>) -> ExprKind,
        operand: fn(&mut Self) -> SyntaxResult<Expr>,
    ) -> SyntaxResult<Expr> {
        let first = operand(self)?;
        if !self.lexer.eat_word(word) {
            return Ok(first);
        }
        let mut operands = vec![first, operand(self)?];
        while self.lexer.eat_word(word) {
            operands.push(operand(self)?);
        }
        Ok(Expr::new(join(operands)))
    }

    fn equality(&mut self) -> SyntaxResult<Expr> {
        use Comparison::*;
        self.comparisons(&[("=", Equal), ("!=", NotEqual)], |it| {
            let order = [("<=", LessOrEqual), ("<", Less), (">=", GreaterOrEqual), (">", Greater)];
            it.comparisons(&order, Self::sum)
        })
    }

    fn comparisons(
        &mut self,
        operators: &[(&str, Comparison)],
        operand: fn(&mut Self) -> SyntaxResult<Expr>,
    ) -> SyntaxResult<Expr> {
        let outer = self.nesting.start_chain();
        let mut left = operand(self)?;
        while let Some(&(_, operator)) = operators.iter().find(|(it, _)| self.lexer.eat(it)) {
            self.nesting.extend_chain(self.lexer.offset())?;
            left = Expr::new(ExprKind::Compare(operator, Box::new([left, operand(self)?])));
        }
        self.nesting.leave(outer);
        Ok(left)
    }

    fn sum(&mut self) -> SyntaxResult<Expr> {
        use ArithmeticOperator::*;
        self.arithmetic(&[("+", Add), ("-", Subtract)], |it| {
            it.arithmetic(&[("*", Multiply), ("div", Divide), ("mod", Modulo)], Self::unary)
        })
    }

    fn arithmetic(
        &mut self,
        operators: &[(&str, ArithmeticOperator)],
        operand: fn(&mut Self) -> SyntaxResult<Expr>,
    ) -> SyntaxResult<Expr> {
        let first = operand(self)?;
        let mut rest = Vec::new();
        while let Some(&(_, operator)) = operators.iter().find(|(token, _)| match token.len() {
            1 => self.lexer.eat(token),
            _ => self.lexer.eat_word(token),
        }) {
            rest.push((operator, operand(self)?));
        }
        Ok(if rest.is_empty() {
            first
        } else {
            Expr::new(ExprKind::Arithmetic(first.into(), rest))
        })
    }

    fn unary(&mut self) -> SyntaxResult<Expr> {
        let mut signs = 0_usize;
        while self.lexer.eat("-") {
            signs += 1;
        }
        let negate = |operand: Expr| Expr::new(ExprKind::Negate(operand.into()));
        let operand = self.union()?;
        Ok(match signs {
            0 => operand,
            _ if signs % 2 == 1 => negate(operand),
            _ => negate(negate(operand)),
        })
    }

    fn union(&mut self) -> SyntaxResult<Expr> {
        let mut start = self.lexer.offset();
        let mut operand = self.path()?;
        if !self.lexer.sees("|") || self.lexer.sees("||") {
            return Ok(operand);
        }
        let mut operands = Vec::new();
        loop {
            require_nodes(&operand, self.lexer.since(start), "`|` joins node-sets")?;
            operands.push(operand);
            if !self.lexer.eat("|") {
                return Ok(Expr::new(ExprKind::Union(operands)));
            }
            start = self.lexer.offset();
            operand = self.path()?;
        }
    }

    fn path(&mut self) -> SyntaxResult<Expr> {
        let begin = self.lexer.offset();
        let mut steps = Vec::new();
        let start = if let Some(primary) = self.primary()? {
            if !self.lexer.sees("[") && !self.lexer.sees("/") {
                return Ok(primary);
            }
            let why = "only a node-set can have a predicate or a step";
            require_nodes(&primary, self.lexer.since(begin), why)?;
            PathStart::Filter(primary.into(), self.predicates()?)
        } else if self.lexer.sees("//") {
            PathStart::Root
        } else if self.lexer.eat("/") {
            if !self.sees_step() {
                return Ok(Expr::path(PathStart::Root, steps));
            }
            steps.push(self.step()?);
            PathStart::Root
        } else if self.sees_step() {
            steps.push(self.step()?);
            PathStart::Context
        } else {
            return Err(self.lexer.unexpected("an operand"));
        };
        loop {
            if self.lexer.eat("//") {
                steps.push(Step::new(Axis::DescendantOrSelf, NodeTest::Node, Vec::new()));
            } else if !self.lexer.eat("/") {
                return Ok(Expr::path(start, steps));
            }
            steps.push(self.step()?);
        }
    }

    fn sees_step(&self) -> bool {
        self.lexer.peek().is_some_and(|c| matches!(c, '.' | '@' | '*') || is_name_start(c))
    }

    fn step(&mut self) -> SyntaxResult<Step> {
        let start = self.lexer.offset();
        for (token, axis, long) in [("..", Axis::Parent, "parent"), (".", Axis::Itself, "self")] {
            if !self.lexer.eat(token) {
                continue;
            }
            if self.lexer.sees("[") {
                let message = format!("`{token}` cannot have a predicate in XPath 1.0");
                return Err(SyntaxError::new(self.lexer.since(start), message)
                    .with_help(format!("write `{long}::node()[…]`")));
            }
            return Ok(Step::new(axis, NodeTest::Node, Vec::new()));
        }
        let axis = self.axis()?;
        let test = self.node_test()?;
        Ok(Step::new(axis, test, self.predicates()?))
    }

    fn axis(&mut self) -> SyntaxResult<Axis> {
        if self.lexer.eat("@") {
            return Ok(Axis::Attribute);
        }
        let mut ahead = self.lexer;
        if ahead.name().is_none() || !ahead.sees("::") {
            return Ok(Axis::Child);
        }
        let span = ahead.since(self.lexer.offset());
        ahead.eat("::");
        self.lexer = ahead;
        Axis::named(&self.lexer.text[span.clone()], span)
    }

    fn node_test(&mut self) -> SyntaxResult<NodeTest> {
        let start = self.lexer.offset();
        let name = self.lexer.name().ok_or_else(|| self.lexer.unexpected("a name or `*`"))?;
        let span = self.lexer.since(start);
        if !self.lexer.eat("(") {
            return Ok(match name {
                LexicalName { prefix: "", local: "*" } => NodeTest::AnyName,
                LexicalName { prefix, local: "*" } => {
                    NodeTest::InNamespace(self.context.namespace(prefix, span)?)
                }
                _ => NodeTest::Name(self.context.expand(name, span)?),
            });
        }
        let test = match (name.prefix, name.local) {
            ("", "node") => NodeTest::Node,
            ("", "text") => NodeTest::Text,
            ("", "comment") => NodeTest::Comment,
            ("", "processing-instruction") => NodeTest::Instruction(
                self.lexer.literal()?.map(|target| Name::new(Namespace::NONE, target)),
            ),
            _ => {
                return Err(SyntaxError::new(span, "a function cannot be a step in XPath 1.0")
                    .with_help("pass the path to the function: `f(a/b)`, not `a/b/f()`"));
            }
        };
        self.lexer.expect(")")?;
        Ok(test)
    }

    fn predicates(&mut self) -> SyntaxResult<Vec<Predicate>> {
        let mut predicates = Vec::new();
        while self.lexer.eat("[") {
            predicates.push(Predicate::new(self.expression()?));
            self.lexer.expect("]")?;
        }
        Ok(predicates)
    }

    /// Parses a primary expression. Returns `None` if a location path starts here.
    fn primary(&mut self) -> SyntaxResult<Option<Expr>> {
        let start = self.lexer.offset();
        if let Some(text) = self.lexer.literal()? {
            return Ok(Some(Expr::literal(text)));
        }
        if self.lexer.sees_number() {
            return Ok(Some(Expr::number(self.lexer.number())));
        }
        if self.lexer.eat("(") {
            let inner = self.expression()?;
            self.lexer.expect(")")?;
            return Ok(Some(inner));
        }
        if self.lexer.eat("$") {
            let name = self.lexer.name().filter(|name| name.local != "*");
            let name = name.ok_or_else(|| self.lexer.unexpected("a variable's name"))?;
            return self.context.variable(name, self.lexer.since(start)).map(Some);
        }
        let mut ahead = self.lexer;
        match ahead.name() {
            Some(LexicalName { prefix: "", local }) if NODE_TYPES.contains(&local) => Ok(None),
            Some(name) if name.local != "*" && ahead.sees("(") => {
                self.lexer = ahead;
                self.call(name, ahead.since(start)).map(Some)
            }
            _ => Ok(None),
        }
    }

    fn arguments(&mut self) -> SyntaxResult<Vec<(Expr, Range<usize>)>> {
        let mut arguments = Vec::new();
        while !self.lexer.eat(")") {
            if !arguments.is_empty() && !self.lexer.eat(",") {
                return Err(self.lexer.unexpected("`,` or `)`"));
            }
            let start = self.lexer.offset();
            arguments.push((self.expression()?, self.lexer.since(start)));
        }
        Ok(arguments)
    }

    fn call(&mut self, name: LexicalName<'t>, span: Range<usize>) -> SyntaxResult<Expr> {
        self.lexer.expect("(")?;
        // A function that does not exist is the likelier mistake, as in `if (a) then b else c`.
        let arguments = self.arguments().map_err(|error| {
            match self.context.function(name, span.clone(), self.guarded) {
                Err(unknown) if name.prefix.is_empty() => unknown,
                _ => error,
            }
        })?;
        if let Some(function) =
            (self.context.functions)(self.context.expand(name, span.clone())?, arguments.len())
        {
            return Ok(Expr::apply(
                Operation::HostCall(function),
                arguments.into_iter().map(|(it, _)| it).collect(),
            ));
        }
        let signature = self.context.function(name, span.clone(), self.guarded)?;
        self.context.call(signature, arguments, self.lexer.since(span.start))
    }
}

pub(crate) fn require_nodes(operand: &Expr, span: Range<usize>, why: &str) -> SyntaxResult<()> {
    match operand.value_type {
        Type::Nodes => Ok(()),
        other => Err(SyntaxError::new(span, format!("{why}, but this is a {}", other.name()))),
    }
}
