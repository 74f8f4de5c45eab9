//! Compiles schema documents into components.
//!
//! `prefetch` locates and checks the documents in parallel, `units` puts them in order, and
//! `globals` names the top-level definitions. The [`ComponentBuilder`] then builds the components.
//! It continues after an error, with a placeholder for what is broken, so that one run finds every
//! mistake.

mod attribute;
mod builder;
mod complex;
mod element;
mod facets;
mod frame;
mod globals;
mod grammar;
mod identity;
mod missing;
mod open_content;
mod outline;
mod overrides;
mod particle;
mod prefetch;
mod reference;
mod simple;
mod structure;
mod substitution;
mod syntax;
mod units;
mod value_syntax;
mod wildcard;
mod xpath;

use std::sync::LazyLock;

use builder::ComponentBuilder;
pub(crate) use globals::SymbolSpace;
pub(crate) use outline::{
    SchemaRequest, document_version, is_schema_document, schema_requests, top_level_definitions,
};

use super::{Schema, constraints};
use crate::datatypes::XsdVersion;
use crate::diagnostic::{Diagnostic, Effect, Unavailable};
use crate::util::Deadline;
use crate::xml::{self, Document};

/// Finds schema documents. It is called from several threads at once.
pub(crate) trait SchemaLocator<'d>: Sync {
    /// Returns no documents and no error for an import about which nothing is known.
    fn locate(&self, request: SchemaRequest<'d>) -> Result<Vec<&'d Document>, Unavailable>;

    /// Tells the user how to supply the document for an import about which nothing is known.
    fn unknown_import_help(&self) -> Option<String> {
        None
    }
}

static XML_VOCABULARY: LazyLock<Option<Document>> =
    LazyLock::new(|| xml::parse_text("built-in xml.xsd", include_str!("xml.xsd")).ok());

/// Like [`compose_as`], in the version that the documents need.
#[cfg(any(test, fuzzing))]
pub(crate) fn compose<'d>(
    roots: &[&'d Document],
    built_in: &[&'d Document],
    locator: &dyn SchemaLocator<'d>,
    deadline: Deadline,
) -> (Schema<'d>, Vec<Diagnostic>) {
    compose_as(roots, built_in, locator, None, deadline)
}

/// Compiles `roots`, with everything that they include, redefine, override and import. Without a
/// version, the schema is 1.1 if [`document_version`] says so of any of its documents.
///
/// The components of the `built_in` documents and of the `xml:` namespace are in every schema.
/// Importing their namespaces needs no location, and a schema's own definition of one of their
/// names is not a duplicate.
pub(crate) fn compose_as<'d>(
    roots: &[&'d Document],
    built_in: &[&'d Document],
    locator: &dyn SchemaLocator<'d>,
    version: Option<XsdVersion>,
    deadline: Deadline,
) -> (Schema<'d>, Vec<Diagnostic>) {
    let built_in: Vec<_> = built_in.iter().copied().chain(XML_VOCABULARY.as_ref()).collect();
    let gather = |version| units::gather(roots, &built_in, locator, version, deadline);
    let needs_1_1 = |documents: &[&Document], diagnostics: &[Diagnostic]| {
        // Any use of 1.1 causes an error when it is read as 1.0, so most schemas need no search.
        version.is_none()
            && (documents.iter().any(|it| outline::declares_1_1(it.root_element()))
                || diagnostics.iter().any(|it| it.effect != Effect::Warning)
                    && documents.iter().any(|it| document_version(it) == XsdVersion::V1_1))
    };
    let mut units = gather(version.unwrap_or_default());
    if needs_1_1(&units.documents, &units.diagnostics) {
        units = gather(XsdVersion::V1_1);
    }
    let (schema, diagnostics) = build(units, deadline);
    // The types of 1.1 are noticed only when names are resolved.
    match schema.version == XsdVersion::V1_0 && needs_1_1(&schema.documents, &diagnostics) {
        true => build(gather(XsdVersion::V1_1), deadline),
        false => (schema, diagnostics),
    }
}

fn build(units: units::SchemaUnits<'_>, deadline: Deadline) -> (Schema<'_>, Vec<Diagnostic>) {
    let (mut schema, redefinitions, mut diagnostics) =
        ComponentBuilder::new(units, deadline).build();
    diagnostics.extend(constraints::check(&schema, &redefinitions, deadline));
    if deadline.has_passed() {
        // The other diagnostics might blame the schema for what was not read or built in time.
        diagnostics = vec![Diagnostic::timeout()];
    }
    schema.compile_deadline = Deadline::default();
    schema.has_errors = diagnostics.iter().any(|diagnostic| diagnostic.effect != Effect::Warning);
    (schema, diagnostics)
}
