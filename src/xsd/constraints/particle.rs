//! Particle Valid (Restriction) (Part 1, 3.9.6).

use std::slice;

use super::restriction::element_loosening;
use super::shape::{ParticleShape, ShapeRole, ShapeTerm};
use crate::diagnostic::text::quote;
use crate::diagnostic::{Code, Diagnostic, codes};
use crate::util::limits;
use crate::xml::Node;
use crate::xsd::component::{Compositor, ElementId, Occurs, Particle};
use crate::xsd::schema::Schema;
use crate::xsd::wording::DiagnosticExt;

/// Checks that one particle restricts another. `source` is the definition that has `derived`.
pub(super) fn check<'d>(
    schema: &Schema<'d>,
    derived: &Particle<'d>,
    base: &Particle<'d>,
    source: Node<'d>,
    code: Code,
) -> Option<Diagnostic> {
    let (derived, base) = (
        ParticleShape::of(schema, derived, ShapeRole::Restriction),
        ParticleShape::of(schema, base, ShapeRole::Base),
    );
    let mut comparison = ParticleComparison { schema, steps: 0 };
    let mismatch = comparison.compare(&derived, &base).err()?;
    Some(match comparison.steps > limits::CONTENT_MODEL_STEPS {
        true => {
            let message = "this content model is too large to be compared with its base's";
            Diagnostic::new(codes::limit::SCHEMA, message).at(source.location())
        }
        false => mismatch.diagnose(schema, source, code),
    })
}

#[derive(Clone, Copy)]
struct Mismatch<'s> {
    derived: &'s ParticleShape<'s>,
    base: &'s ParticleShape<'s>,
    reason: MismatchKind,
}

#[derive(Clone, Copy)]
enum MismatchKind {
    /// The two particles have nothing in common.
    Unrelated,
    /// The derived particle has no counterpart among the members of the base's group.
    Unmapped,
    /// The base particle is required, and nothing maps to it.
    Dropped,
    Range(Occurs),
    /// The derived particle allows more. The text follows its name in the message.
    Loosened(&'static str),
}

type ComparisonResult<'s> = Result<(), Mismatch<'s>>;

struct ParticleComparison<'s> {
    schema: &'s Schema<'s>,
    steps: usize,
}

fn fail<'s>(
    derived: &'s ParticleShape<'s>,
    base: &'s ParticleShape<'s>,
    reason: MismatchKind,
) -> ComparisonResult<'s> {
    Err(Mismatch { derived, base, reason })
}

/// Checks Occurrence Range OK.
fn within<'s>(
    occurs: Occurs,
    derived: &'s ParticleShape<'s>,
    base: &'s ParticleShape<'s>,
) -> ComparisonResult<'s> {
    let is_within = occurs.min >= base.occurs.min && occurs.max <= base.occurs.max;
    if is_within { Ok(()) } else { fail(derived, base, MismatchKind::Range(occurs)) }
}

impl<'s> ParticleComparison<'s> {
    fn compare(
        &mut self,
        derived: &'s ParticleShape<'s>,
        base: &'s ParticleShape<'s>,
    ) -> ComparisonResult<'s> {
        use Compositor::{All, Choice, Sequence};
        self.steps += 4;
        let (occurs, members) = match (&derived.form, &base.form) {
            _ if self.steps > limits::CONTENT_MODEL_STEPS => {
                return fail(derived, base, MismatchKind::Unrelated);
            }
            _ if derived.is_void() && base.is_emptiable() => return Ok(()),
            _ if derived.is_void() => return fail(derived, base, MismatchKind::Dropped),
            (ShapeTerm::Element(own), ShapeTerm::Element(inherited)) => {
                return self.name_and_type(derived, *own, base, *inherited);
            }
            (ShapeTerm::Group(..), ShapeTerm::Wildcard(_)) => {
                return self
                    .namespaces(derived, base)
                    .and_then(|()| within(derived.range, derived, base));
            }
            (_, ShapeTerm::Wildcard(_)) => {
                return self
                    .namespaces(derived, base)
                    .and_then(|()| within(derived.occurs, derived, base));
            }
            (ShapeTerm::Element(_), ShapeTerm::Group(..)) => {
                (Occurs::ONCE, slice::from_ref(derived))
            }
            (ShapeTerm::Group(_, members), ShapeTerm::Group(..)) => (derived.occurs, &members[..]),
            _ => return fail(derived, base, MismatchKind::Unrelated),
        };
        let ShapeTerm::Group(compositor, targets) = &base.form else {
            return fail(derived, base, MismatchKind::Unrelated);
        };
        let own = if let ShapeTerm::Group(own, _) = derived.form { own } else { *compositor };
        match (own, compositor) {
            (Sequence, Sequence) | (All, All) => self.recurse(derived, members, base, targets)?,
            (Choice, Choice) => self.recurse_lax(members, base, targets)?,
            (Sequence, All) => self.recurse_unordered(derived, members, base, targets)?,
            (Sequence, Choice) => {
                members.iter().try_for_each(|member| {
                    self.find(member, base, targets, 0..targets.len()).map(drop)
                })?;
                let [min, max] = [occurs.min, occurs.max]
                    .map(|bound| bound.saturating_mul(members.len() as u64));
                return within(Occurs { min, max }, derived, base);
            }
            _ => return fail(derived, base, MismatchKind::Unrelated),
        }
        within(occurs, derived, base)
    }

    fn name_and_type(
        &self,
        derived: &'s ParticleShape<'s>,
        own: ElementId,
        base: &'s ParticleShape<'s>,
        inherited: ElementId,
    ) -> ComparisonResult<'s> {
        if self.schema.element(own).name != self.schema.element(inherited).name {
            return fail(derived, base, MismatchKind::Unrelated);
        }
        within(derived.occurs, derived, base)?;
        let reason = element_loosening(self.schema, own, inherited);
        reason.map_or(Ok(()), |reason| fail(derived, base, MismatchKind::Loosened(reason)))
    }

    /// Checks NSCompat, NSSubset and NSRecurseCheckCardinality, except for their ranges.
    fn namespaces(
        &mut self,
        derived: &'s ParticleShape<'s>,
        base: &'s ParticleShape<'s>,
    ) -> ComparisonResult<'s> {
        self.steps += 1;
        let ShapeTerm::Wildcard(allowed) = base.form else {
            return fail(derived, base, MismatchKind::Unrelated);
        };
        match &derived.form {
            ShapeTerm::Group(_, members) => {
                members.iter().try_for_each(|member| self.namespaces(member, base))
            }
            ShapeTerm::Element(id) if allowed.allows(self.schema.element(*id).name) => Ok(()),
            ShapeTerm::Element(_) => fail(derived, base, MismatchKind::Unrelated),
            ShapeTerm::Wildcard(own) if !own.is_subset_of(allowed) => fail(
                derived,
                base,
                MismatchKind::Loosened("allows namespaces that the base's does not"),
            ),
            ShapeTerm::Wildcard(own) if own.process < allowed.process && base.source.is_some() => {
                fail(
                    derived,
                    base,
                    MismatchKind::Loosened("has a weaker `processContents` than the base's"),
                )
            }
            ShapeTerm::Wildcard(_) => Ok(()),
        }
    }

    /// Returns the index of the first candidate among `targets` that a member restricts.
    fn find(
        &mut self,
        member: &'s ParticleShape<'s>,
        base: &'s ParticleShape<'s>,
        targets: &'s [ParticleShape<'s>],
        candidates: impl Iterator<Item = usize>,
    ) -> Result<usize, Mismatch<'s>> {
        let mut nearest = Mismatch { derived: member, base, reason: MismatchKind::Unmapped };
        for index in candidates {
            match self.compare(member, &targets[index]) {
                Ok(()) => return Ok(index),
                Err(_) if self.steps > limits::CONTENT_MODEL_STEPS => break,
                Err(mismatch) if !nearest.is_specific() && mismatch.is_specific() => {
                    nearest = mismatch
                }
                Err(_) => {}
            }
        }
        Err(nearest)
    }

    fn recurse(
        &mut self,
        derived: &'s ParticleShape<'s>,
        members: &'s [ParticleShape<'s>],
        base: &'s ParticleShape<'s>,
        targets: &'s [ParticleShape<'s>],
    ) -> ComparisonResult<'s> {
        // For each target, the index of the first required target at or after it.
        let mut required = vec![targets.len(); targets.len() + 1];
        for (index, target) in targets.iter().enumerate().rev() {
            required[index] = if target.is_emptiable() { required[index + 1] } else { index };
        }
        self.steps += targets.len();
        // The indexes from which the next member may be mapped. The first optional target that fits
        // is best, but the required target after the optional ones may be needed instead.
        let mut starts = vec![0];
        for member in members {
            let (mut next, mut failure) = (Vec::new(), None);
            for &start in &starts {
                let barrier = required[start];
                let optional = self.find(member, base, targets, start..barrier);
                let mandatory = self.find(member, base, targets, (barrier..targets.len()).take(1));
                next.extend(optional.iter().chain(&mandatory).map(|index| index + 1));
                failure = [optional.err(), mandatory.err()]
                    .into_iter()
                    .flatten()
                    .max_by_key(Mismatch::is_specific)
                    .map(|it| (it, barrier));
            }
            next.sort_unstable();
            next.dedup_by_key(|start| required[*start]);
            if let (true, Some((mismatch, barrier))) = (next.is_empty(), failure) {
                let fits_later = !mismatch.is_specific()
                    && self.find(member, base, targets, barrier + 1..targets.len()).is_ok();
                return if fits_later {
                    fail(member, &targets[barrier], MismatchKind::Dropped)
                } else {
                    Err(mismatch)
                };
            }
            starts = next;
        }
        match starts.last().and_then(|&start| targets.get(required[start])) {
            Some(dropped) => fail(derived, dropped, MismatchKind::Dropped),
            None => Ok(()),
        }
    }

    fn recurse_lax(
        &mut self,
        members: &'s [ParticleShape<'s>],
        base: &'s ParticleShape<'s>,
        targets: &'s [ParticleShape<'s>],
    ) -> ComparisonResult<'s> {
        let mut next = 0;
        for member in members {
            let is_unordered = |index: usize| targets.get(index).is_some_and(|it| it.is_unordered);
            let behind = (0..next).rev().take_while(|&index| {
                index + 1 == next && is_unordered(index) || is_unordered(index + 1)
            });
            let ahead = next..targets.len();
            let order = ahead.clone().take(1).chain(behind).chain(ahead.skip(1));
            next = next.max(self.find(member, base, targets, order)? + 1);
        }
        Ok(())
    }

    fn recurse_unordered(
        &mut self,
        derived: &'s ParticleShape<'s>,
        members: &'s [ParticleShape<'s>],
        base: &'s ParticleShape<'s>,
        targets: &'s [ParticleShape<'s>],
    ) -> ComparisonResult<'s> {
        let mut is_taken = vec![false; targets.len()];
        for member in members {
            let index = self.find(
                member,
                base,
                targets,
                (0..targets.len()).filter(|&index| !is_taken[index]),
            )?;
            is_taken[index] = true;
        }
        match targets
            .iter()
            .zip(is_taken)
            .find(|(target, is_taken)| !is_taken && !target.is_emptiable())
        {
            Some((dropped, _)) => fail(derived, dropped, MismatchKind::Dropped),
            None => Ok(()),
        }
    }
}

impl Mismatch<'_> {
    /// Whether the two particles were evidently meant to correspond.
    fn is_specific(&self) -> bool {
        !matches!(self.reason, MismatchKind::Unrelated | MismatchKind::Unmapped)
    }

    fn diagnose(self, schema: &Schema<'_>, source: Node<'_>, code: Code) -> Diagnostic {
        let name = |shape: &ParticleShape<'_>| match shape.form {
            ShapeTerm::Element(id) => format!("element {}", quote(schema.element(id).name.local())),
            ShapeTerm::Wildcard(_) => "a wildcard".to_owned(),
            ShapeTerm::Group(Compositor::Sequence, _) => "a `sequence`".to_owned(),
            ShapeTerm::Group(Compositor::Choice, _) => {
                "a `choice` or substitution group".to_owned()
            }
            ShapeTerm::Group(Compositor::All, _) => "an `all` group".to_owned(),
        };
        let range = |occurs: Occurs| match occurs.max {
            Occurs::UNBOUNDED => format!("{} or more", occurs.min),
            max if max == occurs.min => format!("exactly {max}"),
            max => format!("{} to {max}", occurs.min),
        };
        let subject = name(self.derived);
        let (reason, help) = match self.reason {
            MismatchKind::Unrelated => {
                (format!("{subject} cannot restrict {}", name(self.base)), None)
            }
            MismatchKind::Unmapped => (
                format!("{subject} restricts nothing at this place in the base"),
                Some(
                    "a restriction repeats the particles that it keeps in the base's order and namespaces, and adds none",
                ),
            ),
            MismatchKind::Dropped => (
                format!("the base requires {}, which is left out", name(self.base.first_leaf())),
                Some("a restriction repeats every required particle of its base"),
            ),
            MismatchKind::Range(occurs) => (
                format!(
                    "the count of {subject} is {}, where the base allows {}",
                    range(occurs),
                    range(self.base.occurs)
                ),
                None,
            ),
            MismatchKind::Loosened(reason) => (format!("{subject} {reason}"), None),
        };
        Diagnostic::new(code, format!("the content is not a restriction of the base's: {reason}"))
            .at(self.derived.source.unwrap_or(source).location())
            .with_related_opt(self.base.source, "the base's particle")
            .with_help_opt(help)
    }
}
