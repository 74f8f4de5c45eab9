//! The components of a schema (Part 1, section 3), except simple types and wildcards.

mod particle;

use std::ops::BitOr;
use std::sync::{Arc, OnceLock};

use foldhash::HashMap;

pub(super) use particle::{Compositor, ModelGroup, Occurs, Particle, Term};

use super::content::ContentModel;
use super::identity::Path;
use super::simple_type::SimpleType;
use super::wildcard::Wildcard;
use super::xpath_test::XPathTest;
use crate::xml::{Name, Node};

/// The id of an element declaration in one schema.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct ElementId(pub(super) u32);

/// The id of a type definition in one schema. A built-in type has the same id in every schema.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct TypeId(pub(super) u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct IdentityDefinitionId(pub(super) u32);

impl ElementId {
    /// The index in [`Schema::elements`](crate::xsd::Schema::elements), for parallel tables.
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

impl TypeId {
    /// The index in [`Schema::types`](crate::xsd::Schema::types), for parallel tables.
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

/// How a type is derived from its base. Lists and unions restrict `anySimpleType`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Derivation {
    Extension,
    Restriction,
}

/// The value of a `block` or a `final`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct DerivationSet(u8);

impl DerivationSet {
    pub(super) const NONE: Self = Self(0);
    pub(super) const EXTENSION: Self = Self(1);
    pub(super) const RESTRICTION: Self = Self(2);
    pub(super) const SUBSTITUTION: Self = Self(4);
    pub(super) const LIST: Self = Self(8);
    pub(super) const UNION: Self = Self(16);

    pub(super) const OF_COMPLEX_TYPE: Self = Self(1 | 2);
    pub(super) const OF_SIMPLE_TYPE: Self = Self(2 | 8 | 16);
    pub(super) const OF_ANY_TYPE: Self = Self(1 | 2 | 8 | 16);
    pub(super) const OF_ELEMENT: Self = Self(1 | 2 | 4);

    pub(super) const NAMES: [(&str, Self); 5] = [
        ("extension", Self::EXTENSION),
        ("restriction", Self::RESTRICTION),
        ("substitution", Self::SUBSTITUTION),
        ("list", Self::LIST),
        ("union", Self::UNION),
    ];

    pub(super) fn contains(self, other: impl Into<Self>) -> bool {
        let other = other.into();
        self.0 & other.0 == other.0
    }

    /// Returns the members of `possible` that an attribute's value names.
    pub(super) fn parse(value: &str, possible: Self) -> Self {
        let named = |word| match word {
            "#all" => possible,
            _ => Self::NAMES.iter().find(|(name, _)| *name == word).map_or(Self::NONE, |it| it.1),
        };
        Self(value.split_ascii_whitespace().fold(0, |all, word| all | named(word).0) & possible.0)
    }
}

impl From<Derivation> for DerivationSet {
    fn from(method: Derivation) -> Self {
        match method {
            Derivation::Extension => Self::EXTENSION,
            Derivation::Restriction => Self::RESTRICTION,
        }
    }
}

impl BitOr for DerivationSet {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// A `default` or a `fixed`.
#[derive(Clone, Copy)]
pub(super) struct ValueConstraint<'d> {
    pub(super) is_fixed: bool,
    /// The attribute that holds the value. Prefixes in the value are resolved there.
    pub(super) source: Node<'d>,
}

pub(crate) struct ElementDeclaration<'d> {
    pub(crate) name: Name,
    /// The `xs:element` that has the `name`.
    pub(crate) source: Node<'d>,
    pub(crate) type_id: TypeId,
    pub(crate) is_global: bool,
    /// The first declaration that its `substitutionGroup` names.
    pub(crate) head: Option<ElementId>,
    /// The other declarations that it names, which only version 1.1 allows.
    pub(super) more_heads: Vec<ElementId>,
    pub(super) alternatives: Vec<TypeAlternative<'d>>,
    pub(crate) is_nillable: bool,
    pub(super) is_abstract: bool,
    pub(super) block: DerivationSet,
    pub(super) exclusions: DerivationSet,
    pub(super) constraint: Option<ValueConstraint<'d>>,
    pub(super) identities: Vec<IdentityDefinitionId>,
    /// The other declarations that are validly substitutable for it, including abstract ones.
    pub(super) substitutes: Vec<ElementId>,
}

impl ElementDeclaration<'_> {
    pub(crate) fn heads(&self) -> impl Iterator<Item = ElementId> {
        self.head.into_iter().chain(self.more_heads.iter().copied())
    }

    /// Whether two declarations have equivalent type tables (Part 1 of version 1.1, 3.8.6.3).
    pub(super) fn has_same_alternatives(&self, other: &Self) -> bool {
        let is_same = |(own, theirs): (&TypeAlternative<'_>, &TypeAlternative<'_>)| {
            own.type_id == theirs.type_id
                && match (&own.test, &theirs.test) {
                    (Some(own), Some(theirs)) => own.is_equivalent_to(theirs),
                    (own, theirs) => own.is_none() && theirs.is_none(),
                }
        };
        self.alternatives.len() == other.alternatives.len()
            && self.alternatives.iter().zip(&other.alternatives).all(is_same)
    }
}

/// An `xs:alternative`. One without a test always applies.
pub(super) struct TypeAlternative<'d> {
    pub(super) source: Node<'d>,
    pub(super) test: Option<Arc<XPathTest<'d>>>,
    pub(super) type_id: TypeId,
}

/// An attribute declaration, together with the properties that a use of it adds.
#[derive(Clone, Copy)]
pub(super) struct AttributeUse<'d> {
    pub(super) name: Name,
    /// The `xs:attribute` that declares it or refers to it.
    pub(super) source: Node<'d>,
    pub(super) type_id: TypeId,
    pub(super) is_required: bool,
    /// Whether the type alternatives of descendant elements see the attribute.
    pub(super) is_inheritable: bool,
    pub(super) constraint: Option<ValueConstraint<'d>>,
}

/// The attributes that a complex type or an attribute group allows.
#[derive(Clone, Default)]
pub(super) struct AttributeSet<'d> {
    uses: Vec<AttributeUse<'d>>,
    /// The index of each name in `uses`. It is empty while a linear search is faster.
    index: HashMap<Name, usize>,
    required: usize,
    /// The indexes of the optional attributes that have a default or fixed value.
    defaulted: Vec<usize>,
    pub(super) wildcard: Option<Arc<Wildcard>>,
}

impl<'d> AttributeSet<'d> {
    const SCANNED: usize = 16;

    pub(super) fn uses(&self) -> &[AttributeUse<'d>] {
        &self.uses
    }

    #[inline]
    pub(super) fn defaulted(&self) -> impl Iterator<Item = &AttributeUse<'d>> {
        self.defaulted.iter().map(|&at| &self.uses[at])
    }

    pub(super) fn required_count(&self) -> usize {
        self.required
    }

    #[inline]
    pub(super) fn get(&self, name: Name) -> Option<&AttributeUse<'d>> {
        if self.uses.len() <= Self::SCANNED {
            return self.uses.iter().find(|it| it.name == name);
        }
        self.index.get(&name).map(|&at| &self.uses[at])
    }

    /// Adds an attribute whose name is not in the set yet.
    pub(super) fn push(&mut self, attribute: AttributeUse<'d>) {
        self.required += usize::from(attribute.is_required);
        if attribute.constraint.is_some() && !attribute.is_required {
            self.defaulted.push(self.uses.len());
        }
        self.uses.push(attribute);
        if self.uses.len() > Self::SCANNED {
            let unindexed = self.uses.iter().enumerate().skip(self.index.len());
            self.index.extend(unindexed.map(|(at, it)| (it.name, at)));
        }
    }
}

pub(crate) struct TypeDefinition<'d> {
    /// The name, or `None` for an anonymous type.
    pub(crate) name: Option<Name>,
    /// The `xs:complexType` or `xs:simpleType`; `None` for a built-in type.
    pub(crate) source: Option<Node<'d>>,
    /// The base type. Only `anyType` has none.
    pub(crate) base: Option<TypeId>,
    pub(crate) derivation: Derivation,
    pub(super) finals: DerivationSet,
    /// Whether it has an error that is already reported. No further errors are reported about it.
    pub(super) is_broken: bool,
    pub(super) kind: TypeKind<'d>,
}

pub(super) enum TypeKind<'d> {
    Simple(Box<SimpleType<'d>>),
    Complex(Box<ComplexType<'d>>),
}

impl<'d> TypeDefinition<'d> {
    pub(crate) fn is_complex(&self) -> bool {
        self.complex().is_some()
    }

    #[inline]
    pub(super) fn complex(&self) -> Option<&ComplexType<'d>> {
        match &self.kind {
            TypeKind::Complex(complex) => Some(complex),
            TypeKind::Simple(_) => None,
        }
    }

    #[inline]
    pub(super) fn simple(&self) -> Option<&SimpleType<'d>> {
        match &self.kind {
            TypeKind::Simple(simple) => Some(simple),
            TypeKind::Complex(_) => None,
        }
    }

    pub(super) fn block(&self) -> DerivationSet {
        self.complex().map_or(DerivationSet::NONE, |complex| complex.block)
    }
}

pub(super) struct ComplexType<'d> {
    pub(super) is_abstract: bool,
    pub(super) block: DerivationSet,
    pub(super) attributes: AttributeSet<'d>,
    pub(super) content: ContentType<'d>,
    pub(super) open_content: Option<OpenContent>,
    /// The type's own assertions, after those that it inherits.
    pub(super) assertions: Vec<Arc<XPathTest<'d>>>,
    /// The automaton of the content, which is built when an instance first needs it.
    pub(super) model: OnceLock<ContentModel>,
}

/// A wildcard for the children that a content model does not match.
#[derive(Clone)]
pub(super) struct OpenContent {
    pub(super) mode: OpenMode,
    pub(super) wildcard: Arc<Wildcard>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum OpenMode {
    Interleave,
    Suffix,
}

#[derive(Clone)]
pub(super) enum ContentType<'d> {
    Empty,
    Simple(TypeId),
    Elements { particle: Particle<'d>, is_mixed: bool },
}

impl<'d> ContentType<'d> {
    pub(super) fn particle(&self) -> Option<&Particle<'d>> {
        match self {
            Self::Elements { particle, .. } => Some(particle),
            _ => None,
        }
    }

    /// Whether the content may be any text without child elements.
    pub(super) fn is_mixed_and_emptiable(&self) -> bool {
        matches!(self, Self::Elements { particle, is_mixed: true } if particle.is_emptiable())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum IdentityKind {
    Unique,
    Key,
    /// Holds the key or unique constraint that it refers to, once that is resolved.
    KeyRef(Option<IdentityDefinitionId>),
}

pub(super) struct IdentityDefinition<'d> {
    pub(super) name: Name,
    pub(super) source: Node<'d>,
    pub(super) kind: IdentityKind,
    pub(super) selector: Vec<Path>,
    pub(super) fields: Vec<Field<'d>>,
    /// Whether a keyref refers to it.
    pub(super) is_referred_to: bool,
}

impl IdentityDefinition<'_> {
    /// Whether it is a keyref or the key of one, so that its rows matter beyond their own scope.
    pub(super) fn has_references(&self) -> bool {
        self.is_referred_to || matches!(self.kind, IdentityKind::KeyRef(_))
    }
}

pub(super) struct Field<'d> {
    /// The `xpath` attribute.
    pub(super) source: Node<'d>,
    pub(super) paths: Vec<Path>,
}
