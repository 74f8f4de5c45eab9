//! A non-validating XML 1.0 parser that builds the tree in one pass, without recursion.
//!
//! [`Reader`] knows which text is being read: the document's, or an entity's. [`Builder`] holds
//! the tree so far. The productions are methods of [`Parser`], spread over the files here.

mod builder;
mod content;
mod dtd;
mod entity;
mod names;
mod pieces;
mod reader;
mod scan;
mod tag;
mod value;

use std::sync::Arc;

use builder::Builder;
use dtd::Dtd;
use names::Names;
use pieces::Pieces;
pub(super) use pieces::piece_bytes;
use reader::Reader;

use super::cursor::{Cursor, Fault, Parsed};
use super::declaration::{FileKind, XmlDeclaration};
use super::survey::survey;
use super::tree::{Doctype, Tree};
use super::{Entities, mistakes};
use crate::diagnostic::{Diagnostic, Source, codes};
use crate::util::limits;

/// With `piece_bytes`, other threads help. The outcome is the same.
pub(super) fn parse(
    source: &Arc<Source>,
    entities: Option<&dyn Entities>,
    notes: &mut Vec<Diagnostic>,
    piece_bytes: Option<usize>,
) -> Result<Tree, Box<Diagnostic>> {
    let earlier = notes.len();
    let mut parser = Parser::new(source, entities, notes, piece_bytes);
    let outcome = parser.document(source.text());
    let may_have_too_many_names = parser.names.distinct() > limits::DISTINCT_NAMES;
    parser.names.give_back();
    match outcome {
        // A name that several pieces have was counted for each.
        Err(_) if may_have_too_many_names && parser.pieces.were_read() => {
            drop((parser.reader, parser.builder, parser.pieces));
            notes.truncate(earlier);
            parse(source, entities, notes, None)
        }
        Ok(()) => Ok(parser.builder.finish()),
        Err(fault) => {
            let is_malformed = fault.0.0.code == codes::xml::MALFORMED;
            Err(match mistakes::other_format(source.text()).filter(|_| is_malformed) {
                Some(Fault(other)) => other.0.at(source.locate(other.1)),
                None => parser.reader.place(fault),
            }
            .into())
        }
    }
}

struct Parser<'p> {
    reader: Reader<'p>,
    dtd: Dtd,
    names: Box<Names>,
    builder: Builder,
    /// Those of the start tag being read that have a prefix.
    attributes: smallvec::SmallVec<[tag::PrefixedAttribute; 4]>,
    pieces: Pieces,
    depth_limit: usize,
}

impl<'p> Parser<'p> {
    fn new(
        source: &Arc<Source>,
        entities: Option<&'p dyn Entities>,
        notes: &'p mut Vec<Diagnostic>,
        piece_bytes: Option<usize>,
    ) -> Self {
        Self {
            reader: Reader::new(Arc::clone(source), entities, notes),
            dtd: Dtd::default(),
            names: Names::of_this_thread(),
            builder: Builder::new(Arc::clone(source)),
            attributes: Default::default(),
            pieces: Pieces::of(piece_bytes),
            depth_limit: limits::DEPTH,
        }
    }

    fn document(&mut self, text: &str) -> Parsed<()> {
        self.builder.reserve(survey(text)?)?;
        let mut cursor = Cursor { text, at: 0 };
        let declaration = XmlDeclaration::read(&mut cursor, FileKind::Document)?;
        self.dtd.standalone = declaration.standalone;
        self.reader.is_later_version = declaration.is_later_version;

        self.miscellany(&mut cursor)?;
        if cursor.sees("<!DOCTYPE") {
            let start = cursor.at;
            self.reader.catalogs = self.builder.tree.catalog_instructions();
            self.reader.frame.at = start;
            self.dtd.read(&mut self.reader)?;
            cursor.at = self.reader.frame.at;
            let mut unparsed_entities = std::mem::take(&mut self.dtd.unparsed_entities);
            unparsed_entities.sort_unstable();
            let doctype =
                Doctype { span: start..cursor.at, unparsed_entities, ..Doctype::default() };
            *self.builder.tree.doctype_mut() = Some(doctype.into());
            self.miscellany(&mut cursor)?;
        }
        if cursor.peek() != b'<' || matches!(cursor.peek_ahead(1), b'!' | b'/') {
            return Err(outside_root(cursor, "before"));
        }
        self.reader.frame.at = cursor.at;
        self.root_element()?;
        cursor.at = self.reader.frame.at;
        self.miscellany(&mut cursor)?;
        if cursor.peek() == Cursor::END { Ok(()) } else { Err(outside_root(cursor, "after")) }
    }

    /// The comments, processing instructions and white space around the root element.
    fn miscellany(&mut self, cursor: &mut Cursor<'_>) -> Parsed<()> {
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

fn outside_root(cursor: Cursor<'_>, side: &str) -> Fault {
    let rest = cursor.rest();
    let span = cursor.at..cursor.at + rest.find(['>', '\r', '\n']).unwrap_or(rest.len());
    let starts = |opening: &str| {
        rest.get(..opening.len()).is_some_and(|it| it.eq_ignore_ascii_case(opening))
    };
    if rest.is_empty() {
        Fault::malformed(span, "the file has no root element")
    } else if cursor.sees("<!DOCTYPE") {
        Fault::malformed(span, "a document has one DOCTYPE at most, before its root element")
    } else if starts("<!doctype") {
        Fault::malformed(span, "`DOCTYPE` must be in capitals")
    } else if starts("</") {
        Fault::malformed(span, "this end tag closes no element")
    } else if starts("<!") {
        Fault::malformed(span, format!("this markup cannot come {side} the root element"))
    } else if starts("<") {
        Fault::malformed(span, "a second root element")
            .help("a document has one root element: put one around these, or split the file")
    } else if starts("\u{FEFF}") || starts("ï»¿") {
        Fault::malformed(span, "a stray byte order mark").help("remove it")
    } else {
        Fault::malformed(span, format!("text {side} the root element"))
    }
}
