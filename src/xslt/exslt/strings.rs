//! EXSLT's string functions.

use std::fmt::Write;

use super::{ExsltCall, ExsltFunction, string};
use crate::util::limits::XPATH_VALUE_BYTES;
use crate::util::uri;
use crate::xpath::{EvalError, EvalResult, Type, Value};

pub(super) const FUNCTIONS: &[ExsltFunction] = &[
    ("tokenize", 1, 2, Type::Nodes, |call| {
        let delimiters = call.string_or(1, " \t\n\r");
        tokens(call, &delimiters, |text| text.split(|c| delimiters.contains(c)).collect())
    }),
    ("split", 1, 2, Type::Nodes, |call| {
        let separator = call.string_or(1, " ");
        tokens(call, &separator, |text| text.split(&*separator).collect())
    }),
    ("replace", 3, 3, Type::String, replace),
    ("padding", 1, 2, Type::String, padding),
    ("align", 2, 3, Type::String, align),
    ("concat", 1, 1, Type::String, |call| {
        let mut text = String::new();
        call.nodes(0)?.iter().try_for_each(|it| push_within_limit(&mut text, &it.text()))?;
        string(text)
    }),
    ("encode-uri", 2, 3, Type::String, encode_uri),
    ("decode-uri", 1, 2, Type::String, |call| string(uri::unescape(&call.string(0)))),
];

pub(super) fn push_within_limit(text: &mut String, more: &str) -> EvalResult<()> {
    if text.len() + more.len() > XPATH_VALUE_BYTES {
        return Err(EvalError::TooLarge.into());
    }
    text.push_str(more);
    Ok(())
}

/// With an empty separator, each character is a token.
fn tokens<'d>(
    call: ExsltCall<'_, '_, 'd>,
    separator: &str,
    split: impl Fn(&str) -> Vec<&str>,
) -> EvalResult<Value<'d>> {
    let text = call.string(0);
    let tokens = if separator.is_empty() { text.split("").collect() } else { split(&text) };
    call.new_nodes(Some("token"), tokens.into_iter().filter(|it| !it.is_empty()))
}

/// Replaces each search string by the replacement at its position. The longest match wins.
fn replace<'d>(call: ExsltCall<'_, '_, 'd>) -> EvalResult<Value<'d>> {
    let strings = |index: usize| match call.nodes(index) {
        Ok(nodes) => nodes.iter().map(|it| it.text().into_owned()).collect(),
        Err(_) => vec![call.string(index).into_owned()],
    };
    let (searches, replacements): (Vec<String>, Vec<String>) = (strings(1), strings(2));
    let (text, mut result) = (call.string(0), String::new());
    let mut rest = &*text;
    while let Some(next) = rest.chars().next() {
        call.evaluator.spend(searches.len())?;
        let found =
            searches.iter().enumerate().filter(|(_, it)| !it.is_empty() && rest.starts_with(*it));
        let (length, piece) = match found.rev().max_by_key(|(_, it)| it.len()) {
            Some((index, search)) => {
                (search.len(), replacements.get(index).map_or("", String::as_str))
            }
            None => (next.len_utf8(), &rest[..next.len_utf8()]),
        };
        push_within_limit(&mut result, piece)?;
        rest = &rest[length..];
    }
    string(result)
}

fn padding<'d>(call: ExsltCall<'_, '_, 'd>) -> EvalResult<Value<'d>> {
    let length = call.number(0) as usize;
    if length > XPATH_VALUE_BYTES / 4 {
        return Err(EvalError::TooLarge.into());
    }
    call.evaluator.spend(length)?;
    string(call.string_or(1, " ").chars().cycle().take(length).collect::<String>())
}

fn align<'d>(call: ExsltCall<'_, '_, 'd>) -> EvalResult<Value<'d>> {
    let (text, mut field): (Vec<char>, Vec<char>) =
        (call.string(0).chars().collect(), call.string(1).chars().collect());
    let spare = field.len().saturating_sub(text.len());
    let start = match &*call.string(2) {
        "right" => spare,
        "center" => spare / 2,
        _ => 0,
    };
    field.iter_mut().skip(start).zip(text).for_each(|(slot, character)| *slot = character);
    string(String::from_iter(field))
}

fn encode_uri<'d>(call: ExsltCall<'_, '_, 'd>) -> EvalResult<Value<'d>> {
    let kept: &[u8] =
        if call.arguments[1].boolean() { b"-_.!~*'()" } else { b"-_.!~*'();/?:@&=+$,[]" };
    let mut encoded = String::new();
    for byte in call.string(0).bytes() {
        if byte.is_ascii_alphanumeric() || kept.contains(&byte) {
            encoded.push(byte.into());
        } else {
            // Writing to a string cannot fail.
            let _ = write!(encoded, "%{byte:02X}");
        }
    }
    string(encoded)
}
