//! The grammar of XPath 3.1 (appendix A), by recursive descent. This file has the operators and
//! the expressions that bind variables.

mod calls;
mod lower;
mod names;
mod path_builder;
mod paths;
mod quantifier;
pub(crate) mod tokens;
mod types;

use super::ast::{ArithmeticOperator, Comparison, Expr, ExprKind, Type};
use super::lexer::Lexer;
use super::operation::{BindingId, Operation};
use super::parser::{Nesting, SyntaxResult, check_depth};
use super::sequence_type::SequenceType;
use super::static_context::{ContextItemType, StaticContext};
use crate::xml::Name;
use crate::xpath::ErrorCode;

pub(crate) use lower::as_sequence;
pub(crate) use names::{ERRORS_NAMESPACE, FUNCTIONS_NAMESPACE, standard_namespace};

pub(super) fn parse(text: &str, context: &StaticContext<'_>) -> SyntaxResult<Expr> {
    Grammar::new(text, context).whole(Grammar::expression)
}

impl SequenceType {
    /// Parses a type such as the `as` attribute of XSLT holds.
    pub(crate) fn parse(text: &str, context: &StaticContext<'_>) -> SyntaxResult<Self> {
        Grammar::new(text, context)
            .whole(Grammar::sequence_type)
            .map_err(crate::xpath::SyntaxError::showing_code)
    }
}

/// The state of parsing one XPath 3.1 expression.
struct Grammar<'t, 'c> {
    lexer: Lexer<'t>,
    context: &'c StaticContext<'c>,
    nesting: Nesting,
    /// The variables that the expression has declared so far, outermost first.
    bindings: Vec<Declared>,
    /// Whether the context item is known to be a node here.
    has_node_focus: bool,
}

struct Declared {
    name: Name,
    value_type: Type,
    may_fail: bool,
}

/// The binary operators, which bind more tightly the later they are listed.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Precedence {
    Or,
    And,
    Comparison,
    Concatenation,
    Range,
    Sum,
    Product,
    Union,
    Intersection,
}

#[derive(Clone, Copy, PartialEq)]
enum Infix {
    Or,
    And,
    General(Comparison),
    Value(Comparison),
    Node(Comparison),
    Concatenate,
    Range,
    Arithmetic(ArithmeticOperator),
    Union,
    Intersect,
    Except,
}

impl Infix {
    fn precedence(self) -> Precedence {
        match self {
            Self::Or => Precedence::Or,
            Self::And => Precedence::And,
            Self::General(_) | Self::Value(_) | Self::Node(_) => Precedence::Comparison,
            Self::Concatenate => Precedence::Concatenation,
            Self::Range => Precedence::Range,
            Self::Arithmetic(ArithmeticOperator::Add | ArithmeticOperator::Subtract) => {
                Precedence::Sum
            }
            Self::Arithmetic(_) => Precedence::Product,
            Self::Union => Precedence::Union,
            Self::Intersect | Self::Except => Precedence::Intersection,
        }
    }
}

impl<'t, 'c> Grammar<'t, 'c> {
    fn new(text: &'t str, context: &'c StaticContext<'c>) -> Self {
        let has_node_focus = context.context_item == ContextItemType::Node;
        Self {
            lexer: Lexer::with_comments(text),
            context,
            nesting: Nesting::default(),
            bindings: Vec::new(),
            has_node_focus,
        }
    }

    fn whole<T>(mut self, parse: fn(&mut Self) -> SyntaxResult<T>) -> SyntaxResult<T> {
        let parsed = parse(&mut self)?;
        match self.lexer.peek() {
            None => Ok(parsed),
            Some(_) => Err(self.lexer.unexpected("an operator or the end")),
        }
    }

    /// Counts an operator that takes all that came before it as an operand.
    fn extend_chain(&mut self) -> SyntaxResult<()> {
        self.nesting.extend_chain(self.lexer.offset())
    }

    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> SyntaxResult<T>) -> SyntaxResult<T> {
        let outer = self.nesting.enter(self.lexer.offset())?;
        let parsed = parse(self);
        self.nesting.leave(outer);
        parsed
    }

    fn with_focus<T>(&mut self, is_node: bool, parse: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.has_node_focus, is_node);
        let parsed = parse(self);
        self.has_node_focus = outer;
        parsed
    }

    /// Parses items with commas between them, and the symbol that closes the list.
    fn list<T>(
        &mut self,
        close: &str,
        mut item: impl FnMut(&mut Self) -> SyntaxResult<T>,
    ) -> SyntaxResult<Vec<T>> {
        let mut items = Vec::new();
        while !self.lexer.eat(close) {
            if !items.is_empty() && !self.lexer.eat(",") {
                return Err(self.lexer.unexpected(&format!("`,` or `{close}`")));
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn expression(&mut self) -> SyntaxResult<Expr> {
        let first = self.single()?;
        if !self.lexer.sees(",") {
            return Ok(first);
        }
        let mut operands = vec![first];
        while self.lexer.eat(",") {
            operands.push(self.single()?);
        }
        Ok(lower::concatenate(operands))
    }

    /// Parses an expression that may be missing, and the symbol that closes it.
    fn enclosed(&mut self, close: &str) -> SyntaxResult<Expr> {
        let inner = if self.lexer.sees(close) { Expr::constants([]) } else { self.expression()? };
        self.lexer.expect(close).map(|()| inner)
    }

    /// Parses an `ExprSingle`.
    fn single(&mut self) -> SyntaxResult<Expr> {
        self.nested(|this| {
            let (word, mut ahead) = (this.lexer.peek_word(), this.lexer);
            let next = matches!(word, "for" | "let" | "some" | "every" | "if")
                .then(|| ahead.eat(word))
                .and_then(|_| ahead.peek());
            match (word, next) {
                ("if", Some('(')) => {
                    this.lexer = ahead;
                    this.conditional()
                }
                ("for" | "let" | "some" | "every", Some('$')) => {
                    this.lexer = ahead;
                    this.binding_clause(word)
                }
                _ => this.operators(None),
            }
        })
    }

    fn conditional(&mut self) -> SyntaxResult<Expr> {
        self.lexer.expect("(")?;
        let condition = self.expression()?;
        self.lexer.expect(")")?;
        self.lexer.expect_word("then")?;
        let yes = self.single()?;
        self.lexer.expect_word("else")?;
        Ok(Expr::apply(Operation::If, vec![self.context.condition(condition), yes, self.single()?]))
    }

    /// Parses one variable of a `for`, `let`, `some` or `every`, and all that follows it.
    fn binding_clause(&mut self, keyword: &str) -> SyntaxResult<Expr> {
        let (is_let, is_quantified) = (keyword == "let", matches!(keyword, "some" | "every"));
        let name = self.variable_name()?;
        if is_let { self.lexer.expect(":=") } else { self.lexer.expect_word("in") }?;
        let value = as_sequence(self.single()?);
        let id = self.declare(Declared {
            name,
            value_type: value.value_type,
            may_fail: is_let && value.may_fail(),
        })?;
        let body = if self.lexer.eat(",") {
            self.nested(|this| this.binding_clause(keyword))?
        } else {
            self.lexer.expect_word(if is_quantified { "satisfies" } else { "return" })?;
            self.single()?
        };
        self.bindings.pop();
        Ok(match keyword {
            "for" => Expr::apply(Operation::For(id), vec![value, body]),
            "let" => Expr::apply(Operation::Let(id), vec![value, body]),
            "some" => quantifier::some(id, value, self.context.condition(body)),
            _ => Expr::apply(Operation::Every(id), vec![value, self.context.condition(body)]),
        })
    }

    fn declare(&mut self, variable: Declared) -> SyntaxResult<BindingId> {
        check_depth(self.bindings.len(), self.lexer.offset())?;
        self.bindings.push(variable);
        Ok(BindingId(self.bindings.len() as u16 - 1))
    }

    /// Returns the binary operator that comes next, and its length.
    fn peek_infix(&self) -> Option<(Infix, usize)> {
        use ArithmeticOperator::*;
        use Comparison::*;
        Some(match self.lexer.rest.as_bytes() {
            [b'!', b'=', ..] => (Infix::General(NotEqual), 2),
            [b'<', b'=', ..] => (Infix::General(LessOrEqual), 2),
            [b'>', b'=', ..] => (Infix::General(GreaterOrEqual), 2),
            [b'<', b'<', ..] => (Infix::Node(Less), 2),
            [b'>', b'>', ..] => (Infix::Node(Greater), 2),
            [b'|', b'|', ..] => (Infix::Concatenate, 2),
            [b'=', ..] => (Infix::General(Equal), 1),
            [b'<', ..] => (Infix::General(Less), 1),
            [b'>', ..] => (Infix::General(Greater), 1),
            [b'|', ..] => (Infix::Union, 1),
            [b'+', ..] => (Infix::Arithmetic(Add), 1),
            [b'-', ..] => (Infix::Arithmetic(Subtract), 1),
            [b'*', ..] => (Infix::Arithmetic(Multiply), 1),
            _ => {
                let word = self.lexer.peek_word();
                let infix = match word {
                    "or" => Infix::Or,
                    "and" => Infix::And,
                    "eq" => Infix::Value(Equal),
                    "ne" => Infix::Value(NotEqual),
                    "lt" => Infix::Value(Less),
                    "le" => Infix::Value(LessOrEqual),
                    "gt" => Infix::Value(Greater),
                    "ge" => Infix::Value(GreaterOrEqual),
                    "is" => Infix::Node(Equal),
                    "to" => Infix::Range,
                    "div" => Infix::Arithmetic(Divide),
                    "idiv" => Infix::Arithmetic(IntegerDivide),
                    "mod" => Infix::Arithmetic(Modulo),
                    "union" => Infix::Union,
                    "intersect" => Infix::Intersect,
                    "except" => Infix::Except,
                    _ => return None,
                };
                (infix, word.len())
            }
        })
    }

    /// Parses operands and the operators that bind more tightly than `outer`.
    fn operators(&mut self, outer: Option<Precedence>) -> SyntaxResult<Expr> {
        let mut left = self.typed_operand()?;
        let mut previous = None;
        while let Some((infix, _)) =
            self.peek_infix().filter(|(it, _)| Some(it.precedence()) > outer)
        {
            let precedence = infix.precedence();
            if previous.replace(precedence) == Some(precedence)
                && matches!(precedence, Precedence::Comparison | Precedence::Range)
            {
                return Err(self.lexer.unexpected("`and`, `or` or the end"));
            }
            self.extend_chain()?;
            // A chain of one associative operator becomes a list, so that the tree stays shallow.
            let is_list =
                matches!(infix, Infix::Or | Infix::And | Infix::Concatenate | Infix::Union);
            let mut operands = Vec::with_capacity(2);
            operands.push(left);
            while let Some((_, length)) =
                self.peek_infix().filter(|(it, _)| *it == infix && (is_list || operands.len() == 1))
            {
                self.lexer.take(length);
                operands.push(self.nested(|this| this.operators(Some(precedence)))?);
            }
            left = self.combine(infix, operands);
        }

        Ok(left)
    }

    fn combine(&self, infix: Infix, operands: Vec<Expr>) -> Expr {
        let context = self.context;
        let conditions = |all: Vec<Expr>| all.into_iter().map(|it| context.condition(it)).collect();
        let nodes = |all: Vec<Expr>| {
            all.into_iter().map(|it| lower::as_nodes(it, ErrorCode::XPTY0004)).collect()
        };
        match infix {
            Infix::Or => Expr::new(ExprKind::Or(conditions(operands))),
            Infix::And => Expr::new(ExprKind::And(conditions(operands))),
            Infix::General(operator) => context.general_comparison(operator, operands),
            Infix::Value(operator) => lower::value_comparison(operator, operands),
            Infix::Node(operator) => Expr::apply(Operation::NodeComparison(operator), operands),
            Infix::Concatenate => context.concat(operands),
            Infix::Range => Expr::apply(Operation::Range, operands),
            Infix::Arithmetic(operator) => lower::arithmetic(operator, operands),
            Infix::Union => Expr::new(ExprKind::Union(nodes(operands))),
            Infix::Intersect => Expr::apply(Operation::Intersect, nodes(operands)),
            Infix::Except => Expr::apply(Operation::Except, nodes(operands)),
        }
    }

    /// Parses an operand with its arrows, casts and type tests.
    fn typed_operand(&mut self) -> SyntaxResult<Expr> {
        let mut operand = self.unary()?;
        while self.lexer.eat("=>") {
            self.extend_chain()?;
            operand = self.arrow(operand)?;
        }
        if !matches!(self.lexer.peek(), Some('c' | 't' | 'i')) {
            return Ok(operand);
        }
        if self.keywords("cast", "as")? {
            operand = self.context.cast(self.single_type()?, operand);
        }
        if self.keywords("castable", "as")? {
            operand = self.context.castable(self.single_type()?, operand);
        }
        if self.keywords("treat", "as")? {
            operand = Expr::apply(Operation::Treat(self.sequence_type()?.into()), vec![operand]);
        }
        if self.keywords("instance", "of")? {
            operand =
                Expr::apply(Operation::InstanceOf(self.sequence_type()?.into()), vec![operand]);
        }
        Ok(operand)
    }

    fn keywords(&mut self, first: &str, second: &str) -> SyntaxResult<bool> {
        if self.lexer.eat_word(first) {
            self.lexer.expect_word(second).map(|()| true)
        } else {
            Ok(false)
        }
    }

    fn unary(&mut self) -> SyntaxResult<Expr> {
        let mut is_negated = None;
        while let Some(sign @ ('+' | '-')) = self.lexer.peek() {
            self.lexer.take(1);
            is_negated = Some(is_negated.unwrap_or(false) != (sign == '-'));
        }
        let mut operand = self.path()?;
        while self.lexer.sees("!") && !self.lexer.sees("!=") {
            self.lexer.take(1);
            self.extend_chain()?;
            let right = self.with_focus(operand.value_type == Type::Nodes, Self::path)?;
            operand = Expr::apply(Operation::SimpleMap, vec![operand, right]);
        }
        Ok(match is_negated {
            None => operand,
            Some(is_negated) => lower::signed(is_negated, operand),
        })
    }
}
