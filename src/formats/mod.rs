//! The two forms in which a model is stored: one SML-IF file, or a folder with a manifest.

pub(crate) mod manifest;
pub(crate) mod package;
mod storage;

pub(crate) use storage::{Body, Storage, StoredMember};
