//! Copies of instances with their schema's defaults written in, for pointers to be evaluated on.

use std::sync::OnceLock;

use rayon::prelude::*;

use super::{Assessment, Assessments};
use crate::model::MemberId;
use crate::xml::{BuildError, Document, Node, Symbol, TreeBuilder};
use crate::xsd::Schema;

/// The copies are made on demand, and only of instances to which a default applies.
pub(super) struct DefaultedTrees<'d> {
    /// For each member, a copy for each of its schemas. This is empty if no schema has defaults.
    by_member: Vec<OnceLock<CopiesBySchema<'d>>>,
}

type CopiesBySchema<'d> = Box<[(&'d Schema<'d>, Option<CopyResult>)]>;
type CopyResult = Result<DefaultedTree, BuildError>;

pub(super) struct DefaultedTree {
    pub(super) document: Document,
    /// The number of each element in the copy and in the original, in document order.
    numbers: Vec<(u32, u32)>,
}

impl<'d> DefaultedTrees<'d> {
    pub(super) fn new(assessments: &Assessments<'d>, members: usize) -> Self {
        let has_defaults = assessments.all().any(|it| it.constraints.has_defaults);
        let slots = std::iter::repeat_with(OnceLock::new);
        Self { by_member: slots.take(if has_defaults { members } else { 0 }).collect() }
    }

    /// Returns the copy that a pointer sees under a schema, or `None` if no default applies.
    pub(super) fn of(
        &self,
        document: &Document,
        assessments: &Assessments<'d>,
        schema: Option<&Schema<'d>>,
    ) -> Option<&CopyResult> {
        let slot = self.by_member.get(MemberId::of(document)?.index())?;
        let schema = assessments.seen_from(document, schema).first()?.psvi.schema();
        let copies = slot.get_or_init(|| {
            let own = assessments.of(document).iter();
            own.map(|it| (it.psvi.schema(), DefaultedTree::of(it))).collect()
        });
        copies.iter().find(|(it, _)| std::ptr::eq(*it, schema))?.1.as_ref()
    }
}

impl DefaultedTree {
    fn of<'d>(Assessment { psvi, constraints }: &Assessment<'d>) -> Option<CopyResult> {
        let document = psvi.document();
        let attributes = |element: Node<'d>| psvi.attributes(element).filter(|it| it.is_defaulted);
        let text = |element: Node<'d>| {
            let value =
                element.children().next().is_none().then(|| psvi.typed_value(element))??;
            Some(value.to_string()).filter(|text| !text.is_empty())
        };
        let mut elements = document.elements();
        if !constraints.has_defaults
            || !elements.any(|it| attributes(it).next().is_some() || text(it).is_some())
        {
            return None;
        }
        let copy = || {
            let mut builder = TreeBuilder::document(document.source().name(), usize::MAX);
            let mut open_until = Vec::new();
            for node in document.root().descendants() {
                while open_until.pop_if(|end| *end <= node.number()).is_some() {
                    builder.end_element();
                }
                if !node.is_element() {
                    builder.copy(node, false)?;
                    continue;
                }
                builder.start_copy(node, false)?;
                open_until.push(node.end_number());
                node.attributes().try_for_each(|it| builder.copy(it, false))?;
                attributes(node).try_for_each(|it| {
                    builder.attribute(it.name, Symbol::EMPTY, it.source.value())
                })?;
                builder.text(&text(node).unwrap_or_default())?;
            }
            builder.finish()
        };
        Some(copy().map(|copy| {
            let numbers = element_numbers(&copy).zip(element_numbers(document)).collect();
            Self { document: copy, numbers }
        }))
    }

    /// Returns the number in the original of an element of the copy.
    pub(super) fn original_number(&self, number: u32) -> Option<u32> {
        let index = self.numbers.binary_search_by_key(&number, |&(copy, _)| copy).ok()?;
        Some(self.numbers[index].1)
    }
}

fn element_numbers(document: &Document) -> impl Iterator<Item = u32> {
    document.elements().map(Node::number)
}
