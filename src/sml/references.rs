//! The references of a model, and what each resolves to (SML 4).

use std::sync::LazyLock;

use rayon::prelude::*;
use smallvec::SmallVec;

use super::resolver::ReferenceResolver;
use super::{Assessment, Assessments, DefaultedTrees};
use crate::diagnostic::Diagnostic;
use crate::model::{FUNCTION_NAMESPACES, Member, MemberId, Model, Role, SML};
use crate::util::Deadline;
use crate::xml::{Document, Name, Namespace, Node, Retrieve};
use crate::xpath::{Environment, Extension};
use crate::xsd::Schema;

/// `deref()`, in each version's namespace.
pub(crate) static DEREF: LazyLock<[Name; 4]> =
    LazyLock::new(|| FUNCTION_NAMESPACES.map(|uri| Name::new(Namespace::new(uri), "deref")));

#[derive(Clone, Copy)]
pub(crate) struct Reference<'d> {
    /// An element, or in the 2007 draft an `xsi:schemaLocation`.
    pub(crate) node: Node<'d>,
    pub(crate) resolution: Resolution<Node<'d>>,
}

#[derive(Clone, Copy)]
pub(crate) enum Resolution<T> {
    Target(T),
    Null,
    /// The reference does not have exactly one `sml:uri`, so it uses no known scheme.
    NoScheme,
    NoDocument,
    /// The pointer selects nothing in this document.
    NoMatch(MemberId),
    /// The reference has an error, or its document is unreadable. Either is already reported.
    Erroneous,
}

impl<T> Resolution<T> {
    pub(super) fn target(self) -> Option<T> {
        if let Self::Target(target) = self { Some(target) } else { None }
    }

    pub(crate) fn is_unresolved(&self) -> bool {
        !matches!(self, Self::Target(_) | Self::Null)
    }

    /// Changes the form of the target. One that has no such form is in no document of the model.
    #[inline]
    pub(super) fn map_target<U>(self, convert: impl FnOnce(T) -> Option<U>) -> Resolution<U> {
        match self {
            Self::Target(it) => convert(it).map_or(Resolution::NoDocument, Resolution::Target),
            Self::Null => Resolution::Null,
            Self::NoScheme => Resolution::NoScheme,
            Self::NoDocument => Resolution::NoDocument,
            Self::NoMatch(member) => Resolution::NoMatch(member),
            Self::Erroneous => Resolution::Erroneous,
        }
    }
}

impl<'d> Reference<'d> {
    pub(crate) fn target(&self) -> Option<Node<'d>> {
        self.resolution.target()
    }

    pub(crate) fn is_unresolved(&self) -> bool {
        self.resolution.is_unresolved()
    }

    /// Returns the reference's `sml:uri`, if it has exactly one.
    pub(crate) fn uri_element(&self) -> Option<Node<'d>> {
        uri_element(self.node)
    }
}

pub(super) fn uri_element(reference: Node<'_>) -> Option<Node<'_>> {
    let mut uris = reference.child_elements().filter(|child| SML.uri.contains(&child.name()));
    uris.next().filter(|_| uris.next().is_none())
}

/// A node's member and its number there. Positions are in the order of the whole model.
pub(super) type Position = (MemberId, u32);

pub(super) fn position(node: Node<'_>) -> Option<Position> {
    Some((MemberId::of(node.document())?, node.number()))
}

/// A [`Reference`] as it is kept. A model may have millions, so it has numbers in place of nodes.
#[derive(Clone, Copy)]
pub(super) struct StoredReference {
    pub(super) node: u32,
    pub(super) resolution: Resolution<Position>,
}

/// Most documents have few references, which then need no allocation.
pub(super) type StoredReferences = SmallVec<[StoredReference; 2]>;

/// The references of one instance, in document order.
#[derive(Default)]
struct MemberReferences<'d> {
    /// Every node that is a reference under at least one of the instance's schemas.
    all: StoredReferences,
    /// The references under each schema, if there are several. Defaults and IDs differ between
    /// schemas, and each schema is applied on its own (SML-IF 5.4.3).
    by_schema: Option<Box<ReferencesBySchema<'d>>>,
}

struct ReferencesBySchema<'d>(Vec<(&'d Schema<'d>, StoredReferences)>);

impl<'d> MemberReferences<'d> {
    fn resolve(
        document: &'d Document,
        assessments: &Assessments<'d>,
        resolver: &ReferenceResolver<'_, '_, 'd>,
    ) -> (Self, Vec<Diagnostic>) {
        let mut diagnostics = Vec::new();
        let own = assessments.of(document);
        if own.len() < 2 {
            let all = resolver.references(document, own.first(), &mut diagnostics);
            return (Self { all, by_schema: None }, diagnostics);
        }
        let mut all = StoredReferences::new();
        let resolve = |assessment: &Assessment<'d>| {
            let references = resolver.references(document, Some(assessment), &mut diagnostics);
            all.extend_from_slice(&references);
            (assessment.psvi.schema(), references)
        };
        let by_schema = Some(Box::new(ReferencesBySchema(own.iter().map(resolve).collect())));
        // Where the schemas disagree, a target wins over none, and none wins over null.
        all.sort_by_key(|it| {
            (it.node, it.resolution.target().is_none(), !it.resolution.is_unresolved())
        });
        all.dedup_by_key(|it| it.node);
        (Self { all, by_schema }, diagnostics)
    }
}

pub(crate) struct References<'d> {
    model: &'d Model,
    /// This is empty if the model cannot have references.
    by_member: Vec<MemberReferences<'d>>,
}

impl<'d> References<'d> {
    pub(crate) fn resolve(
        model: &'d Model,
        assessments: &Assessments<'d>,
        retrieve: &dyn Retrieve,
        deadline: Deadline,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Self {
        let may_refer = |member: &Member| member.document().is_some_and(|it| SML.may_be_in(it));
        if !assessments.uses_sml()
            && !model.envelope().dialect.follows_2007()
            && !model.members().iter().any(may_refer)
        {
            return Self { model, by_member: Vec::new() };
        }
        let defaulted = DefaultedTrees::new(assessments, model.members().len());
        let xpath = Environment::new(retrieve, None, deadline);
        let resolver = ReferenceResolver::new(model, assessments, &defaulted, &xpath);
        let resolve = |member: &'d Member| {
            let instance = member.document().filter(|_| member.role == Role::Instance);
            instance
                .map(|it| MemberReferences::resolve(it, assessments, &resolver))
                .unwrap_or_default()
        };
        let (by_member, found): (Vec<_>, Vec<_>) = model.members().par_iter().map(resolve).unzip();
        diagnostics.extend(found.into_iter().flatten());
        Self { model, by_member }
    }

    /// Returns what is a reference under any of a member's schemas.
    pub(crate) fn of(&self, member: MemberId) -> impl Iterator<Item = Reference<'d>> {
        let document = self.model[member].document().into_iter();
        document.flat_map(|it| self.stored(it, None).iter().map(|own| self.load(it, own)))
    }

    /// Returns those of [`Self::of`] that are unresolved.
    pub(super) fn unresolved_of(&self, member: MemberId) -> impl Iterator<Item = Reference<'d>> {
        self.model[member].document().into_iter().flat_map(|document| {
            let stored = self.stored(document, None).iter();
            stored.filter(|it| it.resolution.is_unresolved()).map(|it| self.load(document, it))
        })
    }

    /// Returns a document's references under one schema, or all of them if it is not bound to that
    /// schema.
    pub(crate) fn under(
        &self,
        document: &'d Document,
        schema: &Schema<'d>,
    ) -> impl Iterator<Item = Reference<'d>> {
        self.stored(document, Some(schema)).iter().map(|it| self.load(document, it))
    }

    /// Like [`Self::under`], but leaves the targets as positions, so that their documents need not
    /// be read.
    pub(super) fn positions_under(
        &self,
        document: &'d Document,
        schema: &Schema<'d>,
    ) -> impl Iterator<Item = (Node<'d>, Resolution<Position>)> {
        self.stored(document, Some(schema)).iter().map(|it| (document.node(it.node), it.resolution))
    }

    /// Returns what became of each reference of the model, without the targets.
    pub(crate) fn resolutions(&self) -> impl Iterator<Item = Resolution<()>> {
        let all = self.by_member.iter().flat_map(|it| &it.all);
        all.map(|it| it.resolution.map_target(|_| Some(())))
    }

    /// Returns whether an element is a reference under any schema.
    pub(crate) fn is_reference(&self, element: Node<'_>) -> bool {
        self.find(element, None).is_some()
    }

    /// Returns the result of `deref()` in one of a schema's identity constraints.
    pub(crate) fn target_under(&self, element: Node<'d>, schema: &Schema<'d>) -> Option<Node<'d>> {
        self.resolution(self.find(element, Some(schema))?).target()
    }

    /// Returns the node at a position.
    pub(super) fn node_at(&self, (member, number): Position) -> Option<Node<'d>> {
        Some(self.model[member].document()?.node(number))
    }

    fn stored(&self, document: &Document, schema: Option<&Schema<'d>>) -> &[StoredReference] {
        let Some(own) = MemberId::of(document).and_then(|id| self.by_member.get(id.index())) else {
            return &[];
        };
        let is_wanted = |other| schema.is_some_and(|it| std::ptr::eq(it, other));
        let found = own.by_schema.as_ref().and_then(|all| all.0.iter().find(|it| is_wanted(it.0)));
        found.map_or(&own.all, |(_, stored)| stored)
    }

    fn find(&self, element: Node<'_>, schema: Option<&Schema<'d>>) -> Option<&StoredReference> {
        let stored = self.stored(element.document(), schema);
        let index = index_of(stored, element.number())?;
        // Only the 2007 draft has references that are attributes.
        (!self.model.envelope().dialect.follows_2007() || element.is_element())
            .then(|| &stored[index])
    }

    fn load(&self, document: &'d Document, stored: &StoredReference) -> Reference<'d> {
        Reference { node: document.node(stored.node), resolution: self.resolution(stored) }
    }

    fn resolution(&self, stored: &StoredReference) -> Resolution<Node<'d>> {
        stored.resolution.map_target(|target| self.node_at(target))
    }
}

/// Finds a node's reference. A long list is mostly evenly spaced, so a guess often saves a search.
fn index_of(stored: &[StoredReference], node: u32) -> Option<usize> {
    let (first, last) = (stored.first()?.node, stored.last()?.node);
    if !(first..=last).contains(&node) {
        return None;
    }
    let guess =
        u64::from(node - first) * (stored.len() as u64 - 1) / u64::from(last - first).max(1);
    Some(guess as usize)
        .filter(|&guess| stored[guess].node == node)
        .or_else(|| stored.binary_search_by_key(&node, |it| it.node).ok())
}

/// An environment may also hold temporary trees, which do not live as long as the model.
impl<'t, 'd: 't> Extension<'t> for References<'d> {
    fn call(&self, _deref: Name, argument: Node<'t>) -> Option<Node<'t>> {
        self.resolution(self.find(argument, None)?).target()
    }
}
