//! Our extension of SML-IF, for what it has no slot for. This is a stored format: see
//! `docs/packing.md`, and give any change that an old reader would misread a new namespace.

use std::sync::LazyLock;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use crate::xml::{self, Namespace, Node};

pub(super) const URI: &str = "urn:smlif:files:1";
pub(super) static NAMESPACE: LazyLock<Namespace> = LazyLock::new(|| Namespace::new(URI));

/// In `docinfo`: how the document was stored.
pub(super) const FILE: &str = "file";
/// Last in `model`; holds the resources.
pub(super) const FILES: &str = "files";
/// A file that a document reads, in base64; holds its aliases, then its content.
pub(super) const RESOURCE: &str = "resource";
pub(super) const ALIAS: &str = "alias";
pub(super) const CONTENT: &str = "content";

pub(super) const PATH: &str = "path";
pub(super) const BOM: &str = "bom";
pub(super) const DECLARATION: &str = "declaration";
pub(super) const BASE: &str = "base";
pub(super) const DATA: &str = "data";
pub(super) const LACKS_HINTS: &str = "lacksHints";
pub(super) const FROM_FOLDER: &str = "fromFolder";

pub(super) const BYTE_ORDER_MARK: &str = "\u{FEFF}";

pub(super) fn children<'d>(
    parent: Node<'d>,
    local: &'static str,
) -> impl Iterator<Item = Node<'d>> {
    parent.child_elements().filter(move |child| {
        child.name().namespace() == *NAMESPACE && child.name().local() == local
    })
}

pub(super) fn attribute<'d>(element: Node<'d>, local: &str) -> Option<&'d str> {
    element.plain_attribute(local).map(Node::value)
}

pub(super) fn is_set(element: Node<'_>, flag: &str) -> bool {
    attribute(element, flag) == Some("true")
}

/// Splits the XML declaration, if there is one, from the text after it.
pub(super) fn split_declaration(text: &str) -> (&str, &str) {
    let is_declared =
        text.strip_prefix("<?xml").is_some_and(|rest| rest.starts_with(xml::is_space));
    text.split_at(text.find('>').filter(|_| is_declared).map_or(0, |end| end + 1))
}

/// What stood before the text that `data` holds.
pub(super) fn prolog(file: Node<'_>) -> String {
    let bom = if is_set(file, BOM) { BYTE_ORDER_MARK } else { "" };
    [bom, split_declaration(attribute(file, DECLARATION).unwrap_or("")).0].concat()
}

pub(super) fn decode_base64(text: &str) -> Result<Vec<u8>, base64::DecodeError> {
    STANDARD
        .decode(text.bytes().filter(|&byte| !xml::is_space(char::from(byte))).collect::<Vec<u8>>())
}

/// In lines of 76 characters, each after a line break.
pub(super) fn push_base64(out: &mut String, bytes: &[u8]) {
    for line in bytes.chunks(57) {
        out.push('\n');
        STANDARD.encode_string(line, out);
    }
    out.push('\n');
}
