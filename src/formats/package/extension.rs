//! Our extension of SML-IF, for what the standard has no element for. It is a stored format: see
//! `docs/packing.md`. A change that an old reader would misread needs a new namespace.

use std::sync::LazyLock;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use crate::formats::Body;
use crate::util::limits;
use crate::xml::{self, Namespace, Node};

pub(crate) const URI: &str = "urn:smlif:files:1";
pub(crate) static NAMESPACE: LazyLock<Namespace> = LazyLock::new(|| Namespace::new(URI));

/// The element in `docinfo` that says how the document was stored.
pub(crate) const FILE: &str = "file";
/// The last element in `model`, which holds the resources.
pub(crate) const FILES: &str = "files";
/// A file that a document reads. The element holds its aliases, then its content in base64.
pub(crate) const RESOURCE: &str = "resource";
/// The element in `file` that holds the bytes of a compressed file in base64. The document itself
/// is stored decompressed, since SML-IF allows only XML there.
pub(crate) const GZIP: &str = "gzip";
pub(crate) const ALIAS: &str = "alias";
pub(crate) const CONTENT: &str = "content";

pub(crate) const PATH: &str = "path";
pub(crate) const BOM: &str = "bom";
pub(crate) const DECLARATION: &str = "declaration";
pub(crate) const BASE: &str = "base";
pub(crate) const DATA: &str = "data";
pub(crate) const EMPTY: &str = "empty";
pub(crate) const KIND: &str = "kind";
pub(crate) const SCHEMA: &str = "schema";
pub(crate) const RULES: &str = "rules";
pub(crate) const LACKS_HINTS: &str = "lacksHints";
pub(crate) const FROM_FOLDER: &str = "fromFolder";

pub(crate) const BYTE_ORDER_MARK: &str = "\u{FEFF}";

pub(crate) fn children<'d>(
    parent: Node<'d>,
    local: &'static str,
) -> impl Iterator<Item = Node<'d>> {
    parent.child_elements().filter(move |child| {
        child.name().namespace() == *NAMESPACE && child.name().local() == local
    })
}

pub(crate) fn attribute<'d>(element: Node<'d>, local: &str) -> Option<&'d str> {
    element.plain_attribute(local).map(Node::value)
}

pub(crate) fn is_set(element: Node<'_>, flag: &str) -> bool {
    attribute(element, flag) == Some("true")
}

/// Splits the XML declaration, if there is one, from the text after it.
pub(crate) fn split_declaration(text: &str) -> (&str, &str) {
    let is_declared =
        text.strip_prefix("<?xml").is_some_and(|rest| rest.starts_with(xml::is_space));
    text.split_at(text.find('>').filter(|_| is_declared).map_or(0, |end| end + 1))
}

/// Returns the byte order mark and declaration that stood before `text` in its file. If an edit of
/// the package has made the declaration wrong for the text, it is replaced.
pub(crate) fn prolog(file: Node<'_>, text: &str) -> String {
    let bom = if is_set(file, BOM) { BYTE_ORDER_MARK } else { "" };
    let declaration = split_declaration(attribute(file, DECLARATION).unwrap_or("")).0;
    let value = |name| {
        xml::pseudo_attribute(declaration.get("<?xml".len()..)?.trim_end_matches(['?', '>']), name)
    };
    let reads_back = |encoding: String| {
        encoding.eq_ignore_ascii_case("UTF-8")
            || xml::decode_text(text.into(), Some(&encoding)).is_ok_and(|it| it == text)
    };
    let is_usual = ["", r#"<?xml version="1.0" encoding="UTF-8"?>"#].contains(&declaration);
    let is_right = is_usual
        || value("encoding").is_none_or(reads_back)
            && value("version").is_some_and(|it| it != "1.1")
            && xml::parse_text("", &format!("{bom}{declaration}<a/>")).is_ok();
    [bom, if is_right { declaration } else { r#"<?xml version="1.0" encoding="UTF-8"?>"# }].concat()
}

pub(crate) fn decode_base64(text: &str) -> Result<Vec<u8>, base64::DecodeError> {
    STANDARD
        .decode(text.bytes().filter(|&byte| !xml::is_space(char::from(byte))).collect::<Vec<u8>>())
}

/// Appends base64 in lines of 76 characters, each after a line break.
pub(crate) fn push_base64(out: &mut String, bytes: &[u8]) {
    for line in bytes.chunks(57) {
        out.push('\n');
        STANDARD.encode_string(line, out);
    }
    out.push('\n');
}

/// Returns the bytes of a gzip file, and what they decompress to.
pub(super) fn gzip_forms(body: &Body) -> Option<(&[u8], Vec<u8>)> {
    let Body::Bytes(bytes) = body else { return None };
    let plain = xml::is_gzip(bytes).then(|| xml::gunzip(bytes, limits::FILE_BYTES))?.ok()?;
    (!plain.is_empty() && !xml::is_gzip(&plain)).then_some((bytes, plain))
}

/// Returns the compressed file that `file` holds, unless the document was changed after packing.
pub(crate) fn compressed_body(file: Node<'_>, plain: &Body) -> Option<Body> {
    let body = Body::Bytes(decode_base64(&children(file, GZIP).next()?.text()).ok()?);
    let is_current = matches!(plain, Body::Bytes(plain) if *plain == gzip_forms(&body)?.1);
    is_current.then_some(body)
}
