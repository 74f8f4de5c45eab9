//! Wildcards and the algebra of their namespace constraints (Part 1, 3.10).

use foldhash::HashSet;

use super::wording::{self, each, either};
use crate::diagnostic::text::quote;
use crate::xml::{Name, Namespace};

/// The values of `processContents`, from the weakest to the strongest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum ProcessContents {
    Skip,
    Lax,
    Strict,
}

#[derive(Clone, Debug)]
pub(super) struct Wildcard {
    pub(super) namespaces: NamespaceConstraint,
    pub(super) process: ProcessContents,
    /// The names that `notQName` lists.
    pub(super) excluded: HashSet<Name>,
    /// Whether `notQName` has `##defined`, which excludes the globally declared names.
    pub(super) excludes_defined: bool,
    /// Whether `notQName` has `##definedSibling`, which excludes the names in the content model.
    pub(super) excludes_siblings: bool,
}

/// [`Namespace::NONE`] is an ordinary member of these sets.
#[derive(Clone, Debug)]
pub(super) enum NamespaceConstraint {
    /// Every namespace but these. `##any` excludes none.
    Not(Vec<Namespace>),
    OneOf(Vec<Namespace>),
}

impl Wildcard {
    pub(super) fn new(namespaces: NamespaceConstraint, process: ProcessContents) -> Self {
        let excluded = HashSet::default();
        Self { namespaces, process, excluded, excludes_defined: false, excludes_siblings: false }
    }

    /// Checks Wildcard allows Expanded Name, which leaves `##defined` and `##definedSibling` to
    /// the caller.
    #[inline]
    pub(super) fn allows(&self, name: Name) -> bool {
        self.namespaces.allows(name.namespace()) && !self.excluded.contains(&name)
    }

    pub(super) fn is_subset_of(&self, other: &Self) -> bool {
        self.namespaces.is_subset_of(&other.namespaces)
            && other.excluded.iter().all(|&name| !self.allows(name))
            && self.excludes_defined >= other.excludes_defined
            && self.excludes_siblings >= other.excludes_siblings
    }

    /// Returns the union, with this wildcard's `processContents`.
    pub(super) fn union(&self, other: &Self) -> Self {
        let listed = self.excluded.iter().chain(&other.excluded).copied();
        Self {
            namespaces: self.namespaces.union(&other.namespaces),
            process: self.process,
            excluded: listed.filter(|&name| !self.allows(name) && !other.allows(name)).collect(),
            excludes_defined: self.excludes_defined && other.excludes_defined,
            excludes_siblings: self.excludes_siblings && other.excludes_siblings,
        }
    }

    /// Returns the intersection, with this wildcard's `processContents`.
    pub(super) fn intersection(&self, other: &Self) -> Self {
        Self {
            namespaces: self.namespaces.intersection(&other.namespaces),
            process: self.process,
            excluded: self.excluded.iter().chain(&other.excluded).copied().collect(),
            excludes_defined: self.excludes_defined || other.excludes_defined,
            excludes_siblings: self.excludes_siblings || other.excludes_siblings,
        }
    }

    /// Returns the words that follow "an element in" or "an attribute in".
    pub(super) fn describe(&self) -> String {
        let mut listed: Vec<_> = self.excluded.iter().map(|name| quote(name.local())).collect();
        listed.sort_unstable();
        listed.extend(self.excludes_defined.then(|| "globally declared names".to_owned()));
        listed.extend(self.excludes_siblings.then(|| "the names of its siblings".to_owned()));
        match self.namespaces.describe() {
            namespaces if listed.is_empty() => namespaces,
            namespaces => format!("{namespaces} (except {})", each(listed)),
        }
    }
}

impl NamespaceConstraint {
    pub(super) const ANY: Self = Self::Not(Vec::new());

    /// Returns the constraint of `##other` in a schema with this target namespace.
    pub(super) fn other_than(target: Namespace) -> Self {
        Self::Not(merged(&[target], &[Namespace::NONE]))
    }

    #[inline]
    pub(super) fn allows(&self, namespace: Namespace) -> bool {
        match self {
            Self::Not(excluded) => !excluded.contains(&namespace),
            Self::OneOf(set) => set.contains(&namespace),
        }
    }

    /// Returns the namespaces that it names, whether to allow or to exclude them.
    pub(super) fn listed(&self) -> &[Namespace] {
        let (Self::Not(set) | Self::OneOf(set)) = self;
        set
    }

    pub(super) fn is_subset_of(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::OneOf(set), _) => set.iter().all(|&namespace| other.allows(namespace)),
            (Self::Not(own), Self::Not(theirs)) => theirs.iter().all(|it| own.contains(it)),
            (Self::Not(_), Self::OneOf(_)) => false,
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

    fn union(&self, other: &Self) -> Self {
        match (self, other) {
            (Self::OneOf(set), Self::OneOf(more)) => Self::OneOf(merged(set, more)),
            (Self::Not(excluded), rest) | (rest, Self::Not(excluded)) => {
                Self::Not(excluded.iter().copied().filter(|&it| !rest.allows(it)).collect())
            }
        }
    }

    fn intersection(&self, other: &Self) -> Self {
        match (self, other) {
            (Self::Not(excluded), Self::Not(more)) => Self::Not(merged(excluded, more)),
            (Self::OneOf(set), rest) | (rest, Self::OneOf(set)) => {
                Self::OneOf(set.iter().copied().filter(|&it| rest.allows(it)).collect())
            }
        }
    }

    /// XML Schema 1.0 can exclude at most one namespace, and only together with no namespace.
    pub(super) fn is_expressible_in_1_0(&self) -> bool {
        match self {
            Self::Not(excluded) => {
                excluded.is_empty() || excluded.len() <= 2 && excluded.contains(&Namespace::NONE)
            }
            Self::OneOf(_) => true,
        }
    }

    fn describe(&self) -> String {
        let named = self.listed().iter().filter(|&&it| it != Namespace::NONE);
        let named = each(named.map(|it| quote(it.as_str())));
        match (self, self.allows(Namespace::NONE)) {
            (Self::Not(_), true) if named.is_empty() => "any namespace or none".to_owned(),
            (Self::Not(_), false) if named.is_empty() => "any namespace".to_owned(),
            (Self::Not(_), true) => format!("no namespace or one other than {named}"),
            (Self::Not(_), false) => format!("a namespace other than {named}"),
            (Self::OneOf(set), _) if set.is_empty() => "an empty list of namespaces".to_owned(),
            (Self::OneOf(set), _) => either(set.iter().map(|&it| wording::namespace(it))),
        }
    }
}

fn merged(set: &[Namespace], more: &[Namespace]) -> Vec<Namespace> {
    set.iter().chain(more.iter().filter(|it| !set.contains(it))).copied().collect()
}
