//! The string functions (XPath 1.0, 4.2). A result that is part of its argument is not copied.

use std::borrow::Cow;
use std::ops::Range;

use foldhash::HashMap;

use crate::xpath::value::number::round;

/// `translate()` searches a second argument of up to this length, and makes a map of a longer one.
const SHORT_MAP: usize = 128;

fn slice(text: Cow<'_, str>, bytes: Range<usize>) -> Cow<'_, str> {
    match text {
        Cow::Borrowed(text) => Cow::Borrowed(&text[bytes]),
        Cow::Owned(text) => Cow::Owned(text[bytes].to_owned()),
    }
}

pub(crate) fn before<'t>(text: Cow<'t, str>, mark: &str) -> Cow<'t, str> {
    let end = text.find(mark).unwrap_or(0);
    slice(text, 0..end)
}

pub(crate) fn after<'t>(text: Cow<'t, str>, mark: &str) -> Cow<'t, str> {
    let bytes = text.find(mark).map_or(0..0, |at| at + mark.len()..text.len());
    slice(text, bytes)
}

pub(crate) fn substring(text: Cow<'_, str>, start: f64, length: Option<f64>) -> Cow<'_, str> {
    let start = round(start);
    let end = length.map_or(f64::INFINITY, |length| start + round(length));
    // With a NaN on either side the comparison is false.
    let bytes = if start < end {
        // The cast saturates, so a position below 1 becomes index 0.
        let offset = |position: f64| {
            text.char_indices().nth((position - 1.0) as usize).map_or(text.len(), |(at, _)| at)
        };
        offset(start)..offset(end)
    } else {
        0..0
    };
    slice(text, bytes)
}

pub(crate) fn translate<'t>(text: Cow<'t, str>, from: &str, to: &str) -> Cow<'t, str> {
    if from.len() <= SHORT_MAP && from.is_ascii() && to.is_ascii() {
        return map_characters(text, |c| match from.bytes().position(|it| char::from(it) == c) {
            Some(index) => to.as_bytes().get(index).map(|&it| char::from(it)),
            None => Some(c),
        });
    }
    let mut to = to.chars();
    let mut map = HashMap::default();
    for c in from.chars() {
        map.entry(c).or_insert(to.next());
    }
    map_characters(text, |c| map.get(&c).copied().unwrap_or(Some(c)))
}

fn map_characters(text: Cow<'_, str>, map: impl Fn(char) -> Option<char>) -> Cow<'_, str> {
    match text.find(|c| map(c) != Some(c)) {
        None => text,
        Some(first) => {
            let mut mapped = text[..first].to_owned();
            mapped.extend(text[first..].chars().filter_map(map));
            mapped.into()
        }
    }
}

pub(crate) fn upper_case(text: Cow<'_, str>) -> Cow<'_, str> {
    let stays = text.bytes().all(|byte| byte.is_ascii() && !byte.is_ascii_lowercase());
    if stays { text } else { text.to_uppercase().into() }
}

pub(crate) fn lower_case(text: Cow<'_, str>) -> Cow<'_, str> {
    let stays = text.bytes().all(|byte| byte.is_ascii() && !byte.is_ascii_uppercase());
    if stays { text } else { text.to_lowercase().into() }
}
