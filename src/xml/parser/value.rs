//! Line ends (XML 1.0, 2.11) and attribute values (3.3.3).

use std::sync::Arc;

use super::dtd::Dtd;
use super::entity::Definition;
use super::reader::Reader;
use super::scan;
use crate::xml::cursor::{Cursor, Fault, Parsed, Reference};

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

/// Drops outer spaces and repeated ones, as for an attribute whose type is not `CDATA`.
pub(super) fn collapse(value: &str) -> String {
    value.split(' ').filter(|token| !token.is_empty()).collect::<Vec<_>>().join(" ")
}

/// Appends the normalised value of the attribute at `cursor`, which is just past the opening
/// `quote`, and moves past the closing one.
pub(super) fn push_attribute_value(
    out: &mut String,
    cursor: &mut Cursor<'_>,
    quote: u8,
    reader: &mut Reader<'_>,
    dtd: &mut Dtd,
) -> Parsed<()> {
    let (opening, depth) = (cursor.at - 1..cursor.at, reader.depth());
    loop {
        if reader.depth() > depth {
            // No quote in an entity's text ends the value.
            let (source, at) = (Arc::clone(&reader.frame.source), reader.frame.at);
            let mut inner = Cursor { text: source.text(), at };
            if push_up_to_entity(out, &mut inner, Cursor::END, reader)? {
                let mut after = inner;
                after.reference()?;
                reader.frame.at = after.at;
                enter(&mut inner, reader, dtd)?;
            } else {
                reader.leave();
            }
        } else if push_up_to_entity(out, cursor, quote, reader)? {
            enter(cursor, reader, dtd)?;
        } else if cursor.peek() == quote {
            cursor.at += 1;
            return Ok(());
        } else {
            return Err(Fault::malformed(opening, "this attribute value is never closed"));
        }
    }
}

/// Stops at `quote` or the end of the text, or, giving `true`, at a reference to a DTD's entity.
fn push_up_to_entity(
    out: &mut String,
    cursor: &mut Cursor<'_>,
    quote: u8,
    reader: &Reader<'_>,
) -> Parsed<bool> {
    loop {
        let end = scan::value_end(cursor.text, cursor.at, quote);
        out.push_str(&cursor.text[cursor.at..end]);
        cursor.at = end;
        match cursor.peek() {
            b'<' => {
                return Err(Fault::malformed(
                    end..end + 1,
                    "an attribute value cannot contain `<`",
                )
                .help("write `&lt;`, or close the value's quotes"));
            }
            b'&' => match cursor.reference()? {
                Reference::Character(c) | Reference::Predefined(c) => out.push(c),
                Reference::Entity(_) => {
                    cursor.at = end;
                    return Ok(true);
                }
            },
            b'\t' | b'\n' | b'\r' => {
                out.push(' ');
                cursor.at += if cursor.sees("\r\n") && !reader.is_in_entity() { 2 } else { 1 };
            }
            _ => return Ok(false),
        }
    }
}

fn enter(cursor: &mut Cursor<'_>, reader: &mut Reader<'_>, dtd: &mut Dtd) -> Parsed<()> {
    let start = cursor.at;
    if let Reference::Entity(name) = cursor.reference()?
        && let Some(entity) = dtd.general_entity(name, start..cursor.at, reader)?
    {
        if matches!(entity.definition, Definition::External(_)) {
            let message =
                format!("{} is external, so an attribute cannot use it", entity.description);
            return Err(Fault::malformed(start..cursor.at, message));
        }
        reader.enter(&entity, start..cursor.at, None)?;
    }
    Ok(())
}
