//! Assesses each instance against each schema that is bound to it.

use std::sync::Mutex;

use rayon::prelude::*;

use super::Schemas;
use super::accounts::CheckState;
use super::foreign;
use super::unloaded;
use crate::diagnostic::{Diagnostic, UncheckedReason};
use crate::load::{LargeFile, LoadContext, LoadedModel, Retention, TreeNeed};
use crate::model::{MemberId, Model};
use crate::sml::{Assessment, Assessments, MemberAssessments};
use crate::util::Deadline;
use crate::util::progress::Stage;
use crate::util::sync::lock;
use crate::xml::Document;
use crate::xsd::{AssessmentReport, RecentAttributions};

/// The number is small so that no thread is left with a long run of large documents.
const MEMBERS_PER_TASK: usize = 256;

/// Returns the assessments, how far each member's schemas could check it, and the streamed files
/// that turned out to need their trees.
pub(super) fn assess<'d>(
    loaded: &'d LoadedModel,
    schemas: &'d Schemas<'d>,
    context: LoadContext<'_>,
    diagnostics: &mut Vec<Diagnostic>,
) -> (Assessments<'d>, Vec<CheckState>, Retention) {
    let (model, retention) = (&loaded.model, Mutex::<Retention>::default());
    let progress = context.progress;
    progress.expect(Stage::Schemas, model.members().len());
    let mut states = vec![CheckState::NoCheck; model.members().len()];
    let assessed = states.par_iter_mut().enumerate().with_max_len(MEMBERS_PER_TASK).map_init(
        RecentAttributions::default,
        |recent, (index, state)| {
            let id = MemberId::at(index);
            let mut assessed = match loaded.large_file(id) {
                Some(file) => {
                    let streamed = assess_large(loaded, schemas, (id, file), state, context);
                    (
                        MemberAssessments::default(),
                        streamed
                            .map_err(|need| lock(&retention).keep(file.name(), need))
                            .unwrap_or_default(),
                    )
                }
                None => assess_member(model, schemas, id, state, context.deadline),
            };
            if schemas.uses_sml {
                assessed.0.assessments.iter_mut().for_each(|it| recent.share(&mut it.psvi));
            }
            progress.advance(Stage::Schemas);
            assessed
        },
    );
    let assessments = if schemas.uses_sml {
        let (by_member, errors): (Vec<_>, Vec<_>) = assessed.unzip();
        diagnostics.extend(errors.into_iter().flatten());
        Assessments::ByMember(by_member)
    } else {
        diagnostics.par_extend(assessed.flat_map_iter(|(_, errors)| errors));
        Assessments::WithoutSml
    };
    diagnostics.extend(foreign::errors(model, &states));
    (assessments, states, std::mem::take(&mut *lock(&retention)))
}

fn assess_large(
    loaded: &LoadedModel,
    schemas: &Schemas<'_>,
    (id, file): (MemberId, &LargeFile),
    state: &mut CheckState,
    context: LoadContext<'_>,
) -> Result<Vec<Diagnostic>, TreeNeed> {
    let model = &loaded.model;
    let Some(stub) = model[id].document() else { return Ok(Vec::new()) };
    let mut usable = Vec::new();
    for plan in schemas.composition.schemas_of(id) {
        match obstacle(model, schemas, plan, stub) {
            Some(reason) => *state = CheckState::Unchecked(reason),
            None => usable.push(&schemas.all[plan].schema),
        }
    }
    let (reached, diagnostics) =
        unloaded::check_stream(loaded, (file, &model[id]), &usable, context)?;
    *state = reached.max(*state);
    Ok(diagnostics)
}

/// Returns why an instance cannot be assessed against one of its schemas, if it cannot.
fn obstacle(
    model: &Model,
    schemas: &Schemas<'_>,
    plan: usize,
    instance: &Document,
) -> Option<UncheckedReason> {
    if foreign::is_foreign(model, &schemas.composition.plans[plan], instance) {
        Some(UncheckedReason::Foreign)
    } else {
        (!schemas.all[plan].is_usable).then_some(UncheckedReason::BrokenSchema)
    }
}

fn assess_member<'d>(
    model: &'d Model,
    schemas: &'d Schemas<'d>,
    id: MemberId,
    state: &mut CheckState,
    deadline: Deadline,
) -> (MemberAssessments<'d>, Vec<Diagnostic>) {
    let (mut own, mut diagnostics) = (MemberAssessments::default(), Vec::new());
    let Some(document) = model[id].document() else { return (own, diagnostics) };
    for plan in schemas.composition.schemas_of(id) {
        let compiled = &schemas.all[plan];
        let reached = if let Some(reason) = obstacle(model, schemas, plan, document) {
            CheckState::Unchecked(reason)
        } else if deadline.has_passed() {
            diagnostics.push(Diagnostic::timeout());
            CheckState::Unchecked(UncheckedReason::Unfinished)
        } else {
            let (psvi, report) = compiled.schema.assess_fully(document, deadline);
            own.assessments.push(Assessment { psvi, constraints: &compiled.constraints });
            let errors = with_advice(report);
            let reached = CheckState::after(&errors);
            diagnostics.extend(errors);
            reached
        };
        *state = reached.max(*state);
    }
    let lacks_schema =
        *state == CheckState::NoCheck && model.bindings().why_undecided(id).is_some();
    own.is_unassessed = lacks_schema || matches!(state, CheckState::Unchecked(_));
    (own, diagnostics)
}

/// Adds the advice that names a flag, which the engine does not know.
pub(super) fn with_advice(report: AssessmentReport) -> Vec<Diagnostic> {
    let AssessmentReport { mut diagnostics, undeclared, .. } = report;
    for element in undeclared.iter().filter(|it| !it.is_namespace_known) {
        if let Some(help) = diagnostics.get_mut(element.diagnostic).and_then(|it| it.help.as_mut())
        {
            help.push_str("; `--schema` adds one");
        }
    }
    diagnostics
}
