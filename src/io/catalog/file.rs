//! One catalog entry file, indexed (XML Catalogs, 6.5, with the suffix entries of version 1.1).

use std::collections::BTreeSet;
use std::sync::Arc;

use foldhash::HashMap;

use super::identifier::{normalize_public, normalize_uri};
use super::{CATALOG_NAMESPACE, Prefer};
use crate::diagnostic::Unavailable;
use crate::diagnostic::text::{nearest, quote};
use crate::diagnostic::{Diagnostic, Location, codes};
use crate::io::{ResourceContent, ResourceId};
use crate::util::limits;
use crate::util::uri;
use crate::xml::{self, Name, Namespace, Node};

/// The kind of identifier that an entry is for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum IdentifierKind {
    Public,
    System,
    Uri,
}

/// How an entry matches, in the order in which they are tried.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum MatchRule {
    Exact,
    Rewrite,
    Suffix,
    Delegate,
}

/// Each kind of entry: its element, the attribute that matches, and the one that points.
const KINDS: [(&str, IdentifierKind, MatchRule, &str, &str); 10] = [
    ("public", IdentifierKind::Public, MatchRule::Exact, "publicId", "uri"),
    (
        "delegatePublic",
        IdentifierKind::Public,
        MatchRule::Delegate,
        "publicIdStartString",
        "catalog",
    ),
    ("system", IdentifierKind::System, MatchRule::Exact, "systemId", "uri"),
    (
        "rewriteSystem",
        IdentifierKind::System,
        MatchRule::Rewrite,
        "systemIdStartString",
        "rewritePrefix",
    ),
    ("systemSuffix", IdentifierKind::System, MatchRule::Suffix, "systemIdSuffix", "uri"),
    (
        "delegateSystem",
        IdentifierKind::System,
        MatchRule::Delegate,
        "systemIdStartString",
        "catalog",
    ),
    ("uri", IdentifierKind::Uri, MatchRule::Exact, "name", "uri"),
    ("rewriteURI", IdentifierKind::Uri, MatchRule::Rewrite, "uriStartString", "rewritePrefix"),
    ("uriSuffix", IdentifierKind::Uri, MatchRule::Suffix, "uriSuffix", "uri"),
    ("delegateURI", IdentifierKind::Uri, MatchRule::Delegate, "uriStartString", "catalog"),
];

pub(super) struct CatalogEntry {
    pub(super) element: &'static str,
    pub(super) location: Location,
    pub(super) prefer: Option<Prefer>,
    base: Arc<str>,
    target: String,
}

impl CatalogEntry {
    /// Returns the absolute URI, prefix or catalog that the entry points to.
    pub(super) fn target(&self) -> String {
        uri::resolve(&self.base, &self.target)
    }
}

/// The entries of one kind, by what they match.
#[derive(Default)]
struct EntryTable {
    entries: HashMap<String, Vec<CatalogEntry>>,
    key_lengths: BTreeSet<usize>,
}

pub(super) struct CatalogFile {
    pub(super) id: ResourceId,
    tables: HashMap<(IdentifierKind, MatchRule), EntryTable>,
    pub(super) next_catalogs: Vec<CatalogEntry>,
    pub(super) warnings: Vec<Diagnostic>,
}

impl CatalogFile {
    pub(super) fn read(id: ResourceId, content: ResourceContent) -> Result<Self, Unavailable> {
        // A catalog's DTD is not read: it is not needed, and finding it could need a catalog (5.2).
        let input = xml::XmlInput {
            name: content.name,
            bytes: content.bytes,
            container: None,
            entities: None,
        };
        let document = xml::parse(input, &mut Vec::new()).map_err(Unavailable::Broken)?;
        let root = document.root_element();
        if root.name() != Name::new(Namespace::new(CATALOG_NAMESPACE), "catalog") {
            let message = format!("its root element is not `catalog` in `{CATALOG_NAMESPACE}`");
            let diagnostic =
                Diagnostic::new(codes::catalog::UNREADABLE, message).at(root.location());
            return Err(Unavailable::Broken(diagnostic.into()));
        }
        let mut file = Self {
            id,
            tables: HashMap::default(),
            next_catalogs: Vec::new(),
            warnings: Vec::new(),
        };
        file.add(root, content.base.into(), None, 0)?;
        Ok(file)
    }

    fn add(
        &mut self,
        element: Node<'_>,
        base: Arc<str>,
        prefer: Option<Prefer>,
        depth: usize,
    ) -> Result<(), Unavailable> {
        let base = match element.attribute(Name::XML_BASE) {
            Some(own) => uri::resolve(&base, xml::trim(own.value())).into(),
            None => base,
        };
        if !matches!(element.name().local(), "catalog" | "group") {
            if let Err(reason) = self.add_entry(element, base, prefer) {
                let message = format!("this entry is ignored: {reason}");
                self.warnings
                    .push(Diagnostic::new(codes::catalog::ENTRY, message).at(element.location()));
            }
            return Ok(());
        }
        if depth == limits::CATALOG_DEPTH {
            let message = format!("its groups nest more than {depth} deep");
            let diagnostic = Diagnostic::new(codes::limit::CATALOG, message).at(element.location());
            return Err(Unavailable::Broken(diagnostic.into()));
        }
        let prefer = match element.plain_attribute("prefer").map(|it| xml::trim(it.value())) {
            Some("public") => Some(Prefer::Public),
            Some("system") => Some(Prefer::System),
            _ => prefer,
        };
        let namespace = element.name().namespace();
        let mut children = element.child_elements().filter(|it| it.name().namespace() == namespace);
        children.try_for_each(|child| self.add(child, Arc::clone(&base), prefer, depth + 1))
    }

    fn add_entry(
        &mut self,
        node: Node<'_>,
        base: Arc<str>,
        prefer: Option<Prefer>,
    ) -> Result<(), String> {
        let element = node.name().local();
        let attribute = |name: &str| {
            let value = node.plain_attribute(name).map(Node::value);
            value.ok_or_else(|| format!("`{element}` needs the attribute `{name}`"))
        };
        let entry = |target: &str| {
            let target = xml::trim(attribute(target)?).to_owned();
            Ok::<_, String>(CatalogEntry {
                element,
                location: node.location(),
                prefer,
                base,
                target,
            })
        };
        if element == "nextCatalog" {
            self.next_catalogs.push(entry("catalog")?);
            return Ok(());
        }
        let Some(&(_, kind, rule, key, target)) = KINDS.iter().find(|kind| kind.0 == element)
        else {
            let known = KINDS.iter().map(|kind| kind.0).chain(["nextCatalog", "group"]);
            let guess = nearest(element, known).map(|it| format!("; did you mean `{it}`?"));
            return Err(format!(
                "catalogs have no {}{}",
                quote(element),
                guess.unwrap_or_default()
            ));
        };
        let normalize =
            if kind == IdentifierKind::Public { normalize_public } else { normalize_uri };
        let (key, entry) = (normalize(attribute(key)?), entry(target)?);
        let table = self.tables.entry((kind, rule)).or_default();
        table.key_lengths.insert(key.len());
        table.entries.entry(key).or_default().push(entry);
        Ok(())
    }

    /// Returns the entries of one kind that match, each with the length of its match. The longest
    /// comes first, and equal ones are in document order.
    pub(super) fn matches<'f>(
        &'f self,
        kind: IdentifierKind,
        rule: MatchRule,
        identifier: &'f str,
    ) -> impl Iterator<Item = (&'f CatalogEntry, usize)> {
        let shortest = if rule == MatchRule::Exact { identifier.len() } else { 0 };
        self.tables.get(&(kind, rule)).into_iter().flat_map(move |table| {
            table.key_lengths.range(shortest..=identifier.len()).rev().flat_map(move |&length| {
                let start = if rule == MatchRule::Suffix { identifier.len() - length } else { 0 };
                let entries =
                    identifier.get(start..start + length).and_then(|it| table.entries.get(it));
                entries.into_iter().flatten().map(move |entry| (entry, length))
            })
        })
    }
}
