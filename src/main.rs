//! The `smlif` command.

fn main() -> std::process::ExitCode {
    smlif::command_line()
}
