//! The flags that say how a report is written, and the exit status that it gives.

use std::process::ExitCode;

use clap::{Args, ValueEnum};

use crate::render::{human, json, svrl};
use crate::schematron::Log;
use crate::{Report, Verdict};

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Format {
    Human,
    Json,
    Svrl,
}

#[derive(Args)]
#[command(next_help_heading = "Reporting")]
pub(super) struct Reporting {
    /// How to write the report
    #[arg(long, value_enum, default_value = "human")]
    format: Format,
}

impl Reporting {
    pub(super) fn wants_logs(&self) -> bool {
        self.format == Format::Svrl
    }

    pub(super) fn finish(&self, report: Report, logs: &[Log]) -> anyhow::Result<ExitCode> {
        super::print(|out| match self.format {
            Format::Human => human::write(
                out,
                &report,
                human::Options { color: false, quiet: false, max_diagnostics: Some(100) },
            ),
            Format::Json => json::write(out, &report),
            Format::Svrl => svrl::write(out, &report, logs),
        })?;
        let status = |verdict| match verdict {
            Verdict::Valid => 0,
            Verdict::Undecided => super::UNDECIDED,
            Verdict::Invalid | Verdict::Nonconforming => 1,
        };
        Ok(ExitCode::from(
            report.models.iter().map(|model| status(model.verdict)).max().unwrap_or(0),
        ))
    }
}
