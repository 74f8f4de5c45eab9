//! Element declarations (Part 1, 3.3.2 and 3.3.3).

use super::builder::{Component, ComponentBuilder, DefinitionScope};
use super::globals::SymbolSpace;
use super::syntax::{is_true, tag, token};

use crate::diagnostic::{Code, Diagnostic, codes};

use crate::xml::{Name, Namespace, Node};
use crate::xsd::component::{
    DerivationSet, ElementDeclaration, ElementId, TypeId, ValueConstraint,
};
use crate::xsd::wording::written;

pub(super) const INLINE_TYPES: &[&str] = &["complexType", "simpleType"];

/// Whether a local element or attribute has a `name` or a `ref`.
pub(super) enum Naming<'d> {
    Declares(Name),
    Refers(Node<'d>),
}

impl<'d> ComponentBuilder<'d> {
    pub(super) fn allocate_element(
        &mut self,
        source: Node<'d>,
        name: Name,
        is_global: bool,
    ) -> ElementId {
        self.schema.elements.push(ElementDeclaration {
            name,
            source,
            type_id: TypeId::ANY,
            is_global,
            head: None,
            more_heads: Vec::new(),
            alternatives: Vec::new(),
            is_nillable: is_true(source, "nillable"),
            is_abstract: is_true(source, "abstract"),
            block: DerivationSet::NONE,
            exclusions: DerivationSet::NONE,
            constraint: None,
            identities: Vec::new(),
            substitutes: Vec::new(),
        });
        ElementId(self.schema.elements.len() as u32 - 1)
    }

    pub(super) fn fill_element(&mut self, id: ElementId, scope: DefinitionScope) {
        let node = self.schema.element(id).source;
        let type_id = self.declared_type(node, codes::xsd::SRC_ELEMENT, scope);
        let group =
            node.plain_attribute("substitutionGroup").filter(|_| self.schema.element(id).is_global);
        let heads = group.map(|group| self.heads(group, scope)).unwrap_or_default();
        let alternatives = self.type_alternatives(node, scope);
        let constraint = self.value_constraint(node, codes::xsd::SRC_ELEMENT);
        let identities = self
            .parts(node)
            .filter_map(|(tag, child)| self.identity_constraint(id, tag, child, scope))
            .collect();
        let unit = self.unit(scope);
        let block = DerivationSet::parse(
            token(node, "block").unwrap_or(unit.block_default),
            DerivationSet::OF_ELEMENT,
        );
        let exclusions = DerivationSet::parse(
            token(node, "final").unwrap_or(unit.final_default),
            DerivationSet::OF_COMPLEX_TYPE,
        );
        let element = &mut self.schema.elements[id.index()];
        element.type_id =
            type_id.unwrap_or(if heads.is_empty() { TypeId::ANY } else { TypeId::UNKNOWN });
        let mut heads = heads.into_iter().flatten();
        (element.head, element.more_heads) = (heads.next(), heads.collect());
        element.alternatives = alternatives;
        (element.block, element.exclusions) = (block, exclusions);
        (element.constraint, element.identities) = (constraint, identities);
    }

    /// Resolves each name in a `substitutionGroup`. Version 1.0 allows only one.
    fn heads(&mut self, group: Node<'d>, scope: DefinitionScope) -> Vec<Option<ElementId>> {
        let names: Vec<_> = match self.is_1_1() {
            true => group.value().split_ascii_whitespace().collect(),
            false => vec![group.value().trim_ascii()],
        };
        let resolve = |name| match self.resolve_token(SymbolSpace::Element, group, name, scope)? {
            Component::Element(head) => Some(head),
            _ => None,
        };
        names.into_iter().map(resolve).collect()
    }

    /// Builds or resolves an `xs:element` in a model group.
    pub(super) fn local_element(
        &mut self,
        node: Node<'d>,
        scope: DefinitionScope,
    ) -> Option<ElementId> {
        let (code, is_qualified) = (codes::xsd::SRC_ELEMENT, self.unit(scope).qualifies_elements);
        match self.naming(node, code, is_qualified, scope)? {
            Naming::Declares(name) => {
                let id = self.allocate_element(node, name, false);
                self.fill_element(id, scope);
                Some(id)
            }
            Naming::Refers(reference) => {
                self.forbid_beside_ref(
                    node,
                    code,
                    &["type", "nillable", "default", "fixed", "form", "block"],
                );
                match self.resolve(SymbolSpace::Element, reference, scope)? {
                    Component::Element(id) => Some(id),
                    _ => None,
                }
            }
        }
    }

    pub(super) fn naming(
        &mut self,
        node: Node<'d>,
        code: Code,
        qualified_by_default: bool,
        scope: DefinitionScope,
    ) -> Option<Naming<'d>> {
        match (token(node, "name"), node.plain_attribute("ref")) {
            (Some(local), None) => {
                if let Some(namespace) = self.local_target_namespace(node, code, scope) {
                    return Some(Naming::Declares(Name::new(namespace, local)));
                }
                let is_qualified =
                    token(node, "form").map_or(qualified_by_default, |form| form == "qualified");
                let namespace =
                    if is_qualified { self.unit(scope).target } else { Namespace::NONE };
                return Some(Naming::Declares(Name::new(namespace, local)));
            }
            (None, Some(reference)) => return Some(Naming::Refers(reference)),
            (None, None) if self.is_malformed(node) => {}
            (None, None) => {
                self.error(code, node, format!("{} needs a `name` or a `ref`", written(node)))
            }
            (Some(_), Some(_)) => {
                self.error(code, node, format!("{} has both a `name` and a `ref`", written(node)))
            }
        }
        None
    }

    /// Returns the `targetNamespace` of a local declaration, and checks that it may have one.
    fn local_target_namespace(
        &mut self,
        node: Node<'d>,
        code: Code,
        scope: DefinitionScope,
    ) -> Option<Namespace> {
        let attribute = self.attribute_of_1_1(node, "targetNamespace")?;
        let namespace = Namespace::new(attribute.value().trim_ascii());
        let inside_type = node.ancestors().take_while(|&it| tag(it) != "complexType");
        let base = inside_type
            .filter(|&it| tag(it) == "restriction")
            .find_map(|it| it.plain_attribute("base"));
        let base = base.and_then(|base| self.expand(base, base.value().trim_ascii(), scope));
        let is_in_restriction =
            base.is_some_and(|base| base != Name::new(Namespace::XSD, "anyType"));
        if token(node, "form").is_some() {
            self.error(
                code,
                attribute,
                format!("{} has both a `form` and a `targetNamespace`", written(node)),
            );
        } else if namespace != self.unit(scope).target && !is_in_restriction {
            let message =
                "only a restriction of a complex type may declare a name in another namespace";
            self.error(code, attribute, message);
        }
        Some(namespace)
    }

    pub(super) fn forbid_beside_ref(&mut self, node: Node<'d>, code: Code, attributes: &[&str]) {
        let attribute = attributes.iter().find_map(|name| node.plain_attribute(name));
        let attribute = attribute.or(self.attribute_of_1_1(node, "targetNamespace"));
        if let Some(extra) = attribute.or_else(|| self.parts(node).next().map(|(_, child)| child)) {
            let message =
                format!("{} with a `ref` may not also have {}", written(node), written(extra));
            let diagnostic = Diagnostic::new(code, message).at(extra.location());
            self.report(
                diagnostic.with_help(
                    "put it on the global declaration, or declare a local one with `name`",
                ),
            );
        }
    }

    /// Returns the type that a declaration names or contains, if any. The type may not be built
    /// yet.
    pub(super) fn declared_type(
        &mut self,
        node: Node<'d>,
        code: Code,
        scope: DefinitionScope,
    ) -> Option<TypeId> {
        match (node.plain_attribute("type"), self.part(node, INLINE_TYPES)) {
            (None, None) => None,
            (Some(named), None) => Some(self.resolve_type(named, named.value(), scope)),
            (None, Some(inline)) => Some(self.allocate_type(inline, None, scope)),
            (Some(named), Some(inline)) => {
                let message = format!("{} has both a `type` and a type inside it", written(node));
                let diagnostic = Diagnostic::new(code, message).at(named.location());
                self.report(diagnostic.with_related(inline.location(), "the type inside it").with_help(
                    "remove one; to build on the named type, make it the `base` of the one inside",
                ));
                Some(TypeId::UNKNOWN)
            }
        }
    }

    pub(super) fn value_constraint(
        &mut self,
        node: Node<'d>,
        code: Code,
    ) -> Option<ValueConstraint<'d>> {
        match (node.plain_attribute("default"), node.plain_attribute("fixed")) {
            (Some(_), Some(fixed)) => {
                self.error(
                    code,
                    fixed,
                    format!("{} has both a `default` and a `fixed` value", written(node)),
                );
                None
            }
            (default, fixed) => {
                Some(ValueConstraint { is_fixed: fixed.is_some(), source: default.or(fixed)? })
            }
        }
    }
}
