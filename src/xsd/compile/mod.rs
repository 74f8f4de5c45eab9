//! From schema documents to components.
//!
//! `fetch` reads and checks the documents in parallel, `units` puts them in order, and `globals`
//! gives each top-level definition its name. The [`ComponentBuilder`] then makes the components. It goes on
//! after an error, with a stand-in for what is broken, so that one run finds every mistake.

mod attribute;
mod builder;
mod complex;
mod element;
mod facets;
mod globals;
mod grammar;
mod identity;
mod missing;
mod particle;
mod prefetch;
mod reference;
mod simple;
mod structure;
mod syntax;
mod units;

use std::sync::LazyLock;

use builder::ComponentBuilder;

use super::{Schema, constraints};
use crate::diagnostic::{Diagnostic, Effect, Unavailable};
use crate::util::Deadline;
use crate::xml::{self, Document, Namespace, Node};

/// What an `xs:include`, `xs:redefine` or `xs:import` asks for.
#[derive(Clone, Copy)]
pub(crate) struct SchemaRequest<'d> {
    pub(crate) element: Node<'d>,
    /// Its `schemaLocation`, without white space at either end. Only an import may have none.
    pub(crate) location: Option<&'d str>,
    /// The namespace that an import names; `None` for an include or a redefine.
    pub(crate) imported: Option<Namespace>,
}

/// Finds schema documents. It is called from several threads at once.
pub(crate) trait SchemaLocator<'d>: Sync {
    /// No documents and no error is the answer to an import that nothing is known for.
    fn locate(&self, request: SchemaRequest<'d>) -> Result<Vec<&'d Document>, Unavailable>;
}

static XML_VOCABULARY: LazyLock<Option<Document>> =
    LazyLock::new(|| xml::parse_text("built-in xml.xsd", include_str!("xml.xsd")).ok());

/// Whether the root element is `schema` in XML Schema's namespace, or in that of a draft, which
/// [`compose`] refuses with a message of its own.
pub(crate) fn is_schema_document(document: &Document) -> bool {
    let name = document.root_element().name();
    name.local() == "schema"
        && (name.namespace() == Namespace::XSD || syntax::is_draft(name.namespace()))
}

/// The schema that `roots` make, with all that they include, redefine and import.
///
/// The components of the `built_in` documents and of the `xml:` namespace are in every schema.
/// Importing their namespaces needs no location, and a schema's own definition of one of their
/// names is no duplicate.
pub(crate) fn compose<'d>(
    roots: &[&'d Document],
    built_in: &[&'d Document],
    locator: &dyn SchemaLocator<'d>,
    deadline: Deadline,
) -> (Schema<'d>, Vec<Diagnostic>) {
    let built_in = built_in.iter().copied().chain(XML_VOCABULARY.as_ref());
    let units = units::gather(roots, built_in, locator, deadline);
    let (mut schema, redefinitions, mut diagnostics) =
        ComponentBuilder::new(units, deadline).build();
    diagnostics.extend(constraints::check(&schema, &redefinitions, deadline));
    if deadline.has_passed() {
        // What was left unread or unbuilt would be blamed on the schema.
        diagnostics = vec![Diagnostic::timeout()];
    }
    schema.has_errors = diagnostics.iter().any(|diagnostic| diagnostic.effect != Effect::Warning);
    (schema, diagnostics)
}
