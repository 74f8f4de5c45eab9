//! Assesses each instance against each schema that is bound to it.

use rayon::prelude::*;

use super::Schemas;
use crate::diagnostic::{Diagnostic, Effect};
use crate::load::LoadContext;
use crate::model::{Kind, MemberId, Model};
use crate::sml::{Assessment, Assessments, MemberAssessments};
use crate::util::progress::Stage;

/// The number is small so that no thread is left with a long run of large documents.
const MEMBERS_PER_TASK: usize = 256;

pub(super) fn assess<'d>(
    model: &'d Model,
    schemas: &'d Schemas<'d>,
    context: LoadContext<'_>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Assessments<'d> {
    let (deadline, progress) = (context.deadline, context.progress);
    // What an unreadable schema document declares is unknown, and would be reported as missing.
    let lacks_a_schema = model.of_kind(Kind::Schema).any(|id| model[id].document().is_none());
    let assess = |index: usize| {
        let (id, mut own, mut diagnostics) =
            (MemberId::at(index), MemberAssessments::default(), Vec::new());
        let Some(document) = model[id].document() else { return (own, diagnostics) };
        for compiled in schemas.composition.schemas_of(id).map(|plan| &schemas.all[plan]) {
            if lacks_a_schema || !compiled.is_usable {
                own.is_unassessed = true;
            } else if deadline.has_passed() {
                own.is_unassessed = true;
                diagnostics.push(Diagnostic::timeout());
            } else {
                let (psvi, errors) = compiled.schema.assess(document, deadline);
                own.is_unassessed |= errors.iter().any(|it| it.effect == Effect::Undecided);
                diagnostics.extend(errors);
                own.assessments.push(Assessment {
                    document,
                    psvi,
                    constraints: &compiled.constraints,
                });
            }
        }
        (own, diagnostics)
    };
    progress.expect(Stage::Schemas, model.members().len());
    let members = (0..model.members().len()).into_par_iter().with_max_len(MEMBERS_PER_TASK);
    let assessed = members.map(assess).inspect(|_| progress.advance(Stage::Schemas));
    if !schemas.uses_sml {
        diagnostics.par_extend(assessed.flat_map_iter(|(_, errors)| errors));
        return Assessments::WithoutSml;
    }
    let (mut by_member, errors): (Vec<_>, Vec<_>) = assessed.unzip();
    diagnostics.extend(errors.into_iter().flatten());
    for id in &schemas.composition.missing_schema {
        by_member[id.index()].is_unassessed = true;
    }
    Assessments::ByMember(by_member)
}
