//! The bindings that a manifest states.

use std::path::Path;
use std::sync::Arc;

use foldhash::HashSet;

use super::BindingInput;
use super::remarks::Remarks;
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, codes};
use crate::formats::manifest::globs::{Glob, PathIndex};
use crate::formats::manifest::{Manifest, SpannedText};
use crate::load::relative_path;
use crate::model::{
    BindingReason, Bindings, Kind, MemberId, Model, Role, RuleBinding, SchemaBinding, SchemaDraft,
    SchemaIndex, SchemaSet,
};
use crate::xml::Namespace;

/// Returns the members to which the manifest gives a schema, or none, by name.
pub(in crate::load) fn stated_instances(
    model: &Model,
    manifest: &Manifest,
    folder: &Path,
) -> HashSet<MemberId> {
    let settings = &manifest.settings;
    if settings.default_schema.is_some() {
        return model.ids().collect();
    }
    let patterns =
        settings.schema_binding.iter().flat_map(|it| &it.documents).chain(&settings.no_schema);
    let globs = Vec::from_iter(patterns.filter_map(|it| Glob::new(it, manifest).ok()));
    let paths = (!globs.is_empty()).then(|| paths_from(model, folder));
    paths.iter().flat_map(|paths| globs.iter().flat_map(|glob| paths.matching(glob))).collect()
}

/// Fills in the manifest's bindings. Returns the members that it wants packed as locators.
pub(super) fn bind(
    model: &Model,
    input: &BindingInput,
    bindings: &mut Bindings,
    remarks: &mut Remarks<'_>,
) -> Vec<MemberId> {
    let Some((manifest, folder)) = input.manifest.as_ref().zip(input.folder.as_deref()) else {
        return Vec::new();
    };
    let named = model.schema_set(&input.candidates.named_schemas);
    let index =
        (!input.candidates.compose && !input.is_fixed(model)).then_some(&input.candidates.index);
    let mut binder = ManifestBinder {
        model,
        manifest,
        named,
        index,
        paths: paths_from(model, folder),
        diagnostics: Vec::new(),
    };
    *bindings = binder.bindings();
    let located = binder.members(&manifest.settings.locators, None).to_vec();
    binder.diagnostics.into_iter().for_each(|it| remarks.report(it));
    located
}

/// Returns the members' paths as the manifest would write them.
pub(super) fn paths_from(model: &Model, folder: &Path) -> PathIndex {
    let relative = |id: MemberId| {
        let path = model[id].origin.as_ref().filter(|_| model[id].is_present())?.path()?;
        Some((relative_path(&path, folder)?, id))
    };
    PathIndex::new(model.ids().filter_map(relative).collect())
}

struct ManifestBinder<'b> {
    model: &'b Model,
    manifest: &'b Manifest,
    /// The schemas that the user named, which join every schema of the manifest.
    named: SchemaSet,
    /// This is `None` unless the model has rival schemas and its bindings are not fixed.
    index: Option<&'b SchemaIndex>,
    paths: PathIndex,
    diagnostics: Vec<Diagnostic>,
}

impl ManifestBinder<'_> {
    fn bindings(&mut self) -> Bindings {
        let settings = &self.manifest.settings;
        let mut bindings = Bindings {
            default_schema: settings
                .default_schema
                .as_ref()
                .map(|it| self.schema(&it.schemas, &it.empty_namespaces)),
            no_schema: self.members(&settings.no_schema, None).to_vec(),
            ..Bindings::default()
        };
        for entry in &settings.schema_binding {
            let first_pattern = entry.schemas.iter().chain(&entry.documents).next();
            bindings.schemas.push(SchemaBinding {
                schema: self.schema(&entry.schemas, &entry.empty_namespaces),
                documents: self.members(&entry.documents, None),
                reason: BindingReason::Stated(
                    self.manifest.locate(first_pattern.map_or(0..0, SpannedText::span)),
                ),
            });
        }
        let instances: Arc<[MemberId]> = self.model.with_role(Role::Instance).collect();
        for entry in settings.rule_binding.iter().flatten() {
            let documents = entry.documents.as_ref().map(|patterns| self.members(patterns, None));
            bindings.rules.push(RuleBinding {
                rules: self.members(&entry.rules, Some(Kind::Rules)),
                documents: Some(documents.unwrap_or_else(|| Arc::clone(&instances))),
            });
        }
        bindings
    }

    /// Among rivals, an import with no usable location must get one version and not all of them.
    fn drafted(&self, documents: &[MemberId]) -> Option<SchemaSet> {
        let mut draft = SchemaDraft::new(self.model, self.index?);
        draft.add(documents);
        draft.tie.is_none().then(|| draft.finish())
    }

    fn schema(&mut self, patterns: &[SpannedText], empty_namespaces: &[String]) -> SchemaSet {
        let documents = self.members(patterns, Some(Kind::Schema));
        let mut set = self.drafted(&documents).unwrap_or_else(|| self.model.schema_set(&documents));
        for namespace in empty_namespaces.iter().map(|uri| Namespace::new(uri)) {
            set.namespaces.retain(|(bound, _)| *bound != namespace);
            set.namespaces.push((namespace, Vec::new()));
        }
        set.add_all(&self.named);
        set
    }

    fn members(&mut self, patterns: &[SpannedText], kind: Option<Kind>) -> Arc<[MemberId]> {
        let mut all = Vec::new();
        for pattern in patterns {
            let Ok(glob) = Glob::new(pattern, self.manifest)
                .map_err(|diagnostic| self.diagnostics.push(*diagnostic))
            else {
                continue;
            };
            let before = all.len();
            all.extend(
                self.paths
                    .matching(&glob)
                    .into_iter()
                    .filter(|&id| kind.is_none_or(|kind| self.model[id].kind == kind)),
            );
            if all.len() == before {
                let message = format!(
                    "{} matches no {} of the model",
                    quote(pattern.get_ref()),
                    Kind::noun(kind)
                );
                self.diagnostics.push(
                    Diagnostic::new(codes::interchange::BINDING_UNMATCHED, message)
                        .at(self.manifest.locate(pattern.span())),
                );
            }
        }
        all.sort_unstable();
        all.dedup();
        all.into()
    }
}
