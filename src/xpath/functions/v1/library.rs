//! The signatures of the functions of XPath 1.0 and XSLT 1.0.

use crate::xml::Name;
use crate::xpath::syntax::ast::{Dependencies, Expr, Type};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Function {
    Nodes(NodesFunction),
    Boolean(BooleanFunction),
    Number(NumberFunction),
    String(StringFunction),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum NodesFunction {
    Id,
    Current,
    /// `key()`, with the key's name unless that is computed.
    Key(Option<Name>),
    /// `document()`, with the site that supplies its base URI.
    Document(Option<Site>),
    Extension(Name),
    /// An extension function that smlif lacks. It is an error only if it is called (XSLT 1.0,
    /// 14.2).
    Unavailable(Name),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum BooleanFunction {
    Boolean,
    Not,
    True,
    False,
    Lang,
    StartsWith,
    /// Only XPath 3.1 has this function.
    EndsWith,
    Contains,
    FunctionAvailable,
    ElementAvailable,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum NumberFunction {
    Last,
    Position,
    Count,
    StringLength,
    Number,
    Sum,
    Floor,
    Ceiling,
    Round,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum StringFunction {
    LocalName,
    NamespaceUri,
    Name,
    String,
    Concat,
    SubstringBefore,
    SubstringAfter,
    Substring,
    NormalizeSpace,
    /// This and the next exist only in XPath 3.1.
    UpperCase,
    LowerCase,
    Translate,
    FormatNumber,
    GenerateId,
    SystemProperty,
    UnparsedEntityUri,
}

/// Identifies a node in which expressions are written; see
/// [`Declarations::add_site`](crate::xpath::Declarations::add_site).
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Site(pub(crate) usize);

/// A function's name, the fewest and the most arguments that it takes, and the function.
pub(crate) type Signature = (&'static str, usize, usize, Function);

use {BooleanFunction as B, NodesFunction as S, NumberFunction as N, StringFunction as T};

/// XPath 1.0, section 4.
pub(crate) const CORE: &[Signature] = &[
    ("count", 1, 1, Function::Number(N::Count)),
    ("not", 1, 1, Function::Boolean(B::Not)),
    ("last", 0, 0, Function::Number(N::Last)),
    ("position", 0, 0, Function::Number(N::Position)),
    ("id", 1, 1, Function::Nodes(S::Id)),
    ("local-name", 0, 1, Function::String(T::LocalName)),
    ("namespace-uri", 0, 1, Function::String(T::NamespaceUri)),
    ("name", 0, 1, Function::String(T::Name)),
    ("string", 0, 1, Function::String(T::String)),
    ("concat", 2, usize::MAX, Function::String(T::Concat)),
    ("starts-with", 2, 2, Function::Boolean(B::StartsWith)),
    ("contains", 2, 2, Function::Boolean(B::Contains)),
    ("substring-before", 2, 2, Function::String(T::SubstringBefore)),
    ("substring-after", 2, 2, Function::String(T::SubstringAfter)),
    ("substring", 2, 3, Function::String(T::Substring)),
    ("string-length", 0, 1, Function::Number(N::StringLength)),
    ("normalize-space", 0, 1, Function::String(T::NormalizeSpace)),
    ("translate", 3, 3, Function::String(T::Translate)),
    ("boolean", 1, 1, Function::Boolean(B::Boolean)),
    ("true", 0, 0, Function::Boolean(B::True)),
    ("false", 0, 0, Function::Boolean(B::False)),
    ("lang", 1, 1, Function::Boolean(B::Lang)),
    ("number", 0, 1, Function::Number(N::Number)),
    ("sum", 1, 1, Function::Number(N::Sum)),
    ("floor", 1, 1, Function::Number(N::Floor)),
    ("ceiling", 1, 1, Function::Number(N::Ceiling)),
    ("round", 1, 1, Function::Number(N::Round)),
];

/// XSLT 1.0, sections 12 and 15.
pub(crate) const XSLT: &[Signature] = &[
    ("current", 0, 0, Function::Nodes(S::Current)),
    ("document", 1, 2, Function::Nodes(S::Document(None))),
    ("key", 2, 2, Function::Nodes(S::Key(None))),
    ("format-number", 2, 3, Function::String(T::FormatNumber)),
    ("generate-id", 0, 1, Function::String(T::GenerateId)),
    ("system-property", 1, 1, Function::String(T::SystemProperty)),
    ("unparsed-entity-uri", 1, 1, Function::String(T::UnparsedEntityUri)),
    ("function-available", 1, 1, Function::Boolean(B::FunctionAvailable)),
    ("element-available", 1, 1, Function::Boolean(B::ElementAvailable)),
];

/// Functions of XPath 2.0 that people often try, so that the message can say why they are missing.
pub(crate) const LATER: &str = "abs avg base-uri compare current-date current-dateTime data \
    deep-equal distinct-values doc doc-available empty ends-with exists if index-of lower-case \
    matches max min replace reverse root string-join subsequence tokenize upper-case";

pub(crate) fn find(library: &'static [Signature], name: &str) -> Option<&'static Signature> {
    library.iter().find(|signature| signature.0 == name)
}

impl Function {
    pub(crate) fn result_type(self) -> Type {
        match self {
            Self::Nodes(_) => Type::Nodes,
            Self::Boolean(_) => Type::Boolean,
            Self::Number(_) => Type::Number,
            Self::String(_) => Type::String,
        }
    }

    /// Returns whether an argument must be a node-set. Any other argument is converted.
    pub(crate) fn wants_nodes(self, argument: usize) -> bool {
        match self {
            Self::Nodes(S::Document(_)) => argument == 1,
            Self::Nodes(S::Extension(_))
            | Self::Number(N::Count | N::Sum)
            | Self::String(T::LocalName | T::NamespaceUri | T::Name | T::GenerateId) => true,
            _ => false,
        }
    }

    /// Returns what the call depends on, apart from what its arguments depend on.
    pub(crate) fn dependencies(self, arguments: &[Expr]) -> Dependencies {
        let effects_unless_literal = |from: usize, to: usize| {
            let all = arguments.iter().take(to).skip(from).all(|it| it.as_literal().is_some());
            if all { Dependencies::NOTHING } else { Dependencies::EFFECTS }
        };
        match self {
            Self::Number(N::Last) => Dependencies::SIZE,
            Self::Number(N::Position) => Dependencies::POSITION,
            Self::Boolean(B::Lang) => Dependencies::NODE,
            Self::Nodes(S::Id) | Self::String(T::UnparsedEntityUri) => Dependencies::ROOT,
            Self::Nodes(S::Current) => Dependencies::CURRENT,
            Self::Nodes(S::Key(_)) => {
                Dependencies::ROOT | Dependencies::DECLARATIONS | effects_unless_literal(0, 1)
            }
            Self::Nodes(S::Document(None)) => Dependencies::CURRENT | Dependencies::EFFECTS,
            Self::Nodes(S::Document(_)) => {
                Dependencies::DECLARATIONS | effects_unless_literal(0, 2)
            }
            Self::Nodes(S::Unavailable(_)) => Dependencies::EFFECTS,
            Self::String(T::FormatNumber) => {
                Dependencies::DECLARATIONS | effects_unless_literal(1, 3)
            }
            Self::String(T::SystemProperty)
            | Self::Boolean(B::FunctionAvailable | B::ElementAvailable) => {
                Dependencies::DECLARATIONS
            }
            _ => Dependencies::NOTHING,
        }
    }
}
