//! Checks target constraints (5.1.2.3), and reports references that have no target.

use rayon::prelude::*;

use super::constraints::{Declared, ElementConstraints};
use super::{Assessment, Assessments, Reference, References, Resolution};
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, codes};
use crate::model::{MemberId, Model, any_uri, is_made_up, short_alias};
use crate::util::uri;
use crate::xml::Node;
use crate::xsd::{ElementId, Psvi, Schema, TypeId};

pub(crate) fn check<'d>(
    model: &'d Model,
    assessments: &Assessments<'d>,
    references: &References<'d>,
) -> Vec<Diagnostic> {
    let members = (0..model.members().len()).into_par_iter().map(MemberId::at);
    members
        .flat_map_iter(|member| references.of(member))
        .flat_map_iter(|reference| check_one(model, assessments, reference))
        .collect()
}

fn check_one<'d>(
    model: &Model,
    assessments: &Assessments<'d>,
    reference: &Reference<'d>,
) -> Vec<Diagnostic> {
    let constrained = assessments.of(reference.node.document()).iter();
    let mut constrained = constrained.filter_map(|it: &Assessment<'d>| {
        Some((it.psvi.schema(), it.constraints.on(reference.node, &it.psvi)?))
    });
    match reference.resolution {
        Resolution::Erroneous => Vec::new(),
        Resolution::Target(target) if assessments.is_unassessed(target.document()) => Vec::new(),
        Resolution::Target(target) => constrained
            .flat_map(|(schema, constraints)| {
                check_target(assessments, schema, constraints, reference.node, target)
            })
            .collect(),
        _ => Vec::from_iter(without_target(
            model,
            reference,
            constrained.find_map(|(_, constraints)| constraints.required),
        )),
    }
}

/// Reports a reference that has no target. It is an error if a target is required, and otherwise a
/// warning, unless the reference is null.
fn without_target(
    model: &Model,
    reference: &Reference<'_>,
    required: Option<Node<'_>>,
) -> Option<Diagnostic> {
    let uri_element =
        reference.uri_element().or((!reference.node.is_element()).then_some(reference.node));
    let written = uri_element.map(any_uri).unwrap_or_default();
    let (location, fragment) = uri::split_fragment(&written);
    let (reason, help) = match reference.resolution {
        Resolution::Null if required.is_none() => return None,
        Resolution::Null => (
            "it is null".to_owned(),
            Some("remove `sml:nilref`, and give it an `sml:uri`".to_owned()),
        ),
        Resolution::NoMatch(member) => {
            let pointer = uri::unescape(fragment.unwrap_or(""));
            let help = crate::xml::is_ncname(&pointer)
                .then(|| "a bare name finds an element by a value of type `xs:ID`".to_owned());
            (format!("{} selects nothing in `{}`", quote(&pointer), model.name_of(member)), help)
        }
        Resolution::NoDocument if reference.node.is_element() => {
            let absolute =
                uri_element.and_then(|at| model.absolute(location, at)).unwrap_or_default();
            let help = model.aliases().nearest(&absolute).map(|near| {
                match near.eq_ignore_ascii_case(&absolute) {
                    true => {
                        format!("`{}` differs only in letter case, which counts", short_alias(near))
                    }
                    false => format!("the nearest alias is `{}`", short_alias(near)),
                }
            });
            let shown = if is_made_up(&absolute) { location } else { &absolute };
            (format!("{} is no document of the model", quote(shown)), help)
        }
        Resolution::NoDocument => ("a location in it is no document of the model".to_owned(), None),
        _ => (
            "it does not hold exactly one `sml:uri`".to_owned(),
            Some("smlif follows SML's URI scheme, and no other".to_owned()),
        ),
    };
    let name = quote(&reference.node.qualified_name());
    let diagnostic = match required {
        Some(at) => Diagnostic::new(
            codes::sml::TARGET_REQUIRED,
            format!("{name} must have a target, but {reason}"),
        )
        .with_related(at.location(), "required here"),
        None => Diagnostic::new(codes::sml::UNRESOLVED, format!("{name} is unresolved: {reason}")),
    };
    let at = uri_element
        .filter(|_| reference.is_unresolved())
        .map_or_else(|| reference.node.location(), Node::value_location);
    Some(Diagnostic { help, ..diagnostic.at(at) })
}

fn check_target<'d>(
    assessments: &Assessments<'d>,
    schema: &Schema<'d>,
    constraints: &ElementConstraints<'d>,
    reference: Node<'d>,
    target: Node<'d>,
) -> impl Iterator<Item = Diagnostic> {
    let psvis = || assessments.of(target.document()).iter().map(|it| &it.psvi);
    let seen = assessments.psvi_of(target.document(), schema);
    let error = |code, wanted: String, found: String, at: Node<'d>| {
        Diagnostic::new(
            code,
            format!(
                "{} must refer to {wanted}, but its target {found}",
                quote(&reference.qualified_name())
            ),
        )
        .at(reference.location())
        .with_related(target.location(), "the target")
        .with_related(at.location(), "required here")
    };
    let element = constraints
        .element
        .filter(|wanted| !psvis().any(|psvi| is_instance(psvi, target, schema, wanted.value)));
    let element = element.map(|Declared { value, at }| {
        let wanted = schema.element(value).name;
        let found =
            match seen.and_then(|psvi| Some(psvi.schema().element(psvi.declaration(target)?))) {
                _ if target.name() != wanted => format!("is {}", quote(&target.qualified_name())),
                Some(declaration) if declaration.is_global => {
                    "is declared by another schema".to_owned()
                }
                Some(_) => "is a local element of that name".to_owned(),
                None => "is not checked against any declaration".to_owned(),
            };
        error(
            codes::sml::TARGET_ELEMENT,
            format!("the element `{}` or a substitute for it", wanted.local()),
            found,
            at,
        )
    });
    let type_ = constraints
        .type_
        .filter(|wanted| !psvis().any(|psvi| has_type(psvi, target, schema, wanted.value)));
    let type_ = type_.map(|Declared { value, at }| {
        let wanted = schema.describe_type(value);
        let found = match seen
            .and_then(|psvi| Some(psvi.schema().describe_type(psvi.actual_type(target)?)))
        {
            Some(found) if found == wanted => "has another schema's type of that name".to_owned(),
            Some(found) => format!("{} has {found}", quote(&target.qualified_name())),
            None => "is not checked against any type".to_owned(),
        };
        error(codes::sml::TARGET_TYPE, format!("an element of {wanted}"), found, at)
    });
    element.into_iter().chain(type_)
}

// Components of two schemas are the same when the same element of a schema document defines them.

fn is_instance<'d>(
    psvi: &Psvi<'d>,
    target: Node<'d>,
    schema: &Schema<'d>,
    wanted: ElementId,
) -> bool {
    let (theirs, wanted) = (psvi.schema(), schema.element(wanted));
    let head = theirs
        .global_element(wanted.name)
        .filter(|&head| theirs.element(head).source == wanted.source);
    head.zip(psvi.declaration(target))
        .is_some_and(|(head, member)| theirs.is_in_substitution_group(member, head))
}

fn has_type<'d>(psvi: &Psvi<'d>, target: Node<'d>, schema: &Schema<'d>, wanted: TypeId) -> bool {
    let (theirs, wanted) = (psvi.schema(), schema.type_definition(wanted));
    let is_wanted = |&id: &TypeId| {
        (theirs.type_definition(id).name, theirs.type_definition(id).source)
            == (wanted.name, wanted.source)
    };
    psvi.actual_type(target).is_some_and(|actual| {
        // The second test finds the members of a union, which do not have it as a base.
        theirs.type_and_bases(actual).any(|id| is_wanted(&id))
            || wanted
                .name
                .and_then(|name| theirs.global_type(name))
                .filter(is_wanted)
                .is_some_and(|base| theirs.is_derived_from(actual, base))
    })
}
