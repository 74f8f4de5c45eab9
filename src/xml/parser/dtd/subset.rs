//! The structure of a DTD: its two subsets, parameter entity references and conditional sections.

use super::DtdState;
use std::ops::Range;

use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, Location, codes};
use crate::xml::cursor::Cursor;
use crate::xml::error::{ParseError, ParseResult};
use crate::xml::parser::entity::{Entity, EntityDefinition, ExternalId};
use crate::xml::parser::inputs::InputStack;

pub(super) struct DtdParser<'d, 'p> {
    pub(super) dtd: &'d mut DtdState,
    pub(super) inputs: &'d mut InputStack<'p>,
    /// For each `INCLUDE` section whose `]]>` is still to come, the text that opened it.
    pub(super) sections: Vec<usize>,
    /// The notations that unparsed entities name. They may be declared later.
    pub(super) notation_uses: Vec<(String, Location)>,
}

impl DtdParser<'_, '_> {
    pub(super) fn doctype(&mut self) -> ParseResult<()> {
        self.expect("<!DOCTYPE")?;
        self.required_space()?;
        self.dtd.declarations.root = Some(self.name("the name of the root element")?);
        self.space()?;
        let start = self.inputs.frame.at;
        let external =
            if self.inputs.cursor().sees_name() { Some(self.external_id(true)?) } else { None };
        let reference = start..self.inputs.frame.at;
        self.dtd.has_outside_declarations = external.is_some();
        self.dtd.external_id = external.as_ref().map(|it| (it.system.clone(), it.public.clone()));
        self.space()?;
        if self.eat("[") {
            self.declarations()?;
            self.expect("]")?;
            self.space()?;
        }
        self.expect(">")?;

        external.map_or(Ok(()), |external| self.external_subset(external, reference))
    }

    pub(super) fn external_subset(
        &mut self,
        id: ExternalId,
        reference: Range<usize>,
    ) -> ParseResult<()> {
        let subset = Entity::new("the DTD".into(), EntityDefinition::External(id), false);
        if self.inputs.enter(&subset, reference, Some(0))? {
            self.declarations()?;
            self.inputs.leave();
        } else {
            self.dtd.is_incomplete = true;
        }
        Ok(())
    }

    /// Reads up to the `]` of the internal subset, or the end of the external one.
    fn declarations(&mut self) -> ParseResult<()> {
        let depth = self.inputs.depth();
        loop {
            self.inputs.token(|cursor| cursor.skip_space());
            let cursor = self.inputs.cursor();
            match cursor.peek() {
                b']' if !self.inputs.is_in_entity() => return Ok(()),
                Cursor::END if self.inputs.is_in_entity() => {
                    if self.inputs.frame.balance.is_some_and(|open| open != self.sections.len()) {
                        return Err(cursor.expected("the `]]>` of a conditional section"));
                    }
                    if self.inputs.depth() == depth {
                        return Ok(());
                    }
                    self.inputs.leave();
                }
                _ => match self.declaration() {
                    Err(error) if self.may_be_due_to_unread_entity(&error) => self.abandon(depth),
                    result => result?,
                },
            }
        }
    }

    /// Whether an error in an external declaration may come only from a parameter entity that an
    /// unread file declares.
    fn may_be_due_to_unread_entity(&self, error: &ParseError) -> bool {
        self.dtd.is_incomplete
            && self.inputs.frame.base.is_some()
            && error.diagnostic.code == codes::xml::MALFORMED
    }

    /// Stops reading the external entities that are open.
    fn abandon(&mut self, depth: usize) {
        while self.inputs.frame.base.is_some() {
            self.sections.truncate(self.inputs.frame.balance.unwrap_or(usize::MAX));
            if self.inputs.depth() == depth {
                self.inputs.frame.at = self.inputs.frame.source.text().len();
                return;
            }
            self.inputs.leave();
        }
    }

    fn declaration(&mut self) -> ParseResult<()> {
        let cursor = self.inputs.cursor();
        let (start, entity) = (cursor.at, self.inputs.frame.id);
        if cursor.sees("%") {
            self.parameter_reference(Some(self.sections.len()))
        } else if cursor.sees("<!--") {
            self.inputs.token(|cursor| cursor.comment().map(drop))
        } else if cursor.sees("<?") {
            self.inputs.token(|cursor| cursor.processing_instruction().map(drop))
        } else if let Some(read) = self.markup_declaration() {
            read(self).map(|()| self.check_nesting(entity, "declaration"))
        } else if self.eat("<![") {
            self.conditional_section(start, entity)
        } else if self.sections.len() > self.inputs.frame.balance.unwrap_or(0) && self.eat("]]>") {
            let entity = self.sections.pop();
            entity.into_iter().for_each(|entity| self.check_nesting(entity, "conditional section"));
            Ok(())
        } else {
            Err(self.expected("a declaration such as `<!ENTITY`, or the end of the DTD"))
        }
    }

    /// Moves past the keyword of a declaration, and returns the function that reads the rest.
    fn markup_declaration(&mut self) -> Option<fn(&mut Self) -> ParseResult<()>> {
        Some(match () {
            () if self.eat("<!ELEMENT") => Self::element_declaration,
            () if self.eat("<!ATTLIST") => Self::attribute_list_declaration,
            () if self.eat("<!ENTITY") => Self::entity_declaration,
            () if self.eat("<!NOTATION") => Self::notation_declaration,
            () => return None,
        })
    }

    fn conditional_section(&mut self, start: usize, entity: usize) -> ParseResult<()> {
        if !self.inputs.is_in_entity() {
            let message = "the internal subset of a DTD cannot have conditional sections";
            return Err(ParseError::malformed(start..self.inputs.frame.at, message));
        }
        self.space()?;
        let is_included = self.keyword(&["INCLUDE", "IGNORE"])? == "INCLUDE";
        self.space()?;
        self.expect("[")?;
        self.check_nesting(entity, "conditional section");
        if is_included {
            self.sections.push(entity);
            return Ok(());
        }
        let mut nesting = 1usize;
        while nesting > 0 {
            if self.eat("<![") {
                nesting += 1;
            } else if self.eat("]]>") {
                nesting -= 1;
            } else if let Some(character) = self.inputs.cursor().rest().chars().next() {
                self.inputs.frame.at += character.len_utf8();
            } else if self.inputs.frame.balance.is_none() {
                self.inputs.leave();
            } else {
                return Err(self.expected("the `]]>` of an ignored section"));
            }
        }
        Ok(())
    }

    /// Checks that the markup that just ended began in the same text, as validity requires.
    pub(super) fn check_nesting(&mut self, entity: usize, what: &str) {
        if self.inputs.frame.id != entity {
            let message =
                format!("this {what} is partly inside a parameter entity and partly outside");
            self.report_invalid(1, message);
        }
    }

    /// Records a validity error in the last `length` bytes that were read.
    pub(super) fn report_invalid(&mut self, length: usize, message: String) {
        let span = self.inputs.frame.at.saturating_sub(length)..self.inputs.frame.at;
        let error = ParseError::new(codes::dtd::DECLARATION, span, message);
        self.dtd.report_invalid(self.inputs.diagnose(*error));
    }

    pub(super) fn check_notation_uses(&mut self) {
        for (name, location) in std::mem::take(&mut self.notation_uses) {
            if !self.dtd.declarations.notations.contains(&name) {
                let message = format!("the notation {} is not declared", quote(&name));
                self.dtd
                    .report_invalid(Diagnostic::new(codes::dtd::DECLARATION, message).at(location));
            }
        }
    }

    /// Reads a reference from its `%`. `balance` is `None` inside a declaration, where the entity
    /// may end anywhere.
    pub(super) fn parameter_reference(&mut self, balance: Option<usize>) -> ParseResult<()> {
        let start = self.inputs.frame.at;
        self.expect("%")?;
        let name = self.name("the name of a parameter entity")?;
        self.expect(";")?;
        let span = start..self.inputs.frame.at;
        if balance.is_none() && self.inputs.frame.base.is_none() {
            let message =
                "in the internal subset, a parameter entity cannot be inside a declaration";
            return Err(ParseError::malformed(span, message));
        }
        self.dtd.has_outside_declarations = true;
        match self.dtd.parameter.get(&name) {
            Some(entity) => self.dtd.is_incomplete |= !self.inputs.enter(entity, span, balance)?,
            None if self.dtd.declarations.standalone && !self.inputs.is_in_entity() => {
                let message = format!("the entity {} is not declared", quote(&format!("%{name};")));
                return Err(ParseError::malformed(span, message));
            }
            None => self.dtd.report_undeclared(format!("%{name};"), span, self.inputs),
        }
        Ok(())
    }

    /// Skips white space inside a declaration. The edges of a parameter entity count as such (4.4.8).
    pub(super) fn space(&mut self) -> ParseResult<bool> {
        let mut seen = false;
        loop {
            seen |= self.inputs.token(|cursor| cursor.skip_space());
            let cursor = self.inputs.cursor();
            match cursor.peek() {
                Cursor::END if self.inputs.frame.balance.is_none() => self.inputs.leave(),
                b'%' if (Cursor { at: cursor.at + 1, ..cursor }).sees_name() => {
                    self.parameter_reference(None)?;
                }
                _ => return Ok(seen),
            }
            seen = true;
        }
    }

    pub(super) fn required_space(&mut self) -> ParseResult<()> {
        if self.space()? { Ok(()) } else { Err(self.expected("white space")) }
    }

    pub(super) fn end_of_declaration(&mut self) -> ParseResult<()> {
        self.space()?;
        self.expect(">")
    }

    pub(super) fn eat(&mut self, literal: &str) -> bool {
        self.inputs.token(|cursor| cursor.eat(literal))
    }

    pub(super) fn expect(&mut self, literal: &str) -> ParseResult<()> {
        self.inputs.token(|cursor| cursor.expect(literal))
    }

    pub(super) fn expected(&self, what: &str) -> Box<ParseError> {
        self.inputs.cursor().expected(what)
    }

    pub(super) fn name(&mut self, what: &str) -> ParseResult<String> {
        self.inputs.token(|cursor| cursor.name(what).map(str::to_owned))
    }

    pub(super) fn ncname(&mut self, what: &str) -> ParseResult<String> {
        self.inputs.token(|cursor| cursor.ncname(what).map(str::to_owned))
    }

    pub(super) fn keyword(&mut self, keywords: &[&'static str]) -> ParseResult<&'static str> {
        let word = self.inputs.cursor().name_characters();
        let Some(keyword) = keywords.iter().find(|keyword| **keyword == word) else {
            return Err(self.expected(&format!("`{}`", keywords.join("` or `"))));
        };
        self.inputs.frame.at += keyword.len();
        Ok(keyword)
    }
}
