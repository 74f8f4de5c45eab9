//! Validates sets of XML documents and packs them as one SML-IF file.

// In order of dependence: a module uses only those above it.
mod limits;

mod progress;

mod sync;

mod graph;

mod diagnostic;

mod uri;

mod xml;

mod resolve;

mod xpath;

mod xsd;

mod schematron;

mod model;

mod interchange;

mod folder;

mod sml;

mod options;

mod load;

mod validate;

mod query;

mod pack;

mod unpack;

mod overview;

mod explain;

mod render;

mod cli;

#[cfg(fuzzing)]
pub mod fuzzing;

#[doc(hidden)]
pub use cli::command_line;
pub use diagnostic::{Diagnostic, Location, ModelReport, Related, Report, Severity, Verdict};
pub use options::{Error, Options};
pub use pack::{PackOptions, Packed, pack};
pub use resolve::Prefer;
pub use unpack::{Unpacked, unpack};
pub use validate::validate;
