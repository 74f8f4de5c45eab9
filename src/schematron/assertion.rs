//! `assert` and `report`.

use std::sync::Arc;

use super::assemble::RuleElement;
use super::compile::RuleCompiler;
use super::expression::RuleScope;
use super::message::MessageTemplate;
use super::reporter::Deviation;
use super::tag::{Tag, language, token};
use super::translation::language_distance;
use crate::diagnostic::text::quote;
use crate::xml::{Node, is_space};
use crate::xslt::LocatedExpression;

/// The words that a role or flag may hold, and whether each makes a finding a warning when roles
/// are honoured.
const SEVERITIES: [(&str, bool); 7] = [
    ("fatal", false),
    ("error", false),
    ("warning", true),
    ("warn", true),
    ("info", true),
    ("information", true),
    ("informational", true),
];

pub(super) struct Assertion<'d> {
    pub(super) test: LocatedExpression<'d>,
    /// A report fires when its test holds, an assert when it does not.
    pub(super) is_report: bool,
    /// The details are boxed so that the tests of a rule lie close together in memory.
    pub(super) details: Box<AssertionDetails<'d>>,
}

/// The parts of an assertion that are needed only when it produces a finding.
pub(super) struct AssertionDetails<'d> {
    /// The assertion's index among those of the rule set.
    pub(super) index: usize,
    pub(super) element: Node<'d>,
    pub(super) test: Arc<str>,
    pub(super) message: MessageTemplate<'d>,
    pub(super) subject: Option<LocatedExpression<'d>>,
    pub(super) see: Option<&'d str>,
    pub(super) diagnostics: Vec<MessageTemplate<'d>>,
    pub(super) properties: Vec<MessageTemplate<'d>>,
    /// Whether its role or flag says warning or information.
    pub(super) is_advisory: bool,
    pub(super) is_warning: bool,
}

/// The attributes that an assertion inherits from its rule and pattern, unless it has its own.
#[derive(Clone, Copy, Default)]
pub(super) struct InheritedAttributes<'d> {
    subject: Option<Node<'d>>,
    see: Option<&'d str>,
    is_advisory: bool,
}

impl<'d> InheritedAttributes<'d> {
    pub(super) fn inside(self, element: Node<'d>) -> Self {
        Self {
            subject: element.plain_attribute("subject").or(self.subject),
            see: token(element, "see").or(self.see),
            is_advisory: is_advisory(element).unwrap_or(self.is_advisory),
        }
    }
}

impl<'d> RuleCompiler<'_, 'd> {
    pub(super) fn assertion(
        &mut self,
        element: &RuleElement<'d>,
        inherited: InheritedAttributes<'d>,
        scope: RuleScope<'_>,
    ) -> Option<Assertion<'d>> {
        let node = element.node;
        let InheritedAttributes { subject, see, is_advisory } = inherited.inside(node);
        let attribute = node.plain_attribute("test")?;
        let test = self.expression(attribute, scope);
        let original = self.message(node, scope);
        let message = self.translation(node, scope).or(original);

        self.assertion_count += 1;
        let details = AssertionDetails {
            index: self.assertion_count - 1,
            element: node,
            test: self.text(attribute.value(), scope)?.into(),
            subject: subject.and_then(|it| self.nodes_expression(it, scope)),
            see,
            diagnostics: self.referenced(node, Tag::Diagnostics, scope),
            properties: self.referenced(node, Tag::Properties, scope),
            is_advisory,
            is_warning: self.host.settings.honor_roles && is_advisory,
            message: message?,
        };
        Some(Assertion {
            test: test?,
            is_report: element.tag == Tag::Report,
            details: details.into(),
        })
    }

    /// Compiles the diagnostics or properties that an assertion names, with its variables in scope.
    fn referenced(
        &mut self,
        assertion: Node<'d>,
        list: Tag,
        scope: RuleScope<'_>,
    ) -> Vec<MessageTemplate<'d>> {
        let (name, noun, known) = match list {
            Tag::Diagnostics => ("diagnostics", "diagnostic", &self.diagnostics),
            _ => ("properties", "property", &self.properties),
        };
        let Some(attribute) = assertion.plain_attribute(name) else { return Vec::new() };
        let mut elements = Vec::new();
        for id in attribute.value().split(is_space).filter(|id| !id.is_empty()) {
            match known.get(id) {
                Some(&element) => elements.push(element),
                None => {
                    let message = format!("there is no {noun} {}", quote(id));
                    self.reporter.deviation(Deviation::UnknownId, attribute, message);
                }
            }
        }
        // One diagnostic for each language is the standard's own way to translate (annex G).
        if let Some(wanted) = &self.host.settings.lang {
            let fits = |element: Node<'d>| {
                language(element).map(|it| language_distance(it, wanted).is_some())
            };
            if elements.iter().any(|&element| fits(element) == Some(true)) {
                elements.retain(|&element| fits(element) != Some(false));
            }
        }
        elements.into_iter().filter_map(|element| self.message(element, scope)).collect()
    }
}

/// Returns whether an element marks its findings as warnings, or `None` if it names no severity. If
/// it names several, the most severe one wins.
fn is_advisory(element: Node<'_>) -> Option<bool> {
    let values = ["role", "flag", "severity"].into_iter().filter_map(|name| token(element, name));
    let severity = |word: &str| SEVERITIES.iter().find(|(it, _)| it.eq_ignore_ascii_case(word));
    values.flat_map(|it| it.split(is_space)).filter_map(severity).map(|&(_, it)| it).min()
}
