//! The XML declaration, an external entity's text declaration, and pseudo-attributes.

use std::ops::Range;

use super::cursor::{Cursor, XmlReference, ends_name};
use super::error::{ParseError, ParseResult};
use crate::diagnostic::text::quote;

/// Which of the two declarations a file may start with.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum FileKind {
    Document,
    ExternalEntity,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum XmlVersion {
    #[default]
    V1_0,
    V1_1,
    /// Any other 1.x, which is read as 1.0 (XML 1.0, 2.8).
    Later,
}

impl XmlVersion {
    /// Returns the version of a document. A declaration with an error counts as 1.0.
    pub(super) fn of(text: &str) -> Self {
        let declaration = XmlDeclaration::read(&mut Cursor { text, at: 0 }, FileKind::Document);
        declaration.map(|it| it.version).unwrap_or_default()
    }
}

#[derive(Default)]
pub(super) struct XmlDeclaration {
    /// Where the name of the encoding is.
    pub(super) encoding: Option<Range<usize>>,
    pub(super) version: XmlVersion,
    pub(super) standalone: bool,
}

impl XmlDeclaration {
    /// Reads the declaration at the cursor, if there is one.
    pub(super) fn read(cursor: &mut Cursor<'_>, kind: FileKind) -> ParseResult<Self> {
        let mut declaration = Self::default();
        if !cursor.sees("<?xml") || !ends_name(cursor.peek_ahead("<?xml".len())) {
            return Ok(declaration);
        }
        cursor.at += "<?xml".len();
        let is_version = |text: &str| {
            text.strip_prefix("1.")
                .is_some_and(|minor| !minor.is_empty() && minor.bytes().all(|b| b.is_ascii_digit()))
        };
        match field(cursor, "version", is_version, "`1.0` or `1.1`")? {
            Some(version) => {
                declaration.version = match &cursor.text[version] {
                    "1.0" => XmlVersion::V1_0,
                    "1.1" => XmlVersion::V1_1,
                    _ => XmlVersion::Later,
                }
            }
            None if kind == FileKind::Document => return Err(missing(*cursor, "`version`")),
            None => {}
        }
        let is_encoding = |text: &str| {
            text.starts_with(|c: char| c.is_ascii_alphabetic())
                && text.bytes().all(|b| b.is_ascii_alphanumeric() || b"._-".contains(&b))
        };
        declaration.encoding = field(cursor, "encoding", is_encoding, "a name such as `UTF-8`")?;
        if kind == FileKind::Document {
            let answer =
                field(cursor, "standalone", |it| it == "yes" || it == "no", "`yes` or `no`")?;
            declaration.standalone = answer.is_some_and(|answer| &cursor.text[answer] == "yes");
        } else if declaration.encoding.is_none() {
            return Err(missing(*cursor, "`encoding`"));
        }
        cursor.skip_space();
        if cursor.eat("?>") { Ok(declaration) } else { Err(missing(*cursor, "`?>`")) }
    }
}

fn missing(mut cursor: Cursor<'_>, what: &str) -> Box<ParseError> {
    cursor.skip_space();
    cursor.expected(what).help(r#"a declaration reads `<?xml version="1.0" encoding="UTF-8"?>`"#)
}

fn field(
    cursor: &mut Cursor<'_>,
    name: &str,
    is_allowed: impl Fn(&str) -> bool,
    allowed: &str,
) -> ParseResult<Option<Range<usize>>> {
    let mut ahead = *cursor;
    if !(ahead.skip_space() && ahead.eat(name)) {
        return Ok(None);
    }
    let span = value(&mut ahead)?;
    let written = &cursor.text[span.clone()];
    if !is_allowed(written) {
        let message = format!("`{name}` must be {allowed}, not {}", quote(written));
        return Err(ParseError::malformed(span, message));
    }
    *cursor = ahead;
    Ok(Some(span))
}

fn value(cursor: &mut Cursor<'_>) -> ParseResult<Range<usize>> {
    cursor.skip_space();
    cursor.expect("=")?;
    cursor.skip_space();
    cursor.quoted("a value")
}

/// Returns the value of `name="…"` in the data of a processing instruction, with its references
/// replaced.
pub(crate) fn pseudo_attribute(data: &str, name: &str) -> Option<String> {
    let mut cursor = Cursor { text: data, at: 0 };
    let span = loop {
        cursor.skip_space();
        let found = cursor.name_characters();
        let span = value(&mut cursor).ok()?;
        if found == name {
            break span;
        }
    };
    let mut cursor = Cursor { text: &data[span], at: 0 };
    let mut value = String::new();
    while let Some(character) = cursor.rest().chars().next() {
        let mut ahead = cursor;
        match (character == '&').then(|| ahead.reference(XmlVersion::V1_0)) {
            Some(Ok(XmlReference::Character(character) | XmlReference::Predefined(character))) => {
                value.push(character);
                cursor = ahead;
            }
            _ => {
                value.push(character);
                cursor.at += character.len_utf8();
            }
        }
    }
    Some(value)
}
