//! ISO Schematron (2006 and 2016) and Schematron 1.5, with the XPath 1.0 query binding.
//!
//! [`RuleSet::compile`] reads the elements and what they include (`assemble.rs`), and expands
//! abstract patterns and rules into a flat list of rules (`compile.rs`). [`RuleSet::check`] walks a
//! document once, trying at each node only the rules that could match its name (`run.rs`).
//!
//! `binding.rs` decides on the query language, and `query.rs` is the only file that compiles it:
//! another binding would start in those two.

mod assemble;
mod assertion;
mod binding;
mod compile;
mod dependencies;
mod dispatch;
mod finding;
mod location;
pub(crate) mod log;
mod message;
mod parameters;
mod phases;
mod problems;
mod query;
mod rule;
mod run;
mod tag;
#[cfg(test)]
mod tests;
mod translation;
mod variables;
mod xsl;

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;

pub(crate) use dependencies::{Dependencies, dependencies};
pub(crate) use location::Locator;
pub(crate) use log::RuleLog;
pub(crate) use tag::{is_schema, is_schematron};

use crate::diagnostic::Diagnostic;
use crate::util::Deadline;
use crate::xml::Retrieve;
use crate::xml::{Name, Node};
use crate::xpath::{Declarations, Environment};

/// Which patterns run.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) enum Phase {
    #[default]
    All,
    /// The rule set's `defaultPhase`, or all if it has none.
    Default,
    /// A rule set that has no such phase runs all its patterns.
    Named(String),
}

impl From<&str> for Phase {
    fn from(name: &str) -> Self {
        match name {
            "#ALL" => Self::All,
            "#DEFAULT" => Self::Default,
            _ => Self::Named(name.into()),
        }
    }
}

/// What the user chose.
#[derive(Clone, Debug, Default)]
pub(crate) struct RuleSettings {
    pub(crate) phase: Phase,
    /// Whether a finding whose role or flag says warning or information is only a warning.
    pub(crate) honor_roles: bool,
    /// The language of messages, where they have translations.
    pub(crate) lang: Option<String>,
}

/// Where rules are written, which decides what a rule's context is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Placement {
    /// Contexts are XSLT patterns, tried on every node of a document.
    RuleDocument,
    /// Contexts and global variables are expressions, relative to the element being checked.
    Embedded,
}

/// What compiling needs from outside.
#[derive(Clone, Copy)]
pub(crate) struct RuleHost<'h, 'd> {
    pub(crate) retrieve: &'d dyn Retrieve,
    pub(crate) settings: &'h RuleSettings,
    /// The functions that the environment's extension answers.
    pub(crate) extensions: &'h [Name],
    pub(crate) deadline: Deadline,
}

/// A compiled `sch:schema`, for one phase. Threads share it.
pub(crate) struct RuleSet<'d> {
    schema: Node<'d>,
    heading: Arc<log::Heading>,
    phases: Vec<&'d str>,
    declarations: Declarations<'d>,
    /// Each after those that it uses.
    globals: Vec<variables::Binding<'d>>,
    /// Those that are active.
    patterns: Vec<compile::Pattern<'d>>,
    /// Those of all the patterns, in order.
    rules: Vec<rule::Rule<'d>>,
    /// For the rules that are matched against the document being checked.
    dispatch: dispatch::Dispatch,
    /// The size of all its findings so far.
    finding_bytes: AtomicUsize,
}

impl<'d> RuleSet<'d> {
    /// Errors and warnings go to `diagnostics`. `None` after an error.
    pub(crate) fn compile(
        schema: Node<'d>,
        placement: Placement,
        host: &RuleHost<'_, 'd>,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Option<Self> {
        let mut problems = problems::Problems::new(schema, host.deadline);
        let rule_set = assemble::assemble(schema, host.retrieve, &mut problems)
            .map(|tree| compile::compile(&tree, placement, host, &mut problems));
        let is_sound = !problems.has_errors();
        diagnostics.extend(problems.finish());
        rule_set.filter(|_| is_sound)
    }

    /// The names of the phases that it declares.
    pub(crate) fn phases(&self) -> impl Iterator<Item = &'d str> {
        self.phases.iter().copied()
    }

    /// Runs the rules. `origin` is a document's root, or for embedded rules the element to check.
    pub(crate) fn check(&self, origin: Node<'d>, environment: &Environment<'d>) -> Vec<Diagnostic> {
        run::run(self, origin, environment, false).diagnostics
    }

    /// The same, with the record of what was tried that SVRL needs.
    pub(crate) fn check_and_log(
        &self,
        origin: Node<'d>,
        environment: &Environment<'d>,
    ) -> (Vec<Diagnostic>, RuleLog) {
        let harvest = run::run(self, origin, environment, true);
        (harvest.diagnostics, RuleLog::new(self, origin, harvest.firings))
    }
}
