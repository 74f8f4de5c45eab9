//! The record of one run, in the shape of SVRL (ISO Schematron, annex D). It borrows nothing from
//! the documents.

use std::sync::Arc;

use super::RuleSet;
use super::finding::{FilledMessage, Finding};
use super::locator::Locator;
use super::run::Firing;
use super::tag::{language, token};
use crate::diagnostic::Location;
use crate::xml::Node;

#[derive(Clone, Debug)]
pub(crate) struct RuleLog {
    pub(crate) heading: Arc<Heading>,
    pub(crate) patterns: Vec<ActivePattern>,
}

/// The title and other metadata of a rule set.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Heading {
    pub(crate) title: Option<String>,
    pub(crate) phase: Option<String>,
    pub(crate) schema_version: Option<String>,
    pub(crate) lang: Option<String>,
    /// The declared prefixes, each with its namespace.
    pub(crate) prefixes: Vec<(String, String)>,
}

/// A pattern on one document.
#[derive(Clone, Debug)]
pub(crate) struct ActivePattern {
    pub(crate) label: Arc<PatternLabel>,
    /// A location in that document.
    pub(crate) document: Location,
    pub(crate) fired: Vec<FiredRule>,
}

#[derive(Debug)]
pub(crate) struct PatternLabel {
    pub(crate) id: Option<String>,
    pub(crate) name: Option<String>,
    pub(crate) role: Option<String>,
}

#[derive(Clone, Debug)]
pub(crate) struct FiredRule {
    pub(crate) label: Arc<RuleLabel>,
    /// Whether the rule only matched, because an earlier one took the node.
    pub(crate) is_suppressed: bool,
    pub(crate) findings: Vec<LoggedFinding>,
}

#[derive(Debug)]
pub(crate) struct RuleLabel {
    pub(crate) context: String,
    pub(crate) id: Option<String>,
    pub(crate) role: Option<String>,
    pub(crate) flag: Option<String>,
}

/// A failed assert or a successful report.
#[derive(Clone, Debug)]
pub(crate) struct LoggedFinding {
    pub(crate) is_report: bool,
    pub(crate) test: Arc<str>,
    /// An XPath expression that selects the node.
    pub(crate) path: String,
    pub(crate) location: Location,
    pub(crate) message: LoggedMessage,
    pub(crate) diagnostics: Vec<LoggedMessage>,
    pub(crate) properties: Vec<LoggedMessage>,
}

/// A message, with the attributes of its assertion, diagnostic or property.
#[derive(Clone, Debug)]
pub(crate) struct LoggedMessage {
    pub(crate) text: String,
    pub(crate) lang: Option<String>,
    pub(crate) id: Option<String>,
    pub(crate) role: Option<String>,
    pub(crate) flag: Option<String>,
    pub(crate) scheme: Option<String>,
    pub(crate) see: Option<String>,
}

impl RuleLog {
    pub(super) fn new<'d>(
        rule_set: &RuleSet<'d>,
        origin: Node<'d>,
        mut firings: Vec<Firing<'d>>,
    ) -> Self {
        let pattern_of = |firing: &Firing<'d>| rule_set.rules[firing.rule].pattern;
        firings.sort_by_key(pattern_of);
        let mut firings = firings.into_iter().peekable();
        let mut locator = Locator::default();
        let mut patterns: Vec<ActivePattern> = Vec::new();
        for (number, pattern) in rule_set.patterns.iter().enumerate() {
            let start = |root: Node<'d>| ActivePattern {
                label: Arc::clone(&pattern.label),
                document: root.location(),
                fired: Vec::new(),
            };
            let first = firings.peek().filter(|it| pattern_of(it) == number);
            let mut root = first.map_or(origin.into(), |it| it.context).document().root();
            let mut active = start(root);
            while let Some(firing) = firings.next_if(|it| pattern_of(it) == number) {
                if firing.context.document().root() != root {
                    root = firing.context.document().root();
                    patterns.push(std::mem::replace(&mut active, start(root)));
                }
                active.fired.push(FiredRule {
                    label: Arc::clone(&rule_set.rules[firing.rule].label),
                    is_suppressed: firing.is_suppressed,
                    findings: firing
                        .findings
                        .into_iter()
                        .map(|it| entry(it, &mut locator))
                        .collect(),
                });
            }
            patterns.push(active);
        }
        Self { heading: Arc::clone(&rule_set.heading), patterns }
    }
}

fn entry<'d>(finding: Finding<'d>, locator: &mut Locator<'d>) -> LoggedFinding {
    let texts =
        |all: Vec<FilledMessage<'d>>| all.into_iter().map(|it| text(it.element, it)).collect();
    LoggedFinding {
        is_report: finding.is_report,
        test: finding.test,
        path: locator.path(finding.subject),
        location: finding.subject.owner().location(),
        message: text(finding.assertion, finding.message),
        diagnostics: texts(finding.diagnostics),
        properties: texts(finding.properties),
    }
}

fn text(owner: Node<'_>, filled: FilledMessage<'_>) -> LoggedMessage {
    let [id, role, flag, scheme, see] =
        ["id", "role", "flag", "scheme", "see"].map(|name| token(owner, name).map(String::from));
    let lang = language(filled.element).map(String::from);
    LoggedMessage { text: filled.text, lang, id, role, flag, scheme, see }
}
