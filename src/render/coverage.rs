//! What `smlif coverage` prints: a table, JSON or LCOV.

use std::collections::BTreeMap;
use std::io::{self, Write};

use serde::Serialize;

use super::text::file_name;
use super::{Position, json, printable};
use crate::coverage::{CheckCoverage, CheckKind, ModelCoverage};
use crate::diagnostic::text::count;

const FORMAT_VERSION: u32 = 1;

/// The number of characters of a context or test that the table shows.
const SHOWN_CHARACTERS: usize = 70;

pub(crate) fn write_human(out: &mut dyn Write, models: &[ModelCoverage]) -> io::Result<()> {
    for (index, model) in models.iter().enumerate() {
        writeln!(out, "{}{}", if index == 0 { "" } else { "\n" }, file_name(&model.source))?;
        if model.checks.is_empty() {
            writeln!(out, "The model has no rules, keys or SML constraints.")?;
            continue;
        }
        let width = model.checks.iter().map(|it| it.tried.to_string().len()).fold(6, usize::max);
        writeln!(out, "\n{:>width$}  {:>width$}  CHECK", "TRIED", "FAILED")?;
        for check in &model.checks {
            let indent = match check.kind {
                CheckKind::Rule => "  ",
                CheckKind::Assert | CheckKind::Report => "    ",
                _ => "",
            };
            let CheckCoverage { tried, failed, .. } = check;
            writeln!(
                out,
                "{tried:>width$}  {failed:>width$}  {indent}{}  ({})",
                label(check),
                line(check)
            )?;
        }
        write_untried(out, &model.checks)?;
        writeln!(out, "\n{}", summary(&model.checks))?;
    }
    Ok(())
}

/// An assertion is tried exactly when its rule is, so the list leaves assertions out.
fn write_untried(out: &mut dyn Write, checks: &[CheckCoverage]) -> io::Result<()> {
    let is_listed = |it: &&CheckCoverage| {
        matches!(it.kind, CheckKind::Rule | CheckKind::Key | CheckKind::Constraint)
    };
    let mut untried = checks.iter().filter(|it| it.tried == 0).filter(is_listed).peekable();
    if untried.peek().is_some() {
        writeln!(out, "\nNever tried:")?;
    }
    untried.try_for_each(|check| writeln!(out, "  {}: {}", line(check), label(check)))
}

fn summary(checks: &[CheckCoverage]) -> String {
    use CheckKind::*;
    let groups: [(&str, &[CheckKind]); 5] = [
        ("pattern", &[Pattern]),
        ("rule", &[Rule]),
        ("assertion", &[Assert, Report]),
        ("key", &[Key]),
        ("SML constraint", &[Constraint]),
    ];
    let parts = groups.into_iter().filter_map(|(noun, kinds)| {
        let own = || checks.iter().filter(|it| kinds.contains(&it.kind));
        let tried = own().filter(|it| it.tried > 0).count();
        own().next().map(|_| format!("{tried} of {}", count(own().count(), noun)))
    });
    format!("Tried {}.", parts.collect::<Vec<_>>().join(", "))
}

fn label(check: &CheckCoverage) -> String {
    let mut text = check.text.clone();
    if let Some((cut, _)) = text.char_indices().nth(SHOWN_CHARACTERS) {
        text.replace_range(cut.., "…");
    }
    let id = check.id.as_ref().map(|id| format!(" [{id}]")).unwrap_or_default();
    printable(format!("{}{id} {text}", check.kind.as_str()).trim_end()).into_owned()
}

fn line(check: &CheckCoverage) -> String {
    let location = check.location.in_file();
    format!("{}:{}", file_name(location.file()), location.line())
}

#[derive(Serialize)]
struct JsonCoverageRun<'r> {
    format_version: u32,
    models: Vec<JsonModelCoverage<'r>>,
}

#[derive(Serialize)]
struct JsonModelCoverage<'r> {
    source: &'r str,
    never_tried: usize,
    checks: Vec<JsonCheck<'r>>,
}

#[derive(Serialize)]
struct JsonCheck<'r> {
    kind: &'static str,
    id: Option<&'r str>,
    text: &'r str,
    file: String,
    line: usize,
    column: usize,
    document: Option<&'r str>,
    tried: u64,
    failed: u64,
}

impl<'r> From<&'r CheckCoverage> for JsonCheck<'r> {
    fn from(check: &'r CheckCoverage) -> Self {
        let location = check.location.in_file();
        let Position { file, line, column } = Position::at(&location);
        Self {
            kind: check.kind.as_str(),
            id: check.id.as_deref(),
            text: &check.text,
            file: file.to_owned(),
            line,
            column,
            document: check.location.document(),
            tried: check.tried,
            failed: check.failed,
        }
    }
}

pub(crate) fn write_json(out: &mut dyn Write, models: &[ModelCoverage]) -> io::Result<()> {
    let models = models.iter().map(|model| JsonModelCoverage {
        source: &model.source,
        never_tried: model.checks.iter().filter(|it| it.tried == 0).count(),
        checks: model.checks.iter().map(JsonCheck::from).collect(),
    });
    json::write_pretty(
        out,
        &JsonCoverageRun { format_version: FORMAT_VERSION, models: models.collect() },
    )
}

/// Writes a tracefile with a line record for each line on which a check starts. The uses of one
/// element add up. A line with several checks gets the lowest count, so that an untried one shows.
pub(crate) fn write_lcov(out: &mut dyn Write, models: &[ModelCoverage]) -> io::Result<()> {
    type Lines = BTreeMap<usize, BTreeMap<usize, u64>>;
    let mut files: BTreeMap<String, Lines> = BTreeMap::new();
    for check in models.iter().flat_map(|it| &it.checks) {
        let location = check.location.in_file();
        // `genhtml` must be able to open each file.
        if !location.file().contains("://") {
            let line = files.entry(location.file().to_owned()).or_default().entry(location.line());
            *line.or_default().entry(check.location.span.start).or_default() += check.tried;
        }
    }
    for (file, lines) in files {
        writeln!(out, "TN:\nSF:{}", file_name(&file))?;
        let mut hit = 0;
        for (line, checks) in &lines {
            let tried = checks.values().copied().min().unwrap_or(0);
            hit += usize::from(tried > 0);
            writeln!(out, "DA:{line},{tried}")?;
        }
        writeln!(out, "LF:{}\nLH:{hit}\nend_of_record", lines.len())?;
    }
    Ok(())
}
