//! Derivation Valid (Restriction, Complex) (Part 1, 3.4.6).

use super::subsumption;
use crate::datatypes::XsdVersion;
use crate::diagnostic::text::quote;
use crate::diagnostic::{Code, Diagnostic, codes};
use crate::xml::Node;
use crate::xsd::component::{
    AttributeSet, AttributeUse, ComplexType, ContentType, TypeId, ValueConstraint,
};
use crate::xsd::component::{DerivationSet, ElementId};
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
            if particle.leaves().next().is_none() && derived.open_content.is_none() =>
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
            diagnostics.extend(subsumption::check(
                schema,
                (own, derived.open_content.as_ref()),
                (inherited, base.open_content.as_ref()),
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
                .is_some_and(|it| schema.allows_attribute(it, own.name)) =>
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
        (Some(own), Some(inherited)) if !own.is_subset_of(inherited) => {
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
    } else if own.is_inheritable != inherited.is_inheritable {
        Some("must be `inheritable` exactly if it is so in the base")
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

/// Says how an element declaration allows more than the one that it restricts, if it does.
pub(super) fn element_loosening(
    schema: &Schema<'_>,
    own: ElementId,
    inherited: ElementId,
) -> Option<&'static str> {
    let is_same = own == inherited;
    let (own, inherited) = (schema.element(own), schema.element(inherited));
    let lacks = |some: &[_], all: &[_]| !all.iter().all(|it| some.contains(it));
    let is_1_0 = schema.version == XsdVersion::V1_0;
    Some(
        if is_same || [own, inherited].iter().any(|it| schema.type_definition(it.type_id).is_broken)
        {
            return None;
        } else if own.is_nillable && !inherited.is_nillable {
            "is nillable, and is not in the base"
        } else if !schema.is_validly_derived(
            own.type_id,
            inherited.type_id,
            DerivationSet::EXTENSION,
        ) {
            "has a type that is not derived by restriction from its type in the base"
        } else if !keeps_fixed(
            schema,
            (own.type_id, own.constraint),
            (inherited.type_id, inherited.constraint),
        ) {
            "is fixed in the base, so it must be fixed to the same value here"
        } else if is_1_0 && lacks(&inherited.identities, &own.identities) {
            "has an identity constraint that it does not have in the base"
        } else if !is_1_0 && lacks(&own.identities, &inherited.identities) {
            "lacks an identity constraint that it has in the base"
        } else if !own.block.contains(inherited.block) {
            "blocks less than it does in the base"
        } else if !own.has_same_alternatives(inherited) {
            "has other type alternatives than it has in the base"
        } else {
            return None;
        },
    )
}

/// Whether a declaration keeps the fixed value, if any, of the declaration that it restricts.
fn keeps_fixed(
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
