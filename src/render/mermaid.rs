//! A model's references as a Mermaid flowchart.

use std::io::{self, Write};

use super::palette::{BORDER, INK, MISSING_FILL, Palette, color_of, label_of};
use super::printable;
use crate::inspect::{Mark, Network};

pub(crate) fn write(out: &mut dyn Write, networks: &[Network]) -> io::Result<()> {
    writeln!(out, "flowchart LR")?;
    let mut palette = Palette::default();
    for (model, network) in networks.iter().enumerate() {
        if networks.len() > 1 {
            writeln!(out, "  subgraph m{model}[\"{}\"]", escape(&network.source))?;
        }
        for (at, vertex) in network.vertices.iter().enumerate() {
            let class = vertex
                .root
                .as_ref()
                .map_or("unresolved".to_owned(), |root| format!("fill{}", palette.number(root)));
            let root = escape(vertex.root.as_deref().unwrap_or("unresolved"));
            writeln!(out, "  m{model}d{at}(\"{}<br>«{root}»\"):::{class}", escape(&vertex.label))?;
        }
        for edge in &network.edges {
            let arrow = match edge.mark {
                Mark::Plain | Mark::Cycle => "-->",
                Mark::ForbiddenCycle => "==>",
                Mark::Unresolved => "-.->",
            };
            writeln!(
                out,
                "  m{model}d{} {arrow}|\"{}\"| m{model}d{}",
                edge.from,
                escape(&label_of(edge)),
                edge.to
            )?;
        }
        if networks.len() > 1 {
            writeln!(out, "  end")?;
        }
    }
    for (number, fill) in palette.used().enumerate() {
        writeln!(out, "  classDef fill{number} fill:{fill},stroke:{BORDER},color:{INK}")?;
    }
    let edges = || networks.iter().flat_map(|network| &network.edges).enumerate();
    for mark in [Mark::Cycle, Mark::ForbiddenCycle, Mark::Unresolved] {
        let numbers: Vec<String> = edges()
            .filter(|(_, edge)| edge.mark == mark)
            .map(|(number, _)| number.to_string())
            .collect();
        if mark == Mark::Unresolved && !numbers.is_empty() {
            writeln!(
                out,
                "  classDef unresolved fill:{MISSING_FILL},stroke:{},color:{INK},stroke-dasharray:4",
                color_of(mark)
            )?;
        }
        if !numbers.is_empty() {
            writeln!(out, "  linkStyle {} stroke:{}", numbers.join(","), color_of(mark))?;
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
