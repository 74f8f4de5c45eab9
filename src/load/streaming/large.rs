//! Files that are validated as streams.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::Path;
use std::sync::Arc;

use super::Retention;
use crate::diagnostic::{Diagnostic, Unavailable};
use crate::formats::Body;
use crate::io::{read_error, read_small_file};
use crate::load::LoadContext;
use crate::load::file::{FilePath, InputFile};
use crate::load::new_member::NewMember;
use crate::model::{Content, Kind};
use crate::util::limits::FILE_BYTES;
use crate::xml::{self, BatchOptions, BatchReader, FileStart};

/// A larger file is streamed. A smaller one takes little memory, and might have to be read twice.
pub(crate) const STREAMED_BYTES: u64 = 2 << 20;
/// A compressed file is taken to hold this many times its size.
const COMPRESSION: u64 = 16;
/// The root's start tag must lie within so many bytes, and a stub has about as many.
const STUB_BYTES: usize = 16 << 10;

#[derive(Clone)]
pub(crate) struct LargeFile {
    name: Arc<str>,
    source: LargeSource,
    /// The size of its text, which is an estimate if the file is compressed.
    size: u64,
}

#[derive(Clone)]
enum LargeSource {
    Path(Arc<Path>),
    /// A temporary copy of what came through a pipe, since validation may have to read it again.
    Copy(Arc<File>),
}

impl LargeFile {
    pub(crate) fn name(&self) -> &Arc<str> {
        &self.name
    }

    pub(crate) fn is_too_large(&self) -> bool {
        self.size > FILE_BYTES
    }

    pub(crate) fn open(&self) -> Result<File, Box<Diagnostic>> {
        let opened = match &self.source {
            LargeSource::Path(path) => File::open(path),
            LargeSource::Copy(file) => file.try_clone().and_then(|mut it| it.rewind().map(|()| it)),
        };
        opened.map_err(|error| read_error(&self.name, &error).into())
    }

    /// Reads up to one byte more than a tree can be built from, which the parser then refuses.
    pub(in crate::load) fn read_whole(&self) -> Result<Vec<u8>, Unavailable> {
        if let LargeSource::Path(path) = &self.source {
            return crate::io::read_file(path);
        }
        let mut bytes = Vec::new();
        let read = |file: File| {
            file.take(FILE_BYTES + 1)
                .read_to_end(&mut bytes)
                .map_err(|it| read_error(&self.name, &it).into())
        };
        self.open().and_then(read).map(|_| bytes).map_err(Unavailable::Refused)
    }

    /// Whether the file is an instance that may be streamed. It notes the file's compression too.
    fn may_stream(&mut self, retention: &Retention) -> bool {
        let mut head = Vec::new();
        if !self.open().is_ok_and(|it| it.take(STUB_BYTES as u64).read_to_end(&mut head).is_ok()) {
            return false;
        }
        self.size = self.size.saturating_mul(if xml::is_gzip(&head) { COMPRESSION } else { 1 });
        let FileStart::Root(start) = FileStart::of(&head, false) else { return false };
        let root = start.root_element().name();
        let is_instance = Kind::of(&start) == Kind::Other
            && !crate::formats::package::is_package(root)
            && !crate::io::is_catalog(root);
        // Entities and DTD validity need the tree, so a stream is only their last resort.
        let prefers_tree = retention.is_total || start.doctype().is_some();
        is_instance
            && !retention.files.contains_key(&self.name)
            && (self.is_too_large() || !prefers_tree)
    }
}

impl FilePath {
    /// Opens a regular file. One that is large stays on disk, to be streamed if `retention` allows.
    pub(in crate::load) fn open_for(self, retention: Option<&Retention>) -> InputFile {
        let Some(retention) = retention else { return self.open() };
        let is_small = |bytes: &[u8]| {
            !xml::is_gzip(bytes) || bytes.len() as u64 * COMPRESSION <= STREAMED_BYTES
        };
        match read_small_file(&self.path, STREAMED_BYTES) {
            Ok(Some(bytes)) if is_small(&bytes) => self.with_bytes(Ok(bytes)),
            Err(why) => self.with_bytes(Err(why)),
            Ok(_) => self.unopened().streamed_if_large(retention).or_opened(),
        }
    }

    /// Opens standard input or a pipe. If much comes through it, that goes to a temporary file.
    pub(in crate::load) fn open_pipe(self) -> InputFile {
        let name = Arc::clone(&self.name);
        let mut head = Vec::new();
        let mut copy = |mut pipe: Box<dyn Read>| {
            (&mut pipe).take(STREAMED_BYTES / COMPRESSION).read_to_end(&mut head)?;
            let wanted =
                if xml::is_gzip(&head) { STREAMED_BYTES / COMPRESSION } else { STREAMED_BYTES };
            (&mut pipe).take(wanted - head.len() as u64).read_to_end(&mut head)?;
            match (head.len() as u64 == wanted).then(tempfile::tempfile) {
                None => Ok(None),
                Some(Ok(mut file)) => io::copy(&mut head.as_slice().chain(pipe), &mut file)
                    .map(|size| Some((file, size))),
                Some(Err(_)) => pipe.take(FILE_BYTES).read_to_end(&mut head).map(|_| None),
            }
        };
        let copied = match &self.real {
            Some(path) => File::open(path).and_then(|it| copy(Box::new(it))),
            None => copy(Box::new(io::stdin())),
        };
        match copied {
            Ok(None) => self.with_bytes(Ok(head)),
            Ok(Some((file, size))) => {
                let large = LargeFile { name, source: LargeSource::Copy(file.into()), size };
                InputFile { large: Some(Box::new(large)), ..self.unopened() }
            }
            Err(error) => self.refused(Unavailable::Refused(read_error(&name, &error).into())),
        }
    }
}

impl InputFile {
    /// Marks an unopened file for streaming, if it is large and `retention` allows that.
    pub(in crate::load) fn streamed_if_large(mut self, retention: &Retention) -> Self {
        let on_disk = || {
            let size = self.file.path.metadata().ok()?.len();
            let source = LargeSource::Path(Arc::clone(&self.file.path));
            (size * COMPRESSION > STREAMED_BYTES)
                .then(|| Box::new(LargeFile { name: Arc::clone(&self.file.name), source, size }))
        };
        let Some(mut large) = self.large.take().or_else(on_disk) else { return self };
        if large.may_stream(retention) && large.size >= STREAMED_BYTES {
            self.large = Some(large);
        } else if matches!(large.source, LargeSource::Copy(_)) {
            return self.file.with_bytes(large.read_whole());
        }
        self
    }

    pub(in crate::load) fn or_opened(self) -> Self {
        if self.large.is_some() || self.is_read() { self } else { self.file.open() }
    }
}

impl LoadContext<'_> {
    /// Returns an unclassed member that holds only the first part of a large file.
    pub(in crate::load) fn stub(
        self,
        file: &LargeFile,
        origin: &crate::model::DocumentOrigin,
    ) -> NewMember {
        let uri = origin.uri();
        let entities = self.shared_entities(&uri, origin.trust);
        let options = BatchOptions {
            batch_bytes: STUB_BYTES,
            entities: Some(&entities),
            ..BatchOptions::default()
        };
        // The warnings come again when the whole file is read.
        let first_batches = |input| {
            BatchReader::new(Arc::clone(&file.name), input, options).next_batches(&mut Vec::new())
        };
        let content = match file.open().and_then(first_batches) {
            Ok(batches) => batches
                .into_iter()
                .next()
                .map_or(Content::Absent, |it| Content::Document(it.document)),
            Err(error) => Content::Broken(error),
        };
        self.member(content, || Body::Lost)
    }

    /// Returns a document's external entities in the form that a stream's threads can share.
    pub(crate) fn shared_entities<'e>(
        self,
        uri: &'e str,
        trust: crate::io::Trust,
    ) -> impl xml::Entities + Sync + 'e
    where
        Self: 'e,
    {
        SharedEntities(std::sync::Mutex::new(self.resolver.entities(uri, trust)))
    }
}

struct SharedEntities<E>(std::sync::Mutex<E>);

impl<E: xml::Entities> xml::Entities for SharedEntities<E> {
    fn load(&self, request: xml::EntityRequest<'_>) -> Result<xml::ExternalEntity, Unavailable> {
        crate::util::sync::lock(&self.0).load(request)
    }
}
