//! Checks target constraints (5.1.2.3), and reports references that have no target.

use foldhash::HashSet;
use rayon::prelude::*;

use super::constraints::{Declared, ElementConstraints};
use super::references::Position;
use super::{Assessment, Assessments, Reference, References, Resolution};
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, codes};
use crate::model::{MemberId, Model, any_uri, is_made_up, short_alias};
use crate::util::uri;
use crate::xml::{Namespace, Node};
use crate::xpath::written_names;
use crate::xsd::{ElementId, Psvi, Schema, TypeId};

pub(crate) fn check<'d>(
    model: &'d Model,
    assessments: &Assessments<'d>,
    references: &References<'d>,
) -> Vec<Diagnostic> {
    let members = (0..model.members().len()).into_par_iter().map(MemberId::at);
    members.flat_map_iter(|member| check_member(model, assessments, references, member)).collect()
}

/// Checks a member's references under each of its schemas on its own (SML-IF 5.4.3).
fn check_member<'d>(
    model: &'d Model,
    assessments: &Assessments<'d>,
    references: &References<'d>,
    member: MemberId,
) -> Vec<Diagnostic> {
    let mut diagnostics = Vec::new();
    let mut lacks_required_target = HashSet::default();
    let own = model[member].document().map_or(&[][..], |it| assessments.of(it));
    for Assessment { psvi, constraints } in own {
        for (node, resolution) in references.positions_under(psvi.document(), psvi.schema()) {
            let Some(constraints) = constraints.on(node, psvi) else { continue };
            let is_plain = |target| is_plainly_met(constraints, assessments, psvi.schema(), target);
            if resolution.target().is_some_and(is_plain) {
                continue;
            }
            let resolution = resolution.map_target(|it| references.node_at(it));
            let reference = Reference { node, resolution };
            match reference.resolution {
                Resolution::Erroneous => {}
                Resolution::Target(target) if assessments.is_unassessed(target.document()) => {}
                Resolution::Target(target) => check_target(
                    assessments,
                    psvi.schema(),
                    constraints,
                    reference.node,
                    target,
                    &mut diagnostics,
                ),
                _ if constraints.required.is_some()
                    && lacks_required_target.insert(reference.node) =>
                {
                    diagnostics.extend(without_target(model, &reference, constraints.required));
                }
                _ => {}
            }
        }
    }
    let unresolved = references.unresolved_of(member).filter(|it| {
        !matches!(it.resolution, Resolution::Erroneous) && !lacks_required_target.contains(&it.node)
    });
    diagnostics.extend(unresolved.filter_map(|reference| without_target(model, &reference, None)));
    diagnostics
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
                .then(|| "a bare name finds an element by a value of type `xs:ID`".to_owned())
                .or_else(|| default_namespace_hint(model, member, &pointer));
            (format!("{} selects nothing in `{}`", quote(&pointer), model.name_of(member)), help)
        }
        Resolution::NoDocument if reference.node.is_element() => {
            let absolute =
                uri_element.and_then(|at| model.absolute(location, at)).unwrap_or_default();
            let near = || {
                model.aliases().nearest(&absolute).map(|near| {
                    match near.eq_ignore_ascii_case(&absolute) {
                        true => {
                            format!(
                                "`{}` differs only in letter case, which counts",
                                short_alias(near)
                            )
                        }
                        false => format!("the nearest alias is `{}`", short_alias(near)),
                    }
                })
            };
            let help = unnamed_file_hint(model, reference.node, location).or_else(near);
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

/// Explains a pointer whose unprefixed names miss the default namespace of the target document.
fn default_namespace_hint(model: &Model, member: MemberId, pointer: &str) -> Option<String> {
    let root = model[member].document()?.root_element();
    let namespace = root.lookup_prefix("").filter(|&it| it != Namespace::NONE)?;
    let (_, path) = pointer.rsplit_once("smlxpath1(").or(pointer.rsplit_once("xpointer("))?;
    let names = written_names(path);
    let name = names.iter().find(|it| it.prefix.is_empty() && !it.is_attribute)?.local;
    let binding = format!("xmlns:d=\"{}\"", namespace.as_str());
    Some(format!(
        "a name with no prefix is in no namespace; for that document's default namespace, \
         declare `{binding}` on `sml:uri` and write `d:{name}`"
    ))
}

/// Explains a reference from one of the user's files to a file that the user left out.
fn unnamed_file_hint(model: &Model, reference: Node<'_>, location: &str) -> Option<String> {
    let origin =
        model.member_at(reference)?.origin.as_ref().filter(|_| model.package().is_none())?;
    let path = uri::to_path(&uri::resolve(&origin.uri(), location))?;
    (!uri::is_absolute(location) && path.is_file()).then(|| {
        "that file exists, but was not named as an input; name it too, or validate a folder that \
         holds both and does not exclude it"
            .to_owned()
    })
}

/// Whether a target has exactly the declaration and the type that are wanted, as most have.
fn is_plainly_met<'d>(
    constraints: &ElementConstraints<'d>,
    assessments: &Assessments<'d>,
    schema: &Schema<'d>,
    (member, number): Position,
) -> bool {
    if constraints.element.is_none() && constraints.type_.is_none() {
        return true;
    }
    let own = assessments.at(member).iter().find(|it| std::ptr::eq(it.psvi.schema(), schema));
    own.and_then(|it| it.psvi.sole_declaration(number)).is_some_and(|id| {
        constraints.element.is_none_or(|it| it.value == id)
            && constraints.type_.is_none_or(|it| it.value == schema.element(id).type_id)
    })
}

fn check_target<'d>(
    assessments: &Assessments<'d>,
    schema: &Schema<'d>,
    constraints: &ElementConstraints<'d>,
    reference: Node<'d>,
    target: Node<'d>,
    diagnostics: &mut Vec<Diagnostic>,
) {
    let psvis = || assessments.seen_from(target.document(), Some(schema)).iter().map(|it| &it.psvi);
    let seen = || assessments.psvi_of(target.document(), schema);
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
            match seen().and_then(|psvi| Some(psvi.schema().element(psvi.declaration(target)?))) {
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
        let found = match seen()
            .and_then(|psvi| Some(psvi.schema().describe_type(psvi.actual_type(target)?)))
        {
            Some(found) if found == wanted => "has another schema's type of that name".to_owned(),
            Some(found) => format!("{} has {found}", quote(&target.qualified_name())),
            None => "is not checked against any type".to_owned(),
        };
        error(codes::sml::TARGET_TYPE, format!("an element of {wanted}"), found, at)
    });
    diagnostics.extend(element);
    diagnostics.extend(type_);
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
