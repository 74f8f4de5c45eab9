//! Tokens (XPath 1.0, 3.7). The parser says which token it expects, and that settles whether `*`
//! and `div` are operators or names.

use std::ops::Range;

use crate::diagnostic::text::quote;
use crate::xml::{is_name_char, is_name_start, is_space};
use crate::xpath::SyntaxError;

/// A position in an expression, which is always at the start of a token or at the end.
#[derive(Clone, Copy)]
pub(crate) struct Lexer<'t> {
    pub(super) text: &'t str,
    pub(super) rest: &'t str,
    /// Whether `(: … :)` is a comment, as it is from XPath 2.0 on.
    has_comments: bool,
    /// Where the last token ended.
    token_end: usize,
}

/// A QName, or a name test with `*` as its local part.
#[derive(Clone, Copy)]
pub(crate) struct LexicalName<'t> {
    pub(crate) prefix: &'t str,
    pub(crate) local: &'t str,
}

impl<'t> Lexer<'t> {
    pub(crate) fn new(text: &'t str) -> Self {
        Self { text, rest: text.trim_start_matches(is_space), token_end: 0, has_comments: false }
    }

    pub(crate) fn with_comments(text: &'t str) -> Self {
        let mut lexer = Self { has_comments: true, ..Self::new(text) };
        lexer.skip_comments();
        lexer
    }

    /// Skips comments, which nest. One that is not closed stays, and is a syntax error.
    fn skip_comments(&mut self) {
        while self.has_comments && self.rest.starts_with("(:") {
            let (mut depth, mut end) = (1_usize, 2);
            while depth > 0 {
                match self.rest.as_bytes()[end..] {
                    [] => return,
                    [b'(', b':', ..] => (depth, end) = (depth + 1, end + 2),
                    [b':', b')', ..] => (depth, end) = (depth - 1, end + 2),
                    _ => end += 1,
                }
            }
            self.rest = self.rest[end..].trim_start_matches(is_space);
        }
    }

    pub(crate) fn offset(&self) -> usize {
        self.text.len() - self.rest.len()
    }

    /// Returns the range from an earlier offset to the end of the last token.
    pub(crate) fn since(&self, start: usize) -> Range<usize> {
        start..self.token_end.max(start)
    }

    pub(crate) fn peek(&self) -> Option<char> {
        self.rest.chars().next()
    }

    pub(crate) fn sees(&self, symbol: &str) -> bool {
        self.rest.starts_with(symbol)
    }

    pub(crate) fn eat(&mut self, symbol: &str) -> bool {
        let found = self.sees(symbol);
        if found {
            self.take(symbol.len());
        }
        found
    }

    /// Skips an operator name if it comes next and is not just the start of a longer name.
    pub(crate) fn eat_word(&mut self, word: &str) -> bool {
        self.sees(word) && ncname_length(self.rest) == word.len() && self.eat(word)
    }

    pub(crate) fn expect(&mut self, symbol: &str) -> Result<(), SyntaxError> {
        if self.eat(symbol) { Ok(()) } else { Err(self.unexpected(&format!("`{symbol}`"))) }
    }

    pub(crate) fn name(&mut self) -> Option<LexicalName<'t>> {
        let first = ncname_length(self.rest);
        if first == 0 {
            return self.eat("*").then_some(LexicalName { prefix: "", local: "*" });
        }
        let second = match self.rest[first..].strip_prefix(':') {
            Some(after) if after.starts_with('*') => 1,
            Some(after) => ncname_length(after),
            None => 0,
        };
        Some(if second == 0 {
            LexicalName { prefix: "", local: self.take(first) }
        } else {
            let whole = self.take(first + 1 + second);
            LexicalName { prefix: &whole[..first], local: &whole[first + 1..] }
        })
    }

    pub(crate) fn sees_number(&self) -> bool {
        self.rest.strip_prefix('.').unwrap_or(self.rest).starts_with(|c: char| c.is_ascii_digit())
    }

    pub(crate) fn number(&mut self) -> f64 {
        let digits = |text: &str| text.bytes().take_while(u8::is_ascii_digit).count();
        let whole = digits(self.rest);
        let fraction = self.rest[whole..].strip_prefix('.').map_or(0, |rest| 1 + digits(rest));
        crate::xpath::value::number::parse(self.take(whole + fraction))
    }

    pub(crate) fn literal(&mut self) -> Result<Option<&'t str>, SyntaxError> {
        let Some(mark @ ('"' | '\'')) = self.peek() else { return Ok(None) };
        match self.rest[1..].find(mark) {
            Some(length) => Ok(Some(&self.take(length + 2)[1..=length])),
            None => Err(SyntaxError::new(
                self.offset()..self.text.len(),
                format!("this string has no closing `{mark}`"),
            )),
        }
    }

    pub(super) fn take(&mut self, length: usize) -> &'t str {
        let (token, rest) = self.rest.split_at(length);
        self.token_end = self.text.len() - rest.len();
        self.rest = rest.trim_start_matches(is_space);
        self.skip_comments();
        token
    }

    pub(crate) fn unexpected(&self, expected: &str) -> SyntaxError {
        let Some(first) = self.peek() else {
            let end = self.text.trim_end_matches(is_space);
            let last = end.char_indices().next_back().map_or(0, |(at, _)| at);
            let message = format!("the expression ends where {expected} should follow");
            return SyntaxError::new(last..end.len(), message);
        };
        let token = &self.rest[..ncname_length(self.rest).max(first.len_utf8())];
        let follows_digit = self.text[..self.offset()].ends_with(|c: char| c.is_ascii_digit());
        let help = match token {
            "eq" | "ne" | "lt" | "le" | "gt" | "ge" | "is" | "to" | "idiv" | "intersect"
            | "except" | "castable" | "cast" | "instance" | "then" | "$" | ","
                if !self.has_comments =>
            {
                Some("this looks like XPath 2.0; the expression must be XPath 1.0")
            }
            "=" => Some("equality is written `=`, and its opposite `!=`"),
            "&" => Some("conjunction is written `and`"),
            "|" => Some("disjunction is written `or`"),
            "!" => Some("negation is written `not(…)`"),
            "AND" | "OR" => Some("operators are written in lower case"),
            "“" | "”" | "‘" | "’" => Some("strings stand in straight quotes: `'` or `\"`"),
            _ if follows_digit && !self.has_comments && matches!(first, 'e' | 'E') => {
                Some("numbers have no exponent in XPath 1.0")
            }
            _ => None,
        };
        let message = format!("expected {expected}, found {}", quote(token));
        let error = SyntaxError::new(self.offset()..self.offset() + token.len(), message);
        SyntaxError { help: help.map(String::from), ..error }
    }
}

pub(super) fn ncname_length(text: &str) -> usize {
    if !text.starts_with(|c| c != ':' && is_name_start(c)) {
        return 0;
    }
    let ascii = text
        .bytes()
        .take_while(|it| it.is_ascii_alphanumeric() || matches!(it, b'-' | b'_' | b'.'))
        .count();
    if text.as_bytes().get(ascii).is_none_or(u8::is_ascii) {
        return ascii;
    }
    text.find(|c| c == ':' || !is_name_char(c)).unwrap_or(text.len())
}

/// Returns the string if the expression is nothing but one literal.
pub(crate) fn as_literal(text: &str) -> Option<&str> {
    let mut lexer = Lexer::new(text);
    lexer.literal().ok().flatten().filter(|_| lexer.peek().is_none())
}
