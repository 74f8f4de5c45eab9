//! The identity of a resource, and how far its content is trusted.

use std::ffi::OsStr;
use std::hash::{Hash, Hasher};
use std::path::{MAIN_SEPARATOR, Path, PathBuf};
use std::sync::Arc;

use crate::diagnostic::Diagnostic;
use crate::util::uri;

/// What a document may read, from least to most. Trust belongs to the document, so a base URI
/// cannot change it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Trust {
    /// The document came from the network, and may read no local file.
    Remote,
    /// The document may come from anyone. It may read the model's folder and those of
    /// `--allow-read`.
    Confined,
    /// The document is the user's own, and may read any local file.
    Own,
}

/// The identity of a resource, which is the same for every URI that resolves to it.
#[derive(Clone, Debug)]
pub(crate) enum ResourceId {
    /// A path with symbolic links resolved.
    File(Arc<Path>),
    Url(Box<url::Url>),
}

// A canonical path has only one form, so its bytes are compared, which is far faster than comparing
// its components.
impl PartialEq for ResourceId {
    fn eq(&self, other: &Self) -> bool {
        self.text() == other.text()
    }
}

impl Eq for ResourceId {}

impl Hash for ResourceId {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.text().hash(state);
    }
}

impl ResourceId {
    fn text(&self) -> &OsStr {
        match self {
            Self::File(path) => path.as_os_str(),
            Self::Url(url) => url.as_str().as_ref(),
        }
    }

    /// Returns the path or URL that reports show.
    pub(crate) fn name(&self) -> Arc<str> {
        match self {
            Self::File(path) => display_path(path).into(),
            Self::Url(url) => uri::hide_passwords(url.as_str()).into(),
        }
    }
}

/// A resource that may be read.
#[derive(Clone, Debug)]
pub(crate) struct ResolvedResource {
    pub(crate) id: ResourceId,
    /// The absolute URI by which it was reached, after catalogs and before symbolic links.
    pub(crate) uri: String,
    /// The trust of the document that is there.
    pub(crate) trust: Trust,
    /// Warnings to report at the reference.
    pub(crate) warnings: Vec<Diagnostic>,
}

/// Does what [`Path::strip_prefix`] does, but many times faster if the path starts with the
/// folder's exact text.
pub(crate) fn path_below<'p>(folder: &Path, path: &'p Path) -> Option<&'p Path> {
    let texts = path.to_str().zip(folder.to_str());
    let rest =
        texts.and_then(|(path, folder)| path.strip_prefix(folder)?.strip_prefix(MAIN_SEPARATOR));
    let is_plain = |rest: &&str| !rest.starts_with(['.', MAIN_SEPARATOR]);
    rest.filter(is_plain).map(Path::new).or_else(|| path.strip_prefix(folder).ok())
}

/// Returns an absolute path as reports show it. It is made relative to the current folder if they
/// have an ancestor in common.
pub(crate) fn display_path(path: &Path) -> String {
    // The current folder is not cached, since a program that uses the library may change it.
    let current = match cfg!(windows) {
        true => Path::new(".").canonicalize(),
        false => std::env::current_dir(),
    };
    let shared = current.iter().flat_map(|current| current.ancestors().enumerate());
    let relative =
        shared.filter(|(_, folder)| folder.parent().is_some()).find_map(|(ups, folder)| {
            let rest = path.strip_prefix(folder).ok()?;
            Some(std::iter::repeat_n(Path::new(".."), ups).chain([rest]).collect::<PathBuf>())
        });
    match relative.as_deref().unwrap_or(path).to_string_lossy() {
        shown if shown.is_empty() => ".".to_owned(),
        shown if cfg!(windows) => super::windows::without_verbatim_prefix(&shown).into_owned(),
        shown => shown.into_owned(),
    }
}
