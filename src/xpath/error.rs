//! The errors of compiling an expression and of evaluating it.

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;

use crate::diagnostic::{Code, Diagnostic, Location, codes};
use crate::util::limits::{
    XPATH_CACHE_NODES, XPATH_CALL_DEPTH, XPATH_SEQUENCE_ITEMS, XPATH_TREE_BYTES, XPATH_VALUE_BYTES,
    XPATH_VALUE_NESTING,
};
use crate::xml::Name;

/// The name of an error in the W3C's specifications, or the one that `error()` was given.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct ErrorCode(Cow<'static, str>);

macro_rules! error_codes {
    ($($code:ident)*) => {
        impl ErrorCode {
            $(pub(crate) const $code: Self = Self::named(stringify!($code));)*
        }
    };
}

error_codes! {
    FOAP0001 FOAR0001 FOAR0002 FOAY0001 FOAY0002 FOCA0002 FOCA0005 FOCA0006 FOCH0001 FOCH0002
    FOCH0003 FODC0001 FODC0002  FODC0005 FODC0006 FODF1280 FODF1310 FODT0001 FODT0002
    FODT0003 FOER0000 FOFD1340 FOFD1350 FOJS0001 FOJS0003 FOJS0005 FOJS0006 FOJS0007 FONS0004
    FONS0005 FOQM0006 FORG0001 FORG0002 FORG0003 FORG0004 FORG0005 FORG0006 FORG0008 FORG0010
    FORX0001 FORX0002 FORX0003 FORX0004 FOTY0013 FOTY0014 FOTY0015 FOUT1170 FOUT1190 FOXT0004
    SENR0001 SEPM0016 SEPM0017 SEPM0018 SEPM0019 SERE0020 SERE0022 SERE0023 XPDY0002 XPDY0050
    XPDY0130 XPST0003 XPST0008 XPST0017 XPST0051 XPST0080 XPST0081 XPTY0004 XPTY0018 XPTY0019
    XPTY0020 XPTY0117 XQDY0137 XQST0039 XQST0052 XQST0070 XTDE1260 XTDE1360 XTDE1390
}

impl ErrorCode {
    /// Returns the code with this local name in the namespace of the standard errors.
    pub(crate) const fn named(local: &'static str) -> Self {
        Self(Cow::Borrowed(local))
    }

    pub(crate) fn custom(name: String) -> Self {
        Self(name.into())
    }

    #[cold]
    pub(crate) fn error(self, message: impl Into<String>) -> Box<EvalError> {
        EvalError::new(self, message)
    }

    #[cold]
    pub(crate) fn fail<T>(self, message: impl Into<String>) -> EvalResult<T> {
        Err(self.error(message))
    }
}

impl fmt::Display for ErrorCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// An error in the text of an expression.
#[derive(Clone, Debug)]
pub(crate) struct SyntaxError {
    /// The range of bytes in that text.
    pub(crate) span: Range<usize>,
    pub(crate) message: String,
    pub(crate) help: Option<String>,
    pub(crate) kind: SyntaxErrorKind,
    pub(crate) code: ErrorCode,
}

/// The kinds of error that a host may want to treat apart.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum SyntaxErrorKind {
    Malformed,
    UnboundPrefix(String),
    UndefinedVariable(Name),
    /// A function that another processor might have.
    UnknownExtension,
    PastLimit,
}

impl SyntaxError {
    pub(crate) fn new(span: Range<usize>, message: impl Into<String>) -> Self {
        Self::coded(ErrorCode::XPST0003, span, message)
    }

    pub(crate) fn coded(code: ErrorCode, span: Range<usize>, message: impl Into<String>) -> Self {
        Self { span, message: message.into(), help: None, kind: SyntaxErrorKind::Malformed, code }
    }

    pub(crate) fn past_limit(span: Range<usize>, message: impl Into<String>) -> Self {
        Self { kind: SyntaxErrorKind::PastLimit, ..Self::coded(ErrorCode::XPDY0130, span, message) }
    }

    pub(crate) fn with_help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    pub(crate) fn suggesting(self, name: Option<&str>) -> Self {
        Self { help: name.map(|name| format!("did you mean `{name}`?")), ..self }
    }

    /// Ends the message with the code. XPath 1.0 defines no codes, so only 3.1 does this.
    pub(crate) fn showing_code(self) -> Self {
        Self { message: format!("{} ({})", self.message, self.code), ..self }
    }

    /// Returns a diagnostic with the host's code, unless the expression is past a limit.
    pub(crate) fn report(self, code: Code, at: Location) -> Diagnostic {
        let code = if self.kind == SyntaxErrorKind::PastLimit { codes::limit::XPATH } else { code };
        Diagnostic { help: self.help, ..Diagnostic::new(code, self.message).at(at) }
    }
}

pub(crate) type EvalResult<T> = Result<T, Box<EvalError>>;

/// Why an evaluation stopped.
#[derive(Clone, Debug)]
pub(crate) enum EvalError {
    Timeout,
    TooLarge,
    TooManyIndexes,
    TooManyItems,
    TooManyCalls,
    TooManyTrees,
    /// Maps, arrays or functions are nested too deeply.
    TooDeep,
    /// Another limit, which the message names.
    PastLimit(String),
    /// An extension function that smlif lacks was called.
    Unavailable(Name),
    /// The expression asks for an optional feature that smlif lacks.
    Unsupported(ErrorCode, String),
    /// An error that XPath 1.0 or XSLT 1.0 describes without a code.
    Dynamic(String),
    /// A dynamic error or a type error of XPath 3.1.
    Coded(ErrorCode, String),
}

impl EvalError {
    pub(crate) fn new(code: ErrorCode, message: impl Into<String>) -> Box<Self> {
        Box::new(Self::Coded(code, message.into()))
    }

    /// Returns whether the expression or its data is at fault, rather than a limit of smlif's.
    pub(crate) fn is_dynamic(&self) -> bool {
        matches!(self, Self::Dynamic(_) | Self::Coded(..))
    }

    /// Describes the error at `at`, where the expression is written. The host chooses the codes for
    /// a dynamic error and for something that the engine does not support.
    pub(crate) fn diagnostic(self, at: Location, dynamic: Code, unsupported: Code) -> Diagnostic {
        let code = match self {
            Self::Timeout => return Diagnostic::timeout(),
            Self::Unavailable(_) | Self::Unsupported(..) => unsupported,
            Self::Dynamic(_) | Self::Coded(..) => dynamic,
            _ => codes::limit::XPATH,
        };
        let diagnostic = Diagnostic::new(code, self.to_string()).at(at);
        match self {
            Self::TooManyIndexes => {
                diagnostic.with_help("run the rules a phase at a time, or split the document")
            }
            _ => diagnostic,
        }
    }
}

impl fmt::Display for EvalError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Timeout => f.write_str("the time is up"),
            Self::TooLarge => {
                write!(f, "the values of this expression take over {} MiB", XPATH_VALUE_BYTES >> 20)
            }
            Self::TooManyIndexes => write!(
                f,
                "the indexes that these joins need on one document hold over {XPATH_CACHE_NODES} nodes"
            ),
            Self::TooManyItems => write!(f, "a value has over {XPATH_SEQUENCE_ITEMS} items"),
            Self::TooManyCalls => write!(
                f,
                "calls are nested too deeply; at most {XPATH_CALL_DEPTH} levels are allowed"
            ),
            Self::TooManyTrees => {
                write!(f, "the trees that were built take over {} MiB", XPATH_TREE_BYTES >> 20)
            }
            Self::TooDeep => {
                write!(f, "maps, arrays or functions nest more than {XPATH_VALUE_NESTING} deep")
            }
            Self::Unavailable(name) => {
                write!(f, "the extension function `{name}` is not available")
            }
            Self::Dynamic(message) | Self::PastLimit(message) => f.write_str(message),
            Self::Coded(code, message) | Self::Unsupported(code, message) => {
                write!(f, "{message} ({code})")
            }
        }
    }
}

/// Turns a dynamic error into `None`. Shortcuts use this, because they may evaluate something that
/// the plain evaluation would have skipped.
#[inline]
pub(crate) fn unless_dynamic<T>(result: EvalResult<T>) -> EvalResult<Option<T>> {
    match result {
        Err(error) if error.is_dynamic() => Ok(None),
        other => other.map(Some),
    }
}
