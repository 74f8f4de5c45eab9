//! Limits on regular expressions.

/// Nesting of groups and class subtractions in a pattern.
pub(crate) const PATTERN_DEPTH: usize = 200;

/// Characters and classes of a pattern with its repeats written out. An upper count that no value
/// reaches is free.
pub(crate) const PATTERN_SIZE: u64 = 200_000;

/// Memory for the automaton of one pattern.
pub(crate) const PATTERN_BYTES: usize = 64 << 20;
