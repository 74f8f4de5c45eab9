//! How an engine asks for a document. Base URIs, aliases, catalogs and trust are not its concern.

use super::{Document, Node};
use crate::diagnostic::Unavailable;

#[derive(Clone, Copy)]
pub(crate) struct RetrieveRequest<'r> {
    /// A URI reference as written, without its fragment. The empty one is `from`'s own document.
    pub(crate) reference: &'r str,
    /// The node whose base URI applies.
    pub(crate) from: Node<'r>,
}

pub(crate) trait Retrieve: Sync {
    /// One resource gives the same `&Document` however it is spelt, and is parsed once.
    fn retrieve(&self, request: RetrieveRequest<'_>) -> Result<&Document, Unavailable>;
}
