//! Lets the XSLT compiler work inside a rule set.

use std::borrow::Cow;

use super::compile::RuleCompiler;
use super::expression::RuleScope;
use super::tag::{Tag, is_schematron};
use crate::xml::{Name, Node};
use crate::xpath::{Pattern, SequenceType};
use crate::xslt::{
    BodyCompiler, CompileHost, DeclarationTable, HostMarkup, LocalVariables, LocatedExpression,
};

pub(super) struct XsltHost<'h, 'c, 'd> {
    pub(super) compiler: &'h mut RuleCompiler<'c, 'd>,
    /// The scope around the XSLT. The XSLT compiler keeps the local variables.
    pub(super) scope: RuleScope<'static>,
}

impl<'d> RuleCompiler<'_, 'd> {
    /// Runs the XSLT compiler in a scope.
    pub(super) fn with_xslt<T>(
        &mut self,
        scope: RuleScope<'_>,
        work: impl FnOnce(&mut BodyCompiler<'_, 'd>) -> T,
    ) -> T {
        let RuleScope { level, defining, locals, .. } = scope;
        let scope = RuleScope { level, defining, locals: &[], is_in_instruction: true };
        work(&mut BodyCompiler::new(&mut XsltHost { compiler: self, scope }, locals.to_vec()))
    }
}

impl<'d> CompileHost<'d> for XsltHost<'_, '_, 'd> {
    fn expression(
        &mut self,
        at: Node<'d>,
        text: &str,
        locals: &LocalVariables,
    ) -> Option<LocatedExpression<'d>> {
        self.compiler.expression_of(at, text, RuleScope { locals, ..self.scope })
    }

    fn expression_at_node(
        &mut self,
        attribute: Node<'d>,
        locals: &LocalVariables,
    ) -> Option<LocatedExpression<'d>> {
        self.compiler
            .expression(attribute, RuleScope { locals, is_in_instruction: false, ..self.scope })
    }

    fn pattern(&mut self, attribute: Node<'d>, locals: &LocalVariables) -> Option<Pattern> {
        self.compiler.match_pattern(attribute, RuleScope { locals, ..self.scope })
    }

    fn sequence_type(&mut self, attribute: Node<'d>) -> Option<SequenceType> {
        let text = self.text(attribute)?;
        self.compiler.parse(attribute, &text, self.scope, SequenceType::parse)
    }

    fn name(&mut self, attribute: Node<'d>, written: &str) -> Option<Name> {
        self.compiler.expand_name(attribute, written)
    }

    fn text(&mut self, node: Node<'d>) -> Option<Cow<'d, str>> {
        self.compiler.text(node.value(), self.scope)
    }

    fn count(&mut self, element: Node<'d>, depth: usize) -> Option<()> {
        self.compiler.reporter.nest(depth, element, "instructions")
    }

    fn markup(&self, element: Node<'d>) -> Option<HostMarkup<'d>> {
        let tag = Tag::of(element).filter(|_| is_schematron(element.name().namespace()))?;
        let attribute = element.plain_attribute("select").or(element.plain_attribute("path"));
        Some(match (tag, attribute) {
            (Tag::ValueOf, Some(select)) => HostMarkup::ValueOf(select, select.value().into()),
            (Tag::Name, None) => HostMarkup::ValueOf(element, "name()".into()),
            (Tag::Name, Some(path)) => {
                let text = format!(
                    "({}) ! (if (. instance of element()) then name() else .)",
                    path.value()
                );
                HostMarkup::ValueOf(path, text.into())
            }
            (Tag::Emphasis | Tag::P, _) => HostMarkup::Transparent,
            _ => return None,
        })
    }

    fn declarations(&mut self) -> &mut DeclarationTable<'d> {
        &mut self.compiler.xslt
    }

    fn error(&mut self, at: Node<'d>, message: String) {
        self.compiler.reporter.error(at, message);
    }

    fn unsupported(&mut self, at: Node<'d>, message: String) {
        self.compiler.reporter.unsupported(at, message);
    }
}
