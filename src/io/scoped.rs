//! Resolves a reference to a resource that may be read: catalogs first, then the trust rules.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::catalog::{CatalogLink, CatalogMatch, CatalogQuery, ConsultedCatalogs};
use super::{
    Download, ResolvedResource, Resolver, ResourceId, Trust, Unavailable, disk, display_path,
    windows,
};
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, codes};
use crate::util::uri::{self, Components};
use crate::xml;

/// A reference, and the document that holds it.
#[derive(Clone, Copy)]
pub(crate) struct ResolveRequest<'w> {
    /// The reference as written, without its fragment.
    pub(crate) reference: &'w str,
    pub(crate) base: &'w str,
    /// The trust of the document.
    pub(crate) trust: Trust,
    /// The document's `catalog_instructions()`, each resolved against the document's own URI.
    pub(crate) catalogs: &'w [String],
}

/// The content of a resource.
pub(crate) struct ResourceContent {
    /// The path or URL that reports show.
    pub(crate) name: Arc<str>,
    /// The base URI, which is [`ResolvedResource::uri`] or else where redirects led.
    pub(crate) base: String,
    pub(crate) bytes: Vec<u8>,
}

/// Resolves and reads the references of one model.
pub(crate) struct ScopedResolver<'r> {
    pub(super) resolver: &'r Resolver,
    /// The model's folder, with symbolic links resolved.
    folder: Option<PathBuf>,
    /// The model's own catalogs, which are searched after those that the user gave.
    pub(super) catalogs: Vec<CatalogLink>,
    pub(super) consulted: ConsultedCatalogs,
}

impl<'r> ScopedResolver<'r> {
    pub(super) fn new(resolver: &'r Resolver, folder: Option<&Path>) -> Self {
        // The parent of a bare file name is the empty path.
        let folder = folder.and_then(|folder| Path::new(".").join(folder).canonicalize().ok());
        Self { resolver, folder, catalogs: Vec::new(), consulted: ConsultedCatalogs::default() }
    }

    /// Adds a catalog from the model's folder or manifest, which has the folder's trust.
    pub(crate) fn add_catalog(&mut self, path: &Path, trust: Trust) {
        self.catalogs.push(CatalogLink::named(uri::from_path(path), trust));
    }

    /// Finds a locator's document, a schema, rules or data. Catalogs are asked for the reference
    /// as written, then for its absolute form; each time `uri` entries come before `system` ones.
    pub(crate) fn locate(
        &self,
        request: ResolveRequest<'_>,
    ) -> Result<ResolvedResource, Unavailable> {
        let written = xml::trim(request.reference);
        let (absolute, warnings) = absolute_form(written, request.base);
        let forms = [Some(written), Some(absolute.as_str()).filter(|&form| form != written)];
        let queries = forms.into_iter().flatten().flat_map(|form| {
            [CatalogQuery::Uri(form), CatalogQuery::External { public: None, system: Some(form) }]
        });
        let found = match self.first_match(queries, request)? {
            Some(entry) => self.admit_mapped(&entry, request.trust)?,
            None => self.admit(&absolute, request.trust, &|_| false)?,
        };
        Ok(ResolvedResource { warnings, ..found })
    }

    /// Finds the schema that a catalog has for the namespace in `request.reference`. Returns `None`
    /// if no catalog has one, since a namespace name is never used as a location.
    pub(crate) fn locate_namespace(
        &self,
        request: ResolveRequest<'_>,
    ) -> Result<Option<ResolvedResource>, Unavailable> {
        let name = Some(request.reference);
        let queries = [
            CatalogQuery::Uri(request.reference),
            CatalogQuery::External { public: None, system: name },
            CatalogQuery::External { public: name, system: None },
        ];
        let entry = self.first_match(queries, request)?;
        entry.map(|entry| self.admit_mapped(&entry, request.trust)).transpose()
    }

    /// Applies the trust rules, and no catalog, to a `file:` URI. Returns its canonical path.
    pub(crate) fn admit_path(&self, uri: &str, trust: Trust) -> Result<PathBuf, Unavailable> {
        self.admit_file(uri, trust, &|_| false)
    }

    /// Records that a file was read without the resolver.
    pub(crate) fn note_read(&self, path: &Path) {
        self.resolver.output.note_read(path);
    }

    pub(crate) fn read(&self, found: &ResolvedResource) -> Result<ResourceContent, Unavailable> {
        let (base, bytes) = match (&found.id, &self.resolver.fetcher) {
            (ResourceId::File(path), _)
                if let Some(bytes) = self.resolver.memory_files.get(path) =>
            {
                (found.uri.clone(), bytes.to_vec())
            }
            (ResourceId::File(path), _) => {
                self.resolver.output.note_read(path);
                (found.uri.clone(), disk::read_file(path)?)
            }
            (ResourceId::Url(url), Some(fetcher)) => {
                let (base, bytes) = fetcher.fetch(url)?;
                if let Some(downloads) = &self.resolver.downloads {
                    crate::util::sync::lock(downloads).insert(
                        found.uri.clone(),
                        Download { url: base.clone(), bytes: bytes.clone() },
                    );
                }
                (base, bytes)
            }
            (ResourceId::Url(url), None) => return Err(offline(url.as_str())),
        };
        Ok(ResourceContent { name: found.id.name(), base, bytes })
    }

    /// Applies the trust rules to a catalog entry's target, with the catalog's trust and not the
    /// requester's.
    fn admit_mapped(
        &self,
        entry: &CatalogMatch,
        requester: Trust,
    ) -> Result<ResolvedResource, Unavailable> {
        let trust = if entry.leaves_prefix { entry.trust.min(requester) } else { entry.trust };
        let mut found =
            self.admit(&entry.uri, trust, &|_| false).map_err(|it| entry.explain(it))?;
        // A file in an untrusted model's folder stays untrusted, whichever catalog points at it.
        if requester < Trust::Own
            && matches!(&found.id, ResourceId::File(path) if self.is_in_folder(path))
        {
            found.trust = Trust::Confined;
        }
        Ok(found)
    }

    /// Applies the trust rules to an absolute URI. `also_allowed` widens [`Trust::Confined`].
    pub(super) fn admit(
        &self,
        uri: &str,
        trust: Trust,
        also_allowed: &dyn Fn(&Path) -> bool,
    ) -> Result<ResolvedResource, Unavailable> {
        let (uri, _) = uri::split_fragment(uri);
        let (id, trust) = match uri::scheme(uri).map(str::to_ascii_lowercase).as_deref() {
            Some("file") => {
                (ResourceId::File(self.admit_file(uri, trust, also_allowed)?.into()), trust)
            }
            Some("http" | "https") if self.resolver.fetcher.is_none() => return Err(offline(uri)),
            Some("http" | "https") => match url::Url::parse(uri) {
                Ok(url) => (ResourceId::Url(url.into()), Trust::Remote),
                Err(error) => return Err(nowhere(format!("{} is not a URL: {error}", quote(uri)))),
            },
            _ => return Err(nowhere(format!("{} names no file or web address", quote(uri)))),
        };
        Ok(ResolvedResource { id, uri: uri.to_owned(), trust, warnings: Vec::new() })
    }

    fn admit_file(
        &self,
        uri: &str,
        trust: Trust,
        also_allowed: &dyn Fn(&Path) -> bool,
    ) -> Result<PathBuf, Unavailable> {
        if trust == Trust::Remote {
            let message = format!(
                "a fetched or untrusted document may not name the local file {}",
                quote(uri)
            );
            return Err(refusal(message, "map it to a file with `--catalog`".into()));
        }
        let is_allowed = |path: &Path| {
            trust == Trust::Own
                || self.is_in_folder(path)
                || self.resolver.allowed_folders.iter().any(|folder| path.starts_with(folder))
                || also_allowed(path)
        };
        // Even asking whether a file on a Windows share exists uses the network.
        let may_look_at = |path: &PathBuf| {
            let (path, mut folders) =
                (path.to_string_lossy(), self.folder.iter().chain(&self.resolver.allowed_folders));
            !(cfg!(windows) && windows::is_share(&path))
                || trust == Trust::Own
                || folders.any(|folder| windows::is_within(&folder.to_string_lossy(), &path))
        };
        let path = uri::to_path(uri).filter(may_look_at);
        let path = path.ok_or_else(|| nowhere(format!("{} is on another machine", quote(uri))))?;
        if trust == Trust::Own && self.resolver.memory_files.contains_key(path.as_path()) {
            return Ok(path);
        }
        let real = path.canonicalize().map_err(|error| match disk::failure(&path, &error) {
            Unavailable::Absent(mut diagnostic) => {
                let twin = self.resolver.listings.other_case(&path);
                let twin = twin.filter(|twin| twin.canonicalize().is_ok_and(|it| is_allowed(&it)));
                if let Some(twin) = twin.map(|twin| quote(&display_path(&twin))) {
                    diagnostic.message += &format!("; {twin} differs from it only in letter case");
                    diagnostic.help =
                        Some("letter case counts here: fix the reference or the name".into());
                }
                Unavailable::Absent(diagnostic)
            }
            other => other,
        })?;
        if !is_allowed(&real) {
            let how = if real != path && is_allowed(&path) { "links to a file" } else { "is" };
            let folder = display_path(real.parent().unwrap_or(&real));
            return Err(refusal(
                format!(
                    "{} {how} outside the folder that may be read",
                    quote(&display_path(&path))
                ),
                format!("if you trust this input, pass `--allow-read {folder}`"),
            ));
        }
        disk::require_plain_file(&real)?;
        Ok(real)
    }

    fn is_in_folder(&self, path: &Path) -> bool {
        self.folder.as_ref().is_some_and(|folder| path.starts_with(folder))
    }
}

/// Returns the absolute URI that a reference means, and any warning. Windows paths are understood.
pub(super) fn absolute_form(reference: &str, base: &str) -> (String, Vec<Diagnostic>) {
    let warnings = Vec::from_iter(reference.contains('\\').then(|| backslash_warning(reference)));
    let meant = windows::without_verbatim_prefix(reference).replace('\\', "/");
    let after_scheme = meant.strip_prefix("file:").map_or(&*meant, |it| it.trim_start_matches('/'));
    let absolute = match Components::of(&meant) {
        _ if windows::drive(after_scheme).is_some() => {
            uri::resolve("file:///", &format!("/{after_scheme}"))
        }
        // Older parsers read `file:a.xsd` as relative (RFC 3986, 5.2.2).
        Components { scheme: Some("file"), authority: None, path, .. }
            if !path.starts_with('/') =>
        {
            uri::resolve(base, path)
        }
        Components { scheme: None, .. } => windows::keep_drive(base, uri::resolve(base, &meant)),
        _ => uri::resolve(base, &meant),
    };
    (absolute, warnings)
}

pub(crate) fn backslash_warning(reference: &str) -> Diagnostic {
    let [written, meant] = [reference, &reference.replace('\\', "/")].map(quote);
    Diagnostic::new(
        codes::io::BACKSLASH,
        format!("{written} has backslashes, which are read as slashes"),
    )
    .with_help(format!("write {meant}, which other tools understand too"))
}

fn nowhere(message: String) -> Unavailable {
    let diagnostic = Diagnostic::new(codes::io::NOT_FOUND, message);
    Unavailable::Absent(diagnostic.with_help("map it to a file with `--catalog`").into())
}

fn refusal(message: String, help: String) -> Unavailable {
    Unavailable::Refused(Diagnostic::new(codes::io::REFUSED, message).with_help(help).into())
}

fn offline(url: &str) -> Unavailable {
    refusal(
        format!("{} is on the network, which smlif does not use unless asked", quote(url)),
        "map it to a local copy with `--catalog`, or pass `--fetch`".into(),
    )
}
