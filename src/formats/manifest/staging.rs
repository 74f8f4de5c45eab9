//! Makes a folder appear whole or not at all, even if the process is killed.
//!
//! The files are written to a hidden folder beside the target, which is then renamed. A target that
//! cannot be replaced, such as the current folder or a mount point, is filled from a hidden folder
//! inside it, under a manifest that makes it fail validation until the last file is in.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use super::MANIFEST;

const PREFIX: &str = ".smlif-unpack-";
const UNFINISHED: &str = "Unpacking into this folder was interrupted. Run `smlif unpack` again.\n";

fn is_staging(entry: &fs::DirEntry) -> bool {
    entry.file_name().as_encoded_bytes().starts_with(PREFIX.as_bytes())
}

fn is_unfinished(folder: &Path) -> bool {
    let manifest = folder.join(MANIFEST);
    manifest.metadata().is_ok_and(|it| it.len() == UNFINISHED.len() as u64)
        && fs::read(manifest).is_ok_and(|it| it == UNFINISHED.as_bytes())
}

/// Whether a target is missing, is empty, or holds only what an interrupted run left.
pub(crate) fn is_free(folder: &Path) -> bool {
    match folder.read_dir() {
        Ok(mut entries) => {
            entries.all(|it| it.is_ok_and(|it| is_staging(&it))) || is_unfinished(folder)
        }
        Err(_) => folder.symlink_metadata().is_err(),
    }
}

/// Fills a free target with what `fill` writes into the folder that it is given.
pub(crate) fn create_whole<T>(
    target: &Path,
    fill: impl FnOnce(&Path) -> io::Result<T>,
) -> io::Result<T> {
    let existing = target.canonicalize().ok();
    let target = match &existing {
        Some(real) => real.clone(),
        None => std::path::absolute(target)?.components().collect(),
    };
    let parent = target.parent().unwrap_or(&target);
    fs::create_dir_all(parent)?;
    let beside =
        (existing.is_none() || can_be_replaced(&target, parent)).then(|| Staging::within(parent));
    match beside {
        Some(staging) if staging.is_ok() || existing.is_none() => {
            let staging = staging?;
            let result = fill(staging.path())?;
            if existing.is_some() {
                fs::set_permissions(staging.path(), target.metadata()?.permissions())?;
                fs::remove_dir(&target)?;
            }
            fs::rename(staging.path(), &target)?;
            Ok(result)
        }
        _ => {
            let staging = Staging::within(&target)?;
            let result = fill(staging.path())?;
            move_entries(staging.path(), &target)?;
            Ok(result)
        }
    }
}

fn can_be_replaced(target: &Path, parent: &Path) -> bool {
    let is_current = Path::new(".").canonicalize().is_ok_and(|it| it == target);
    let is_empty = target.read_dir().is_ok_and(|mut entries| entries.next().is_none());
    is_empty && !is_current && target != parent && !is_mount_point(target)
}

/// A rename out of a mount point fails, even out of a bind mount on the same device.
fn is_mount_point(folder: &Path) -> bool {
    let name = format!("{PREFIX}missing");
    let renamed = fs::rename(folder.join(&name), folder.with_file_name(&name));
    renamed.is_err_and(|error| error.kind() == io::ErrorKind::CrossesDevices)
}

fn move_entries(from: &Path, target: &Path) -> io::Result<()> {
    let is_retry = is_unfinished(target);
    crate::io::write_file(&target.join(MANIFEST), |out| out.write_all(UNFINISHED.as_bytes()))?;
    let names: io::Result<Vec<_>> = from.read_dir()?.map(|entry| Ok(entry?.file_name())).collect();
    for name in names?.into_iter().filter(|name| name != MANIFEST) {
        let destination = target.join(&name);
        if is_retry && destination.symlink_metadata().is_ok_and(|it| it.is_dir()) {
            fs::remove_dir_all(&destination)?;
        }
        fs::rename(from.join(&name), destination)?;
    }
    fs::rename(from.join(MANIFEST), target.join(MANIFEST))
}

/// A hidden folder that is removed when this is dropped. It is locked while it is in use, so that a
/// later run can tell what a killed one left from what a running one needs.
struct Staging {
    path: PathBuf,
    _lock: Option<File>,
}

impl Staging {
    fn within(parent: &Path) -> io::Result<Self> {
        let lock = |path: &Path| File::open(path).ok().filter(|it| it.try_lock().is_ok());
        for left in parent.read_dir().into_iter().flatten().flatten().filter(is_staging) {
            // An empty one may be so new that it is not locked yet.
            let has_files = left.path().read_dir().is_ok_and(|mut it| it.next().is_some());
            if has_files && let Some(_held) = lock(&left.path()) {
                let _ = fs::remove_dir_all(left.path());
            }
        }
        // Unlike a usual temporary folder, this one has the permissions of any new folder.
        let made = tempfile::Builder::new()
            .prefix(PREFIX)
            .disable_cleanup(true)
            .make_in(parent, |it| fs::create_dir(it))?;
        Ok(Self { path: made.path().to_owned(), _lock: lock(made.path()) })
    }

    fn path(&self) -> &Path {
        &self.path
    }
}

impl Drop for Staging {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.path);
    }
}
