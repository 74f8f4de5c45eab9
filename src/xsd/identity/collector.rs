//! Collects the rows of one constraint from the segments of a document.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::fields::FieldSelection;
use super::selection::{LocalTarget, Selector};
use super::table::{KeyRows, KeySequence, KeyTable, ScopedTarget};
use super::violation::{Violation, ViolationKind};
use crate::util::limits;
use crate::xml::Node;
use crate::xsd::budget::WorkBudget;
use crate::xsd::component::{IdentityDefinition, IdentityDefinitionId, IdentityKind};
use crate::xsd::psvi::Attribution;
use crate::xsd::segment::{NodeId, Segment};

/// The number of targets that a thread takes at a time.
const TARGETS_PER_TASK: usize = 4096;

/// Fewer rows than this are not worth checking before the document ends.
const MIN_ROWS_TO_FLUSH: usize = if cfg!(test) { 1 } else { 16_384 };

pub(super) type GlobalTarget = ScopedTarget<NodeId, NodeId>;

/// What is known so far about one constraint in one document.
#[derive(Default)]
pub(super) struct RowCollector {
    pub(super) rows: KeyRows<NodeId, NodeId>,
    pub(super) violations: Vec<Violation>,
    pub(super) has_targets: bool,
    /// The fields of the targets that are left open.
    pending: BTreeMap<GlobalTarget, Vec<FieldSelection>>,
    /// The number of rows that the last flush kept.
    kept: usize,
}

/// One constraint in one segment.
#[derive(Clone, Copy)]
pub(super) struct CollectionContext<'c, 'd> {
    pub(super) segment: &'c Segment<'d>,
    pub(super) id: IdentityDefinitionId,
    pub(super) constraint: &'d IdentityDefinition<'d>,
    pub(super) budget: &'c WorkBudget,
}

impl RowCollector {
    /// Adds the targets of `scopes`, which are in document order.
    pub(super) fn add_segment<'d>(
        &mut self,
        context: CollectionContext<'_, 'd>,
        selector: &Selector,
        scopes: &[Node<'d>],
    ) {
        let segment = context.segment;
        let mut targets = match context.targets(selector, scopes) {
            Ok(targets) => targets,
            Err(last) => {
                let (target, kind) = (segment.id(last), ViolationKind::TooManySearches);
                return self.violations.push(Violation { constraint: context.id, target, kind });
            }
        };
        self.has_targets |= !targets.is_empty();
        let node = |local: &LocalTarget| segment.document().node(local.target);
        let edges = &segment.edges;
        let is_at_edge = |it: &mut LocalTarget| {
            edges.resumed_depth(node(it)).or(edges.open_depth(node(it))).is_some()
        };
        for local in targets.extract_if(.., is_at_edge) {
            let target = context.global(local);
            let mut fields = self.pending.remove(&target).unwrap_or_default();
            fields.resize_with(context.constraint.fields.len(), FieldSelection::default);
            let fields = context.select(node(&local), fields.into_iter());
            match edges.open_depth(node(&local)) {
                Some(_) => drop(self.pending.insert(target, fields.collect())),
                None => self.add_target(context, local, fields),
            }
        }
        let add_all = |collector: &mut Self, targets: &[LocalTarget]| {
            for local in targets {
                let fresh = std::iter::repeat_with(FieldSelection::default);
                collector.add_target(context, *local, context.select(node(local), fresh));
            }
        };
        if targets.len() <= TARGETS_PER_TASK {
            return add_all(self, &targets);
        }
        // A few tasks at a time keep their copies of the rows small.
        for some in targets.chunks(16 * TARGETS_PER_TASK).take_while(|_| !context.budget.is_over())
        {
            let collect = |targets| {
                let mut part = Self::default();
                add_all(&mut part, targets);
                part
            };
            for part in some.par_chunks(TARGETS_PER_TASK).map(collect).collect::<Vec<_>>() {
                self.rows.append(part.rows);
                self.add_violations(part.violations);
            }
        }
    }

    fn add_target(
        &mut self,
        context: CollectionContext<'_, '_>,
        local: LocalTarget,
        fields: impl Iterator<Item = FieldSelection>,
    ) {
        let (scoped, mut key) = (context.global(local), Some(KeySequence::default()));
        for (field, selection) in fields.enumerate() {
            match (selection.finish(scoped.target, context.is_key()), &mut key) {
                (Ok(Some(value)), Some(key)) => key.append(&value),
                (Ok(_), _) => key = None,
                (Err((at, kind)), _) => {
                    let end = context.segment.end_id(context.segment.document().node(local.target));
                    let kind = ViolationKind::Field { field, at, kind, end };
                    return self.add_violations([Violation {
                        constraint: context.id,
                        target: scoped.target,
                        kind,
                    }]);
                }
            }
        }
        if let Some(key) = key {
            self.rows.push(key.as_bytes(), scoped);
        }
    }

    /// Keeps only as many violations as it takes to exceed the limit on errors.
    pub(super) fn add_violations(&mut self, violations: impl IntoIterator<Item = Violation>) {
        let room = (limits::DOCUMENT_ERRORS + 1).saturating_sub(self.violations.len());
        self.violations.extend(violations.into_iter().take(room));
    }

    /// Builds the table of some rows, and records their duplicates.
    pub(super) fn tabulate(
        &mut self,
        id: IdentityDefinitionId,
        rows: KeyRows<NodeId, NodeId>,
    ) -> KeyTable<NodeId, NodeId> {
        let (table, duplicates) = KeyTable::new(rows);
        self.add_violations(duplicates.into_iter().map(|it| Violation {
            constraint: id,
            target: it.second,
            kind: ViolationKind::Duplicate { first: it.first, scope: it.scope },
        }));
        table
    }

    /// Checks and drops the rows of the scopes that have ended, for a constraint that no keyref
    /// refers to. It waits until the rows have doubled, so that the total time is linear.
    pub(super) fn flush(&mut self, id: IdentityDefinitionId, open: &[NodeId]) {
        if self.rows.len() >= MIN_ROWS_TO_FLUSH.max(2 * self.kept) {
            let has_ended = |scoped: GlobalTarget| open.binary_search(&scoped.outermost).is_err();
            if (0..self.rows.len()).any(|index| has_ended(self.rows.get(index).1)) {
                let ended = self.rows.take_if(has_ended);
                self.tabulate(id, ended);
            }
            self.kept = self.rows.len();
        }
    }
}

impl<'d> CollectionContext<'_, 'd> {
    fn is_key(self) -> bool {
        self.constraint.kind == IdentityKind::Key
    }

    fn global(self, local: LocalTarget) -> GlobalTarget {
        let [outermost, target, innermost] = [local.outermost, local.target, local.innermost]
            .map(|it| self.segment.id_of_number(it));
        ScopedTarget { outermost, target, innermost }
    }

    /// Adds to each field's selection what the field selects in this segment.
    fn select(
        self,
        target: Node<'d>,
        earlier: impl Iterator<Item = FieldSelection>,
    ) -> impl Iterator<Item = FieldSelection> {
        self.constraint.fields.iter().zip(earlier).map(move |(field, mut selection)| {
            selection.add_from(self.segment, field, target, self.is_key());
            selection
        })
    }

    /// Returns the targets of all the scopes, or the element at which the search becomes too slow.
    fn targets(
        self,
        selector: &Selector,
        scopes: &[Node<'d>],
    ) -> Result<Vec<LocalTarget>, Node<'d>> {
        let (psvi, paths) = (&self.segment.psvi, &self.constraint.selector);
        if paths.iter().any(|path| path.is_deep) && !paths.iter().all(|path| path.is_deep) {
            check_cost(scopes.iter().copied())?;
        }
        let (mut targets, mut rest) = (Vec::new(), scopes);
        while let Some(outer) = rest.first().filter(|_| !self.budget.is_over()) {
            let nest;
            (nest, rest) = rest
                .split_at(rest.iter().take_while(|it| it.number() < outer.end_number()).count());
            selector.select(paths, nest, &mut targets);
        }
        targets.dedup();
        // What a wildcard skips, or an error left unassessed, has no values to compare.
        let node = |local: &LocalTarget| psvi.document().node(local.target);
        targets.retain(|local| psvi.attribution(node(local)) != Attribution::SKIPPED);
        if self.constraint.fields.iter().flat_map(|field| &field.paths).any(|path| path.is_deep) {
            check_cost(targets.iter().map(node))?;
        }
        Ok(targets)
    }
}

/// Refuses to search subtrees one by one if they nest so that the same nodes are read too often.
fn check_cost<'d>(mut subtrees: impl Iterator<Item = Node<'d>>) -> Result<(), Node<'d>> {
    let mut nodes = 0;
    let too_far = subtrees.find(|root| {
        nodes += (root.end_number() - root.number()) as usize;
        nodes > limits::IDENTITY_REREADS + root.document().node_count()
    });
    too_far.map_or(Ok(()), Err)
}
