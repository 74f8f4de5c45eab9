//! `format-integer()` (Functions and Operators 3.1, 4.6), whose tokens the date formats use too.

use std::sync::LazyLock;

use regex_syntax::hir::{Class, HirKind};

use super::words;
use crate::datatypes::ExactDecimal;
use crate::diagnostic::text::quote;
use crate::xpath::{ErrorCode, EvalResult};

/// Returns the zero of the family that a decimal digit belongs to.
pub(super) fn zero_of(digit: char) -> Option<char> {
    static FAMILIES: LazyLock<Vec<(char, char)>> =
        LazyLock::new(|| match regex_syntax::parse(r"\p{Nd}").map(|it| it.into_kind()) {
            Ok(HirKind::Class(Class::Unicode(class))) => {
                class.iter().map(|it| (it.start(), it.end())).collect()
            }
            _ => Vec::new(),
        });
    if digit.is_ascii() {
        return digit.is_ascii_digit().then_some('0');
    }
    let (first, _) = FAMILIES.iter().find(|(first, last)| (*first..=*last).contains(&digit))?;
    char::from_u32(u32::from(digit) - (u32::from(digit) - u32::from(*first)) % 10)
}

/// A pattern such as `#,##0`.
pub(super) struct DigitPattern {
    pub(super) zero: char,
    pub(super) mandatory: usize,
    pub(super) optional: usize,
    /// Each grouping separator, with the number of digits to its right.
    pub(super) separators: Vec<(usize, char)>,
}

impl DigitPattern {
    /// Returns `Ok(None)` if the token has no digit, and so is some other kind of token.
    pub(super) fn parse(token: &str, code: ErrorCode) -> EvalResult<Option<Self>> {
        let Some(zero) = token.chars().find_map(zero_of) else { return Ok(None) };
        let malformed =
            || code.clone().fail(format!("{} is not a pattern of digits", quote(token)));
        let mut pattern = Self { zero, mandatory: 0, optional: 0, separators: Vec::new() };
        let follows_digit = |it: &Self| it.len() > it.separators.last().map_or(0, |(at, _)| *at);
        for character in token.chars().rev() {
            match zero_of(character) {
                Some(own) if own == zero && pattern.optional == 0 => pattern.mandatory += 1,
                None if character == '#' => pattern.optional += 1,
                None if !character.is_alphanumeric() && follows_digit(&pattern) => {
                    pattern.separators.push((pattern.len(), character))
                }
                _ => return malformed(),
            }
        }
        if follows_digit(&pattern) { Ok(Some(pattern)) } else { malformed() }
    }

    pub(super) fn len(&self) -> usize {
        self.mandatory + self.optional
    }

    /// Returns the size of a group, if the separators are alike and evenly spaced, and so repeat.
    fn group_size(&self) -> Option<usize> {
        let &(size, first) = self.separators.first().filter(|(size, _)| *size > 0)?;
        let is_even = self
            .separators
            .iter()
            .zip(1..)
            .all(|(separator, number)| *separator == (size * number, first));
        (is_even && self.len() <= size * (self.separators.len() + 1)).then_some(size)
    }

    /// Pads and groups ASCII digits, and writes them in the pattern's family.
    pub(super) fn format(&self, digits: &str) -> String {
        self.format_in_groups(digits, self.group_size())
    }

    pub(super) fn format_in_groups(&self, digits: &str, size: Option<usize>) -> String {
        let padded = digits
            .bytes()
            .rev()
            .chain(std::iter::repeat(b'0'))
            .take(digits.len().max(self.mandatory));
        let mut reversed = Vec::new();
        for (index, digit) in padded.enumerate() {
            let wanted =
                size.filter(|size| index > 0 && index.is_multiple_of(*size)).unwrap_or(index);
            reversed.extend(
                self.separators
                    .binary_search_by_key(&wanted, |(at, _)| *at)
                    .ok()
                    .map(|it| self.separators[it].1),
            );
            reversed.extend(char::from_u32(u32::from(self.zero) + u32::from(digit - b'0')));
        }
        reversed.into_iter().rev().collect()
    }
}

/// Writes a number for a token that is not a pattern of digits, if the token can express it.
pub(super) fn spell(number: u64, token: &str, is_ordinal: bool) -> Option<String> {
    let text = match token {
        "A" | "a" => words::alphabetic(number)?,
        "I" | "i" => words::roman(number)?,
        "W" | "w" | "Ww" if is_ordinal => words::ordinal(number),
        "W" | "w" | "Ww" => words::cardinal(number),
        _ => return None,
    };
    Some(match token {
        "Ww" => text,
        "A" | "I" | "W" => text.to_uppercase(),
        _ => text.to_lowercase(),
    })
}

pub(super) fn format(number: &ExactDecimal, picture: &str) -> EvalResult<String> {
    let (token, modifier) = picture.rsplit_once(';').unwrap_or((picture, ""));
    let rest = modifier.strip_suffix(['a', 't']).unwrap_or(modifier);
    let is_variant =
        |it: &str| it.is_empty() || it.len() > 2 && it.starts_with('(') && it.ends_with(')');
    if token.is_empty()
        || !(rest.is_empty() || rest.strip_prefix(['c', 'o']).is_some_and(is_variant))
    {
        return ErrorCode::FODF1310
            .fail(format!("{} is not a picture for an integer", quote(picture)));
    }
    let (digits, is_ordinal) = (number.abs().to_string(), modifier.starts_with('o'));
    let suffix = if is_ordinal { words::ordinal_suffix(&digits) } else { "" };
    let text = match DigitPattern::parse(token, ErrorCode::FODF1310)? {
        Some(pattern) => pattern.format(&digits) + suffix,
        None => digits
            .parse()
            .ok()
            .and_then(|it| spell(it, token, is_ordinal))
            .unwrap_or(digits + suffix),
    };
    Ok(if number.is_negative() { format!("-{text}") } else { text })
}
