//! Makes trees that have no source text: the results of XSLT instructions, and documents with
//! their XInclude elements replaced.
//!
//! A copied node remembers its original, so that diagnostics still point into a file.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use foldhash::HashMap;

use super::tree::{BuiltNode, NamespaceDeclaration, NodeRecord, Original, Tree};
use super::{Document, Name, Namespace, Node, NodeKind, Symbol};
use crate::diagnostic::Source;
use crate::util::limits;

/// Why a node could not be added. The tree should be abandoned afterwards.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BuildError {
    /// The tree is past its size limit, or a limit on depth, attributes or namespaces.
    TooLarge,
    /// An attribute or namespace follows its element's content (XSLT's XTDE0410).
    AttributeAfterContent,
    /// An attribute or namespace has no element (XTDE0420).
    AttributeOutsideElement,
    /// One element binds a prefix to two namespaces (XTDE0430 and XTDE0440).
    PrefixConflict,
    /// A builder for one parentless node was given a second, or none.
    NotOneNode,
}

impl fmt::Display for BuildError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::TooLarge => "the tree is past the limit on size or depth",
            Self::AttributeAfterContent => {
                "an attribute or namespace follows its element's content"
            }
            Self::AttributeOutsideElement => "an attribute or namespace is outside any element",
            Self::PrefixConflict => "one element binds a prefix to two namespaces",
            Self::NotOneNode => "exactly one node was expected",
        })
    }
}

pub(crate) type BuildResult<T = ()> = Result<T, BuildError>;

/// Builds a tree in document order. Prefixes are declared where they are needed, adjacent text is
/// merged, and empty text is dropped.
pub(crate) struct TreeBuilder {
    tree: Tree,
    max_bytes: usize,
    /// The open nodes, each with the length that `scope` had when it began.
    open: Vec<(u32, usize)>,
    /// The namespace declarations of the open elements, outermost first.
    scope: Vec<(Symbol, Namespace)>,
    /// The index of each original's document in the tree, by its nodes' address and its root.
    documents: HashMap<(usize, u32), u32>,
    /// The original of the nodes that are being added.
    original: Option<Original>,
}

impl TreeBuilder {
    /// Starts a document node, which may hold any number of elements and text nodes.
    pub(crate) fn document(name: &str, max_bytes: usize) -> Self {
        Self::document_in(Source::new(name.into(), String::new(), None), max_bytes)
    }

    /// Starts a tree whose top is the one node that is added, without a parent.
    pub(crate) fn parentless(name: &str, max_bytes: usize) -> Self {
        Self::empty(Source::new(name.into(), String::new(), None), max_bytes)
    }

    pub(super) fn document_in(source: Arc<Source>, max_bytes: usize) -> Self {
        let mut builder = Self::empty(source, max_bytes);
        builder.tree.records.push(NodeRecord::new(NodeKind::Root, Name::NONE, 0, 0, 0, 0));
        builder.tree.built_mut().nodes.push(BuiltNode::new(Symbol::EMPTY, None));
        builder.open.push((0, 0));
        builder
    }

    fn empty(source: Arc<Source>, max_bytes: usize) -> Self {
        static SERIAL: AtomicU64 = AtomicU64::new(1);
        let mut tree = Tree::new(source);
        tree.built_mut().serial = SERIAL.fetch_add(1, Ordering::Relaxed);
        Self {
            tree,
            max_bytes: max_bytes.min(limits::FILE_BYTES as usize),
            open: Vec::new(),
            scope: Vec::new(),
            documents: HashMap::default(),
            original: None,
        }
    }

    /// Returns the memory that the tree takes so far, as `max_bytes` counts it.
    pub(crate) fn bytes(&self) -> usize {
        self.tree.bytes()
    }

    /// Gives the nodes that are added from now on the location of `node`, or none.
    pub(crate) fn locate_at(&mut self, node: Option<Node<'_>>) {
        self.original = node.and_then(|node| self.original_of(node, false));
    }

    /// Opens an element. `prefix` is [`Symbol::EMPTY`] for the default namespace.
    pub(crate) fn start_element(&mut self, name: Name, prefix: Symbol) -> BuildResult {
        if self.open.len() > limits::DEPTH {
            return Err(BuildError::TooLarge);
        }
        let prefix = match name.namespace() {
            Namespace::NONE => Symbol::EMPTY,
            Namespace::XML => Symbol::XML,
            _ => prefix,
        };
        let index = self.push(NodeKind::Element, name, prefix, None)?;
        self.open.push((index, self.scope.len()));
        self.namespace(prefix, name.namespace())
    }

    /// Closes the innermost open element.
    pub(crate) fn end_element(&mut self) {
        let records = &mut self.tree.records;
        let is_element = |open: &mut (u32, usize)| records[open.0 as usize].is_element();
        if let Some((index, scope)) = self.open.pop_if(is_element) {
            records[index as usize].extent = records.len() as u32;
            self.scope.truncate(scope);
        }
    }

    /// Binds a prefix on the element that was just opened.
    pub(crate) fn namespace(&mut self, prefix: Symbol, namespace: Namespace) -> BuildResult {
        let element = self.start_tag()?;
        if self.namespace_of(prefix) == namespace {
            return Ok(());
        }
        if self.is_taken(element, prefix) {
            return Err(BuildError::PrefixConflict);
        }
        if self.scope.len() == limits::NAMESPACES_IN_SCOPE {
            return Err(BuildError::TooLarge);
        }
        self.scope.push((prefix, namespace));
        self.tree.declarations.push(NamespaceDeclaration { element, prefix, namespace });
        self.tree.records[element as usize].set_flag(NodeRecord::DECLARES);
        Ok(())
    }

    /// Adds an attribute, or replaces the one of that name. Another prefix is chosen if `prefix`
    /// cannot stand for the name's namespace.
    pub(crate) fn attribute(&mut self, name: Name, prefix: Symbol, value: &str) -> BuildResult {
        self.add_attribute(name, prefix, value).map(drop)
    }

    /// Adds the `xml:base` or `xml:lang` of XInclude's fix-up, which validators pass over.
    pub(super) fn fixup_attribute(&mut self, name: Name, value: &str) -> BuildResult {
        let count = self.tree.records.len();
        let index = self.add_attribute(name, Symbol::XML, value)? as usize;
        self.tree.built_mut().nodes[index].is_fixup = index == count;
        Ok(())
    }

    fn add_attribute(&mut self, name: Name, prefix: Symbol, value: &str) -> BuildResult<u32> {
        if self.tree.records.is_empty() {
            return self.push(NodeKind::Attribute, name, prefix, Some(value));
        }
        let element = self.start_tag()?;
        let prefix = self.attribute_prefix(element, name.namespace(), prefix)?;
        let mut attributes = element as usize + 1..self.tree.records.len();
        if attributes.len() >= limits::ATTRIBUTES {
            return Err(BuildError::TooLarge);
        }
        let Some(index) = attributes.find(|&index| self.tree.records[index].name() == name) else {
            return self.push(NodeKind::Attribute, name, prefix, Some(value));
        };
        self.tree.records[index].extent = self.store(value)?;
        self.tree.built_mut().nodes[index] = BuiltNode::new(prefix, self.original);
        Ok(index as u32)
    }

    /// Adds text. A parentless text node may be empty.
    pub(crate) fn text(&mut self, text: &str) -> BuildResult {
        let parent = self.open.last().map_or(0, |&(index, _)| index);
        match self.tree.records.last() {
            Some(last) if last.kind() == NodeKind::Text && last.parent == parent => {
                self.make_room(text.len())?;
                let cooked = self.tree.cooked_mut();
                cooked.text.push_str(text);
                let end = cooked.text.len() as u32;
                cooked.spans.last_mut().into_iter().for_each(|span| span.end = end);
                Ok(())
            }
            Some(_) if text.is_empty() => Ok(()),
            _ => self.push(NodeKind::Text, Name::NONE, Symbol::EMPTY, Some(text)).map(drop),
        }
    }

    pub(crate) fn comment(&mut self, text: &str) -> BuildResult {
        self.push(NodeKind::Comment, Name::NONE, Symbol::EMPTY, Some(text)).map(drop)
    }

    /// Adds a processing instruction, whose target is a name in no namespace.
    pub(crate) fn processing_instruction(&mut self, target: Name, data: &str) -> BuildResult {
        self.push(NodeKind::ProcessingInstruction, target, Symbol::EMPTY, Some(data)).map(drop)
    }

    /// Opens a copy of an element, without its attributes and children. With `namespaces`, it has
    /// every namespace that the original has in scope.
    pub(crate) fn start_copy(&mut self, element: Node<'_>, namespaces: bool) -> BuildResult {
        self.copying(element, |builder| builder.start_element(element.name(), element.prefix()))?;
        let in_scope = if namespaces { element.namespaces_in_scope() } else { Vec::new() };
        in_scope.into_iter().try_for_each(|(prefix, namespace)| self.namespace(prefix, namespace))
    }

    /// Adds a deep copy of a node, or of the children of a document node.
    pub(crate) fn copy(&mut self, top: Node<'_>, namespaces: bool) -> BuildResult {
        let mut ends: Vec<u32> = Vec::new();
        for node in top.document().nodes(top.number()..top.end_number()) {
            while ends.pop_if(|end| *end <= node.number()).is_some() {
                self.end_element();
            }
            if !node.is_element() {
                self.copy_leaf(node)?;
                continue;
            }
            self.start_copy(node, namespaces && ends.is_empty())?;
            for (prefix, namespace) in node.namespace_declarations().filter(|_| namespaces) {
                self.namespace(prefix, namespace)?;
            }
            ends.push(node.end_number());
        }
        ends.iter().for_each(|_| self.end_element());
        Ok(())
    }

    fn copy_leaf(&mut self, node: Node<'_>) -> BuildResult {
        let (name, value) = (node.name(), node.value());
        self.copying(node, |builder| match node.kind() {
            NodeKind::Attribute if node.is_xinclude_fixup() && !builder.open.is_empty() => {
                builder.fixup_attribute(name, value)
            }
            NodeKind::Attribute => builder.attribute(name, node.prefix(), value),
            NodeKind::Text => builder.text(value),
            NodeKind::Comment => builder.comment(value),
            NodeKind::ProcessingInstruction => builder.processing_instruction(name, value),
            NodeKind::Root | NodeKind::Element => Ok(()),
        })
    }

    /// Closes whatever is open. The result's [`Document::root`] is the document node, or else the
    /// parentless node.
    pub(crate) fn finish(self) -> BuildResult<Document> {
        if self.tree.records.is_empty() {
            return Err(BuildError::NotOneNode);
        }
        Ok(Document::new(self.into_tree()))
    }

    pub(super) fn into_tree(mut self) -> Tree {
        let end = self.tree.records.len() as u32;
        self.open.iter().for_each(|&(index, _)| self.tree.records[index as usize].extent = end);
        self.tree
    }

    fn copying(
        &mut self,
        node: Node<'_>,
        add: impl FnOnce(&mut Self) -> BuildResult,
    ) -> BuildResult {
        self.tree.share_names_of(&node.document.tree);
        let original = self.original_of(node, true);
        let before = std::mem::replace(&mut self.original, original);
        let result = add(self);
        self.original = before;
        result
    }

    /// A copy of a copy refers to the first original, so that look-ups take one step.
    fn original_of(&mut self, node: Node<'_>, is_copy: bool) -> Option<Original> {
        let (node, is_copy) = match node.built() {
            Some(built) => (node.original()?, is_copy && built.original?.is_copy),
            None => (node, is_copy),
        };
        let key = (Arc::as_ptr(&node.document.tree).addr(), node.document.root);
        let document = *self.documents.entry(key).or_insert_with(|| {
            let documents = &mut self.tree.built_mut().documents;
            documents.push(node.document.clone());
            documents.len() as u32 - 1
        });
        Some(Original { document, index: node.index, is_copy })
    }

    /// Returns the open element, if it has no content yet.
    fn start_tag(&self) -> BuildResult<u32> {
        let records = &self.tree.records;
        let open = self.open.last().map(|&(index, _)| index);
        let element = open.filter(|&index| records[index as usize].is_element());
        let element = element.ok_or(BuildError::AttributeOutsideElement)?;
        let last = records[element as usize + 1..].last();
        match last.is_none_or(|it| it.kind() == NodeKind::Attribute && it.parent == element) {
            true => Ok(element),
            false => Err(BuildError::AttributeAfterContent),
        }
    }

    fn namespace_of(&self, prefix: Symbol) -> Namespace {
        let undeclared = if prefix == Symbol::XML { Namespace::XML } else { Namespace::NONE };
        self.scope.iter().rfind(|it| it.0 == prefix).map_or(undeclared, |it| it.1)
    }

    /// Whether the open start tag declares or uses a prefix, which then cannot be bound again.
    fn is_taken(&self, element: u32, prefix: Symbol) -> bool {
        let own = self.open.last().map_or(&[][..], |&(_, start)| &self.scope[start..]);
        let nodes = self.tree.built().map_or(&[][..], |it| &it.nodes[element as usize..]);
        let mut users = nodes.iter().zip(&self.tree.records[element as usize..]);
        prefix == Symbol::XML
            || own.iter().any(|it| it.0 == prefix)
            || users.any(|(node, record)| {
                node.prefix == prefix
                    && (record.is_element() || prefix != Symbol::EMPTY)
                    && record.name().namespace() == self.namespace_of(prefix)
            })
    }

    fn attribute_prefix(
        &mut self,
        element: u32,
        namespace: Namespace,
        wanted: Symbol,
    ) -> BuildResult<Symbol> {
        match namespace {
            Namespace::NONE => return Ok(Symbol::EMPTY),
            Namespace::XML => return Ok(Symbol::XML),
            _ => {}
        }
        let declared = self.scope.iter().rev().filter(|it| it.1 == namespace).map(|it| it.0);
        let invented = (0..).map(|number| Symbol::new(&format!("ns{number}")));
        let fits = |&prefix: &Symbol| {
            prefix != Symbol::EMPTY
                && (self.namespace_of(prefix) == namespace || !self.is_taken(element, prefix))
        };
        let prefix = std::iter::once(wanted).chain(declared).chain(invented).find(fits);
        let prefix = prefix.ok_or(BuildError::PrefixConflict)?;
        self.namespace(prefix, namespace).map(|()| prefix)
    }

    fn push(
        &mut self,
        kind: NodeKind,
        name: Name,
        prefix: Symbol,
        value: Option<&str>,
    ) -> BuildResult<u32> {
        let parent = match self.open.last() {
            Some(&(index, _)) => index,
            None if self.tree.records.is_empty() => 0,
            None => return Err(BuildError::NotOneNode),
        };
        self.make_room(size_of::<NodeRecord>())?;
        if name.number() >= NodeRecord::NAMES {
            return Err(BuildError::TooLarge);
        }
        let (flags, extent) = match value {
            Some(value) => (NodeRecord::SUPPLIED | NodeRecord::COOKED, self.store(value)?),
            None => (NodeRecord::SUPPLIED, 0),
        };
        self.tree.records.push(NodeRecord::new(kind, name, flags, parent, 0, extent));
        self.tree.built_mut().nodes.push(BuiltNode::new(prefix, self.original));
        Ok(self.tree.records.len() as u32 - 1)
    }

    /// Stores a value, and returns the index of its span.
    fn store(&mut self, value: &str) -> BuildResult<u32> {
        self.make_room(value.len())?;
        Ok(self.tree.cooked_mut().store(value))
    }

    fn make_room(&self, bytes: usize) -> BuildResult {
        let fits = self.bytes().saturating_add(bytes) <= self.max_bytes;
        if fits { Ok(()) } else { Err(BuildError::TooLarge) }
    }
}
