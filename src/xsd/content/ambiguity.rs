//! Unique Particle Attribution (Part 1, 3.8.6), decided without expanding repeats.

use foldhash::HashMap;

use super::{ContentModel, ParticleIndex, ParticleKind, ParticleSlot};
use crate::datatypes::XsdVersion;
use crate::util::limits;
use crate::xml::Name;
use crate::xsd::component::Compositor;
use crate::xsd::schema::Schema;
use crate::xsd::wildcard::Wildcard;

/// In a model with more wildcards than this, every element is assumed to overlap one of them.
const WILDCARDS_TRIED: usize = 16;

pub(in crate::xsd) enum Ambiguity {
    /// Two leaves could match the same child. The child's name is unknown if both are wildcards.
    Between(ParticleIndex, ParticleIndex, Option<Name>),
    /// The search exceeded its limit.
    Unknown,
}

impl ContentModel {
    pub(in crate::xsd) fn ambiguity(&self, schema: &Schema<'_>) -> Option<Ambiguity> {
        let mut contested_before = vec![0; self.slots.len() + 1];
        let wildcards = self.wildcards.iter().map(|(position, _)| *position);
        let shared = self.by_name.iter().filter(|(name, particles_for)| {
            particles_for.len() > 1
                || self.wildcards.len() > WILDCARDS_TRIED
                || self.wildcards.iter().any(|(_, it)| it.namespaces.allows(name.namespace()))
        });
        let mut contested = 0;
        for position in shared
            .flat_map(|(_, particles_for)| particles_for)
            .map(|candidate| candidate.0)
            .chain(wildcards)
        {
            contested_before[position as usize + 1] = 1;
            contested += 1;
        }
        if contested < 2 {
            return None;
        }
        for position in 1..contested_before.len() {
            contested_before[position] += contested_before[position - 1];
        }
        let mut search = AmbiguitySearch {
            model: self,
            schema,
            contested_before,
            is_rigid: self.rigid_particles(),
            names: HashMap::default(),
            elements: Vec::new(),
            wildcards: Vec::new(),
            steps: 0,
        };
        search.run().err()
    }

    /// Returns, for each particle, whether its count alone decides between repeating and leaving
    /// it.
    ///
    /// This requires equal bounds, and repetitions that cannot be counted in two ways.
    /// `(a{1,2}){2}` has equal bounds, but `aa` may be one repetition or two. The test is from
    /// Kilpeläinen and Tuhkanen, "One-unambiguity of regular expressions with numeric occurrence
    /// indicators".
    fn rigid_particles(&self) -> Vec<bool> {
        // The largest ratio between two counts of a particle's repetitions for the same children.
        let mut flexibility = vec![1.0_f64; self.slots.len()];
        let spans_parent = |slot: &ParticleSlot| slot.begins.max(slot.ends) < slot.depth;
        for (position, slot) in
            self.slots.iter().enumerate().rev().filter(|(_, slot)| spans_parent(slot))
        {
            let own = flexibility[position] * f64::from(slot.max) / f64::from(slot.min);
            flexibility[slot.parent as usize] = flexibility[slot.parent as usize].max(own);
        }
        // The number of repetitions of a particle's term that can follow each other directly.
        let mut rounds: Vec<f64> = Vec::with_capacity(self.slots.len());
        for slot in &self.slots {
            let outer = if spans_parent(slot) { rounds[slot.parent as usize] } else { 1.0 };
            rounds.push(outer * f64::from(slot.max));
        }
        let is_rigid = |(slot, (flexibility, rounds)): (&ParticleSlot, (f64, f64))| {
            slot.min == slot.max
                && (flexibility == 1.0 || flexibility * (rounds - 1.0) < rounds * (1.0 - 1e-12))
        };
        self.slots.iter().zip(flexibility.into_iter().zip(rounds)).map(is_rigid).collect()
    }
}

struct AmbiguitySearch<'m> {
    model: &'m ContentModel,
    schema: &'m Schema<'m>,
    /// For each index, the number of earlier leaves that share a name with another leaf.
    contested_before: Vec<u32>,
    is_rigid: Vec<bool>,
    /// The leaves that may follow the current leaf.
    names: HashMap<Name, ParticleIndex>,
    elements: Vec<(ParticleIndex, Name)>,
    wildcards: Vec<(ParticleIndex, &'m Wildcard)>,
    steps: usize,
}

impl<'m> AmbiguitySearch<'m> {
    fn run(&mut self) -> Result<(), Ambiguity> {
        let model = self.model;
        self.offer_beginnings(0, true)?;
        if model.is_all() {
            return Ok(());
        }
        // The plain branches of a choice all have the same followers, so only one is checked.
        let mut last_choice = None;
        for leaf in (0..model.slots.len() as ParticleIndex).filter(|&it| model.slot(it).is_leaf()) {
            let slot = model.slot(leaf);
            let is_plain_branch =
                slot.max == 1 && leaf > 0 && model.slot(slot.parent).is(Compositor::Choice);
            if !is_plain_branch || last_choice.replace(slot.parent) != Some(slot.parent) {
                self.offer_followers(leaf)?;
            }
        }
        Ok(())
    }

    fn offer_followers(&mut self, leaf: ParticleIndex) -> Result<(), Ambiguity> {
        for (_, name) in self.elements.drain(..) {
            self.names.remove(&name);
        }
        self.wildcards.clear();
        let model = self.model;
        for position in model.outwards(leaf) {
            let slot = model.slot(position);
            if slot.max > 1 {
                // Repeating a rigid particle never competes with what comes after it.
                self.offer_beginnings(position, !self.is_rigid[position as usize])?;
            }
            if let Some(end) = model.end_of_sequence_around(position) {
                self.offer_sequence(slot.end, end, true)?;
                if slot.ends == slot.depth {
                    break;
                }
            }
        }
        Ok(())
    }

    /// Whether a wildcard can conflict with an element. In version 1.1 the element wins.
    fn wildcards_compete(&self) -> bool {
        self.schema.version == XsdVersion::V1_0
    }

    fn is_contested(&self, first: ParticleIndex, end: ParticleIndex) -> bool {
        self.contested_before[first as usize] < self.contested_before[end as usize]
    }

    fn offer_sequence(
        &mut self,
        first: ParticleIndex,
        end: ParticleIndex,
        stays: bool,
    ) -> Result<(), Ambiguity> {
        let (model, mut next) = (self.model, first);
        // Skip from one contested sibling to the next, and stop after a required one.
        while self.is_contested(next, end) {
            let before = self.contested_before[next as usize];
            let leaf = self.contested_before.partition_point(|&count| count <= before)
                as ParticleIndex
                - 1;
            let start = model.slot(first);
            let sibling = model.outwards(leaf).find(|&it| model.slot(it).parent == start.parent);
            let Some(sibling) =
                sibling.filter(|&it| model.slot(it).required_before == start.required_before)
            else {
                break;
            };
            self.offer_beginnings(sibling, stays)?;
            next = model.slot(sibling).end;
        }
        Ok(())
    }

    fn offer_beginnings(&mut self, position: ParticleIndex, stays: bool) -> Result<(), Ambiguity> {
        self.steps += 1 + self.wildcards.len();
        if self.steps > limits::CONTENT_MODEL_STEPS {
            return Err(Ambiguity::Unknown);
        }
        let (model, schema) = (self.model, self.schema);
        let slot = model.slot(position);
        match &slot.kind {
            _ if !self.is_contested(position, slot.end) => Ok(()),
            ParticleKind::Group(Compositor::Sequence) => {
                self.offer_sequence(position + 1, slot.end, stays)
            }
            ParticleKind::Group(_) => {
                model.children(position).try_for_each(|it| self.offer_beginnings(it, stays))
            }
            ParticleKind::Wildcard(wildcard) => self.offer_wildcard(position, wildcard, stays),
            ParticleKind::Element(id) => (schema.matched_by(*id)).try_for_each(|member| {
                self.offer_name(position, schema.element(member).name, stays)
            }),
        }
    }

    fn offer_name(
        &mut self,
        position: ParticleIndex,
        name: Name,
        stays: bool,
    ) -> Result<(), Ambiguity> {
        self.steps += 4;
        let mut wildcards = self.wildcards.iter().filter(|_| self.wildcards_compete());
        let wildcard =
            wildcards.find(|(_, it)| it.namespaces.allows(name.namespace())).map(|it| it.0);
        match self.names.get(&name).copied().or(wildcard) {
            Some(rival) if rival != position => {
                return Err(Ambiguity::Between(rival, position, Some(name)));
            }
            None if stays => {
                self.names.insert(name, position);
                self.elements.push((position, name));
            }
            _ => {}
        }
        Ok(())
    }

    fn offer_wildcard(
        &mut self,
        position: ParticleIndex,
        wildcard: &'m Wildcard,
        stays: bool,
    ) -> Result<(), Ambiguity> {
        self.steps += self.elements.len();
        let namespaces = &wildcard.namespaces;
        if let Some(&(rival, name)) = self
            .elements
            .iter()
            .find(|(_, it)| self.wildcards_compete() && namespaces.allows(it.namespace()))
        {
            return Err(Ambiguity::Between(rival, position, Some(name)));
        }
        let mut others = self.wildcards.iter().filter(|(other, _)| *other != position);
        if let Some(&(rival, _)) = others.find(|(_, it)| it.namespaces.overlaps(namespaces)) {
            return Err(Ambiguity::Between(rival, position, None));
        }
        if stays {
            self.wildcards.push((position, wildcard));
        }
        Ok(())
    }
}
