//! How and where a node is written in its file. This is read back from the text on demand, since
//! only messages and packing need it.

use std::borrow::Cow;
use std::ops::Range;

use super::cursor::Cursor;
use super::tree::{BuiltNode, NodeRecord};
use super::{Namespace, Node, NodeKind, Symbol, is_space};
use crate::diagnostic::Location;

impl<'d> Node<'d> {
    /// Returns where a message about this node points: an element's `<name`, a whole attribute, or
    /// text.
    pub(crate) fn location(self) -> Location {
        let start = self.record().offset as usize;
        match self.kind() {
            _ if let Some(original) = self.original() => self.adopt(original.location()),
            NodeKind::Root if self.document.root_element() != self => {
                self.document.root_element().location()
            }
            NodeKind::Root => self.locate(0..0),
            _ if self.is_supplied() => self.locate(start..start + 1),
            NodeKind::Element => self.locate(start..self.name_span().end),
            NodeKind::Attribute => self.locate(self.name_span().start..self.value_span().end + 1),
            _ => self.value_location(),
        }
    }

    /// Returns where the value is: inside an attribute's quotes, or an element's first text.
    pub(crate) fn value_location(self) -> Location {
        match self.kind() {
            NodeKind::Root | NodeKind::Element => self
                .children()
                .find(|child| child.is_nonblank_text())
                .map_or_else(|| self.location(), Node::value_location),
            _ if let Some(original) = self.copied_from() => self.adopt(original.value_location()),
            _ if self.is_supplied() => self.location(),
            _ => {
                let span = self.value_span();
                let written = &self.file_text()[span.clone()];
                let start = span.end - written.trim_start_matches(is_space).len();
                self.locate(start..start + written.trim_matches(is_space).len())
            }
        }
    }

    /// Returns where some bytes of an attribute's or a text's [`Self::value`] are written.
    pub(crate) fn location_in_value(self, part: Range<usize>) -> Location {
        if let Some(original) = self.copied_from() {
            return self.adopt(original.location_in_value(part));
        }
        if self.is_supplied() || !matches!(self.kind(), NodeKind::Attribute | NodeKind::Text) {
            return self.value_location();
        }
        let span = self.value_span();
        if !self.record().has(NodeRecord::COOKED) {
            return self.locate(span.start + part.start..span.start + part.end);
        }
        if self.file_text()[..span.start].ends_with("<![CDATA[") {
            return self.value_location();
        }
        let written = &self.file_text()[span.clone()];
        match (written_offset(written, part.start), written_offset(written, part.end)) {
            (Some(start), Some(end)) => self.locate(span.start + start..span.start + end),
            _ => self.value_location(),
        }
    }

    /// Returns the name with the prefix that it has in the document.
    pub(crate) fn qualified_name(self) -> Cow<'d, str> {
        if !matches!(self.kind(), NodeKind::Element | NodeKind::Attribute) {
            return Cow::Borrowed(self.local_name());
        }
        if !self.is_supplied() {
            return Cow::Borrowed(&self.file_text()[self.name_span()]);
        }
        match self.document.tree.text_of(self.prefix()) {
            "" => Cow::Borrowed(self.local_name()),
            prefix => Cow::Owned(format!("{prefix}:{}", self.local_name())),
        }
    }

    /// Returns the prefix of the node's name, which is [`Symbol::EMPTY`] if it has none.
    pub(crate) fn prefix(self) -> Symbol {
        let namespace = self.name().namespace();
        match namespace {
            Namespace::NONE => Symbol::EMPTY,
            Namespace::XML => Symbol::XML,
            _ if let Some(built) = self.built() => built.prefix,
            _ if self.is_supplied() => {
                let mut in_scope = self.namespaces_in_scope().into_iter();
                let may_be_empty = self.is_element();
                let fits = in_scope
                    .find(|it| it.1 == namespace && (may_be_empty || it.0 != Symbol::EMPTY));
                fits.map_or(Symbol::EMPTY, |it| it.0)
            }
            _ => {
                let written = self.file_text()[self.name_span()].split_once(':');
                let declared = written.and_then(|(prefix, _)| {
                    self.visible_declarations()
                        .find(|it| self.document.tree.text_of(it.0) == prefix)
                });
                declared.map_or(Symbol::EMPTY, |it| it.0)
            }
        }
    }

    /// Whether this is an `xml:base` or `xml:lang` that XInclude added. Validators skip those.
    #[inline]
    pub(crate) fn is_xinclude_fixup(self) -> bool {
        self.built().is_some_and(|built| built.is_fixup)
    }

    #[inline]
    pub(super) fn built(self) -> Option<BuiltNode> {
        self.document.tree.built()?.nodes.get(self.index as usize).copied()
    }

    /// Returns the parsed node whose location a built node has.
    pub(crate) fn original(self) -> Option<Self> {
        self.document.tree.original(self.index)
    }

    /// Whether the element has one of the flags that say how its content is written.
    pub(super) fn has_markup(self, flags: u32) -> bool {
        self.copied_from().unwrap_or(self).record().has(flags)
    }

    /// Returns the parsed node of which a built node is a copy.
    fn copied_from(self) -> Option<Self> {
        self.original()
            .filter(|_| self.built().and_then(|it| it.original).is_some_and(|it| it.is_copy))
    }

    /// Whether an entity or a DTD default supplied the node.
    pub(crate) fn is_supplied(self) -> bool {
        self.record().has(NodeRecord::SUPPLIED)
    }

    /// Returns the offset in the file at which an element's start tag begins.
    pub(crate) fn offset(self) -> usize {
        self.record().offset as usize
    }

    fn file_text(self) -> &'d str {
        self.document.source().text()
    }

    /// Names this node's document in the location of its original.
    fn adopt(self, location: Location) -> Location {
        let is_own_file = std::sync::Arc::ptr_eq(&location.source, self.document.source());
        let alias = self.document.alias.clone().filter(|_| is_own_file);
        Location { document: alias.or(location.document), ..location }
    }

    /// Returns the range of an element in its file, and the range between its tags. `None` if an
    /// entity supplied it.
    pub(crate) fn extent(self) -> Option<(Range<usize>, Range<usize>)> {
        let (text, start) = (self.file_text(), self.offset());
        let mut cursor = Cursor { text, at: Some(start).filter(|_| !self.is_supplied())? };
        let (mut depth, mut content_start) = (0_usize, None);
        loop {
            // The text is well-formed, so only the ends of its markup need to be found.
            cursor.at += memchr::memchr(b'<', cursor.rest().as_bytes())?;
            let tag_start = cursor.at;
            let delimiters = [("<!--", "-->"), ("<![", "]]>"), ("<?", "?>"), ("</", ">")];
            if let Some((opening, end)) =
                delimiters.into_iter().find(|(opening, _)| cursor.eat(opening))
            {
                cursor.until(end, 0..0, "").ok()?;
                depth -= usize::from(opening == "</");
            } else {
                while !cursor.eat(">") {
                    cursor.at += memchr::memchr3(b'>', b'"', b'\'', cursor.rest().as_bytes())?;
                    if cursor.peek() != b'>' {
                        cursor.quoted("").ok()?;
                    }
                }
                depth += usize::from(!text[..cursor.at].ends_with("/>"));
            }
            let content_start = *content_start.get_or_insert(cursor.at);
            if depth == 0 {
                return Some((start..cursor.at, content_start..tag_start.max(content_start)));
            }
        }
    }

    fn locate(self, span: Range<usize>) -> Location {
        Location { document: self.document.alias.clone(), ..self.document.source().locate(span) }
    }

    fn name_span(self) -> Range<usize> {
        let (text, offset) = (self.file_text(), self.offset());
        if self.is_element() {
            let ends_name = |&byte: &u8| is_space(byte.into()) || matches!(byte, b'/' | b'>');
            // The written name is at least as long as its local part.
            let least = offset + 1 + self.local_name().len();
            let rest = text.as_bytes().get(least..).unwrap_or_default();
            offset + 1..rest.iter().position(ends_name).map_or(offset + 1, |more| least + more)
        } else {
            let before = text[..offset - 1].trim_end_matches(|c| is_space(c) || c == '=');
            before.rfind(is_space).map_or(0, |at| at + 1)..before.len()
        }
    }

    fn value_span(self) -> Range<usize> {
        let (text, record, start) = (self.file_text(), self.record(), self.offset());
        if !record.has(NodeRecord::COOKED) {
            return start..start + record.extent as usize;
        }
        let delimiter =
            if self.kind() == NodeKind::Attribute { text.as_bytes()[start - 1] } else { b'<' };
        start..start + memchr::memchr(delimiter, &text.as_bytes()[start..]).unwrap_or(0)
    }
}

/// Returns where a byte of a value is in its written form, or `None` if a DTD's entity
/// comes before it.
fn written_offset(written: &str, mut wanted: usize) -> Option<usize> {
    let mut rest = written;
    while wanted > 0 && !rest.is_empty() {
        let (length, character) = if let Some(reference) = rest.strip_prefix('&') {
            let (name, _) = reference.split_once(';')?;
            let character = match name {
                "lt" | "gt" | "amp" | "quot" | "apos" => '&',
                _ => char::from_u32(match name.strip_prefix("#x") {
                    Some(digits) => u32::from_str_radix(digits, 16).ok()?,
                    None => name.strip_prefix('#')?.parse().ok()?,
                })?,
            };
            (name.len() + 2, character)
        } else if rest.starts_with("\r\n") {
            (2, ' ')
        } else {
            let character = rest.chars().next()?;
            (character.len_utf8(), character)
        };
        rest = &rest[length..];
        wanted = wanted.saturating_sub(character.len_utf8());
    }
    (wanted == 0).then_some(written.len() - rest.len())
}
