//! A model while it is being built.

use std::path::PathBuf;

use foldhash::{HashMap, HashSet};

use super::context::{EntityFile, LoadContext, ParsedFile};
use super::new_member::MemberBuilder;
use crate::io::ResourceId;
use crate::model::{Content, DocumentOrigin, Kind, Link, Member, MemberId, Model, Role};
use crate::util::uri;

pub(crate) struct Loader<'l> {
    pub(crate) model: Model,
    pub(crate) context: LoadContext<'l>,
    pub(crate) by_resource: HashMap<ResourceId, MemberId>,
    pub(crate) entities: Vec<(MemberId, EntityFile)>,
    /// For each member that a link brought in, in order, the first such link.
    pub(crate) discoveries: Vec<(MemberId, Link)>,
}

impl<'l> Loader<'l> {
    /// Documents are read on all threads this many at a time, which bounds what waits in memory.
    pub(crate) const BATCH: usize = 1024;

    pub(crate) fn new(model: Model, context: LoadContext<'l>) -> Self {
        Self {
            model,
            context,
            by_resource: HashMap::default(),
            entities: Vec::new(),
            discoveries: Vec::new(),
        }
    }

    pub(crate) fn reserve(&mut self, members: usize) {
        // A few more are likely to follow, and must not double the list.
        self.model.members.reserve_exact(members + members.min(256));
        self.model.aliases.reserve(members);
        self.by_resource.reserve(if self.model.package.is_none() { members } else { 0 });
    }

    pub(crate) fn member_builder(&self, role: Role) -> MemberBuilder<'_> {
        MemberBuilder { model: &self.model, context: self.context, role }
    }

    pub(crate) fn member_in(&self, resource_id: &ResourceId) -> Option<MemberId> {
        self.by_resource.get(resource_id).copied()
    }

    pub(crate) fn add(&mut self, mut member: Member) -> MemberId {
        let id = MemberId::at(self.model.members.len());
        if let Content::Document(document) = &mut member.content {
            document.set_model_index(id.index() as u32, None);
        }
        if let Some(resource_id) = member.resource_id() {
            self.by_resource.entry(resource_id.clone()).or_insert(id);
        }
        self.model.members.push(member);
        id
    }

    pub(crate) fn add_parsed(
        &mut self,
        parsed: ParsedFile,
        role: Role,
        kind: Kind,
        origin: Option<DocumentOrigin>,
    ) -> MemberId {
        let (member, diagnostics, entities) = parsed.into_member(role, kind);
        let id = self.add(Member { origin: origin.map(Box::new), ..member });
        self.model.diagnostics.extend(diagnostics);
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
