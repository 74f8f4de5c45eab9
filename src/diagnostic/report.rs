//! The outcome of a run: for each model, a verdict and its diagnostics.

use super::{Diagnostic, Effect, Location, Policy, Related, UncheckedInstance, codes};

/// The result of validating a model. A stronger verdict compares greater.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Verdict {
    /// Every check ran and passed.
    Valid,
    /// A limit, an unreadable input or an unsupported feature kept a check from running.
    Undecided,
    /// An instance breaks a constraint.
    Invalid,
    /// The package, a schema or a rule document is broken, or XML is malformed.
    Nonconforming,
}

impl Verdict {
    /// The word that reports use.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Valid => "valid",
            Self::Undecided => "undecided",
            Self::Invalid => "invalid",
            Self::Nonconforming => "nonconforming",
        }
    }

    pub(crate) fn of(diagnostics: &[Diagnostic]) -> Self {
        match diagnostics.iter().map(|diagnostic| diagnostic.effect).max() {
            None | Some(Effect::Warning) => Self::Valid,
            Some(Effect::Undecided) => Self::Undecided,
            Some(Effect::Invalid) => Self::Invalid,
            Some(Effect::Nonconforming) => Self::Nonconforming,
        }
    }
}

/// What was found in one model.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ModelReport {
    /// The file or folder that the model came from.
    pub source: String,
    /// The first path that the user gave for the model. Unlike `source`, it is always a path.
    pub(crate) first_input: String,
    /// The verdict.
    pub verdict: Verdict,
    /// How many documents the model has, definitions and instances together.
    pub documents: usize,
    /// How many SML references its instances hold.
    pub references: usize,
    /// How many of them are not null and have no target.
    pub unresolved_references: usize,
    /// How many files of its folder are no part of it.
    pub skipped_files: usize,
    /// How many instances got every check that applies to them.
    pub checked_instances: usize,
    /// The other instances, by file.
    pub unchecked: Vec<UncheckedInstance>,
    /// The diagnostics, by file and position.
    pub diagnostics: Vec<Diagnostic>,
    /// What the model's `smlif.toml` denies and allows.
    pub(crate) policy: Policy,
}

impl ModelReport {
    /// Puts the diagnostics in their order and drops repeats, which come from one schema document
    /// being part of several schemas.
    pub(crate) fn new(source: String, mut diagnostics: Vec<Diagnostic>) -> Self {
        diagnostics.sort_by(|a, b| sort_key(a).cmp(&sort_key(b)));
        // Two patterns can share an assertion, and each failure of it counts.
        let is_finding =
            |it: &Diagnostic| it.code == codes::sch::ASSERT || it.code == codes::sch::REPORT;
        diagnostics.dedup_by(|a, b| !is_finding(a) && sort_key(a) == sort_key(b));
        diagnostics.iter_mut().for_each(point_into_files);
        Self {
            first_input: source.clone(),
            source,
            verdict: Verdict::of(&diagnostics),
            documents: 0,
            references: 0,
            unresolved_references: 0,
            skipped_files: 0,
            checked_instances: 0,
            unchecked: Vec::new(),
            diagnostics,
            policy: Policy::default(),
        }
    }
}

/// What was found in a run.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// One entry for each model, in the order of the inputs.
    pub models: Vec<ModelReport>,
}

impl Report {
    /// The strongest verdict of any model.
    pub fn verdict(&self) -> Verdict {
        self.models.iter().map(|model| model.verdict).max().unwrap_or(Verdict::Valid)
    }
}

fn sort_key(diagnostic: &Diagnostic) -> impl Ord + '_ {
    fn position(location: &Location) -> (&str, usize, usize) {
        let outer = location.source.container().unwrap_or(location);
        (outer.file(), outer.span.start, location.span.start)
    }
    (
        diagnostic.location.as_ref().map(position),
        diagnostic.related.first().map(|related| position(&related.location)),
        diagnostic.code.name,
        diagnostic.message.as_str(),
        diagnostic.effect,
    )
}

/// Moves a location inside a base64 document to its `base64Data`, which the user can open.
fn point_into_files(diagnostic: &mut Diagnostic) {
    if let Some(decoded) = diagnostic.location.take_if(|it| it.source.container().is_some()) {
        diagnostic.location = Some(decoded.in_file());
        let message = "at this position in the decoded document".to_owned();
        diagnostic.related.insert(0, Related { message, location: decoded });
    }
}
