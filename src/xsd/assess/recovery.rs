//! Error recovery for a child that the content model refuses. It finds the most likely mistake and
//! continues as if that were fixed, so that the mistake is reported once and hides no other.

use super::Assessor;
use super::element::AssessedElement;
use super::lookup::suggest_element;
use crate::diagnostic::Diagnostic;
use crate::diagnostic::codes::xsd::CVC_COMPLEX_TYPE;
use crate::xml::Node;
use crate::xsd::component::{ElementId, Particle};
use crate::xsd::content::{ChildMatch, ContentModel, ModelState, ParticleIndex, ParticleKind};
use crate::xsd::psvi::Attribution;
use crate::xsd::wording::{self, DiagnosticExt, NearMiss, element_name, subject, written};

/// The number of following siblings that are read to choose the best repair.
pub(super) const LOOKAHEAD: usize = 16;
/// The number of particles with the child's name that are tried as repairs.
const PARTICLES_TRIED: usize = 8;
/// The number of earlier mistakes among the same siblings that are remembered.
const REMEMBERED: usize = 64;

/// The errors so far among the children of one element.
pub(super) struct Recovery<'d> {
    pub(super) parent: AssessedElement<'d>,
    pub(super) model: &'d ContentModel,
    particle: &'d Particle<'d>,
    /// The particles that were reported as missing, repeated or out of order. A later error about
    /// one of them is the same mistake, and is not reported.
    suppressed: Vec<ParticleIndex>,
    /// The last child that was ignored. If it took the place of a required child, its diagnostic
    /// already says so.
    stray: Option<Node<'d>>,
}

impl<'d> Recovery<'d> {
    pub(super) fn new(
        parent: AssessedElement<'d>,
        model: &'d ContentModel,
        particle: &'d Particle<'d>,
    ) -> Self {
        Self { parent, model, particle, suppressed: Vec::new(), stray: None }
    }

    pub(super) fn suppress(&mut self, positions: impl IntoIterator<Item = ParticleIndex>) {
        self.suppressed.extend(positions);
        self.suppressed.drain(..self.suppressed.len().saturating_sub(REMEMBERED));
    }

    /// Returns the missing particles that no diagnostic covers yet. `next` is the child after them.
    pub(super) fn unreported(
        &self,
        mut missing: Vec<ParticleIndex>,
        next: Option<Node<'d>>,
    ) -> Vec<ParticleIndex> {
        let before = missing.len();
        missing.retain(|&gap| {
            !self.suppressed.iter().any(|&suppressed| self.model.contains(gap, suppressed))
        });
        let follows_stray = self.stray.is_some_and(|stray| later_siblings(stray).next() == next);
        if follows_stray && missing.len() == before && before > 0 && !self.model.is_all() {
            missing.remove(0);
        }
        missing
    }

    /// Returns how many of the following siblings the model accepts from a state, plus one if the
    /// content may end after them.
    fn score(&self, mut state: ModelState, child: Node<'d>) -> usize {
        let mut taken = 0;
        for sibling in later_siblings(child).take(LOOKAHEAD) {
            if self.model.step(&mut state, sibling.name()) == ChildMatch::Refused {
                return taken;
            }
            taken += 1;
        }
        taken + usize::from(taken == LOOKAHEAD || self.model.is_complete(&state))
    }

    pub(super) fn source(&self, position: ParticleIndex) -> Option<Node<'d>> {
        ContentModel::particle(self.particle, position).source
    }
}

pub(super) fn later_siblings(node: Node<'_>) -> impl Iterator<Item = Node<'_>> {
    node.following_siblings().filter(|sibling| sibling.is_element())
}

impl<'d> Assessor<'_, 'd> {
    /// Reports the child unless its mistake is already reported, advances the state, and returns
    /// the child's attribution.
    #[cold]
    pub(super) fn recover(
        &mut self,
        recovery: &mut Recovery<'d>,
        state: &mut ModelState,
        child: Node<'d>,
    ) -> Attribution {
        let model = recovery.model;
        let particles_for = model.particles_for(child.name());
        if particles_for.is_empty() {
            return self.recover_from_unknown(recovery, state, child);
        }
        // Either something is missing before the child, or the child should not be there.
        let ahead =
            particles_for.partition_point(|candidate| Some(candidate.0) <= state.position());
        let jumps = particles_for[ahead..]
            .iter()
            .chain(&particles_for[..ahead])
            .take(PARTICLES_TRIED)
            .filter_map(|&(position, id)| {
                let missing = Some(model.missing(state, Some(position)))
                    .filter(|missing| !missing.is_empty())?;
                let is_forward = Some(position) > state.position();
                Some((
                    (recovery.score(model.forced(state, position), child), is_forward),
                    position,
                    id,
                    missing,
                ))
            });
        let best = jumps.reduce(|best, next| if next.0 > best.0 { next } else { best });
        if let Some((_, position, id, missing)) =
            best.filter(|best| best.0 > (recovery.score(state.clone(), child), false))
        {
            self.report_missing_before(recovery, missing, child);
            *state = model.forced(state, position);
            return Attribution::declared(id);
        }
        let (position, id) = particles_for[ahead.saturating_sub(1)];
        if !recovery.suppressed.iter().any(|&suppressed| model.contains(suppressed, position)) {
            self.report_out_of_place(recovery, state, child, position);
            recovery.suppress([position]);
        }
        Attribution::declared(id)
    }

    /// Recovers from a child whose name appears nowhere in the model.
    fn recover_from_unknown(
        &mut self,
        recovery: &mut Recovery<'d>,
        state: &mut ModelState,
        child: Node<'d>,
    ) -> Attribution {
        let (schema, model, name) = (self.schema, recovery.model, child.name());
        if let Some(same_local_name) = model.same_local_name(name.local_symbol()) {
            return self.recover_from_namespace(
                recovery,
                state,
                child,
                NearMiss::Namespace(same_local_name),
            );
        }
        let expected = self.expected(model, state);
        let leaves = expected.as_deref().unwrap_or_default();
        let declarations = leaves.iter().filter_map(|&leaf| match model.kind(leaf) {
            ParticleKind::Element(id) => Some(schema.matched_by(*id)),
            _ => None,
        });
        let names = declarations.flatten().map(|id| schema.element(id).name);
        let global = schema.global_element(name);
        let near = (global.is_none() && self.may_search(model.size()))
            .then(|| NearMiss::find(name, names))
            .flatten();
        let help = near.map(|near| suggest_element(child, near, None));
        let help = help.or_else(|| self.explain_substitution(model, leaves, child));
        let help = help.or_else(|| {
            (!model.has_wildcards()).then(|| {
                format!(
                    "the type of {} has no such child: remove it, or add it to the schema",
                    written(recovery.parent.node)
                )
            })
        });
        self.report_unexpected(recovery, state, expected, child, help);
        // The guessed name is used only if the following siblings fit it.
        let mut renamed = state.clone();
        if let Some(ChildMatch::Element(id)) =
            near.map(|near| model.step(&mut renamed, near.name()))
            && recovery.score(renamed.clone(), child) >= recovery.score(state.clone(), child)
        {
            *state = renamed;
            return Attribution::declared(id);
        }
        recovery.stray = Some(child);
        global.map_or(Attribution::SKIPPED, Attribution::declared)
    }

    /// Recovers from a child that has the right local name in the wrong namespace. Its siblings and
    /// descendants probably share the mistake, so only the first is reported.
    fn recover_from_namespace(
        &mut self,
        recovery: &mut Recovery<'d>,
        state: &mut ModelState,
        child: Node<'d>,
        near: NearMiss,
    ) -> Attribution {
        let meant = match recovery.model.step(state, near.name()) {
            ChildMatch::Element(id) => Some(id),
            _ => {
                recovery.stray = Some(child);
                recovery.model.particles_for(near.name()).first().map(|candidate| candidate.1)
            }
        };
        if !std::mem::replace(&mut recovery.parent.is_misplaced, true) {
            let declaration = meant.map(|id| self.schema.element(id));
            let [found, wanted] =
                [child.name(), near.name()].map(|name| wording::namespace(name.namespace()));
            let message = format!(
                "{} is in {found}, but {} expects it in {wanted}",
                subject(child),
                written(recovery.parent.node)
            );
            let diagnostic = Diagnostic::new(CVC_COMPLEX_TYPE, message).with_help(suggest_element(
                child,
                near,
                declaration,
            ));
            self.report(
                child,
                diagnostic.with_related_opt(declaration.map(|it| it.source), "declared here"),
            );
        }
        meant.map_or(Attribution::SKIPPED, Attribution::declared).with(Attribution::MISPLACED)
    }

    /// Explains why a member of a substitution group is not accepted where its head is expected.
    fn explain_substitution(
        &self,
        model: &ContentModel,
        expected: &[ParticleIndex],
        child: Node<'d>,
    ) -> Option<String> {
        let member = self.schema.global_element(child.name())?;
        let is_expected = |head: &ElementId| {
            expected
                .iter()
                .any(|&leaf| matches!(model.kind(leaf), ParticleKind::Element(id) if id == head))
        };
        let head = element_name(
            self.schema.element(self.schema.element_and_heads(member).find(is_expected)?).name,
            child,
        );
        Some(match self.schema.element(member).is_abstract {
            true => format!("it is in the substitution group of {head}, but is abstract"),
            false => format!(
                "it is in the substitution group of {head}, but a `block` forbids the substitution"
            ),
        })
    }
}
