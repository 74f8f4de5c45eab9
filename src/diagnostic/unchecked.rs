//! The instances that did not get every check, and why.

/// An instance that was not checked, or not fully.
#[derive(Clone, Debug)]
pub struct UncheckedInstance {
    pub(crate) file: String,
    pub(crate) document: Option<String>,
    pub(crate) reason: UncheckedReason,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum UncheckedReason {
    Unreadable,
    DeadHint,
    UnusableDtd,
    RivalSchemas,
    RivalRules,
    Foreign,
    BrokenSchema,
    BrokenRules,
    Unfinished,
    NothingApplies,
    SetAside,
}

impl UncheckedInstance {
    /// The file that holds the instance.
    pub fn file(&self) -> &str {
        &self.file
    }

    /// The instance's alias, if its file is a package.
    pub fn document(&self) -> Option<&str> {
        self.document.as_deref()
    }

    /// Why it was not checked.
    pub fn reason(&self) -> &'static str {
        self.reason.as_str()
    }
}

impl UncheckedReason {
    pub(crate) fn as_str(self) -> &'static str {
        match self {
            Self::Unreadable => "the file is malformed or could not be read",
            Self::UnusableDtd => "its DTD could not be used",
            Self::DeadHint => "a hint cannot be followed",
            Self::RivalSchemas => "several schemas fit equally well",
            Self::RivalRules => "several rule files fit equally well",
            Self::Foreign => "no schema covers the vocabulary",
            Self::BrokenSchema => "the schema has errors or could not be read",
            Self::BrokenRules => "the rules have errors or could not be run",
            Self::Unfinished => "a check could not be finished",
            Self::NothingApplies => "no schema and no rules apply",
            Self::SetAside => "bound to no schema, and no rules apply",
        }
    }
}
