//! The constraints that can be checked only when all components are built. Each component is
//! checked independently, so the work runs in parallel.

mod declaration;
mod model;
mod particle;
mod restriction;
mod shape;
mod subsumption;

use std::sync::Arc;

use rayon::prelude::*;

pub(super) use declaration::check_notation_use;

use super::component::{
    AttributeSet, Derivation, ModelGroup, Occurs, Particle, Term, TypeDefinition, TypeId,
};
use super::schema::Schema;
use crate::diagnostic::{Diagnostic, codes};
use crate::util::Deadline;
use crate::util::limits;
use crate::xml::Node;

/// The smallest number of components that is worth a parallel task.
const BATCH: usize = 64;

/// A redefinition that does not refer to its original, and so must restrict it. Each variant holds
/// the redefining element, the new component and the original.
pub(super) enum Redefinition<'d> {
    Group(Node<'d>, Arc<ModelGroup<'d>>, Arc<ModelGroup<'d>>),
    AttributeSet(Node<'d>, Arc<AttributeSet<'d>>, Arc<AttributeSet<'d>>),
}

pub(super) fn check<'d>(
    schema: &Schema<'d>,
    redefinitions: &[Redefinition<'d>],
    deadline: Deadline,
) -> Vec<Diagnostic> {
    let types = schema.types.par_iter().with_min_len(BATCH);
    let mut diagnostics: Vec<_> = types
        .filter(|definition| !definition.is_broken && !deadline.has_passed())
        .flat_map_iter(|definition| check_type(schema, definition))
        .collect();
    let elements = schema.elements.par_iter().with_min_len(16 * BATCH);
    diagnostics.par_extend(elements.flat_map_iter(|element| declaration::check(schema, element)));
    diagnostics.extend(redefinitions.iter().flat_map(|it| check_redefinition(schema, it)));
    diagnostics
}

fn check_type<'d>(schema: &Schema<'d>, definition: &TypeDefinition<'d>) -> Vec<Diagnostic> {
    let (Some(complex), Some(source), Some(base)) =
        (definition.complex(), definition.source, definition.base)
    else {
        return Vec::new();
    };
    let contents = [Some(complex), schema.complex_type(base)].into_iter().flatten();
    if contents.filter_map(|it| it.content.particle()).any(|it| has_too_many_names(schema, it)) {
        return vec![too_many_names(source)];
    }
    let mut diagnostics = Vec::from_iter(model::check(schema, complex, source));
    if definition.derivation == Derivation::Restriction && base != TypeId::ANY {
        diagnostics.extend(restriction::check(schema, complex, source, base));
    }
    diagnostics
}

fn has_too_many_names(schema: &Schema<'_>, particle: &Particle<'_>) -> bool {
    let names = particle.leaves().map(|leaf| match leaf.term {
        Term::Element(id) => 1 + schema.element(id).substitutes.len(),
        _ => 1,
    });
    names.sum::<usize>() > limits::CONTENT_MODEL_NAMES
}

fn too_many_names(source: Node<'_>) -> Diagnostic {
    let limit = limits::CONTENT_MODEL_NAMES;
    let message = format!(
        "with its substitution groups written out, this content model has more than {limit} particles"
    );
    Diagnostic::new(codes::limit::SCHEMA, message).at(source.location())
}

fn check_redefinition<'d>(schema: &Schema<'d>, redefinition: &Redefinition<'d>) -> Vec<Diagnostic> {
    let code = codes::xsd::SRC_REDEFINE;
    let found = match redefinition {
        Redefinition::AttributeSet(source, new, old) => {
            restriction::check_attributes(schema, new, old, *source, code)
        }
        Redefinition::Group(source, new, old) => {
            let [new, old] = [new, old].map(|it| Particle {
                occurs: Occurs::ONCE,
                term: Term::Group(it.clone()),
                source: None,
            });
            if [&new, &old].into_iter().any(|it| has_too_many_names(schema, it)) {
                return vec![too_many_names(*source)];
            }
            Vec::from_iter(subsumption::check(schema, (&new, None), (&old, None), *source, code))
        }
    };
    let help = "a redefinition must either restrict the original, or refer to it and add to it";
    found.into_iter().map(|diagnostic| diagnostic.with_help(help)).collect()
}
