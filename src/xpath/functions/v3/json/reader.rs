//! Parses JSON (RFC 7159). XPath needs what JSON libraries discard: the order of entries, repeated
//! keys, numbers as they are written, and unpaired surrogates.

use crate::util::limits::{XPATH_SEQUENCE_ITEMS, XPATH_VALUE_NESTING};
use crate::xpath::{ErrorCode, EvalError, EvalResult};

/// A string as UTF-16 code units.
pub(super) type JsonString = Vec<u16>;

pub(super) enum Json<'t> {
    Null,
    Boolean(bool),
    Number(&'t str),
    String(JsonString),
    Array(Vec<Json<'t>>),
    Object(Vec<(JsonString, Json<'t>)>),
}

struct JsonReader<'t> {
    text: &'t str,
    rest: &'t str,
    values: usize,
}

pub(super) fn parse(text: &str) -> EvalResult<Json<'_>> {
    let mut reader =
        JsonReader { text, rest: text.strip_prefix('\u{FEFF}').unwrap_or(text), values: 0 };
    let value = reader.value(0)?;
    reader.skip_space();
    if reader.rest.is_empty() { Ok(value) } else { Err(reader.expected("the end")) }
}

/// Reads the escape sequence after a backslash, and returns it with the rest of the text.
pub(super) fn unescape(text: &str) -> Option<(u16, &str)> {
    let unit = match text.bytes().next()? {
        b'u' => {
            let digits = text.get(1..5).filter(|it| it.bytes().all(|it| it.is_ascii_hexdigit()))?;
            return Some((u16::from_str_radix(digits, 16).ok()?, &text[5..]));
        }
        same @ (b'"' | b'\\' | b'/') => same,
        b'b' => 8,
        b'f' => 12,
        b'n' => b'\n',
        b'r' => b'\r',
        b't' => b'\t',
        _ => return None,
    };
    Some((unit.into(), &text[1..]))
}

impl<'t> JsonReader<'t> {
    fn expected(&self, what: &str) -> Box<EvalError> {
        let position = 1 + self.text[..self.text.len() - self.rest.len()].chars().count();
        ErrorCode::FOJS0001
            .error(format!("this is not JSON: expected {what} at character {position}"))
    }

    fn skip_space(&mut self) {
        self.rest = self.rest.trim_start_matches(crate::xml::is_space);
    }

    fn eat(&mut self, token: &str) -> bool {
        self.skip_space();
        self.rest.strip_prefix(token).map(|rest| self.rest = rest).is_some()
    }

    fn expect(&mut self, token: &str) -> EvalResult<()> {
        if self.eat(token) { Ok(()) } else { Err(self.expected(&format!("`{token}`"))) }
    }

    fn list<T>(
        &mut self,
        close: &str,
        item: impl Fn(&mut Self) -> EvalResult<T>,
    ) -> EvalResult<Vec<T>> {
        let mut items = Vec::new();
        while !self.eat(close) {
            if !items.is_empty() {
                self.expect(",")?;
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn value(&mut self, depth: usize) -> EvalResult<Json<'t>> {
        self.values += 1;
        if depth > XPATH_VALUE_NESTING || self.values > XPATH_SEQUENCE_ITEMS {
            return Err(if depth > XPATH_VALUE_NESTING {
                EvalError::TooDeep
            } else {
                EvalError::TooManyItems
            }
            .into());
        }
        Ok(if self.eat("[") {
            Json::Array(self.list("]", |this| this.value(depth + 1))?)
        } else if self.eat("{") {
            Json::Object(self.list("}", |this| {
                Ok((this.string()?, this.expect(":").and_then(|()| this.value(depth + 1))?))
            })?)
        } else if self.rest.starts_with('"') {
            Json::String(self.string()?)
        } else if self.eat("null") {
            Json::Null
        } else if let Some(word) = ["true", "false"].into_iter().find(|it| self.eat(it)) {
            Json::Boolean(word == "true")
        } else {
            Json::Number(self.number().ok_or_else(|| self.expected("a value"))?)
        })
    }

    fn number(&mut self) -> Option<&'t str> {
        let digits = |text: &'t str| {
            Some(text.trim_start_matches(|it: char| it.is_ascii_digit()))
                .filter(|rest| rest.len() < text.len())
        };
        let unsigned = self.rest.strip_prefix('-').unwrap_or(self.rest);
        let mut rest = unsigned.strip_prefix('0').or_else(|| digits(unsigned))?;
        if let Some(fraction) = rest.strip_prefix('.') {
            rest = digits(fraction)?;
        }
        if let Some(exponent) = rest.strip_prefix(['e', 'E']) {
            rest = digits(exponent.strip_prefix(['+', '-']).unwrap_or(exponent))?;
        }
        let number = &self.rest[..self.rest.len() - rest.len()];
        self.rest = rest;
        Some(number)
    }

    fn string(&mut self) -> EvalResult<JsonString> {
        self.expect("\"")?;
        let mut units = JsonString::new();
        loop {
            let (plain, rest) = self.rest.split_at(
                self.rest.find(|it| matches!(it, '"' | '\\' | ..' ')).unwrap_or(self.rest.len()),
            );
            units.extend(plain.encode_utf16());
            self.rest = rest.strip_prefix('"').unwrap_or(rest);
            if rest.starts_with('"') {
                return Ok(units);
            }
            let escape = rest.strip_prefix('\\').and_then(unescape);
            let (unit, rest) =
                escape.ok_or_else(|| self.expected("a character, an escape or `\"`"))?;
            units.push(unit);
            self.rest = rest;
        }
    }
}
