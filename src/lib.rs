//! Validates sets of XML documents and packs them as one SML-IF file.

// Much of what the engines export is used only by the commands.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

// The modules are in order of dependence: each uses only those before it. `tests/architecture.rs`
// checks that.
mod util;

mod diagnostic;

mod xml;

mod io;

mod regex;

mod datatypes;

mod xpath;

mod xslt;

mod xsd;

mod schematron;

mod model;

mod formats;

mod options;

mod load;

mod sml;

mod lint;

mod coverage;

mod validate;

mod api;

#[cfg(feature = "cli")]
mod inspect;

#[cfg(feature = "cli")]
mod explain;

#[cfg(feature = "cli")]
mod render;

#[cfg(feature = "cli")]
mod cli;

#[cfg(fuzzing)]
pub mod fuzzing;

pub use api::{PackOptions, Packed, Unpacked, pack, unpack, validate};
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::command_line;
pub use datatypes::XsdVersion;
pub use diagnostic::{
    Diagnostic, Location, ModelReport, Related, Report, Severity, UncheckedInstance, Verdict,
};
pub use io::Prefer;
pub use options::{Error, Options};
