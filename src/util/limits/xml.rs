//! Limits on XML documents.

/// Size of one file that is held as a tree. Offsets into a tree's text are 32 bits wide.
pub(crate) const FILE_BYTES: u64 = 1 << 30;

/// Nodes in one file. Each takes 16 bytes of memory.
pub(crate) const NODES: usize = 100_000_000;

/// Elements inside one another. Finding a namespace or a base URI walks up through them.
pub(crate) const DEPTH: usize = 20_000;

/// Attributes in one start tag, namespace declarations included. They are found by searching.
pub(crate) const ATTRIBUTES: usize = 10_000;

/// Namespace declarations on an element and its ancestors. Prefixes in values are found by searching.
pub(crate) const NAMESPACES_IN_SCOPE: usize = 5_000;

/// Written names, expanded names and namespaces in one file, together. Each takes memory.
pub(crate) const DISTINCT_NAMES: usize = 4_000_000;

/// The memory for documents' names that are kept until the process ends, which is fastest. Further
/// names end with their documents, so nothing fails at this limit.
pub(crate) const PERMANENT_NAME_BYTES: usize = 2 << 20;

/// Entities inside one another.
pub(crate) const ENTITY_DEPTH: usize = 1_000;

/// The text that entities and attribute defaults may add to this much input: ten times its size
/// and 10 MiB more. A small file gets a share of the 10 MiB, so that many cannot fill the memory.
pub(crate) fn expansion_bytes(input_bytes: usize) -> usize {
    let allowance = input_bytes.saturating_mul(1_000).min(10 << 20);
    input_bytes.saturating_mul(10).saturating_add(allowance).min(FILE_BYTES as usize / 2)
}

/// What a gzip file of this size may expand to: 200 times its size and 64 MiB more. Real XML
/// shrinks far less, and a file made to fill the memory shrinks a thousandfold.
pub(crate) fn gzip_bytes(compressed_bytes: u64) -> u64 {
    compressed_bytes.saturating_mul(200).saturating_add(64 << 20)
}

/// Errors under a DTD in one document. Each takes memory, and nobody reads more.
pub(crate) const DTD_ERRORS: usize = 100_000;

/// States that matching one of a DTD's content models may visit in one document. Only a model that
/// is very ambiguous comes near it.
pub(crate) const DTD_MODEL_STEPS: usize = 20_000_000;

/// Inclusions and fallbacks inside one another. Each takes room on the stack.
pub(crate) const INCLUSION_DEPTH: usize = 64;

/// Files that a WSDL file brings in by `import` and `include`.
pub(crate) const WSDL_FILES: usize = 1_000;
