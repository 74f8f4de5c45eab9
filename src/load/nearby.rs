//! Looks around a document for a catalog or a copy that could stand in for a URL.

use std::path::{Path, PathBuf};
use std::sync::Mutex;

use foldhash::HashMap;
use walkdir::WalkDir;

use crate::diagnostic::Unavailable;
use crate::diagnostic::text::quote;
use crate::io::{Trust, display_path};
use crate::model::Member;
use crate::util::sync::lock;
use crate::util::uri;

/// The search goes this deep under a document's folder, and looks at this many entries.
const DEPTH: usize = 3;
const ENTRIES: usize = 2000;

/// The files around each folder that has been searched.
#[derive(Default)]
pub(super) struct NearbyFiles(Mutex<HashMap<PathBuf, Vec<PathBuf>>>);

pub(super) fn is_remote(location: &str) -> bool {
    uri::scheme(location)
        .is_some_and(|it| it.eq_ignore_ascii_case("http") || it.eq_ignore_ascii_case("https"))
}

impl NearbyFiles {
    /// Adds help to the reason why a URL in `member` was not read. Only the user's own files are
    /// searched around, since a stranger's document must not learn what lies beside it.
    pub(super) fn advise(&self, mut why: Unavailable, member: &Member, url: &str) -> Unavailable {
        let origin = member.origin.as_ref().filter(|it| it.trust == Trust::Own && is_remote(url));
        if let Unavailable::Refused(diagnostic) = &mut why
            && let Some(path) = origin.and_then(|it| it.path())
            && let Some(advice) = path.parent().and_then(|folder| self.advice(folder, url))
        {
            let usual = diagnostic.help.take().map(|help| format!("; or {help}"));
            diagnostic.help = Some(advice + &usual.unwrap_or_default());
        }
        why
    }

    fn advice(&self, folder: &Path, url: &str) -> Option<String> {
        let mut listings = lock(&self.0);
        let files = listings.entry(folder.to_owned()).or_insert_with(|| list(folder));
        let named = |is_wanted: &dyn Fn(&str) -> bool| {
            let name =
                |path: &PathBuf| path.file_name().map(|it| it.to_string_lossy().to_lowercase());
            files
                .iter()
                .find(|path| name(path).is_some_and(|it| is_wanted(&it)))
                .map(|it| display_path(it))
        };
        if let Some(catalog) = named(&|name| name.contains("catalog") && name.ends_with(".xml")) {
            return Some(format!(
                "a catalog lies nearby: try {}",
                quote(&format!("--catalog {catalog}"))
            ));
        }
        let wanted = url.rsplit('/').next()?.to_lowercase();
        let copy = named(&|name| name == wanted)?;
        let flag = if wanted.ends_with(".sch") { "--rules" } else { "--schema" };
        Some(format!("a file of that name lies nearby: try {}", quote(&format!("{flag} {copy}"))))
    }
}

/// Lists the files in and under a folder, nearest first, and then those in the folder above.
fn list(folder: &Path) -> Vec<PathBuf> {
    let under = |top: &Path, depth| {
        let is_shown = |it: &walkdir::DirEntry| {
            it.depth() == 0 || !it.file_name().as_encoded_bytes().starts_with(b".")
        };
        let entries = WalkDir::new(top).max_depth(depth).sort_by_file_name().into_iter();
        let mut files = Vec::from_iter(
            entries
                .filter_entry(is_shown)
                .flatten()
                .take(ENTRIES)
                .filter(|it| it.file_type().is_file()),
        );
        files.sort_by_key(walkdir::DirEntry::depth);
        files.into_iter().map(walkdir::DirEntry::into_path)
    };
    under(folder, DEPTH)
        .chain(folder.parent().into_iter().flat_map(|above| under(above, 1)))
        .collect()
}
