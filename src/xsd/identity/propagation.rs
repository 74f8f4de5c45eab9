//! How a key sequence passes up to the node tables of ancestors (Part 1, 3.11.5).

use std::collections::BTreeMap;

use crate::xml::Node;

enum Attribution<T> {
    Own(T),
    PassedUp(T),
    Conflict,
}

/// Whether a key sequence is in an element's table. `holders` are the scopes in and under it that
/// have the sequence, each with its target. On the way up, two children's different targets cancel,
/// unless the element that they meet at has the sequence too.
pub(crate) fn reaches_table<'d, T: Copy + PartialEq>(
    element: Node<'d>,
    holders: impl Iterator<Item = (Node<'d>, T)>,
) -> bool {
    let mut pending =
        BTreeMap::from_iter(holders.map(|(scope, target)| (scope, Attribution::Own(target))));
    while let Some((at, entry)) = pending.pop_last() {
        let (Attribution::Own(target) | Attribution::PassedUp(target)) = entry else { continue };
        let Some(parent) = at.parent().filter(|_| at != element) else { return true };
        let above = pending.entry(parent).or_insert(Attribution::PassedUp(target));
        if matches!(above, Attribution::PassedUp(other) if *other != target) {
            *above = Attribution::Conflict;
        }
    }
    false
}
