//! Element type and attribute list declarations (XML 1.0, 3.2 and 3.3).

use std::rc::Rc;
use std::sync::Arc;

use super::subset::DtdParser;
use super::{AttributeDefault, AttributeType};
use crate::util::limits;
use crate::xml::cursor::Cursor;
use crate::xml::error::{ParseError, ParseResult};
use crate::xml::parser::value::{collapse, push_attribute_value};

const ATTRIBUTE_TYPES: &[&str] =
    &["CDATA", "ID", "IDREF", "IDREFS", "ENTITY", "ENTITIES", "NMTOKEN", "NMTOKENS", "NOTATION"];

impl DtdParser<'_, '_> {
    pub(super) fn element_declaration(&mut self) -> ParseResult<()> {
        self.required_space()?;
        self.name("the name of an element")?;
        self.required_space()?;
        if self.eat("(") {
            self.space()?;
            if self.eat("#PCDATA") { self.mixed_content()? } else { self.element_content()? }
        } else {
            self.keyword(&["EMPTY", "ANY"])?;
        }
        self.end_of_declaration()
    }

    fn mixed_content(&mut self) -> ParseResult<()> {
        let mut has_elements = false;
        loop {
            self.space()?;
            if !self.eat("|") {
                break;
            }
            self.space()?;
            self.name("the name of an element")?;
            has_elements = true;
        }
        if self.eat(")*") || !has_elements && self.eat(")") {
            Ok(())
        } else {
            Err(self.expected("`|` or `)*`"))
        }
    }

    /// Reads from just inside the outermost parenthesis.
    fn element_content(&mut self) -> ParseResult<()> {
        // For each open group, its separator, once one has been seen.
        let mut groups = vec![None];
        loop {
            self.space()?;
            if self.eat("(") {
                groups.push(None);
                continue;
            }
            self.name("the name of an element, or `(`")?;
            loop {
                let _has_occurrence = self.eat("?") || self.eat("*") || self.eat("+");
                let Some(separator) = groups.last_mut() else { return Ok(()) };
                self.space()?;
                match self.inputs.cursor().peek() {
                    b')' => {
                        self.inputs.frame.at += 1;
                        groups.pop();
                    }
                    next @ (b',' | b'|') if *separator.get_or_insert(next) == next => {
                        self.inputs.frame.at += 1;
                        break;
                    }
                    _ => return Err(self.expected("`)`, or the group's one kind of separator")),
                }
            }
        }
    }

    pub(super) fn attribute_list_declaration(&mut self) -> ParseResult<()> {
        self.required_space()?;
        let element = self.name("the name of an element")?;
        loop {
            let has_space = self.space()?;
            if self.eat(">") {
                return Ok(());
            }
            if !has_space {
                return Err(self.expected("white space or `>`"));
            }
            let name = self.name("the name of an attribute, or `>`")?;
            self.required_space()?;
            let kind = self.attribute_type()?;
            self.required_space()?;
            let value = self.default_value(kind)?;
            if !self.dtd.accepts_declarations() {
                continue;
            }
            let list = Rc::make_mut(self.dtd.attribute_lists.entry(element.clone()).or_default());
            if list.types.len() == limits::ATTRIBUTES {
                let at = self.inputs.frame.at;
                return Err(ParseError::limit(
                    at..at,
                    limits::ATTRIBUTES,
                    "attributes on one element",
                ));
            }
            // The first declaration binds.
            if !list.types.contains_key(&name) {
                list.types.insert(name.clone(), kind);
                list.defaults.extend(value.map(|value| AttributeDefault { name, kind, value }));
            }
        }
    }

    fn attribute_type(&mut self) -> ParseResult<AttributeType> {
        let is_notation = !self.inputs.cursor().sees("(");
        if is_notation {
            match self.keyword(ATTRIBUTE_TYPES)? {
                "CDATA" => return Ok(AttributeType::Cdata),
                "ID" => return Ok(AttributeType::Id),
                "NOTATION" => self.required_space()?,
                _ => return Ok(AttributeType::OtherTokens),
            }
        }
        self.expect("(")?;
        loop {
            self.space()?;
            if is_notation {
                self.name("the name of a notation")?;
            } else if self.inputs.token(|cursor| cursor.name_characters().is_empty()) {
                return Err(self.expected("a name token"));
            }
            self.space()?;
            if !self.eat("|") {
                self.expect(")")?;
                return Ok(AttributeType::OtherTokens);
            }
        }
    }

    fn default_value(&mut self, kind: AttributeType) -> ParseResult<Option<String>> {
        if self.eat("#") {
            if self.keyword(&["REQUIRED", "IMPLIED", "FIXED"])? != "FIXED" {
                return Ok(None);
            }
            self.required_space()?;
        }
        let source = Arc::clone(&self.inputs.frame.source);
        let mut cursor = Cursor { text: source.text(), at: self.inputs.frame.at };
        let quote = cursor.opening_quote("`#REQUIRED`, `#IMPLIED` or a default value")?;
        let mut value = String::new();
        push_attribute_value(&mut value, &mut cursor, quote, self.inputs, self.dtd)?;
        self.inputs.frame.at = cursor.at;
        Ok(Some(if kind == AttributeType::Cdata { value } else { collapse(&value) }))
    }
}
