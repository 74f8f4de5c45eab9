//! `smlif graph`.

use std::process::ExitCode;

use clap::ValueEnum;

use super::inputs::InputArgs;
use crate::diagnostic::text::{nearest, quote};
use crate::inspect::{ReferenceGraph, Vertex, views};
use crate::render::{dot, graph_json, mermaid};

#[derive(Clone, Copy, ValueEnum)]
enum GraphFormat {
    Dot,
    Mermaid,
    Json,
}

/// Draw a model's instances and the references between them
#[derive(clap::Args)]
#[command(after_help = "\
A forbidden cycle is red, any other cycle blue, and an unresolved reference dashed.

Examples:
  smlif graph inventory/ | dot -Tsvg -o inventory.svg
  smlif graph inventory/ --format mermaid --from services/orders.xml --depth 1")]
pub(super) struct Graph {
    /// The language of the drawing, or JSON for programs
    #[arg(long, value_enum, default_value = "dot")]
    format: GraphFormat,
    /// Draw only what references lead to from this document
    #[arg(long, value_name = "ALIAS")]
    from: Option<String>,
    /// Follow at most this many references, from `--from` or from the documents that none refers to
    #[arg(long, value_name = "N")]
    depth: Option<usize>,
    #[command(flatten)]
    inputs: InputArgs,
}

impl Graph {
    pub(super) fn run(self) -> anyhow::Result<ExitCode> {
        let (graphs, unread) =
            views(&self.inputs.paths, &self.inputs.options(), ReferenceGraph::of)?;
        let names = || {
            graphs
                .iter()
                .flat_map(|reference_graph| &reference_graph.vertices)
                .flat_map(Vertex::names)
        };
        if let Some(from) = self
            .from
            .as_deref()
            .filter(|&from| !graphs.is_empty() && !names().any(|name| name == from))
        {
            let near = nearest(from, names()).or_else(|| names().find(|name| name.ends_with(from)));
            let advice = near.map_or("`smlif inspect` lists them".to_owned(), |near| {
                format!("did you mean {}?", quote(near))
            });
            anyhow::bail!("no instance has the alias {}; {advice}", quote(from));
        }
        let graphs: Vec<ReferenceGraph> = graphs
            .into_iter()
            .filter_map(|reference_graph| reference_graph.cut(self.from.as_deref(), self.depth))
            .collect();
        super::print(|out| match self.format {
            GraphFormat::Json => graph_json::write(out, &graphs),
            _ if graphs.is_empty() => Ok(()),
            GraphFormat::Dot => dot::write(out, &graphs),
            GraphFormat::Mermaid => mermaid::write(out, &graphs),
        })?;
        Ok(super::complain(&unread))
    }
}
