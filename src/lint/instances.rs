//! Finds elements that look like references but are none, and repeated `xml:id` values.

use foldhash::HashMap;
use rayon::prelude::*;

use super::namespaces::is_near_miss;
use super::{Linter, lint, with_count};
use crate::diagnostic::text::{nearest, quote};
use crate::diagnostic::{Diagnostic, codes};
use crate::model::{SML, boolean};
use crate::xml::{Document, Name, Namespace, Node, trim};

pub(super) fn check(linter: &Linter<'_, '_>) -> Vec<Diagnostic> {
    let check =
        |document| repeated_ids(document).into_iter().chain(false_references(linter, document));
    linter.instances().into_par_iter().flat_map_iter(check).collect()
}

pub(super) fn repeated_ids(document: &Document) -> Option<Diagnostic> {
    let mut firsts = HashMap::default();
    let mut repeats = document.attributes_where(|name| name == Name::XML_ID).filter_map(|id| {
        let first = *firsts.entry(trim(id.value())).or_insert(id);
        (first != id).then_some((first, id))
    });
    let (first, id) = repeats.next()?;
    let message = format!("the `xml:id` {} is used twice", quote(trim(id.value())));
    let help = "rename one of them; `id()` and pointers find only the first";
    let warning = lint(codes::lint::DUPLICATE_ID, id.location(), message, help);
    Some(with_count(warning.with_related(first.location(), "first used here"), 1 + repeats.count()))
}

/// Reports the first element of a document that has some of a reference's markup, but is none.
fn false_references<'d>(linter: &Linter<'_, 'd>, document: &'d Document) -> Option<Diagnostic> {
    let sml = &*SML;
    if !sml.may_be_in(document) || linter.input.assessments.is_unassessed(document) {
        return None;
    }
    let (references, mut suspects) = (linter.input.references, Vec::new());
    // The signs in one reference come together, so it is looked up only once.
    let mut known = None;
    document.named_nodes().for_each(|sign| {
        let (name, parent) = (sign.name(), sign.parent());
        let may_be_sign = match sign.is_element() {
            true => sml.uri.contains(&name),
            false => name.namespace() != Namespace::NONE,
        };
        let Some(element) = parent.filter(|_| may_be_sign && parent != known) else { return };
        if references.is_reference(element) {
            known = parent;
        } else if element.is_element() && (sign.is_element() || looks_like_ref(sign)) {
            suspects.push(element);
        }
    });
    suspects.sort_unstable();
    suspects.dedup();
    let mut lints = suspects.into_iter().filter_map(|element| explain(linter, element));
    Some(with_count(lints.next()?, 1 + lints.count()))
}

/// Returns whether a qualified attribute is in SML's namespace, or in one of its siblings, and may
/// be meant to make a reference.
fn looks_like_ref(attribute: Node<'_>) -> bool {
    let name = attribute.name();
    match SML.local(name) {
        Some("ref") => boolean(attribute.value()).is_none(),
        Some(local) => local == "uri" || is_misspelt_ref(local),
        None => {
            attribute.local_name() == "ref"
                && attribute.namespace_uri().starts_with("http://www.w3.org/ns/sml-")
        }
    }
}

fn is_misspelt_ref(local: &str) -> bool {
    local.to_ascii_lowercase().starts_with("ref") || nearest(local, ["ref"]).is_some()
}

fn explain<'d>(linter: &Linter<'_, 'd>, element: Node<'d>) -> Option<Diagnostic> {
    let is_attempt = |it: &Node<'d>| match SML.local(it.name()) {
        Some(local) => is_misspelt_ref(local),
        None => it.local_name().eq_ignore_ascii_case("ref") && boolean(it.value()).is_some(),
    };
    let attempt = element.attributes().find(is_attempt);
    let (at, reason, help) = match attempt {
        // The author has said so, or another lint has the cause.
        Some(it) if boolean(it.value()) == Some(false) || is_near_miss(it.name().namespace()) => {
            return None;
        }
        Some(it) if SML.reference.contains(&it.name()) => {
            let reason = format!("its {} is {}", quote(&it.qualified_name()), quote(it.value()));
            (it, reason, "write `sml:ref=\"true\"`, and put the URI in an `sml:uri` child")
        }
        Some(it) => {
            let reason = format!("{} is not SML's `ref` attribute", quote(&it.qualified_name()));
            (it, reason, "write `sml:ref=\"true\"`, with `xmlns:sml=\"http://www.w3.org/ns/sml\"`")
        }
        // `sml/nilref-without-ref` is reported for it.
        None if element.attributes().any(|it| SML.nilref.contains(&it.name())) => return None,
        None if element.attributes().any(|it| SML.uri.contains(&it.name())) => {
            let reason = "it has `sml:uri` as an attribute".to_owned();
            (element, reason, "add `sml:ref=\"true\"`, and make `sml:uri` a child element")
        }
        None if element.ancestors().any(|it| linter.input.references.is_reference(it)) => {
            return None;
        }
        None => (element, "it has no `sml:ref`".to_owned(), "add `sml:ref=\"true\"`"),
    };
    let name = quote(&element.qualified_name());
    let message = format!("{name} is not a reference, so its target is not checked: {reason}");
    Some(lint(codes::lint::NOT_A_REFERENCE, at.location(), message, help))
}
