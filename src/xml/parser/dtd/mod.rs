//! Reads document type declarations. The validity constraints on the declarations themselves are
//! checked here too, and their errors are kept in case the document is validated.

mod elements;
mod entities;
mod subset;

use std::ops::Range;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::entity::{Entity, ExternalId, LoadedEntity};
use super::inputs::InputStack;
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, Effect, codes};
use crate::util::limits;
use crate::xml::dtd::{AttributeDeclarations, Dtd};
use crate::xml::error::{ParseError, ParseResult};
use crate::xml::error_hints;

/// The declarations that have been read so far, and the state of their reading.
#[derive(Default)]
pub(super) struct DtdState {
    pub(super) declarations: Dtd,
    /// The system and public identifiers of the external subset.
    pub(super) external_id: Option<(String, Option<String>)>,
    general: HashMap<String, Arc<Entity>>,
    parameter: HashMap<String, Arc<Entity>>,
    /// Whether there is an external subset or a reference to a parameter entity.
    has_outside_declarations: bool,
    /// Whether part of the DTD could not be read.
    pub(super) is_incomplete: bool,
    /// Whether the DTD is still being read. In its parameter entities, a standalone document may
    /// use any declaration.
    is_being_read: bool,
    /// References to undeclared entities that have been reported.
    undeclared: HashSet<String>,
}

impl DtdState {
    /// Reads from `<!DOCTYPE` to its `>`, and then the external subset.
    pub(super) fn read(&mut self, inputs: &mut InputStack<'_>) -> ParseResult<()> {
        self.read_with(inputs, |parser| parser.doctype())
    }

    /// Reads a DTD that is a file by itself.
    pub(super) fn read_file(
        &mut self,
        inputs: &mut InputStack<'_>,
        file: LoadedEntity,
    ) -> ParseResult<()> {
        let loaded = Some(file).into();
        let id =
            ExternalId { system: String::new(), public: None, base: None, is_dtd: true, loaded };
        self.has_outside_declarations = true;
        self.read_with(inputs, |parser| parser.external_subset(id, 0..0))
    }

    fn read_with(
        &mut self,
        inputs: &mut InputStack<'_>,
        read: impl FnOnce(&mut subset::DtdParser<'_, '_>) -> ParseResult<()>,
    ) -> ParseResult<()> {
        self.is_being_read = true;
        let (sections, notation_uses) = Default::default();
        let mut parser = subset::DtdParser { dtd: self, inputs, sections, notation_uses };
        read(&mut parser)?;
        parser.check_notation_uses();
        self.is_being_read = false;
        self.declarations.check_attribute_lists();
        self.declarations.unparsed_entities.sort_unstable();
        Ok(())
    }

    /// Whether content can be parsed only with the DTD at hand.
    pub(super) fn can_change_content(&self) -> bool {
        self.has_attribute_lists() || !self.general.is_empty()
    }

    /// Records a validity error that the tree will not show.
    pub(super) fn report_invalid(&mut self, error: Diagnostic) {
        if self.declarations.errors.len() < limits::DTD_ERRORS {
            self.declarations.errors.push(error);
        }
    }

    #[inline]
    pub(super) fn has_attribute_lists(&self) -> bool {
        !self.declarations.attribute_lists.is_empty()
    }

    #[inline]
    pub(super) fn attribute_list(&self, element: &str) -> Option<Arc<AttributeDeclarations>> {
        self.declarations.attribute_lists.get(element).cloned()
    }

    /// Whether to keep new entities and attribute lists. An unread part may have overridden them,
    /// so they are skipped after one (5.1).
    fn accepts_declarations(&self) -> bool {
        !self.is_incomplete || self.declarations.standalone
    }

    /// Returns the entity that `&name;` refers to. If it is not declared and the well-formedness
    /// constraint "Entity Declared" allows that, reports it and returns `None`.
    pub(super) fn general_entity(
        &mut self,
        name: &str,
        span: Range<usize>,
        inputs: &mut InputStack<'_>,
    ) -> ParseResult<Option<Arc<Entity>>> {
        let must_be_inside =
            self.declarations.standalone && !(self.is_being_read && inputs.is_in_entity());
        match self.general.get(name) {
            Some(entity) if entity.is_declared_outside && must_be_inside => {
                let message = format!(
                    "{} is declared outside this document, which says `standalone=\"yes\"`",
                    entity.description
                );
                Err(ParseError::malformed(span, message))
            }
            Some(entity) => Ok(Some(Arc::clone(entity))),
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
        // The unread part of the DTD has been reported. An entity from it matters only if content
        // uses it.
        if self.is_incomplete && self.is_being_read || self.undeclared.contains(&reference) {
            return;
        }
        let (code, written) = (codes::xml::UNDECLARED_ENTITY, quote(&reference));
        self.undeclared.insert(reference);
        let invalid = ParseError::new(
            codes::dtd::ENTITY,
            span.clone(),
            format!("the entity {written} is not declared"),
        );
        self.report_invalid(inputs.diagnose(*invalid));
        inputs.report(*if self.is_incomplete {
            let message =
                format!("the text of {written} is not known, as part of the DTD was not read");
            let mut error = ParseError::new(code, span, message)
                .help("map the DTD to a local file with a catalog, or write the text itself");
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
