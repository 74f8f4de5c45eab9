//! A position in a text, and the small productions that documents and DTDs share.

use std::ops::Range;

use super::declaration::XmlVersion;
use super::error::{ParseError, ParseResult};
use super::{is_char, is_name_char, is_name_start};
use crate::diagnostic::text::quote;

/// What an `&` stands for.
pub(super) enum XmlReference<'t> {
    Character(char),
    /// One of the five entities that every document has, and its character.
    Predefined(char),
    Entity(&'t str),
}

const IS_ASCII_NAME_BYTE: [bool; 256] = {
    let mut table = [false; 256];
    let mut byte = 0u8;
    while byte < 128 {
        table[byte as usize] =
            byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b':' | b'-' | b'.');
        byte += 1;
    }
    table
};

/// Whether a name surely ends before this byte.
#[inline]
pub(super) fn ends_name(byte: u8) -> bool {
    byte.is_ascii() && !IS_ASCII_NAME_BYTE[usize::from(byte)]
}

/// A position in a text. The text has passed [`prescan`](super::prescan), so it holds only
/// characters that XML allows.
#[derive(Clone, Copy)]
pub(super) struct Cursor<'t> {
    pub(super) text: &'t str,
    pub(super) at: usize,
}

impl<'t> Cursor<'t> {
    /// What [`Self::peek`] returns at the end of the text. The text cannot hold this byte.
    pub(super) const END: u8 = 0;

    #[inline]
    pub(super) fn peek(&self) -> u8 {
        self.peek_ahead(0)
    }

    #[inline]
    pub(super) fn peek_ahead(&self, distance: usize) -> u8 {
        self.text.as_bytes().get(self.at + distance).copied().unwrap_or(Self::END)
    }

    #[inline]
    pub(super) fn rest(&self) -> &'t str {
        &self.text[self.at..]
    }

    #[inline]
    pub(super) fn sees(&self, literal: &str) -> bool {
        self.text.as_bytes().get(self.at..self.at + literal.len()) == Some(literal.as_bytes())
    }

    #[inline]
    pub(super) fn eat(&mut self, literal: &str) -> bool {
        let seen = self.sees(literal);
        if seen {
            self.at += literal.len();
        }
        seen
    }

    #[inline]
    pub(super) fn expect(&mut self, literal: &str) -> ParseResult<()> {
        if self.eat(literal) { Ok(()) } else { Err(self.expected(&quote(literal))) }
    }

    /// Whether there was any.
    #[inline]
    pub(super) fn skip_space(&mut self) -> bool {
        let start = self.at;
        while matches!(self.peek(), b' ' | b'\t' | b'\n' | b'\r') {
            self.at += 1;
        }
        self.at != start
    }

    #[cold]
    pub(super) fn expected(self, what: &str) -> Box<ParseError> {
        let word = self.clone().name_characters();
        let (found, length) = match self.rest().chars().next() {
            None => ("the end of the text".to_owned(), 0),
            Some(' ' | '\t' | '\n' | '\r') => ("white space".to_owned(), 1),
            Some(_) if !word.is_empty() => (quote(word), word.len()),
            Some(c) if c.is_ascii() => (format!("`{c}`"), 1),
            Some(c) => (format!("`{c}` (U+{:04X})", u32::from(c)), c.len_utf8()),
        };
        let (span, message) =
            (self.at..self.at + length, format!("expected {what}, found {found}"));
        if length == 0 {
            ParseError::truncated(span, message)
        } else {
            ParseError::malformed(span, message)
        }
    }

    /// Reads the longest run of name characters, which may be empty.
    #[inline]
    pub(super) fn name_characters(&mut self) -> &'t str {
        let start = self.at;
        while IS_ASCII_NAME_BYTE[usize::from(self.peek())] {
            self.at += 1;
        }
        if !self.peek().is_ascii() {
            let rest = self.rest();
            self.at += rest.find(|c| !is_name_char(c)).unwrap_or(rest.len());
        }
        &self.text[start..self.at]
    }

    #[inline]
    pub(super) fn sees_name(&self) -> bool {
        self.rest().starts_with(is_name_start)
    }

    pub(super) fn name(&mut self, what: &str) -> ParseResult<&'t str> {
        if self.sees_name() { Ok(self.name_characters()) } else { Err(self.expected(what)) }
    }

    /// Reads the name of an entity, a notation or a target, which has no colon (Namespaces in XML,
    /// section 7).
    pub(super) fn ncname(&mut self, what: &str) -> ParseResult<&'t str> {
        let start = self.at;
        match self.name(what)? {
            name if name.contains(':') => {
                Err(ParseError::malformed(start..self.at, format!("{what} cannot contain a colon")))
            }
            name => Ok(name),
        }
    }

    /// Moves past `end`, and returns the range before it. If `end` is missing, the error is at
    /// `opening`.
    pub(super) fn until(
        &mut self,
        end: &str,
        opening: Range<usize>,
        what: &str,
    ) -> ParseResult<Range<usize>> {
        let start = self.at;
        let first = end.as_bytes()[0];
        let length = memchr::memchr_iter(first, self.rest().as_bytes())
            .find(|&length| self.text[start + length..].starts_with(end))
            .ok_or_else(|| {
                ParseError::truncated(opening, format!("this {what} is never closed"))
            })?;
        self.at += length + end.len();
        Ok(start..start + length)
    }

    /// Moves past a quotation mark, and returns it.
    #[inline]
    pub(super) fn opening_quote(&mut self, what: &str) -> ParseResult<u8> {
        let mark = self.peek();
        if mark != b'"' && mark != b'\'' {
            return Err(self.expected(&format!("{what} in quotes")));
        }
        self.at += 1;
        Ok(mark)
    }

    /// Reads a quoted literal, and returns the range between its quotes.
    pub(super) fn quoted(&mut self, what: &str) -> ParseResult<Range<usize>> {
        let end = if self.opening_quote(what)? == b'"' { "\"" } else { "'" };
        self.until(end, self.at - 1..self.at, "quote")
    }

    /// Reads from `<!--`, and returns the range of the comment's text.
    pub(super) fn comment(&mut self) -> ParseResult<Range<usize>> {
        let opening = self.at..self.at + "<!--".len();
        self.at = opening.end;
        let text = self.until("--", opening, "comment")?;
        if !self.eat(">") {
            return Err(ParseError::malformed(text.end..self.at, "a comment cannot contain `--`")
                .help("put a space between the hyphens; comments do not nest"));
        }
        Ok(text)
    }

    /// Reads from `<?`, and returns the target and the range of the data.
    pub(super) fn processing_instruction(&mut self) -> ParseResult<(&'t str, Range<usize>)> {
        let start = self.at;
        self.at += "<?".len();
        let target = self.ncname("the target of a processing instruction")?;
        let opening = start..self.at;
        if target.eq_ignore_ascii_case("xml") {
            return Err(super::error_hints::misplaced_declaration(self.text, opening));
        }
        if !self.skip_space() && !self.sees("?>") {
            return Err(self.expected("white space or `?>`"));
        }
        Ok((target, self.until("?>", opening, "processing instruction")?))
    }

    /// Reads a reference from its `&`.
    pub(super) fn reference(&mut self, version: XmlVersion) -> ParseResult<XmlReference<'t>> {
        let start = self.at;
        self.at += 1;
        if self.eat("#") {
            return self.character_reference(start, version).map(XmlReference::Character);
        }
        let name = if self.sees_name() { self.name_characters() } else { "" };
        if name.is_empty() || !self.eat(";") {
            return Err(super::error_hints::bare_ampersand(start, name));
        }
        Ok(XmlReference::Predefined(match name {
            "lt" => '<',
            "gt" => '>',
            "amp" => '&',
            "apos" => '\'',
            "quot" => '"',
            _ => return Ok(XmlReference::Entity(name)),
        }))
    }

    fn character_reference(&mut self, start: usize, version: XmlVersion) -> ParseResult<char> {
        let radix = if self.eat("x") { 16 } else { 10 };
        let rest = self.rest();
        let digits = &rest[..rest.find(|c: char| !c.is_digit(radix)).unwrap_or(rest.len())];
        self.at += digits.len();
        if digits.is_empty() || !self.eat(";") {
            return Err(ParseError::malformed(
                start..self.at,
                "this character reference is incomplete",
            )
            .help("write it like `&#233;` or `&#xE9;`"));
        }
        let character = u32::from_str_radix(digits, radix).ok().and_then(char::from_u32);
        let is_1_1 = version == XmlVersion::V1_1;
        character.filter(|&c| is_char(c) || is_1_1 && ('\u{1}'..' ').contains(&c)).ok_or_else(
            || {
                let written = quote(&self.text[start..self.at]);
                let version = if is_1_1 { "1.1" } else { "1.0" };
                ParseError::malformed(
                    start..self.at,
                    format!("{written} is not a character of XML {version}"),
                )
            },
        )
    }
}
