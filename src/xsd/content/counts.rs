//! The counters of a running content model.
//!
//! Even an unambiguous model can leave the counts open: after two children, `(a{1,2}){2}` may be
//! in its first round or its second. Every way of counting that could still matter is kept.

use smallvec::SmallVec;

use super::run::{Move, State};
use super::{ContentModel, NOWHERE, Position, Slot, UNBOUNDED};
use crate::limits;

pub(super) type Counts = SmallVec<[u32; 4]>;

impl ContentModel {
    pub(super) fn width(&self, position: Position) -> usize {
        if position == NOWHERE { 0 } else { self.slot(position).counters as usize }
    }

    /// One empty row where nothing is counted.
    pub(super) fn rows<'s>(&self, state: &'s State) -> impl Iterator<Item = &'s [u32]> {
        let width = self.width(state.position);
        state.counts.chunks_exact(width.max(1)).chain((width == 0).then_some(&[][..]))
    }

    /// The particles with a counter around a leaf, innermost first.
    fn counted(&self, leaf: Position) -> impl Iterator<Item = &Slot> {
        self.outwards(leaf).map(|position| self.slot(position)).filter(|slot| slot.is_counted())
    }

    /// Whether all the counters but the first `kept` have reached their minimum.
    pub(super) fn may_leave(&self, leaf: Position, row: &[u32], kept: usize) -> bool {
        row[kept..].iter().rev().zip(self.counted(leaf)).all(|(&count, slot)| count >= slot.min)
    }

    /// Adds the rows that a move leads to, and says whether the counts allow it at all.
    pub(super) fn count(&self, state: &State, way: Move, to: Position, next: &mut Counts) -> bool {
        let kept = self.width(way.pivot);
        let repeated = way.repeats.then(|| self.slot(way.pivot)).filter(|slot| slot.is_counted());
        let mut is_possible = false;
        for row in self.rows(state) {
            if !self.may_leave(state.position, row, kept)
                || repeated.is_some_and(|it| row[kept - 1] >= it.max)
            {
                continue;
            }
            is_possible = true;
            next.extend_from_slice(&row[..kept]);
            if let (Some(slot), Some(count)) = (repeated, next.last_mut()) {
                // Without a maximum, all counts from the minimum on are alike.
                *count += u32::from(slot.max != UNBOUNDED || *count < slot.min);
            }
            next.extend(std::iter::repeat_n(1, self.width(to) - kept));
        }
        is_possible
    }

    /// Drops each row that allows no more than another does.
    pub(super) fn pruned(&self, leaf: Position, counts: Counts) -> Counts {
        let width = self.width(leaf);
        if counts.len() <= width {
            return counts;
        }
        let mut slots: SmallVec<[&Slot; 4]> = self.counted(leaf).collect();
        slots.reverse();
        // Short of the minimum of a bounded counter, no count stands in for another. Past it the
        // lower count is better, and with no maximum the higher.
        let rank = |row: &[u32]| -> (Counts, Counts) {
            let columns = row.iter().zip(&slots);
            columns
                .map(|(&count, slot)| match slot.max {
                    UNBOUNDED => (0, UNBOUNDED - count),
                    _ => (count.min(slot.min), count),
                })
                .unzip()
        };
        let mut rows: SmallVec<[_; 4]> =
            counts.chunks_exact(width).map(|row| (rank(row), row)).collect();
        rows.sort_unstable();
        let mut kept = Counts::new();
        for alike in rows.chunk_by(|((a, _), _), ((b, _), _)| a == b) {
            let mut best: SmallVec<[&Counts; 4]> = SmallVec::new();
            for ((_, costs), row) in alike {
                if !best
                    .iter()
                    .any(|other| other.iter().zip(costs).all(|(theirs, own)| theirs <= own))
                {
                    best.push(costs);
                    kept.extend_from_slice(row);
                }
            }
        }
        kept
    }

    #[inline]
    pub(super) fn has_too_many_counts(&self, state: &State) -> bool {
        state.counts.len() > limits::CONTENT_COUNTINGS
            && !self.is_all()
            && self.rows(state).count() > limits::CONTENT_COUNTINGS
    }
}
