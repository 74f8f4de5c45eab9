//! The tree that an `xs:assert` sees: an assessed subtree with its types and its defaults.

use crate::xml::{BuildResult, Document, Name, Node, NodeKind, Symbol, TreeBuilder};
use crate::xpath::{ErrorCode, EvalResult, Sequence};
use crate::xsd::component::{ContentType, TypeId};
use crate::xsd::psvi::{Psvi, PsviAttribute};
use crate::xsd::wording::written;

pub(in crate::xsd) struct TypedTree<'d> {
    psvi: &'d Psvi<'d>,
    /// Defaults are not nodes of the document, so a subtree that has any is replaced by a copy.
    copy: Option<&'d DefaultedCopy<'d>>,
}

/// A copy of a subtree in which the default attributes and values are written out.
pub(in crate::xsd) struct DefaultedCopy<'d> {
    document: Document,
    /// The number of each element of the copy with its original, in document order.
    elements: Vec<(u32, Node<'d>)>,
}

impl<'d> TypedTree<'d> {
    pub(in crate::xsd) fn new(psvi: &'d Psvi<'d>, copy: Option<&'d DefaultedCopy<'d>>) -> Self {
        Self { psvi, copy }
    }

    /// Copies a subtree if anything in it has a default.
    pub(in crate::xsd) fn copy_with_defaults(
        psvi: &Psvi<'d>,
        top: Node<'d>,
    ) -> BuildResult<Option<DefaultedCopy<'d>>> {
        let nodes = || [top].into_iter().chain(top.descendants());
        let default_text = |element: Node<'d>| {
            let default = psvi.schema.element(psvi.declaration(element)?).constraint?.source;
            let is_empty = !element
                .children()
                .any(|it| matches!(it.kind(), NodeKind::Element | NodeKind::Text));
            (is_empty && !psvi.is_nilled(element)).then(|| default.value())
        };
        let has_defaults = |element: Node<'d>| {
            let complex = psvi.actual_type(element).and_then(|id| psvi.schema.complex_type(id));
            let mut defaulted = complex.into_iter().flat_map(|it| it.attributes.defaulted());
            default_text(element).is_some()
                || defaulted.any(|it| element.attribute(it.name).is_none())
        };
        if !nodes().any(|node| node.is_element() && has_defaults(node)) {
            return Ok(None);
        }
        let (mut builder, mut ends) = (TreeBuilder::document("assertion", usize::MAX), Vec::new());
        for node in nodes() {
            while ends.pop_if(|end| *end <= node.number()).is_some() {
                builder.end_element();
            }
            if node.kind() == NodeKind::Text {
                builder.text(node.value())?;
            } else if node.is_element() {
                builder.start_copy(
                    node,
                    node == top || node.namespace_declarations().next().is_some(),
                )?;
                psvi.attributes(node).try_for_each(|it| {
                    builder.attribute(it.name, prefix_of(it), it.source.value())
                })?;
                builder.text(default_text(node).unwrap_or(""))?;
                ends.push(node.end_number());
            }
        }
        let document = builder.finish()?;
        let copies = document.elements().map(Node::number);
        let elements = copies.zip(nodes().filter(|it| it.is_element())).collect();
        Ok(Some(DefaultedCopy { document, elements }))
    }

    /// Returns the node of this tree that stands for an element of the document.
    pub(in crate::xsd) fn node_for(&self, element: Node<'d>) -> Node<'d> {
        let Some(DefaultedCopy { document, elements }) = self.copy else { return element };
        let index = elements.binary_search_by_key(&element, |(_, original)| *original);
        index.map_or(element, |index| document.node(elements[index].0))
    }

    /// Returns the element of the document that an element of this tree stands for.
    fn original(&self, element: Node<'d>) -> Option<Node<'d>> {
        let (document, elements) = match self.copy {
            Some(copy) => (&copy.document, &copy.elements),
            // An expression can build nodes of its own, as `analyze-string` does.
            None => {
                return std::ptr::eq(element.document(), self.psvi.document()).then_some(element);
            }
        };
        let index = elements.binary_search_by_key(&element.number(), |(number, _)| *number).ok()?;
        std::ptr::eq(element.document(), document).then(|| elements[index].1)
    }

    fn attribute(&self, attribute: Node<'d>) -> Option<PsviAttribute<'d>> {
        self.psvi.attribute(self.original(attribute.parent()?)?, attribute.name())
    }

    fn type_of(&self, node: Node<'d>) -> Option<TypeId> {
        match node.kind() {
            NodeKind::Attribute => self.attribute(node)?.type_id(),
            NodeKind::Element => self.psvi.actual_type(self.original(node)?),
            _ => None,
        }
    }

    /// Whether a node's type is the named one, or is derived from it. `None` stands for an element
    /// of type `anyType`.
    pub(super) fn has_type(&self, node: Option<Node<'d>>, name: Name) -> bool {
        let (schema, own) = (self.psvi.schema, node.and_then(|it| self.type_of(it)));
        match schema.global_type(name) {
            Some(wanted) => {
                let is_attribute = node.is_some_and(|it| it.kind() == NodeKind::Attribute);
                schema.is_derived_from(
                    own.unwrap_or(if is_attribute { TypeId::ANY_ATOMIC } else { TypeId::ANY }),
                    wanted,
                )
            }
            None => {
                name.local() == "untypedAtomic"
                    && own.is_none()
                    && node.is_some_and(|it| !it.is_element())
            }
        }
    }

    /// Returns the value of an element with simple content, which is empty if it is nil.
    pub(super) fn simple_content(&self, element: Node<'d>) -> Option<EvalResult<Sequence<'d>>> {
        let element = self.original(element)?;
        let (id, (text, context)) = (self.psvi.text_type(element)?, self.psvi.text(element));
        Some(if self.psvi.is_nilled(element) {
            Ok(Sequence::default())
        } else {
            self.psvi.schema.typed_value(id, &text, context)
        })
    }

    /// Returns a node's typed value (XDM 3.1, 3.3.1.2), or `None` if it is untyped.
    pub(super) fn typed_value(&self, node: Node<'d>) -> Option<EvalResult<Sequence<'d>>> {
        let schema = self.psvi.schema;
        if node.kind() == NodeKind::Attribute {
            let attribute = self.attribute(node)?;
            return Some(schema.typed_value(
                attribute.type_id()?,
                attribute.source.value(),
                attribute.source,
            ));
        }
        match schema.complex_type(self.type_of(node)?).map(|complex| &complex.content) {
            None | Some(ContentType::Simple(_)) => self.simple_content(node),
            Some(ContentType::Empty) => Some(Ok(Sequence::default())),
            _ if self.psvi.is_nilled(self.original(node)?) => Some(Ok(Sequence::default())),
            Some(ContentType::Elements { is_mixed: true, .. }) => None,
            Some(ContentType::Elements { .. }) => Some(
                ErrorCode::named("FOTY0012")
                    .fail(format!("{} holds only elements, so it has no value", written(node))),
            ),
        }
    }
}

fn prefix_of(attribute: PsviAttribute<'_>) -> Symbol {
    if attribute.is_defaulted { Symbol::EMPTY } else { attribute.source.prefix() }
}
