//! One line for each diagnostic, in the form that editors and `grep` expect.

use std::io::{self, Write};

use super::{Position, findings, gate_severity, printable};
use crate::diagnostic::{Report, Severity};

pub(crate) fn write(out: &mut dyn Write, report: &Report, errors_only: bool) -> io::Result<()> {
    let is_shown = |diagnostic| !errors_only || gate_severity(diagnostic) == Severity::Error;
    findings(report).filter(|(_, it)| is_shown(it)).try_for_each(|(model, diagnostic)| {
        let (position, severity) = (Position::of(diagnostic, model), gate_severity(diagnostic));
        let (code, message) = (diagnostic.code(), printable(diagnostic.message()));
        writeln!(out, "{position}: {}[{code}] {message}", severity.as_str())
    })
}
