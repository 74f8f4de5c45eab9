//! What a DTD says of one entity.

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, OnceLock};

use crate::diagnostic::Source;

pub(super) struct Entity {
    /// How messages name it: "the entity `&name;`", say.
    pub(super) description: String,
    pub(super) definition: EntityDefinition,
    /// The declaration is in the external subset or in a parameter entity.
    pub(super) is_declared_outside: bool,
    /// Its text is being read, so a reference to it would be recursion.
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
    /// That of the entity which holds the declaration; `None` for the document.
    pub(super) base: Option<Arc<str>>,
    /// It holds declarations, not content.
    pub(super) is_dtd: bool,
    /// Set at the first reference; `None` if the entity could not be had.
    pub(super) loaded: OnceLock<Option<LoadedEntity>>,
}

pub(super) struct LoadedEntity {
    /// With its line ends normalised.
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
