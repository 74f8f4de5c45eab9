//! Validates an instance that needs only XML Schema, without holding it in memory.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::sync::Arc;

use crate::diagnostic::{Diagnostic, codes};
use crate::util::Deadline;
use crate::xml::BatchOptions;
use crate::xsd::{AssessmentReport, RereadableInput, Schema};

/// Where the bytes of a streamed instance come from.
pub(crate) enum StreamSource<'r> {
    /// A regular file, which can be read again.
    File(File),
    /// Anything else, such as standard input.
    Reader(Box<dyn Read + Send + 'r>),
}

pub(crate) struct StreamedInstance<'r> {
    /// The path or URL that reports show.
    pub(crate) name: Arc<str>,
    /// The document's first alias in its model, which its locations carry.
    pub(crate) alias: Option<Arc<str>>,
    pub(crate) source: StreamSource<'r>,
    pub(crate) options: BatchOptions<'r>,
}

/// Parses and assesses an instance. The report includes the parser's diagnostics.
pub(crate) fn assess(
    schema: &Schema<'_>,
    instance: StreamedInstance<'_>,
    deadline: Deadline,
) -> AssessmentReport {
    let StreamedInstance { name, alias, source, options } = instance;
    let mut report = match source {
        StreamSource::File(mut file) => schema.assess_stream(&name, &mut file, options, deadline),
        StreamSource::Reader(reader) => {
            let copy =
                if schema.may_reread() { SpoolCopy::Memory(Vec::new()) } else { SpoolCopy::None };
            schema.assess_stream(&name, &mut Spool { reader, copy }, options, deadline)
        }
    };
    // A file that is loaded whole is parsed before it has an alias.
    for diagnostic in report.diagnostics.iter_mut().filter(|it| !it.code().starts_with("xml/")) {
        let related = diagnostic.related.iter_mut().map(|related| &mut related.location);
        for location in
            diagnostic.location.iter_mut().chain(related).filter(|it| it.file() == &*name)
        {
            location.document.clone_from(&alias);
        }
    }
    report
}

/// Whether a stream met a limit that the tree may not. An assertion on an element that was read in
/// parts can run only on the tree.
pub(super) fn may_need_tree(diagnostics: &[Diagnostic]) -> bool {
    diagnostics.iter().any(|it| it.code == codes::limit::SCHEMA)
}

/// A copy larger than this moves from memory to a temporary file.
const SPOOL_MEMORY: usize = 4 << 20;

/// Copies what is read from a reader, so that it can be read a second time.
struct Spool<'r> {
    reader: Box<dyn Read + Send + 'r>,
    copy: SpoolCopy,
}

enum SpoolCopy {
    /// No copy is wanted, or it could not be written. That costs only the locations of errors in
    /// keys and IDs, so it is no reason to stop.
    None,
    Memory(Vec<u8>),
    File(File),
}

impl SpoolCopy {
    fn with(self, bytes: &[u8]) -> io::Result<Self> {
        match self {
            Self::None => Ok(Self::None),
            Self::Memory(copy) if copy.len() > SPOOL_MEMORY => {
                Self::File(tempfile::tempfile()?).with(&copy)?.with(bytes)
            }
            Self::Memory(mut copy) => copy.write_all(bytes).map(|()| Self::Memory(copy)),
            Self::File(mut file) => file.write_all(bytes).map(|()| Self::File(file)),
        }
    }
}

impl Read for Spool<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.reader.read(buffer)?;
        let copy = std::mem::replace(&mut self.copy, SpoolCopy::None);
        self.copy = copy.with(&buffer[..length]).unwrap_or(SpoolCopy::None);
        Ok(length)
    }
}

impl RereadableInput for Spool<'_> {
    fn restart(&mut self) -> io::Result<()> {
        self.reader = match std::mem::replace(&mut self.copy, SpoolCopy::None) {
            SpoolCopy::None => return Err(io::ErrorKind::NotSeekable.into()),
            SpoolCopy::Memory(copy) => Box::new(io::Cursor::new(copy)),
            SpoolCopy::File(mut file) => file.rewind().map(|()| Box::new(file))?,
        };
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reader_can_be_read_again_from_memory_or_from_a_file() {
        for size in [100, SPOOL_MEMORY + 100_000] {
            let bytes: Vec<u8> = (0..=250).cycle().take(size).collect();
            let mut spool =
                Spool { reader: Box::new(&bytes[..]), copy: SpoolCopy::Memory(Vec::new()) };
            io::copy(&mut spool, &mut io::sink()).unwrap();
            assert_eq!(matches!(spool.copy, SpoolCopy::File(_)), size > SPOOL_MEMORY);
            spool.restart().unwrap();
            let mut again = Vec::new();
            spool.read_to_end(&mut again).unwrap();
            assert!(again == bytes);
        }
    }
}
