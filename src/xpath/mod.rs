//! XPath 1.0, with the patterns and functions that XSLT 1.0 adds.
//!
//! [`Expression::compile`] parses text against a [`StaticContext`], checks names and types, and
//! optimises. [`Environment::evaluate`] evaluates the result at a node.
//! A host with variables and keys, as Schematron is, fills in an [`Evaluator`] instead.
//!
//! Evaluation walks the tree where that is small. Where it is large and the same way is taken again
//! and again, it goes through the shared tables that `table.rs` describes.

mod error;
mod eval;
mod functions;
mod index;
mod optimise;
mod pattern;
mod syntax;
#[cfg(test)]
pub(crate) mod tests;
mod value;

use std::borrow::Cow;

pub(crate) use error::{EvalError, SyntaxError, SyntaxErrorKind};
pub(crate) use eval::environment::{Environment, Extension};
pub(crate) use eval::{EvalResult, Evaluator, Meter};
pub(crate) use functions::v1::format_number::DecimalFormat;
pub(crate) use functions::v1::xslt::{Declarations, XSLT_NAMESPACE};
pub(crate) use pattern::{Candidates, Pattern};
pub(crate) use syntax::ast::{Type, Variable, VariableScope};
pub(crate) use syntax::lexer::{as_literal, document_arguments, variable_references};
pub(crate) use syntax::outline::{WrittenPath, WrittenStep, written_names, written_paths};
pub(crate) use syntax::static_context::{Library, StaticContext};
pub(crate) use value::node_ref::NodeRef;
pub(crate) use value::node_set::NodeSet;
pub(crate) use value::{Value, Variables};

use eval::Focus;
use optimise::{Placement, optimise};
use syntax::ast::{Expr, ExprKind, LocationPath, PathStart};

/// A compiled expression. It belongs to no document and no environment.
pub(crate) struct Expression {
    tree: Expr,
    is_location_path: bool,
}

impl Expression {
    /// With [`Library::Core`] the expression is tuned as a pointer: one of many, each evaluated
    /// once, from the same node. With [`Library::Xslt`] as a rule: one, evaluated at many nodes.
    pub(crate) fn compile(text: &str, context: &StaticContext<'_>) -> Result<Self, SyntaxError> {
        let tree = syntax::parser::parse(text, context)?;
        let is_location_path = matches!(
            tree.kind,
            ExprKind::Path(LocationPath { start: PathStart::Context | PathStart::Root, .. })
        ) && !crate::xml::trim(text).starts_with('(');
        let is_rule = context.library == Library::Xslt;
        let tree = optimise(tree, Placement { is_repeated: !is_rule, is_reused: is_rule });
        Ok(Self { tree, is_location_path })
    }

    /// Whether it is a `LocationPath` of the grammar: no union, no call at its start.
    pub(crate) fn is_location_path(&self) -> bool {
        self.is_location_path
    }

    pub(crate) fn value_type(&self) -> Type {
        self.tree.value_type
    }
}

/// Each of these evaluates an expression with the current node as its context node.
impl<'e, 'd> Evaluator<'e, 'd> {
    pub(crate) fn evaluate(&self, expression: &'e Expression) -> EvalResult<Value<'d>> {
        self.spend(1)?;
        self.released(|| self.value(&expression.tree, Focus::on(self.current)))
    }

    #[inline]
    pub(crate) fn test(&self, expression: &'e Expression) -> EvalResult<bool> {
        self.spend(1)?;
        self.boolean(&expression.tree, Focus::on(self.current))
    }

    pub(crate) fn value_of(&self, expression: &'e Expression) -> EvalResult<Cow<'e, str>> {
        self.released(|| self.string(&expression.tree, Focus::on(self.current)))
    }
}
