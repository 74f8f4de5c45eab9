//! `smlif unpack`.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::ValueHint;

use super::inputs::ResolverArgs;
use super::reporting::{Destination, Reporting};
use crate::diagnostic::text::count;
use crate::formats::manifest::MANIFEST;

/// Turn an SML-IF file into a folder that can be edited and packed again
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  smlif unpack inventory.smlif.xml -o inventory/")]
pub(super) struct Unpack {
    /// The SML-IF file; `-` is standard input
    file: PathBuf,
    /// The folder to write, which must be empty or not exist yet
    #[arg(long, short, value_name = "DIR", value_hint = ValueHint::DirPath)]
    output: PathBuf,
    #[command(flatten)]
    resolver: ResolverArgs,
    #[command(flatten)]
    reporting: Reporting,
}

impl Unpack {
    pub(super) fn run(self) -> anyhow::Result<ExitCode> {
        let unpacked = self.reporting.watch(
            std::slice::from_ref(&self.file),
            self.resolver.options(),
            Destination::Stdout,
            |options| crate::unpack(&self.file, &self.output, options),
        )?;
        let has_news = unpacked.report.verdict() != crate::Verdict::Valid;
        let status = if has_news {
            self.reporting.finish(unpacked.report, &[], Destination::Stdout)?
        } else {
            ExitCode::SUCCESS
        };
        self.reporting.tell(&match unpacked.files {
            Some(files) => format!(
                "unpacked {} and {MANIFEST} into {}",
                count(files, "file"),
                self.output.display()
            ),
            None => "nothing was unpacked".to_owned(),
        });
        Ok(status)
    }
}
