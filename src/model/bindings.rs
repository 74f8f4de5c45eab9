//! Which schemas and rules apply to which documents (SML-IF 5.4). Prefixes and globs are matched
//! when a model is read, so these are plain sets of members, each in order.

use std::sync::Arc;

use super::{Kind, LinkKind, MemberId, Model};
use crate::diagnostic::Location;
use crate::xml::Namespace;

#[derive(Default)]
pub(crate) struct Bindings {
    /// `None` is the schema that all the schema documents make.
    pub(crate) default_schema: Option<SchemaSet>,
    pub(crate) schemas: Vec<SchemaBinding>,
    pub(crate) no_schema: Vec<MemberId>,
    /// Those have no schema for want of a hint, not because anyone said so.
    pub(crate) lacks_hints: bool,
    pub(crate) rules: Vec<RuleBinding>,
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
    /// `None` if it comes from the documents' hints.
    pub(crate) stated_at: Option<Location>,
    /// A hint could not be followed, so the schema would only give false errors.
    pub(crate) is_incomplete: bool,
}

pub(crate) struct RuleBinding {
    pub(crate) rules: Arc<[MemberId]>,
    /// `None` is every document, definitions included.
    pub(crate) documents: Option<Arc<[MemberId]>>,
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
    /// Binds each document's namespace to it. Where references go by location, so are the
    /// namespaces that they import, since a package ignores an import's location.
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

    /// For each rule document that is bound to any, its documents.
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

    /// The rule documents that no other includes.
    pub(crate) fn rule_sets(&self) -> Vec<MemberId> {
        let candidates: Vec<MemberId> =
            self.of_kind(Kind::Rules).chain(self.of_kind(Kind::RulePart)).collect();
        let mut sources = self.sources_among(&candidates, |kind| kind == LinkKind::RuleInclude);
        sources.retain(|&id| self[id].kind == Kind::Rules);
        // One that only a stray part includes is still a rule set.
        let reached = self.reached_from(&sources, |kind| kind == LinkKind::RuleInclude);
        sources.extend(self.of_kind(Kind::Rules).filter(|id| !reached.contains(id)));
        sources.sort_unstable();
        sources
    }
}
