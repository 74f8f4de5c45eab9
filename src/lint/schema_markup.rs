//! Finds keys, rules and constraints that a schema document holds in a form that nothing reads.

use rayon::prelude::*;

use super::namespaces::is_near_miss;
use super::{lint, with_count};
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, codes};
use crate::model::{Kind, Model, SML};
use crate::schematron::{self, is_schematron};
use crate::xml::{Document, Name, Namespace, Node, NodeKind};

const KEYS: [&str; 3] = ["key", "unique", "keyref"];
const CONSTRAINTS: [&str; 4] = ["acyclic", "targetRequired", "targetElement", "targetType"];

pub(super) fn check(model: &Model) -> Vec<Diagnostic> {
    let documents: Vec<_> =
        model.of_kind(Kind::Schema).filter_map(|id| model[id].document()).collect();
    documents.into_par_iter().filter_map(check_document).collect()
}

fn check_document(document: &Document) -> Option<Diagnostic> {
    let appinfo = Name::new(Namespace::XSD, "appinfo");
    let mut lints = Vec::new();
    let mut appinfo_end = 0;
    for node in document.all_nodes() {
        let found = match node.kind() {
            NodeKind::Element if node.number() < appinfo_end => in_appinfo(node, appinfo),
            NodeKind::Element if node.name() == appinfo => {
                appinfo_end = node.end_number();
                None
            }
            NodeKind::Attribute if node.name().namespace() != Namespace::NONE => {
                foreign_constraint(node)
            }
            _ => None,
        };
        lints.extend(found.filter(|_| !is_near_miss(node.name().namespace())).map(|it| (node, it)));
    }
    let total = lints.len();
    let (node, (reason, help)) = lints.into_iter().next()?;
    let message = format!("{} is not checked, because {reason}", quote(&node.qualified_name()));
    Some(with_count(lint(codes::lint::IGNORED_CONSTRAINT, node.location(), message, help), total))
}

/// Returns the reason why an element inside an `appinfo` is ignored, and the fix.
fn in_appinfo(element: Node<'_>, appinfo: Name) -> Option<(String, String)> {
    let (local, namespace, parent) =
        (element.name().local(), element.name().namespace(), element.parent()?);
    let has_child = |local: &str, attribute: &str| {
        element
            .child_elements()
            .any(|it| it.name().local() == local && it.plain_attribute(attribute).is_some())
    };
    let is_sml_key = KEYS.contains(&local) && SML.local(element.name()).is_some();
    if is_sml_key || schematron::is_schema(element) {
        let reason = format!("it is inside {}", quote(&parent.qualified_name()));
        let help = "make it a child of `xs:appinfo` itself".to_owned();
        // A parent in XML Schema's namespace is either right, or reported as `sml/ignored`.
        return (parent.name() != appinfo && parent.name().namespace() != Namespace::XSD)
            .then_some((reason, help));
    }
    if KEYS.contains(&local) && has_child("selector", "xpath") {
        return Some(if namespace == Namespace::XSD {
            let help = format!(
                "for a key across documents, write `sml:{local}`, `sml:selector` and `sml:field`; \
                 for one within a document, move it to the end of its `xs:element`"
            );
            ("it is inside `xs:appinfo`".to_owned(), help)
        } else {
            let help =
                format!("write `sml:{local}`, with `xmlns:sml=\"http://www.w3.org/ns/sml\"`");
            ("it is not in SML's namespace".to_owned(), help)
        });
    }
    let is_rule = local == "rule" && (has_child("assert", "test") || has_child("report", "test"));
    (is_rule && !is_schematron(namespace)).then(|| {
        let help = "put the rules in the namespace `http://purl.oclc.org/dsdl/schematron`";
        ("it is not in Schematron's namespace".to_owned(), help.to_owned())
    })
}

/// Recognises an SML constraint that has the prefix of the schema itself, or of SML's functions.
fn foreign_constraint(attribute: Node<'_>) -> Option<(String, String)> {
    let (local, namespace) = (attribute.name().local(), attribute.name().namespace().as_str());
    if !CONSTRAINTS.contains(&local) || SML.local(attribute.name()).is_some() {
        return None;
    }
    let own =
        attribute.document().root_element().plain_attribute("targetNamespace").map(Node::value);
    let is_mistaken = own == Some(namespace) || namespace.starts_with("http://www.w3.org/ns/sml");
    (is_mistaken && attribute.parent()?.name().namespace() == Namespace::XSD).then(|| {
        let help = format!("write `sml:{local}`, with `xmlns:sml=\"http://www.w3.org/ns/sml\"`");
        ("it is not in SML's namespace".to_owned(), help)
    })
}
