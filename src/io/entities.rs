//! Reads external entities, DTDs and included files. They are confined to the document's folder,
//! even if the document is the user's own.

use std::path::{Path, PathBuf};
use std::sync::Mutex;

use super::scoped::absolute_form;
use super::{
    CatalogQuery, ResolveRequest, ResolvedResource, ResourceId, ScopedResolver, Trust, Unavailable,
};
use crate::util::sync::lock;
use crate::util::uri;
use crate::xml::{Entities, EntityPurpose, EntityRequest, ExternalEntity};

/// The endings of the files that a DTD from one of the user's catalogs may read from its own
/// folder. A document can add declarations to that DTD, so no other file there may be read.
const DTD_MODULES: [&str; 3] = ["dtd", "mod", "ent"];

struct DocumentEntities<'a> {
    access: &'a ScopedResolver<'a>,
    /// The URI of the document.
    uri: &'a str,
    trust: Trust,
    /// Whether the document is a DTD that was named as a schema.
    is_definition: bool,
    /// The folders of the DTDs that the user's catalogs have led to.
    dtd_folders: Mutex<Vec<PathBuf>>,
}

impl ScopedResolver<'_> {
    /// Returns the entity loader for the document that was read from `uri`. The folder of that URI
    /// may be read, so it must not be a URI that a document chose, as with `xml:base`.
    pub(crate) fn entities<'a>(&'a self, uri: &'a str, trust: Trust) -> impl Entities + Sync + 'a {
        DocumentEntities {
            access: self,
            uri,
            trust,
            is_definition: false,
            dtd_folders: Mutex::default(),
        }
    }

    /// Does the same for a DTD that was named as a schema. No instance can add to it, so it reads
    /// its modules as a schema reads its includes.
    pub(crate) fn entities_of_dtd<'a>(&'a self, uri: &'a str, trust: Trust) -> impl Entities + 'a {
        DocumentEntities {
            access: self,
            uri,
            trust,
            is_definition: true,
            dtd_folders: Mutex::default(),
        }
    }
}

impl DocumentEntities<'_> {
    /// Returns the DTD that the user named as a schema, if a DOCTYPE asks for a file of that name.
    /// It is trusted like one from the user's catalog.
    fn named_dtd(&self, request: EntityRequest<'_>) -> Option<ResolvedResource> {
        let is_subset = request.purpose == EntityPurpose::Dtd && request.base.is_none();
        let name = uri::unescape(request.system.rsplit(['/', '\\']).next().filter(|_| is_subset)?);
        let path = self
            .access
            .resolver
            .named_dtds
            .iter()
            .find(|it| it.file_name().is_some_and(|it| it == &*name))?;
        lock(&self.dtd_folders).extend(path.parent().map(Path::to_owned));
        self.access.admit(&uri::from_path(path), Trust::Own, &|_| false).ok()
    }

    fn may_read(&self, file: &Path) -> bool {
        let is_module = file
            .extension()
            .is_some_and(|end| DTD_MODULES.iter().any(|it| end.eq_ignore_ascii_case(it)));
        let own_folder = || uri::to_path(self.uri)?.parent()?.canonicalize().ok();
        self.trust == Trust::Own && own_folder().is_some_and(|folder| file.starts_with(folder))
            || is_module && lock(&self.dtd_folders).iter().any(|folder| file.starts_with(folder))
    }
}

impl Entities for DocumentEntities<'_> {
    fn load(&self, request: EntityRequest<'_>) -> Result<ExternalEntity, Unavailable> {
        let base = request.base.unwrap_or(self.uri);
        let is_fetched = uri::scheme(base).is_some_and(|scheme| scheme.starts_with("http"));
        let trust = match request.purpose {
            _ if is_fetched => Trust::Remote,
            EntityPurpose::Definition => self.trust,
            _ if self.is_definition => self.trust,
            EntityPurpose::Dtd | EntityPurpose::Content => self.trust.min(Trust::Confined),
        };
        let (absolute, warnings) = absolute_form(request.system, base);
        let catalogs: Vec<_> =
            request.catalogs.iter().map(|it| uri::resolve(self.uri, it)).collect();
        let wanted = ResolveRequest {
            reference: request.system,
            base,
            trust: self.trust,
            catalogs: &catalogs,
        };
        let queries = [
            CatalogQuery::External { public: request.public, system: Some(request.system) },
            CatalogQuery::External { public: None, system: Some(&absolute) },
            CatalogQuery::Uri(&absolute),
        ];

        let admit = |uri: &str, trust| self.access.admit(uri, trust, &|file| self.may_read(file));
        let found = match self.access.first_match(queries, wanted)? {
            None => admit(&absolute, trust),
            Some(entry) if entry.is_given && !entry.leaves_prefix => {
                admit(&entry.uri, entry.trust).map_err(|it| entry.explain(it)).inspect(|found| {
                    if let ResourceId::File(file) = &found.id {
                        lock(&self.dtd_folders).extend(file.parent().map(Path::to_owned));
                    }
                })
            }
            Some(entry) => {
                let trust =
                    entry.trust.min(if entry.leaves_prefix { trust } else { Trust::Confined });
                admit(&entry.uri, trust).map_err(|it| entry.explain(it))
            }
        };
        let found = found.or_else(|why| self.named_dtd(request).ok_or(why));
        let is_remote_dtd = request.purpose == EntityPurpose::Dtd
            && uri::scheme(&absolute).is_some_and(|it| it.starts_with("http"));
        match found.and_then(|found| self.access.read(&found)) {
            Ok(file) => {
                Ok(ExternalEntity { name: file.name, base: file.base, bytes: file.bytes, warnings })
            }
            // Many documents name a DTD on the web that nobody expects to be read, so this is not a
            // refusal.
            Err(Unavailable::Refused(why)) if is_remote_dtd => Err(Unavailable::Absent(why)),
            Err(unavailable) => Err(unavailable),
        }
    }
}
