//! Collations (Functions and Operators 3.1, 5.3).

use std::borrow::Cow;
use std::cmp::Ordering;
use std::ops::Range;

use unicode_normalization::char::{decompose_compatible, is_combining_mark};

use crate::diagnostic::text::quote;
use crate::xpath::{ErrorCode, EvalResult};

pub(crate) const CODEPOINT_COLLATION: &str =
    "http://www.w3.org/2005/xpath-functions/collation/codepoint";
const HTML_COLLATION: &str =
    "http://www.w3.org/2005/xpath-functions/collation/html-ascii-case-insensitive";
const UCA_COLLATION: &str = "http://www.w3.org/2013/collation/UCA";

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Collation {
    #[default]
    Codepoint,
    AsciiCaseInsensitive,
    /// The fallback that 5.3.3 allows in place of the Unicode Collation Algorithm. It compares base
    /// letters, then accents, then case, and has no rules for particular languages.
    Levelled(CollationOptions),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct CollationOptions {
    /// How many levels count: 1 for base letters, 2 with accents, 3 with case, 5 with code points.
    strength: u8,
    is_upper_first: bool,
    ignores_punctuation: bool,
    /// Whether runs of digits compare as numbers.
    is_numeric: bool,
}

/// What a collation compares of one character.
#[derive(PartialEq)]
struct CollationUnit {
    base: char,
    accents: String,
    is_upper: bool,
}

impl Collation {
    pub(crate) fn from_uri(uri: &str) -> EvalResult<Self> {
        let options =
            uri.strip_prefix(UCA_COLLATION).filter(|it| it.is_empty() || it.starts_with('?'));
        match (uri, options) {
            (CODEPOINT_COLLATION, _) => Ok(Self::Codepoint),
            (HTML_COLLATION, _) => Ok(Self::AsciiCaseInsensitive),
            (_, Some(options)) if !options.contains("fallback=no") => {
                Ok(Self::Levelled(CollationOptions::parse(options)))
            }
            _ => ErrorCode::FOCH0002.fail(format!("the collation {} is not supported", quote(uri))),
        }
    }

    #[inline]
    pub(crate) fn compare(self, a: &str, b: &str) -> Ordering {
        if self == Self::Codepoint { a.cmp(b) } else { self.key(a).cmp(&self.key(b)) }
    }

    /// Returns a string whose code points sort as the text does in this collation.
    pub(crate) fn key(self, text: &str) -> Cow<'_, str> {
        let options = match self {
            Self::Codepoint => return text.into(),
            Self::AsciiCaseInsensitive => return text.to_ascii_lowercase().into(),
            Self::Levelled(options) => options,
        };
        let units: Vec<_> = self.units(text).into_iter().map(|(unit, _)| unit).collect();
        let mut key = String::new();
        for run in units.chunk_by(|a, b| a.base.is_ascii_digit() && b.base.is_ascii_digit()) {
            let mut run = run;
            if options.is_numeric && run[0].base.is_ascii_digit() {
                run = &run[run.iter().take_while(|it| it.base == '0').count()..];
                key.push_str(&format!("{:08}", run.len()));
            }
            key.extend(run.iter().map(|it| it.base));
        }
        key.push('\0');
        units.iter().for_each(|it| key.extend([&it.accents, "\u{1}"]));
        key.extend(
            units
                .iter()
                .map(|it| if it.is_upper == options.is_upper_first { '\u{1}' } else { '\u{2}' }),
        );
        key.extend((options.strength == 5).then_some(text));
        key.into()
    }

    /// Returns the byte ranges of `text` that match `part`, from the first to the last. They may
    /// overlap. The second result is the range of the text that is not ignorable.
    pub(crate) fn matches(self, text: &str, part: &str) -> (Vec<Range<usize>>, Range<usize>) {
        let (units, wanted) = (self.units(text), self.units(part));
        let span = |units: &[(CollationUnit, Range<usize>)]| {
            units.first().zip(units.last()).map_or(0..0, |(a, b)| a.1.start..b.1.end)
        };
        let whole = span(&units);
        if wanted.is_empty() {
            return (vec![0..0, whole.end..whole.end], whole);
        }
        let found = units
            .windows(wanted.len())
            .filter(|it| it.iter().zip(&wanted).all(|(a, b)| a.0 == b.0));
        (found.map(span).collect(), whole)
    }

    fn units(self, text: &str) -> Vec<(CollationUnit, Range<usize>)> {
        let mut units: Vec<(CollationUnit, Range<usize>)> = Vec::new();
        let unit = |base, is_upper| CollationUnit { base, accents: String::new(), is_upper };
        for (start, character) in text.char_indices() {
            let range = start..start + character.len_utf8();
            let Self::Levelled(options) = self else {
                let base = if self == Self::Codepoint {
                    character
                } else {
                    character.to_ascii_lowercase()
                };
                units.push((unit(base, false), range));
                continue;
            };
            decompose_compatible(character, |part| match units.last_mut() {
                Some((last, covered)) if is_combining_mark(part) => {
                    last.accents.extend((options.strength > 1).then_some(part));
                    covered.end = range.end;
                }
                _ if options.ignores_punctuation && !part.is_alphanumeric() => {}
                _ => {
                    let is_upper = options.strength > 2 && part.is_uppercase();
                    let folded = part.to_uppercase().flat_map(char::to_lowercase);
                    units.extend(folded.map(|base| (unit(base, is_upper), range.clone())));
                }
            });
        }
        units
    }
}

impl CollationOptions {
    fn parse(query: &str) -> Self {
        let mut options = Self {
            strength: 3,
            is_upper_first: false,
            ignores_punctuation: false,
            is_numeric: false,
        };
        for parameter in query.split(['?', ';']).filter_map(|it| it.split_once('=')) {
            match parameter {
                ("strength", "primary" | "1") => options.strength = 1,
                ("strength", "secondary" | "2") => options.strength = 2,
                ("strength", "quaternary" | "4" | "identical" | "5") => options.strength = 5,
                ("caseFirst", first) => options.is_upper_first = first == "upper",
                ("alternate", mode) => {
                    options.ignores_punctuation = matches!(mode, "blanked" | "shifted")
                }
                ("numeric", answer) => options.is_numeric = answer == "yes",
                _ => {}
            }
        }
        options
    }
}
