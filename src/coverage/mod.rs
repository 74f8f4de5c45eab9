//! Counts the nodes on which each rule, key and constraint was tried, and those on which it failed.

mod constraints;
mod rules;

use crate::diagnostic::Location;

pub(crate) use constraints::{ConstraintInput, of_constraints};
pub(crate) use rules::of_rules;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum CheckKind {
    Pattern,
    Rule,
    Assert,
    Report,
    /// An identity constraint of XML Schema or SML.
    Key,
    /// `sml:acyclic`, or a target constraint.
    Constraint,
}

impl CheckKind {
    pub(crate) fn as_str(self) -> &'static str {
        match self {
            Self::Pattern => "pattern",
            Self::Rule => "rule",
            Self::Assert => "assert",
            Self::Report => "report",
            Self::Key => "key",
            Self::Constraint => "constraint",
        }
    }
}

/// The coverage of one check.
pub(crate) struct CheckCoverage {
    pub(crate) kind: CheckKind,
    /// The check's `id`, or a key's name.
    pub(crate) id: Option<String>,
    /// What the check says: a title, a context, a test, a selector or an attribute.
    pub(crate) text: String,
    pub(crate) location: Location,
    pub(crate) tried: u64,
    pub(crate) failed: u64,
}

pub(crate) struct ModelCoverage {
    /// The file or folder that the model came from.
    pub(crate) source: String,
    /// Each pattern is followed by its rules, and each rule by its assertions. The keys and
    /// constraints come last.
    pub(crate) checks: Vec<CheckCoverage>,
}
