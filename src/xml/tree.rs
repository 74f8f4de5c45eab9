//! How a parsed file is stored: sixteen bytes a node, in document order, over the file's own text.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use smallvec::SmallVec;

use super::interner::{INTERNER, NameLease};
use super::{Document, Dtd, DtdValidity, Name, Namespace, Node, Symbol, pseudo_attribute};
use crate::diagnostic::Source;

/// XPath's kinds of node, except for namespace nodes, which are not stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum NodeKind {
    Root,
    Element,
    Attribute,
    /// Adjacent text, references and CDATA sections are one node, which is never empty.
    Text,
    Comment,
    ProcessingInstruction,
}

/// A node. An element is followed by its attributes, then by its descendants.
#[derive(Clone, Copy)]
pub(super) struct NodeRecord {
    /// Three bits of kind, four flags, and the name's number.
    pub(super) tag: u32,
    pub(super) parent: u32,
    /// Where the node is in the source: the `<` of an element, the value of any other node. For a
    /// node that an entity or a DTD supplied, the reference or the start tag that brought it.
    pub(super) offset: u32,
    /// For the root and elements, the index after the last descendant. For other nodes the
    /// length of the value, or, if `COOKED`, its index in `CookedValues::spans`.
    pub(super) extent: u32,
}

impl NodeRecord {
    const NAME_BITS: u32 = 25;
    /// How many names a record can tell apart.
    pub(super) const NAMES: u32 = 1 << Self::NAME_BITS;
    const KIND_SHIFT: u32 = 29;
    /// The element's own text has a CDATA section or a character reference.
    pub(super) const HAS_ESCAPES: u32 = 1 << 25;
    /// On a text node, the same bit says that it is known to be white space.
    pub(super) const BLANK: u32 = 1 << 25;
    /// The element's own content has a reference to an entity.
    pub(super) const HAS_ENTITIES: u32 = 1 << 26;
    /// The value differs from the source's text, and is in [`CookedValues`].
    pub(super) const COOKED: u32 = 1 << 27;
    /// On an element, the same bit says that it has entries in `Tree::declarations`.
    pub(super) const DECLARES: u32 = 1 << 27;
    /// The node is not written at its offset: an entity or a DTD default supplied it.
    pub(super) const SUPPLIED: u32 = 1 << 28;

    #[inline]
    pub(super) fn new(
        kind: NodeKind,
        name: Name,
        flags: u32,
        parent: u32,
        offset: u32,
        extent: u32,
    ) -> Self {
        Self { tag: (kind as u32) << Self::KIND_SHIFT | flags | name.0, parent, offset, extent }
    }

    #[inline]
    pub(super) fn kind(self) -> NodeKind {
        match self.tag >> Self::KIND_SHIFT {
            0 => NodeKind::Root,
            1 => NodeKind::Element,
            2 => NodeKind::Attribute,
            3 => NodeKind::Text,
            4 => NodeKind::Comment,
            _ => NodeKind::ProcessingInstruction,
        }
    }

    #[inline]
    pub(super) fn is(self, kind: NodeKind) -> bool {
        self.tag >> Self::KIND_SHIFT == kind as u32
    }

    #[inline]
    pub(super) fn is_element(self) -> bool {
        self.is(NodeKind::Element)
    }

    #[inline]
    pub(super) fn is_named(self, kind: NodeKind, name: Name) -> bool {
        const KIND_AND_NAME: u32 = u32::MAX << NodeRecord::KIND_SHIFT | (NodeRecord::NAMES - 1);
        self.tag & KIND_AND_NAME == (kind as u32) << Self::KIND_SHIFT | name.0
            && name.0 < Self::NAMES
    }

    /// Returns the index after the node's attributes and descendants. `index` is its own.
    #[inline]
    pub(super) fn end(self, index: u32) -> u32 {
        if self.is_element() || self.is(NodeKind::Root) { self.extent } else { index + 1 }
    }

    /// Whether this is an attribute or white space of the element around an embedded document.
    #[inline]
    pub(super) fn belongs_to(self, container: u32) -> bool {
        self.parent == container && (self.is(NodeKind::Attribute) || self.is(NodeKind::Text))
    }

    #[inline]
    pub(super) fn name(self) -> Name {
        Name(self.tag & (Self::NAMES - 1))
    }

    /// Sets the name of a record that was made with [`Name::NONE`].
    #[inline]
    pub(super) fn set_name(&mut self, name: Name) {
        self.tag |= name.0;
    }

    pub(super) fn set_flag(&mut self, flag: u32) {
        self.tag |= flag;
    }

    /// Clears a flag, and returns whether it was set.
    pub(super) fn take_flag(&mut self, flag: u32) -> bool {
        let was_set = self.has(flag);
        self.tag &= !flag;
        was_set
    }

    #[inline]
    pub(super) fn has(self, flag: u32) -> bool {
        self.tag & flag != 0
    }
}

/// An `xmlns` attribute.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct NamespaceDeclaration {
    pub(super) element: u32,
    pub(super) prefix: Symbol,
    pub(super) namespace: Namespace,
}

/// One parsed file. The documents that an SML-IF file embeds share its tree.
pub(super) struct Tree {
    pub(super) source: Arc<Source>,
    /// The nodes in document order. The first is the root.
    pub(super) records: Vec<NodeRecord>,
    /// The declarations in order of element, and then in the order written.
    pub(super) declarations: SmallVec<[NamespaceDeclaration; 2]>,
    few_namespaces: OnceLock<Option<Box<[Namespace]>>>,
    extras: Option<Box<Extras>>,
}

/// The parts that most files lack. They are boxed, so that they take no room there.
#[derive(Default)]
struct Extras {
    cooked: CookedValues,
    doctype: Option<Box<Doctype>>,
    built: Option<Box<BuiltNodes>>,
    /// The size of the file, if it was compressed.
    compressed_bytes: Option<usize>,
    /// Keeps the names that are not permanent.
    leases: Vec<Arc<NameLease>>,
}

/// What a tree without source text keeps in its place.
#[derive(Default)]
pub(super) struct BuiltNodes {
    /// Orders the trees by the time when they were begun.
    pub(super) serial: u64,
    /// One entry for each of the first records. Any later records were parsed.
    pub(super) nodes: Vec<BuiltNode>,
    /// The documents of the originals.
    pub(super) documents: Vec<Document>,
}

#[derive(Clone, Copy)]
pub(super) struct BuiltNode {
    pub(super) prefix: Symbol,
    pub(super) original: Option<Original>,
    /// Whether this is an attribute that XInclude added.
    pub(super) is_fixup: bool,
}

impl BuiltNode {
    pub(super) fn new(prefix: Symbol, original: Option<Original>) -> Self {
        Self { prefix, original, is_fixup: false }
    }
}

/// The parsed node whose location a built node has.
#[derive(Clone, Copy)]
pub(super) struct Original {
    /// An index in [`BuiltNodes::documents`].
    pub(super) document: u32,
    pub(super) index: u32,
    /// Whether the built node has the original's value too.
    pub(super) is_copy: bool,
}

/// The values that differ from their source text, because of references, line ends or white space.
#[derive(Default)]
pub(super) struct CookedValues {
    pub(super) text: String,
    pub(super) spans: Vec<Range<u32>>,
}

impl CookedValues {
    /// Stores a value, and returns the index of its span.
    pub(super) fn store(&mut self, value: &str) -> u32 {
        let start = self.text.len() as u32;
        self.text.push_str(value);
        self.spans.push(start..self.text.len() as u32);
        self.spans.len() as u32 - 1
    }
}

/// What is kept of a document type declaration.
#[derive(Clone, Default)]
pub(super) struct Doctype {
    /// The range of the declaration in the source.
    pub(super) span: Range<usize>,
    /// Attributes that the DTD declares to be IDs, in order.
    pub(super) id_attributes: Vec<u32>,
    /// Attributes that the DTD declares to be `IDREF` or `IDREFS`, in order.
    pub(super) idref_attributes: Vec<u32>,
    /// The unparsed entities that the DTD declares, in order of name, with their system identifiers.
    pub(super) unparsed_entities: Arc<[(String, String)]>,
    /// The system and public identifiers of the external subset.
    pub(super) external_id: Option<(String, Option<String>)>,
    pub(super) validity: DtdValidity,
    /// The declarations, if the document may have to be validated again after XInclude.
    pub(super) dtd: Option<Arc<Dtd>>,
}

impl Tree {
    pub(super) fn new(source: Arc<Source>) -> Self {
        Self {
            source,
            records: Vec::new(),
            declarations: SmallVec::new(),
            few_namespaces: OnceLock::new(),
            extras: None,
        }
    }

    #[inline]
    pub(super) fn cooked(&self) -> &CookedValues {
        static NONE: CookedValues = CookedValues { text: String::new(), spans: Vec::new() };
        self.extras.as_deref().map_or(&NONE, |it| &it.cooked)
    }

    #[inline]
    pub(super) fn cooked_mut(&mut self) -> &mut CookedValues {
        &mut self.extras.get_or_insert_default().cooked
    }

    pub(super) fn doctype(&self) -> Option<&Doctype> {
        self.extras.as_ref()?.doctype.as_deref()
    }

    pub(super) fn doctype_mut(&mut self) -> &mut Option<Box<Doctype>> {
        &mut self.extras.get_or_insert_default().doctype
    }

    pub(super) fn compressed_bytes(&self) -> Option<usize> {
        self.extras.as_ref()?.compressed_bytes
    }

    pub(super) fn set_compressed_bytes(&mut self, bytes: usize) {
        self.extras.get_or_insert_default().compressed_bytes = Some(bytes);
    }

    #[inline]
    pub(super) fn built(&self) -> Option<&BuiltNodes> {
        self.extras.as_ref()?.built.as_deref()
    }

    pub(super) fn built_mut(&mut self) -> &mut BuiltNodes {
        self.extras.get_or_insert_default().built.get_or_insert_default()
    }

    /// Returns the parsed node whose location a built node has.
    pub(super) fn original(&self, index: u32) -> Option<Node<'_>> {
        let built = self.built()?;
        let original = built.nodes.get(index as usize)?.original?;
        Some(Node {
            document: built.documents.get(original.document as usize)?,
            index: original.index,
        })
    }

    fn leases(&self) -> &[Arc<NameLease>] {
        self.extras.as_deref().map_or(&[], |it| &it.leases)
    }

    pub(super) fn keep_names(&mut self, lease: &Arc<NameLease>) {
        if !self.leases().iter().rev().any(|own| Arc::ptr_eq(own, lease)) {
            self.extras.get_or_insert_default().leases.push(Arc::clone(lease));
        }
    }

    /// Keeps the names of another tree, whose nodes are copied into this one.
    pub(super) fn share_names_of(&mut self, other: &Self) {
        other.leases().iter().for_each(|lease| self.keep_names(lease));
    }

    /// Returns the text of one of the tree's symbols, without making it permanent.
    #[inline]
    pub(super) fn text_of(&self, symbol: Symbol) -> &str {
        INTERNER.text_if_permanent(symbol).unwrap_or_else(|| self.leased_text(symbol))
    }

    #[cold]
    #[inline(never)]
    fn leased_text(&self, symbol: Symbol) -> &str {
        let leased = self.leases().iter().find_map(|lease| lease.text(symbol));
        leased.unwrap_or_else(|| symbol.as_str())
    }

    /// Returns about how much memory the tree takes, apart from its source text.
    pub(super) fn bytes(&self) -> usize {
        size_of_val(&self.records[..])
            + size_of_val(&self.cooked().spans[..])
            + size_of_val(&self.declarations[..])
            + self.cooked().text.len()
            + self.built().map_or(0, |it| size_of_val(&it.nodes[..]))
    }

    pub(super) fn shrink_to_fit(&mut self) {
        self.records.shrink_to_fit();
        self.extras.iter_mut().for_each(|it| it.cooked.text.shrink_to_fit());
    }

    /// Returns the records in a range, each with its index.
    #[inline]
    pub(super) fn records_in(
        &self,
        indexes: Range<u32>,
    ) -> impl DoubleEndedIterator<Item = (u32, NodeRecord)> + Clone {
        let start = indexes.start;
        let records = &self.records[start.min(indexes.end) as usize..indexes.end as usize];
        records.iter().enumerate().map(move |(at, &record)| (start + at as u32, record))
    }

    #[inline]
    pub(super) fn value(&self, record: NodeRecord) -> &str {
        if record.has(NodeRecord::COOKED) {
            let cooked = self.cooked();
            let span = &cooked.spans[record.extent as usize];
            &cooked.text[span.start as usize..span.end as usize]
        } else {
            let start = record.offset as usize;
            &self.source.text()[start..start + record.extent as usize]
        }
    }

    /// Returns the catalogs that instructions name. Only those count that come before the DOCTYPE
    /// and before any instruction that holds a URI (XML Catalogs, 5.1).
    pub(super) fn catalog_instructions(&self) -> Vec<String> {
        if let Some(including) = self.built().and_then(|it| it.documents.first()) {
            return including.catalog_instructions();
        }
        let doctype = self.doctype().map_or(usize::MAX, |it| it.span.start);
        let target = |record: &NodeRecord| self.text_of(record.name().local_symbol());
        let prolog = self.records.iter().take_while(|record| {
            record.kind() != NodeKind::Element
                && (record.offset as usize) < doctype
                && !matches!(target(record), "xml-stylesheet" | "xml-model")
        });
        prolog
            .filter(|record| target(record) == "oasis-xml-catalog")
            .filter_map(|&record| pseudo_attribute(self.value(record), "catalog"))
            .collect()
    }

    /// Returns the namespaces that the file declares, each once, unless they are many. Each
    /// document of a package asks, so the answer is kept.
    pub(super) fn few_namespaces(&self) -> Option<&[Namespace]> {
        const FEW: usize = 64;
        let find = || {
            let mut found = Vec::new();
            for declaration in &self.declarations {
                if !found.contains(&declaration.namespace) {
                    found.push(Some(declaration.namespace).filter(|_| found.len() < FEW)?);
                }
            }
            Some(found.into())
        };
        self.few_namespaces.get_or_init(find).as_deref()
    }

    pub(super) fn declarations_of(&self, element: u32) -> &[NamespaceDeclaration] {
        if !self.records[element as usize].has(NodeRecord::DECLARES) {
            return &[];
        }
        let rest =
            &self.declarations[self.declarations.partition_point(|it| it.element < element)..];
        &rest[..rest.partition_point(|it| it.element == element)]
    }
}
