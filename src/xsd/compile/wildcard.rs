//! `xs:any` and `xs:anyAttribute` (Part 1, 3.10.2).

use std::sync::Arc;

use super::builder::{ComponentBuilder, DefinitionScope};
use super::syntax::token;
use crate::diagnostic::codes::xsd::W_PROPS_CORRECT;
use crate::diagnostic::text::quote;
use crate::xml::{Namespace, Node};
use crate::xsd::wildcard::{NamespaceConstraint, ProcessContents, Wildcard};

impl<'d> ComponentBuilder<'d> {
    pub(super) fn wildcard(&mut self, node: Node<'d>, scope: DefinitionScope) -> Arc<Wildcard> {
        let process = match token(node, "processContents") {
            Some("skip") => ProcessContents::Skip,
            Some("lax") => ProcessContents::Lax,
            _ => ProcessContents::Strict,
        };
        let mut wildcard = Wildcard::new(self.namespace_constraint(node, scope), process);
        if let Some(attribute) = self.attribute_of_1_1(node, "notQName") {
            for text in attribute.value().split_ascii_whitespace() {
                self.exclude(&mut wildcard, attribute, text, scope);
            }
        }
        Arc::new(wildcard)
    }

    fn namespace_constraint(
        &mut self,
        node: Node<'d>,
        scope: DefinitionScope,
    ) -> NamespaceConstraint {
        let target = self.unit(scope).target;
        let namespace = |word| match word {
            "##targetNamespace" => target,
            "##local" => Namespace::NONE,
            uri => Namespace::new(uri),
        };
        let listed = |list: &'d str| list.split_ascii_whitespace().map(namespace).collect();
        match (token(node, "namespace"), self.attribute_of_1_1(node, "notNamespace")) {
            (Some(_), Some(excluded)) => {
                let message = "a wildcard may have `namespace` or `notNamespace`, but not both";
                self.error(W_PROPS_CORRECT, excluded, message);
                NamespaceConstraint::ANY
            }
            (None, Some(excluded)) => NamespaceConstraint::Not(listed(excluded.value())),
            (None | Some("##any"), None) => NamespaceConstraint::ANY,
            (Some("##other"), None) => NamespaceConstraint::other_than(target),
            (Some(list), None) => NamespaceConstraint::OneOf(listed(list)),
        }
    }

    /// Adds one item of `notQName` to a wildcard.
    fn exclude(
        &mut self,
        wildcard: &mut Wildcard,
        attribute: Node<'d>,
        text: &str,
        scope: DefinitionScope,
    ) {
        match text {
            "##defined" => wildcard.excludes_defined = true,
            "##definedSibling" => wildcard.excludes_siblings = true,
            _ => match self.qualified_name(attribute, text, scope) {
                Some(name) if wildcard.namespaces.allows(name.namespace()) => {
                    wildcard.excluded.insert(name);
                }
                Some(_) => {
                    let name = quote(text);
                    let message = format!(
                        "`notQName` excludes {name}, whose namespace the wildcard does not allow anyway"
                    );
                    self.error(W_PROPS_CORRECT, attribute, message);
                }
                None => {}
            },
        }
    }
}
