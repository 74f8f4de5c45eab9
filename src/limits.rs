//! Every limit, with its reason. Past one, the answer is a `limit/` diagnostic.

use std::time::{Duration, Instant};

// ---- The process ----

/// Stack of every thread that runs an engine. The nesting limits below are sized to fit in it.
pub(crate) const STACK_BYTES: usize = 64 << 20;

/// `--jobs` is cut down to this many threads for each core. Thousands would do little but wake each
/// other.
pub(crate) const THREADS_PER_CORE: usize = 16;

/// The command line stops when only one part in this many is left of the memory that it can have.
/// That much is needed for what other threads take before the report is out.
pub(crate) const MEMORY_RESERVE: u64 = 8;

// ---- XML ----

/// Size of one file. Offsets into a file are 32 bits wide.
pub(crate) const FILE_BYTES: u64 = 1 << 30;

/// Nodes in one file. Each takes 16 bytes of memory.
pub(crate) const NODES: usize = 100_000_000;

/// Elements inside one another. Finding a namespace or a base URI walks up through them.
pub(crate) const DEPTH: usize = 20_000;

/// Attributes in one start tag, namespace declarations included. They are found by searching.
pub(crate) const ATTRIBUTES: usize = 10_000;

/// Namespace declarations on an element and its ancestors. Prefixes in values are found by searching.
pub(crate) const NAMESPACES_IN_SCOPE: usize = 5_000;

/// Written names, expanded names and namespaces in one file, together. Each is kept for the run.
pub(crate) const DISTINCT_NAMES: usize = 4_000_000;

/// Entities inside one another.
pub(crate) const ENTITY_DEPTH: usize = 1_000;

/// The text that entities and attribute defaults may add to this much input: ten times its size
/// and 10 MiB more. A small file gets a share of the 10 MiB, so that many cannot fill the memory.
pub(crate) fn expansion_bytes(input_bytes: usize) -> usize {
    let allowance = input_bytes.saturating_mul(1_000).min(10 << 20);
    input_bytes.saturating_mul(10).saturating_add(allowance).min(FILE_BYTES as usize / 2)
}

// ---- Catalogs and fetching ----

/// Catalog files that one look-up consults, through `nextCatalog` and delegation.
pub(crate) const CATALOG_FILES: usize = 1_000;

/// Groups inside one another in a catalog. Each may lengthen the base URI.
pub(crate) const CATALOG_DEPTH: usize = 100;

/// Size of one download.
pub(crate) const FETCH_BYTES: u64 = 128 << 20;

/// Size of a run's downloads together.
pub(crate) const FETCH_TOTAL_BYTES: u64 = 512 << 20;

/// Downloads in a run, since a server can make up new includes for ever.
pub(crate) const FETCHES: usize = 5_000;

/// Time for one download, redirects included.
pub(crate) const FETCH_TIME: Duration = Duration::from_secs(30);

/// Redirects in one download.
pub(crate) const REDIRECTS: usize = 10;

// ---- XPath and Schematron ----

/// One expression. The longest real ones are lists of codes, of some 100 KB.
pub(crate) const XPATH_BYTES: usize = 2 << 20;

/// Parentheses, predicates, calls and comparisons inside one another. Real rules stay below 30.
pub(crate) const XPATH_NESTING: usize = 500;

/// The strings that one evaluation holds at a time, and the values of the variables in scope.
/// Thirty variables that each double the one before would otherwise fill any memory.
pub(crate) const XPATH_VALUE_BYTES: usize = 128 << 20;

/// Nodes in all of XPath's indexes, at some 45 bytes each. Past it they are dropped and built anew
/// as needed; it is an error only if those that one document needs at the same time do not fit.
pub(crate) const XPATH_CACHE_NODES: usize = 24_000_000;

/// Keys whose definitions call `key()`, one inside the other. XSLT 1.0 expects none.
pub(crate) const XPATH_KEY_NESTING: usize = 4;

/// Schematron `include`, `extends` and global variables, each defined through the next.
pub(crate) const RULES_NESTING: usize = 1000;

/// Elements of one rule set once includes, abstract rules and abstract patterns are expanded. Large
/// real ones have 10,000.
pub(crate) const RULES_ELEMENTS: usize = 1_000_000;

/// The expressions and messages of one rule set after that expansion. Large real ones have 2 MB.
pub(crate) const RULES_TEXT_BYTES: usize = 32 << 20;

/// The part of that text which must be compiled: a byte of it can take 100 in memory.
pub(crate) const RULES_EXPRESSION_BYTES: usize = 8 << 20;

/// One message of a rule, with its values filled in. A longer one is cut short.
pub(crate) const RULES_MESSAGE_BYTES: usize = 16 << 10;

/// The findings of one rule set, with their messages: over a million of the usual length.
pub(crate) const RULES_FINDINGS_BYTES: usize = 512 << 20;

// ---- XML Schema ----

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

/// Nesting of groups and class subtractions in a pattern.
pub(crate) const PATTERN_DEPTH: usize = 200;

/// Characters and classes of a pattern with its repeats written out. An upper count that no value
/// reaches is free.
pub(crate) const PATTERN_SIZE: u64 = 200_000;

/// Memory for the automaton of one pattern.
pub(crate) const PATTERN_BYTES: usize = 64 << 20;

/// Digits of a year, or of a part of a duration, so that seconds fit in 128 bits.
pub(crate) const CALENDAR_DIGITS: usize = 28;

// ---- Models ----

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

/// The moment after which work is given up, if the user set one.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Deadline(Option<Instant>);

impl Deadline {
    pub(crate) fn after(timeout: Option<Duration>) -> Self {
        Self(timeout.and_then(|timeout| Instant::now().checked_add(timeout)))
    }

    /// The time that is left, if that is less than `most`.
    pub(crate) fn time_left(self, most: Duration) -> Duration {
        self.0.map_or(most, |moment| moment.saturating_duration_since(Instant::now()).min(most))
    }

    /// Reads the clock, so hot loops ask only now and then. Work that stops reports
    /// [`Diagnostic::timeout`](crate::Diagnostic::timeout).
    pub(crate) fn has_passed(self) -> bool {
        self.0.is_some_and(|moment| Instant::now() >= moment)
    }
}
