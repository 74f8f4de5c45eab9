//! Sorts the files of a folder: packages, catalogs, documents, and the rest.

use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use foldhash::HashSet;
use rayon::prelude::*;

use super::FILES_PER_TASK;
use super::collect::FileSet;
use super::walk::ListedFile;
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, Effect, codes};
use crate::formats::manifest::globs::Glob;
use crate::formats::manifest::{DiagnosticResult, MANIFEST, Manifest, SpannedText, counts_by_name};
use crate::io::{Resolver, ScopedResolver, Trust, read_file, reason};
use crate::load::Purpose;
use crate::load::file::{FilePath, InputFile};
use crate::load::loaded_model::SkippedFile;
use crate::load::new_member::unreadable;
use crate::load::streaming::{DeferredFiles, Retention, Sampler};
use crate::util::uri;

#[derive(Clone)]
pub(crate) struct FolderPaths {
    /// The path with symbolic links resolved.
    pub(crate) root: PathBuf,
    pub(crate) given: PathBuf,
}

pub(crate) struct Folder {
    pub(crate) paths: FolderPaths,
    pub(crate) manifest: Option<Manifest>,
    pub(crate) catalogs: Vec<PathBuf>,
    pub(crate) trust: Trust,
    /// Files with other endings, which may turn out to be instances.
    pub(crate) candidates: Vec<InputFile>,
    pub(crate) skipped: Vec<SkippedFile>,
    pub(crate) diagnostics: Vec<Diagnostic>,
}

/// What a file's name and the manifest make of it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Inclusion {
    /// The file is a document of the model, unless it is a package or a catalog.
    Included,
    /// The file is an instance if the model's schemas or its own hints say so.
    IfRootDeclared,
    Excluded,
    Unreadable,
}

/// Returns the name of a folder's own package, `<folder>.smlif.xml`.
pub(crate) fn package_name(folder: &Path) -> String {
    let real = folder.canonicalize().ok();
    let name = folder.file_name().or(real.as_deref().and_then(Path::file_name));
    format!("{}.smlif.xml", name.map_or("model".into(), |name| name.to_string_lossy()))
}

/// Returns the files of the folder's own model, and the packages in it. The folder's own package is
/// skipped, and so is one that is about to be written.
pub(crate) fn classify(
    given: &Path,
    resolver: &Resolver,
    purpose: Purpose<'_>,
) -> DiagnosticResult<(FileSet, Vec<InputFile>)> {
    let root = given.canonicalize().map_err(|error| {
        Diagnostic::new(
            codes::io::UNREADABLE,
            format!("the folder could not be read: {}", reason(&error)),
        )
    })?;
    let (guard, output) = (&resolver.output, purpose.output());
    let resolver = resolver.access(Some(&root));
    let mut folder = Folder {
        paths: FolderPaths { root, given: given.to_owned() },
        manifest: None,
        catalogs: Vec::new(),
        trust: Trust::Own,
        candidates: Vec::new(),
        skipped: Vec::new(),
        diagnostics: Vec::new(),
    };
    folder.read_manifest(&resolver)?;
    let listed = folder.listed_documents(&resolver)?;
    let (mut packages, own_package) = (Vec::new(), package_name(given));
    let is_output = |FilePath { relative, real, .. }: &FilePath| {
        relative.as_ref() == Some(&own_package) || output.is_some() && output == real.as_deref()
    };
    let (unlisted, deferred) = folder.open_unlisted(&resolver, purpose.retention())?;
    let mut documents: Vec<InputFile> = unlisted
        .into_iter()
        .filter_map(|(opened, inclusion)| folder.sort(opened, inclusion, &mut packages))
        .collect();
    documents.splice(..0, listed);
    if folder.manifest.as_ref().is_some_and(|it| !it.settings.dialect.follows_2007()) {
        documents.sort_by(|a, b| a.file.relative.cmp(&b.file.relative));
    }
    for package in packages.extract_if(.., |package| is_output(&package.file)) {
        folder.skip(&package.file, "the folder's own package");
        // Only `pack` may replace it.
        if output.is_none() {
            package.file.real.iter().for_each(|it| guard.note_read(it));
        }
    }
    Ok((
        FileSet {
            source: given.to_string_lossy().into_owned(),
            documents,
            deferred,
            trust: folder.trust,
            folder: Some(folder),
        },
        packages,
    ))
}

impl Folder {
    pub(crate) fn catalogs_with_trust(&self) -> Vec<(PathBuf, Trust)> {
        self.catalogs.iter().map(|path| (path.clone(), self.trust)).collect()
    }

    pub(crate) fn skip(&mut self, file: &FilePath, reason: &'static str) {
        self.skipped.push(SkippedFile {
            name: file.name.to_string(),
            path: file.real.clone(),
            reason,
        });
    }

    /// Returns the file if it is a document of the folder's model, and else files it where it belongs.
    fn sort(
        &mut self,
        opened: InputFile,
        inclusion: Inclusion,
        packages: &mut Vec<InputFile>,
    ) -> Option<InputFile> {
        match inclusion {
            Inclusion::Excluded => self.skip(&opened.file, "excluded by smlif.toml"),
            Inclusion::Unreadable => self.skip(&opened.file, "not a file that can be read"),
            _ if opened.is_package() => packages.push(opened),
            _ if opened.is_catalog() => self.add_catalog(&opened.file),
            Inclusion::Included => return Some(opened),
            Inclusion::IfRootDeclared if opened.definition_kind().is_some() => return Some(opened),
            Inclusion::IfRootDeclared if opened.start.is_some() => self.candidates.push(opened),
            Inclusion::IfRootDeclared => self.skip(&opened.file, "not an XML document"),
        }
        None
    }

    /// A catalog at the top level is used, unless the manifest lists the catalogs.
    fn add_catalog(&mut self, file: &FilePath) {
        let are_listed = self.manifest.as_ref().is_some_and(|it| it.settings.catalogs.is_some());
        if !are_listed && file.relative.as_ref().is_some_and(|path| !path.contains('/')) {
            self.catalogs.push(file.path.to_path_buf());
        } else if !self.catalogs.iter().any(|path| *path == *file.path) {
            self.skip(file, "a catalog that is not in use");
        }
    }

    fn read_manifest(&mut self, resolver: &ScopedResolver<'_>) -> DiagnosticResult<()> {
        let path: Arc<Path> = self.paths.root.join(MANIFEST).into();
        let file = self.paths.file(Path::new(MANIFEST), Arc::clone(&path), path);
        if file.path.symlink_metadata().is_err() {
            return Ok(());
        }
        let bytes = resolver
            .admit_path(&uri::from_path(&file.path), Trust::Own)
            .and_then(|real| read_file(&real));
        let manifest =
            Manifest::parse(&file.name, &bytes.map_err(|why| unreadable(why, &file.name))?)?;
        self.trust = if manifest.settings.confined { Trust::Confined } else { Trust::Own };
        self.manifest = Some(manifest);
        Ok(())
    }

    /// Returns a file that the manifest names, if the trust rules allow it.
    pub(crate) fn named(
        &self,
        path: &SpannedText,
        manifest: &Manifest,
        resolver: &ScopedResolver<'_>,
    ) -> DiagnosticResult<FilePath> {
        let relative: PathBuf =
            Path::new(path.get_ref()).components().filter(|it| *it != Component::CurDir).collect();
        // Resolving takes out the `..` segments.
        let uri = uri::resolve("", &uri::from_path(&self.paths.root.join(&relative)));
        let real = resolver
            .admit_path(&uri, self.trust)
            .map_err(|why| unreadable(why, "").at(manifest.locate(path.span())))?;
        Ok(self.paths.file(&relative, uri::to_path(&uri).unwrap_or_default().into(), real.into()))
    }

    /// Opens the manifest's documents, which count whatever they look like.
    fn listed_documents(
        &mut self,
        resolver: &ScopedResolver<'_>,
    ) -> DiagnosticResult<Vec<InputFile>> {
        let Some(manifest) = &self.manifest else { return Ok(Vec::new()) };
        let catalogs = manifest
            .settings
            .catalogs
            .iter()
            .flatten()
            .map(|path| Ok(self.named(path, manifest, resolver)?.path.to_path_buf()));
        let catalogs = catalogs.collect::<DiagnosticResult<_>>()?;
        let paths = manifest.settings.document.par_iter().filter_map(|it| it.path.as_ref());
        let documents: Vec<DiagnosticResult<InputFile>> =
            paths.map(|path| Ok(self.named(path, manifest, resolver)?.open())).collect();
        self.catalogs = catalogs;
        documents.into_iter().collect()
    }

    fn open_unlisted(
        &mut self,
        resolver: &ScopedResolver<'_>,
        retention: Option<&Retention>,
    ) -> DiagnosticResult<(Vec<(InputFile, Inclusion)>, DeferredFiles)> {
        let mut files = self.paths.walk(&mut self.diagnostics);
        let manifest = self.manifest.as_ref();
        let settings = manifest.map(|manifest| &manifest.settings);
        let globs = |patterns: &[SpannedText]| {
            manifest
                .into_iter()
                .flat_map(|manifest| patterns.iter().map(move |it| Glob::new(it, manifest)))
                .collect::<DiagnosticResult<Vec<_>>>()
        };
        let include = settings.and_then(|it| it.include.as_deref()).map(globs).transpose()?;
        let exclude = globs(settings.map_or(&[], |it| &it.exclude))?;
        let listed = settings.into_iter().flat_map(|it| {
            it.document.iter().flat_map(|it| &it.path).chain(it.resource.iter().map(|it| &it.path))
        });
        let listed: HashSet<&str> =
            listed.map(|path| path.get_ref().trim_start_matches("./")).chain([MANIFEST]).collect();

        let unmatched = manifest
            .map(|it| unmatched_patterns(it, include.as_deref(), &exclude, &files))
            .unwrap_or_default();

        let is_excluded = |path: &str| {
            let is_matched = |globs: &[Glob]| globs.iter().any(|glob| glob.matches(path));
            is_matched(&exclude) || include.as_deref().is_some_and(|include| !is_matched(include))
        };
        if manifest.is_some() {
            files.retain(|file| !listed.contains(&*file.text()));
        }
        let is_rules = |it: &ListedFile| {
            it.relative.as_os_str().as_encoded_bytes().ends_with(b".sch")
                && !is_excluded(&it.text())
        };
        // Rules need every document's tree, so streaming any would only make the run start again.
        let total = Retention::total();
        let retention = retention.map(|it| if files.iter().any(is_rules) { &total } else { it });
        let open = |listed: ListedFile| {
            let (file, relative) = (self.paths.listed_file(&listed), listed.text());
            if is_excluded(&relative) {
                return (file.unopened(), Inclusion::Excluded);
            }
            let counts = counts_by_name(&relative);
            let refusal = (!listed.is_plain)
                .then(|| resolver.admit_path(&uri::from_path(&file.path), self.trust).err());
            match refusal.flatten() {
                Some(why) if counts => (file.refused(why), Inclusion::Included),
                Some(_) => (file.unopened(), Inclusion::Unreadable),
                None if counts => (file.open_for(retention).release_bytes(), Inclusion::Included),
                None => {
                    let mut opened = file.peek();
                    if let Some(retention) = retention.filter(|_| opened.root.is_some()) {
                        opened = opened.streamed_if_large(retention);
                    }
                    let counts = include.is_some() && opened.root.is_some();
                    (opened, if counts { Inclusion::Included } else { Inclusion::IfRootDeclared })
                }
            }
        };
        let mut sampler = Sampler::for_folder(retention);
        let mut is_deferred = |it: &mut ListedFile| {
            it.is_plain
                && (manifest.is_none() || !is_excluded(&it.text()))
                && sampler.defers(&it.relative, || self.paths.plain_file(&it.relative).name)
        };
        let deferred =
            Vec::from_iter(files.extract_if(.., |it| is_deferred(it)).map(|it| it.relative));
        let opened = files.into_par_iter().with_max_len(FILES_PER_TASK).map(open).collect();
        self.diagnostics.extend(unmatched);
        Ok((opened, DeferredFiles::InFolder(self.paths.clone(), deferred)))
    }
}

/// Reports the `include` and `exclude` patterns that match no file.
fn unmatched_patterns(
    manifest: &Manifest,
    include: Option<&[Glob]>,
    exclude: &[Glob],
    files: &[ListedFile],
) -> Vec<Diagnostic> {
    let paths = || files.iter().map(ListedFile::text);
    let unmatched = |globs: &[Glob], patterns: &[SpannedText], code| {
        let unmatched =
            globs.iter().zip(patterns).filter(|(glob, _)| !paths().any(|it| glob.matches(&it)));
        Vec::from_iter(unmatched.map(|(_, pattern)| {
            let message = format!("{} matches no file of the folder", quote(pattern.get_ref()));
            Diagnostic::new(code, message).at(manifest.locate(pattern.span()))
        }))
    };
    let (settings, include) = (&manifest.settings, include.unwrap_or_default());
    let is_left_out = |path: &std::borrow::Cow<'_, str>| {
        counts_by_name(path) && !include.iter().chain(exclude).any(|it| it.matches(path))
    };
    let patterns = settings.include.as_deref().unwrap_or_default();
    let of_include =
        unmatched(include, patterns, codes::interchange::BINDING_UNMATCHED).into_iter();
    // The pattern was probably meant for a file that is now left out, and so goes unchecked.
    let of_include = of_include.map(|warning| match paths().find(is_left_out) {
        Some(path) => warning.with_effect(Effect::Undecided).with_help(format!(
            "fix the pattern or remove it; no `include` matches {}, for one",
            quote(&path)
        )),
        None => warning.with_help("fix the pattern or remove it"),
    });
    let of_exclude =
        unmatched(exclude, &settings.exclude, codes::lint::UNMATCHED_EXCLUDE).into_iter();
    of_include.chain(of_exclude.map(|it| it.with_help("fix the pattern or remove it"))).collect()
}
