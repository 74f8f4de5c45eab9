//! A model while it is being built.

use std::path::PathBuf;

use foldhash::{HashMap, HashSet};

use super::parse::EntityFile;
use super::{
    Arrival, Content, DocumentOrigin, Kind, Link, Member, MemberId, Model, Parsed, Parser, Role,
};
use crate::io::ResourceId;
use crate::util::uri;

pub(crate) struct Loader<'l> {
    pub(crate) model: Model,
    pub(crate) parser: Parser<'l>,
    pub(super) by_place: HashMap<ResourceId, MemberId>,
    pub(super) entities: Vec<(MemberId, EntityFile)>,
    /// For each member that a link brought in, in order, the first such link.
    pub(super) discoveries: Vec<(MemberId, Link)>,
}

impl<'l> Loader<'l> {
    /// Documents are read on all threads this many at a time, which bounds what waits in memory.
    pub(crate) const BATCH: usize = 1024;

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

    pub(crate) fn member_in(&self, place: &ResourceId) -> Option<MemberId> {
        self.by_place.get(place).copied()
    }

    pub(crate) fn add(&mut self, mut member: Member) -> MemberId {
        let id = MemberId::at(self.model.members.len());
        if let Content::Document(document) = &mut member.content {
            document.set_model_index(id.index() as u32, None);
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
        origin: Option<DocumentOrigin>,
    ) -> MemberId {
        let (member, notes, entities) = parsed.into_member(role, kind);
        let id = self.add(Member { origin: origin.map(Box::new), ..member });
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
}
