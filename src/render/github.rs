//! Workflow commands, which GitHub Actions turns into annotations.

use std::io::{self, Write};

use super::{Position, findings, full_text, gate_severity, printable};
use crate::diagnostic::Report;

pub(crate) fn write(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    findings(report).try_for_each(|(model, diagnostic)| {
        let position = Position::of(diagnostic, model);
        writeln!(
            out,
            "::{} file={},line={},col={},title={}::{}",
            gate_severity(diagnostic).as_str(),
            escape_property(&printable(position.file)),
            position.line,
            position.column,
            escape_property(diagnostic.code()),
            // The job's log shows only the message, so the message repeats the position.
            escape_data(&format!("{position}: {}", full_text(diagnostic))),
        )
    })
}

fn escape_data(text: &str) -> String {
    text.replace('%', "%25").replace('\n', "%0A")
}

fn escape_property(text: &str) -> String {
    escape_data(text).replace(':', "%3A").replace(',', "%2C")
}
