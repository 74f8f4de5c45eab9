//! Element declarations (Part 1, 3.3.2 and 3.3.3) and their substitution groups.

use super::builder::{Component, ComponentBuilder, DefinitionScope};
use super::globals::SymbolSpace;
use super::syntax::{attribute_or_self, is_true, part, parts, token};
use crate::diagnostic::text::quote;
use crate::diagnostic::{Code, Diagnostic, codes};
use crate::util::limits;
use crate::xml::{Name, Namespace, Node};
use crate::xsd::component::{
    DerivationSet, ElementDeclaration, ElementId, TypeId, ValueConstraint,
};
use crate::xsd::wording::written;

const INLINE_TYPES: &[&str] = &["complexType", "simpleType"];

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
        let head =
            node.plain_attribute("substitutionGroup").filter(|_| self.schema.element(id).is_global);
        let head = head.map(|head| self.resolve(SymbolSpace::Element, head, scope));
        let constraint = self.value_constraint(node, codes::xsd::SRC_ELEMENT);
        let identities = parts(node)
            .filter_map(|(tag, child)| self.identity_constraint(tag, child, scope))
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
            type_id.unwrap_or(if head.is_some() { TypeId::UNKNOWN } else { TypeId::ANY });
        if let Some(Some(Component::Element(head))) = head {
            element.head = Some(head);
        }
        (element.block, element.exclusions) = (block, exclusions);
        (element.constraint, element.identities) = (constraint, identities);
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

    pub(super) fn forbid_beside_ref(&mut self, node: Node<'d>, code: Code, attributes: &[&str]) {
        let attribute = attributes.iter().find_map(|name| node.plain_attribute(name));
        if let Some(extra) = attribute.or_else(|| parts(node).next().map(|(_, child)| child)) {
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
        match (node.plain_attribute("type"), part(node, INLINE_TYPES)) {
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

    /// Breaks cycles of heads, gives a head's type to the members that declare none, and lists the
    /// substitutes of each head.
    pub(super) fn link_substitution_groups(&mut self) {
        let members: Vec<_> =
            self.schema.elements().filter(|(_, it)| it.head.is_some()).map(|(id, _)| id).collect();
        for &id in &members {
            if self
                .schema
                .element_and_heads(id)
                .skip(1)
                .take(limits::SCHEMA_DEPTH)
                .any(|head| head == id)
            {
                let element = &mut self.schema.elements[id.index()];
                element.head = None;
                let (source, name) = (element.source, quote(element.name.local()));
                let message = format!("element {name} is in its own substitution group");
                self.error(
                    codes::xsd::E_PROPS_CORRECT,
                    attribute_or_self(source, "substitutionGroup"),
                    message,
                );
            }
        }
        for &id in &members {
            if self.schema.element_and_heads(id).nth(limits::SCHEMA_DEPTH).is_some() {
                self.schema.elements[id.index()].head = None;
                self.report_depth(self.schema.element(id).source);
            }
            let mut types =
                self.schema.element_and_heads(id).map(|it| self.schema.element(it).type_id);
            let inherited = types.find(|&it| it != TypeId::UNKNOWN);
            drop(types);
            let source = self.schema.element(id).source;
            if token(source, "type").is_none() && part(source, INLINE_TYPES).is_none() {
                self.schema.elements[id.index()].type_id = inherited.unwrap_or(TypeId::UNKNOWN);
            }
        }
        for &id in &members {
            let heads: Vec<_> = self.schema.element_and_heads(id).skip(1).collect();
            if !self.spend(heads.len(), self.schema.element(id).source)
                || self.deadline.has_passed()
            {
                return;
            }
            for head in heads {
                if self.schema.may_substitute(id, head) {
                    self.schema.elements[head.index()].substitutes.push(id);
                }
            }
        }
    }
}
