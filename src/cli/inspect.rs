//! `smlif inspect`.

use std::process::ExitCode;

use clap::ValueEnum;

use super::inputs::InputArgs;
use crate::inspect::{Inventory, views};
use crate::render::inventory;

#[derive(Clone, Copy, ValueEnum)]
enum InventoryFormat {
    Human,
    Json,
}

/// List a model's documents, with the schemas and rules that bind to each, and why
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  smlif inspect inventory/
  smlif inspect inventory.smlif.xml --format json")]
pub(super) struct Inspect {
    /// How to write the list
    #[arg(long, value_enum, default_value = "human")]
    format: InventoryFormat,
    #[command(flatten)]
    inputs: InputArgs,
}

impl Inspect {
    pub(super) fn run(self) -> anyhow::Result<ExitCode> {
        let (models, unread) = views(&self.inputs.paths, &self.inputs.options(), Inventory::of)?;
        super::print(|out| match self.format {
            InventoryFormat::Human => inventory::write_human(out, &models),
            InventoryFormat::Json => inventory::write_json(out, &models),
        })?;
        Ok(super::complain(&unread))
    }
}
