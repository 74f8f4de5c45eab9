//! OASIS XML Catalogs: which files there are, and how they are opened.

mod file;
mod identifier;
mod lookup;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use file::CatalogFile;
use foldhash::HashMap;
pub(crate) use lookup::{CatalogMatch, CatalogQuery};

use super::{ResourceId, ScopedResolver, Trust, Unavailable};
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, Effect, Location, codes};
use crate::util::sync::lock;
use crate::util::uri;

pub(crate) const CATALOG_NAMESPACE: &str = "urn:oasis:names:tc:entity:xmlns:xml:catalog";

/// Whether a catalog's `public` entries apply to an entity that also has a system identifier,
/// where the catalog does not say.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Prefer {
    /// The `public` entries apply.
    #[default]
    Public,
    /// The `public` entries do not apply.
    System,
}

/// A reference to a catalog file, with the trust of whatever named it.
#[derive(Clone)]
pub(super) struct CatalogLink {
    uri: String,
    trust: Trust,
    /// Whether the user named this catalog, or one that leads to it.
    is_given: bool,
    /// The entry that leads to this catalog.
    entry: Option<Location>,
}

impl CatalogLink {
    /// Refers to a catalog by a path or URI that the user gave.
    pub(super) fn given(location: &Path) -> Self {
        let uri = location.to_str().filter(|text| is_uri(text));
        let uri = uri.map_or_else(|| uri::from_path(location), str::to_owned);
        Self { is_given: true, ..Self::named(uri, Trust::Own) }
    }

    /// Refers to a catalog that is part of the input.
    pub(super) fn named(uri: String, trust: Trust) -> Self {
        Self { uri, trust, is_given: false, entry: None }
    }
}

/// Whether a text is a URI and not a path. One letter and a colon is a Windows drive.
fn is_uri(text: &str) -> bool {
    uri::scheme(text)
        .is_some_and(|scheme| scheme.len() > 1 && text[scheme.len()..].starts_with(":/"))
}

/// Splits the value of `XML_CATALOG_FILES`. libxml2 separates catalogs by white space. The
/// separator of `PATH` is understood too, and so is a single path with spaces in it.
pub(super) fn split_list(list: &str) -> Vec<PathBuf> {
    if Path::new(list).is_file() {
        return vec![list.into()];
    }
    let split = |item: &str| {
        if is_uri(item) { vec![item.into()] } else { std::env::split_paths(item).collect() }
    };
    list.split_whitespace().flat_map(split).filter(|item| !item.as_os_str().is_empty()).collect()
}

/// The files that a run has parsed.
#[derive(Default)]
pub(super) struct CatalogCache(Mutex<HashMap<ResourceId, Arc<CatalogFile>>>);

/// The files that one model's look-ups have needed, and what was wrong with them.
#[derive(Default)]
pub(super) struct ConsultedCatalogs {
    files: Mutex<BTreeMap<(String, Trust), Option<OpenedCatalog>>>,
    warnings: Mutex<BTreeMap<String, Diagnostic>>,
}

#[derive(Clone)]
pub(super) struct OpenedCatalog {
    file: Arc<CatalogFile>,
    trust: Trust,
}

impl ScopedResolver<'_> {
    /// Returns the warnings about the catalogs that have been consulted so far.
    pub(crate) fn catalog_warnings(&self) -> Vec<Diagnostic> {
        let files = lock(&self.consulted.files);
        let of_entries = files.values().flatten().flat_map(|opened| &opened.file.warnings);
        lock(&self.consulted.warnings).values().chain(of_entries).cloned().collect()
    }

    pub(super) fn open_catalog(
        &self,
        link: &CatalogLink,
    ) -> Result<OpenedCatalog, Box<Diagnostic>> {
        let open = || {
            let found = self.admit(&link.uri, link.trust, &|_| false)?;
            let cached = lock(&self.resolver.parsed_catalogs.0).get(&found.id).cloned();
            let file = match cached {
                Some(file) => file,
                None => {
                    let file = Arc::new(CatalogFile::read(found.id.clone(), self.read(&found)?)?);
                    lock(&self.resolver.parsed_catalogs.0).insert(found.id, Arc::clone(&file));
                    file
                }
            };
            Ok(OpenedCatalog { file, trust: found.trust })
        };
        open().map_err(|unavailable: Unavailable| {
            let mut why = unavailable.into_cause();
            why.message = match &why.location {
                Some(at) => {
                    format!("the catalog {} could not be used: {}", quote(at.file()), why.message)
                }
                None => format!("a catalog could not be used: {}", why.message),
            };
            why.location = why.location.take().or_else(|| link.entry.clone());
            (why.code, why.effect) = (codes::catalog::UNREADABLE, Effect::Warning);
            why
        })
    }

    /// Opens a catalog. One that cannot be used is skipped with a warning (section 8).
    fn consult(&self, link: &CatalogLink) -> Option<OpenedCatalog> {
        let key = (link.uri.clone(), link.trust);
        if let Some(known) = lock(&self.consulted.files).get(&key) {
            return known.clone();
        }
        // No lock is held here, because a thread that waits for a large file runs other look-ups.
        let opened = self.open_catalog(link).map_err(|why| self.warn(link, *why)).ok();
        lock(&self.consulted.files).entry(key).or_insert(opened).clone()
    }

    fn warn(&self, about: &CatalogLink, warning: Diagnostic) {
        lock(&self.consulted.warnings).entry(about.uri.clone()).or_insert(warning);
    }
}
