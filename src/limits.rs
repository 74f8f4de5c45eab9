//! Every limit, with its reason. Past one, the answer is a `limit/` diagnostic.

use std::time::{Duration, Instant};

// ---- Threads ----

/// Stack of every thread that runs an engine. The nesting limits below are sized to fit in it.
pub(crate) const STACK_BYTES: usize = 256 << 20;

// ---- XML ----

/// Size of one file. Offsets into a file are 32 bits wide.
pub(crate) const FILE_BYTES: u64 = 1 << 30;

// ---- Catalogs and fetching ----

// ---- XPath and Schematron ----

// ---- XML Schema ----

// ---- Models ----

/// The moment after which work is given up, if the user set one.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Deadline(Option<Instant>);

impl Deadline {
    pub(crate) fn after(timeout: Option<Duration>) -> Self {
        Self(timeout.and_then(|timeout| Instant::now().checked_add(timeout)))
    }

    /// Reads the clock, so hot loops ask only now and then. Work that stops reports
    /// [`Diagnostic::timeout`](crate::Diagnostic::timeout).
    pub(crate) fn has_passed(self) -> bool {
        self.0.is_some_and(|moment| Instant::now() >= moment)
    }
}
