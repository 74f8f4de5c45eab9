//! Reads the start of a file without parsing the rest, which may be huge, malformed or no XML.

use std::sync::LazyLock;

use memchr::memmem::Finder;

use crate::xml::{Document, FileStart, Name};

/// Only a long prolog or start tag needs more than this.
pub(super) const FIRST_BYTES: usize = 1024;
/// A file up to this size is searched for words faster than its start is parsed.
const SMALL_FILE_BYTES: usize = 8192;

/// Returns the root's name, unless a search of a small file shows that it is neither a package nor
/// a catalog. A zero byte stands for the encodings and the compression that would hide the words.
pub(super) fn root_name_if_special(bytes: &[u8]) -> Option<Name> {
    static WORDS: LazyLock<[Finder<'_>; 3]> =
        LazyLock::new(|| ["model", "catalog", "\0"].map(Finder::new));
    let is_ordinary =
        bytes.len() <= SMALL_FILE_BYTES && WORDS.iter().all(|word| word.find(bytes).is_none());
    if is_ordinary { None } else { start_of(bytes).root_name() }
}

/// Parses ever more of a whole file, until the root's start tag is complete.
pub(super) fn start_of(bytes: &[u8]) -> FileStart {
    let mut length = FIRST_BYTES;
    loop {
        match FileStart::of(&bytes[..length.min(bytes.len())], length >= bytes.len()) {
            FileStart::Incomplete if length < bytes.len() => length = length.saturating_mul(16),
            start => return start,
        }
    }
}

/// Whether a file is a web page or a template that merely starts with a tag. Real XML with such an
/// ending has a declaration or a namespace.
pub(super) fn is_web_page(name: &str, start: &Document) -> bool {
    const ENDINGS: [&str; 14] = [
        "html", "htm", "php", "phtml", "jsp", "asp", "aspx", "erb", "twig", "vue", "svelte", "md",
        "hbs", "mustache",
    ];
    let ending = name.rsplit_once('.').map_or("", |(_, ending)| ending);
    ENDINGS.iter().any(|it| it.eq_ignore_ascii_case(ending))
        && !start.source().text().starts_with("<?xml ")
        && start.root_element().namespace_uri().is_empty()
}
