//! Validates sets of XML documents and packs them as one SML-IF file.

// In order of dependence: a module uses only those above it.
mod util;

mod diagnostic;

mod xml;

mod io;

mod regex;

mod datatypes;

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

mod pack;

mod unpack;

mod inspect;

mod explain;

mod render;

mod cli;

#[cfg(fuzzing)]
pub mod fuzzing;

#[doc(hidden)]
pub use cli::command_line;
pub use diagnostic::{Diagnostic, Location, ModelReport, Related, Report, Severity, Verdict};
pub use io::Prefer;
pub use options::{Error, Options};
pub use pack::{PackOptions, Packed, pack};
pub use unpack::{Unpacked, unpack};
pub use validate::validate;
