//! Helpers for the unit tests of this module.

use proptest::test_runner::{Config, RngSeed};

use super::{Schema, SchemaLocator, SchemaRequest, compose};
use crate::diagnostic::{Diagnostic, Unavailable};
use crate::util::Deadline;
use crate::xml::{self, Document};

struct NoDocuments;

impl<'d> SchemaLocator<'d> for NoDocuments {
    fn locate(&self, _: SchemaRequest<'d>) -> Result<Vec<&'d Document>, Unavailable> {
        Ok(Vec::new())
    }
}

/// Generates the same cases in every run. `PROPTEST_CASES` asks for more.
pub(super) fn seeded() -> Config {
    Config { rng_seed: RngSeed::Fixed(2001), failure_persistence: None, ..Config::default() }
}

/// Composes the schema whose top-level definitions are `body`.
pub(super) fn with_schema<T>(
    body: &str,
    then: impl FnOnce(&Schema<'_>, Vec<Diagnostic>) -> T,
) -> T {
    let text = format!("<xs:schema xmlns:xs='http://www.w3.org/2001/XMLSchema'>{body}</xs:schema>");
    let document = xml::parse_text("schema.xsd", &text).unwrap();
    let (schema, diagnostics) = compose(&[&document], &[], &NoDocuments, Deadline::default());
    then(&schema, diagnostics)
}

pub(super) fn assess(schema: &Schema<'_>, instance: &str) -> Vec<Diagnostic> {
    let document = xml::parse_text("instance.xml", instance).unwrap();
    schema.assess(&document, Deadline::default()).1
}
