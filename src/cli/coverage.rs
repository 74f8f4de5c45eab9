//! `smlif coverage`.

use std::process::ExitCode;

use clap::ValueEnum;

use super::inputs::{InputArgs, RuleArgs};
use crate::api::coverage::coverage;
use crate::render::coverage::{write_human, write_json, write_lcov};

#[derive(Clone, Copy, ValueEnum)]
enum CoverageFormat {
    /// A table, and a list of what was never tried
    Human,
    /// The counts of each check, for programs
    Json,
    /// A tracefile over the lines of the rules and schemas, for genhtml and coverage services
    Lcov,
}

/// Show on how many nodes each rule, key and constraint was tried, and which never were
#[derive(clap::Args)]
#[command(after_help = "\
An invalid model is measured like a valid one. The exit status is 0, or 2 if some checks could not run.

Examples:
  smlif coverage inventory/
  smlif coverage tests/*.xml --rules invoice.sch --format lcov > lcov.info")]
pub(super) struct Coverage {
    /// How to write the counts
    #[arg(long, value_enum, default_value = "human")]
    format: CoverageFormat,
    #[command(flatten)]
    inputs: InputArgs,
    #[command(flatten)]
    rule_options: RuleArgs,
}

impl Coverage {
    pub(super) fn run(self) -> anyhow::Result<ExitCode> {
        let options = self.rule_options.added_to(self.inputs.options());
        let (models, obstacles) = coverage(&self.inputs.paths, &options)?;
        super::print(|out| match self.format {
            CoverageFormat::Human => write_human(out, &models),
            CoverageFormat::Json => write_json(out, &models),
            CoverageFormat::Lcov => write_lcov(out, &models),
        })?;
        Ok(super::complain(&obstacles))
    }
}
