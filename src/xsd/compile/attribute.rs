//! Attribute declarations, uses, groups and wildcards (Part 1, 3.2, 3.5 and 3.6).

use std::sync::Arc;

use super::builder::{Component, ComponentBuilder, DefinitionScope};
use super::element::Naming;
use super::globals::SymbolSpace;
use super::syntax::{attribute_or_self, boolean, is_true, token};
use crate::diagnostic::text::quote;
use crate::diagnostic::{Code, Diagnostic, codes};
use crate::xml::{Name, Namespace, Node};
use crate::xsd::component::{AttributeSet, AttributeUse, TypeId, ValueConstraint};
use crate::xsd::constraints::check_notation_use;
use crate::xsd::psvi::XSI;

/// The attributes that the children of one schema element declare, without inherited ones.
#[derive(Default)]
pub(super) struct OwnAttributes<'d> {
    pub(super) attributes: AttributeSet<'d>,
    pub(super) prohibited: Vec<Name>,
}

impl<'d> ComponentBuilder<'d> {
    pub(super) fn attribute_declaration(
        &mut self,
        source: Node<'d>,
        name: Name,
        scope: DefinitionScope,
    ) -> AttributeUse<'d> {
        if name.local() == "xmlns" {
            let message = "`xmlns` declares a namespace, and cannot be declared as an attribute";
            self.error(codes::xsd::NO_XMLNS, attribute_or_self(source, "name"), message);
        }
        if name.namespace() == Namespace::XSI && XSI.type_of(name).is_none() {
            let message = "no attribute may be declared in the `xsi` namespace";
            self.error(codes::xsd::NO_XSI, attribute_or_self(source, "name"), message);
        }
        let declared = self
            .declared_type(source, codes::xsd::SRC_ATTRIBUTE, scope)
            .unwrap_or(TypeId::ANY_SIMPLE);
        let type_id = self
            .built_simple_type(declared, attribute_or_self(source, "type"), "an attribute's type")
            .unwrap_or(TypeId::UNKNOWN);
        if let Some(diagnostic) = check_notation_use(&self.schema, type_id, source) {
            self.report(diagnostic);
        }
        let constraint = self.attribute_value_constraint(source, type_id);
        let is_inheritable = is_true(source, "inheritable");
        self.schema.has_inheritable_attributes |= is_inheritable;
        AttributeUse { name, source, type_id, is_required: false, is_inheritable, constraint }
    }

    fn attribute_value_constraint(
        &mut self,
        node: Node<'d>,
        type_id: TypeId,
    ) -> Option<ValueConstraint<'d>> {
        let constraint = self.value_constraint(node, codes::xsd::SRC_ATTRIBUTE)?;
        match self.schema.check_value_constraint(type_id, constraint, codes::xsd::A_PROPS_CORRECT) {
            Some(diagnostic) => {
                self.report(diagnostic);
                None
            }
            None => Some(constraint),
        }
    }

    fn attribute_use(
        &mut self,
        node: Node<'d>,
        scope: DefinitionScope,
    ) -> Option<AttributeUse<'d>> {
        let (code, is_qualified) =
            (codes::xsd::SRC_ATTRIBUTE, self.unit(scope).qualifies_attributes);
        let usage = token(node, "use");
        if let (Some(default), Some(usage @ ("required" | "prohibited"))) =
            (node.plain_attribute("default"), usage)
        {
            self.error(
                code,
                default,
                format!("an attribute that is `{usage}` can have no `default`"),
            );
        }
        if let (Some(fixed), Some("prohibited")) = (self.attribute_of_1_1(node, "fixed"), usage) {
            self.error(code, fixed, "an attribute that is `prohibited` can have no `fixed` value");
        }
        let declared = match self.naming(node, code, is_qualified, scope)? {
            Naming::Declares(name) => self.attribute_declaration(node, name, scope),
            Naming::Refers(reference) => {
                self.forbid_beside_ref(node, code, &["type", "form"]);
                let global = self.global_attribute(reference, scope)?;
                let own = self.attribute_value_constraint(node, global.type_id);
                self.check_fixed_is_kept(&global, own);
                let is_inheritable = boolean(node, "inheritable").unwrap_or(global.is_inheritable);
                self.schema.has_inheritable_attributes |= is_inheritable;
                AttributeUse {
                    source: node,
                    is_inheritable,
                    constraint: own.or(global.constraint),
                    ..global
                }
            }
        };
        Some(AttributeUse { is_required: usage == Some("required"), ..declared })
    }

    fn global_attribute(
        &mut self,
        reference: Node<'d>,
        scope: DefinitionScope,
    ) -> Option<AttributeUse<'d>> {
        let name = self.qualified_name(reference, reference.value().trim_ascii(), scope)?;
        if let Some(type_id) = XSI.type_of(name) {
            return Some(AttributeUse {
                name,
                source: reference,
                type_id,
                is_required: false,
                is_inheritable: false,
                constraint: None,
            });
        }
        match self.resolve(SymbolSpace::Attribute, reference, scope)? {
            Component::Attribute(global) => Some(global),
            _ => None,
        }
    }

    fn check_fixed_is_kept(&mut self, global: &AttributeUse<'d>, own: Option<ValueConstraint<'d>>) {
        let Some((fixed, own)) = global.constraint.filter(|it| it.is_fixed).zip(own) else {
            return;
        };
        if !own.is_fixed
            || !self.schema.has_value(global.type_id, own.source.value(), own.source, fixed)
        {
            let (name, value) = (quote(global.name.local()), quote(fixed.source.value()));
            let message = format!(
                "attribute {name} is fixed to {value}, and a use of it may only say the same"
            );
            let diagnostic =
                Diagnostic::new(codes::xsd::AU_PROPS_CORRECT, message).at(own.source.location());
            self.report(diagnostic.with_related(fixed.source.location(), "fixed here"));
        }
    }

    pub(super) fn attribute_group(
        &mut self,
        node: Node<'d>,
        scope: DefinitionScope,
    ) -> AttributeSet<'d> {
        let attributes =
            self.own_attributes(node, None, codes::xsd::AG_PROPS_CORRECT, scope).attributes;
        self.check_single_id(&attributes, codes::xsd::AG_PROPS_CORRECT);
        attributes
    }

    /// Returns the attribute group that the `defaultAttributes` of a schema document names.
    pub(super) fn default_attribute_group(
        &mut self,
        scope: DefinitionScope,
    ) -> Option<Arc<AttributeSet<'d>>> {
        let reference = self.attribute_of_1_1(self.unit(scope).root, "defaultAttributes")?;
        if !self.default_attributes.contains_key(&scope.unit) {
            let group = match self.resolve(SymbolSpace::AttributeGroup, reference, scope) {
                Some(Component::AttributeGroup(group, _)) => Some(group),
                _ => None,
            };
            self.default_attributes.insert(scope.unit, group);
        }
        self.default_attributes.get(&scope.unit)?.clone()
    }

    /// Reads the attributes among the children of `parent`, and adds those of `defaults`. `clash`
    /// is the code to report if two have the same name.
    pub(super) fn own_attributes(
        &mut self,
        parent: Node<'d>,
        defaults: Option<Arc<AttributeSet<'d>>>,
        clash: Code,
        scope: DefinitionScope,
    ) -> OwnAttributes<'d> {
        let mut own = OwnAttributes::default();
        let mut wildcards = Vec::new();
        for (tag, node) in self.parts(parent) {
            match tag {
                "attribute" => match self.attribute_use(node, scope) {
                    Some(it) if token(node, "use") == Some("prohibited") => {
                        own.prohibited.push(it.name)
                    }
                    Some(it) => self.add_attribute(&mut own.attributes, it, clash),
                    None => {}
                },
                "attributeGroup" => {
                    let group = node
                        .plain_attribute("ref")
                        .and_then(|it| self.resolve(SymbolSpace::AttributeGroup, it, scope));
                    if let Some(Component::AttributeGroup(group, _)) = group {
                        self.add_group(&mut own.attributes, &group, node, clash);
                        wildcards.extend(group.wildcard.clone());
                    }
                }
                // The local wildcard comes first, because its `processContents` is the one that
                // counts (3.4.2).
                "anyAttribute" => wildcards.insert(0, self.wildcard(node, scope)),
                _ => {}
            }
        }
        if let Some(group) = defaults {
            self.add_group(&mut own.attributes, &group, parent, clash);
            wildcards.extend(group.wildcard.clone());
        }
        own.attributes.wildcard = wildcards.into_iter().reduce(|first, next| {
            let both = first.intersection(&next);
            if self.is_1_1() || both.namespaces.is_expressible_in_1_0() {
                return Arc::new(both);
            }
            let message = "the attribute wildcards here exclude two different namespaces, which one wildcard cannot say";
            self.error(codes::xsd::COS_AW_INTERSECT, parent, message);
            first
        });
        own
    }

    fn add_group(
        &mut self,
        attributes: &mut AttributeSet<'d>,
        group: &AttributeSet<'d>,
        reference: Node<'d>,
        clash: Code,
    ) {
        if self.spend(1 + group.uses().len(), reference) {
            group.uses().iter().for_each(|it| self.add_attribute(attributes, *it, clash));
        }
    }

    pub(super) fn add_attribute(
        &mut self,
        attributes: &mut AttributeSet<'d>,
        attribute: AttributeUse<'d>,
        clash: Code,
    ) {
        match attributes.get(attribute.name) {
            None => attributes.push(attribute),
            // The same attribute group was reached in two ways, which is no error.
            Some(first) if first.source == attribute.source => {}
            Some(first) => {
                let message = format!("attribute {} is given twice", quote(attribute.name.local()));
                let diagnostic = Diagnostic::new(clash, message).at(attribute.source.location());
                self.report(diagnostic.with_related(first.source.location(), "first given here"));
            }
        }
    }

    /// Checks that at most one attribute is an ID, as version 1.0 requires.
    pub(super) fn check_single_id(&mut self, attributes: &AttributeSet<'d>, code: Code) {
        let mut ids =
            attributes.uses().iter().filter(|it| self.schema.simple_type(it.type_id).is_id());
        if let (Some(first), Some(second), false) =
            (ids.next(), ids.next(), self.is_broken() || self.is_1_1())
        {
            let [one, other] = [first, second].map(|it| quote(it.name.local()));
            let message = format!(
                "attributes {one} and {other} are both IDs, and an element may have only one"
            );
            let diagnostic = Diagnostic::new(code, message).at(second.source.location());
            self.report(diagnostic.with_related(first.source.location(), "the other ID"));
        }
    }
}
