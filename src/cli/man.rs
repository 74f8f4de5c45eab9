//! `smlif man`: one manual page for all the commands, made from their help.

use std::io::{self, Write};
use std::process::ExitCode;

use clap::CommandFactory;

use super::{Cli, print};

/// Write the manual page
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  smlif man | man -l -
  smlif man > ~/.local/share/man/man1/smlif.1")]
pub(super) struct Man {}

impl Man {
    pub(super) fn run(self) -> anyhow::Result<ExitCode> {
        let mut smlif = Cli::command().disable_help_subcommand(true);
        smlif.build();
        print(|out| {
            let page = clap_mangen::Man::new(smlif.clone());
            page.render_title(out)?;
            page.render_name_section(out)?;
            page.render_synopsis_section(out)?;
            let mut overview = Vec::new();
            page.render_extra_section(&mut overview)?;
            write!(
                out,
                "{}",
                String::from_utf8_lossy(&overview).replace(".SH EXTRA", ".SH DESCRIPTION")
            )?;
            smlif.get_subcommands().try_for_each(|command| section(out, command))
        })?;
        Ok(ExitCode::SUCCESS)
    }
}

/// Writes a command's own page as a subsection.
fn section(out: &mut dyn Write, command: &clap::Command) -> io::Result<()> {
    if command.has_subcommands() {
        return command.get_subcommands().try_for_each(|command| section(out, command));
    }
    let (page, mut text) = (clap_mangen::Man::new(command.clone()), Vec::new());
    page.render_description_section(&mut text)?;
    page.render_synopsis_section(&mut text)?;
    page.render_options_section(&mut text)?;
    if command.get_after_help().is_some() {
        page.render_extra_section(&mut text)?;
    }
    let text = String::from_utf8_lossy(&text)
        .replace(".SH DESCRIPTION\n", "")
        .replace(".SH EXTRA", ".SH USE");
    let name = command.get_bin_name().unwrap_or(command.get_name()).to_uppercase();
    write!(out, ".SH \"{name}\"\n{}", text.replace("\n.SH ", "\n.SS "))
}
