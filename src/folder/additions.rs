//! The schemas and rules that the user adds to every model.

use super::Opened;
use crate::diagnostic::{Diagnostic, codes};
use crate::io::{ResourceId, Trust};
use crate::model::{Hints, Kind, Loader, MemberId, Model, Role, RuleBinding};

/// `--schema` and `--rules`.
pub(crate) struct Additions {
    pub(crate) schemas: Vec<Opened>,
    pub(crate) rules: Vec<Opened>,
}

/// The additions as members of one model.
pub(super) struct Added {
    pub(super) schemas: Vec<MemberId>,
    rules: Vec<MemberId>,
}

/// Gives a package's model the additions, and ends its loading.
pub(crate) fn add_to_package(mut loader: Loader<'_>, additions: &Additions) -> Model {
    let added = additions.add_to(&mut loader);
    loader.follow_links(Hints::default());
    let mut model = loader.finish(None);
    added.bind_rules(&mut model);
    added.bind_schemas(&mut model);
    added.warn_if_idle(&mut model);
    model
}

impl Additions {
    pub(super) fn add_to(&self, loader: &mut Loader<'_>) -> Added {
        let mut add = |files: &[Opened], kind: Kind| {
            let mut ids: Vec<MemberId> =
                files.iter().map(|opened| add_definition(loader, opened, kind)).collect();
            ids.sort_unstable();
            ids.dedup();
            ids
        };
        Added { schemas: add(&self.schemas, Kind::Schema), rules: add(&self.rules, Kind::Rules) }
    }
}

/// The user's word makes it a schema or rules, whatever its root element is. A file can be both,
/// and is then a member twice.
fn add_definition(loader: &mut Loader<'_>, opened: &Opened, kind: Kind) -> MemberId {
    let known = opened.file.real.clone().and_then(|real| loader.member_in(&ResourceId::File(real)));
    let id = known
        .filter(|&id| [kind, Kind::Other].contains(&loader.model[id].kind))
        .unwrap_or_else(|| {
            let (raw, file) = opened.clone().into_raw();
            let origin = file.origin(Trust::Own);
            let parsed = loader.parser.parse(raw, &origin, None, &loader.model.resources);
            loader.add_parsed(parsed, Role::Definition, kind, Some(origin))
        });
    (loader.model[id].role, loader.model[id].kind) = (Role::Definition, kind);
    id
}

impl Added {
    pub(super) fn bind_rules(&self, model: &mut Model) {
        if !self.rules.is_empty() {
            let documents = Some(model.with_role(Role::Instance).collect());
            model
                .bindings
                .rules
                .push(RuleBinding { rules: self.rules.as_slice().into(), documents });
        }
    }

    /// Rules that the user named must not seem to hold because they had nothing to run on.
    pub(super) fn warn_if_idle(&self, model: &mut Model) {
        let idle = self.rules.first().filter(|_| model.with_role(Role::Instance).next().is_none());
        let root = idle
            .and_then(|&id| model[id].document())
            .map(|document| document.root_element().location());
        model.diagnostics.extend(root.map(|at| {
            Diagnostic::new(
                codes::interchange::BINDING_UNMATCHED,
                "these rules were not run: the model has no instance",
            )
            .at(at)
            .with_help("to run rules on schemas or on other rules, bind them in smlif.toml")
        }));
    }

    pub(super) fn bind_schemas(&self, model: &mut Model) {
        let added = model.schema_set(&self.schemas);
        let bindings = &mut model.bindings;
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
