//! A model while it is being built.

use std::path::PathBuf;

use foldhash::{HashMap, HashSet};

use super::dtds::SourceFile;
use super::entities::EntityFile;
use super::nearby::NearbyFiles;
use super::new_member::NewMember;
use super::{Intent, LoadContext, LoadedModel};
use crate::diagnostic::{Diagnostic, Unavailable};
use crate::io::ResourceId;
use crate::model::{Kind, Link, MemberId, Model};
use crate::util::uri;
use crate::xml::Namespace;

pub(super) struct Loader<'l> {
    pub(super) loaded: LoadedModel,
    pub(super) context: LoadContext<'l>,
    pub(super) by_resource: HashMap<ResourceId, MemberId>,
    /// The external entities that were read, each with the member that read it.
    pub(super) entities: Vec<(MemberId, EntityFile)>,
    /// Each member that a link brought in, with the first such link.
    pub(super) discoveries: Vec<(MemberId, Link)>,
    /// The definitions whose links have not been followed yet.
    pub(super) unfollowed: Vec<MemberId>,
    /// The elements whose links have been followed, each as its member and its node's number.
    pub(super) followed_nodes: HashSet<(MemberId, u32)>,
    /// Why each linked file that could not be read is absent.
    pub(super) failures: HashMap<MemberId, Unavailable>,
    /// The namespaces that the model has schema documents for so far.
    pub(super) namespaces: HashSet<Namespace>,
    /// The schema and rule documents so far, by their file names in lower case.
    pub(super) by_file_name: HashMap<String, Vec<MemberId>>,
    pub(super) nearby: NearbyFiles,
    /// The DTDs and WSDL files that were named as schemas, with the files that they read.
    pub(super) source_files: Vec<SourceFile>,
}

impl<'l> Loader<'l> {
    /// Documents are parsed in batches of this size, which bounds how many wait in memory.
    pub(super) const BATCH: usize = 1024;

    pub(super) fn new(model: Model, context: LoadContext<'l>) -> Self {
        Self {
            loaded: LoadedModel { model, ..LoadedModel::default() },
            context,
            by_resource: HashMap::default(),
            entities: Vec::new(),
            discoveries: Vec::new(),
            unfollowed: Vec::new(),
            followed_nodes: HashSet::default(),
            failures: HashMap::default(),
            namespaces: HashSet::default(),
            by_file_name: HashMap::default(),
            nearby: NearbyFiles::default(),
            source_files: Vec::new(),
        }
    }

    pub(super) fn model(&self) -> &Model {
        &self.loaded.model
    }

    pub(super) fn model_mut(&mut self) -> &mut Model {
        &mut self.loaded.model
    }

    pub(super) fn report(&mut self, diagnostics: impl IntoIterator<Item = Diagnostic>) {
        self.loaded.diagnostics.extend(diagnostics);
    }

    pub(super) fn reserve(&mut self, members: usize) {
        self.model_mut().reserve(members);
        self.by_resource.reserve(if self.model().package().is_none() { members } else { 0 });
    }

    pub(super) fn member_in(&self, resource: &ResourceId) -> Option<MemberId> {
        self.by_resource.get(resource).copied()
    }

    pub(super) fn add(&mut self, new: NewMember) -> MemberId {
        let resource = new.member.resource_id().cloned();
        let is_definition = new.member.kind != Kind::Other;
        let id = self.model_mut().add_member(new.member);
        self.unfollowed.extend(is_definition.then_some(id));
        if let Some(resource) = resource {
            self.by_resource.entry(resource).or_insert(id);
        }
        if self.context.intent == Intent::Store {
            self.loaded.storage.push(new.stored.map(|it| *it).unwrap_or_default());
        }
        self.report(new.diagnostics);
        self.entities.extend(new.entities.into_iter().map(|entity| (id, entity)));
        id
    }

    /// The real paths of the files that were read as external entities.
    pub(super) fn entity_files(&self) -> HashSet<PathBuf> {
        let uris: HashSet<&str> = self
            .entities
            .iter()
            .map(|(_, entity)| entity.uri.as_str())
            .chain(self.source_files.iter().map(|it| it.uri.as_str()))
            .collect();
        uris.into_iter().filter_map(|uri| uri::to_path(uri)?.canonicalize().ok()).collect()
    }
}
