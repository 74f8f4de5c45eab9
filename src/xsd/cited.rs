//! What a diagnostic says about a node that may no longer be in memory.
//!
//! Keys and IDs remember nodes only by their ids. When one of those checks fails, the document is
//! visited a second time to describe the nodes concerned.

use std::collections::BTreeMap;

use super::segment::{NodeId, Segment};
use super::wording::{subject, written};
use crate::diagnostic::Location;

pub(super) struct CitedNode {
    pub(super) location: Location,
    pub(super) value_location: Location,
    /// The name as it is written, in backticks.
    pub(super) written: String,
    /// "element `a`" or "attribute `b`".
    pub(super) subject: String,
}

#[derive(Default)]
pub(super) struct CitedNodes(BTreeMap<NodeId, Option<CitedNode>>);

impl CitedNodes {
    pub(super) fn request(&mut self, ids: impl IntoIterator<Item = NodeId>) {
        self.0.extend(ids.into_iter().map(|id| (id, None)));
    }

    /// Describes the requested nodes that start in a segment.
    pub(super) fn read(&mut self, segment: &Segment<'_>) {
        for (&id, cited) in self.0.range_mut(segment.new_ids()) {
            let node = segment.node(id);
            *cited = Some(CitedNode {
                location: segment.keep(node.location()),
                value_location: segment.keep(node.value_location()),
                written: written(node),
                subject: subject(node),
            });
        }
    }

    /// Returns `None` if the document could not be read a second time.
    pub(super) fn get(&self, id: NodeId) -> Option<&CitedNode> {
        self.0.get(&id)?.as_ref()
    }
}
