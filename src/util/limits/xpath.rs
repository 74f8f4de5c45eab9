//! Limits on XPath expressions and their values.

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

/// Items in one value of XPath 3.1, such as a range, counting those inside maps and arrays. Each
/// takes 32 bytes, and a long string counts as several.
pub(crate) const XPATH_SEQUENCE_ITEMS: usize = 1 << 24;

/// Maps, arrays and functions inside one another. They are compared and freed by recursion.
pub(crate) const XPATH_VALUE_NESTING: usize = 1000;

/// Calls of functions and templates inside one another. Rules recurse over the characters or the
/// words of a text. The calls must also fit on the stack.
pub(crate) const XPATH_CALL_DEPTH: usize = 10_000;

/// The trees that expressions and XSLT build, for as long as they are kept together.
pub(crate) const XPATH_TREE_BYTES: usize = 1 << 30;

/// Digits of an `xs:decimal` or `xs:integer` in XPath 3.1. Any double fits exactly. A longer result
/// is an overflow, and is never rounded.
pub(crate) const DECIMAL_DIGITS: usize = 2000;

/// Digits of a year, or of a part of a duration, so that seconds fit in 128 bits.
pub(crate) const CALENDAR_DIGITS: usize = 28;
