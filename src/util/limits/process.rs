//! Limits on the process.

/// Stack of every thread that runs an engine. The nesting limits below are sized to fit in it.
pub(crate) const STACK_BYTES: usize = 64 << 20;

/// `--jobs` is cut down to this many threads for each core. Thousands would do little but wake each
/// other.
pub(crate) const THREADS_PER_CORE: usize = 16;

/// The command line stops when only one part in this many is left of the memory that it can have.
/// That much is needed for what other threads take before the report is out.
pub(crate) const MEMORY_RESERVE: u64 = 8;
