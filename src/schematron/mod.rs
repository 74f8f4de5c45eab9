//! ISO Schematron (2006 and 2016) and Schematron 1.5, with XPath 1.0 or 3.1.
//!
//! [`RuleSet::compile`] reads the elements and what they include (`assemble.rs`), and expands
//! abstract patterns and rules into a flat list of rules (`compile.rs`). [`RuleSet::check`] walks a
//! document once, trying at each node only the rules that could match its name (`run.rs`).
//!
//! `binding.rs` chooses the version of XPath, and `expression.rs` compiles every expression. The
//! [`xslt`](crate::xslt) module holds the variables, and runs the XSLT that rules contain.

mod appinfo;
mod assemble;
mod assertion;
mod binding;
mod compile;
mod dependencies;
mod dispatch;
mod evaluation;
mod expression;
mod finding;
mod locator;
pub(crate) mod log;
mod message;
mod parameters;
mod phases;
mod preparse;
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
mod xslt_host;

use std::collections::BTreeMap;
use std::sync::Arc;

pub(crate) use dependencies::{Dependencies, dependencies};
pub(crate) use locator::Locator;
pub(crate) use log::RuleLog;
use run::RunInput;
pub(crate) use tag::{is_schema, is_schematron};
pub(crate) use tally::{Counting, RuleTally};
pub(crate) use usage::{RuleUsage, TalliedRules};

use crate::diagnostic::Diagnostic;
use crate::util::Deadline;
use crate::xml::Retrieve;
use crate::xml::{Name, Node};
use crate::xpath::{Declarations, Environment, XPathVersion};
use crate::xslt::Stylesheet;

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
    /// Values for top-level `let` and `xsl:param` elements, by name.
    pub(crate) params: BTreeMap<String, String>,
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
    version: XPathVersion,
    /// The global variables, functions and templates.
    stylesheet: Stylesheet<'d>,
    /// The number of global variables that are evaluated before any rule, as XPath 1.0's are.
    eager_globals: usize,
    parameters: Vec<&'d str>,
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
    /// Compiles an `sch:schema`, or the patterns in the `appinfo` elements of an `xs:schema`. Adds
    /// errors and warnings to `diagnostics`, and returns `None` after an error.
    pub(crate) fn compile(
        schema: Node<'d>,
        placement: Placement,
        host: &RuleHost<'_, 'd>,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Option<Self> {
        let attempt = |default: XPathVersion| {
            let mut reporter = reporter::RuleReporter::new(schema, host.deadline);
            let rule_set = binding::version(schema, default, &mut reporter).and_then(|version| {
                reporter.is_lenient = version == XPathVersion::V3_1;
                let tree = assemble::assemble(schema, version, host.retrieve, &mut reporter)?;
                Some(compile::compile(&tree, placement, version, host, &mut reporter))
            });
            (rule_set.filter(|_| !reporter.has_errors()), reporter)
        };
        let (rule_set, reporter) = match attempt(XPathVersion::V1_0) {
            // Patterns in an XML schema have nowhere to name their binding.
            (None, _) if appinfo::is_xml_schema(schema) => attempt(XPathVersion::V3_1),
            first => first,
        };
        diagnostics.extend(reporter.finish());
        rule_set
    }

    /// Returns the names of the variables that [`RuleSettings::params`] can set.
    pub(crate) fn parameters(&self) -> impl Iterator<Item = &'d str> {
        self.parameters.iter().copied()
    }

    /// Returns whether the rules can build trees, which live as long as the environment's arena.
    pub(crate) fn builds_trees(&self) -> bool {
        self.stylesheet.builds_trees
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
        run::run(RunInput { rule_set: self, origin, environment, tally, is_logged: false })
            .diagnostics
    }

    /// Runs the rules, and also returns the record of fired rules that SVRL needs.
    pub(crate) fn check_and_log(
        &self,
        origin: Node<'d>,
        environment: &Environment<'d>,
        tally: &RuleTally,
    ) -> (Vec<Diagnostic>, RuleLog) {
        let output =
            run::run(RunInput { rule_set: self, origin, environment, tally, is_logged: true });
        (output.diagnostics, RuleLog::new(self, origin, output.firings))
    }
}
