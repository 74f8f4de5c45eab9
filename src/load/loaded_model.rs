//! A model, with what was learnt while loading it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::bind::{BindingInput, Choice};
use super::streaming::{DeferredFiles, LargeFile};
use crate::diagnostic::{Diagnostic, ModelReport, Policy, codes};
use crate::formats::Storage;
use crate::model::MemberId;
use crate::model::{Content, Model, Resource};
use crate::xml::Dtd;

#[derive(Default)]
pub(crate) struct LoadedModel {
    pub(crate) model: Model,
    pub(crate) storage: Storage,
    /// The DTDs that were named as schemas. One that could not be read is `None`.
    pub(crate) dtds: Vec<Option<Dtd>>,
    /// The schema documents that the user named.
    pub(super) named_schemas: Vec<MemberId>,
    /// The first of several loose files, which the model's source only summarises.
    pub(super) first_file: Option<String>,
    /// What was wrong with the input, apart from the errors that broken members hold.
    pub(super) diagnostics: Vec<Diagnostic>,
    /// Whether so little could be read that the members are unknown.
    pub(crate) is_unread: bool,
    pub(crate) skipped: Vec<SkippedFile>,
    /// The files that shaped the model without being part of it: its manifest and catalogs.
    pub(crate) settings_files: Vec<PathBuf>,
    pub(super) policy: Policy,
    /// The members that are only stubs, each with its file.
    pub(super) large_files: BTreeMap<MemberId, LargeFile>,
    /// The instances that are not members, because they are validated one at a time.
    pub(crate) deferred: DeferredFiles,
    /// What the bindings were chosen from. A package has none, since it states its bindings.
    pub(super) binding_input: Option<BindingInput>,
    pub(super) binding_diagnostics: Vec<Diagnostic>,
    /// The choices among rival schemas and rules.
    pub(crate) choices: Vec<Choice>,
}

/// A file in the model's folder that is not part of the model.
pub(crate) struct SkippedFile {
    pub(crate) name: String,
    pub(crate) path: Option<Arc<Path>>,
    pub(crate) reason: &'static str,
}

impl LoadedModel {
    /// A model of which nothing could be read.
    pub(super) fn failed(source: String, diagnostics: Vec<Diagnostic>) -> Self {
        Self { model: Model::new(source, None), diagnostics, is_unread: true, ..Self::default() }
    }

    /// Makes one schema of the named schema documents, whether or not an instance needs it.
    pub(super) fn compose_named_schemas(&mut self) {
        if !self.named_schemas.is_empty() {
            let schema = self.model.schema_set(&self.named_schemas);
            self.model.bindings_mut().default_schema = Some(schema);
        }
    }

    /// Everything that loading found wrong.
    pub(crate) fn diagnostics(&self) -> Vec<Diagnostic> {
        let broken = self.model.members().iter().filter_map(|member| {
            if let Content::Broken(error) = &member.content { Some(&**error) } else { None }
        });
        self.diagnostics.iter().chain(&self.binding_diagnostics).chain(broken).cloned().collect()
    }

    pub(crate) fn report(&self, diagnostics: Vec<Diagnostic>) -> ModelReport {
        let mut report = ModelReport::new(self.model.source().to_owned(), diagnostics);
        // One conflict between base URIs affects every relative reference under it.
        let mut conflicts = foldhash::HashSet::default();
        report.diagnostics.retain(|it| {
            it.code != codes::interchange::BASE_URI_CONFLICT || conflicts.insert(it.message.clone())
        });
        ModelReport {
            documents: self.model.members().iter().filter(|it| it.is_present()).count(),
            first_input: self.first_file.as_deref().unwrap_or(self.model.source()).to_owned(),
            skipped_files: self.skipped.len(),
            policy: self.policy.clone(),
            ..report
        }
    }

    /// Adds a file that a document read, so that a package of the model holds it.
    pub(super) fn add_resource(&mut self, resource: Resource) {
        if resource.aliases.is_empty() {
            self.refuse_for_lack_of_base();
        } else if let Err(alias) = self.model.resources_mut().add(resource) {
            self.refuse_ambiguous(&alias);
        }
    }

    pub(super) fn refuse_for_lack_of_base(&mut self) {
        self.storage
            .refuse("a document that has no base URI names a file outside its package".to_owned());
    }

    pub(super) fn refuse_ambiguous(&mut self, alias: &str) {
        self.storage
            .refuse(format!("references to two different files would both become `{alias}`"));
    }
}
