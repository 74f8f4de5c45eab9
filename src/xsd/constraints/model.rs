//! Element Declarations Consistent and Unique Particle Attribution (Part 1, 3.8.6).

use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, codes};
use crate::xml::{Name, Node};
use crate::xsd::component::{Particle, Term};
use crate::xsd::content::{Ambiguity, ContentModel, ParticleIndex};
use crate::xsd::schema::Schema;

/// Checks a content model. `source` is the type that has it.
pub(super) fn check<'d>(
    schema: &Schema<'d>,
    root: &Particle<'d>,
    source: Node<'d>,
) -> Option<Diagnostic> {
    // A single leaf cannot conflict with anything, however large its substitution group is.
    root.leaves().nth(1)?;
    let model = ContentModel::new(schema, root);
    let particle = |position: ParticleIndex| ContentModel::particle(root, position);
    let at = |position: ParticleIndex| particle(position).source.unwrap_or(source).location();
    if let Some((second, first, name)) = inconsistency(schema, &model) {
        let message =
            format!("element {} has two different types in one content model", quote(name.local()));
        let diagnostic = Diagnostic::new(codes::xsd::COS_ELEMENT_CONSISTENT, message)
            .at(at(second))
            .with_related(at(first), "it has another type here");
        return Some(diagnostic.with_help("give both the same named type, or rename one"));
    }
    let Ambiguity::Between(one, other, name) = model.ambiguity(schema)? else {
        let message = "this content model is too large to be checked for ambiguity";
        return Some(Diagnostic::new(codes::limit::SCHEMA, message).at(source.location()));
    };
    let child =
        name.map_or("an element".to_owned(), |name| format!("an element {}", quote(name.local())));
    let has_wildcard =
        [one, other].iter().any(|&it| matches!(particle(it).term, Term::Wildcard(_)));
    let help = match has_wildcard {
        true => {
            "narrow the wildcard, as with `namespace=\"##other\"`, or put a required element before it"
        }
        false => {
            "each child must match one particle, without looking ahead: merge the two, or take what they share out of the choice"
        }
    };
    let message =
        format!("the content model is ambiguous: {child} could match this particle or another");
    let diagnostic = Diagnostic::new(codes::xsd::COS_NONAMBIG, message)
        .at(at(one.max(other)))
        .with_related(at(one.min(other)), "the other particle");
    Some(diagnostic.with_help(help))
}

/// Finds the first particle that gives a name a different type than an earlier particle does, and
/// returns both.
fn inconsistency(
    schema: &Schema<'_>,
    model: &ContentModel,
) -> Option<(ParticleIndex, ParticleIndex, Name)> {
    let clashes = model.shared_names().filter_map(|(name, particles_for)| {
        let known = |candidate: &(ParticleIndex, _)| {
            Some((candidate.0, schema.element(candidate.1).type_id))
                .filter(|it| !schema.type_definition(it.1).is_broken)
        };
        let mut types = particles_for.iter().filter_map(known);
        let (first, first_type) = types.next()?;
        Some((types.find(|&(_, other)| other != first_type)?.0, first, name))
    });
    clashes.min_by_key(|&(second, first, name)| (second, first, name.local()))
}
