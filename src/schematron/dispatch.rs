//! Finds the rules that could match a node, by its kind and name.

use foldhash::HashMap;

use super::rule::{Context, Rule};
use crate::xml::{Name, Node, NodeKind};
use crate::xpath::Candidates;

const KINDS: usize = NodeKind::ProcessingInstruction as usize + 1;

/// Holds places among a rule set's rules, ascending.
#[derive(Default)]
pub(super) struct Dispatch {
    by_kind: Box<[OfKind; KINDS]>,
}

#[derive(Default)]
struct OfKind {
    any_name: Vec<usize>,
    by_name: HashMap<Name, Vec<usize>>,
}

impl Dispatch {
    pub(super) fn new(rules: &[Rule<'_>], places: impl Iterator<Item = usize>) -> Self {
        let mut dispatch = Self::default();
        for place in places {
            let Context::Matching(pattern, _) = &rules[place].context else { continue };
            for candidates in pattern.candidates() {
                let list = match candidates {
                    Candidates::All(kind) => &mut dispatch.by_kind[kind as usize].any_name,
                    Candidates::Named(kind, name) => {
                        dispatch.by_kind[kind as usize].by_name.entry(name).or_default()
                    }
                };
                if list.last() != Some(&place) {
                    list.push(place);
                }
            }
        }
        dispatch
    }

    pub(super) fn is_empty(&self) -> bool {
        self.by_kind.iter().all(|it| it.any_name.is_empty() && it.by_name.is_empty())
    }

    /// In the order of the rules.
    #[inline]
    pub(super) fn candidates(&self, node: Node<'_>) -> impl Iterator<Item = usize> {
        let OfKind { any_name, by_name } = &self.by_kind[node.kind() as usize];
        let mut any_name = any_name.as_slice();
        let mut named = by_name.get(&node.name()).map_or(&[][..], Vec::as_slice);
        std::iter::from_fn(move || {
            let next = *named.first().into_iter().chain(any_name.first()).min()?;
            named = named.strip_prefix(&[next]).unwrap_or(named);
            any_name = any_name.strip_prefix(&[next]).unwrap_or(any_name);
            Some(next)
        })
    }
}
