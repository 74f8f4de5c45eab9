//! The tokens that XPath 3.1 adds to those of XPath 1.0 (appendix A.2).

use std::borrow::Cow;
use std::ops::Range;

use crate::datatypes::AtomicType;
use crate::xml::{is_name_start, normalize_space};
use crate::xpath::syntax::lexer::{Lexer, ncname_length};
use crate::xpath::syntax::parser::SyntaxResult;
use crate::xpath::{Atomic, SyntaxError};

/// A name or a wildcard, as it is written.
#[derive(Clone)]
pub(crate) struct NameToken<'t> {
    pub(crate) qualifier: Qualifier<'t>,
    /// `*` for any local name.
    pub(crate) local: &'t str,
    pub(crate) span: Range<usize>,
}

#[derive(Clone, PartialEq)]
pub(crate) enum Qualifier<'t> {
    None,
    Prefix(&'t str),
    /// `Q{uri}`
    Uri(Cow<'t, str>),
    /// `*:`
    Any,
}

impl NameToken<'_> {
    pub(crate) fn is_wildcard(&self) -> bool {
        self.local == "*" || self.qualifier == Qualifier::Any
    }

    /// Returns the name if it could be a keyword, and otherwise an empty string.
    pub(crate) fn keyword(&self) -> &str {
        if self.qualifier == Qualifier::None { self.local } else { "" }
    }
}

impl<'t> Lexer<'t> {
    /// Returns the NCName that comes next, or an empty string.
    pub(crate) fn peek_word(&self) -> &'t str {
        &self.rest[..ncname_length(self.rest)]
    }

    pub(crate) fn expect_word(&mut self, word: &str) -> SyntaxResult<()> {
        if self.eat_word(word) { Ok(()) } else { Err(self.unexpected(&format!("`{word}`"))) }
    }

    pub(crate) fn name_token(&mut self) -> Option<NameToken<'t>> {
        let start = self.offset();
        let (qualifier, local) = if let Some(after) = self.rest.strip_prefix("Q{") {
            let (uri, rest) = after.split_once('}').filter(|(uri, _)| !uri.contains('{'))?;
            let length = if rest.starts_with('*') { 1 } else { ncname_length(rest) };
            let local = Some(&rest[..length]).filter(|it| !it.is_empty())?;
            self.take(uri.len() + 3 + length);
            (Qualifier::Uri(normalize_space(uri.into())), local)
        } else if let Some(length @ 1..) = self.rest.strip_prefix("*:").map(ncname_length) {
            (Qualifier::Any, &self.take(2 + length)[2..])
        } else {
            let name = self.name()?;
            (
                if name.prefix.is_empty() {
                    Qualifier::None
                } else {
                    Qualifier::Prefix(name.prefix)
                },
                name.local,
            )
        };
        Some(NameToken { qualifier, local, span: self.since(start) })
    }

    /// Reads a name that is not a wildcard.
    pub(crate) fn expect_name(&mut self, expected: &str) -> SyntaxResult<NameToken<'t>> {
        let before = *self;
        self.name_token().filter(|it| !it.is_wildcard()).ok_or_else(|| before.unexpected(expected))
    }

    /// Reads a string literal, in which a doubled quote stands for one.
    pub(crate) fn string_literal(&mut self) -> SyntaxResult<Option<Cow<'t, str>>> {
        let Some(mark @ ('"' | '\'')) = self.peek() else { return Ok(None) };
        let (mut end, mut has_escape) = (1, false);
        loop {
            let Some(length) = self.rest[end..].find(mark) else {
                let span = self.offset()..self.offset() + self.rest.len();
                return Err(SyntaxError::new(span, format!("this string has no closing `{mark}`")));
            };
            end += length + 1;
            if !self.rest[end..].starts_with(mark) {
                break;
            }
            (end, has_escape) = (end + 1, true);
        }
        let text = &self.take(end)[1..end - 1];
        Ok(Some(if has_escape {
            text.replace(&format!("{mark}{mark}"), &mark.to_string()).into()
        } else {
            text.into()
        }))
    }

    /// Reads an integer, decimal or double literal.
    pub(crate) fn numeric_literal(&mut self) -> SyntaxResult<Atomic<'static>> {
        let (start, rest) = (self.offset(), self.rest);
        let digits_from =
            |at: usize| at + rest[at..].bytes().take_while(u8::is_ascii_digit).count();
        let (mut end, mut of) = (digits_from(0), AtomicType::Integer);
        if rest[end..].starts_with('.') {
            (end, of) = (digits_from(end + 1), AtomicType::Decimal);
        }
        if rest[end..].starts_with(['e', 'E']) {
            let exponent = end + 1 + usize::from(rest[end + 1..].starts_with(['+', '-']));
            if digits_from(exponent) > exponent {
                (end, of) = (digits_from(exponent), AtomicType::Double);
            }
        }
        let text = self.take(end);
        if rest[end..].starts_with(|c| c == '.' || c != ':' && is_name_start(c)) {
            return Err(self.unexpected("a space or an operator after the number"));
        }
        Atomic::parse(text, of, &|_| None).map_err(|_| {
            SyntaxError::past_limit(self.since(start), "this number has too many digits")
        })
    }
}
