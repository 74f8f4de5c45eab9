//! The name of a file's root element, found without parsing the file: it may be huge, malformed,
//! or no XML at all.

use std::sync::LazyLock;

use memchr::memmem::Finder;
use quick_xml::events::Event;

use crate::formats::package::grammar::is_package;
use crate::xml::{self, Name, Namespace};

/// What is looked at first. Only a long prolog or start tag needs more.
pub(crate) const FIRST_BYTES: usize = 512;

/// Whether the first bytes of a file could be those of an XML document.
pub(crate) fn may_be_xml(bytes: &[u8]) -> bool {
    let text = xml::decode_leniently(&bytes[..bytes.len().min(FIRST_BYTES)]);
    text.trim_start_matches(xml::is_space).chars().next().map_or(!text.is_empty(), |it| it == '<')
}

/// The name, unless a glance at a small file shows that it is neither a package nor a catalog.
pub(crate) fn root_name_if_special(bytes: &[u8]) -> Option<Name> {
    static WORDS: LazyLock<[Finder<'_>; 3]> =
        LazyLock::new(|| ["model", "catalog", "\0"].map(Finder::new));
    let is_ordinary =
        bytes.len() <= 16 * FIRST_BYTES && WORDS.iter().all(|word| word.find(bytes).is_none());
    if is_ordinary { None } else { root_name(bytes) }
}

pub(crate) fn root_name(bytes: &[u8]) -> Option<Name> {
    let first = may_be_xml(bytes).then_some(FIRST_BYTES);
    let mut lengths = std::iter::successors(first, |&length| {
        (length < bytes.len()).then(|| length.saturating_mul(16))
    });
    let (name, has_doctype) = lengths
        .find_map(|length| first_tag(&xml::decode_leniently(&bytes[..length.min(bytes.len())])))?;
    // A DTD can supply the namespace, and a package must never pass for a plain document.
    if has_doctype && name.local() == "model" && !is_package(name) {
        let input = xml::XmlInput {
            name: "".into(),
            bytes: bytes.to_vec(),
            container: None,
            entities: None,
        };
        return Some(
            xml::parse(input, &mut Vec::new())
                .map_or(name, |document| document.root_element().name()),
        );
    }
    Some(name)
}

fn first_tag(text: &str) -> Option<(Name, bool)> {
    let mut reader = quick_xml::Reader::from_str(text);
    let mut has_doctype = false;
    let tag = loop {
        match reader.read_event().ok()? {
            Event::Start(tag) | Event::Empty(tag) => break tag,
            Event::DocType(_) => has_doctype = true,
            Event::Eof => return None,
            _ => {}
        }
    };
    let written = tag.name();
    let (prefix, local) = xml::split_qname(written.as_ref())?;
    let declaration =
        if prefix.is_empty() { "xmlns".to_owned() } else { format!("xmlns:{prefix}") };
    let mut attributes = tag.attributes();
    let value = attributes
        .with_checks(false)
        .flatten()
        .find(|it| it.key.as_ref() == declaration)
        .map(|it| it.value)
        .unwrap_or_default();
    let namespace = quick_xml::escape::unescape(&value).unwrap_or_default();
    Some((Name::new(Namespace::new(&namespace), local), has_doctype))
}
