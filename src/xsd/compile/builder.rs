//! The state that is shared while components are built, and the order in which they are built.
//!
//! Global types and elements get their ids first, so anything may refer to them. A type is built
//! when another type is derived from it, or else when its turn in the queue comes. An element's
//! anonymous type is only added to that queue, so recursive content causes no recursion here.

use std::sync::Arc;

use foldhash::HashMap;

use super::frame::{BuildFrame, LimitUsage};
use super::globals::{DefinitionId, Globals, SymbolSpace};
use super::syntax::{self, tag, token};
use super::units::{SchemaUnit, SchemaUnits, UnitId};
use crate::datatypes::XsdVersion;
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, codes};
use crate::util::Deadline;
use crate::util::limits;
use crate::xml::{Name, Node};
use crate::xsd::component::{
    AttributeSet, AttributeUse, Derivation, DerivationSet, ElementId, IdentityDefinitionId,
    ModelGroup, TypeDefinition, TypeId, TypeKind,
};
use crate::xsd::constraints::Redefinition;
use crate::xsd::schema::Schema;
use crate::xsd::simple_type::built_in;

/// The schema document and the top-level definition that a schema element belongs to.
#[derive(Clone, Copy)]
pub(super) struct DefinitionScope {
    pub(super) unit: UnitId,
    pub(super) definition: DefinitionId,
}

/// The component that a top-level definition has been built into.
#[derive(Clone)]
pub(super) enum Component<'d> {
    Waiting,
    Building,
    Broken,
    Type(TypeId),
    Element(ElementId),
    Attribute(AttributeUse<'d>),
    /// The flag says whether the group is free of errors.
    Group(Arc<ModelGroup<'d>>, bool),
    AttributeGroup(Arc<AttributeSet<'d>>, bool),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum BuildState {
    Waiting,
    Building,
    /// The number is the length of the longest chain of types that it is built on.
    Built(usize),
}

pub(super) struct ComponentBuilder<'d> {
    pub(super) schema: Schema<'d>,
    pub(super) units: SchemaUnits<'d>,
    pub(super) globals: Globals<'d>,
    /// The component of each definition in `globals`.
    pub(super) components: Vec<Component<'d>>,
    /// The scope and the state of each type that the schema defines.
    type_jobs: Vec<(DefinitionScope, BuildState)>,
    pub(super) identities: HashMap<Name, IdentityDefinitionId>,
    /// The keyrefs, which are resolved once all keys are known.
    pub(super) keyrefs: Vec<(IdentityDefinitionId, DefinitionScope)>,
    pub(super) redefinitions: Vec<Redefinition<'d>>,
    /// The identity constraints that have a `ref`, each with the declaration that holds it.
    pub(super) identity_references: Vec<(ElementId, Node<'d>, DefinitionScope)>,
    /// The attribute group that each unit's `defaultAttributes` names, once it is resolved.
    pub(super) default_attributes: HashMap<UnitId, Option<Arc<AttributeSet<'d>>>>,
    /// The attribute groups that are being built, and that a group inside them refers back to.
    open_cycles: Vec<DefinitionId>,
    /// The frame of the innermost component that is being built.
    pub(super) frame: BuildFrame,
    /// The number of unresolved names for which a near miss has been searched.
    pub(super) suggestions: usize,

    pub(super) usage: LimitUsage,
    pub(super) deadline: Deadline,
}

impl<'d> ComponentBuilder<'d> {
    pub(super) fn new(mut units: SchemaUnits<'d>, deadline: Deadline) -> Self {
        let globals = Globals::collect(&mut units);
        Self {
            schema: Schema {
                documents: std::mem::take(&mut units.documents),
                vocabularies: units.vocabularies().collect(),
                version: units.version,
                compile_deadline: deadline,

                unread: units.missing.unread(),
                ..Schema::default()
            },
            components: vec![Component::Waiting; globals.definitions.len()],
            units,
            globals,
            type_jobs: Vec::new(),
            identities: HashMap::default(),
            keyrefs: Vec::new(),
            redefinitions: Vec::new(),
            identity_references: Vec::new(),
            default_attributes: HashMap::default(),
            open_cycles: Vec::new(),
            frame: BuildFrame::default(),
            suggestions: 0,
            usage: LimitUsage::default(),
            deadline,
        }
    }

    pub(super) fn build(mut self) -> (Schema<'d>, Vec<Redefinition<'d>>, Vec<Diagnostic>) {
        let definitions = 0..self.globals.definitions.len();
        definitions.clone().for_each(|id| self.allocate(id));
        for id in definitions {
            if self.deadline.has_passed() {
                break;
            }
            self.build_definition(id);
        }
        let mut next = 0;
        while let Some(source) = self
            .schema
            .types
            .get(next)
            .and_then(|it| it.source)
            .filter(|_| !self.deadline.has_passed())
        {
            self.built_type(TypeId((built_in::COUNT + next) as u32), source);
            next += 1;
        }
        self.link_substitution_groups();
        self.link_keyrefs();
        self.link_identity_references();
        let mut diagnostics = self.units.diagnostics;
        diagnostics
            .extend(self.units.missing.into_diagnostics(self.units.unknown_import_help.as_deref()));
        (self.schema, self.redefinitions, diagnostics)
    }

    fn allocate(&mut self, id: DefinitionId) {
        let definition = self.globals.definitions[id];
        let is_named = self.globals.find(definition.space, definition.name) == Some(id);
        self.components[id] = match definition.space {
            SymbolSpace::Type => {
                let type_id =
                    self.allocate_type(definition.node, Some(definition.name), self.scope_of(id));
                self.schema.global_types.extend(is_named.then_some((definition.name, type_id)));
                Component::Type(type_id)
            }
            SymbolSpace::Element => {
                let element = self.allocate_element(definition.node, definition.name, true);
                self.schema.global_elements.extend(is_named.then_some((definition.name, element)));
                Component::Element(element)
            }
            SymbolSpace::Notation => {
                self.schema.notations.insert(definition.name);
                Component::Waiting
            }
            _ => Component::Waiting,
        };
    }

    fn build_definition(&mut self, id: DefinitionId) {
        let definition = self.globals.definitions[id];
        // A `defaultAttributes` must resolve even if no type uses it.
        self.default_attribute_group(self.scope_of(id));
        if definition.is_redefinition {
            self.check_redefinition(id);
        }
        match (definition.space, self.built_definition(id, definition.node)) {
            (_, Component::Element(element)) => self.fill_element(element, self.scope_of(id)),
            (_, Component::Attribute(attribute)) => {
                self.schema.global_attributes.entry(attribute.name).or_insert(attribute);
            }
            (SymbolSpace::Notation, _)
                if ["public", "system"].iter().all(|it| token(definition.node, it).is_none()) =>
            {
                let message = "a notation needs the attribute `public` or `system`";
                self.error(codes::xsd::SCHEMA_FOR_SCHEMAS, definition.node, message);
            }
            _ => {}
        }
    }

    pub(super) fn is_1_1(&self) -> bool {
        self.schema.version == XsdVersion::V1_1
    }

    /// Returns the child elements that make components, with their tags.
    pub(super) fn parts(
        &self,
        node: Node<'d>,
    ) -> impl Iterator<Item = (&'static str, Node<'d>)> + use<'d> {
        syntax::parts(node, self.schema.version)
    }

    /// Returns the first child that has one of the tags.
    pub(super) fn part(&self, node: Node<'d>, tags: &[&str]) -> Option<Node<'d>> {
        self.parts(node).find(|(tag, _)| tags.contains(tag)).map(|(_, child)| child)
    }

    /// Returns an attribute that only version 1.1 has. In 1.0 it is an error, and reads as absent.
    pub(super) fn attribute_of_1_1(&self, node: Node<'d>, name: &str) -> Option<Node<'d>> {
        self.is_1_1().then(|| node.plain_attribute(name))?
    }

    pub(super) fn scope_of(&self, definition: DefinitionId) -> DefinitionScope {
        DefinitionScope { unit: self.globals.definitions[definition].unit, definition }
    }

    pub(super) fn unit(&self, scope: DefinitionScope) -> &SchemaUnit<'d> {
        &self.units.list[scope.unit]
    }

    /// Returns the component of a definition. A global attribute, group or attribute group is built
    /// on first use.
    pub(super) fn built_definition(
        &mut self,
        id: DefinitionId,
        reference: Node<'d>,
    ) -> Component<'d> {
        let (definition, scope) = (self.globals.definitions[id], self.scope_of(id));
        match self.components[id] {
            Component::Waiting => {
                self.components[id] = Component::Building;
                let built = self.in_new_frame(definition.node, |this| match definition.space {
                    SymbolSpace::Attribute => Some(Component::Attribute(
                        this.attribute_declaration(definition.node, definition.name, scope),
                    )),
                    SymbolSpace::Group => Some(Component::Group(
                        this.named_group(definition.node, scope)?,
                        !this.is_broken(),
                    )),
                    SymbolSpace::AttributeGroup => {
                        let attributes = this.attribute_group(definition.node, scope);
                        Some(Component::AttributeGroup(Arc::new(attributes), !this.is_broken()))
                    }
                    _ => None,
                });
                let built = built.0.flatten().unwrap_or(Component::Broken);
                self.open_cycles.retain(|&open| open != id);
                // A group inside an open cycle lacks the attributes of the groups around it, so
                // it is built again for its next use.
                if !self.open_cycles.is_empty()
                    && matches!(built, Component::AttributeGroup(_, true))
                {
                    self.components[id] = Component::Waiting;
                    return built;
                }
                self.components[id] = built;
            }
            // Version 1.1 allows attribute groups to refer to each other in a cycle (3.6.2.1).
            Component::Building
                if self.is_1_1() && definition.space == SymbolSpace::AttributeGroup =>
            {
                self.open_cycles.push(id);
            }
            Component::Building => {
                let is_group = definition.space == SymbolSpace::Group;
                let code = if is_group {
                    codes::xsd::MG_PROPS_CORRECT
                } else {
                    codes::xsd::SRC_ATTRIBUTE_GROUP
                };
                let message = format!(
                    "the {} {} holds itself",
                    definition.space.noun(),
                    quote(definition.name.local())
                );
                let diagnostic = Diagnostic::new(code, message).at(reference.location());
                self.report(
                    diagnostic.with_related(definition.node.location(), "it is defined here"),
                );
            }
            _ => {}
        }
        let component = self.components[id].clone();
        if let Component::Broken
        | Component::Group(_, false)
        | Component::AttributeGroup(_, false) = component
        {
            self.mark_broken();
        }
        component
    }

    /// Allocates the id of a type. Until the type is built, it is a copy of `anySimpleType`.
    pub(super) fn allocate_type(
        &mut self,
        node: Node<'d>,
        name: Option<Name>,
        scope: DefinitionScope,
    ) -> TypeId {
        self.type_jobs.push((scope, BuildState::Waiting));
        self.schema.types.push(TypeDefinition {
            name,
            source: Some(node),
            base: Some(TypeId::ANY_SIMPLE),
            derivation: Derivation::Restriction,
            finals: DerivationSet::NONE,
            is_broken: true,
            kind: TypeKind::Simple(Box::new(built_in::any_simple_type().clone())),
        });
        TypeId((built_in::COUNT + self.type_jobs.len() - 1) as u32)
    }

    /// Adds a type that has no element in the schema document: the content type of a complex type.
    pub(super) fn add_built_type(
        &mut self,
        definition: TypeDefinition<'d>,
        scope: DefinitionScope,
    ) -> TypeId {
        self.type_jobs.push((scope, BuildState::Built(self.frame.base_height)));
        self.schema.types.push(definition);
        TypeId((built_in::COUNT + self.type_jobs.len() - 1) as u32)
    }

    /// Builds a type on first use. Returns `None` if it is broken, so that nothing can be built on
    /// it.
    pub(super) fn built_type(&mut self, id: TypeId, reference: Node<'d>) -> Option<TypeId> {
        if let Some(own) = id.index().checked_sub(built_in::COUNT) {
            match self.type_jobs[own].1 {
                BuildState::Waiting => self.build_type(own),
                BuildState::Building => self.report_circular_type(id, reference),
                BuildState::Built(_) => {}
            }
            if let BuildState::Built(height) = self.type_jobs[own].1 {
                self.frame.base_height = self.frame.base_height.max(height);
            }
        }
        self.required(Some(id).filter(|&id| !self.schema.type_definition(id).is_broken))
    }

    fn build_type(&mut self, own: usize) {
        let TypeDefinition { name, source: Some(node), .. } = self.schema.types[own] else {
            return;
        };
        let scope = self.type_jobs[own].0;
        self.type_jobs[own].1 = BuildState::Building;
        let (built, frame) = self.in_new_frame(node, |this| {
            let definition = match tag(node) {
                "simpleType" => this.simple_type(node, scope),
                _ => Some(this.complex_type(node, scope)),
            };
            if this.frame.base_height >= limits::SCHEMA_DEPTH {
                this.report_depth(node);
                return None;
            }
            definition.map(|it| TypeDefinition { name, is_broken: this.is_broken(), ..it })
        });
        if let Some(definition) = built.flatten() {
            self.schema.types[own] = definition;
        }
        self.type_jobs[own].1 = BuildState::Built(frame.base_height + 1);
    }

    fn report_circular_type(&mut self, id: TypeId, reference: Node<'d>) {
        let source = self.schema.type_definition(id).source.unwrap_or(reference);
        let is_simple = tag(source) == "simpleType";
        let code =
            if is_simple { codes::xsd::ST_PROPS_CORRECT } else { codes::xsd::CT_PROPS_CORRECT };
        let message = format!("{} is derived from itself", self.schema.describe_type(id));
        let diagnostic = Diagnostic::new(code, message).at(reference.location());
        self.report(diagnostic.with_related(source.location(), "it is defined here"));
    }
}
