//! Decides whether one content model accepts everything that another does, by running both on
//! every sequence of children that leads to a new pair of states.

use foldhash::HashSet;

use super::{ChildMatch, ContentModel, ModelState, ParticleIndex, ParticleKind, UNBOUNDED};
use crate::util::limits;
use crate::xml::{Name, Namespace};
use crate::xsd::component::{Compositor, ElementId};
use crate::xsd::wildcard::ProcessContents;

/// Stands for every local name, or every namespace, that neither model mentions.
const UNMENTIONED: &str = "*";

/// How a content model has a child assessed: its default binding (Part 1 of version 1.1, 3.4.6.4).
#[derive(Clone, Copy)]
pub(in crate::xsd) enum Binding {
    Element(ElementId),
    Wildcard(ProcessContents),
}

pub(in crate::xsd) enum Subsumption {
    Holds,
    Fails(Counterexample),
    /// The models have too many states.
    Unknown,
}

/// Children that show that a restriction allows more than its base.
pub(in crate::xsd) enum Counterexample {
    /// The base refuses the last of the children.
    Refused(Vec<Name>),
    /// The restriction may end after the children, and the base may not.
    Incomplete(Vec<Name>),
    /// The restriction checks a child less strictly, for the given reason.
    Loosened(Name, Binding, &'static str),
}

impl ChildMatch {
    fn binding(self) -> Option<Binding> {
        match self {
            Self::Element(id) => Some(Binding::Element(id)),
            Self::Wildcard(process) => Some(Binding::Wildcard(process)),
            Self::Refused | Self::Overflow => None,
        }
    }
}

/// Says how the first binding of a name allows more than the second, if it does.
type Loosening<'f> = &'f dyn Fn(Name, Binding, Binding) -> Option<&'static str>;

impl ContentModel {
    pub(in crate::xsd) fn restricts(&self, base: &Self, loosening: Loosening<'_>) -> Subsumption {
        let alphabet = self.alphabet(base);
        let start = (ModelState::start(), ModelState::start());
        let mut seen = HashSet::from_iter([start.clone()]);
        // Each pair of states, with the index of the pair and the child that first led to it.
        let mut reached = vec![(start, None::<(usize, Name)>)];
        let mut next = 0;
        while let Some(((own, theirs), _)) = reached.get(next).cloned() {
            if reached.len() > limits::RESTRICTION_STATES
                || next * alphabet.len() > limits::CONTENT_MODEL_STEPS / 10
            {
                return Subsumption::Unknown;
            }
            if self.is_complete(&own) && !base.is_complete(&theirs) {
                return Subsumption::Fails(Counterexample::Incomplete(children_to(&reached, next)));
            }
            for &name in &alphabet {
                let (mut own, mut theirs) = (own.clone(), theirs.clone());
                let matches = match self.step(&mut own, name) {
                    ChildMatch::Refused => continue,
                    matched => [matched, base.step(&mut theirs, name)],
                };
                if matches.contains(&ChildMatch::Overflow) {
                    return Subsumption::Unknown;
                }
                let [Some(specific), Some(general)] = matches.map(ChildMatch::binding) else {
                    let children = [children_to(&reached, next), vec![name]].concat();
                    return Subsumption::Fails(Counterexample::Refused(children));
                };
                if let Some(reason) = loosening(name, specific, general) {
                    return Subsumption::Fails(Counterexample::Loosened(name, specific, reason));
                }
                let pair = (self.canonical(own), base.canonical(theirs));
                if seen.insert(pair.clone()) {
                    reached.push((pair, Some((next, name))));
                }
            }
            next += 1;
        }
        Subsumption::Holds
    }

    /// In an `all` group it does not matter which particle matched last.
    fn canonical(&self, state: ModelState) -> ModelState {
        match state.position() {
            Some(_) if self.is_all() => ModelState { position: 1, ..state },
            _ => state,
        }
    }

    /// Returns one name for each class of names that the two models treat alike, in a fixed order.
    fn alphabet(&self, other: &Self) -> Vec<Name> {
        let mut names: Vec<Name> = self.by_name.keys().copied().collect();
        if self.has_wildcards() {
            names.extend(other.by_name.keys());
            names.push(Name::new(Namespace::new(UNMENTIONED), UNMENTIONED));
            for wildcard in self.all_wildcards().chain(other.all_wildcards()) {
                names.extend(&wildcard.excluded);
                names.extend(
                    wildcard.namespaces.listed().iter().map(|&it| Name::new(it, UNMENTIONED)),
                );
            }
        }
        names.sort_unstable_by_key(|name| (name.local(), name.namespace().as_str()));
        names.dedup();
        names
    }

    /// Proves that this model restricts an `all` group without exploring states, of which such a
    /// group has exponentially many. It counts the children that can reach each of its particles.
    pub(in crate::xsd) fn restricts_all_group(
        &self,
        base: &Self,
        loosening: Loosening<'_>,
    ) -> bool {
        if !base.is_all() || self.open_content.is_some() {
            return false;
        }
        // For each of this model's leaves, the base's particles that its children may go to.
        let mut targets = vec![Vec::new(); self.slots.len()];
        for name in self.alphabet(base) {
            let general = base.leaves_for(name).next();
            for (leaf, specific) in self.leaves_for(name) {
                let Some((target, _)) =
                    general.filter(|it| loosening(name, specific, it.1).is_none())
                else {
                    return false;
                };
                targets[leaf as usize].push(target);
            }
        }
        // If both may be empty, an optional group of required members counts as one repetition.
        let may_both_be_empty = !base.slot(0).is_required() && self.slot(0).max == 1;
        base.children(0).all(|target| {
            let (least, most) = self.count_range(0, target, &targets, may_both_be_empty);
            let slot = base.slot(target);
            least >= slot.min && most <= slot.max
        })
    }

    /// Returns the leaves that match a name anywhere in the model, elements first.
    fn leaves_for(&self, name: Name) -> impl Iterator<Item = (ParticleIndex, Binding)> {
        let elements =
            self.particles_for(name).iter().map(|&(leaf, id)| (leaf, Binding::Element(id)));
        let wildcards = self.wildcards.iter().filter(move |(_, it)| it.allows(name));
        elements.chain(wildcards.map(|(leaf, it)| (*leaf, Binding::Wildcard(it.process))))
    }

    /// Returns the least and the most children that a particle can send to one of the base's.
    fn count_range(
        &self,
        position: ParticleIndex,
        target: ParticleIndex,
        targets: &[Vec<ParticleIndex>],
        is_present: bool,
    ) -> (u32, u32) {
        let slot = self.slot(position);
        let (least, most) = match slot.kind {
            ParticleKind::Group(compositor) => {
                let ranges =
                    self.children(position).map(|it| self.count_range(it, target, targets, false));
                let combined = ranges.reduce(|one, other| match compositor {
                    Compositor::Choice => (one.0.min(other.0), one.1.max(other.1)),
                    _ => (one.0.saturating_add(other.0), one.1.saturating_add(other.1)),
                });
                combined.unwrap_or((0, 0))
            }
            _ => {
                let own = &targets[position as usize];
                (u32::from(own.iter().all(|&it| it == target)), u32::from(own.contains(&target)))
            }
        };
        const { assert!(UNBOUNDED == u32::MAX, "saturating arithmetic keeps a count unbounded") };
        (least.saturating_mul(slot.min.max(is_present.into())), most.saturating_mul(slot.max))
    }
}

/// Returns the children that lead to the pair of states at an index.
fn children_to<T>(reached: &[(T, Option<(usize, Name)>)], index: usize) -> Vec<Name> {
    let steps = std::iter::successors(reached[index].1, |&(before, _)| reached[before].1);
    let mut children: Vec<Name> = steps.map(|(_, name)| name).collect();
    children.reverse();
    children
}

impl Counterexample {
    /// Describes one of the children.
    pub(in crate::xsd) fn describe(name: Name) -> String {
        match (name.local(), name.namespace()) {
            (UNMENTIONED, namespace) if namespace.as_str() == UNMENTIONED => {
                "an element in some other namespace".to_owned()
            }
            (UNMENTIONED, namespace) => {
                format!("an element in {}", crate::xsd::wording::namespace(namespace))
            }
            (local, _) => crate::diagnostic::text::quote(local),
        }
    }
}
