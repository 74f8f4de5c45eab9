//! Errors that name the mistakes that people commonly make, with help to fix them.

use std::ops::Range;

use super::error::ParseError;
use super::{is_space, trim};
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, codes};

/// The entities of HTML for U+00A0 to U+00FF, in order.
const HTML_LATIN_1: &str = "nbsp iexcl cent pound curren yen brvbar sect uml copy ordf laquo not \
    shy reg macr deg plusmn sup2 sup3 acute micro para middot cedil sup1 ordm raquo frac14 frac12 \
    frac34 iquest Agrave Aacute Acirc Atilde Auml Aring AElig Ccedil Egrave Eacute Ecirc Euml \
    Igrave Iacute Icirc Iuml ETH Ntilde Ograve Oacute Ocirc Otilde Ouml times Oslash Ugrave Uacute \
    Ucirc Uuml Yacute THORN szlig agrave aacute acirc atilde auml aring aelig ccedil egrave eacute \
    ecirc euml igrave iacute icirc iuml eth ntilde ograve oacute ocirc otilde ouml divide oslash \
    ugrave uacute ucirc uuml yacute thorn yuml";

/// Other entities of HTML that are common in prose, each after its character.
const HTML_PROSE: &str = "–ndash —mdash ‘lsquo ’rsquo ‚sbquo “ldquo ”rdquo „bdquo †dagger •bull \
    …hellip ‰permil ′prime ‹lsaquo ›rsaquo €euro ™trade ←larr ↑uarr →rarr ↓darr ↔harr −minus \
    ∞infin ≈asymp ≠ne ≤le ≥ge ŒOElig œoelig αalpha βbeta γgamma δdelta μmu πpi ΩOmega \
    \u{2002}ensp \u{2003}emsp \u{2009}thinsp";

const USUAL_PREFIXES: &[(&str, &str)] = &[
    ("xsi", "http://www.w3.org/2001/XMLSchema-instance"),
    ("xs", "http://www.w3.org/2001/XMLSchema"),
    ("xsd", "http://www.w3.org/2001/XMLSchema"),
    ("xsl", "http://www.w3.org/1999/XSL/Transform"),
    ("xlink", "http://www.w3.org/1999/xlink"),
    ("sch", "http://purl.oclc.org/dsdl/schematron"),
    ("sml", "http://www.w3.org/ns/sml"),
];

fn html_entity(name: &str) -> Option<u32> {
    let latin = HTML_LATIN_1.split(' ').zip(0xA0..).find(|&(known, _)| known == name);
    latin.map(|(_, number)| number).or_else(|| {
        HTML_PROSE.split(' ').find_map(|entry| {
            let mut characters = entry.chars();
            characters.next().filter(|_| characters.as_str() == name).map(u32::from)
        })
    })
}

pub(super) fn undeclared_entity(span: Range<usize>, name: &str) -> Box<ParseError> {
    let written = quote(&format!("&{name};"));
    match html_entity(name) {
        Some(number) => ParseError::malformed(
            span,
            format!("{written} is an HTML entity, which XML does not define"),
        )
        .help(format!("write `&#{number};`, or the character itself")),
        None => ParseError::malformed(span, format!("the entity {written} is not declared")).help(
            "XML has only `&amp;`, `&lt;`, `&gt;`, `&quot;` and `&apos;`; declare others in a DTD",
        ),
    }
}

/// Returns the error for an `&` at `start` that is followed by `name`, which may be empty, and no
/// semicolon.
pub(super) fn bare_ampersand(start: usize, name: &str) -> Box<ParseError> {
    let help = match name {
        "amp" | "lt" | "gt" | "quot" | "apos" => format!("add the semicolon: `&{name};`"),
        _ => "write `&amp;` for an ampersand, in URLs too".to_owned(),
    };
    ParseError::malformed(start..start + 1, "a bare `&` is not allowed in XML").help(help)
}

pub(super) fn undeclared_prefix(start: usize, name: &str) -> Box<ParseError> {
    let (span, prefix) = (start..start + name.len(), name.split(':').next().unwrap_or(name));
    if prefix == "xmlns" {
        return ParseError::malformed(span, "an element cannot have the prefix `xmlns`");
    }
    let usual = USUAL_PREFIXES.iter().find(|(usual, _)| *usual == prefix);
    let declaration = format!("xmlns:{prefix}=\"{}\"", usual.map_or("…", |(_, uri)| uri));
    ParseError::malformed(span, format!("the namespace prefix {} is not declared", quote(prefix)))
        .help(format!("add {} to this element or one around it", quote(&declaration)))
}

/// Returns the error for a processing instruction whose target is `xml`, in any letter case.
pub(super) fn misplaced_declaration(text: &str, opening: Range<usize>) -> Box<ParseError> {
    let before = &text[..opening.start];
    let (message, help) = if &text[opening.clone()] != "<?xml" {
        ("the target `xml` is reserved, in any letter case", "an XML declaration starts `<?xml`")
    } else if !trim(before).is_empty() {
        (
            "the XML declaration is not at the start of the file",
            "move it to the very start, or remove it; a file holds one document",
        )
    } else if before.contains(['\n', '\r']) {
        ("a blank line comes before the XML declaration", "remove everything before `<?xml`")
    } else {
        ("white space comes before the XML declaration", "remove everything before `<?xml`")
    };
    ParseError::malformed(opening, message).help(help)
}

/// Whether a text starts like an HTML page that is not XHTML.
pub(super) fn is_html(text: &str) -> bool {
    let starts_with = |opening: &&str| {
        text.split_at_checked(opening.len()).is_some_and(|(start, rest)| {
            start.eq_ignore_ascii_case(opening) && rest.starts_with(|c| c == '>' || is_space(c))
        })
    };
    ["<!doctype html", "<html"].iter().any(starts_with)
        && !text[..text.floor_char_boundary(4096)].contains("http://www.w3.org/1999/xhtml")
}

/// Returns a better error for a text that failed to parse, if it was never meant to be XML.
pub(super) fn other_format(text: &str) -> Option<Box<ParseError>> {
    let content = text.trim_start_matches(is_space);
    let start = text.len() - content.len();
    let head = &content[..content.floor_char_boundary(4096)];
    let lower = head.to_ascii_lowercase();
    let span = start..start + head.find(['>', '\n', '\r']).unwrap_or(head.len());
    Some(if text.is_empty() {
        ParseError::malformed(0..0, "the file is empty")
    } else if content.is_empty() {
        ParseError::malformed(0..0, "the file is empty but for white space")
    } else if is_html(head) {
        let title = lower.find("<title>").zip(lower.find("</title>"));
        let title = title.and_then(|(open, close)| head.get(open + "<title>".len()..close));
        let title = title.map(|title| format!(" (its title is {})", quote(trim(title))));
        ParseError::malformed(
            span,
            format!("this is an HTML page{}, not XML", title.unwrap_or_default()),
        )
        .help("a download may have saved an error or sign-in page; get the raw file again")
    } else if content.starts_with("version https://git-lfs.") {
        ParseError::malformed(span, "this is a Git LFS pointer, not XML").help("run `git lfs pull`")
    } else if content.starts_with(['{', '[']) {
        ParseError::malformed(start..start + 1, "this seems to be JSON, not XML")
    } else {
        return None;
    })
}

/// Returns the error for bytes that are no text at all.
pub(super) fn binary_format(bytes: &[u8]) -> Option<Diagnostic> {
    let head = &bytes[..bytes.len().min(1024)];
    let controls = || head.iter().filter(|&&byte| byte < b'\t' || (14..27).contains(&byte)).count();
    let unpack = Some("unpack it and check its files; of compressed files, only gzip is read");
    let (format, help) = match head {
        [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => ("a ZIP archive", unpack),
        [0x1F, 0x8B, ..] => ("compressed with gzip twice", unpack),
        [b'B', b'Z', b'h', _, b'1', b'A', b'Y', ..] => ("compressed with bzip2", unpack),
        [0xFD, b'7', b'z', b'X', b'Z', ..] => ("compressed with xz", unpack),
        [0x28, 0xB5, 0x2F, 0xFD, ..] => ("compressed with Zstandard", unpack),
        [b'%', b'P', b'D', b'F', ..] => ("a PDF document", None),
        [b'<', ..] => return None,
        _ if head.get(257..262) == Some(b"ustar") => ("a tar archive", unpack),
        _ if controls() * 50 > head.len() => ("binary data", None),
        _ => return None,
    };
    let error = Diagnostic::new(codes::xml::MALFORMED, format!("the file is {format}, not XML"));
    Some(Diagnostic { help: help.map(str::to_owned), ..error })
}
