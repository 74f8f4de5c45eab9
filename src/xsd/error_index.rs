//! The nodes that already have errors. The checks that span a whole document consult it, so that
//! they do not report the same mistake again as a missing key or a dangling reference.

use std::hash::BuildHasher;
use std::ops::Range;

use foldhash::HashSet;
use foldhash::quality::FixedState;

use super::psvi::Attribution;
use super::segment::{NodeId, Segment};
use crate::xml::NodeKind;

pub(super) struct ErrorIndex(Vec<NodeId>);

impl ErrorIndex {
    pub(super) fn new(mut nodes: Vec<NodeId>) -> Self {
        nodes.sort_unstable();
        Self(nodes)
    }

    pub(super) fn has_error_within(&self, nodes: Range<NodeId>) -> bool {
        self.0.get(self.0.partition_point(|&id| id < nodes.start)).is_some_and(|&id| id < nodes.end)
    }
}

/// The values that an error may have kept from being assessed. Only their hashes are kept: a
/// collision can only hide a further error in a document that already has one.
#[derive(Default)]
pub(super) struct HiddenValues(HashSet<u64>);

impl HiddenValues {
    pub(super) fn add_from(&mut self, segment: &Segment<'_>, errors: &ErrorIndex) {
        for id in segment.new_ids().take_while(|_| !errors.0.is_empty()) {
            let node = segment.node(id);
            let is_in_skipped = || {
                node.parent().is_some_and(|it| segment.psvi.attribution(it) == Attribution::SKIPPED)
            };
            if matches!(node.kind(), NodeKind::Attribute | NodeKind::Text)
                && (is_in_skipped() || errors.has_error_within(id..id + 1))
            {
                self.0.insert(FixedState::default().hash_one(node.value().trim_ascii()));
            }
        }
    }

    pub(super) fn contains(&self, text: &str) -> bool {
        self.0.contains(&FixedState::default().hash_one(text.trim_ascii()))
    }
}
