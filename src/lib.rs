//! Validates sets of XML documents and packs them as one SML-IF file.

// In order of dependence: a module uses only those above it.
mod limits;

mod graph;

mod diagnostic;

mod uri;

mod xml;

mod resolve;

mod xpath;

mod xsd;

mod schematron;

mod explain;

mod render;

pub use diagnostic::{Diagnostic, Location, ModelReport, Related, Report, Severity, Verdict};
