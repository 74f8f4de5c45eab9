//! What every step of loading a model needs.

use std::time::SystemTime;

use super::expansion::Expansion;
use super::inclusions::Inclusions;
use crate::io::ScopedResolver;
use crate::util::progress::Progress;
use crate::util::{Deadline, Teardown};

/// What a model is loaded for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Intent {
    Validate,
    /// The bytes of the files are kept too, for packing or unpacking.
    Store,
}

#[derive(Clone, Copy)]
pub(crate) struct LoadContext<'c> {
    pub(crate) resolver: &'c ScopedResolver<'c>,
    pub(crate) intent: Intent,
    pub(crate) deadline: Deadline,
    /// The time that rules see.
    pub(crate) now: SystemTime,
    pub(super) expansion: &'c Expansion,
    pub(super) inclusions: Inclusions,
    pub(crate) progress: &'c Progress,
    pub(crate) teardown: Teardown,
}

impl LoadContext<'_> {
    pub(crate) fn with_teardown(self, teardown: Teardown) -> Self {
        Self { teardown, ..self }
    }
}
