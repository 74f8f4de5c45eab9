//! Keeps instances that need only XML Schema out of memory.
//!
//! A large file joins its model as a *stub*, which is its first part, and is validated as a stream.
//! Of many small files, only a sample joins the model; the others are *deferred*, and each is
//! validated like the member that has the same root and hints, and then dropped.
//!
//! Both are guesses. If a file turns out to need more, validation returns a [`Retention`] that names
//! it, and the run starts again with that file loaded whole. The diagnostics are the same either way.

mod deferred;
mod large;

use std::collections::BTreeMap;
use std::sync::Arc;

pub(super) use deferred::Sampler;
pub(crate) use deferred::{DeferredFiles, DeferredInstance, Profile};
pub(crate) use large::{LargeFile, STREAMED_BYTES};

use super::LoadedModel;
use super::hints::{Hint, HintSubject};
use crate::diagnostic::{ModelReport, codes};
use crate::model::{BindingReason, Inference, Kind, MemberId, SML};
use crate::xml::Namespace;
use crate::xsd::Schema;

/// With more files than this to load after all, nothing is deferred.
const RETAINED_FILES: usize = 1024;

/// The files that must be loaded whole.
#[derive(Clone, Default)]
pub(crate) struct Retention {
    /// What needs each file's tree, by the file's name.
    files: BTreeMap<Arc<str>, TreeNeed>,
    /// Whether no file is deferred, and only a file that is too large for a tree is streamed.
    is_total: bool,
}

/// Why a document cannot be validated without its tree.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum TreeNeed {
    Rules,
    Sml,
    XInclude,
    Dtd,
    Binding,
    Assertion,
    /// A lint has something to say. A file that is too large for a tree goes without it.
    Advice,
}

impl Retention {
    pub(crate) fn total() -> Self {
        Self { files: BTreeMap::new(), is_total: true }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.files.is_empty() && !self.is_total
    }

    pub(crate) fn keep(&mut self, file: &str, need: TreeNeed) {
        self.files.insert(file.into(), need);
        self.is_total |= self.files.len() > RETAINED_FILES;
    }

    pub(crate) fn len(&self) -> usize {
        self.files.len()
    }

    pub(crate) fn merge(&mut self, other: Self) {
        self.is_total |= other.is_total;
        other.files.into_iter().for_each(|(file, need)| self.keep(&file, need));
    }

    /// Tells the user why a file that is past the limit for a tree needed one.
    pub(crate) fn explain_limits(&self, report: &mut ModelReport) {
        for diagnostic in report.diagnostics.iter_mut().filter(|it| it.code == codes::limit::XML) {
            let check = match diagnostic.location().and_then(|at| self.files.get(at.file())) {
                Some(TreeNeed::Rules) => "Schematron rules need",
                Some(TreeNeed::Sml) => "SML references and constraints need",
                Some(TreeNeed::XInclude) => "XInclude needs",
                Some(TreeNeed::Dtd) => "DTD validity needs",
                Some(TreeNeed::Assertion) => "an assertion needs",
                Some(TreeNeed::Binding) => "choosing its schema needs",
                Some(TreeNeed::Advice) | None => continue,
            };
            diagnostic.help = Some(format!(
                "{check} the whole document in memory; with only `--schema` and an XSD, a file of any size is streamed"
            ));
        }
    }
}

impl LoadedModel {
    pub(crate) fn large_file(&self, id: MemberId) -> Option<&LargeFile> {
        self.large_files.get(&id)
    }

    /// Whether no file is streamed or deferred, so that validation cannot have to start again.
    pub(crate) fn is_in_memory(&self) -> bool {
        self.large_files.is_empty() && self.deferred.is_empty()
    }

    /// Returns the files that must be loaded whole after all. `uses_sml` comes from the schemas.
    pub(crate) fn retention(&self, uses_sml: bool) -> Retention {
        let mut retention = Retention::default();
        if self.is_in_memory() {
            return retention;
        }
        let (model, settings) = (&self.model, &self.model.envelope().settings);
        let has_sml =
            || model.members().iter().filter_map(|it| it.document()).any(|it| SML.may_be_in(it));
        let need = match () {
            () if model.of_kind(Kind::Rules).next().is_some() => Some(TreeNeed::Rules),
            () if uses_sml || has_sml() || model.envelope().dialect.follows_2007() => {
                Some(TreeNeed::Sml)
            }
            () if settings.xinclude => Some(TreeNeed::XInclude),
            () if !self.dtds.is_empty() => Some(TreeNeed::Dtd),
            () => None,
        };
        retention.is_total = !self.deferred.is_empty() && (need.is_some() || !self.can_defer());
        for (&id, file) in &self.large_files {
            // A need that concerns other documents must not stop one that has no other way.
            let need = need
                .filter(|&it| it != TreeNeed::Rules || !file.is_too_large() || self.has_rules(id));
            need.or_else(|| self.own_need(id))
                .into_iter()
                .for_each(|it| retention.keep(file.name(), it));
        }
        retention
    }

    pub(crate) fn follows_hints(&self) -> bool {
        self.binding_input.as_ref().is_some_and(|it| it.follows_hints)
    }

    pub(crate) fn has_named_schemas(&self) -> bool {
        self.binding_input.as_ref().is_some_and(|it| !it.candidates.named_schemas.is_empty())
    }

    /// Returns the namespaces that hints name and that none of an instance's schemas has.
    pub(crate) fn unfollowed_namespaces(
        &self,
        hints: &[Hint],
        schemas: &[&Schema<'_>],
    ) -> Vec<Namespace> {
        let documents =
            || schemas.iter().flat_map(|it| it.documents()).filter_map(|it| MemberId::of(it));
        let hinted = hints.iter().filter_map(|it| {
            if let HintSubject::Schema(namespace) = it.subject { Some(namespace) } else { None }
        });
        let is_lacking =
            |&it: &Namespace| documents().all(|id| self.model[id].target_namespace() != Some(it));
        hinted.filter(|_| self.follows_hints() && !schemas.is_empty()).filter(is_lacking).collect()
    }

    fn has_rules(&self, id: MemberId) -> bool {
        let model = &self.model;
        model.has_computed_reads()
            || model.read_by_rules().contains(&id)
            || model.documents_by_rules().iter().any(|(_, it)| it.contains(&id))
    }

    fn own_need(&self, id: MemberId) -> Option<TreeNeed> {
        let (model, bindings) = (&self.model, self.model.bindings());
        let is_pure_hints =
            self.binding_input.as_ref().is_some_and(|it| it.candidates.has_no_schemas());
        // These schemas were completed from the names in the stub, which has only some of them.
        let is_from_names = |reason: &BindingReason| match reason {
            BindingReason::Stated(_) => false,
            BindingReason::Inferred(
                Inference::AllSchemasAndHints
                | Inference::Foreign
                | Inference::BuiltIn
                | Inference::Unreadable,
            ) => false,
            BindingReason::Inferred(_) => !is_pure_hints,
        };
        let has_doctype = model[id].document().is_some_and(|it| it.doctype().is_some());
        if model[id].kind != Kind::Other
            || bindings
                .schemas
                .iter()
                .any(|it| is_from_names(&it.reason) && it.documents.contains(&id))
        {
            Some(TreeNeed::Binding)
        } else {
            (has_doctype && bindings.no_schema.contains(&id)).then_some(TreeNeed::Dtd)
        }
    }
}
