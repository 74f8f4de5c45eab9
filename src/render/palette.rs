//! The colours and labels that both graph formats share.

use std::borrow::Cow;

use crate::inspect::{Edge, EdgeKind};

pub(super) const INK: &str = "#1f2933";
pub(super) const MUTED: &str = "#66727f";
pub(super) const BORDER: &str = "#9aa5b1";
pub(super) const MISSING_FILL: &str = "#ffffff";
const FILLS: [&str; 8] =
    ["#dbeafe", "#dcfce7", "#fef3c7", "#ede9fe", "#cffafe", "#fce7f3", "#e5e7eb", "#ecfccb"];

pub(super) fn color_of(kind: EdgeKind) -> &'static str {
    match kind {
        EdgeKind::Plain => MUTED,
        EdgeKind::Cycle => "#2563eb",
        EdgeKind::ForbiddenCycle => "#dc2626",
        EdgeKind::Unresolved => "#c2690a",
    }
}

/// An error is marked in words too, for those who cannot tell the colours apart.
pub(super) fn label_of(edge: &Edge) -> Cow<'_, str> {
    if edge.kind == EdgeKind::ForbiddenCycle {
        format!("{} (cycle)", edge.label).into()
    } else {
        Cow::Borrowed(&edge.label)
    }
}

/// Returns a fill colour for each root element's name, in order of first use.
#[derive(Default)]
pub(super) struct Palette<'n>(foldhash::HashMap<&'n str, usize>);

impl<'n> Palette<'n> {
    pub(super) fn number(&mut self, root: &'n str) -> usize {
        let next = self.0.len() % FILLS.len();
        *self.0.entry(root).or_insert(next)
    }

    pub(super) fn fill(&mut self, root: &'n str) -> &'static str {
        FILLS[self.number(root)]
    }

    pub(super) fn used(&self) -> impl Iterator<Item = &'static str> {
        FILLS.into_iter().take(self.0.len())
    }
}
