//! `smlif completions`: a script that teaches a shell the commands and flags.

use std::process::ExitCode;

use clap::CommandFactory;

use super::{Cli, print};

/// Write a completion script for a shell
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  smlif completions bash > ~/.local/share/bash-completion/completions/smlif
  smlif completions zsh > ~/.zfunc/_smlif
  smlif completions fish > ~/.config/fish/completions/smlif.fish")]
pub(super) struct Completions {
    /// The shell that will read the script
    shell: clap_complete::Shell,
}

impl Completions {
    pub(super) fn run(self) -> anyhow::Result<ExitCode> {
        // The generator panics if it cannot write, so it never sees the pipe.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "smlif", &mut script);
        print(|out| out.write_all(&script))?;
        Ok(ExitCode::SUCCESS)
    }
}
