//! The names that documents use, and the names that schemas declare.

use foldhash::{HashMap, HashSet};
use rayon::prelude::*;

use crate::xml::{Document, Name, Namespace, Node, NodeKind, trim};
use crate::xsd::Schema;

/// The name of an element or of an attribute.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct NodeName {
    pub(super) name: Name,
    pub(super) is_attribute: bool,
}

impl NodeName {
    fn of(node: Node<'_>) -> Option<Self> {
        let is_attribute = node.kind() == NodeKind::Attribute;
        (is_attribute || node.is_element()).then(|| Self { name: node.name(), is_attribute })
    }
}

#[derive(Default)]
pub(super) struct UsedNames<'d> {
    /// The first node that has each name.
    first: HashMap<NodeName, Node<'d>>,
    element_namespaces: HashSet<Namespace>,
}

impl<'d> UsedNames<'d> {
    pub(super) fn of(documents: &[&'d Document]) -> Self {
        let collect = |documents: &[&'d Document]| {
            let mut first = HashMap::default();
            // Most names repeat, and this small cache saves hashing them.
            let mut recent = [None; 256];
            for node in documents.iter().flat_map(|it| it.all_nodes()) {
                let Some(name) = NodeName::of(node) else { continue };
                let slot = &mut recent[name.name.number() as usize % 256];
                if slot.replace(name) != Some(name) {
                    first.entry(name).or_insert(node);
                }
            }
            first
        };
        let first =
            documents.par_chunks(1024).map(collect).reduce(HashMap::default, |mut all, later| {
                later.into_iter().for_each(|(name, node)| _ = all.entry(name).or_insert(node));
                all
            });
        let elements = first.keys().filter(|it| !it.is_attribute);
        Self { element_namespaces: elements.map(|it| it.name.namespace()).collect(), first }
    }

    pub(super) fn first(&self, name: NodeName) -> Option<Node<'d>> {
        self.first.get(&name).copied()
    }

    pub(super) fn names(&self) -> impl Iterator<Item = NodeName> + Clone {
        self.first.keys().copied()
    }

    pub(super) fn element_namespaces(&self) -> impl Iterator<Item = Namespace> {
        self.element_namespaces.iter().copied()
    }

    pub(super) fn has_elements_in(&self, namespace: Namespace) -> bool {
        self.element_namespaces.contains(&namespace)
    }
}

#[derive(Default)]
pub(super) struct DeclaredNames {
    elements: HashSet<Name>,
    element_namespaces: HashSet<Namespace>,
    attributes: HashSet<String>,
}

impl DeclaredNames {
    pub(super) fn of(schemas: &[&Schema<'_>]) -> Self {
        let elements: HashSet<Name> =
            schemas.iter().flat_map(|it| it.elements()).map(|(_, it)| it.name).collect();
        let declaration = Name::new(Namespace::XSD, "attribute");
        let attributes = schemas
            .iter()
            .flat_map(|it| it.documents())
            .flat_map(|it| it.root().descendants().filter(|node| node.name() == declaration))
            .filter_map(|it| Some(trim(it.plain_attribute("name")?.value()).to_owned()))
            .collect();
        let element_namespaces = elements.iter().map(|it| it.namespace()).collect();
        Self { elements, element_namespaces, attributes }
    }

    /// Returns whether a schema declares the name, or `None` if no schema covers its namespace.
    /// Attributes are known by their local names only.
    pub(super) fn declares(&self, NodeName { name, is_attribute }: NodeName) -> Option<bool> {
        if is_attribute {
            let is_known = !self.elements.is_empty() && name.namespace() == Namespace::NONE;
            return is_known.then(|| self.attributes.contains(name.local()));
        }
        self.element_namespaces.contains(&name.namespace()).then(|| self.elements.contains(&name))
    }
}
