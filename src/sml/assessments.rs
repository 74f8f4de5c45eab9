//! What schema validation learnt about each instance, as SML's checks need it.

use rayon::prelude::*;
use smallvec::SmallVec;

use super::constraints::Constraints;
use crate::model::MemberId;
use crate::xml::{Document, Name, Node};
use crate::xsd::{Psvi, Schema};

/// One instance, assessed against one schema.
pub(crate) struct Assessment<'d> {
    pub(crate) psvi: Psvi<'d>,
    pub(crate) constraints: &'d Constraints<'d>,
}

impl<'d> Assessment<'d> {
    /// Returns whether the schema has any identity, target or acyclic constraint of SML.
    pub(crate) fn has_constraints(&self) -> bool {
        self.constraints.has_constraints
    }

    pub(crate) fn document(&self) -> &'d Document {
        self.psvi.document()
    }

    /// Returns the elements that may have an identity, target or acyclic constraint, in order.
    pub(crate) fn constrained_elements(&self) -> impl Iterator<Item = Node<'d>> {
        self.psvi.assessed_elements().filter(|&it| self.constraints.may_constrain(it, &self.psvi))
    }

    /// Returns the `sch:schema` elements that apply to an element.
    pub(crate) fn rules_on(&self, element: Node<'_>) -> impl Iterator<Item = Node<'d>> {
        self.constraints.rules_on(element, &self.psvi)
    }

    /// Returns the `sml:key`, `sml:unique` and `sml:keyref` elements whose scope an element is.
    pub(crate) fn keys_on(&self, element: Node<'_>) -> impl Iterator<Item = Node<'d>> {
        let ids =
            self.constraints.on(element, &self.psvi).into_iter().flat_map(|it| &it.identities);
        ids.map(|&id| self.constraints.identities[id].source)
    }

    /// Returns the attributes that constrain an element if it is a reference.
    pub(crate) fn reference_constraints_on(
        &self,
        element: Node<'_>,
    ) -> impl Iterator<Item = Node<'d>> {
        let targets =
            self.constraints.on(element, &self.psvi).into_iter().flat_map(|it| it.target_sources());
        targets.chain(self.psvi.actual_type(element).and_then(|id| self.constraints.acyclic(id)))
    }

    /// Returns whether an element's content model declares a child of some name.
    pub(crate) fn may_have_child(&self, element: Node<'_>, name: Name) -> bool {
        let schema = self.psvi.schema();
        let particles = self.psvi.actual_type(element).map(|id| schema.element_particles(id));
        let mut declarations =
            particles.into_iter().flatten().flat_map(|it| schema.with_substitutes(it.declaration));
        declarations.any(|id| schema.element(id).name == name)
    }
}

#[derive(Default)]
pub(crate) struct MemberAssessments<'d> {
    pub(crate) assessments: SmallVec<[Assessment<'d>; 1]>,
    /// Whether a reported error kept the member from being assessed against one of its schemas.
    pub(crate) is_unassessed: bool,
}

pub(crate) enum Assessments<'d> {
    /// The model uses nothing of SML, so nothing was kept.
    WithoutSml,
    ByMember(Vec<MemberAssessments<'d>>),
}

impl<'d> Assessments<'d> {
    fn by_member(&self) -> &[MemberAssessments<'d>] {
        match self {
            Self::WithoutSml => &[],
            Self::ByMember(members) => members,
        }
    }

    pub(super) fn uses_sml(&self) -> bool {
        matches!(self, Self::ByMember(_))
    }

    pub(crate) fn all(&self) -> impl ParallelIterator<Item = &Assessment<'d>> {
        self.by_member().par_iter().flat_map_iter(|own| &own.assessments)
    }

    /// Returns the same as [`Self::all`], one after the other.
    pub(super) fn in_order(&self) -> impl Iterator<Item = &Assessment<'d>> {
        self.by_member().iter().flat_map(|own| &own.assessments)
    }

    pub(crate) fn of(&self, document: &Document) -> &[Assessment<'d>] {
        self.of_member(document).map_or(&[], |own| &own.assessments)
    }

    pub(super) fn at(&self, member: MemberId) -> &[Assessment<'d>] {
        self.by_member().get(member.index()).map_or(&[], |own| &own.assessments)
    }

    fn of_member(&self, document: &Document) -> Option<&MemberAssessments<'d>> {
        self.by_member().get(MemberId::of(document)?.index())
    }

    /// Returns the assessments of a document that count for a reference or key under a schema: the
    /// one under that schema if the document is bound to it, and otherwise all of them.
    pub(super) fn seen_from(
        &self,
        document: &Document,
        schema: Option<&Schema<'d>>,
    ) -> &[Assessment<'d>] {
        let all = self.of(document);
        let same =
            all.iter().find(|it| schema.is_some_and(|own| std::ptr::eq(it.psvi.schema(), own)));
        same.map_or(all, std::slice::from_ref)
    }

    /// Returns a document's PSVI under the preferred schema if the document is bound to it, and
    /// otherwise under its first schema.
    pub(super) fn psvi_of(&self, document: &Document, preferred: &Schema<'d>) -> Option<&Psvi<'d>> {
        self.seen_from(document, Some(preferred)).first().map(|it| &it.psvi)
    }

    /// Returns whether a reported error kept the document from being assessed. Nothing may then be
    /// concluded from the types that it lacks.
    pub(crate) fn is_unassessed(&self, document: &Document) -> bool {
        self.of_member(document).is_some_and(|own| own.is_unassessed)
    }
}
