//! Reads the files and URLs that documents name. No other module does that.
//!
//! A run has one [`Resolver`], and each model gets a [`ScopedResolver`] from it. Reading takes two
//! steps. [`ScopedResolver::locate`] applies catalogs and the trust rules, and returns a
//! [`ResourceId`] by which the caller can cache. [`ScopedResolver::read`] then returns the bytes.

mod catalog;
mod disk;
mod entities;
#[cfg(feature = "fetch")]
mod fetch;
#[cfg(not(feature = "fetch"))]
#[path = "no_fetch.rs"]
mod fetch;
mod output;
mod resource;
mod scoped;
#[cfg(test)]
mod tests;
mod windows;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

pub use catalog::Prefer;
pub(crate) use catalog::{CATALOG_NAMESPACE, CatalogQuery};
pub(crate) use disk::{read_error, read_file, read_small_file, reason};
pub(crate) use output::{OutputGuard, is_standard_output, write_file};
pub(crate) use resource::{ResolvedResource, ResourceId, Trust, display_path, path_below};
pub(crate) use scoped::{ResolveRequest, ResourceContent, ScopedResolver, backslash_warning};

use crate::diagnostic::{Diagnostic, Effect, Unavailable, codes};
use crate::util::Deadline;

/// Files that a caller has supplied as bytes, by absolute path. They hide any on disk.
pub(crate) type MemoryFiles = BTreeMap<Arc<Path>, Arc<[u8]>>;

/// The user's settings for catalogs, files and the network.
#[derive(Clone, Debug, Default)]
pub(crate) struct ResolverSettings {
    /// The paths or URIs from `--catalog`, each of which must be readable.
    pub(crate) catalogs: Vec<PathBuf>,
    /// The value of `XML_CATALOG_FILES`.
    pub(crate) catalog_files: Option<String>,
    pub(crate) prefer: Prefer,
    pub(crate) ignore_catalog_instructions: bool,
    pub(crate) allow_read: Vec<PathBuf>,
    /// The paths from `--schema`. Documents may read those that are DTDs.
    pub(crate) schemas: Vec<PathBuf>,
    pub(crate) fetch: bool,
    pub(crate) keeps_downloads: bool,
    pub(crate) memory_files: MemoryFiles,
    /// The file that the run will write, which it must not also read.
    pub(crate) output: Option<PathBuf>,
    pub(crate) deadline: Deadline,
}

/// The catalogs, permissions and caches that the models of a run share.
pub(crate) struct Resolver {
    /// The catalogs from `--catalog`, followed by those from the environment.
    given_catalogs: Vec<catalog::CatalogLink>,
    parsed_catalogs: catalog::CatalogCache,
    prefer: Prefer,
    ignore_catalog_instructions: bool,
    /// The folders from `--allow-read`, with symbolic links resolved.
    allowed_folders: Vec<PathBuf>,
    /// The `.dtd` files from `--schema`, with symbolic links resolved.
    named_dtds: Vec<PathBuf>,
    /// This is `None` without `--fetch`.
    fetcher: Option<fetch::Fetcher>,
    listings: disk::FolderListings,
    memory_files: MemoryFiles,
    pub(crate) output: OutputGuard,
    /// Each download by the URL that was asked for, if the settings want them kept.
    downloads: Option<Mutex<BTreeMap<String, Download>>>,
}

pub(crate) struct Download {
    /// The URL after any redirects.
    pub(crate) url: String,
    pub(crate) bytes: Vec<u8>,
}

impl Resolver {
    pub(crate) fn take_downloads(&self) -> BTreeMap<String, Download> {
        self.downloads
            .as_ref()
            .map(|it| std::mem::take(&mut *crate::util::sync::lock(it)))
            .unwrap_or_default()
    }

    /// Fails if a `--catalog` or an `--allow-read` folder cannot be used, which is a usage error.
    pub(crate) fn new(settings: &ResolverSettings) -> Result<Self, Box<Diagnostic>> {
        let allowed_folders = settings.allow_read.iter().map(|folder| {
            folder.canonicalize().map_err(|error| {
                let (folder, reason) = (folder.display(), disk::reason(&error));
                Diagnostic::new(codes::io::UNREADABLE, format!("`--allow-read {folder}`: {reason}"))
                    .into()
            })
        });
        let from_environment = settings.catalog_files.as_deref().map(catalog::split_list);
        let given = settings.catalogs.iter().chain(from_environment.iter().flatten());
        let dtds = settings
            .schemas
            .iter()
            .filter(|path| path.extension().is_some_and(|it| it.eq_ignore_ascii_case("dtd")));
        let resolver = Self {
            given_catalogs: given.map(|location| catalog::CatalogLink::given(location)).collect(),
            parsed_catalogs: catalog::CatalogCache::default(),
            prefer: settings.prefer,
            ignore_catalog_instructions: settings.ignore_catalog_instructions,
            allowed_folders: allowed_folders.collect::<Result<_, Box<Diagnostic>>>()?,
            named_dtds: dtds.flat_map(|path| path.canonicalize()).collect(),
            fetcher: settings.fetch.then(|| fetch::Fetcher::new(settings.deadline)).transpose()?,
            listings: disk::FolderListings::default(),
            memory_files: settings.memory_files.clone(),
            downloads: settings.keeps_downloads.then(Mutex::default),
            output: OutputGuard::new(settings.output.as_deref()),
        };
        let access = resolver.access(None);
        for link in &resolver.given_catalogs[..settings.catalogs.len()] {
            access.open_catalog(link).map_err(|error| error.with_effect(Effect::Undecided))?;
        }
        drop(access);
        Ok(resolver)
    }

    /// Returns the resolver for one model. [`Trust::Confined`] documents and all external entities
    /// are confined to `folder`.
    pub(crate) fn access(&self, folder: Option<&Path>) -> ScopedResolver<'_> {
        ScopedResolver::new(self, folder)
    }
}

/// Whether this is the root element of a catalog.
pub(crate) fn is_catalog(root: crate::xml::Name) -> bool {
    root.local_symbol().with_str(|local| local == "catalog")
        && root.namespace().with_str(|uri| uri == CATALOG_NAMESPACE)
}
