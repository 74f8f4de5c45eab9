//! The bindings of a model on disk: the manifest's, the documents' hints, or the defaults.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, codes};
use crate::formats::manifest::globs::{Glob, PathIndex};
use crate::formats::manifest::{Manifest, SpannedText};
use crate::load::LoadedModel;
use crate::load::follow::Hints;
use crate::model::{
    Bindings, Kind, LinkKind, MemberId, Model, Role, RuleBinding, SchemaBinding, SchemaSet,
};
use crate::xml::{self, Document, Namespace};
use crate::xsd;

/// `manifest` comes with its folder.
pub(crate) fn bind(loaded: &mut LoadedModel, manifest: Option<(&Manifest, &Path)>, hints: Hints) {
    let model = &loaded.model;
    let instances: Arc<[MemberId]> = model.with_role(Role::Instance).collect();
    let mut diagnostics = Vec::new();
    let mut bindings = Bindings::default();
    if let Some((manifest, folder)) = manifest {
        let mut reader = ManifestBinder {
            model,
            manifest,
            paths: paths_from(model, folder),
            diagnostics: &mut diagnostics,
        };
        bindings = reader.bindings(&instances);
        for id in reader.members(&manifest.settings.locators, None).iter() {
            loaded
                .storage
                .get_mut(*id)
                .into_iter()
                .for_each(|stored_member| stored_member.by_locator = true);
        }
    }
    if hints.rules {
        let hinted = hinted(model, LinkKind::RulesHint, "--rules", &mut diagnostics)
            .into_iter()
            .filter(|((rules, _), _)| !rules.is_empty());
        bindings.rules.extend(hinted.map(|((rules, _), documents)| RuleBinding {
            rules: rules.into(),
            documents: Some(documents.into()),
        }));
    } else if manifest.is_none_or(|(manifest, _)| manifest.settings.rule_binding.is_none()) {
        bindings.rules.push(RuleBinding {
            rules: model.rule_sets().into(),
            documents: Some(Arc::clone(&instances)),
        });
    }
    if hints.schemas {
        for ((schemas, is_incomplete), documents) in
            hinted(model, LinkKind::SchemaHint, "--schema", &mut diagnostics)
        {
            let documents = documents
                .into_iter()
                .filter(|id| bindings.no_schema.binary_search(id).is_err())
                .collect();
            bindings.schemas.push(SchemaBinding {
                schema: model.schema_set(&schemas),
                documents,
                stated_at: None,
                is_incomplete,
            });
        }
        let is_hinted = |id: MemberId| {
            model.links_from(id).iter().any(|link| link.kind == LinkKind::SchemaHint)
        };
        let unhinted = instances
            .iter()
            .copied()
            .filter(|&id| !is_hinted(id) && bindings.no_schema.binary_search(&id).is_err());
        let documents: Arc<[MemberId]> = unhinted
            .filter(|&id| model[id].document().is_some_and(needs_no_schema_document))
            .collect();
        if !documents.is_empty() {
            bindings.schemas.push(SchemaBinding {
                schema: SchemaSet::default(),
                documents,
                stated_at: None,
                is_incomplete: false,
            });
        }
    }
    if (hints.schemas || model.of_kind(Kind::Schema).next().is_none())
        && bindings.default_schema.is_none()
    {
        let bound: foldhash::HashSet<MemberId> =
            bindings.schemas.iter().flat_map(|it| it.documents.iter().copied()).collect();
        let asked = bindings.no_schema.len();
        bindings.no_schema = instances.iter().copied().filter(|id| !bound.contains(id)).collect();
        bindings.lacks_hints = !bound.is_empty() && bindings.no_schema.len() > asked;
    }
    *loaded.model.bindings_mut() = bindings;
    loaded.diagnostics.extend(diagnostics);
}

/// Whether the built-in components are enough to judge the root: its `xsi:type` is one of them, or
/// it has an `xsi:` attribute that no schema could allow, most likely a misspelt hint.
fn needs_no_schema_document(document: &Document) -> bool {
    let attributes = document.root_element().attributes();
    attributes.filter(|it| it.name().namespace() == Namespace::XSI).any(|it| {
        match it.name().local() {
            "type" => {
                xml::split_qname(xml::trim(it.value()))
                    .and_then(|(prefix, _)| it.lookup_prefix(prefix))
                    == Some(Namespace::XSD)
            }
            other => !["nil", "schemaLocation", "noNamespaceSchemaLocation"].contains(&other),
        }
    })
}

/// The instances, grouped by what their hints resolve_link to and by whether any of them failed.
fn hinted(
    model: &Model,
    kind: LinkKind,
    flag: &str,
    diagnostics: &mut Vec<Diagnostic>,
) -> BTreeMap<(Vec<MemberId>, bool), Vec<MemberId>> {
    let mut groups: BTreeMap<_, Vec<MemberId>> = BTreeMap::new();
    for own in model.links().chunk_by(|a, b| a.from == b.from) {
        let (mut targets, mut has_failed) = (Vec::new(), false);
        for link in own.iter().filter(|link| link.kind == kind) {
            match &link.target {
                Ok(target) => targets.push(*target),
                Err(unavailable) => {
                    let why = unavailable.clone().into_cause();
                    has_failed = true;
                    let other_ways =
                        why.help.as_ref().map(|help| format!("{help}; or ")).unwrap_or_default();
                    let error = Diagnostic::new(
                        codes::io::HINT,
                        format!("this hint cannot be followed: {}", why.message),
                    );
                    let error = error.with_help(format!("{other_ways}name the file with `{flag}`"));
                    diagnostics.push(Diagnostic {
                        location: model.node_of(link).map(|node| node.location()),
                        ..error
                    });
                }
            }
        }
        let hints = own.iter().filter(|link| link.kind == kind && kind == LinkKind::SchemaHint);
        let below_root =
            hints.filter_map(|it| model.node_of(it)).find(|it| it.ancestors().nth(2).is_some());
        diagnostics
            .extend(below_root.into_iter().flat_map(|hint| xsd::late_hints(hint.document())));
        targets.sort_unstable();
        targets.dedup();
        if has_failed || !targets.is_empty() {
            groups.entry((targets, has_failed)).or_default().push(own[0].from);
        }
    }
    groups
}

/// The members' paths as the manifest would write them.
fn paths_from(model: &Model, folder: &Path) -> PathIndex {
    let relative = |id: MemberId| {
        let path = model[id].origin.as_ref().filter(|_| model[id].is_present())?.path()?;
        Some((crate::load::relative_path(&path, folder)?, id))
    };
    PathIndex::new(model.ids().filter_map(relative).collect())
}

struct ManifestBinder<'r> {
    model: &'r Model,
    manifest: &'r Manifest,
    paths: PathIndex,
    diagnostics: &'r mut Vec<Diagnostic>,
}

impl ManifestBinder<'_> {
    fn bindings(&mut self, instances: &Arc<[MemberId]>) -> Bindings {
        let settings = &self.manifest.settings;
        let mut bindings = Bindings {
            default_schema: settings
                .default_schema
                .as_ref()
                .map(|it| self.schema(&it.schemas, &it.empty_namespaces)),
            no_schema: self.members(&settings.no_schema, None).to_vec(),
            ..Bindings::default()
        };
        for binding in &settings.schema_binding {
            let (schema, documents) = (
                self.schema(&binding.schemas, &binding.empty_namespaces),
                self.members(&binding.documents, None),
            );
            bindings.schemas.push(SchemaBinding {
                schema,
                documents,
                stated_at: Some(
                    self.manifest.locate(
                        binding
                            .schemas
                            .iter()
                            .chain(&binding.documents)
                            .next()
                            .map_or(0..0, SpannedText::span),
                    ),
                ),
                is_incomplete: false,
            });
        }
        for binding in settings.rule_binding.iter().flatten() {
            let documents = binding
                .documents
                .as_ref()
                .map_or_else(|| Arc::clone(instances), |patterns| self.members(patterns, None));
            bindings.rules.push(RuleBinding {
                rules: self.members(&binding.rules, Some(Kind::Rules)),
                documents: Some(documents),
            });
        }
        bindings
    }

    fn schema(&mut self, patterns: &[SpannedText], empty_namespaces: &[String]) -> SchemaSet {
        let mut set = self.model.schema_set(&self.members(patterns, Some(Kind::Schema)));
        for namespace in empty_namespaces.iter().map(|uri| Namespace::new(uri)) {
            set.namespaces.retain(|(bound, _)| *bound != namespace);
            set.namespaces.push((namespace, Vec::new()));
        }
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
