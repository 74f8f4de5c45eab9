//! `smlif catalog`: what catalogs do with an identifier.

use std::process::ExitCode;

use clap::{Args, Subcommand};

use super::inputs::ResolverArgs;
use super::{print, say};
use crate::io::{CatalogQuery, Resolver};
use crate::render::{human, printable};

const EXAMPLES: &str = "\
Examples:
  smlif catalog resolve --catalog catalog.xml --uri https://example.org/units.xsd
  smlif catalog resolve --catalog catalog.xml --public '-//Example//DTD Memo//EN'";

/// Ask XML catalogs where something is
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Catalog {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Resolve(Resolve),
}

/// Show what an identifier maps to and which entry matched; the status is 1 if none did
#[derive(Args)]
#[command(after_help = EXAMPLES)]
struct Resolve {
    #[command(flatten)]
    identifier: Identifier,
    #[command(flatten)]
    resolver: ResolverArgs,
}

#[derive(Args)]
#[group(required = true, multiple = true)]
struct Identifier {
    /// The public identifier of a DTD or an entity
    #[arg(long, value_name = "ID", allow_hyphen_values = true)]
    public: Option<String>,
    /// The system identifier of a DTD or an entity
    #[arg(long, value_name = "ID")]
    system: Option<String>,
    /// Any other URI, such as a schema's location or namespace
    #[arg(long, conflicts_with_all = ["public", "system"])]
    uri: Option<String>,
}

impl Catalog {
    pub(super) fn run(self) -> anyhow::Result<ExitCode> {
        let Command::Resolve(Resolve { identifier, resolver }) = self.command;
        let settings = resolver.options().resolver_settings();
        anyhow::ensure!(
            !settings.catalogs.is_empty() || settings.catalog_files.is_some(),
            "there is no catalog to ask: give `--catalog`, or set XML_CATALOG_FILES"
        );
        let resolver = Resolver::new(&settings).map_err(crate::Error::Unusable)?;
        let access = resolver.access(None);
        let (public, system) = (identifier.public.as_deref(), identifier.system.as_deref());
        let query = identifier
            .uri
            .as_deref()
            .map_or(CatalogQuery::External { public, system }, CatalogQuery::Uri);
        let answer =
            access.look_up(query).map_err(|why| crate::Error::Unusable(why.into_cause()))?;
        for warning in access.catalog_warnings() {
            human::diagnostic(&warning, false).lines().for_each(say);
        }
        let Some(entry) = answer else {
            say("no catalog entry matches");
            return Ok(ExitCode::FAILURE);
        };
        let (at, uri) = (&entry.location, printable(&entry.uri));
        let place = format!("{}:{}:{}", printable(at.file()), at.line(), at.column());
        print(|out| writeln!(out, "{uri}\n  from the `{}` entry at {place}", entry.element))?;
        Ok(ExitCode::SUCCESS)
    }
}
