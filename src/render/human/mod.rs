//! The report for people: each diagnostic with its source, related locations and help.

mod excerpt;
mod selection;

use std::io::{self, Write};

use annotate_snippets::{AnnotationKind, Group, Level, Renderer};
use selection::{ShownDiagnostic, ShownDiagnostics};

use super::text::{file_name, without_log_commands};
use super::{gate_severity, printable, summary};
use crate::diagnostic::text::{count, quote};
use crate::diagnostic::{Diagnostic, Location, Report, Severity, Verdict};
use crate::util::uri;

/// The most related locations that are shown for one diagnostic. A long cycle has thousands.
const RELATED_LOCATIONS: usize = 8;

/// In a run of more models than this, the valid ones are not listed.
const LISTED_MODELS: usize = 50;

/// This is wide enough that the renderer never trims an excerpt again.
const WIDTH: usize = 1_000;

#[derive(Clone, Copy, Default)]
pub(crate) struct HumanOptions {
    pub(crate) color: bool,
    /// Whether to show only what fails the run, without a summary.
    pub(crate) quiet: bool,
    /// The user's limit on the number of diagnostics. Zero means no limit.
    pub(crate) max_diagnostics: Option<usize>,
}

pub(crate) fn write(out: &mut dyn Write, report: &Report, options: HumanOptions) -> io::Result<()> {
    let selection = ShownDiagnostics::of(report, options);
    for shown in &selection.shown {
        let mut notes = Vec::new();
        if shown.diagnostic.location().is_none() && report.models.len() > 1 {
            notes.push(format!("in the model {}", quote(&shown.model.source)));
        }
        notes.extend(repeats(shown));
        writeln!(out, "{}\n", render(shown.diagnostic, &notes, options.color))?;
    }
    if selection.left_out > 0 {
        let more = count(selection.left_out, "more diagnostic");
        writeln!(out, "{more} not shown; `--max-diagnostics 0` shows all\n")?;
    }
    if options.quiet {
        return Ok(());
    }
    if report.models.len() > 1 {
        let lists_all = report.models.len() <= LISTED_MODELS;
        for model in report.models.iter().filter(|it| lists_all || it.verdict != Verdict::Valid) {
            let verdict = summary::verdict(model.verdict, options.color);
            writeln!(out, "{}: {verdict}", file_name(&model.source))?;
        }
    }
    summary::write(out, report, options.color)
}

/// Renders a diagnostic that belongs to no report, such as a usage error.
pub(crate) fn diagnostic(diagnostic: &Diagnostic, color: bool) -> String {
    render(diagnostic, &[], color)
}

fn repeats(shown: &ShownDiagnostic<'_>) -> Option<String> {
    let models =
        if shown.models > 1 { format!(", in {} models", shown.models) } else { String::new() };
    let more = count(shown.repeats, "more warning");
    (shown.repeats > 0)
        .then(|| format!("and {more} like this{models}; `--max-diagnostics 0` shows each"))
}

fn render(diagnostic: &Diagnostic, more_notes: &[String], color: bool) -> String {
    let level = match gate_severity(diagnostic) {
        Severity::Error => Level::ERROR,
        Severity::Warning => Level::WARNING,
    };
    let title = level.primary_title(printable(diagnostic.message())).id(diagnostic.code());
    let primary = diagnostic.location().map(|location| (location, AnnotationKind::Primary, ""));
    let related = diagnostic.related().iter().take(RELATED_LOCATIONS);
    let locations = primary
        .into_iter()
        .chain(related.map(|it| (it.location(), AnnotationKind::Context, it.message())));

    let hidden = diagnostic.related().len().saturating_sub(RELATED_LOCATIONS);
    let notes = [
        (hidden > 0).then(|| format!("and {}", count(hidden, "more related location"))),
        diagnostic
            .location()
            .and_then(embedded_document)
            .map(|it| format!("in the document {}", quote(it))),
        diagnostic.denied.then(|| "this warning is denied, so it fails the run".to_owned()),
    ];
    let notes = notes.iter().flatten().chain(more_notes);
    let group = Group::with_title(title)
        .elements(
            locations.flat_map(|(location, kind, label)| excerpt::elements(location, kind, label)),
        )
        .elements(notes.map(|note| Level::NOTE.message(printable(note))))
        .elements(diagnostic.help().map(|help| Level::HELP.message(help_text(help, diagnostic))));
    let renderer = if color { Renderer::styled() } else { Renderer::plain() };
    let text = renderer.term_width(WIDTH).render(&[group]);
    let lines: Vec<_> = text.lines().filter(|line| !excerpt::is_empty_origin(line)).collect();
    without_log_commands(lines.join("\n").into()).into_owned()
}

fn help_text(help: &str, diagnostic: &Diagnostic) -> String {
    match diagnostic.help_has_lines {
        true => Vec::from_iter(help.lines().map(printable)).join("\n"),
        false => printable(help).into_owned(),
    }
}

/// The alias of the document that holds a place, unless it only repeats the name of the file.
fn embedded_document(location: &Location) -> Option<&str> {
    let file = location.file().rsplit(std::path::is_separator).next()?;
    location.document().filter(|alias| uri::unescape(alias).rsplit('/').next() != Some(file))
}
