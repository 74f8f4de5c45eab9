//! Running a content model over the children of an element.

use smallvec::SmallVec;

use super::counts::RepeatRows;
use super::{ContentModel, NOWHERE, ParticleIndex, UNBOUNDED};
use crate::xml::Name;
use crate::xsd::component::{Compositor, ElementId, OpenMode};
use crate::xsd::wildcard::ProcessContents;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(in crate::xsd) struct ModelState {
    /// The leaf that matched the last child.
    pub(super) position: ParticleIndex,
    /// The possible counts of the particles around that leaf.
    pub(super) counts: RepeatRows,
    /// In an `all` group, the number of children that each particle has matched, by its index.
    /// Counting stops where it makes no difference.
    pub(super) matched: SmallVec<[u32; 8]>,
    /// Whether open content has matched a suffix, after which no particle may match.
    pub(super) is_in_suffix: bool,
}

impl ModelState {
    #[inline]
    pub(in crate::xsd) fn start() -> Self {
        Self {
            position: NOWHERE,
            counts: RepeatRows::new(),
            matched: SmallVec::new(),
            is_in_suffix: false,
        }
    }

    pub(in crate::xsd) fn position(&self) -> Option<ParticleIndex> {
        (self.position != NOWHERE).then_some(self.position)
    }

    pub(super) fn times_matched(&self, position: ParticleIndex) -> u32 {
        self.matched.get(position as usize).copied().unwrap_or(0)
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
    /// Matches the next child. An element particle takes precedence over a wildcard, and a
    /// wildcard over open content. Otherwise at most one particle can match, since the model is not
    /// ambiguous.
    #[inline]
    pub(in crate::xsd) fn step(&self, state: &mut ModelState, name: Name) -> ChildMatch {
        if state.is_in_suffix {
            return self.match_open_content(state, name);
        }
        match self.take_shortcut(state, name) {
            Some(declaration) => ChildMatch::Element(declaration),
            None => self.search(state, name),
        }
    }

    #[inline(never)]
    fn search(&self, state: &mut ModelState, name: Name) -> ChildMatch {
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
            let mut particles_for = self.wildcards.iter().filter(|(_, it)| it.allows(name));
            particles_for
                .find(|(position, _)| self.advance(state, *position))
                .map(|(_, it)| ChildMatch::Wildcard(it.process))
        });
        match taken {
            Some(_) if self.has_too_many_counts(state) => ChildMatch::Overflow,
            Some(step) => step,
            None => self.match_open_content(state, name),
        }
    }

    fn match_open_content(&self, state: &mut ModelState, name: Name) -> ChildMatch {
        match &self.open_content {
            Some(open)
                if open.wildcard.allows(name)
                    && (open.mode == OpenMode::Interleave || self.is_complete(state)) =>
            {
                state.is_in_suffix = open.mode == OpenMode::Suffix;
                ChildMatch::Wildcard(open.wildcard.process)
            }
            _ => ChildMatch::Refused,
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
                .all(|child| state.times_matched(child) >= self.slot(child).min);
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
            let (slot, times) = (self.slot(to), state.times_matched(to));
            if times == slot.max {
                return false;
            }
            state.matched.resize(self.slots.len(), 0);
            state.matched[to as usize] += u32::from(slot.max != UNBOUNDED || times < slot.min);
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
    pub(super) fn any_move(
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
