//! Decides where one link leads.

use foldhash::HashSet;

use super::find_links::UnresolvedLink;
use super::loader::Loader;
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
    /// complete. `namespaces` are those that the model has schema documents for so far.
    pub(crate) fn resolve_link(
        &self,
        from: MemberId,
        link: &UnresolvedLink<'_>,
        namespaces: &HashSet<Namespace>,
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
        if let Some(target) = alias.and_then(|alias| model.aliases().owner(&alias)) {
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
        let is_known = link.imported().is_some_and(|namespace| namespaces.contains(&namespace));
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
            Ok(found) => Ok(LinkTarget::Outside(found)),
            Err(why) => by_namespace()?.ok_or(why),
        }
    }
}

const NOT_NEEDED: &str = "is not needed, since the model has a document for the namespace";
