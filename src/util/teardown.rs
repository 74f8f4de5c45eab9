//! What becomes of large values once a result is known.

/// Freeing a compiled rule set or a large model piece by piece can take a tenth of a run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Teardown {
    #[default]
    Free,
    /// The process is about to end, and the system then takes all its memory back at once.
    LeaveToSystem,
}

impl Teardown {
    pub(crate) fn discard<T>(self, value: T) {
        if self == Self::LeaveToSystem {
            std::mem::forget(value);
        }
    }
}
