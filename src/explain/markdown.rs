//! Writes explanations as indented Markdown, which reads well on a terminal too.

use super::{ExampleFile, ExampleFix, ExamplePiece, Explanation, entry};
use crate::diagnostic::{Code, Effect, codes};

/// Returns the text about one code, without its heading.
pub(crate) fn explanation(code: Code) -> String {
    let mut paragraphs = vec![
        match code.effect {
            Effect::Warning => "A warning.",
            Effect::Undecided => "An error, which leaves the model undecided.",
            Effect::Invalid => "An error, which makes the model invalid.",
            Effect::Nonconforming => "An error, which makes the model nonconforming.",
        }
        .to_owned(),
    ];
    if let Some(entry) = entry(code) {
        paragraphs[0] = wrap(&format!("{} {}", paragraphs[0], entry.meaning));
        paragraphs.extend(entry.clause.iter().map(|clause| wrap(&format!("Clause: {clause}."))));
        paragraphs.extend(entry.fix.iter().flat_map(|fix| example(entry, fix)));
    }
    paragraphs.join("\n\n")
}

/// Returns the text of `docs/diagnostics.md`.
pub(crate) fn reference_page() -> String {
    let mut page = "# Diagnostics\n\nEvery code that smlif reports. `smlif explain CODE` prints \
        the same text, and `smlif explain --markdown` writes this page.\n\n| Code | Meaning |\n|---|---|\n"
        .to_owned();
    for code in codes::all() {
        let anchor = code.name.replace(['/', '.'], "").to_lowercase();
        page += &format!("| [`{}`](#{anchor}) | {} |\n", code.name, code.title);
    }
    for code in codes::all() {
        page += &format!("\n## `{}`\n\n{}\n", code.name, explanation(code));
    }
    page
}

fn example(entry: &Explanation, fix: &ExampleFix) -> Vec<String> {
    let command = |args: &[String]| format!("`smlif validate {}`", args.join(" "));
    let mut paragraphs =
        vec![format!("For example, {} reports it with these files.", command(&entry.args))];
    for (name, file) in &entry.files {
        paragraphs.extend([format!("`{name}`:"), indent(&file.shown())]);
    }
    paragraphs.extend(match fix {
        ExampleFix::Arguments { args } => vec![format!("To fix it, run {}.", command(args))],
        ExampleFix::Rewrite { file, with } => {
            vec![format!("To fix it, write `{file}` like this:"), indent(with)]
        }
        ExampleFix::Edit { file, replace, with } => {
            let text = entry.files.get(file).map(ExampleFile::shown).unwrap_or_default();
            let before = whole_lines(&text, replace);
            match before.replace(replace, with) {
                after if after.trim().is_empty() => {
                    vec![format!("To fix it, remove this from `{file}`:"), indent(before)]
                }
                after => vec![
                    format!("To fix it, replace this in `{file}`:"),
                    indent(before),
                    "with this:".into(),
                    indent(&after),
                ],
            }
        }
    });
    paragraphs
}

/// Returns the lines of `text` from the first that contains `part` to the last that does.
fn whole_lines<'t>(text: &'t str, part: &'t str) -> &'t str {
    let (Some(first), Some(last)) = (text.find(part), text.rfind(part)) else { return part };
    let (start, end) = (text[..first].rfind('\n').map_or(0, |at| at + 1), last + part.len());
    let rest = if part.ends_with('\n') { "" } else { &text[end..] };
    &text[start..end + rest.find('\n').unwrap_or(rest.len())]
}

impl ExampleFile {
    fn shown(&self) -> String {
        let show = |piece: &ExamplePiece| match piece {
            ExamplePiece::Once(text) => text.clone(),
            ExamplePiece::Repeated { repeat, times } => format!("{repeat}…({times} times in all)…"),
        };
        match self {
            Self::Text(text) => text.clone(),
            Self::Pieces(pieces) => pieces.iter().map(show).collect(),
        }
    }
}

fn indent(text: &str) -> String {
    let lines =
        text.trim_matches('\n').lines().map(|line| format!("    {line}").trim_end().to_owned());
    lines.collect::<Vec<_>>().join("\n")
}

fn wrap(text: &str) -> String {
    const WIDTH: usize = 80;
    let mut wrapped = String::new();
    let mut column = 0;
    for word in text.split_whitespace() {
        let width = word.chars().count();
        // At the start of a line, Markdown would read some words as markup.
        if column > 0
            && column + width >= WIDTH
            && word.starts_with(|c: char| c.is_alphabetic() || c == '`')
        {
            wrapped.push('\n');
            column = 0;
        } else if column > 0 {
            wrapped.push(' ');
            column += 1;
        }
        wrapped.push_str(word);
        column += width;
    }
    wrapped
}
