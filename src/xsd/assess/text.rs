//! The text of elements and attributes, with default and fixed values.

use std::borrow::Cow;

use super::element::AssessedElement;
use super::{Assessor, FoundIdentifier};
use crate::datatypes::XsdVersion;
use crate::diagnostic::codes::xsd::{CVC_COMPLEX_TYPE, CVC_ELT, CVC_TYPE};
use crate::diagnostic::text::quote;
use crate::diagnostic::{Code, Diagnostic};
use crate::xml::{Node, NodeKind};
use crate::xsd::component::{TypeId, ValueConstraint};
use crate::xsd::simple_type::{IdRole, ValueError};
use crate::xsd::wording::{self, DiagnosticExt, subject, written};

impl<'d> Assessor<'_, 'd> {
    #[inline]
    pub(super) fn simple_content(
        &mut self,
        element: AssessedElement<'d>,
        type_id: TypeId,
        content_start: u32,
    ) {
        let node = element.node;
        let only =
            (content_start + 1 == node.end_number()).then(|| node.document().node(content_start));
        let text = match only.filter(|only| only.kind() == NodeKind::Text) {
            Some(only) => Cow::Borrowed(only.value()),
            None => match node.child_elements().next() {
                Some(child) => return self.report_child_of_simple(element, child),
                None => node.text(),
            },
        };
        match element.constraint() {
            Some(default) if text.is_empty() => {
                let context = self.context_of_default(type_id, default, node);
                self.check_value(
                    node,
                    type_id,
                    default.source.value().into(),
                    context,
                    element.source(),
                );
            }
            Some(fixed) if fixed.is_fixed => {
                if self.check_value(node, type_id, text.clone(), node, element.source())
                    && !self.schema.has_value(type_id, &text, node, fixed)
                {
                    self.report_not_fixed(CVC_ELT, node, &text, fixed);
                }
            }
            _ => drop(self.check_value(node, type_id, text, node, element.source())),
        }
    }

    /// Returns the node at which the names in a default value are resolved. Prefixes are those of
    /// the schema, but in version 1.1 entities are those of the instance.
    pub(super) fn context_of_default(
        &self,
        type_id: TypeId,
        default: ValueConstraint<'d>,
        element: Node<'d>,
    ) -> Node<'d> {
        let names_entities =
            self.schema.version == XsdVersion::V1_1 && self.schema.has_entities(type_id);
        if names_entities { element } else { default.source }
    }

    /// Checks the text of an element or attribute, records the IDs and references in it, and
    /// returns whether it is valid.
    #[inline]
    pub(super) fn check_value(
        &mut self,
        node: Node<'d>,
        type_id: TypeId,
        text: Cow<'d, str>,
        context: Node<'d>,
        declaration: Option<Node<'d>>,
    ) -> bool {
        if let Err(error) =
            self.schema.check_text_until(type_id, &text, context, self.budget.deadline())
        {
            self.report_value(node, error, (&text, context), declaration);
            return false;
        }
        if self.schema.simple_type(type_id).has_identifiers {
            self.record_identifiers([node, node.parent().unwrap_or(node)], type_id, text, context);
        }
        true
    }

    #[cold]
    fn report_value(
        &mut self,
        node: Node<'d>,
        error: ValueError,
        (text, context): (&str, Node<'d>),
        declaration: Option<Node<'d>>,
    ) {
        let diagnostic =
            error.diagnose(self.schema, (node, &subject(node)), (text, context), declaration);
        let help = "give it a value; an optional one that has none is left out altogether";
        self.report(node, diagnostic.with_help_opt(text.trim_ascii().is_empty().then_some(help)));
    }

    /// Records the IDs and references in the valid text of `node`. An ID identifies `owner`.
    pub(super) fn record_identifiers(
        &mut self,
        [node, owner]: [Node<'d>; 2],
        type_id: TypeId,
        text: Cow<'d, str>,
        context: Node<'d>,
    ) {
        // In version 1.1, an ID in the text of the root element identifies nothing (3.17.5.2).
        let has_owner = owner.is_element() || self.schema.version == XsdVersion::V1_0;
        let mut record = |role, value| {
            if has_owner || role == IdRole::IdRef {
                self.output.identifiers.push(FoundIdentifier { role, value, node, owner });
            }
        };
        match text {
            Cow::Borrowed(text) => {
                self.schema.for_each_identifier(type_id, text, context, &mut |role, id| {
                    record(role, id.into())
                })
            }
            Cow::Owned(text) => {
                self.schema.for_each_identifier(type_id, &text, context, &mut |role, id| {
                    record(role, id.to_owned().into())
                });
            }
        }
    }

    pub(super) fn report_not_fixed(
        &mut self,
        code: Code,
        node: Node<'d>,
        text: &str,
        fixed: ValueConstraint<'d>,
    ) {
        let message = format!(
            "{} has the value {}, but is fixed to {}",
            subject(node),
            quote(text),
            quote(fixed.source.value())
        );
        let invisible =
            text.chars().find(|&c| wording::is_invisible(c) && !fixed.source.value().contains(c));
        let help = invisible.map(|c| {
            format!("it has {}, which is hard to see: remove or replace it", wording::character(c))
        });
        let diagnostic =
            Diagnostic::new(code, message).at(node.value_location()).with_help_opt(help);
        self.report(node, diagnostic.with_related(fixed.source.location(), "fixed here"));
    }

    fn report_child_of_simple(&mut self, element: AssessedElement<'d>, child: Node<'d>) {
        let code = if self.schema.complex_type(element.type_id).is_some() {
            CVC_COMPLEX_TYPE
        } else {
            CVC_TYPE
        };
        let message = format!(
            "{} may hold only text, but has the child {}",
            subject(element.node),
            written(child)
        );
        let diagnostic =
            Diagnostic::new(code, message).with_related_opt(element.source(), "declared here");
        self.report(
            child,
            diagnostic.with_help("if the markup is meant as text, write `<` as `&lt;`"),
        );
    }

    pub(super) fn empty_content(&mut self, element: AssessedElement<'d>) {
        let node = element.node;
        let text = || node.children().find(|child| child.kind() == NodeKind::Text);
        if let Some(content) = node.child_elements().next().or_else(text) {
            let found = match content.value().trim_ascii() {
                _ if content.is_element() => format!("the child {}", written(content)),
                "" => "white space in it".to_owned(),
                text => format!("the text {}", quote(text)),
            };
            let diagnostic = Diagnostic::new(
                CVC_COMPLEX_TYPE,
                format!("{} must be empty, but has {found}", subject(node)),
            );
            self.report(content, diagnostic.with_related_opt(element.source(), "declared here"));
        } else if let Some(constraint) = element.constraint() {
            self.check_mixed_value(element, constraint, false);
        }
    }

    /// Checks a default or fixed value (clause 5) on an element whose type has no simple content.
    pub(super) fn check_mixed_value(
        &mut self,
        element: AssessedElement<'d>,
        constraint: ValueConstraint<'d>,
        takes_text: bool,
    ) {
        let node = element.node;
        let reason = match node.child_elements().next() {
            Some(_) if constraint.is_fixed => "has a fixed value, so it can have no child elements",
            Some(_) => return,
            None => match node.text() {
                text if text.is_empty() && !takes_text => {
                    "takes its default value, which its `xsi:type` does not allow"
                }
                text if text.is_empty()
                    || !constraint.is_fixed
                    || text == constraint.source.value() =>
                {
                    return;
                }
                text => return self.report_not_fixed(CVC_ELT, node, &text, constraint),
            },
        };
        let diagnostic = Diagnostic::new(CVC_ELT, format!("{} {reason}", subject(node)));
        self.report(
            node,
            diagnostic.with_related(constraint.source.location(), "the value is given here"),
        );
    }
}
