//! Start tags, with their attributes and namespace declarations, and end tags.

use std::ops::Range;

use super::known_name::{KnownNameId, PrefixId};
use super::tree_writer::{NodeStart, OpenTag};
use super::value::push_attribute_value;
use super::{XmlParser, scan};
use crate::diagnostic::codes;
use crate::diagnostic::text::quote;
use crate::util::limits;
use crate::xml::chars::collapse_spaces;
use crate::xml::cursor::Cursor;
use crate::xml::dtd::{AttributeDeclaration, AttributeDeclarations, AttributeType};
use crate::xml::error::{ParseError, ParseResult};
use crate::xml::tree::{NamespaceDeclaration, NodeRecord};
use crate::xml::{Name, Namespace, NodeKind};

/// An attribute whose name cannot be expanded until the whole tag has been read.
#[derive(Clone, Copy)]
pub(super) struct PrefixedAttribute {
    index: u32,
    name: KnownNameId,
    at: usize,
}

/// An attribute's normalised value.
enum AttributeValue {
    /// A range of the document's text.
    Written(Range<usize>),
    /// The tree's cooked text, from this offset to its end.
    Cooked(usize),
}

impl XmlParser<'_> {
    #[inline]
    pub(super) fn start_tag(&mut self, cursor: &mut Cursor<'_>) -> ParseResult<()> {
        let start = cursor.at;
        cursor.at += 1;
        let Some(name) = self.names.read(cursor)? else {
            return Err(cursor
                .expected("the name of an element")
                .help("in text, write `<` as `&lt;`"));
        };
        if self.writer.open.len() == self.depth_limit {
            return Err(ParseError::limit(
                start..cursor.at,
                limits::DEPTH,
                "levels of nested elements",
            ));
        }
        let open =
            OpenTag { index: self.writer.next_index(), name, scope: self.names.scope() as u32 };
        self.writer.push(NodeKind::Element, Name::NONE, self.origin(start), 0)?;
        self.writer.parent = open.index;
        if cursor.peek() != b'>' || self.dtd.has_attribute_lists() {
            cursor.at = self.attributes(*cursor, start, name)?;
        }
        let expanded = self.names.expand_element(name, start + 1)?;
        self.writer.tree.records[open.index as usize].set_name(expanded);

        if cursor.peek() == b'>' {
            cursor.at += ">".len();
            self.writer.open.push(open);
        } else {
            cursor.at += "/>".len();
            self.writer.close_element();
            self.names.close_scope(open.scope as usize);
        }
        Ok(())
    }

    /// Reads up to the `>` or `/>` of the tag that began at `start`, and returns that offset.
    fn attributes(
        &mut self,
        mut cursor: Cursor<'_>,
        start: usize,
        element: KnownNameId,
    ) -> ParseResult<usize> {
        let opening = start..cursor.at;
        let declared = self.dtd.attribute_list(self.names.text(element));
        self.names.start_tag();
        for count in 0.. {
            let has_space = cursor.skip_space();
            if cursor.peek() == b'>' || cursor.sees("/>") {
                break;
            }
            let at = cursor.at;
            let Some(name) = self.names.read(&mut cursor)? else {
                return Err(cursor.expected("an attribute, `>` or `/>`"));
            };
            let span = at..cursor.at;
            if !has_space {
                return Err(ParseError::malformed(
                    span,
                    "expected white space before this attribute",
                )
                .help("inside a value, write a quote as `&quot;` or `&apos;`"));
            }
            if count == limits::ATTRIBUTES {
                return Err(ParseError::limit(
                    opening,
                    limits::ATTRIBUTES,
                    "attributes on one element",
                ));
            }
            if !self.names.claim_attribute(name) {
                let message =
                    format!("the attribute {} is given twice", quote(&cursor.text[at..span.end]));
                return Err(ParseError::malformed(span, message));
            }
            let declaration = declared.as_ref().and_then(|it| it.get(self.names.text(name)));
            let kind = declaration.map_or(AttributeType::Cdata, |it| it.kind);
            let (origin, mut value) = self.attribute_value(&mut cursor)?;
            if let Some(declaration) = declaration.filter(|_| kind != AttributeType::Cdata) {
                value = self.normalize_tokens(value, declaration, &span);
            }
            self.add_attribute(name, span, kind, origin, value)?;
        }
        if let Some(declared) = declared {
            self.add_defaults(&declared, opening)?;
        }
        if !self.attributes.is_empty() {
            self.expand_prefixed_attributes()?;
        }
        Ok(cursor.at)
    }

    /// Reads from just after an attribute's name to just after its closing quote.
    #[inline]
    fn attribute_value(
        &mut self,
        cursor: &mut Cursor<'_>,
    ) -> ParseResult<(NodeStart, AttributeValue)> {
        cursor.skip_space();
        if !cursor.eat("=") {
            return Err(cursor
                .expected("`=`")
                .help("every attribute has a value: `name=\"value\"`"));
        }
        cursor.skip_space();
        let mark = cursor.opening_quote("a value")?;
        let (start, origin) = (cursor.at, self.origin(cursor.at));
        let end = scan::value_end(cursor.text, start, mark);
        if cursor.text.as_bytes().get(end) == Some(&mark) && !self.inputs.is_in_entity() {
            cursor.at = end + 1;
            return Ok((origin, AttributeValue::Written(start..end)));
        }
        let cooked = &mut self.writer.tree.cooked_mut().text;
        let start = cooked.len();
        let mut rest = *cursor;
        push_attribute_value(cooked, &mut rest, mark, &mut self.inputs, &mut self.dtd)?;
        cursor.at = rest.at;
        Ok((origin, AttributeValue::Cooked(start)))
    }

    /// Normalises a value further, as for any type but `CDATA`.
    fn normalize_tokens(
        &mut self,
        value: AttributeValue,
        declaration: &AttributeDeclaration,
        name: &Range<usize>,
    ) -> AttributeValue {
        let tree = &mut self.writer.tree;
        let (text, start) = match &value {
            AttributeValue::Written(span) => {
                (&tree.source.text()[span.clone()], tree.cooked().text.len())
            }
            &AttributeValue::Cooked(start) => (&tree.cooked().text[start..], start),
        };
        let collapsed = collapse_spaces(text);
        if collapsed.len() == text.len() {
            return value;
        }
        let collapsed = collapsed.into_owned();
        tree.cooked_mut().text.replace_range(start.., &collapsed);
        self.check_standalone(declaration, name, "normalises");
        AttributeValue::Cooked(start)
    }

    /// A standalone document must not depend on external declarations (XML 1.0, 2.9).
    fn check_standalone(
        &mut self,
        declaration: &AttributeDeclaration,
        span: &Range<usize>,
        verb: &str,
    ) {
        if self.dtd.declarations.standalone && declaration.is_external {
            let message = format!(
                "the document says `standalone=\"yes\"`, but an external declaration {verb} the attribute {}",
                quote(&declaration.name)
            );
            let error = ParseError::new(codes::dtd::STANDALONE, span.clone(), message)
                .related(declaration.location.clone(), "declared here")
                .help("say `standalone=\"no\"`");
            self.dtd.report_invalid(self.inputs.diagnose(*error));
        }
    }

    #[inline]
    fn add_attribute(
        &mut self,
        name: KnownNameId,
        span: Range<usize>,
        kind: AttributeType,
        origin: NodeStart,
        value: AttributeValue,
    ) -> ParseResult<()> {
        let written = self.names.written(name);
        if let Some(prefix) = written.declares {
            return self.declare(prefix, value, span);
        }
        let index = self.writer.next_index();
        let expanded = if written.prefix == PrefixId::NONE {
            self.names.expand_in(Namespace::NONE, name, span.start)?
        } else {
            self.attributes.push(PrefixedAttribute { index, name, at: span.start });
            Name::NONE
        };
        if kind != AttributeType::Cdata {
            self.record_type(index, kind);
        }
        match value {
            AttributeValue::Written(span) => {
                self.writer.push(NodeKind::Attribute, expanded, origin, span.len())
            }
            AttributeValue::Cooked(start) => {
                let span = start..self.writer.tree.cooked().text.len();
                self.writer.push_cooked(NodeKind::Attribute, expanded, origin, span)
            }
        }
    }

    /// Remembers the attributes that are IDs or references to IDs.
    fn record_type(&mut self, index: u32, kind: AttributeType) {
        match (kind, self.writer.tree.doctype_mut()) {
            (AttributeType::Id, Some(doctype)) => doctype.id_attributes.push(index),
            (AttributeType::IdRef | AttributeType::IdRefs, Some(doctype)) => {
                doctype.idref_attributes.push(index)
            }
            _ => {}
        }
    }

    fn declare(
        &mut self,
        prefix: PrefixId,
        value: AttributeValue,
        span: Range<usize>,
    ) -> ParseResult<()> {
        let (element, tree) = (self.writer.parent, &mut self.writer.tree);
        let uri = match value {
            AttributeValue::Written(span) => &tree.source.text()[span],
            AttributeValue::Cooked(start) => &tree.cooked().text[start..],
        };
        let (prefix, namespace) =
            self.names.declare(prefix, uri, self.inputs.context.version, span)?;
        tree.declarations.push(NamespaceDeclaration { element, prefix, namespace });
        tree.records[element as usize].set_flag(NodeRecord::DECLARES);
        Ok(())
    }

    fn add_defaults(
        &mut self,
        declared: &AttributeDeclarations,
        opening: Range<usize>,
    ) -> ParseResult<()> {
        let origin =
            NodeStart::supplied(self.inputs.outermost_reference().unwrap_or(opening.start));
        for (default, text) in declared.defaults() {
            let name = self.names.look_up(&default.name, opening.clone())?;
            if self.names.claim_attribute(name) {
                self.inputs.charge(default.name.len() + text.len(), &opening)?;
                self.check_standalone(default, &opening, "supplies");
                let value = AttributeValue::Cooked(self.writer.tree.cooked().text.len());
                self.writer.tree.cooked_mut().text.push_str(text);
                self.add_attribute(name, opening.clone(), default.kind, origin, value)?;
            }
        }
        Ok(())
    }

    fn expand_prefixed_attributes(&mut self) -> ParseResult<()> {
        let records = &mut self.writer.tree.records;
        for attribute in &self.attributes {
            records[attribute.index as usize]
                .set_name(self.names.expand(attribute.name, attribute.at)?);
        }
        // Two prefixes for one namespace can make two names the same.
        let expanded = |attribute: &PrefixedAttribute| records[attribute.index as usize].name();
        self.attributes
            .sort_unstable_by_key(|attribute| (expanded(attribute).number(), attribute.index));
        let twins =
            self.attributes.windows(2).filter(|pair| expanded(&pair[0]) == expanded(&pair[1]));
        if let Some(&[first, second]) = twins.min_by_key(|pair| pair[1].index) {
            let [earlier, later] = [first, second].map(|it| self.names.text(it.name));
            let message = format!(
                "{} repeats the attribute {}: their prefixes have the same namespace",
                quote(later),
                quote(earlier)
            );
            return Err(ParseError::malformed(second.at..second.at + later.len(), message));
        }
        self.attributes.clear();
        Ok(())
    }

    #[inline]
    pub(super) fn end_tag(&mut self, cursor: &mut Cursor<'_>) -> ParseResult<()> {
        let start = *cursor;
        cursor.at += "</".len();
        if let Some(&open) = self.writer.open.last()
            && self.inputs.frame.balance != Some(self.writer.open.len())
            && cursor.eat(self.names.text(open.name))
            && (cursor.eat(">") || cursor.skip_space() && cursor.eat(">"))
        {
            self.writer.open.pop();
            self.writer.close_element();
            self.names.close_scope(open.scope as usize);
            return Ok(());
        }
        Err(self.wrong_end_tag(start))
    }

    #[cold]
    fn wrong_end_tag(&self, mut cursor: Cursor<'_>) -> Box<ParseError> {
        let start = cursor.at;
        cursor.at += "</".len();
        let found = cursor.name_characters();
        let span = start..cursor.at + usize::from(cursor.peek() == b'>');
        let mut open = self.writer.open.iter().rev().map(|open| self.names.text(open.name));
        let wanted = open.next().unwrap_or_default();
        let tag = |name: &str| quote(&format!("</{name}>"));
        if self.inputs.frame.balance == Some(self.writer.open.len()) {
            return ParseError::malformed(
                span,
                "an entity cannot close an element that it did not open",
            );
        }
        if found == wanted {
            cursor.skip_space();
            return cursor.expected("`>`");
        }
        let error =
            ParseError::malformed(span, format!("expected {}, found {}", tag(wanted), tag(found)));
        let error = self.point_at_open_element(error);
        if found.eq_ignore_ascii_case(wanted) {
            error.help("letter case counts in XML names")
        } else if open.any(|outer| outer == found) {
            error.help(format!("close {} first, or end its start tag with `/>`", quote(wanted)))
        } else {
            error
        }
    }

    pub(super) fn point_at_open_element(&self, error: Box<ParseError>) -> Box<ParseError> {
        let Some(open) = self.writer.open.last() else { return error };
        let tree = &self.writer.tree;
        let start = tree.records[open.index as usize].offset as usize;
        let span = start..start + 1 + self.names.text(open.name).len();
        let resumed = tree.original(open.index).map(|element| element.location());
        error
            .related(resumed.unwrap_or_else(|| tree.source.locate(span)), "the element starts here")
    }
}
