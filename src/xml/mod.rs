//! From bytes to a [`Document`]: decoding, parsing, DTDs, and the tree that all engines read.

mod builder;
mod chars;
mod cursor;
mod declaration;
mod decode;
mod document;
mod dtd;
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
mod slots;
mod sniff;
mod spans;
mod stream;
#[cfg(test)]
mod tests;
mod tree;
mod xinclude;

use std::sync::Arc;

pub(crate) use builder::{BuildError, BuildResult, TreeBuilder};
pub(crate) use chars::{
    is_char, is_name_char, is_name_start, is_ncname, is_space, normalize_space, split_qname, trim,
};
pub(crate) use declaration::pseudo_attribute;
#[cfg(feature = "fetch")]
pub(crate) use decode::apply_charset;
pub(crate) use decode::{decode_text, gunzip, is_gzip, too_big};
pub(crate) use document::Document;
pub(crate) use dtd::{Dtd, DtdValidity};
#[cfg(any(test, fuzzing))]
pub(crate) use dump::dump;
pub(crate) use name::{Name, Namespace, Symbol};
pub(crate) use node::Node;
pub(crate) use retrieve::{Retrieve, RetrieveRequest};
pub(crate) use sniff::FileStart;
pub(crate) use stream::{Batch, BatchOptions, BatchReader};
pub(crate) use tree::NodeKind;

use crate::diagnostic::{Diagnostic, Effect, Location, Unavailable, codes};

/// A file to parse.
pub(crate) struct XmlInput<'a> {
    /// The path or URL that reports show.
    pub(crate) name: Arc<str>,
    pub(crate) bytes: Vec<u8>,
    /// The element that the bytes were decoded from, if they were embedded in another file.
    pub(crate) container: Option<Location>,
    /// `None` treats every external entity as absent.
    pub(crate) entities: Option<&'a dyn Entities>,
}

/// Supplies the external DTD subset and external entities, when they are used.
pub(crate) trait Entities {
    fn load(&self, request: EntityRequest<'_>) -> Result<ExternalEntity, Unavailable>;

    /// Returns a document to include that is parsed already, with its [`ExternalEntity::base`].
    fn parsed(&self, _request: EntityRequest<'_>) -> Option<(Document, String)> {
        None
    }
}

#[derive(Clone, Copy)]
pub(crate) struct EntityRequest<'r> {
    pub(crate) system: &'r str,
    pub(crate) public: Option<&'r str>,
    /// The [`ExternalEntity::base`] of the entity that holds the declaration, or `None` if the
    /// document itself does.
    pub(crate) base: Option<&'r str>,
    pub(crate) purpose: EntityPurpose,
    /// The document's [`Document::catalog_instructions`].
    pub(crate) catalogs: &'r [String],
}

/// What a requested file is for. The host's trust rules depend on it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum EntityPurpose {
    /// The external subset, or a parameter entity.
    Dtd,
    /// Content of the document, from a general entity or an inclusion.
    Content,
    /// An inclusion in a document that defines checks, such as a rule set.
    Definition,
}

pub(crate) struct ExternalEntity {
    /// The path or URL that reports show.
    pub(crate) name: Arc<str>,
    /// The URI that identifiers declared in this entity are relative to.
    pub(crate) base: String,
    pub(crate) bytes: Vec<u8>,
    /// Warnings to report at the reference.
    pub(crate) warnings: Vec<Diagnostic>,
}

/// Returns the document, or the first fatal error. What does not stop the parse, such as a missing
/// DTD, goes to `diagnostics`. If part of the document could not be read, that is the error, since
/// checking the rest could find errors that the whole does not have.
pub(crate) fn parse(
    input: XmlInput<'_>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Result<Document, Box<Diagnostic>> {
    let compressed_bytes = is_gzip(&input.bytes).then_some(input.bytes.len());
    let kind = declaration::FileKind::Document;
    let source = decode::decode(input.name, input.bytes, input.container, kind, diagnostics)?;
    let earlier = diagnostics.len();
    let piece_bytes = parser::piece_bytes(source.text());
    let document =
        parser::parse(&source, input.entities, diagnostics, piece_bytes, compressed_bytes)?;
    match diagnostics[earlier..].iter().position(|it| it.effect == Effect::Undecided) {
        Some(gap) => Err(diagnostics.remove(earlier + gap).into()),
        None => Ok(document),
    }
}

/// Parses a DTD that is a file by itself, as [`parse`] does a document. If part of it could not be
/// read, that is the error, and its effect is `undecided`.
pub(crate) fn parse_dtd(
    input: XmlInput<'_>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Result<Dtd, Box<Diagnostic>> {
    let earlier = diagnostics.len();
    let (dtd, is_complete) = parser::parse_dtd(input, diagnostics)?;
    let is_gap = |it: &Diagnostic| {
        !is_complete
            && [codes::io::NOT_FOUND, codes::io::REFUSED, codes::io::UNREADABLE].contains(&it.code)
    };
    match diagnostics[earlier..].iter().position(is_gap) {
        Some(gap) => Err(diagnostics.remove(earlier + gap).with_effect(Effect::Undecided).into()),
        None => Ok(dtd),
    }
}

/// Parses text that needs no other file, such as a built-in schema.
pub(crate) fn parse_text(name: &str, text: &str) -> Result<Document, Box<Diagnostic>> {
    let input = XmlInput { name: name.into(), bytes: text.into(), container: None, entities: None };
    parse(input, &mut Vec::new())
}
