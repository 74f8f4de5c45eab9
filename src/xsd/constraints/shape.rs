//! A particle in the form that Particle Valid (Restriction) compares (Part 1, 3.9.6, clause 2):
//! pointless groups are removed, and each head of a substitution group becomes a choice.

use crate::xml::Node;
use crate::xsd::component::{Compositor, ElementId, Occurs, Particle, Term};
use crate::xsd::schema::Schema;
use crate::xsd::wildcard::Wildcard;

pub(super) struct ParticleShape<'s> {
    pub(super) occurs: Occurs,
    pub(super) form: ShapeTerm<'s>,
    /// The element in the schema document, or `None` for a particle of `anyType`.
    pub(super) source: Option<Node<'s>>,
    /// Its Effective Total Range (3.8.6).
    pub(super) range: Occurs,
    /// Whether this shape and the previous one come from one substitution group, which has no
    /// order.
    pub(super) is_unordered: bool,
}

pub(super) enum ShapeTerm<'s> {
    Element(ElementId),
    Wildcard(&'s Wildcard),
    Group(Compositor, Vec<ParticleShape<'s>>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ShapeRole {
    Restriction,
    Base,
}

impl<'s> ParticleShape<'s> {
    pub(super) fn of(schema: &Schema<'_>, particle: &'s Particle<'s>, role: ShapeRole) -> Self {
        let Particle { occurs, source, .. } = *particle;
        let (compositor, mut members) = match &particle.term {
            Term::Wildcard(wildcard) => {
                return Self::new(occurs, ShapeTerm::Wildcard(wildcard), source);
            }
            Term::Element(id) => {
                // A base keeps its abstract members, so that a restriction can narrow the group to
                // one of them.
                let counts = |member: &ElementId| {
                    role == ShapeRole::Base || !schema.element(*member).is_abstract
                };
                let group = schema.with_substitutes(*id).filter(counts);
                if group.clone().all(|member| member == *id) {
                    return Self::new(occurs, ShapeTerm::Element(*id), source);
                }
                let member = |(index, member)| Self {
                    is_unordered: index > 0,
                    ..Self::new(Occurs::ONCE, ShapeTerm::Element(member), source)
                };
                (Compositor::Choice, group.enumerate().map(member).collect())
            }
            Term::Group(group) => {
                let mut members = Vec::new();
                for member in group.particles.iter().map(|member| Self::of(schema, member, role)) {
                    match member.form {
                        _ if member.is_void() => {}
                        ShapeTerm::Group(inner, parts)
                            if inner == group.compositor && member.occurs == Occurs::ONCE =>
                        {
                            members.extend(parts);
                        }
                        _ => members.push(member),
                    }
                }
                (group.compositor, members)
            }
        };
        if occurs == Occurs::ONCE && members.len() == 1 {
            return members.remove(0);
        }
        Self::new(occurs, ShapeTerm::Group(compositor, members), source)
    }

    fn new(occurs: Occurs, form: ShapeTerm<'s>, source: Option<Node<'s>>) -> Self {
        let (min, max) = match &form {
            ShapeTerm::Group(compositor, members) => {
                let ranges = members.iter().map(|member| (member.range.min, member.range.max));
                let combined = ranges.reduce(|(min, max), (least, most)| match compositor {
                    Compositor::Choice => (min.min(least), max.max(most)),
                    _ => (min.saturating_add(least), max.saturating_add(most)),
                });
                combined.unwrap_or((0, 0))
            }
            _ => (1, 1),
        };
        let range =
            Occurs { min: occurs.min.saturating_mul(min), max: occurs.max.saturating_mul(max) };
        Self { occurs, form, source, range, is_unordered: false }
    }

    pub(super) fn is_emptiable(&self) -> bool {
        self.range.min == 0
    }

    /// Whether it is a group that matches the empty sequence and nothing else.
    pub(super) fn is_void(&self) -> bool {
        matches!(&self.form, ShapeTerm::Group(compositor, members)
            if members.is_empty() && (*compositor != Compositor::Choice || self.occurs.min == 0))
    }

    /// Returns the first required element or wildcard, or else the first one.
    pub(super) fn first_leaf(&self) -> &Self {
        match &self.form {
            ShapeTerm::Group(_, members) => {
                let first =
                    members.iter().find(|member| !member.is_emptiable()).or(members.first());
                first.map_or(self, Self::first_leaf)
            }
            _ => self,
        }
    }
}
