//! The text of a file, and places in it.

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

/// Bytes between two entries of the character index, so that columns stay cheap on huge lines.
const BLOCK: usize = 512;

/// Decoded text as the user sees it in an editor: no byte order mark, line ends as written.
pub(crate) struct Source {
    name: Arc<str>,
    text: Box<str>,
    container: Option<Box<Location>>,
    index: OnceLock<Box<LineIndex>>,
}

struct LineIndex {
    line_starts: Vec<usize>,
    characters_before_block: Vec<usize>,
}

impl Source {
    /// `container` is the `base64Data` that the text was decoded from, if it was.
    pub(crate) fn new(name: Arc<str>, text: String, container: Option<Location>) -> Arc<Self> {
        Arc::new(Self {
            name,
            text: text.into(),
            container: container.map(Box::new),
            index: OnceLock::new(),
        })
    }

    /// The path or URL that reports show.
    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    #[inline]
    pub(crate) fn text(&self) -> &str {
        &self.text
    }

    pub(crate) fn container(&self) -> Option<&Location> {
        self.container.as_deref()
    }

    /// A span that is out of range or splits a character is trimmed to fit.
    pub(crate) fn locate(self: &Arc<Self>, span: Range<usize>) -> Location {
        let start = self.text.floor_char_boundary(span.start);
        let end = self.text.floor_char_boundary(span.end).max(start);
        Location { source: Arc::clone(self), span: start..end, document: None }
    }

    /// The line that holds a byte, counted from 1.
    pub(crate) fn line_at(&self, offset: usize) -> usize {
        self.index().line_starts.partition_point(|&start| start <= offset)
    }

    /// The bytes of the line that holds a byte, without its line end.
    pub(crate) fn line_span_at(&self, offset: usize) -> Range<usize> {
        let starts = &self.index().line_starts;
        let line = self.line_at(offset);
        let start = starts[line - 1];
        let end = starts.get(line).copied().unwrap_or(self.text.len());
        start..start + self.text[start..end].trim_end_matches(['\r', '\n']).len()
    }

    fn column_at(&self, offset: usize) -> usize {
        let line_start = self.index().line_starts[self.line_at(offset) - 1];
        self.characters_before(offset) - self.characters_before(line_start) + 1
    }

    fn characters_before(&self, offset: usize) -> usize {
        let block = offset / BLOCK;
        self.index().characters_before_block[block]
            + count_characters(&self.text.as_bytes()[block * BLOCK..offset])
    }

    fn index(&self) -> &LineIndex {
        self.index.get_or_init(|| {
            let bytes = self.text.as_bytes();
            let mut line_starts = vec![0];
            line_starts.extend(
                memchr::memchr2_iter(b'\n', b'\r', bytes)
                    .filter(|&at| bytes[at] == b'\n' || bytes.get(at + 1) != Some(&b'\n'))
                    .map(|at| at + 1),
            );
            let mut characters_before_block = vec![0];
            characters_before_block.extend(bytes.chunks(BLOCK).scan(0, |total, block| {
                *total += count_characters(block);
                Some(*total)
            }));
            Box::new(LineIndex { line_starts, characters_before_block })
        })
    }
}

fn count_characters(utf8: &[u8]) -> usize {
    utf8.iter().filter(|&&byte| byte & 0xC0 != 0x80).count()
}

/// A stretch of a file.
#[derive(Clone)]
pub struct Location {
    pub(crate) source: Arc<Source>,
    /// In bytes of the source's text.
    pub(crate) span: Range<usize>,
    pub(crate) document: Option<Arc<str>>,
}

impl Location {
    /// A file that has no text to show, such as one that could not be read.
    pub(crate) fn of_file(name: &str) -> Self {
        Source::new(name.into(), String::new(), None).locate(0..0)
    }

    /// The place in a file that the user can open: for one in a decoded document, its container.
    pub(crate) fn in_file(&self) -> Self {
        Self { document: self.document.clone(), ..self.source.container().unwrap_or(self).clone() }
    }

    /// The path or URL of the file.
    pub fn file(&self) -> &str {
        self.source.name()
    }

    /// The line, counted from 1.
    pub fn line(&self) -> usize {
        self.source.line_at(self.span.start)
    }

    /// The column in characters, counted from 1.
    pub fn column(&self) -> usize {
        self.source.column_at(self.span.start)
    }

    /// The first alias of the model's document that holds this place.
    pub fn document(&self) -> Option<&str> {
        self.document.as_deref()
    }
}

impl fmt::Debug for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.file(), self.line(), self.column())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn position(text: &str, needle: &str) -> (usize, usize) {
        let at = text.find(needle).unwrap();
        let location = Source::new("f".into(), text.into(), None).locate(at..at);
        (location.line(), location.column())
    }

    #[test]
    fn every_line_end_counts_once() {
        assert_eq!(position("a\r\nb\rc\nd", "d"), (4, 1));
    }

    #[test]
    fn columns_count_characters_on_long_lines() {
        assert_eq!(position(&format!("\n{}x", "é".repeat(5000)), "x"), (2, 5001));
    }
}
