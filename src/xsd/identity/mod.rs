//! Identity-constraint Satisfied (Part 1, 3.11.4), checked after the types are known.
//!
//! Each constraint is evaluated once for the whole document, into one table, however many elements
//! are its scope and however they nest. The tables keep values and node ids rather than nodes, so a
//! document can be fed to them segment by segment.

mod collector;
mod fields;
mod path;
mod propagation;
mod selection;
mod table;
#[cfg(test)]
mod tests;
mod violation;

use std::collections::BTreeMap;

use foldhash::HashMap;
use rayon::prelude::*;

use collector::{CollectionContext, RowCollector};
pub(crate) use path::{NameTest, Path, PathKind, PathParser};
pub(crate) use propagation::NodeScopes;
use propagation::ScopeTree;
use selection::Selector;
pub(crate) use table::{KeyLookup, KeyRows, KeySequence, KeyTable, PropagationCache, ScopedTarget};
pub(super) use violation::KeyViolations;
use violation::{DanglingCause, Violation, ViolationKind};

use super::budget::WorkBudget;
use super::cited::CitedNodes;
use super::component::{IdentityDefinitionId, IdentityKind};
use super::error_index::ErrorIndex;
use super::schema::Schema;
use super::segment::{NodeId, Segment};
use crate::util::limits;
use crate::xml::Node;

/// A smaller segment is not worth sharing among threads.
const MIN_NODES_FOR_THREADS: usize = 20_000;

/// The number of references that a thread looks up at a time.
const LOOKUPS_PER_TASK: usize = 4096;

/// The identity constraints of one document.
#[derive(Default)]
pub(super) struct KeyCheck {
    /// The constraints that have had a scope so far.
    collectors: BTreeMap<IdentityDefinitionId, RowCollector>,
    nesting: ScopeNesting,
}

/// The parent and the end of each scope of a keyref or of its key, and of their ancestors.
#[derive(Default)]
struct ScopeNesting(HashMap<NodeId, (Option<NodeId>, NodeId)>);

impl ScopeNesting {
    fn add<'d>(&mut self, segment: &Segment<'d>, scope: Node<'d>) {
        for element in [scope].into_iter().chain(scope.ancestors()).filter(|it| it.is_element()) {
            let entry = (element.parent().map(|it| segment.id(it)), segment.end_id(element));
            if self.0.insert(segment.id(element), entry).is_some() {
                break;
            }
        }
    }
}

impl ScopeTree<NodeId> for ScopeNesting {
    fn parent(&self, element: NodeId) -> Option<NodeId> {
        self.0.get(&element)?.0
    }

    fn contains(&self, outer: NodeId, later: NodeId) -> bool {
        self.0.get(&outer).is_some_and(|&(_, end)| later < end)
    }
}

impl KeyCheck {
    /// `scopes` are the elements whose declarations have identity constraints, in document order.
    pub(super) fn add_segment<'d>(
        &mut self,
        segment: &Segment<'d>,
        scopes: &[Node<'d>],
        budget: &WorkBudget,
    ) {
        let schema = segment.psvi.schema;
        let mut scopes_of: BTreeMap<IdentityDefinitionId, Vec<Node<'d>>> = BTreeMap::new();
        for &scope in scopes {
            for &id in segment
                .psvi
                .declaration(scope)
                .iter()
                .flat_map(|&it| &schema.element(it).identities)
            {
                scopes_of.entry(id).or_default().push(scope);
                if schema.identity(id).has_references() {
                    self.nesting.add(segment, scope);
                }
            }
        }
        let selector = Selector::new(segment.document(), scopes_of.len());
        let open: Vec<_> = segment.edges.left_open.iter().map(|&it| segment.id(it)).collect();
        let collect = |(id, mut collector): (IdentityDefinitionId, RowCollector)| {
            let constraint = schema.identity(id);
            collector.add_segment(
                CollectionContext { segment, id, constraint, budget },
                &selector,
                &scopes_of[&id],
            );
            if !open.is_empty() && !constraint.has_references() {
                collector.flush(id, &open);
            }
            (id, collector)
        };
        let active: Vec<_> = scopes_of
            .keys()
            .map(|&id| (id, self.collectors.remove(&id).unwrap_or_default()))
            .collect();
        match segment.document().node_count() >= MIN_NODES_FOR_THREADS {
            true => self.collectors.par_extend(active.into_par_iter().map(collect)),
            false => self.collectors.extend(active.into_iter().map(collect)),
        }
    }

    /// Compares the rows, and requests the nodes that the diagnostics will cite.
    pub(super) fn finish(
        mut self,
        schema: &Schema<'_>,
        errors: &ErrorIndex,
        budget: &WorkBudget,
        cited: &mut CitedNodes,
    ) -> KeyViolations {
        let mut keyrefs_of: BTreeMap<IdentityDefinitionId, Vec<IdentityDefinitionId>> =
            BTreeMap::new();
        for (&id, collector) in &mut self.collectors {
            // A wrong field in a target that has another error is most likely the same mistake.
            collector.violations.retain(|it| match it.kind {
                ViolationKind::Field { end, .. } => !errors.has_error_within(it.target..end),
                _ => true,
            });
            match schema.identity(id).kind {
                IdentityKind::KeyRef(Some(key)) => keyrefs_of.entry(key).or_default().push(id),
                IdentityKind::KeyRef(None) => {}
                IdentityKind::Key | IdentityKind::Unique => _ = keyrefs_of.entry(id).or_default(),
            }
        }
        let mut violations = Vec::new();
        for (key, keyrefs) in keyrefs_of.into_iter().take_while(|_| !budget.is_over()) {
            let known = violations.len();
            self.check_key(key, &keyrefs, &mut violations);
            budget.spend(violations.len() - known);
        }
        if budget.is_exceeded() {
            violations.clear();
        }
        KeyViolations::new(violations, cited)
    }

    /// Checks a key together with its keyrefs, so that its table lives no longer than that.
    fn check_key(
        &mut self,
        key: IdentityDefinitionId,
        keyrefs: &[IdentityDefinitionId],
        violations: &mut Vec<Violation>,
    ) {
        let own = self.collectors.remove(&key);
        let missing = match &own {
            // Some values of the key are unknown, so none is known to be missing.
            Some(own) if !own.violations.is_empty() => None,
            Some(own) if !own.has_targets => Some(DanglingCause::NoTargets),
            _ => Some(DanglingCause::NoSuchValue),
        };
        let mut own = own.unwrap_or_default();
        let rows = std::mem::take(&mut own.rows);
        let table = own.tabulate(key, rows);
        violations.extend(own.violations);
        for &constraint in keyrefs {
            let keyref = self.collectors.remove(&constraint).unwrap_or_default();
            let check = |cache: &mut PropagationCache<_, _>, index| {
                let (value, ScopedTarget { outermost, target, innermost }) = keyref.rows.get(index);
                let scopes =
                    [innermost].into_iter().chain((outermost != innermost).then_some(outermost));
                let mut lookups =
                    scopes.map(|scope| table.look_up(value, scope, &self.nesting, cache));
                let cause = match lookups.find(|it| !matches!(it, KeyLookup::Found))? {
                    KeyLookup::Elsewhere(holder) => DanglingCause::Elsewhere(holder),
                    _ => missing?,
                };
                Some(Violation {
                    constraint,
                    target,
                    kind: ViolationKind::Dangling { key, scope: innermost, cause },
                })
            };
            let indexes = (0..keyref.rows.len()).into_par_iter().with_min_len(LOOKUPS_PER_TASK);
            let dangling = indexes.map_init(PropagationCache::new, check).flatten_iter();
            let mut found: Vec<_> = dangling.take_any(limits::DOCUMENT_ERRORS + 1).collect();
            found.extend(keyref.violations);
            // A target that several scopes select is reported for the outermost of them.
            found.sort_by_key(|it| match it.kind {
                ViolationKind::Dangling { scope, .. } => (it.target, scope),
                _ => (it.target, 0),
            });
            found.dedup_by_key(|it| it.target);
            violations.extend(found);
        }
    }
}
