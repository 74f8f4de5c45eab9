//! XML's classes of characters (XML 1.0 Fifth Edition, 2.2 and 2.3).

use std::borrow::Cow;

#[inline]
pub(crate) fn is_space(c: char) -> bool {
    matches!(c, ' ' | '\t' | '\n' | '\r')
}

/// Removes XML's white space from both ends.
#[inline]
pub(crate) fn trim(text: &str) -> &str {
    let is_kept = |byte: u8| !is_space(byte.into());
    let start = text.bytes().position(is_kept).unwrap_or(text.len());
    let end = text.bytes().rposition(is_kept).map_or(start, |last| last + 1);
    &text[start..end]
}

/// Trims a text, and replaces each run of white space inside it with one space. It allocates only
/// if such a run has to change.
#[inline]
pub(crate) fn normalize_space(text: Cow<'_, str>) -> Cow<'_, str> {
    if text.bytes().all(|byte| byte > b' ') {
        return text;
    }
    let inner = trim(&text);
    // This has no branch, so that the compiler uses vector instructions.
    let pairs = inner.bytes().zip(inner.bytes().skip(1));
    if pairs.fold(false, |any, (byte, next)| any | (byte < b' ') | (byte == b' ') & (next == b' '))
    {
        let words = inner.split(is_space).filter(|word| !word.is_empty());
        return words.collect::<Vec<_>>().join(" ").into();
    }
    match text {
        Cow::Borrowed(text) => trim(text).into(),
        Cow::Owned(text) => trim(&text).to_owned().into(),
    }
}

#[inline]
pub(crate) fn is_char(c: char) -> bool {
    matches!(c, '\t' | '\n' | '\r' | ' '..='\u{FFFD}' | '\u{10000}'..)
}

/// Whether a name can start with this character. The colon counts as one.
#[inline]
pub(crate) fn is_name_start(c: char) -> bool {
    matches!(c, 'a'..='z' | 'A'..='Z' | '_' | ':' | '\u{C0}'..='\u{D6}' | '\u{D8}'..='\u{F6}'
        | '\u{F8}'..='\u{2FF}' | '\u{370}'..='\u{37D}' | '\u{37F}'..='\u{1FFF}' | '\u{200C}'..='\u{200D}'
        | '\u{2070}'..='\u{218F}' | '\u{2C00}'..='\u{2FEF}' | '\u{3001}'..='\u{D7FF}'
        | '\u{F900}'..='\u{FDCF}' | '\u{FDF0}'..='\u{FFFD}' | '\u{10000}'..='\u{EFFFF}')
}

#[inline]
pub(crate) fn is_name_char(c: char) -> bool {
    is_name_start(c)
        || matches!(c, '0'..='9' | '-' | '.' | '\u{B7}' | '\u{300}'..='\u{36F}' | '\u{203F}'..='\u{2040}')
}

pub(crate) fn is_ncname(text: &str) -> bool {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() | matches!(byte, b'-' | b'.' | b'_');
    text.starts_with(is_name_start)
        && (text.bytes().all(is_plain) || text.chars().all(|c| c != ':' && is_name_char(c)))
}

/// Returns the prefix of a QName, which may be empty, and its local part.
pub(crate) fn split_qname(text: &str) -> Option<(&str, &str)> {
    // Names are short, so a plain loop is quicker than a search.
    match text.bytes().position(|byte| byte == b':').map(|at| (&text[..at], &text[at + 1..])) {
        Some((prefix, local)) => (is_ncname(prefix) && is_ncname(local)).then_some((prefix, local)),
        None => is_ncname(text).then_some(("", text)),
    }
}

/// Drops outer spaces and repeated ones, as for an attribute whose type is not `CDATA`.
pub(super) fn collapse_spaces(value: &str) -> Cow<'_, str> {
    match value.trim_matches(' ') {
        inner if inner.contains("  ") => {
            Vec::from_iter(inner.split(' ').filter(|token| !token.is_empty())).join(" ").into()
        }
        inner => inner.into(),
    }
}
