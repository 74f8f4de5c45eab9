//! `assert` and `report`.

use std::sync::Arc;

use super::assemble::Element;
use super::compile::Compiler;
use super::message::Message;
use super::problems::Slip;
use super::query::{Query, Scope};
use super::tag::{Tag, language, token};
use super::translation::closeness;
use crate::diagnostic::text::quote;
use crate::xml::{Node, is_space};

/// Words in a role or flag, and whether they make a finding a warning under `--honor-roles`.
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
    pub(super) test: Query<'d>,
    /// A report fires when its test holds, an assert when it does not.
    pub(super) is_report: bool,
    /// Apart, so that the tests of a rule lie close in memory.
    pub(super) wording: Box<Wording<'d>>,
}

/// What is needed only when an assertion fires.
pub(super) struct Wording<'d> {
    pub(super) element: Node<'d>,
    pub(super) test: Arc<str>,
    pub(super) message: Message<'d>,
    pub(super) subject: Option<Query<'d>>,
    pub(super) see: Option<&'d str>,
    pub(super) diagnostics: Vec<Message<'d>>,
    pub(super) properties: Vec<Message<'d>>,
    pub(super) is_warning: bool,
}

/// What an assertion takes from the rules and the pattern around it, unless it says otherwise.
#[derive(Clone, Copy, Default)]
pub(super) struct Inherited<'d> {
    subject: Option<Node<'d>>,
    see: Option<&'d str>,
    is_lenient: bool,
}

impl<'d> Inherited<'d> {
    pub(super) fn inside(self, element: Node<'d>) -> Self {
        Self {
            subject: element.plain_attribute("subject").or(self.subject),
            see: token(element, "see").or(self.see),
            is_lenient: is_lenient(element).unwrap_or(self.is_lenient),
        }
    }
}

impl<'d> Compiler<'_, 'd> {
    pub(super) fn assertion(
        &mut self,
        element: &Element<'d>,
        inherited: Inherited<'d>,
        scope: &Scope<'d>,
    ) -> Option<Assertion<'d>> {
        let node = element.node;
        let Inherited { subject, see, is_lenient } = inherited.inside(node);
        let attribute = node.plain_attribute("test")?;
        let test = self.query(attribute, scope);
        let original = self.message(node, scope);
        let message = self.translation(node, scope).or(original);

        let wording = Wording {
            element: node,
            test: self.text(attribute.value(), scope)?.into(),
            subject: subject.and_then(|it| self.nodes_query(it, scope)),
            see,
            diagnostics: self.referenced(node, Tag::Diagnostics, scope),
            properties: self.referenced(node, Tag::Properties, scope),
            is_warning: self.host.settings.honor_roles && is_lenient,
            message: message?,
        };
        Some(Assertion {
            test: test?,
            is_report: element.tag == Tag::Report,
            wording: wording.into(),
        })
    }

    /// The diagnostics or the properties that an assertion names. They see its variables.
    fn referenced(
        &mut self,
        assertion: Node<'d>,
        list: Tag,
        scope: &Scope<'d>,
    ) -> Vec<Message<'d>> {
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
                    self.problems.slip(Slip::UnknownId, attribute, message);
                }
            }
        }
        // One diagnostic for each language is the standard's own way to translate (annex G).
        if let Some(wanted) = &self.host.settings.lang {
            let fits =
                |element: Node<'d>| language(element).map(|it| closeness(it, wanted).is_some());
            if elements.iter().any(|&element| fits(element) == Some(true)) {
                elements.retain(|&element| fits(element) != Some(false));
            }
        }
        elements.into_iter().filter_map(|element| self.message(element, scope)).collect()
    }
}

/// Whether an element calls its findings warnings, if it says. Where it says both, the graver wins.
fn is_lenient(element: Node<'_>) -> Option<bool> {
    let values = ["role", "flag", "severity"].into_iter().filter_map(|name| token(element, name));
    let severity = |word: &str| SEVERITIES.iter().find(|(it, _)| it.eq_ignore_ascii_case(word));
    values.flat_map(|it| it.split(is_space)).filter_map(severity).map(|&(_, it)| it).min()
}
