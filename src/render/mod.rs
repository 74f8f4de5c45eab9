//! A [`Report`](crate::Report) in each output format, one file a format.

pub(crate) mod answers;
pub(crate) mod concise;
pub(crate) mod coverage;
pub(crate) mod dot;
pub(crate) mod github;
pub(crate) mod graph_json;
pub(crate) mod human;
pub(crate) mod inventory;
pub(crate) mod json;
pub(crate) mod junit;
pub(crate) mod mermaid;
mod palette;
pub(crate) mod sarif;
pub(crate) mod summary;
pub(crate) mod svrl;
#[cfg(test)]
mod tests;
mod text;

pub(crate) use text::printable;

use crate::diagnostic::{Diagnostic, Location, ModelReport, Report, Severity};

/// A location as the one-line formats show it.
struct Position<'r> {
    file: &'r str,
    line: usize,
    column: usize,
}

impl<'r> Position<'r> {
    fn at(location: &'r Location) -> Self {
        Self { file: location.file(), line: location.line(), column: location.column() }
    }

    /// A diagnostic about a whole model is shown at the start of the model's file or folder.
    fn of(diagnostic: &'r Diagnostic, model: &'r ModelReport) -> Self {
        diagnostic
            .location()
            .map_or(Self { file: &model.first_input, line: 1, column: 1 }, Self::at)
    }
}

impl std::fmt::Display for Position<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}:{}:{}", text::file_name(self.file), self.line, self.column)
    }
}

fn findings(report: &Report) -> impl Iterator<Item = (&ModelReport, &Diagnostic)> {
    report.models.iter().flat_map(|model| model.diagnostics.iter().map(move |it| (model, it)))
}

/// Returns the severity that a CI gate acts on, for which a denied warning is an error.
pub(crate) fn gate_severity(diagnostic: &Diagnostic) -> Severity {
    if diagnostic.denied { Severity::Error } else { diagnostic.severity() }
}

/// Returns the message, followed by a line for each related location and one for the help.
fn full_text(diagnostic: &Diagnostic) -> String {
    let related = diagnostic.related().iter().map(|related| {
        format!("\n{}: {}", Position::at(related.location()), printable(related.message()))
    });
    let help = diagnostic.help().map(|help| format!("\nhelp: {}", printable(help)));
    std::iter::once(printable(diagnostic.message()).into_owned())
        .chain(related)
        .chain(help)
        .collect()
}
