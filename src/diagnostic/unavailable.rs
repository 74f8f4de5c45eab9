//! Why a resource that a document names could not be read.

use super::{Diagnostic, Effect, Location};

/// The diagnostic inside says what was wanted and which flag would help.
#[derive(Clone, Debug)]
pub(crate) enum Unavailable {
    /// The resource does not exist, as with a missing file or a URN. The standards mostly allow
    /// that.
    Absent(Box<Diagnostic>),
    /// The resource may exist, but smlif may not or cannot read it. If the verdict depends on it,
    /// the model is undecided.
    Refused(Box<Diagnostic>),
    /// The resource is malformed or past a limit. That is always an error, located in its own file.
    Broken(Box<Diagnostic>),
}

impl Unavailable {
    pub(crate) fn into_cause(self) -> Box<Diagnostic> {
        let (Self::Absent(cause) | Self::Refused(cause) | Self::Broken(cause)) = self;
        cause
    }

    /// Returns the diagnostic, located at the reference. `needed` says whether the verdict depends
    /// on it.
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
