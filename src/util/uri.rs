//! URI references as strings (RFC 3986).
//!
//! SML-IF compares URIs by code point, so nothing here normalises unless it says so, and nothing
//! fails: spaces, brackets and non-ASCII characters pass through as they were written.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};

/// The characters that may not stand in a URI reference (XML 1.0, 4.2.2), besides non-ASCII ones.
const DISALLOWED: &AsciiSet = &CONTROLS
    .add(b' ')
    .add(b'"')
    .add(b'<')
    .add(b'>')
    .add(b'\\')
    .add(b'^')
    .add(b'`')
    .add(b'{')
    .add(b'|')
    .add(b'}');

/// A colon is escaped too, so that a relative path's first segment is never taken for a scheme.
const NOT_IN_PATH: &AsciiSet =
    &DISALLOWED.add(b'%').add(b'?').add(b'#').add(b'[').add(b']').add(b':');

/// The five components of a URI reference (RFC 3986, appendix B).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Components<'a> {
    pub(crate) scheme: Option<&'a str>,
    pub(crate) authority: Option<&'a str>,
    pub(crate) path: &'a str,
    pub(crate) query: Option<&'a str>,
    pub(crate) fragment: Option<&'a str>,
}

impl<'a> Components<'a> {
    pub(crate) fn of(uri: &'a str) -> Self {
        let (rest, fragment) = split_fragment(uri);
        let (rest, query) = split_at_byte(rest, b'?');
        let scheme = scheme(rest);
        let rest = scheme.map_or(rest, |scheme| &rest[scheme.len() + 1..]);
        let (authority, path) = match rest.strip_prefix("//") {
            Some(rest) => {
                let end = rest.bytes().position(|byte| byte == b'/').unwrap_or(rest.len());
                (Some(&rest[..end]), &rest[end..])
            }
            None => (None, rest),
        };
        Self { scheme, authority, path, query, fragment }
    }
}

fn split_at_byte(text: &str, separator: u8) -> (&str, Option<&str>) {
    match memchr::memchr(separator, text.as_bytes()) {
        Some(at) => (&text[..at], Some(&text[at + 1..])),
        None => (text, None),
    }
}

/// Returns the part before the first `#`, and the fragment after it.
pub(crate) fn split_fragment(uri: &str) -> (&str, Option<&str>) {
    split_at_byte(uri, b'#')
}

/// Returns the scheme, as written and without its colon.
pub(crate) fn scheme(uri: &str) -> Option<&str> {
    let end = uri
        .bytes()
        .position(|byte| !(byte.is_ascii_alphanumeric() || matches!(byte, b'+' | b'-' | b'.')))?;
    let bytes = uri.as_bytes();
    (bytes[end] == b':' && bytes[0].is_ascii_alphabetic()).then(|| &uri[..end])
}

/// Whether the reference has a scheme, and so needs no base.
pub(crate) fn is_absolute(uri: &str) -> bool {
    scheme(uri).is_some()
}

/// Resolves `reference` against `base` (RFC 3986, 5.2).
///
/// A relative base gives a relative result, which keeps the `..` segments that lead out of it.
pub(crate) fn resolve(base: &str, reference: &str) -> String {
    match plain_folder(base) {
        Some(folder) if is_plain_relative_path(reference) => {
            String::with_capacity(folder.len() + reference.len()) + folder + reference
        }
        _ => resolve_by_components(base, reference),
    }
}

fn resolve_by_components(base: &str, reference: &str) -> String {
    let mut target = String::with_capacity(base.len() + reference.len() + 1);
    let reference = Components::of(reference);
    let base = if reference.scheme.is_some() { reference } else { Components::of(base) };
    let has_own_authority = reference.scheme.is_some() || reference.authority.is_some();
    let authority = if has_own_authority { reference.authority } else { base.authority };
    if let Some(scheme) = base.scheme {
        target.extend([scheme, ":"]);
    }
    if let Some(authority) = authority {
        target.extend(["//", authority]);
    }

    let path_start = target.len();
    let mut query = reference.query;
    if !has_own_authority && reference.path.is_empty() {
        target.push_str(base.path);
        query = query.or(base.query);
    } else {
        if !has_own_authority && !reference.path.starts_with('/') {
            match base.path.rfind('/') {
                Some(slash) => target.push_str(&base.path[..=slash]),
                None if authority.is_some() => target.push('/'),
                None => {}
            }
        }
        target.push_str(reference.path);
        remove_dot_segments(&mut target, path_start);
    }

    if let Some(query) = query {
        target.extend(["?", query]);
    }
    if let Some(fragment) = reference.fragment {
        target.extend(["#", fragment]);
    }
    target
}

/// Returns a URI up to the last `/` of its path, if that part surely needs no further work.
fn plain_folder(uri: &str) -> Option<&str> {
    let folder = &uri[..=uri.bytes().rposition(|byte| byte == b'/')?];
    let is_plain = !folder.ends_with("//")
        && memchr::memchr2(b'?', b'#', folder.as_bytes()).is_none()
        && !may_have_dot_segment(folder);
    is_plain.then_some(folder)
}

/// Whether a reference is only names with `/` between them, as most are.
fn is_plain_relative_path(reference: &str) -> bool {
    let mut previous = b'/';
    reference.bytes().next().is_some_and(|first| first != b'/')
        && reference.bytes().all(|byte| {
            let starts_segment = std::mem::replace(&mut previous, byte) == b'/';
            !(matches!(byte, b':' | b'?' | b'#') || starts_segment && byte == b'.')
        })
}

fn may_have_dot_segment(uri: &str) -> bool {
    let bytes = uri.as_bytes();
    memchr::memchr_iter(b'.', bytes).any(|dot| dot == 0 || matches!(bytes[dot - 1], b'/' | b':'))
}

/// Applies RFC 3986, 5.2.4, to the path that runs from `path_start` to the end of `uri`.
fn remove_dot_segments(uri: &mut String, path_start: usize) {
    if !may_have_dot_segment(&uri[path_start..]) {
        return;
    }
    let path = uri[path_start..].to_owned();
    uri.truncate(path_start);
    let keeps_parents = path_start == 0 && !path.starts_with('/');
    let mut floor = path_start;
    let mut input = path.as_str();
    if keeps_parents {
        let mut segments = input.split('/').peekable();
        while let Some(segment) = segments.next() {
            match segment {
                "." => {}
                ".." if uri.len() == floor => {
                    uri.push_str("../");
                    floor = uri.len();
                }
                ".." => {
                    let parent = uri[..uri.len() - 1].rfind('/').map_or(0, |slash| slash + 1);
                    uri.truncate(parent);
                }
                _ => uri.extend([segment, if segments.peek().is_some() { "/" } else { "" }]),
            }
        }
        return;
    }
    while !input.is_empty() {
        let slash = usize::from(input.starts_with('/'));
        let end = input[slash..].find('/').map_or(input.len(), |at| at + slash);
        let (segment, rest) = input.split_at(end);
        input = match segment {
            "." | ".." => rest.strip_prefix('/').unwrap_or(rest),
            "/." | "/.." => {
                if segment == "/.." {
                    uri.truncate(floor + uri[floor..].rfind('/').unwrap_or(0));
                }
                if rest.is_empty() { "/" } else { rest }
            }
            _ => {
                uri.push_str(segment);
                rest
            }
        };
    }
}

/// Normalises case, percent-encoding and path segments (RFC 3986, 6.2.2). The 2007 draft of SML-IF
/// compares URIs in this form.
pub(crate) fn normalize(uri: &str) -> String {
    let parts = Components::of(uri);
    let mut normal = String::with_capacity(uri.len());
    if let Some(scheme) = parts.scheme {
        normal.extend([&scheme.to_ascii_lowercase(), ":"]);
    }
    if let Some(authority) = parts.authority {
        let (user, host) = authority.split_at(authority.rfind('@').map_or(0, |at| at + 1));
        normal.push_str("//");
        push_normal_escapes(&mut normal, user, |c| c);
        push_normal_escapes(&mut normal, host, |c| c.to_ascii_lowercase());
    }
    let path_start = normal.len();
    push_normal_escapes(&mut normal, parts.path, |c| c);
    remove_dot_segments(&mut normal, path_start);
    for (separator, part) in [('?', parts.query), ('#', parts.fragment)] {
        if let Some(part) = part {
            normal.push(separator);
            push_normal_escapes(&mut normal, part, |c| c);
        }
    }
    normal
}

/// Undoes the escapes of unreserved characters and writes the other escapes in upper case.
fn push_normal_escapes(normal: &mut String, part: &str, fold_case: impl Fn(char) -> char) {
    let mut pieces = part.split('%');
    normal.extend(pieces.next().unwrap_or_default().chars().map(&fold_case));
    for piece in pieces {
        let digits = piece.get(..2).filter(|digits| digits.bytes().all(|b| b.is_ascii_hexdigit()));
        let digits = digits.unwrap_or_default();
        match u8::from_str_radix(digits, 16) {
            Ok(byte) if byte.is_ascii_alphanumeric() || b"-._~".contains(&byte) => {
                normal.push(fold_case(char::from(byte)));
            }
            _ => normal.extend(["%", &digits.to_ascii_uppercase()]),
        }
        normal.extend(piece[digits.len()..].chars().map(&fold_case));
    }
}

/// Escapes a path that has `/` between its names, for use as the path of a URI.
pub(crate) fn escape_path(path: &str) -> Cow<'_, str> {
    utf8_percent_encode(path, NOT_IN_PATH).into()
}

/// Escapes what may not stand in a URI reference (spaces, non-ASCII characters and the like) and
/// leaves its structure and its existing escapes alone.
pub(crate) fn escape_disallowed(uri: &str) -> Cow<'_, str> {
    utf8_percent_encode(uri, DISALLOWED).into()
}

/// Undoes percent escapes. Bytes that are not UTF-8 become U+FFFD; a lone `%` stays.
pub(crate) fn unescape(text: &str) -> Cow<'_, str> {
    percent_decode_str(text).decode_utf8_lossy()
}

/// Replaces each byte of the passwords in a text's URLs with `*`.
pub(crate) fn hide_passwords(text: &str) -> Cow<'_, str> {
    let mut hidden = Cow::Borrowed(text);
    for at in memchr::memrchr_iter(b'@', text.as_bytes()) {
        let start = text[..at].rfind(|c: char| "/?#\"<>`@".contains(c) || c.is_whitespace());
        let Some(start) = start.filter(|&start| text[..start].ends_with(":/")) else { continue };
        let rest = &text[at..];
        let authority = &rest[..rest
            .find(|c: char| "/?#\"'<>`".contains(c) || c.is_whitespace())
            .unwrap_or(rest.len())];
        // The password may have an `@` of its own.
        let end = at + authority.rfind('@').unwrap_or(0);
        if let Some(colon) = text[start..at].find(':') {
            let password = start + colon + 1..end;
            hidden.to_mut().replace_range(password.clone(), &"*".repeat(password.len()));
        }
    }
    hidden
}

/// Whether a path is the same on this system and in a `file:` URI.
fn is_plain_absolute_path(path: &str) -> bool {
    // These have no branch, so that the compiler uses vector instructions.
    let is_safe = |byte: u8| byte.is_ascii_alphanumeric() | matches!(byte, b'-'..=b'/' | b'_');
    let pairs = path.as_bytes().iter().zip(path.as_bytes().get(1..).unwrap_or_default());
    cfg!(unix)
        && path.starts_with('/')
        && !path.ends_with('/')
        && pairs.fold(true, |all, (&byte, &next)| {
            all & is_safe(next) & !((byte == b'/') & matches!(next, b'.' | b'/'))
        })
}

/// Returns the `file:` URI of a path. A relative path is resolved against the current folder.
pub(crate) fn from_path(path: &Path) -> String {
    if let Some(plain) = path.to_str().filter(|it| is_plain_absolute_path(it)) {
        return ["file://", plain].concat();
    }
    let url = std::path::absolute(path).ok().and_then(|path| url::Url::from_file_path(path).ok());
    url.map_or_else(|| format!("file:{}", escape_disallowed(&path.to_string_lossy())), String::from)
}

/// Returns the path that a `file:` URI names, without its query and fragment. Returns `None` for
/// another scheme, or for a host that this system has no path for.
pub(crate) fn to_path(uri: &str) -> Option<PathBuf> {
    if let Some(plain) = uri.strip_prefix("file://").filter(|it| is_plain_absolute_path(it)) {
        return Some(plain.into());
    }
    let url = url::Url::parse(&escape_disallowed(uri)).ok()?;
    if url.scheme() == "file" { url.to_file_path().ok() } else { None }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn resolves_the_examples_of_rfc_3986() {
        let examples = "g:h g:h|g http://a/b/c/g|./g http://a/b/c/g|g/ http://a/b/c/g/|\
            /g http://a/g|//g http://g|?y http://a/b/c/d;p?y|g?y http://a/b/c/g?y|\
            #s http://a/b/c/d;p?q#s|;x http://a/b/c/;x| http://a/b/c/d;p?q|. http://a/b/c/|\
            .. http://a/b/|../g http://a/b/g|../.. http://a/|../../../g http://a/g|\
            /./g http://a/g|/../g http://a/g|g. http://a/b/c/g.|..g http://a/b/c/..g|\
            ./g/. http://a/b/c/g/|g;x=1/../y http://a/b/c/y|g?y/../x http://a/b/c/g?y/../x|\
            g#s/../x http://a/b/c/g#s/../x|http:g http:g";
        for (reference, target) in examples.split('|').filter_map(|pair| pair.split_once(' ')) {
            assert_eq!(resolve("http://a/b/c/d;p?q", reference), target, "{reference}");
        }
    }

    #[test]
    fn keeps_what_was_written() {
        assert_eq!(resolve("HTTP://Ex:80/a b/c", "é [1]#x[2]"), "HTTP://Ex:80/a b/é [1]#x[2]");
        assert_eq!(resolve("urn:a:b", "#x"), "urn:a:b#x");
        assert_eq!(resolve("a/b.xml", "../../c/./d.xml"), "../c/d.xml");
    }

    #[test]
    fn normalizes_case_escapes_and_dots() {
        assert_eq!(
            normalize("HTTP://Me@Ex%41.org/%7e/./x/../%c3%a9%"),
            "http://Me@exa.org/~/%C3%A9%"
        );
    }

    #[test]
    fn only_passwords_are_hidden() {
        assert_eq!(
            hide_passwords("`http://me:p@ss@h:80/a:b@c` x:y@z ftp://me@h"),
            "`http://me:****@h:80/a:b@c` x:y@z ftp://me@h"
        );
    }

    #[test]
    fn paths_survive_the_round_trip() {
        let path = std::env::temp_dir().join("pièces 100%#.xml");
        assert_eq!(to_path(&from_path(&path)), Some(path));
        assert_eq!(to_path("http://example.org/a"), None);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn agrees_with_oxiri(
            base in r"s://h(/[ab]{1,2}){0,3}/?(\?q)?",
            reference in r"/?((a|b\.c|\.|\.\.|\.d)/){0,4}(a|\.|\.\.)?(\?y)?(#f)?",
        ) {
            let expected = oxiri::Iri::parse(base.as_str())?.resolve(&oxiri::IriRef::parse(reference.as_str())?)?;
            prop_assert_eq!(resolve(&base, &reference), expected.as_str());
        }

        #[test]
        fn accepts_any_text(base in "[a:/.?#%é @]{0,12}", reference in "[a:/.?#%é @]{0,12}") {
            let target = resolve(&base, &reference);
            prop_assert_eq!(split_fragment(&target).1, split_fragment(&reference).1);
            prop_assert!(normalize(&target).len() <= target.len() + 1);
        }

        #[test]
        fn the_shortcut_changes_no_result(
            base in r"(s:|s://)?([ab.:?#]{0,2}/){0,3}[a.?#]{0,2}",
            reference in r"[abcdef./:?#]{0,4}",
        ) {
            prop_assert_eq!(resolve(&base, &reference), resolve_by_components(&base, &reference));
        }

        #[test]
        fn escaping_is_undone(name in r"\PC{0,12}") {
            let escaped = escape_path(&name);
            prop_assert_eq!(unescape(&escaped), name.as_str());
            prop_assert_eq!(Components::of(&escaped).path, &*escaped);
        }
    }
}
