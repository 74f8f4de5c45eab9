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
mod expression;
mod finding;
mod locator;
pub(crate) mod log;
mod message;
mod parameters;
mod phases;
mod reporter;
mod rule;
mod run;
mod tag;
mod tally;
#[cfg(test)]
mod tests;
mod translation;
mod usage;
mod variables;
mod xsl;

use std::sync::Arc;

pub(crate) use dependencies::{Dependencies, dependencies};
pub(crate) use locator::Locator;
pub(crate) use log::RuleLog;
pub(crate) use tag::{is_schema, is_schematron};
pub(crate) use tally::{Counting, RuleTally};
pub(crate) use usage::{RuleUsage, TalliedRules};

use crate::diagnostic::Diagnostic;
use crate::util::Deadline;
use crate::xml::Retrieve;
use crate::xml::{Name, Node};
use crate::xpath::{Declarations, Environment};

/// The choice of which patterns run.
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

/// The user's settings for all rule sets.
#[derive(Clone, Debug, Default)]
pub(crate) struct RuleSettings {
    pub(crate) phase: Phase,
    /// Whether a finding whose role or flag says warning or information is only a warning.
    pub(crate) honor_roles: bool,
    /// The language of messages, where they have translations.
    pub(crate) lang: Option<String>,
}

/// The kind of file that holds the rules, which decides what a rule's context means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Placement {
    /// Contexts are XSLT patterns, tried on every node of a document.
    RuleDocument,
    /// Contexts and global variables are expressions, relative to the element being checked.
    Embedded,
}

/// The services and settings that the compiler needs from its host.
#[derive(Clone, Copy)]
pub(crate) struct RuleHost<'h, 'd> {
    pub(crate) retrieve: &'d dyn Retrieve,
    pub(crate) settings: &'h RuleSettings,
    /// The names of the functions that the environment's extension implements.
    pub(crate) extensions: &'h [Name],
    /// The names of the attribute with which an assertion names its translated message.
    pub(crate) message_ids: &'h [Name],
    /// Tells the user how to run only the default phase.
    pub(crate) default_phase_advice: &'static str,
    pub(crate) deadline: Deadline,
}

/// A compiled `sch:schema`, for one phase. It never changes, so threads and runs can share it.
pub(crate) struct RuleSet<'d> {
    schema: Node<'d>,
    placement: Placement,
    heading: Arc<log::Heading>,
    phases: Vec<&'d str>,
    declarations: Declarations<'d>,
    /// The global variables. Each comes after the variables that it uses.
    globals: Vec<variables::LetBinding<'d>>,
    /// The active patterns.
    patterns: Vec<compile::CompiledPattern<'d>>,
    /// The rules of all active patterns, in order.
    rules: Vec<rule::Rule<'d>>,
    /// The number of assertions in those rules.
    assertion_count: usize,
    /// The index of the rules that are matched against the document being checked.
    dispatch: dispatch::Dispatch,
    default_phase_advice: &'static str,
}

impl<'d> RuleSet<'d> {
    /// Adds errors and warnings to `diagnostics`, and returns `None` after an error.
    pub(crate) fn compile(
        schema: Node<'d>,
        placement: Placement,
        host: &RuleHost<'_, 'd>,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Option<Self> {
        let mut reporter = reporter::RuleReporter::new(schema, host.deadline);
        let rule_set = assemble::assemble(schema, host.retrieve, &mut reporter)
            .map(|tree| compile::compile(&tree, placement, host, &mut reporter));
        let is_sound = !reporter.has_errors();
        diagnostics.extend(reporter.finish());
        rule_set.filter(|_| is_sound)
    }

    /// Returns the names of the phases that the rule set declares.
    pub(crate) fn phases(&self) -> impl Iterator<Item = &'d str> {
        self.phases.iter().copied()
    }

    /// Runs the rules. `origin` is a document's root, or for embedded rules the element to check.
    pub(crate) fn check(
        &self,
        origin: Node<'d>,
        environment: &Environment<'d>,
        tally: &RuleTally,
    ) -> Vec<Diagnostic> {
        run::run(self, origin, environment, tally, false).diagnostics
    }

    /// Runs the rules, and also returns the record of fired rules that SVRL needs.
    pub(crate) fn check_and_log(
        &self,
        origin: Node<'d>,
        environment: &Environment<'d>,
        tally: &RuleTally,
    ) -> (Vec<Diagnostic>, RuleLog) {
        let output = run::run(self, origin, environment, tally, true);
        (output.diagnostics, RuleLog::new(self, origin, output.firings))
    }
}
