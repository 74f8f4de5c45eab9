//! Where `xsi:schemaLocation` and `xsi:noNamespaceSchemaLocation` may appear (Part 1, 4.3.2).

use foldhash::{HashMap, HashSet};

use super::psvi::XSI;
use super::wording;
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, codes};
use crate::xml::{Document, Namespace, Node};

/// Reports each new location for a namespace that the document has already used. This matters only
/// where hints are followed: a streaming validator would find the schema too late.
pub(crate) fn late_hints(document: &Document) -> Vec<Diagnostic> {
    let mut first_uses: HashMap<Namespace, Node<'_>> = HashMap::default();
    let mut known = HashSet::default();
    let mut diagnostics = Vec::new();
    for element in document.elements() {
        for attribute in element.attributes() {
            for hint @ (namespace, location) in hints(attribute) {
                if let (true, Some(first)) = (known.insert(hint), first_uses.get(&namespace)) {
                    let (location, namespace) = (quote(location), wording::namespace(namespace));
                    let message =
                        format!("the hint {location} comes after the first name in {namespace}");
                    diagnostics.push(
                        Diagnostic::new(codes::xsd::SCHEMA_REFERENCE, message)
                            .at(attribute.location())
                            .with_related(first.location(), "the first name")
                            .with_help("move the hint to the root element"),
                    );
                }
            }
        }
        let qualified = element.attributes().filter(|it| it.name().namespace() != Namespace::NONE);
        for node in qualified.chain([element]) {
            first_uses.entry(node.name().namespace()).or_insert(node);
        }
    }
    diagnostics
}

fn hints(attribute: Node<'_>) -> Vec<(Namespace, &str)> {
    if attribute.name() == XSI.no_namespace_schema_location {
        return vec![(Namespace::NONE, attribute.value().trim_ascii())];
    }
    let text = if attribute.name() == XSI.schema_location { attribute.value() } else { "" };
    let mut words = text.split_ascii_whitespace();
    std::iter::from_fn(|| Some((Namespace::new(words.next()?), words.next()?))).collect()
}
