//! Why something that a document names could not be had.

use super::{Diagnostic, Effect, Location};

/// The diagnostic inside says what was wanted and which flag would help.
#[derive(Clone, Debug)]
pub(crate) enum Unavailable {
    /// It is simply not there: a missing file, a URN. The standards mostly allow that.
    Absent(Box<Diagnostic>),
    /// It may be there, but smlif may not or cannot read it. If the verdict depends on it, the
    /// model is undecided.
    Refused(Box<Diagnostic>),
    /// It was read, and is malformed or past a limit. Always an error, located in that file.
    Broken(Box<Diagnostic>),
}

impl Unavailable {
    pub(crate) fn into_cause(self) -> Box<Diagnostic> {
        let (Self::Absent(cause) | Self::Refused(cause) | Self::Broken(cause)) = self;
        cause
    }

    /// The diagnostic at the place that asked. `needed` says whether the verdict depends on it.
    pub(crate) fn report(self, asked_at: Location, needed: bool) -> Diagnostic {
        match self {
            Self::Refused(diagnostic) if needed => {
                diagnostic.at(asked_at).with_effect(Effect::Undecided)
            }
            Self::Absent(diagnostic) | Self::Refused(diagnostic) => {
                diagnostic.at(asked_at).with_effect(Effect::Warning)
            }
            Self::Broken(diagnostic) if diagnostic.location.is_none() => diagnostic.at(asked_at),
            Self::Broken(diagnostic) => *diagnostic,
        }
    }
}
