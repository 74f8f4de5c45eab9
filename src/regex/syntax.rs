//! The parser of regular expressions, in the dialects of XML Schema and XPath.

use std::ops::Range;

use super::class::CharClass;
use crate::diagnostic::text::quote;
use crate::util::limits;

#[derive(Debug)]
pub(crate) enum RegexAst {
    Class(CharClass),
    Sequence(Vec<RegexAst>),
    Choice(Vec<RegexAst>),
    Repeat {
        body: Box<RegexAst>,
        min: u32,
        max: Option<u32>,
        is_greedy: bool,
    },
    /// A capturing group. This and the following variants occur only in XPath's dialect.
    Capture(Box<RegexAst>),
    BackReference(usize),
    Start,
    End,
}

#[derive(Debug)]
pub(crate) struct RegexSyntaxError {
    pub(crate) message: String,
    /// The range of the error, in bytes of the pattern.
    pub(crate) span: Range<usize>,
    pub(crate) is_limit: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum RegexDialect {
    Xsd10,
    /// XML Schema 1.1 allows `-` anywhere in a class, and any block name.
    Xsd11,
    /// XML Schema 1.1's syntax with the additions of XPath's Functions and Operators, 5.6.1.
    XPath {
        ignores_case: bool,
        dot_matches_all: bool,
    },
}

impl RegexAst {
    pub(crate) fn parse(text: &str, dialect: RegexDialect) -> Result<Self, RegexSyntaxError> {
        Ok(Self::parse_with_groups(text, dialect)?.0)
    }

    /// Also returns, for each capturing group, the number of the group around it, or 0.
    pub(super) fn parse_with_groups(
        text: &str,
        dialect: RegexDialect,
    ) -> Result<(Self, Vec<usize>), RegexSyntaxError> {
        let (parents, open_groups) = (Vec::new(), Vec::new());
        let mut parser = RegexParser { text, dialect, at: 0, depth: 0, parents, open_groups };
        let expression = parser.choice()?;
        let start = parser.at;
        match parser.next() {
            None => Ok((expression, parser.parents)),
            Some(_) => Err(parser.error(start, r"this `)` closes nothing; `\)` is the character")),
        }
    }
}

/// What a backslash and the characters after it stand for.
enum Escape {
    Character(char),
    Class(CharClass),
}

struct RegexParser<'t> {
    text: &'t str,
    at: usize,
    depth: usize,
    dialect: RegexDialect,
    /// For each capturing group so far, the number of the group around it, or 0.
    parents: Vec<usize>,
    /// The numbers of the capturing groups that are not closed yet.
    open_groups: Vec<usize>,
}

impl RegexParser<'_> {
    fn is_xpath(&self) -> bool {
        matches!(self.dialect, RegexDialect::XPath { .. })
    }

    fn characters(&self, first: char, last: char) -> CharClass {
        match self.dialect {
            RegexDialect::XPath { ignores_case: true, .. } => CharClass::CaselessRange(first, last),
            _ => CharClass::Range(first, last),
        }
    }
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

    fn error(&self, start: usize, message: impl Into<String>) -> RegexSyntaxError {
        RegexSyntaxError { message: message.into(), span: start..self.at, is_limit: false }
    }

    fn nested<T>(
        &mut self,
        parse: fn(&mut Self) -> Result<T, RegexSyntaxError>,
    ) -> Result<T, RegexSyntaxError> {
        if self.depth == limits::PATTERN_DEPTH {
            let message = format!("it nests more than {} deep", limits::PATTERN_DEPTH);
            return Err(RegexSyntaxError { is_limit: true, ..self.error(self.at - 1, message) });
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    fn choice(&mut self) -> Result<RegexAst, RegexSyntaxError> {
        let mut branches = vec![self.branch()?];
        while self.eat("|") {
            branches.push(self.branch()?);
        }
        Ok(RegexAst::Choice(branches))
    }

    fn branch(&mut self) -> Result<RegexAst, RegexSyntaxError> {
        let mut pieces = Vec::new();
        while let Some(first) = self.peek().filter(|c| !matches!(c, '|' | ')')) {
            let atom = self.atom(first)?;
            pieces.push(match self.quantifier()? {
                Some((min, max)) => {
                    let is_greedy = !(self.is_xpath() && self.eat("?"));
                    RegexAst::Repeat { body: Box::new(atom), min, max, is_greedy }
                }
                None => atom,
            });
        }
        Ok(RegexAst::Sequence(pieces))
    }

    fn atom(&mut self, first: char) -> Result<RegexAst, RegexSyntaxError> {
        let start = self.at;
        self.next();
        let class = match first {
            '(' => return self.group(start),
            '^' if self.is_xpath() => return Ok(RegexAst::Start),
            '$' if self.is_xpath() => return Ok(RegexAst::End),
            '\\' if self.is_xpath() && matches!(self.peek(), Some('1'..='9')) => {
                return self.back_reference(start);
            }
            '[' => self.nested(Self::bracketed)?,
            '.' => match self.dialect {
                RegexDialect::XPath { dot_matches_all: true, .. } => CharClass::any(),
                _ => CharClass::one_of("\n\r").complement(),
            },
            '\\' => match self.escape()? {
                Escape::Character(c) => self.characters(c, c),
                Escape::Class(class) => class,
            },
            '?' if !self.is_xpath() && self.text[..start].ends_with(['*', '+', '?', '}']) => {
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
            c => self.characters(c, c),
        };
        Ok(RegexAst::Class(class))
    }

    /// Parses the rest of a group, after its `(`.
    fn group(&mut self, start: usize) -> Result<RegexAst, RegexSyntaxError> {
        let is_capturing = self.is_xpath() && !self.eat("?:");
        if is_capturing && self.eat("?") {
            return Err(self.error(start, "the only `(?…)` group that XPath has is `(?:…)`"));
        } else if !self.is_xpath() && self.eat("?") {
            let message = "XML Schema has no `(?…)` groups; a plain `(…)` captures nothing";
            return Err(self.error(start, message));
        }
        if is_capturing {
            self.parents.push(self.open_groups.last().copied().unwrap_or(0));
            self.open_groups.push(self.parents.len());
        }
        let body = self.nested(Self::choice)?;
        if !self.eat(")") {
            return Err(self.error(start, "this `(` is never closed"));
        }
        if !is_capturing {
            return Ok(body);
        }
        self.open_groups.pop();
        Ok(RegexAst::Capture(Box::new(body)))
    }

    /// Parses the digits after a backslash. A further digit belongs to the number only if that
    /// many groups have been opened.
    fn back_reference(&mut self, start: usize) -> Result<RegexAst, RegexSyntaxError> {
        let mut number = 0;
        while let Some(digit) = self.peek().and_then(|c| c.to_digit(10)) {
            let longer = number * 10 + digit as usize;
            if number > 0 && longer > self.parents.len() {
                break;
            }
            number = longer;
            self.next();
        }
        if number > self.parents.len() || self.open_groups.contains(&number) {
            let message = format!("no group {number} ends before this back-reference");
            return Err(self.error(start, message));
        }
        Ok(RegexAst::BackReference(number))
    }

    fn quantifier(&mut self) -> Result<Option<(u32, Option<u32>)>, RegexSyntaxError> {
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

    /// Parses the rest of an escape, after its backslash.
    fn escape(&mut self) -> Result<Escape, RegexSyntaxError> {
        let start = self.at - 1;
        Ok(match self.next() {
            Some('n') => Escape::Character('\n'),
            Some('r') => Escape::Character('\r'),
            Some('t') => Escape::Character('\t'),
            Some(c) if r"\|.?*+(){}-[]^".contains(c) => Escape::Character(c),
            Some('$') if self.is_xpath() => Escape::Character('$'),
            Some('p') => Escape::Class(self.property(start)?),
            Some('P') => Escape::Class(self.property(start)?.complement()),
            Some(c) => Escape::Class(CharClass::shorthand(c).ok_or_else(|| {
                let advice = match c {
                    'u' | 'x' => "; write a character reference, such as `&#xE9;`".to_owned(),
                    _ if c.is_alphanumeric() => String::new(),
                    _ => format!("; write `{c}` without the backslash"),
                };
                let language = if self.is_xpath() { "XPath" } else { "XML Schema" };
                self.error(start, format!(r"{language} has no escape `\{c}`{advice}"))
            })?),
            None => return Err(self.error(start, r"it ends in a backslash; `\\` is the character")),
        })
    }

    fn property(&mut self, start: usize) -> Result<CharClass, RegexSyntaxError> {
        let braced = self.text[self.at..].strip_prefix('{').and_then(|rest| rest.split_once('}'));
        let Some((name, _)) = braced else {
            return Err(self.error(start, r"a property is written like `\p{Lu}` or `\p{IsGreek}`"));
        };
        self.at += name.len() + 2;
        let is_block_name = name.strip_prefix("Is").is_some_and(|block| {
            !block.is_empty() && block.bytes().all(|it| it.is_ascii_alphanumeric() || it == b'-')
        });
        let class = CharClass::property(name).or_else(|| match self.dialect {
            RegexDialect::Xsd10 => None,
            // An unknown block matches every character (Part 2 of version 1.1, G.4.2.4).
            RegexDialect::Xsd11 => {
                CharClass::later_block(name).or_else(|| is_block_name.then(CharClass::any))
            }
            RegexDialect::XPath { .. } => CharClass::later_block(name),
        });
        class.ok_or_else(|| {
            self.error(start, format!("{} is neither a Unicode category nor a block", quote(name)))
        })
    }

    /// Parses the rest of a character class, after its `[`.
    fn bracketed(&mut self) -> Result<CharClass, RegexSyntaxError> {
        let start = self.at - 1;
        let is_negated = self.eat("^");
        let mut parts = Vec::new();
        while self.peek().is_some_and(|c| c != ']') && !self.rest().starts_with("-[") {
            parts.push(self.range(parts.is_empty())?);
        }
        let is_empty = parts.is_empty();
        let mut class =
            if is_negated { CharClass::Union(parts).complement() } else { CharClass::Union(parts) };
        if self.eat("-[") {
            class = CharClass::Minus(Box::new(class), Box::new(self.nested(Self::bracketed)?));
        }
        match self.eat("]") {
            true if is_empty => Err(self.error(start, "this class is empty")),
            true => Ok(class),
            false => Err(self.error(start, "this `[` is never closed")),
        }
    }

    fn range(&mut self, is_first: bool) -> Result<CharClass, RegexSyntaxError> {
        const STRAY_DASH: &str =
            r"a `-` that makes no range must come first or last in its class, or be written `\-`";
        let start = self.at;
        let is_last =
            |rest: &str| rest.is_empty() || rest.starts_with(']') || rest.starts_with("-[");
        if self.eat("-") {
            let is_allowed = match self.dialect {
                RegexDialect::Xsd10 => is_first || is_last(self.rest()),
                // An unescaped `-` may stand anywhere, but may not start a range.
                _ => is_last(self.rest()) || self.rest().strip_prefix('-').is_none_or(is_last),
            };
            return if is_allowed {
                Ok(CharClass::Range('-', '-'))
            } else {
                Err(self.error(start, STRAY_DASH))
            };
        }
        let first = match self.member()? {
            Escape::Class(class) => return Ok(class),
            Escape::Character(c) => c,
        };
        if self.rest().strip_prefix('-').is_none_or(|rest| is_last(rest) || rest.starts_with('[')) {
            return Ok(self.characters(first, first));
        }
        self.next();
        if self.eat("-") {
            return Err(self.error(start, STRAY_DASH));
        }
        match self.member()? {
            Escape::Character(last) if first <= last => Ok(self.characters(first, last)),
            Escape::Character(_) => Err(self.error(start, "this range runs backwards")),
            Escape::Class(_) => Err(self.error(start, "a range must end in a single character")),
        }
    }

    fn member(&mut self) -> Result<Escape, RegexSyntaxError> {
        let start = self.at;
        match self.next() {
            Some('\\') => self.escape(),
            Some('[') | None => Err(self.error(start, r"inside a class, `[` is written `\[`")),
            Some(c) => Ok(Escape::Character(c)),
        }
    }
}
