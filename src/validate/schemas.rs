//! Compiles each of a model's schemas once.

use foldhash::HashSet;
use rayon::prelude::*;

use super::composition::{Composition, Plan};
use crate::diagnostic::{Diagnostic, Severity};
use crate::model::{Kind, MemberId, Model};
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
    /// The documents with errors that block a schema which has other documents too.
    pub(super) blocking: HashSet<MemberId>,
}

impl<'d> Schemas<'d> {
    pub(crate) fn compile(
        model: &'d Model,
        deadline: Deadline,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Self {
        let composition = Composition::of(model);
        let markup = ModelMarkup::find(model, diagnostics);
        let has_unread_schema =
            model.of_kind(Kind::Schema).any(|id| model[id].document().is_none());
        let mut compile_all = |plans: &[Plan<'d>]| {
            let (compiled, errors): (Vec<_>, Vec<_>) = plans
                .par_iter()
                .map(|plan| {
                    compile(model, &composition, plan, &markup, has_unread_schema, deadline)
                })
                .unzip();
            diagnostics.extend(errors.into_iter().flatten());
            compiled
        };
        let mut all = compile_all(&composition.plans);
        let is_blocked =
            |(plan, it): (&Plan<'_>, &CompiledSchema<'_>)| !it.is_usable && plan.roots.len() > 1;
        let has_blocked = composition.plans.iter().zip(&all).any(is_blocked);
        let reached: HashSet<MemberId> = all
            .iter()
            .flat_map(|it| it.schema.documents())
            .filter_map(|it| MemberId::of(it))
            .collect();
        all.extend(compile_all(&composition.plans_for_the_rest(&reached)));
        let blocking = if has_blocked {
            documents_with_errors(model, diagnostics)
        } else {
            HashSet::default()
        };
        Self { composition, all, uses_sml: markup.uses_sml, blocking }
    }
}

fn documents_with_errors(model: &Model, diagnostics: &[Diagnostic]) -> HashSet<MemberId> {
    let errors = diagnostics.iter().filter(|it| it.severity() == Severity::Error);
    let files: HashSet<&str> = errors.filter_map(|it| Some(it.location()?.file())).collect();
    let has_error =
        |&id: &MemberId| model[id].document().is_none_or(|it| files.contains(it.source().name()));
    model.of_kind(Kind::Schema).filter(has_error).collect()
}

fn compile<'d>(
    model: &'d Model,
    composition: &Composition<'d>,
    plan: &Plan<'d>,
    markup: &ModelMarkup,
    has_unread_schema: bool,
    deadline: Deadline,
) -> (CompiledSchema<'d>, Vec<Diagnostic>) {
    let roots: Vec<&Document> = plan.roots.iter().filter_map(|&id| model[id].document()).collect();
    let (locator, version) = (composition.locator(plan), model.envelope().settings.xsd_version);
    let (schema, mut diagnostics) =
        xsd::compose_as(&roots, &markup.built_in, &locator, version, deadline);
    for diagnostic in
        diagnostics.iter_mut().filter(|it| it.code == crate::diagnostic::codes::xsd::VERSION_1_1)
    {
        diagnostic.help = Some("pass `--xsd-version 1.1`, or leave that flag out".to_owned());
    }
    let before = diagnostics.len();
    let constraints = markup.constraints(&schema, &mut diagnostics);
    // What an unreadable schema document declares is unknown, and would be reported as missing. A
    // folder's bindings name such a document where it matters; a package's need not.
    let is_unread = |id: MemberId| model[id].document().is_none();
    let lacks_a_document = match model.envelope().names_files {
        true => plan.roots.iter().copied().any(is_unread),
        false => has_unread_schema,
    };
    let is_usable = !schema.has_errors() && diagnostics.len() == before && !lacks_a_document;
    (CompiledSchema { schema, constraints, is_usable }, diagnostics)
}
