//! What a caller can choose, and what can go wrong before any model is validated.

use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use crate::datatypes::XsdVersion;
use crate::model::CheckSettings;

use crate::diagnostic::{Diagnostic, ModelReport, Severity};
use crate::io::{self, Prefer};
use crate::util::progress::Progress;
use crate::util::{Deadline, Teardown};

/// How models are read and checked. Start from [`Options::default`] and set what differs.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Schema documents to add to every model.
    pub schemas: Vec<PathBuf>,
    /// Schematron files to add to every model. They apply to all its instances.
    pub rules: Vec<PathBuf>,
    /// OASIS XML Catalogs, each of which must be readable.
    pub catalogs: Vec<PathBuf>,
    /// Further catalogs, listed as in the `XML_CATALOG_FILES` environment variable.
    pub catalog_files: Option<String>,
    /// Which identifier a catalog prefers unless it says so itself.
    pub prefer: Prefer,
    /// Ignores `oasis-xml-catalog` instructions in documents.
    pub ignore_catalog_instructions: bool,
    /// Folders that packages and external entities may read, beside their own.
    pub allow_read: Vec<PathBuf>,
    /// Allows `http:` and `https:` locations to be retrieved.
    pub fetch: bool,
    /// The Schematron phase: a name, `#DEFAULT` or `#ALL`. `None` is `#ALL`.
    pub phase: Option<String>,
    /// Makes a finding a warning if its role or flag says that it is one.
    pub honor_roles: bool,
    /// The language of the rules' messages, where they have translations.
    pub lang: Option<String>,
    /// Values for the rules' top-level variables and parameters, each a name and a text.
    pub params: Vec<(String, String)>,
    /// The time that rules see as the present. `None` is the system's clock.
    pub now: Option<SystemTime>,
    /// The version of XML Schema. `None` lets each schema show which version it needs.
    pub xsd_version: Option<XsdVersion>,
    /// Expands `xi:include` elements in instances.
    pub xinclude: bool,
    /// Ignores the schemas, rules and DTDs that instances name for themselves.
    pub no_hints: bool,
    /// Gives up after this long, with the verdict `undecided`.
    pub timeout: Option<Duration>,
    /// How many threads to use. `None` is one for each core.
    pub jobs: Option<std::num::NonZeroUsize>,
    pub(crate) progress: Progress,
    pub(crate) teardown: Teardown,
    pub(crate) keeps_downloads: bool,
    pub(crate) memory_files: io::MemoryFiles,
    /// The file that the caller will write. It is an error if the call reads that file.
    pub(crate) output: Option<PathBuf>,
}

impl Options {
    pub(crate) fn check_settings(&self) -> CheckSettings {
        CheckSettings {
            xsd_version: self.xsd_version,
            xinclude: self.xinclude,
            phase: self.phase.clone(),
            honor_roles: self.honor_roles,
            params: self.params.iter().cloned().collect(),
            ..CheckSettings::default()
        }
    }

    /// The time limit starts to run with this call.
    pub(crate) fn resolver_settings(&self) -> io::ResolverSettings {
        io::ResolverSettings {
            catalogs: self.catalogs.clone(),
            catalog_files: self.catalog_files.clone(),
            prefer: self.prefer,
            ignore_catalog_instructions: self.ignore_catalog_instructions,
            allow_read: self.allow_read.clone(),
            schemas: self.schemas.clone(),
            fetch: self.fetch,
            keeps_downloads: self.keeps_downloads,
            memory_files: self.memory_files.clone(),
            output: self.output.clone(),
            deadline: Deadline::after(self.timeout),
        }
    }
}

/// Why a call could not do its work. What is wrong with a model is a diagnostic, not an `Error`.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The options or the inputs do not make sense together.
    #[error("{0}")]
    Usage(String),
    /// A catalog or a folder that the options name cannot be used.
    #[error("{}", .0.message())]
    Unusable(Box<Diagnostic>),
    /// The schemas or rules of a [`Validator`](crate::Validator) are missing or have errors.
    #[error("{}", first_error(.0))]
    Definitions(Box<ModelReport>),
    /// The model cannot be expressed as a package or as a folder.
    #[error("{0}")]
    Unstorable(String),
    /// The output could not be written.
    #[error("could not write `{}`: {}", .path.display(), io::reason(.cause))]
    Write {
        /// The file or folder.
        path: PathBuf,
        /// What the system said.
        cause: std::io::Error,
    },
}

fn first_error(report: &ModelReport) -> String {
    let error = report.diagnostics.iter().find(|it| it.severity() == Severity::Error);
    match error.map(|it| (it.location(), it.message())) {
        Some((Some(at), message)) => format!("{}:{}: {message}", at.file(), at.line()),
        Some((None, message)) => message.to_owned(),
        None => format!("`{}` could not be compiled", report.source),
    }
}
