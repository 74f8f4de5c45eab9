//! The command line, one file a command. Only this module prints or chooses an exit status.

mod catalog;
mod completions;
mod coverage;
mod explain;
mod graph;
mod init;
mod inputs;
mod inspect;
mod man;
mod memory;
mod pack;
mod progress;
mod query;
mod reporting;
mod targets;
mod unpack;
mod validate;
mod watcher;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::diagnostic::{Diagnostic, Verdict};
use crate::io::reason;
use crate::render::{human, printable};

/// The exit status of a usage error, and of a model that is undecided.
const UNDECIDED: u8 = 2;

/// Validates sets of XML documents, and packs them as one SML-IF file.
#[derive(Parser)]
#[command(
    name = "smlif",
    version,
    after_help = "\
Examples:
  smlif validate inventory/
  smlif validate invoice.xml --schema invoice.xsd --rules invoice.sch
  smlif pack inventory/

Exit status: 0 valid; 1 invalid or nonconforming; 2 undecided, or a usage error."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Validate(validate::Validate),
    Init(init::Init),
    Pack(pack::Pack),
    Unpack(unpack::Unpack),
    Inspect(inspect::Inspect),
    Graph(graph::Graph),
    Query(query::Query),
    Coverage(coverage::Coverage),
    Explain(explain::Explain),
    Catalog(catalog::Catalog),
    Completions(completions::Completions),
    Man(man::Man),
}

/// Runs the `smlif` command with the process's arguments, and returns its exit status.
pub fn command_line() -> ExitCode {
    let result = match Cli::parse().command {
        Command::Validate(command) => command.run(),
        Command::Init(command) => guarded(|| command.run()),
        Command::Pack(command) => command.run(),
        Command::Unpack(command) => command.run(),
        Command::Inspect(command) => guarded(|| command.run()),
        Command::Graph(command) => guarded(|| command.run()),
        Command::Query(command) => guarded(|| command.run()),
        Command::Coverage(command) => guarded(|| command.run()),
        Command::Explain(command) => command.run(),
        Command::Catalog(command) => command.run(),
        Command::Completions(command) => command.run(),
        Command::Man(command) => command.run(),
    };
    result.unwrap_or_else(|error| {
        say(&format!("error: {error}"));
        ExitCode::from(UNDECIDED)
    })
}

/// Writes a line to standard error. A failure is ignored, because there is nowhere to report it.
fn say(line: &str) {
    let _ = writeln!(io::stderr(), "{}", printable(line));
}

/// Writes to standard output. It is not an error if the reader closes the pipe, as `head` does.
fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> anyhow::Result<()> {
    let mut out = io::BufWriter::new(io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            anyhow::bail!("could not write the output: {}", reason(&error))
        }
        _ => Ok(()),
    }
}

/// Runs a command that has no report, and prints a diagnostic if memory runs out.
fn guarded<T>(work: impl FnOnce() -> T) -> T {
    memory::guarded(|shortage| _ = complain(&[shortage]), work)
}

/// Prints to standard error the diagnostics that kept a command from showing a whole model.
fn complain(diagnostics: &[Diagnostic]) -> ExitCode {
    let mut shown: Vec<_> =
        diagnostics.iter().map(|diagnostic| human::diagnostic(diagnostic, false)).collect();
    // An error in a query's expression is reported once for each model.
    shown.dedup();
    for text in shown {
        let _ = writeln!(io::stderr(), "{text}");
    }
    ExitCode::from(if Verdict::of(diagnostics) == Verdict::Valid { 0 } else { UNDECIDED })
}
