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
use crate::load::file::{FilePath, InputFile};
use crate::load::loaded_model::SkippedFile;
use crate::load::new_member::unreadable;
use crate::util::uri;

pub(crate) struct Folder {
    /// With symbolic links resolved.
    pub(crate) root: PathBuf,
    pub(crate) given: PathBuf,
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
    /// Unless it is a package or a catalog.
    Included,
    /// If a schema declares its root.
    IfRootDeclared,
    Excluded,
    Unreadable,
}

/// `<folder>.smlif.xml`.
pub(crate) fn package_name(folder: &Path) -> String {
    let real = folder.canonicalize().ok();
    let name = folder.file_name().or(real.as_deref().and_then(Path::file_name));
    format!("{}.smlif.xml", name.map_or("model".into(), |name| name.to_string_lossy()))
}

/// The files of the folder's own model, and the packages in it. `output` is a package that is about
/// to be written, which is passed over as the folder's own is.
pub(crate) fn classify(
    given: &Path,
    resolver: &Resolver,
    output: Option<&Path>,
) -> DiagnosticResult<(FileSet, Vec<InputFile>)> {
    let root = given.canonicalize().map_err(|error| {
        Diagnostic::new(
            codes::io::UNREADABLE,
            format!("the folder could not be read: {}", reason(&error)),
        )
    })?;
    let guard = &resolver.output;
    let resolver = resolver.access(Some(&root));
    let mut folder = Folder {
        root,
        given: given.to_owned(),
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
    let unlisted = folder.open_unlisted(&resolver)?.into_iter();
    let mut documents: Vec<InputFile> = unlisted
        .filter_map(|(opened, standing)| folder.sort(opened, standing, &mut packages))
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
        FileSet { source: given.to_string_lossy().into_owned(), documents, folder: Some(folder) },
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

    /// Gives the file back if it is a document of the folder's model.
    fn sort(
        &mut self,
        opened: InputFile,
        standing: Inclusion,
        packages: &mut Vec<InputFile>,
    ) -> Option<InputFile> {
        match standing {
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

    /// Those at the top level are used, unless the manifest lists the catalogs.
    fn add_catalog(&mut self, file: &FilePath) {
        let are_listed = self.manifest.as_ref().is_some_and(|it| it.settings.catalogs.is_some());
        if !are_listed && file.relative.as_ref().is_some_and(|path| !path.contains('/')) {
            self.catalogs.push(file.path.to_path_buf());
        } else if !self.catalogs.iter().any(|path| *path == *file.path) {
            self.skip(file, "a catalog that is not in use");
        }
    }

    fn read_manifest(&mut self, resolver: &ScopedResolver<'_>) -> DiagnosticResult<()> {
        let path: Arc<Path> = self.root.join(MANIFEST).into();
        let file = self.file(Path::new(MANIFEST), Arc::clone(&path), path);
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

    /// A file that the manifest names, if the trust rules let it.
    pub(crate) fn named(
        &self,
        path: &SpannedText,
        manifest: &Manifest,
        resolver: &ScopedResolver<'_>,
    ) -> DiagnosticResult<FilePath> {
        let relative: PathBuf =
            Path::new(path.get_ref()).components().filter(|it| *it != Component::CurDir).collect();
        // Resolving takes out the `..` segments.
        let uri = uri::resolve("", &uri::from_path(&self.root.join(&relative)));
        let real = resolver
            .admit_path(&uri, self.trust)
            .map_err(|why| unreadable(why, "").at(manifest.locate(path.span())))?;
        Ok(self.file(&relative, uri::to_path(&uri).unwrap_or_default().into(), real.into()))
    }

    /// The manifest's documents count whatever they look like. SQL Server's keep its order too.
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
    ) -> DiagnosticResult<Vec<(InputFile, Inclusion)>> {
        let mut files = self.walk();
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

        let open = |(file, is_plain): ListedFile| {
            let relative = file.relative.as_deref().unwrap_or_default();
            let is_matched = |globs: &[Glob]| globs.iter().any(|glob| glob.matches(relative));
            if is_matched(&exclude)
                || include.as_deref().is_some_and(|include| !is_matched(include))
            {
                return (file.unopened(), Inclusion::Excluded);
            }
            let counts = counts_by_name(relative);
            match (!is_plain)
                .then(|| resolver.admit_path(&uri::from_path(&file.path), self.trust).err())
                .flatten()
            {
                Some(why) if counts => (file.refused(why), Inclusion::Included),
                Some(_) => (file.unopened(), Inclusion::Unreadable),
                None if counts => (file.open().release_bytes(), Inclusion::Included),
                None => {
                    let opened = file.peek();
                    let counts = include.is_some() && opened.root.is_some();
                    (opened, if counts { Inclusion::Included } else { Inclusion::IfRootDeclared })
                }
            }
        };
        files.retain(|(file, _)| !listed.contains(file.relative.as_deref().unwrap_or_default()));
        let opened: Vec<_> = files.into_par_iter().with_max_len(FILES_PER_TASK).map(open).collect();
        self.diagnostics.extend(unmatched);
        Ok(opened)
    }
}

/// Reports the `include` and `exclude` patterns that match no file.
fn unmatched_patterns(
    manifest: &Manifest,
    include: Option<&[Glob]>,
    exclude: &[Glob],
    files: &[ListedFile],
) -> Vec<Diagnostic> {
    let paths = || files.iter().filter_map(|(file, _)| file.relative.as_deref());
    let unmatched = |globs: &[Glob], patterns: &[SpannedText], code| {
        let unmatched =
            globs.iter().zip(patterns).filter(|(glob, _)| !paths().any(|it| glob.matches(it)));
        Vec::from_iter(unmatched.map(|(_, pattern)| {
            let message = format!("{} matches no file of the folder", quote(pattern.get_ref()));
            Diagnostic::new(code, message).at(manifest.locate(pattern.span()))
        }))
    };
    let (settings, include) = (&manifest.settings, include.unwrap_or_default());
    let is_left_out = |path: &&str| {
        counts_by_name(path) && !include.iter().chain(exclude).any(|it| it.matches(path))
    };
    let patterns = settings.include.as_deref().unwrap_or_default();
    let of_include =
        unmatched(include, patterns, codes::interchange::BINDING_UNMATCHED).into_iter();
    // The pattern was probably meant for a file that is now left out, and so goes unchecked.
    let of_include = of_include.map(|warning| match paths().find(is_left_out) {
        Some(path) => warning.with_effect(Effect::Undecided).with_help(format!(
            "fix the pattern or remove it; no `include` matches {}, for one",
            quote(path)
        )),
        None => warning.with_help("fix the pattern or remove it"),
    });
    let of_exclude =
        unmatched(exclude, &settings.exclude, codes::lint::UNMATCHED_EXCLUDE).into_iter();
    of_include.chain(of_exclude.map(|it| it.with_help("fix the pattern or remove it"))).collect()
}
