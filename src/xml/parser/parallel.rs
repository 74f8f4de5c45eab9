//! Parses the next pieces of a large file ahead of the parser, on all threads.
//!
//! A thread starts at what looks like a start tag, with a guess at the namespaces in scope, and
//! records each run of whole elements that it gets through. The parser takes a run only when it
//! reaches a start tag at that very offset, with those namespaces. It reads all else itself. So a
//! wrong guess costs only time, and every error is the parser's own.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::XmlParser;
use super::content::ContentEnd;
use super::tree_writer::TreeMark;
use crate::diagnostic::Source;
use crate::util::limits;
use crate::xml::cursor::Cursor;
use crate::xml::declaration::XmlVersion;
use crate::xml::error::ParseResult;
use crate::xml::tree::{NodeRecord, Tree};
use crate::xml::{Namespace, Symbol};

/// A piece is small enough that its nodes are still in the cache when they are copied.
const PIECE_BYTES: usize = 256 << 10;
/// How many pieces each thread reads ahead at a time.
const PIECES_PER_THREAD: usize = 4;
/// A run ends at the end tag of an outer element, or at an error. A piece is abandoned after this
/// many.
const RUNS_PER_PIECE: usize = 100;
/// A piece does not know how deep it lies, so it and the parser each get half of the limit.
const HALF_DEPTH: usize = limits::DEPTH / 2;

/// Namespace declarations, outermost first.
type NamespaceScope = Vec<(Symbol, Namespace)>;

/// Returns the size of the pieces for a text, or `None` if one thread is faster.
pub(in crate::xml) fn piece_bytes(text: &str) -> Option<usize> {
    (text.len() > 4 * PIECE_BYTES && rayon::current_num_threads() > 1).then_some(PIECE_BYTES)
}

#[derive(Default)]
pub(super) struct ReadAhead {
    bytes: usize,
    /// The parser need not look for a run before this offset.
    pub(super) next: usize,
    /// How far the file has been read ahead, and with which guess.
    end: usize,
    scope: NamespaceScope,
    runs: VecDeque<(Arc<Tree>, SiblingRun)>,
}

/// Sibling elements and what is between them.
struct SiblingRun {
    text: Range<usize>,
    nodes: Range<TreeMark>,
    /// Whether the text between the elements has a CDATA section or a character reference.
    has_escapes: bool,
}

struct Piece {
    tree: Tree,
    runs: Vec<SiblingRun>,
    distinct_names: usize,
}

impl ReadAhead {
    /// With `None`, nothing is read ahead. The parser reads the first half piece itself, to learn
    /// the namespaces in scope.
    pub(super) fn of(bytes: Option<usize>) -> Self {
        Self {
            bytes: bytes.unwrap_or(0),
            next: bytes.map_or(usize::MAX, |bytes| bytes / 2),
            ..Self::default()
        }
    }

    pub(super) fn were_read(&self) -> bool {
        self.end > 0
    }
}

impl XmlParser<'_> {
    /// Moves past the run that starts at this start tag, if there is one that fits, and returns
    /// whether it did.
    #[cold]
    pub(super) fn take_run(&mut self, cursor: &mut Cursor<'_>) -> ParseResult<bool> {
        // A piece is parsed without the DTD. An entity only ends its run, but a default would be
        // missed.
        if self.dtd.has_attribute_lists() {
            self.read_ahead.next = usize::MAX;
            return Ok(false);
        }
        if self.inputs.is_in_entity() || !(1..HALF_DEPTH).contains(&self.writer.open.len()) {
            return Ok(false);
        }
        if cursor.at >= self.read_ahead.end {
            self.parse_ahead(*cursor)?;
        }
        let runs = &mut self.read_ahead.runs;
        while runs.pop_front_if(|(_, run)| run.text.start < cursor.at).is_some() {}
        let found = runs.pop_front_if(|(_, run)| run.text.start == cursor.at);
        self.read_ahead.next = runs.front().map_or(self.read_ahead.end, |(_, run)| run.text.start);
        match found.filter(|_| self.scope_from_before(cursor.at) == self.read_ahead.scope) {
            Some((tree, run)) if self.writer.append(&tree, &run.nodes) => {
                if run.has_escapes {
                    self.writer.flag_parent(NodeRecord::HAS_ESCAPES);
                }
                cursor.at = run.text.end;
                Ok(true)
            }
            _ => Ok(false),
        }
    }

    fn parse_ahead(&mut self, Cursor { text, at }: Cursor<'_>) -> ParseResult<()> {
        let bytes = self.read_ahead.bytes;
        let end = text.len().min(at + bytes * PIECES_PER_THREAD * rayon::current_num_threads());
        // Elements that have been open for long are likely to stay so.
        let scope = self.scope_from_before(at.saturating_sub(bytes / 4));
        let (source, version) = (&self.writer.tree.source, self.inputs.context.version);
        let read = |start: usize| {
            let [start, end] =
                [start, end.min(start + bytes)].map(|it| text.floor_char_boundary(it));
            Piece::read(source, start..end, &scope, version)
        };
        let pieces: Vec<Piece> = (at..end).into_par_iter().step_by(bytes).map(read).collect();
        self.read_ahead.runs.clear();
        (self.read_ahead.end, self.read_ahead.scope) = (end, scope);
        for Piece { tree, runs, distinct_names } in pieces {
            self.names.count_distinct(distinct_names, at..at)?;
            let tree = Arc::new(tree);
            self.read_ahead.runs.extend(runs.into_iter().map(|run| (Arc::clone(&tree), run)));
        }
        Ok(())
    }

    /// Returns the declarations of the open elements that start before an offset.
    fn scope_from_before(&self, offset: usize) -> NamespaceScope {
        let tree = &self.writer.tree;
        let open = self.writer.open.iter().map(|open| open.index);
        open.take_while(|&index| (tree.records[index as usize].offset as usize) < offset)
            .flat_map(|index| tree.declarations_of(index))
            .map(|it| (it.prefix, it.namespace))
            .collect()
    }

    /// Reads whole elements for as long as it can. Returns them, and the offset where it stopped.
    fn run(&mut self, text: &str, start: usize) -> (SiblingRun, usize) {
        let (mark, scope) = (self.writer.mark(), self.names.scope());
        let mut run = SiblingRun { text: start..start, nodes: mark..mark, has_escapes: false };
        let stop = loop {
            match self.content(Cursor { text, at: run.text.end }) {
                Ok(ContentEnd::RootClosed) => {
                    (run.text.end, run.nodes.end) = (self.inputs.frame.at, self.writer.mark());
                }
                Ok(ContentEnd::EndOfText | ContentEnd::EntityEntered) => break text.len(),
                Err(error) => break error.span.end.max(run.text.end + 1),
            }
        };
        run.has_escapes = self.writer.tree.records[0].take_flag(NodeRecord::HAS_ESCAPES);
        self.writer.abandon_open_nodes();
        self.names.close_scope(scope);
        self.attributes.clear();
        (run, stop)
    }
}

impl Piece {
    fn read(
        source: &Arc<Source>,
        span: Range<usize>,
        scope: &NamespaceScope,
        version: XmlVersion,
    ) -> Self {
        let (text, mut no_diagnostics) = (&source.text()[..span.end], Vec::new());
        let mut parser = XmlParser::new(source, None, &mut no_diagnostics, None);
        parser.depth_limit = HALF_DEPTH;
        parser.inputs.context.version = version;
        parser.names.inherit(scope);
        let (mut runs, mut at) = (Vec::new(), span.start);
        let has_room = parser.writer.reserve(span.len() / 8).is_ok();
        while has_room
            && runs.len() < RUNS_PER_PIECE
            && let Some(start) = next_start_tag(text, at)
        {
            let run;
            (run, at) = parser.run(text, start);
            runs.push(run);
        }
        // The parser reads a short run as fast as it would take it.
        runs.retain(|run| run.text.len() > span.len() / 64);
        let distinct_names = parser.names.distinct();
        parser.names.finish(&mut parser.writer.tree);
        Self { tree: parser.writer.tree, runs, distinct_names }
    }
}

/// Finds what looks like a start tag, though it may be inside a comment or a CDATA section.
fn next_start_tag(text: &str, from: usize) -> Option<usize> {
    let brackets = memchr::memchr_iter(b'<', text.as_bytes().get(from..)?);
    brackets.map(|at| from + at).find(|&at| Cursor { text, at: at + 1 }.sees_name())
}
