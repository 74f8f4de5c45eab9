//! NameTable as integers. They are interned once for the whole process, so that a schema or an
//! expression compiled once compares names with any document's in one instruction.
//!
//! The numbers depend on which thread came first: no output may depend on them.

use std::fmt;
use std::hash::Hash;
use std::sync::{LazyLock, PoisonError, RwLock};

use foldhash::HashMap;

static SYMBOLS: LazyLock<Interner<&'static str>> =
    LazyLock::new(|| Interner::with(Symbol::WELL_KNOWN));
static NAMES: LazyLock<Interner<(Namespace, Symbol)>> =
    LazyLock::new(|| Interner::with(Name::WELL_KNOWN));

struct Interner<T> {
    values: boxcar::Vec<T>,
    numbers: RwLock<HashMap<T, u32>>,
}

impl<T: Copy + Eq + Hash> Interner<T> {
    fn with(values: &[T]) -> Self {
        Self {
            values: values.iter().copied().collect(),
            numbers: RwLock::new(values.iter().copied().zip(0..).collect()),
        }
    }

    fn find<K: Eq + Hash + ?Sized>(&self, key: &K) -> Option<u32>
    where
        T: std::borrow::Borrow<K>,
    {
        self.numbers.read().unwrap_or_else(PoisonError::into_inner).get(key).copied()
    }

    fn add(&self, value: T) -> u32 {
        let mut numbers = self.numbers.write().unwrap_or_else(PoisonError::into_inner);
        *numbers.entry(value).or_insert_with(|| self.values.push(value) as u32)
    }
}

/// An interned string: a local name, a prefix or a processing instruction's target.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Symbol(u32);

impl Symbol {
    const WELL_KNOWN: &[&str] = &[
        "",
        "xml",
        "http://www.w3.org/XML/1998/namespace",
        "http://www.w3.org/2000/xmlns/",
        "http://www.w3.org/2001/XMLSchema",
        "http://www.w3.org/2001/XMLSchema-instance",
        "base",
        "id",
        "lang",
    ];
    /// Also the prefix of a name that has none.
    pub(crate) const EMPTY: Self = Self(0);
    pub(crate) const XML: Self = Self(1);

    /// Takes a lock: intern when compiling, not in a hot loop.
    pub(crate) fn new(text: &str) -> Self {
        Self::find(text).unwrap_or_else(|| Self(SYMBOLS.add(Box::leak(text.into()))))
    }

    /// The symbol, if any document or schema has used it.
    pub(crate) fn find(text: &str) -> Option<Self> {
        SYMBOLS.find(text).map(Self)
    }

    #[inline]
    pub(crate) fn as_str(self) -> &'static str {
        SYMBOLS.values[self.0 as usize]
    }
}

/// A namespace name. The empty one is "no namespace".
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Namespace(Symbol);

impl Namespace {
    pub(crate) const NONE: Self = Self(Symbol::EMPTY);
    pub(crate) const XML: Self = Self(Symbol(2));
    pub(crate) const XMLNS: Self = Self(Symbol(3));
    pub(crate) const XSD: Self = Self(Symbol(4));
    pub(crate) const XSI: Self = Self(Symbol(5));

    pub(crate) fn new(uri: &str) -> Self {
        Self(Symbol::new(uri))
    }

    #[inline]
    pub(crate) fn as_str(self) -> &'static str {
        self.0.as_str()
    }
}

/// An expanded name: a namespace and a local name.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Name(pub(super) u32);

impl Name {
    const WELL_KNOWN: &[(Namespace, Symbol)] = &[
        (Namespace::NONE, Symbol::EMPTY),
        (Namespace::XML, Symbol(6)),
        (Namespace::XML, Symbol(7)),
        (Namespace::XML, Symbol(8)),
    ];
    /// The name of nodes that have none.
    pub(crate) const NONE: Self = Self(0);
    pub(crate) const XML_BASE: Self = Self(1);
    pub(crate) const XML_ID: Self = Self(2);
    pub(crate) const XML_LANG: Self = Self(3);

    /// Takes a lock: intern when compiling, or keep the name in a `LazyLock`.
    pub(crate) fn new(namespace: Namespace, local: &str) -> Self {
        Self::of(namespace, Symbol::new(local))
    }

    pub(crate) fn of(namespace: Namespace, local: Symbol) -> Self {
        let parts = (namespace, local);
        Self(NAMES.find(&parts).unwrap_or_else(|| NAMES.add(parts)))
    }

    #[inline]
    pub(crate) fn namespace(self) -> Namespace {
        NAMES.values[self.0 as usize].0
    }

    #[inline]
    pub(crate) fn local_symbol(self) -> Symbol {
        NAMES.values[self.0 as usize].1
    }

    #[inline]
    pub(crate) fn local(self) -> &'static str {
        self.local_symbol().as_str()
    }

    /// For tables and binary searches.
    #[inline]
    pub(crate) fn number(self) -> u32 {
        self.0
    }
}

/// `{namespace}local`, or just `local`.
impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.namespace() {
            Namespace::NONE => f.write_str(self.local()),
            namespace => write!(f, "{{{}}}{}", namespace.as_str(), self.local()),
        }
    }
}

impl fmt::Debug for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl fmt::Debug for Symbol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_str().fmt(f)
    }
}

impl fmt::Debug for Namespace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
