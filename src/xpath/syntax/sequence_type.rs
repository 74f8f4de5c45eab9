//! Sequence types (XPath 3.1, 2.5.3), and which are subtypes of which (2.5.6).

use std::fmt;
use std::sync::Arc;

use crate::datatypes::AtomicType;
use crate::xml::NodeKind;
use crate::xpath::eval::axis::NodeTest;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct SequenceType {
    pub(crate) item: ItemType,
    pub(crate) occurrence: Occurrence,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Occurrence {
    Zero,
    One,
    ZeroOrOne,
    ZeroOrMore,
    OneOrMore,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum ItemType {
    Any,
    Atomic(AtomicType),
    /// The union type `xs:numeric`.
    Numeric,
    /// The type `xs:error`, which has no values.
    Never,
    Node(NodeTest),
    /// `None` stands for `function(*)`, and likewise for maps and arrays.
    Function(Option<Arc<FunctionType>>),
    Map(Option<Arc<(ItemType, SequenceType)>>),
    Array(Option<Arc<SequenceType>>),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct FunctionType {
    pub(crate) parameters: Vec<SequenceType>,
    pub(crate) result: SequenceType,
}

impl Occurrence {
    #[inline]
    pub(crate) fn allows(self, count: usize) -> bool {
        match self {
            Self::Zero => count == 0,
            Self::One => count == 1,
            Self::ZeroOrOne => count <= 1,
            Self::ZeroOrMore => true,
            Self::OneOrMore => count >= 1,
        }
    }
}

impl SequenceType {
    pub(crate) const ANY: Self = ItemType::Any.many();

    pub(crate) fn is_subtype_of(&self, other: &Self) -> bool {
        let is_itemless = self.occurrence == Occurrence::Zero || self.item == ItemType::Never;
        let most = if is_itemless { 0 } else { 2 };
        (0..=most).all(|count| !self.occurrence.allows(count) || other.occurrence.allows(count))
            && (is_itemless || self.item.is_subtype_of(&other.item))
    }
}

impl FunctionType {
    pub(crate) fn is_subtype_of(&self, other: &Self) -> bool {
        self.parameters.len() == other.parameters.len()
            && self.result.is_subtype_of(&other.result)
            && other
                .parameters
                .iter()
                .zip(&self.parameters)
                .all(|(theirs, own)| theirs.is_subtype_of(own))
    }

    /// Returns whether this is the type of a function that takes one value of a type, as a map or
    /// an array does.
    pub(crate) fn takes_only(&self, key: AtomicType) -> bool {
        matches!(&self.parameters[..], [only] if only.is_subtype_of(&ItemType::Atomic(key).one()))
    }
}

impl ItemType {
    pub(crate) const fn one(self) -> SequenceType {
        SequenceType { item: self, occurrence: Occurrence::One }
    }

    pub(crate) const fn optional(self) -> SequenceType {
        SequenceType { item: self, occurrence: Occurrence::ZeroOrOne }
    }

    pub(crate) const fn many(self) -> SequenceType {
        SequenceType { item: self, occurrence: Occurrence::ZeroOrMore }
    }

    #[inline]
    pub(crate) fn is_atomic(&self) -> bool {
        matches!(self, Self::Atomic(_) | Self::Numeric | Self::Never)
    }

    fn is_subtype_of(&self, other: &Self) -> bool {
        match (self, other) {
            (_, Self::Any)
            | (Self::Never, _)
            | (Self::Numeric, Self::Numeric | Self::Atomic(AtomicType::Any)) => true,
            (Self::Atomic(own), Self::Atomic(theirs)) => own.derives_from(*theirs),
            (Self::Atomic(own), Self::Numeric) => own.is_numeric(),
            (Self::Node(own), Self::Node(theirs)) => is_narrower(*own, *theirs),
            (Self::Function(_) | Self::Map(_) | Self::Array(_), Self::Function(None)) => true,
            (Self::Map(_), Self::Map(None)) | (Self::Array(_), Self::Array(None)) => true,
            (Self::Function(Some(own)), Self::Function(Some(theirs))) => own.is_subtype_of(theirs),
            (Self::Map(own), Self::Map(Some(theirs))) => {
                let any = (Self::Atomic(AtomicType::Any), SequenceType::ANY);
                let (key, value) = own.as_deref().unwrap_or(&any);
                key.is_subtype_of(&theirs.0) && value.is_subtype_of(&theirs.1)
            }
            (Self::Array(own), Self::Array(Some(theirs))) => {
                own.as_deref().unwrap_or(&SequenceType::ANY).is_subtype_of(theirs)
            }
            (Self::Map(own), Self::Function(Some(theirs))) => {
                theirs.takes_only(AtomicType::Any)
                    && theirs.result.occurrence.allows(0)
                    && own
                        .as_deref()
                        .map_or(&SequenceType::ANY, |it| &it.1)
                        .is_subtype_of(&theirs.result)
            }
            (Self::Array(own), Self::Function(Some(theirs))) => {
                theirs.takes_only(AtomicType::Integer)
                    && own.as_deref().unwrap_or(&SequenceType::ANY).is_subtype_of(&theirs.result)
            }
            _ => false,
        }
    }
}

fn is_narrower(own: NodeTest, other: NodeTest) -> bool {
    match (own, other) {
        (_, NodeTest::Node) | (NodeTest::Instruction(_), NodeTest::Instruction(None)) => true,
        (
            NodeTest::Kind(kind, name) | NodeTest::Annotated(kind, name, _),
            NodeTest::Kind(their_kind, theirs),
        ) => kind == their_kind && (theirs.is_none() || theirs == name),
        (NodeTest::Document(_), NodeTest::Kind(NodeKind::Root, _) | NodeTest::Document(None)) => {
            true
        }
        _ => own == other,
    }
}

impl fmt::Display for SequenceType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let indicator = match self.occurrence {
            Occurrence::Zero => return f.write_str("empty-sequence()"),
            Occurrence::One => "",
            Occurrence::ZeroOrOne => "?",
            Occurrence::ZeroOrMore => "*",
            Occurrence::OneOrMore => "+",
        };
        write!(f, "{}{indicator}", self.item)
    }
}

impl fmt::Display for ItemType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Any => f.write_str("item()"),
            Self::Atomic(of) => of.fmt(f),
            Self::Numeric => f.write_str("xs:numeric"),
            Self::Never => f.write_str("xs:error"),
            Self::Node(NodeTest::Kind(kind, name) | NodeTest::Annotated(kind, name, _))
                if *kind != NodeKind::Root =>
            {
                let keyword = if *kind == NodeKind::Element { "element" } else { "attribute" };
                write!(f, "{keyword}({})", name.map_or("", |it| it.local()))
            }
            Self::Node(NodeTest::Kind(..) | NodeTest::Document(_)) => {
                f.write_str("document-node()")
            }
            Self::Node(NodeTest::Text) => f.write_str("text()"),
            Self::Node(NodeTest::Comment) => f.write_str("comment()"),
            Self::Node(NodeTest::Instruction(_)) => f.write_str("processing-instruction()"),
            Self::Node(NodeTest::NamespaceNode) => f.write_str("namespace-node()"),
            Self::Node(_) => f.write_str("node()"),
            Self::Function(None) => f.write_str("function(*)"),
            Self::Function(Some(signature)) => {
                let parameters: Vec<_> =
                    signature.parameters.iter().map(ToString::to_string).collect();
                write!(f, "function({}) as {}", parameters.join(", "), signature.result)
            }
            Self::Map(None) => f.write_str("map(*)"),
            Self::Map(Some(entry)) => write!(f, "map({}, {})", entry.0, entry.1),
            Self::Array(None) => f.write_str("array(*)"),
            Self::Array(Some(member)) => write!(f, "array({member})"),
        }
    }
}
