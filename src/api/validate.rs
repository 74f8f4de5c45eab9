//! Validates the models that some paths name.

use std::collections::BTreeSet;
use std::path::PathBuf;

use rayon::prelude::*;

use crate::diagnostic::text::{nearest, quote};
use crate::diagnostic::{Effect, ModelReport, Report, Verdict, codes};
use crate::load::Purpose;
use crate::load::{Intent, Session};
use crate::model::Kind;
use crate::schematron::{Phase, RuleLog};
use crate::validate::rules::RuleNames;
use crate::validate::{ModelOutcome, validate_model};
use crate::{Error, Options};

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
    let outcomes: Vec<ModelOutcome> = Session::run(options, |session| {
        let validate_input = |input| {
            session.with_model(input, Intent::Validate, |model, context| {
                validate_model(model, context, options, wants_logs)
            })
        };
        Ok(session.inputs(paths, Purpose::Read)?.into_par_iter().map(validate_input).collect())
    })?;
    check_phase(options, &outcomes)?;
    let definitions_only = Vec::from_iter(outcomes.iter().map(|it| it.idle_definitions));
    let (mut models, logs): (Vec<_>, Vec<_>) =
        outcomes.into_iter().map(|it| (it.report, it.logs)).unzip();
    suggest_schemas(&mut models, &definitions_only);
    Ok((Report { models }, logs.into_iter().flatten().collect()))
}

/// Refuses a phase or a parameter that no rule set has. It is most likely misspelt, and the rules
/// would silently run without it.
pub(crate) fn check_phase(options: &Options, outcomes: &[ModelOutcome]) -> Result<(), Error> {
    let mut known = RuleNames::default();
    for outcome in outcomes {
        let Some(own) = &outcome.rule_names else { return Ok(()) };
        known.phases.extend(own.phases.iter().cloned());
        known.parameters.extend(own.parameters.iter().cloned());
    }
    if let Some(name) =
        options.params.iter().map(|(name, _)| name).find(|it| !known.parameters.contains(*it))
    {
        let advice = known.parameter_advice(name);
        return Err(Error::Usage(format!(
            "no rule set has the parameter {}; {advice}",
            quote(name)
        )));
    }
    let Some(Phase::Named(wanted)) = options.phase.as_deref().map(Phase::from) else {
        return Ok(());
    };
    let known: BTreeSet<&str> =
        known.phases.iter().map(String::as_str).chain(["#ALL", "#DEFAULT"]).collect();
    let advice = match nearest(&wanted, known.iter().copied()) {
        _ if known.contains(wanted.as_str()) => return Ok(()),
        Some(near) => format!("did you mean `{near}`?"),
        None => format!("the phases are {}", Vec::from_iter(known).join(", ")),
    };
    Err(Error::Usage(format!("no rule set has the phase {}; {advice}", quote(&wanted))))
}

/// Each folder is a model of its own, so `validate data schemas` leaves the data unchecked. That
/// must not pass, since the schemas were surely meant for it.
fn suggest_schemas(models: &mut [ModelReport], idle_definitions: &[Option<Kind>]) {
    let mut sources = models.iter().zip(idle_definitions);
    let Some((source, kind)) = sources.find_map(|(it, kind)| Some((it.source.clone(), (*kind)?)))
    else {
        return;
    };
    let flag = if kind == Kind::Schema { "--schema" } else { "--rules" };
    for model in models {
        let unchecked =
            model.diagnostics.iter_mut().filter(|it| it.code == codes::interchange::NO_SCHEMA);
        for warning in unchecked {
            warning.effect = Effect::Undecided;
            let advice = quote(&format!("{flag} {source}"));
            warning.help = Some(format!(
                "{} is a model of its own; to check against it, pass it as {advice}",
                quote(&source)
            ));
        }
        model.verdict = Verdict::of(&model.diagnostics);
    }
}
