//! Names as written, and the namespaces in scope.
//!
//! Each thread keeps its table from file to file, so that a name it has seen costs no lock.

use std::cell::Cell;
use std::ops::Range;
use std::sync::Arc;

use foldhash::HashMap;

use super::known_name::{KnownName, KnownNameId, PrefixId, Tick, head_of};
use crate::diagnostic::text::quote;
use crate::util::limits;
use crate::xml::cursor::{Cursor, ends_name};
use crate::xml::declaration::XmlVersion;
use crate::xml::error::{ParseError, ParseResult};
use crate::xml::interner::NameLease;
use crate::xml::tree::{NodeRecord, Tree};
use crate::xml::{Name, Namespace, Symbol, error_hints, split_qname};

/// A table with more entries than this is not worth keeping for the next file.
const KEPT_ENTRIES: usize = 1 << 16;

thread_local! {
    static IDLE: Cell<Option<Box<NameTable>>> = const { Cell::new(None) };
}

struct PrefixBinding {
    prefix: Symbol,
    namespace: Option<Namespace>,
}

#[derive(Default)]
pub(super) struct NameTable {
    written: Vec<KnownName>,
    by_text: HashMap<Box<str>, KnownNameId>,
    previous: KnownNameId,
    prefixes: HashMap<Symbol, PrefixId>,
    bindings: Vec<PrefixBinding>,
    /// For each declaration in scope, what its prefix was bound to before.
    shadowed: Vec<(PrefixId, Option<Namespace>)>,
    namespaces: HashMap<Box<str>, (Namespace, Tick)>,
    expanded: HashMap<(Namespace, Symbol), (Name, Tick)>,
    /// This changes with each file, and whenever a prefix is bound or unbound.
    bindings_version: Tick,
    lease: NameLease,
    now: Tick,
    file: Tick,
    /// How many written names, expanded names and namespaces this file has, whatever the table held
    /// before. It may be too low unless `is_counting`.
    distinct: usize,
    is_counting: bool,
}

impl NameTable {
    pub(super) fn of_this_thread() -> Box<Self> {
        let mut names = IDLE.take().unwrap_or_else(|| {
            let mut names = Box::<Self>::default();
            for (prefix, namespace) in
                [(Symbol::EMPTY, Namespace::NONE), (Symbol::XML, Namespace::XML)]
            {
                let PrefixId(index) = names.prefix(prefix);
                names.bindings[index as usize].namespace = Some(namespace);
            }
            names
        });
        names.close_scope(0);
        names.now += 1;
        names.bindings_version += 1;
        (names.distinct, names.is_counting) = (0, false);
        names
    }

    /// Counts every name from here on towards the limit, even if an earlier file had it. That slows
    /// the first use of each, so it is left out for a file that cannot reach the limit.
    pub(super) fn start_counting(&mut self) {
        if !self.is_counting {
            (self.file, self.distinct, self.is_counting) = (self.now, 0, true);
        }
    }

    /// Hands the leased names to their tree, or else keeps the table for the thread's next file.
    pub(super) fn finish(self: Box<Self>, tree: &mut Tree) {
        if !self.lease.is_empty() {
            tree.keep_names(&Arc::new(self.lease));
        } else if self.written.len() + self.namespaces.len() + self.expanded.len() < KEPT_ENTRIES {
            IDLE.set(Some(self));
        }
    }

    #[inline]
    pub(super) fn written(&self, name: KnownNameId) -> &KnownName {
        &self.written[name.0 as usize]
    }

    #[inline]
    pub(super) fn text(&self, name: KnownNameId) -> &str {
        &self.written(name).text
    }

    /// Reads the name at the cursor. Returns `None` if no name starts there.
    #[inline]
    pub(super) fn read(&mut self, cursor: &mut Cursor<'_>) -> ParseResult<Option<KnownNameId>> {
        let rest = cursor.text.as_bytes().get(cursor.at..).unwrap_or_default();
        let guesses =
            self.written.get(self.previous.0 as usize).map_or(&[][..], |it| &it.successors);
        for &guess in guesses {
            let written = self.written(guess);
            if let Some(length) = written.starts(rest)
                && ends_name(cursor.peek_ahead(length))
            {
                let span = cursor.at..cursor.at + length;
                (self.previous, cursor.at) = (guess, span.end);
                return self.count_use(guess, span).map(Some);
            }
        }
        if !cursor.sees_name() {
            return Ok(None);
        }
        let start = cursor.at;
        let name = self.look_up(cursor.name_characters(), start..cursor.at)?;
        let successors = &mut self.written[self.previous.0 as usize].successors;
        *successors = [name, successors[0]];
        self.previous = name;
        Ok(Some(name))
    }

    /// Returns the element whose name and `>` some bytes start with, if it is one of those that
    /// came next before and its namespace is known. Also returns the name's length.
    #[inline(always)]
    pub(super) fn predict_element(&mut self, bytes: &[u8]) -> Option<(KnownNameId, Name, usize)> {
        for guess in self.written.get(self.previous.0 as usize)?.successors {
            let written = self.written(guess);
            if let Some(length) = written.before(bytes, b'>') {
                let expanded = match written.as_element {
                    (expanded, version) if version == self.bindings_version => expanded,
                    _ => self.expansion_so_far(written)?,
                };
                self.previous = guess;
                return Some((guess, expanded, length));
            }
        }
        None
    }

    /// Returns what a name last expanded to, if it is counted and its prefix is bound as it was.
    #[inline]
    fn expansion_so_far(&self, written: &KnownName) -> Option<Name> {
        let (namespace, expanded) = written.expanded.filter(|_| written.last_file == self.file)?;
        (self.bindings[written.prefix.0 as usize].namespace == Some(namespace)).then_some(expanded)
    }

    /// Expands an element's name, and remembers the result for [`Self::predict_element`].
    #[inline]
    pub(super) fn expand_element(&mut self, name: KnownNameId, at: usize) -> ParseResult<Name> {
        if self.written(name).as_element.1 != self.bindings_version {
            self.written[name.0 as usize].as_element =
                (self.expand(name, at)?, self.bindings_version);
        }
        Ok(self.written(name).as_element.0)
    }

    pub(super) fn look_up(&mut self, text: &str, span: Range<usize>) -> ParseResult<KnownNameId> {
        let name = match self.by_text.get(text) {
            Some(&name) => name,
            None => self.add(text, span.clone())?,
        };
        self.count_use(name, span)
    }

    /// Counts a name towards the limit, the first time that this file uses it.
    #[inline]
    fn count_use(&mut self, name: KnownNameId, span: Range<usize>) -> ParseResult<KnownNameId> {
        let written = &mut self.written[name.0 as usize];
        if written.last_file != self.file {
            (written.last_file, written.expanded) = (self.file, None);
            self.count_distinct(1, span)?;
        }
        Ok(name)
    }

    fn add(&mut self, text: &str, span: Range<usize>) -> ParseResult<KnownNameId> {
        let (prefix, local) = split_qname(text).ok_or_else(|| {
            ParseError::malformed(
                span,
                format!("{} is not a name that namespaces allow", quote(text)),
            )
            .help("a name has one colon at most, between a prefix and a local name")
        })?;
        let declared = match (prefix, local) {
            ("", "xmlns") => Some(""),
            ("xmlns", declared) => Some(declared),
            _ => None,
        };
        let name = KnownNameId(self.written.len() as u32);
        let [prefix, local] = [prefix, local].map(|part| self.lease.symbol(part));
        let declared = declared.map(|declared| self.lease.symbol(declared));
        let written = KnownName {
            text: text.into(),
            prefix: self.prefix(prefix),
            declares: declared.map(|declared| self.prefix(declared)),
            local,
            expanded: None,
            as_element: (Name::NONE, 0),
            successors: [name; 2],
            head: head_of(text),
            last_file: 0,
            last_as_attribute: 0,
        };
        self.by_text.insert(text.into(), name);
        self.written.push(written);
        Ok(name)
    }

    fn prefix(&mut self, prefix: Symbol) -> PrefixId {
        *self.prefixes.entry(prefix).or_insert_with(|| {
            self.bindings.push(PrefixBinding { prefix, namespace: None });
            PrefixId(self.bindings.len() as u32 - 1)
        })
    }

    pub(super) fn distinct(&self) -> usize {
        self.distinct
    }

    pub(super) fn count_distinct(&mut self, more: usize, span: Range<usize>) -> ParseResult<()> {
        self.distinct += more;
        if self.distinct > limits::DISTINCT_NAMES {
            return Err(ParseError::limit(
                span,
                limits::DISTINCT_NAMES,
                "distinct names in one file",
            ));
        }
        Ok(())
    }

    #[inline]
    pub(super) fn start_tag(&mut self) {
        self.now += 1;
    }

    /// Records that the current tag has this attribute. Returns `false` if it had it already.
    #[inline]
    pub(super) fn claim_attribute(&mut self, name: KnownNameId) -> bool {
        let last = &mut self.written[name.0 as usize].last_as_attribute;
        std::mem::replace(last, self.now) != self.now
    }

    /// Returns the expanded name of an element, or of an attribute that has a prefix.
    #[inline]
    pub(super) fn expand(&mut self, name: KnownNameId, at: usize) -> ParseResult<Name> {
        let written = self.written(name);
        let binding = &self.bindings[written.prefix.0 as usize];
        match binding.namespace {
            Some(namespace) => self.expand_in(namespace, name, at),
            None => Err(error_hints::undeclared_prefix(at, &written.text)),
        }
    }

    #[inline(always)]
    pub(super) fn expand_in(
        &mut self,
        namespace: Namespace,
        name: KnownNameId,
        at: usize,
    ) -> ParseResult<Name> {
        match self.written(name).expanded {
            Some((last, expanded)) if last == namespace => Ok(expanded),
            _ => self.expand_anew(namespace, name, at),
        }
    }

    #[inline(never)]
    fn expand_anew(
        &mut self,
        namespace: Namespace,
        name: KnownNameId,
        at: usize,
    ) -> ParseResult<Name> {
        let written = &mut self.written[name.0 as usize];
        let span = at..at + written.text.len();
        let (expanded, last_file) = self
            .expanded
            .entry((namespace, written.local))
            .or_insert_with(|| (self.lease.name(namespace, written.local), 0));
        let expanded = *expanded;
        written.expanded = Some((namespace, expanded));
        if expanded.number() >= NodeRecord::NAMES {
            return Err(ParseError::limit(
                span,
                NodeRecord::NAMES as usize,
                "distinct names in one run",
            ));
        }
        if std::mem::replace(last_file, self.file) != self.file {
            self.count_distinct(1, span)?;
        }
        Ok(expanded)
    }

    /// Returns how many declarations are in scope, which is what [`Self::close_scope`] takes.
    #[inline]
    pub(super) fn scope(&self) -> usize {
        self.shadowed.len()
    }

    #[inline]
    pub(super) fn close_scope(&mut self, scope: usize) {
        while self.shadowed.len() > scope
            && let Some((prefix, namespace)) = self.shadowed.pop()
        {
            self.bindings[prefix.0 as usize].namespace = namespace;
            self.bindings_version += 1;
        }
    }

    /// Binds prefixes that were declared elsewhere, and checked there.
    pub(super) fn inherit(&mut self, declarations: &[(Symbol, Namespace)]) {
        for &(prefix, namespace) in declarations {
            self.lease.hold_all([prefix, namespace.0]);
            let prefix = self.prefix(prefix);
            let bound = &mut self.bindings[prefix.0 as usize].namespace;
            let before = std::mem::replace(bound, prefix.bound_to(namespace));
            self.shadowed.push((prefix, before));
            self.bindings_version += 1;
        }
    }

    /// Binds a prefix, within the constraints of Namespaces in XML, section 3.
    pub(super) fn declare(
        &mut self,
        prefix: PrefixId,
        uri: &str,
        version: XmlVersion,
        span: Range<usize>,
    ) -> ParseResult<(Symbol, Namespace)> {
        let (namespace, last_file) = match self.namespaces.get_mut(uri) {
            Some(known) => known,
            None => {
                let namespace = Namespace(self.lease.symbol(uri));
                self.namespaces.entry(uri.into()).or_insert((namespace, 0))
            }
        };
        let namespace = *namespace;
        if std::mem::replace(last_file, self.file) != self.file {
            self.count_distinct(1, span.clone())?;
        }
        let binding = &mut self.bindings[prefix.0 as usize];
        let message = if (prefix == PrefixId::XML) != (namespace == Namespace::XML) {
            "the prefix `xml` and its namespace can be bound only to each other"
        } else if namespace == Namespace::XMLNS || binding.prefix == Symbol::XMLNS {
            "the prefix `xmlns` and its namespace cannot be declared"
        } else if prefix.bound_to(namespace).is_none() && version != XmlVersion::V1_1 {
            "a prefix cannot be bound to an empty namespace name"
        } else if self.shadowed.len() == limits::NAMESPACES_IN_SCOPE {
            let what = "namespace declarations in scope";
            return Err(ParseError::limit(span, limits::NAMESPACES_IN_SCOPE, what));
        } else {
            let before = std::mem::replace(&mut binding.namespace, prefix.bound_to(namespace));
            self.shadowed.push((prefix, before));
            self.bindings_version += 1;
            return Ok((binding.prefix, namespace));
        };
        Err(ParseError::malformed(span, message))
    }
}
