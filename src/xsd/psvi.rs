//! What assessment learns about a document. It is usually four bytes for each node.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, LazyLock, OnceLock};

use foldhash::HashMap;

use super::component::{AttributeUse, ElementId, TypeId};
use super::schema::Schema;
use super::simple_type::IdRole;
use super::wildcard::ProcessContents;
use crate::datatypes::Value;
use crate::xml::{self, Document, Name, Namespace, Node, NodeKind};

/// The attributes that any element of an instance may have.
pub(super) struct Xsi {
    pub(super) type_: Name,
    pub(super) nil: Name,
    pub(super) schema_location: Name,
    pub(super) no_namespace_schema_location: Name,
}

pub(super) static XSI: LazyLock<Xsi> = LazyLock::new(|| Xsi {
    type_: Name::new(Namespace::XSI, "type"),
    nil: Name::new(Namespace::XSI, "nil"),
    schema_location: Name::new(Namespace::XSI, "schemaLocation"),
    no_namespace_schema_location: Name::new(Namespace::XSI, "noNamespaceSchemaLocation"),
});

impl Xsi {
    /// Returns the type of one of the four attributes (3.2.7).
    pub(super) fn type_of(&self, name: Name) -> Option<TypeId> {
        [
            (self.type_, TypeId::QNAME),
            (self.nil, TypeId::BOOLEAN),
            (self.schema_location, TypeId::ANY_URIS),
            (self.no_namespace_schema_location, TypeId::ANY_URI),
        ]
        .into_iter()
        .find_map(|(known, id)| (known == name).then_some(id))
    }
}

/// How an element is assessed: the declaration that its parent's content model gives it, with
/// flags in the high bits.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Attribution(u32);

impl Attribution {
    pub(super) const SKIPPED: Self = Self(0);
    /// The element has no declaration. It is assessed by its `xsi:type`, or else laxly.
    pub(super) const UNDECLARED: Self = Self(1);

    pub(super) const NILLED: u32 = 1 << 31;
    /// The element's type is not the declared one, and is in [`PsviExtras::replaced_types`].
    const RETYPED: u32 = 1 << 30;
    /// The element or one of its ancestors was reported as being in the wrong namespace.
    pub(super) const MISPLACED: u32 = 1 << 29;
    /// A wildcard matched the element, and its parent's type also declares that name.
    pub(super) const HAS_LOCAL_TYPE: u32 = 1 << 28;
    const FLAGS: u32 = Self::NILLED | Self::RETYPED | Self::MISPLACED | Self::HAS_LOCAL_TYPE;

    pub(super) fn declared(id: ElementId) -> Self {
        Self(id.0 + 2)
    }

    #[inline]
    pub(super) fn declaration(self) -> Option<ElementId> {
        (self.0 & !Self::FLAGS).checked_sub(2).map(ElementId)
    }

    pub(super) fn with(self, flag: u32) -> Self {
        if self == Self::SKIPPED { self } else { Self(self.0 | flag) }
    }

    pub(super) fn has(self, flag: u32) -> bool {
        self.0 & flag != 0
    }
}

/// The post-schema-validation infoset of one document. Every node that is passed to it must belong
/// to that document.
pub(crate) struct Psvi<'d> {
    pub(super) schema: &'d Schema<'d>,
    document: &'d Document,
    /// The attribution of each element, by node number. Other nodes count as skipped. The entries
    /// are atomic only so that threads can fill in different parts.
    attributions: Arc<[AtomicU32]>,
    extras: OnceLock<Box<PsviExtras>>,
}

/// The parts that most documents lack. They are boxed, so that they take no room there.
#[derive(Default)]
struct PsviExtras {
    /// The types that replace declared ones, by node number.
    replaced_types: OnceLock<Box<[AtomicU32]>>,
    ids: OnceLock<IdIndex>,
}

/// The attributions of the last few documents. The documents of a large model have few shapes, and
/// those of one shape can share their attributions.
#[derive(Default)]
pub(crate) struct RecentAttributions(VecDeque<Arc<[AtomicU32]>>);

impl RecentAttributions {
    const KEPT: usize = 8;

    /// Lets the PSVI of a finished assessment share equal attributions, if there are any.
    pub(crate) fn share(&mut self, psvi: &mut Psvi<'_>) {
        let (own, value) = (&psvi.attributions, |it: &AtomicU32| it.load(Ordering::Relaxed));
        let is_equal = |other: &&Arc<[AtomicU32]>| {
            other.len() == own.len() && other.iter().map(value).eq(own.iter().map(value))
        };
        match self.0.iter().find(is_equal) {
            Some(equal) => psvi.attributions = Arc::clone(equal),
            None => {
                self.0.truncate(Self::KEPT - 1);
                self.0.push_front(Arc::clone(own));
            }
        }
    }
}

/// Maps an ID to the number of the element that it identifies.
type IdIndex = HashMap<Box<str>, u32>;

/// An attribute as it is written, or as the schema supplies it.
#[derive(Clone, Copy)]
pub(crate) struct PsviAttribute<'d> {
    pub(crate) name: Name,
    /// The attribute in the instance, or else the `default` or `fixed` attribute in the schema.
    /// Either way its value is the attribute's.
    pub(crate) source: Node<'d>,
    pub(crate) is_defaulted: bool,
    /// The type, or `None` if the attribute was not assessed.
    type_id: Option<TypeId>,
}

/// A simple value. Two are equal when they are equal in the value space, whatever their schemas.
/// It displays as it was written.
#[derive(Clone, Debug)]
pub(crate) struct TypedValue {
    value: Value<'static>,
    written: Box<str>,
}

impl<'d> Psvi<'d> {
    pub(super) fn new(schema: &'d Schema<'d>, document: &'d Document) -> Self {
        Self {
            schema,
            document,
            attributions: zero_for_each_node(document),
            extras: OnceLock::new(),
        }
    }

    fn extras(&self) -> &PsviExtras {
        self.extras.get_or_init(Box::default)
    }

    #[inline]
    pub(super) fn attribution(&self, element: Node<'_>) -> Attribution {
        Attribution(self.attributions[element.number() as usize].load(Ordering::Relaxed))
    }

    #[inline]
    pub(super) fn set_attribution(&self, element: Node<'_>, attribution: Attribution) {
        self.attributions[element.number() as usize].store(attribution.0, Ordering::Relaxed);
    }

    /// Records the type that `xsi:type` or a type alternative gives an element.
    pub(super) fn set_actual_type(&self, element: Node<'_>, id: TypeId) {
        self.set_attribution(element, self.attribution(element).with(Attribution::RETYPED));
        let types = self.extras().replaced_types.get_or_init(|| zero_for_each_node(self.document));
        types[element.number() as usize].store(id.0, Ordering::Relaxed);
    }

    /// Returns the type that [`Self::set_actual_type`] recorded, if it was called.
    #[inline]
    pub(super) fn replaced_type(&self, element: Node<'_>) -> Option<TypeId> {
        let types = self
            .attribution(element)
            .has(Attribution::RETYPED)
            .then(|| self.extras.get()?.replaced_types.get())??;
        Some(TypeId(types[element.number() as usize].load(Ordering::Relaxed)))
    }

    /// Whether `xsi:type` or a type alternative chose the element's type.
    #[inline]
    pub(crate) fn has_replaced_type(&self, element: Node<'_>) -> bool {
        self.attribution(element).has(Attribution::RETYPED)
    }

    /// Whether the attribute wildcard of an element's type skips what it matches.
    pub(super) fn skips_attributes(&self, element: Node<'_>) -> bool {
        let complex = self.actual_type(element).and_then(|id| self.schema.complex_type(id));
        complex
            .and_then(|it| it.attributes.wildcard.as_ref())
            .is_some_and(|it| it.process == ProcessContents::Skip)
    }

    #[inline]
    pub(crate) fn document(&self) -> &'d Document {
        self.document
    }

    /// Returns the elements that were not skipped, in document order, without reading the tree.
    pub(crate) fn assessed_elements(&self) -> impl Iterator<Item = Node<'d>> {
        let numbered = self.attributions.iter().zip(0..);
        numbered
            .filter(|(it, _)| Attribution(it.load(Ordering::Relaxed)) != Attribution::SKIPPED)
            .map(|(_, number)| self.document.node(number))
    }

    pub(crate) fn schema(&self) -> &'d Schema<'d> {
        self.schema
    }

    #[inline]
    pub(crate) fn declaration(&self, element: Node<'_>) -> Option<ElementId> {
        self.attribution(element).declaration()
    }

    /// Returns the declaration of the element with this number, if that also gave it its type.
    #[inline]
    pub(crate) fn sole_declaration(&self, number: u32) -> Option<ElementId> {
        let attribution = Attribution(self.attributions[number as usize].load(Ordering::Relaxed));
        attribution.declaration().filter(|_| !attribution.has(Attribution::RETYPED))
    }

    /// Returns the type that the element was assessed against, after `xsi:type`. It has none if a
    /// wildcard skipped it, or if it has neither a declaration nor a type.
    #[inline]
    pub(crate) fn actual_type(&self, element: Node<'_>) -> Option<TypeId> {
        self.replaced_type(element)
            .or_else(|| Some(self.schema.element(self.declaration(element)?).type_id))
    }

    pub(crate) fn is_nilled(&self, element: Node<'_>) -> bool {
        self.attribution(element).has(Attribution::NILLED)
    }

    /// Returns the element's attribute of this name, whether it is written or defaulted.
    pub(crate) fn attribute(&self, element: Node<'d>, name: Name) -> Option<PsviAttribute<'d>> {
        match element.attribute(name) {
            Some(attribute) => Some(self.written_attribute(element, attribute)),
            None => {
                let complex = self.schema.complex_type(self.actual_type(element)?)?;
                PsviAttribute::defaulted(complex.attributes.get(name)?)
            }
        }
    }

    /// Returns the written attributes, then the defaulted ones.
    pub(crate) fn attributes(&self, element: Node<'d>) -> impl Iterator<Item = PsviAttribute<'d>> {
        let complex = self.actual_type(element).and_then(|id| self.schema.complex_type(id));
        let uses = complex.map_or(&[][..], |complex| complex.attributes.uses());
        let defaulted = uses.iter().filter_map(PsviAttribute::defaulted);
        (element.attributes().map(move |attribute| self.written_attribute(element, attribute)))
            .chain(defaulted.filter(move |it| element.attribute(it.name).is_none()))
    }

    /// Returns the value of an attribute or of an element with simple content, with its default
    /// applied. Returns `None` if the node has no simple type, is nilled, or is not valid.
    pub(crate) fn typed_value(&self, node: Node<'d>) -> Option<TypedValue> {
        if node.kind() == NodeKind::Attribute {
            return self.attribute_value(self.written_attribute(node.parent()?, node));
        }
        let type_id = self.text_type(node).filter(|_| !self.is_nilled(node))?;
        let (text, context) = self.text(node);
        TypedValue::new(self.schema, type_id, &text, context)
    }

    /// Returns `None` if the attribute was not assessed, or is not valid.
    pub(crate) fn attribute_value(&self, attribute: PsviAttribute<'d>) -> Option<TypedValue> {
        TypedValue::new(self.schema, attribute.type_id?, attribute.source.value(), attribute.source)
    }

    /// Whether the element's type is simple or has simple content.
    pub(crate) fn has_simple_content(&self, element: Node<'_>) -> bool {
        self.text_type(element).is_some()
    }

    /// Returns the first element that has an attribute or a child of type `ID` with this value.
    /// XPointer calls this a schema-determined ID.
    pub(crate) fn element_by_id(&self, id: &str) -> Option<Node<'d>> {
        let number = self.extras().ids.get_or_init(|| self.index_ids()).get(id)?;
        Some(self.document.node(*number))
    }

    fn index_ids(&self) -> IdIndex {
        let mut index = IdIndex::default();
        let mut add = |type_id: TypeId, text: &str, context: Node<'_>, owner: Node<'_>| {
            self.schema.for_each_identifier(type_id, text, context, &mut |role, id| {
                if role == IdRole::Id {
                    index.entry(id.into()).or_insert(owner.number());
                }
            });
        };
        for element in self.document.elements() {
            for attribute in self.attributes(element) {
                if let Some(type_id) = attribute.type_id {
                    add(type_id, attribute.source.value(), attribute.source, element);
                }
            }
            let parent = element.parent().filter(|parent| parent.is_element());
            if let Some((type_id, parent)) = self.text_type(element).zip(parent) {
                add(type_id, &element.text(), element, parent);
            }
        }
        index
    }

    pub(super) fn text_type(&self, element: Node<'_>) -> Option<TypeId> {
        self.schema.text_type(self.actual_type(element)?)
    }

    /// Returns an element's text or else its default, and the node whose prefixes apply to it.
    pub(crate) fn text(&self, element: Node<'d>) -> (Cow<'d, str>, Node<'d>) {
        let text = element.text();
        match self.declaration(element).and_then(|id| self.schema.element(id).constraint) {
            Some(default) if text.is_empty() => (default.source.value().into(), default.source),
            _ => (text, element),
        }
    }

    fn written_attribute(&self, element: Node<'_>, source: Node<'d>) -> PsviAttribute<'d> {
        let name = source.name();
        PsviAttribute {
            name,
            source,
            is_defaulted: false,
            type_id: self.attribute_type(element, name),
        }
    }

    fn attribute_type(&self, element: Node<'_>, name: Name) -> Option<TypeId> {
        if self.attribution(element) == Attribution::SKIPPED {
            return None;
        }
        let complex = self.schema.complex_type(self.actual_type(element).unwrap_or(TypeId::ANY));
        let declared = complex.and_then(|complex| {
            complex.attributes.get(name).or_else(|| {
                let wildcard = complex.attributes.wildcard.as_ref()?;
                let is_assessed = wildcard.process != ProcessContents::Skip;
                self.schema.global_attributes.get(&name).filter(|_| is_assessed)
            })
        });
        declared.map(|it| it.type_id).or_else(|| XSI.type_of(name))
    }
}

fn zero_for_each_node<T: FromIterator<AtomicU32>>(document: &Document) -> T {
    (0..document.node_count()).map(|_| AtomicU32::default()).collect()
}

impl<'d> PsviAttribute<'d> {
    fn defaulted(declared: &AttributeUse<'d>) -> Option<Self> {
        let source = declared.constraint.filter(|_| !declared.is_required)?.source;
        Some(Self {
            name: declared.name,
            source,
            is_defaulted: true,
            type_id: Some(declared.type_id),
        })
    }

    pub(crate) fn type_id(self) -> Option<TypeId> {
        self.type_id
    }
}

impl TypedValue {
    fn new(schema: &Schema<'_>, type_id: TypeId, text: &str, context: Node<'_>) -> Option<Self> {
        let value = schema.value_of(type_id, text, context).ok()?.into_owned();
        Some(Self { value, written: xml::trim(text).into() })
    }

    pub(super) fn value(&self) -> &Value<'static> {
        &self.value
    }
}

impl PartialEq for TypedValue {
    fn eq(&self, other: &Self) -> bool {
        self.value == other.value
    }
}

impl Eq for TypedValue {}

impl Hash for TypedValue {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.value.hash(state);
    }
}

impl fmt::Display for TypedValue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.written)
    }
}
