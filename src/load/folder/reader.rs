//! Parses a model's files on all threads, apart from the model that they will join.

use foldhash::HashMap;
use rayon::prelude::*;

use super::FILES_PER_TASK;
use crate::formats::manifest;
use crate::formats::manifest::{Manifest, StatedRole};
use crate::io::Trust;
use crate::load::context::LoadContext;
use crate::load::file::InputFile;
use crate::load::loader::Loader;
use crate::load::new_member::NewMember;
use crate::model::{Kind, Resources, Role};

pub(crate) struct FileReader<'r> {
    pub(crate) manifest: Option<&'r Manifest>,
    /// The manifest's entries, by path.
    entries: HashMap<&'r str, &'r manifest::DocumentEntry>,
    pub(crate) trust: Trust,
    model_base: Option<String>,
    /// Whether files have the model's base URI rather than their own.
    shares_base: bool,
    context: LoadContext<'r>,
}

pub(crate) struct ReadFile<'r> {
    pub(crate) new: NewMember,
    pub(crate) entry: Option<&'r manifest::DocumentEntry>,
    /// The path within the folder.
    pub(crate) path: Option<String>,
    pub(crate) base: Option<String>,
    pub(crate) large: Option<Box<crate::load::LargeFile>>,
}

impl<'r> FileReader<'r> {
    pub(crate) fn new(loader: &Loader<'r>, manifest: Option<&'r Manifest>, trust: Trust) -> Self {
        let envelope = loader.model().envelope();
        let entries = manifest.into_iter().flat_map(|it| &it.settings.document);
        let entries = entries
            .filter_map(|it| Some((it.path.as_ref()?.get_ref().trim_start_matches("./"), it)))
            .collect();
        Self {
            manifest,
            entries,
            trust,
            model_base: envelope.base_uri.clone(),
            shares_base: manifest.is_some_and(|it| it.settings.shared_base)
                || envelope.dialect.follows_2007(),
            context: loader.context,
        }
    }

    /// With no manifest, a file's base URI is only known once all the model's files are.
    pub(crate) fn base_of(
        &self,
        entry: Option<&manifest::DocumentEntry>,
        path: Option<&str>,
    ) -> Option<String> {
        let manifest = self.manifest?;
        Some(match (entry.and_then(|entry| entry.base_uri.as_ref()), path) {
            (Some(own), _) => manifest.absolute(own.get_ref()),
            (None, Some(path)) if !self.shares_base => manifest.path_alias(path),
            (None, _) => self.model_base.clone().unwrap_or_else(|| manifest.absolute("")),
        })
    }

    pub(crate) fn read(&self, files: Vec<InputFile>, resources: &Resources) -> Vec<ReadFile<'r>> {
        let read = |mut opened: InputFile| {
            let peeked_kind = opened.definition_kind();
            let (large, file) = (opened.large.take(), opened.file.clone());
            let entry = file.relative.as_deref().and_then(|path| self.entries.get(path)).copied();
            let base = self.base_of(entry, file.relative.as_deref());
            let origin = file.origin(self.trust);
            let parsed = match &large {
                Some(large) => self.context.stub(large, &origin),
                None => {
                    self.context.parse(opened.into_raw().0, &origin, base.as_deref(), resources)
                }
            };
            let (role, kind) = use_of(
                entry.and_then(|entry| entry.role),
                peeked_kind.unwrap_or_else(|| parsed.member.apparent_kind(&file.name)),
            );
            ReadFile {
                new: parsed.classed(role, kind).with_origin(origin),
                entry,
                large,
                path: file.relative,
                base,
            }
        };
        files.into_par_iter().with_max_len(FILES_PER_TASK).map(read).collect()
    }
}

pub(crate) fn use_of(given: Option<StatedRole>, kind: Kind) -> (Role, Kind) {
    match given {
        None => (kind.usual_role(), kind),
        Some(StatedRole::Definition) => (Role::Definition, kind),
        Some(StatedRole::Data) => (Role::Definition, Kind::Other),
        Some(StatedRole::Schema) => (Role::Definition, Kind::Schema),
        Some(StatedRole::Rules) => (Role::Definition, Kind::Rules),
        Some(StatedRole::Instance) => (Role::Instance, Kind::Other),
    }
}
