//! Each instance, assessed against each schema that is bound to it.

use rayon::prelude::*;
use smallvec::SmallVec;

use super::Schemas;
use super::schema::Constraints;
use crate::diagnostic::{Diagnostic, Effect};
use crate::model::{Kind, MemberId, Model};
use crate::util::Deadline;
use crate::util::progress::{Progress, Stage};
use crate::xml::Document;
use crate::xsd::{Psvi, Schema};

/// Few, so that no thread is left with a long stretch of large documents.
const MEMBERS_PER_TASK: usize = 256;

pub(crate) struct Assessment<'d> {
    pub(super) document: &'d Document,
    pub(super) psvi: Psvi<'d>,
    pub(super) constraints: &'d Constraints<'d>,
}

#[derive(Default)]
struct OfMember<'d> {
    assessments: SmallVec<[Assessment<'d>; 1]>,
    is_unassessed: bool,
}

pub(crate) struct Assessments<'d> {
    /// Empty for a model that uses nothing of SML, since nothing would read it.
    by_member: Vec<OfMember<'d>>,
}

impl<'d> Assessments<'d> {
    pub(crate) fn assess(
        model: &'d Model,
        schemas: &'d Schemas<'d>,
        deadline: Deadline,
        progress: &Progress,
        faults: &mut Vec<Diagnostic>,
    ) -> Self {
        // What an unreadable schema document declares is unknown, and would be reported as missing.
        let lacks_a_schema = model.of_kind(Kind::Schema).any(|id| model[id].document().is_none());
        let assess = |index: usize| {
            let (id, mut own, mut faults) = (MemberId::at(index), OfMember::default(), Vec::new());
            let Some(document) = model[id].document() else { return (own, faults) };
            for composed in schemas.composition.schemas_of(id).map(|plan| &schemas.all[plan]) {
                if lacks_a_schema || !composed.is_sound {
                    own.is_unassessed = true;
                } else if deadline.has_passed() {
                    own.is_unassessed = true;
                    faults.push(Diagnostic::timeout());
                } else {
                    let (psvi, found) = composed.schema.assess(document, deadline);
                    own.is_unassessed |= found.iter().any(|it| it.effect == Effect::Undecided);
                    faults.extend(found);
                    own.assessments.push(Assessment {
                        document,
                        psvi,
                        constraints: &composed.constraints,
                    });
                }
            }
            (own, faults)
        };
        progress.expect(Stage::Schemas, model.members.len());
        let members = (0..model.members.len()).into_par_iter().with_max_len(MEMBERS_PER_TASK);
        let assessed = members.map(assess).inspect(|_| progress.advance(Stage::Schemas));
        if !schemas.uses_sml {
            faults.par_extend(assessed.flat_map_iter(|(_, found)| found));
            return Self { by_member: Vec::new() };
        }
        let (mut by_member, found): (Vec<_>, Vec<_>) = assessed.unzip();
        faults.extend(found.into_iter().flatten());
        schemas
            .composition
            .missing_schema
            .iter()
            .for_each(|id| by_member[id.index()].is_unassessed = true);
        Self { by_member }
    }

    pub(super) fn uses_sml(&self) -> bool {
        !self.by_member.is_empty()
    }

    pub(super) fn all(&self) -> impl ParallelIterator<Item = &Assessment<'d>> {
        self.by_member.par_iter().flat_map_iter(|own| &own.assessments)
    }

    pub(super) fn of(&self, document: &Document) -> &[Assessment<'d>] {
        self.of_member(document).map_or(&[], |own| &own.assessments)
    }

    fn of_member(&self, document: &Document) -> Option<&OfMember<'d>> {
        self.by_member.get(MemberId::of(document)?.index())
    }

    /// That from a given schema if there is one, else from any.
    pub(super) fn psvi_of(&self, document: &Document, preferred: &Schema<'d>) -> Option<&Psvi<'d>> {
        let mut all = self.of(document).iter().map(|it| &it.psvi);
        all.clone().find(|psvi| std::ptr::eq(psvi.schema(), preferred)).or_else(|| all.next())
    }

    /// Whether an error that is already reported kept it from being assessed, so that nothing may
    /// be concluded from the types that it lacks.
    pub(super) fn is_unassessed(&self, document: &Document) -> bool {
        self.of_member(document).is_some_and(|own| own.is_unassessed)
    }
}
