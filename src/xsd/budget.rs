//! The time and the number of diagnostics that the assessment of one document may take.

use std::sync::atomic::{AtomicUsize, Ordering};

use crate::util::Deadline;

/// Shared by the threads. Whether it runs out does not depend on them, though what they have found
/// by then does.
pub(super) struct Budget {
    deadline: Deadline,
    allowed: usize,
    asked: AtomicUsize,
}

impl Budget {
    pub(super) fn new(deadline: Deadline, diagnostics: usize) -> Self {
        Self { deadline, allowed: diagnostics, asked: AtomicUsize::new(0) }
    }

    /// Counts one more diagnostic, and says whether it may be kept.
    pub(super) fn admit(&self) -> bool {
        self.asked.fetch_add(1, Ordering::Relaxed) < self.allowed
    }

    pub(super) fn is_exceeded(&self) -> bool {
        self.asked.load(Ordering::Relaxed) > self.allowed
    }

    /// Reads the clock.
    pub(super) fn is_over(&self) -> bool {
        self.is_exceeded() || self.deadline.has_passed()
    }
}
