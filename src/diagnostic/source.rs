//! The text of a file, and locations in it.

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::Diagnostic;

/// Bytes between two entries of the character index, so that columns stay cheap on huge lines.
const BLOCK: usize = 512;

/// The bytes before and after the start of a location that a report's excerpt may need.
pub(crate) const EXCERPT_BYTES: usize = 400;

/// Decoded text as the user sees it in an editor: no byte order mark, and line ends as written.
/// It is a whole file, or a part of one.
pub(crate) struct Source {
    name: Arc<str>,
    text: Box<str>,
    context: Option<Box<SourceContext>>,
    index: OnceLock<Box<LineIndex>>,
}

/// Where a text lies, if it is not simply a file.
struct SourceContext {
    container: Option<Location>,
    start: TextPosition,
    /// The end of the location for which this excerpt was made. It may lie past the text.
    location_end: Option<TextPosition>,
}

/// A position in a file's decoded text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct TextPosition {
    pub(crate) offset: usize,
    /// The line, counted from 1.
    pub(crate) line: usize,
    /// The column in characters, counted from 1.
    pub(crate) column: usize,
}

impl TextPosition {
    pub(crate) const START: Self = Self { offset: 0, line: 1, column: 1 };

    /// Returns the position after `text`, which starts here and does not end inside a CR LF.
    pub(crate) fn after(self, text: &str) -> Self {
        let (bytes, offset) = (text.as_bytes(), self.offset + text.len());
        let Some(last) = memchr::memrchr2(b'\n', b'\r', bytes) else {
            return Self { offset, column: self.column + count_characters(bytes), ..self };
        };
        let lone_returns =
            memchr::memchr_iter(b'\r', bytes).filter(|&at| bytes.get(at + 1) != Some(&b'\n'));
        let lines = memchr::memchr_iter(b'\n', bytes).count() + lone_returns.count();
        Self { offset, line: self.line + lines, column: count_characters(&bytes[last..]) }
    }
}

struct LineIndex {
    line_starts: Vec<usize>,
    characters_before_block: Vec<usize>,
}

impl Source {
    /// `container` is the element that the text was decoded from, if it was.
    pub(crate) fn new(name: Arc<str>, text: String, container: Option<Location>) -> Arc<Self> {
        let start = TextPosition::START;
        let context =
            container.map(|it| SourceContext { container: Some(it), start, location_end: None });
        Self::with_context(name, text, context)
    }

    /// Makes the part of a file that begins at `start`.
    pub(crate) fn part(name: Arc<str>, text: String, start: TextPosition) -> Arc<Self> {
        let context = SourceContext { container: None, start, location_end: None };
        Self::with_context(name, text, Some(context))
    }

    fn with_context(name: Arc<str>, text: String, context: Option<SourceContext>) -> Arc<Self> {
        let context = context.map(Box::new);
        Arc::new(Self { name, text: text.into(), context, index: OnceLock::new() })
    }

    /// Returns the path or URL that reports show.
    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    #[inline]
    pub(crate) fn text(&self) -> &str {
        &self.text
    }

    pub(crate) fn container(&self) -> Option<&Location> {
        self.context.as_ref()?.container.as_ref()
    }

    fn start(&self) -> TextPosition {
        self.context.as_ref().map_or(TextPosition::START, |it| it.start)
    }

    /// Returns the location of a range of [`Self::text`]. A range that is out of bounds or splits
    /// a character is trimmed to fit.
    pub(crate) fn locate(self: &Arc<Self>, span: Range<usize>) -> Location {
        let start = self.text.floor_char_boundary(span.start);
        let end = self.text.floor_char_boundary(span.end).max(start);
        let before = self.start().offset;
        Location { source: Arc::clone(self), span: before + start..before + end, document: None }
    }

    /// Returns the range of the line that holds a byte of the text, without its line end.
    pub(crate) fn line_span_at(&self, offset: usize) -> Range<usize> {
        let (starts, line) = (&self.index().line_starts, self.line_index_at(offset));
        let (start, end) = (starts[line], starts.get(line + 1).copied().unwrap_or(self.text.len()));
        start..start + self.text[start..end].trim_end_matches(['\r', '\n']).len()
    }

    fn line_index_at(&self, offset: usize) -> usize {
        self.index().line_starts.partition_point(|&start| start <= offset) - 1
    }

    /// Returns the position in the file of a byte of the text.
    fn position_at(&self, offset: usize) -> TextPosition {
        let (start, line) = (self.start(), self.line_index_at(offset));
        let line_start = self.index().line_starts[line];
        let characters = self.characters_before(offset) - self.characters_before(line_start);
        let column = characters + if line == 0 { start.column } else { 1 };
        TextPosition { offset: start.offset + offset, line: start.line + line, column }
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
    // Counting in single bytes lets the compiler use vector instructions.
    let count = |block: &[u8]| block.iter().fold(0u8, |sum, &it| sum + u8::from(it & 0xC0 != 0x80));
    utf8.chunks(128).map(|block| usize::from(count(block))).sum()
}

/// A range of a file.
#[derive(Clone)]
pub struct Location {
    pub(crate) source: Arc<Source>,
    /// The bytes of the whole file's decoded text, even if the source is only a part of it.
    pub(crate) span: Range<usize>,
    pub(crate) document: Option<Arc<str>>,
}

impl Location {
    /// Names a file that has no text to show, such as one that could not be read.
    pub(crate) fn of_file(name: &str) -> Self {
        Source::new(name.into(), String::new(), None).locate(0..0)
    }

    /// Returns a location in a file that the user can open. For a location in a decoded document,
    /// that is its container.
    pub(crate) fn in_file(&self) -> Self {
        Self { document: self.document.clone(), ..self.source.container().unwrap_or(self).clone() }
    }

    /// Returns the part of the source's text that the location covers.
    pub(crate) fn span_in_source(&self) -> Range<usize> {
        let (before, length) = (self.source.start().offset, self.source.text.len());
        let [start, end] =
            [self.span.start, self.span.end].map(|it| it.saturating_sub(before).min(length));
        start..end
    }

    /// Returns the position just after the location.
    pub(crate) fn end(&self) -> TextPosition {
        let kept = self.source.context.as_ref().and_then(|it| it.location_end);
        kept.unwrap_or_else(|| self.source.position_at(self.span_in_source().end))
    }

    /// Returns a location that every report shows as it shows this one, but which keeps only an
    /// excerpt of the text in memory.
    pub(crate) fn detached(&self) -> Self {
        let (source, start) = (&*self.source, self.span_in_source().start);
        let text = source.text();
        if text.len() <= 2 * EXCERPT_BYTES + 8 && source.container().is_none() {
            return self.clone();
        }
        let line = source.line_span_at(start);
        let first = text.floor_char_boundary(start.saturating_sub(EXCERPT_BYTES).max(line.start));
        // The line end is kept, so that an empty line is not taken for an empty file.
        let last = text.ceil_char_boundary((start + EXCERPT_BYTES).min(line.end + 2));
        let context = SourceContext {
            container: source.container().map(Self::detached),
            start: source.position_at(first),
            location_end: Some(self.end()),
        };
        let name = Arc::clone(&source.name);
        let source = Source::with_context(name, text[first..last].to_owned(), Some(context));
        Self { source, span: self.span.clone(), document: self.document.clone() }
    }

    /// The path or URL of the file.
    pub fn file(&self) -> &str {
        self.source.name()
    }

    /// The line, counted from 1.
    pub fn line(&self) -> usize {
        self.source.start().line + self.source.line_index_at(self.span_in_source().start)
    }

    /// The column in characters, counted from 1.
    pub fn column(&self) -> usize {
        self.source.position_at(self.span_in_source().start).column
    }

    /// The first alias of the model's document that holds this location.
    pub fn document(&self) -> Option<&str> {
        self.document.as_deref()
    }
}

impl fmt::Debug for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.file(), self.line(), self.column())
    }
}

impl Diagnostic {
    /// Makes all its locations [`Location::detached`], so that their files' text can be freed.
    pub(crate) fn detach(&mut self) {
        let related = self.related.iter_mut().map(|related| &mut related.location);
        self.location.iter_mut().chain(related).for_each(|it| *it = it.detached());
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
    fn a_detached_location_keeps_its_position_and_little_text() {
        let text = format!("a\r\n\n{}\r\nb\rc", "é ".repeat(700));
        let source = Source::new("f".into(), text.clone(), None);
        let describe = |it: &Location| (it.line(), it.column(), it.end(), it.span.clone());
        for start in 0..=text.len() {
            let whole = source.locate(start..start + 900);
            let detached = whole.detached();
            assert_eq!(describe(&detached), describe(&whole));
            assert!((1..900).contains(&detached.source.text().len()));
        }
        assert_eq!(TextPosition::START.after(&text), source.position_at(text.len()));
    }

    #[test]
    fn columns_count_characters_on_long_lines() {
        assert_eq!(position(&format!("\n{}x", "é".repeat(5000)), "x"), (2, 5001));
    }
}
