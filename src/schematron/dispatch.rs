//! Finds the rules that could match a node, by its kind and name.

use foldhash::HashMap;

use super::rule::{Rule, RuleContext};
use crate::xml::{Name, Node, NodeKind};
use crate::xpath::Candidates;

const KINDS: usize = NodeKind::ProcessingInstruction as usize + 1;

/// Each list holds indexes of rules, in ascending order.
#[derive(Default)]
pub(super) struct Dispatch {
    by_kind: Box<[RulesOfKind; KINDS]>,
    /// For each kind, the union of the [`name_bit`]s of the names that have rules.
    name_bits: [u64; KINDS],
}

#[derive(Default)]
struct RulesOfKind {
    any_name: Vec<usize>,
    by_name: HashMap<Name, Vec<usize>>,
}

fn name_bit(name: Name) -> u64 {
    1 << (name.number() % u64::BITS)
}

impl Dispatch {
    pub(super) fn new(rules: &[Rule<'_>], indexes: impl Iterator<Item = usize>) -> Self {
        let mut dispatch = Self::default();
        for index in indexes {
            let RuleContext::Matching(pattern, _) = &rules[index].context else { continue };
            for candidates in pattern.candidates() {
                match candidates {
                    Candidates::All(kind) => dispatch.name_bits[kind as usize] = u64::MAX,
                    Candidates::Named(kind, it) => {
                        dispatch.name_bits[kind as usize] |= name_bit(it)
                    }
                }
                let list = match candidates {
                    Candidates::All(kind) => &mut dispatch.by_kind[kind as usize].any_name,
                    Candidates::Named(kind, name) => {
                        dispatch.by_kind[kind as usize].by_name.entry(name).or_default()
                    }
                };
                if list.last() != Some(&index) {
                    list.push(index);
                }
            }
        }
        dispatch
    }

    pub(super) fn is_empty(&self) -> bool {
        self.name_bits == [0; KINDS]
    }

    /// A quick test that most nodes without candidates fail.
    #[inline]
    pub(super) fn may_have_candidates(&self, node: Node<'_>) -> bool {
        self.name_bits[node.kind() as usize] & name_bit(node.name()) != 0
    }

    /// Returns the indexes of the rules that could match a node, in ascending order.
    #[inline]
    pub(super) fn candidates(&self, node: Node<'_>) -> impl Iterator<Item = usize> {
        let RulesOfKind { any_name, by_name } = &self.by_kind[node.kind() as usize];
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
