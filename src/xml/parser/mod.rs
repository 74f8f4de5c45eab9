//! An XML 1.0 and 1.1 parser that builds the tree in one pass, without recursion.
//!
//! [`InputStack`] knows which text is being read: the document's, or an entity's. [`TreeWriter`]
//! holds the tree so far. The productions are methods of [`XmlParser`], spread over the files here.

mod batch;
mod content;
mod dtd;
mod entity;
mod inputs;
mod known_name;
mod names;
mod parallel;
mod plain;
mod scan;
mod tag;
mod tree_writer;
mod value;

use std::sync::Arc;

pub(super) use batch::{BatchText, ParsedBatch, StreamState};
use dtd::DtdState;
use inputs::InputStack;
use names::NameTable;
use parallel::ReadAhead;
pub(super) use parallel::piece_bytes;
use tree_writer::TreeWriter;

use super::cursor::Cursor;
use super::declaration::{FileKind, XmlDeclaration, XmlVersion};
use super::error::{ParseError, ParseResult};
use super::prescan::prescan;
use super::tree::{Doctype, Tree};
use super::{Document, Dtd, DtdValidity, Entities, Name, Namespace, XmlInput, error_hints};
use crate::diagnostic::{Diagnostic, Source, codes};
use crate::util::limits;

/// Parses a document. With `piece_bytes`, other threads parse pieces of that size, and the result
/// is the same.
pub(super) fn parse(
    source: &Arc<Source>,
    entities: Option<&dyn Entities>,
    diagnostics: &mut Vec<Diagnostic>,
    piece_bytes: Option<usize>,
    compressed_bytes: Option<usize>,
) -> Result<Document, Box<Diagnostic>> {
    let earlier = diagnostics.len();
    let mut parser = XmlParser::new(source, entities, diagnostics, piece_bytes);
    let result = parser.document(source.text());
    let may_have_too_many_names = parser.names.distinct() > limits::DISTINCT_NAMES;
    parser.names.finish(&mut parser.writer.tree);
    match result {
        // A name that several pieces have was counted for each of them, so the count may be too
        // high.
        Err(_) if may_have_too_many_names && parser.read_ahead.were_read() => {
            drop((parser.inputs, parser.writer, parser.read_ahead));
            diagnostics.truncate(earlier);
            parse(source, entities, diagnostics, None, compressed_bytes)
        }
        Ok(()) => {
            let mut tree = parser.writer.finish();
            compressed_bytes.into_iter().for_each(|bytes| tree.set_compressed_bytes(bytes));
            Ok(with_validity(Document::new(tree), parser.dtd))
        }
        Err(error) => {
            let is_malformed = error.diagnostic.code == codes::xml::MALFORMED;
            Err(match error_hints::other_format(source.text()).filter(|_| is_malformed) {
                Some(other) => other.in_source(source),
                None => parser.inputs.diagnose(*error),
            }
            .into())
        }
    }
}

/// Validates a document against its DTD now, so that the declarations need not be kept.
fn with_validity(mut document: Document, state: DtdState) -> Document {
    if document.doctype().is_none() {
        return document;
    }
    let dtd = state.declarations;
    let validity =
        if state.is_incomplete { DtdValidity::Unread } else { dtd.validity_of(&document) };
    let may_change = matches!(validity, DtdValidity::Checked(_))
        && document.namespaces_of_file().any(|it| it == Namespace::XINCLUDE);
    document
        .update_doctype(|it| (it.validity, it.dtd) = (validity, may_change.then(|| dtd.into())));
    document
}

/// Reads a DTD that is a file by itself. Also returns whether all of it could be read.
pub(super) fn parse_dtd(
    input: XmlInput<'_>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Result<(Dtd, bool), Box<Diagnostic>> {
    let no_document = Source::new(Arc::clone(&input.name), String::new(), None);
    let mut inputs = InputStack::new(no_document, input.entities, diagnostics);
    let mut state = DtdState::default();
    // The empty base URI stands for the file that is being parsed.
    let file = inputs.read_entity(input.name, input.bytes, "".into());
    match file.and_then(|file| state.read_file(&mut inputs, file)) {
        Ok(()) => Ok((state.declarations, !state.is_incomplete)),
        Err(error) => Err(inputs.diagnose(*error).into()),
    }
}

/// Why the start of a file could not be read.
pub(super) struct StartError {
    /// Where the error is in the text.
    pub(super) offset: usize,
    /// Whether more text could remove the error.
    pub(super) is_truncation: bool,
    /// The root element's name, as far as it is known.
    pub(super) root: Option<Name>,
}

/// Reads the prolog and the root's start tag. Characters are not checked, and no file is read.
pub(super) fn parse_start(source: &Arc<Source>) -> Result<Tree, StartError> {
    let (text, mut diagnostics) = (source.text(), Vec::new());
    let mut parser = XmlParser::new(source, None, &mut diagnostics, None);
    let mut cursor = Cursor { text, at: 0 };
    let prolog = parser.writer.reserve(8).and_then(|()| parser.prolog(&mut cursor));
    let mut at_name = prolog.is_ok().then_some(Cursor { text, at: cursor.at + 1 });
    let result = prolog.and_then(|()| parser.start_tag(&mut cursor)).map_err(|error| {
        let name = at_name.as_mut().and_then(|at| parser.names.read(at).ok().flatten());
        let root = name.and_then(|name| {
            let expanded = parser.names.expand(name, 0);
            expanded.or_else(|_| parser.names.expand_in(Namespace::NONE, name, 0)).ok()
        });
        let in_entity = parser.inputs.outermost_reference();
        let offset = in_entity.unwrap_or(error.span.start).min(text.len());
        let is_cut = error.is_truncation || !text.as_bytes()[offset..].contains(&b'>');
        let is_truncation = is_cut && in_entity.is_none();
        StartError { offset, is_truncation, root: root.map(Name::make_permanent) }
    });
    if !parser.writer.open.is_empty() {
        parser.writer.close_element();
    }
    parser.names.finish(&mut parser.writer.tree);
    result.map(|()| parser.writer.finish())
}

struct XmlParser<'p> {
    inputs: InputStack<'p>,
    dtd: DtdState,
    names: Box<NameTable>,
    writer: TreeWriter,
    /// The attributes of the current start tag that have a prefix.
    attributes: smallvec::SmallVec<[tag::PrefixedAttribute; 4]>,
    read_ahead: ReadAhead,
    depth_limit: usize,
}

impl<'p> XmlParser<'p> {
    fn new(
        source: &Arc<Source>,
        entities: Option<&'p dyn Entities>,
        diagnostics: &'p mut Vec<Diagnostic>,
        piece_bytes: Option<usize>,
    ) -> Self {
        let mut names = NameTable::of_this_thread();
        // Without entities, a file has fewer names than bytes.
        if source.text().len() > limits::DISTINCT_NAMES {
            names.start_counting();
        }
        Self {
            inputs: InputStack::new(Arc::clone(source), entities, diagnostics),
            dtd: DtdState::default(),
            names,
            writer: TreeWriter::new(Arc::clone(source)),
            attributes: Default::default(),
            read_ahead: ReadAhead::of(piece_bytes),
            depth_limit: limits::DEPTH,
        }
    }

    fn document(&mut self, text: &str) -> ParseResult<()> {
        self.writer.reserve(prescan(text, 0..text.len(), XmlVersion::of(text))?)?;
        let mut cursor = Cursor { text, at: 0 };
        self.prolog(&mut cursor)?;
        self.root_element(text, true)?;
        self.epilog(text)
    }

    /// Reads up to the root element's start tag.
    fn prolog(&mut self, cursor: &mut Cursor<'_>) -> ParseResult<()> {
        let declaration = XmlDeclaration::read(cursor, FileKind::Document)?;
        self.dtd.declarations.standalone = declaration.standalone;
        self.inputs.context.version = declaration.version;

        self.misc(cursor)?;
        if cursor.sees("<!DOCTYPE") {
            let start = cursor.at;
            self.names.start_counting();
            self.inputs.context.catalogs = self.writer.tree.catalog_instructions();
            self.inputs.frame.at = start;
            self.dtd.read(&mut self.inputs)?;
            cursor.at = self.inputs.frame.at;
            let unparsed_entities = self.dtd.declarations.unparsed_entities[..].into();
            let doctype = Doctype {
                span: start..cursor.at,
                unparsed_entities,
                external_id: self.dtd.external_id.take(),
                ..Doctype::default()
            };
            *self.writer.tree.doctype_mut() = Some(doctype.into());
            self.misc(cursor)?;
        }
        if cursor.peek() != b'<' || matches!(cursor.peek_ahead(1), b'!' | b'/') {
            return Err(outside_root(*cursor, "before"));
        }
        self.inputs.frame.at = cursor.at;
        Ok(())
    }

    /// Reads what follows the root element.
    fn epilog(&mut self, text: &str) -> ParseResult<()> {
        let mut cursor = Cursor { text, at: self.inputs.frame.at };
        self.misc(&mut cursor)?;
        if cursor.peek() == Cursor::END { Ok(()) } else { Err(outside_root(cursor, "after")) }
    }

    /// Reads the comments, processing instructions and white space around the root element.
    fn misc(&mut self, cursor: &mut Cursor<'_>) -> ParseResult<()> {
        loop {
            cursor.skip_space();
            if cursor.sees("<!--") {
                self.comment(cursor)?;
            } else if cursor.sees("<?") {
                self.processing_instruction(cursor)?;
            } else {
                return Ok(());
            }
        }
    }
}

fn outside_root(cursor: Cursor<'_>, side: &str) -> Box<ParseError> {
    let rest = cursor.rest();
    let span = cursor.at..cursor.at + rest.find(['>', '\r', '\n']).unwrap_or(rest.len());
    let starts = |opening: &str| {
        rest.get(..opening.len()).is_some_and(|it| it.eq_ignore_ascii_case(opening))
    };
    if rest.is_empty() {
        ParseError::malformed(span, "the file has no root element")
    } else if cursor.sees("<!DOCTYPE") {
        ParseError::malformed(span, "a document has one DOCTYPE at most, before its root element")
    } else if starts("<!doctype") {
        ParseError::malformed(span, "`DOCTYPE` must be in capitals")
    } else if starts("</") {
        ParseError::malformed(span, "this end tag closes no element")
    } else if starts("<!") {
        ParseError::malformed(span, format!("this markup cannot come {side} the root element"))
    } else if starts("<") {
        ParseError::malformed(span, "a second root element")
            .help("a document has one root element: put one around these, or split the file")
    } else if starts("\u{FEFF}") || starts("ï»¿") {
        ParseError::malformed(span, "a stray byte order mark").help("remove it")
    } else {
        ParseError::malformed(span, format!("text {side} the root element"))
    }
}
