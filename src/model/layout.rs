//! Where the files of a model are, relative to each other.

use std::borrow::Cow;
use std::path::{MAIN_SEPARATOR, Path, PathBuf};

use crate::uri;

/// The folders that paths start from, each with the name that its files are put under.
pub(super) struct Layout {
    trees: Vec<Tree>,
}

struct Tree {
    root: PathBuf,
    /// The root's, ending with a slash.
    uri: String,
    mount: String,
}

impl Layout {
    /// There is one tree, the deepest folder that holds all of these, unless the way to that would
    /// spell out where on the machine they are.
    pub(super) fn new(folders: impl Iterator<Item = PathBuf>) -> Self {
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
        let tree = |(at, root): (usize, PathBuf)| Tree {
            uri: format!("{}/", uri::from_path(&root).trim_end_matches('/')),
            mount: if at == 0 { String::new() } else { format!("external-{at}/") },
            root,
        };
        Self { trees: roots.into_iter().enumerate().map(tree).collect() }
    }

    pub(super) fn root(&self) -> Option<PathBuf> {
        self.trees.first().map(|tree| tree.root.clone())
    }

    pub(super) fn path_of<'u>(&self, uri: &'u str) -> Option<Cow<'u, str>> {
        // Nearly every URI is spelt as its tree's is, and need not be taken apart.
        let plain = self.trees.first().and_then(|tree| uri.strip_prefix(&tree.uri));
        if let Some(path) = plain.filter(|path| !path.contains(['%', '?', '#'])) {
            return Some(path.into());
        }
        let file = uri::to_path(uri)?;
        self.trees.iter().find_map(|tree| {
            let path = file.strip_prefix(&tree.root).ok()?.to_string_lossy();
            Some(format!("{}{}", tree.mount, path.replace(MAIN_SEPARATOR, "/")).into())
        })
    }
}
