//! The function library of XPath 3.1 (Functions and Operators 3.1), and XSLT's additions to it.
//!
//! Each file defines one family of functions. The evaluator converts the arguments to the types of
//! the signature before it calls a body, so a body reads them through [`Call`] without checks.

mod arrays;
mod call;
mod dates;
mod format;
mod higher_order;
mod json;
mod maps;
mod names;
mod nodes;
mod numbers;
mod regex;
mod resources;
mod sequences;
mod serialize;
mod strings;
pub(crate) mod xslt;

use std::hash::{Hash, Hasher};
use std::sync::LazyLock;

use foldhash::HashMap;
use smallvec::SmallVec;

pub(crate) use call::Call;
pub(crate) use regex::RegexCache;

use crate::datatypes::AtomicType;
use crate::xpath::syntax::ast::{Dependencies, Type};
use crate::xpath::syntax::sequence_type::{ItemType, Occurrence, SequenceType};
use crate::xpath::syntax::v3::standard_namespace;
use crate::xpath::{EvalResult, Sequence};

pub(crate) type BuiltinBody = for<'c, 'd> fn(&Call<'c, 'd>) -> EvalResult<Sequence<'d>>;

/// A function of the library.
pub(crate) struct Builtin {
    pub(crate) name: &'static str,
    prefix: &'static str,
    pub(crate) parameters: Vec<SequenceType>,
    pub(crate) result: SequenceType,
    pub(crate) body: BuiltinBody,
    arities: std::ops::RangeInclusive<usize>,
    default: Option<DefaultArgument>,
    dependencies: Dependencies,
    uses_site: bool,
    reads_resources: bool,
    is_from_xslt: bool,
    /// Whether the result has distinct nodes in document order.
    is_node_set: bool,
}

/// What a function's last argument is if it is left out.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum DefaultArgument {
    ContextItem,
    /// `string(.)`
    ContextString,
}

/// The functions by local name.
#[derive(Default)]
struct FunctionTable(HashMap<&'static str, SmallVec<[Box<Builtin>; 1]>>);

static FUNCTIONS: LazyLock<FunctionTable> = LazyLock::new(|| {
    let mut table = FunctionTable::default();
    let families = [
        arrays::define,
        dates::define,
        higher_order::define,
        format::define,
        json::define,
        serialize::define,
        maps::define,
        names::define,
        nodes::define,
        numbers::define,
        regex::define,
        resources::define,
        sequences::define,
        strings::define,
        xslt::define,
    ];
    families.iter().for_each(|define| define(&mut table));
    table
});

impl FunctionTable {
    /// Adds a function. A name without a prefix is in the `fn` namespace.
    fn add<const N: usize>(
        &mut self,
        name: &'static str,
        parameters: [SequenceType; N],
        result: SequenceType,
        body: BuiltinBody,
    ) -> &mut Builtin {
        self.insert(name, parameters.into(), result, body)
    }

    #[inline(never)]
    fn insert(
        &mut self,
        name: &'static str,
        parameters: Vec<SequenceType>,
        result: SequenceType,
        body: BuiltinBody,
    ) -> &mut Builtin {
        let (prefix, name) = name.split_once(':').unwrap_or(("fn", name));
        let overloads = self.0.entry(name).or_default();
        overloads.insert(
            0,
            Box::new(Builtin {
                name,
                prefix,
                arities: parameters.len()..=parameters.len(),
                parameters,
                result,
                body,
                default: None,
                dependencies: Dependencies::NOTHING,
                uses_site: false,
                reads_resources: false,
                is_from_xslt: false,
                is_node_set: false,
            }),
        );
        &mut overloads[0]
    }
}

/// These methods describe a function while it is defined.
impl Builtin {
    /// Lets a call leave out this many arguments at the end.
    fn optional(&mut self, count: usize) -> &mut Self {
        self.arities = self.parameters.len() - count..=self.parameters.len();
        self
    }

    fn defaulting_to(&mut self, default: DefaultArgument) -> &mut Self {
        self.default = Some(default);
        self.optional(1)
    }

    fn on_context(&mut self) -> &mut Self {
        self.defaulting_to(DefaultArgument::ContextItem)
    }

    fn reading(&mut self, dependencies: Dependencies) -> &mut Self {
        self.dependencies = self.dependencies | dependencies;
        self
    }

    /// Marks a function that needs the base URI or the prefixes of the place where it is called.
    fn using_site(&mut self) -> &mut Self {
        self.uses_site = true;
        self.reading(Dependencies::DECLARATIONS)
    }

    fn reading_resources(&mut self) -> &mut Self {
        self.reads_resources = true;
        self.using_site()
    }

    fn in_xslt(&mut self) -> &mut Self {
        self.is_from_xslt = true;
        self
    }

    fn returning_node_set(&mut self) -> &mut Self {
        self.is_node_set = true;
        self
    }
}

impl Builtin {
    pub(crate) fn find(namespace: &str, local: &str, arity: usize) -> Option<&'static Self> {
        let is_it = |it: &&Self| {
            it.arities.contains(&arity) && standard_namespace(it.prefix) == Some(namespace)
        };
        FUNCTIONS.0.get(local)?.iter().map(|it| &**it).find(is_it)
    }

    /// Returns the names in a namespace, in alphabetical order.
    pub(crate) fn names_in(namespace: &str) -> impl Iterator<Item = &'static str> {
        let all = FUNCTIONS
            .0
            .values()
            .flatten()
            .filter(|it| standard_namespace(it.prefix) == Some(namespace));
        all.map(|it| it.name).collect::<std::collections::BTreeSet<_>>().into_iter()
    }

    /// Returns whether XSLT 3.0 has a function of this name that the library leaves to the host.
    pub(crate) fn is_unsupported(local: &str) -> bool {
        matches!(
            local,
            "accumulator-after"
                | "accumulator-before"
                | "available-system-properties"
                | "current-group"
                | "current-grouping-key"
                | "current-merge-group"
                | "current-merge-key"
                | "current-output-uri"
                | "regex-group"
                | "snapshot"
                | "stream-available"
                | "unparsed-entity-public-id"
                | "copy-of"
        )
    }

    pub(crate) fn prefix(&self) -> &'static str {
        self.prefix
    }

    /// Returns the type of a parameter. The last one repeats, as `concat()` needs.
    #[inline]
    pub(crate) fn parameter(&self, index: usize) -> &SequenceType {
        &self.parameters[index.min(self.parameters.len() - 1)]
    }

    pub(crate) fn default_argument(&self, arity: usize) -> Option<DefaultArgument> {
        self.default.filter(|_| arity < self.parameters.len())
    }

    pub(crate) fn dependencies(&self, arity: usize) -> Dependencies {
        self.default_argument(arity)
            .map_or(self.dependencies, |_| self.dependencies | Dependencies::NODE)
    }

    pub(crate) fn static_type(&self) -> Type {
        match (&self.result.item, self.result.occurrence) {
            (ItemType::Atomic(AtomicType::Boolean), Occurrence::One) => Type::Boolean,
            (ItemType::Atomic(AtomicType::String), Occurrence::One) => Type::String,
            (ItemType::Node(_), Occurrence::One | Occurrence::ZeroOrOne) => Type::Nodes,
            _ if self.is_node_set => Type::Nodes,
            _ => Type::Sequence,
        }
    }

    pub(crate) fn uses_site(&self) -> bool {
        self.uses_site
    }

    pub(crate) fn reads_resources(&self) -> bool {
        self.reads_resources
    }

    pub(crate) fn is_from_xslt(&self) -> bool {
        self.is_from_xslt
    }
}

impl PartialEq for Builtin {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl Eq for Builtin {}

impl Hash for Builtin {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.name.hash(state);
    }
}

/// What every family of functions uses, with the types that signatures are written in.
mod prelude {
    pub(super) use super::call::{boolean, integer, string};
    pub(super) use super::{Call, FunctionTable};
    pub(super) use crate::datatypes::AtomicType;
    pub(super) use crate::diagnostic::text::quote;
    pub(super) use crate::xpath::syntax::sequence_type::{ItemType, SequenceType};
    pub(super) use crate::xpath::{Atomic, ErrorCode, EvalResult, Item, Sequence};

    use crate::xml::NodeKind;
    use crate::xpath::eval::axis::NodeTest;
    use crate::xpath::syntax::sequence_type::FunctionType;

    pub(super) const fn one(of: AtomicType) -> SequenceType {
        ItemType::Atomic(of).one()
    }

    pub(super) const fn optional(of: AtomicType) -> SequenceType {
        ItemType::Atomic(of).optional()
    }

    pub(super) const fn many(of: AtomicType) -> SequenceType {
        ItemType::Atomic(of).many()
    }

    pub(super) fn function<const N: usize>(
        parameters: [SequenceType; N],
        result: SequenceType,
    ) -> SequenceType {
        ItemType::Function(Some(FunctionType { parameters: parameters.into(), result }.into()))
            .one()
    }

    pub(super) const ITEM: SequenceType = ItemType::Any.one();
    pub(super) const ITEM_OPT: SequenceType = ItemType::Any.optional();
    pub(super) const ITEMS: SequenceType = SequenceType::ANY;
    pub(super) const ATOMIC: SequenceType = one(AtomicType::Any);
    pub(super) const ATOMIC_OPT: SequenceType = optional(AtomicType::Any);
    pub(super) const ATOMICS: SequenceType = many(AtomicType::Any);
    pub(super) const BOOLEAN: SequenceType = one(AtomicType::Boolean);
    pub(super) const STRING: SequenceType = one(AtomicType::String);
    pub(super) const STRING_OPT: SequenceType = optional(AtomicType::String);
    pub(super) const STRINGS: SequenceType = many(AtomicType::String);
    pub(super) const INTEGER: SequenceType = one(AtomicType::Integer);
    pub(super) const INTEGER_OPT: SequenceType = optional(AtomicType::Integer);
    pub(super) const INTEGERS: SequenceType = many(AtomicType::Integer);
    pub(super) const DOUBLE: SequenceType = one(AtomicType::Double);
    pub(super) const NUMERIC_OPT: SequenceType = ItemType::Numeric.optional();
    pub(super) const URI_OPT: SequenceType = optional(AtomicType::AnyUri);
    pub(super) const QNAME_OPT: SequenceType = optional(AtomicType::QName);
    pub(super) const NODE: SequenceType = ItemType::Node(NodeTest::Node).one();
    pub(super) const NODE_OPT: SequenceType = ItemType::Node(NodeTest::Node).optional();
    pub(super) const NODES: SequenceType = ItemType::Node(NodeTest::Node).many();
    pub(super) const ELEMENT: SequenceType =
        ItemType::Node(NodeTest::Kind(NodeKind::Element, None)).one();
    pub(super) const DOCUMENT_OPT: SequenceType =
        ItemType::Node(NodeTest::Kind(NodeKind::Root, None)).optional();
    pub(super) const MAP: SequenceType = ItemType::Map(None).one();
    pub(super) const ARRAY: SequenceType = ItemType::Array(None).one();
}
