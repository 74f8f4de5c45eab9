//! Writes a model's references as JSON. Fields may be added; a change raises `format_version`.

use std::io::{self, Write};

use serde::Serialize;

use super::json::write_pretty;
use crate::inspect::{EdgeKind, ReferenceGraph};

const FORMAT_VERSION: u32 = 1;

#[derive(Serialize)]
struct JsonGraphs<'g> {
    format_version: u32,
    models: Vec<JsonGraph<'g>>,
}

#[derive(Serialize)]
struct JsonGraph<'g> {
    source: &'g str,
    nodes: Vec<JsonVertex<'g>>,
    edges: Vec<JsonEdge<'g>>,
}

#[derive(Serialize)]
struct JsonVertex<'g> {
    id: usize,
    alias: &'g str,
    label: &'g str,
    /// An unresolved reference leads to a node with no root.
    root: Option<&'g str>,
}

#[derive(Serialize)]
struct JsonEdge<'g> {
    from: usize,
    to: usize,
    name: &'g str,
    references: usize,
    kind: &'static str,
}

pub(crate) fn write(out: &mut dyn Write, graphs: &[ReferenceGraph]) -> io::Result<()> {
    write_pretty(
        out,
        &JsonGraphs { format_version: FORMAT_VERSION, models: graphs.iter().map(model).collect() },
    )
}

fn model(graph: &ReferenceGraph) -> JsonGraph<'_> {
    let nodes = graph.vertices.iter().enumerate().map(|(id, it)| JsonVertex {
        id,
        alias: &it.full_name,
        label: &it.label,
        root: it.root.as_deref(),
    });
    let edges = graph.edges.iter().map(|it| JsonEdge {
        from: it.from,
        to: it.to,
        name: &it.name,
        references: it.references,
        kind: match it.kind {
            EdgeKind::Plain => "plain",
            EdgeKind::Cycle => "cycle",
            EdgeKind::ForbiddenCycle => "forbidden-cycle",
            EdgeKind::Unresolved => "unresolved",
        },
    });
    JsonGraph { source: &graph.source, nodes: nodes.collect(), edges: edges.collect() }
}
