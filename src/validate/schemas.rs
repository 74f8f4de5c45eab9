//! Compiles each of a model's schemas once.

use foldhash::HashSet;
use rayon::prelude::*;

use super::composition::{Composition, Plan};
use crate::diagnostic::Diagnostic;
use crate::model::{MemberId, Model};
use crate::sml::{Constraints, ModelMarkup};
use crate::util::Deadline;
use crate::xml::Document;
use crate::xsd::{self, Schema};

pub(crate) struct CompiledSchema<'d> {
    pub(crate) schema: Schema<'d>,
    pub(super) constraints: Constraints<'d>,
    /// Whether it is free of errors, so that instances can be assessed against it.
    pub(super) is_usable: bool,
}

pub(crate) struct Schemas<'d> {
    pub(crate) composition: Composition<'d>,
    /// One for each of the composition's plans, then those that only check a schema document.
    pub(crate) all: Vec<CompiledSchema<'d>>,
    /// Whether the model may have references, or constraints or rules in its schemas.
    pub(super) uses_sml: bool,
}

impl<'d> Schemas<'d> {
    pub(crate) fn compile(
        model: &'d Model,
        deadline: Deadline,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Self {
        let composition = Composition::of(model);
        let markup = ModelMarkup::find(model, diagnostics);
        let mut compile_all = |plans: &[Plan<'d>]| {
            let (compiled, errors): (Vec<_>, Vec<_>) = plans
                .par_iter()
                .map(|plan| compile(model, &composition, plan, &markup, deadline))
                .unzip();
            diagnostics.extend(errors.into_iter().flatten());
            compiled
        };
        let mut all = compile_all(&composition.plans);
        let reached: HashSet<MemberId> = all
            .iter()
            .flat_map(|it| it.schema.documents())
            .filter_map(|it| MemberId::of(it))
            .collect();
        all.extend(compile_all(&composition.plans_for_the_rest(&reached)));
        Self { composition, all, uses_sml: markup.uses_sml }
    }
}

fn compile<'d>(
    model: &'d Model,
    composition: &Composition<'d>,
    plan: &Plan<'d>,
    markup: &ModelMarkup,
    deadline: Deadline,
) -> (CompiledSchema<'d>, Vec<Diagnostic>) {
    let roots: Vec<&Document> = plan.roots.iter().filter_map(|&id| model[id].document()).collect();
    let (locator, version) = (composition.locator(plan), model.envelope().settings.xsd_version);
    let (schema, mut diagnostics) =
        xsd::compose_as(&roots, &markup.built_in, &locator, version, deadline);
    let before = diagnostics.len();
    let constraints = markup.constraints(&schema, &mut diagnostics);
    let is_usable = !schema.has_errors() && diagnostics.len() == before;
    (CompiledSchema { schema, constraints, is_usable }, diagnostics)
}
