//! Follows the members' links and loads what they lead to, until nothing new is found.

use std::collections::hash_map::Entry;

use rayon::prelude::*;

use super::find_links::{UnresolvedLink, definition_links, schema_links};
use super::link_target::LinkTarget;
use super::loader::Loader;
use super::new_member::NewMember;
use crate::datatypes::XsdVersion;
use crate::diagnostic::{Diagnostic, Unavailable, codes};
use crate::io::ResolvedResource;
use crate::model::{Base, Content, Kind, Link, MemberId, Role};
use crate::util::limits::LINKED_DOCUMENTS;
use crate::util::uri;
use crate::xsd;

/// A file that a link brought in.
struct LinkedFile {
    new: NewMember,
    /// The absolute form of the link's URI, if the link has a base URI yet.
    alias: Option<String>,
    /// Why the file could not be read.
    failure: Option<Unavailable>,
}

/// A link, with the resource that it leads to if that is not a member yet.
pub(super) type PendingLink = (Link, Option<ResolvedResource>);

impl Loader<'_> {
    /// Follows the links of the schemas and rules that have not had their turn. It works in waves:
    /// each wave is loaded on all threads, and its links make the next wave.
    pub(super) fn follow_definitions(&mut self) {
        let version = self.model().envelope().settings.xsd_version;
        let mut all_links = Vec::new();
        loop {
            let wave = self.next_wave();
            let (pending, diagnostics): (Vec<_>, Vec<_>) = if wave.is_empty() {
                let guarded = self.guarded_links();
                if guarded.is_empty() {
                    break;
                }
                guarded.into_iter().map(|(id, links)| self.resolve_links(id, links)).unzip()
            } else {
                let links_of = |id: MemberId| definition_links(&self.model()[id], version);
                wave.par_iter().map(|&id| self.resolve_links(id, links_of(id))).unzip()
            };
            self.report(diagnostics.into_iter().flatten());
            let pending = Vec::from_iter(pending.into_iter().flatten());
            self.followed_nodes.extend(pending.iter().map(|(link, _)| (link.from, link.node)));
            all_links.append(&mut self.load_targets(pending));
        }
        self.model_mut().add_links(all_links);
    }

    fn next_wave(&mut self) -> Vec<MemberId> {
        let model = &self.loaded.model;
        let mut wave = std::mem::take(&mut self.unfollowed);
        wave.retain(|&id| model[id].kind != Kind::Other && model[id].is_present());
        wave.sort_unstable();
        wave.dedup();
        for &id in &wave {
            self.namespaces
                .extend(model[id].target_namespace().filter(|_| model[id].kind == Kind::Schema));
            let uri = model.position(id);
            let name = uri.rsplit('/').next().unwrap_or_default().to_lowercase();
            self.by_file_name.entry(name).or_default().push(id);
        }
        wave
    }

    /// Returns the links that `vc:` attributes hide from XML Schema 1.0, if some schema document
    /// needs 1.1. A schema that has that document reads all its others as 1.1 too.
    fn guarded_links(&self) -> Vec<(MemberId, Vec<UnresolvedLink<'_>>)> {
        let model = self.model();
        let documents = || {
            self.by_file_name
                .values()
                .flatten()
                .filter(|&&id| model[id].kind == Kind::Schema)
                .filter_map(|&id| Some((id, model[id].document()?)))
        };
        let unfollowed = |(id, document)| {
            let mut links = schema_links(document, Some(XsdVersion::V1_1));
            links.retain(|link| !self.followed_nodes.contains(&(id, link.node.number())));
            (!links.is_empty()).then_some((id, links))
        };
        let is_open = model.envelope().settings.xsd_version.is_none();
        let mut guarded = Vec::from_iter(documents().filter(|_| is_open).filter_map(unfollowed));
        guarded.sort_by_key(|&(id, _)| id);
        let has_1_1 = || documents().any(|(_, it)| xsd::document_version(it) == XsdVersion::V1_1);
        if !guarded.is_empty() && has_1_1() { guarded } else { Vec::new() }
    }

    fn resolve_links(
        &self,
        from: MemberId,
        links: Vec<UnresolvedLink<'_>>,
    ) -> (Vec<PendingLink>, Vec<Diagnostic>) {
        let mut diagnostics = Vec::new();
        let resolve = |link: UnresolvedLink<'_>| {
            let (target, resource) = match self.resolve_link(from, &link, &mut diagnostics) {
                Ok(LinkTarget::Member(target)) => (Ok(target), None),
                // `assign_ids` replaces this target.
                Ok(LinkTarget::Outside(resource)) => (Ok(from), Some(resource)),
                Err(why) => (Err(why), None),
            };
            let UnresolvedLink { node, kind, reference } = link;
            (Link { from, node: node.number(), kind, reference, target }, resource)
        };
        (links.into_iter().map(resolve).collect(), diagnostics)
    }

    /// Loads what some links lead to, and returns the links with their final targets, in order.
    pub(super) fn load_targets(&mut self, pending: Vec<PendingLink>) -> Vec<Link> {
        let (mut links, wanted) = self.assign_ids(pending.into_iter());
        self.load_all(wanted);
        self.settle(&mut links);
        links
    }

    /// Gives each new resource the id that it will have as a member. Returns the links, and the new
    /// resources in the order of their ids, each with the first link to it.
    fn assign_ids(
        &mut self,
        pending: impl Iterator<Item = PendingLink>,
    ) -> (Vec<Link>, Vec<(Link, ResolvedResource)>) {
        let (mut links, mut wanted) = (Vec::new(), Vec::new());
        for (mut link, resource) in pending {
            if let Some(resource) = resource {
                let next = MemberId::at(self.model().members().len() + wanted.len());
                let has_room = self.discoveries.len() + wanted.len() < LINKED_DOCUMENTS;
                link.target = match self.by_resource.entry(resource.id.clone()) {
                    Entry::Occupied(known) => Ok(*known.get()),
                    Entry::Vacant(free) if has_room => {
                        wanted.push((link.clone(), resource));
                        Ok(*free.insert(next))
                    }
                    Entry::Vacant(_) => Err(too_many()),
                };
            }
            links.push(link);
        }
        (links, wanted)
    }

    fn load_all(&mut self, wanted: Vec<(Link, ResolvedResource)>) {
        let files: Vec<_> = wanted
            .into_par_iter()
            .map(|(link, resource)| (self.load(&link, &resource), link))
            .collect();
        for (LinkedFile { new, alias, failure }, link) in files {
            let id = self.add(new);
            let model = &mut self.loaded.model;
            if let Some(why) = failure {
                model[id].content = Content::Absent;
                self.failures.insert(id, why);
            } else if let Some(alias) = alias.filter(|it| model.add_alias(id, it).is_ok()) {
                model[id].base = Base::of(alias.into());
            }
            self.discoveries.push((id, link));
        }
    }

    fn load(&self, link: &Link, resource: &ResolvedResource) -> LinkedFile {
        let (model, (location, _)) = (self.model(), uri::split_fragment(&link.reference));
        let node = model.node_of(link).filter(|_| !location.is_empty());
        let alias = node.and_then(|node| model.absolute(location, node));
        let path = location.replace('\\', "/");
        let is_relative = !path.starts_with('/') && !uri::is_absolute(&path);
        let from = model[link.from].origin.as_deref().filter(|from| from.is_nearby && is_relative);

        let (raw, mut origin) = self.context.read(resource);
        origin.is_nearby =
            from.is_some_and(|from| uri::resolve(&from.uri(), &path) == resource.uri);
        let failure =
            raw.bytes.as_ref().err().filter(|why| !matches!(why, Unavailable::Broken(_))).cloned();
        let new = self.context.parse(raw, &origin, alias.as_deref(), model.resources());
        let new = new.classed(Role::Definition, link.kind.target_kind()).with_origin(origin);
        LinkedFile { new, alias, failure }
    }

    /// Marks the links to unreadable files as failed. A member that a schema or a rule set includes
    /// is promoted to a definition, whatever its root element.
    fn settle(&mut self, links: &mut [Link]) {
        for link in links {
            let Ok(target) = link.target else { continue };
            let (member, kind) = (&mut self.loaded.model[target], link.kind.target_kind());
            let may_change = member.origin.is_some() || member.role == Role::Definition;
            if let Some(why) = self.failures.get(&target) {
                link.target = Err(why.clone());
            } else if member.kind == Kind::Other && kind != Kind::Other && may_change {
                (member.role, member.kind) = (Role::Definition, kind);
                self.unfollowed.push(target);
            }
        }
    }
}

fn too_many() -> Unavailable {
    let message = format!("includes and imports lead to more than {LINKED_DOCUMENTS} files");
    Unavailable::Broken(Diagnostic::new(codes::limit::SCHEMA, message).into())
}
