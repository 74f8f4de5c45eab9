//! Resolves the references that lead out of a model.

use std::path::PathBuf;

use crate::diagnostic::Unavailable;
use crate::io::{ResolveRequest, ResolvedResource, ScopedResolver, Trust};
use crate::load::entities::unreachable_base;
use crate::model::{Base, DocumentOrigin, Member, Model, is_made_up};
use crate::util::uri;
use crate::xml::Node;

/// The base URI, the trust and the catalogs that apply to a reference.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct ReferenceContext {
    base: String,
    trust: Trust,
    catalogs: Vec<String>,
}

impl ReferenceContext {
    pub(crate) fn of(model: &Model, member: &Member, node: Node<'_>) -> Self {
        Self::from_parts(model, &member.base, member.origin.as_deref(), node)
    }

    pub(crate) fn from_parts(
        model: &Model,
        base: &Base,
        own: Option<&DocumentOrigin>,
        node: Node<'_>,
    ) -> Self {
        let file = own.or(model.package());
        let file_uri = &*file.map(DocumentOrigin::uri).unwrap_or_default();
        let in_model = base.at(node);
        let base = match in_model.uri().filter(|_| own.is_none() || model.envelope().by_alias_only)
        {
            // A file that a relative reference found on disk is in the package, so any other was missing.
            Some(base) if model.envelope().names_files && !is_made_up(base) => {
                format!("package:{}", uri::Components::of(base).path)
            }
            Some(base) => unreachable_base(base).into_owned(),
            None => Base::of(file_uri.into()).at(node).uri().unwrap_or(file_uri).to_owned(),
        };
        let catalogs = node
            .document()
            .catalog_instructions()
            .iter()
            .map(|it| uri::resolve(file_uri, it))
            .collect();
        Self { base, trust: file.map_or(Trust::Remote, |file| file.trust), catalogs }
    }

    /// Drops the part of the base that does not affect a reference, so that contexts compare equal
    /// when the reference means the same in both.
    pub(crate) fn for_reference(mut self, reference: &str) -> Self {
        if uri::is_absolute(reference) && !reference.starts_with("file:") {
            self.base.clear();
        } else if !reference.is_empty() && !reference.starts_with(['#', '?']) {
            self.base.truncate(self.base.rfind('/').map_or(0, |slash| slash + 1));
        }
        self
    }

    pub(crate) fn wanted<'w>(&'w self, reference: &'w str) -> ResolveRequest<'w> {
        ResolveRequest { reference, base: &self.base, trust: self.trust, catalogs: &self.catalogs }
    }

    pub(crate) fn locate(
        &self,
        resolver: &ScopedResolver<'_>,
        reference: &str,
    ) -> Result<ResolvedResource, Unavailable> {
        resolver.locate(self.wanted(reference))
    }

    /// Whether a reference names an existing file that its alias does not lead to. That happens when
    /// it climbs above the root of the base URI, since URI resolution drops the extra `..`.
    pub(crate) fn climbs_past_base(&self, reference: &str, base: Option<&str>) -> bool {
        if !reference.contains("..") || self.trust != Trust::Own {
            return false;
        }
        let depth = base
            .map_or(0, |it| uri::Components::of(it).path.matches('/').count().saturating_sub(1));
        let step = |depth: usize, segment| match segment {
            ".." => depth.checked_sub(1),
            "." | "" => Some(depth),
            _ => Some(depth + 1),
        };
        base.is_some()
            && reference.split(['/', '\\']).try_fold(depth, step).is_none()
            && self.file(reference).is_some_and(|it| it.is_file())
    }

    /// Returns the local file that a reference names, without asking any catalog.
    pub(crate) fn file(&self, reference: &str) -> Option<PathBuf> {
        uri::to_path(&uri::resolve(&self.base, &reference.replace('\\', "/")))
    }
}
