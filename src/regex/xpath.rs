//! XPath's regular expressions (Functions and Operators 3.1, 5.6).
//!
//! A pattern is parsed at once, but translated to fancy-regex only when it is first used. That
//! crate runs an automaton unless the pattern needs backtracking. Unicode classes are slow to
//! compile, so ASCII texts get a translation of their own, in which every class is cut to ASCII.

use std::fmt::{self, Write};
use std::ops::Range;
use std::sync::OnceLock;

use regex_syntax::hir::{ClassUnicode, ClassUnicodeRange};

use super::class::CharClass;
use super::syntax::{RegexAst, RegexDialect};
use crate::diagnostic::text::quote;
use crate::util::limits;
use crate::xml;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum RegexError {
    /// A character is not a flag (`FORX0001`).
    Flags(char),
    /// The pattern is not a regular expression (`FORX0002`).
    Syntax(String),
    /// The pattern, or a search with it, exceeds a limit.
    Limit(String),
}

impl fmt::Display for RegexError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Flags(flag) => {
                write!(f, "`{flag}` is not one of the flags `s`, `m`, `i`, `x` and `q`")
            }
            Self::Syntax(message) | Self::Limit(message) => f.write_str(message),
        }
    }
}

/// The byte range of the whole match, then that of each group that took part in it.
pub(crate) type Captures = Vec<Option<Range<usize>>>;

pub(crate) struct XPathRegex {
    expression: RegexAst,
    /// For each capturing group, the number of the group around it, or 0.
    parents: Vec<usize>,
    /// The text that the pattern matches, if it is just a string. Such a pattern is never compiled.
    literal: Option<String>,
    /// A string that every match contains. Most patterns of a rule set never match, and a text
    /// that lacks this string shows that without compiling them.
    required: String,
    is_quoted: bool,
    is_multi_line: bool,
    ignores_case: bool,
    /// The translations, indexed by [`TextKind::index`]. `None` is one that exceeds the limit.
    compiled: [OnceLock<Option<Box<fancy_regex::Regex>>>; 4],
}

/// The properties of a text that decide which translation of the pattern it gets.
#[derive(Clone, Copy)]
struct TextKind {
    is_ascii: bool,
    /// In multi-line mode, no line starts or ends after a final newline. An automaton's own
    /// anchors differ there, so such texts need look-around.
    has_final_newline: bool,
}

impl TextKind {
    fn index(self) -> usize {
        usize::from(self.is_ascii) * 2 + usize::from(self.has_final_newline)
    }
}

impl XPathRegex {
    pub(crate) fn new(pattern: &str, flags: &str) -> Result<Self, RegexError> {
        if let Some(unknown) = flags.chars().find(|&flag| !"smixq".contains(flag)) {
            return Err(RegexError::Flags(unknown));
        }
        let [dot_matches_all, is_multi_line, ignores_case, ignores_spaces, is_quoted] =
            ['s', 'm', 'i', 'x', 'q'].map(|flag| flags.contains(flag));
        let (expression, parents) = if is_quoted {
            let class = if ignores_case { CharClass::CaselessRange } else { CharClass::Range };
            let characters = pattern.chars().map(|c| RegexAst::Class(class(c, c)));
            (RegexAst::Sequence(characters.collect()), Vec::new())
        } else {
            let stripped = ignores_spaces.then(|| without_spaces(pattern));
            let dialect = RegexDialect::XPath { ignores_case, dot_matches_all };
            RegexAst::parse_with_groups(stripped.as_deref().unwrap_or(pattern), dialect).map_err(
                |error| {
                    let message =
                        format!("in the regular expression {}, {}", quote(pattern), error.message);
                    if error.is_limit {
                        RegexError::Limit(message)
                    } else {
                        RegexError::Syntax(message)
                    }
                },
            )?
        };
        let (literal, compiled) = (literal_of(&expression), Default::default());
        let mut runs = vec![String::new()];
        collect_literal_runs(&expression, &mut runs);
        let required = runs.into_iter().max_by_key(String::len).unwrap_or_default();
        Ok(Self {
            expression,
            parents,
            literal,
            required,
            is_quoted,
            is_multi_line,
            ignores_case,
            compiled,
        })
    }

    /// Whether the flag `q` is set, which also makes a replacement string literal.
    pub(crate) fn is_quoted(&self) -> bool {
        self.is_quoted
    }

    /// Returns the number of capturing groups, not counting the whole match.
    pub(crate) fn group_count(&self) -> usize {
        self.parents.len()
    }

    /// Returns the number of the capturing group around a group, or 0 if there is none.
    pub(crate) fn parent_group(&self, group: usize) -> usize {
        group.checked_sub(1).and_then(|index| self.parents.get(index)).copied().unwrap_or(0)
    }

    pub(crate) fn is_match(&self, text: &str) -> Result<bool, RegexError> {
        match &self.literal {
            Some(literal) => Ok(text.contains(literal.as_str())),
            None if !text.contains(&self.required) => Ok(false),
            None => self.compiled_for(text)?.is_match(text).map_err(search_limit),
        }
    }

    /// Returns the byte ranges of the matches that do not overlap, from left to right.
    pub(crate) fn find_all(&self, text: &str) -> Result<Vec<Range<usize>>, RegexError> {
        if let Some(literal) = &self.literal {
            let starts = text.match_indices(literal.as_str());
            return Ok(starts.map(|(start, _)| start..start + literal.len()).collect());
        }
        if !text.contains(&self.required) {
            return Ok(Vec::new());
        }
        let matches = self.compiled_for(text)?.find_iter(text);
        matches.map(|found| Ok(found.map_err(search_limit)?.range())).collect()
    }

    /// Returns the groups of the matches that do not overlap, from left to right.
    pub(crate) fn captures_all(&self, text: &str) -> Result<Vec<Captures>, RegexError> {
        if self.parents.is_empty() || !text.contains(&self.required) {
            return Ok(self.find_all(text)?.into_iter().map(|whole| vec![Some(whole)]).collect());
        }
        let groups = |found: Result<fancy_regex::Captures<'_, str>, _>| {
            let found = found.map_err(search_limit)?;
            Ok((0..=self.group_count()).map(|group| Some(found.get(group)?.range())).collect())
        };
        self.compiled_for(text)?.captures_iter(text).map(groups).collect()
    }

    fn compiled_for(&self, text: &str) -> Result<&fancy_regex::Regex, RegexError> {
        let has_final_newline = self.is_multi_line && text.ends_with('\n');
        let kind = TextKind { is_ascii: text.is_ascii(), has_final_newline };
        let compiled = self.compiled[kind.index()].get_or_init(|| {
            let mut translation = String::new();
            self.translate(&self.expression, kind, &mut translation).ok()?;
            let mut builder = fancy_regex::RegexBuilder::new(&translation);
            builder.backtrack_limit(limits::PATTERN_BACKTRACKING);
            builder.delegate_size_limit(limits::PATTERN_BYTES).build().ok().map(Box::new)
        });
        compiled.as_deref().ok_or_else(|| {
            RegexError::Limit(
                "the regular expression repeats or nests too much to be compiled".to_owned(),
            )
        })
    }

    fn translate(&self, expression: &RegexAst, kind: TextKind, out: &mut String) -> fmt::Result {
        if out.len() > limits::PATTERN_BYTES {
            return Err(fmt::Error);
        }
        match expression {
            RegexAst::Class(class) => write_class(class, kind, out),
            RegexAst::Sequence(parts) => {
                parts.iter().try_for_each(|it| self.translate(it, kind, out))
            }
            RegexAst::Choice(branches) if branches.len() == 1 => {
                self.translate(&branches[0], kind, out)
            }
            RegexAst::Choice(branches) => {
                for (index, branch) in branches.iter().enumerate() {
                    out.push_str(if index == 0 { "(?:" } else { "|" });
                    self.translate(branch, kind, out)?;
                }
                out.write_char(')')
            }
            RegexAst::Capture(body) => {
                out.push('(');
                self.translate(body, kind, out)?;
                out.write_char(')')
            }
            // fancy-regex refuses to repeat what can only be empty, and once is as good as often.
            RegexAst::Repeat { body, min, .. } if is_zero_width(body) => {
                out.push_str("(?:");
                self.translate(body, kind, out)?;
                out.write_str(if *min == 0 { "|)" } else { ")" })
            }
            RegexAst::Repeat { body, min, max, is_greedy } => {
                out.push_str("(?:");
                self.translate(body, kind, out)?;
                let max = max.map(|max| max.to_string()).unwrap_or_default();
                write!(out, "){{{min},{max}}}{}", if *is_greedy { "" } else { "?" })
            }
            // A reference to a group that took no part in the match is empty.
            RegexAst::BackReference(group) => {
                let flag = if self.ignores_case { "i" } else { "" };
                write!(out, r"(?:(?({group})(?{flag}:\k<{group}>)|))")
            }
            RegexAst::Start if kind.has_final_newline => out.write_str(r"(?:(?m:^)(?!\z))"),
            RegexAst::End if kind.has_final_newline => out.write_str(r"(?=\n)"),
            RegexAst::Start => out.write_str(if self.is_multi_line { "(?m:^)" } else { "^" }),
            RegexAst::End => out.write_str(if self.is_multi_line { "(?m:$)" } else { "$" }),
        }
    }
}

fn search_limit(_: fancy_regex::Error) -> RegexError {
    let limit = limits::PATTERN_BACKTRACKING;
    RegexError::Limit(format!(
        "the regular expression backtracks too much: the limit is {limit} steps"
    ))
}

fn write_class(class: &CharClass, kind: TextKind, out: &mut String) -> fmt::Result {
    let mut characters = class.characters();
    if kind.is_ascii {
        characters.intersect(&ClassUnicode::new([ClassUnicodeRange::new('\0', '\x7F')]));
    }
    match characters.ranges() {
        // No XML text holds U+FFFF, so it stands in for the empty class.
        [] => out.write_str(r"\x{FFFF}"),
        [only] if only.start() == only.end() => write!(out, r"\x{{{:X}}}", u32::from(only.start())),
        ranges => {
            out.push('[');
            for range in ranges {
                write!(
                    out,
                    r"\x{{{:X}}}-\x{{{:X}}}",
                    u32::from(range.start()),
                    u32::from(range.end())
                )?;
            }
            out.write_char(']')
        }
    }
}

fn is_zero_width(expression: &RegexAst) -> bool {
    match expression {
        RegexAst::Start | RegexAst::End => true,
        RegexAst::Class(_) | RegexAst::BackReference(_) => false,
        RegexAst::Sequence(parts) | RegexAst::Choice(parts) => parts.iter().all(is_zero_width),
        RegexAst::Capture(body) | RegexAst::Repeat { body, .. } => is_zero_width(body),
    }
}

/// Continues the last of `runs` with the literal characters that every match of the expression
/// has in a row, and starts a new run wherever anything else may come between.
fn collect_literal_runs(expression: &RegexAst, runs: &mut Vec<String>) {
    match (expression, runs.last_mut()) {
        (RegexAst::Class(CharClass::Range(first, last)), Some(run)) if first == last => {
            run.push(*first)
        }
        (RegexAst::Sequence(parts), _) => {
            parts.iter().for_each(|it| collect_literal_runs(it, runs))
        }
        (RegexAst::Choice(branches), _) if branches.len() == 1 => {
            collect_literal_runs(&branches[0], runs)
        }
        (RegexAst::Capture(body), _) => collect_literal_runs(body, runs),
        _ => runs.push(String::new()),
    }
}

fn literal_of(expression: &RegexAst) -> Option<String> {
    match expression {
        RegexAst::Choice(branches) if branches.len() == 1 => literal_of(&branches[0]),
        RegexAst::Sequence(parts) => (parts.iter())
            .map(|part| match part {
                RegexAst::Class(CharClass::Range(first, last)) if first == last => Some(*first),
                _ => None,
            })
            .collect(),
        _ => None,
    }
}

/// Removes the white space outside character classes, as the flag `x` asks.
fn without_spaces(pattern: &str) -> String {
    let (mut depth, mut is_escaped) = (0_usize, false);
    let is_kept = |&c: &char| {
        if depth == 0 && xml::is_space(c) {
            return false;
        }
        match c {
            '[' if !is_escaped => depth += 1,
            ']' if !is_escaped => depth = depth.saturating_sub(1),
            _ => {}
        }
        is_escaped = c == '\\' && !is_escaped;
        true
    };
    pattern.chars().filter(is_kept).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn follows_the_specification() {
        for (pattern, flags, good, bad) in [
            ("bra", "", "abracadabra", "Bra"),
            ("^a.*a$", "", "abracadabra", "a\na"),
            ("^a.*a$", "s", "a\na", "ab"),
            ("^b$", "m", "a\nb\nc", "ab"),
            ("^$", "m", "a\n\nb", "a\n"),
            ("^b$", "m", "a\nb\n", "ab\n"),
            ("[A-Z-[IO]]", "i", "\u{212A}", "i"),
            (r"\p{Lu}", "i", "É", "e"),
            ("[^Q]", "i", "é", "q"),
            (r"^([md])[aeiou]\1$", "i", "Mum", "mud"),
            (r"^(a)?b\1$", "", "b", "ab"),
            (r"^(a)\11$", "", "aa1", "aa"),
            (r"hello\ sworld [ ]", "x", "hello world ", "hello world"),
            ("A.*", "qi", "a.*", "ab"),
            (r"^\w{1,255}\$$", "", "größe$", "a_b$"),
            (r"^*a()+\p{IsEmoticons}", "", "ba😀", "a"),
            (r"^[\s-x]+$", "", " -x", "a"),
        ] {
            let regex = XPathRegex::new(pattern, flags).unwrap();
            assert_eq!(regex.is_match(good), Ok(true), "{pattern} on {good}");
            assert_eq!(regex.is_match(bad), Ok(false), "{pattern} on {bad}");
        }
    }

    #[test]
    fn refuses_what_xpath_lacks() {
        for pattern in [r"(a\1)", r"\1", "(?=a)", r"[\1]", "a**", r"\b", r"\p{IsNothing}", "a{2"] {
            assert!(
                matches!(XPathRegex::new(pattern, ""), Err(RegexError::Syntax(_))),
                "{pattern}"
            );
        }
        assert_eq!(XPathRegex::new("a", "g").err(), Some(RegexError::Flags('g')));
    }

    #[test]
    fn captures_nested_groups() {
        let regex = XPathRegex::new("(a(?:b(c))?)+?(d)?", "").unwrap();
        assert_eq!([1, 2, 3].map(|group| regex.parent_group(group)), [0, 1, 0]);
        let first = vec![Some(0..3), Some(0..3), Some(2..3), None];
        let second = vec![Some(3..5), Some(3..4), None, Some(4..5)];
        assert_eq!(regex.captures_all("abcad"), Ok(vec![first, second]));
    }

    #[test]
    fn requires_only_what_every_match_contains() {
        for (pattern, flags, required) in [
            (r"^a\d(bc)de?f", "", "bcd"),
            ("ab|abc", "", ""),
            ("a(bc)*", "", "a"),
            ("ab.", "i", ""),
        ] {
            assert_eq!(XPathRegex::new(pattern, flags).unwrap().required, required);
        }
    }

    #[test]
    fn huge_repeats_are_a_limit() {
        let regex = XPathRegex::new("((a{999}){999}){999}", "").unwrap();
        assert!(matches!(regex.is_match("a"), Err(RegexError::Limit(_))));
    }
}
