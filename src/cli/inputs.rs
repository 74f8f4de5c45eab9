//! The arguments of every command that reads models.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueHint};

use crate::{Options, Prefer, XsdVersion};

/// The end of the year 9999, in seconds since 1970.
const LAST_SECOND: u64 = 253_402_300_799;

#[derive(Args)]
pub(super) struct InputArgs {
    /// SML-IF files, folders or loose XML files; `-` is standard input
    #[arg(value_name = "PATH", value_hint = ValueHint::AnyPath)]
    pub(super) paths: Vec<PathBuf>,
    /// Check against this XSD, DTD or WSDL file, or the schemas in this folder
    #[arg(long = "schema", value_name = "PATH", value_hint = ValueHint::AnyPath)]
    schemas: Vec<PathBuf>,
    /// Run this Schematron file, the rules embedded in this XSD, or the rules in this folder
    #[arg(long, value_name = "PATH", value_hint = ValueHint::AnyPath)]
    rules: Vec<PathBuf>,
    /// Ignore the schemas, rules and DTDs that documents name for themselves
    #[arg(long)]
    no_hints: bool,
    /// Expand `xi:include` elements in instances
    #[arg(long)]
    xinclude: bool,
    /// Use this version of XML Schema [default: the one that each schema needs]
    #[arg(long, value_name = "VERSION", value_parser = xsd_version())]
    xsd_version: Option<XsdVersion>,
    /// Set a top-level `let` or `xsl:param` of the rules
    #[arg(long = "param", value_name = "NAME=VALUE", value_parser = parameter, help_heading = "Schematron")]
    params: Vec<(String, String)>,
    #[command(flatten)]
    resolver: ResolverArgs,
}

/// The arguments that say what may be read, and for how long.
#[derive(Args)]
#[command(next_help_heading = "Finding files")]
pub(super) struct ResolverArgs {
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
pub(super) struct RuleArgs {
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

fn xsd_version() -> impl TypedValueParser<Value = XsdVersion> {
    PossibleValuesParser::new(["1.0", "1.1"]).try_map(|number| number.parse::<XsdVersion>())
}

fn parameter(text: &str) -> Result<(String, String), String> {
    match text.split_once('=') {
        Some((name, value)) if !name.is_empty() => Ok((name.to_owned(), value.to_owned())),
        _ => Err("give a name, then `=`, then the value".to_owned()),
    }
}

/// Reads `SOURCE_DATE_EPOCH`. A malformed value ends the run, as that variable's specification asks.
fn fixed_clock() -> Option<SystemTime> {
    let text = std::env::var_os("SOURCE_DATE_EPOCH").filter(|text| !text.is_empty())?;
    let seconds =
        text.to_str().and_then(|it| it.trim().parse().ok()).filter(|&it| it <= LAST_SECOND);
    let Some(seconds) = seconds else {
        super::say(&format!(
            "error: SOURCE_DATE_EPOCH is `{}`, not a number of seconds since 1970",
            text.display()
        ));
        std::process::exit(super::UNDECIDED.into());
    };
    SystemTime::UNIX_EPOCH.checked_add(Duration::from_secs(seconds))
}

fn seconds(text: &str) -> Result<Duration, String> {
    let seconds =
        text.strip_suffix('s').unwrap_or(text).parse().ok().filter(|&seconds| seconds > 0.0);
    seconds
        .and_then(|it| Duration::try_from_secs_f64(it).ok())
        .ok_or_else(|| "give a number of seconds above zero, such as 30 or 0.5".to_owned())
}

/// Returns the path that a run is named after.
pub(super) fn first_input<'p>(paths: &'p [PathBuf], options: &'p Options) -> &'p Path {
    let mut all = paths.iter().chain(&options.schemas).chain(&options.rules);
    all.next().map_or(Path::new("-"), PathBuf::as_path)
}

impl InputArgs {
    pub(super) fn options(&self) -> Options {
        Options {
            schemas: self.schemas.clone(),
            rules: self.rules.clone(),
            no_hints: self.no_hints,
            xinclude: self.xinclude,
            xsd_version: self.xsd_version,
            params: self.params.clone(),
            now: fixed_clock(),
            ..self.resolver.options()
        }
    }
}

impl ResolverArgs {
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

impl RuleArgs {
    pub(super) fn added_to(self, options: Options) -> Options {
        Options { phase: self.phase, honor_roles: self.honor_roles, lang: self.lang, ..options }
    }
}
