//! Limits on schemas and their instances.

/// The depth to which definitions may nest or build on each other: derivation steps, model groups,
/// attribute groups, unions and substitution groups. Published schemas stay under 30.
pub(crate) const SCHEMA_DEPTH: usize = 1000;

/// The longest chain of includes, imports and redefines that leads to a schema document.
pub(crate) const SCHEMA_INCLUDE_DEPTH: usize = 1000;

/// The particles of one content model, or the members of one union, with every reference expanded.
/// Groups that each use the next one twice would otherwise double at every step.
pub(crate) const CONTENT_MODEL_SIZE: usize = 200_000;

/// The names that the particles of one content model match, with substitution groups expanded.
pub(crate) const CONTENT_MODEL_NAMES: usize = 2_000_000;

/// The particles and attribute uses of all the types of one schema, including inherited ones.
pub(crate) const SCHEMA_SIZE: usize = 10_000_000;

/// The steps spent on one content model to prove it unambiguous, or a restriction of its base.
pub(crate) const CONTENT_MODEL_STEPS: usize = 200_000_000;

/// The ranges of counts that nested `minOccurs` and `maxOccurs` may leave open at once for the same
/// children. Reaching it takes thousands of repetitions between large bounds that are close
/// together.
pub(crate) const CONTENT_COUNTINGS: usize = 1024;

/// The errors of one document against one schema. Each takes about a kilobyte until it is written.
pub(crate) const DOCUMENT_ERRORS: usize = 1_000_000;

/// The nodes that one identity constraint may read again when `.//` searches nested elements. A
/// selector whose paths all start with `.//` reads each node once.
pub(crate) const IDENTITY_REREADS: usize = 30_000_000;

/// The extra copies of schema documents that `xs:override` may make. A document is copied once for
/// each set of overrides that reaches it, and cycles of overrides could make exponentially many.
pub(crate) const SCHEMA_OVERRIDES: usize = 10_000;

/// The pairs of states that are explored to prove, in XML Schema 1.1, that one content model
/// restricts another. Models with more are compared by their structure, which can only accept them.
pub(crate) const RESTRICTION_STATES: usize = 50_000;

/// The bytes of a stream that are held back so that error recovery can see the next few siblings
/// of a misplaced element. Beyond it, that error may be worded differently than in a whole document.
pub(crate) const STREAM_LOOKAHEAD: usize = 8 << 20;
