//! The nodes that the fields of a target select, and their values.

use std::borrow::Cow;

use super::path::NameTest;
use super::table::KeySequence;
use crate::datatypes::{Value, XsdVersion};
use crate::xml::{Name, Node};
use crate::xsd::component::Field;
use crate::xsd::psvi::{Attribution, Psvi, PsviAttribute};
use crate::xsd::segment::{NodeId, Segment};

/// An element that a field selects, or an attribute of it that may be a default.
#[derive(Clone, Copy)]
pub(super) struct SelectedNode<'d> {
    element: Node<'d>,
    attribute: Option<PsviAttribute<'d>>,
}

/// Identifies a [`SelectedNode`] across segments, and orders them in document order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct SelectedNodeId {
    /// The node in the instance. For a default attribute, that is its element.
    pub(super) shown: NodeId,
    /// For a default attribute, the number of the node in the schema that gives its value.
    default: Option<u32>,
}

impl<'d> SelectedNode<'d> {
    /// Returns the node in the instance that a diagnostic should point at.
    pub(super) fn shown(self) -> Node<'d> {
        self.attribute.filter(|it| !it.is_defaulted).map_or(self.element, |it| it.source)
    }

    pub(super) fn id(self, segment: &Segment<'d>) -> SelectedNodeId {
        let default = self.attribute.filter(|it| it.is_defaulted).map(|it| it.source.number());
        SelectedNodeId { shown: segment.id(self.shown()), default }
    }

    /// Returns the text with defaults applied, and the node at which its prefixes are resolved.
    pub(super) fn text(self, psvi: &Psvi<'d>) -> (Cow<'d, str>, Node<'d>) {
        self.attribute
            .map_or_else(|| psvi.text(self.element), |it| (it.source.value().into(), it.source))
    }

    fn is_skipped(self, psvi: &Psvi<'d>) -> bool {
        psvi.attribution(self.element) == Attribution::SKIPPED
            || self
                .attribute
                .is_some_and(|it| it.type_id().is_none() && psvi.skips_attributes(self.element))
    }

    /// Returns `Ok(None)` if the node is nil, or has an error that is already reported.
    fn value(self, psvi: &Psvi<'d>, is_key: bool) -> Result<Option<KeySequence>, FieldErrorKind> {
        let (schema, element) = (psvi.schema, self.element);
        let type_id = match self.attribute {
            Some(attribute) => attribute.type_id().ok_or(FieldErrorKind::UndeclaredAttribute)?,
            None => {
                let type_id = psvi.text_type(element).ok_or(FieldErrorKind::NotSimple)?;
                if is_key
                    && psvi.declaration(element).is_some_and(|id| schema.element(id).is_nillable)
                {
                    return Err(FieldErrorKind::Nillable);
                }
                if psvi.is_nilled(element) || element.child_elements().next().is_some() {
                    return Ok(None);
                }
                type_id
            }
        };
        let (text, context) = self.text(psvi);
        let Ok(value) = schema.value_of(type_id, &text, context) else { return Ok(None) };
        let mut key = KeySequence::default();
        key.push_value(match &value {
            // In version 1.1, a list of one item equals that item.
            Value::List(items) if schema.version == XsdVersion::V1_1 && items.len() == 1 => {
                &items[0]
            }
            value => value,
        });
        Ok(Some(key))
    }
}

/// Calls `visit` with each node that a field selects from a target, in no fixed order.
pub(super) fn for_each_field_node<'d>(
    psvi: &Psvi<'d>,
    field: &Field<'d>,
    target: Node<'d>,
    mut visit: impl FnMut(SelectedNode<'d>),
) {
    let mut visit = |element, attribute| {
        let node = SelectedNode { element, attribute };
        // Version 1.1 ignores what a wildcard skips, and 1.0 makes it an error.
        if psvi.schema.version == XsdVersion::V1_0 || !node.is_skipped(psvi) {
            visit(node);
        }
    };
    let named = |element, name: Name| psvi.attribute(element, name);
    for path in &field.paths {
        path.for_each_element(target, &mut |element| match path.attribute {
            None => visit(element, None),
            Some(NameTest::Is(name)) => {
                named(element, name).into_iter().for_each(|it| visit(element, Some(it)))
            }
            Some(test) => (psvi.attributes(element))
                .filter(|it| test.matches(it.name))
                .for_each(|it| visit(element, Some(it))),
        });
    }
}

#[derive(Clone, Copy)]
pub(super) enum FieldErrorKind {
    NoValue,
    /// The field also selects this earlier node.
    Several(NodeId),
    UndeclaredAttribute,
    NotSimple,
    Nillable,
}

/// The first two nodes that a field selects from one target. A target that is left open collects
/// them over several segments.
#[derive(Default)]
pub(super) struct FieldSelection {
    first: Option<(SelectedNodeId, Result<Option<KeySequence>, FieldErrorKind>)>,
    second: Option<SelectedNodeId>,
}

impl FieldSelection {
    pub(super) fn add_from<'d>(
        &mut self,
        segment: &Segment<'d>,
        field: &Field<'d>,
        target: Node<'d>,
        is_key: bool,
    ) {
        for_each_field_node(&segment.psvi, field, target, |node| {
            let id = node.id(segment);
            let other = match &mut self.first {
                None => return self.first = Some((id, node.value(&segment.psvi, is_key))),
                Some((first, _)) if *first == id => return,
                // The value no longer matters, since a second node is an error.
                Some((first, _)) => std::mem::replace(first, id.min(*first)).max(id),
            };
            self.second = Some(self.second.map_or(other, |second| second.min(other)));
        });
    }

    /// Returns the field's value, or an error with the node to report it at.
    pub(super) fn finish(
        self,
        target: NodeId,
        is_key: bool,
    ) -> Result<Option<KeySequence>, (NodeId, FieldErrorKind)> {
        match (self.first, self.second) {
            (None, _) if is_key => Err((target, FieldErrorKind::NoValue)),
            (None, _) => Ok(None),
            (Some((first, _)), Some(second)) => {
                Err((second.shown, FieldErrorKind::Several(first.shown)))
            }
            (Some((first, value)), None) => value.map_err(|kind| (first.shown, kind)),
        }
    }
}
