//! The flags that choose how a report is written, and the exit status of a report.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{Args, ColorChoice, ValueEnum};

use super::inputs::first_input;
use super::{UNDECIDED, memory, print, progress, say};
use crate::diagnostic::{CodePattern, Policy};
use crate::render::svrl::SvrlDialect;
use crate::render::{concise, github, human, json, junit, sarif, summary, svrl};
use crate::schematron::RuleLog;
use crate::util::Teardown;
use crate::{Error, ModelReport, Options, Report, Verdict};

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum ReportFormat {
    /// Each diagnostic with its source and help
    Human,
    /// One line each: `file:line:column: severity[code] message`
    Concise,
    /// Verdicts, counts and diagnostics, for programs
    Json,
    /// SARIF 2.1.0, for code scanning
    Sarif,
    /// JUnit XML, for CI test panels
    Junit,
    /// Annotations for GitHub Actions
    Github,
    /// Schematron's own report language, with files, lines and codes added
    Svrl,
    /// The same, with only what ISO's grammar allows
    SvrlIso,
}

#[derive(Clone, Copy)]
pub(super) enum Destination<'p> {
    Stdout,
    /// This is used when standard output carries something else.
    Stderr,
    File(&'p Path),
}

#[derive(Args)]
#[command(next_help_heading = "Reporting")]
pub(super) struct Reporting {
    /// How to write the report
    #[arg(long, value_enum, default_value = "human")]
    format: ReportFormat,
    /// Fail on a warning: a code, a prefix such as `sml/`, or `warnings` for all
    #[arg(long, value_name = "CODE", value_delimiter = ',')]
    deny: Vec<CodePattern>,
    /// Silence a warning: a code, a prefix, or `warnings`
    #[arg(long, value_name = "CODE", value_delimiter = ',')]
    allow: Vec<CodePattern>,
    /// Show people only what fails the run: no warnings, summary or progress
    #[arg(long, short)]
    quiet: bool,
    /// Show at most this many in the human format; 0 shows all [default: 100]
    #[arg(long, value_name = "N")]
    max_diagnostics: Option<usize>,
    /// When to use colour; `auto` honours NO_COLOR
    #[arg(long, value_name = "WHEN", default_value = "auto")]
    color: ColorChoice,
}

impl Reporting {
    pub(super) fn wants_logs(&self) -> bool {
        matches!(self.format, ReportFormat::Svrl | ReportFormat::SvrlIso)
    }

    /// Writes the report, and returns the exit status.
    pub(super) fn finish(
        &self,
        mut report: Report,
        logs: &[RuleLog],
        to: Destination<'_>,
    ) -> anyhow::Result<ExitCode> {
        let status = self.apply_policy(&mut report);
        self.send(&report, logs, to)?;
        Teardown::LeaveToSystem.discard(report);
        Ok(status)
    }

    /// Like [`Self::finish`], for a command whose main output is not the report. The human format
    /// is written only if there are diagnostics.
    pub(super) fn finish_aside(
        &self,
        mut report: Report,
        to: Destination<'_>,
    ) -> anyhow::Result<ExitCode> {
        let status = self.apply_policy(&mut report);
        if self.format != ReportFormat::Human
            || report.models.iter().any(|it| !it.diagnostics.is_empty())
        {
            self.send(&report, &[], to)?;
        }
        Ok(status)
    }

    /// Writes a line to standard error, unless `--quiet` is set.
    pub(super) fn tell(&self, line: &str) {
        if !self.quiet {
            say(line);
        }
    }

    /// Runs the work that produces the report, under a progress bar. If memory runs out, a report
    /// with just that diagnostic is written, under the name of the first input.
    pub(super) fn watch<T>(
        &self,
        paths: &[PathBuf],
        options: Options,
        to: Destination<'_>,
        work: impl FnOnce(&Options) -> T,
    ) -> T {
        let source = first_input(paths, &options).to_string_lossy().into_owned();
        let on_exhausted = |shortage| {
            let report = Report { models: vec![ModelReport::new(source, vec![shortage])] };
            // The run has not got far enough to know that an existing file is none of its inputs.
            let may_be_input = matches!(to, Destination::File(path) if path.is_file());
            let _ = self.send(&report, &[], if may_be_input { Destination::Stdout } else { to });
        };
        memory::guarded(on_exhausted, || progress::showing(!self.quiet, options, work))
    }

    /// Drops the allowed warnings, marks the denied ones, and returns the exit status.
    fn apply_policy(&self, report: &mut Report) -> ExitCode {
        let policy = Policy { deny: self.deny.clone(), allow: self.allow.clone() };
        report.models.iter_mut().for_each(|model| policy.apply(model));
        report.models.iter().map(status).max().unwrap_or(0).into()
    }

    fn send(&self, report: &Report, logs: &[RuleLog], to: Destination<'_>) -> anyhow::Result<()> {
        let stdout_color = self.has_color(io::stdout());
        match to {
            Destination::Stdout => {
                print(|out| self.write(out, report, logs, stdout_color))?;
                // People read these two in a log, while tools expect each line to be a diagnostic.
                if !self.quiet
                    && matches!(self.format, ReportFormat::Concise | ReportFormat::Github)
                {
                    let _ = summary::write(&mut io::stderr(), report, self.has_color(io::stderr()));
                }
            }
            Destination::Stderr => {
                let mut out = BufWriter::new(io::stderr());
                let _ = self.write(&mut out, report, logs, self.has_color(io::stderr()));
            }
            Destination::File(path) => {
                let color = self.color == ColorChoice::Always;
                let saved = crate::io::write_file(path, |out| self.write(out, report, logs, color));
                saved.map_err(|cause| Error::Write { path: path.to_owned(), cause })?;
                if !self.quiet {
                    print(|out| summary::write(out, report, stdout_color))?;
                }
            }
        }
        Ok(())
    }

    fn write(
        &self,
        out: &mut dyn Write,
        report: &Report,
        logs: &[RuleLog],
        color: bool,
    ) -> io::Result<()> {
        let (quiet, max_diagnostics) = (self.quiet, self.max_diagnostics);
        match self.format {
            ReportFormat::Human => {
                human::write(out, report, human::HumanOptions { color, quiet, max_diagnostics })
            }
            ReportFormat::Concise => concise::write(out, report, quiet),
            ReportFormat::Json => json::write(out, report),
            ReportFormat::Sarif => {
                sarif::truncation_notice(report).iter().for_each(|notice| say(notice));
                sarif::write(out, report)
            }
            ReportFormat::Junit => junit::write(out, report),
            ReportFormat::Github => github::write(out, report),
            ReportFormat::Svrl => svrl::write(out, report, logs, SvrlDialect::Extended),
            ReportFormat::SvrlIso => svrl::write(out, report, logs, SvrlDialect::Iso),
        }
    }

    fn has_color(&self, stream: impl anstream::stream::RawStream) -> bool {
        match self.color {
            ColorChoice::Always => true,
            ColorChoice::Never => false,
            ColorChoice::Auto => {
                anstream::AutoStream::auto(stream).current_choice()
                    == anstream::ColorChoice::AlwaysAnsi
            }
        }
    }
}

fn status(model: &ModelReport) -> u8 {
    match model.verdict {
        Verdict::Valid => model.diagnostics.iter().any(|it| it.denied).into(),
        Verdict::Invalid | Verdict::Nonconforming => 1,
        Verdict::Undecided => UNDECIDED,
    }
}
