//! `smlif validate`.

use std::process::ExitCode;

use super::inputs::{Inputs, RuleOptions};
use super::reporting::Reporting;
use crate::validate::validate_with_logs;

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
    #[command(flatten)]
    inputs: Inputs,
    #[command(flatten)]
    rule_options: RuleOptions,
    #[command(flatten)]
    reporting: Reporting,
}

impl Validate {
    pub(super) fn run(self) -> anyhow::Result<ExitCode> {
        let options = self.rule_options.added_to(self.inputs.options());
        let (report, logs) =
            validate_with_logs(&self.inputs.paths, &options, self.reporting.wants_logs())?;
        self.reporting.finish(report, &logs)
    }
}
