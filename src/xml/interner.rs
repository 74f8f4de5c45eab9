//! The process's table of names.
//!
//! The first names that documents bring are kept for good, which is fastest. Once they take
//! [`limits::PERMANENT_NAME_BYTES`], new ones are only leased to the documents that use them, and
//! their numbers are reused when the last of those is dropped. So a process that lives long does
//! not grow with the names that it sees.

use std::borrow::Borrow;
use std::collections::VecDeque;
use std::hash::{Hash, Hasher};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, LazyLock, OnceLock, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use foldhash::HashMap;

use super::slots::Slots;
use super::{Name, Namespace, Symbol};
use crate::util::limits;

pub(super) static INTERNER: LazyLock<Interner> = LazyLock::new(Interner::new);

/// About the memory that an entry takes in the tables, apart from its text.
const ENTRY_BYTES: usize = 64;

pub(super) struct Interner {
    /// The text of each symbol, once it is permanent. Reading it takes no lock.
    texts: Slots<OnceLock<&'static str>>,
    /// The namespace and the local name of each name, in the high and the low half.
    parts: Slots<AtomicU64>,
    tables: RwLock<InternerTables>,
}

#[derive(Default)]
struct InternerTables {
    symbols: HashMap<SymbolText, Symbol>,
    names: HashMap<(Namespace, Symbol), Name>,
    /// The entries that are not permanent, each with its number of leases.
    leased_symbols: HashMap<Symbol, (Arc<str>, usize)>,
    leased_names: HashMap<Name, usize>,
    free_symbols: VecDeque<Symbol>,
    free_names: VecDeque<Name>,
    /// The memory of the entries that documents have made permanent.
    document_bytes: usize,
}

enum SymbolText {
    Permanent(&'static str),
    Leased(Arc<str>),
}

impl SymbolText {
    fn as_str(&self) -> &str {
        match self {
            Self::Permanent(text) => text,
            Self::Leased(text) => text,
        }
    }
}

impl Borrow<str> for SymbolText {
    fn borrow(&self) -> &str {
        self.as_str()
    }
}

impl Hash for SymbolText {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.as_str().hash(state);
    }
}

impl PartialEq for SymbolText {
    fn eq(&self, other: &Self) -> bool {
        self.as_str() == other.as_str()
    }
}

impl Eq for SymbolText {}

impl Interner {
    fn new() -> Self {
        let interner = Self { texts: Slots::new(), parts: Slots::new(), tables: RwLock::default() };
        for text in Symbol::WELL_KNOWN {
            interner.permanent_symbol(text);
        }
        for &(namespace, local) in Name::WELL_KNOWN {
            interner.permanent_name(namespace, local);
        }
        interner
    }

    fn read(&self) -> RwLockReadGuard<'_, InternerTables> {
        self.tables.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn write(&self) -> RwLockWriteGuard<'_, InternerTables> {
        self.tables.write().unwrap_or_else(PoisonError::into_inner)
    }

    #[inline]
    pub(super) fn text_if_permanent(&self, symbol: Symbol) -> Option<&'static str> {
        self.texts[symbol.0 as usize].get().copied()
    }

    #[inline]
    pub(super) fn permanent_text(&self, symbol: Symbol) -> &'static str {
        self.text_if_permanent(symbol).unwrap_or_else(|| self.lock_and_keep(symbol))
    }

    #[cold]
    #[inline(never)]
    fn lock_and_keep(&self, symbol: Symbol) -> &'static str {
        self.keep(&mut self.write(), symbol)
    }

    #[inline]
    pub(super) fn with_text<T>(&self, symbol: Symbol, read: impl FnOnce(&str) -> T) -> T {
        if let Some(text) = self.text_if_permanent(symbol) {
            return read(text);
        }
        let leased = self.read().leased_symbols.get(&symbol).map(|(text, _)| Arc::clone(text));
        read(leased.as_deref().or_else(|| self.text_if_permanent(symbol)).unwrap_or_default())
    }

    #[inline]
    pub(super) fn parts(&self, name: Name) -> (Namespace, Symbol) {
        let both = self.parts[name.0 as usize].load(Ordering::Relaxed);
        (Namespace(Symbol((both >> 32) as u32)), Symbol(both as u32))
    }

    pub(super) fn find_symbol(&self, text: &str) -> Option<Symbol> {
        self.read().symbols.get(text).copied()
    }

    pub(super) fn find_name(&self, namespace: Namespace, local: Symbol) -> Option<Name> {
        self.read().names.get(&(namespace, local)).copied()
    }

    fn find_permanent_symbol(&self, text: &str) -> Option<Symbol> {
        match self.read().symbols.get_key_value(text)? {
            (SymbolText::Permanent(_), &symbol) => Some(symbol),
            (SymbolText::Leased(_), _) => None,
        }
    }

    fn find_permanent_name(&self, namespace: Namespace, local: Symbol) -> Option<Name> {
        let tables = self.read();
        let name = tables.names.get(&(namespace, local)).copied();
        name.filter(|name| !tables.leased_names.contains_key(name))
    }

    pub(super) fn permanent_symbol(&self, text: &str) -> Symbol {
        self.find_permanent_symbol(text)
            .unwrap_or_else(|| self.add_permanent_symbol(&mut self.write(), text))
    }

    fn add_permanent_symbol(&self, tables: &mut InternerTables, text: &str) -> Symbol {
        if let Some(&symbol) = tables.symbols.get(text) {
            self.keep(tables, symbol);
            return symbol;
        }
        let symbol = Symbol(self.texts.add() as u32);
        let text = self.texts[symbol.0 as usize].get_or_init(|| Box::leak(text.into()));
        tables.symbols.insert(SymbolText::Permanent(text), symbol);
        symbol
    }

    pub(super) fn permanent_name(&self, namespace: Namespace, local: Symbol) -> Name {
        self.find_permanent_name(namespace, local)
            .unwrap_or_else(|| self.add_permanent_name(&mut self.write(), (namespace, local)))
    }

    fn add_permanent_name(&self, tables: &mut InternerTables, parts: (Namespace, Symbol)) -> Name {
        self.keep(tables, parts.0.0);
        self.keep(tables, parts.1);
        let name = self.add_name(tables, parts);
        tables.leased_names.remove(&name);
        name
    }

    fn add_name(&self, tables: &mut InternerTables, parts: (Namespace, Symbol)) -> Name {
        *tables.names.entry(parts).or_insert_with(|| {
            let free = tables.free_names.pop_front();
            let name = free.unwrap_or_else(|| Name(self.parts.add() as u32));
            let both = u64::from(parts.0.0.0) << 32 | u64::from(parts.1.0);
            self.parts[name.0 as usize].store(both, Ordering::Relaxed);
            name
        })
    }

    /// Makes a symbol permanent, and returns its text.
    #[cold]
    fn keep(&self, tables: &mut InternerTables, symbol: Symbol) -> &'static str {
        if let Some((leased, _)) = tables.leased_symbols.remove(&symbol) {
            let text = self.texts[symbol.0 as usize].get_or_init(|| Box::leak((*leased).into()));
            tables.symbols.remove(*text);
            tables.symbols.insert(SymbolText::Permanent(text), symbol);
        }
        self.text_if_permanent(symbol).unwrap_or_default()
    }
}

/// The names that one parse has leased. They are given up when the last tree with them is dropped.
#[derive(Default)]
pub(super) struct NameLease {
    symbols: HashMap<Symbol, Arc<str>>,
    names: foldhash::HashSet<Name>,
}

impl NameLease {
    pub(super) fn is_empty(&self) -> bool {
        self.symbols.is_empty() && self.names.is_empty()
    }

    pub(super) fn text(&self, symbol: Symbol) -> Option<&str> {
        self.symbols.get(&symbol).map(|text| &**text)
    }

    /// Interns a string that a document has.
    pub(super) fn symbol(&mut self, text: &str) -> Symbol {
        if let Some(symbol) = INTERNER.find_permanent_symbol(text) {
            return symbol;
        }
        let tables = &mut *INTERNER.write();
        if tables.document_bytes + text.len() < limits::PERMANENT_NAME_BYTES {
            tables.document_bytes += text.len() + ENTRY_BYTES;
            return INTERNER.add_permanent_symbol(tables, text);
        }
        let symbol = tables.symbols.get(text).copied().unwrap_or_else(|| {
            let free = tables.free_symbols.pop_front();
            let symbol = free.unwrap_or_else(|| Symbol(INTERNER.texts.add() as u32));
            let text = Arc::<str>::from(text);
            tables.symbols.insert(SymbolText::Leased(Arc::clone(&text)), symbol);
            tables.leased_symbols.insert(symbol, (text, 0));
            symbol
        });
        self.hold(tables, symbol);
        symbol
    }

    /// Interns a name that a document has.
    pub(super) fn name(&mut self, namespace: Namespace, local: Symbol) -> Name {
        if let Some(name) = INTERNER.find_permanent_name(namespace, local) {
            return name;
        }
        let (tables, parts) = (&mut *INTERNER.write(), (namespace, local));
        let has_leased_part = [namespace.0, local].map(|symbol| self.hold(tables, symbol));
        if has_leased_part == [false; 2] && tables.document_bytes < limits::PERMANENT_NAME_BYTES {
            tables.document_bytes += ENTRY_BYTES;
            return INTERNER.add_permanent_name(tables, parts);
        }
        let name = tables.names.get(&parts).copied().unwrap_or_else(|| {
            let name = INTERNER.add_name(tables, parts);
            tables.leased_names.insert(name, 0);
            name
        });
        if let Some(leases) = tables.leased_names.get_mut(&name) {
            *leases += usize::from(self.names.insert(name));
        }
        name
    }

    /// Takes leases on symbols that another lease holds.
    pub(super) fn hold_all(&mut self, symbols: [Symbol; 2]) {
        for symbol in symbols.into_iter().filter(|&it| INTERNER.text_if_permanent(it).is_none()) {
            self.hold(&mut INTERNER.write(), symbol);
        }
    }

    /// Takes a lease on a symbol, unless it is permanent. Returns whether it is leased.
    fn hold(&mut self, tables: &mut InternerTables, symbol: Symbol) -> bool {
        let Some((text, leases)) = tables.leased_symbols.get_mut(&symbol) else { return false };
        *leases += usize::from(self.symbols.insert(symbol, Arc::clone(text)).is_none());
        true
    }
}

impl Drop for NameLease {
    fn drop(&mut self) {
        if self.is_empty() {
            return;
        }
        let tables = &mut *INTERNER.write();
        for name in &self.names {
            let Some(leases) = tables.leased_names.get_mut(name) else { continue };
            *leases -= 1;
            if *leases == 0 {
                tables.leased_names.remove(name);
                tables.names.remove(&INTERNER.parts(*name));
                tables.free_names.push_back(*name);
            }
        }
        for (symbol, text) in &self.symbols {
            let Some((_, leases)) = tables.leased_symbols.get_mut(symbol) else { continue };
            *leases -= 1;
            if *leases == 0 {
                tables.leased_symbols.remove(symbol);
                tables.symbols.remove(&**text);
                tables.free_symbols.push_back(*symbol);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::xml::{TreeBuilder, parse_text};

    /// Other tests in the process go on with leased names, which tests those too.
    fn use_up_permanent_names() {
        INTERNER.write().document_bytes = limits::PERMANENT_NAME_BYTES;
    }

    #[test]
    fn names_end_with_the_last_document_that_has_them() {
        use_up_permanent_names();
        let text = "<p-x1:e-x1 xmlns:p-x1='urn:x1' a-x1=''><?t-x1?></p-x1:e-x1>";
        let [first, second] = [text; 2].map(|text| parse_text("d", text).unwrap());
        assert_eq!(first.root_element().name(), second.root_element().name());
        let mut builder = TreeBuilder::document("copy", usize::MAX);
        builder.copy(second.root(), true).unwrap();
        let copy = builder.finish().unwrap();
        drop((first, second));
        let root = copy.root_element();
        assert_eq!((root.namespace_uri(), root.local_name()), ("urn:x1", "e-x1"));
        assert_eq!(root.qualified_name(), "p-x1:e-x1");
        assert_eq!(root.name().to_string(), "{urn:x1}e-x1");
        drop(copy);
        for text in ["p-x1", "e-x1", "urn:x1", "a-x1", "t-x1"] {
            assert_eq!(Symbol::find(text), None, "{text}");
        }
    }

    #[test]
    fn a_name_that_is_asked_for_stays() {
        use_up_permanent_names();
        let document = parse_text("d", "<e-x2 xmlns='urn:x2'/>").unwrap();
        let name = Name::new(Namespace::new("urn:x2"), "e-x2");
        assert_eq!(document.root_element().name(), name);
        drop(document);
        drop(parse_text("d", "<other-x2 xmlns='urn:other-x2'/>"));
        assert_eq!(name.to_string(), "{urn:x2}e-x2");
    }

    #[test]
    fn the_numbers_of_ended_names_are_reused() {
        use_up_permanent_names();
        let number = |n: usize| {
            parse_text("d", &format!("<e-x3-{n}/>")).unwrap().root_element().name().number()
        };
        // Other tests free numbers too, and those may be taken first.
        let mut seen = foldhash::HashSet::default();
        assert!((0..500_000).any(|n| !seen.insert(number(n))), "no number was reused");
    }
}
