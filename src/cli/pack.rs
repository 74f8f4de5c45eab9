//! `smlif pack`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use super::inputs::{InputArgs, RuleArgs, first_input};
use super::reporting::{Destination, Reporting};
use super::{print, say};
use crate::diagnostic::text::count;
use crate::{Options, PackOptions, Packed};

/// The most skipped files that are named one by one.
const SKIPPED_SHOWN: usize = 20;

/// Write a model, with all that it needs, as one SML-IF file
#[derive(clap::Args)]
#[command(after_help = "\
The model is validated first, and nothing is written unless it is valid.

Examples:
  smlif pack inventory/
  smlif pack invoice.xml --schema invoice.xsd -o invoice.smlif.xml
  smlif pack inventory/ --check")]
pub(super) struct Pack {
    /// Write to this file; `-` is standard output [default: <folder>.smlif.xml]
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Pack the model even if it is not valid
    #[arg(long)]
    no_validate: bool,
    /// Write nothing, and fail unless the file is up to date
    #[arg(long)]
    check: bool,
    #[command(flatten)]
    inputs: InputArgs,
    #[command(flatten)]
    rule_options: RuleArgs,
    #[command(flatten)]
    reporting: Reporting,
}

impl Pack {
    pub(super) fn run(self) -> anyhow::Result<ExitCode> {
        let options = self.rule_options.added_to(self.inputs.options());
        let paths = &self.inputs.paths;
        let output = self.output.unwrap_or_else(|| default_output(first_input(paths, &options)));
        let destination = Some(output).filter(|path| !crate::io::is_standard_output(path));
        anyhow::ensure!(
            destination.is_some() || !self.check,
            "`--check` compares a file, so it cannot go with `-o -`"
        );
        let how =
            PackOptions { destination: destination.clone(), skip_validation: self.no_validate };
        let beside = if destination.is_some() { Destination::Stdout } else { Destination::Stderr };
        let pack = |options: &Options| crate::pack(paths, options, &how);
        let mut packed = self.reporting.watch(paths, options, beside, pack)?;
        let status = match packed.report.take() {
            Some(report) => self.reporting.finish_aside(report, beside)?,
            None => ExitCode::SUCCESS,
        };
        let Some(text) = packed.text.as_ref().filter(|_| status == ExitCode::SUCCESS) else {
            say(if self.no_validate {
                "nothing was packed"
            } else {
                "nothing was packed; `--no-validate` packs a model as it is"
            });
            return Ok(status);
        };
        match destination {
            Some(path) if self.check => return Ok(check(&path, text)),
            Some(path) => {
                packed.save(&path)?;
                tell(&self.reporting, &packed, &path.display().to_string());
            }
            None => {
                print(|out| out.write_all(text.as_bytes()))?;
                tell(&self.reporting, &packed, "standard output");
            }
        }
        Ok(status)
    }
}

/// In the current folder, named after the first input.
fn default_output(input: &Path) -> PathBuf {
    if input.is_dir() {
        return crate::load::package_name(input).into();
    }
    let stem = input
        .file_stem()
        .filter(|&stem| stem != "-")
        .map_or("model".into(), |stem| stem.to_string_lossy());
    format!("{}.smlif.xml", stem.trim_end_matches(".smlif")).into()
}

fn check(path: &Path, text: &str) -> ExitCode {
    let (state, status) = match path.is_file().then(|| std::fs::read(path).ok()).flatten() {
        Some(bytes) if bytes == text.as_bytes() => ("is up to date", ExitCode::SUCCESS),
        Some(_) => ("is out of date; pack it again without `--check`", ExitCode::FAILURE),
        None => ("is missing; pack it without `--check`", ExitCode::FAILURE),
    };
    say(&format!("{} {state}", path.display()));
    status
}

fn tell(reporting: &Reporting, packed: &Packed, destination: &str) {
    for (name, reason) in packed.skipped.iter().take(SKIPPED_SHOWN) {
        reporting.tell(&format!("skipped {name}: {reason}"));
    }
    if let Some(more) = packed.skipped.len().checked_sub(SKIPPED_SHOWN).filter(|&more| more > 0) {
        reporting.tell(&format!("skipped {}", count(more, "more file")));
    }
    let contents: Vec<String> =
        packed.contents.iter().map(|&(number, noun)| count(number, noun)).collect();
    reporting.tell(&format!(
        "packed {} into {destination}",
        if contents.is_empty() { "no documents".to_owned() } else { contents.join(", ") }
    ));
}
