//! Element Declaration Properties Correct (Part 1, 3.3.6), and the checks that attributes share.

use crate::datatypes::{Primitive, XsdVersion};
use crate::diagnostic::text::quote;
use crate::diagnostic::{Code, Diagnostic, codes};
use crate::xml::Node;
use crate::xsd::component::{
    DerivationSet, ElementDeclaration, ElementId, TypeAlternative, TypeId, ValueConstraint,
};
use crate::xsd::schema::Schema;
use crate::xsd::wording::written;

pub(super) fn check(schema: &Schema<'_>, element: &ElementDeclaration<'_>) -> Vec<Diagnostic> {
    let (type_id, code) = (element.type_id, codes::xsd::E_PROPS_CORRECT);
    if schema.type_definition(type_id).is_broken {
        return Vec::new();
    }
    let value = element.constraint.and_then(|it| schema.check_value_constraint(type_id, it, code));
    let heads = element.heads().filter_map(|head| check_head(schema, element, head));
    let alternatives =
        element.alternatives.iter().filter_map(|it| check_alternative(schema, element, it));
    let notation = check_notation_use(schema, type_id, element.source);
    value.into_iter().chain(heads).chain(alternatives).chain(notation).collect()
}

fn check_alternative(
    schema: &Schema<'_>,
    element: &ElementDeclaration<'_>,
    alternative: &TypeAlternative<'_>,
) -> Option<Diagnostic> {
    let id = alternative.type_id;
    let blocked = element.block | schema.type_definition(element.type_id).block();
    if id == TypeId::ERROR
        || schema.type_definition(id).is_broken
        || schema.is_validly_derived(id, element.type_id, blocked)
    {
        return None;
    }
    let [own, declared] = [id, element.type_id].map(|it| schema.describe_type(it));
    let message =
        format!("this alternative has {own}, which cannot stand in for the element's, {declared}");
    let diagnostic =
        Diagnostic::new(codes::xsd::E_PROPS_CORRECT, message).at(alternative.source.location());
    Some(
        diagnostic.with_help("derive it from the element's type, in a way that no `block` forbids"),
    )
}

fn check_head(
    schema: &Schema<'_>,
    element: &ElementDeclaration<'_>,
    head: ElementId,
) -> Option<Diagnostic> {
    let head = schema.element(head);
    let is_derived = |blocked| schema.is_validly_derived(element.type_id, head.type_id, blocked);
    if schema.type_definition(head.type_id).is_broken || is_derived(head.exclusions) {
        return None;
    }
    let [own, theirs] = [element, head].map(|it| schema.describe_type(it.type_id));
    let why = match is_derived(DerivationSet::NONE) {
        true => format!("the head's `final` rules out the way in which {own} is derived"),
        false => format!("it has {own}, which is not derived from the head's, {theirs}"),
    };
    let [name, head_name] = [element, head].map(|it| quote(it.name.local()));
    let message =
        format!("element {name} cannot be in the substitution group of {head_name}: {why}");
    let at = element.source.plain_attribute("substitutionGroup").unwrap_or(element.source);
    let diagnostic = Diagnostic::new(codes::xsd::E_PROPS_CORRECT, message).at(at.location());
    Some(diagnostic.with_related(head.source.location(), "the head is declared here"))
}

/// Checks that `NOTATION` is used only through an enumeration (Part 2, 3.2.19). Version 1.1 does
/// not make this a constraint on the schema.
pub(in crate::xsd) fn check_notation_use(
    schema: &Schema<'_>,
    type_id: TypeId,
    declaration: Node<'_>,
) -> Option<Diagnostic> {
    let simple =
        schema.type_definition(type_id).simple().filter(|_| schema.version == XsdVersion::V1_0)?;
    (simple.primitive() == Some(Primitive::Notation) && simple.facets.enumeration.is_none()).then(
        || {
            let message =
                "`xs:NOTATION` can only be used through a type that enumerates the notations";
            Diagnostic::new(codes::xsd::ENUMERATION_REQUIRED_NOTATION, message)
                .at(declaration.location())
        },
    )
}

impl Schema<'_> {
    /// Checks that a `default` or `fixed` value suits a type: Element Default Valid, and the rule
    /// on IDs.
    pub(in crate::xsd) fn check_value_constraint(
        &self,
        type_id: TypeId,
        constraint: ValueConstraint<'_>,
        code: Code,
    ) -> Option<Diagnostic> {
        let (source, subject) = (constraint.source, written(constraint.source));
        let message = match self.text_type(type_id) {
            Some(simple)
                if self.version == XsdVersion::V1_0 && self.simple_type(simple).is_id() =>
            {
                format!("an ID can have no {subject} value")
            }
            Some(simple) => {
                let error = self.check_text(simple, source.value(), source).err()?;
                return Some(error.diagnose_in_schema(self, code, &subject, source));
            }
            None if self.complex_type(type_id)?.content.is_mixed_and_emptiable() => return None,
            None => format!("{subject} needs a type whose content can be text alone"),
        };
        Some(Diagnostic::new(code, message).at(source.location()))
    }
}
