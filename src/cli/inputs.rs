//! The arguments of every command that reads models.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueHint};

use crate::{Options, Prefer};

#[derive(Args)]
pub(super) struct Inputs {
    /// SML-IF files, folders or loose XML files; `-` is standard input
    #[arg(value_name = "PATH", value_hint = ValueHint::AnyPath)]
    pub(super) paths: Vec<PathBuf>,
    /// Add an XML Schema to every model
    #[arg(long = "schema", value_name = "XSD")]
    schemas: Vec<PathBuf>,
    /// Add Schematron rules to every model
    #[arg(long, value_name = "SCH")]
    rules: Vec<PathBuf>,
    #[command(flatten)]
    reach: Reach,
}

/// What may be read, and for how long.
#[derive(Args)]
#[command(next_help_heading = "Finding files")]
pub(super) struct Reach {
    /// Use an OASIS XML Catalog, before those in XML_CATALOG_FILES
    #[arg(long = "catalog", value_name = "FILE")]
    catalogs: Vec<PathBuf>,
    /// Which identifier catalogs prefer unless they say so themselves
    #[arg(long, value_name = "ID", value_parser = preference(), default_value = "public")]
    prefer: Prefer,
    /// Ignore `oasis-xml-catalog` instructions in documents
    #[arg(long)]
    no_catalog_pi: bool,
    /// Let packages and external entities read this folder too
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    allow_read: Vec<PathBuf>,
    /// Retrieve http and https locations; without this, the network is never used
    #[arg(long)]
    fetch: bool,
    /// Give up after this many seconds, with the verdict undecided
    #[arg(long, value_name = "SECONDS", value_parser = seconds, help_heading = "Resources")]
    timeout: Option<Duration>,
    /// Use this many threads [default: one for each core]
    #[arg(long, short, value_name = "N", help_heading = "Resources")]
    jobs: Option<NonZeroUsize>,
}

#[derive(Args)]
#[command(next_help_heading = "Schematron")]
pub(super) struct RuleOptions {
    /// Run one phase: a name, `#DEFAULT` or `#ALL` [default: #ALL]
    #[arg(long, value_name = "NAME")]
    phase: Option<String>,
    /// Make a finding a warning if its role or flag says warning or info
    #[arg(long)]
    honor_roles: bool,
    /// Give the rules' messages in this language, where they have translations
    #[arg(long, value_name = "TAG")]
    lang: Option<String>,
}

fn preference() -> impl TypedValueParser<Value = Prefer> {
    PossibleValuesParser::new(["public", "system"])
        .map(|word| if word == "system" { Prefer::System } else { Prefer::Public })
}

fn seconds(text: &str) -> Result<Duration, String> {
    let seconds =
        text.strip_suffix('s').unwrap_or(text).parse().ok().filter(|&seconds| seconds > 0.0);
    seconds
        .and_then(|it| Duration::try_from_secs_f64(it).ok())
        .ok_or_else(|| "give a number of seconds above zero, such as 30 or 0.5".to_owned())
}

/// What a run is named after.
pub(super) fn first_input<'p>(paths: &'p [PathBuf], options: &'p Options) -> &'p Path {
    let mut all = paths.iter().chain(&options.schemas).chain(&options.rules);
    all.next().map_or(Path::new("-"), PathBuf::as_path)
}

impl Inputs {
    pub(super) fn options(&self) -> Options {
        Options { schemas: self.schemas.clone(), rules: self.rules.clone(), ..self.reach.options() }
    }
}

impl Reach {
    pub(super) fn options(&self) -> Options {
        Options {
            catalogs: self.catalogs.clone(),
            catalog_files: std::env::var("XML_CATALOG_FILES").ok(),
            prefer: self.prefer,
            ignore_catalog_instructions: self.no_catalog_pi,
            allow_read: self.allow_read.clone(),
            fetch: self.fetch,
            timeout: self.timeout,
            jobs: self.jobs,
            ..Options::default()
        }
    }
}

impl RuleOptions {
    pub(super) fn added_to(self, options: Options) -> Options {
        Options { phase: self.phase, honor_roles: self.honor_roles, lang: self.lang, ..options }
    }
}
