//! Limits on regular expressions.

/// The nesting depth of groups and class subtractions in a pattern. The parser recurses over it.
pub(crate) const PATTERN_DEPTH: usize = 200;

/// The number of characters and classes in a pattern with its repeats expanded. An upper count that
/// no value reaches is not counted.
pub(crate) const PATTERN_SIZE: u64 = 200_000;

/// The memory for the automaton of one pattern.
pub(crate) const PATTERN_BYTES: usize = 64 << 20;

/// The backtracking steps of one search with a back-reference, which can take exponential time.
pub(crate) const PATTERN_BACKTRACKING: usize = 10_000_000;
