//! Builds a model: takes its first members, then follows their links until nothing is new.

use std::collections::hash_map::Entry;
use std::path::PathBuf;

use foldhash::{HashMap, HashSet};
use rayon::prelude::*;

use super::links::{Mention, mentions, model_instructions, schema_hints};
use super::outside::Outside;
use super::parse::EntityFile;
use super::{
    Arrival, Base, Content, Kind, Link, LinkKind, Member, MemberId, Model, Parsed, Parser, Raw,
    Role, Whereabouts,
};
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, Unavailable, codes};
use crate::limits::LINKED_DOCUMENTS;
use crate::resolve::{Found, Place};
use crate::uri;
use crate::xml::Namespace;

/// Which of the instances' hints are followed.
#[derive(Clone, Copy, Default)]
pub(crate) struct Hints {
    pub(crate) schemas: bool,
    pub(crate) rules: bool,
}

pub(crate) struct Loader<'l> {
    pub(crate) model: Model,
    pub(crate) parser: Parser<'l>,
    by_place: HashMap<Place, MemberId>,
    pub(super) entities: Vec<(MemberId, EntityFile)>,
    /// For each member that a link brought in, in order, the first such link.
    pub(super) discoveries: Vec<(MemberId, Link)>,
}

/// Where a link leads.
enum Lead {
    Member(MemberId),
    Outside(Found),
}

impl<'l> Loader<'l> {
    /// Documents are read on all threads this many at a time, which bounds what waits in memory.
    pub(crate) const BATCH: usize = 2048;

    pub(crate) fn new(model: Model, parser: Parser<'l>) -> Self {
        Self {
            model,
            parser,
            by_place: HashMap::default(),
            entities: Vec::new(),
            discoveries: Vec::new(),
        }
    }

    pub(crate) fn reserve(&mut self, members: usize) {
        // A few more are likely to follow, and must not double the list.
        self.model.members.reserve_exact(members + members.min(256));
        self.model.aliases.reserve(members);
        self.by_place.reserve(if self.model.package.is_none() { members } else { 0 });
    }

    pub(crate) fn arrival(&self, role: Role) -> Arrival<'_> {
        Arrival { model: &self.model, parser: self.parser, role }
    }

    pub(crate) fn member_in(&self, place: &Place) -> Option<MemberId> {
        self.by_place.get(place).copied()
    }

    pub(crate) fn add(&mut self, mut member: Member) -> MemberId {
        let id = MemberId::at(self.model.members.len());
        if let Content::Document(document) = &mut member.content {
            document.enrol(id.index() as u32, None);
        }
        if let Some(place) = member.place() {
            self.by_place.entry(place.clone()).or_insert(id);
        }
        self.model.members.push(member);
        id
    }

    pub(crate) fn add_parsed(
        &mut self,
        parsed: Parsed,
        role: Role,
        kind: Kind,
        whereabouts: Option<Whereabouts>,
    ) -> MemberId {
        let (member, notes, entities) = parsed.into_member(role, kind);
        let id = self.add(Member { whereabouts: whereabouts.map(Box::new), ..member });
        self.model.diagnostics.extend(notes);
        self.add_entities(id, entities);
        id
    }

    pub(crate) fn add_entities(&mut self, reader: MemberId, entities: Vec<EntityFile>) {
        self.entities.extend(entities.into_iter().map(|entity| (reader, entity)));
    }

    /// The files that were read as external entities.
    pub(crate) fn entity_files(&self) -> HashSet<PathBuf> {
        let uris: HashSet<&str> =
            self.entities.iter().map(|(_, entity)| entity.uri.as_str()).collect();
        uris.into_iter().filter_map(|uri| uri::to_path(uri)?.canonicalize().ok()).collect()
    }

    /// Loads everything that the members name, in waves, each on all threads.
    pub(crate) fn follow_links(&mut self, hints: Hints) {
        let scans_instances = hints.schemas || hints.rules;
        let mut wave: Vec<MemberId> = self
            .model
            .ids()
            .filter(|&id| scans_instances || self.model[id].role == Role::Definition)
            .collect();
        let mut namespaces: HashSet<Namespace> = HashSet::default();
        while !wave.is_empty() {
            let schemas =
                wave.iter().map(|&id| &self.model[id]).filter(|member| member.kind == Kind::Schema);
            namespaces.extend(schemas.filter_map(Member::target_namespace));
            let (leads, faults): (Vec<_>, Vec<_>) =
                wave.par_iter().map(|&id| self.leads(id, hints, &namespaces)).unzip();
            self.model.diagnostics.extend(faults.into_iter().flatten());
            wave = self.take(leads.into_iter().flatten().collect());
        }
        self.model.links.sort_by_key(|link| (link.from, link.node));
    }

    fn leads(
        &self,
        from: MemberId,
        hints: Hints,
        namespaces: &HashSet<Namespace>,
    ) -> (Vec<(Link, Option<Found>)>, Vec<Diagnostic>) {
        let (member, mut faults) = (&self.model[from], Vec::new());
        let mut all = mentions(member);
        if let Some(document) = member.document().filter(|_| member.role == Role::Instance) {
            let mut ignored = Vec::new();
            all = model_instructions(document, &mut ignored);
            all.retain(
                |it| if it.kind == LinkKind::SchemaHint { hints.schemas } else { hints.rules },
            );
            let locations = hints.schemas.then(|| schema_hints(document)).into_iter().flatten();
            all.extend(locations.map(|(node, it)| Mention {
                node,
                kind: LinkKind::SchemaHint,
                reference: it.to_owned(),
            }));
            faults.extend(ignored.into_iter().filter(|_| hints.schemas).map(|node| {
                Diagnostic::new(codes::io::HINT, "this `xml-model` names neither XML Schema nor Schematron, the languages that smlif checks")
                    .at(node.location())
                    .with_help("name a schema to check against with `--schema`")
            }));
        }
        let leads = all.iter().map(|mention| {
            let link = |target| Link {
                from,
                node: mention.node.number(),
                kind: mention.kind,
                reference: mention.reference.clone(),
                target,
            };
            match self.lead(from, mention, namespaces, &mut faults) {
                Ok(Lead::Member(target)) => (link(Ok(target)), None),
                Ok(Lead::Outside(found)) => (link(Ok(from)), Some(found)),
                Err(why) => (link(Err(why)), None),
            }
        });
        (leads.collect(), faults)
    }

    /// Aliases come first, then what the model says of its completeness, then the outside.
    fn lead(
        &self,
        from: MemberId,
        mention: &Mention<'_>,
        namespaces: &HashSet<Namespace>,
        faults: &mut Vec<Diagnostic>,
    ) -> Result<Lead, Unavailable> {
        let (model, member) = (&self.model, &self.model[from]);
        let Mention { node, kind, reference } = mention;
        let absent = |problem: &str| {
            Unavailable::Absent(
                Diagnostic::new(codes::io::NOT_FOUND, format!("{} {problem}", quote(reference)))
                    .into(),
            )
        };
        let is_on_disk = member.whereabouts.is_some() && !model.by_alias_only;
        let is_schema = kind.expected() == Some(Kind::Schema);
        let imported = if let LinkKind::Import(namespace) = *kind { Some(namespace) } else { None };
        if *kind == LinkKind::Include && !is_on_disk {
            faults.extend(
                member
                    .base
                    .at(*node)
                    .fault(reference, node.plain_attribute("schemaLocation").unwrap_or(*node)),
            );
        }
        let (location, fragment) = uri::split_fragment(reference);
        if reference.is_empty() && imported.is_none() {
            return Ok(Lead::Member(from));
        }
        if let Some(target) = model
            .absolute(location, *node)
            .filter(|_| !reference.is_empty())
            .and_then(|it| model.aliases.owner(&it))
        {
            // SML-IF 5.3.4 (3.1).
            let is_no_target = is_schema
                && !is_on_disk
                && (fragment.is_some() || model[target].kind != Kind::Schema);
            return if is_no_target {
                Err(absent("is not a whole schema document of the package"))
            } else {
                Ok(Lead::Member(target))
            };
        }
        let is_known = imported.is_some_and(|namespace| namespaces.contains(&namespace));
        let is_settled = model.is_schema_complete && !(is_on_disk && member.base.uri().is_none());
        if is_schema && is_settled || is_known && (reference.is_empty() || !is_on_disk) {
            return Err(absent("is not in the package, which says that it holds all its schemas"));
        }
        let outside = Outside::of(model, member, *node);
        if let Some(namespace) = imported.filter(|_| reference.is_empty()) {
            return self
                .by_namespace(&outside, namespace)?
                .ok_or_else(|| absent("has no location"));
        }
        // A catalog does not override a file of the model.
        if is_on_disk
            && let Some(target) =
                outside.file(location).and_then(|path| self.member_in(&Place::File(path)))
        {
            return Ok(Lead::Member(target));
        }
        match (outside.locate(self.parser.access, location), imported) {
            (Ok(found), _) if is_known && matches!(found.place, Place::Url(_)) => {
                Err(absent("is not needed"))
            }
            (Ok(found), _) => Ok(Lead::Outside(found)),
            (Err(why), Some(namespace)) if !is_known => {
                self.by_namespace(&outside, namespace)?.ok_or(why)
            }
            (Err(why), _) => Err(why),
        }
    }

    fn by_namespace(
        &self,
        outside: &Outside,
        namespace: Namespace,
    ) -> Result<Option<Lead>, Unavailable> {
        let found = (namespace != Namespace::NONE)
            .then(|| self.parser.access.locate_namespace(outside.wanted(namespace.as_str())));
        Ok(found.transpose()?.flatten().map(Lead::Outside))
    }

    /// Records a wave's links, and loads what is new. Gives the members to look at next.
    fn take(&mut self, leads: Vec<(Link, Option<Found>)>) -> Vec<MemberId> {
        let (first_link, first_member) = (self.model.links.len(), self.model.members.len());
        let mut wanted: Vec<(usize, Found)> = Vec::new();
        for (mut link, found) in leads {
            if let Some(found) = found {
                let next = MemberId::at(first_member + wanted.len());
                link.target = match self.by_place.entry(found.place.clone()) {
                    Entry::Occupied(known) => Ok(*known.get()),
                    Entry::Vacant(_)
                        if self.discoveries.len() + wanted.len() >= LINKED_DOCUMENTS =>
                    {
                        Err(too_many())
                    }
                    Entry::Vacant(free) => {
                        wanted.push((self.model.links.len(), found));
                        Ok(*free.insert(next))
                    }
                };
            }
            self.model.links.push(link);
        }
        let loaded: Vec<_> = wanted
            .into_par_iter()
            .map(|(link, found)| (link, self.load(&self.model.links[link], found)))
            .collect();
        let mut unread = HashMap::default();
        for (link, (parsed, whereabouts, alias, why)) in loaded {
            let kind = match self.model.links[link].kind {
                LinkKind::Data => Kind::Other,
                kind => kind.expected().unwrap_or(Kind::RulePart),
            };
            let id = self.add_parsed(parsed, Role::Definition, kind, Some(whereabouts));
            if let Some(why) = why {
                self.model[id].content = Content::Absent;
                unread.insert(id, why);
            } else if let Some(alias) =
                alias.filter(|alias| self.model.add_alias(id, alias).is_ok())
            {
                self.model[id].base = Base::of(alias.into());
            }
            self.discoveries.push((id, self.model.links[link].clone()));
        }
        let mut next: Vec<MemberId> =
            (first_member..self.model.members.len()).map(MemberId::at).collect();
        for at in first_link..self.model.links.len() {
            let Link { kind, target: Ok(target), .. } = self.model.links[at] else { continue };
            let member = &mut self.model[target];
            if !member.is_present() {
                self.model.links[at].target =
                    Err(unread.get(&target).cloned().unwrap_or_else(unavailable_again));
            } else if member.kind == Kind::Other
                && kind != LinkKind::Data
                && (member.whereabouts.is_some() || member.role == Role::Definition)
            {
                // Being included makes a file a definition, whatever its root element.
                (member.role, member.kind) =
                    (Role::Definition, kind.expected().unwrap_or(Kind::RulePart));
                next.extend((target.index() < first_member).then_some(target));
            }
        }
        next
    }

    /// The last of the four is why the file could not be read.
    fn load(
        &self,
        link: &Link,
        found: Found,
    ) -> (Parsed, Whereabouts, Option<String>, Option<Unavailable>) {
        let (model, from) = (&self.model, &self.model[link.from]);
        let (location, _) = uri::split_fragment(&link.reference);
        let alias = model
            .node_of(link)
            .filter(|_| !location.is_empty())
            .and_then(|node| model.absolute(location, node));
        let is_relative = |from: &Whereabouts| {
            let meant = location.replace('\\', "/");
            from.is_nearby
                && !meant.starts_with('/')
                && !uri::is_absolute(&meant)
                && uri::resolve(&from.uri, &meant) == found.uri
        };
        let is_nearby = from.whereabouts.as_deref().is_some_and(is_relative);
        let (name, uri, bytes) = match self.parser.access.read(&found) {
            Ok(content) => (content.name, content.base, Ok(content.bytes)),
            Err(why) => (found.place.name(), found.uri, Err(why)),
        };
        let why =
            bytes.as_ref().err().filter(|why| !matches!(why, Unavailable::Broken(_))).cloned();
        let whereabouts =
            Whereabouts { uri, place: Some(found.place), trust: found.trust, is_nearby };
        let parsed = self.parser.parse(
            Raw { name, bytes, container: None },
            &whereabouts,
            alias.as_deref(),
            &model.resources,
        );
        (parsed, whereabouts, alias, why)
    }
}

fn too_many() -> Unavailable {
    let message = format!("includes and imports lead to more than {LINKED_DOCUMENTS} files");
    Unavailable::Broken(Diagnostic::new(codes::limit::SCHEMA, message).into())
}

fn unavailable_again() -> Unavailable {
    Unavailable::Refused(
        Diagnostic::new(codes::io::UNREADABLE, "this names a file that could not be read").into(),
    )
}
