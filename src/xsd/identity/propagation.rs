//! How a key sequence propagates to the node tables of ancestors (Part 1, 3.11.5).

use std::collections::BTreeMap;

use crate::xml::{Document, Node};

/// The nesting of the elements that are scopes. Their type `S` is ordered in document order.
pub(crate) trait ScopeTree<S> {
    fn parent(&self, element: S) -> Option<S>;

    /// Whether `later`, which does not precede `outer`, is `outer` or one of its descendants.
    fn contains(&self, outer: S, later: S) -> bool;
}

/// The scopes of a document that is in memory, by their node numbers.
pub(crate) struct NodeScopes<'d>(pub(crate) &'d Document);

impl ScopeTree<u32> for NodeScopes<'_> {
    fn parent(&self, element: u32) -> Option<u32> {
        self.0.node(element).parent().map(Node::number)
    }

    fn contains(&self, outer: u32, later: u32) -> bool {
        later < self.0.node(outer).end_number()
    }
}

enum NodeTableEntry<T> {
    Own(T),
    Propagated(T),
    Conflict,
}

/// Whether a key sequence is in an element's node table. `holders` are the scopes at or below the
/// element that have the sequence, each with its target. On the way up, different targets from two
/// children cancel each other, unless the element where they meet has the sequence itself.
pub(super) fn is_in_node_table<S: Copy + Ord, T: Copy + PartialEq>(
    element: S,
    holders: impl Iterator<Item = (S, T)>,
    tree: &impl ScopeTree<S>,
) -> bool {
    let mut pending =
        BTreeMap::from_iter(holders.map(|(scope, target)| (scope, NodeTableEntry::Own(target))));
    while let Some((at, entry)) = pending.pop_last() {
        let (NodeTableEntry::Own(target) | NodeTableEntry::Propagated(target)) = entry else {
            continue;
        };
        let Some(parent) = tree.parent(at).filter(|_| at != element) else { return true };
        let above = pending.entry(parent).or_insert(NodeTableEntry::Propagated(target));
        if matches!(above, NodeTableEntry::Propagated(other) if *other != target) {
            *above = NodeTableEntry::Conflict;
        }
    }
    false
}
