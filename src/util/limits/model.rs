//! Limits on whole models.

/// A base URI from `xml:base` or `baseURI`. Every relative alias under it holds a copy.
pub(crate) const BASE_URI_BYTES: usize = 4096;

/// `xml:base` attributes on an element and its ancestors. Each reference applies them all.
pub(crate) const BASE_URI_NESTING: usize = 100;

/// Nodes that the paths of SML's keys may pass in one model, and how many more for each node that
/// the model has. Only scopes that select the same elements over and over come near it.
pub(crate) const KEY_STEPS: usize = 30_000_000;
pub(crate) const KEY_STEPS_PER_NODE: usize = 50;

/// The memory that entities and attribute defaults add to all the files of one model.
pub(crate) const MODEL_EXPANSION_BYTES: usize = 512 << 20;

/// Files that includes, imports and hints may bring into one model.
pub(crate) const LINKED_DOCUMENTS: usize = 200_000;
