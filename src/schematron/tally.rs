//! What a rule set has done on the documents of one model.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// The counters that all checks of one model by one rule set share. They are kept apart from the
/// rule set, so that it can be reused without end.
#[derive(Default)]
pub(crate) struct RuleTally {
    finding_bytes: AtomicUsize,
}

impl RuleTally {
    /// Counts the memory of a finding, and returns the total before it.
    pub(super) fn add_finding_bytes(&self, bytes: usize) -> usize {
        self.finding_bytes.fetch_add(bytes, Relaxed)
    }
}
