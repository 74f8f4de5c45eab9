//! Document type declarations, as a processor that does not validate reads them (XML 1.0, 5.1):
//! all are checked for well-formedness, and entities and attribute lists are kept.

mod elements;
mod entities;
mod subset;

use std::ops::Range;
use std::rc::Rc;

use foldhash::{HashMap, HashSet};

use super::entity::Entity;
use super::inputs::InputStack;
use crate::diagnostic::text::quote;
use crate::diagnostic::{Effect, codes};
use crate::xml::error::{ParseError, ParseResult};
use crate::xml::error_hints;

/// The distinctions among attribute types that matter without validation.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum AttributeType {
    Cdata,
    Id,
    OtherTokens,
}

#[derive(Clone)]
pub(super) struct AttributeDefault {
    pub(super) name: String,
    pub(super) kind: AttributeType,
    pub(super) value: String,
}

/// The attributes declared for one element type.
#[derive(Clone, Default)]
pub(super) struct AttributeList {
    types: HashMap<String, AttributeType>,
    pub(super) defaults: Vec<AttributeDefault>,
}

impl AttributeList {
    pub(super) fn type_of(&self, name: &str) -> AttributeType {
        self.types.get(name).copied().unwrap_or(AttributeType::Cdata)
    }
}

#[derive(Default)]
pub(super) struct Dtd {
    pub(super) standalone: bool,
    general: HashMap<String, Rc<Entity>>,
    parameter: HashMap<String, Rc<Entity>>,
    attribute_lists: HashMap<String, Rc<AttributeList>>,
    /// NameTable and system identifiers.
    pub(super) unparsed_entities: Vec<(String, String)>,
    /// There is an external subset or a reference to a parameter entity.
    has_outside_declarations: bool,
    /// Part of the DTD could not be read.
    is_incomplete: bool,
    /// Parameter entities are being read, where a standalone document may use any declaration.
    is_being_read: bool,
    /// References to undeclared entities that have been reported.
    undeclared: HashSet<String>,
}

impl Dtd {
    /// Reads from `<!DOCTYPE` to its `>`, and then the external subset.
    pub(super) fn read(&mut self, inputs: &mut InputStack<'_>) -> ParseResult<()> {
        self.is_being_read = true;
        subset::DtdParser { dtd: self, inputs, open_sections: 0 }.doctype()?;
        self.is_being_read = false;
        Ok(())
    }

    #[inline]
    pub(super) fn has_attribute_lists(&self) -> bool {
        !self.attribute_lists.is_empty()
    }

    #[inline]
    pub(super) fn attribute_list(&self, element: &str) -> Option<Rc<AttributeList>> {
        self.attribute_lists.get(element).cloned()
    }

    /// What was not read may have overridden later declarations, so those are passed over (5.1).
    fn accepts_declarations(&self) -> bool {
        !self.is_incomplete || self.standalone
    }

    /// The entity that `&name;` refers to. `None`, with a diagnostic, if it is not declared and the
    /// well-formedness constraint "Entity Declared" lets that pass.
    pub(super) fn general_entity(
        &mut self,
        name: &str,
        span: Range<usize>,
        inputs: &mut InputStack<'_>,
    ) -> ParseResult<Option<Rc<Entity>>> {
        let must_be_inside = self.standalone && !(self.is_being_read && inputs.is_in_entity());
        match self.general.get(name) {
            Some(entity) if entity.is_declared_outside && must_be_inside => {
                let message = format!(
                    "{} is declared outside this document, which says `standalone=\"yes\"`",
                    entity.description
                );
                Err(ParseError::malformed(span, message))
            }
            Some(entity) => Ok(Some(Rc::clone(entity))),
            None if must_be_inside || !self.has_outside_declarations => {
                Err(error_hints::undeclared_entity(span, name))
            }
            None => {
                self.report_undeclared(format!("&{name};"), span, inputs);
                Ok(None)
            }
        }
    }

    fn report_undeclared(
        &mut self,
        reference: String,
        span: Range<usize>,
        inputs: &mut InputStack<'_>,
    ) {
        // What an incomplete DTD lacks has been reported, and matters only once content needs it.
        if self.is_incomplete && self.is_being_read || self.undeclared.contains(&reference) {
            return;
        }
        let (code, written) = (codes::xml::UNDECLARED_ENTITY, quote(&reference));
        self.undeclared.insert(reference);
        inputs.report(if self.is_incomplete {
            let message =
                format!("the text of {written} is not known, as part of the DTD was not read");
            let mut error = ParseError::new(code, span, message)
                .help("map the DTD to a local file with `--catalog`, or write the text itself");
            error.diagnostic.effect = Effect::Undecided;
            error
        } else {
            ParseError::new(
                code,
                span,
                format!("the entity {written} is not declared, and is left out"),
            )
        });
    }
}
