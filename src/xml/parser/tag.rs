//! Start tags, with their attributes and namespace declarations, and end tags.

use std::ops::Range;

use super::builder::{Open, Origin};
use super::dtd::{AttributeList, AttributeType};
use super::names::{Prefix, QName};
use super::value::{collapse, push_attribute_value};
use super::{Parser, scan};
use crate::diagnostic::text::quote;
use crate::util::limits;
use crate::xml::cursor::{Cursor, Fault, Parsed};
use crate::xml::tree::{Declaration, Record};
use crate::xml::{Name, Namespace, NodeKind};

/// An attribute whose name cannot be expanded until the whole tag has been read.
#[derive(Clone, Copy)]
pub(super) struct PrefixedAttribute {
    index: u32,
    name: QName,
    at: usize,
}

/// An attribute's normalised value.
enum Value {
    /// As it stands in the document.
    Written(Range<usize>),
    /// The end of `Tree::cooked`, from this offset.
    Cooked(usize),
}

impl Parser<'_> {
    #[inline]
    pub(super) fn start_tag(&mut self, cursor: &mut Cursor<'_>) -> Parsed<()> {
        let start = cursor.at;
        cursor.at += 1;
        let Some(name) = self.names.read(cursor)? else {
            return Err(cursor
                .expected("the name of an element")
                .help("in text, write `<` as `&lt;`"));
        };
        if self.builder.open.len() == self.depth_limit {
            return Err(Fault::limit(start..cursor.at, limits::DEPTH, "levels of nested elements"));
        }
        let open =
            Open { index: self.builder.next_index(), name, scope: self.names.scope() as u32 };
        self.builder.push(NodeKind::Element, Name::NONE, self.origin(start), 0)?;
        self.builder.parent = open.index;
        if cursor.peek() != b'>' || self.dtd.has_attribute_lists() {
            cursor.at = self.attributes(*cursor, start, name)?;
        }
        let expanded = self.names.expand(name, start + 1)?;
        self.builder.tree.records[open.index as usize].set_name(expanded);

        if cursor.peek() == b'>' {
            cursor.at += ">".len();
            self.builder.open.push(open);
        } else {
            cursor.at += "/>".len();
            self.builder.close_element();
            self.names.close_scope(open.scope as usize);
        }
        Ok(())
    }

    /// Reads up to the `>` or `/>` of the tag that began at `start`, and gives that offset.
    fn attributes(
        &mut self,
        mut cursor: Cursor<'_>,
        start: usize,
        element: QName,
    ) -> Parsed<usize> {
        let opening = start..cursor.at;
        let declared = self.dtd.attribute_list(self.names.written(element).text);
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
                return Err(Fault::malformed(span, "expected white space before this attribute")
                    .help("inside a value, write a quote as `&quot;` or `&apos;`"));
            }
            if count == limits::ATTRIBUTES {
                return Err(Fault::limit(opening, limits::ATTRIBUTES, "attributes on one element"));
            }
            if !self.names.claim_attribute(name) {
                let message =
                    format!("the attribute {} is given twice", quote(&cursor.text[at..span.end]));
                return Err(Fault::malformed(span, message));
            }
            let kind = declared.as_ref().map_or(AttributeType::Cdata, |declared| {
                declared.type_of(self.names.written(name).text)
            });
            let (origin, value) = self.attribute_value(&mut cursor, kind)?;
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
        kind: AttributeType,
    ) -> Parsed<(Origin, Value)> {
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
        if cursor.text.as_bytes().get(end) == Some(&mark)
            && kind == AttributeType::Cdata
            && !self.reader.is_in_entity()
        {
            cursor.at = end + 1;
            return Ok((origin, Value::Written(start..end)));
        }
        let cooked = &mut self.builder.tree.cooked_mut().text;
        let start = cooked.len();
        let mut rest = *cursor;
        push_attribute_value(cooked, &mut rest, mark, &mut self.reader, &mut self.dtd)?;
        cursor.at = rest.at;
        if kind != AttributeType::Cdata {
            cooked.replace_range(start.., &collapse(&cooked[start..]));
        }
        Ok((origin, Value::Cooked(start)))
    }

    #[inline]
    fn add_attribute(
        &mut self,
        name: QName,
        span: Range<usize>,
        kind: AttributeType,
        origin: Origin,
        value: Value,
    ) -> Parsed<()> {
        let written = self.names.written(name);
        if let Some(prefix) = written.declares {
            return self.declare(prefix, value, span);
        }
        let index = self.builder.next_index();
        let expanded = if written.prefix == Prefix::NONE {
            self.names.expand_in(Namespace::NONE, name, span.start)?
        } else {
            self.attributes.push(PrefixedAttribute { index, name, at: span.start });
            Name::NONE
        };
        if let AttributeType::Id = kind
            && let Some(doctype) = self.builder.tree.doctype_mut()
        {
            doctype.id_attributes.push(index);
        }
        match value {
            Value::Written(span) => {
                self.builder.push(NodeKind::Attribute, expanded, origin, span.len())
            }
            Value::Cooked(start) => {
                let span = start..self.builder.tree.cooked().text.len();
                self.builder.push_cooked(NodeKind::Attribute, expanded, origin, span)
            }
        }
    }

    fn declare(&mut self, prefix: Prefix, value: Value, span: Range<usize>) -> Parsed<()> {
        let (element, tree) = (self.builder.parent, &mut self.builder.tree);
        let uri = match value {
            Value::Written(span) => &tree.source.text()[span],
            Value::Cooked(start) => &tree.cooked().text[start..],
        };
        let (prefix, namespace) = self.names.declare(prefix, uri, span)?;
        tree.declarations.push(Declaration { element, prefix, namespace });
        tree.records[element as usize].set_flag(Record::DECLARES);
        Ok(())
    }

    fn add_defaults(&mut self, declared: &AttributeList, opening: Range<usize>) -> Parsed<()> {
        let origin = Origin::supplied(self.reader.outermost_reference().unwrap_or(opening.start));
        for default in &declared.defaults {
            let name = self.names.look_up(&default.name, opening.clone())?;
            if self.names.claim_attribute(name) {
                self.reader.charge(default.name.len() + default.value.len(), &opening)?;
                let value = Value::Cooked(self.builder.tree.cooked().text.len());
                self.builder.tree.cooked_mut().text.push_str(&default.value);
                self.add_attribute(name, opening.clone(), default.kind, origin, value)?;
            }
        }
        Ok(())
    }

    fn expand_prefixed_attributes(&mut self) -> Parsed<()> {
        let records = &mut self.builder.tree.records;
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
            let [earlier, later] = [first, second].map(|it| self.names.written(it.name).text);
            let message = format!(
                "{} repeats the attribute {}: their prefixes have the same namespace",
                quote(later),
                quote(earlier)
            );
            return Err(Fault::malformed(second.at..second.at + later.len(), message));
        }
        self.attributes.clear();
        Ok(())
    }

    #[inline]
    pub(super) fn end_tag(&mut self, cursor: &mut Cursor<'_>) -> Parsed<()> {
        let start = *cursor;
        cursor.at += "</".len();
        if let Some(&open) = self.builder.open.last()
            && self.reader.frame.balance != Some(self.builder.open.len())
            && cursor.eat(self.names.written(open.name).text)
            && (cursor.eat(">") || cursor.skip_space() && cursor.eat(">"))
        {
            self.builder.open.pop();
            self.builder.close_element();
            self.names.close_scope(open.scope as usize);
            return Ok(());
        }
        Err(self.wrong_end_tag(start))
    }

    #[cold]
    fn wrong_end_tag(&self, mut cursor: Cursor<'_>) -> Fault {
        let start = cursor.at;
        cursor.at += "</".len();
        let found = cursor.name_characters();
        let span = start..cursor.at + usize::from(cursor.peek() == b'>');
        let mut open =
            self.builder.open.iter().rev().map(|open| self.names.written(open.name).text);
        let wanted = open.next().unwrap_or_default();
        let tag = |name: &str| quote(&format!("</{name}>"));
        if self.reader.frame.balance == Some(self.builder.open.len()) {
            return Fault::malformed(
                span,
                "an entity cannot close an element that it did not open",
            );
        }
        if found == wanted {
            cursor.skip_space();
            return cursor.expected("`>`");
        }
        let fault =
            Fault::malformed(span, format!("expected {}, found {}", tag(wanted), tag(found)));
        let fault = self.point_at_open_element(fault);
        if found.eq_ignore_ascii_case(wanted) {
            fault.help("letter case counts in XML names")
        } else if open.any(|outer| outer == found) {
            fault.help(format!("close {} first, or end its start tag with `/>`", quote(wanted)))
        } else {
            fault
        }
    }

    pub(super) fn point_at_open_element(&self, fault: Fault) -> Fault {
        let Some(open) = self.builder.open.last() else { return fault };
        let tree = &self.builder.tree;
        let start = tree.records[open.index as usize].offset as usize;
        let span = start..start + 1 + self.names.written(open.name).text.len();
        fault.related(tree.source.locate(span), "the element starts here")
    }
}
