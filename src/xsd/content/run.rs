//! Running a content model over the children of an element.

use smallvec::SmallVec;

use super::counts::RepeatRows;
use super::{ContentModel, NOWHERE, ParticleIndex};
use crate::xml::Name;
use crate::xsd::component::{Compositor, ElementId};
use crate::xsd::wildcard::ProcessContents;

#[derive(Clone)]
pub(in crate::xsd) struct ModelState {
    /// The leaf that matched the last child.
    pub(super) position: ParticleIndex,
    /// The possible counts of the particles around that leaf.
    pub(super) counts: RepeatRows,
    /// In an `all` group, a bit for each particle that has taken a child.
    pub(super) seen: SmallVec<[u32; 4]>,
}

impl ModelState {
    #[inline]
    pub(in crate::xsd) fn start() -> Self {
        Self { position: NOWHERE, counts: RepeatRows::new(), seen: SmallVec::new() }
    }

    pub(in crate::xsd) fn position(&self) -> Option<ParticleIndex> {
        (self.position != NOWHERE).then_some(self.position)
    }

    pub(super) fn has_seen(&self, position: ParticleIndex) -> bool {
        self.seen.get(position as usize / 32).is_some_and(|bits| bits >> (position % 32) & 1 == 1)
    }

    fn mark_seen(&mut self, position: ParticleIndex) {
        let word = position as usize / 32;
        self.seen.resize(self.seen.len().max(word + 1), 0);
        self.seen[word] |= 1 << (position % 32);
    }
}

/// The result of offering a child to the model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::xsd) enum ChildMatch {
    Element(ElementId),
    Wildcard(ProcessContents),
    /// The model does not allow the child here. The state is unchanged.
    Refused,
    /// The children can be counted in more ways than the limit allows.
    Overflow,
}

/// One transition from a leaf to the next.
#[derive(Clone, Copy)]
pub(super) struct Transition {
    /// The innermost particle that contains both leaves, or [`NOWHERE`] at the start.
    pub(super) pivot: ParticleIndex,
    /// Whether the pivot repeats. Otherwise it is a sequence that continues.
    pub(super) repeats: bool,
}

impl ContentModel {
    /// Matches the next child. At most one particle can, since the model is not ambiguous.
    #[inline]
    pub(in crate::xsd) fn step(&self, state: &mut ModelState, name: Name) -> ChildMatch {
        let taken = match self.particles_for(name) {
            [(position, declaration)] => self.advance(state, *position).then_some(*declaration),
            particles_for => {
                // The particle that fits is most likely the next one, so the search starts there.
                let (behind, ahead) = particles_for
                    .split_at(particles_for.partition_point(|it| Some(it.0) < state.position()));
                ahead
                    .iter()
                    .chain(behind)
                    .find(|candidate| self.advance(state, candidate.0))
                    .map(|candidate| candidate.1)
            }
        };
        let taken = taken.map(ChildMatch::Element).or_else(|| {
            let mut particles_for =
                self.wildcards.iter().filter(|(_, it)| it.namespaces.allows(name.namespace()));
            particles_for
                .find(|(position, _)| self.advance(state, *position))
                .map(|(_, it)| ChildMatch::Wildcard(it.process))
        });
        match taken {
            Some(_) if self.has_too_many_counts(state) => ChildMatch::Overflow,
            Some(step) => step,
            None => ChildMatch::Refused,
        }
    }

    /// Whether the children may end here.
    #[inline]
    pub(in crate::xsd) fn is_complete(&self, state: &ModelState) -> bool {
        if state.position == NOWHERE {
            return !self.slot(0).is_required();
        }
        if self.is_all() {
            return self
                .children(0)
                .all(|child| state.has_seen(child) || !self.slot(child).is_required());
        }
        let slot = self.slot(state.position);
        slot.ends == 0
            && (slot.counters == 0
                || self.rows(state).any(|row| self.may_leave(state.position, row, 0)))
    }

    /// Moves to a leaf if it may come next, and returns whether it did.
    #[inline]
    pub(super) fn advance(&self, state: &mut ModelState, to: ParticleIndex) -> bool {
        let from = state.position;
        if self.is_all() {
            if state.has_seen(to) {
                return false;
            }
            state.mark_seen(to);
        } else if state.counts.is_empty() && self.slot(to).counters == 0 {
            if !self.any_move(from, to, |_| true) {
                return false;
            }
        } else {
            let mut counts = RepeatRows::new();
            let mut is_possible = false;
            self.any_move(from, to, |way| {
                is_possible |= self.count(state, way, to, &mut counts);
                false
            });
            if !is_possible {
                return false;
            }
            state.counts = counts;
        }
        state.position = to;
        true
    }

    /// Offers each transition from one leaf to another, ignoring counts, until one is accepted.
    #[inline]
    fn any_move(
        &self,
        from: ParticleIndex,
        to: ParticleIndex,
        mut accept: impl FnMut(Transition) -> bool,
    ) -> bool {
        let target = self.slot(to);
        if from == NOWHERE {
            return target.begins == 0 && accept(Transition { pivot: NOWHERE, repeats: false });
        }
        let (mut common, mut left) = (from, from);
        while !self.contains(common, to) {
            (left, common) = (common, self.slot(common).parent);
        }
        // Every particle from this depth on can end with `from` and begin with `to`.
        let open = self.slot(from).ends.max(target.begins);
        let around = self.slot(common);
        if from < to && open <= around.depth + 1 && around.is(Compositor::Sequence) {
            let mut entered = target;
            while entered.parent != common {
                entered = self.slot(entered.parent);
            }
            let left = self.slot(left);
            if entered.required_before == left.required_before + u32::from(left.is_required())
                && accept(Transition { pivot: common, repeats: false })
            {
                return true;
            }
        }
        self.outwards(common)
            .take_while(|&pivot| self.slot(pivot).depth >= open)
            .any(|pivot| self.slot(pivot).max > 1 && accept(Transition { pivot, repeats: true }))
    }
}
