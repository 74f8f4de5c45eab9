//! Content Type Restricts (Part 1 of version 1.1, 3.4.6.4): a restriction may have any content
//! model that accepts no more than its base's.

use super::particle;
use super::restriction::element_loosening;
use crate::datatypes::XsdVersion;
use crate::diagnostic::{Code, Diagnostic, codes};
use crate::xml::{Name, Node};
use crate::xsd::component::{OpenContent, Particle};
use crate::xsd::content::{Binding, ContentModel, Counterexample, Subsumption};
use crate::xsd::schema::Schema;
use crate::xsd::wildcard::ProcessContents;
use crate::xsd::wording::each;

type ElementContent<'c, 'd> = (&'c Particle<'d>, Option<&'c OpenContent>);

/// Checks that one content restricts another, by the rules of the schema's version. `source` is
/// the definition that has `derived`.
pub(super) fn check<'d>(
    schema: &Schema<'d>,
    derived: ElementContent<'_, 'd>,
    base: ElementContent<'_, 'd>,
    source: Node<'d>,
    code: Code,
) -> Option<Diagnostic> {
    let by_structure = particle::check(schema, derived.0, base.0, source, code);
    if schema.version == XsdVersion::V1_0 {
        return by_structure;
    }
    let [own, inherited] =
        [derived, base].map(|(particle, open)| ContentModel::new(schema, particle, open));
    // Without wildcards, what the rules of version 1.0 accept is a restriction in 1.1 too.
    if by_structure.is_none() && !own.has_wildcards() && !inherited.has_wildcards() {
        return None;
    }
    let loosening = |name, specific, general| binding_loosening(schema, name, specific, general);
    match own.restricts(&inherited, &loosening) {
        Subsumption::Holds => None,
        Subsumption::Fails(example) => Some(report(schema, example, source, code)),
        Subsumption::Unknown => {
            let keeps_open_content = derived.1.is_none_or(|own| {
                base.1.is_some_and(|it| {
                    own.mode == it.mode
                        && own.wildcard.is_subset_of(&it.wildcard)
                        && own.wildcard.process >= it.wildcard.process
                })
            });
            let is_proven = by_structure.is_none() && keeps_open_content
                || own.restricts_all_group(&inherited, &loosening);
            let message = "this content model is too large to be compared with its base's";
            (!is_proven)
                .then(|| Diagnostic::new(codes::limit::SCHEMA, message).at(source.location()))
        }
    }
}

fn binding_loosening(
    schema: &Schema<'_>,
    name: Name,
    specific: Binding,
    general: Binding,
) -> Option<&'static str> {
    match (specific, general) {
        (Binding::Element(own), Binding::Element(inherited)) => {
            element_loosening(schema, own, inherited)
        }
        (Binding::Element(_), Binding::Wildcard(_)) => None,
        (Binding::Wildcard(own), Binding::Wildcard(inherited)) => (own < inherited)
            .then_some("is matched by a wildcard with a weaker `processContents` than the base's"),
        (Binding::Wildcard(process), Binding::Element(inherited)) => {
            match schema.global_element(name).filter(|_| process != ProcessContents::Skip) {
                Some(global) => element_loosening(schema, global, inherited),
                None => Some("is matched by a wildcard, where the base has a declaration for it"),
            }
        }
    }
}

fn report(
    schema: &Schema<'_>,
    example: Counterexample,
    source: Node<'_>,
    code: Code,
) -> Diagnostic {
    let list =
        |children: &[Name]| each(children.iter().map(|&name| Counterexample::describe(name)));
    let (reason, at) = match example {
        Counterexample::Incomplete(children) if children.is_empty() => {
            ("it allows no children at all, and the base requires some".to_owned(), source)
        }
        Counterexample::Incomplete(children) => {
            (format!("it may end after {}, where the base requires more", list(&children)), source)
        }
        Counterexample::Refused(mut children) => {
            let last = list(&Vec::from_iter(children.pop()));
            let position = if children.is_empty() {
                "as the first child".to_owned()
            } else {
                format!("after {}", list(&children))
            };
            (format!("it allows {last} {position}, and the base does not"), source)
        }
        Counterexample::Loosened(name, binding, reason) => {
            let at =
                if let Binding::Element(id) = binding { schema.element(id).source } else { source };
            (format!("{} {reason}", list(&[name])), at)
        }
    };
    Diagnostic::new(code, format!("the content is not a restriction of the base's: {reason}"))
        .at(at.location())
}
