//! The messages about children that are missing, too many or out of order.

use super::Assessor;
use super::recovery::{LOOKAHEAD, Recovery};
use crate::diagnostic::Diagnostic;
use crate::diagnostic::codes::xsd::CVC_COMPLEX_TYPE;
use crate::xml::{Name, Node};
use crate::xsd::component::Compositor;
use crate::xsd::content::{ContentModel, ModelState, ParticleIndex, ParticleKind};
use crate::xsd::wording::{self, DiagnosticExt, each, either, element_name, subject, written};

impl<'d> Assessor<'_, 'd> {
    /// Returns the leaves that may come next, or `None` if there are so many errors that the search
    /// would be too slow.
    pub(super) fn expected(
        &self,
        model: &ContentModel,
        state: &ModelState,
    ) -> Option<Vec<ParticleIndex>> {
        self.may_search(model.size() / 8).then(|| model.expected(state))
    }

    pub(super) fn report_unexpected(
        &mut self,
        recovery: &Recovery<'_, 'd>,
        state: &ModelState,
        expected: Option<Vec<ParticleIndex>>,
        child: Node<'d>,
        help: Option<String>,
    ) {
        let parent = recovery.parent;
        let end = recovery
            .model
            .is_complete(state)
            .then(|| format!("the end of {}", written(parent.node)));
        let expectation =
            match expected.map(|it| either(self.describe_leaves(recovery, &it).chain(end))) {
                None => String::new(),
                Some(nothing) if nothing.is_empty() => {
                    ": nothing can satisfy its parent's type".to_owned()
                }
                Some(list) => format!(": expected {list}"),
            };
        let message = format!("{} is not allowed here{expectation}", subject(child));
        let source = self.schema.type_definition(parent.type_id).source;
        let diagnostic = Diagnostic::new(CVC_COMPLEX_TYPE, message).with_help_opt(help);
        self.report(
            child,
            diagnostic.with_related_opt(
                source,
                format!("the content of {} is defined here", written(parent.node)),
            ),
        );
    }

    /// Reports a child that the particle at `position` matches, but not in the current state.
    pub(super) fn report_out_of_place(
        &mut self,
        recovery: &Recovery<'_, 'd>,
        state: &ModelState,
        child: Node<'d>,
        position: ParticleIndex,
    ) {
        let model = recovery.model;
        let (name, parent) = (written(child), written(recovery.parent.node));
        let previous = state.position().and_then(|last| {
            let is_last =
                |name| model.particles_for(name).iter().any(|candidate| candidate.0 == last);
            let is_new =
                |&it: &Node<'d>| it.is_element() && self.segment.edges.resumed_depth(it).is_none();
            let in_segment = child
                .preceding_siblings()
                .filter(is_new)
                .map(|it| is_last(it.name()).then(|| written(it)));
            let earlier = recovery.memory.earlier_children.iter();
            let earlier = earlier.map(|it| {
                it.clone().filter(|(name, _)| is_last(*name)).map(|(_, written)| written)
            });
            let previous = in_segment.chain(earlier).take(LOOKAHEAD).flatten().next()?;
            Some((last, previous, model.compositor_between(last, position)?))
        });
        let message = match (model.most(position), previous) {
            (Some(1), _) if model.is_behind(state, position) => {
                format!("{parent} may have only one {name}")
            }
            (Some(most), _) if model.is_behind(state, position) => {
                format!("{parent} may have at most {most} {name} elements")
            }
            (Some(_), Some((_, previous, Compositor::Choice))) => {
                format!("{parent} may have {previous} or {name}, but not both")
            }
            (Some(_), Some((last, previous, Compositor::Sequence))) if position < last => {
                format!(
                    "element {name} is out of order: in {parent} it must come before {previous}"
                )
            }
            _ if self.report_early(recovery, &model.missing(state, Some(position)), child) => {
                return;
            }
            _ => {
                return self.report_unexpected(
                    recovery,
                    state,
                    self.expected(model, state),
                    child,
                    None,
                );
            }
        };
        self.report(
            child,
            Diagnostic::new(CVC_COMPLEX_TYPE, message)
                .with_related_opt(recovery.source(position), "declared here"),
        );
    }

    pub(super) fn report_missing_before(
        &mut self,
        recovery: &mut Recovery<'_, 'd>,
        missing: Vec<ParticleIndex>,
        child: Node<'d>,
    ) {
        let missing = recovery.unreported(missing);
        let Some(&first) = missing.first() else { return };
        if self.report_early(recovery, &missing, child) {
            return recovery.suppress(missing);
        }
        let (parent, lacking) =
            (subject(recovery.parent.node), self.describe_missing(recovery, &missing));
        let message = format!("{parent} lacks {lacking} before {}", written(child));
        let diagnostic =
            Diagnostic::new(CVC_COMPLEX_TYPE, message).with_help(format!("insert {lacking} here"));
        self.report(child, diagnostic.with_related_opt(recovery.source(first), "required here"));
    }

    /// Reports a child as out of order if the element that is missing before it comes soon after
    /// it. Returns whether it did.
    fn report_early(
        &mut self,
        recovery: &Recovery<'_, 'd>,
        missing: &[ParticleIndex],
        child: Node<'d>,
    ) -> bool {
        let model = recovery.model;
        let gap = missing.first().filter(|&&gap| model.most(gap).is_some());
        let fills = |name: Name| {
            model
                .particles_for(name)
                .iter()
                .any(|it| gap.is_some_and(|&gap| model.contains(gap, it.0)))
        };
        let Some(late) = self.later_siblings(child).take(LOOKAHEAD).find(|it| fills(it.name()))
        else {
            return false;
        };
        let (parent, late_name) = (written(recovery.parent.node), written(late));
        let message = format!(
            "{} is out of order: in {parent} it must come after {late_name}",
            subject(child)
        );
        let diagnostic = Diagnostic::new(CVC_COMPLEX_TYPE, message)
            .with_related(late.location(), "this must come first");
        self.report(
            child,
            diagnostic.with_related_opt(
                gap.and_then(|&gap| recovery.source(gap)),
                "the order is set here",
            ),
        );
        true
    }

    #[cold]
    pub(super) fn report_incomplete(&mut self, recovery: &Recovery<'_, 'd>, state: &ModelState) {
        let missing = recovery.unreported(recovery.model.missing(state, None));
        if let Some(&first) = missing.first() {
            let node = recovery.parent.node;
            let lacking = self.describe_missing(recovery, &missing);
            let message = format!("{} is incomplete: it lacks {lacking}", subject(node));
            let help = format!("add {lacking} before `</{}>`", node.qualified_name());
            self.report(
                node,
                Diagnostic::new(CVC_COMPLEX_TYPE, message)
                    .with_help(help)
                    .with_related_opt(recovery.source(first), "required here"),
            );
        }
    }

    fn describe_missing(&self, recovery: &Recovery<'_, 'd>, missing: &[ParticleIndex]) -> String {
        each(missing.iter().map(|&position| {
            let alternatives: Vec<_> =
                self.describe_leaves(recovery, &recovery.model.beginnings(position)).collect();
            let described = match alternatives.len() {
                0 => "a branch of an empty choice".to_owned(),
                1 => either(alternatives),
                _ => format!("one of {}", either(alternatives)),
            };
            match recovery.model.least(position) {
                0 | 1 => described,
                least => format!("{described} (at least {least} are required)"),
            }
        }))
    }

    /// Describes the names that the leaves match.
    fn describe_leaves(
        &self,
        recovery: &Recovery<'_, 'd>,
        leaves: &[ParticleIndex],
    ) -> impl Iterator<Item = String> + use<> {
        let (schema, context) = (self.schema, recovery.parent.node);
        let mut described = Vec::new();
        for &leaf in leaves {
            match recovery.model.kind(leaf) {
                ParticleKind::Element(id) => {
                    let concrete = schema
                        .with_substitutes(*id)
                        .map(|id| schema.element(id))
                        .filter(|it| !it.is_abstract);
                    let names: Vec<_> = concrete.map(|it| it.name).collect();
                    let names =
                        if names.is_empty() { vec![schema.element(*id).name] } else { names };
                    // Only the first few names are shown, and finding a prefix is slow.
                    for name in names {
                        described.push(if described.len() < wording::LISTED {
                            element_name(name, context)
                        } else {
                            String::new()
                        });
                    }
                }
                ParticleKind::Wildcard(wildcard) => {
                    described.push(format!("an element in {}", wildcard.describe()))
                }
                ParticleKind::Group(_) => {}
            }
        }
        described.into_iter()
    }
}
