//! Finds the character that makes a text invalid, so that a message can name it and point at it.

use crate::datatypes::{Primitive, WhiteSpace};
use crate::xsd::simple_type::{Patterns, SimpleType};
use crate::xsd::wording::{character, is_invisible};

#[derive(Clone, Copy)]
pub(super) struct Culprit {
    pub(super) character: char,
    /// The byte offset in the text.
    pub(super) offset: usize,
}

impl Culprit {
    fn find(text: &str, is_wrong: impl Fn(usize, char) -> bool) -> Option<Self> {
        let (offset, character) = text.char_indices().find(|&(offset, c)| is_wrong(offset, c))?;
        Some(Self { character, offset })
    }

    pub(super) fn invisible(text: &str) -> Option<Self> {
        Self::find(text, |_, c| is_invisible(c))
    }

    /// Finds the first character that hexadecimal or base64 text may not have where it is.
    pub(super) fn in_binary(simple: &SimpleType<'_>, text: &str) -> Option<Self> {
        let padding = text.trim_end_matches(|c: char| c == '=' || c.is_ascii_whitespace()).len();
        match simple.primitive()? {
            Primitive::HexBinary => Self::find(text, |_, c| !c.is_ascii_hexdigit()),
            Primitive::Base64Binary => Self::find(&text[..padding], |_, c| {
                !(c.is_ascii_alphanumeric() || c.is_ascii_whitespace() || c == '+' || c == '/')
            }),
            _ => None,
        }
    }

    /// Finds the first character that does not fit the patterns. `Some(None)` means that they all
    /// fit, and the text ends too early.
    pub(super) fn in_pattern(
        patterns: &Patterns<'_>,
        white_space: WhiteSpace,
        text: &str,
    ) -> Option<Option<Self>> {
        let normalized = white_space.normalize(text);
        let (before, rest) =
            normalized.split_at_checked(patterns.pattern.first_mismatch(&normalized)?)?;
        let Some(next) = rest.chars().next() else { return Some(None) };
        // Normalizing changes only white space, so the other characters can be counted off.
        let count = before.chars().filter(|c| !c.is_ascii_whitespace()).count();
        let mut ends = text.char_indices().filter(|(_, c)| !c.is_ascii_whitespace());
        let offset = match (normalized == text, next.is_ascii_whitespace()) {
            (true, _) => before.len(),
            (false, false) => ends.nth(count)?.0,
            (false, true) => ends.take(count).last().map_or(0, |(offset, c)| offset + c.len_utf8()),
        };
        Some(Self::find(text, |at, _| at == offset))
    }

    /// Returns words such as "`x` at position 3".
    pub(super) fn describe(self, text: &str) -> String {
        format!(
            "{} at position {}",
            character(self.character),
            text[..self.offset].chars().count() + 1
        )
    }
}
