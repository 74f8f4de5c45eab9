//! Finds what an expression refers to: files, variables and names.

use super::ast::{Expr, ExprKind, LocationPath, PathStart, Predicate, Step};
use super::lexer::Lexer;
use super::operation::Operation;
use super::v3::FUNCTIONS_NAMESPACE;
use super::v3::tokens::Qualifier;
use crate::xml::{Name, NodeKind};
use crate::xpath::eval::axis::NodeTest;

/// A call of a function that reads a file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct ResourceReference {
    pub(crate) kind: ResourceKind,
    /// The URI, or `None` if it is computed or has a base of its own.
    pub(crate) uri: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ResourceKind {
    Document,
    Text,
}

/// Returns the calls that read files. It reads only the tokens, because the loader asks before
/// there is a static context. So a function with such a name counts whatever its prefix is.
pub(crate) fn resource_references(text: &str) -> Vec<ResourceReference> {
    let mut found = Vec::new();
    let mut lexer =
        Lexer::with_comments(if text.contains("doc") || text.contains("unparsed-text") {
            text
        } else {
            ""
        });
    let mut follows_arrow = false;
    while let Some(next) = lexer.peek() {
        let is_piped = std::mem::take(&mut follows_arrow);
        if lexer.eat("$") {
            lexer.name_token();
        } else if lexer.eat("=>") {
            follows_arrow = true;
        } else if let Some(name) = lexer.name_token() {
            let is_standard = match &name.qualifier {
                Qualifier::Uri(uri) => uri == FUNCTIONS_NAMESPACE,
                other => matches!(other, Qualifier::None | Qualifier::Prefix("fn")),
            };
            let kind = match name.local {
                "document" | "doc" | "doc-available" => ResourceKind::Document,
                "unparsed-text"
                | "unparsed-text-lines"
                | "unparsed-text-available"
                | "json-doc" => ResourceKind::Text,
                _ => continue,
            };
            if lexer.sees("#") || lexer.eat("(") {
                let literal = lexer.string_literal().ok().flatten();
                let is_whole = lexer.sees(")") || kind == ResourceKind::Text && lexer.sees(",");
                let uri = literal.filter(|_| is_whole && is_standard && !is_piped).map(Into::into);
                found.push(ResourceReference { kind, uri });
            }
        } else if !matches!(lexer.string_literal(), Ok(Some(_))) {
            lexer.take(next.len_utf8());
        }
    }
    found
}

impl Expr {
    /// Calls `visitor` on this expression and on every one inside it.
    pub(crate) fn visit(&self, visitor: &mut dyn FnMut(&Expr)) {
        visitor(self);
        let mut conditions =
            |all: &[Predicate]| all.iter().for_each(|it| it.condition.visit(visitor));
        match &self.kind {
            ExprKind::Literal(_) | ExprKind::Number(_) | ExprKind::Variable { .. } => {}
            ExprKind::Apply(Operation::InlineFunction(function), _) => function.body.visit(visitor),
            ExprKind::Or(all)
            | ExprKind::And(all)
            | ExprKind::Union(all)
            | ExprKind::Call(_, all)
            | ExprKind::Apply(_, all) => {
                all.iter().for_each(|it| it.visit(visitor));
            }
            ExprKind::Compare(_, sides) => sides.iter().for_each(|it| it.visit(visitor)),
            ExprKind::Arithmetic(first, rest) => {
                first.visit(visitor);
                rest.iter().for_each(|(_, it)| it.visit(visitor));
            }
            ExprKind::Negate(inner) | ExprKind::Once(inner, _) => inner.visit(visitor),
            ExprKind::Filter(primary, predicates) => {
                conditions(predicates);
                primary.visit(visitor);
            }
            ExprKind::Path(LocationPath { start, steps, .. }) => {
                steps.iter().for_each(|step| conditions(&step.predicates));
                if let PathStart::Filter(primary, predicates) = start {
                    conditions(predicates);
                    primary.visit(visitor);
                }
            }
        }
    }

    /// Adds the names that the steps in this expression test for.
    pub(crate) fn add_name_tests(&self, found: &mut Vec<(NodeKind, Name)>) {
        self.visit(&mut |expr| {
            if let ExprKind::Path(path) = &expr.kind {
                found.extend(path.steps.iter().filter_map(Step::name_test));
            }
        });
    }
}

impl Step {
    pub(crate) fn name_test(&self) -> Option<(NodeKind, Name)> {
        match self.test {
            NodeTest::Name(name) => Some((self.axis.principal_kind(), name)),
            _ => None,
        }
    }
}
