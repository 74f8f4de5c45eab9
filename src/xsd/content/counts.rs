//! The counters of a running content model.
//!
//! Even an unambiguous model can leave the counts open: after two children, `(a{1,2}){2}` may be in
//! its first repetition or its second. Every way of counting that could still matter is kept, as a
//! row with one range for each counter. There are rarely more than a few rows.

use smallvec::SmallVec;

use super::run::{ModelState, Transition};
use super::{ContentModel, NOWHERE, ParticleIndex, ParticleSlot, UNBOUNDED};
use crate::util::limits;

/// The range of repetitions that a particle may be in.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct RepeatRange {
    low: u32,
    high: u32,
}

/// The rows, concatenated. Each starts with the outermost counter.
pub(super) type RepeatRows = SmallVec<[RepeatRange; 2]>;

impl RepeatRange {
    pub(super) const FIRST: Self = Self { low: 1, high: 1 };

    pub(super) fn may_end(self, slot: &ParticleSlot) -> bool {
        self.high >= slot.min
    }

    /// Returns the range after one more repetition, or `None` if the particle cannot repeat again.
    /// Rows that are covered by others are dropped.
    #[inline]
    pub(super) fn next(self, slot: &ParticleSlot) -> Option<Self> {
        let (low, high) = (self.low.saturating_add(1), self.high.saturating_add(1));
        if slot.max == UNBOUNDED {
            let high = high.min(slot.min);
            return Some(Self { low: high, high });
        }
        (low <= slot.max).then(|| Self { low, high: high.min(slot.min).max(low) })
    }

    /// Whether this range allows everything that the other does. Past the minimum a lower count
    /// allows more, and without a maximum a higher count does.
    fn covers(self, other: Self, slot: &ParticleSlot) -> bool {
        (self.low <= other.low || slot.max == UNBOUNDED) && self.high >= other.high.min(slot.min)
    }

    fn joined(self, other: Self) -> Option<Self> {
        let is_adjacent = self.low.max(other.low) - 1 <= self.high.min(other.high);
        is_adjacent.then(|| Self { low: self.low.min(other.low), high: self.high.max(other.high) })
    }
}

impl ContentModel {
    pub(super) fn width(&self, position: ParticleIndex) -> usize {
        if position == NOWHERE { 0 } else { self.slot(position).counters as usize }
    }

    /// Returns the rows of a state. A state without counters has one empty row.
    pub(super) fn rows<'s>(
        &self,
        state: &'s ModelState,
    ) -> impl Iterator<Item = &'s [RepeatRange]> {
        let width = self.width(state.position);
        state.counts.chunks_exact(width.max(1)).chain((width == 0).then_some(&[][..]))
    }

    /// Returns the particles with a counter around a leaf, innermost first.
    fn counted(&self, leaf: ParticleIndex) -> impl Iterator<Item = &ParticleSlot> {
        self.outwards(leaf).map(|position| self.slot(position)).filter(|slot| slot.is_counted())
    }

    /// Whether all counters except the first `kept` have reached their minimum.
    pub(super) fn may_leave(&self, leaf: ParticleIndex, row: &[RepeatRange], kept: usize) -> bool {
        row[kept..].iter().rev().zip(self.counted(leaf)).all(|(count, slot)| count.may_end(slot))
    }

    /// Adds the rows that a transition leads to, and returns whether the counts allow the
    /// transition.
    pub(super) fn count(
        &self,
        state: &ModelState,
        way: Transition,
        to: ParticleIndex,
        next: &mut RepeatRows,
    ) -> bool {
        let kept = self.width(way.pivot);
        let repeated = way.repeats.then(|| self.slot(way.pivot)).filter(|slot| slot.is_counted());
        let mut is_possible = false;
        for row in self.rows(state).filter(|row| self.may_leave(state.position, row, kept)) {
            let mut row = RepeatRows::from_slice(&row[..kept]);
            if let Some(slot) = repeated {
                let Some(count) = row[kept - 1].next(slot) else { continue };
                row[kept - 1] = count;
            }
            row.resize(self.width(to), RepeatRange::FIRST);
            self.add_row(to, row, next);
            is_possible = true;
        }
        is_possible
    }

    /// Adds a row. A row that another covers is dropped, and adjacent rows are merged.
    fn add_row(&self, leaf: ParticleIndex, mut row: RepeatRows, rows: &mut RepeatRows) {
        let covers = |one: &[RepeatRange], other: &[RepeatRange]| {
            let mut columns = one.iter().zip(other).rev().zip(self.counted(leaf));
            columns.all(|((own, theirs), slot)| own.covers(*theirs, slot))
        };
        let mut at = 0;
        while at < rows.len() {
            let range = at..at + row.len();
            let other = &rows[range.clone()];
            if covers(other, &row) {
                return;
            }
            if covers(&row, other) {
                rows.drain(range);
            } else if join(&mut row, other) {
                rows.drain(range);
                at = 0;
            } else {
                at = range.end;
            }
        }
        rows.extend_from_slice(&row);
    }

    #[inline]
    pub(super) fn has_too_many_counts(&self, state: &ModelState) -> bool {
        state.counts.len() > limits::CONTENT_COUNTINGS
    }
}

/// Merges `other` into `row` if they differ in only one range, and those two ranges are adjacent.
fn join(row: &mut [RepeatRange], other: &[RepeatRange]) -> bool {
    let mut differing = row.iter_mut().zip(other).filter(|(own, theirs)| *own != *theirs);
    let (Some((own, theirs)), None) = (differing.next(), differing.next()) else { return false };
    own.joined(*theirs).map(|joined| *own = joined).is_some()
}
