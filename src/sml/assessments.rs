//! What schema validation learnt about each instance, as SML's checks need it.

use rayon::prelude::*;
use smallvec::SmallVec;

use super::constraints::Constraints;
use crate::model::MemberId;
use crate::xml::Document;
use crate::xsd::{Psvi, Schema};

/// One instance, assessed against one schema.
pub(crate) struct Assessment<'d> {
    pub(crate) document: &'d Document,
    pub(crate) psvi: Psvi<'d>,
    pub(crate) constraints: &'d Constraints<'d>,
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

    pub(super) fn all(&self) -> impl ParallelIterator<Item = &Assessment<'d>> {
        self.by_member().par_iter().flat_map_iter(|own| &own.assessments)
    }

    pub(crate) fn of(&self, document: &Document) -> &[Assessment<'d>] {
        self.of_member(document).map_or(&[], |own| &own.assessments)
    }

    fn of_member(&self, document: &Document) -> Option<&MemberAssessments<'d>> {
        self.by_member().get(MemberId::of(document)?.index())
    }

    /// Returns a document's PSVI under the preferred schema if the document is bound to it, and
    /// otherwise under its first schema.
    pub(super) fn psvi_of(&self, document: &Document, preferred: &Schema<'d>) -> Option<&Psvi<'d>> {
        let mut all = self.of(document).iter().map(|it| &it.psvi);
        all.clone().find(|psvi| std::ptr::eq(psvi.schema(), preferred)).or_else(|| all.next())
    }

    /// Returns whether a reported error kept the document from being assessed. Nothing may then be
    /// concluded from the types that it lacks.
    pub(super) fn is_unassessed(&self, document: &Document) -> bool {
        self.of_member(document).is_some_and(|own| own.is_unassessed)
    }
}
