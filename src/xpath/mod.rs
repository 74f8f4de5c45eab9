//! XPath 1.0 and XPath 3.1, with the patterns and functions that XSLT adds.
//!
//! [`Expression::compile`] parses text against a [`StaticContext`], resolves names, and optimises.
//! An [`Evaluator`] evaluates the result, and gets variables and functions from a [`Host`].
//!
//! Both versions share one syntax tree. Each expression has a static [`Type`]: one of the four of
//! XPath 1.0, which have evaluators of their own that allocate little, or a general sequence. The
//! parser for 3.1 uses the four wherever they mean the same.
//!
//! Evaluation walks the tree where that is small. Where it is large and the same route is taken
//! again and again, it goes through the shared tables that `index/table.rs` describes.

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

pub(crate) use error::{ErrorCode, EvalError, EvalResult, SyntaxError, SyntaxErrorKind};
pub(crate) use eval::context::{Evaluator, Meter};
pub(crate) use eval::environment::{Environment, Extension, TemporaryTrees};
pub(crate) use eval::host::{Host, HostFunction, ItemFocus};
pub(crate) use functions::v1::format_number::DecimalFormat;
pub(crate) use functions::v1::library::Site;
pub(crate) use functions::v1::xslt::{Declarations, XSLT_NAMESPACE};
pub(crate) use index::cache::fresh_id;
pub(crate) use pattern::{Candidates, Pattern};
pub(crate) use syntax::ast::{Type, Variable, VariableScope};
pub(crate) use syntax::lexer::as_literal;
pub(crate) use syntax::outline::{WrittenPath, WrittenStep, written_names, written_paths};
pub(crate) use syntax::references::{ResourceKind, ResourceReference, resource_references};
pub(crate) use syntax::sequence_type::SequenceType;
pub(crate) use syntax::static_context::{ContextItemType, Library, StaticContext, XPathVersion};
pub(crate) use value::atomic::Atomic;
pub(crate) use value::collation::Collation;
pub(crate) use value::item::Item;
pub(crate) use value::node_ref::NodeRef;
pub(crate) use value::node_set::NodeSet;
pub(crate) use value::order::AtomicSet;
pub(crate) use value::sequence::Sequence;
pub(crate) use value::text::Text;
pub(crate) use value::{Value, Variables};

use crate::xml::{Name, NodeKind};
use eval::Focus;
use functions::v1::library::{Function, NodesFunction};
use optimise::absence::AbsenceRule;
use optimise::{Placement, optimise};
use syntax::ast::{Dependencies, Expr, ExprKind, LocationPath, PathStart};

/// A compiled expression. It belongs to no document and no environment.
pub(crate) struct Expression {
    tree: Expr,
    version: XPathVersion,
    /// Whether the tree was compiled for a context item that is a node, and reads it.
    needs_node: bool,
    is_location_path: bool,
    absence: Option<AbsenceRule>,
}

impl Expression {
    /// With [`Library::Core`] the expression is tuned as a pointer: it is one of many, and each is
    /// evaluated once, from the same node. With [`Library::Xslt`] it is tuned as a rule, which is
    /// evaluated at many nodes.
    pub(crate) fn compile(text: &str, context: &StaticContext<'_>) -> Result<Self, SyntaxError> {
        let mut tree = syntax::parser::parse(text, context)?;
        let is_location_path = matches!(
            tree.kind,
            ExprKind::Path(LocationPath { start: PathStart::Context | PathStart::Root, .. })
        ) && !crate::xml::trim(text).starts_with('(');
        if context.version == XPathVersion::V3_1 {
            tree = syntax::v3::as_sequence(tree);
        }
        let is_rule = context.library == Library::Xslt && !context.is_typed;
        let tree = optimise(
            tree,
            Placement { is_repeated: !is_rule && !context.is_typed, is_reused: is_rule },
        );
        let needs_node = context.context_item == ContextItemType::Node
            && tree.dependencies.any(Dependencies::NODE);
        let absence = is_rule.then(|| AbsenceRule::of(&tree)).flatten();
        Ok(Self { tree, absence, version: context.version, needs_node, is_location_path })
    }

    /// Returns whether it is a `LocationPath` of the grammar: no union, and no call at its start.
    pub(crate) fn is_location_path(&self) -> bool {
        self.is_location_path
    }

    pub(crate) fn value_type(&self) -> Type {
        self.tree.value_type
    }

    /// Returns the host's variables that the expression reads, perhaps with repeats.
    pub(crate) fn variables(&self) -> Vec<Variable> {
        let mut found = Vec::new();
        self.tree.visit(&mut |expr| {
            if let ExprKind::Variable { variable, .. } = expr.kind {
                found.push(variable);
            }
        });
        found
    }

    /// Returns whether the value depends on [`StaticContext::site`].
    pub(crate) fn uses_site(&self) -> bool {
        let mut found = false;
        self.tree.visit(&mut |expr| match &expr.kind {
            ExprKind::Call(Function::Nodes(NodesFunction::Document(site)), _) => {
                found |= site.is_some()
            }
            ExprKind::Apply(operation, _) => found |= operation.site().is_some(),
            _ => {}
        });
        found
    }

    /// Returns the names of elements and attributes that its steps test for.
    pub(crate) fn name_tests(&self) -> Vec<(NodeKind, Name)> {
        let mut found = Vec::new();
        self.tree.add_name_tests(&mut found);
        found
    }
}

impl<'e, 'd> Evaluator<'e, 'd> {
    /// Evaluates an expression with the current node as its context node.
    pub(crate) fn evaluate(&self, expression: &'e Expression) -> EvalResult<Value<'d>> {
        self.spend(1)?;
        self.released(|| self.value(&expression.tree, Focus::on(self.current)))
    }

    #[inline]
    pub(crate) fn test(&self, expression: &'e Expression) -> EvalResult<bool> {
        self.spend(1)?;
        if let Some(AbsenceRule { names, outcome }) = expression.absence
            && self.lacks_any(names)
        {
            return Ok(outcome);
        }
        self.boolean(&expression.tree, Focus::on(self.current))
    }

    /// Returns the text that `xsl:value-of` would write: in XPath 3.1, all items with spaces
    /// between them.
    pub(crate) fn value_of(&self, expression: &'e Expression) -> EvalResult<Cow<'e, str>> {
        let (tree, focus) = (&expression.tree, Focus::on(self.current));
        if expression.version == XPathVersion::V1_0 || tree.value_type == Type::String {
            return self.released(|| self.string(tree, focus));
        }
        self.value_of_sequence(&self.sequence(tree, focus)?, " ").map(Cow::Owned)
    }

    /// Evaluates an expression with any focus, whose item is then also `current()`.
    pub(crate) fn evaluate_at(
        &self,
        expression: &Expression,
        focus: ItemFocus<'_, 'd>,
    ) -> EvalResult<Value<'d>> {
        let (evaluator, focus) = self.entered(focus);
        evaluator.check_focus(expression, focus)?;
        evaluator.released(|| evaluator.value(&expression.tree, focus))
    }

    pub(crate) fn test_at(
        &self,
        expression: &Expression,
        focus: ItemFocus<'_, 'd>,
    ) -> EvalResult<bool> {
        let (evaluator, focus) = self.entered(focus);
        evaluator.check_focus(expression, focus)?;
        evaluator.boolean(&expression.tree, focus)
    }

    #[inline]
    fn check_focus(&self, expression: &Expression, focus: Focus<'d>) -> EvalResult<()> {
        if expression.needs_node && focus.item.is_placeholder() {
            Err(self.not_a_node())
        } else {
            self.spend(1)
        }
    }
}
