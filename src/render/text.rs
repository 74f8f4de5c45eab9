//! Keeps users' text from acting on a terminal or on a CI runner that reads the log.

use std::borrow::Cow;

/// The starts of the commands that GitHub Actions and Azure Pipelines obey anywhere in a line, each
/// with a harmless form.
const LOG_COMMANDS: [(&str, &str); 2] = [("##[", "#\u{200B}#["), ("##vso[", "#\u{200B}#vso[")];

/// Whether a character is a control character, reorders or breaks a line, or is forbidden in XML.
pub(super) fn is_unprintable(character: char) -> bool {
    character.is_control()
        || matches!(character, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}' | '\u{FFFE}' | '\u{FFFF}')
}

/// Returns the text on one line, with each unprintable character written as an escape such as `\n`.
pub(crate) fn printable(text: &str) -> Cow<'_, str> {
    let mut shown = Cow::Borrowed(text);
    if text.contains(is_unprintable) {
        let mut escaped = String::new();
        for character in text.chars() {
            if is_unprintable(character) {
                escaped.extend(character.escape_default());
            } else {
                escaped.push(character);
            }
        }
        shown = escaped.into();
    }
    without_log_commands(shown)
}

/// Disarms each log command by putting a zero-width space in it.
pub(super) fn without_log_commands(mut text: Cow<'_, str>) -> Cow<'_, str> {
    for (command, harmless) in LOG_COMMANDS {
        if text.contains(command) {
            text = text.replace(command, harmless).into();
        }
    }
    text
}

/// Returns a file's name in a form that may start a line. GitHub Actions obeys a line that starts
/// with `::`.
pub(super) fn file_name(name: &str) -> Cow<'_, str> {
    if name.trim_start().starts_with("::") {
        format!("./{}", printable(name)).into()
    } else {
        printable(name)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nothing_that_acts_gets_through() {
        assert_eq!(printable("é\n\u{1B}[2J\u{9B}\u{202E}"), r"é\n\u{1b}[2J\u{9b}\u{202e}");
        assert!(!printable("a ###[error]b").contains("##["));
        assert_eq!(file_name("::error::x"), "./::error::x");
    }
}
