//! Sorts the user's paths into inputs, and loads each as a model.

use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use std::sync::{Arc, Mutex};

use foldhash::{HashMap, HashSet};
use rayon::prelude::*;

use super::context::{Intent, LoadContext};
use super::expansion::Expansion;
use super::extra_definitions::ExtraDefinitions;
use super::file::{FilePath, InputFile, PathCache};
use super::folder::collect::{FileSet, UserChoices};
use super::inclusions::Inclusions;
use super::loader::Loader;
use super::streaming::{DeferredFiles, Retention, Sampler};
use super::{folder, package};
use crate::diagnostic::Diagnostic;
use crate::formats::manifest::{MANIFEST, counts_by_name};
use crate::io::{Resolver, ResourceId, ScopedResolver, Trust};
use crate::load::LoadedModel;
use crate::load::new_member::NewMember;
use crate::model::{Content, Model, Resources};
use crate::util::progress::Progress;
use crate::util::sync::lock;
use crate::util::{Deadline, Teardown, Threads};
use crate::{Error, Options};

/// The files that become one model.
pub(crate) enum Input {
    /// A package, with the catalogs of the folder that it was found in.
    Package(Box<InputFile>, Vec<(PathBuf, Trust)>),
    FileSet(Box<FileSet>),
    /// A folder whose files could not be listed.
    Failed(String, Box<Diagnostic>),
}

/// What the inputs are wanted for.
#[derive(Clone, Copy)]
pub(crate) enum Purpose<'p> {
    Read,
    /// Instances may be streamed, except for those that the retention names.
    Validate(&'p Retention),
    /// `output` is the real path of the package that is about to be written, if that is a file.
    Pack {
        output: Option<&'p Path>,
    },
}

impl<'p> Purpose<'p> {
    pub(super) fn retention(self) -> Option<&'p Retention> {
        if let Self::Validate(retention) = self { Some(retention) } else { None }
    }

    pub(super) fn output(self) -> Option<&'p Path> {
        if let Self::Pack { output } = self { output } else { None }
    }
}

/// The time limit, and the time that rules see.
#[derive(Clone, Copy)]
enum Timing {
    Shared(Deadline, SystemTime),
    ForEachModel(Option<Duration>, Option<SystemTime>),
}

/// What the models of one call share.
pub(crate) struct Session {
    pub(crate) resolver: Resolver,
    user: UserChoices,
    timing: Timing,
    progress: Progress,
    /// What came through standard input and other pipes, which cannot be read a second time.
    piped: Mutex<HashMap<Arc<str>, InputFile>>,
}

impl Session {
    pub(crate) fn start_threads(options: &Options) -> Result<Threads, Error> {
        Threads::start(options.jobs).map_err(|error| {
            Error::Usage(format!("threads could not be started: {error}; try fewer `--jobs`"))
        })
    }

    /// Does some work with a new session, on threads of its own.
    pub(crate) fn run<T: Send>(
        options: &Options,
        work: impl FnOnce(&Self) -> Result<T, Error> + Send,
    ) -> Result<T, Error> {
        Self::start_threads(options)?.run(|| Self::new(options)?.finish_with(work))
    }

    /// Returns a session whose time limit and clock start again for each model.
    pub(crate) fn for_many_calls(options: &Options) -> Result<Self, Error> {
        let session = Self::new(&Options { timeout: None, ..options.clone() })?;
        Ok(Self { timing: Timing::ForEachModel(options.timeout, options.now), ..session })
    }

    pub(crate) fn deadline(&self) -> Deadline {
        match self.timing {
            Timing::Shared(deadline, _) => deadline,
            Timing::ForEachModel(timeout, _) => Deadline::after(timeout),
        }
    }

    fn now(&self) -> SystemTime {
        match self.timing {
            Timing::Shared(_, now) => now,
            Timing::ForEachModel(_, now) => now.unwrap_or_else(SystemTime::now),
        }
    }

    fn finish_with<T>(self, work: impl FnOnce(&Self) -> Result<T, Error>) -> Result<T, Error> {
        let result = work(&self);
        match self.resolver.output.clash() {
            Some(output) => Err(Error::Usage(format!(
                "`{}` is one of the inputs, so it was not overwritten; choose another output with `-o`, or `exclude` the file in smlif.toml",
                output.display()
            ))),
            None => result,
        }
    }

    /// Tells the guard of the output about the files that were not read through the resolver.
    fn note_reads(&self, loaded: &LoadedModel) {
        let (guard, model) = (&self.resolver.output, &loaded.model);
        if !guard.is_active() {
            return;
        }
        let origins =
            model.members().par_iter().filter_map(|it| it.origin.as_deref()).chain(model.package());
        origins.for_each(|origin| match &origin.resource_id {
            Some(ResourceId::File(path)) => guard.note_read(path),
            Some(ResourceId::Url(_)) => {}
            None => guard.note_standard_input(),
        });
        loaded.settings_files.iter().for_each(|path| guard.note_read(path));
    }

    fn new(options: &Options) -> Result<Self, Error> {
        let settings = options.resolver_settings();
        let extra = ExtraDefinitions::open(options, settings.deadline)?;
        Ok(Self {
            resolver: Resolver::new(&settings).map_err(Error::Unusable)?,
            user: UserChoices {
                extra,
                settings: options.check_settings(),
                no_hints: options.no_hints,
            },
            timing: Timing::Shared(settings.deadline, options.now.unwrap_or_else(SystemTime::now)),
            progress: options.progress.clone(),
            piped: Mutex::default(),
        })
    }

    /// Each package is a model, the other files of each folder are one, and so are all the loose
    /// files.
    pub(crate) fn inputs(
        &self,
        paths: &[PathBuf],
        purpose: Purpose<'_>,
    ) -> Result<Vec<Input>, Error> {
        if paths.iter().filter(|path| path.as_path() == Path::new("-")).count() > 1 {
            return Err(Error::Usage("standard input can be read only once".to_owned()));
        }
        let files: Vec<_> =
            paths.par_iter().map_init(PathCache::default, |cache, path| cache.file(path)).collect();
        let mut sampler = Sampler::for_loose_files(purpose.retention());
        let (mut kept, mut deferred, mut deferred_count, mut seen) =
            (Vec::new(), Vec::new(), 0, HashSet::default());
        for (path, file) in paths.iter().zip(files) {
            let is_new = file.as_ref().is_none_or(|(it, _)| {
                seen.insert(it.real.as_ref().map(|it| it.as_os_str().to_owned()))
            });
            match file {
                Some((file, true)) if sampler.defers(&file.path, || Arc::clone(&file.name)) => {
                    deferred_count += 1;
                    deferred.extend(is_new.then_some(file));
                }
                file => kept.push((path, file)),
            }
        }
        let open = |(file, is_regular)| {
            let opened = self.open(file, is_regular, purpose.retention());
            if paths.len() > 1 { opened.release_bytes() } else { opened }
        };
        let opened: Vec<_> =
            kept.into_par_iter().map(|(path, file)| (path, file.map(open))).collect();
        let (mut inputs, mut loose, mut loose_at) = (Vec::new(), Vec::new(), None);
        for (path, opened) in opened {
            match opened {
                None => inputs.extend(self.folder(path, purpose)),
                Some(opened) if opened.is_package() => {
                    inputs.push(Input::Package(Box::new(opened), Vec::new()))
                }
                Some(opened) => {
                    loose_at.get_or_insert(inputs.len());
                    loose.push(opened);
                }
            }
        }
        let named = if paths.is_empty() {
            self.user
                .extra
                .schemas
                .iter()
                .chain(&self.user.extra.rules)
                .map(|it| &it.file)
                .collect()
        } else {
            Vec::from_iter(&loose)
        };
        let source = match &named[..] {
            [] if paths.is_empty() => {
                return Err(Error::Usage(
                    "name a file or a folder, such as `.`, or give `--schema` or `--rules`"
                        .to_owned(),
                ));
            }
            [] => return Ok(inputs),
            [only] if deferred_count == 0 => only.file.name.to_string(),
            [first, rest @ ..] => {
                format!("{} and {} more", first.file.name, rest.len() + deferred_count)
            }
        };
        inputs.insert(
            loose_at.unwrap_or(0),
            Input::FileSet(Box::new(FileSet {
                source,
                documents: loose,
                deferred: DeferredFiles::Loose(deferred),
                folder: None,
                trust: Trust::Own,
            })),
        );
        Ok(inputs)
    }

    fn open(&self, file: FilePath, is_regular: bool, retention: Option<&Retention>) -> InputFile {
        match retention {
            _ if is_regular => file.open_for(retention),
            Some(retention)
                if file
                    .real
                    .as_ref()
                    .is_none_or(|it| it.metadata().is_ok_and(|it| !it.is_file())) =>
            {
                let known = lock(&self.piped).get(&file.name).cloned();
                let opened =
                    known.unwrap_or_else(|| file.open_within(self.deadline(), FilePath::open_pipe));
                lock(&self.piped).insert(Arc::clone(&opened.file.name), opened.clone());
                if opened.large.is_some() { opened.streamed_if_large(retention) } else { opened }
            }
            Some(_) => file.open_for(retention),
            None => file.open_within(self.deadline(), FilePath::open),
        }
    }

    fn folder(&self, path: &Path, purpose: Purpose<'_>) -> Vec<Input> {
        let (mut files, mut packages) =
            match folder::classify::classify(path, &self.resolver, purpose) {
                Ok(found) => found,
                Err(diagnostic) => {
                    // The folder's files are unknown now, so any that could be one of them is kept.
                    if self.resolver.output.is_active() {
                        let files = walkdir::WalkDir::new(path).into_iter().flatten();
                        let may_count = |it: &walkdir::DirEntry| {
                            it.file_name() == MANIFEST
                                || counts_by_name(&it.file_name().to_string_lossy())
                        };
                        files
                            .filter(may_count)
                            .for_each(|it| self.resolver.output.note_read(it.path()));
                    }
                    return vec![Input::Failed(path.to_string_lossy().into_owned(), diagnostic)];
                }
            };
        let has_own_model = !files.documents.is_empty() || packages.is_empty();
        let (mut catalogs, mut has_diagnostics) = (Vec::new(), false);
        if let Some(folder) = &mut files.folder {
            has_diagnostics = !folder.diagnostics.is_empty();
            catalogs = folder.catalogs_with_trust();
            if has_own_model && matches!(purpose, Purpose::Pack { .. }) {
                packages.drain(..).for_each(|package| {
                    folder.skip(&package.file, "a package, which is a model of its own")
                });
            }
        }
        let packages =
            packages.into_iter().map(|package| Input::Package(Box::new(package), catalogs.clone()));
        (has_own_model || has_diagnostics)
            .then_some(Input::FileSet(Box::new(files)))
            .into_iter()
            .chain(packages)
            .collect()
    }

    /// Loads a model, and passes it to `work` with the context for reading further files.
    pub(crate) fn with_model<T>(
        &self,
        input: Input,
        intent: Intent,
        work: impl FnOnce(&mut LoadedModel, LoadContext<'_>) -> T,
    ) -> T {
        let (folder, catalogs) = match &input {
            Input::Package(opened, catalogs) => (opened.file.folder(), catalogs.clone()),
            Input::FileSet(files) if let Some(it) = &files.folder => {
                (Some(it.paths.root.as_path()), it.catalogs_with_trust())
            }
            _ => (None, Vec::new()),
        };
        let mut resolver = self.resolver.access(folder);
        catalogs.iter().for_each(|(path, trust)| resolver.add_catalog(path, *trust));
        let expansion = Expansion::default();
        let context = self.context(&resolver, &expansion, intent);
        let mut model = match input {
            Input::Package(opened, _) => self.package(*opened, context),
            Input::FileSet(files) => folder::collect::collect(*files, &self.user, context),
            Input::Failed(source, diagnostic) => LoadedModel::failed(source, vec![*diagnostic]),
        };
        self.note_reads(&model);
        let outcome = work(&mut model, context);
        // Freeing a large model takes a while, and nothing need wait for it.
        rayon::spawn(move || drop(model));
        outcome
    }

    /// Passes `work` the context for a document that belongs to no folder.
    pub(crate) fn with_context<T>(&self, work: impl FnOnce(LoadContext<'_>) -> T) -> T {
        work(self.context(&self.resolver.access(None), &Expansion::default(), Intent::Validate))
    }

    fn context<'c>(
        &'c self,
        resolver: &'c ScopedResolver<'c>,
        expansion: &'c Expansion,
        intent: Intent,
    ) -> LoadContext<'c> {
        LoadContext {
            resolver,
            intent,
            deadline: self.deadline(),
            now: self.now(),
            expansion,
            inclusions: Inclusions::default(),
            progress: &self.progress,
            teardown: Teardown::Free,
        }
    }

    /// Loads the named schemas and rules as a model with no instance, and returns what is wrong with
    /// them so far. The model's default schema has all the named schema documents.
    pub(crate) fn load_definitions(&self) -> Result<(LoadedModel, Vec<Diagnostic>), Error> {
        let input = self.inputs(&[], Purpose::Read)?.pop();
        let input =
            input.ok_or_else(|| Error::Usage("no schema or rules were named".to_owned()))?;
        Ok(self.with_model(input, Intent::Validate, |loaded, context| {
            loaded.compose_named_schemas();
            let mut diagnostics = loaded.diagnostics();
            diagnostics.extend(context.resolver.catalog_warnings());
            (std::mem::take(loaded), diagnostics)
        }))
    }

    fn package(&self, file: InputFile, context: LoadContext<'_>) -> LoadedModel {
        let (raw, file) = file.into_raw();
        let (source, origin) = (file.name.to_string(), file.origin(Trust::Confined));
        // Only the documents in the package are stored, not the package itself.
        let unstored = LoadContext { intent: Intent::Validate, ..context };
        let NewMember { member, mut diagnostics, .. } =
            unstored.parse(raw, &origin, None, &Resources::default());
        let Content::Document(document) = member.content else {
            if let Content::Broken(error) = member.content {
                diagnostics.push(*error);
            }
            match &file.real {
                Some(path) => self.resolver.output.note_read(path),
                None => self.resolver.output.note_standard_input(),
            }
            return LoadedModel::failed(source, diagnostics);
        };
        let mut loader = Loader::new(Model::new(source, Some(origin)), context);
        loader.report(diagnostics);
        loader.context.inclusions = Inclusions::Deferred;
        package::read(&document, &mut loader, &self.user.settings);
        loader.make_deferred_inclusions();
        loader.add_stored_dtds(None);
        loader.model_mut().envelope_mut().settings.check_doctypes &= !self.user.no_hints;
        self.user.extra.add_to_package(loader)
    }
}
