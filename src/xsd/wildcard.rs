//! Wildcards and the algebra of their namespace constraints (Part 1, 3.10).

use super::wording::either;
use crate::diagnostic::text::quote;
use crate::xml::Namespace;

/// Weakest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum ProcessContents {
    Skip,
    Lax,
    Strict,
}

#[derive(Clone, Debug)]
pub(super) struct Wildcard {
    pub(super) namespaces: Namespaces,
    pub(super) process: ProcessContents,
}

#[derive(Clone, Debug)]
pub(super) enum Namespaces {
    Any,
    /// Neither this namespace nor no namespace.
    Not(Namespace),
    OneOf(Vec<Namespace>),
}

impl Namespaces {
    pub(super) fn allows(&self, namespace: Namespace) -> bool {
        match self {
            Self::Any => true,
            Self::Not(excluded) => namespace != *excluded && namespace != Namespace::NONE,
            Self::OneOf(set) => set.contains(&namespace),
        }
    }

    pub(super) fn is_subset_of(&self, other: &Self) -> bool {
        match (self, other) {
            (_, Self::Any) => true,
            (Self::OneOf(set), _) => set.iter().all(|&namespace| other.allows(namespace)),
            (Self::Not(own), Self::Not(theirs)) => own == theirs || *theirs == Namespace::NONE,
            _ => false,
        }
    }

    pub(super) fn overlaps(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::OneOf(set), rest) | (rest, Self::OneOf(set)) => {
                set.iter().any(|&namespace| rest.allows(namespace))
            }
            _ => true,
        }
    }

    /// `None` if it is not expressible.
    pub(super) fn union(&self, other: &Self) -> Option<Self> {
        Some(match (self, other) {
            (Self::Any, _) | (_, Self::Any) => Self::Any,
            (Self::OneOf(set), Self::OneOf(more)) => {
                let new = more.iter().filter(|namespace| !set.contains(namespace));
                Self::OneOf(set.iter().chain(new).copied().collect())
            }
            (Self::Not(own), Self::Not(theirs)) => {
                Self::Not(if own == theirs { *own } else { Namespace::NONE })
            }
            (Self::Not(excluded), Self::OneOf(set)) | (Self::OneOf(set), Self::Not(excluded)) => {
                match (set.contains(excluded), set.contains(&Namespace::NONE)) {
                    (true, true) => Self::Any,
                    (true, false) => Self::Not(Namespace::NONE),
                    (false, true) => return None,
                    (false, false) => Self::Not(*excluded),
                }
            }
        })
    }

    /// `None` if it is not expressible.
    pub(super) fn intersection(&self, other: &Self) -> Option<Self> {
        Some(match (self, other) {
            (Self::Any, rest) | (rest, Self::Any) => rest.clone(),
            (Self::OneOf(set), rest) | (rest, Self::OneOf(set)) => {
                Self::OneOf(set.iter().copied().filter(|&it| rest.allows(it)).collect())
            }
            (Self::Not(Namespace::NONE), rest) | (rest, Self::Not(Namespace::NONE)) => rest.clone(),
            (Self::Not(own), Self::Not(theirs)) if own == theirs => self.clone(),
            _ => return None,
        })
    }

    /// Follows "an element in".
    pub(super) fn describe(&self) -> String {
        match self {
            Self::Any => "any namespace or none".to_owned(),
            Self::Not(Namespace::NONE) => "any namespace".to_owned(),
            Self::Not(excluded) => format!("a namespace other than {}", quote(excluded.as_str())),
            Self::OneOf(set) if set.is_empty() => "an empty list of namespaces".to_owned(),
            Self::OneOf(set) => either(set.iter().map(|&it| super::wording::namespace(it))),
        }
    }
}
