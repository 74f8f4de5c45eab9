//! `smlif graph`.

use std::process::ExitCode;

use clap::ValueEnum;

use super::inputs::Inputs;
use crate::diagnostic::text::{nearest, quote};
use crate::inspect::{Network, Vertex, views};
use crate::render::{dot, mermaid};

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Dot,
    Mermaid,
}

/// Draw a model's instances and the references between them
#[derive(clap::Args)]
#[command(after_help = "\
A forbidden cycle is red, any other cycle blue, and an unresolved reference dashed.

Examples:
  smlif graph inventory/ | dot -Tsvg -o inventory.svg
  smlif graph inventory/ --format mermaid --from services/orders.xml --depth 1")]
pub(super) struct Graph {
    /// The language of the drawing
    #[arg(long, value_enum, default_value = "dot")]
    format: Format,
    /// Draw only what references lead to from this document
    #[arg(long, value_name = "ALIAS")]
    from: Option<String>,
    /// Follow at most this many references, from `--from` or from the documents that none refers to
    #[arg(long, value_name = "N")]
    depth: Option<usize>,
    #[command(flatten)]
    inputs: Inputs,
}

impl Graph {
    pub(super) fn run(self) -> anyhow::Result<ExitCode> {
        let (networks, unread) = views(&self.inputs.paths, &self.inputs.options(), Network::of)?;
        let names =
            || networks.iter().flat_map(|network| &network.vertices).flat_map(Vertex::names);
        if let Some(from) = self
            .from
            .as_deref()
            .filter(|&from| !networks.is_empty() && !names().any(|name| name == from))
        {
            let near = nearest(from, names()).or_else(|| names().find(|name| name.ends_with(from)));
            let advice = near.map_or("`smlif inspect` lists them".to_owned(), |near| {
                format!("did you mean {}?", quote(near))
            });
            anyhow::bail!("no instance has the alias {}; {advice}", quote(from));
        }
        let networks: Vec<Network> = networks
            .into_iter()
            .filter_map(|network| network.cut(self.from.as_deref(), self.depth))
            .collect();
        super::print(|out| match self.format {
            _ if networks.is_empty() => Ok(()),
            Format::Dot => dot::write(out, &networks),
            Format::Mermaid => mermaid::write(out, &networks),
        })?;
        Ok(super::complain(&unread))
    }
}
