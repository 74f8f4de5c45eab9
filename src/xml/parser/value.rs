//! Line ends (XML 1.0, 2.11) and attribute values (3.3.3).

use std::sync::Arc;

use super::dtd::DtdState;
use super::entity::EntityDefinition;
use super::inputs::InputStack;
use super::scan;
use crate::xml::cursor::{Cursor, XmlReference};
use crate::xml::error::{ParseError, ParseResult};

/// Appends `text` with each of its line ends as one line feed.
pub(super) fn push_lines(out: &mut String, text: &str) {
    let mut start = 0;
    for at in memchr::memchr_iter(b'\r', text.as_bytes()) {
        out.push_str(&text[start..at]);
        if text.as_bytes().get(at + 1) != Some(&b'\n') {
            out.push('\n');
        }
        start = at + 1;
    }
    out.push_str(&text[start..]);
}

/// Appends the normalised value of the attribute at `cursor`, which is just past the opening
/// `quote`, and moves past the closing one.
pub(super) fn push_attribute_value(
    out: &mut String,
    cursor: &mut Cursor<'_>,
    quote: u8,
    inputs: &mut InputStack<'_>,
    dtd: &mut DtdState,
) -> ParseResult<()> {
    let (opening, depth) = (cursor.at - 1..cursor.at, inputs.depth());
    loop {
        if inputs.depth() > depth {
            // No quote in an entity's text ends the value.
            let (source, at) = (Arc::clone(&inputs.frame.source), inputs.frame.at);
            let mut inner = Cursor { text: source.text(), at };
            if push_up_to_entity(out, &mut inner, Cursor::END, inputs)? {
                let mut after = inner;
                after.reference(inputs.context.version)?;
                inputs.frame.at = after.at;
                enter(&mut inner, inputs, dtd)?;
            } else {
                inputs.leave();
            }
        } else if push_up_to_entity(out, cursor, quote, inputs)? {
            enter(cursor, inputs, dtd)?;
        } else if cursor.peek() == quote {
            cursor.at += 1;
            return Ok(());
        } else {
            return Err(ParseError::truncated(opening, "this attribute value is never closed"));
        }
    }
}

/// Appends text up to `quote`, the end of the text, or a reference to a DTD's entity. Returns
/// `true` for the last.
fn push_up_to_entity(
    out: &mut String,
    cursor: &mut Cursor<'_>,
    quote: u8,
    inputs: &InputStack<'_>,
) -> ParseResult<bool> {
    loop {
        let end = scan::value_end(cursor.text, cursor.at, quote);
        out.push_str(&cursor.text[cursor.at..end]);
        cursor.at = end;
        match cursor.peek() {
            b'<' => {
                return Err(ParseError::malformed(
                    end..end + 1,
                    "an attribute value cannot contain `<`",
                )
                .help("write `&lt;`, or close the value's quotes"));
            }
            b'&' => match cursor.reference(inputs.context.version)? {
                XmlReference::Character(c) | XmlReference::Predefined(c) => out.push(c),
                XmlReference::Entity(_) => {
                    cursor.at = end;
                    return Ok(true);
                }
            },
            b'\t' | b'\n' | b'\r' => {
                out.push(' ');
                cursor.at += if cursor.sees("\r\n") && !inputs.is_in_entity() { 2 } else { 1 };
            }
            // In XML 1.1, an entity's text can hold control characters.
            control @ 1..b' ' => {
                out.push(control.into());
                cursor.at += 1;
            }
            _ => return Ok(false),
        }
    }
}

fn enter(
    cursor: &mut Cursor<'_>,
    inputs: &mut InputStack<'_>,
    dtd: &mut DtdState,
) -> ParseResult<()> {
    let start = cursor.at;
    if let XmlReference::Entity(name) = cursor.reference(inputs.context.version)?
        && let Some(entity) = dtd.general_entity(name, start..cursor.at, inputs)?
    {
        if matches!(entity.definition, EntityDefinition::External(_)) {
            let message =
                format!("{} is external, so an attribute cannot use it", entity.description);
            return Err(ParseError::malformed(start..cursor.at, message));
        }
        inputs.enter(&entity, start..cursor.at, None)?;
    }
    Ok(())
}
