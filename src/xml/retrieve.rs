//! How an engine asks for a document. The host deals with base URIs, aliases, catalogs and trust.

use super::{Document, Node};
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, Unavailable, codes};

#[derive(Clone, Copy)]
pub(crate) struct RetrieveRequest<'r> {
    /// A URI reference as written, without its fragment. The empty one means `from`'s document.
    pub(crate) reference: &'r str,
    /// The node whose base URI applies.
    pub(crate) from: Node<'r>,
}

pub(crate) trait Retrieve: Sync {
    /// Returns a document. Each resource is parsed once, and every URI that resolves to it returns
    /// the same `&Document`.
    fn retrieve(&self, request: RetrieveRequest<'_>) -> Result<&Document, Unavailable>;

    /// Returns the absolute URI of a document, if it has one.
    fn document_uri(&self, _document: &Document) -> Option<String> {
        None
    }

    /// Returns the text of a resource that need not be XML. An implementation decodes the bytes
    /// with [`decode_text`](super::decode_text), to which it passes `encoding`.
    fn retrieve_text(
        &self,
        request: RetrieveRequest<'_>,
        _encoding: Option<&str>,
    ) -> Result<String, Unavailable> {
        let message = format!("{} cannot be read as text here", quote(request.reference));
        Err(Unavailable::Refused(Diagnostic::new(codes::io::REFUSED, message).into()))
    }
}
