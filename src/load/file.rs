//! A file that the user named, or that is in a folder that the user named.

use std::borrow::Cow;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use crate::util::Deadline;

use super::sniff;
use super::streaming::LargeFile;
use crate::diagnostic::{Diagnostic, Unavailable, codes};
use crate::io::{ResourceId, Trust, read_file, reason};
use crate::load::hints::{Hint, hints_in};
use crate::load::new_member::RawFile;
use crate::model::Kind;
use crate::model::{Address, DocumentOrigin};
use crate::util::limits::FILE_BYTES;
use crate::xml::{FileStart, Name};

/// A package larger than this is read again when its turn comes, so that many do not fill memory.
const KEPT_PACKAGE_BYTES: usize = 1 << 20;

#[derive(Clone)]
pub(crate) struct FilePath {
    /// The name that reports show.
    pub(crate) name: Arc<str>,
    /// An absolute path, whose last part may be a symbolic link.
    pub(crate) path: Arc<Path>,
    /// The path with symbolic links resolved. Standard input has none.
    pub(crate) real: Option<Arc<Path>>,
    /// The path within its folder, with `/` between the names.
    pub(crate) relative: Option<String>,
}

#[derive(Clone)]
pub(crate) struct InputFile {
    pub(crate) file: FilePath,
    /// This is `None` if the file is to be read when it is needed.
    pub(super) bytes: Option<Result<Vec<u8>, Unavailable>>,
    /// The root element's name. It may be `None` for a file that is included whatever its root,
    /// unless that is a package or a catalog.
    pub(crate) root: Option<Name>,
    /// What the start of a file with another ending shows, if it may be an instance.
    pub(super) start: Option<Box<PeekedStart>>,
    /// This is set if the file is to be streamed.
    pub(super) large: Option<Box<LargeFile>>,
}

/// What is known of a file from its first bytes.
#[derive(Clone)]
pub(super) struct PeekedStart {
    pub(super) kind: Kind,
    /// The hints in the prolog and on the root element.
    pub(super) hints: Vec<Hint>,
    /// The root element's name as it is written.
    pub(super) root: String,
    /// The system and public identifiers of its DTD.
    pub(super) external_subset: Option<(String, Option<String>)>,
}

/// Resolves the paths that the user gave. It remembers the last folder, which most paths share.
#[derive(Default)]
pub(crate) struct PathCache {
    /// The folder as it was given, and with symbolic links resolved.
    last_folder: Option<(PathBuf, Option<PathBuf>)>,
}

impl PathCache {
    /// Returns the file and whether it is a regular one, or `None` for a folder.
    pub(crate) fn file(&mut self, given: &Path) -> Option<(FilePath, bool)> {
        let kind = given.symlink_metadata().map(|it| it.file_type()).ok();
        let is_link = kind.is_some_and(|it| it.is_symlink());
        let is_folder = kind.is_some_and(|it| it.is_dir()) || is_link && given.is_dir();
        let is_regular = kind.is_some_and(|it| it.is_file()) && given != Path::new("-");
        (!is_folder).then(|| (self.name(given, is_link), is_regular))
    }

    fn name(&mut self, given: &Path, is_link: bool) -> FilePath {
        if given == Path::new("-") {
            let path = Path::new(".").canonicalize().unwrap_or_default().join("stdin.xml");
            return FilePath {
                name: "<stdin>".into(),
                path: path.into(),
                real: None,
                relative: None,
            };
        }
        let in_folder = given.parent().zip(given.file_name()).and_then(|(parent, name)| {
            self.last_folder.take_if(|(last, _)| last != parent);
            let resolve = || (parent.to_owned(), Path::new(".").join(parent).canonicalize().ok());
            Some(self.last_folder.get_or_insert_with(resolve).1.as_ref()?.join(name))
        });
        let path: Arc<Path> =
            in_folder.or_else(|| std::path::absolute(given).ok()).unwrap_or_default().into();
        let real = Some(if is_link { real_path(&path) } else { Arc::clone(&path) });
        FilePath { name: given.to_string_lossy().into(), path, real, relative: None }
    }
}

/// Resolves symbolic links. A link that leads nowhere stands for itself.
pub(crate) fn real_path(path: &Arc<Path>) -> Arc<Path> {
    path.canonicalize().map_or_else(|_| Arc::clone(path), Arc::from)
}

impl FilePath {
    /// `-` is standard input.
    pub(crate) fn named(given: &Path) -> Self {
        PathCache::default().name(given, given.is_symlink())
    }

    pub(crate) fn origin(&self, trust: Trust) -> DocumentOrigin {
        DocumentOrigin {
            address: Address::Path(Arc::clone(&self.path)),
            resource_id: self.real.clone().map(ResourceId::File),
            trust,
            is_nearby: true,
        }
    }

    /// Returns the folder that a package at this path is confined to.
    pub(crate) fn folder(&self) -> Option<&Path> {
        self.path.parent().filter(|_| self.real.is_some())
    }

    fn read(&self) -> Result<Vec<u8>, Unavailable> {
        if self.real.is_some() {
            return read_file(&self.path);
        }
        let mut bytes = Vec::new();
        match std::io::stdin().take(FILE_BYTES + 1).read_to_end(&mut bytes) {
            Ok(_) => Ok(bytes),
            Err(error) => Err(Unavailable::Refused(
                Diagnostic::new(
                    codes::io::UNREADABLE,
                    format!("standard input could not be read: {}", reason(&error)),
                )
                .into(),
            )),
        }
    }

    pub(crate) fn open(self) -> InputFile {
        let bytes = self.read();
        self.with_bytes(bytes)
    }

    pub(super) fn with_bytes(self, bytes: Result<Vec<u8>, Unavailable>) -> InputFile {
        InputFile {
            large: None,
            root: bytes.as_ref().ok().and_then(|bytes| sniff::root_name_if_special(bytes)),
            bytes: Some(bytes),
            start: None,
            file: self,
        }
    }

    /// Opens a file that the user named. That may be a pipe, which could keep a run waiting for ever.
    pub(super) fn open_within(self, deadline: Deadline, open: fn(Self) -> InputFile) -> InputFile {
        let left = deadline.time_left(Duration::MAX);
        if left == Duration::MAX || self.real.as_deref().is_some_and(Path::is_file) {
            return open(self);
        }
        let ((sender, receiver), file) = (std::sync::mpsc::channel(), self.clone());
        // The thread is left behind if it is still waiting, because a read cannot be cancelled.
        let reader = std::thread::Builder::new().spawn(move || sender.send(open(file)));
        match reader {
            Ok(_) => receiver.recv_timeout(left).unwrap_or_else(|_| {
                self.refused(Unavailable::Refused(Diagnostic::timeout().into()))
            }),
            Err(_) => open(self),
        }
    }

    pub(crate) fn unopened(self) -> InputFile {
        InputFile { file: self, bytes: None, root: None, start: None, large: None }
    }

    /// Returns a file that must not be opened, with the reason.
    pub(crate) fn refused(self, why: Unavailable) -> InputFile {
        InputFile { bytes: Some(Err(why)), ..self.unopened() }
    }

    /// Reads no more than the root's start tag, and keeps no bytes.
    pub(crate) fn peek(self) -> InputFile {
        let mut head = Vec::new();
        let read =
            |file: std::fs::File| file.take(sniff::FIRST_BYTES as u64).read_to_end(&mut head);
        if std::fs::File::open(&self.path).and_then(read).is_err() {
            return self.unopened();
        }
        let is_whole = head.len() < sniff::FIRST_BYTES;
        let start = match FileStart::of(&head, is_whole) {
            FileStart::Incomplete => {
                self.read().map_or(FileStart::NotXml, |it| sniff::start_of(&it))
            }
            start => start,
        };
        let unknown = || {
            Some(PeekedStart {
                kind: Kind::Other,
                hints: Vec::new(),
                root: String::new(),
                external_subset: None,
            })
        };
        let peeked = match &start {
            FileStart::Root(document) if sniff::is_web_page(&self.name, document) => {
                return self.unopened();
            }
            FileStart::Root(document) => Some(PeekedStart {
                kind: Kind::of(document),
                root: document.root_element().qualified_name().into_owned(),
                external_subset: document
                    .external_subset()
                    .map(|(system, public)| (system.to_owned(), public.map(str::to_owned))),
                hints: hints_in(document).into_iter().map(|(_, hint)| hint).collect(),
            }),
            FileStart::Malformed(_) => unknown(),
            // An empty file may be an instance that lost its content.
            _ if is_whole && head.trim_ascii().is_empty() => unknown(),
            _ => None,
        };
        InputFile { root: start.root_name(), start: peeked.map(Box::new), ..self.unopened() }
    }
}

impl InputFile {
    pub(super) fn is_read(&self) -> bool {
        self.bytes.is_some()
    }

    /// Returns the kind of definition that the root element makes the file, whatever its ending.
    /// A backup copy is none, or its schema or rules would count twice.
    pub(super) fn definition_kind(&self) -> Option<Kind> {
        let name = self.file.name.to_lowercase();
        let is_backup = ["~", ".bak", ".orig", ".old", ".rej", ".tmp", ".in"]
            .iter()
            .any(|it| name.ends_with(it));
        self.start.as_ref().map(|it| it.kind).filter(|&kind| kind != Kind::Other && !is_backup)
    }

    pub(crate) fn is_package(&self) -> bool {
        self.root.is_some_and(crate::formats::package::is_package)
    }

    pub(crate) fn is_catalog(&self) -> bool {
        self.root.is_some_and(crate::io::is_catalog)
    }

    /// Frees a large package's bytes until they are needed.
    pub(crate) fn release_bytes(mut self) -> Self {
        let is_large = matches!(&self.bytes, Some(Ok(bytes)) if bytes.len() > KEPT_PACKAGE_BYTES);
        if is_large && self.is_package() && self.file.real.as_deref().is_some_and(Path::is_file) {
            self.bytes = None;
        }
        self
    }

    pub(super) fn into_raw(self) -> (RawFile, FilePath) {
        let bytes = self.bytes.unwrap_or_else(|| self.file.read());
        (RawFile { name: Arc::clone(&self.file.name), bytes, container: None }, self.file)
    }
}

/// Returns the path from a folder to a file, with `/` between the names. There is none across drives.
pub(crate) fn relative_path(file: &Path, folder: &Path) -> Option<String> {
    let (ups, below) = folder
        .ancestors()
        .enumerate()
        .find_map(|(ups, above)| Some((ups, file.strip_prefix(above).ok()?)))?;
    let names: Vec<_> = below.iter().map(|name| path_text(name.as_ref())).collect();
    Some("../".repeat(ups) + &names.join("/"))
}

/// Returns a path as text. A byte that is not UTF-8 is written like `%FF`, so that names stay distinct.
pub(super) fn path_text(path: &Path) -> Cow<'_, str> {
    if let Some(text) = path.to_str() {
        return Cow::Borrowed(text);
    }
    let mut text = String::new();
    for chunk in path.as_os_str().as_encoded_bytes().utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().map(|byte| format!("%{byte:02X}")));
    }
    Cow::Owned(text)
}
