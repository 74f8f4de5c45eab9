//! `smlif explain`: what a diagnostic code means.

use std::process::ExitCode;

use super::print;
use crate::diagnostic::{CodePattern, Effect, codes};
use crate::explain::{explanation, reference_page};

/// Say what a diagnostic code means, with a failing example and its fix
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  smlif explain              List every code
  smlif explain sml/         List one family
  smlif explain sml/cycle    Explain one code")]
pub(super) struct Explain {
    /// A code, or the start of some
    code: Option<CodePattern>,

    /// Write every explanation as one Markdown page
    #[arg(long, conflicts_with = "code")]
    markdown: bool,
}

impl Explain {
    pub(super) fn run(self) -> anyhow::Result<ExitCode> {
        let chosen = codes::all().filter(|code| match &self.code {
            None => true,
            Some(CodePattern::Warnings) => code.effect == Effect::Warning,
            Some(CodePattern::Prefix(prefix)) => code.name.starts_with(prefix),
            Some(CodePattern::Exact(name)) => code.name == *name,
        });
        let chosen: Vec<_> = chosen.collect();
        let width = chosen.iter().map(|code| code.name.len()).max().unwrap_or(0);
        print(|out| match chosen[..] {
            _ if self.markdown => write!(out, "{}", reference_page()),
            [code] => writeln!(out, "{}: {}\n\n{}", code.name, code.title, explanation(code)),
            _ => chosen
                .iter()
                .try_for_each(|code| writeln!(out, "{:width$}  {}", code.name, code.title)),
        })?;
        Ok(ExitCode::SUCCESS)
    }
}
