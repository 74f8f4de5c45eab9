//! One quick pass over a text, which spares the parser from checking each character.

use std::ops::Range;

use rayon::prelude::*;

use super::declaration::XmlVersion;
use super::error::{ParseError, ParseResult};
use super::{is_char, is_space};

/// A block is small enough to count in a byte, which lets the compiler use vector instructions.
const BLOCK: usize = 64;
const BYTES_PER_TASK: usize = 1 << 20;

/// Checks that XML allows every character in a range, and estimates how many nodes it has.
pub(super) fn prescan(text: &str, range: Range<usize>, version: XmlVersion) -> ParseResult<usize> {
    if version == XmlVersion::V1_1 {
        check_restricted(text, range.clone())?;
    }
    let text = &text[..range.end];
    let count = |start: usize| half_nodes(text, start..range.end.min(start + BYTES_PER_TASK));
    let half_nodes = if range.len() <= BYTES_PER_TASK {
        count(range.start)?
    } else {
        let starts = range.clone().into_par_iter().step_by(BYTES_PER_TASK);
        starts.map(count).reduce(|| Ok(0), |earlier, later| Ok(earlier? + later?))?
    };
    Ok((half_nodes / 2).min(range.len() / 4) + 2)
}

/// XML 1.1 allows most control characters, but only as references (2.2).
fn check_restricted(text: &str, range: Range<usize>) -> ParseResult<()> {
    let is_restricted = |&(_, c): &(usize, char)| c.is_control() && !is_space(c) && c != '\u{85}';
    match text[range.clone()].char_indices().find(is_restricted) {
        None | Some((_, '\0')) => Ok(()),
        Some((at, character)) => {
            let (start, code) = (range.start + at, u32::from(character));
            let message = format!("XML 1.1 allows the character U+{code:04X} only as a reference");
            Err(ParseError::malformed(start..start + character.len_utf8(), message)
                .help(format!("write `&#x{code:X};`")))
        }
    }
}

fn half_nodes(text: &str, span: Range<usize>) -> ParseResult<usize> {
    let (blocks, tail) = text.as_bytes()[span.clone()].as_chunks::<BLOCK>();
    let mut last = [b' '; BLOCK];
    last[..tail.len()].copy_from_slice(tail);
    let mut half_nodes = 0;
    for (number, block) in blocks.iter().chain([&last]).enumerate() {
        let (mut weight, mut suspect) = (0u8, false);
        for &byte in block {
            // A pair of tags comes with an element and up to two texts.
            weight = weight.wrapping_add(u8::from(byte == b'<') * 3 + u8::from(byte == b'=') * 2);
            // U+FFFE and U+FFFF start with 0xEF.
            suspect |= (byte < b' ') & (byte != b'\t') & (byte != b'\n') & (byte != b'\r')
                | (byte == 0xEF);
        }
        half_nodes += usize::from(weight);
        if suspect {
            check_block(text, span.start + number * BLOCK)?;
        }
    }
    Ok(half_nodes)
}

fn check_block(text: &str, start: usize) -> ParseResult<()> {
    let start = text.floor_char_boundary(start);
    let block = &text[start..text.ceil_char_boundary(start + BLOCK + 3)];
    let Some((at, character)) = block.char_indices().find(|&(_, c)| !is_char(c)) else {
        return Ok(());
    };
    let message = format!("XML does not allow the character U+{:04X}", u32::from(character));
    Err(ParseError::malformed(start + at..start + at + character.len_utf8(), message)
        .help("remove it; it cannot be written as a character reference either"))
}
