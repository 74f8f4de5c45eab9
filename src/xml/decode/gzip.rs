//! Files that are compressed with gzip (RFC 1952).

use std::io::{self, Read};

use flate2::read::MultiGzDecoder;

use crate::diagnostic::{Diagnostic, codes};
use crate::util::limits;

pub(crate) fn is_gzip(bytes: &[u8]) -> bool {
    bytes.starts_with(&[0x1F, 0x8B])
}

/// Decompresses a stream, and fails when it has grown past [`limits::gzip_bytes`].
pub(super) struct Gunzip<R> {
    decoder: MultiGzDecoder<io::Take<R>>,
    produced: u64,
}

impl<R: Read> Gunzip<R> {
    pub(super) fn new(input: R) -> Self {
        // `Take` is here to count the bytes that are read.
        Self { decoder: MultiGzDecoder::new(input.take(u64::MAX)), produced: 0 }
    }
}

impl<R: Read> Read for Gunzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.decoder.read(buffer)?;
        self.produced += length as u64;
        if self.produced > limits::gzip_bytes(u64::MAX - self.decoder.get_ref().limit()) {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        Ok(length)
    }
}

/// Decompresses a whole file into at most `max_bytes`.
pub(crate) fn gunzip(bytes: &[u8], max_bytes: u64) -> Result<Vec<u8>, Box<Diagnostic>> {
    let mut plain = Vec::new();
    match Gunzip::new(bytes).take(max_bytes + 1).read_to_end(&mut plain) {
        Ok(length) if length as u64 <= max_bytes => Ok(plain),
        Ok(_) => {
            let message = format!("the gzip file expands to more than {} MiB", max_bytes >> 20);
            Err(Diagnostic::new(codes::limit::XML, message).into())
        }
        Err(error) => Err(explain(&error).into()),
    }
}

/// Returns the diagnostic for an error from [`Gunzip`].
pub(super) fn explain(error: &io::Error) -> Diagnostic {
    match error.kind() {
        io::ErrorKind::FileTooLarge => {
            Diagnostic::new(codes::limit::XML, "the gzip file expands past the limit for its size")
                .with_help("if you trust it, decompress it and check the result")
        }
        io::ErrorKind::UnexpectedEof => {
            Diagnostic::new(codes::xml::MALFORMED, "the gzip file is cut short")
        }
        io::ErrorKind::InvalidInput | io::ErrorKind::InvalidData => {
            Diagnostic::new(codes::xml::MALFORMED, format!("the gzip file is damaged: {error}"))
        }
        _ => Diagnostic::new(codes::io::UNREADABLE, format!("the file could not be read: {error}")),
    }
}
