//! Reading files, and saying why one could not be read.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use foldhash::HashMap;

use super::{Unavailable, display_path};
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, Location, codes};
use crate::util::limits;
use crate::util::sync::lock;
use crate::xml;

const SMALL_FILE_BYTES: u64 = 1 << 16;
#[cfg(unix)]
const BYTES_PER_TASK: usize = 1 << 20;

/// Reads a file. The caller has checked that it is not a pipe, since opening one would block.
pub(crate) fn read_file(path: &Path) -> Result<Vec<u8>, Unavailable> {
    let too_big =
        || Unavailable::Broken(xml::too_big().at(Location::of_file(&display_path(path))).into());
    read_small_file(path, limits::FILE_BYTES)?.ok_or_else(too_big)
}

/// Returns `None` if the file says that it has more than `most` bytes.
pub(crate) fn read_small_file(path: &Path, most: u64) -> Result<Option<Vec<u8>>, Unavailable> {
    let read = || {
        let file = File::open(path)?;
        let length = file.metadata()?.len();
        if length > most {
            return Ok(None);
        }
        let mut bytes = Vec::new();
        bytes.try_reserve_exact(length as usize + 1)?;
        #[cfg(unix)]
        if length > BYTES_PER_TASK as u64 {
            drop(bytes);
            bytes = read_in_parallel(&file, length as usize)?;
        }
        // One read is enough for a small file that has the length that it reports. Some special
        // files are longer.
        if (1..SMALL_FILE_BYTES).contains(&length) {
            bytes.resize(length as usize + 1, 0);
            let read = (&file).read(&mut bytes)?;
            bytes.truncate(read);
            if read as u64 == length {
                return Ok(Some(bytes));
            }
        }
        file.take(limits::FILE_BYTES + 1).read_to_end(&mut bytes)?;
        Ok(Some(bytes))
    };
    read().map_err(|error| failure(path, &error))
}

/// Reads a file on all threads, since most of the time goes to page faults. Returns no bytes if the
/// file is shorter than `length`. The file's position is left after the returned bytes.
#[cfg(unix)]
fn read_in_parallel(mut file: &File, length: usize) -> io::Result<Vec<u8>> {
    use rayon::prelude::*;
    use std::io::Seek;
    use std::os::unix::fs::FileExt;

    // Zeroed memory is not touched until it is used. The spare byte lets a later read find the end
    // of the file without reallocating.
    let mut bytes = vec![0; length + 1];
    bytes.pop();
    let chunks = bytes.par_chunks_mut(BYTES_PER_TASK).enumerate();
    if chunks.any(|(at, chunk)| file.read_exact_at(chunk, (at * BYTES_PER_TASK) as u64).is_err()) {
        bytes.clear();
    }
    file.seek(io::SeekFrom::Start(bytes.len() as u64))?;
    Ok(bytes)
}

/// Returns the system's description of an error, worded to end a sentence.
pub(crate) fn reason(error: &io::Error) -> String {
    let text = error.to_string();
    let words = text.split(" (os error").next().unwrap_or_default().trim_end_matches('.');
    let (initial, rest) = words.split_at(words.ceil_char_boundary(1));
    initial.to_lowercase() + rest
}

/// Returns the error for a file or a stream that failed while it was being read.
pub(crate) fn read_error(name: &str, error: &io::Error) -> Diagnostic {
    Diagnostic::new(codes::io::UNREADABLE, format!("`{name}` could not be read: {}", reason(error)))
}

pub(super) fn failure(path: &Path, error: &io::Error) -> Unavailable {
    use io::ErrorKind::{InvalidFilename, InvalidInput, NotADirectory, NotFound};
    let name = quote(&display_path(path));
    if matches!(error.kind(), NotFound | NotADirectory | InvalidFilename | InvalidInput) {
        Unavailable::Absent(
            Diagnostic::new(codes::io::NOT_FOUND, format!("there is no file {name}")).into(),
        )
    } else {
        let message = format!("{name} could not be read: {}", reason(error));
        Unavailable::Refused(Diagnostic::new(codes::io::UNREADABLE, message).into())
    }
}

/// Fails unless the path is a plain file. The file is not opened.
pub(super) fn require_plain_file(path: &Path) -> Result<(), Unavailable> {
    let metadata = path.metadata().map_err(|error| failure(path, &error))?;
    let name = || quote(&display_path(path));
    if metadata.is_file() {
        Ok(())
    } else if metadata.is_dir() {
        let message = format!("{} is a folder, not a file", name());
        Err(Unavailable::Absent(Diagnostic::new(codes::io::NOT_FOUND, message).into()))
    } else {
        let message = format!("{} is a pipe or a device, which smlif does not read", name());
        Err(Unavailable::Refused(Diagnostic::new(codes::io::REFUSED, message).into()))
    }
}

/// The names in folders by their lower-case form. A folder is listed once, however many files are
/// missing from it.
#[derive(Default)]
pub(super) struct FolderListings(Mutex<HashMap<PathBuf, HashMap<String, OsString>>>);

impl FolderListings {
    /// Returns the file whose path differs from a missing one's only in letter case.
    pub(super) fn other_case(&self, missing: &Path) -> Option<PathBuf> {
        let existing = missing.ancestors().find(|folder| folder.exists())?;
        let mut listings = lock(&self.0);
        let mut path = existing.to_owned();
        for name in missing.strip_prefix(existing).ok()? {
            let listing = listings.entry(path.clone()).or_insert_with(|| list(&path));
            path.push(listing.get(&name.to_string_lossy().to_lowercase())?);
        }
        Some(path).filter(|path| path != missing)
    }
}

fn list(folder: &Path) -> HashMap<String, OsString> {
    let entries = folder.read_dir().into_iter().flatten().flatten();
    let mut names: Vec<_> = entries.map(|entry| entry.file_name()).collect();
    names.sort_unstable();
    names.into_iter().map(|name| (name.to_string_lossy().to_lowercase(), name)).collect()
}
