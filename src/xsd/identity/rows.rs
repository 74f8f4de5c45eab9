//! The values of the fields of a constraint's targets.

use std::borrow::Cow;

use rayon::prelude::*;
use smallvec::SmallVec;

use super::Context;
use super::path::NameTest;
use super::selection::Target;
use crate::datatypes::Value;
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, codes};
use crate::util::limits;
use crate::xml::Node;
use crate::xsd::component::{Field, IdentityConstraint, IdentityKind};
use crate::xsd::psvi::{Attribute, Attribution};
use crate::xsd::wording::{DiagnosticExt, subject};

/// The targets that a thread takes at a time.
const BATCH: usize = 4096;

pub(super) type KeySequence<'d> = SmallVec<[Value<'d>; 1]>;

/// One constraint over all its scopes in a document.
pub(super) struct Rows<'p, 'd> {
    context: &'p Context<'p, 'd>,
    pub(super) constraint: &'d IdentityConstraint<'d>,
    pub(super) targets: Vec<Target>,
    pub(super) has_scopes: bool,
}

/// What a field selects.
#[derive(Clone, Copy)]
enum Selected<'d> {
    Element(Node<'d>),
    /// With its element.
    Attribute(Node<'d>, Attribute<'d>),
}

impl<'d> Selected<'d> {
    fn is(self, other: Self) -> bool {
        match (self, other) {
            (Self::Element(one), Self::Element(other)) => one == other,
            (Self::Attribute(owner, one), Self::Attribute(same, other)) => {
                owner == same && one.name == other.name
            }
            _ => false,
        }
    }

    /// Where it is in the instance.
    fn place(self) -> Node<'d> {
        match self {
            Self::Attribute(_, attribute) if !attribute.is_defaulted => attribute.source,
            Self::Element(element) | Self::Attribute(element, _) => element,
        }
    }
}

impl<'p, 'd> Rows<'p, 'd> {
    /// `scopes` are in document order.
    pub(super) fn new(
        context: &'p Context<'p, 'd>,
        constraint: &'d IdentityConstraint<'d>,
        scopes: &[Node<'d>],
    ) -> Result<Self, Box<Diagnostic>> {
        let (psvi, paths) = (context.psvi, &constraint.selector);
        if paths.iter().any(|path| path.is_deep) && !paths.iter().all(|path| path.is_deep) {
            check_cost(constraint, scopes.iter().copied())?;
        }
        let (mut targets, mut rest) = (Vec::new(), scopes);
        while let Some(outer) = rest.first().filter(|_| !context.budget.is_over()) {
            let nest;
            (nest, rest) = rest
                .split_at(rest.iter().take_while(|it| it.number() < outer.end_number()).count());
            context.selector.select(paths, nest, &mut targets);
        }
        targets.dedup();
        // What a wildcard skips, or an error left unassessed, has no values to compare.
        targets.retain(|target| {
            psvi.attribution(psvi.document().node(target.node)) != Attribution::SKIPPED
        });
        if constraint.fields.iter().flat_map(|field| &field.paths).any(|path| path.is_deep) {
            check_cost(constraint, targets.iter().map(|target| psvi.document().node(target.node)))?;
        }
        Ok(Self { context, constraint, targets, has_scopes: !scopes.is_empty() })
    }

    /// What `work` makes of each batch of targets, in their order.
    pub(super) fn in_batches<T: Send>(&self, work: impl Fn(&[Target]) -> T + Sync) -> Vec<T> {
        if self.targets.len() <= BATCH {
            return vec![work(&self.targets)];
        }
        self.targets
            .par_chunks(BATCH)
            .filter(|_| !self.context.budget.is_over())
            .map(&work)
            .collect()
    }

    /// Counts one more diagnostic, and says whether it may be kept.
    pub(super) fn admit(&self) -> bool {
        self.context.budget.admit()
    }

    pub(super) fn node(&self, number: u32) -> Node<'d> {
        self.context.psvi.document().node(number)
    }

    /// `Ok(None)` if the target is not qualified, or has an error that is reported already.
    pub(super) fn key_sequence(
        &self,
        target: Target,
    ) -> Result<Option<KeySequence<'d>>, Box<Diagnostic>> {
        let mut sequence = Some(KeySequence::new());
        for field in &self.constraint.fields {
            match (self.field_value(field, self.node(target.node))?, &mut sequence) {
                (Some(value), Some(sequence)) => sequence.push(value),
                _ => sequence = None,
            }
        }
        Ok(sequence)
    }

    fn field_value(
        &self,
        field: &Field<'d>,
        target: Node<'d>,
    ) -> Result<Option<Value<'d>>, Box<Diagnostic>> {
        let (psvi, is_key) = (self.context.psvi, self.constraint.kind == IdentityKind::Key);
        let violation = |at: Node<'d>, reason: &str, other: Option<Node<'d>>| {
            if self.context.damage.touches(target) {
                return Ok(None);
            }
            let (path, constraint) = (quote(field.source.value()), self.constraint.describe());
            let message =
                format!("in {}, the field {path} of {constraint} {reason}", subject(target));
            let diagnostic = self
                .constraint
                .violation(at, message)
                .with_related_opt(other, "it also selects this");
            Err(Box::new(self.constraint.cited_in(diagnostic)))
        };
        let (type_id, text, context) = match self.select(field, target) {
            [None, _] if is_key => return violation(target, "has no value", None),
            [None, _] => return Ok(None),
            [Some(first), Some(second)] => {
                return violation(
                    second.place(),
                    "selects more than one value",
                    Some(first.place()),
                );
            }
            [Some(Selected::Attribute(_, it)), _] => match it.type_id() {
                Some(type_id) => (type_id, Cow::Borrowed(it.source.value()), it.source),
                None => {
                    return violation(
                        it.source,
                        "selects an attribute that has no declaration",
                        None,
                    );
                }
            },
            [Some(Selected::Element(element)), _] => {
                let Some(type_id) = psvi.text_type(element) else {
                    return violation(element, "selects an element that has no simple type", None);
                };
                if is_key
                    && psvi
                        .declaration(element)
                        .is_some_and(|id| psvi.schema.element(id).is_nillable)
                {
                    return violation(
                        element,
                        "selects an element that is declared nillable",
                        None,
                    );
                }
                if psvi.is_nilled(element) {
                    return Ok(None);
                }
                let (text, context) = psvi.text(element);
                (type_id, text, context)
            }
        };
        Ok(match text {
            Cow::Borrowed(text) => psvi.schema.value_of(type_id, text, context).ok(),
            Cow::Owned(text) => {
                psvi.schema.value_of(type_id, &text, context).ok().map(Value::into_owned)
            }
        })
    }

    /// The first two nodes that a field selects.
    fn select(&self, field: &Field<'d>, target: Node<'d>) -> [Option<Selected<'d>>; 2] {
        let mut found: [Option<Selected<'d>>; 2] = [None; 2];
        let mut add = |selected: Selected<'d>| match found[0] {
            None => found[0] = Some(selected),
            Some(first) if !first.is(selected) => found[1] = found[1].or(Some(selected)),
            Some(_) => {}
        };
        for path in &field.paths {
            path.for_each_element(target, &mut |element| match path.attribute {
                None => add(Selected::Element(element)),
                Some(NameTest::Is(name)) => {
                    self.context
                        .psvi
                        .attribute(element, name)
                        .into_iter()
                        .for_each(|it| add(Selected::Attribute(element, it)));
                }
                Some(test) => (self.context.psvi.attributes(element))
                    .filter(|attribute| test.matches(attribute.name))
                    .for_each(|it| add(Selected::Attribute(element, it))),
            });
        }
        found
    }

    /// Whether an earlier error may have kept a key with a qualified target's values from counting.
    pub(super) fn may_be_hidden(&self, target: Target) -> bool {
        let selected = self
            .constraint
            .fields
            .iter()
            .filter_map(|field| self.select(field, self.node(target.node))[0]);
        selected.map(|it| self.text(it)).any(|text| self.context.damage.may_hide(text.trim_ascii()))
    }

    fn text(&self, selected: Selected<'d>) -> Cow<'d, str> {
        match selected {
            Selected::Element(element) => self.context.psvi.text(element).0,
            Selected::Attribute(_, attribute) => attribute.source.value().into(),
        }
    }

    /// A qualified target's values as they are written, and the node to point at.
    pub(super) fn describe(&self, target: Target) -> (String, Node<'d>) {
        let element = self.node(target.node);
        let selected: Vec<_> = self
            .constraint
            .fields
            .iter()
            .filter_map(|field| self.select(field, element)[0])
            .collect();
        let written = |selected: &Selected<'d>| quote(self.text(*selected).trim_ascii());
        match &selected[..] {
            [only] => (written(only), only.place()),
            all => {
                (format!("({})", all.iter().map(written).collect::<Vec<_>>().join(", ")), element)
            }
        }
    }
}

/// Refuses to search subtrees one by one if they nest so that the same nodes are read too often.
fn check_cost<'d>(
    constraint: &IdentityConstraint<'d>,
    mut subtrees: impl Iterator<Item = Node<'d>>,
) -> Result<(), Box<Diagnostic>> {
    let mut nodes = 0;
    let Some(last) = subtrees.find(|root| {
        nodes += (root.end_number() - root.number()) as usize;
        nodes > limits::IDENTITY_REREADS + root.document().node_count()
    }) else {
        return Ok(());
    };
    let message = format!("{} searches too many nested elements with `.//`", constraint.describe());
    Err(constraint
        .cited_in(Diagnostic::new(codes::limit::SCHEMA, message).at(last.location()))
        .into())
}
