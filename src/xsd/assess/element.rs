//! Element Locally Valid (Element) and (Type) (Part 1, 3.3.4).

use super::Assessor;
use crate::diagnostic::Diagnostic;
use crate::diagnostic::codes::xsd::{CVC_ELT, CVC_TYPE};
use crate::xml::Node;
use crate::xsd::component::{ContentType, ElementDeclaration, TypeId, TypeKind, ValueConstraint};
use crate::xsd::psvi::Attribution;
use crate::xsd::wording::{DiagnosticExt, either, element_name, subject};

/// The element that is being assessed.
#[derive(Clone, Copy)]
pub(super) struct AssessedElement<'d> {
    pub(super) node: Node<'d>,
    pub(super) declaration: Option<&'d ElementDeclaration<'d>>,
    pub(super) type_id: TypeId,
    /// Whether the element or one of its ancestors was reported as being in the wrong namespace.
    pub(super) is_misplaced: bool,
}

impl<'d> AssessedElement<'d> {
    pub(super) fn source(self) -> Option<Node<'d>> {
        self.declaration.map(|declaration| declaration.source)
    }

    pub(super) fn constraint(self) -> Option<ValueConstraint<'d>> {
        self.declaration?.constraint
    }
}

impl<'d> Assessor<'_, 'd> {
    /// Assesses an element, and returns the number of the next node to visit.
    #[inline]
    pub(super) fn element(&mut self, node: Node<'d>) -> u32 {
        let attribution = self.psvi.attribution(node);
        if attribution == Attribution::SKIPPED {
            return node.end_number();
        }
        let declaration = attribution.declaration().map(|id| self.schema.element(id));
        let type_id = declaration.map_or(TypeId::ANY, |declaration| declaration.type_id);
        let mut element = AssessedElement {
            node,
            declaration,
            type_id,
            is_misplaced: attribution.has(Attribution::MISPLACED),
        };
        let (mut xsi_type, mut xsi_nil, mut content_start) = (None, None, node.number() + 1);
        for attribute in node.attributes() {
            content_start += 1;
            match attribute.name() {
                name if name == self.xsi.type_ => xsi_type = Some(attribute),
                name if name == self.xsi.nil => xsi_nil = Some(attribute),
                _ => {}
            }
        }
        if let Some(attribute) = xsi_type {
            // The content is skipped: checking it against another type would give false errors.
            let Some(local_type) = self.local_type(element, attribute) else {
                self.psvi.set_attribution(node, Attribution::SKIPPED);
                return node.end_number();
            };
            element.type_id = local_type;
            self.psvi.set_actual_type(node, local_type);
        }
        let kind = &self.schema.type_definition(element.type_id).kind;
        let is_type_abstract = matches!(kind, TypeKind::Complex(complex) if complex.is_abstract);
        if is_type_abstract || declaration.is_some_and(|declaration| declaration.is_abstract) {
            self.report_abstract(element);
            self.psvi.set_attribution(node, Attribution::SKIPPED);
            return node.end_number();
        }
        if declaration.is_some_and(|declaration| !declaration.identities.is_empty()) {
            self.output.scopes.push(node);
        }
        let complex = match kind {
            TypeKind::Complex(complex) => Some(&**complex),
            TypeKind::Simple(_) => None,
        };
        if content_start > node.number() + 1
            || complex.is_some_and(|it| !it.attributes.uses().is_empty())
        {
            self.attributes(element, complex.map(|complex| &complex.attributes));
        }
        if xsi_nil.is_some_and(|attribute| self.is_nilled(element, attribute)) {
            return node.end_number();
        }
        match complex.map(|complex| (complex, &complex.content)) {
            None => self.simple_content(element, element.type_id, content_start),
            Some((_, ContentType::Simple(simple))) => {
                self.simple_content(element, *simple, content_start)
            }
            Some((_, ContentType::Empty)) => self.empty_content(element),
            Some((complex, ContentType::Elements { particle, is_mixed })) => {
                self.children(element, complex, particle, *is_mixed);
                if let Some(constraint) = element.constraint() {
                    self.check_mixed_value(
                        element,
                        constraint,
                        complex.content.is_mixed_and_emptiable(),
                    );
                }
                return content_start;
            }
        }
        node.end_number()
    }

    fn report_abstract(&mut self, element: AssessedElement<'d>) {
        let (schema, node) = (self.schema, element.node);
        let diagnostic = match element.declaration.filter(|declaration| declaration.is_abstract) {
            Some(declaration) => {
                let members = declaration
                    .substitutes
                    .iter()
                    .map(|&id| schema.element(id))
                    .filter(|it| !it.is_abstract);
                let names = either(members.map(|member| element_name(member.name, node)));
                Diagnostic::new(
                    CVC_ELT,
                    format!("{} is abstract, and cannot itself be used", subject(node)),
                )
                .with_help_opt(
                    (!names.is_empty())
                        .then(|| format!("use a member of its substitution group: {names}")),
                )
            }
            None => {
                let message = format!(
                    "{} has the abstract {}, so it needs an `xsi:type` that names a concrete one",
                    subject(node),
                    schema.describe_type(element.type_id)
                );
                Diagnostic::new(CVC_TYPE, message).with_help_opt(self.suggest_types(element))
            }
        };
        self.report(node, diagnostic.with_related_opt(element.source(), "declared here"));
    }
}
