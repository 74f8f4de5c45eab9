//! Where a document has errors already. The checks that span a whole document ask, so that they do
//! not report the same mistake again as a missing key or a dangling reference.

use std::sync::OnceLock;

use foldhash::HashSet;

use super::psvi::{Attribution, Psvi};
use crate::xml::{Node, NodeKind};

pub(super) struct ErrorIndex<'p, 'd> {
    psvi: &'p Psvi<'d>,
    /// The numbers of the nodes that have errors, in order.
    faulty: Vec<u32>,
    hidden: OnceLock<HashSet<Box<str>>>,
}

impl<'p, 'd> ErrorIndex<'p, 'd> {
    pub(super) fn new(psvi: &'p Psvi<'d>, mut faulty: Vec<u32>) -> Self {
        faulty.sort_unstable();
        Self { psvi, faulty, hidden: OnceLock::new() }
    }

    /// Whether there is an error at the node or inside it.
    pub(super) fn touches(&self, node: Node<'_>) -> bool {
        let next = self.faulty.partition_point(|&number| number < node.number());
        self.faulty.get(next).is_some_and(|&number| number < node.end_number())
    }

    /// Whether the text is a value that an error may have kept from being assessed.
    pub(super) fn may_hide(&self, text: &str) -> bool {
        !self.faulty.is_empty() && self.hidden.get_or_init(|| self.hidden_values()).contains(text)
    }

    fn hidden_values(&self) -> HashSet<Box<str>> {
        let document = self.psvi.document();
        let is_hidden = |node: &Node<'_>| {
            let is_in_skipped =
                node.parent().is_some_and(|it| self.psvi.attribution(it) == Attribution::SKIPPED);
            matches!(node.kind(), NodeKind::Attribute | NodeKind::Text)
                && (is_in_skipped || self.touches(*node))
        };
        let nodes = document.nodes(0..document.node_count() as u32);
        nodes.filter(is_hidden).map(|node| node.value().trim_ascii().into()).collect()
    }
}
