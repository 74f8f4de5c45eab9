//! Decides where one link leads.

use super::find_links::UnresolvedLink;
use super::loader::Loader;
use super::nearby::is_remote;
use super::reference_context::ReferenceContext;
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, Unavailable, codes};
use crate::io::{ResolvedResource, ResourceId};
use crate::model::{Kind, LinkKind, MemberId};
use crate::util::uri;
use crate::xml::Namespace;

pub(crate) enum LinkTarget {
    Member(MemberId),
    Outside(ResolvedResource),
}

impl UnresolvedLink<'_> {
    fn imported(&self) -> Option<Namespace> {
        if let LinkKind::Import(namespace) = self.kind { Some(namespace) } else { None }
    }

    fn absent(&self, problem: &str) -> Unavailable {
        let message = format!("{} {problem}", quote(&self.reference));
        Unavailable::Absent(Diagnostic::new(codes::io::NOT_FOUND, message).into())
    }
}

impl Loader<'_> {
    /// Tries the aliases first. Then it looks outside the model, unless the model says that it is
    /// complete.
    pub(crate) fn resolve_link(
        &self,
        from: MemberId,
        link: &UnresolvedLink<'_>,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Result<LinkTarget, Unavailable> {
        let (model, member) = (self.model(), &self.model()[from]);
        let UnresolvedLink { node, kind, reference } = link;
        let is_on_disk = model.goes_by_location(member);
        let is_schema = kind.target_kind() == Kind::Schema;
        if *kind == LinkKind::Include && !is_on_disk {
            let at = node.plain_attribute("schemaLocation").unwrap_or(*node);
            diagnostics.extend(member.base.at(*node).check(reference, at));
        }
        if reference.is_empty() && link.imported().is_none() {
            return Ok(LinkTarget::Member(from));
        }
        let (location, fragment) = uri::split_fragment(reference);
        let alias = model.absolute(location, *node).filter(|_| !reference.is_empty());
        let is_elsewhere = || {
            is_on_disk
                && ReferenceContext::of(model, member, *node)
                    .climbs_past_base(location, member.base.at(*node).uri())
        };
        if let Some(target) =
            alias.and_then(|alias| model.aliases().owner(&alias)).filter(|_| !is_elsewhere())
        {
            // A schema location must name a whole schema document (SML-IF 5.3.4, step 3.1).
            if is_schema
                && !is_on_disk
                && (fragment.is_some() || model[target].kind != Kind::Schema)
            {
                return Err(link.absent("is not a whole schema document of the package"));
            }
            return Ok(LinkTarget::Member(target));
        }
        // A schema that the user adds to a package has no base URI yet, and `schemaComplete` does
        // not apply to it.
        let is_added = is_on_disk && member.base.uri().is_none();
        if is_schema && model.envelope().is_schema_complete && !is_added {
            return Err(
                link.absent("is not in the package, which says that it holds all its schemas")
            );
        }
        let is_known = link.imported().is_some_and(|it| self.namespaces.contains(&it));
        if is_known && (reference.is_empty() || !is_on_disk) {
            return Err(link.absent(NOT_NEEDED));
        }
        self.resolve_outside(from, link, is_known)
    }

    /// `is_known` says that the link imports a namespace which the model has a document for.
    fn resolve_outside(
        &self,
        from: MemberId,
        link: &UnresolvedLink<'_>,
        is_known: bool,
    ) -> Result<LinkTarget, Unavailable> {
        let (member, resolver) = (&self.model()[from], self.context.resolver);
        let outside = ReferenceContext::of(self.model(), member, link.node);
        let by_namespace = || {
            let namespace = link.imported().filter(|&it| !is_known && it != Namespace::NONE);
            let found = namespace.map(|it| resolver.locate_namespace(outside.wanted(it.as_str())));
            Ok(found.transpose()?.flatten().map(LinkTarget::Outside))
        };
        if link.reference.is_empty() {
            return by_namespace()?.ok_or_else(|| link.absent("has no location"));
        }
        // A catalog does not override a file of the model.
        let (location, _) = uri::split_fragment(&link.reference);
        let file = self.model().goes_by_location(member).then(|| outside.file(location)).flatten();
        if let Some(target) = file.and_then(|path| self.member_in(&ResourceId::File(path.into()))) {
            return Ok(LinkTarget::Member(target));
        }
        match outside.locate(resolver, location) {
            Ok(ResolvedResource { id: ResourceId::Url(_), .. }) if is_known => {
                Err(link.absent(NOT_NEEDED))
            }
            Ok(ResolvedResource { id: ResourceId::Url(_), .. }) | Err(_)
                if let Some(copy) = self.local_copy(from, link) =>
            {
                Ok(LinkTarget::Member(copy))
            }
            Ok(found) => Ok(LinkTarget::Outside(found)),
            Err(why) if is_known => Err(why),
            Err(why) => by_namespace()?.ok_or_else(|| self.nearby.advise(why, member, location)),
        }
    }

    /// Returns the model's own copy of a document that is included by its URL.
    fn local_copy(&self, from: MemberId, link: &UnresolvedLink<'_>) -> Option<MemberId> {
        let (model, url) = (self.model(), uri::split_fragment(&link.reference).0);
        if !is_remote(url) || !model.goes_by_location(&model[from]) {
            return None;
        }
        let fits = |&id: &MemberId| match (link.kind, model[id].kind) {
            (LinkKind::Include, Kind::Schema) => {
                [model[from].target_namespace(), Some(Namespace::NONE)]
                    .contains(&model[id].target_namespace())
            }
            (LinkKind::RuleInclude, Kind::Rules | Kind::RulePart) => true,
            _ => false,
        };
        let namesakes = self.by_file_name.get(&url.rsplit('/').next()?.to_lowercase())?.iter();
        let is_local = |&id: &MemberId| {
            id != from && matches!(model[id].resource_id(), Some(ResourceId::File(_)))
        };
        let candidates = Vec::from_iter(namesakes.copied().filter(is_local).filter(fits));
        let best = model.nearest(from, &model.most_like(url, &candidates));
        best.first().copied().filter(|&first| best.iter().all(|&it| model.are_copies(it, first)))
    }
}

const NOT_NEEDED: &str = "is not needed, since the model has a document for the namespace";
