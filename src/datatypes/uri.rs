//! The lexical space of `anyURI` (Part 2, 3.2.17).

use std::net::Ipv6Addr;

/// Returns whether RFCs 2396 and 2732 accept the text after XLink's escaping. That escapes nearly
/// everything, so only the scheme, `%`, `#` and brackets can be wrong.
pub(crate) fn is_uri_reference(text: &str) -> bool {
    let has_specials =
        text.bytes().fold(false, |any, byte| any | matches!(byte, b'%' | b'#' | b'[' | b']'));
    let rest = match text.bytes().position(|byte| matches!(byte, b':' | b'/' | b'?' | b'#')) {
        Some(colon) if text.as_bytes()[colon] == b':' => {
            let rest = &text[colon + 1..];
            if !is_scheme(&text[..colon]) || rest.is_empty() || rest.starts_with('#') {
                return false;
            }
            // What follows a scheme without a slash is opaque, and may have brackets.
            if rest.starts_with('/') { rest } else { "" }
        }
        _ => text,
    };
    rest != "//" && (!has_specials || has_good_escapes(text) && has_good_brackets(rest))
}

fn is_scheme(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_alphabetic())
        && text.bytes().all(|it| it.is_ascii_alphanumeric() || matches!(it, b'+' | b'-' | b'.'))
}

fn has_good_escapes(text: &str) -> bool {
    let is_escape = |after: &str| after.bytes().take(2).filter(u8::is_ascii_hexdigit).count() == 2;
    text.split('%').skip(1).all(is_escape) && text.matches('#').count() <= 1
}

/// Before the query, brackets may only surround a host that is an IPv6 address.
fn has_good_brackets(after_scheme: &str) -> bool {
    let hierarchy = after_scheme.split(['?', '#']).next().unwrap_or("");
    let Some((before, after)) = hierarchy.split_once('[') else { return !hierarchy.contains(']') };
    let Some((user, (address, rest))) = before.strip_prefix("//").zip(after.split_once(']')) else {
        return false;
    };
    let path = rest
        .strip_prefix(':')
        .map_or(rest, |it| it.trim_start_matches(|c: char| c.is_ascii_digit()));
    (user.is_empty() || user.ends_with('@') && !user.contains(['/', ']']))
        && address.parse::<Ipv6Addr>().is_ok()
        && (path.is_empty() || path.starts_with('/') && !path.contains(['[', ']']))
}
