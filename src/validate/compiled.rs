//! Schemas and rules that are compiled once, and then check documents one at a time.

use std::sync::Mutex;

use super::accounts::CheckState;
use super::assessments::with_advice;
use super::composition::PlanReason;
use super::rules::{self, RuleNames, Rules};
use super::stream::{self, StreamSource, StreamedInstance};
use super::{CompiledSchema, Schemas, dtds};
use crate::diagnostic::{
    Diagnostic, Effect, ModelReport, UncheckedInstance, UncheckedReason, codes,
};
use crate::formats::package::is_package;
use crate::load::{LoadContext, LoadedModel, Retriever, Standalone};
use crate::model::{Member, SML};
use crate::schematron::{Counting, RuleSettings};
use crate::sml::{Assessment, DEREF};
use crate::util::Deadline;
use crate::util::sync::lock;
use crate::xml::{BatchOptions, Document};
use crate::xpath::{Environment, TemporaryTrees};

pub(crate) struct CompiledDefinitions<'d> {
    loaded: &'d LoadedModel,
    schemas: Schemas<'d>,
    rules: Rules<'d>,
    honors_roles: bool,
    uses_sml: bool,
}

/// The document uses SML, whose checks work on a whole model.
pub(crate) struct NeedsModel;

pub(crate) struct StreamOutcome {
    pub(crate) report: ModelReport,
    /// Whether the tree may decide what the stream left undecided.
    pub(crate) prefers_tree: bool,
}

/// What the batches of a stream show that XML Schema does not look at.
#[derive(Default)]
struct StreamObservations {
    uses_sml: bool,
    package_error: Option<Diagnostic>,
    /// The warning for the first `xi:include` that is not expanded.
    inclusion: Option<Diagnostic>,
}

impl<'d> CompiledDefinitions<'d> {
    /// `loaded` holds the definitions and no instance.
    pub(crate) fn compile(
        loaded: &'d LoadedModel,
        settings: &RuleSettings,
        deadline: Deadline,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Self {
        let model = &loaded.model;
        let schemas = Schemas::compile(model, deadline, diagnostics);
        let environment = Environment::new(loaded, None, deadline);
        let rules = Rules::compile(
            model,
            &schemas,
            settings,
            Counting::EverFired,
            &environment,
            diagnostics,
        );
        diagnostics.extend(loaded.dtds.iter().flatten().flat_map(|dtd| dtd.errors()).cloned());
        let uses_sml = model.members().iter().filter_map(Member::document).any(uses_sml);
        Self { loaded, schemas, rules, honors_roles: settings.honor_roles, uses_sml }
    }

    pub(crate) fn rule_names(&self) -> Option<RuleNames> {
        self.rules.names()
    }

    pub(crate) fn uses_sml(&self) -> bool {
        self.uses_sml
    }

    fn schema(&self) -> Option<&CompiledSchema<'d>> {
        let mut plans = self.schemas.composition.plans.iter().zip(&self.schemas.all);
        plans.find(|(plan, _)| plan.reason == PlanReason::DefaultSchema).map(|(_, it)| it)
    }

    /// Whether there is nothing to check but XML Schema, which needs no tree.
    pub(crate) fn can_stream(&self) -> bool {
        let needs_tree = self.uses_sml
            || self.rules.all().next().is_some()
            || !self.loaded.dtds.is_empty()
            || self.loaded.model.envelope().settings.xinclude;
        !needs_tree && self.schema().is_some()
    }

    pub(crate) fn check_bytes(
        &self,
        source: &Standalone,
        bytes: Vec<u8>,
        context: LoadContext<'_>,
    ) -> Result<ModelReport, NeedsModel> {
        let mut diagnostics = Vec::new();
        let state = match source.parse(bytes, self.loaded, context, &mut diagnostics) {
            None => CheckState::Unchecked(UncheckedReason::Unreadable),
            Some(document) if is_package(document.root_element().name()) => {
                diagnostics.push(package_error(&document));
                CheckState::Unchecked(UncheckedReason::NothingApplies)
            }
            Some(document) if uses_sml(&document) => return Err(NeedsModel),
            Some(document) => {
                diagnostics.extend(self.check_document(source, document, context));
                CheckState::after(&diagnostics)
            }
        };
        Ok(self.report(source, state, diagnostics))
    }

    fn check_document(
        &self,
        source: &Standalone,
        document: Document,
        context: LoadContext<'_>,
    ) -> Vec<Diagnostic> {
        let (trees, mut diagnostics) = (TemporaryTrees::default(), Vec::new());
        let retriever = Retriever::new(&self.loaded.model, context);
        let document = retriever.add_extra(document, source.origin());
        let assessment = self.schema().map(|compiled| {
            let (psvi, report) = compiled.schema.assess_fully(document, context.deadline);
            diagnostics.extend(with_advice(report));
            Assessment { psvi, constraints: &compiled.constraints }
        });
        let against_dtds = dtds::check_instance(self.loaded, document, assessment.is_some());
        diagnostics.extend(against_dtds.into_iter().flat_map(|(_, errors)| errors));
        let schemas = self.schema().map(|it| &it.schema);
        diagnostics.extend(dtds::unexpanded_inclusion(self.loaded, document, schemas));
        let environment = Environment::new(&retriever, None, context.deadline)
            .with_trees(&trees)
            .with_clock(Some(context.now));
        diagnostics.extend(self.rules.check_one(document, assessment.as_slice(), &environment));
        diagnostics.extend(retriever.take_reads().diagnostics);
        diagnostics
    }

    /// The caller has asked [`Self::can_stream`].
    pub(crate) fn check_stream(
        &self,
        source: &Standalone,
        input: StreamSource<'_>,
        context: LoadContext<'_>,
    ) -> Result<StreamOutcome, NeedsModel> {
        let (origin, observations) = (source.origin(), Mutex::default());
        let uri = origin.uri();
        let entities = context.shared_entities(&uri, origin.trust);
        let observe = |batch: &Document| self.observe(batch, &observations);
        let options = BatchOptions {
            entities: Some(&entities),
            observe: Some(&observe),
            ..BatchOptions::default()
        };
        let instance =
            StreamedInstance { name: source.name().clone(), alias: None, source: input, options };
        let schema = &self.schema().ok_or(NeedsModel)?.schema;
        let mut diagnostics = with_advice(stream::assess(schema, instance, context.deadline));
        let observations = std::mem::take(&mut *lock(&observations));
        if let Some(error) = observations.package_error {
            let state = CheckState::Unchecked(UncheckedReason::NothingApplies);
            let report = self.report(source, state, vec![error]);
            return Ok(StreamOutcome { report, prefers_tree: false });
        }
        if observations.uses_sml {
            return Err(NeedsModel);
        }
        diagnostics.extend(observations.inclusion);
        Ok(StreamOutcome {
            prefers_tree: stream::may_need_tree(&diagnostics),
            report: self.report(source, CheckState::after(&diagnostics), diagnostics),
        })
    }

    /// Batches come in any order, and on any thread.
    fn observe(&self, batch: &Document, observations: &Mutex<StreamObservations>) {
        let schema = self.schema().map(|it| &it.schema);
        let inclusion = dtds::unexpanded_inclusion(self.loaded, batch, schema);
        let position = |it: &Diagnostic| it.location().map(|at| (at.line(), at.column()));
        let seen = &mut *lock(observations);
        seen.uses_sml |= uses_sml(batch);
        seen.inclusion = seen.inclusion.take().into_iter().chain(inclusion).min_by_key(position);
        if is_package(batch.root_element().name()) {
            seen.package_error.get_or_insert_with(|| package_error(batch));
        }
    }

    /// Returns the report for a document that could not be read to its end.
    pub(crate) fn failure(&self, source: &Standalone, error: Diagnostic) -> ModelReport {
        self.report(source, CheckState::Unchecked(UncheckedReason::Unreadable), vec![error])
    }

    fn report(
        &self,
        source: &Standalone,
        state: CheckState,
        diagnostics: Vec<Diagnostic>,
    ) -> ModelReport {
        let file = source.name().to_string();
        let mut report =
            ModelReport { documents: 1, ..ModelReport::new(file.clone(), diagnostics) };
        match state {
            CheckState::Unchecked(reason) => {
                report.unchecked.push(UncheckedInstance { file, document: None, reason })
            }
            CheckState::Checked | CheckState::NoCheck => report.checked_instances = 1,
        }
        // A caller may keep many reports, and they must not keep their documents.
        report.diagnostics.iter_mut().for_each(Diagnostic::detach);
        if !self.honors_roles {
            rules::suggest_honor_roles(&mut report.diagnostics);
        }
        report
    }
}

fn uses_sml(document: &Document) -> bool {
    let has_deref = |namespace| DEREF.iter().any(|name| name.namespace() == namespace);
    SML.may_be_in(document) || document.namespaces_of_file().any(has_deref)
}

fn package_error(document: &Document) -> Diagnostic {
    let message = "this is an SML-IF package, and a `Validator` checks single documents";
    Diagnostic::new(codes::interchange::STRUCTURE, message)
        .with_effect(Effect::Undecided)
        .at(document.root_element().location())
        .with_help("pass it to `smlif::validate`")
}
