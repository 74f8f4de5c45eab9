//! Simple type definitions (Part 1, 3.14).

use super::builder::{ComponentBuilder, DefinitionScope};
use super::syntax::{attribute_or_self, tag, token};
use crate::datatypes::WhiteSpace;
use crate::diagnostic::{Code, Diagnostic, codes};
use crate::util::limits;
use crate::xml::Node;
use crate::xsd::component::{Derivation, DerivationSet, TypeDefinition, TypeId, TypeKind};
use crate::xsd::simple_type::{SimpleType, Variety};
use crate::xsd::wording::{DiagnosticExt, written};

pub(super) fn definition<'d>(
    source: Node<'d>,
    base: TypeId,
    finals: DerivationSet,
    simple: SimpleType<'d>,
) -> TypeDefinition<'d> {
    TypeDefinition {
        name: None,
        source: Some(source),
        base: Some(base),
        derivation: Derivation::Restriction,
        finals,
        is_broken: false,
        kind: TypeKind::Simple(Box::new(simple)),
    }
}

impl<'d> ComponentBuilder<'d> {
    pub(super) fn simple_type(
        &mut self,
        node: Node<'d>,
        scope: DefinitionScope,
    ) -> Option<TypeDefinition<'d>> {
        let derivation = self.part(node, &["restriction", "list", "union"])?;
        let (base, simple) = match tag(derivation) {
            "restriction" => self.restriction(derivation, scope)?,
            "list" => (TypeId::ANY_SIMPLE, self.list(derivation, scope)?),
            _ => (TypeId::ANY_SIMPLE, self.union(derivation, scope)?),
        };
        // `finalDefault` is not applied to an anonymous type, which cannot override it and exists
        // only to be derived from.
        let default =
            if token(node, "name").is_some() { self.unit(scope).final_default } else { "" };
        let finals = token(node, "final").unwrap_or(default);
        Some(definition(
            node,
            base,
            DerivationSet::parse(finals, DerivationSet::OF_ANY_TYPE),
            simple,
        ))
    }

    fn restriction(
        &mut self,
        node: Node<'d>,
        scope: DefinitionScope,
    ) -> Option<(TypeId, SimpleType<'d>)> {
        let base = self.single_simple_type(node, "base", DerivationSet::RESTRICTION, scope)?;
        if base == TypeId::ANY_SIMPLE || base == TypeId::ANY_ATOMIC {
            let name = if base == TypeId::ANY_SIMPLE { "anySimpleType" } else { "anyAtomicType" };
            let message = format!("`xs:{name}` cannot be restricted");
            let diagnostic = Diagnostic::new(codes::xsd::COS_ST_RESTRICTS, message);
            self.report(
                diagnostic
                    .at(attribute_or_self(node, "base").location())
                    .with_help("restrict `xs:string` or another built-in type"),
            );
            return None;
        }
        Some((base, self.restrict(base, node, scope)))
    }

    fn list(&mut self, node: Node<'d>, scope: DefinitionScope) -> Option<SimpleType<'d>> {
        let item = self.single_simple_type(node, "itemType", DerivationSet::LIST, scope)?;
        let members = self.basic_members(item, node)?;
        if members.iter().any(|&member| self.schema.simple_type(member).primitive().is_none()) {
            let message = format!(
                "the items of a list must be atomic, and values of {} need not be",
                self.schema.describe_type(item)
            );
            self.error(codes::xsd::COS_ST_RESTRICTS, attribute_or_self(node, "itemType"), message);
            return None;
        }
        let has_identifiers = self.schema.simple_type(item).has_identifiers;
        Some(SimpleType::new(Variety::List(item), WhiteSpace::Collapse, has_identifiers))
    }

    fn union(&mut self, node: Node<'d>, scope: DefinitionScope) -> Option<SimpleType<'d>> {
        let mut given = Vec::new();
        if let Some(named) = node.plain_attribute("memberTypes") {
            given.extend(
                named
                    .value()
                    .split_ascii_whitespace()
                    .map(|token| (self.resolve_type(named, token, scope), named)),
            );
        }
        let inline = self.parts(node).filter(|(tag, _)| *tag == "simpleType");
        given.extend(inline.map(|(_, child)| (self.allocate_type(child, None, scope), child)));
        if given.is_empty() && !self.is_malformed(node) {
            self.error(
                codes::xsd::SRC_SIMPLE_TYPE,
                node,
                "a union needs `memberTypes` or a `simpleType` inside it",
            );
        }
        let mut members = Vec::new();
        let mut size = 0;
        for (id, reference) in given {
            if let Some(member) = self.built_simple_type(id, reference, "a member of a union") {
                self.check_not_final(
                    member,
                    DerivationSet::UNION,
                    codes::xsd::COS_ST_RESTRICTS,
                    reference,
                );
                if self.is_1_1() && [TypeId::ANY_SIMPLE, TypeId::ANY_ATOMIC].contains(&member) {
                    let message = format!(
                        "{} cannot be a member of a union",
                        self.schema.describe_type(member)
                    );
                    self.error(codes::xsd::COS_ST_RESTRICTS, reference, message);
                }
                size += self.basic_members(member, node)?.len();
                members.push(member);
            }
        }
        if size > limits::CONTENT_MODEL_SIZE {
            let limit = limits::CONTENT_MODEL_SIZE;
            self.report_limit(
                node,
                format!("with the unions in it written out, this has more than {limit} members"),
            );
            return None;
        }
        let has_identifiers =
            members.iter().any(|&member| self.schema.simple_type(member).has_identifiers);
        Some(SimpleType::new(Variety::Union(members), WhiteSpace::Preserve, has_identifiers))
    }

    /// Returns the type itself or, for a union, its members at any depth that are not unions.
    fn basic_members(&mut self, id: TypeId, node: Node<'d>) -> Option<Vec<TypeId>> {
        let (mut basic, mut pending, mut visited) = (Vec::new(), vec![id], 0);
        while let Some(id) = pending.pop() {
            visited += 1;
            match &self.schema.simple_type(id).variety {
                Variety::Union(members) => pending.extend(members),
                _ => basic.push(id),
            }
        }
        self.spend(visited, node).then_some(basic)
    }

    /// Returns the one simple type that an element either names in `attribute` or contains.
    fn single_simple_type(
        &mut self,
        node: Node<'d>,
        attribute: &str,
        method: DerivationSet,
        scope: DefinitionScope,
    ) -> Option<TypeId> {
        let (id, reference) =
            match (node.plain_attribute(attribute), self.part(node, &["simpleType"])) {
                (Some(named), None) => (self.resolve_type(named, named.value(), scope), named),
                (None, Some(inline)) => (self.allocate_type(inline, None, scope), inline),
                (None, None) if self.is_malformed(node) => return None,
                (named, _) => {
                    let both = if named.is_some() { ", but not both" } else { "" };
                    let message = format!(
                        "{} needs `{attribute}` or a `simpleType` inside it{both}",
                        written(node)
                    );
                    self.error(codes::xsd::SRC_SIMPLE_TYPE, node, message);
                    return None;
                }
            };
        let id =
            self.built_simple_type(id, reference, &format!("the `{attribute}` of a simple type"))?;
        self.check_not_final(id, method, codes::xsd::COS_ST_RESTRICTS, reference);
        Some(id)
    }

    /// Builds a type that must be simple. `role` names its use for the diagnostic.
    pub(super) fn built_simple_type(
        &mut self,
        id: TypeId,
        reference: Node<'d>,
        role: &str,
    ) -> Option<TypeId> {
        let source = self.schema.type_definition(id).source;
        if id == TypeId::ANY || source.is_some_and(|source| tag(source) == "complexType") {
            let message =
                format!("{role} must be simple, and {} is complex", self.schema.describe_type(id));
            let diagnostic =
                Diagnostic::new(codes::xsd::SRC_RESOLVE, message).at(reference.location());
            self.report(diagnostic.with_related_opt(source, "it is defined here"));
            return None;
        }
        self.built_type(id, reference)
    }

    pub(super) fn check_not_final(
        &mut self,
        id: TypeId,
        method: DerivationSet,
        code: Code,
        reference: Node<'d>,
    ) {
        let definition = self.schema.type_definition(id);
        if let Some((name, _)) = DerivationSet::NAMES
            .iter()
            .find(|it| it.1 == method && definition.finals.contains(method))
        {
            let message = format!(
                "{} is final: it allows no derivation by {name}",
                self.schema.describe_type(id)
            );
            let diagnostic = Diagnostic::new(code, message).at(reference.location());
            let source = definition.source.map(|source| attribute_or_self(source, "final"));
            self.report(
                diagnostic
                    .with_related_opt(source, "`final` or the schema's `finalDefault` says so"),
            );
        }
    }
}
