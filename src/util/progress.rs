//! How far a run has come, for a display that watches from another thread.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// The parts of the pipeline that go document by document, in order.
#[derive(Clone, Copy)]
pub(crate) enum Stage {
    Reading,
    Schemas,
    Rules,
}

#[derive(Debug, Default)]
struct Counts {
    done: AtomicU64,
    expected: AtomicU64,
}

/// The default value counts nothing, because no one is watching.
#[derive(Clone, Debug, Default)]
pub(crate) struct Progress(Option<Arc<[Counts; 3]>>);

impl Progress {
    pub(crate) fn watched() -> Self {
        Self(Some(Arc::default()))
    }

    pub(crate) fn expect(&self, stage: Stage, documents: usize) {
        if let Some(counts) = &self.0 {
            counts[stage as usize].expected.fetch_add(documents as u64, Relaxed);
        }
    }

    pub(crate) fn advance(&self, stage: Stage) {
        if let Some(counts) = &self.0 {
            counts[stage as usize].done.fetch_add(1, Relaxed);
        }
    }

    /// The last stage that has begun, with how many documents it has done and how many it expects.
    /// Reading expects none, since documents lead to others.
    pub(crate) fn current(&self) -> (Stage, u64, u64) {
        let of = |stage: Stage| {
            let counts = self.0.as_ref().map(|counts| &counts[stage as usize]);
            counts.map_or((stage, 0, 0), |it| {
                (stage, it.done.load(Relaxed), it.expected.load(Relaxed))
            })
        };
        let begun =
            [Stage::Rules, Stage::Schemas].map(of).into_iter().find(|&(.., expected)| expected > 0);
        begun.unwrap_or_else(|| of(Stage::Reading))
    }
}
