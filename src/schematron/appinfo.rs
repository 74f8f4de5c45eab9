//! Finds the Schematron patterns in an XML schema's `appinfo` elements.
//!
//! Many schemas hold bare patterns there, which tools extract into one rule set. Their contexts are
//! then patterns over the whole document, whichever component they annotate.

use foldhash::HashSet;

use super::reporter::RuleReporter;
use super::tag::{Tag, is_schematron, token};
use crate::xml::{Name, Namespace, Node, Retrieve, RetrieveRequest, trim};
use crate::xslt::is_xslt;

pub(super) fn is_xml_schema(root: Node<'_>) -> bool {
    root.name() == Name::new(Namespace::XSD, "schema")
}

/// Returns the Schematron and XSLT elements in the `appinfo` of a schema document, and of those
/// that it includes and imports. Whole `sch:schema` elements count only if there is no bare pattern.
pub(super) fn parts<'d>(
    root: Node<'d>,
    retrieve: &'d dyn Retrieve,
    reporter: &mut RuleReporter<'d>,
) -> Vec<Node<'d>> {
    let appinfo = Name::new(Namespace::XSD, "appinfo");
    let mut parts: Vec<Node<'d>> = schema_documents(root, retrieve, reporter)
        .into_iter()
        .flat_map(|it| it.descendants().filter(|node| node.name() == appinfo))
        .flat_map(Node::child_elements)
        .filter(|&it| is_schematron(it.name().namespace()) || is_xslt(it))
        .collect();
    let has_patterns = parts.iter().any(|&it| Tag::of(it) == Some(Tag::Pattern));
    // A context that starts with a dot is relative to the annotated element, and is no pattern.
    let is_relative = |rule: Node<'d>| token(rule, "context").is_some_and(|it| it.starts_with('.'));
    parts
        .retain(|&it| !super::is_schema(it) || !has_patterns && !it.descendants().any(is_relative));
    parts
}

fn schema_documents<'d>(
    root: Node<'d>,
    retrieve: &'d dyn Retrieve,
    reporter: &mut RuleReporter<'d>,
) -> Vec<Node<'d>> {
    let (mut documents, mut seen) = (vec![root], HashSet::from_iter([root]));
    let mut next = 0;
    while let Some(&document) = documents.get(next) {
        next += 1;
        for from in document.child_elements().filter(|it| it.name().namespace() == Namespace::XSD) {
            let Some(location) = from.plain_attribute("schemaLocation") else { continue };
            match retrieve.retrieve(RetrieveRequest { reference: trim(location.value()), from }) {
                Ok(found) => {
                    documents.extend(Some(found.root_element()).filter(|&it| seen.insert(it)))
                }
                // An import is of another vocabulary, whose rules the user did not ask for by name.
                Err(why) => {
                    let is_needed = from.name().local() != "import";
                    reporter.add(location, why.report(location.value_location(), is_needed));
                }
            }
        }
    }
    documents
}
