//! Limits what DTDs add to all the files of a model. Each file has a limit too, but files can be
//! many.

use std::sync::atomic::{AtomicUsize, Ordering};

use crate::diagnostic::{Diagnostic, codes};
use crate::util::limits;
use crate::xml::Document;

type ParsedFile = Result<Document, Box<Diagnostic>>;

/// The bytes added so far. Whether a sum passes the limit does not depend on the order of the
/// files.
#[derive(Default)]
pub(crate) struct Expansion(AtomicUsize);

impl Expansion {
    /// Counts the result of parsing a file of `size` bytes. Past the limit, it returns an error
    /// instead.
    pub(crate) fn count(&self, outcome: ParsedFile, size: usize) -> ParsedFile {
        let bytes = match &outcome {
            Ok(document) => document.expansion_bytes(),
            // The failed parse holds no memory, but it took as much time as one file may.
            Err(diagnostic) if diagnostic.code == codes::limit::ENTITY => {
                limits::expansion_bytes(size)
            }
            Err(_) => 0,
        };
        if bytes > 0 {
            self.0.update(Ordering::Relaxed, Ordering::Relaxed, |sum| sum.saturating_add(bytes));
        }
        self.error().map_or(outcome, |diagnostic| Err(diagnostic.into()))
    }

    /// Returns the error that stops further reading. It has no location, as no one file is to
    /// blame.
    pub(crate) fn error(&self) -> Option<Diagnostic> {
        (self.0.load(Ordering::Relaxed) > limits::MODEL_EXPANSION_BYTES).then(|| {
            let message = format!(
                "entities and attribute defaults add more than {} MiB to the files of this model",
                limits::MODEL_EXPANSION_BYTES >> 20
            );
            Diagnostic::new(codes::limit::ENTITY, message)
                .with_help("validate fewer files at a time")
        })
    }
}
