//! The declarations of a DTD, and the validity of a document under them (XML 1.0, section 3).

mod attributes;
mod content_model;
mod validate;

use std::sync::Arc;

pub(super) use content_model::{ContentParticles, ModelToken};
use foldhash::{HashMap, HashSet};

use crate::diagnostic::{Diagnostic, Location};

/// What a document's own DTD says about it.
#[derive(Clone, Default)]
pub(crate) enum DtdValidity {
    /// There is no DTD, or it declares no element.
    #[default]
    NotAsked,
    /// Part of the DTD could not be read.
    Unread,
    /// The DTD declares elements, but neither the root element nor the one that the DOCTYPE names.
    RootUndeclared,
    /// The document was validated, with these errors.
    Checked(Vec<Diagnostic>),
}

/// The declarations that validity depends on. Names are as written, since DTDs predate namespaces.
#[derive(Default)]
pub(crate) struct Dtd {
    /// The name in the DOCTYPE. A DTD that was read by itself has none.
    pub(super) root: Option<String>,
    pub(super) elements: HashMap<String, ElementType>,
    pub(super) attribute_lists: HashMap<String, Arc<AttributeDeclarations>>,
    pub(super) notations: HashSet<String>,
    /// The names and system identifiers of the unparsed entities.
    pub(super) unparsed_entities: Vec<(String, String)>,
    /// Whether the document says `standalone="yes"`.
    pub(super) standalone: bool,
    /// The validity errors that only the parser can see, such as those in the declarations.
    pub(super) errors: Vec<Diagnostic>,
}

pub(super) struct ElementType {
    pub(super) content: ContentSpec,
    pub(super) location: Location,
    /// Whether the declaration is in the external subset or in a parameter entity.
    pub(super) is_external: bool,
}

pub(super) enum ContentSpec {
    Empty,
    Any,
    /// Text, and elements of these names.
    Mixed(HashSet<String>),
    Children(ContentParticles),
}

/// The attributes that are declared for one element type.
#[derive(Clone, Default)]
pub(super) struct AttributeDeclarations {
    all: Vec<AttributeDeclaration>,
    by_name: HashMap<String, usize>,
    /// The indexes of those that have a default value, and of those that are required.
    defaulted: Vec<usize>,
    required: Vec<usize>,
}

#[derive(Clone)]
pub(super) struct AttributeDeclaration {
    pub(super) name: String,
    pub(super) kind: AttributeType,
    /// The values of an enumeration, or the notations.
    pub(super) values: Vec<String>,
    pub(super) default: AttributeDefault,
    pub(super) location: Location,
    /// Whether the declaration is in the external subset or in a parameter entity.
    pub(super) is_external: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum AttributeType {
    Cdata,
    Id,
    IdRef,
    IdRefs,
    Entity,
    Entities,
    NameToken,
    NameTokens,
    Notation,
    Enumeration,
}

#[derive(Clone, PartialEq, Eq)]
pub(super) enum AttributeDefault {
    Required,
    Implied,
    Fixed(String),
    Value(String),
}

impl AttributeDeclaration {
    pub(super) fn default_value(&self) -> Option<&str> {
        match &self.default {
            AttributeDefault::Fixed(value) | AttributeDefault::Value(value) => Some(value),
            AttributeDefault::Required | AttributeDefault::Implied => None,
        }
    }
}

impl AttributeDeclarations {
    pub(super) fn all(&self) -> &[AttributeDeclaration] {
        &self.all
    }

    pub(super) fn get(&self, name: &str) -> Option<&AttributeDeclaration> {
        self.by_name.get(name).map(|&index| &self.all[index])
    }

    /// Returns the declarations that have a default value, each with that value.
    pub(super) fn defaults(&self) -> impl Iterator<Item = (&AttributeDeclaration, &str)> {
        let declarations = self.defaulted.iter().map(|&index| &self.all[index]);
        declarations.filter_map(|it| Some((it, it.default_value()?)))
    }

    /// Adds a declaration, unless the attribute has one: the first declaration binds.
    pub(super) fn add(&mut self, declaration: AttributeDeclaration) {
        if self.by_name.contains_key(&declaration.name) {
            return;
        }
        match declaration.default {
            AttributeDefault::Required => self.required.push(self.all.len()),
            AttributeDefault::Implied => {}
            _ => self.defaulted.push(self.all.len()),
        }
        self.by_name.insert(declaration.name.clone(), self.all.len());
        self.all.push(declaration);
    }
}

impl Dtd {
    /// Returns the validity errors in the declarations themselves.
    pub(crate) fn errors(&self) -> &[Diagnostic] {
        &self.errors
    }

    /// Whether an element type of this written name is declared.
    pub(crate) fn declares(&self, element: &str) -> bool {
        self.elements.contains_key(element)
    }
}
