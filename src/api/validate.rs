//! Validates the models that some paths name.

use std::collections::BTreeSet;
use std::path::PathBuf;

use rayon::prelude::*;

use crate::diagnostic::text::{nearest, quote};
use crate::diagnostic::{Effect, ModelReport, Report, Verdict, codes};
use crate::load::Purpose;
use crate::load::{Intent, Retention, Session};
use crate::model::Kind;
use crate::schematron::{Phase, RuleLog};
use crate::util::Teardown;
use crate::validate::rules::RuleNames;
use crate::validate::{ModelOutcome, validate_model};
use crate::{Error, Options};

/// After this many attempts with a sample of the files, all of them are loaded.
const SAMPLING_ATTEMPTS: usize = 3;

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
    let outcomes =
        Session::run(options, |session| validate_all(session, paths, options, wants_logs))?;
    check_names(options, outcomes.iter().map(|it| &it.rule_names))?;
    let definitions_only = Vec::from_iter(outcomes.iter().map(|it| it.idle_definitions));
    let (mut models, logs): (Vec<_>, Vec<_>) =
        outcomes.into_iter().map(|it| (it.report, it.logs)).unzip();
    suggest_schemas(&mut models, &definitions_only);
    Ok((Report { models }, logs.into_iter().flatten().collect()))
}

/// Starts by streaming all that it can, and tries again while some files turn out to need more.
fn validate_all(
    session: &Session,
    paths: &[PathBuf],
    options: &Options,
    wants_logs: bool,
) -> Result<Vec<ModelOutcome>, Error> {
    let needs_trees = !options.rules.is_empty() || options.xinclude;
    let mut retention = if needs_trees { Retention::total() } else { Retention::default() };
    let mut attempts = 0;
    loop {
        let inputs = session.inputs(paths, Purpose::Validate(&retention))?;
        let is_alone = inputs.len() == 1;
        let validate_input = |input| {
            session.with_model(input, Intent::Validate, |loaded, context| {
                let needed = loaded.retention(false);
                if !needed.is_empty() {
                    return Err(needed);
                }
                let is_last = is_alone && loaded.is_in_memory();
                let teardown = if is_last { options.teardown } else { Teardown::Free };
                let outcome =
                    validate_model(loaded, context.with_teardown(teardown), options, wants_logs);
                if teardown == Teardown::LeaveToSystem {
                    teardown.discard(std::mem::take(loaded));
                }
                Ok(outcome)
            })
        };
        let (mut outcomes, mut needed) = (Vec::new(), Retention::default());
        for result in inputs.into_par_iter().map(validate_input).collect::<Vec<_>>() {
            match result {
                Ok(outcome) if outcome.retention.is_empty() => outcomes.push(outcome),
                Ok(ModelOutcome { retention, .. }) | Err(retention) => needed.merge(retention),
            }
        }
        if needed.is_empty() {
            outcomes.iter_mut().for_each(|it| retention.explain_limits(&mut it.report));
            return Ok(outcomes);
        }
        retention.merge(needed);
        attempts += 1;
        if attempts >= SAMPLING_ATTEMPTS {
            retention.merge(Retention::total());
        }
    }
}

/// Refuses a phase or a parameter that no rule set has. It is most likely misspelt, and the rules
/// would silently run without it.
pub(crate) fn check_names<'n>(
    options: &Options,
    names: impl IntoIterator<Item = &'n Option<RuleNames>>,
) -> Result<(), Error> {
    let mut known = RuleNames::default();
    for own in names {
        let Some(own) = own else { return Ok(()) };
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
