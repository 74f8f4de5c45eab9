//! What SML adds to a schema's components (SML 5 and 6.3), and the rules on those additions.

mod acyclic;
mod inheritance;
mod keys;
mod markup;
mod rules;
mod targets;

use foldhash::HashMap;

pub(super) use keys::{Category, IdentityConstraint, IdentityId};
pub(super) use markup::{Markup, find_sml_markup};

use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, codes};
use crate::xml::{self, Name, Namespace, Node};
use crate::xsd::{ElementDeclaration, ElementId, Psvi, Schema, TypeId};

/// A property's value, and the attribute that declares it.
#[derive(Clone, Copy)]
pub(super) struct Declared<'d, T> {
    pub(super) value: T,
    pub(super) at: Node<'d>,
}

/// The constraints on the instances of an element declaration.
#[derive(Clone, Default)]
pub(super) struct ElementConstraints<'d> {
    /// The attribute that makes `{target required}` true.
    pub(super) required: Option<Node<'d>>,
    pub(super) element: Option<Declared<'d, ElementId>>,
    pub(super) type_: Option<Declared<'d, TypeId>>,
    /// The identity constraints, in ascending order.
    pub(super) identities: Vec<IdentityId>,
}

/// The SML constraints of one schema. The tables are indexed by component, and are empty if the
/// schema has no SML markup.
#[derive(Default)]
pub(crate) struct Constraints<'d> {
    elements: Vec<ElementConstraints<'d>>,
    /// The constraints that a type inherits from its base for a declaration that lacks them
    /// (5.4.2).
    inherited: HashMap<(TypeId, ElementId), ElementConstraints<'d>>,
    /// For each acyclic type, the `sml:acyclic` of the first of its bases to have one.
    acyclic: Vec<Option<Node<'d>>>,
    pub(super) has_acyclic_types: bool,
    /// For each declaration, whether it or its type has a constraint, even if only in some parents.
    is_constrained: Vec<bool>,
    /// Whether there is any identity, target or acyclic constraint.
    pub(super) has_constraints: bool,
    pub(super) identities: Vec<IdentityConstraint<'d>>,
    /// The `sch:schema` elements of each declaration and type, including inherited ones.
    element_rules: Vec<Vec<Node<'d>>>,
    type_rules: Vec<Vec<Node<'d>>>,
    /// Whether a default might make an element a reference.
    pub(super) has_reference_defaults: bool,
    /// Whether any declaration has a default or fixed value.
    pub(super) has_defaults: bool,
}

impl<'d> Constraints<'d> {
    /// Reads the constraints. `markup` says which kinds the schema's documents hold.
    pub(super) fn of(
        schema: &Schema<'d>,
        markup: Markup,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Self {
        let Markup { has_reference_defaults, has_defaults, .. } = markup;
        if !markup.has_constraints {
            return Self { has_reference_defaults, has_defaults, ..Self::default() };
        }
        let mut reader = ConstraintReader { schema, diagnostics };
        let mut elements = reader.targets();
        let identities = reader.identity_constraints(&mut elements);
        reader.check_substitution_groups(&elements);
        let inherited = reader.constraint_lists(&elements);
        let acyclic = reader.acyclic_types();
        let (element_rules, type_rules) = reader.rules();
        let has_acyclic_types = acyclic.iter().any(Option::is_some);
        let mut is_constrained =
            Vec::from_iter(schema.elements().zip(&elements).map(|((_, it), own)| {
                !own.is_empty() || acyclic.get(it.type_id.index()).is_some_and(Option::is_some)
            }));
        inherited.keys().for_each(|(_, declaration)| is_constrained[declaration.index()] = true);
        Self {
            is_constrained,
            has_constraints: has_acyclic_types || elements.iter().any(|it| !it.is_empty()),
            elements,
            inherited,
            acyclic,
            has_acyclic_types,
            identities,
            element_rules,
            type_rules,
            has_reference_defaults,
            has_defaults,
        }
    }

    /// A quick test that most elements without constraints fail.
    #[inline]
    pub(super) fn may_constrain(&self, element: Node<'_>, psvi: &Psvi<'_>) -> bool {
        let by_declaration =
            psvi.declaration(element).and_then(|it| self.is_constrained.get(it.index()));
        by_declaration == Some(&true) || psvi.has_replaced_type(element)
    }

    /// Returns the constraints on an element of an instance.
    pub(super) fn on(&self, element: Node<'_>, psvi: &Psvi<'_>) -> Option<&ElementConstraints<'d>> {
        let declaration = psvi.declaration(element)?;
        let inherited = || self.inherited.get(&(psvi.actual_type(element.parent()?)?, declaration));
        (!self.inherited.is_empty())
            .then(inherited)
            .flatten()
            .or(self.elements.get(declaration.index()))
    }

    pub(super) fn acyclic(&self, type_id: TypeId) -> Option<Node<'d>> {
        *self.acyclic.get(type_id.index())?
    }

    /// Returns the element or attribute that declares each constraint, possibly with repeats.
    pub(crate) fn sources(&self) -> impl Iterator<Item = Node<'d>> {
        let targets = self.elements.iter().flat_map(ElementConstraints::target_sources);
        targets
            .chain(self.acyclic.iter().flatten().copied())
            .chain(self.identities.iter().map(|it| it.source))
    }

    /// Returns every `sch:schema` that a component has, possibly with repeats.
    pub(crate) fn all_rules(&self) -> impl Iterator<Item = Node<'d>> {
        self.element_rules.iter().chain(&self.type_rules).flatten().copied()
    }

    pub(crate) fn has_rules(&self) -> bool {
        !self.element_rules.is_empty()
    }

    /// Returns the `sch:schema` elements that apply to an element of an instance.
    pub(crate) fn rules_on(
        &self,
        element: Node<'_>,
        psvi: &Psvi<'_>,
    ) -> impl Iterator<Item = Node<'d>> {
        let declared = psvi.declaration(element).and_then(|id| self.element_rules.get(id.index()));
        let typed = psvi.actual_type(element).and_then(|id| self.type_rules.get(id.index()));
        declared.into_iter().chain(typed).flatten().copied()
    }
}

struct ConstraintReader<'r, 'd> {
    schema: &'r Schema<'d>,
    diagnostics: &'r mut Vec<Diagnostic>,
}

fn schema_error(at: Node<'_>, message: impl Into<String>) -> Diagnostic {
    Diagnostic::new(codes::sml::SCHEMA, message).at(at.location())
}

impl<'d> ConstraintReader<'_, 'd> {
    /// Returns the element declarations, each after the heads of its substitution groups.
    fn heads_first(&self) -> Vec<ElementId> {
        let mut ids: Vec<ElementId> = self.schema.elements().map(|(id, _)| id).collect();
        ids.sort_by_cached_key(|&id| self.schema.heads_at_any_depth(id).len());
        ids
    }

    /// Returns the complex types, each after its base.
    fn bases_first(&self) -> Vec<TypeId> {
        let mut ids: Vec<TypeId> =
            self.schema.types().filter(|(_, it)| it.is_complex()).map(|(id, _)| id).collect();
        ids.sort_by_cached_key(|&id| self.schema.type_and_bases(id).count());
        ids
    }

    fn boolean(&mut self, attribute: Node<'d>) -> Option<bool> {
        let value = crate::model::boolean(attribute.value());
        if value.is_none() {
            let (name, value) = (attribute.qualified_name(), quote(attribute.value()));
            self.diagnostics.push(schema_error(
                attribute,
                format!("`{name}` is {value}, not `true` or `false`"),
            ));
        }
        value
    }

    /// Resolves the QName in an attribute on or inside a declaration.
    fn qname(&mut self, attribute: Node<'d>, owner: &ElementDeclaration<'d>) -> Option<Name> {
        let text = xml::trim(attribute.value());
        let reason = match xml::split_qname(text) {
            None => format!("{} is not a qualified name", quote(text)),
            Some((prefix, local)) => match attribute.lookup_prefix(prefix) {
                None => format!("the prefix {} is not declared", quote(prefix)),
                Some(Namespace::NONE) if declared_namespace(owner.source).is_none() => {
                    return Some(Name::new(self.target_namespace(owner), local));
                }
                Some(namespace) => return Some(Name::new(namespace, local)),
            },
        };
        self.diagnostics.push(schema_error(attribute, reason));
        None
    }

    /// Returns the target namespace of a declaration's document. A document that has none takes the
    /// namespace of the document that includes it.
    fn target_namespace(&self, owner: &ElementDeclaration<'d>) -> Namespace {
        declared_namespace(owner.source).unwrap_or_else(|| {
            let document = owner.source.document();
            let elements = self
                .schema
                .elements()
                .filter(|(_, it)| it.is_global)
                .map(|(_, it)| (it.name, it.source));
            let types = self.schema.types().filter_map(|(_, it)| it.name.zip(it.source));
            let mut neighbours = elements
                .chain(types)
                .filter(|(_, source)| std::ptr::eq(source.document(), document));
            match owner.name.namespace() {
                Namespace::NONE if !owner.is_global => {
                    neighbours.next().map_or(Namespace::NONE, |(name, _)| name.namespace())
                }
                own => own,
            }
        })
    }
}

fn declared_namespace(inside: Node<'_>) -> Option<Namespace> {
    let attribute = inside.document().root_element().plain_attribute("targetNamespace")?;
    Some(Namespace::new(xml::trim(attribute.value())))
}
