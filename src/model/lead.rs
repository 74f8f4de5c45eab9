//! Decides where one link leads.

use foldhash::HashSet;

use super::links::Mention;
use super::outside::Outside;
use super::{Kind, LinkKind, Loader, MemberId};
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, Unavailable, codes};
use crate::io::{ResolvedResource, ResourceId};
use crate::util::uri;
use crate::xml::Namespace;

pub(super) enum Lead {
    Member(MemberId),
    Outside(ResolvedResource),
}

impl Mention<'_> {
    fn imported(&self) -> Option<Namespace> {
        if let LinkKind::Import(namespace) = self.kind { Some(namespace) } else { None }
    }

    fn absent(&self, problem: &str) -> Unavailable {
        let message = format!("{} {problem}", quote(&self.reference));
        Unavailable::Absent(Diagnostic::new(codes::io::NOT_FOUND, message).into())
    }
}

impl Loader<'_> {
    /// Aliases come first, then what the model says of its completeness, then the outside.
    /// `namespaces` are those that the model has schema documents for so far.
    pub(super) fn lead(
        &self,
        from: MemberId,
        mention: &Mention<'_>,
        namespaces: &HashSet<Namespace>,
        faults: &mut Vec<Diagnostic>,
    ) -> Result<Lead, Unavailable> {
        let (model, member) = (&self.model, &self.model[from]);
        let Mention { node, kind, reference } = mention;
        let is_on_disk = model.goes_by_location(member);
        let is_schema = kind.makes() == Kind::Schema;
        if *kind == LinkKind::Include && !is_on_disk {
            let at = node.plain_attribute("schemaLocation").unwrap_or(*node);
            faults.extend(member.base.at(*node).fault(reference, at));
        }
        if reference.is_empty() && mention.imported().is_none() {
            return Ok(Lead::Member(from));
        }
        let (location, fragment) = uri::split_fragment(reference);
        let alias = model.absolute(location, *node).filter(|_| !reference.is_empty());
        if let Some(target) = alias.and_then(|alias| model.aliases.owner(&alias)) {
            // SML-IF 5.3.4 (3.1).
            if is_schema
                && !is_on_disk
                && (fragment.is_some() || model[target].kind != Kind::Schema)
            {
                return Err(mention.absent("is not a whole schema document of the package"));
            }
            return Ok(Lead::Member(target));
        }
        // What the user adds to a package has no base in it yet, and is not bound by its claim.
        let is_added = is_on_disk && member.base.uri().is_none();
        if is_schema && model.is_schema_complete && !is_added {
            return Err(
                mention.absent("is not in the package, which says that it holds all its schemas")
            );
        }
        let is_known = mention.imported().is_some_and(|namespace| namespaces.contains(&namespace));
        if is_known && (reference.is_empty() || !is_on_disk) {
            return Err(mention.absent(NOT_NEEDED));
        }
        self.lead_outside(from, mention, is_known)
    }

    /// `is_known`: it is an import of a namespace that the model has a document for.
    fn lead_outside(
        &self,
        from: MemberId,
        mention: &Mention<'_>,
        is_known: bool,
    ) -> Result<Lead, Unavailable> {
        let (member, access) = (&self.model[from], self.parser.access);
        let outside = Outside::of(&self.model, member, mention.node);
        let by_namespace = || {
            let namespace = mention.imported().filter(|&it| !is_known && it != Namespace::NONE);
            let found = namespace.map(|it| access.locate_namespace(outside.wanted(it.as_str())));
            Ok(found.transpose()?.flatten().map(Lead::Outside))
        };
        if mention.reference.is_empty() {
            return by_namespace()?.ok_or_else(|| mention.absent("has no location"));
        }
        // A catalog does not override a file of the model.
        let (location, _) = uri::split_fragment(&mention.reference);
        let file = self.model.goes_by_location(member).then(|| outside.file(location)).flatten();
        if let Some(target) = file.and_then(|path| self.member_in(&ResourceId::File(path.into()))) {
            return Ok(Lead::Member(target));
        }
        match outside.locate(access, location) {
            Ok(ResolvedResource { id: ResourceId::Url(_), .. }) if is_known => {
                Err(mention.absent(NOT_NEEDED))
            }
            Ok(found) => Ok(Lead::Outside(found)),
            Err(why) => by_namespace()?.ok_or(why),
        }
    }
}

const NOT_NEEDED: &str = "is not needed, since the model has a document for the namespace";
