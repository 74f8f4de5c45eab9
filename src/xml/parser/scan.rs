//! Finds the end of a run of plain characters, eight bytes at a time. Most runs are too short to be
//! worth a call to `memchr`.

const ONES: u64 = u64::from_le_bytes([1; 8]);

/// Sets the top bit of the first byte of `word` that is below `bound`, and of no earlier byte.
#[inline]
fn below(word: u64, bound: u8) -> u64 {
    word.wrapping_sub(ONES * u64::from(bound)) & !word & (ONES << 7)
}

#[inline]
fn equal(word: u64, byte: u8) -> u64 {
    below(word ^ (ONES * u64::from(byte)), 1)
}

/// Returns the offset of the first byte from `at` on that `stops` marks, or else the end.
#[inline]
fn find(bytes: &[u8], mut at: usize, stops: impl Fn(u64) -> u64) -> usize {
    while let Some(&word) = bytes.get(at..).and_then(<[u8]>::first_chunk) {
        match stops(u64::from_le_bytes(word)) {
            0 => at += 8,
            marks => return at + (marks.trailing_zeros() / 8) as usize,
        }
    }
    (at..bytes.len()).find(|&at| stops(bytes[at].into()) & 0x80 != 0).unwrap_or(bytes.len())
}

/// Finds the next `<`, `>`, `&` or carriage return.
#[inline]
pub(super) fn text_end(text: &str, at: usize) -> usize {
    // `<` and `>` differ in one bit.
    find(text.as_bytes(), at, |word| {
        equal(word | (ONES * 2), b'>') | equal(word, b'&') | equal(word, b'\r')
    })
}

/// Returns the end of a line break and the spaces or tabs after it, if a tag comes next.
#[inline]
pub(super) fn indentation_end(bytes: &[u8], at: usize) -> Option<usize> {
    let [b'\n', first, ..] = *bytes.get(at..)? else { return None };
    let padding = ONES * u64::from(if first == b'\t' { b'\t' } else { b' ' });
    let mut end = at + 1;
    loop {
        match u64::from_le_bytes(*bytes.get(end..)?.first_chunk()?) ^ padding {
            0 => end += 8,
            others => {
                end += (others.trailing_zeros() / 8) as usize;
                return (bytes[end] == b'<').then_some(end);
            }
        }
    }
}

/// Finds the next `quote`, `<`, `&`, tab or line end.
#[inline]
pub(super) fn value_end(text: &str, at: usize, quote: u8) -> usize {
    find(text.as_bytes(), at, |word| {
        equal(word, quote) | equal(word, b'<') | equal(word, b'&') | below(word, b' ')
    })
}
