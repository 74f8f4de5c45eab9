//! Error recovery for a child that the content model refuses. It finds the most likely mistake and
//! continues as if that were fixed, so that the mistake is reported once and hides no other.

use super::Assessor;
use super::element::AssessedElement;
use super::lookup::suggest_element;
use crate::diagnostic::Diagnostic;
use crate::diagnostic::codes::xsd::CVC_COMPLEX_TYPE;
use crate::xml::{Name, Node};
use crate::xsd::component::{DerivationSet, ElementId, Particle};
use crate::xsd::content::{ChildMatch, ContentModel, ModelState, ParticleIndex, ParticleKind};
use crate::xsd::psvi::Attribution;
use crate::xsd::wording::{self, DiagnosticExt, NearMiss, element_name, subject, written};

/// The number of following siblings that are read to choose the best repair.
pub(super) const LOOKAHEAD: usize = 16;
/// The number of particles with the child's name that are tried as repairs.
const PARTICLES_TRIED: usize = 8;
/// The number of earlier mistakes among the same siblings that are remembered.
const REMEMBERED: usize = 64;

/// What error recovery remembers about the earlier children of one element.
#[derive(Clone, Default)]
pub(super) struct RecoveryMemory {
    /// The particles that were reported as missing, repeated or out of order. A later error about
    /// one of them is the same mistake, and is not reported.
    suppressed: Vec<ParticleIndex>,
    /// The index of the last child that was ignored. If it took the place of a required child, its
    /// diagnostic already says so.
    stray: Option<u64>,
    /// Whether a child has been reported as being in the wrong namespace.
    has_misplaced: bool,
    /// Whether the model's state is only a guess, so that no more errors of order are reported.
    is_state_unknown: bool,
    /// The last child elements of earlier segments, nearest first, as their names and as they are
    /// written. An undeclared one is `None`.
    pub(super) earlier_children: Vec<Option<(Name, String)>>,
}

/// An element whose content model has refused a child, or its end.
pub(super) struct Recovery<'r, 'd> {
    pub(super) parent: AssessedElement<'d>,
    pub(super) model: &'d ContentModel,
    pub(super) particle: &'d Particle<'d>,
    pub(super) memory: &'r mut RecoveryMemory,
    /// The number of child elements before the error.
    pub(super) index: u64,
}

impl<'d> Recovery<'_, 'd> {
    pub(super) fn suppress(&mut self, positions: impl IntoIterator<Item = ParticleIndex>) {
        let suppressed = &mut self.memory.suppressed;
        suppressed.extend(positions);
        suppressed.drain(..suppressed.len().saturating_sub(REMEMBERED));
    }

    /// Returns the missing particles that no diagnostic covers yet.
    pub(super) fn unreported(&self, mut missing: Vec<ParticleIndex>) -> Vec<ParticleIndex> {
        let (before, memory) = (missing.len(), &*self.memory);
        let is_covered = |gap| {
            memory.is_state_unknown
                || memory.suppressed.iter().any(|&it| self.model.contains(gap, it))
        };
        missing.retain(|&gap| !is_covered(gap));
        let follows_stray = memory.stray.is_some_and(|stray| stray + 1 == self.index);
        if follows_stray && missing.len() == before && before > 0 && !self.model.is_all() {
            missing.remove(0);
        }
        missing
    }

    pub(super) fn source(&self, position: ParticleIndex) -> Option<Node<'d>> {
        ContentModel::particle(self.particle, position).source
    }
}

impl<'p, 'd> Assessor<'p, 'd> {
    /// Returns the following sibling elements, including those in later batches of a stream.
    pub(super) fn later_siblings(
        &self,
        node: Node<'d>,
    ) -> impl Iterator<Item = Node<'d>> + use<'p, 'd> {
        let depth = node.parent().and_then(|parent| self.segment.edges.open_depth(parent));
        node.following_siblings()
            .filter(|it| it.is_element())
            .chain(self.lookahead.later_children(depth))
    }

    /// Returns how many of the following siblings the model accepts from a state, plus one if the
    /// content may end after them.
    fn score(&self, model: &ContentModel, mut state: ModelState, child: Node<'d>) -> usize {
        let mut taken = 0;
        for sibling in self.later_siblings(child).take(LOOKAHEAD) {
            if model.step(&mut state, sibling.name()) == ChildMatch::Refused {
                return taken;
            }
            taken += 1;
        }
        taken + usize::from(taken == LOOKAHEAD || model.is_complete(&state))
    }
    /// Reports the child unless its mistake is already reported, advances the state, and returns
    /// the child's attribution.
    #[cold]
    pub(super) fn recover(
        &mut self,
        recovery: &mut Recovery<'_, 'd>,
        state: &mut ModelState,
        child: Node<'d>,
    ) -> Attribution {
        let model = recovery.model;
        let particles_for = model.particles_for(child.name());
        if particles_for.is_empty() {
            return self.recover_from_unknown(recovery, state, child);
        } else if recovery.memory.is_state_unknown {
            return Attribution::declared(particles_for[0].1);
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
                    (self.score(recovery.model, model.forced(state, position), child), is_forward),
                    position,
                    id,
                    missing,
                ))
            });
        let best = jumps.reduce(|best, next| if next.0 > best.0 { next } else { best });
        if let Some((_, position, id, missing)) =
            best.filter(|best| best.0 > (self.score(recovery.model, state.clone(), child), false))
        {
            self.report_missing_before(recovery, missing, child);
            *state = model.forced(state, position);
            return Attribution::declared(id);
        }
        let (position, id) = particles_for[ahead.saturating_sub(1)];
        if !recovery
            .memory
            .suppressed
            .iter()
            .any(|&suppressed| model.contains(suppressed, position))
        {
            self.report_out_of_place(recovery, state, child, position);
            recovery.suppress([position]);
        }
        Attribution::declared(id)
    }

    /// Recovers from a child whose name appears nowhere in the model.
    fn recover_from_unknown(
        &mut self,
        recovery: &mut Recovery<'_, 'd>,
        state: &mut ModelState,
        child: Node<'d>,
    ) -> Attribution {
        let (schema, model, name) = (self.schema, recovery.model, child.name());
        if self.may_be_unread_substitute(recovery, state, child) {
            return Attribution::SKIPPED;
        }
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
        if let Some(after) = self.state_after_wrapper(recovery, state, child, near) {
            let help = format!(
                "its children belong directly in {}: remove the start tag and the end tag around them",
                written(recovery.parent.node)
            );
            self.report_unexpected(recovery, state, expected, child, Some(help));
            *state = after;
            return Attribution::SKIPPED;
        }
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
            && self.score(recovery.model, renamed.clone(), child)
                >= self.score(recovery.model, state.clone(), child)
        {
            *state = renamed;
            return Attribution::declared(id);
        }
        recovery.memory.stray = Some(recovery.index);
        global.map_or(Attribution::SKIPPED, Attribution::declared)
    }

    /// Whether a schema document that could not be read might put the child in the substitution
    /// group of an element that may come next. If so, the state moves past that element.
    fn may_be_unread_substitute(
        &mut self,
        recovery: &mut Recovery<'_, 'd>,
        state: &mut ModelState,
        child: Node<'d>,
    ) -> bool {
        let (schema, model, namespace) = (self.schema, recovery.model, child.name().namespace());
        if schema.unread_document(namespace).is_none()
            || schema.global_element(child.name()).is_some()
        {
            return false;
        }
        let head = |leaf| match model.kind(leaf) {
            ParticleKind::Element(id) => Some(schema.element(*id)),
            _ => None,
        };
        let heads = model.expected(state).into_iter().filter_map(head);
        let mut heads =
            heads.filter(|it| it.is_global && !it.block.contains(DerivationSet::SUBSTITUTION));
        match heads.next() {
            Some(first) => drop(model.step(state, first.name)),
            None if recovery.memory.is_state_unknown => {}
            None => return false,
        }
        recovery.memory.is_state_unknown |= heads.next().is_some();
        self.needs_unread_document(child, namespace)
    }

    /// If the child only wraps elements that belong in its place, returns the state after those.
    fn state_after_wrapper(
        &self,
        recovery: &mut Recovery<'_, 'd>,
        state: &ModelState,
        child: Node<'d>,
        near: Option<NearMiss>,
    ) -> Option<ModelState> {
        let (schema, model) = (self.schema, recovery.model);
        let later = self.lookahead.later_children(self.segment.edges.open_depth(child));
        let names: Vec<_> =
            child.child_elements().chain(later).take(LOOKAHEAD + 1).map(Node::name).collect();
        // If the first of them also fits inside the element that the child is, or is a misspelling
        // of, then the child is no wrapper.
        let meant = near.and_then(|near| Some(model.particles_for(near.name()).first()?.1));
        let meant =
            meant.or(schema.global_element(child.name())).map(|id| schema.element(id).type_id);
        let first = *names.first()?;
        if meant.is_some_and(|id| schema.locally_declared_type(id, first).is_some()) {
            return None;
        }
        let mut after = state.clone();
        let fits = names
            .iter()
            .all(|&name| matches!(model.step(&mut after, name), ChildMatch::Element(_)));
        recovery.memory.is_state_unknown |= fits && names.len() > LOOKAHEAD;
        fits.then_some(after)
    }

    /// Recovers from a child that has the right local name in the wrong namespace. Its siblings and
    /// descendants probably share the mistake, so only the first is reported.
    fn recover_from_namespace(
        &mut self,
        recovery: &mut Recovery<'_, 'd>,
        state: &mut ModelState,
        child: Node<'d>,
        near: NearMiss,
    ) -> Attribution {
        let meant = match recovery.model.step(state, near.name()) {
            ChildMatch::Element(id) => Some(id),
            _ => {
                recovery.memory.stray = Some(recovery.index);
                recovery.model.particles_for(near.name()).first().map(|candidate| candidate.1)
            }
        };
        if !std::mem::replace(&mut recovery.memory.has_misplaced, true)
            && !recovery.parent.is_misplaced
        {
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
