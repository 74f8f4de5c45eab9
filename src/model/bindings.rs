//! Which schemas and rules apply to which documents (SML-IF 5.4). Prefixes and patterns are matched
//! when a model is read, so bindings hold plain, sorted sets of members.

use std::sync::Arc;

use super::{Kind, LinkKind, MemberId, Model};
use crate::diagnostic::{Location, UncheckedReason};
use crate::xml::Namespace;

#[derive(Default)]
pub(crate) struct Bindings {
    /// The schema for instances in no binding. `None` means the one that all schema documents make.
    pub(crate) default_schema: Option<SchemaSet>,
    pub(crate) schemas: Vec<SchemaBinding>,
    pub(crate) no_schema: Vec<MemberId>,
    /// Whether instances in `no_schema` are there for want of a hint, and not by anyone's choice.
    pub(crate) lacks_hints: bool,
    pub(crate) rules: Vec<RuleBinding>,
    /// The instances for which a schema or rules could not be found or chosen, sorted. A
    /// diagnostic says why.
    pub(crate) undecided: Vec<(MemberId, UncheckedReason)>,
}

/// The schema documents that a schema starts from. An import of one of these namespaces gets these
/// documents and no others.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct SchemaSet {
    pub(crate) namespaces: Vec<(Namespace, Vec<MemberId>)>,
}

pub(crate) struct SchemaBinding {
    pub(crate) schema: SchemaSet,
    pub(crate) documents: Arc<[MemberId]>,
    pub(crate) reason: BindingReason,
}

#[derive(Clone)]
pub(crate) enum BindingReason {
    /// A package or a manifest has the binding at this location.
    Stated(Location),
    Inferred(Inference),
}

/// How smlif chose a schema for an instance of a folder.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Inference {
    AllSchemas,
    AllSchemasAndHints,
    Named,
    Hints,
    LocalCopy,
    DeclaresRoot,
    Nearest,
    /// No schema declares the root, and this is the one that it was most likely meant for.
    NearMiss,
    Unreadable,
    BuiltIn,
    /// No schema covers the instance's vocabulary, so it is bound to an empty one.
    Foreign,
}

impl BindingReason {
    pub(crate) fn describe(&self) -> String {
        let inference = match self {
            Self::Stated(at) => {
                return format!("the schema binding at {}:{}", at.file(), at.line());
            }
            Self::Inferred(inference) => inference,
        };
        let text = match inference {
            Inference::AllSchemas => {
                "the model's schema documents compose, and it needs these of them"
            }
            Inference::AllSchemasAndHints => {
                "the model's schema documents compose, and its hints add a namespace"
            }
            Inference::Named => "this schema was named, and declares its root",
            Inference::Hints => "the document's own hints",
            Inference::LocalCopy => {
                "its hint cannot be followed, and this is the model's copy of that schema"
            }
            Inference::DeclaresRoot => "this schema declares its root",
            Inference::Nearest => "several schemas declare its root, and this one is the nearest",
            Inference::NearMiss => "no schema declares its root, and this one comes closest",
            Inference::Unreadable => {
                "this schema cannot be read, and may be the one that declares its root"
            }
            Inference::BuiltIn => "the `xsi:` attributes of its root need no schema document",
            Inference::Foreign => "no schema covers its vocabulary",
        };
        text.to_owned()
    }
}

pub(crate) struct RuleBinding {
    pub(crate) rules: Arc<[MemberId]>,
    /// `None` means every document, definitions included.
    pub(crate) documents: Option<Arc<[MemberId]>>,
}

impl Bindings {
    pub(crate) fn why_undecided(&self, id: MemberId) -> Option<UncheckedReason> {
        let index = self.undecided.binary_search_by_key(&id, |&(id, _)| id).ok()?;
        Some(self.undecided[index].1)
    }
}

impl SchemaSet {
    pub(crate) fn add(&mut self, namespace: Namespace, document: MemberId) {
        match self.namespaces.iter_mut().find(|(bound, _)| *bound == namespace) {
            Some((_, documents)) => {
                if let Err(at) = documents.binary_search(&document) {
                    documents.insert(at, document);
                }
            }
            None => self.namespaces.push((namespace, vec![document])),
        }
    }

    pub(crate) fn add_all(&mut self, other: &Self) {
        for (namespace, documents) in &other.namespaces {
            documents.iter().for_each(|&id| self.add(*namespace, id));
        }
    }

    pub(crate) fn of(&self, namespace: Namespace) -> Option<&[MemberId]> {
        self.namespaces
            .iter()
            .find(|(bound, _)| *bound == namespace)
            .map(|(_, documents)| &documents[..])
    }

    pub(crate) fn documents(&self) -> impl Iterator<Item = MemberId> {
        self.namespaces.iter().flat_map(|(_, documents)| documents).copied()
    }
}

impl Model {
    /// Binds each document to its namespace. Where references go by location, the documents that
    /// they import are bound too, since a package ignores an import's location.
    pub(crate) fn schema_set(&self, documents: &[MemberId]) -> SchemaSet {
        let mut set = SchemaSet::default();
        let add = |set: &mut SchemaSet, id: MemberId| {
            set.add(self[id].target_namespace().unwrap_or(Namespace::NONE), id)
        };
        documents.iter().for_each(|&id| add(&mut set, id));
        let mut seen: foldhash::HashSet<MemberId> = documents.iter().copied().collect();
        let mut waiting = if self.envelope.by_alias_only { Vec::new() } else { documents.to_vec() };
        while let Some(from) = waiting.pop() {
            for link in self.links_from(from) {
                let Some(target) =
                    link.target.as_ref().ok().copied().filter(|&id| self[id].kind == Kind::Schema)
                else {
                    continue;
                };
                match link.kind {
                    LinkKind::Import(_) => add(&mut set, target),
                    LinkKind::Include => {}
                    _ => continue,
                }
                waiting.extend(seen.insert(target).then_some(target));
            }
        }
        set
    }

    /// Returns each bound rule document with the documents that it applies to.
    pub(crate) fn documents_by_rules(&self) -> Vec<(MemberId, Vec<MemberId>)> {
        let mut sets: std::collections::BTreeMap<MemberId, Vec<Option<&Arc<[MemberId]>>>> =
            Default::default();
        for binding in &self.bindings.rules {
            binding
                .rules
                .iter()
                .for_each(|&rules| sets.entry(rules).or_default().push(binding.documents.as_ref()));
        }
        let union = |sets: Vec<Option<&Arc<[MemberId]>>>| {
            let Some(mut sets) = sets.into_iter().collect::<Option<Vec<_>>>() else {
                return self.ids().filter(|&id| self[id].is_present()).collect();
            };
            // Bindings with one prefix share their set.
            sets.sort_unstable_by_key(|set| set.as_ptr());
            sets.dedup_by_key(|set| set.as_ptr());
            let mut all: Vec<MemberId> =
                sets.into_iter().flat_map(|set| set.iter().copied()).collect();
            all.sort_unstable();
            all.dedup();
            all
        };
        sets.into_iter().map(|(rules, sets)| (rules, union(sets))).collect()
    }
}
