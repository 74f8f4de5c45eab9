//! Mutations that mostly keep XML well-formed, so that inputs get past the parser.

use std::ops::Range;

use libfuzzer_sys::fuzzer_mutate;

/// Makes the target of this file use [`mutate`] and [`cross_over`].
#[macro_export]
macro_rules! mutate_as_xml {
    () => {
        libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, most: usize, seed: u32| {
            $crate::mutate(data, size, most, seed)
        });
        libfuzzer_sys::fuzz_crossover!(|one: &[u8], other: &[u8], out: &mut [u8], seed: u32| {
            $crate::cross_over(one, other, out, seed)
        });
    };
}

/// Where the parts of a text are, as far as a rough scan can tell.
#[derive(Default)]
struct Parts {
    elements: Vec<Range<usize>>,
    /// Each with the space before it.
    attributes: Vec<Range<usize>>,
    /// Attribute values and text.
    values: Vec<Range<usize>>,
    /// The empty range after each start tag.
    insides: Vec<Range<usize>>,
    /// The empty range after each start tag's attributes.
    tag_ends: Vec<Range<usize>>,
}

impl Parts {
    fn of(text: &[u8]) -> Self {
        let find = |from: usize, any: &[u8]| {
            text.get(from..)?.iter().position(|it| any.contains(it)).map(|at| from + at)
        };
        let (mut parts, mut open, mut at) = (Self::default(), Vec::new(), 0);
        while let Some(start) = find(at, b"<") {
            if text[at..start].iter().any(u8::is_ascii_graphic) {
                parts.values.push(at..start);
            }
            at = start;
            while let Some(quote) = find(at, b"\"'>").filter(|&it| text[it] != b'>') {
                let Some(end) = find(quote + 1, &text[quote..=quote]) else { return parts };
                if !text[at..quote].windows(5).any(|it| it == b"xmlns") {
                    parts.attributes.push(find(at, b" \n").unwrap_or(at).min(quote)..end + 1);
                    parts.values.push(quote + 1..end);
                }
                at = end + 1;
            }
            let Some(end) = find(at, b">") else { break };
            at = end + 1;
            match (text[start + 1], text[end - 1]) {
                (b'!' | b'?', _) => {}
                (b'/', _) => parts.elements.extend(open.pop().map(|start| start..at)),
                (_, b'/') => {
                    parts.elements.push(start..at);
                    parts.tag_ends.push(end - 1..end - 1);
                }
                _ => {
                    open.push(start);
                    parts.insides.push(at..at);
                    parts.tag_ends.push(end..end);
                }
            }
        }
        parts
    }
}

fn pick(random: &mut fastrand::Rng, ranges: &[Range<usize>]) -> Option<Range<usize>> {
    random.choice(ranges).cloned()
}

/// `text` with a part of `donor` put in, or put in the place of a like part.
fn graft(text: &[u8], donor: &[u8], random: &mut fastrand::Rng) -> Option<Vec<u8>> {
    let (own, given) = (Parts::of(text), Parts::of(donor));
    let (to, from) = match random.u8(..6) {
        0 => (pick(random, &own.elements)?, pick(random, &given.elements)?),
        1 => (pick(random, &own.insides)?, pick(random, &given.elements)?),
        2 => (pick(random, &own.tag_ends)?, pick(random, &given.attributes)?),
        3 => (pick(random, &own.values)?, pick(random, &given.values)?),
        // Beside an element, or in place of an attribute, whose name starts the same way.
        kind => {
            let (own, given) = match kind {
                4 => (own.elements, given.elements),
                _ => (own.attributes, given.attributes),
            };
            let to = pick(random, &own)?;
            let is_like =
                |it: &Range<usize>| donor[it.clone()].get(..5) == text[to.clone()].get(..5);
            let from = pick(random, &Vec::from_iter(given.into_iter().filter(is_like)))?;
            (if kind == 4 { to.end..to.end } else { to }, from)
        }
    };
    Some([&text[..to.start], &donor[from], &text[to.end..]].concat())
}

fn change(text: &[u8], random: &mut fastrand::Rng) -> Option<Vec<u8>> {
    let parts = match random.u8(..8) {
        0 => return None,
        1..4 => return graft(text, text, random),
        _ => Parts::of(text),
    };
    let (to, room) = match random.u8(..8) {
        0 => (pick(random, &parts.elements)?, 0),
        1 => (pick(random, &parts.attributes)?, 0),
        2 => (pick(random, &parts.insides)?, 100),
        3 => (pick(random, &parts.tag_ends)?, 100),
        _ => (pick(random, &parts.values)?, 40),
    };
    let mut part = Vec::new();
    if room > 0 {
        part = [&text[to.clone()], &vec![0; room]].concat();
        let size = fuzzer_mutate(&mut part, to.len(), to.len() + room);
        part.truncate(size);
        part.retain(|&it| it >= b' ');
        part = String::from_utf8_lossy(&part).into_owned().into_bytes();
    }
    Some([&text[..to.start], &part, &text[to.end..]].concat())
}

fn put(text: Option<Vec<u8>>, out: &mut [u8]) -> Option<usize> {
    let text = text?;
    out.get_mut(..text.len())?.copy_from_slice(&text);
    Some(text.len())
}

/// Changes, copies or removes one part; now and then, any bytes.
pub fn mutate(data: &mut [u8], size: usize, most: usize, seed: u32) -> usize {
    let changed = change(&data[..size], &mut fastrand::Rng::with_seed(seed.into()));
    put(changed, &mut data[..most]).unwrap_or_else(|| fuzzer_mutate(data, size, most))
}

/// One input with a part of the other.
pub fn cross_over(one: &[u8], other: &[u8], out: &mut [u8], seed: u32) -> usize {
    put(graft(one, other, &mut fastrand::Rng::with_seed(seed.into())), out).unwrap_or(0)
}
