//! The content of elements: text, references, CDATA sections, comments and instructions.

use std::ops::Range;
use std::sync::Arc;

use super::tree_writer::NodeStart;
use super::value::push_lines;
use super::{XmlParser, scan};
use crate::diagnostic::text::quote;
use crate::xml::cursor::{Cursor, XmlReference};
use crate::xml::error::{ParseError, ParseResult};
use crate::xml::tree::NodeRecord;
use crate::xml::{Name, Namespace, NodeKind};

/// Why the reading of one text stopped.
pub(super) enum ContentEnd {
    RootClosed,
    EntityEntered,
    EndOfText,
}

impl XmlParser<'_> {
    /// Reads up to the root's end tag, through any entities on the way, and returns whether it was
    /// reached. `text` is the document's, and may end sooner unless `is_whole`.
    pub(super) fn root_element(&mut self, text: &str, is_whole: bool) -> ParseResult<bool> {
        loop {
            let entity = self.inputs.is_in_entity().then(|| Arc::clone(&self.inputs.frame.source));
            let text = entity.as_ref().map_or(text, |source| source.text());
            match self.content(Cursor { text, at: self.inputs.frame.at })? {
                ContentEnd::RootClosed => return Ok(true),
                ContentEnd::EntityEntered => {}
                ContentEnd::EndOfText if entity.is_none() && !is_whole => return Ok(false),
                ContentEnd::EndOfText
                    if entity.is_some()
                        && self.inputs.frame.balance == Some(self.writer.open.len()) =>
                {
                    self.inputs.leave();
                }
                ContentEnd::EndOfText => return Err(self.unclosed_element(text.len())),
            }
        }
    }

    pub(super) fn content(&mut self, mut cursor: Cursor<'_>) -> ParseResult<ContentEnd> {
        loop {
            if self.may_read_plainly() {
                cursor.at = self.plain_content(cursor);
            }
            match cursor.peek() {
                b'<' => match cursor.peek_ahead(1) {
                    b'!' => self.comment_or_cdata(&mut cursor)?,
                    b'?' => self.processing_instruction(&mut cursor)?,
                    second => {
                        self.writer.close_text()?;
                        if second == b'/' {
                            self.end_tag(&mut cursor)?;
                        } else if cursor.at < self.read_ahead.next || !self.take_run(&mut cursor)? {
                            self.start_tag(&mut cursor)?;
                        }
                        if self.writer.parent == 0 {
                            self.inputs.frame.at = cursor.at;
                            return Ok(ContentEnd::RootClosed);
                        }
                    }
                },
                b'&' => {
                    if self.reference(&mut cursor)? {
                        return Ok(ContentEnd::EntityEntered);
                    }
                }
                Cursor::END => return Ok(ContentEnd::EndOfText),
                _ => self.character_data(&mut cursor)?,
            }
        }
    }

    /// Returns where a node that starts at this offset of the current text is in the document.
    #[inline]
    pub(super) fn origin(&self, offset: usize) -> NodeStart {
        if self.inputs.is_in_entity() {
            NodeStart::supplied(self.inputs.outermost_reference().unwrap_or(0))
        } else {
            NodeStart::written(offset)
        }
    }

    #[inline]
    fn character_data(&mut self, cursor: &mut Cursor<'_>) -> ParseResult<()> {
        let is_whole_node = !self.writer.has_open_text() && !self.inputs.is_in_entity();
        // Skipping a leading carriage return lets the indentation of a Windows file be used without
        // a copy.
        let start = cursor.at + usize::from(is_whole_node && cursor.sees("\r\n"));
        cursor.at = scan::text_end(cursor.text, start);
        if is_whole_node && cursor.peek() == b'<' && cursor.peek_ahead(1) != b'!' {
            let origin = NodeStart::written(start);
            return self.writer.push(NodeKind::Text, Name::NONE, origin, cursor.at - start);
        }
        cursor.at = self.unusual_character_data(*cursor, start, is_whole_node)?;
        Ok(())
    }

    /// Continues text that began at `start` and has a `>` or a carriage return, or is only part of
    /// its node. Returns where it ends.
    fn unusual_character_data(
        &mut self,
        mut cursor: Cursor<'_>,
        start: usize,
        mut is_whole_node: bool,
    ) -> ParseResult<usize> {
        while let stop @ (b'>' | b'\r') = cursor.peek() {
            if stop == b'>' && cursor.text[start..cursor.at].ends_with("]]") {
                return Err(ParseError::malformed(
                    cursor.at - 2..cursor.at + 1,
                    "text cannot contain `]]>`",
                )
                .help("write `]]&gt;`"));
            }
            is_whole_node &= stop == b'>';
            cursor.at = scan::text_end(cursor.text, cursor.at + 1);
        }
        if is_whole_node && cursor.peek() == b'<' && !cursor.sees("<![") {
            let origin = NodeStart::written(start);
            self.writer.push(NodeKind::Text, Name::NONE, origin, cursor.at - start)?;
        } else {
            self.push_text(cursor.text, start..cursor.at);
        }
        Ok(cursor.at)
    }

    fn push_text(&mut self, text: &str, span: Range<usize>) {
        let buffer = self.writer.text(self.origin(span.start));
        // An entity's line ends are already normalised, so a carriage return there came from a
        // reference.
        if self.inputs.is_in_entity() {
            buffer.push_str(&text[span]);
        } else {
            push_lines(buffer, &text[span]);
        }
    }

    /// Reads a reference, and returns whether it led into an entity.
    fn reference(&mut self, cursor: &mut Cursor<'_>) -> ParseResult<bool> {
        let start = cursor.at;
        match cursor.reference(self.inputs.context.version)? {
            XmlReference::Character(character) => {
                self.writer.flag_parent(NodeRecord::HAS_ESCAPES);
                self.writer.text(self.origin(start)).push(character);
                Ok(false)
            }
            XmlReference::Predefined(character) => {
                self.writer.text(self.origin(start)).push(character);
                Ok(false)
            }
            XmlReference::Entity(name) => {
                self.writer.flag_parent(NodeRecord::HAS_ENTITIES);
                self.inputs.frame.at = cursor.at;
                let (span, depth) = (start..cursor.at, self.writer.open.len());
                match self.dtd.general_entity(name, span.clone(), &mut self.inputs)? {
                    Some(entity) => self.inputs.enter(&entity, span, Some(depth)),
                    None => Ok(false),
                }
            }
        }
    }

    fn comment_or_cdata(&mut self, cursor: &mut Cursor<'_>) -> ParseResult<()> {
        let start = cursor.at;
        if cursor.sees("<!--") {
            self.comment(cursor)
        } else if cursor.eat("<![CDATA[") {
            let span = cursor.until("]]>", start..cursor.at, "CDATA section")?;
            self.writer.flag_parent(NodeRecord::HAS_ESCAPES);
            self.push_text(cursor.text, span);
            Ok(())
        } else if cursor.sees("<!DOCTYPE") {
            Err(ParseError::malformed(start..start + 9, "a DOCTYPE cannot be inside an element"))
        } else {
            Err(ParseError::malformed(start..start + 2, "expected `<!--` or `<![CDATA[`"))
        }
    }

    pub(super) fn comment(&mut self, cursor: &mut Cursor<'_>) -> ParseResult<()> {
        let span = cursor.comment()?;
        self.push_leaf(NodeKind::Comment, Name::NONE, cursor.text, span)
    }

    pub(super) fn processing_instruction(&mut self, cursor: &mut Cursor<'_>) -> ParseResult<()> {
        let start = cursor.at;
        let (target, span) = cursor.processing_instruction()?;
        let target = self.names.look_up(target, start..span.start)?;
        let name = self.names.expand_in(Namespace::NONE, target, start)?;
        self.push_leaf(NodeKind::ProcessingInstruction, name, cursor.text, span)
    }

    fn push_leaf(
        &mut self,
        kind: NodeKind,
        name: Name,
        text: &str,
        span: Range<usize>,
    ) -> ParseResult<()> {
        self.writer.close_text()?;
        let (origin, value) = (self.origin(span.start), &text[span]);
        let cooked = &mut self.writer.tree.cooked_mut().text;
        let start = cooked.len();
        if self.inputs.is_in_entity() {
            cooked.push_str(value);
        } else if value.contains('\r') {
            push_lines(cooked, value);
        } else {
            return self.writer.push(kind, name, origin, value.len());
        }
        let end = cooked.len();
        self.writer.push_cooked(kind, name, origin, start..end)
    }

    fn unclosed_element(&self, end: usize) -> Box<ParseError> {
        let name = self.writer.open.last().map_or("", |open| self.names.text(open.name));
        let text = if self.inputs.is_in_entity() { "entity" } else { "file" };
        let message = format!("the {text} ends before the element {} is closed", quote(name));
        let end = self.inputs.frame.source.text()[..end].trim_end().len();
        self.point_at_open_element(ParseError::malformed(end..end, message)).help(format!(
            "add {}; the {text} may have been cut short",
            quote(&format!("</{name}>"))
        ))
    }
}
