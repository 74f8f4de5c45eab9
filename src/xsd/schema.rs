//! A compiled schema: its components, and queries on them.

use std::sync::Mutex;

use foldhash::{HashMap, HashSet};

use super::component::Particle;
use super::component::{
    AttributeUse, ComplexType, ContentType, Derivation, DerivationSet, ElementDeclaration,
    ElementId, IdentityDefinition, IdentityDefinitionId, Term, TypeDefinition, TypeId,
};
use super::content::ContentModel;
use super::simple_type::{SimpleType, Variety, built_in};
use super::wildcard::Wildcard;
use super::wording::Guess;
use crate::datatypes::XsdVersion;
use crate::diagnostic::text::quote;
use crate::util::{Deadline, limits};
use crate::xml::{Document, Name, Namespace, Node};

#[derive(Default)]
pub(crate) struct Schema<'d> {
    pub(super) documents: Vec<&'d Document>,
    pub(super) has_errors: bool,
    pub(super) version: XsdVersion,
    /// Bounds the assertions that run on the schema's own values. A finished schema has none.
    pub(super) compile_deadline: Deadline,
    pub(super) has_inheritable_attributes: bool,

    pub(super) unread: Vec<UnreadDocument<'d>>,
    /// The namespaces of the built-in documents.
    pub(super) vocabularies: Vec<Namespace>,
    pub(super) elements: Vec<ElementDeclaration<'d>>,
    /// The schema's own types, whose ids follow those of the built-in ones.
    pub(super) types: Vec<TypeDefinition<'d>>,
    pub(super) identities: Vec<IdentityDefinition<'d>>,
    pub(super) global_elements: HashMap<Name, ElementId>,
    pub(super) notations: HashSet<Name>,
    pub(super) global_types: HashMap<Name, TypeId>,
    pub(super) global_attributes: HashMap<Name, AttributeUse<'d>>,
    /// A bounded cache of what undeclared elements were probably meant to be, by expanded name.
    pub(super) guesses: Mutex<HashMap<String, Guess>>,
}

/// A schema document that may exist but could not be read, and that the schema compiles without.
/// It might declare any name in its namespace that is not declared elsewhere.
pub(super) struct UnreadDocument<'d> {
    pub(super) namespace: Namespace,
    /// The `schemaLocation` that names it.
    pub(super) source: Node<'d>,
    /// The locator's advice on how to make it readable.
    pub(super) help: Option<String>,
}

/// An element declaration in a content model.
#[derive(Clone, Copy)]
pub(crate) struct ElementParticle<'d> {
    pub(crate) declaration: ElementId,
    /// The `xs:element` in the content model: the declaration itself, or a reference to it.
    pub(crate) source: Node<'d>,
}

impl<'d> Schema<'d> {
    /// Returns the schema documents that were loaded, each once, without the built-in ones.
    pub(crate) fn documents(&self) -> &[&'d Document] {
        &self.documents
    }

    /// Whether the schema is wrong or incomplete. Its components can still be read, but no instance
    /// should be assessed against it.
    pub(crate) fn has_errors(&self) -> bool {
        self.has_errors
    }

    /// Returns the global and local declarations, in the order of their ids.
    pub(crate) fn elements(
        &self,
    ) -> impl ExactSizeIterator<Item = (ElementId, &ElementDeclaration<'d>)> {
        self.elements.iter().enumerate().map(|(at, element)| (ElementId(at as u32), element))
    }

    /// Returns the built-in, named and anonymous types, in the order of their ids.
    pub(crate) fn types(&self) -> impl ExactSizeIterator<Item = (TypeId, &TypeDefinition<'d>)> {
        (0..(built_in::COUNT + self.types.len()) as u32)
            .map(|at| (TypeId(at), self.type_definition(TypeId(at))))
    }

    #[inline]
    pub(crate) fn element(&self, id: ElementId) -> &ElementDeclaration<'d> {
        &self.elements[id.index()]
    }

    #[inline]
    pub(crate) fn type_definition(&self, id: TypeId) -> &TypeDefinition<'d> {
        match id.index().checked_sub(built_in::COUNT) {
            Some(own) => &self.types[own],
            None => built_in::definition(id),
        }
    }

    #[inline]
    pub(crate) fn global_element(&self, name: Name) -> Option<ElementId> {
        self.global_elements.get(&name).copied()
    }

    pub(crate) fn global_type(&self, name: Name) -> Option<TypeId> {
        self.global_types.get(&name).copied().or_else(|| built_in::named(name, self.version))
    }

    /// Returns the names of a type's attribute uses.
    pub(crate) fn attribute_names(&self, id: TypeId) -> impl Iterator<Item = Name> {
        self.complex_type(id).into_iter().flat_map(|it| it.attributes.uses()).map(|it| it.name)
    }

    pub(crate) fn has_attribute_wildcard(&self, id: TypeId) -> bool {
        self.complex_type(id).is_some_and(|it| it.attributes.wildcard.is_some())
    }

    /// Whether a type has a wildcard in its content model, or open content.
    pub(crate) fn has_element_wildcard(&self, id: TypeId) -> bool {
        self.complex_type(id).is_some_and(|complex| {
            let mut leaves = complex.content.particle().into_iter().flat_map(|it| it.leaves());
            complex.open_content.is_some() || leaves.any(|it| matches!(it.term, Term::Wildcard(_)))
        })
    }

    /// Returns the automaton for a type's particle, which is built on first use.
    #[inline]
    pub(super) fn content_model<'t>(
        &self,
        complex: &'t ComplexType<'d>,
        particle: &Particle<'d>,
    ) -> &'t ContentModel {
        complex.model.get_or_init(|| {
            ContentModel::new(self, particle, complex.open_content.as_ref()).with_shortcuts(self)
        })
    }

    /// Returns the type that the content model of a type, or of one of its bases, declares for a
    /// name (Part 1 of version 1.1, 3.4.4.1).
    pub(super) fn locally_declared_type(&self, parent: TypeId, name: Name) -> Option<TypeId> {
        self.type_and_bases(parent).find_map(|id| {
            let complex = self.complex_type(id)?;
            let model = self.content_model(complex, complex.content.particle()?);
            Some(self.element(model.particles_for(name).first()?.1).type_id)
        })
    }

    /// Whether an attribute wildcard matches a name.
    #[inline]
    pub(super) fn allows_attribute(&self, wildcard: &Wildcard, name: Name) -> bool {
        // The built-in declarations, such as that of `xml:lang`, do not count as defined.
        let is_declared = || {
            self.global_attributes
                .get(&name)
                .is_some_and(|it| self.has_document(it.source.document()))
        };
        wildcard.allows(name) && !(wildcard.excludes_defined && is_declared())
    }

    /// Whether a document is one of [`Self::documents`].
    pub(super) fn has_document(&self, document: &Document) -> bool {
        self.documents.iter().any(|&own| std::ptr::eq(own, document))
    }

    /// Returns the type, then its base, and so on up to `anyType`.
    pub(crate) fn type_and_bases(&self, id: TypeId) -> impl Iterator<Item = TypeId> {
        std::iter::successors(Some(id), |&id| self.type_definition(id).base)
    }

    /// Returns the declaration, then the head of its substitution group, and so on.
    pub(crate) fn element_and_heads(&self, id: ElementId) -> impl Iterator<Item = ElementId> {
        std::iter::successors(Some(id), |&id| self.element(id).head)
    }

    /// Whether `derived` is `base`, or is derived from it in any number of steps.
    pub(crate) fn is_derived_from(&self, derived: TypeId, base: TypeId) -> bool {
        self.is_validly_derived(derived, base, DerivationSet::NONE)
    }

    /// Returns the heads of a declaration, their heads and so on, each once. The search stops just
    /// past the depth limit.
    pub(crate) fn heads_at_any_depth(&self, id: ElementId) -> Vec<ElementId> {
        let (mut heads, mut seen) = (Vec::new(), HashSet::default());
        let (mut member, mut next) = (Some(id), 0);
        while let Some(id) = member.filter(|_| heads.len() <= limits::SCHEMA_DEPTH) {
            heads.extend(self.element(id).heads().filter(|&head| seen.insert(head)));
            member = heads.get(next).copied();
            next += 1;
        }
        heads
    }

    /// Whether `member` is `head`, or is validly substitutable for it.
    pub(crate) fn is_in_substitution_group(&self, member: ElementId, head: ElementId) -> bool {
        member == head || self.element(head).substitutes.binary_search(&member).is_ok()
    }

    /// Returns the element particles of a type's content model at any depth, including inherited
    /// ones.
    pub(crate) fn element_particles(&self, id: TypeId) -> Vec<ElementParticle<'d>> {
        let particle = self.complex_type(id).and_then(|complex| complex.content.particle());
        let leaves = particle.into_iter().flat_map(|particle| particle.leaves());
        leaves
            .filter_map(|leaf| match leaf.term {
                Term::Element(declaration) => {
                    Some(ElementParticle { declaration, source: leaf.source? })
                }
                _ => None,
            })
            .collect()
    }

    /// For a type derived by restriction, returns each element particle with the declaration that
    /// it restricts. That is the declaration of the same name in the base's content model, or in
    /// the substitution group of one there. Particles that restrict a wildcard are left out.
    pub(crate) fn restricted_declarations(
        &self,
        id: TypeId,
    ) -> Vec<(ElementParticle<'d>, ElementId)> {
        let definition = self.type_definition(id);
        let base = definition.base.filter(|_| definition.derivation == Derivation::Restriction);
        let mut by_name = HashMap::default();
        for particle in base.map(|base| self.element_particles(base)).unwrap_or_default() {
            for declaration in self.with_substitutes(particle.declaration) {
                by_name.entry(self.element(declaration).name).or_insert(declaration);
            }
        }
        if by_name.is_empty() {
            return Vec::new();
        }
        let restricted = |particle: ElementParticle<'d>| {
            Some((particle, *by_name.get(&self.element(particle.declaration).name)?))
        };
        self.element_particles(id).into_iter().filter_map(restricted).collect()
    }

    pub(crate) fn with_substitutes(
        &self,
        id: ElementId,
    ) -> impl Iterator<Item = ElementId> + Clone {
        std::iter::once(id).chain(self.element(id).substitutes.iter().copied())
    }

    /// Returns the declarations that a particle for this element matches: the element itself and
    /// its substitutes, of which version 1.0 leaves out the abstract ones.
    pub(super) fn matched_by(&self, id: ElementId) -> impl Iterator<Item = ElementId> + Clone {
        self.with_substitutes(id).filter(move |&it| {
            it == id || !self.element(it).is_abstract || self.version == XsdVersion::V1_1
        })
    }

    #[inline]
    pub(super) fn complex_type(&self, id: TypeId) -> Option<&ComplexType<'d>> {
        self.type_definition(id).complex()
    }

    /// Returns a simple type. For a complex type, which only a broken schema asks about, it returns
    /// `anySimpleType`.
    #[inline]
    pub(super) fn simple_type(&self, id: TypeId) -> &SimpleType<'d> {
        self.type_definition(id).simple().unwrap_or_else(|| built_in::any_simple_type())
    }

    /// Returns the simple type of the text in an element of this type, if there is one.
    pub(super) fn text_type(&self, id: TypeId) -> Option<TypeId> {
        match self.complex_type(id).map(|complex| &complex.content) {
            None => Some(id),
            Some(ContentType::Simple(simple)) => Some(*simple),
            Some(_) => None,
        }
    }

    pub(super) fn identity(&self, id: IdentityDefinitionId) -> &IdentityDefinition<'d> {
        &self.identities[id.0 as usize]
    }

    /// Checks Type Derivation OK, Complex (3.4.6) and Simple (3.14.6).
    pub(super) fn is_validly_derived(
        &self,
        derived: TypeId,
        base: TypeId,
        blocked: DerivationSet,
    ) -> bool {
        // In version 1.1, a member cannot stand in for a union that has facets.
        let union = self.type_definition(base).simple().filter(|simple| {
            !blocked.contains(DerivationSet::RESTRICTION)
                && (self.version == XsdVersion::V1_0 || simple.facets.is_empty())
        });
        let members = match union.map(|simple| &simple.variety) {
            Some(Variety::Union(members)) => &members[..],
            _ => &[],
        };
        for step in self.type_and_bases(derived) {
            if step == base {
                return true;
            }
            if blocked.contains(self.type_definition(step).derivation) {
                break;
            }
        }
        members.iter().any(|&member| self.is_validly_derived(derived, member, blocked))
    }

    /// Checks Substitution Group OK (Transitive) for a `head` that `member` is affiliated to
    /// (3.3.6).
    pub(super) fn may_substitute(&self, member: ElementId, head: ElementId) -> bool {
        let (member, head) = (self.element(member), self.element(head));
        let steps = self.type_and_bases(member.type_id).take_while(|&id| id != head.type_id);
        let bases = steps.filter_map(|id| self.type_definition(id).base);
        let blocked = bases.fold(head.block, |all, base| all | self.type_definition(base).block());
        !blocked.contains(DerivationSet::SUBSTITUTION)
            && self.is_validly_derived(member.type_id, head.type_id, blocked)
    }

    /// Returns "type `name`" or "an anonymous type".
    pub(crate) fn describe_type(&self, id: TypeId) -> String {
        match self.type_definition(id).name {
            Some(name) if id.index() < built_in::COUNT => format!("type `xs:{}`", name.local()),
            Some(name) => format!("type {}", quote(name.local())),
            None => "an anonymous type".to_owned(),
        }
    }
}
