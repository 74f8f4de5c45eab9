//! Decides which schemas and rules each instance of a folder gets.
//!
//! The manifest speaks first (`stated`). For the other instances, `schemas` and `rules` choose from
//! what the model has and what the hints name, and `remarks` reports every choice that a user might
//! not expect. The result is a plain [`Bindings`], just like those of a package.

mod candidates;
mod manifest_paths;
mod remarks;
mod rules;
mod schemas;
mod stated;

use std::path::PathBuf;

use foldhash::HashSet;

pub(super) use candidates::Candidates;
pub(crate) use manifest_paths::{ManifestPaths, toml_list};
pub(crate) use remarks::Choice;
pub(super) use stated::stated_instances;

use super::LoadedModel;
use super::hints::HintGroup;
use crate::formats::manifest::Manifest;
use crate::model::{Bindings, MemberId, Model, Role, schema_hints};
use crate::xml::{Document, DtdValidity};

/// All that binding depends on, apart from the model.
pub(super) struct BindingInput {
    pub(super) manifest: Option<Manifest>,
    /// The model's folder. Loose files have none.
    pub(super) folder: Option<PathBuf>,
    pub(super) candidates: Candidates,
    pub(super) follows_hints: bool,
    pub(super) hints: Vec<HintGroup>,
    /// The instances whose root a DTD that applies to them declares, and no schema does.
    pub(super) with_dtd_only: HashSet<MemberId>,
    /// The schemas and rules that the user named as things to check, if no instance was named.
    pub(super) named_definitions: Vec<MemberId>,
}

impl BindingInput {
    /// Whether the bindings are those of a package, to which nothing may be added.
    fn is_fixed(&self, model: &Model) -> bool {
        model.envelope().dialect.follows_2007()
            || self.manifest.as_ref().is_some_and(|it| it.settings.is_unpacked())
    }

    /// Whether the user said what to check, so that a dead hint is only a warning.
    fn has_named_checks(&self) -> bool {
        !self.candidates.named_schemas.is_empty() || !self.candidates.named_rules.is_empty()
    }
}

impl LoadedModel {
    /// Returns [`BindingInput::with_dtd_only`]. If the user named schemas, a document's own DTD does
    /// not excuse it from them.
    pub(super) fn instances_with_dtd_only(&self, candidates: &Candidates) -> HashSet<MemberId> {
        let model = &self.model;
        let own_counts =
            model.envelope().settings.check_doctypes && candidates.named_schemas.is_empty();
        let has_dtd_only = |document: &Document| {
            let root = document.root_element();
            let has_own = own_counts && matches!(document.dtd_validity(), DtdValidity::Checked(_));
            (has_own || self.dtds.iter().flatten().any(|dtd| dtd.declares(&root.qualified_name())))
                && !candidates.index.declares(root.name())
                && schema_hints(document).is_empty()
        };
        let instances =
            model.with_role(Role::Instance).filter(|_| own_counts || !self.dtds.is_empty());
        instances.filter(|&id| model[id].document().is_some_and(has_dtd_only)).collect()
    }

    /// Binds the instances. Schema documents in `broken` go only to instances that need them.
    pub(super) fn bind(&mut self, broken: &HashSet<MemberId>) {
        let Some(input) = &self.binding_input else { return };
        let model = &self.model;
        let instances = Vec::from_iter(model.with_role(Role::Instance));
        let mut remarks = remarks::Remarks::new(model, input);
        let mut bindings = Bindings::default();
        let located = stated::bind(model, input, &mut bindings, &mut remarks);
        schemas::bind(model, input, &instances, broken, &mut bindings, &mut remarks);
        rules::bind(model, input, &instances, &mut bindings, &mut remarks);
        bindings.undecided.sort_unstable();
        bindings.undecided.dedup_by_key(|&mut (id, _)| id);
        (self.binding_diagnostics, self.choices) = remarks.finish();
        *self.model.bindings_mut() = bindings;
        for id in located {
            self.storage.get_mut(id).into_iter().for_each(|stored| stored.by_locator = true);
        }
    }

    /// Whether [`Self::bind_around`] could free an instance from a broken schema document.
    pub(crate) fn can_rebind(&self) -> bool {
        self.binding_input.as_ref().is_some_and(|input| {
            !input.is_fixed(&self.model)
                && input.candidates.roots.len() > 1
                && self.model.with_role(Role::Instance).next().is_some()
        })
    }

    /// Binds again, now that compiling has shown which schema documents have errors.
    pub(crate) fn bind_around(&mut self, broken: &HashSet<MemberId>) {
        self.bind(broken);
    }
}
