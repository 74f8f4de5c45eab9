//! Reads a document of any size in constant memory, as a series of small trees.
//!
//! The text is cut just after end tags. Each part is parsed under copies of the start tags of the
//! elements that are open there. To parse several parts at once, the reader looks at what repeats
//! in the last batch, cuts after elements of that name, and guesses that the same elements are open
//! at each cut. It checks each guess in turn, and parses the part again if it was wrong. So a wrong
//! guess costs only time.

mod window;

use std::io::Read;
use std::sync::Arc;

use rayon::prelude::*;
use window::{ElementEnd, PlannedBatch, StreamResult, TextWindow};

use super::decode::TextReader;
use super::parser::{ParsedBatch, StreamState};
use super::{Document, Entities, Name, Node, error_hints};
use crate::diagnostic::{Diagnostic, Effect, codes};

/// Small enough that a batch's text and nodes stay in the cache.
const BATCH_BYTES: usize = 128 << 10;
const BATCHES_PER_THREAD: usize = 4;
/// This bounds the memory, however many threads there are.
const BATCHES_PER_ROUND: usize = 32;

#[derive(Clone, Copy)]
pub(crate) struct BatchOptions<'r> {
    /// `None` treats every external entity as absent.
    pub(crate) entities: Option<&'r (dyn Entities + Sync)>,
    /// Chooses the elements that must not be split between batches.
    pub(crate) keep_whole: Option<&'r (dyn Fn(Name) -> bool + Sync)>,
    /// The least text in a batch other than the last.
    pub(crate) batch_bytes: usize,
    /// Is shown each batch, on any thread.
    pub(crate) observe: Option<&'r (dyn Fn(&Document) + Sync)>,
}

impl Default for BatchOptions<'_> {
    fn default() -> Self {
        Self { entities: None, keep_whole: None, batch_bytes: BATCH_BYTES, observe: None }
    }
}

/// A part of a document. It ends just after an end tag or an empty-element tag, so no text is
/// split, and each element that is left open has a child element.
pub(crate) struct Batch {
    /// Its first elements are copies of the `resumed` ones, each with its attributes, namespace
    /// declarations and location. All later nodes are new.
    pub(crate) document: Document,
    /// How many elements the batch before left open.
    pub(crate) resumed: usize,
    /// How many elements go on in the next batch: the root, its last child, and so on.
    pub(crate) left_open: usize,
}

pub(crate) struct BatchReader<'r> {
    window: TextWindow<'r>,
    options: BatchOptions<'r>,
    /// Where the next batch starts in the window.
    at: usize,
    state: StreamState,
    /// The last batch, and the indexes of the elements that it left open.
    last: Option<(Document, Vec<u32>)>,
    /// The error to report in place of `xml/malformed`, if the file is not meant to be XML.
    other_format: Option<Diagnostic>,
    /// The warning that is due if the file turns out to be UTF-8.
    utf8_warning: Option<Diagnostic>,
    /// The first diagnostic that says that part of the document could not be read.
    gap: Option<Diagnostic>,
    is_finished: bool,
}

impl<'r> BatchReader<'r> {
    /// `name` is the path or URL that reports show. The input may be compressed with gzip.
    pub(crate) fn new(
        name: Arc<str>,
        input: impl Read + Send + 'r,
        options: BatchOptions<'r>,
    ) -> Self {
        Self {
            window: TextWindow::new(name, TextReader::new(Box::new(input))),
            options,
            at: 0,
            state: StreamState::default(),
            last: None,
            other_format: None,
            utf8_warning: None,
            gap: None,
            is_finished: false,
        }
    }

    /// Returns the next few batches, or none at the end. The error is the one that
    /// [`parse`](super::parse) returns for the whole file, and it voids the earlier batches.
    pub(crate) fn next_batches(
        &mut self,
        warnings: &mut Vec<Diagnostic>,
    ) -> StreamResult<Vec<Batch>> {
        use rayon::prelude::*;
        let batches = self.read_batches(warnings)?;
        if let Some(observe) = self.options.observe {
            batches.par_iter().for_each(|batch| observe(&batch.document));
        }
        Ok(batches)
    }

    fn read_batches(&mut self, warnings: &mut Vec<Diagnostic>) -> StreamResult<Vec<Batch>> {
        if self.is_finished {
            return Ok(Vec::new());
        }
        let mut diagnostics = Vec::new();
        let result = self.round(&mut diagnostics);
        self.is_finished |= result.is_err();
        if self.is_finished && self.window.reader.seems_utf8() {
            warnings.extend(self.utf8_warning.take());
        }
        for mut diagnostic in diagnostics {
            diagnostic.detach();
            match self.gap {
                None if diagnostic.effect == Effect::Undecided => self.gap = Some(diagnostic),
                _ => warnings.push(diagnostic),
            }
        }
        let mut error = match (result, self.gap.take_if(|_| self.is_finished)) {
            (Ok(batches), None) => return Ok(batches),
            (Ok(_), Some(gap)) => gap.into(),
            (Err(error), gap) => {
                warnings.extend(gap);
                error
            }
        };
        error.detach();
        Err(error)
    }

    fn round(&mut self, diagnostics: &mut Vec<Diagnostic>) -> StreamResult<Vec<Batch>> {
        if self.last.is_none() {
            self.look_at_start()?;
        }
        self.at = self.window.discard_before(self.at);
        let repeated = self.repeated_element();
        let name = repeated.as_ref().map(|(name, _)| name);
        let mut batches = Vec::new();
        let speculated = match &repeated {
            Some((name, depth)) => self.speculate(name, *depth)?,
            None => Vec::new(),
        };
        for (plan, parsed) in speculated {
            if plan.range.start != self.at || self.is_finished {
                continue;
            }
            let resumed = open_elements(&self.last);
            let parsed = parsed.and_then(|mut it| it.resume_under(&resumed).then_some(it));
            batches.push(match parsed.filter(|it| self.split_element(it).is_none()) {
                Some(parsed) => self.accept(parsed, plan.range.end),
                None => self.next_in_order(name, diagnostics)?,
            });
        }
        if batches.is_empty() {
            batches.push(self.next_in_order(name, diagnostics)?);
        }
        Ok(batches)
    }

    fn look_at_start(&mut self) -> StreamResult<()> {
        self.window.fill(1)?;
        let text = self.window.text();
        let is_telling = self.window.reader.is_at_end() || !super::trim(text).is_empty();
        if let Some(error) = error_hints::other_format(text).filter(|_| is_telling) {
            self.other_format = Some(error.diagnostic.at(self.window.locate(error.span)));
        }
        let warning = self.window.reader.utf8_warning();
        self.utf8_warning = warning.map(|(warning, span)| warning.at(self.window.locate(span)));
        Ok(())
    }

    /// Finds the open element with the most complete children in the last batch. Returns how the
    /// last of them ends, and how many elements are open around it.
    fn repeated_element(&self) -> Option<(ElementEnd, usize)> {
        let open = open_elements(&self.last);
        let candidates = open.iter().enumerate().filter_map(|(index, parent)| {
            let complete =
                parent.child_elements().filter(|child| open.get(index + 1) != Some(child));
            Some((complete.enumerate().last()?, index + 1))
        });
        let ((_, child), depth) = candidates.rev().max_by_key(|((count, _), _)| *count)?;
        Some((ElementEnd::new(&child.qualified_name(), child.children().next().is_none()), depth))
    }

    /// The open start tags are copied into each batch, so a batch must be larger than they are.
    fn batch_bytes(&self) -> usize {
        let attributes =
            open_elements(&self.last).into_iter().flat_map(|it| it.attributes().chain([it]));
        let copied: usize = attributes.map(|node| node.value().len() + 16).sum();
        self.options.batch_bytes.max(1) + if copied > BATCH_BYTES { copied } else { 0 }
    }

    /// Parses the next parts side by side, on the guess that each ends inside `depth` elements.
    fn speculate(
        &mut self,
        name: &ElementEnd,
        depth: usize,
    ) -> StreamResult<Vec<(PlannedBatch, Option<ParsedBatch>)>> {
        let (threads, bytes) = (rayon::current_num_threads(), self.batch_bytes());
        if threads == 1 || self.state.without_dtd().is_none() {
            return Ok(Vec::new());
        }
        let (mut plans, mut start) = (Vec::new(), self.at);
        while plans.len() < BATCHES_PER_ROUND.min(BATCHES_PER_THREAD * threads)
            && !self.window.is_end(start)
            && let Some(end) = self.window.cut_after(name, start + bytes, BATCH_BYTES)?
        {
            plans.push(self.window.plan(start..end));
            start = end;
        }
        let (open, at, state) = (open_elements(&self.last), self.at, &self.state);
        let texts = Vec::from_iter(plans.iter().map(|plan| self.window.batch_text(plan)));
        let parse = |(plan, text): (PlannedBatch, _)| {
            let resumed = if plan.range.start == at { &open[..] } else { &open[..depth] };
            let parsed = state.without_dtd().and_then(|mut state| {
                ParsedBatch::parse(&text, resumed, &mut state, None, &mut Vec::new()).ok()?
            });
            (plan, parsed)
        };
        Ok(plans.into_par_iter().zip(texts).with_max_len(1).map(parse).collect())
    }

    /// Parses the next batch on this thread, and takes in more text until it ends well.
    fn next_in_order(
        &mut self,
        name: Option<&ElementEnd>,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> StreamResult<Batch> {
        let mut from = self.at + self.batch_bytes();
        loop {
            let near =
                name.map(|name| self.window.cut_after(name, from, BATCH_BYTES)).transpose()?;
            let end = match near.flatten() {
                Some(end) => end,
                None => self.window.any_cut(self.at, from)?,
            };
            if let Some(parsed) = self.parse_up_to(end, diagnostics)? {
                let Some(split) = self.split_element(&parsed) else {
                    return Ok(self.accept(parsed, end));
                };
                let before = self.at..end.saturating_sub(split).max(self.at);
                let earlier = self.window.cuts(before).next_back();
                if let Some(end) = earlier
                    && let Some(parsed) = self.parse_up_to(end, diagnostics)?
                    && self.split_element(&parsed).is_none()
                {
                    return Ok(self.accept(parsed, end));
                }
            }
            from = end + (end - self.at);
            // This fails if the batch has grown past the limit.
            self.window.any_cut(self.at, from)?;
        }
    }

    fn parse_up_to(
        &mut self,
        end: usize,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> StreamResult<Option<ParsedBatch>> {
        let plan = self.window.plan(self.at..end);
        let (text, resumed) = (self.window.batch_text(&plan), open_elements(&self.last));
        if resumed.is_empty() {
            // The prolog is read again, and reports its warnings again.
            diagnostics.clear();
        }
        let entities = self.options.entities.map(|entities| entities as &dyn Entities);
        ParsedBatch::parse(&text, &resumed, &mut self.state, entities, diagnostics).map_err(
            |error| {
                let error = self
                    .window
                    .earlier_error(self.at)
                    .err()
                    .inspect(|_| diagnostics.clear())
                    .unwrap_or(error);
                let other =
                    self.other_format.take().filter(|_| error.code == codes::xml::MALFORMED);
                other.map_or(error, Box::new)
            },
        )
    }

    /// If a batch ends inside an element that must stay whole, returns how many bytes before the
    /// batch's end that element starts.
    fn split_element(&self, parsed: &ParsedBatch) -> Option<usize> {
        let keep_whole = self.options.keep_whole?;
        let mut open = parsed.open.iter().map(|&index| parsed.tree.records[index as usize]);
        open.find(|record| keep_whole(record.name()))
            .map(|record| parsed.end - record.offset as usize)
    }

    fn accept(&mut self, mut parsed: ParsedBatch, end: usize) -> Batch {
        self.state.share_doctype(&mut parsed.tree);
        let (document, open) = (Document::new(parsed.tree), parsed.open);
        let resumed = self.last.as_ref().map_or(0, |(_, open)| open.len());
        let batch = Batch { document: document.clone(), resumed, left_open: open.len() };
        (self.at, self.is_finished, self.last) = (end, open.is_empty(), Some((document, open)));
        batch
    }
}

fn open_elements(last: &Option<(Document, Vec<u32>)>) -> Vec<Node<'_>> {
    let nodes =
        last.iter().flat_map(|(document, open)| open.iter().map(|&index| document.node(index)));
    nodes.collect()
}
