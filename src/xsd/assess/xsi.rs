//! `xsi:type` and `xsi:nil`: Element Locally Valid (Element), clauses 3 and 4 (Part 1, 3.3.4).

use super::Assessor;
use super::element::AssessedElement;
use crate::datatypes::{Value, parse_boolean};
use crate::diagnostic::Diagnostic;
use crate::diagnostic::codes::xsd::CVC_ELT;
use crate::diagnostic::text::quote;
use crate::xml::{Name, Node, NodeKind};
use crate::xsd::component::TypeId;
use crate::xsd::psvi::Attribution;
use crate::xsd::simple_type::built_in;
use crate::xsd::wording::{self, DiagnosticExt, NearMiss, either, element_name, subject, written};

impl<'d> Assessor<'_, 'd> {
    /// Returns the type that `xsi:type` names if it may replace the declared type, or reports why
    /// not.
    pub(super) fn local_type(
        &mut self,
        element: AssessedElement<'d>,
        attribute: Node<'d>,
    ) -> Option<TypeId> {
        let schema = self.schema;
        let (namespace, local) = match schema.value_of(TypeId::QNAME, attribute.value(), attribute)
        {
            Ok(Value::QName(namespace, local)) => (namespace, local),
            other => {
                let diagnostic = other.err()?.diagnose(
                    schema,
                    (attribute, &subject(attribute)),
                    (attribute.value(), attribute),
                    None,
                );
                self.report(attribute, diagnostic);
                return None;
            }
        };
        let declared = schema.type_definition(element.type_id);
        let blocked = element.declaration.map(|it| it.block | declared.block()).unwrap_or_default();
        // An element in the wrong namespace probably names its type in that wrong namespace too.
        let misplaced = element.declaration.filter(|_| element.is_misplaced);
        let find = |namespace| schema.global_type(Name::find(namespace, &local)?);
        let found = find(namespace).or_else(|| find(misplaced?.name.namespace()));
        if found.is_none() && self.needs_unread_document(attribute, namespace) {
            return None;
        }
        if found.is_some_and(|id| schema.is_validly_derived(id, element.type_id, blocked)) {
            return found;
        }
        let (value, described) =
            (quote(attribute.value().trim_ascii()), schema.describe_type(element.type_id));
        let (reason, help) = match found {
            Some(id) if schema.is_derived_from(id, element.type_id) => (
                format!(
                    "a `block` on the element or its type forbids {value} in place of {described}"
                ),
                None,
            ),
            Some(_) => (
                format!("{value} is not derived from the element's declared type, {described}"),
                self.suggest_types(element),
            ),
            None => {
                let names =
                    schema.global_types.keys().copied().chain(built_in::names(schema.version));
                let near = self
                    .may_search(schema.types.len())
                    .then(|| NearMiss::find_by_text(namespace, &local, names))
                    .flatten();
                let help = near.map(|near| {
                    format!("did you mean {}?", element_name(near.name(), element.node))
                });
                let namespace = wording::namespace(namespace);
                (
                    format!("there is no type {} in {namespace}", quote(&local)),
                    help.or_else(|| self.suggest_types(element)),
                )
            }
        };
        let message =
            format!("{} of {} cannot be used: {reason}", written(attribute), subject(element.node));
        let diagnostic = Diagnostic::new(CVC_ELT, message).at(attribute.value_location());
        self.report(
            attribute,
            diagnostic
                .with_related_opt(element.source(), "the element is declared here")
                .with_help_opt(help),
        );
        None
    }

    pub(super) fn suggest_types(&self, element: AssessedElement<'d>) -> Option<String> {
        let schema = self.schema;
        let declared = element.declaration.filter(|_| self.may_search(schema.types.len()))?.type_id;
        let fitting = schema.types().filter(|&(id, definition)| {
            definition.source.is_some()
                && definition.complex().is_none_or(|it| !it.is_abstract)
                && schema.is_derived_from(id, declared)
        });
        let names = either(
            fitting.filter_map(|(_, it)| it.name).map(|name| element_name(name, element.node)),
        );
        (!names.is_empty()).then(|| format!("`xsi:type` can be {names}"))
    }

    /// Checks `xsi:nil`, and returns whether the element's content needs no further check.
    pub(super) fn is_nilled(&mut self, element: AssessedElement<'d>, attribute: Node<'d>) -> bool {
        let (Some(declaration), node) = (element.declaration, element.node) else { return false };
        let is_true = parse_boolean(attribute.value().trim_ascii()) == Some(true);
        let content = node
            .children()
            .find(|child| matches!(child.kind(), NodeKind::Element | NodeKind::Text));
        let (at, reason, help) = match content {
            _ if !declaration.is_nillable => (
                attribute,
                "is not nillable, so it may not have `xsi:nil`",
                "remove `xsi:nil`, or declare the element `nillable=\"true\"`",
            ),
            _ if !is_true => return false,
            Some(content) => (
                content,
                "is nil, so it must be empty",
                "remove `xsi:nil`, or all the content, white space too",
            ),
            None if declaration.constraint.is_some_and(|it| it.is_fixed) => {
                (attribute, "has a fixed value, so it cannot be nil", "remove `xsi:nil`")
            }
            None => {
                self.psvi
                    .set_attribution(node, self.psvi.attribution(node).with(Attribution::NILLED));
                return true;
            }
        };
        let diagnostic =
            Diagnostic::new(CVC_ELT, format!("{} {reason}", subject(node))).with_help(help);
        self.report(at, diagnostic.with_related_opt(element.source(), "declared here"));
        is_true && (content.is_none() || declaration.is_nillable)
    }
}
