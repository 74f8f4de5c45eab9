//! Follows the members' links, and loads what they resolve_link to, until nothing is new.

use std::collections::hash_map::Entry;

use foldhash::{HashMap, HashSet};
use rayon::prelude::*;

use super::context::{ParsedFile, RawFile};
use super::find_links::{UnresolvedLink, definition_links, model_instructions};
use super::link_target::LinkTarget;
use super::loader::Loader;
use crate::diagnostic::{Diagnostic, Unavailable, codes};
use crate::io::ResolvedResource;
use crate::model::{
    Address, Base, Content, DocumentOrigin, Kind, Link, LinkKind, Member, MemberId, Role,
    schema_hints,
};
use crate::util::limits::LINKED_DOCUMENTS;
use crate::util::uri;
use crate::xml::{Document, Namespace};

/// Which of the instances' hints are followed.
#[derive(Clone, Copy, Default)]
pub(crate) struct Hints {
    pub(crate) schemas: bool,
    pub(crate) rules: bool,
}

/// A file that a link brought in.
struct Loaded {
    parsed: ParsedFile,
    origin: DocumentOrigin,
    /// What the link calls it, if the link has a base URI yet.
    alias: Option<String>,
    /// Why it could not be read.
    failure: Option<Unavailable>,
}

impl Loader<'_> {
    /// It goes in waves, each on all threads.
    pub(crate) fn follow_links(&mut self, hints: Hints) {
        let may_link = |&id: &MemberId| {
            hints.schemas || hints.rules || self.model[id].role == Role::Definition
        };
        let mut wave: Vec<MemberId> = self.model.ids().filter(may_link).collect();
        let mut namespaces: HashSet<Namespace> = HashSet::default();
        let mut failures = HashMap::default();
        while !wave.is_empty() {
            let schemas =
                wave.iter().map(|&id| &self.model[id]).filter(|it| it.kind == Kind::Schema);
            namespaces.extend(schemas.filter_map(Member::target_namespace));
            let (links, diagnostics): (Vec<_>, Vec<_>) =
                wave.par_iter().map(|&id| self.links_of(id, hints, &namespaces)).unzip();
            self.model.diagnostics.extend(diagnostics.into_iter().flatten());

            let (first_link, first_member) = (self.model.links.len(), self.model.members.len());
            let wanted = self.record(links.into_iter().flatten());
            self.load_all(wanted, &mut failures);
            wave = self.model.ids().skip(first_member).collect();
            wave.extend(
                self.settle(first_link, &failures)
                    .into_iter()
                    .filter(|id| id.index() < first_member),
            );
        }
        self.model.links.sort_by_key(|link| (link.from, link.node));
    }

    /// A link that leads outside comes with what it found there, and has no true target yet.
    fn links_of(
        &self,
        from: MemberId,
        hints: Hints,
        namespaces: &HashSet<Namespace>,
    ) -> (Vec<(Link, Option<ResolvedResource>)>, Vec<Diagnostic>) {
        let (member, mut diagnostics) = (&self.model[from], Vec::new());
        let all = match member.document().filter(|_| member.role == Role::Instance) {
            Some(instance) => hinted(instance, hints, &mut diagnostics),
            None => definition_links(member),
        };
        let link = |link: UnresolvedLink<'_>| {
            let (target, found) = match self.resolve_link(from, &link, namespaces, &mut diagnostics)
            {
                Ok(LinkTarget::Member(target)) => (Ok(target), None),
                Ok(LinkTarget::Outside(found)) => (Ok(from), Some(found)),
                Err(why) => (Err(why), None),
            };
            let UnresolvedLink { node, kind, reference } = link;
            (Link { from, node: node.number(), kind, reference, target }, found)
        };
        (all.into_iter().map(link).collect(), diagnostics)
    }

    /// Gives the files that are new, each with the first link to it, in the order of their ids.
    fn record(
        &mut self,
        links: impl Iterator<Item = (Link, Option<ResolvedResource>)>,
    ) -> Vec<(Link, ResolvedResource)> {
        let mut wanted = Vec::new();
        for (mut link, found) in links {
            if let Some(found) = found {
                let next = MemberId::at(self.model.members.len() + wanted.len());
                let has_room = self.discoveries.len() + wanted.len() < LINKED_DOCUMENTS;
                link.target = match self.by_resource.entry(found.id.clone()) {
                    Entry::Occupied(known) => Ok(*known.get()),
                    Entry::Vacant(free) if has_room => {
                        wanted.push((link.clone(), found));
                        Ok(*free.insert(next))
                    }
                    Entry::Vacant(_) => Err(too_many()),
                };
            }
            self.model.links.push(link);
        }
        wanted
    }

    fn load_all(
        &mut self,
        wanted: Vec<(Link, ResolvedResource)>,
        failures: &mut HashMap<MemberId, Unavailable>,
    ) {
        let loaded: Vec<_> =
            wanted.into_par_iter().map(|(link, found)| (self.load(&link, found), link)).collect();
        for (Loaded { parsed, origin, alias, failure }, link) in loaded {
            let id = self.add_parsed(parsed, Role::Definition, link.kind.makes(), Some(origin));
            if let Some(why) = failure {
                self.model[id].content = Content::Absent;
                failures.insert(id, why);
            } else if let Some(alias) = alias.filter(|it| self.model.add_alias(id, it).is_ok()) {
                self.model[id].base = Base::of(alias.into());
            }
            self.discoveries.push((id, link));
        }
    }

    fn load(&self, link: &Link, found: ResolvedResource) -> Loaded {
        let (model, (location, _)) = (&self.model, uri::split_fragment(&link.reference));
        let node = model.node_of(link).filter(|_| !location.is_empty());
        let alias = node.and_then(|node| model.absolute(location, node));
        let path = location.replace('\\', "/");
        let is_relative = !path.starts_with('/') && !uri::is_absolute(&path);
        let from = model[link.from].origin.as_deref().filter(|from| from.is_nearby && is_relative);
        let is_nearby = from.is_some_and(|from| uri::resolve(&from.uri(), &path) == found.uri);

        let (name, uri, bytes) = match self.context.resolver.read(&found) {
            Ok(content) => (content.name, content.base, Ok(content.bytes)),
            Err(why) => (found.id.name(), found.uri, Err(why)),
        };
        let failure =
            bytes.as_ref().err().filter(|why| !matches!(why, Unavailable::Broken(_))).cloned();
        let origin = DocumentOrigin {
            address: Address::Uri(uri.into()),
            resource_id: Some(found.id),
            trust: found.trust,
            is_nearby,
        };
        let raw = RawFile { name, bytes, container: None };
        let parsed = self.context.parse(raw, &origin, alias.as_deref(), &model.resources);
        Loaded { parsed, origin, alias, failure }
    }

    /// Fails the links to what could not be read. Gives the members that being included has made
    /// definitions, whatever their root elements.
    fn settle(
        &mut self,
        first_link: usize,
        failures: &HashMap<MemberId, Unavailable>,
    ) -> Vec<MemberId> {
        let mut promoted = Vec::new();
        for link in &mut self.model.links[first_link..] {
            let Ok(target) = link.target else { continue };
            let member = &mut self.model.members[target.index()];
            let may_change = member.origin.is_some() || member.role == Role::Definition;
            if let Some(why) = failures.get(&target) {
                link.target = Err(why.clone());
            } else if member.kind == Kind::Other && link.kind.makes() != Kind::Other && may_change {
                (member.role, member.kind) = (Role::Definition, link.kind.makes());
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
    let message =
        format!("includes and imports resolve_link to more than {LINKED_DOCUMENTS} files");
    Unavailable::Broken(Diagnostic::new(codes::limit::SCHEMA, message).into())
}
