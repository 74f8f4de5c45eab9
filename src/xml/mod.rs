//! From bytes to a [`Document`]: decoding, parsing, DTDs, and the tree that all engines read.

mod builder;
mod chars;
mod cursor;
mod declaration;
mod decode;
mod document;
#[cfg(any(test, fuzzing))]
mod dump;
mod error;
mod error_hints;
mod interner;
mod name;
mod node;
mod parser;
mod prescan;
mod retrieve;
mod sniff;
mod spans;
#[cfg(test)]
mod tests;
mod tree;

use std::sync::Arc;

pub(crate) use builder::{BuildError, BuildResult, TreeBuilder};
pub(crate) use chars::{
    is_char, is_name_char, is_name_start, is_ncname, is_space, normalize_space, split_qname, trim,
};
pub(crate) use declaration::pseudo_attribute;
pub(crate) use decode::{decode_leniently, decode_text, too_big};
pub(crate) use document::Document;
#[cfg(any(test, fuzzing))]
pub(crate) use dump::dump;
pub(crate) use name::{Name, Namespace, Symbol};
pub(crate) use node::Node;
pub(crate) use retrieve::{Retrieve, RetrieveRequest};
pub(crate) use sniff::FileStart;
pub(crate) use tree::NodeKind;

use crate::diagnostic::{Diagnostic, Effect, Location, Unavailable};

/// A file to parse.
pub(crate) struct XmlInput<'a> {
    /// The path or URL that reports show.
    pub(crate) name: Arc<str>,
    pub(crate) bytes: Vec<u8>,
    /// The `base64Data` that the bytes were decoded from, if they were.
    pub(crate) container: Option<Location>,
    /// `None` treats every external entity as absent.
    pub(crate) entities: Option<&'a dyn Entities>,
}

/// Supplies the external DTD subset and external entities, when they are used.
pub(crate) trait Entities {
    fn load(&self, request: EntityRequest<'_>) -> Result<ExternalEntity, Unavailable>;
}

#[derive(Clone, Copy)]
pub(crate) struct EntityRequest<'r> {
    pub(crate) system: &'r str,
    pub(crate) public: Option<&'r str>,
    /// The [`ExternalEntity::base`] of the entity that holds the declaration, or `None` if the
    /// document itself does.
    pub(crate) base: Option<&'r str>,
    /// It is the external subset or a parameter entity, and so not content.
    pub(crate) is_dtd: bool,
    /// The document's [`Document::catalog_instructions`].
    pub(crate) catalogs: &'r [String],
}

pub(crate) struct ExternalEntity {
    /// The path or URL that reports show.
    pub(crate) name: Arc<str>,
    /// The URI that identifiers declared in this entity are relative to.
    pub(crate) base: String,
    pub(crate) bytes: Vec<u8>,
    /// To be reported at the reference.
    pub(crate) warnings: Vec<Diagnostic>,
}

/// The document, or the first fatal error. What does not stop the parse, such as a missing DTD,
/// goes to `diagnostics`. If part of the document could not be read, that is the error, since to check the
/// rest could find faults that the whole does not have.
pub(crate) fn parse(
    input: XmlInput<'_>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Result<Document, Box<Diagnostic>> {
    let kind = declaration::FileKind::Document;
    let source = decode::decode(input.name, input.bytes, input.container, kind, diagnostics)?;
    let earlier = diagnostics.len();
    let tree =
        parser::parse(&source, input.entities, diagnostics, parser::piece_bytes(source.text()))?;
    match diagnostics[earlier..]
        .iter()
        .position(|diagnostic| diagnostic.effect == Effect::Undecided)
    {
        Some(gap) => Err(diagnostics.remove(earlier + gap).into()),
        None => Ok(Document::new(tree)),
    }
}

/// Parses text that needs no other file: built-in schemas, and tests.
pub(crate) fn parse_text(name: &str, text: &str) -> Result<Document, Box<Diagnostic>> {
    let input = XmlInput { name: name.into(), bytes: text.into(), container: None, entities: None };
    parse(input, &mut Vec::new())
}
