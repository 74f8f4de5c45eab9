//! The one line that ends a run.

use std::io::{self, Write};

use annotate_snippets::renderer::{AnsiColor, Style};

use super::findings;
use crate::diagnostic::text::count;
use crate::diagnostic::{ModelReport, Report, Severity, Verdict};

pub(crate) fn write(out: &mut dyn Write, report: &Report, color: bool) -> io::Result<()> {
    let total = |field: fn(&ModelReport) -> usize| report.models.iter().map(field).sum::<usize>();
    let errors = findings(report).filter(|(_, it)| it.severity() == Severity::Error).count();
    let warnings = total(|model| model.diagnostics.len()) - errors;
    let denied = findings(report).filter(|(_, it)| it.denied).count();
    let not_valid = [Verdict::Nonconforming, Verdict::Invalid, Verdict::Undecided].map(|verdict| {
        let models = report.models.iter().filter(|model| model.verdict == verdict).count();
        (if report.models.len() > 1 { models } else { 0 }, verdict.as_str())
    });
    let mut parts = vec![
        count(report.models.len(), "model") + &of_which(&not_valid),
        count(total(|model| model.documents), "document"),
        count(total(|model| model.references), "reference")
            + &of_which(&[(total(|model| model.unresolved_references), "unresolved")]),
        count(errors, "error"),
        count(warnings, "warning") + &of_which(&[(denied, "denied")]),
    ];
    let skipped = total(|model| model.skipped_files);
    parts.extend((skipped > 0).then(|| count(skipped, "file") + " skipped"));
    let (checked, unchecked) = (total(|it| it.checked_instances), total(|it| it.unchecked.len()));
    parts.extend((checked + unchecked > 0).then(|| match unchecked {
        0 => format!("{} checked", count(checked, "instance")),
        _ => format!("{checked} of {} checked", count(checked + unchecked, "instance")),
    }));
    write_unchecked(out, report)?;
    let failed_anyway =
        if denied > 0 && report.verdict() == Verdict::Valid { ", but denied" } else { "" };
    writeln!(out, "{}{failed_anyway}: {}", verdict(report.verdict(), color), parts.join(", "))
}

/// " (2 invalid, 1 undecided)", without the kinds that have no members.
fn of_which(kinds: &[(usize, &str)]) -> String {
    let present = kinds.iter().filter(|(number, _)| *number > 0);
    match present.map(|(number, kind)| format!("{number} {kind}")).collect::<Vec<_>>().join(", ") {
        list if list.is_empty() => list,
        list => format!(" ({list})"),
    }
}

/// Writes a line for each reason that kept instances from being checked.
fn write_unchecked(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    let mut by_reason = std::collections::BTreeMap::new();
    for instance in report.models.iter().flat_map(|model| &model.unchecked) {
        by_reason.entry(instance.reason).or_insert((instance, 0)).1 += 1;
    }
    for (first, number) in by_reason.into_values() {
        let name = super::printable(first.document().unwrap_or(first.file()));
        let others = if number > 1 { format!(" and {} more", number - 1) } else { String::new() };
        writeln!(out, "not checked: {name}{others}: {}", first.reason())?;
    }
    Ok(())
}

pub(super) fn verdict(verdict: Verdict, color: bool) -> String {
    let hue = match verdict {
        Verdict::Valid => AnsiColor::BrightGreen,
        Verdict::Undecided => AnsiColor::Yellow,
        Verdict::Invalid | Verdict::Nonconforming => AnsiColor::BrightRed,
    };
    let style = if color { hue.on_default().bold() } else { Style::new() };
    format!("{style}{}{style:#}", verdict.as_str())
}
