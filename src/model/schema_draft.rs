//! Puts one schema together from a model that may hold several versions of its documents.

use foldhash::HashMap;

use super::schema_index::PlacedDocument;
use super::{Kind, LinkKind, MemberId, Model, SchemaIndex, SchemaSet};
use crate::xml::{self, Name, Namespace, Node};
use crate::xsd::SymbolSpace;

/// The documents that have been chosen for a schema so far.
#[derive(Clone)]
pub(crate) struct SchemaDraft<'m> {
    model: &'m Model,
    index: &'m SchemaIndex,
    set: SchemaSet,
    /// Every chosen or included document, with the number of the call to `add` that brought it.
    documents: HashMap<PlacedDocument, usize>,
    calls: usize,
    /// Rivals that an import without a usable location could mean equally well.
    pub(crate) tie: Option<Vec<MemberId>>,
}

/// An import whose location leads nowhere.
struct OpenImport<'m> {
    from: MemberId,
    namespace: Namespace,
    location: &'m str,
}

impl<'m> SchemaDraft<'m> {
    pub(crate) fn new(model: &'m Model, index: &'m SchemaIndex) -> Self {
        Self {
            model,
            index,
            set: SchemaSet::default(),
            documents: HashMap::default(),
            calls: 0,
            tie: None,
        }
    }

    pub(crate) fn finish(mut self) -> SchemaSet {
        self.set.namespaces.sort_by_key(|(namespace, _)| namespace.as_str());
        self.set
    }

    pub(crate) fn has_namespace(&self, namespace: Namespace) -> bool {
        self.set.of(namespace).is_some()
    }

    pub(crate) fn defines(&self, space: SymbolSpace, name: Name) -> bool {
        let mut documents = self.index.documents_defining(space, name).iter();
        documents.any(|&it| self.documents.contains_key(&(name.namespace(), it)))
    }

    pub(crate) fn has_rival_of(&self, root: MemberId) -> bool {
        self.index.is_rival(self.model, root, |it| self.documents.contains_key(&it))
    }

    /// Adds documents with all that they include and import. A document is left out if an earlier
    /// call brought a rival of it. Rivals that come in one call stay, and are the schema's error.
    pub(crate) fn add(&mut self, roots: &[MemberId]) {
        self.calls += 1;
        let mut waiting = Vec::from_iter(roots.iter().rev().map(|&root| (Namespace::NONE, root)));
        let (mut open_imports, mut added) = (Vec::new(), Vec::new());
        loop {
            // Documents that a location names come first, since they leave nothing to choose.
            if let Some((asked, id)) = waiting.pop() {
                let namespace = self.model[id].target_namespace().unwrap_or(asked);
                if self.wants((namespace, id)) {
                    self.set.add(namespace, id);
                    self.take_in((namespace, id), &mut waiting, &mut open_imports, &mut added);
                }
            } else if let Some(import) = open_imports.pop() {
                waiting.extend(self.serve(&import).into_iter().map(|id| (import.namespace, id)));
            } else if let Some(document) = added.pop() {
                waiting.extend(self.needed_sibling(document).map(|id| (document.0, id)));
                added.extend(waiting.last().map(|_| document));
            } else {
                return;
            }
        }
    }

    fn wants(&self, placed @ (namespace, id): PlacedDocument) -> bool {
        let Some(chosen) = self.set.of(namespace) else { return true };
        let is_earlier = |it| self.documents.get(&it).is_some_and(|&call| call < self.calls);
        let is_settled = self.documents.contains_key(&placed)
            || chosen.iter().any(|&it| self.model.are_copies(it, id))
            || self.calls > 1 && self.index.is_rival(self.model, id, is_earlier);
        !is_settled
    }

    /// Records a document with those that it includes, and queues their imports.
    fn take_in(
        &mut self,
        (namespace, root): PlacedDocument,
        waiting: &mut Vec<PlacedDocument>,
        open_imports: &mut Vec<OpenImport<'m>>,
        added: &mut Vec<PlacedDocument>,
    ) {
        let model = self.model;
        for from in model.included_by(root) {
            if self.documents.contains_key(&(namespace, from)) {
                continue;
            }
            self.documents.insert((namespace, from), self.calls);
            added.push((namespace, from));
            for link in model.links_from(from) {
                let LinkKind::Import(namespace) = link.kind else { continue };
                match link.target {
                    Ok(target) if model[target].kind == Kind::Schema => {
                        waiting.insert(0, (namespace, target))
                    }
                    _ => {
                        open_imports.push(OpenImport { from, namespace, location: &link.reference })
                    }
                }
            }
        }
    }

    /// Returns the model's own documents for an import: all that have its namespace, or among
    /// rivals the one that is most like the location and then nearest to the importer.
    fn serve(&mut self, import: &OpenImport<'_>) -> Vec<MemberId> {
        let (model, roots) = (self.model, self.index.roots_of(import.namespace));
        if self.has_namespace(import.namespace) {
            return Vec::new();
        }
        if !self.index.conflict(model, roots) {
            return roots.to_vec();
        }
        let mut best = model.nearest(import.from, &model.most_like(import.location, roots));
        if self.index.conflict(model, &best) {
            if !best.iter().all(|&it| model.are_copies(it, best[0])) {
                self.tie.get_or_insert_with(|| best.clone());
            }
            best.truncate(1);
        }
        best
    }

    /// Returns a root that defines a name which the document uses without including it. Schemas of
    /// one folder often rely on being composed together.
    fn needed_sibling(&self, (namespace, id): PlacedDocument) -> Option<MemberId> {
        let document =
            self.model[id].document().filter(|_| self.index.roots_of(namespace).len() > 1)?;
        let attributes = document.root().descendants().flat_map(Node::attributes);
        let mut missing = attributes
            .flat_map(|it| referenced_names(it, namespace))
            .filter(|&(space, name)| !self.defines(space, name));
        missing.find_map(|(space, name)| {
            let mut roots = self.index.roots_defining(space, name);
            roots.retain(|&root| self.wants((namespace, root)) && !self.has_rival_of(root));
            self.model.nearest(id, &roots).first().copied()
        })
    }
}

/// Returns the names in `namespace` that an attribute of a schema document refers to.
fn referenced_names(attribute: Node<'_>, namespace: Namespace) -> Vec<(SymbolSpace, Name)> {
    let Some(owner) = attribute.parent().filter(|it| it.name().namespace() == Namespace::XSD)
    else {
        return Vec::new();
    };
    let space = match (owner.local_name(), attribute.local_name()) {
        (_, "type" | "base" | "itemType" | "memberTypes") => SymbolSpace::Type,
        ("element", "ref" | "substitutionGroup") => SymbolSpace::Element,
        ("attribute", "ref") => SymbolSpace::Attribute,
        ("group", "ref") => SymbolSpace::Group,
        ("attributeGroup", "ref") => SymbolSpace::AttributeGroup,
        _ => return Vec::new(),
    };
    let names = attribute.value().split_ascii_whitespace().filter_map(xml::split_qname);
    let own = names.filter(|(prefix, _)| owner.lookup_prefix(prefix) == Some(namespace));
    own.map(|(_, local)| (space, Name::new(namespace, local))).collect()
}
