//! The pipeline that validates one model.

mod accounts;
mod assessments;
mod compiled;
pub(crate) mod composition;
mod dtds;
mod foreign;
mod insights;
mod locator;
pub(crate) mod rules;
mod schemas;
pub(crate) mod stream;
mod unloaded;

use accounts::{Accounts, CheckState};
pub(crate) use compiled::{CompiledDefinitions, NeedsModel, StreamOutcome};
use rules::{RuleNames, Rules};
pub(crate) use schemas::{CompiledSchema, Schemas};

use crate::Options;
use crate::coverage::CheckCoverage;
use crate::diagnostic::{Diagnostic, ModelReport};
use crate::load::{LoadContext, Reads, Retriever};
use crate::load::{LoadedModel, Retention};
use crate::model::{Kind, Model, Role};
use crate::schematron::{Counting, Phase, RuleLog, RuleSettings};
use crate::sml::{self, Assessments, References};
use crate::util::Deadline;
use crate::xpath::{Environment, TemporaryTrees};

pub(crate) struct ModelOutcome {
    pub(crate) report: ModelReport,
    pub(crate) reads: Reads,
    pub(crate) logs: Vec<RuleLog>,
    /// This is empty unless coverage was measured.
    pub(crate) coverage: Vec<CheckCoverage>,
    /// The kind of definitions that a folder or loose files hold, if they hold no instance.
    pub(crate) idle_definitions: Option<Kind>,
    /// This is `None` if a rule set was too broken to tell its names.
    pub(crate) rule_names: Option<RuleNames>,
    /// If this names any file, the report is void, and the model must be loaded again.
    pub(crate) retention: Retention,
}

/// A model whose instances are assessed and whose references are resolved.
#[derive(Clone, Copy)]
pub(crate) struct ResolvedModel<'r, 'd> {
    pub(crate) loaded: &'d LoadedModel,
    pub(crate) model: &'d Model,
    pub(crate) schemas: &'d Schemas<'d>,
    pub(crate) assessments: &'r Assessments<'d>,
    /// How far its schemas could check each member.
    schema_states: &'r [CheckState],
    /// The streamed files that turned out to need their trees.
    retention: &'r Retention,
    pub(crate) references: &'d References<'d>,
    /// An environment that has `deref()`.
    pub(crate) xpath: &'r Environment<'d>,
    pub(crate) retriever: &'d Retriever<'d>,
}

/// What a run records beside its diagnostics.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Recording {
    Nothing,
    /// The logs that SVRL is written from.
    Logs,
    Coverage,
}

pub(crate) fn validate_model(
    loaded: &mut LoadedModel,
    context: LoadContext<'_>,
    options: &Options,
    wants_logs: bool,
) -> ModelOutcome {
    run(loaded, context, options, if wants_logs { Recording::Logs } else { Recording::Nothing })
}

pub(crate) fn measure_coverage(
    loaded: &mut LoadedModel,
    context: LoadContext<'_>,
    options: &Options,
) -> ModelOutcome {
    run(loaded, context, options, Recording::Coverage)
}

fn run(
    loaded: &mut LoadedModel,
    context: LoadContext<'_>,
    options: &Options,
    recording: Recording,
) -> ModelOutcome {
    let settings = rule_settings(loaded, options);
    with_resolved_model(loaded, context, |resolved, diagnostics| {
        check(resolved, context, &settings, recording, diagnostics)
    })
}

pub(crate) fn rule_settings(loaded: &LoadedModel, options: &Options) -> RuleSettings {
    let chosen = &loaded.model.envelope().settings;
    RuleSettings {
        phase: chosen.phase.as_deref().map(Phase::from).unwrap_or_default(),
        honor_roles: chosen.honor_roles,
        lang: options.lang.clone(),
        params: chosen.params.clone(),
    }
}

/// Compiles the schemas, assesses the instances and resolves the references. Each step borrows from
/// the one before, so the result is lent to `work`, with the diagnostics so far.
pub(crate) fn with_resolved_model<T>(
    loaded: &mut LoadedModel,
    context: LoadContext<'_>,
    work: impl FnOnce(ResolvedModel<'_, '_>, Vec<Diagnostic>) -> T,
) -> T {
    let mut diagnostics = loaded.diagnostics();
    let schemas = Schemas::compile(&loaded.model, context.deadline, &mut diagnostics);
    if schemas.blocking.is_empty() || !loaded.can_rebind() {
        let result = resolve(loaded, &schemas, context, diagnostics, work);
        context.teardown.discard(schemas);
        return result;
    }
    // A broken schema document must block only the instances that need it.
    let broken = schemas.blocking.clone();
    drop(schemas);
    loaded.bind_around(&broken);
    let mut diagnostics = loaded.diagnostics();
    let schemas = Schemas::compile(&loaded.model, context.deadline, &mut diagnostics);
    resolve(loaded, &schemas, context, diagnostics, work)
}

/// Gives a model the bindings that validating it would, without validating it.
pub(crate) fn settle_bindings(loaded: &mut LoadedModel, deadline: Deadline) {
    if loaded.can_rebind() {
        let broken = Schemas::compile(&loaded.model, deadline, &mut Vec::new()).blocking;
        if !broken.is_empty() {
            loaded.bind_around(&broken);
        }
    }
}

fn resolve<T>(
    loaded: &LoadedModel,
    schemas: &Schemas<'_>,
    context: LoadContext<'_>,
    mut diagnostics: Vec<Diagnostic>,
    work: impl FnOnce(ResolvedModel<'_, '_>, Vec<Diagnostic>) -> T,
) -> T {
    let (model, deadline) = (&loaded.model, context.deadline);
    let trees = TemporaryTrees::default();
    let retriever = &Retriever::new(model, context);
    // This must be dropped last, because `deref()` lends it out for as long as nodes live.
    let references;
    let (assessments, mut states, retention) =
        assessments::assess(loaded, schemas, context, &mut diagnostics);
    dtds::check(loaded, schemas, &mut states, &mut diagnostics);
    let (assessments, schema_states, retention) = (&assessments, &states, &retention);
    references = References::resolve(model, assessments, retriever, deadline, &mut diagnostics);
    let references = &references;
    let xpath = &Environment::new(retriever, Some(references), deadline)
        .with_trees(&trees)
        .with_clock(Some(context.now));
    work(
        ResolvedModel {
            loaded,
            model,
            schemas,
            assessments,
            schema_states,
            retention,
            references,
            xpath,
            retriever,
        },
        diagnostics,
    )
}

/// Checks SML's constraints and runs the rules, then writes the report.
fn check(
    resolved: ResolvedModel<'_, '_>,
    context: LoadContext<'_>,
    settings: &RuleSettings,
    recording: Recording,
    mut diagnostics: Vec<Diagnostic>,
) -> ModelOutcome {
    let ResolvedModel { loaded, model, schemas, references, xpath, retriever, .. } = resolved;
    let counting =
        if recording == Recording::Coverage { Counting::Exact } else { Counting::EverFired };
    let rules = Rules::compile(model, schemas, settings, counting, xpath, &mut diagnostics);
    let (violations, findings) = rayon::join(
        || check_sml(resolved, context.deadline),
        || rules.check(resolved, recording == Recording::Logs, context),
    );
    let mut retention = loaded.retention(schemas.uses_sml);
    retention.merge(resolved.retention.clone());
    let mut deferred = if retention.is_empty() {
        unloaded::check_deferred(resolved, context)
    } else {
        Default::default()
    };
    retention.merge(std::mem::take(&mut deferred.retention));
    diagnostics.append(&mut deferred.diagnostics);
    let mut reads = retriever.take_reads();
    diagnostics.extend(rules.unknown_parameters(settings));
    diagnostics.extend(violations);
    diagnostics.extend(dtds::unexpanded_inclusions(loaded, schemas));
    diagnostics.extend(findings.diagnostics);
    diagnostics.append(&mut reads.diagnostics);
    diagnostics.extend(context.resolver.catalog_warnings());
    let accounts = Accounts::new(resolved, &rules, &diagnostics);
    rules::drop_repeated_errors(&mut diagnostics);
    diagnostics.extend(accounts.warnings(resolved));
    diagnostics.extend(insights::lints(resolved, &rules, &diagnostics));
    let coverage = match recording {
        Recording::Coverage => insights::coverage(resolved, &rules, &diagnostics),
        _ => Vec::new(),
    };

    let mut report = ModelReport {
        references: references.resolutions().count(),
        unresolved_references: references.resolutions().filter(|it| it.is_unresolved()).count(),
        ..loaded.report(diagnostics)
    };
    accounts.add_to(&mut report);
    deferred.add_to(&mut report);
    report.unchecked.sort_by(|a, b| a.file.cmp(&b.file));
    if !settings.honor_roles {
        rules::suggest_honor_roles(&mut report.diagnostics);
    }
    let rule_names = rules.names();
    context.teardown.discard(rules);
    ModelOutcome {
        retention,
        idle_definitions: idle_definitions(model),
        report,
        reads,
        logs: findings.logs,
        coverage,
        rule_names,
    }
}

fn idle_definitions(model: &Model) -> Option<Kind> {
    let is_idle = model.package().is_none() && model.with_role(Role::Instance).next().is_none();
    [Kind::Schema, Kind::Rules]
        .into_iter()
        .find(|&kind| is_idle && model.of_kind(kind).next().is_some())
}

/// Checks targets, cycles and keys. The last two take turns, since each builds a large table.
fn check_sml(resolved: ResolvedModel<'_, '_>, deadline: Deadline) -> Vec<Diagnostic> {
    let ResolvedModel { model, assessments, references, .. } = resolved;
    let targets = || sml::targets::check(model, assessments, references);
    let cycles_and_keys = || {
        let cycles = sml::cycles::check(model, assessments, references);
        (cycles, sml::identity::check(assessments, references, deadline))
    };
    let ((cycles, keys), targets) = rayon::join(cycles_and_keys, targets);
    [targets, cycles, keys].into_iter().flatten().collect()
}
