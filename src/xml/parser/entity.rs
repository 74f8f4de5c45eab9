//! The declaration of one entity.

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, OnceLock};

use crate::diagnostic::Source;

pub(super) struct Entity {
    /// How messages name the entity, such as "the entity `&name;`".
    pub(super) description: String,
    pub(super) definition: EntityDefinition,
    /// Whether the declaration is in the external subset or in a parameter entity.
    pub(super) is_declared_outside: bool,
    /// Whether its text is being read, so that a reference to it would be recursive.
    pub(super) is_open: AtomicBool,
}

pub(super) enum EntityDefinition {
    /// The replacement text.
    Internal(Arc<Source>),
    External(ExternalId),
    Unparsed,
}

pub(super) struct ExternalId {
    pub(super) system: String,
    pub(super) public: Option<String>,
    /// The base URI of the entity that holds the declaration, or `None` if the document does.
    pub(super) base: Option<Arc<str>>,
    /// Whether the entity holds declarations and not content.
    pub(super) is_dtd: bool,
    /// This is set at the first reference, to `None` if the entity could not be read.
    pub(super) loaded: OnceLock<Option<LoadedEntity>>,
}

pub(super) struct LoadedEntity {
    /// The text, with its line ends normalised.
    pub(super) source: Arc<Source>,
    /// Where the replacement text starts, after any text declaration.
    pub(super) start: usize,
    pub(super) base: Arc<str>,
}

impl Entity {
    pub(super) fn new(
        description: String,
        definition: EntityDefinition,
        outside: bool,
    ) -> Arc<Self> {
        Arc::new(Self {
            description,
            definition,
            is_declared_outside: outside,
            is_open: false.into(),
        })
    }
}
