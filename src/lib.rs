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

mod formats;

mod options;

mod load;

mod sml;

mod validate;

mod api;

mod inspect;

mod explain;

mod render;

mod cli;

#[cfg(fuzzing)]
pub mod fuzzing;

pub use api::{PackOptions, Packed, Unpacked, pack, unpack, validate};
#[doc(hidden)]
pub use cli::command_line;
pub use datatypes::XsdVersion;
pub use diagnostic::{Diagnostic, Location, ModelReport, Related, Report, Severity, Verdict};
pub use io::Prefer;
pub use options::{Error, Options};
