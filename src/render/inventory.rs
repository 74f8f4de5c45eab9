//! What `smlif inspect` prints.

use std::io::{self, Write};

use serde::Serialize;
use unicode_width::UnicodeWidthStr;

use super::text::file_name;
use super::{json, printable};
use crate::diagnostic::text::count;
use crate::inspect::{DocumentRow, Inventory};
use crate::xml::normalize_space;

const FORMAT_VERSION: u32 = 1;

/// A longer cell does not widen its column for every other row.
const WIDEST_COLUMN: usize = 100;

pub(crate) fn write_json(out: &mut dyn Write, models: &[Inventory]) -> io::Result<()> {
    #[derive(Serialize)]
    struct Run<'r> {
        format_version: u32,
        models: &'r [Inventory],
    }
    json::write_pretty(out, &Run { format_version: FORMAT_VERSION, models })
}

pub(crate) fn write_human(out: &mut dyn Write, models: &[Inventory]) -> io::Result<()> {
    for (at, model) in models.iter().enumerate() {
        writeln!(out, "{}{}", if at == 0 { "" } else { "\n" }, file_name(&model.source))?;
        table(out, &heading(model))?;
        let (mut schemas, mut rules) = (Legend::new('S'), Legend::new('R'));
        let mut rows = vec![
            ["ALIAS", "KIND", "ROOT", "SCHEMA", "RULES", "IN", "OUT"].map(str::to_owned).to_vec(),
        ];
        model
            .documents
            .iter()
            .for_each(|document| rows.extend(document_rows(document, &mut schemas, &mut rules)));
        let skipped = model
            .skipped
            .iter()
            .map(|it| vec!["skipped".to_owned(), format!("{}: {}", it.file, it.reason)])
            .collect();
        for section in [rows, [schemas.rows(), rules.rows()].concat(), skipped]
            .iter()
            .filter(|rows| !rows.is_empty())
        {
            writeln!(out)?;
            table(out, section)?;
        }
    }
    Ok(())
}

fn heading(model: &Inventory) -> Vec<Vec<String>> {
    let yes_or_no = |answer| Some(if answer { "yes" } else { "no" }.to_owned());
    let total = |field: fn(&DocumentRow) -> usize| model.documents.iter().map(field).sum::<usize>();
    let references = format!(
        "{} ({} unresolved)",
        count(total(|it| it.references_out), "reference"),
        total(|it| it.unresolved_references)
    );
    let identity = &model.identity;
    let fields = [
        ("name", identity.name.clone()),
        ("version", identity.version.clone()),
        ("display name", identity.display_name.clone()),
        (
            "description",
            identity.description.as_ref().map(|text| normalize_space(text.into()).into_owned()),
        ),
        (
            "dialect",
            Some(model.dialect.map_or("files on disk", |dialect| dialect.title()).to_owned()),
        ),
        ("base URI", model.base_uri.clone()),
        ("contents", Some(format!("{}, {references}", count(model.documents.len(), "document")))),
        ("schema complete", yes_or_no(model.schema_complete)),
        ("referentially conforming", yes_or_no(model.referentially_conforming)),
    ];
    fields.into_iter().filter_map(|(name, value)| Some(vec![name.to_owned(), value?])).collect()
}

/// Returns a row for the document, and one more for each further alias.
fn document_rows(
    document: &DocumentRow,
    schemas: &mut Legend,
    rules: &mut Legend,
) -> Vec<Vec<String>> {
    let listed = |keys: Vec<String>| if keys.is_empty() { "-".to_owned() } else { keys.join(" ") };
    let bound = document.schemas.iter().map(|bound| {
        let roots = if bound.roots.is_empty() {
            "only what is built in".to_owned()
        } else {
            bound.roots.join("\n")
        };
        format!("{roots}\nbecause: {}", bound.reason)
    });
    let bound = bound
        .chain(document.no_schema_reason.map(|reason| format!("no schema\nbecause: {reason}")));
    let unresolved = if document.unresolved_references > 0 {
        format!(" ({} unresolved)", document.unresolved_references)
    } else {
        String::new()
    };
    let first = vec![
        document.name.clone(),
        document.kind.to_owned(),
        document.root.clone().unwrap_or_else(|| "-".to_owned()),
        listed(bound.map(|text| schemas.key(text)).collect()),
        listed(document.rules.iter().map(|name| rules.key(name.clone())).collect()),
        document.references_in.to_string(),
        format!("{}{unresolved}", document.references_out),
    ];
    [first]
        .into_iter()
        .chain(document.aliases.iter().skip(1).map(|alias| vec![format!("  or {alias}")]))
        .collect()
}

/// Short keys for long texts, in order of first use.
struct Legend {
    letter: char,
    numbers: foldhash::HashMap<String, usize>,
}

impl Legend {
    fn new(letter: char) -> Self {
        Self { letter, numbers: foldhash::HashMap::default() }
    }

    fn key(&mut self, text: String) -> String {
        let next = self.numbers.len() + 1;
        format!("{}{}", self.letter, self.numbers.entry(text).or_insert(next))
    }

    fn rows(&self) -> Vec<Vec<String>> {
        let mut entries: Vec<_> = self.numbers.iter().collect();
        entries.sort_unstable_by_key(|&(_, number)| number);
        let lines = entries.into_iter().flat_map(|(text, number)| {
            text.lines().enumerate().map(move |(at, line)| ((at == 0).then_some(number), line))
        });
        lines
            .map(|(number, line)| {
                vec![
                    number.map(|number| format!("{}{number}", self.letter)).unwrap_or_default(),
                    line.to_owned(),
                ]
            })
            .collect()
    }
}

fn table(out: &mut dyn Write, rows: &[Vec<String>]) -> io::Result<()> {
    let mut widths = vec![0; rows.iter().map(Vec::len).max().unwrap_or(0)];
    for (column, width) in rows
        .iter()
        .flat_map(|row| row.iter().enumerate())
        .map(|(at, cell)| (at, printable(cell).width()))
    {
        widths[column] = widths[column].max(if width > WIDEST_COLUMN { 0 } else { width });
    }
    for row in rows {
        let cells = row.iter().map(|cell| printable(cell)).zip(&widths);
        let line: String = cells
            .map(|(cell, width)| {
                format!("  {cell}{}", " ".repeat(width.saturating_sub(cell.width())))
            })
            .collect();
        // A CI system that reads the log takes `::` for a command, even after white space.
        writeln!(
            out,
            "{}",
            line.trim_end().replacen(
                "  ::",
                "  ./::",
                usize::from(line.trim_start().starts_with("::"))
            )
        )?;
    }
    Ok(())
}
