//! Functions that use regular expressions (Functions and Operators 3.1, 5.6).

use std::ops::Range;
use std::sync::{Arc, RwLock};

use foldhash::HashMap;

use super::call::check_length;
use super::nodes::FunctionTree;
use super::prelude::*;
use crate::regex::{RegexError, XPathRegex};
use crate::xml::is_space;
use crate::xpath::value::item::Extent;
use crate::xpath::{EvalError, Evaluator, Text};

/// The cache is emptied when it has this many patterns, so that computed ones cannot fill memory.
const CACHED_PATTERNS: usize = 16_384;

/// Compiled regular expressions by pattern, each with its flags.
#[derive(Default)]
pub(crate) struct RegexCache(RwLock<HashMap<Box<str>, Vec<FlaggedRegex>>>);

type FlaggedRegex = (Box<str>, Arc<XPathRegex>);

impl From<RegexError> for Box<EvalError> {
    fn from(error: RegexError) -> Self {
        match error {
            RegexError::Flags(_) => ErrorCode::FORX0001.error(error.to_string()),
            RegexError::Syntax(_) => ErrorCode::FORX0002.error(error.to_string()),
            RegexError::Limit(_) => EvalError::PastLimit(error.to_string()).into(),
        }
    }
}

impl Evaluator<'_, '_> {
    pub(crate) fn regex(&self, pattern: &str, flags: &str) -> EvalResult<Arc<XPathRegex>> {
        let cache = &self.declarations.regexes.0;
        if let Ok(known) = cache.read()
            && let Some((_, regex)) =
                known.get(pattern).into_iter().flatten().find(|(own, _)| &**own == flags)
        {
            return Ok(Arc::clone(regex));
        }
        self.spend(1024 + pattern.len())?;
        let regex = Arc::new(XPathRegex::new(pattern, flags)?);
        if let Ok(mut known) = cache.write() {
            if known.len() >= CACHED_PATTERNS {
                known.clear();
            }
            let variants = known.entry(pattern.into()).or_default();
            variants.truncate(8);
            variants.push((flags.into(), Arc::clone(&regex)));
        }
        Ok(regex)
    }
}

pub(super) fn define(table: &mut FunctionTable) {
    table
        .add("matches", [STRING_OPT, STRING, STRING], BOOLEAN, |call| {
            with_regex(call, 2, |regex| boolean(regex.is_match(call.text(0))?))
        })
        .optional(1);
    table
        .add("replace", [STRING_OPT, STRING, STRING, STRING], STRING, |call| {
            with_regex(call, 3, |regex| replace(call, regex))
        })
        .optional(1);
    table.add("tokenize", [STRING_OPT], STRINGS, |call| {
        let mut end = 0;
        let words = call.text(0).split(is_space).map(|word| {
            end += word.len() + 1;
            end - 1 - word.len()..end - 1
        });
        slices(call.text(0), words.filter(|it| !it.is_empty()).collect())
    });
    table
        .add("tokenize", [STRING_OPT, STRING, STRING], STRINGS, |call| {
            with_regex(call, 2, |regex| tokenize(call.text(0), regex))
        })
        .optional(1);
    table
        .add("analyze-string", [STRING_OPT, STRING, STRING], ELEMENT, |call| {
            with_regex(call, 2, |regex| analyze(call, regex))
        })
        .optional(1);
}

/// Runs `work` with the pattern in the second argument and the flags at index `flags`.
fn with_regex<'d>(
    call: &Call<'_, 'd>,
    flags: usize,
    work: impl FnOnce(&XPathRegex) -> EvalResult<Sequence<'d>>,
) -> EvalResult<Sequence<'d>> {
    let compile = || call.evaluator.regex(call.text(1), call.text(flags));
    match call.literals {
        Some((_, slot)) if let Some(regex) = slot.0.get() => work(regex),
        Some((written, slot))
            if written[1].is_constant() && written.get(flags).is_none_or(|it| it.is_constant()) =>
        {
            let regex = compile()?;
            work(slot.0.get_or_init(|| regex))
        }
        _ => work(&*compile()?),
    }
}

fn require_content(regex: &XPathRegex) -> EvalResult<()> {
    if regex.is_match("")? {
        ErrorCode::FORX0003.fail("the regular expression matches an empty string")
    } else {
        Ok(())
    }
}

fn slices<'d>(text: &Text<'d>, ranges: Vec<Range<usize>>) -> EvalResult<Sequence<'d>> {
    Extent::flat(ranges.len()).checked()?;
    Ok(ranges.into_iter().map(|range| Atomic::string(text.map(|it| it[range].into()))).collect())
}

fn tokenize<'d>(text: &Text<'d>, regex: &XPathRegex) -> EvalResult<Sequence<'d>> {
    require_content(regex)?;
    if text.is_empty() {
        return Ok(Sequence::default());
    }
    let mut start = 0;
    let separators =
        regex.find_all(text)?.into_iter().chain(std::iter::once(text.len()..text.len()));
    slices(text, separators.map(|it| std::mem::replace(&mut start, it.end)..it.start).collect())
}

enum ReplacementPart<'r> {
    Text(&'r str),
    Group(usize),
}

fn parse_replacement(mut rest: &str, groups: usize) -> EvalResult<Vec<ReplacementPart<'_>>> {
    let mut parts = Vec::new();
    while let Some(at) = rest.find(['\\', '$']) {
        parts.push(ReplacementPart::Text(&rest[..at]));
        let mut length = 2;
        match rest.as_bytes()[at..] {
            [b'\\', b'\\' | b'$', ..] => parts.push(ReplacementPart::Text(&rest[at + 1..at + 2])),
            [b'$', first @ b'0'..=b'9', ref more @ ..] => {
                let mut group = usize::from(first - b'0');
                for digit in more.iter().take_while(|it| it.is_ascii_digit()) {
                    let longer = group * 10 + usize::from(digit - b'0');
                    if longer > groups.max(9) {
                        break;
                    }
                    (group, length) = (longer, length + 1);
                }
                parts.push(ReplacementPart::Group(group));
            }
            _ => {
                return ErrorCode::FORX0004.fail(
                    "in a replacement, `$` needs a digit after it, and `\\` needs `$` or `\\`",
                );
            }
        }
        rest = &rest[at + length..];
    }
    parts.push(ReplacementPart::Text(rest));
    Ok(parts)
}

fn replace<'d>(call: &Call<'_, 'd>, regex: &XPathRegex) -> EvalResult<Sequence<'d>> {
    require_content(regex)?;
    let (text, replacement) = (call.text(0), call.text(2));
    let parts = if regex.is_quoted() {
        vec![ReplacementPart::Text(replacement)]
    } else {
        parse_replacement(replacement, regex.group_count())?
    };
    let matches = if parts.iter().any(|it| matches!(it, ReplacementPart::Group(1..))) {
        regex.captures_all(text)?
    } else {
        regex.find_all(text)?.into_iter().map(|whole| vec![Some(whole)]).collect()
    };
    if matches.is_empty() {
        return string(text.clone());
    }
    let (mut result, mut copied) = (String::with_capacity(text.len()), 0);
    for groups in matches {
        let group = |number: usize| groups.get(number).cloned().flatten().unwrap_or_default();
        result.push_str(&text[std::mem::replace(&mut copied, group(0).end)..group(0).start]);
        for part in &parts {
            result.push_str(match *part {
                ReplacementPart::Text(literal) => literal,
                ReplacementPart::Group(number) => &text[group(number)],
            });
            check_length(&result)?;
        }
    }
    string(result + &text[copied..])
}

fn analyze<'d>(call: &Call<'_, 'd>, regex: &XPathRegex) -> EvalResult<Sequence<'d>> {
    require_content(regex)?;
    let (text, mut tree, mut end) = (call.text(0), FunctionTree::parentless(), 0);
    tree.open("analyze-string-result")?;
    let non_match = |tree: &mut FunctionTree, text: &str| {
        if text.is_empty() { Ok(()) } else { tree.leaf("non-match", text) }
    };
    for groups in regex.captures_all(text)? {
        let whole = groups.first().cloned().flatten().unwrap_or_default();
        non_match(&mut tree, &text[std::mem::replace(&mut end, whole.end)..whole.start])?;
        tree.open("match")?;
        write_group(&mut tree, text, regex, &groups, 0)?;
    }
    non_match(&mut tree, &text[end..])?;
    tree.finish(call.evaluator)
}

/// Writes the content of a group, with the groups inside it, and closes its element.
fn write_group(
    tree: &mut FunctionTree,
    text: &str,
    regex: &XPathRegex,
    groups: &[Option<Range<usize>>],
    number: usize,
) -> EvalResult<()> {
    let Range { mut start, end } = groups[number].clone().unwrap_or_default();
    let inner = groups
        .iter()
        .enumerate()
        .skip(number + 1)
        .filter(|(it, _)| regex.parent_group(*it) == number);
    let mut inner: Vec<_> =
        inner.filter_map(|(number, range)| Some((number, range.clone()?))).collect();
    inner.sort_by_key(|(_, range)| (range.start, range.end));
    for (number, range) in inner {
        // A group may have matched only in an earlier round of a repetition around it.
        if range.start >= start && range.end <= end {
            tree.text(&text[std::mem::replace(&mut start, range.end)..range.start])?;
            tree.open("group")?;
            tree.attribute("nr", &number.to_string())?;
            write_group(tree, text, regex, groups, number)?;
        }
    }
    tree.text(&text[start..end])?;
    tree.close();
    Ok(())
}
