//! A table of the likeliest transitions, which spares most children the general search.
//!
//! In most documents a child repeats the previous particle or matches one of the next few. Where no
//! group around the two particles has a counter, that transition can be worked out in advance.

use super::counts::RepeatRange;
use super::{ContentModel, ModelState, NOWHERE, ParticleIndex, ParticleKind};
use crate::xml::Name;
use crate::xsd::component::ElementId;
use crate::xsd::schema::Schema;

const SHORTCUTS_PER_LEAF: usize = 4;

#[derive(Clone, Copy)]
pub(super) struct LikelyTransition {
    name: Name,
    to: ParticleIndex,
    declaration: ElementId,
    /// Whether the particle at `to` has a counter.
    is_counted: bool,
}

/// The shortcuts from one leaf. No element has the name of an unused entry.
pub(super) type Shortcuts = [LikelyTransition; SHORTCUTS_PER_LEAF];

const UNUSED: LikelyTransition = LikelyTransition {
    name: Name::NONE,
    to: NOWHERE,
    declaration: ElementId(0),
    is_counted: false,
};

impl ContentModel {
    /// Adds the table, which is worth its cost only for a model that instances use.
    pub(in crate::xsd) fn with_shortcuts(mut self, schema: &Schema<'_>) -> Self {
        if !self.is_all() {
            let starts = [NOWHERE].into_iter().chain(0..self.slots.len() as ParticleIndex);
            self.shortcuts = starts.map(|from| self.shortcuts_from(schema, from)).collect();
        }
        self
    }

    /// Whether a leaf has no counter other than its own, and may be left after any one child.
    fn is_plain(&self, leaf: ParticleIndex) -> bool {
        let slot = self.slot(leaf);
        slot.is_leaf() && slot.min <= 1 && slot.counters == u32::from(slot.is_counted())
    }

    fn shortcuts_from(&self, schema: &Schema<'_>, from: ParticleIndex) -> Shortcuts {
        let mut shortcuts = [UNUSED; SHORTCUTS_PER_LEAF];
        if from != NOWHERE && !self.is_plain(from) {
            return shortcuts;
        }
        let shortcut = |to: ParticleIndex| {
            let ParticleKind::Element(declaration) = *self.kind(to) else { return None };
            let (name, is_counted) = (schema.element(declaration).name, self.slot(to).is_counted());
            // If a group around it repeats too, a counted leaf can repeat in two ways.
            let is_one_way = to != from || !is_counted || self.most(to).is_some();
            let is_sure = self.is_plain(to) && is_one_way && self.particles_for(name).len() == 1;
            (is_sure && self.any_move(from, to, |_| true)).then_some(LikelyTransition {
                name,
                to,
                declaration,
                is_counted,
            })
        };
        let nearby = (if from == NOWHERE { 0 } else { from }..self.slots.len() as ParticleIndex)
            .take(2 * SHORTCUTS_PER_LEAF);
        shortcuts
            .iter_mut()
            .zip(nearby.filter_map(shortcut))
            .for_each(|(entry, found)| *entry = found);
        shortcuts
    }

    /// Matches a child if the table has a transition for it. Otherwise the state is unchanged.
    #[inline]
    pub(super) fn take_shortcut(&self, state: &mut ModelState, name: Name) -> Option<ElementId> {
        let shortcuts = self.shortcuts.get(state.position.wrapping_add(1) as usize)?;
        let shortcut = shortcuts.iter().find(|it| it.name == name)?;
        match &mut state.counts[..] {
            [] if !shortcut.is_counted => {}
            [count] if shortcut.to == state.position => {
                *count = count.next(self.slot(shortcut.to))?
            }
            _ if shortcut.to == state.position => return None,
            _ => {
                state.counts.clear();
                if shortcut.is_counted {
                    state.counts.push(RepeatRange::FIRST);
                }
            }
        }
        state.position = shortcut.to;
        Some(shortcut.declaration)
    }
}
