//! The part of a stream's text that is in memory, and the offsets at which it can be cut.

use std::ops::Range;
use std::sync::Arc;

use crate::diagnostic::{Diagnostic, EXCERPT_BYTES, Location, Source, TextPosition, codes};
use crate::util::limits;
use crate::xml::decode::TextReader;
use crate::xml::parser::BatchText;
use crate::xml::prescan::prescan;

pub(super) type StreamResult<T> = Result<T, Box<Diagnostic>>;

/// A range of the window's text that may become a batch.
#[derive(Clone)]
pub(super) struct PlannedBatch {
    pub(super) range: Range<usize>,
    /// Where the text that is kept for excerpts starts, in the window and in the file.
    context: (usize, TextPosition),
}

pub(super) struct TextWindow<'r> {
    name: Arc<str>,
    pub(super) reader: TextReader<'r>,
    text: String,
    /// The position in the file of the start of `text`.
    start: TextPosition,
    /// The last offset of `text` whose position was computed.
    known: (usize, TextPosition),
}

impl<'r> TextWindow<'r> {
    pub(super) fn new(name: Arc<str>, reader: TextReader<'r>) -> Self {
        let start = TextPosition::START;
        Self { name, reader, text: String::new(), start, known: (0, start) }
    }

    pub(super) fn text(&self) -> &str {
        &self.text
    }

    pub(super) fn is_end(&self, offset: usize) -> bool {
        self.reader.is_at_end() && offset == self.text.len()
    }

    /// Reads until the window has `length` bytes, or the rest of the file.
    pub(super) fn fill(&mut self, length: usize) -> StreamResult<()> {
        while self.text.len() < length && !self.reader.is_at_end() {
            let Err(error) = self.reader.read(&mut self.text) else { continue };
            let (error, span) = (error.diagnostic, error.span);
            let Some(span) = span else {
                return Err(error.at(Location::of_file(&self.name)).into());
            };
            // Read on for the rest of the excerpt. Whatever else is wrong there comes later.
            if self.text.len() < span.end + EXCERPT_BYTES && !self.reader.is_at_end() {
                self.reader.read(&mut self.text).ok();
            }
            return Err(error.at(self.locate(span)).into());
        }
        Ok(())
    }

    pub(super) fn locate(&mut self, span: Range<usize>) -> Location {
        let plan = self.plan(span.clone());
        let offset = plan.context.0;
        self.batch_text(&plan).source.locate(span.start - offset..span.end - offset).detached()
    }

    /// Forgets the text before an offset, except for excerpts. Returns the offset's new value.
    pub(super) fn discard_before(&mut self, offset: usize) -> usize {
        let (first, position) = self.plan(offset..offset).context;
        self.text.drain(..first);
        (self.start, self.known) = (position, (0, position));
        offset - first
    }

    pub(super) fn plan(&mut self, range: Range<usize>) -> PlannedBatch {
        let mut first = self.text.floor_char_boundary(range.start.saturating_sub(EXCERPT_BYTES));
        if self.text[..first].ends_with('\r') && self.text[first..].starts_with('\n') {
            first -= 1;
        }
        let (from, position) = if self.known.0 <= first { self.known } else { (0, self.start) };
        self.known = (first, position.after(&self.text[from..first]));
        PlannedBatch { range, context: self.known }
    }

    pub(super) fn batch_text(&self, plan: &PlannedBatch) -> BatchText {
        let (first, position) = plan.context;
        let last = self.text.ceil_char_boundary(plan.range.end + EXCERPT_BYTES);
        BatchText {
            source: Source::part(
                Arc::clone(&self.name),
                self.text[first..last].to_owned(),
                position,
            ),
            range: plan.range.start - first..plan.range.end - first,
            is_last: self.is_end(plan.range.end),
            version: self.reader.version(),
        }
    }

    /// Returns the end of an element with this written name, if one seems to end soon after
    /// `from`, or else the end of the file if that is as near.
    pub(super) fn cut_after(
        &mut self,
        name: &ElementEnd,
        from: usize,
        within: usize,
    ) -> StreamResult<Option<usize>> {
        for reach in [within.min(8 << 10), within] {
            self.fill(from + reach + EXCERPT_BYTES)?;
            let bytes = self.text.as_bytes();
            let near = &bytes[from.min(bytes.len())..(from + reach).min(bytes.len())];
            if let Some(length) = name.find(near) {
                return Ok(Some(from + length));
            }
            if self.reader.is_at_end() && from + reach >= bytes.len() {
                return Ok(Some(bytes.len()));
            }
        }
        Ok(None)
    }

    /// Returns the end of what seems to be the first end tag or empty-element tag after `from`,
    /// or else the end of the file. `start` is where the batch starts.
    pub(super) fn any_cut(&mut self, start: usize, from: usize) -> StreamResult<usize> {
        let mut reach: usize = 4 << 10;
        loop {
            if (from - start + reach / 2) as u64 > limits::FILE_BYTES {
                let message = format!(
                    "a part of the file that must be read at once is larger than {} MiB",
                    limits::FILE_BYTES >> 20
                );
                return Err(Diagnostic::new(codes::limit::XML, message)
                    .at(self.locate(start..start))
                    .into());
            }
            self.fill(from + reach + EXCERPT_BYTES)?;
            let near = from.min(self.text.len())..(from + reach).min(self.text.len());
            if let Some(cut) = self.cuts(near).next() {
                return Ok(cut);
            }
            if self.reader.is_at_end() && from + reach >= self.text.len() {
                return Ok(self.text.len());
            }
            reach *= 2;
        }
    }

    /// Returns the ends of what seem to be end tags and empty-element tags in a range.
    pub(super) fn cuts(&self, range: Range<usize>) -> impl DoubleEndedIterator<Item = usize> {
        let bytes = self.text.as_bytes();
        let brackets =
            memchr::memchr_iter(b'>', &bytes[range.clone()]).map(move |at| range.start + at);
        let ends_element = |&at: &usize| {
            let opening = memchr::memrchr2(b'<', b'>', &bytes[..at]);
            bytes[..at].ends_with(b"/") || opening.is_some_and(|it| bytes[it..].starts_with(b"</"))
        };
        brackets.filter(ends_element).map(|at| at + 1)
    }

    /// Reads the rest of the file, and returns its first error in the encoding, or else its first
    /// character that XML forbids. The parse of a whole file reports those before any other error.
    pub(super) fn earlier_error(&mut self, mut at: usize) -> StreamResult<()> {
        let mut forbidden = None;
        while !self.is_end(at) {
            at = self.discard_before(at);
            self.fill(at + (1 << 20))?;
            let margin = if self.reader.is_at_end() { 0 } else { EXCERPT_BYTES };
            let end = self.text.floor_char_boundary(self.text.len() - margin);
            if forbidden.is_none()
                && let Err(error) = prescan(&self.text, at..end, self.reader.version())
            {
                forbidden = Some(error.diagnostic.at(self.locate(error.span)));
            }
            at = end;
        }
        forbidden.map_or(Ok(()), |error| Err(error.into()))
    }
}

/// How the elements of one written name end.
pub(super) struct ElementEnd {
    end_tag: String,
    /// How their start tags begin, if they are empty-element tags.
    empty_tag: Option<String>,
}

impl ElementEnd {
    pub(super) fn new(name: &str, is_empty: bool) -> Self {
        Self { end_tag: format!("</{name}>"), empty_tag: is_empty.then(|| format!("<{name}")) }
    }

    /// Returns the offset after the first such element.
    fn find(&self, bytes: &[u8]) -> Option<usize> {
        let empty = self.empty_tag.as_ref().and_then(|opening| {
            let start = memchr::memmem::find_iter(bytes, opening)
                .map(|at| at + opening.len())
                .find(|&at| bytes.get(at).is_some_and(|&next| next <= b' ' || next == b'/'))?;
            let end = start + memchr::memchr(b'>', &bytes[start..])?;
            bytes[..end].ends_with(b"/").then_some(end + 1)
        });
        let end_tag = || memchr::memmem::find(bytes, self.end_tag.as_bytes());
        empty.or_else(|| Some(end_tag()? + self.end_tag.len()))
    }
}
