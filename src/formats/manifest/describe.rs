//! Builds the manifest of an unpacked model, which says whatever its files alone would not.

use foldhash::HashSet;
use toml::Spanned;

use super::globs::PathIndex;
use super::{self as manifest};
use super::{
    FORMAT_VERSION, ManifestSettings, SpannedText, StatedRole, counts_by_name, path_alias,
};
use crate::formats::Body;
use crate::formats::Storage;
use crate::formats::package::grammar::is_package;
use crate::io::is_catalog;
use crate::model::{Kind, MADE_UP_BASE, Member, MemberId, Model, Role, SML, SchemaSet, any_uri};
use crate::util::uri;

/// The paths that a model's files are written to.
pub(crate) struct FilePlacement {
    /// The URI that the paths are under, ending with a slash.
    pub(crate) folder_uri: String,
    /// The path of each member that has a file.
    pub(crate) members: Vec<Option<String>>,
    pub(crate) resources: Vec<String>,
}

fn text(value: &str) -> SpannedText {
    Spanned::new(0..0, value.to_owned())
}

pub(crate) fn describe(
    model: &Model,
    storage: &Storage,
    placement: &FilePlacement,
) -> ManifestSettings {
    let envelope = model.envelope();
    let base_uri = envelope.base_uri.as_deref().unwrap_or(&placement.folder_uri);
    let with_model_base = model
        .members()
        .iter()
        .filter(|member| member.base.uri().is_none_or(|base| base == base_uri))
        .count();
    let paths = model.ids().filter_map(|id| Some((placement.members[id.index()].clone()?, id)));
    let describer = Describer {
        model,
        storage,
        placement,
        paths: PathIndex::new(paths.collect()),
        shared_base: (2 * with_model_base > model.members().len()
            || envelope.dialect.follows_2007())
        .then_some(base_uri),
        read_by_rules: model.read_by_rules(),
        resource_paths: placement.resources.iter().map(String::as_str).collect(),
    };
    let is_edited = envelope.names_files && finds_more_by_location(model, placement);
    let lacks = |kind| model.of_kind(kind).next().is_none();
    let resources = model.resources().all().iter().zip(&placement.resources);
    let mut settings = ManifestSettings {
        format_version: Some(FORMAT_VERSION),
        dialect: envelope.dialect,
        base_uri: (base_uri != MADE_UP_BASE).then(|| text(base_uri)),
        shared_base: describer.shared_base.is_some(),
        by_alias_only: !envelope.names_files || is_edited,
        from_folder: is_edited,
        schema_complete: envelope.is_schema_complete && !envelope.names_files,
        // The package may have come from anyone, so the folder is trusted no further.
        confined: true,
        catalogs: Some(Vec::new()),
        hints: (lacks(Kind::Schema) || lacks(Kind::Rules)).then_some(false),
        identity: envelope.identity.clone(),
        sql_server: envelope.sql_server.clone(),
        rule_binding: describer.rule_bindings(),
        document: storage.listed(model).filter_map(|id| describer.document(id)).collect(),
        resource: resources
            .map(|(it, path)| manifest::ResourceEntry {
                path: text(path),
                aliases: it.aliases.iter().map(|it| describer.relative(it)).collect(),
            })
            .collect(),
        foreign: envelope.foreign.clone(),
        ..ManifestSettings::from_checks(&envelope.settings)
    };
    describer.schema_bindings(&mut settings);
    settings
}

struct Describer<'d> {
    model: &'d Model,
    storage: &'d Storage,
    placement: &'d FilePlacement,
    paths: PathIndex,
    /// The base URI of documents that state none. Without it, a document's base URI is its alias.
    shared_base: Option<&'d str>,
    read_by_rules: HashSet<MemberId>,
    resource_paths: HashSet<&'d str>,
}

/// Whether some reference that matches no alias would find one of the files by its location. That
/// happens when an alias was edited in the package, and the folder must not undo the edit.
fn finds_more_by_location(model: &Model, placement: &FilePlacement) -> bool {
    let file_uri = |path: &str| format!("file:///folder/{}", uri::escape_path(path));
    let files: HashSet<String> =
        placement.members.iter().flatten().map(|path| format!("file:///folder/{path}")).collect();
    let finds_a_file = |from: MemberId, reference: &str| {
        let reference = uri::split_fragment(reference).0.replace('\\', "/");
        let own = placement.members[from.index()].as_deref().filter(|_| !reference.is_empty());
        own.is_some_and(|own| {
            files.contains(&*uri::unescape(&uri::resolve(&file_uri(own), &reference)))
        })
    };
    let has_lost_target = |id: MemberId| {
        let document = model[id].document().filter(|_| model[id].role == Role::Instance);
        let nodes = document.into_iter().flat_map(|it| it.all_nodes());
        nodes.filter(|node| SML.uri.contains(&node.name())).any(|node| {
            let reference = any_uri(node);
            let alias = model.absolute(uri::split_fragment(&reference).0, node);
            alias.is_none_or(|it| model.aliases().owner(&it).is_none())
                && finds_a_file(id, &reference)
        })
    };
    let is_renamed = |id: MemberId| {
        let last = |text: &str| uri::unescape(text).rsplit('/').next().map(str::to_owned);
        let name =
            placement.members[id.index()].as_deref().and_then(|path| path.rsplit('/').next());
        name.is_some() && !model[id].aliases.iter().any(|alias| last(alias).as_deref() == name)
    };
    model
        .links()
        .iter()
        .any(|link| link.target.is_err() && finds_a_file(link.from, &link.reference))
        || model.ids().any(has_lost_target)
        || model.ids().any(is_renamed) && model.has_computed_reads()
}

/// Whether a folder would class the member rightly by its root element.
fn is_what_it_looks_like(member: &Member) -> bool {
    member.document().is_some_and(|document| {
        let (kind, root) = (Kind::of(document), document.root_element().name());
        let is_special = is_package(root)
            || is_catalog(root)
            || kind == Kind::Other && Kind::may_be_a_failed_definition(root);
        kind == member.kind && kind.usual_role() == member.role && !is_special
    })
}

impl Describer<'_> {
    fn relative(&self, absolute: &str) -> SpannedText {
        let folder = &self.placement.folder_uri;
        text(
            absolute
                .strip_prefix(folder.as_str())
                .filter(|rest| !rest.is_empty() && uri::resolve(folder, rest) == absolute)
                .unwrap_or(absolute),
        )
    }

    /// Returns the entry for a member, or `None` if its file needs none.
    fn document(&self, id: MemberId) -> Option<manifest::DocumentEntry> {
        let (model, member, path) =
            (self.model, &self.model[id], self.placement.members[id.index()].as_deref());
        let stored_member = &self.storage[id];
        let by_path = path.map(|path| path_alias(&self.placement.folder_uri, path));
        let keeps_spelling = model.envelope().dialect.follows_2007();
        let has_path_alias = !keeps_spelling
            && by_path.is_some()
            && member.aliases.first().map(|it| &**it) == by_path.as_deref();
        let alias = |alias: &str| {
            let means_it = |written: &&String| {
                model.comparable(&uri::resolve(&self.placement.folder_uri, written)) == alias
            };
            stored_member
                .written_aliases
                .iter()
                .find(means_it)
                .map_or_else(|| self.relative(alias), |written| text(written))
        };
        let role = match member.role {
            _ if is_what_it_looks_like(member) && !self.read_by_rules.contains(&id) => None,
            Role::Instance => Some(StatedRole::Instance),
            Role::Definition if member.kind == Kind::Other && member.is_present() => {
                Some(StatedRole::Data)
            }
            Role::Definition => Some(match member.unapparent_kind() {
                Some(Kind::Schema) => StatedRole::Schema,
                Some(_) => StatedRole::Rules,
                None => StatedRole::Definition,
            }),
        };
        let entry = manifest::DocumentEntry {
            path: None,
            locator: if let Body::Locator(location) = &stored_member.body {
                Some(text(location.as_deref().unwrap_or("")))
            } else {
                None
            },
            role,
            aliases: member
                .aliases
                .iter()
                .skip(usize::from(has_path_alias))
                .map(|it| alias(it))
                .collect(),
            path_alias: (path.is_some() && !has_path_alias).then_some(false),
            base_uri: member
                .base
                .uri()
                .filter(|&base| Some(base) != self.shared_base.or(by_path.as_deref()))
                .map(|base| self.relative(base)),
            foreign: stored_member.foreign.clone(),
        };
        // A folder does not look at a file that is listed as a resource, unless it is listed here too.
        let is_resource = path.is_some_and(|it| self.resource_paths.contains(it));
        (is_resource
            || !path.is_some_and(counts_by_name)
            || entry != manifest::DocumentEntry::default())
        .then(|| manifest::DocumentEntry { path: path.map(text), ..entry })
    }

    fn patterns(&self, members: impl IntoIterator<Item = MemberId>) -> Vec<SpannedText> {
        let mut paths: Vec<&str> = members
            .into_iter()
            .filter_map(|id| self.placement.members[id.index()].as_deref())
            .collect();
        paths.sort_unstable();
        paths.dedup();
        self.paths.patterns(&paths).iter().map(|pattern| text(pattern)).collect()
    }

    /// Returns `None` if every rule set applies to every instance, as in a folder with no manifest.
    fn rule_bindings(&self) -> Option<Vec<manifest::RuleBindingEntry>> {
        let model = self.model;
        let (instances, by_rules): (Vec<MemberId>, _) =
            (model.with_role(Role::Instance).collect(), model.documents_by_rules());
        let is_default = by_rules.iter().map(|(rules, _)| *rules).eq(model.rule_sets())
            && by_rules.iter().all(|(_, documents)| *documents == instances);
        let binding = |binding: &crate::model::RuleBinding| manifest::RuleBindingEntry {
            rules: self.patterns(binding.rules.iter().copied()),
            documents: match &binding.documents {
                None => Some(vec![text("**")]),
                Some(documents) => {
                    (**documents != *instances).then(|| self.patterns(documents.iter().copied()))
                }
            },
        };
        (!is_default).then(|| model.bindings().rules.iter().map(binding).collect())
    }

    fn schema_bindings(&self, settings: &mut ManifestSettings) {
        let (model, bindings) = (self.model, self.model.bindings());
        let empty = |set: &SchemaSet| {
            set.namespaces
                .iter()
                .filter(|(_, documents)| documents.is_empty())
                .map(|(it, _)| it.as_str().to_owned())
                .collect()
        };
        let default = |set: &SchemaSet| manifest::DefaultSchemaEntry {
            schemas: self.patterns(set.documents()),
            empty_namespaces: empty(set),
        };
        settings.default_schema = bindings.default_schema.as_ref().map(default);
        for binding in &bindings.schemas {
            let manifest::DefaultSchemaEntry { schemas, empty_namespaces } =
                default(&binding.schema);
            settings.schema_binding.push(manifest::SchemaBindingEntry {
                schemas,
                empty_namespaces,
                documents: self.patterns(binding.documents.iter().copied()),
            });
        }
        // With no schema document, a folder binds its instances to no schema, but a package binds
        // them to an empty one.
        if model.of_kind(Kind::Schema).next().is_none() && settings.default_schema.is_none() {
            if model.envelope().dialect.follows_2007()
                || model
                    .with_role(Role::Instance)
                    .all(|id| bindings.no_schema.binary_search(&id).is_ok())
            {
                return;
            }
            settings.default_schema = Some(default(&SchemaSet::default()));
        }
        settings.no_schema = self.patterns(bindings.no_schema.iter().copied());
    }
}
