//! Makes one model of a folder's files, or of loose files.

use foldhash::HashSet;

use super::classify::Folder;
use super::reader::{FileReader, ReadFile, use_of};
use super::reclassify;
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, Effect, Policy, codes};
use crate::formats::Body;
use crate::formats::manifest;
use crate::formats::manifest::{MANIFEST, Manifest, StatedRole};
use crate::formats::package::grammar::is_package;
use crate::io::{ResolveRequest, Trust, read_file};
use crate::load::LoadedModel;
use crate::load::bind::{BindingInput, Candidates, stated_instances};
use crate::load::context::LoadContext;
use crate::load::extra_definitions::ExtraDefinitions;
use crate::load::file::InputFile;
use crate::load::hints::HintGroup;
use crate::load::inclusions::Inclusions;
use crate::load::loader::Loader;
use crate::load::new_member::unreadable;
use crate::load::streaming::DeferredFiles;
use crate::model::CheckSettings;
use crate::model::{Base, Envelope, Kind, MemberId, Model, Resource, Role};
use crate::util::uri;
use crate::xml::{Document, Node};

/// The files of one model.
pub(crate) struct FileSet {
    pub(crate) source: String,
    pub(crate) documents: Vec<InputFile>,
    pub(crate) deferred: DeferredFiles,
    pub(crate) folder: Option<Folder>,
    pub(crate) trust: Trust,
}

/// What the user chose for every model of a run.
pub(in crate::load) struct UserChoices {
    pub(in crate::load) extra: ExtraDefinitions,
    pub(in crate::load) settings: CheckSettings,
    pub(in crate::load) no_hints: bool,
}

pub(in crate::load) fn collect(
    files: FileSet,
    user: &UserChoices,
    context: LoadContext<'_>,
) -> LoadedModel {
    let FileSet { source, documents, deferred, mut folder, trust } = files;
    let has_paths = !documents.is_empty() || folder.is_some();
    let named = user.extra.schemas.iter().chain(&user.extra.rules).map(|it| &it.file);
    let first_file = documents
        .iter()
        .chain(named)
        .next()
        .filter(|_| folder.is_none())
        .map(|it| it.file.name.to_string());
    let manifest = folder.as_mut().and_then(|folder| folder.manifest.take());
    let mut loader = Loader::new(Model::new(source, None), context);
    loader.model_mut().envelope_mut().names_files = true;
    if let Some((manifest, folder)) = manifest.as_ref().zip(folder.as_ref()) {
        apply_settings(&mut loader, manifest, folder);
    }
    loader.model_mut().envelope_mut().settings.override_with(&user.settings);
    loader.context.inclusions = Inclusions::new(loader.model().envelope().settings.xinclude);
    if let Some((manifest, folder)) = manifest.as_ref().zip(folder.as_ref()) {
        let uri = uri::from_path(&folder.paths.root.join(MANIFEST));
        loader.add_stored_dtds(Some((manifest, &uri, folder.trust)));
    }

    let reader = &FileReader::new(&loader, manifest.as_ref(), trust);
    let mut collector = Collector { loader, reader, classed_by_content: HashSet::default() };
    collector.add_files(documents);
    collector.add_located(folder.as_ref());
    let own_members = collector.loader.model().members().len();
    let named = user.extra.add_to(&mut collector.loader);
    collector.loader.follow_definitions();
    let mut candidates = Candidates::of(collector.loader.model(), &named);
    let settings = manifest.as_ref().map(|it| &it.settings);
    let follows_hints =
        !user.no_hints && settings.is_none_or(|it| it.hints.unwrap_or(!it.is_unpacked()));
    let hints = collector.add_instances(folder.as_mut(), &mut candidates, follows_hints);

    let wants_doctypes = manifest.as_ref().is_none_or(|it| it.settings.checks_doctypes());
    collector.loader.check_doctypes(wants_doctypes && !user.no_hints);

    let root = folder.as_ref().map(|folder| folder.paths.root.clone());
    let mut loaded = collector.loader.finish(root.as_deref());
    let model = &loaded.model;
    let has_instances = model.with_role(Role::Instance).next().is_some();
    // With no instance to run on, named rules apply to the schemas and rules that were named too.
    let is_subject =
        |id: &MemberId| !has_instances && !named.rules.contains(id) && model[*id].is_present();
    let named_definitions = Vec::from_iter(model.ids().take(own_members).filter(is_subject));
    if has_paths && named_definitions.is_empty() {
        loaded.diagnostics.extend(named.idle_rules(model));
    }
    // A package may hold no document, and so may the folder that it was unpacked into.
    let is_empty = own_members == 0
        && !has_instances
        && !manifest.as_ref().is_some_and(|it| it.settings.confined);
    let manifest_path = root.as_ref().filter(|_| manifest.is_some()).map(|it| it.join(MANIFEST));
    let with_dtd_only = loaded.instances_with_dtd_only(&candidates);
    loaded.binding_input = Some(BindingInput {
        manifest,
        folder: root,
        candidates,
        follows_hints,
        hints,
        with_dtd_only,
        named_definitions,
    });
    loaded.bind(&HashSet::default());
    (loaded.first_file, loaded.deferred) = (first_file, deferred);
    loaded.named_schemas = named.schemas;
    if !has_paths && named.are_schemas_named_singly {
        loaded.compose_named_schemas();
    }
    if let Some(folder) = folder {
        loaded.diagnostics.extend(is_empty.then(|| no_documents(loaded.model.source())));
        loaded.settings_files.extend(manifest_path.into_iter().chain(folder.catalogs));
        loaded.diagnostics.extend(folder.diagnostics);
        loaded.skipped = folder.skipped;
    }
    loaded
}

fn no_documents(folder: &str) -> Diagnostic {
    Diagnostic::new(
        codes::io::NO_DOCUMENTS,
        format!("there is no XML document in {}", quote(folder)),
    )
    .with_help("smlif looks for `*.xml`, `*.xsd` and `*.sch`, and skips hidden files")
}

struct Collector<'c> {
    loader: Loader<'c>,
    reader: &'c FileReader<'c>,
    /// Instances for no better reason than that they are in the folder.
    classed_by_content: HashSet<MemberId>,
}

impl Collector<'_> {
    /// Follows the instances' hints, and admits the files with other endings that prove to be
    /// instances. Each step can bring schemas that admit more files, so the two take turns.
    fn add_instances(
        &mut self,
        mut folder: Option<&mut Folder>,
        candidates: &mut Candidates,
        follows_hints: bool,
    ) -> Vec<HintGroup> {
        let (mut groups, mut first_new) = (Vec::new(), 0);
        loop {
            reclassify::drop_included(
                &mut self.loader,
                &candidates.index,
                &self.classed_by_content,
                first_new,
            );
            reclassify::demote_data(&mut self.loader, &candidates.index, &self.classed_by_content);
            let model = self.loader.model();
            let instances = Vec::from_iter(
                model.with_role(Role::Instance).filter(|it| it.index() >= first_new),
            );
            first_new = model.members().len();
            if follows_hints {
                let stated = self
                    .reader
                    .manifest
                    .zip(folder.as_ref())
                    .map(|(it, folder)| stated_instances(model, it, &folder.paths.root));
                let is_stated = |id| stated.as_ref().is_some_and(|it| it.contains(&id));
                groups.extend(self.loader.follow_hints(&instances, is_stated, |it, hint| {
                    candidates.hint_policy(it, hint)
                }));
                candidates.index_hinted(self.loader.model());
                reclassify::demote_data(
                    &mut self.loader,
                    &candidates.index,
                    &self.classed_by_content,
                );
            }
            let Some(folder) = folder.as_deref_mut() else { return groups };
            reclassify::drop_entities(&mut self.loader, folder);
            let admitted =
                reclassify::admit_instances(&self.loader, folder, &candidates.index, follows_hints);
            if admitted.is_empty() {
                reclassify::skip_the_rest(folder, follows_hints);
                return groups;
            }
            self.add_files(admitted);
            self.loader.follow_definitions();
        }
    }

    /// One batch joins the model while the next is parsed.
    fn add_files(&mut self, mut waiting: Vec<InputFile>) {
        self.loader.reserve(waiting.len());
        let (reader, resources) =
            (self.reader, std::mem::take(self.loader.model_mut().resources_mut()));
        // Taken from the end, so that the list gives its memory back as it goes.
        waiting.reverse();
        let mut ready = Vec::new();
        while !waiting.is_empty() || !ready.is_empty() {
            let batch =
                waiting.drain(waiting.len().saturating_sub(Loader::BATCH)..).rev().collect();
            waiting.shrink_to_fit();
            ((), ready) = rayon::join(
                || ready.into_iter().for_each(|file| self.add_file(file)),
                || reader.read(batch, &resources),
            );
        }
        *self.loader.model_mut().resources_mut() = resources;
    }

    fn add_file(&mut self, file: ReadFile<'_>) {
        let ReadFile { new, entry, path, base, large } = file;
        let role = new.member.role;
        if new
            .member
            .resource_id()
            .is_some_and(|resource_id| self.loader.member_in(resource_id).is_some())
        {
            return;
        }
        let id = self.loader.add(new);
        self.loader.loaded.large_files.extend(large.map(|file| (id, *file)));
        if path.is_some() && role == Role::Instance && entry.is_none_or(|it| it.role.is_none()) {
            self.classed_by_content.insert(id);
        }
        let root = self.loader.model()[id].document().map(Document::root_element);
        let diagnostic = root.filter(|_| entry.is_none()).and_then(hidden_package);
        self.loader.report(diagnostic);
        self.name(id, entry, path.as_deref(), base);
    }

    /// The manifest's documents that have a locator and no file.
    fn add_located(&mut self, folder: Option<&Folder>) {
        let Some((manifest, folder)) = self.reader.manifest.zip(folder) else { return };
        let from = uri::from_path(&folder.paths.root.join(MANIFEST));
        for (entry, locator) in manifest
            .settings
            .document
            .iter()
            .filter(|it| it.path.is_none())
            .filter_map(|it| Some((it, it.locator.as_ref()?)))
        {
            let base = self.reader.base_of(Some(entry), None);
            let reference = Some(locator.get_ref().as_str()).filter(|it| !it.is_empty());
            let wanted = reference.map(|reference| ResolveRequest {
                reference,
                base: &from,
                trust: self.reader.trust,
                catalogs: &[],
            });
            let (resources, at) =
                (self.loader.model().resources(), manifest.locate(locator.span()));
            let new = self
                .loader
                .context
                .follow_locator(wanted, base.as_deref(), resources, at)
                .listed_as(Role::Definition);
            let is_known =
                new.member.document().is_some() || entry.role == Some(StatedRole::Definition);
            let (role, kind) =
                use_of(entry.role, if is_known { new.member.kind } else { Kind::Other });
            let id = self.loader.add(new.classed(role, kind));
            self.name(id, Some(entry), None, base);
        }
    }

    /// Gives a member what the manifest says of it.
    fn name(
        &mut self,
        id: MemberId,
        entry: Option<&manifest::DocumentEntry>,
        path: Option<&str>,
        base: Option<String>,
    ) {
        let Some((manifest, base)) = self.reader.manifest.zip(base) else { return };
        let LoadedModel { model, storage, diagnostics, .. } = &mut self.loader.loaded;
        model[id].base = Base::of(base.into());
        let by_path = path
            .filter(|_| entry.is_none_or(|entry| entry.path_alias != Some(false)))
            .map(|path| (manifest.path_alias(path), None));
        let written = || entry.into_iter().flat_map(|entry| &entry.aliases);
        for (alias, span) in by_path
            .into_iter()
            .chain(written().map(|it| (manifest.absolute(it.get_ref()), Some(it.span()))))
        {
            if !model[id].is_present() {
                model[id].aliases.push(alias.into());
            } else if let Err(other) = model.add_alias(id, &alias) {
                let message = format!(
                    "the alias {} is that of `{}` too",
                    quote(&alias),
                    model.name_of(other)
                );
                let at = span
                    .map(|span| manifest.locate(span))
                    .or(model[id].document().map(|it| it.root_element().location()));
                diagnostics.push(Diagnostic {
                    location: at,
                    ..Diagnostic::new(codes::interchange::DUPLICATE_ALIAS, message)
                });
                model[id].aliases.push(alias.into());
            }
        }
        if let Some((stored_member, entry)) = storage.get_mut(id).zip(entry) {
            stored_member.written_aliases = written().map(|it| it.get_ref().clone()).collect();
            stored_member.foreign = entry.foreign.clone();
            if let Some(locator) = &entry.locator {
                stored_member.body =
                    Body::Locator(Some(locator.get_ref().clone()).filter(|it| !it.is_empty()));
            }
        }
    }
}

/// Packages are told apart before any DTD is read. Taken for a loose document, one would pass with
/// nothing in it checked.
fn hidden_package(root: Node<'_>) -> Option<Diagnostic> {
    is_package(root.name()).then(|| {
        let message = "this package was not read, since only its DTD says that it is one";
        Diagnostic::new(codes::interchange::STRUCTURE, message)
            .with_effect(Effect::Undecided)
            .at(root.location())
            .with_help("write the namespace of SML-IF on `model` itself")
    })
}

fn apply_settings(loader: &mut Loader<'_>, manifest: &Manifest, folder: &Folder) {
    let (LoadedModel { model, diagnostics, settings_files, policy, .. }, settings) =
        (&mut loader.loaded, &manifest.settings);
    let base_uri = |base: &manifest::SpannedText| {
        if settings.shared_base {
            base.get_ref().clone()
        } else {
            manifest::with_slash(base.get_ref())
        }
    };
    *model.envelope_mut() = Envelope {
        by_alias_only: settings.by_alias_only,
        is_schema_complete: settings.schema_complete,
        settings: settings.checks(),
        dialect: settings.dialect,
        identity: settings.identity.clone(),
        base_uri: settings.base_uri.as_ref().map(base_uri),
        sql_server: settings.sql_server.clone(),
        foreign: settings.foreign.clone(),
        names_files: !settings.by_alias_only || settings.from_folder,
    };
    *policy = Policy { deny: settings.deny.clone(), allow: settings.allow.clone() };
    for entry in &settings.resource {
        let added = folder.named(&entry.path, manifest, loader.context.resolver).and_then(|file| {
            let bytes = read_file(&file.path).map_err(|why| unreadable(why, &file.name))?;
            let aliases =
                entry.aliases.iter().map(|alias| manifest.absolute(alias.get_ref())).collect();
            settings_files.extend(file.real.map(|real| real.to_path_buf()));
            let added = model.resources_mut().add(Resource { aliases, path: file.relative, bytes });
            added.map_err(|alias| {
                manifest.error(
                    entry.path.span(),
                    format!("another resource has the alias {}", quote(&alias)),
                )
            })
        });
        diagnostics.extend(added.err().map(|diagnostic| *diagnostic));
    }
}
