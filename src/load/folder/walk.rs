//! Lists the files of a folder.

use std::path::{MAIN_SEPARATOR, Path, PathBuf};
use std::sync::Arc;

use foldhash::HashMap;
use rayon::prelude::*;
use walkdir::{DirEntry, WalkDir};

use super::classify::Folder;
use crate::diagnostic::{Diagnostic, Location, codes};
use crate::io::{display_path, path_below, reason};
use crate::load::file::{FilePath, real_path};

/// A file, and whether it is known to be a plain one rather than a link, a pipe or a device.
pub(crate) type ListedFile = (FilePath, bool);

impl Folder {
    /// `relative` is the path within this folder, and `path` the absolute one.
    pub(crate) fn file(&self, relative: &Path, path: Arc<Path>, real: Arc<Path>) -> FilePath {
        let mut shown =
            PathBuf::with_capacity(self.given.as_os_str().len() + relative.as_os_str().len() + 1);
        shown.extend(
            (self.given != Path::new("."))
                .then_some(self.given.as_path())
                .into_iter()
                .chain([relative]),
        );
        let relative = crate::load::file::path_text(relative).replace(MAIN_SEPARATOR, "/");
        FilePath {
            name: shown.to_string_lossy().into(),
            path,
            real: Some(real),
            relative: Some(relative),
        }
    }

    /// Lists every file that is not hidden, in order. A file is listed once, however many links
    /// lead to it.
    pub(crate) fn walk(&mut self) -> Vec<ListedFile> {
        let mut files = Vec::new();
        // Linked folders are walked from here and not by `walkdir`, so that each is walked once.
        let mut waiting = vec![(self.root.clone(), self.root.clone())];
        let mut walked = vec![self.root.clone()];
        while let Some((top, real_top)) = waiting.pop() {
            let mut entries = self.entries(&top);
            let is_linked_folder =
                |entry: &mut DirEntry| entry.path_is_symlink() && entry.path().is_dir();
            let mut links: Vec<PathBuf> =
                entries.extract_if(.., is_linked_folder).map(DirEntry::into_path).collect();
            links.sort_unstable();
            for (link, real) in
                links.into_iter().filter_map(|link| Some((link.clone(), link.canonicalize().ok()?)))
            {
                // A link to a folder above would lead through all its neighbours and back.
                if !walked.iter().any(|done| real.starts_with(done))
                    && !self.root.starts_with(&real)
                {
                    walked.push(real.clone());
                    waiting.push((link, real));
                }
            }
            let is_under_link = top != real_top;
            files.par_extend(
                entries.into_par_iter().filter_map(|entry| self.listed(entry, is_under_link)),
            );
        }
        files.par_sort_unstable_by(|(a, _), (b, _)| a.relative.cmp(&b.relative));
        if files.iter().any(|(_, is_plain)| !is_plain) {
            keep_each_once(&mut files);
        }
        files
    }

    fn listed(&self, entry: DirEntry, is_under_link: bool) -> Option<ListedFile> {
        let (path, is_plain) =
            (Arc::from(entry.path()), entry.file_type().is_file() && !is_under_link);
        let real = if is_plain { Arc::clone(&path) } else { real_path(&path) };
        Some((self.file(path_below(&self.root, entry.path())?, path, real), is_plain))
    }

    /// Lists the entries under `top` that are neither folders nor hidden.
    fn entries(&mut self, top: &Path) -> Vec<DirEntry> {
        let is_shown = |entry: &DirEntry| {
            entry.depth() == 0 || !entry.file_name().as_encoded_bytes().starts_with(b".")
        };
        let mut entries = Vec::new();
        for entry in WalkDir::new(top).into_iter().filter_entry(is_shown) {
            match entry {
                Ok(entry) => entries
                    .extend((entry.depth() > 0 && !entry.file_type().is_dir()).then_some(entry)),
                Err(error) => {
                    let reason = error.io_error().map_or_else(|| error.to_string(), reason);
                    let at = Location::of_file(&display_path(error.path().unwrap_or(top)));
                    self.diagnostics.push(
                        Diagnostic::new(
                            codes::io::UNREADABLE,
                            format!("a folder could not be read: {reason}"),
                        )
                        .at(at),
                    );
                }
            }
        }
        entries
    }
}

/// Keeps each file under its own name if that is listed, and else under the first link to it.
fn keep_each_once(files: &mut Vec<ListedFile>) {
    let linked = files.iter().rev().chain(files.iter().filter(|(_, is_plain)| *is_plain));
    let kept: HashMap<_, _> =
        linked.map(|(file, _)| (file.real.clone(), file.path.clone())).collect();
    files.retain(|(file, _)| kept[&file.real] == file.path);
}
