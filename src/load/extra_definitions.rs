//! The schemas and rules that the user adds to every model.

use super::file::InputFile;
use super::follow::Hints;
use super::loader::Loader;
use crate::diagnostic::{Diagnostic, codes};
use crate::io::{ResourceId, Trust};
use crate::load::LoadedModel;
use crate::model::{Kind, MemberId, Model, Role, RuleBinding};

/// `--schema` and `--rules`.
pub(crate) struct ExtraDefinitions {
    pub(crate) schemas: Vec<InputFile>,
    pub(crate) rules: Vec<InputFile>,
}

/// The extra as members of one model.
pub(crate) struct ExtraMembers {
    pub(crate) schemas: Vec<MemberId>,
    rules: Vec<MemberId>,
}

/// Gives a package's model the extra, and ends its loading.
pub(crate) fn add_to_package(mut loader: Loader<'_>, extra: &ExtraDefinitions) -> LoadedModel {
    let added = extra.add_to(&mut loader);
    loader.follow_links(Hints::default());
    let mut loaded = loader.finish(None);
    added.bind_rules(&mut loaded.model);
    added.bind_schemas(&mut loaded.model);
    added.warn_if_idle(&mut loaded);
    loaded
}

impl ExtraDefinitions {
    pub(crate) fn add_to(&self, loader: &mut Loader<'_>) -> ExtraMembers {
        let mut add = |files: &[InputFile], kind: Kind| {
            let mut ids: Vec<MemberId> =
                files.iter().map(|opened| add_definition(loader, opened, kind)).collect();
            ids.sort_unstable();
            ids.dedup();
            ids
        };
        ExtraMembers {
            schemas: add(&self.schemas, Kind::Schema),
            rules: add(&self.rules, Kind::Rules),
        }
    }
}

/// The user's word makes it a schema or rules, whatever its root element is. A file can be both,
/// and is then a member twice.
fn add_definition(loader: &mut Loader<'_>, opened: &InputFile, kind: Kind) -> MemberId {
    let known = opened.file.real.clone().and_then(|real| loader.member_in(&ResourceId::File(real)));
    let id = known
        .filter(|&id| [kind, Kind::Other].contains(&loader.model()[id].kind))
        .unwrap_or_else(|| {
            let (raw, file) = opened.clone().into_raw();
            let origin = file.origin(Trust::Own);
            let parsed = loader.context.parse(raw, &origin, None, loader.model().resources());
            loader.add(parsed.with_origin(origin))
        });
    let member = &mut loader.model_mut()[id];
    (member.role, member.kind) = (Role::Definition, kind);
    id
}

impl ExtraMembers {
    pub(crate) fn bind_rules(&self, model: &mut Model) {
        if !self.rules.is_empty() {
            let documents = Some(model.with_role(Role::Instance).collect());
            model
                .bindings_mut()
                .rules
                .push(RuleBinding { rules: self.rules.as_slice().into(), documents });
        }
    }

    /// Rules that the user named must not seem to hold because they had nothing to run on.
    pub(crate) fn warn_if_idle(&self, loaded: &mut LoadedModel) {
        let model = &loaded.model;
        let idle = self.rules.first().filter(|_| model.with_role(Role::Instance).next().is_none());
        let root = idle
            .and_then(|&id| model[id].document())
            .map(|document| document.root_element().location());
        loaded.diagnostics.extend(root.map(|at| {
            Diagnostic::new(
                codes::interchange::BINDING_UNMATCHED,
                "these rules were not run: the model has no instance",
            )
            .at(at)
            .with_help("to run rules on schemas or on other rules, bind them in smlif.toml")
        }));
    }

    pub(crate) fn bind_schemas(&self, model: &mut Model) {
        let added = model.schema_set(&self.schemas);
        let bindings = model.bindings_mut();
        for set in bindings
            .schemas
            .iter_mut()
            .map(|binding| &mut binding.schema)
            .chain(&mut bindings.default_schema)
        {
            added.namespaces.iter().for_each(|(namespace, documents)| {
                documents.iter().for_each(|&id| set.add(*namespace, id))
            });
        }
    }
}
