//! Entity and notation declarations (XML 1.0, 4.2 and 4.7).

use std::collections::hash_map::Entry;

use super::subset::DtdParser;
use crate::diagnostic::Source;
use crate::diagnostic::text::quote;
use crate::xml::cursor::{Cursor, XmlReference};
use crate::xml::error::{ParseError, ParseResult};
use crate::xml::parser::entity::{Entity, EntityDefinition, ExternalId};
use crate::xml::parser::value::push_lines;

impl DtdParser<'_, '_> {
    pub(super) fn entity_declaration(&mut self) -> ParseResult<()> {
        let (is_outside, base) = (self.inputs.is_in_entity(), self.inputs.frame.base.clone());
        self.required_space()?;
        let is_parameter = self.eat("%");
        if is_parameter {
            self.required_space()?;
        }
        let name = self.ncname("the name of an entity")?;
        self.required_space()?;
        let mut unparsed = None;
        let definition = if matches!(self.inputs.cursor().peek(), b'"' | b'\'') {
            EntityDefinition::Internal(Source::new("".into(), self.entity_value()?, None))
        } else {
            // The base is that of the entity in which the declaration began (4.2.2).
            let external = ExternalId { base, ..self.external_id(is_parameter)? };
            if self.space()? && !is_parameter && self.eat("NDATA") {
                self.required_space()?;
                let notation = self.located_name("the name of a notation")?;
                self.notation_uses.push(notation);
                unparsed = Some((name.clone(), external.system));
                EntityDefinition::Unparsed
            } else {
                EntityDefinition::External(external)
            }
        };
        self.end_of_declaration()?;

        if self.dtd.accepts_declarations() {
            let (sigil, table) = if is_parameter {
                ('%', &mut self.dtd.parameter)
            } else {
                ('&', &mut self.dtd.general)
            };
            let description = format!("the entity {}", quote(&format!("{sigil}{name};")));
            // The first declaration binds.
            if let Entry::Vacant(entry) = table.entry(name) {
                entry.insert(Entity::new(description, definition, is_outside));
                self.dtd.declarations.unparsed_entities.extend(unparsed);
            }
        }
        Ok(())
    }

    /// Reads an entity's replacement text. Character references and parameter entities are replaced
    /// now, and general entities when the text is used (4.5).
    fn entity_value(&mut self) -> ParseResult<String> {
        let mark = self.inputs.token(|cursor| cursor.opening_quote("a value"))?;
        let (opening, depth) =
            (self.inputs.frame.at - 1..self.inputs.frame.at, self.inputs.depth());
        let (mut value, version) = (String::new(), self.inputs.context.version);
        loop {
            let is_included = self.inputs.depth() > depth;
            let end = if is_included { Cursor::END } else { mark };
            let rest = self.inputs.cursor().rest();
            let length = memchr::memchr3(end, b'%', b'&', rest.as_bytes()).unwrap_or(rest.len());
            if self.inputs.is_in_entity() {
                value.push_str(&rest[..length]);
            } else {
                push_lines(&mut value, &rest[..length]);
            }
            self.inputs.frame.at += length;
            match self.inputs.cursor().peek() {
                b'%' => self.parameter_reference(None)?,
                b'&' => self.inputs.token(|cursor| {
                    let start = cursor.at;
                    cursor.reference(version).map(|reference| match reference {
                        XmlReference::Character(character) => value.push(character),
                        _ => value.push_str(&cursor.text[start..cursor.at]),
                    })
                })?,
                Cursor::END if is_included => self.inputs.leave(),
                Cursor::END => {
                    return Err(ParseError::truncated(opening, "this quote is never closed"));
                }
                _ => {
                    self.inputs.frame.at += 1;
                    return Ok(value);
                }
            }
        }
    }

    pub(super) fn external_id(&mut self, is_dtd: bool) -> ParseResult<ExternalId> {
        let public = self.public_part()?;
        self.required_space()?;
        let system = self.system_literal()?;
        Ok(ExternalId { system, public, base: None, is_dtd, loaded: Default::default() })
    }

    /// Reads `SYSTEM`, or `PUBLIC` and its identifier.
    fn public_part(&mut self) -> ParseResult<Option<String>> {
        if self.keyword(&["SYSTEM", "PUBLIC"])? == "SYSTEM" {
            return Ok(None);
        }
        self.required_space()?;
        let span = self.inputs.token(|cursor| cursor.quoted("a public identifier"))?;
        let public = &self.inputs.frame.source.text()[span.clone()];
        let is_allowed =
            |c: char| c.is_ascii_alphanumeric() || " \r\n-'()+,./:=?;!*#@$_%".contains(c);
        match public.char_indices().find(|&(_, c)| !is_allowed(c)) {
            Some((at, c)) => Err(ParseError::malformed(
                span.start + at..span.start + at + c.len_utf8(),
                format!("a public identifier cannot contain `{c}`"),
            )),
            None => Ok(Some(public.to_owned())),
        }
    }

    fn system_literal(&mut self) -> ParseResult<String> {
        self.inputs
            .token(|cursor| Ok(cursor.text[cursor.quoted("a system identifier")?].to_owned()))
    }

    pub(super) fn notation_declaration(&mut self) -> ParseResult<()> {
        self.required_space()?;
        let name = self.ncname("the name of a notation")?;
        if let Some(name) = self.dtd.declarations.notations.replace(name) {
            self.report_invalid(
                name.len(),
                format!("the notation {} is declared twice", quote(&name)),
            );
        }
        self.required_space()?;
        if self.public_part()?.is_none() {
            self.required_space()?;
            self.system_literal()?;
        } else if self.space()? && !self.inputs.cursor().sees(">") {
            self.system_literal()?;
        }
        self.end_of_declaration()
    }
}
