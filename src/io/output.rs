//! Writes a command's output without ever harming one of its inputs.

use std::fs::{File, OpenOptions};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

use same_file::Handle;

/// Symbolic links are followed this far in search of a file descriptor.
const LINKS: usize = 8;

/// Notices when a run reads the file that it is about to replace, under whatever name.
#[derive(Default)]
pub(crate) struct OutputGuard {
    /// There is nothing to guard unless the output exists and is a regular file.
    existing: Option<(PathBuf, Handle)>,
    was_read: AtomicBool,
}

impl OutputGuard {
    pub(crate) fn new(output: Option<&Path>) -> Self {
        let existing = output
            .filter(|path| path.is_file())
            .and_then(|path| Some((path.to_owned(), Handle::from_path(path).ok()?)));
        Self { existing, was_read: AtomicBool::new(false) }
    }

    pub(crate) fn is_active(&self) -> bool {
        self.existing.is_some()
    }

    pub(crate) fn note_read(&self, path: &Path) {
        // Opening a pipe would block, and a pipe is never the regular file that is guarded.
        self.compare(|| path.is_file().then(|| Handle::from_path(path).ok()).flatten());
    }

    pub(crate) fn note_standard_input(&self) {
        self.compare(|| Handle::stdin().ok());
    }

    fn compare(&self, input: impl FnOnce() -> Option<Handle>) {
        if self.existing.as_ref().is_some_and(|(_, output)| input().as_ref() == Some(output)) {
            self.was_read.store(true, Ordering::Relaxed);
        }
    }

    /// Returns the output's path if it has been read.
    pub(crate) fn clash(&self) -> Option<&Path> {
        self.existing.as_ref().filter(|_| self.was_read.load(Ordering::Relaxed)).map(|it| &*it.0)
    }
}

/// Whether a path names an open file descriptor, as `/dev/stdout` and `/dev/fd/3` do.
fn is_descriptor(path: &Path) -> bool {
    let folder_of = |path: &Path| Path::new(".").join(path.parent()?).canonicalize().ok();
    let next = |path: &PathBuf| Some(folder_of(path)?.join(path.read_link().ok()?));
    let mut folders = std::iter::successors(Some(path.to_owned()), next)
        .take(LINKS)
        .filter_map(|it| folder_of(&it));
    folders.any(|it| it == Path::new("/dev/fd") || it.starts_with("/proc") && it.ends_with("fd"))
}

/// Whether a path is `-`, or another name for standard output.
pub(crate) fn is_standard_output(path: &Path) -> bool {
    let number = || path.file_name().and_then(|it| it.to_str());
    path == Path::new("-") || matches!(number(), Some("stdout" | "1")) && is_descriptor(path)
}

/// Replaces a file in one step, so that it keeps its old content unless all went well. A device, a
/// pipe or an open descriptor is appended to instead.
pub(crate) fn write_file(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let fill = |file: &File| {
        let mut out = BufWriter::new(file);
        write(&mut out).and_then(|()| out.flush())
    };
    let existing = path.metadata().ok();
    if existing.as_ref().is_some_and(|it| !it.is_file() || is_descriptor(path)) {
        return fill(&OpenOptions::new().append(true).open(path)?);
    }
    let path = path.canonicalize().unwrap_or_else(|_| Path::new(".").join(path));
    let folder = path.parent().unwrap_or(Path::new("."));
    // Unlike a usual temporary file, this one has the permissions of any new file.
    let file =
        match tempfile::Builder::new().prefix(".smlif-").make_in(folder, |it| File::create_new(it))
        {
            Ok(file) => file,
            // A file may be writable in a folder that is not.
            Err(error) if error.kind() == io::ErrorKind::PermissionDenied && existing.is_some() => {
                return fill(&File::create(&path)?);
            }
            Err(error) => return Err(error),
        };
    fill(file.as_file())?;
    existing.into_iter().try_for_each(|old| file.as_file().set_permissions(old.permissions()))?;
    file.as_file().sync_all()?;
    file.persist(&path).map(drop).map_err(|error| error.error)
}
