//! The error that stops a parse.

use std::ops::Range;
use std::sync::Arc;

use crate::diagnostic::{Code, Diagnostic, Location, Source, codes};

pub(super) type ParseResult<T> = Result<T, Box<ParseError>>;

/// A fatal error. It is always boxed, so that results fit in registers.
pub(super) struct ParseError {
    pub(super) diagnostic: Diagnostic,
    /// A range of the text being read. It is ignored if the diagnostic already has a location.
    pub(super) span: Range<usize>,
    /// Whether the text ended too soon, so that more input could remove the error.
    pub(super) is_truncation: bool,
}

impl ParseError {
    #[cold]
    pub(super) fn new(code: Code, span: Range<usize>, message: impl Into<String>) -> Box<Self> {
        Box::new(Self { diagnostic: Diagnostic::new(code, message), span, is_truncation: false })
    }

    #[cold]
    pub(super) fn malformed(span: Range<usize>, message: impl Into<String>) -> Box<Self> {
        Self::new(codes::xml::MALFORMED, span, message)
    }

    /// Returns the error for a construct that is still open at the end of the text.
    #[cold]
    pub(super) fn truncated(span: Range<usize>, message: impl Into<String>) -> Box<Self> {
        Box::new(Self { is_truncation: true, ..*Self::malformed(span, message) })
    }

    #[cold]
    pub(super) fn limit(span: Range<usize>, limit: usize, what: &str) -> Box<Self> {
        Self::new(codes::limit::XML, span, format!("more than {limit} {what}"))
    }

    /// Wraps a diagnostic that already has its location.
    pub(super) fn located(diagnostic: Diagnostic) -> Box<Self> {
        Box::new(Self { diagnostic, span: 0..0, is_truncation: false })
    }

    pub(super) fn help(mut self: Box<Self>, help: impl Into<String>) -> Box<Self> {
        self.diagnostic.help = Some(help.into());
        self
    }

    pub(super) fn related(mut self: Box<Self>, location: Location, message: &str) -> Box<Self> {
        self.diagnostic = self.diagnostic.with_related(location, message);
        self
    }

    /// Returns the diagnostic, with the span taken as a range of `source`.
    pub(super) fn in_source(self, source: &Arc<Source>) -> Diagnostic {
        self.diagnostic.or_at(|| source.locate(self.span))
    }
}
