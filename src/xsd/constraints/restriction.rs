//! Derivation Valid (Restriction, Complex) (Part 1, 3.4.6).

use super::particle;
use crate::diagnostic::text::quote;
use crate::diagnostic::{Code, Diagnostic, codes};
use crate::xml::Node;
use crate::xsd::component::{
    AttributeSet, AttributeUse, ComplexType, ContentType, TypeId, ValueConstraint,
};
use crate::xsd::schema::Schema;
use crate::xsd::wording::DiagnosticExt;

pub(super) fn check<'d>(
    schema: &Schema<'d>,
    derived: &ComplexType<'d>,
    source: Node<'d>,
    base_id: TypeId,
) -> Vec<Diagnostic> {
    let Some(base) = schema.complex_type(base_id) else { return Vec::new() };
    let code = codes::xsd::DERIVATION_OK_RESTRICTION;
    let mut diagnostics =
        check_attributes(schema, &derived.attributes, &base.attributes, source, code);
    let reason = match (&derived.content, &base.content) {
        (ContentType::Simple(own), ContentType::Simple(inherited))
            if !schema.is_derived_from(*own, *inherited) =>
        {
            "the type of its text is not derived from that of its base's"
        }
        (ContentType::Simple(_), _) | (ContentType::Empty, ContentType::Empty) => {
            return diagnostics;
        }
        (ContentType::Empty, ContentType::Elements { particle, .. }) if particle.is_emptiable() => {
            return diagnostics;
        }
        (ContentType::Empty, ContentType::Elements { .. }) => {
            "it is empty, and its base requires elements; a restriction repeats what it keeps"
        }
        (_, ContentType::Simple(_)) => "its base has simple content, and it does not",
        (
            ContentType::Elements { is_mixed: true, .. },
            ContentType::Empty | ContentType::Elements { is_mixed: false, .. },
        ) => "it is mixed, and its base is not",
        (ContentType::Elements { particle, .. }, ContentType::Empty)
            if particle.leaves().next().is_none() =>
        {
            return diagnostics;
        }
        (ContentType::Elements { .. }, ContentType::Empty) => {
            "it has elements, and its base is empty"
        }
        (
            ContentType::Elements { particle: own, .. },
            ContentType::Elements { particle: inherited, .. },
        ) => {
            diagnostics.extend(particle::check(
                schema,
                own,
                inherited,
                source,
                codes::xsd::COS_PARTICLE_RESTRICT,
            ));
            return diagnostics;
        }
    };
    let message =
        format!("this is not a restriction of {}: {reason}", schema.describe_type(base_id));
    let diagnostic = Diagnostic::new(code, message).at(source.location());
    diagnostics.push(
        diagnostic
            .with_related_opt(schema.type_definition(base_id).source, "the base is defined here"),
    );
    diagnostics
}

/// Checks clauses 2 to 4, which also apply to redefined attribute groups.
pub(super) fn check_attributes<'d>(
    schema: &Schema<'d>,
    derived: &AttributeSet<'d>,
    base: &AttributeSet<'d>,
    source: Node<'d>,
    code: Code,
) -> Vec<Diagnostic> {
    let mut diagnostics = Vec::new();
    let mut report = |at: Node<'d>,
                      attribute: &AttributeUse<'d>,
                      reason: &str,
                      inherited: Option<&AttributeUse<'d>>| {
        let message = format!("attribute {} {reason}", quote(attribute.name.local()));
        let diagnostic = Diagnostic::new(code, message).at(at.location());
        diagnostics.push(
            diagnostic.with_related_opt(inherited.map(|it| it.source), "the base has it here"),
        );
    };
    for own in derived.uses() {
        let inherited = base.get(own.name);
        let reason = match inherited {
            Some(inherited) => loosening(schema, own, inherited),
            None if base
                .wildcard
                .as_ref()
                .is_some_and(|it| it.namespaces.allows(own.name.namespace())) =>
            {
                None
            }
            None => Some("is not in the base, and a restriction cannot add attributes"),
        };
        reason.into_iter().for_each(|reason| report(own.source, own, reason, inherited));
    }
    for inherited in
        base.uses().iter().filter(|it| it.is_required && derived.get(it.name).is_none())
    {
        report(
            source,
            inherited,
            "is required in the base, so a restriction cannot drop it",
            Some(inherited),
        );
    }
    let reason = match (&derived.wildcard, &base.wildcard) {
        (Some(_), None) => "the base has no attribute wildcard, so a restriction can have none",
        (Some(own), Some(inherited)) if !own.namespaces.is_subset_of(&inherited.namespaces) => {
            "the attribute wildcard allows namespaces that the base's does not"
        }
        (Some(own), Some(inherited)) if own.process < inherited.process => {
            "the attribute wildcard has a weaker `processContents` than the base's"
        }
        _ => return diagnostics,
    };
    diagnostics.push(Diagnostic::new(code, reason).at(source.location()));
    diagnostics
}

fn loosening(
    schema: &Schema<'_>,
    own: &AttributeUse<'_>,
    inherited: &AttributeUse<'_>,
) -> Option<&'static str> {
    if inherited.is_required && !own.is_required {
        Some("is required in the base, so it needs `use=\"required\"` here too")
    } else if [own, inherited].iter().any(|it| it.type_id == TypeId::UNKNOWN) {
        None
    } else if !schema.is_derived_from(own.type_id, inherited.type_id) {
        Some("has a type that is not derived from its type in the base")
    } else if !keeps_fixed(
        schema,
        (own.type_id, own.constraint),
        (inherited.type_id, inherited.constraint),
    ) {
        Some("is fixed in the base, so it must be fixed to the same value here")
    } else {
        None
    }
}

/// Whether a declaration keeps the fixed value, if any, of the declaration that it restricts.
pub(super) fn keeps_fixed(
    schema: &Schema<'_>,
    (own_type, own): (TypeId, Option<ValueConstraint<'_>>),
    (base_type, inherited): (TypeId, Option<ValueConstraint<'_>>),
) -> bool {
    let Some(inherited) = inherited.filter(|it| it.is_fixed) else { return true };
    let Some(own) = own.filter(|it| it.is_fixed) else { return false };
    let is_same_in = |id| schema.has_value(id, own.source.value(), own.source, inherited);
    [own_type, base_type]
        .into_iter()
        .any(|id| is_same_in(schema.text_type(id).unwrap_or(TypeId::ANY_SIMPLE)))
}
