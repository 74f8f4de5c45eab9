//! The forms in which identifiers are compared (XML Catalogs, 6.2 to 6.4).

use crate::util::uri;
use crate::xml;

const URN_PREFIX: &str = "urn:publicid:";

const URN_TRANSCRIPTIONS: [(&str, &str); 11] = [
    ("+", " "),
    (":", "//"),
    (";", "::"),
    ("%2B", "+"),
    ("%3A", ":"),
    ("%2F", "/"),
    ("%3B", ";"),
    ("%27", "'"),
    ("%3F", "?"),
    ("%23", "#"),
    ("%25", "%"),
];

pub(super) fn normalize_public(public: &str) -> String {
    xml::normalize_space(public.into()).into_owned()
}

pub(super) fn normalize_uri(uri: &str) -> String {
    uri::escape_disallowed(uri).into_owned()
}

/// Returns the public identifier that a `urn:publicid:` URN stands for.
pub(super) fn unwrap_urn(urn: &str) -> Option<String> {
    let mut rest = strip_prefix_in_any_case(urn, URN_PREFIX)?;
    let mut public = String::new();
    while let Some(character) = rest.chars().next() {
        let transcribed = URN_TRANSCRIPTIONS
            .iter()
            .find_map(|(from, to)| Some((*to, strip_prefix_in_any_case(rest, from)?)));
        let (text, after) = transcribed.unwrap_or_else(|| rest.split_at(character.len_utf8()));
        public.push_str(text);
        rest = after;
    }
    Some(normalize_public(&public))
}

fn strip_prefix_in_any_case<'t>(text: &'t str, prefix: &str) -> Option<&'t str> {
    let (start, rest) = text.split_at_checked(prefix.len())?;
    start.eq_ignore_ascii_case(prefix).then_some(rest)
}
