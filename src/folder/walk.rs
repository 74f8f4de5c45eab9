//! Lists the files of a folder.

use std::path::{Path, PathBuf};

use foldhash::HashMap;
use rayon::prelude::*;
use walkdir::{DirEntry, WalkDir};

use super::{File, Folder};
use crate::diagnostic::{Diagnostic, Location, codes};
use crate::resolve::display_path;

/// A file, and whether it is known to be a plain one: no link, pipe or device.
pub(super) type Listed = (File, bool);

impl Folder {
    pub(super) fn file(&self, relative: &Path, real: PathBuf) -> File {
        let shown = self.given.join(relative);
        let names: Vec<_> = relative.iter().map(|name| name.to_string_lossy()).collect();
        File {
            name: shown.strip_prefix(".").unwrap_or(&shown).to_string_lossy().into(),
            path: self.root.join(relative),
            real: Some(real),
            relative: Some(names.join("/")),
        }
    }

    /// Every file that is not hidden, in order, each once however many links lead to it.
    pub(super) fn walk(&mut self) -> Vec<Listed> {
        let mut files = Vec::new();
        // Linked folders are walked from here and not by `walkdir`, so that each is walked once.
        let mut waiting = vec![(self.root.clone(), self.root.clone())];
        let mut walked = vec![self.root.clone()];
        let mut has_links = false;
        while let Some((top, real_top)) = waiting.pop() {
            for entry in self.entries(&top) {
                let linked =
                    entry.path_is_symlink().then(|| entry.path().canonicalize().ok()).flatten();
                has_links |= linked.is_some();
                match (
                    linked,
                    entry.path().strip_prefix(&self.root),
                    entry.path().strip_prefix(&top),
                ) {
                    (Some(real), ..) if real.is_dir() => {
                        // A link to a folder above would lead through all its neighbours and back.
                        if !walked.iter().any(|done| real.starts_with(done))
                            && !self.root.starts_with(&real)
                        {
                            walked.push(real.clone());
                            waiting.push((entry.into_path(), real));
                        }
                    }
                    (linked, Ok(relative), Ok(below)) => {
                        let is_plain = entry.file_type().is_file() && top == real_top;
                        files.push((
                            self.file(relative, linked.unwrap_or_else(|| real_top.join(below))),
                            is_plain,
                        ));
                    }
                    _ => {}
                }
            }
        }
        files.par_sort_unstable_by(|(a, _), (b, _)| a.relative.cmp(&b.relative));
        if has_links {
            keep_each_once(&mut files);
        }
        files
    }

    /// All but the folders, with the links in order.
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
                    let reason =
                        error.io_error().map_or_else(|| error.to_string(), ToString::to_string);
                    let at = Location::of_file(&display_path(error.path().unwrap_or(top)));
                    self.faults.push(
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
            .sort_by_cached_key(|entry| entry.path_is_symlink().then(|| entry.path().to_owned()));
        entries
    }
}

/// A file is kept under its own name if it has one here, and else under the first link to it.
fn keep_each_once(files: &mut Vec<Listed>) {
    let linked = files.iter().rev().chain(files.iter().filter(|(_, is_plain)| *is_plain));
    let kept: HashMap<Option<PathBuf>, PathBuf> =
        linked.map(|(file, _)| (file.real.clone(), file.path.clone())).collect();
    files.retain(|(file, _)| kept[&file.real] == file.path);
}
