//! Content models as automata with counters.
//!
//! The particle tree is stored in one array. The automaton's state is the leaf that matched the
//! last child, with a count for each enclosing particle whose `minOccurs` or `maxOccurs` needs one.
//! Transitions are computed from the tree on demand, so a model is built in linear time, whatever
//! its bounds are.

mod ambiguity;
mod counts;
mod expectation;
mod run;
mod shortcuts;
mod subsumption;
#[cfg(test)]
mod tests;

use std::sync::{Arc, OnceLock};

use foldhash::HashMap;
use smallvec::SmallVec;

pub(super) use ambiguity::Ambiguity;
pub(super) use run::{ChildMatch, ModelState};
pub(super) use subsumption::{Binding, Counterexample, Subsumption};

use super::component::{Compositor, ElementId, Occurs, OpenContent, Particle, Term};
use super::schema::Schema;
use super::wildcard::Wildcard;
use crate::xml::{Name, Symbol};

/// The index of a particle, in document order.
pub(super) type ParticleIndex = u32;

const NOWHERE: ParticleIndex = ParticleIndex::MAX;
const UNBOUNDED: u32 = u32::MAX;

#[derive(Default)]
pub(super) struct ContentModel {
    slots: Vec<ParticleSlot>,
    /// For each name, the element particles that match it, each with the declaration that applies.
    by_name: HashMap<Name, SmallVec<[(ParticleIndex, ElementId); 1]>>,
    /// The wildcard particles. Here `##defined` and `##definedSibling` are expanded to names.
    wildcards: Vec<(ParticleIndex, Arc<Wildcard>)>,
    open_content: Option<OpenContent>,
    /// The shortcuts from the start, then from each particle. The table may be empty.
    shortcuts: Vec<shortcuts::Shortcuts>,
    /// The names by their local part. This is built only after an error.
    by_local: OnceLock<HashMap<Symbol, Name>>,
}

#[derive(Clone)]
pub(super) enum ParticleKind {
    Element(ElementId),
    Wildcard(Arc<Wildcard>),
    Group(Compositor),
}

struct ParticleSlot {
    kind: ParticleKind,
    parent: ParticleIndex,
    /// The index after its last descendant.
    end: ParticleIndex,
    depth: u32,
    /// The minimum count. It is zero if the term is emptiable, since empty repetitions reach any
    /// count.
    min: u32,
    max: u32,
    /// The depth of the outermost particle that can begin with this one.
    begins: u32,
    /// The depth of the outermost particle that can end with this one.
    ends: u32,
    /// The number of required siblings before it.
    required_before: u32,
    /// The number of counters on this particle and its ancestors.
    counters: u32,
}

impl ParticleSlot {
    fn is_required(&self) -> bool {
        self.min > 0
    }

    fn is_counted(&self) -> bool {
        self.min > 1 || (2..UNBOUNDED).contains(&self.max)
    }

    fn is(&self, compositor: Compositor) -> bool {
        matches!(self.kind, ParticleKind::Group(own) if own == compositor)
    }

    fn is_leaf(&self) -> bool {
        !matches!(self.kind, ParticleKind::Group(_))
    }
}

impl ContentModel {
    pub(super) fn new(
        schema: &Schema<'_>,
        particle: &Particle<'_>,
        open_content: Option<&OpenContent>,
    ) -> Self {
        let mut model = Self { open_content: open_content.cloned(), ..Self::default() };
        model.slots.reserve(1 + particle.group().map_or(0, |group| group.size));
        model.add(schema, particle, NOWHERE, 0);
        for position in 0..model.slots.len() as ParticleIndex {
            model.link_children(position);
        }
        let wildcards = model.wildcards.iter_mut().map(|(_, wildcard)| wildcard);
        for wildcard in wildcards.chain(model.open_content.as_mut().map(|it| &mut it.wildcard)) {
            if wildcard.excludes_defined {
                Arc::make_mut(wildcard).excluded.extend(schema.global_elements.keys());
            }
            if wildcard.excludes_siblings {
                Arc::make_mut(wildcard).excluded.extend(model.by_name.keys());
            }
        }
        model
    }

    fn add(
        &mut self,
        schema: &Schema<'_>,
        particle: &Particle<'_>,
        parent: ParticleIndex,
        depth: u32,
    ) {
        let position = self.slots.len() as ParticleIndex;
        let kind = match &particle.term {
            Term::Element(id) => {
                for member in schema.matched_by(*id) {
                    self.by_name
                        .entry(schema.element(member).name)
                        .or_default()
                        .push((position, member));
                }
                ParticleKind::Element(*id)
            }
            Term::Wildcard(wildcard) => {
                self.wildcards.push((position, wildcard.clone()));
                ParticleKind::Wildcard(wildcard.clone())
            }
            Term::Group(group) => ParticleKind::Group(group.compositor),
        };
        // No document in memory has enough children to distinguish larger bounds.
        let Occurs { min, max } = particle.occurs;
        let [min, max] = [min, max].map(|bound| u32::try_from(bound).unwrap_or(UNBOUNDED));
        self.slots.push(ParticleSlot {
            kind,
            parent,
            end: 0,
            depth,
            min,
            max,
            begins: 0,
            ends: 0,
            required_before: 0,
            counters: 0,
        });
        for child in particle.group().iter().flat_map(|group| &group.particles) {
            self.add(schema, child, position, depth + 1);
        }
        self.slots[position as usize].end = self.slots.len() as ParticleIndex;
        let is_optional = |child| !self.slot(child).is_required();
        let can_be_empty = match self.slot(position).kind {
            ParticleKind::Group(Compositor::Choice) => self.children(position).any(is_optional),
            ParticleKind::Group(_) => self.children(position).all(is_optional),
            _ => false,
        };
        if can_be_empty {
            self.slots[position as usize].min = 0;
        }
    }

    /// Fills in the fields that a particle's children derive from it.
    fn link_children(&mut self, position: ParticleIndex) {
        let is_counted = self.slot(position).is_counted();
        self.slots[position as usize].counters += u32::from(is_counted);
        let &ParticleSlot { begins, ends, counters, end, .. } = self.slot(position);
        let is_sequence = self.slot(position).is(Compositor::Sequence);
        let mut after =
            self.children(position).filter(|&child| self.slot(child).is_required()).count() as u32;
        let (mut before, mut child) = (0, position + 1);
        while child < end {
            let slot = &mut self.slots[child as usize];
            after -= u32::from(slot.is_required());
            slot.begins = if is_sequence && before > 0 { slot.depth } else { begins };
            slot.ends = if is_sequence && after > 0 { slot.depth } else { ends };
            slot.required_before = before;
            slot.counters = counters;
            before += u32::from(slot.is_required());
            child = slot.end;
        }
    }

    #[inline]
    fn slot(&self, position: ParticleIndex) -> &ParticleSlot {
        &self.slots[position as usize]
    }

    pub(super) fn kind(&self, position: ParticleIndex) -> &ParticleKind {
        &self.slot(position).kind
    }

    /// Returns the siblings from `first` on, in a parent that ends at `end`.
    fn siblings(
        &self,
        first: ParticleIndex,
        end: ParticleIndex,
    ) -> impl Iterator<Item = ParticleIndex> {
        let within = move |position: ParticleIndex| (position < end).then_some(position);
        std::iter::successors(within(first), move |&position| within(self.slot(position).end))
    }

    fn children(&self, position: ParticleIndex) -> impl Iterator<Item = ParticleIndex> {
        self.siblings(position + 1, self.slot(position).end)
    }

    /// Returns the particle and then its ancestors. [`NOWHERE`] has none.
    #[inline]
    fn outwards(&self, position: ParticleIndex) -> impl Iterator<Item = ParticleIndex> {
        let somewhere = |position: ParticleIndex| (position != NOWHERE).then_some(position);
        std::iter::successors(somewhere(position), move |&position| {
            somewhere(self.slot(position).parent)
        })
    }

    #[inline]
    pub(super) fn contains(&self, outer: ParticleIndex, inner: ParticleIndex) -> bool {
        (outer..self.slot(outer).end).contains(&inner)
    }

    #[inline]
    pub(super) fn is_all(&self) -> bool {
        self.slot(0).is(Compositor::All)
    }

    /// Returns the element particles that match a name anywhere in the model.
    #[inline]
    pub(super) fn particles_for(&self, name: Name) -> &[(ParticleIndex, ElementId)] {
        self.by_name.get(&name).map_or(&[], |particles_for| particles_for)
    }

    pub(super) fn has_wildcards(&self) -> bool {
        self.all_wildcards().next().is_some()
    }

    /// Returns the wildcard particles and the wildcard of the open content.
    pub(super) fn all_wildcards(&self) -> impl Iterator<Item = &Wildcard> {
        let open = self.open_content.iter().map(|it| &*it.wildcard);
        self.wildcards.iter().map(|(_, wildcard)| &**wildcard).chain(open)
    }

    /// Returns each name that an element particle matches with those particles, in no fixed order.
    pub(super) fn names(&self) -> impl Iterator<Item = (Name, &[(ParticleIndex, ElementId)])> {
        self.by_name.iter().map(|(name, particles)| (*name, &particles[..]))
    }

    pub(super) fn size(&self) -> usize {
        self.slots.len() + self.by_name.len()
    }

    /// Returns a name in the model that has this local part.
    pub(super) fn same_local_name(&self, local: Symbol) -> Option<Name> {
        let by_local = self.by_local.get_or_init(|| {
            let mut names: Vec<_> = self.by_name.keys().copied().collect();
            names.sort_unstable_by_key(|name| name.namespace().as_str());
            names.into_iter().map(|name| (name.local_symbol(), name)).collect()
        });
        by_local.get(&local).copied()
    }

    /// Returns the particle at an index. `root` is the particle that the model was built from.
    pub(super) fn particle<'p, 'd>(
        root: &'p Particle<'d>,
        position: ParticleIndex,
    ) -> &'p Particle<'d> {
        let (mut particle, mut rest) = (root, position as usize);
        while let Some(group) = particle.group().filter(|_| rest > 0) {
            rest -= 1;
            for child in &group.particles {
                particle = child;
                match rest.checked_sub(1 + child.group().map_or(0, |group| group.size)) {
                    Some(beyond) => rest = beyond,
                    None => break,
                }
            }
        }
        particle
    }
}
