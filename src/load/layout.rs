//! Where the files of a model are, relative to each other.

use std::borrow::Cow;
use std::path::{MAIN_SEPARATOR, Path, PathBuf};

use crate::io::path_below;
use crate::util::uri;

/// The folders that paths start from, each with the name that its files are put under.
pub(crate) struct Layout {
    mounts: Vec<Mount>,
}

struct Mount {
    root: PathBuf,
    mount: String,
}

impl Layout {
    /// Starts paths from the deepest folder that holds all of these. If that would reveal where on
    /// the machine they are, it uses several roots instead.
    pub(crate) fn new(folders: impl IntoIterator<Item = PathBuf>) -> Self {
        let home = std::env::home_dir().unwrap_or_default();
        let is_private = |shared: &Path| {
            shared.parent().is_none()
                || home.parent().is_some_and(|above| above.starts_with(shared))
        };
        let mut roots: Vec<PathBuf> = Vec::new();
        for folder in folders {
            let shared_with = |root: &Path| {
                root.ancestors().find(|above| folder.starts_with(above)).map(Path::to_owned)
            };
            let joined = roots.iter_mut().find_map(|root| {
                let shared =
                    shared_with(root).filter(|shared| shared == root || !is_private(shared))?;
                Some((root, shared))
            });
            match joined {
                Some((root, shared)) => *root = shared,
                None => roots.push(folder),
            }
        }
        let mounted = |(at, root): (usize, PathBuf)| Mount {
            mount: if at == 0 { String::new() } else { format!("external-{at}/") },
            root,
        };
        Self { mounts: roots.into_iter().enumerate().map(mounted).collect() }
    }

    pub(crate) fn root(&self) -> Option<PathBuf> {
        self.mounts.first().map(|mounted| mounted.root.clone())
    }

    /// Returns a file's path within the layout, with `/` between the names.
    pub(crate) fn path_of<'f>(&self, file: &'f Path) -> Option<Cow<'f, str>> {
        self.mounts.iter().find_map(|mounted| {
            let path = super::file::path_text(path_below(&mounted.root, file)?);
            Some(match mounted.mount.as_str() {
                "" if MAIN_SEPARATOR == '/' => path,
                mount => format!("{mount}{}", path.replace(MAIN_SEPARATOR, "/")).into(),
            })
        })
    }

    pub(crate) fn path_of_uri(&self, uri: &str) -> Option<String> {
        self.path_of(&uri::to_path(uri)?).map(String::from)
    }
}
