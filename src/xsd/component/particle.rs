//! Particles and model groups (Part 1, 3.8 and 3.9).

use std::sync::Arc;

use super::ElementId;
use crate::xml::Node;
use crate::xsd::wildcard::Wildcard;

/// `minOccurs` and `maxOccurs`. Numbers that no document can reach are clamped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::xsd) struct Occurs {
    pub(in crate::xsd) min: u64,
    pub(in crate::xsd) max: u64,
}

impl Occurs {
    pub(in crate::xsd) const UNBOUNDED: u64 = u64::MAX;
    pub(in crate::xsd) const ONCE: Self = Self { min: 1, max: 1 };
    pub(in crate::xsd) const ANY: Self = Self { min: 0, max: Self::UNBOUNDED };
}

#[derive(Clone)]
pub(in crate::xsd) struct Particle<'d> {
    pub(in crate::xsd) occurs: Occurs,
    pub(in crate::xsd) term: Term<'d>,
    /// The element in the schema document, or `None` for a particle of `anyType`.
    pub(in crate::xsd) source: Option<Node<'d>>,
}

#[derive(Clone)]
pub(in crate::xsd) enum Term<'d> {
    Element(ElementId),
    Wildcard(Arc<Wildcard>),
    Group(Arc<ModelGroup<'d>>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::xsd) enum Compositor {
    Sequence,
    Choice,
    All,
}

pub(in crate::xsd) struct ModelGroup<'d> {
    pub(in crate::xsd) compositor: Compositor,
    pub(in crate::xsd) particles: Vec<Particle<'d>>,
    /// The nesting depth of groups, counting this one.
    pub(in crate::xsd) height: usize,
    /// The number of particles at any depth, with every group reference expanded.
    pub(in crate::xsd) size: usize,
    is_emptiable: bool,
}

impl<'d> ModelGroup<'d> {
    pub(in crate::xsd) fn new(compositor: Compositor, particles: Vec<Particle<'d>>) -> Arc<Self> {
        let groups = || particles.iter().filter_map(Particle::group);
        let height = 1 + groups().map(|group| group.height).max().unwrap_or(0);
        let size = groups().fold(particles.len(), |size, group| size.saturating_add(group.size));
        let is_emptiable = match compositor {
            Compositor::Choice if !particles.is_empty() => {
                particles.iter().any(Particle::is_emptiable)
            }
            _ => particles.iter().all(Particle::is_emptiable),
        };
        Arc::new(Self { compositor, particles, height, size, is_emptiable })
    }
}

impl<'d> Particle<'d> {
    pub(in crate::xsd) fn group(&self) -> Option<&Arc<ModelGroup<'d>>> {
        match &self.term {
            Term::Group(group) => Some(group),
            _ => None,
        }
    }

    /// Particle Emptiable (3.9.6).
    pub(in crate::xsd) fn is_emptiable(&self) -> bool {
        self.occurs.min == 0 || self.group().is_some_and(|group| group.is_emptiable)
    }

    /// Returns the element and wildcard particles at any depth, in order.
    pub(in crate::xsd) fn leaves(&self) -> impl Iterator<Item = &Self> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            loop {
                let particle = pending.pop()?;
                match particle.group() {
                    Some(group) => pending.extend(group.particles.iter().rev()),
                    None => return Some(particle),
                }
            }
        })
    }
}
