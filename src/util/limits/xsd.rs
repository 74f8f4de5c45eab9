//! Limits on schemas and their instances.

/// How deep definitions may nest or build on each other: derivation steps, model groups, attribute
/// groups, unions and substitution groups. Published schemas stay under 30.
pub(crate) const SCHEMA_DEPTH: usize = 1000;

/// The longest chain of includes, imports and redefines that leads to a schema document.
pub(crate) const SCHEMA_INCLUDE_DEPTH: usize = 1000;

/// Particles of one content model, or members of one union, with every reference written out.
/// Groups that each use the next one twice would otherwise double at every step.
pub(crate) const CONTENT_MODEL_SIZE: usize = 200_000;

/// Names that the particles of one content model take, substitution groups written out.
pub(crate) const CONTENT_MODEL_NAMES: usize = 2_000_000;

/// Particles and attribute uses of all the types of one schema, inherited ones included.
pub(crate) const SCHEMA_SIZE: usize = 10_000_000;

/// Steps spent on one content model, to prove it unambiguous or a restriction of its base.
pub(crate) const CONTENT_MODEL_STEPS: usize = 200_000_000;

/// Ranges of counts that nested `minOccurs` and `maxOccurs` may leave open at once for the same
/// children. It takes thousands of rounds between large bounds that are close together.
pub(crate) const CONTENT_COUNTINGS: usize = 1024;

/// Errors of one document against one schema. Each takes about a kilobyte until it is written.
pub(crate) const DOCUMENT_ERRORS: usize = 1_000_000;

/// Nodes that one identity constraint may read again, where `.//` searches elements inside each
/// other. A selector whose paths all start with `.//` reads each node once.
pub(crate) const IDENTITY_REREADS: usize = 30_000_000;
