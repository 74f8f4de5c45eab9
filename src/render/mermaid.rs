//! Writes a model's references as a Mermaid flowchart.

use std::io::{self, Write};

use super::palette::{BORDER, INK, MISSING_FILL, Palette, color_of, label_of};
use super::printable;
use crate::inspect::{EdgeKind, ReferenceGraph};

pub(crate) fn write(out: &mut dyn Write, graphs: &[ReferenceGraph]) -> io::Result<()> {
    writeln!(out, "flowchart LR")?;
    let mut palette = Palette::default();
    for (model, reference_graph) in graphs.iter().enumerate() {
        if graphs.len() > 1 {
            writeln!(out, "  subgraph m{model}[\"{}\"]", escape(&reference_graph.source))?;
        }
        for (at, vertex) in reference_graph.vertices.iter().enumerate() {
            let class = vertex
                .root
                .as_ref()
                .map_or("unresolved".to_owned(), |root| format!("fill{}", palette.number(root)));
            let root = escape(vertex.root.as_deref().unwrap_or("unresolved"));
            writeln!(out, "  m{model}d{at}(\"{}<br>«{root}»\"):::{class}", escape(&vertex.label))?;
        }
        for edge in &reference_graph.edges {
            let arrow = match edge.kind {
                EdgeKind::Plain | EdgeKind::Cycle => "-->",
                EdgeKind::ForbiddenCycle => "==>",
                EdgeKind::Unresolved => "-.->",
            };
            writeln!(
                out,
                "  m{model}d{} {arrow}|\"{}\"| m{model}d{}",
                edge.from,
                escape(&label_of(edge)),
                edge.to
            )?;
        }
        if graphs.len() > 1 {
            writeln!(out, "  end")?;
        }
    }
    for (number, fill) in palette.used().enumerate() {
        writeln!(out, "  classDef fill{number} fill:{fill},stroke:{BORDER},color:{INK}")?;
    }
    let edges = || graphs.iter().flat_map(|reference_graph| &reference_graph.edges).enumerate();
    for kind in [EdgeKind::Cycle, EdgeKind::ForbiddenCycle, EdgeKind::Unresolved] {
        let numbers: Vec<String> = edges()
            .filter(|(_, edge)| edge.kind == kind)
            .map(|(number, _)| number.to_string())
            .collect();
        if kind == EdgeKind::Unresolved && !numbers.is_empty() {
            writeln!(
                out,
                "  classDef unresolved fill:{MISSING_FILL},stroke:{},color:{INK},stroke-dasharray:4",
                color_of(kind)
            )?;
        }
        if !numbers.is_empty() {
            writeln!(out, "  linkStyle {} stroke:{}", numbers.join(","), color_of(kind))?;
        }
    }
    Ok(())
}

/// Mermaid reads HTML, Markdown and directives in a label, so all but plain characters become codes.
fn escape(text: &str) -> String {
    let is_plain = |c: char| c.is_alphanumeric() || !c.is_ascii() || " ./-(),=@'".contains(c);
    printable(text)
        .chars()
        .map(|c| if is_plain(c) { c.to_string() } else { format!("#{};", u32::from(c)) })
        .collect()
}
