//! A failed assert or a fired report.

use std::sync::Arc;

use super::RuleSet;
use super::assertion::Assertion;
use super::compile::CompiledPattern;
use super::evaluation::{RuleEvaluation, RunError};
use super::message::MessageTemplate;
use super::rule::Rule;
use super::tag::token;
use crate::diagnostic::text::quote;
use crate::diagnostic::{AssertionLabels, Diagnostic, Effect, codes};
use crate::xml::{Node, normalize_space};
use crate::xpath::{NodeRef, Sequence};

/// The approximate size of a diagnostic without its message.
pub(super) const DIAGNOSTIC_BYTES: usize = 320;

/// A message with its values filled in.
pub(super) struct FilledMessage<'d> {
    /// The element that holds the message.
    pub(super) element: Node<'d>,
    pub(super) text: String,
}

pub(super) struct Finding<'d> {
    pub(super) assertion: Node<'d>,
    pub(super) is_report: bool,
    pub(super) test: Arc<str>,
    /// The rule's context, unless a `subject` selects another node.
    pub(super) subject: NodeRef<'d>,
    pub(super) message: FilledMessage<'d>,
    pub(super) diagnostics: Vec<FilledMessage<'d>>,
    pub(super) properties: Vec<FilledMessage<'d>>,
}

impl<'d> Finding<'d> {
    pub(super) fn new(
        assertion: &Assertion<'d>,
        evaluation: &RuleEvaluation<'_, 'd>,
    ) -> Result<Self, RunError> {
        let (details, evaluator) = (&*assertion.details, &evaluation.evaluator);
        let fill = |it: &MessageTemplate<'d>| {
            it.fill(evaluation).map(|text| FilledMessage { element: it.element, text })
        };
        let selected = match &details.subject {
            Some(select) => {
                evaluation.settle(evaluator.evaluate(&select.expression), select.attribute)?
            }
            None => None,
        };
        let subject = selected.and_then(|value| Sequence::from(value).get(0)?.as_node());
        Ok(Self {
            assertion: details.element,
            is_report: assertion.is_report,
            test: Arc::clone(&details.test),
            subject: subject.unwrap_or(evaluator.current),
            message: fill(&details.message)?,
            diagnostics: details.diagnostics.iter().map(fill).collect::<Result<_, _>>()?,
            properties: details.properties.iter().map(fill).collect::<Result<_, _>>()?,
        })
    }

    pub(super) fn bytes(&self) -> usize {
        let texts = self.diagnostics.iter().chain(&self.properties).chain([&self.message]);
        DIAGNOSTIC_BYTES + texts.map(|it| it.text.len()).sum::<usize>()
    }

    pub(super) fn diagnostic(
        &self,
        assertion: &Assertion<'d>,
        rule: &Rule<'d>,
        rule_set: &RuleSet<'d>,
    ) -> Diagnostic {
        let pattern = &rule_set.patterns[rule.pattern];
        let code = if self.is_report { codes::sch::REPORT } else { codes::sch::ASSERT };
        let mut diagnostic = Diagnostic::new(code, self.headline())
            .at(self.subject.owner().location())
            .with_related(assertion.test.attribute.location(), self.provenance(rule, pattern));
        let mut help: Vec<String> = self.diagnostics.iter().map(|it| it.text.clone()).collect();
        help.extend(self.properties.iter().map(|FilledMessage { element, text }| {
            format!("{}: {text}", token(*element, "id").unwrap_or_default())
        }));
        help.extend(assertion.details.see.map(|uri| format!("see {uri}")));
        help.extend(pattern.outside.map(|phase| {
            format!(
                "this pattern is outside the rules' default phase {}; {}",
                quote(phase),
                rule_set.default_phase_advice
            )
        }));
        help.retain(|line| !line.is_empty());
        diagnostic.help = (!help.is_empty()).then(|| help.join("; "));
        diagnostic.labels = Some(Arc::new(AssertionLabels {
            id: token(self.assertion, "id").map(String::from),
            flag: self.flag(rule).map(String::from),
            role: self.role(rule).map(String::from),
            is_advisory: assertion.details.is_advisory,
        }));
        if assertion.details.is_warning {
            diagnostic.with_effect(Effect::Warning)
        } else {
            diagnostic
        }
    }

    /// Returns the author's message, prefixed with the id unless it already starts with it.
    fn headline(&self) -> String {
        let test = || quote(&normalize_space((*self.test).into()));
        let text = match self.message.text.as_str() {
            "" if self.is_report => format!("the report {} fired", test()),
            "" => format!("the assertion {} does not hold", test()),
            text => text.to_owned(),
        };
        match token(self.assertion, "id").map(|id| format!("[{id}]")) {
            Some(id) if !text.starts_with(&id) => format!("{id} {text}"),
            _ => text,
        }
    }

    fn role<'r>(&'r self, rule: &'r Rule<'d>) -> Option<&'r str> {
        token(self.assertion, "role").or(rule.label.role.as_deref())
    }

    fn flag<'r>(&'r self, rule: &'r Rule<'d>) -> Option<&'r str> {
        token(self.assertion, "flag").or(rule.label.flag.as_deref())
    }

    fn provenance(&self, rule: &Rule<'d>, pattern: &CompiledPattern<'d>) -> String {
        let mut text = String::from(if self.is_report { "the report" } else { "the assertion" });
        for (words, value) in [
            (" of rule ", rule.label.id.as_deref()),
            (" in pattern ", pattern.label.id.as_deref().or(pattern.label.name.as_deref())),
            (", role ", self.role(rule)),
            (", flag ", self.flag(rule)),
        ] {
            if let Some(value) = value {
                text.extend([words, &quote(value)]);
            }
        }
        text
    }
}
