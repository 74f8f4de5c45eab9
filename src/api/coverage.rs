//! Measures the coverage of the models that some paths name.

use std::path::PathBuf;

use rayon::prelude::*;

use super::validate::check_names;
use crate::coverage::ModelCoverage;
use crate::diagnostic::{Diagnostic, Effect};
use crate::load::{Intent, Purpose, Session};
use crate::validate::{ModelOutcome, measure_coverage};
use crate::{Error, Options};

/// Returns the coverage of each model, and the errors that kept checks from running.
pub(crate) fn coverage(
    paths: &[PathBuf],
    options: &Options,
) -> Result<(Vec<ModelCoverage>, Vec<Diagnostic>), Error> {
    let outcomes: Vec<ModelOutcome> = Session::run(options, |session| {
        let measure = |input| {
            session.with_model(input, Intent::Validate, |model, context| {
                measure_coverage(model, context, options)
            })
        };
        Ok(session.inputs(paths, Purpose::Read)?.into_par_iter().map(measure).collect())
    })?;
    check_names(options, outcomes.iter().map(|it| &it.rule_names))?;
    let (mut models, mut obstacles) = (Vec::new(), Vec::new());
    for ModelOutcome { report, coverage, .. } in outcomes {
        models.push(ModelCoverage { source: report.source, checks: coverage });
        obstacles.extend(report.diagnostics);
    }
    obstacles.retain(|it| matches!(it.effect, Effect::Undecided | Effect::Nonconforming));
    Ok((models, obstacles))
}
