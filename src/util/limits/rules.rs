//! Limits on rule sets.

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
