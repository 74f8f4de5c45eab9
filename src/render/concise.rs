//! One line a diagnostic, as editors and `grep` like it.

use std::io::{self, Write};

use super::{Position, findings, gate_severity, printable};
use crate::diagnostic::Report;

pub(crate) fn write(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    findings(report).try_for_each(|(model, diagnostic)| {
        let (position, severity) = (Position::of(diagnostic, model), gate_severity(diagnostic));
        let (code, message) = (diagnostic.code(), printable(diagnostic.message()));
        writeln!(out, "{position}: {}[{code}] {message}", severity.as_str())
    })
}
