//! What can go wrong when an expression is compiled, and when it is evaluated.

use std::ops::Range;

use crate::diagnostic::{Code, Diagnostic, Location, codes};
use crate::util::limits::{XPATH_CACHE_NODES, XPATH_VALUE_BYTES};
use crate::xml::Name;

/// An error in the text of an expression.
#[derive(Clone, Debug)]
pub(crate) struct SyntaxError {
    /// In bytes of that text.
    pub(crate) span: Range<usize>,
    pub(crate) message: String,
    pub(crate) help: Option<String>,
    pub(crate) kind: SyntaxErrorKind,
}

/// The kinds of error that a host may want to treat apart.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum SyntaxErrorKind {
    Malformed,
    UnboundPrefix(String),
    UndefinedVariable(Name),
    /// A function with a prefix, which another processor might have.
    UnknownExtension,
    PastLimit,
}

impl SyntaxError {
    pub(crate) fn new(span: Range<usize>, message: impl Into<String>) -> Self {
        Self { span, message: message.into(), help: None, kind: SyntaxErrorKind::Malformed }
    }

    pub(crate) fn with_help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    pub(crate) fn suggesting(self, name: Option<&str>) -> Self {
        Self { help: name.map(|name| format!("did you mean `{name}`?")), ..self }
    }

    /// A diagnostic with the host's code, unless the expression is past a limit.
    pub(crate) fn report(self, code: Code, at: Location) -> Diagnostic {
        let code = if self.kind == SyntaxErrorKind::PastLimit { codes::limit::XPATH } else { code };
        Diagnostic { help: self.help, ..Diagnostic::new(code, self.message).at(at) }
    }
}

/// Why an evaluation stopped. Only the first three can happen with the core library.
#[derive(Clone, Debug)]
pub(crate) enum EvalError {
    Timeout,
    TooLarge,
    TooManyIndexes,
    /// An extension function that smlif lacks was called.
    Unavailable(Name),
    /// A name or format pattern that was computed at run time is wrong.
    Dynamic(String),
}

impl EvalError {
    pub(crate) fn report(self, at: Location) -> Diagnostic {
        self.diagnostic(at, codes::sch::EVALUATION, codes::sch::UNSUPPORTED)
    }

    /// Describes the error at `at`, where the expression is written. The host chooses the codes for
    /// a dynamic error and for something that the engine does not support.
    pub(crate) fn diagnostic(self, at: Location, dynamic: Code, unsupported: Code) -> Diagnostic {
        match self {
            Self::Timeout => return Diagnostic::timeout(),
            Self::TooLarge => Diagnostic::new(
                codes::limit::XPATH,
                format!("the values of this expression take over {} MiB", XPATH_VALUE_BYTES >> 20),
            ),
            Self::TooManyIndexes => Diagnostic::new(
                codes::limit::XPATH,
                format!(
                    "the indexes that these joins need on one document hold over \
                     {XPATH_CACHE_NODES} nodes"
                ),
            )
            .with_help("run the rules a phase at a time, or split the document"),
            Self::Unavailable(name) => Diagnostic::new(
                unsupported,
                format!("the extension function `{name}` is not available"),
            ),
            Self::Dynamic(message) => Diagnostic::new(dynamic, message),
        }
        .at(at)
    }
}
