//! The pipeline: compose the schemas, assess the instances, resolve the references, then check
//! targets, cycles, keys and rules.

use std::collections::BTreeSet;
use std::path::PathBuf;

use rayon::prelude::*;

use crate::diagnostic::text::{nearest, quote};
use crate::diagnostic::{Diagnostic, ModelReport, Report};
use crate::load::Session;
use crate::model::{Intent, Model, Parser, Reads, Retriever};
use crate::schematron::{Phase, RuleLog, RuleSettings};
use crate::sml::rules::Rules;
use crate::sml::{self, Assessments, References, Schemas};
use crate::xpath::Environment;
use crate::{Error, Options, interchange};

/// Validates the models at some paths: SML-IF files, folders, loose files, or `-` for standard input.
///
/// ```
/// let report = smlif::validate(&["fixtures/inventory".into()], &smlif::Options::default())?;
/// assert_eq!(report.verdict(), smlif::Verdict::Valid);
/// # Ok::<(), smlif::Error>(())
/// ```
pub fn validate(paths: &[PathBuf], options: &Options) -> Result<Report, Error> {
    Ok(validate_with_logs(paths, options, false)?.0)
}

/// The logs are what SVRL is written from.
pub(crate) fn validate_with_logs(
    paths: &[PathBuf],
    options: &Options,
    wants_logs: bool,
) -> Result<(Report, Vec<RuleLog>), Error> {
    let judgements: Vec<Judgement> = Session::run(options, |session| {
        let judge = |input| {
            session.with_model(input, Intent::Validate, |model, parser| {
                judge(model, parser, options, wants_logs)
            })
        };
        Ok(session.inputs(paths, None)?.into_par_iter().map(judge).collect())
    })?;
    check_phase(options, &judgements)?;
    let (models, logs): (_, Vec<_>) = judgements.into_iter().map(|it| (it.report, it.logs)).unzip();
    Ok((Report { models }, logs.into_iter().flatten().collect()))
}

/// A model whose references are resolved.
pub(crate) struct Resolved<'r, 'd> {
    pub(crate) model: &'d Model,
    pub(crate) schemas: &'d Schemas<'d>,
    pub(crate) assessments: &'r Assessments<'d>,
    pub(crate) references: &'d References<'d>,
    /// It has `deref()`.
    pub(crate) xpath: &'r Environment<'d>,
    pub(crate) retriever: &'d Retriever<'d>,
}

/// The first half of the pipeline. `then` gets what was wrong so far.
pub(crate) fn resolve<T>(
    model: &Model,
    parser: Parser<'_>,
    then: impl FnOnce(Resolved<'_, '_>, Vec<Diagnostic>) -> T,
) -> T {
    let (deadline, mut faults) = (parser.deadline, model.faults());
    let retriever = &Retriever::new(model, parser);
    // Declared first so that it is dropped last: `deref()` lends it out for as long as nodes live.
    #[expect(clippy::needless_late_init)]
    let references;
    let schemas = &Schemas::compose(model, deadline, &mut faults);
    let assessments = &Assessments::assess(model, schemas, deadline, parser.progress, &mut faults);
    let for_pointers = Environment::new(retriever, None, deadline);
    references = References::resolve(model, assessments, &for_pointers, &mut faults);
    drop(for_pointers);
    let (references, xpath) =
        (&references, &Environment::new(retriever, Some(&references), deadline));
    let resolved = Resolved { model, schemas, assessments, references, xpath, retriever };
    then(resolved, faults)
}

pub(crate) struct Judgement {
    pub(crate) report: ModelReport,
    pub(crate) reads: Reads,
    logs: Vec<RuleLog>,
    /// `None` if some rules were too broken to tell theirs.
    phases: Option<BTreeSet<String>>,
}

pub(crate) fn judge(
    model: &Model,
    parser: Parser<'_>,
    options: &Options,
    wants_logs: bool,
) -> Judgement {
    let phase = options.phase.as_deref().map(Phase::from).unwrap_or_default();
    let settings =
        RuleSettings { phase, honor_roles: options.honor_roles, lang: options.lang.clone() };
    resolve(model, parser, |resolved, mut faults| {
        let Resolved { model, schemas, assessments, references, xpath, retriever } = resolved;
        let rules = Rules::compile(model, schemas, &settings, xpath, &mut faults);
        let ((cycles, keys), (targets, findings)) = rayon::join(
            || {
                let cycles = || sml::cycles::check(model, assessments, references);
                rayon::join(cycles, || {
                    sml::identity::check(assessments, references, parser.deadline)
                })
            },
            || {
                let targets = sml::targets::check(model, assessments, references);
                (targets, rules.check(model, assessments, xpath, wants_logs, parser.progress))
            },
        );
        let mut reads = retriever.take_reads();
        faults.extend([targets, cycles, keys, findings.diagnostics].into_iter().flatten());
        faults.append(&mut reads.notes);
        faults.extend(parser.access.catalog_warnings());
        faults.extend(schemas.composition.warnings());
        faults.extend(schemas.composition.unchecked().filter_map(interchange::unknown_dialect));

        let report = ModelReport {
            references: references.all().count(),
            unresolved_references: references.all().filter(|it| it.is_unresolved()).count(),
            ..model.report(faults)
        };
        let phases = rules.is_whole.then(|| rules.phases().map(str::to_owned).collect());
        Judgement { report, reads, logs: findings.logs, phases }
    })
}

/// A phase that no rules have is most likely misspelt, and would silently run them all.
pub(crate) fn check_phase(options: &Options, judgements: &[Judgement]) -> Result<(), Error> {
    let Some(Phase::Named(wanted)) = options.phase.as_deref().map(Phase::from) else {
        return Ok(());
    };
    let Some(known) = judgements.iter().map(|it| it.phases.as_ref()).collect::<Option<Vec<_>>>()
    else {
        return Ok(());
    };
    let known: BTreeSet<&str> =
        known.into_iter().flatten().map(String::as_str).chain(["#ALL", "#DEFAULT"]).collect();
    let advice = match nearest(&wanted, known.iter().copied()) {
        _ if known.contains(wanted.as_str()) => return Ok(()),
        Some(near) => format!("did you mean `{near}`?"),
        None => format!("the phases are {}", Vec::from_iter(known).join(", ")),
    };
    Err(Error::Usage(format!("no rule set has the phase {}; {advice}", quote(&wanted))))
}
