//! Names as integers. They are interned once for the whole process, so that a schema or an
//! expression compiled once compares names with any document's in one instruction.
//!
//! The numbers depend on which thread came first, so no output may depend on them.
//!
//! A name is *permanent* once code has asked for it by its text, or has asked for its text. The
//! other names of documents may be only *leased*: see [`interner`](super::interner).

use std::fmt;

use super::interner::INTERNER;

/// An interned string: a local name, a prefix or a processing instruction's target.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Symbol(pub(super) u32);

impl Symbol {
    pub(super) const WELL_KNOWN: &[&str] = &[
        "",
        "xml",
        "http://www.w3.org/XML/1998/namespace",
        "http://www.w3.org/2000/xmlns/",
        "http://www.w3.org/2001/XMLSchema",
        "http://www.w3.org/2001/XMLSchema-instance",
        "base",
        "id",
        "lang",
        "xmlns",
        "http://www.w3.org/2001/XInclude",
    ];
    /// The empty string, which is also the prefix of a name that has none.
    pub(crate) const EMPTY: Self = Self(0);
    pub(crate) const XML: Self = Self(1);
    pub(super) const XMLNS: Self = Self(9);

    /// Interns a string for good. This takes a lock, so call it when compiling, not in a hot loop.
    pub(crate) fn new(text: &str) -> Self {
        INTERNER.permanent_symbol(text)
    }

    /// Returns the symbol if a schema, an expression or a live document uses it.
    pub(crate) fn find(text: &str) -> Option<Self> {
        INTERNER.find_symbol(text)
    }

    /// Returns the text, which makes the symbol permanent.
    #[inline]
    pub(crate) fn as_str(self) -> &'static str {
        INTERNER.permanent_text(self)
    }

    /// Reads the text without making the symbol permanent.
    #[inline]
    pub(crate) fn with_str<T>(self, read: impl FnOnce(&str) -> T) -> T {
        INTERNER.with_text(self, read)
    }
}

/// A namespace name. The empty one means "no namespace".
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Namespace(pub(super) Symbol);

impl Namespace {
    pub(crate) const NONE: Self = Self(Symbol::EMPTY);
    pub(crate) const XML: Self = Self(Symbol(2));
    pub(crate) const XMLNS: Self = Self(Symbol(3));
    pub(crate) const XSD: Self = Self(Symbol(4));
    pub(crate) const XSI: Self = Self(Symbol(5));
    pub(crate) const XINCLUDE: Self = Self(Symbol(10));

    pub(crate) fn new(uri: &str) -> Self {
        Self(Symbol::new(uri))
    }

    /// Returns the URI, which makes the namespace permanent.
    #[inline]
    pub(crate) fn as_str(self) -> &'static str {
        self.0.as_str()
    }

    pub(crate) fn is_permanent(self) -> bool {
        INTERNER.text_if_permanent(self.0).is_some()
    }

    /// Reads the URI without making the namespace permanent.
    #[inline]
    pub(crate) fn with_str<T>(self, read: impl FnOnce(&str) -> T) -> T {
        self.0.with_str(read)
    }
}

/// An expanded name: a namespace and a local name.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Name(pub(super) u32);

impl Name {
    pub(super) const WELL_KNOWN: &[(Namespace, Symbol)] = &[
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

    /// Interns a name for good. This takes a lock, so call it when compiling, or keep the name in
    /// a `LazyLock`.
    pub(crate) fn new(namespace: Namespace, local: &str) -> Self {
        Self::of(namespace, Symbol::new(local))
    }

    pub(crate) fn of(namespace: Namespace, local: Symbol) -> Self {
        INTERNER.permanent_name(namespace, local)
    }

    /// Returns the name if a schema, an expression or a live document uses it. Nothing is
    /// interned, so this suits names that an instance gives in a value.
    pub(crate) fn find(namespace: Namespace, local: &str) -> Option<Self> {
        INTERNER.find_name(namespace, Symbol::find(local)?)
    }

    /// Makes a document's name outlive that document.
    pub(crate) fn make_permanent(self) -> Self {
        Self::of(self.namespace(), self.local_symbol())
    }

    /// Returns the namespace and the local name.
    #[inline]
    pub(crate) fn parts(self) -> (Namespace, Symbol) {
        INTERNER.parts(self)
    }

    #[inline]
    pub(crate) fn namespace(self) -> Namespace {
        self.parts().0
    }

    #[inline]
    pub(crate) fn local_symbol(self) -> Symbol {
        self.parts().1
    }

    /// Returns the local name, which makes it permanent. For a node of an instance, prefer
    /// [`Node::local_name`](super::Node::local_name).
    #[inline]
    pub(crate) fn local(self) -> &'static str {
        self.local_symbol().as_str()
    }

    /// Returns the name's number, for tables and binary searches.
    #[inline]
    pub(crate) fn number(self) -> u32 {
        self.0
    }
}

/// Writes `{namespace}local`, or just `local`.
impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.namespace() != Namespace::NONE {
            self.namespace().with_str(|uri| write!(f, "{{{uri}}}"))?;
        }
        self.local_symbol().with_str(|local| f.write_str(local))
    }
}

impl fmt::Debug for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl fmt::Debug for Symbol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.with_str(|text| text.fmt(f))
    }
}

impl fmt::Debug for Namespace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
