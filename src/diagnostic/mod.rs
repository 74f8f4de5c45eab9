//! Diagnostics, their codes and locations, and the reports that collect them.

pub(crate) mod codes;
mod policy;
mod report;
mod source;
pub(crate) mod text;
mod unavailable;
mod unchecked;

use std::sync::Arc;

pub(crate) use codes::Code;
pub(crate) use policy::{CodePattern, Policy};
pub use report::{ModelReport, Report, Verdict};
pub use source::Location;
pub(crate) use source::{EXCERPT_BYTES, Source, TextPosition};
pub(crate) use unavailable::Unavailable;
pub use unchecked::UncheckedInstance;
pub(crate) use unchecked::UncheckedReason;

/// The effect of a diagnostic on the verdict, weakest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Effect {
    Warning,
    Undecided,
    Invalid,
    Nonconforming,
}

/// Whether a diagnostic prevents the verdict `valid`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Severity {
    /// The model may still be valid.
    Warning,
    /// The model is not known to be valid.
    Error,
}

impl Severity {
    /// Returns the word that reports use.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Warning => "warning",
            Self::Error => "error",
        }
    }
}

/// One error or warning.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    pub(crate) code: Code,
    pub(crate) effect: Effect,
    pub(crate) message: String,
    /// This is absent when the diagnostic is about the model as a whole.
    pub(crate) location: Option<Location>,
    pub(crate) related: Vec<Related>,
    pub(crate) help: Option<String>,
    /// Whether this is a warning that fails the run because the [`Policy`] denies it.
    pub(crate) denied: bool,
    /// Whether the line breaks in `help` are ours, and so may be shown as line breaks.
    pub(crate) help_has_lines: bool,
    /// The labels of the assertion, if this is a Schematron finding.
    pub(crate) labels: Option<Arc<AssertionLabels>>,
}

/// The attributes by which rule authors identify and grade a Schematron assertion.
#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct AssertionLabels {
    pub(crate) id: Option<String>,
    pub(crate) flag: Option<String>,
    pub(crate) role: Option<String>,
    /// Whether the flag or role calls the finding a warning or information.
    pub(crate) is_advisory: bool,
}

/// Another location that helps to explain a [`Diagnostic`].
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
            help_has_lines: false,
            labels: None,
        }
    }

    /// Returns the diagnostic for work that stopped because the deadline passed.
    pub(crate) fn timeout() -> Self {
        Self::new(codes::limit::TIMEOUT, "the time limit passed before all checks were done")
            .with_help("raise `--timeout`, or leave it out")
    }

    pub(crate) fn at(mut self, location: Location) -> Self {
        self.location = Some(location);
        self
    }

    /// Sets the location, unless there already is one.
    pub(crate) fn or_at(mut self, location: impl FnOnce() -> Location) -> Self {
        self.location.get_or_insert_with(location);
        self
    }

    pub(crate) fn with_related(mut self, location: Location, message: impl Into<String>) -> Self {
        self.related.push(Related { message: message.into(), location });
        self
    }

    /// Sets help that ends with lines to copy. No line may hold a line break of its own.
    pub(crate) fn with_help_lines(mut self, help: &str, lines: &[String]) -> Self {
        self.help_has_lines = true;
        let all = [help].into_iter().chain(lines.iter().map(String::as_str));
        self.with_help(Vec::from_iter(all.map(|line| line.replace('\n', " "))).join("\n"))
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

    /// Returns the stable name of this kind of diagnostic, such as `sml/cycle`.
    pub fn code(&self) -> &'static str {
        self.code.name
    }

    /// Returns whether this is an error or a warning.
    pub fn severity(&self) -> Severity {
        match self.effect {
            Effect::Warning => Severity::Warning,
            _ => Severity::Error,
        }
    }

    /// Returns the description of what is wrong.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// Returns the location, or `None` if the diagnostic is about the whole model.
    pub fn location(&self) -> Option<&Location> {
        self.location.as_ref()
    }

    /// Returns the other locations that help to explain the diagnostic.
    pub fn related(&self) -> &[Related] {
        &self.related
    }

    /// Returns advice on how to fix the cause.
    pub fn help(&self) -> Option<&str> {
        self.help.as_deref()
    }
}

impl Related {
    /// Returns the description of how this location relates to the diagnostic.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// Returns the location.
    pub fn location(&self) -> &Location {
        &self.location
    }
}
