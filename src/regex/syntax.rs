//! The parser of patterns.

use std::ops::Range;

use super::class::Class;
use crate::diagnostic::text::quote;
use crate::util::limits;

#[derive(Debug)]
pub(crate) enum Expression {
    Class(Class),
    Sequence(Vec<Expression>),
    Choice(Vec<Expression>),
    Repeat { body: Box<Expression>, min: u32, max: Option<u32> },
}

#[derive(Debug)]
pub(crate) struct SyntaxError {
    pub(crate) message: String,
    /// In bytes of the pattern.
    pub(crate) span: Range<usize>,
    pub(crate) is_limit: bool,
}

impl Expression {
    pub(crate) fn parse(text: &str) -> Result<Self, SyntaxError> {
        let mut parser = Parser { text, at: 0, depth: 0 };
        let expression = parser.choice()?;
        let start = parser.at;
        match parser.next() {
            None => Ok(expression),
            Some(_) => Err(parser.error(start, r"this `)` closes nothing; `\)` is the character")),
        }
    }
}

/// What a backslash brings.
enum Escape {
    Character(char),
    Class(Class),
}

struct Parser<'t> {
    text: &'t str,
    at: usize,
    depth: usize,
}

impl Parser<'_> {
    fn rest(&self) -> &str {
        &self.text[self.at..]
    }

    fn peek(&self) -> Option<char> {
        self.rest().chars().next()
    }

    fn next(&mut self) -> Option<char> {
        self.peek().inspect(|c| self.at += c.len_utf8())
    }

    fn eat(&mut self, token: &str) -> bool {
        let found = self.rest().starts_with(token);
        self.at += if found { token.len() } else { 0 };
        found
    }

    fn error(&self, start: usize, message: impl Into<String>) -> SyntaxError {
        SyntaxError { message: message.into(), span: start..self.at, is_limit: false }
    }

    fn nested<T>(
        &mut self,
        parse: fn(&mut Self) -> Result<T, SyntaxError>,
    ) -> Result<T, SyntaxError> {
        if self.depth == limits::PATTERN_DEPTH {
            let message = format!("it nests more than {} deep", limits::PATTERN_DEPTH);
            return Err(SyntaxError { is_limit: true, ..self.error(self.at - 1, message) });
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    fn choice(&mut self) -> Result<Expression, SyntaxError> {
        let mut branches = vec![self.branch()?];
        while self.eat("|") {
            branches.push(self.branch()?);
        }
        Ok(Expression::Choice(branches))
    }

    fn branch(&mut self) -> Result<Expression, SyntaxError> {
        let mut pieces = Vec::new();
        while let Some(first) = self.peek().filter(|c| !matches!(c, '|' | ')')) {
            let atom = self.atom(first)?;
            pieces.push(match self.quantifier()? {
                Some((min, max)) => Expression::Repeat { body: Box::new(atom), min, max },
                None => atom,
            });
        }
        Ok(Expression::Sequence(pieces))
    }

    fn atom(&mut self, first: char) -> Result<Expression, SyntaxError> {
        let start = self.at;
        self.next();
        let class = match first {
            '(' if self.eat("?") => {
                return Err(self.error(
                    start,
                    "XML Schema has no `(?…)` groups; a plain `(…)` captures nothing",
                ));
            }
            '(' => {
                let group = self.nested(Self::choice)?;
                return if self.eat(")") {
                    Ok(group)
                } else {
                    Err(self.error(start, "this `(` is never closed"))
                };
            }
            '[' => self.nested(Self::bracketed)?,
            '.' => Class::one_of("\n\r").complement(),
            '\\' => match self.escape()? {
                Escape::Character(c) => Class::Range(c, c),
                Escape::Class(class) => class,
            },
            '?' if start > 0 && self.text[..start].ends_with(['*', '+', '?', '}']) => {
                return Err(self.error(start, "XML Schema has no lazy quantifiers; remove the `?`"));
            }
            '?' | '*' | '+' | '{' => {
                return Err(self.error(
                    start,
                    format!(r"`{first}` has nothing to repeat; `\{first}` is the character"),
                ));
            }
            ']' | '}' => {
                return Err(self.error(
                    start,
                    format!(r"this `{first}` closes nothing; `\{first}` is the character"),
                ));
            }
            c => Class::Range(c, c),
        };
        Ok(Expression::Class(class))
    }

    fn quantifier(&mut self) -> Result<Option<(u32, Option<u32>)>, SyntaxError> {
        let start = self.at;
        for (token, bounds) in [("?", (0, Some(1))), ("*", (0, None)), ("+", (1, None))] {
            if self.eat(token) {
                return Ok(Some(bounds));
            }
        }
        if !self.eat("{") {
            return Ok(None);
        }
        let min = self.number();
        let max = if self.eat(",") { self.number() } else { min };
        match min {
            Some(min) if self.eat("}") => match max {
                Some(max) if max < min => {
                    Err(self.error(start, "the first count is greater than the second"))
                }
                _ => Ok(Some((min, max))),
            },
            _ => Err(self.error(start, "a count is written `{n}`, `{n,}` or `{n,m}`")),
        }
    }

    fn number(&mut self) -> Option<u32> {
        let start = self.at;
        self.at += self.rest().bytes().take_while(u8::is_ascii_digit).count();
        (self.at > start).then(|| self.text[start..self.at].parse().unwrap_or(u32::MAX))
    }

    /// After the backslash.
    fn escape(&mut self) -> Result<Escape, SyntaxError> {
        let start = self.at - 1;
        Ok(match self.next() {
            Some('n') => Escape::Character('\n'),
            Some('r') => Escape::Character('\r'),
            Some('t') => Escape::Character('\t'),
            Some(c) if r"\|.?*+(){}-[]^".contains(c) => Escape::Character(c),
            Some('p') => Escape::Class(self.property(start)?),
            Some('P') => Escape::Class(self.property(start)?.complement()),
            Some(c) => Escape::Class(Class::shorthand(c).ok_or_else(|| {
                let advice = match c {
                    'u' | 'x' => "; write a character reference, such as `&#xE9;`".to_owned(),
                    _ if c.is_alphanumeric() => String::new(),
                    _ => format!("; write `{c}` without the backslash"),
                };
                self.error(start, format!(r"XML Schema has no escape `\{c}`{advice}"))
            })?),
            None => return Err(self.error(start, r"it ends in a backslash; `\\` is the character")),
        })
    }

    fn property(&mut self, start: usize) -> Result<Class, SyntaxError> {
        let braced = self.text[self.at..].strip_prefix('{').and_then(|rest| rest.split_once('}'));
        let Some((name, _)) = braced else {
            return Err(self.error(start, r"a property is written like `\p{Lu}` or `\p{IsGreek}`"));
        };
        self.at += name.len() + 2;
        Class::property(name).ok_or_else(|| {
            self.error(start, format!("{} is neither a Unicode category nor a block", quote(name)))
        })
    }

    /// After the `[`.
    fn bracketed(&mut self) -> Result<Class, SyntaxError> {
        let start = self.at - 1;
        let is_negated = self.eat("^");
        let mut parts = Vec::new();
        while self.peek().is_some_and(|c| c != ']') && !self.rest().starts_with("-[") {
            parts.push(self.range(parts.is_empty())?);
        }
        let is_empty = parts.is_empty();
        let mut class =
            if is_negated { Class::Union(parts).complement() } else { Class::Union(parts) };
        if self.eat("-[") {
            class = Class::Minus(Box::new(class), Box::new(self.nested(Self::bracketed)?));
        }
        match self.eat("]") {
            true if is_empty => Err(self.error(start, "this class is empty")),
            true => Ok(class),
            false => Err(self.error(start, "this `[` is never closed")),
        }
    }

    fn range(&mut self, is_first: bool) -> Result<Class, SyntaxError> {
        const STRAY_DASH: &str =
            r"a `-` that makes no range must come first or last in its class, or be written `\-`";
        let start = self.at;
        let is_last =
            |rest: &str| rest.is_empty() || rest.starts_with(']') || rest.starts_with("-[");
        if self.eat("-") {
            let is_allowed = is_first || is_last(self.rest());
            return if is_allowed {
                Ok(Class::Range('-', '-'))
            } else {
                Err(self.error(start, STRAY_DASH))
            };
        }
        let first = match self.member()? {
            Escape::Class(class) => return Ok(class),
            Escape::Character(c) => c,
        };
        if self.rest().strip_prefix('-').is_none_or(|rest| is_last(rest) || rest.starts_with('[')) {
            return Ok(Class::Range(first, first));
        }
        self.next();
        if self.eat("-") {
            return Err(self.error(start, STRAY_DASH));
        }
        match self.member()? {
            Escape::Character(last) if first <= last => Ok(Class::Range(first, last)),
            Escape::Character(_) => Err(self.error(start, "this range runs backwards")),
            Escape::Class(_) => Err(self.error(start, "a range must end in a single character")),
        }
    }

    fn member(&mut self) -> Result<Escape, SyntaxError> {
        let start = self.at;
        match self.next() {
            Some('\\') => self.escape(),
            Some('[') | None => Err(self.error(start, r"inside a class, `[` is written `\[`")),
            Some(c) => Ok(Escape::Character(c)),
        }
    }
}
