//! Type alternatives (Part 1 of version 1.1, 3.3.4.1 and 3.12.4).

use super::Assessor;
use crate::diagnostic::Diagnostic;
use crate::diagnostic::codes::{limit, xsd::CVC_ELT};
use crate::xml::{BuildResult, Document, Node, Symbol, TreeBuilder};
use crate::xpath::Sequence;
use crate::xsd::component::{ElementDeclaration, TypeAlternative, TypeId};
use crate::xsd::psvi::PsviAttribute;
use crate::xsd::wording::subject;
use crate::xsd::xpath_test::TestRunner;

impl<'d> Assessor<'_, 'd> {
    /// Returns the type of the first alternative whose test holds, or else the declared type.
    /// Returns `None` after reporting that the element can have no type.
    pub(super) fn selected_type(
        &mut self,
        node: Node<'d>,
        declaration: &'d ElementDeclaration<'d>,
    ) -> Option<TypeId> {
        if declaration.alternatives.is_empty() {
            return Some(declaration.type_id);
        }
        let diagnostic = match self.selected_alternative(node, declaration) {
            Ok(None) => return Some(declaration.type_id),
            Ok(Some(alternative)) if alternative.type_id != TypeId::ERROR => {
                return Some(alternative.type_id);
            }
            Ok(Some(alternative)) => {
                let cause = alternative
                    .test
                    .as_ref()
                    .map_or("no other alternative applies".to_owned(), |it| {
                        format!("{} holds", it.quoted())
                    });
                Diagnostic::new(CVC_ELT, format!("{} is not allowed when {cause}", subject(node)))
                    .with_related(
                        alternative.source.location(),
                        "this alternative gives it the type `xs:error`",
                    )
            }
            Err(diagnostic) => *diagnostic,
        };
        self.report(node, diagnostic);
        None
    }

    fn selected_alternative(
        &self,
        node: Node<'d>,
        declaration: &'d ElementDeclaration<'d>,
    ) -> Result<Option<&'d TypeAlternative<'d>>, Box<Diagnostic>> {
        let start_tag = self
            .start_tag(node)
            .map_err(|error| Diagnostic::new(limit::SCHEMA, error.to_string()))?;
        let runner = TestRunner::new(*self.budget.deadline());
        for alternative in &declaration.alternatives {
            let Some(test) = &alternative.test else { return Ok(Some(alternative)) };
            match runner.test_untyped(test, start_tag.root_element(), Sequence::default()) {
                Ok(true) => return Ok(Some(alternative)),
                // A test that raises an error counts as false.
                Err(error) if !error.is_dynamic() => {
                    let diagnostic =
                        error.diagnostic(node.location(), limit::SCHEMA, limit::SCHEMA);
                    return Err(diagnostic
                        .with_related(test.source.location(), "in this test")
                        .into());
                }
                _ => {}
            }
        }
        Ok(None)
    }

    /// Builds what a test sees: the element without children, with the attributes that it inherits.
    fn start_tag(&self, node: Node<'d>) -> BuildResult<Document> {
        let mut builder = TreeBuilder::document("alternative", usize::MAX);
        builder.start_copy(node, true)?;
        let ancestors = node
            .ancestors()
            .filter(|it| it.is_element())
            .take_while(|_| self.schema.has_inheritable_attributes);
        // An attribute replaces an earlier one of the same name, so the nearest must come last.
        for ancestor in ancestors.collect::<Vec<_>>().into_iter().rev() {
            for attribute in
                self.psvi.attributes(ancestor).filter(|&it| self.is_inheritable(ancestor, it))
            {
                builder.attribute(attribute.name, Symbol::EMPTY, attribute.source.value())?;
            }
        }
        node.attributes()
            .try_for_each(|it| builder.attribute(it.name(), it.prefix(), it.value()))?;
        builder.finish()
    }

    fn is_inheritable(&self, element: Node<'d>, attribute: PsviAttribute<'d>) -> bool {
        let complex = self.psvi.actual_type(element).and_then(|id| self.schema.complex_type(id));
        let global = || {
            self.schema
                .global_attributes
                .get(&attribute.name)
                .filter(|_| attribute.type_id().is_some())
        };
        complex
            .and_then(|it| it.attributes.get(attribute.name))
            .or_else(global)
            .is_some_and(|it| it.is_inheritable)
    }
}
