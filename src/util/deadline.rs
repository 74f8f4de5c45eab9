//! The time limit of a run.

use std::time::{Duration, Instant};

/// The moment after which work is given up, if the user set one.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Deadline(Option<Instant>);

impl Deadline {
    pub(crate) fn after(timeout: Option<Duration>) -> Self {
        Self(timeout.and_then(|timeout| Instant::now().checked_add(timeout)))
    }

    /// Returns the time that is left, or `most` if that is less.
    pub(crate) fn time_left(self, most: Duration) -> Duration {
        self.0.map_or(most, |moment| moment.saturating_duration_since(Instant::now()).min(most))
    }

    /// Reads the clock, so hot loops ask only now and then. Work that stops reports
    /// [`Diagnostic::timeout`](crate::Diagnostic::timeout).
    pub(crate) fn has_passed(self) -> bool {
        self.0.is_some_and(|moment| Instant::now() >= moment)
    }
}
