//! Follows the members' links and loads what they lead to, until nothing new is found.

use std::collections::hash_map::Entry;

use foldhash::{HashMap, HashSet};
use rayon::prelude::*;

use super::find_links::{UnresolvedLink, definition_links, model_instructions};
use super::link_target::LinkTarget;
use super::loader::Loader;
use super::new_member::NewMember;
use crate::diagnostic::{Diagnostic, Unavailable, codes};
use crate::io::ResolvedResource;
use crate::model::{Base, Content, Kind, Link, LinkKind, Member, MemberId, Role, schema_hints};
use crate::util::limits::LINKED_DOCUMENTS;
use crate::util::uri;
use crate::xml::{Document, Namespace};

/// Which of the instances' hints are followed.
#[derive(Clone, Copy, Default)]
pub(super) struct Hints {
    pub(super) schemas: bool,
    pub(super) rules: bool,
}

/// A file that a link brought in.
struct LinkedFile {
    new: NewMember,
    /// The absolute form of the link's URI, if the link has a base URI yet.
    alias: Option<String>,
    /// Why the file could not be read.
    failure: Option<Unavailable>,
}

/// A link, with the resource that it leads to if that is not a member yet.
type PendingLink = (Link, Option<ResolvedResource>);

impl Loader<'_> {
    /// Works in waves. Each wave is loaded on all threads, and its links make the next wave.
    pub(super) fn follow_links(&mut self, hints: Hints) {
        let may_link = |&id: &MemberId| {
            hints.schemas || hints.rules || self.model()[id].role == Role::Definition
        };
        let mut wave: Vec<MemberId> = self.model().ids().filter(may_link).collect();
        let mut namespaces: HashSet<Namespace> = HashSet::default();
        let (mut failures, mut all_links) = (HashMap::default(), Vec::new());
        while !wave.is_empty() {
            let schemas =
                wave.iter().map(|&id| &self.model()[id]).filter(|it| it.kind == Kind::Schema);
            namespaces.extend(schemas.filter_map(Member::target_namespace));
            let (pending, diagnostics): (Vec<_>, Vec<_>) =
                wave.par_iter().map(|&id| self.links_of(id, hints, &namespaces)).unzip();
            self.report(diagnostics.into_iter().flatten());

            let first_new = self.model().members().len();
            let (mut links, wanted) = self.assign_ids(pending.into_iter().flatten());
            self.load_all(wanted, &mut failures);
            let promoted = self.settle(&mut links, &failures);
            wave = self.model().ids().skip(first_new).collect();
            wave.extend(promoted.into_iter().filter(|id| id.index() < first_new));
            all_links.append(&mut links);
        }
        self.model_mut().add_links(all_links);
    }

    fn links_of(
        &self,
        from: MemberId,
        hints: Hints,
        namespaces: &HashSet<Namespace>,
    ) -> (Vec<PendingLink>, Vec<Diagnostic>) {
        let (member, mut diagnostics) = (&self.model()[from], Vec::new());
        let unresolved = match member.document().filter(|_| member.role == Role::Instance) {
            Some(instance) => hinted(instance, hints, &mut diagnostics),
            None => definition_links(member),
        };
        let resolve = |link: UnresolvedLink<'_>| {
            let (target, resource) =
                match self.resolve_link(from, &link, namespaces, &mut diagnostics) {
                    Ok(LinkTarget::Member(target)) => (Ok(target), None),
                    // `assign_ids` replaces this target.
                    Ok(LinkTarget::Outside(resource)) => (Ok(from), Some(resource)),
                    Err(why) => (Err(why), None),
                };
            let UnresolvedLink { node, kind, reference } = link;
            (Link { from, node: node.number(), kind, reference, target }, resource)
        };
        (unresolved.into_iter().map(resolve).collect(), diagnostics)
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

    fn load_all(
        &mut self,
        wanted: Vec<(Link, ResolvedResource)>,
        failures: &mut HashMap<MemberId, Unavailable>,
    ) {
        let files: Vec<_> = wanted
            .into_par_iter()
            .map(|(link, resource)| (self.load(&link, &resource), link))
            .collect();
        for (LinkedFile { new, alias, failure }, link) in files {
            let id = self.add(new);
            let model = self.model_mut();
            if let Some(why) = failure {
                model[id].content = Content::Absent;
                failures.insert(id, why);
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

    /// Marks the links to unreadable files as failed. Returns the members that are promoted to
    /// definitions because a schema or a rule set includes them, whatever their root elements.
    fn settle(
        &mut self,
        links: &mut [Link],
        failures: &HashMap<MemberId, Unavailable>,
    ) -> Vec<MemberId> {
        let mut promoted = Vec::new();
        for link in links {
            let Ok(target) = link.target else { continue };
            let (member, kind) = (&mut self.model_mut()[target], link.kind.target_kind());
            let may_change = member.origin.is_some() || member.role == Role::Definition;
            if let Some(why) = failures.get(&target) {
                link.target = Err(why.clone());
            } else if member.kind == Kind::Other && kind != Kind::Other && may_change {
                (member.role, member.kind) = (Role::Definition, kind);
                promoted.push(target);
            }
        }
        promoted
    }
}

fn hinted<'d>(
    instance: &'d Document,
    hints: Hints,
    diagnostics: &mut Vec<Diagnostic>,
) -> Vec<UnresolvedLink<'d>> {
    let mut other_languages = Vec::new();
    let mut all = model_instructions(instance, &mut other_languages);
    all.retain(|it| if it.kind == LinkKind::SchemaHint { hints.schemas } else { hints.rules });
    if hints.schemas {
        let kind = LinkKind::SchemaHint;
        let locations = schema_hints(instance).into_iter();
        all.extend(locations.map(|(node, it)| UnresolvedLink {
            node,
            kind,
            reference: it.to_owned(),
        }));
        let message = "this `xml-model` names neither XML Schema nor Schematron";
        let error = Diagnostic::new(codes::io::HINT, message)
            .with_help("name a schema to check against with `--schema`");
        diagnostics
            .extend(other_languages.into_iter().map(|node| error.clone().at(node.location())));
    }
    all
}

fn too_many() -> Unavailable {
    let message = format!("includes and imports lead to more than {LINKED_DOCUMENTS} files");
    Unavailable::Broken(Diagnostic::new(codes::limit::SCHEMA, message).into())
}
