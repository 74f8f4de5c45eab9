//! Validates sets of XML documents and packs them as one SML-IF file.
//!
//! # Check many documents against the same schemas and rules
//!
//! Build a [`Validator`] once and keep it. It takes schemas, rules and catalogs from files or from
//! memory, and checks bytes, a reader or a path.
//!
//! ```
//! use smlif::{Validator, Verdict};
//!
//! let schema = r#"<schema xmlns="http://www.w3.org/2001/XMLSchema">
//!   <element name="price" type="decimal"/>
//! </schema>"#;
//! let rules = r#"<schema xmlns="http://purl.oclc.org/dsdl/schematron" queryBinding="xslt2">
//!   <pattern>
//!     <rule context="price">
//!       <assert test=". > 0">A price must be positive.</assert>
//!     </rule>
//!   </pattern>
//! </schema>"#;
//! let validator = Validator::builder()
//!     .file("price.xsd", schema)
//!     .file("price.sch", rules)
//!     .schema("price.xsd")
//!     .rules("price.sch")
//!     .build()?;
//!
//! let report = validator.validate_bytes("offer.xml", b"<price>-3</price>");
//! assert_eq!(report.verdict, Verdict::Invalid);
//! let diagnostic = &report.diagnostics[0];
//! assert_eq!(diagnostic.code(), "sch/assert");
//! assert_eq!(diagnostic.message(), "A price must be positive.");
//! assert_eq!(diagnostic.location().map(|at| (at.file(), at.line())), Some(("offer.xml", 1)));
//!
//! let report = validator.validate_reader("offer.xml", &b"<price>3</price>"[..]);
//! assert_eq!(report.verdict, Verdict::Valid);
//! # Ok::<(), smlif::Error>(())
//! ```
//!
//! Accept a document only if the verdict is [`Verdict::Valid`]. [`Verdict::Undecided`] means that
//! a check could not run.
//!
//! # Check a whole model
//!
//! [`validate`] does what the `smlif validate` command does. It finds the schemas and rules in a
//! folder or a package, and checks references and keys across files. [`pack`] and [`unpack`] turn a
//! folder into one SML-IF file and back.
//!
//! ```
//! let options = smlif::Options::default();
//! let report = smlif::validate(&["fixtures/inventory-broken".into()], &options)?;
//! for diagnostic in report.models.iter().flat_map(|model| &model.diagnostics) {
//!     println!("{}: {}", diagnostic.code(), diagnostic.message());
//! }
//! assert_eq!(report.verdict(), smlif::Verdict::Invalid);
//! # Ok::<(), smlif::Error>(())
//! ```
//!
//! # Features
//!
//! `cli` is the command, and `fetch` allows downloads. Both are on by default. A library user can
//! leave them out with `default-features = false`, which drops clap and TLS.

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

pub use api::{PackOptions, Packed, Unpacked, Validator, ValidatorBuilder, pack, unpack, validate};
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::command_line;
pub use datatypes::XsdVersion;
pub use diagnostic::{
    Diagnostic, Location, ModelReport, Related, Report, Severity, UncheckedInstance, Verdict,
};
pub use io::Prefer;
pub use options::{Error, Options};
