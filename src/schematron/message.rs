//! The text of an assertion, diagnostic or property, with the values to fill in.

use std::borrow::Cow;

use super::assemble::{check_attributes, report_unknown_element};
use super::compile::Compiler;
use super::problems::Slip;
use super::query::{Halt, Query, Scope, blame};
use super::tag::{Tag, is_schematron, is_version_1_5, is_xslt};
use crate::util::limits::RULES_MESSAGE_BYTES;
use crate::xml::{Node, NodeKind, normalize_space};
use crate::xpath::{Evaluator, Value};

pub(super) struct Message<'d> {
    /// The element whose content it is.
    pub(super) element: Node<'d>,
    parts: Vec<Part<'d>>,
}

enum Part<'d> {
    Text(Cow<'d, str>),
    ValueOf(Query<'d>),
    /// Of the context node, unless there is a path.
    Name(Option<Query<'d>>),
}

impl<'d> Compiler<'_, 'd> {
    /// Markup other than `value-of` and `name` gives just its text.
    pub(super) fn message(&mut self, element: Node<'d>, scope: &Scope<'d>) -> Option<Message<'d>> {
        let mut parts = Vec::new();
        let mut is_sound = true;
        for node in element.descendants() {
            self.problems.spend(0)?;
            let part = match Tag::of(node) {
                _ if node.kind() == NodeKind::Text => {
                    self.text(node.value(), scope).map(Part::Text)
                }
                Some(Tag::ValueOf) => check_attributes(node, Tag::ValueOf, self.problems)
                    .and_then(|()| self.query(node.plain_attribute("select")?, scope))
                    .map(Part::ValueOf),
                Some(Tag::Name) => match node.plain_attribute("path") {
                    Some(path) => self.query(path, scope).map(|it| Part::Name(Some(it))),
                    None => Some(Part::Name(None)),
                },
                Some(Tag::Emphasis | Tag::P) => continue,
                tag => {
                    self.report_markup(node, tag);
                    continue;
                }
            };
            is_sound &= part.is_some();
            parts.extend(part);
        }
        is_sound.then_some(Message { element, parts })
    }

    fn report_markup(&mut self, node: Node<'d>, tag: Option<Tag>) {
        let name = node.qualified_name();
        if is_xslt(node) {
            let message = format!("`{name}` is not run; the message has just the text in it");
            self.problems.slip(Slip::Instruction, node, message);
        } else if tag.is_some() {
            self.problems.error(node, format!("`{name}` cannot stand in a message"));
        } else if is_schematron(node.name().namespace()) {
            report_unknown_element(node, self.problems);
        }
    }
}

impl<'d> Message<'d> {
    /// The text at the evaluator's current node, with its white space normalised.
    pub(super) fn fill(&self, evaluator: &Evaluator<'_, 'd>) -> Result<String, Halt> {
        let mut text = String::new();
        for part in &self.parts {
            let piece = match part {
                Part::Text(text) => Cow::Borrowed(&**text),
                Part::ValueOf(query) => {
                    blame(evaluator.value_of(&query.expression), query.attribute)?
                }
                Part::Name(None) => evaluator.current.qualified_name(),
                Part::Name(Some(path)) => name_at(path, evaluator)?,
            };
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

/// By ISO Schematron (5.4.6) a path's value is the name; by 1.5 the path leads to a node, whose
/// name is meant. Authors mean the second whenever the node is an element.
fn name_at<'d>(path: &Query<'d>, evaluator: &Evaluator<'_, 'd>) -> Result<Cow<'d, str>, Halt> {
    let value = blame(evaluator.evaluate(&path.expression), path.attribute)?;
    let is_old = path.attribute.parent().is_some_and(is_version_1_5);
    let first = if let Value::Nodes(nodes) = &value { nodes.first() } else { None };
    Ok(match first.filter(|it| is_old || it.node().is_some_and(Node::is_element)) {
        Some(item) => item.qualified_name(),
        None => value.string().into_owned().into(),
    })
}
