//! Lists the files of a folder.

use std::borrow::Cow;
use std::path::{MAIN_SEPARATOR, Path, PathBuf};
use std::sync::Arc;

use foldhash::HashSet;
use rayon::prelude::*;
use walkdir::{DirEntry, WalkDir};

use super::classify::FolderPaths;
use crate::diagnostic::{Diagnostic, Location, codes};
use crate::io::{display_path, path_below, reason};
use crate::load::file::{FilePath, path_text, real_path};

/// A file in a folder. It holds little, since a folder may have millions.
pub(crate) struct ListedFile {
    pub(crate) relative: Box<Path>,
    /// Whether it is known to be a regular file rather than a link, a pipe or a device.
    pub(crate) is_plain: bool,
}

impl ListedFile {
    /// Returns the path as patterns see it, with `/` between the names.
    pub(crate) fn text(&self) -> Cow<'_, str> {
        with_slashes(&self.relative)
    }
}

fn with_slashes(path: &Path) -> Cow<'_, str> {
    let text = path_text(path);
    if MAIN_SEPARATOR == '/' { text } else { text.replace(MAIN_SEPARATOR, "/").into() }
}

/// Like [`Path::join`], but allocates only once.
fn join(folder: &Path, relative: &Path) -> PathBuf {
    let mut path =
        PathBuf::with_capacity(folder.as_os_str().len() + 1 + relative.as_os_str().len());
    path.extend([folder, relative]);
    path
}

impl FolderPaths {
    /// `relative` is the path within this folder, and `path` the absolute one.
    pub(crate) fn file(&self, relative: &Path, path: Arc<Path>, real: Arc<Path>) -> FilePath {
        let shown = if self.given == Path::new(".") {
            Cow::Borrowed(relative)
        } else {
            join(&self.given, relative).into()
        };
        FilePath {
            name: path_text(&shown).into(),
            path,
            real: Some(real),
            relative: Some(with_slashes(relative).into_owned()),
        }
    }

    pub(crate) fn plain_file(&self, relative: &Path) -> FilePath {
        let path: Arc<Path> = join(&self.root, relative).into();
        self.file(relative, Arc::clone(&path), path)
    }

    pub(crate) fn listed_file(&self, listed: &ListedFile) -> FilePath {
        let file = self.plain_file(&listed.relative);
        if listed.is_plain { file } else { FilePath { real: Some(real_path(&file.path)), ..file } }
    }

    /// Lists every file that is not hidden, in order. A file is listed once, however many links
    /// lead to it.
    pub(crate) fn walk(&self, diagnostics: &mut Vec<Diagnostic>) -> Vec<ListedFile> {
        let mut files = Vec::new();
        // Linked folders are walked from here and not by `walkdir`, so that each is walked once.
        let (mut waiting, mut walked) = (vec![self.root.clone()], vec![self.root.clone()]);
        while let Some(top) = waiting.pop() {
            let mut links = self.list(&top, &mut files, diagnostics);
            links.sort_unstable();
            for (real, link) in
                links.into_iter().filter_map(|link| Some((link.canonicalize().ok()?, link)))
            {
                // A link to a folder above would lead through all its neighbours and back.
                if !walked.iter().any(|done| real.starts_with(done))
                    && !self.root.starts_with(&real)
                {
                    walked.push(real);
                    waiting.push(link);
                }
            }
        }
        match MAIN_SEPARATOR {
            '/' => files
                .par_sort_unstable_by(|a, b| a.relative.as_os_str().cmp(b.relative.as_os_str())),
            _ => files.par_sort_unstable_by(|a, b| a.text().cmp(&b.text())),
        }
        if files.iter().any(|it| !it.is_plain) {
            self.keep_each_once(&mut files);
        }
        files
    }

    /// Adds the files under `top` that are not hidden, and returns the links to folders.
    fn list(
        &self,
        top: &Path,
        files: &mut Vec<ListedFile>,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Vec<PathBuf> {
        let is_shown = |entry: &DirEntry| {
            entry.depth() == 0 || !entry.file_name().as_encoded_bytes().starts_with(b".")
        };
        let (is_under_link, mut links) = (top != self.root, Vec::new());
        for entry in WalkDir::new(top).into_iter().filter_entry(is_shown) {
            match entry {
                Ok(entry) if entry.depth() == 0 || entry.file_type().is_dir() => {}
                Ok(entry) if entry.path_is_symlink() && entry.path().is_dir() => {
                    links.push(entry.into_path())
                }
                Ok(entry) => {
                    let is_plain = entry.file_type().is_file() && !is_under_link;
                    files.extend(
                        path_below(&self.root, entry.path())
                            .map(|it| ListedFile { relative: it.into(), is_plain }),
                    );
                }
                Err(error) => {
                    let reason = error.io_error().map_or_else(|| error.to_string(), reason);
                    let at = Location::of_file(&display_path(error.path().unwrap_or(top)));
                    diagnostics.push(
                        Diagnostic::new(
                            codes::io::UNREADABLE,
                            format!("a folder could not be read: {reason}"),
                        )
                        .at(at),
                    );
                }
            }
        }
        links
    }

    /// Keeps each file under its own name if that is listed, and else under the first link to it.
    fn keep_each_once(&self, files: &mut Vec<ListedFile>) {
        let plain = files.iter().filter(|it| it.is_plain);
        let mut taken: HashSet<Arc<Path>> =
            plain.map(|it| self.root.join(&it.relative).into()).collect();
        files.retain(|it| {
            it.is_plain || taken.insert(real_path(&self.root.join(&it.relative).into()))
        });
    }
}
