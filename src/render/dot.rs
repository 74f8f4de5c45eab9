//! Writes a model's references for Graphviz.

use std::io::{self, Write};

use super::palette::{BORDER, INK, MISSING_FILL, MUTED, Palette, color_of};
use super::printable;
use crate::inspect::{EdgeKind, ReferenceGraph};

pub(crate) fn write(out: &mut dyn Write, graphs: &[ReferenceGraph]) -> io::Result<()> {
    writeln!(out, "digraph smlif {{")?;
    writeln!(
        out,
        r#"  graph [rankdir=LR, nodesep=0.3, ranksep=0.5, pad=0.2, fontname="Helvetica"];"#
    )?;
    writeln!(
        out,
        r#"  node [shape=box, style="rounded,filled", color="{BORDER}", fontcolor="{INK}", fontname="Helvetica", fontsize=11, margin="0.15,0.08"];"#
    )?;
    writeln!(
        out,
        r#"  edge [color="{MUTED}", fontcolor="{MUTED}", fontname="Helvetica", fontsize=9, arrowsize=0.7];"#
    )?;
    let mut palette = Palette::default();
    for (model, reference_graph) in graphs.iter().enumerate() {
        if graphs.len() > 1 {
            writeln!(
                out,
                "  subgraph cluster_{model} {{\n  label={};",
                quoted(&[&reference_graph.source])
            )?;
        }
        for (at, vertex) in reference_graph.vertices.iter().enumerate() {
            let label = quoted(&[
                &vertex.label,
                &format!("«{}»", vertex.root.as_deref().unwrap_or("unresolved")),
            ]);
            let look = match &vertex.root {
                Some(root) => format!(r#"fillcolor="{}""#, palette.fill(root)),
                None => format!(
                    r#"style="rounded,dashed,filled", fillcolor="{MISSING_FILL}", color="{}""#,
                    color_of(EdgeKind::Unresolved)
                ),
            };
            writeln!(
                out,
                "  m{model}d{at} [label={label}, tooltip={}, {look}];",
                quoted(&[&vertex.full_name])
            )?;
        }
        for edge in &reference_graph.edges {
            let (class, style) = match edge.kind {
                EdgeKind::Plain => ("", ""),
                EdgeKind::Cycle => ("cycle", ""),
                EdgeKind::ForbiddenCycle => ("forbidden-cycle", ", penwidth=2"),
                EdgeKind::Unresolved => ("unresolved", ", style=dashed"),
            };
            let color = color_of(edge.kind);
            let look = if class.is_empty() {
                String::new()
            } else {
                format!(r#", class="{class}", color="{color}", fontcolor="{color}"{style}"#)
            };
            writeln!(
                out,
                "  m{model}d{} -> m{model}d{} [label={}{look}];",
                edge.from,
                edge.to,
                quoted(&[&super::palette::label_of(edge)])
            )?;
        }
        if graphs.len() > 1 {
            writeln!(out, "  }}")?;
        }
    }
    writeln!(out, "}}")
}

/// The longest text that is kept: Graphviz refuses a string of more than 16 kB.
const CHARACTERS: usize = 1000;

/// Graphviz reads backslash escapes and HTML entities in a quoted string.
fn quoted(lines: &[&str]) -> String {
    let escape = |line: &&str| {
        printable(line)
            .chars()
            .take(CHARACTERS)
            .collect::<String>()
            .replace('\\', r"\\")
            .replace('"', "\\\"")
            .replace('&', "&amp;")
    };
    format!("\"{}\"", lines.iter().map(escape).collect::<Vec<_>>().join(r"\n"))
}
