//! The schemas and rules that the user names, which join every model.

use std::path::{Path, PathBuf};

use super::LoadedModel;
use super::dtds::is_dtd;
use super::file::{FilePath, InputFile};
use super::loader::Loader;
use super::wsdl::is_wsdl;
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, codes};
use crate::io::{MemoryFiles, ResourceId, Trust, reason};
use crate::model::{Bindings, Kind, MemberId, Model, Role, RuleBinding};
use crate::util::Deadline;
use crate::{Error, Options};

/// The files of `--schema` and `--rules`.
pub(super) struct ExtraDefinitions {
    pub(super) schemas: Vec<ExtraFile>,
    pub(super) rules: Vec<ExtraFile>,
}

pub(super) struct ExtraFile {
    pub(super) file: InputFile,
    /// Whether the user named only its folder, so that its root element decides what it is.
    is_from_folder: bool,
}

/// The named schemas and rules as members of one model, sorted.
pub(super) struct ExtraMembers {
    pub(super) schemas: Vec<MemberId>,
    pub(super) rules: Vec<MemberId>,
    pub(super) are_schemas_named_singly: bool,
}

impl ExtraDefinitions {
    pub(super) fn open(options: &Options, deadline: Deadline) -> Result<Self, Error> {
        Ok(Self {
            schemas: open_all(&options.schemas, Kind::Schema, &options.memory_files, deadline)?,
            rules: open_all(&options.rules, Kind::Rules, &options.memory_files, deadline)?,
        })
    }

    pub(super) fn add_to(&self, loader: &mut Loader<'_>) -> ExtraMembers {
        let mut add = |files: &[ExtraFile], kind: Kind| {
            let mut ids = Vec::from_iter(files.iter().flat_map(|file| add_any(loader, file, kind)));
            ids.retain(|&id| loader.model()[id].kind == kind);
            ids.sort_unstable();
            ids.dedup();
            ids
        };
        ExtraMembers {
            schemas: add(&self.schemas, Kind::Schema),
            rules: add(&self.rules, Kind::Rules),
            are_schemas_named_singly: self.schemas.iter().all(|it| !it.is_from_folder),
        }
    }

    /// Adds the files to a package's model, binds them to its instances, and ends its loading.
    pub(super) fn add_to_package(&self, mut loader: Loader<'_>) -> LoadedModel {
        let added = self.add_to(&mut loader);
        loader.follow_definitions();
        let mut loaded = loader.finish(None);
        let model = &mut loaded.model;
        let (schemas, instances) =
            (model.schema_set(&added.schemas), model.with_role(Role::Instance).collect());
        let bindings = model.bindings_mut();
        let sets = bindings
            .schemas
            .iter_mut()
            .map(|it| &mut it.schema)
            .chain(&mut bindings.default_schema);
        sets.for_each(|set| set.add_all(&schemas));
        if !added.rules.is_empty() {
            bindings.rules.push(RuleBinding {
                rules: added.rules.as_slice().into(),
                documents: Some(instances),
            });
        }
        let model = &loaded.model;
        loaded.diagnostics.extend(added.idle_rules(model));
        loaded.diagnostics.extend(unbound_rules(model, model.bindings()));
        loaded
    }
}

fn open_all(
    paths: &[PathBuf],
    kind: Kind,
    memory: &MemoryFiles,
    deadline: Deadline,
) -> Result<Vec<ExtraFile>, Error> {
    let open = |file: FilePath| match memory.get(&file.path) {
        Some(bytes) => file.with_bytes(Ok(bytes.to_vec())),
        None => file.open_within(deadline, FilePath::open),
    };
    let mut files = Vec::new();
    for path in paths {
        let is_from_folder = path.is_dir();
        let found = if is_from_folder { files_under(path, kind)? } else { vec![path.clone()] };
        files.extend(
            found.iter().map(|it| ExtraFile { file: open(FilePath::named(it)), is_from_folder }),
        );
    }
    Ok(files)
}

/// Lists the schema or rule files in and under a folder, known by their endings or their roots.
fn files_under(folder: &Path, kind: Kind) -> Result<Vec<PathBuf>, Error> {
    let (name, mut files) = (quote(&folder.to_string_lossy()), Vec::new());
    let is_shown = |it: &walkdir::DirEntry| {
        it.depth() == 0 || !it.file_name().as_encoded_bytes().starts_with(b".")
    };
    for entry in
        walkdir::WalkDir::new(folder).sort_by_file_name().into_iter().filter_entry(is_shown)
    {
        let entry = entry.map_err(|error| {
            Error::Usage(format!("{name} could not be read: {}", reason(&error.into())))
        })?;
        let (path, file_name) = (entry.path(), entry.file_name().to_string_lossy());
        let by_root = || FilePath::named(path).peek().definition_kind();
        if path.is_file() && (Kind::by_name(&file_name) == kind || by_root() == Some(kind)) {
            files.push(path.to_owned());
        }
    }
    if files.is_empty() {
        return Err(Error::Usage(format!("there is no {} in {name}", Kind::noun(Some(kind)))));
    }
    Ok(files)
}

/// Returns the members that a file brings. A DTD brings none, and a WSDL file any number.
fn add_any(loader: &mut Loader<'_>, extra: &ExtraFile, kind: Kind) -> Vec<MemberId> {
    if kind == Kind::Schema && !extra.is_from_folder {
        let (raw, file) = extra.file.clone().into_raw();
        if is_dtd(&raw) {
            loader.add_dtd(raw, &file.origin(Trust::Own).uri(), Trust::Own);
            return Vec::new();
        } else if is_wsdl(&raw) {
            return loader.add_wsdl(raw, file.origin(Trust::Own));
        }
    }
    vec![add_definition(loader, extra, kind)]
}

/// The user's word makes a file a schema or rules, whatever its root element is. A file can be
/// both, and is then a member twice.
fn add_definition(loader: &mut Loader<'_>, extra: &ExtraFile, kind: Kind) -> MemberId {
    let known =
        extra.file.file.real.clone().and_then(|real| loader.member_in(&ResourceId::File(real)));
    let fits = |&id: &MemberId| {
        extra.is_from_folder || [kind, Kind::Other].contains(&loader.model()[id].kind)
    };
    let id = known.filter(fits).unwrap_or_else(|| {
        let (raw, file) = extra.file.clone().into_raw();
        let origin = file.origin(Trust::Own);
        let new = loader.context.parse(raw, &origin, None, loader.model().resources());
        loader.add(new.with_origin(origin))
    });
    let member = &mut loader.loaded.model[id];
    let is_part =
        extra.is_from_folder && member.document().is_some_and(|it| Kind::of(it) == Kind::RulePart);
    (member.role, member.kind) = (Role::Definition, if is_part { Kind::RulePart } else { kind });
    loader.unfollowed.push(id);
    id
}

impl ExtraMembers {
    /// Rules that the user named must not seem to hold because they had nothing to run on.
    pub(super) fn idle_rules(&self, model: &Model) -> Option<Diagnostic> {
        let idle =
            self.rules.first().filter(|_| model.with_role(Role::Instance).next().is_none())?;
        let message = "these rules were not run: the model has no instance";
        let warning = Diagnostic::new(codes::interchange::BINDING_UNMATCHED, message);
        let help = "to run rules on schemas or on other rules, name those files beside `--rules`";
        Some(warning.at(model[*idle].document()?.root_element().location()).with_help(help))
    }
}

/// Warns of each rule set that no binding names, and that therefore never runs.
pub(super) fn unbound_rules(
    model: &Model,
    bindings: &Bindings,
) -> impl Iterator<Item = Diagnostic> {
    let bound: foldhash::HashSet<MemberId> =
        bindings.rules.iter().flat_map(|it| &*it.rules).copied().collect();
    // A manifest with `rule-binding = []` has said that no rules should run.
    let is_deliberate = bound.is_empty() && model.envelope().names_files;
    let is_unexpected = !is_deliberate && model.with_role(Role::Instance).next().is_some();
    let unbound =
        model.rule_sets().into_iter().filter(move |id| is_unexpected && !bound.contains(id));
    let help = match model.package() {
        Some(_) => "add a `ruleBinding` for them to the package",
        None => "add a `[[rule-binding]]` for them to smlif.toml, or `exclude` the file",
    };
    unbound.filter_map(|id| model[id].document()).map(move |document| {
        let warning = Diagnostic::new(
            codes::interchange::BINDING_UNMATCHED,
            "no binding names these rules, so they were not run",
        );
        warning.at(document.root_element().location()).with_help(help)
    })
}
