//! Element type and attribute list declarations (XML 1.0, 3.2 and 3.3).

use std::sync::Arc;

use foldhash::HashSet;

use super::subset::DtdParser;
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, Location, codes};
use crate::util::limits;
use crate::xml::chars::collapse_spaces;
use crate::xml::cursor::Cursor;
use crate::xml::dtd::{
    AttributeDeclaration, AttributeDefault, AttributeType, ContentParticles, ContentSpec,
    ElementType, ModelToken,
};
use crate::xml::error::{ParseError, ParseResult};
use crate::xml::parser::value::push_attribute_value;

const ATTRIBUTE_TYPES: [(&str, AttributeType); 9] = [
    ("CDATA", AttributeType::Cdata),
    ("ID", AttributeType::Id),
    ("IDREF", AttributeType::IdRef),
    ("IDREFS", AttributeType::IdRefs),
    ("ENTITY", AttributeType::Entity),
    ("ENTITIES", AttributeType::Entities),
    ("NMTOKEN", AttributeType::NameToken),
    ("NMTOKENS", AttributeType::NameTokens),
    ("NOTATION", AttributeType::Notation),
];

impl DtdParser<'_, '_> {
    pub(super) fn element_declaration(&mut self) -> ParseResult<()> {
        let is_external = self.inputs.is_in_entity();
        self.required_space()?;
        let (name, location) = self.located_name("the name of an element")?;
        self.required_space()?;
        let content = if self.eat("(") {
            let entity = self.inputs.frame.id;
            self.space()?;
            if self.eat("#PCDATA") {
                self.mixed_content(entity)?
            } else {
                self.element_content(entity)?
            }
        } else if self.keyword(&["EMPTY", "ANY"])? == "EMPTY" {
            ContentSpec::Empty
        } else {
            ContentSpec::Any
        };
        self.end_of_declaration()?;
        let dtd = &mut self.dtd.declarations;
        if let Some(first) = dtd.elements.get(&name) {
            let message = format!("the element {} is declared twice", quote(&name));
            let error = Diagnostic::new(codes::dtd::DECLARATION, message).at(location);
            dtd.errors.push(error.with_related(first.location.clone(), "first declared here"));
        } else {
            dtd.elements.insert(name, ElementType { content, location, is_external });
        }
        Ok(())
    }

    pub(super) fn located_name(&mut self, what: &str) -> ParseResult<(String, Location)> {
        let start = self.inputs.frame.at;
        let name = self.name(what)?;
        Ok((name, self.inputs.locate(start..self.inputs.frame.at).0))
    }

    /// Reads from just after `#PCDATA`. `entity` is the text that holds the opening parenthesis.
    fn mixed_content(&mut self, entity: usize) -> ParseResult<ContentSpec> {
        let mut names = HashSet::default();
        loop {
            self.space()?;
            if !self.eat("|") {
                break;
            }
            self.space()?;
            if let Some(name) = names.replace(self.name("the name of an element")?) {
                self.report_repeated(&name);
            }
        }
        if !(self.eat(")*") || names.is_empty() && self.eat(")")) {
            return Err(self.expected("`|` or `)*`"));
        }
        self.check_nesting(entity, "group");
        Ok(ContentSpec::Mixed(names))
    }

    fn report_repeated(&mut self, name: &str) {
        self.report_invalid(name.len(), format!("{} is listed twice", quote(name)));
    }

    /// Reads from just inside the outermost parenthesis, which the text `entity` holds.
    fn element_content(&mut self, entity: usize) -> ParseResult<ContentSpec> {
        // Each open group has the text that opened it, and its separator once one has been seen.
        let mut groups = vec![(entity, None)];
        let mut tokens = vec![ModelToken::Open];
        loop {
            self.space()?;
            if self.eat("(") {
                groups.push((self.inputs.frame.id, None));
                tokens.push(ModelToken::Open);
                continue;
            }
            tokens.push(ModelToken::Name(self.name("the name of an element, or `(`")?));
            loop {
                tokens.extend(self.occurrence());
                let Some((entity, separator)) = groups.last_mut() else {
                    return Ok(ContentSpec::Children(ContentParticles(tokens)));
                };
                self.space()?;
                match self.inputs.cursor().peek() {
                    b')' => {
                        self.inputs.frame.at += 1;
                        self.check_nesting(*entity, "group");
                        groups.pop();
                        tokens.push(ModelToken::Close);
                    }
                    next @ (b',' | b'|') if *separator.get_or_insert(next) == next => {
                        self.inputs.frame.at += 1;
                        tokens.push(if next == b',' { ModelToken::Then } else { ModelToken::Or });
                        break;
                    }
                    _ => return Err(self.expected("`)`, or the group's one kind of separator")),
                }
            }
        }
    }

    fn occurrence(&mut self) -> Option<ModelToken> {
        let token = match self.inputs.cursor().peek() {
            b'?' => ModelToken::Optional,
            b'*' => ModelToken::ZeroOrMore,
            b'+' => ModelToken::OneOrMore,
            _ => return None,
        };
        self.inputs.frame.at += 1;
        Some(token)
    }

    pub(super) fn attribute_list_declaration(&mut self) -> ParseResult<()> {
        let is_external = self.inputs.is_in_entity();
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
            let (name, location) = self.located_name("the name of an attribute, or `>`")?;
            self.required_space()?;
            let (kind, values) = self.attribute_type()?;
            self.required_space()?;
            let default = self.default_value(kind)?;
            if !self.dtd.accepts_declarations() {
                continue;
            }
            let lists = &mut self.dtd.declarations.attribute_lists;
            let list = Arc::make_mut(lists.entry(element.clone()).or_default());
            if list.all().len() == limits::ATTRIBUTES {
                let at = self.inputs.frame.at;
                return Err(ParseError::limit(
                    at..at,
                    limits::ATTRIBUTES,
                    "attributes on one element",
                ));
            }
            list.add(AttributeDeclaration { name, kind, values, default, location, is_external });
        }
    }

    /// Reads a type, and the values that it lists.
    fn attribute_type(&mut self) -> ParseResult<(AttributeType, Vec<String>)> {
        let mut kind = AttributeType::Enumeration;
        if !self.inputs.cursor().sees("(") {
            let keyword = self.keyword(&ATTRIBUTE_TYPES.map(|it| it.0))?;
            kind = ATTRIBUTE_TYPES.iter().find(|it| it.0 == keyword).map_or(kind, |it| it.1);
            if kind != AttributeType::Notation {
                return Ok((kind, Vec::new()));
            }
            self.required_space()?;
        }
        self.expect("(")?;
        let (mut values, mut seen) = (Vec::new(), HashSet::default());
        loop {
            self.space()?;
            let value = match kind {
                AttributeType::Notation => self.name("the name of a notation")?,
                _ => self.inputs.token(|cursor| cursor.name_characters().to_owned()),
            };
            if value.is_empty() {
                return Err(self.expected("a name token"));
            }
            if !seen.insert(value.clone()) {
                self.report_repeated(&value);
            }
            values.push(value);
            self.space()?;
            if !self.eat("|") {
                self.expect(")")?;
                return Ok((kind, values));
            }
        }
    }

    fn default_value(&mut self, kind: AttributeType) -> ParseResult<AttributeDefault> {
        let is_fixed = self.eat("#");
        if is_fixed {
            match self.keyword(&["REQUIRED", "IMPLIED", "FIXED"])? {
                "REQUIRED" => return Ok(AttributeDefault::Required),
                "IMPLIED" => return Ok(AttributeDefault::Implied),
                _ => self.required_space()?,
            }
        }
        let source = Arc::clone(&self.inputs.frame.source);
        let mut cursor = Cursor { text: source.text(), at: self.inputs.frame.at };
        let quote = cursor.opening_quote("`#REQUIRED`, `#IMPLIED` or a default value")?;
        let mut value = String::new();
        push_attribute_value(&mut value, &mut cursor, quote, self.inputs, self.dtd)?;
        self.inputs.frame.at = cursor.at;
        if kind != AttributeType::Cdata {
            value = collapse_spaces(&value).into_owned();
        }
        Ok(if is_fixed { AttributeDefault::Fixed(value) } else { AttributeDefault::Value(value) })
    }
}
