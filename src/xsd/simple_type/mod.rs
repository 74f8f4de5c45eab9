//! Simple types (Part 2): their values, their facets, and checking a text against one.

pub(super) mod built_in;
mod check;
mod culprit;
mod error;
mod explain;
mod facets;
#[cfg(test)]
mod tests;

pub(super) use check::list_items;
pub(super) use error::ValueError;
pub(super) use facets::{
    Bound, BoundSide, Enumeration, Facet, Facets, Measure, Patterns, TimeZoneRule,
};

use super::component::TypeId;
use crate::datatypes::{Form, Primitive, WhiteSpace};

#[derive(Clone)]
pub(super) struct SimpleType<'d> {
    pub(super) variety: Variety,
    pub(super) white_space: Facet<'d, WhiteSpace>,
    /// The type's own facets and those that it inherits.
    pub(super) facets: Facets<'d>,
    /// Whether a value may be or contain an ID or an IDREF.
    pub(super) has_identifiers: bool,
}

#[derive(Clone)]
pub(super) enum Variety {
    /// `anySimpleType` or `anyAtomicType`.
    Any,
    Atomic(Primitive, Form),
    List(TypeId),
    Union(Vec<TypeId>),
}

/// Whether a value defines an ID or refers to one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum IdRole {
    Id,
    IdRef,
}

impl SimpleType<'_> {
    pub(super) fn new(variety: Variety, white_space: WhiteSpace, has_identifiers: bool) -> Self {
        let white_space = Facet::built_in(white_space);
        Self { variety, white_space, facets: Facets::default(), has_identifiers }
    }

    pub(super) fn is_id(&self) -> bool {
        matches!(self.variety, Variety::Atomic(_, Form::Id))
    }

    pub(super) fn primitive(&self) -> Option<Primitive> {
        match self.variety {
            Variety::Atomic(primitive, _) => Some(primitive),
            _ => None,
        }
    }
}
