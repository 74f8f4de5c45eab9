//! A document: a whole file, or the content of an element of one.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::ops::Range;
use std::sync::Arc;

use super::declaration::XmlVersion;
use super::tree::{Doctype, NodeRecord, Tree};
use super::{Dtd, DtdValidity, Name, Node, NodeKind};
use crate::diagnostic::{Diagnostic, Source};
use crate::util::uri;

/// A view of a tree from one root. No axis leaves a document, though an embedded one sees the
/// namespaces in scope around it. Two `&Document`s are the same document if they have the same
/// address, so a clone is another document.
#[derive(Clone)]
pub(crate) struct Document {
    pub(super) tree: Arc<Tree>,
    /// The record that acts as the root node.
    pub(super) root: u32,
    /// Equal to `root` if that is the element around an embedded document. Otherwise no record has
    /// this index.
    pub(super) container: u32,
    root_element: u32,
    pub(super) end: u32,
    model_index: u32,
    /// Whether an embedded document sees the namespaces that are declared around it.
    pub(super) sees_outer_namespaces: bool,
    pub(super) alias: Option<Arc<str>>,
}

impl Document {
    const OUTSIDE_MODEL: u32 = u32::MAX;

    pub(super) fn new(tree: Tree) -> Self {
        // Only a built tree can lack a root element.
        let root_element = tree.records.iter().position(|it| it.kind() == NodeKind::Element);
        Self::within(Arc::new(tree), 0, root_element.unwrap_or(0) as u32)
    }

    fn within(tree: Arc<Tree>, root: u32, root_element: u32) -> Self {
        let (container, end) = match root {
            0 => (u32::MAX, tree.records.len() as u32),
            _ => (root, tree.records[root as usize].extent),
        };
        Self {
            tree,
            root,
            container,
            root_element,
            end,
            model_index: Self::OUTSIDE_MODEL,
            sees_outer_namespaces: true,
            alias: None,
        }
    }

    /// Returns the content of an element as a document of its own, without the white space around
    /// it. Returns `None` unless the element has exactly one child element.
    pub(crate) fn embedded_in(container: Node<'_>) -> Option<Self> {
        let mut elements = container.child_elements();
        let only = elements.next().filter(|_| elements.next().is_none())?;
        Some(Self::within(Arc::clone(&container.document().tree), container.index, only.index))
    }

    /// Returns the namespaces that are declared anywhere in the file, with repeats.
    pub(crate) fn namespaces_of_file(&self) -> impl Iterator<Item = super::Namespace> {
        self.tree.declarations.iter().map(|declaration| declaration.namespace)
    }

    pub(crate) fn is_embedded(&self) -> bool {
        self.root != 0
    }

    /// Makes an embedded document see only its own namespace declarations.
    pub(crate) fn hide_outer_namespaces(&mut self) {
        self.sees_outer_namespaces = false;
    }

    /// Gives a document that is outside any model an alias for its locations to carry.
    pub(crate) fn set_alias(&mut self, alias: Option<Arc<str>>) {
        self.set_model_index(Self::OUTSIDE_MODEL, alias);
    }

    /// Returns the alias that locations in the document carry.
    pub(crate) fn alias(&self) -> Option<&str> {
        self.alias.as_deref()
    }

    /// Makes this a document of a model. Locations in it then carry the alias.
    pub(crate) fn set_model_index(&mut self, model_index: u32, alias: Option<Arc<str>>) {
        self.model_index = model_index;
        self.alias = alias.map(|alias| match uri::hide_passwords(&alias) {
            Cow::Owned(hidden) => hidden.into(),
            Cow::Borrowed(_) => alias,
        });
    }

    /// Returns the document's index in its model, or `None` if it is no member of one.
    #[inline]
    pub(crate) fn model_index(&self) -> Option<u32> {
        (self.model_index != Self::OUTSIDE_MODEL).then_some(self.model_index)
    }

    #[inline]
    pub(crate) fn root(&self) -> Node<'_> {
        Node { document: self, index: self.root }
    }

    #[inline]
    pub(crate) fn root_element(&self) -> Node<'_> {
        Node { document: self, index: self.root_element }
    }

    /// Returns one more than the highest [`Node::number`], which is the length of an array with an
    /// entry for each node.
    #[inline]
    pub(crate) fn node_count(&self) -> usize {
        (self.end - self.root) as usize
    }

    /// Returns the node that has this [`Node::number`].
    #[inline]
    pub(crate) fn node(&self, number: u32) -> Node<'_> {
        Node { document: self, index: self.root + number }
    }

    /// Returns the nodes in a range of numbers, attributes included, in document order.
    #[inline]
    pub(crate) fn nodes(
        &self,
        numbers: Range<u32>,
    ) -> impl DoubleEndedIterator<Item = Node<'_>> + Clone {
        self.tree
            .records_in(self.root + numbers.start..self.root + numbers.end)
            .filter(|(_, record)| !record.belongs_to(self.container))
            .map(|(index, _)| Node { document: self, index })
    }

    /// Returns all nodes, attributes included, in document order.
    #[inline]
    pub(crate) fn all_nodes(&self) -> impl DoubleEndedIterator<Item = Node<'_>> + Clone {
        self.nodes(0..self.node_count() as u32)
    }

    #[inline]
    pub(crate) fn elements(&self) -> impl Iterator<Item = Node<'_>> + Clone {
        self.root().descendant_elements()
    }

    /// Returns the elements and attributes, in document order.
    #[inline]
    pub(crate) fn named_nodes(&self) -> impl Iterator<Item = Node<'_>> + Clone {
        let is_named = |&(index, it): &(u32, NodeRecord)| {
            it.is_element() && index != self.container
                || it.is(NodeKind::Attribute) && it.parent != self.container
        };
        self.tree
            .records_in(self.root..self.end)
            .filter(is_named)
            .map(|(index, _)| Node { document: self, index })
    }

    /// Returns the attributes of all elements whose names pass a test, in document order.
    #[inline]
    pub(crate) fn attributes_where(
        &self,
        is_wanted: impl Fn(Name) -> bool,
    ) -> impl Iterator<Item = Node<'_>> {
        self.tree
            .records_in(self.root..self.end)
            .filter(move |(_, it)| {
                it.is(NodeKind::Attribute) && is_wanted(it.name()) && it.parent != self.container
            })
            .map(|(index, _)| Node { document: self, index })
    }

    /// Whether it is worth searching the document for names in some namespaces. The declarations of
    /// a parsed file can rule them out.
    pub(crate) fn may_use(&self, is_wanted: impl Fn(super::Namespace) -> bool) -> bool {
        match (self.tree.built(), self.is_embedded()) {
            (Some(_), _) => true,
            (None, false) => self.namespaces_of_file().any(is_wanted),
            (None, true) => {
                self.tree.few_namespaces().is_none_or(|all| all.iter().copied().any(is_wanted))
            }
        }
    }

    pub(crate) fn source(&self) -> &Arc<Source> {
        &self.tree.source
    }

    /// Returns the attributes that the DTD declares to be IDs.
    pub(crate) fn id_attributes(&self) -> impl Iterator<Item = Node<'_>> {
        self.own_attributes(self.tree.doctype().map_or(&[], |it| &it.id_attributes))
    }

    /// Returns the attributes that the DTD declares to be `IDREF` or `IDREFS`, in document order.
    pub(crate) fn idref_attributes(&self) -> impl Iterator<Item = Node<'_>> {
        self.own_attributes(self.tree.doctype().map_or(&[], |it| &it.idref_attributes))
    }

    /// Returns those of the file's attributes at these indexes that are in this document.
    fn own_attributes<'d>(&'d self, all: &'d [u32]) -> impl Iterator<Item = Node<'d>> {
        all[all.partition_point(|&index| index < self.root)..]
            .iter()
            .take_while(|&&index| index < self.end)
            .map(|&index| Node { document: self, index })
            .filter(|attribute| {
                attribute.parent().is_some_and(|owner| owner.kind() == NodeKind::Element)
            })
    }

    /// Returns the ID attributes that need no schema, in document order: the DTD's, and every
    /// `xml:id`.
    pub(crate) fn written_ids(&self) -> Vec<Node<'_>> {
        let marked = self.attributes_where(|name| name == Name::XML_ID);
        let mut all = Vec::from_iter(marked.chain(self.id_attributes()));
        all.sort();
        all.dedup();
        all
    }

    /// Returns the system identifier of an unparsed entity that the DTD declares.
    pub(crate) fn unparsed_entity(&self, name: &str) -> Option<&str> {
        let entities = &self.tree.doctype()?.unparsed_entities;
        let index = entities.binary_search_by_key(&name, |(declared, _)| declared).ok()?;
        Some(&entities[index].1)
    }

    /// Returns the file's document type declaration, as written.
    pub(crate) fn doctype(&self) -> Option<&str> {
        let text = self.tree.doctype().map(|it| &self.source().text()[it.span.clone()]);
        text.filter(|text| !text.is_empty())
    }

    /// Returns what the file's own DTD says about it.
    pub(crate) fn dtd_validity(&self) -> &DtdValidity {
        let doctype = self.tree.doctype().filter(|_| !self.is_embedded());
        doctype.map_or(&DtdValidity::NotAsked, |it| &it.validity)
    }

    /// Whether the file says `version="1.1"`, so that it may not be well-formed as XML 1.0.
    pub(crate) fn is_xml_1_1(&self) -> bool {
        XmlVersion::of(self.source().text()) == XmlVersion::V1_1
    }

    /// Returns the documents that XInclude made this one from, starting with the including one.
    pub(crate) fn inclusion_sources(&self) -> &[Self] {
        self.tree.built().map_or(&[], |it| &it.documents)
    }

    /// Returns the document as it was before any inclusions were made.
    pub(crate) fn as_written(&self) -> &Self {
        self.inclusion_sources().first().unwrap_or(self)
    }

    /// Returns the declarations of the file's DTD. They are kept only if the file uses XInclude.
    pub(crate) fn dtd_for_inclusions(&self) -> Option<&Dtd> {
        self.tree.doctype()?.dtd.as_deref()
    }

    /// Returns the system and public identifiers of the file's external DTD subset.
    pub(crate) fn external_subset(&self) -> Option<(&str, Option<&str>)> {
        let (system, public) = self.tree.doctype()?.external_id.as_ref()?;
        Some((system, public.as_deref()))
    }

    /// Puts the document's alias into those of a diagnostic's locations that are in its file.
    pub(crate) fn with_alias(&self, mut diagnostic: Diagnostic) -> Diagnostic {
        let related = diagnostic.related.iter_mut().map(|it| &mut it.location);
        let own = diagnostic
            .location
            .iter_mut()
            .chain(related)
            .filter(|it| it.file() == self.source().name());
        own.for_each(|location| location.document.clone_from(&self.alias));
        diagnostic
    }

    /// Gives the result of inclusions the DOCTYPE of the including document, and the IDs and
    /// unparsed entities of all its files. Its validity is then that of the result.
    pub(super) fn inherit_from(&mut self, including: &Self) {
        let originals = self.inclusion_sources();
        let doctypes = Vec::from_iter(originals.iter().filter_map(|it| it.tree.doctype()));
        let own = including.tree.doctype().filter(|_| !including.is_embedded());
        if doctypes.is_empty() && own.is_none() {
            return;
        }
        let mut doctype = own.cloned().unwrap_or_default();
        let copies_of = |list: fn(&Doctype) -> &[u32]| {
            let is_listed = |original: Node<'_>| {
                original
                    .document
                    .tree
                    .doctype()
                    .is_some_and(|it| list(it).binary_search(&original.index).is_ok())
            };
            (0..self.end)
                .filter(|&index| self.tree.original(index).is_some_and(is_listed))
                .collect()
        };
        doctype.id_attributes = copies_of(|it| &it.id_attributes);
        doctype.idref_attributes = copies_of(|it| &it.idref_attributes);
        let mut entities =
            Vec::from_iter(doctypes.iter().flat_map(|it| it.unparsed_entities.iter().cloned()));
        entities.sort_by(|a, b| a.0.cmp(&b.0));
        entities.dedup_by(|a, b| a.0 == b.0);
        doctype.unparsed_entities = entities.into();
        let dtd = doctype.dtd.take();
        if let Some(tree) = Arc::get_mut(&mut self.tree) {
            *tree.doctype_mut() = Some(doctype.into());
        }
        if let Some(validity) = dtd.map(|dtd| dtd.validity_of(self)) {
            self.update_doctype(|it| it.validity = validity);
        }
    }

    /// Applies `change` to the DOCTYPE of a document that nothing shares yet.
    pub(super) fn update_doctype(&mut self, change: impl FnOnce(&mut Doctype)) {
        if let Some(doctype) = Arc::get_mut(&mut self.tree).and_then(|it| it.doctype_mut().as_mut())
        {
            change(doctype);
        }
    }

    /// Estimates the memory that entities, defaults, inclusions and compression have added to the
    /// file.
    pub(crate) fn expansion_bytes(&self) -> usize {
        /// Even dense markup, such as `<a/>b`, takes less memory than this for each byte.
        const MOST_PER_BYTE: usize = 8;
        /// Most XML shrinks less than this.
        const USUAL_GZIP_RATIO: usize = 50;
        let tree = &*self.tree;
        let decompressed = tree.compressed_bytes().map_or(0, |bytes| {
            tree.source.text().len().saturating_sub(bytes.saturating_mul(USUAL_GZIP_RATIO))
        });
        if tree.doctype().is_none() && tree.built().is_none() {
            return decompressed;
        }
        let unparsed = tree.doctype().into_iter().flat_map(|it| it.unparsed_entities.iter());
        let held = [
            tree.bytes(),
            tree.declarations.iter().map(|it| it.namespace.with_str(str::len)).sum(),
            unparsed.map(|(name, system)| name.len() + system.len()).sum(),
        ];
        let plain = tree.source.text().len().saturating_mul(MOST_PER_BYTE);
        held.iter().sum::<usize>().saturating_sub(plain) + decompressed
    }

    /// Returns the catalogs that the file names with `<?oasis-xml-catalog?>`, as written.
    pub(crate) fn catalog_instructions(&self) -> Vec<String> {
        self.tree.catalog_instructions()
    }

    /// Returns a number that grows with each tree that is built; `None` for a parsed document.
    pub(crate) fn serial(&self) -> Option<u64> {
        self.tree.built().map(|it| it.serial)
    }

    /// Returns about how much memory the tree takes, apart from its source text.
    pub(crate) fn bytes(&self) -> usize {
        self.tree.bytes()
    }

    /// Compares documents in an order that is the same in every run.
    pub(super) fn order(&self, other: &Self) -> Ordering {
        self.model_index
            .cmp(&other.model_index)
            .then_with(|| self.source().name().cmp(other.source().name()))
            .then_with(|| self.serial().cmp(&other.serial()))
            .then_with(|| std::ptr::from_ref(self).cmp(&std::ptr::from_ref(other)))
    }
}
