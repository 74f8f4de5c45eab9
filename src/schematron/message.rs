//! The text of an assertion, diagnostic or property, with the values to fill in.

use std::borrow::Cow;

use super::assemble::{check_attributes, report_unknown_element};
use super::compile::RuleCompiler;
use super::evaluation::{RuleEvaluation, RunError};
use super::expression::RuleScope;
use super::reporter::Deviation;
use super::tag::{Tag, is_schematron, is_version_1_5};
use crate::diagnostic::codes;
use crate::util::limits::RULES_MESSAGE_BYTES;
use crate::xml::{Node, NodeKind, normalize_space};
use crate::xpath::{EvalResult, Evaluator, Sequence, Type, XPathVersion};
use crate::xslt::{Block, LocatedExpression, is_xslt};

pub(super) struct MessageTemplate<'d> {
    /// The element that holds the message.
    pub(super) element: Node<'d>,
    parts: Vec<MessagePart<'d>>,
}

enum MessagePart<'d> {
    Text(Cow<'d, str>),
    ValueOf(LocatedExpression<'d>),
    /// The name of the context node, or of the node that a path selects.
    Name(Option<LocatedExpression<'d>>),
    /// A whole diagnostic or property that has XSLT instructions in it.
    Instructions(Block<'d>),
}

impl<'d> RuleCompiler<'_, 'd> {
    /// Compiles a message. Markup other than `value-of` and `name` contributes only its text.
    pub(super) fn message(
        &mut self,
        element: Node<'d>,
        scope: RuleScope<'_>,
    ) -> Option<MessageTemplate<'d>> {
        // In an assertion's own text XSLT is mere foreign markup, as it is for SchXslt.
        let is_later = self.version == XPathVersion::V3_1;
        let is_assertion = matches!(Tag::of(element), Some(Tag::Assert | Tag::Report));
        if is_later && !is_assertion && element.descendants().any(is_xslt) {
            // Some processors never run these instructions, so their errors must not stop the rules.
            let before = self.reporter.len();
            let block = self.with_xslt(scope, |xslt| xslt.block(element));
            self.reporter.demote_errors(before, codes::sch::SLIP);
            let part =
                block.map_or_else(|| MessagePart::Text(element.text()), MessagePart::Instructions);
            return Some(MessageTemplate { element, parts: vec![part] });
        }
        let mut parts = Vec::new();
        let mut is_sound = true;
        for node in element.descendants() {
            self.reporter.spend(0)?;
            let part = match Tag::of(node) {
                _ if node.kind() == NodeKind::Text => {
                    self.text(node.value(), scope).map(MessagePart::Text)
                }
                Some(Tag::ValueOf) if is_later && is_xslt(node) => {
                    self.report_markup(node, None);
                    continue;
                }
                Some(Tag::ValueOf) => check_attributes(node, Tag::ValueOf, self.reporter)
                    .and_then(|()| self.expression(node.plain_attribute("select")?, scope))
                    .map(MessagePart::ValueOf),
                Some(Tag::Name) => match node.plain_attribute("path") {
                    Some(path) => {
                        self.expression(path, scope).map(|it| MessagePart::Name(Some(it)))
                    }
                    None => Some(MessagePart::Name(None)),
                },
                Some(Tag::Emphasis | Tag::P) => continue,
                Some(Tag::Title) if is_later => continue,
                tag => {
                    self.report_markup(node, tag);
                    continue;
                }
            };
            is_sound &= part.is_some();
            parts.extend(part);
        }
        is_sound.then_some(MessageTemplate { element, parts })
    }

    fn report_markup(&mut self, node: Node<'d>, tag: Option<Tag>) {
        let name = node.qualified_name();
        if is_xslt(node) {
            let message = format!("`{name}` is not run; the message has just the text in it");
            self.reporter.deviation(Deviation::Instruction, node, message);
        } else if tag.is_some() {
            self.reporter.error(node, format!("`{name}` cannot stand in a message"));
        } else if is_schematron(node.name().namespace()) {
            report_unknown_element(node, self.reporter);
        }
    }
}

impl<'d> MessageTemplate<'d> {
    /// Returns the text at the context node, with its white space normalised. A value that has a
    /// dynamic error shows as a question mark, so that the finding is not lost.
    pub(super) fn fill(&self, evaluation: &RuleEvaluation<'_, 'd>) -> Result<String, RunError> {
        let (evaluator, mut text) = (&evaluation.evaluator, String::new());
        for part in &self.parts {
            let (piece, at) = match part {
                MessagePart::Text(text) => (Ok(Cow::Borrowed(&**text)), self.element),
                MessagePart::ValueOf(select) => {
                    (evaluator.value_of(&select.expression), select.attribute)
                }
                MessagePart::Name(None) => (Ok(evaluator.current.qualified_name()), self.element),
                MessagePart::Name(Some(path)) => (name_at(path, evaluator), path.attribute),
                MessagePart::Instructions(block) => {
                    (run_instructions(block, evaluation), self.element)
                }
            };
            let piece = evaluation.settle(piece, at)?.unwrap_or("?".into());
            let room = RULES_MESSAGE_BYTES - text.len();
            text.push_str(&piece[..piece.floor_char_boundary(room)]);
            if piece.len() > room {
                text.push('…');
                break;
            }
        }
        Ok(normalize_space(text.into()).into_owned())
    }
}

/// Evaluates `name/@path`. In ISO Schematron (5.4.6) the value of the path is the name. In
/// Schematron 1.5 the path selects a node, whose name is used. Authors mean the latter whenever the
/// node is an element.
fn name_at<'e, 'd>(
    path: &'e LocatedExpression<'d>,
    evaluator: &Evaluator<'e, 'd>,
) -> EvalResult<Cow<'e, str>> {
    let is_old = path.attribute.parent().is_some_and(is_version_1_5);
    let first = match path.expression.value_type() {
        Type::Nodes | Type::Sequence => {
            Sequence::from(evaluator.evaluate(&path.expression)?).get(0)
        }
        _ => None,
    };
    match first
        .and_then(|it| it.as_node())
        .filter(|it| is_old || it.node().is_some_and(Node::is_element))
    {
        Some(node) => Ok(node.qualified_name()),
        None => evaluator.value_of(&path.expression),
    }
}

/// A diagnostic only explains a finding, so a dynamic error in its instructions becomes its text.
fn run_instructions<'d>(
    block: &Block<'d>,
    evaluation: &RuleEvaluation<'_, 'd>,
) -> EvalResult<Cow<'static, str>> {
    match evaluation.frame.text_of(block, &evaluation.evaluator) {
        Err(error) if error.is_dynamic() => {
            evaluation.errors.site.take();
            Ok(format!("this text could not be made: {error}").into())
        }
        other => other.map(Cow::Owned),
    }
}
