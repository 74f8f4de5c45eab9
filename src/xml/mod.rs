//! From bytes to a [`Document`]: decoding, parsing, DTDs, and the tree that all engines read.

mod chars;
mod document;
mod name;
mod node;
mod tree;
mod written;

use std::sync::Arc;

pub(crate) use chars::{
    is_char, is_name_char, is_name_start, is_ncname, is_space, split_qname, trim,
};
pub(crate) use document::Document;
pub(crate) use name::{Name, Namespace, Symbol};
pub(crate) use node::Node;
pub(crate) use tree::NodeKind;

use crate::diagnostic::{Diagnostic, Location, Unavailable, codes};

/// A file to parse.
pub(crate) struct Input<'a> {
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
    /// `base` is the [`ExternalEntity::base`] of the entity that holds the declaration, or `None`
    /// if the document itself does.
    fn load(
        &self,
        system: &str,
        public: Option<&str>,
        base: Option<&str>,
    ) -> Result<ExternalEntity, Unavailable>;
}

pub(crate) struct ExternalEntity {
    /// The path or URL that reports show.
    pub(crate) name: Arc<str>,
    /// The URI that identifiers declared in this entity are relative to.
    pub(crate) base: String,
    pub(crate) bytes: Vec<u8>,
}

/// The document, or the first fatal error. What does not stop the parse, such as a DTD that could
/// not be read, goes to `notes`.
pub(crate) fn parse(
    input: Input<'_>,
    notes: &mut Vec<Diagnostic>,
) -> Result<Document, Box<Diagnostic>> {
    let _ = notes;
    Err(Diagnostic::new(codes::io::UNREADABLE, "no parser")
        .at(Location::of_file(&input.name))
        .into())
}

/// Parses text that needs no other file: built-in schemas, and tests.
pub(crate) fn parse_text(name: &str, text: &str) -> Result<Document, Box<Diagnostic>> {
    let input = Input { name: name.into(), bytes: text.into(), container: None, entities: None };
    parse(input, &mut Vec::new())
}
