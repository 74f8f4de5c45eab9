//! Help with the wording of messages.

use crate::util::uri::hide_passwords;

/// The most characters of a user's value that a message repeats.
const QUOTED_CHARACTERS: usize = 120;

/// Puts a user's text in backticks, and cuts it short if it is long.
pub(crate) fn quote(text: &str) -> String {
    let text = hide_passwords(&text[..text.floor_char_boundary(64 * QUOTED_CHARACTERS)]);
    match text.char_indices().nth(QUOTED_CHARACTERS) {
        Some((cut, _)) => format!("`{}…`", &text[..cut]),
        None => format!("`{text}`"),
    }
}

/// Returns a number with its noun, such as "1 document" or "2 documents".
pub(crate) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// Returns the candidate that `wanted` is most likely a misspelling of. A tie goes to the first in
/// alphabetical order, so the order of the candidates does not matter.
pub(crate) fn nearest<'c>(
    wanted: &str,
    candidates: impl IntoIterator<Item = &'c str>,
) -> Option<&'c str> {
    if wanted.len() > 4 * QUOTED_CHARACTERS {
        return None;
    }
    let wanted = wanted.to_lowercase();
    let allowed = (wanted.chars().count() / 3).max(1);
    candidates
        .into_iter()
        .filter(|candidate| candidate.len().abs_diff(wanted.len()) <= 2 * allowed)
        .map(|candidate| (strsim::osa_distance(&wanted, &candidate.to_lowercase()), candidate))
        .filter(|&(distance, _)| distance <= allowed)
        .min()
        .map(|(_, candidate)| candidate)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn suggests_only_near_misses() {
        assert_eq!(nearest("Hsot", ["port", "host"]), Some("host"));
        assert_eq!(nearest("service", ["port", "host"]), None);
    }
}
