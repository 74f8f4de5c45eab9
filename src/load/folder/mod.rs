//! Loads a folder, or loose files, as one model.

pub(super) mod classify;
pub(super) mod collect;
pub(super) mod reader;
mod reclassify;
mod walk;

pub(crate) use classify::package_name;

/// The number is small so that no thread is left with a long run of large files.
const FILES_PER_TASK: usize = 64;
