//! Element Locally Valid (Element) and (Type) (Part 1, 3.3.4).

use super::Assessor;
use super::children::ChildrenProgress;
use crate::diagnostic::Diagnostic;
use crate::diagnostic::codes::xsd::{CVC_COMPLEX_TYPE, CVC_ELT, CVC_TYPE};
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
        let mut element = self.assessed(node, attribution);
        let declaration = element.declaration;
        let (mut xsi_type, mut xsi_nil, mut content_start) = (None, None, node.number() + 1);
        for attribute in node.attributes() {
            content_start += 1;
            match attribute.name() {
                name if name == self.xsi.type_ => xsi_type = Some(attribute),
                name if name == self.xsi.nil => xsi_nil = Some(attribute),
                _ => {}
            }
        }
        let has_alternatives = declaration.is_some_and(|it| !it.alternatives.is_empty());
        if xsi_type.is_some() || has_alternatives || attribution.has(Attribution::HAS_LOCAL_TYPE) {
            // The content is skipped: checking it against another type would give false errors.
            let Some(type_id) = self.governing_type(element, xsi_type) else {
                self.psvi.set_attribution(node, Attribution::SKIPPED);
                return node.end_number();
            };
            element.type_id = type_id;
            self.psvi.set_actual_type(node, type_id);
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
        if complex.is_some_and(|it| !it.assertions.is_empty()) {
            self.output.asserted.push(node);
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
                self.children(
                    element,
                    (complex, particle),
                    node.children(),
                    ChildrenProgress::start(*is_mixed),
                );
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

    #[inline]
    fn assessed(&self, node: Node<'d>, attribution: Attribution) -> AssessedElement<'d> {
        let declaration = attribution.declaration().map(|id| self.schema.element(id));
        let type_id = declaration.map_or(TypeId::ANY, |declaration| declaration.type_id);
        AssessedElement {
            node,
            declaration,
            type_id,
            is_misplaced: attribution.has(Attribution::MISPLACED),
        }
    }

    /// Continues with an element that an earlier segment left open, and returns whether its
    /// children are assessed. Everything else about it was decided by its first child element.
    pub(super) fn resume(&mut self, node: Node<'d>, progress: Option<ChildrenProgress>) -> bool {
        let mut element = self.assessed(node, self.psvi.attribution(node));
        element.type_id = self.psvi.actual_type(node).unwrap_or(TypeId::ANY);
        if element.declaration.is_some_and(|declaration| !declaration.identities.is_empty()) {
            self.output.scopes.push(node);
        }
        let complex = self.schema.complex_type(element.type_id);
        let content = complex.and_then(|complex| Some((complex, complex.content.particle()?)));
        let Some((content, progress)) = content.zip(progress) else { return false };
        let edges = &self.segment.edges;
        let new = node.children().skip_while(|&child| edges.resumed_depth(child).is_some());
        self.children(element, content, new, progress);
        true
    }

    /// Returns the type that replaces or confirms the declared one, or reports why there is none
    /// (Part 1 of version 1.1, 3.3.4.1 and 3.4.4.2, clause 5).
    #[cold]
    fn governing_type(
        &mut self,
        mut element: AssessedElement<'d>,
        xsi_type: Option<Node<'d>>,
    ) -> Option<TypeId> {
        let (schema, node) = (self.schema, element.node);
        let parent =
            node.parent().filter(|_| self.psvi.attribution(node).has(Attribution::HAS_LOCAL_TYPE));
        let local = parent
            .and_then(|it| schema.locally_declared_type(self.psvi.actual_type(it)?, node.name()));
        element.type_id = match element.declaration {
            Some(declaration) => self.selected_type(node, declaration)?,
            None => local.unwrap_or(TypeId::ANY),
        };
        let type_id = xsi_type.map_or(Some(element.type_id), |it| self.local_type(element, it))?;
        if let Some(local) = local.filter(|&local| !schema.is_derived_from(type_id, local)) {
            let [own, local] = [type_id, local].map(|id| schema.describe_type(id));
            let message = format!(
                "{} matches a wildcard and gets {own}, but its parent's type declares that name with {local}",
                subject(node)
            );
            let diagnostic = Diagnostic::new(CVC_COMPLEX_TYPE, message);
            self.report(
                node,
                diagnostic.with_related_opt(element.source(), "the global declaration"),
            );
            return None;
        }
        Some(type_id)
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
