//! What smlif has to say about a model, and where.

pub(crate) mod codes;
mod policy;
mod report;
mod source;
pub(crate) mod text;
mod unavailable;

pub(crate) use codes::Code;
pub(crate) use policy::{CodePattern, Policy};
pub use report::{ModelReport, Report, Verdict};
pub use source::Location;
pub(crate) use source::Source;
pub(crate) use unavailable::Unavailable;

/// What a diagnostic does to the verdict, weakest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Effect {
    Warning,
    Undecided,
    Invalid,
    Nonconforming,
}

/// Whether a diagnostic stands in the way of the verdict `valid`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Severity {
    /// The model may be valid all the same.
    Warning,
    /// The model is not known to be valid.
    Error,
}

impl Severity {
    /// The word that reports use.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Warning => "warning",
            Self::Error => "error",
        }
    }
}

/// One finding.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    pub(crate) code: Code,
    pub(crate) effect: Effect,
    pub(crate) message: String,
    /// Absent when the finding is about the model as a whole.
    pub(crate) location: Option<Location>,
    pub(crate) related: Vec<Related>,
    pub(crate) help: Option<String>,
    /// A warning that the [`Policy`] makes fail the run.
    pub(crate) denied: bool,
}

/// Another place that explains a [`Diagnostic`].
#[derive(Clone, Debug)]
pub struct Related {
    pub(crate) message: String,
    pub(crate) location: Location,
}

impl Diagnostic {
    /// Messages start in lower case, have no full stop and put users' text in `backticks`.
    pub(crate) fn new(code: Code, message: impl Into<String>) -> Self {
        Self {
            code,
            effect: code.effect,
            message: message.into(),
            location: None,
            related: Vec::new(),
            help: None,
            denied: false,
        }
    }

    /// What an engine says when it stops because the deadline has passed.
    pub(crate) fn timeout() -> Self {
        Self::new(codes::limit::TIMEOUT, "the time limit passed before all checks were done")
            .with_help("raise `--timeout`, or leave it out")
    }

    pub(crate) fn at(mut self, location: Location) -> Self {
        self.location = Some(location);
        self
    }

    /// Gives it a place unless it has one.
    pub(crate) fn or_at(mut self, location: impl FnOnce() -> Location) -> Self {
        self.location.get_or_insert_with(location);
        self
    }

    pub(crate) fn with_related(mut self, location: Location, message: impl Into<String>) -> Self {
        self.related.push(Related { message: message.into(), location });
        self
    }

    pub(crate) fn with_help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }

    /// Overrides the code's usual effect.
    pub(crate) fn with_effect(mut self, effect: Effect) -> Self {
        self.effect = effect;
        self
    }

    /// The stable name of this kind of finding, such as `sml/cycle`.
    pub fn code(&self) -> &'static str {
        self.code.name
    }

    /// Error or warning.
    pub fn severity(&self) -> Severity {
        match self.effect {
            Effect::Warning => Severity::Warning,
            _ => Severity::Error,
        }
    }

    /// What is wrong.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// Where it is wrong, unless the finding is about the whole model.
    pub fn location(&self) -> Option<&Location> {
        self.location.as_ref()
    }

    /// Other places that bear on it.
    pub fn related(&self) -> &[Related] {
        &self.related
    }

    /// How to mend it.
    pub fn help(&self) -> Option<&str> {
        self.help.as_deref()
    }
}

impl Related {
    /// What this place has to do with the finding.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The place.
    pub fn location(&self) -> &Location {
        &self.location
    }
}
