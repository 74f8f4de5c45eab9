//! Element Declarations Consistent and Unique Particle Attribution (Part 1, 3.8.6).

use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, codes};
use crate::xml::{Name, Node};
use crate::xsd::component::{ComplexType, ElementId, Term};
use crate::xsd::content::{Ambiguity, ContentModel, ParticleIndex};
use crate::xsd::schema::Schema;
use crate::xsd::wildcard::ProcessContents;

/// Checks a content model. `source` is the type that has it.
pub(super) fn check<'d>(
    schema: &Schema<'d>,
    complex: &ComplexType<'d>,
    source: Node<'d>,
) -> Option<Diagnostic> {
    let root = complex.content.particle()?;
    // A single leaf cannot conflict with anything, however large its substitution group is.
    root.leaves().nth(usize::from(complex.open_content.is_none()))?;
    let model = ContentModel::new(schema, root, complex.open_content.as_ref());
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
    if let Some((position, global)) = inconsistency_with_global(schema, &model) {
        let global = schema.element(global);
        let message = format!(
            "element {} has other type alternatives than the global declaration that a wildcard here also matches",
            quote(global.name.local())
        );
        let diagnostic =
            Diagnostic::new(codes::xsd::COS_ELEMENT_CONSISTENT, message).at(at(position));
        return Some(diagnostic.with_related(global.source.location(), "the global declaration"));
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
    let clashes = model.names().filter_map(|(name, particles)| {
        let declarations = particles.iter().map(|&(position, id)| (position, schema.element(id)));
        let mut known =
            declarations.filter(|(_, it)| !schema.type_definition(it.type_id).is_broken);
        let (first, wanted) = known.next()?;
        let (second, _) = known
            .find(|(_, it)| it.type_id != wanted.type_id || !it.has_same_alternatives(wanted))?;
        Some((second, first, name))
    });
    clashes.min_by_key(|&(second, first, name)| (second, first, name.local()))
}

/// Finds the first particle whose type table differs from that of a global declaration which a
/// wildcard of the model matches, and returns both.
fn inconsistency_with_global(
    schema: &Schema<'_>,
    model: &ContentModel,
) -> Option<(ParticleIndex, ElementId)> {
    let clashes =
        model.names().filter(|_| model.has_wildcards()).filter_map(|(name, particles)| {
            let (global, &(position, local)) = (schema.global_element(name)?, particles.first()?);
            let is_clash = !schema.element(local).has_same_alternatives(schema.element(global))
                && model
                    .all_wildcards()
                    .any(|it| it.process != ProcessContents::Skip && it.allows(name));
            is_clash.then_some((position, global))
        });
    clashes.min()
}
