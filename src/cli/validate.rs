//! `smlif validate`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use super::inputs::{InputArgs, RuleArgs};
use super::reporting::{Destination, Reporting};
use crate::Options;
use crate::api::validate_with_logs;
use crate::io::is_standard_output;
use crate::util::Teardown;

/// Check models: schemas, references, cycles, keys and rules
#[derive(clap::Args)]
#[command(after_help = "\
Each SML-IF file is a model, the other files of a folder are one, and so are all loose files together.

Examples:
  smlif validate inventory/
  smlif validate inventory.smlif.xml --format json
  smlif validate invoices/*.xml --schema invoice.xsd --rules invoice.sch
  smlif validate --schema invoice.xsd")]
pub(super) struct Validate {
    /// Write the report to this file, and only a summary to the terminal
    #[arg(long, short, value_name = "FILE", help_heading = "Reporting")]
    output: Option<PathBuf>,
    /// Also check the files under the current folder that the SML references of loose files lead to
    #[arg(long)]
    with_targets: bool,
    #[command(flatten)]
    inputs: InputArgs,
    #[command(flatten)]
    rule_options: RuleArgs,
    #[command(flatten)]
    reporting: Reporting,
}

impl Validate {
    pub(super) fn run(mut self) -> anyhow::Result<ExitCode> {
        if self.with_targets {
            self.inputs.paths = super::targets::with_targets(&self.inputs.paths);
        }
        let (paths, file) =
            (&self.inputs.paths, self.output.as_deref().filter(|&it| !is_standard_output(it)));
        let options = Options {
            output: file.map(Path::to_owned),
            teardown: Teardown::LeaveToSystem,
            ..self.rule_options.added_to(self.inputs.options())
        };
        let (wants_logs, to) =
            (self.reporting.wants_logs(), file.map_or(Destination::Stdout, Destination::File));
        let (report, logs) = self
            .reporting
            .watch(paths, options, to, |options| validate_with_logs(paths, options, wants_logs))?;
        self.reporting.finish(report, &logs, to)
    }
}
