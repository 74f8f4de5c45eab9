//! Particles and model groups (Part 1, 3.7 to 3.9).

use std::sync::Arc;

use super::builder::{Component, ComponentBuilder, DefinitionScope};
use super::globals::SymbolSpace;
use super::syntax::{attribute_or_self, tag, token};
use crate::datatypes::Decimal;
use crate::diagnostic::{Diagnostic, codes};
use crate::util::limits;
use crate::xml::Node;
use crate::xsd::component::{Compositor, ModelGroup, Occurs, Particle, Term};

use crate::xsd::wording::DiagnosticExt;

impl<'d> ComponentBuilder<'d> {
    /// Builds a particle. Returns `None` if it is broken, or if `maxOccurs` is 0, which makes no
    /// component.
    pub(super) fn particle(
        &mut self,
        node: Node<'d>,
        scope: DefinitionScope,
    ) -> Option<Particle<'d>> {
        let occurs = self.checked_occurs(node);
        let term = match tag(node) {
            "element" => Term::Element(self.local_element(node, scope)?),
            "any" => Term::Wildcard(self.wildcard(node, scope)),
            "group" => {
                match self.resolve(SymbolSpace::Group, node.plain_attribute("ref")?, scope)? {
                    Component::Group(group, _) => Term::Group(group),
                    _ => return None,
                }
            }
            _ => Term::Group(self.model_group(node, scope)?),
        };
        let particle = Particle { occurs, term, source: Some(node) };
        if is_all(&particle)
            && occurs.max != 1
            && (occurs.max > 1 || tag(node) == "all" && !self.is_1_1())
        {
            self.error(
                codes::xsd::COS_ALL_LIMITED,
                attribute_or_self(node, "maxOccurs"),
                "an `all` group must have `maxOccurs` 1",
            );
            return None;
        }
        (occurs.max > 0).then_some(particle)
    }

    pub(super) fn occurs(&self, node: Node<'d>) -> Occurs {
        let min = token(node, "minOccurs").and_then(Decimal::parse_count).unwrap_or(1);
        let max = token(node, "maxOccurs")
            .map_or(1, |max| Decimal::parse_count(max).unwrap_or(Occurs::UNBOUNDED));
        Occurs { min, max }
    }

    fn checked_occurs(&mut self, node: Node<'d>) -> Occurs {
        let Occurs { min, max } = self.occurs(node);
        if min > max && !self.is_malformed(node) {
            let written = |attribute| token(node, attribute).unwrap_or("1");
            let message = format!(
                "`minOccurs` is {}, which is more than `maxOccurs`, {}",
                written("minOccurs"),
                written("maxOccurs")
            );
            let absent =
                ["minOccurs", "maxOccurs"].into_iter().find(|it| token(node, it).is_none());
            let diagnostic = Diagnostic::new(codes::xsd::P_PROPS_CORRECT, message)
                .at(attribute_or_self(node, "minOccurs").location());
            self.report(
                diagnostic
                    .with_help_opt(absent.map(|it| format!("`{it}` is 1 unless it is given"))),
            );
        }
        Occurs { min: min.min(max), max }
    }

    pub(super) fn named_group(
        &mut self,
        node: Node<'d>,
        scope: DefinitionScope,
    ) -> Option<Arc<ModelGroup<'d>>> {
        self.model_group(self.part(node, &["sequence", "choice", "all"])?, scope)
    }

    fn model_group(
        &mut self,
        node: Node<'d>,
        scope: DefinitionScope,
    ) -> Option<Arc<ModelGroup<'d>>> {
        let compositor = match tag(node) {
            "sequence" => Compositor::Sequence,
            "choice" => Compositor::Choice,
            "all" => Compositor::All,
            _ => return None,
        };
        let members: Vec<_> = self.nested(node, |this| {
            this.parts(node)
                .filter_map(|(_, child)| this.member(compositor, child, scope))
                .collect()
        })?;
        let particles = match compositor {
            Compositor::All => members.iter().flat_map(members_of_all).cloned().collect(),
            _ => members,
        };
        self.bounded(ModelGroup::new(compositor, particles), node)
    }

    /// Builds a particle of a model group, and checks All Group Limited (3.8.6).
    fn member(
        &mut self,
        compositor: Compositor,
        node: Node<'d>,
        scope: DefinitionScope,
    ) -> Option<Particle<'d>> {
        let is_in_all = compositor == Compositor::All;
        let fits_all =
            tag(node) == "element" || self.is_1_1() && matches!(tag(node), "any" | "group");
        if tag(node) == "all" || is_in_all && !fits_all {
            return None;
        }
        let particle = self.particle(node, scope)?;
        let (at, message, help) = if is_in_all && particle.group().is_some() {
            if is_all(&particle) && particle.occurs == Occurs::ONCE {
                return Some(particle);
            }
            let help = "refer to a group that is an `all`, with no `minOccurs` or `maxOccurs`";
            (
                node,
                "an `all` group may contain only other `all` groups, and each exactly once",
                help,
            )
        } else if is_all(&particle) {
            (
                node,
                "this group is an `all`, which must be the whole content of a type",
                "refer to it directly in the `complexType`",
            )
        } else if is_in_all && particle.occurs.max > 1 && !self.is_1_1() && !self.is_malformed(node)
        {
            let help = "only XML Schema 1.1 allows more; a `choice` with `maxOccurs=\"unbounded\"` also takes any order";
            (
                attribute_or_self(node, "maxOccurs"),
                "an element of an `all` group may occur at most once",
                help,
            )
        } else {
            return Some(particle);
        };
        self.report(
            Diagnostic::new(codes::xsd::COS_ALL_LIMITED, message).at(at.location()).with_help(help),
        );
        None
    }

    /// Returns the group unless it exceeds a limit.
    pub(super) fn bounded(
        &mut self,
        group: Arc<ModelGroup<'d>>,
        node: Node<'d>,
    ) -> Option<Arc<ModelGroup<'d>>> {
        if group.height > limits::SCHEMA_DEPTH {
            self.report_depth(node);
        } else if group.size > limits::CONTENT_MODEL_SIZE {
            let limit = limits::CONTENT_MODEL_SIZE;
            self.report_limit(
                node,
                format!("with its groups written out, this has more than {limit} particles"),
            );
        } else {
            return Some(group);
        }
        None
    }
}

/// Returns the members of an `all` group, or else the particle itself. Nested groups are merged
/// into their parent, so the members of an `all` group are never groups.
pub(super) fn members_of_all<'p, 'd>(particle: &'p Particle<'d>) -> &'p [Particle<'d>] {
    particle.group().map_or(std::slice::from_ref(particle), |group| &group.particles)
}

pub(super) fn is_all(particle: &Particle<'_>) -> bool {
    particle.group().is_some_and(|group| group.compositor == Compositor::All)
}
