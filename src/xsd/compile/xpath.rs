//! The components that hold XPath: assertions and type alternatives (Part 1 of version 1.1, 3.12
//! and 3.13).

use std::sync::Arc;

use super::builder::{ComponentBuilder, DefinitionScope};
use super::syntax::token;
use crate::diagnostic::codes;
use crate::xml::{Namespace, Node};
use crate::xsd::component::{TypeAlternative, TypeId};
use crate::xsd::xpath_test::{TestKind, XPathTest};

impl<'d> ComponentBuilder<'d> {
    /// Returns the namespace of the unprefixed element and type names in an element's XPath.
    pub(super) fn xpath_default_namespace(
        &self,
        node: Node<'d>,
        scope: DefinitionScope,
    ) -> Namespace {
        let unit = self.unit(scope);
        let attribute =
            [node, unit.root].map(|it| self.attribute_of_1_1(it, "xpathDefaultNamespace"));
        match attribute.into_iter().flatten().next().map(|it| it.value().trim_ascii()) {
            None | Some("##local") => Namespace::NONE,
            Some("##targetNamespace") => unit.target,
            Some("##defaultNamespace") => node.lookup_prefix("").unwrap_or(Namespace::NONE),
            Some(uri) => Namespace::new(uri),
        }
    }

    /// Compiles the `test` of an element. Returns `None` if it has none, or if that has an error.
    fn xpath_test(
        &mut self,
        node: Node<'d>,
        kind: TestKind,
        scope: DefinitionScope,
    ) -> Option<Arc<XPathTest<'d>>> {
        let source = node.plain_attribute("test")?;
        let compiled = XPathTest::compile(source, kind, self.xpath_default_namespace(node, scope));
        compiled.map(Arc::new).map_err(|diagnostic| self.report(*diagnostic)).ok()
    }

    /// Compiles the `xs:assert` or the `xs:assertion` children of an element.
    pub(super) fn assertions(
        &mut self,
        parent: Node<'d>,
        kind: TestKind,
        scope: DefinitionScope,
    ) -> Vec<Arc<XPathTest<'d>>> {
        let wanted = if kind == TestKind::Facet { "assertion" } else { "assert" };
        let nodes = self.parts(parent).filter(|(tag, _)| *tag == wanted);
        nodes.filter_map(|(_, node)| self.xpath_test(node, kind, scope)).collect()
    }

    pub(super) fn type_alternatives(
        &mut self,
        element: Node<'d>,
        scope: DefinitionScope,
    ) -> Vec<TypeAlternative<'d>> {
        let code = codes::xsd::SRC_ELEMENT;
        let mut nodes = self.parts(element).filter(|(tag, _)| *tag == "alternative").peekable();
        let mut alternatives = Vec::new();
        while let Some((_, source)) = nodes.next() {
            if token(source, "test").is_none() && nodes.peek().is_some() {
                self.error(code, source, "only the last `alternative` may have no `test`");
            }
            let type_id = self.declared_type(source, code, scope).unwrap_or_else(|| {
                self.error(code, source, "an `alternative` needs a `type`, or a type inside it");
                TypeId::UNKNOWN
            });
            let test = self.xpath_test(source, TestKind::Alternative, scope);
            alternatives.push(TypeAlternative { source, test, type_id });
        }
        alternatives
    }
}
