//! What a model's schema documents define, and which of them are rivals.
//!
//! A *root* is a schema document that a schema can start from. Two documents are *rivals* if they
//! define the same name, as two versions or two copies of a schema do.

use foldhash::{HashMap, HashSet};
use rayon::prelude::*;
use smallvec::SmallVec;

use super::{Kind, LinkKind, MemberId, Model};
use crate::xml::{Document, Name, Namespace};
use crate::xsd::{self, SymbolSpace};

/// A schema document in a namespace. One with no target namespace takes its includer's.
pub(super) type PlacedDocument = (Namespace, MemberId);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct DefinedName {
    space: SymbolSpace,
    name: Name,
    /// A redefinition does not conflict with the definition that it replaces.
    is_replacement: bool,
}

#[derive(Default)]
pub(crate) struct SchemaIndex {
    roots_by_namespace: HashMap<Namespace, Vec<MemberId>>,
    /// The roots that include each document, or are that document.
    roots_over: HashMap<PlacedDocument, SmallVec<[MemberId; 1]>>,
    names_in: HashMap<PlacedDocument, Vec<DefinedName>>,
    documents_defining: HashMap<DefinedName, SmallVec<[MemberId; 1]>>,
}

impl SchemaIndex {
    /// Indexes some roots, with all that they include.
    pub(crate) fn of(model: &Model, roots: impl IntoIterator<Item = MemberId>) -> Self {
        let mut roots = Vec::from_iter(roots);
        roots.sort_unstable();
        roots.dedup();
        let (mut index, mut placed) = (Self::default(), Vec::new());
        for root in roots {
            let Some(namespace) = model[root].target_namespace() else { continue };
            index.roots_by_namespace.entry(namespace).or_default().push(root);
            for document in model.included_by(root) {
                index.roots_over.entry((namespace, document)).or_default().push(root);
                placed.push((namespace, document));
            }
        }
        let mut seen = HashSet::default();
        placed.retain(|&it| seen.insert(it));
        let names = placed.par_iter().filter_map(|&it| Some((it, defined_names(model, it)?)));
        let names: Vec<_> = names.collect();
        index.documents_defining.reserve(names.iter().map(|(_, names)| names.len()).sum());
        for (placed @ (_, id), names) in names {
            names.iter().for_each(|&it| index.documents_defining.entry(it).or_default().push(id));
            index.names_in.insert(placed, names);
        }
        index
    }

    pub(crate) fn roots_of(&self, namespace: Namespace) -> &[MemberId] {
        self.roots_by_namespace.get(&namespace).map_or(&[], Vec::as_slice)
    }

    pub(crate) fn documents_defining(&self, space: SymbolSpace, name: Name) -> &[MemberId] {
        let key = DefinedName { space, name, is_replacement: false };
        self.documents_defining.get(&key).map_or(&[], |it| it)
    }

    /// Returns the roots that define a name, themselves or through an include.
    pub(crate) fn roots_defining(&self, space: SymbolSpace, name: Name) -> Vec<MemberId> {
        let documents = self.documents_defining(space, name).iter();
        let mut roots = Vec::from_iter(
            documents.flat_map(|&it| &self.roots_over[&(name.namespace(), it)]).copied(),
        );
        roots.sort_unstable();
        roots.dedup();
        roots
    }

    pub(crate) fn declares(&self, element: Name) -> bool {
        !self.documents_defining(SymbolSpace::Element, element).is_empty()
    }

    /// Returns the names of all global elements, in no particular order.
    pub(crate) fn elements(&self) -> impl Iterator<Item = Name> {
        self.documents_defining
            .keys()
            .filter(|it| it.space == SymbolSpace::Element)
            .map(|it| it.name)
    }

    /// Whether these roots bring rivals together. Rivals that one root includes do not count, since
    /// no choice among the roots would keep them apart.
    pub(crate) fn conflict(&self, model: &Model, roots: &[MemberId]) -> bool {
        let mut earlier: HashSet<PlacedDocument> = HashSet::default();
        roots.iter().any(|&root| {
            let Some(namespace) = model[root].target_namespace() else { return false };
            let is_rival =
                !earlier.is_empty() && self.is_rival(model, root, |it| earlier.contains(&it));
            earlier.extend(model.included_by(root).into_iter().map(|it| (namespace, it)));
            is_rival
        })
    }

    /// Whether a root, or what it includes, is a rival of a document that `is_taken`.
    pub(super) fn is_rival(
        &self,
        model: &Model,
        root: MemberId,
        is_taken: impl Fn(PlacedDocument) -> bool,
    ) -> bool {
        let Some(namespace) = model[root].target_namespace() else { return false };
        let own = model.included_by(root);
        let new = own.iter().filter(|&&it| !is_taken((namespace, it)));
        let names = new.filter_map(|&it| self.names_in.get(&(namespace, it))).flatten();
        let mut others = names.flat_map(|name| &self.documents_defining[name]);
        others.any(|&other| is_taken((namespace, other)) && own.binary_search(&other).is_err())
    }
}

fn defined_names(model: &Model, (namespace, id): PlacedDocument) -> Option<Vec<DefinedName>> {
    let definitions =
        xsd::top_level_definitions(model[id].document()?, model.envelope.settings.xsd_version);
    Some(Vec::from_iter(definitions.into_iter().map(|it| DefinedName {
        space: it.space,
        name: Name::new(namespace, it.local_name),
        is_replacement: it.is_replacement,
    })))
}

impl Model {
    /// Returns a schema document and all that it includes or redefines, in order.
    pub(crate) fn included_by(&self, root: MemberId) -> Vec<MemberId> {
        let mut all = Vec::from_iter(self.reached_from(&[root], |kind| kind == LinkKind::Include));
        all.sort_unstable();
        all
    }

    /// Returns those of some sorted schema documents that no other includes or redefines. Of a
    /// cycle that nothing outside includes, it returns one.
    pub(crate) fn schema_roots(&self, documents: &[MemberId]) -> Vec<MemberId> {
        let is_include = |kind| kind == LinkKind::Include;
        let mut candidates = Vec::from_iter(self.reached_from(documents, is_include));
        candidates.sort_unstable_by_key(|id| (documents.binary_search(id).is_err(), *id));
        let mut roots = self.sources_among(&self.in_root_order(candidates), is_include);
        roots.sort_unstable();
        roots
    }

    /// Sorts documents with no target namespace last, since in a cycle they take another's.
    pub(crate) fn in_root_order(&self, mut documents: Vec<MemberId>) -> Vec<MemberId> {
        documents.sort_by_cached_key(|&id| self[id].target_namespace() == Some(Namespace::NONE));
        documents
    }

    /// Returns the members that are schema documents and could be parsed as such.
    pub(crate) fn readable_schemas(&self) -> Vec<MemberId> {
        let is_readable = |&id: &MemberId| self[id].document().is_some_and(xsd::is_schema_document);
        self.of_kind(Kind::Schema).filter(is_readable).collect()
    }

    /// Whether two definitions have the same content, and so does all that their links lead to.
    pub(crate) fn are_copies(&self, one: MemberId, other: MemberId) -> bool {
        let (mut waiting, mut seen) = (vec![(one, other)], HashSet::default());
        while let Some((one, other)) = waiting.pop() {
            if one == other || !seen.insert((one, other)) {
                continue;
            }
            if !self[one]
                .document()
                .zip(self[other].document())
                .is_some_and(|(a, b)| have_same_nodes(a, b))
            {
                return false;
            }
            for (a, b) in self.links_from(one).iter().zip(self.links_from(other)) {
                match (&a.target, &b.target) {
                    (Ok(a), Ok(b)) => waiting.push((*a, *b)),
                    (Err(_), Err(_)) => {}
                    _ => return false,
                }
            }
        }
        true
    }
}

/// Compares the trees, because the text of an embedded document is that of its whole package.
fn have_same_nodes(one: &Document, other: &Document) -> bool {
    fn nodes(document: &Document) -> impl Iterator<Item = (Name, u32, &str)> {
        let root = document.root_element();
        let all = document.nodes(root.number()..root.end_number());
        all.map(|it| (it.name(), it.end_number() - it.number(), it.value()))
    }
    fn prefixes(document: &Document) -> impl Iterator<Item = (crate::xml::Symbol, Namespace)> {
        document.elements().flat_map(|it| it.namespace_declarations())
    }
    nodes(one).eq(nodes(other)) && prefixes(one).eq(prefixes(other))
}
