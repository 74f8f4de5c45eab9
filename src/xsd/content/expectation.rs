//! What a content model expects next, and how to continue after an unexpected child.

use super::counts::{RepeatRange, RepeatRows};
use super::{ContentModel, ModelState, NOWHERE, ParticleIndex, ParticleKind};
use crate::xsd::component::Compositor;

impl ContentModel {
    /// Returns the leaves that may come next.
    pub(in crate::xsd) fn expected(&self, state: &ModelState) -> Vec<ParticleIndex> {
        let leaves = (0..self.slots.len() as ParticleIndex).filter(|&it| self.slot(it).is_leaf());
        leaves
            .filter(|&leaf| !state.is_in_suffix && self.advance(&mut state.clone(), leaf))
            .collect()
    }

    /// Returns the required particles that would be skipped on the way to a leaf, or to the end.
    pub(in crate::xsd) fn missing(
        &self,
        state: &ModelState,
        to: Option<ParticleIndex>,
    ) -> Vec<ParticleIndex> {
        let is_required = |&position: &ParticleIndex| self.slot(position).is_required();
        let from = state.position;
        if self.is_all() {
            let is_lacking =
                |&child: &ParticleIndex| state.times_matched(child) < self.slot(child).min;
            return self.children(0).filter(|_| to.is_none()).filter(is_lacking).collect();
        }
        if from == NOWHERE && to.is_none() {
            return self.required_parts(0);
        }
        let Some(pivot) = to.map_or(Some(NOWHERE), |to| self.pivot(from, to)) else {
            return Vec::new();
        };
        let goes_on = to.is_some_and(|to| self.goes_on(from, pivot, to));
        let row = self.rows(state).next().unwrap_or_default();
        let mut missing = Vec::new();
        let mut resumed_at = 0;
        for left in self.outwards(from).take_while(|&position| position != pivot) {
            let slot = self.slot(left);
            if slot.is_counted() && !row[slot.counters as usize - 1].may_end(slot) {
                missing.push(left);
            }
            if goes_on && slot.parent == pivot {
                resumed_at = slot.end;
            } else if let Some(end) = self.end_of_sequence_around(left) {
                missing.extend(self.siblings(slot.end, end).filter(is_required));
            }
        }
        let mut entered: Vec<_> =
            self.outwards(to.unwrap_or(NOWHERE)).take_while(|&it| it != pivot).collect();
        entered.retain(|&position| self.end_of_sequence_around(position).is_some());
        for &position in entered.iter().rev() {
            let first = resumed_at.max(self.slot(position).parent + 1);
            missing.extend(self.siblings(first, position).filter(is_required));
        }
        missing.into_iter().flat_map(|position| self.required_parts(position)).collect()
    }

    /// Returns the state that a leaf would lead to if nothing were missing before it.
    pub(in crate::xsd) fn forced(&self, state: &ModelState, to: ParticleIndex) -> ModelState {
        let kept = self.width(self.pivot(state.position, to).unwrap_or(NOWHERE));
        let mut counts: RepeatRows = self.rows(state).next().unwrap_or_default()[..kept].into();
        counts.resize(self.width(to), RepeatRange::FIRST);
        ModelState { position: to, counts, ..ModelState::start() }
    }

    /// Returns the leaves that can begin a required particle.
    pub(in crate::xsd) fn beginnings(&self, position: ParticleIndex) -> Vec<ParticleIndex> {
        let parts = self.children(position).filter(|&child| self.slot(child).is_required());
        match self.slot(position).kind {
            ParticleKind::Group(Compositor::Choice) => {
                parts.flat_map(|part| self.beginnings(part)).collect()
            }
            ParticleKind::Group(_) => {
                parts.take(1).flat_map(|part| self.beginnings(part)).collect()
            }
            _ => vec![position],
        }
    }

    /// Returns a leaf's `maxOccurs`, or `None` if a particle around it repeats.
    pub(in crate::xsd) fn most(&self, leaf: ParticleIndex) -> Option<u32> {
        self.outwards(leaf).skip(1).all(|it| self.slot(it).max == 1).then(|| self.slot(leaf).max)
    }

    /// Returns a particle's `minOccurs`.
    pub(in crate::xsd) fn least(&self, position: ParticleIndex) -> u32 {
        self.slot(position).min
    }

    /// Whether a leaf has already matched a child, and cannot match another.
    pub(in crate::xsd) fn is_behind(&self, state: &ModelState, leaf: ParticleIndex) -> bool {
        state.position == leaf || self.is_all() && state.times_matched(leaf) > 0
    }

    /// Returns the compositor of the innermost group around two leaves.
    pub(in crate::xsd) fn compositor_between(
        &self,
        one: ParticleIndex,
        other: ParticleIndex,
    ) -> Option<Compositor> {
        match self.kind(self.outwards(one).find(|&it| self.contains(it, other))?) {
            ParticleKind::Group(compositor) => Some(*compositor),
            _ => None,
        }
    }

    /// Returns the particle that must continue or repeat to get from one leaf to another.
    fn pivot(&self, from: ParticleIndex, to: ParticleIndex) -> Option<ParticleIndex> {
        if from == NOWHERE {
            return Some(NOWHERE);
        }
        let mut around = self.outwards(from).filter(|&position| self.contains(position, to));
        around.find(|&position| self.goes_on(from, position, to) || self.slot(position).max > 1)
    }

    fn goes_on(&self, from: ParticleIndex, pivot: ParticleIndex, to: ParticleIndex) -> bool {
        let left = self.outwards(from).find(|&position| self.slot(position).parent == pivot);
        left.is_some_and(|left| {
            self.end_of_sequence_around(left).is_some() && to >= self.slot(left).end
        })
    }

    pub(super) fn end_of_sequence_around(&self, position: ParticleIndex) -> Option<ParticleIndex> {
        let parent = self.slot(self.outwards(position).nth(1)?);
        parent.is(Compositor::Sequence).then_some(parent.end)
    }

    /// Expands a required particle into the leaves and choices that it requires.
    fn required_parts(&self, position: ParticleIndex) -> Vec<ParticleIndex> {
        match self.slot(position).kind {
            ParticleKind::Group(Compositor::Sequence | Compositor::All) => (self
                .children(position))
            .filter(|&child| self.slot(child).is_required())
            .flat_map(|child| self.required_parts(child))
            .collect(),
            _ => vec![position],
        }
    }
}
