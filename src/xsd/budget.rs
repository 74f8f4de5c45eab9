//! A limit on work that several threads share.

use std::sync::atomic::{AtomicUsize, Ordering};

use crate::util::Deadline;

/// Counts units of work, such as diagnostics or steps, against a limit and a deadline. Whether the
/// limit is exceeded does not depend on the threads, but what they have found by then does.
pub(crate) struct WorkBudget {
    deadline: Deadline,
    allowed: usize,
    spent: AtomicUsize,
}

impl WorkBudget {
    pub(crate) fn new(deadline: Deadline, allowed: usize) -> Self {
        Self { deadline, allowed, spent: AtomicUsize::new(0) }
    }

    pub(crate) fn deadline(&self) -> &Deadline {
        &self.deadline
    }

    /// Counts some units, and returns whether they are within the limit.
    pub(crate) fn spend(&self, units: usize) -> bool {
        self.spent.fetch_add(units, Ordering::Relaxed).saturating_add(units) <= self.allowed
    }

    /// Takes back units whose work is discarded.
    pub(super) fn refund(&self, units: usize) {
        self.spent.fetch_sub(units, Ordering::Relaxed);
    }

    pub(crate) fn is_exceeded(&self) -> bool {
        self.spent.load(Ordering::Relaxed) > self.allowed
    }

    /// Whether the limit is exceeded or the deadline has passed. This reads the clock.
    pub(crate) fn is_over(&self) -> bool {
        self.is_exceeded() || self.deadline.has_passed()
    }
}
