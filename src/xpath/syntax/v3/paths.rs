//! Paths, postfix expressions and primary expressions (XPath 3.1, 3.1 to 3.3).

use super::Grammar;
use super::lower;
use super::path_builder::PathBuilder;
use super::tokens::{NameToken, Qualifier};
use crate::xml::{NodeKind, Symbol, is_name_start};
use crate::xpath::eval::axis::{Axis, NodeTest};
use crate::xpath::syntax::ast::{Expr, ExprKind, PathStart, Predicate, Step, Type};
use crate::xpath::syntax::operation::Operation;
use crate::xpath::syntax::parser::SyntaxResult;
use crate::xpath::{Atomic, ErrorCode};

impl<'t> Grammar<'t, '_> {
    pub(super) fn path(&mut self) -> SyntaxResult<Expr> {
        let mut path = if self.lexer.sees("/") {
            let mut ahead = self.lexer;
            ahead.take(1);
            if !self.lexer.sees("//") && !ahead.peek().is_some_and(starts_step) {
                self.lexer = ahead;
            }
            PathBuilder::from(Expr::path(PathStart::Root, Vec::new()))
        } else {
            let first = self.step()?;
            if !self.lexer.sees("/") {
                return Ok(first);
            }
            PathBuilder::from(first)
        };
        loop {
            if self.lexer.eat("//") {
                path = path.then_steps(vec![Step::new(
                    Axis::DescendantOrSelf,
                    NodeTest::Node,
                    Vec::new(),
                )]);
            } else if !self.lexer.eat("/") {
                return Ok(path.finish());
            }
            let step = self.with_focus(true, Self::step)?;
            if !lower::is_relative_path(&step) {
                self.extend_chain()?;
            }
            path = path.then(step);
        }
    }

    /// Parses a `StepExpr`. An axis step becomes a path of one step.
    fn step(&mut self) -> SyntaxResult<Expr> {
        let (axis, test) = if self.lexer.eat("..") {
            (Axis::Parent, NodeTest::Node)
        } else if self.lexer.eat("@") {
            (Axis::Attribute, self.node_test(Axis::Attribute)?)
        } else if let Some(primary) = self.primary()? {
            return self.postfixes(primary);
        } else {
            let Some(name) = self.lexer.name_token() else {
                return Err(self.lexer.unexpected("an operand"));
            };
            if self.lexer.eat("::") {
                let axis = Axis::named(name.keyword(), name.span.clone())?;
                (axis, self.node_test(axis)?)
            } else if let Some(primary) = self.named_primary(&name)? {
                return self.postfixes(primary);
            } else {
                match self.test_after(name, Axis::Child)? {
                    test @ NodeTest::NamespaceNode => (Axis::Namespace, test),
                    test @ (NodeTest::Kind(NodeKind::Attribute, _)
                    | NodeTest::Annotated(NodeKind::Attribute, ..)) => (Axis::Attribute, test),
                    test => (Axis::Child, test),
                }
            }
        };
        let test = test.simplified(axis);
        let predicates = self.predicates(true)?;
        if !self.has_node_focus && (axis, test) == (Axis::Itself, NodeTest::Node) {
            // The optimiser drops this step, so it cannot be what finds that there is no node.
            return Ok(lower::filter(
                lower::as_nodes(self.context_item(), ErrorCode::XPTY0020),
                predicates,
            ));
        }
        Ok(Expr::path(PathStart::Context, vec![Step::new(axis, test, predicates)]))
    }

    fn node_test(&mut self, axis: Axis) -> SyntaxResult<NodeTest> {
        let name = self.lexer.name_token().ok_or_else(|| self.lexer.unexpected("a name or `*`"))?;
        self.test_after(name, axis)
    }

    /// Parses the rest of a node test whose first token has been read.
    fn test_after(&mut self, name: NameToken<'t>, axis: Axis) -> SyntaxResult<NodeTest> {
        if let Some(test) = self.kind_test(&name)? {
            return Ok(test);
        }
        let is_element = !matches!(axis, Axis::Attribute | Axis::Namespace);
        Ok(match (&name.qualifier, name.local) {
            (Qualifier::None, "*") => NodeTest::AnyName,
            (Qualifier::Any, local) => NodeTest::Local(Symbol::new(local)),
            (_, "*") => NodeTest::InNamespace(self.namespace_of(&name, is_element)?),
            _ => NodeTest::Name(self.expand(&name, is_element)?),
        })
    }

    fn predicates(&mut self, is_on_nodes: bool) -> SyntaxResult<Vec<Predicate>> {
        let mut predicates = Vec::new();
        while self.lexer.eat("[") {
            let condition = self.with_focus(is_on_nodes, Self::expression)?;
            predicates.push(self.context.predicate(condition));
            self.lexer.expect("]")?;
        }
        Ok(predicates)
    }

    fn postfixes(&mut self, mut primary: Expr) -> SyntaxResult<Expr> {
        while let Some(next @ ('[' | '(' | '?')) = self.lexer.peek() {
            self.extend_chain()?;
            primary = match next {
                '[' => {
                    let predicates = self.predicates(primary.value_type == Type::Nodes)?;
                    lower::filter(primary, predicates)
                }
                '(' => super::calls::dynamic_call(primary, self.arguments()?),
                _ => self.lookup(primary)?,
            };
        }

        Ok(primary)
    }

    fn lookup(&mut self, base: Expr) -> SyntaxResult<Expr> {
        self.lexer.expect("?")?;
        let (word, before) = (self.lexer.peek_word(), self.lexer);
        let key = if self.lexer.eat("*") {
            None
        } else if self.lexer.eat("(") {
            Some(self.enclosed(")")?)
        } else if !word.is_empty() {
            Some(Expr::literal(self.lexer.take(word.len())))
        } else {
            let number =
                self.lexer.sees_number().then(|| self.lexer.numeric_literal()).transpose()?;
            let integer =
                number.filter(|it| it.atomic_type() == crate::datatypes::AtomicType::Integer);
            Some(lower::constant(
                integer.ok_or_else(|| before.unexpected("a name, an integer, `(` or `*`"))?,
            ))
        };
        Ok(Expr::apply(Operation::Lookup, [base].into_iter().chain(key).collect()))
    }

    pub(super) fn context_item(&self) -> Expr {
        if self.has_node_focus {
            Expr::path(PathStart::Context, Vec::new())
        } else {
            Expr::apply(Operation::ContextItem, Vec::new())
        }
    }

    /// Parses a primary expression that does not start with a name.
    pub(super) fn primary(&mut self) -> SyntaxResult<Option<Expr>> {
        Ok(Some(match self.lexer.peek() {
            Some('"' | '\'') => Expr::new(ExprKind::Literal(
                self.lexer.string_literal()?.unwrap_or_default().into(),
            )),
            Some('0'..='9' | '.') if self.lexer.sees_number() => {
                lower::constant(self.lexer.numeric_literal()?)
            }
            Some('$') => self.variable_reference()?,
            Some('?') => self.lookup(self.context_item())?,
            Some(first @ ('.' | '(' | '[')) => {
                self.lexer.take(1);
                match first {
                    '.' => self.context_item(),
                    '(' => self.enclosed(")")?,
                    _ => Expr::apply(Operation::SquareArray, self.list("]", Self::single)?),
                }
            }
            _ => return Ok(None),
        }))
    }

    /// Parses the rest of a primary expression that starts with a name, if this is one.
    fn named_primary(&mut self, name: &NameToken<'t>) -> SyntaxResult<Option<Expr>> {
        Ok(Some(match (name.keyword(), self.lexer.peek()) {
            ("map", Some('{')) => {
                self.lexer.take(1);
                let entries = self.list("}", |this| {
                    let key = this.single()?;
                    this.lexer.expect(":")?;
                    Ok([key, this.single()?])
                })?;
                Expr::apply(Operation::Map, entries.into_flattened())
            }
            ("array", Some('{')) => {
                self.lexer.take(1);
                Expr::apply(Operation::CurlyArray, vec![self.enclosed("}")?])
            }
            ("function", Some('(')) => self.inline_function()?,
            (keyword, _) if name.is_wildcard() || is_reserved(keyword) => return Ok(None),
            (_, Some('(')) => {
                let arguments = self.arguments()?;
                self.static_call(name, arguments)?
            }
            (_, Some('#')) => {
                self.lexer.take(1);
                let before = self.lexer;
                let arity =
                    self.lexer.sees_number().then(|| self.lexer.numeric_literal()).transpose()?;
                let Some(Atomic::Decimal(arity, crate::datatypes::AtomicType::Integer)) = arity
                else {
                    return Err(before.unexpected("a number of arguments"));
                };
                self.function_reference(
                    name,
                    usize::try_from(arity.saturating_i128()).unwrap_or(usize::MAX),
                )?
            }
            _ => return Ok(None),
        }))
    }
}

fn starts_step(first: char) -> bool {
    first != ':' && is_name_start(first)
        || matches!(first, '0'..='9' | '.' | '@' | '*' | '$' | '(' | '[' | '?' | '"' | '\'')
}

/// Returns whether a name cannot be a function's (appendix A.3).
fn is_reserved(name: &str) -> bool {
    matches!(
        name,
        "array"
            | "attribute"
            | "comment"
            | "document-node"
            | "element"
            | "empty-sequence"
            | "function"
            | "if"
            | "item"
            | "map"
            | "namespace-node"
            | "node"
            | "processing-instruction"
            | "schema-attribute"
            | "schema-element"
            | "switch"
            | "text"
            | "typeswitch"
    )
}
