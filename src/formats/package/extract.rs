//! Takes documents and foreign content out of an envelope, so that they stand alone.

use std::ops::Range;

use super::extension;
use super::grammar::EnvelopePart;
use super::grammar::Grammar;
use super::markup::{extent, inherited_namespaces, push_declaration, serialize};
use crate::model::{Foreign, ForeignAttribute};
use crate::xml::{self, Document, Name, Namespace, Node, Symbol};

/// Returns the bytes of a file for the document in a `data` element. `file` is our record of how it
/// was stored, and `omit` is a range of text that does not belong to the document.
pub(crate) fn document(
    data: Node<'_>,
    document: &Document,
    file: Option<Node<'_>>,
    omit: Option<Range<usize>>,
) -> Vec<u8> {
    let Some(extent) = extent(data).filter(|_| document.doctype().is_none()) else {
        return expanded(document).into_bytes();
    };
    let (text, root) = (document.source().text(), document.root_element());
    let mut declarations = String::new();
    for (prefix, namespace) in inherited_namespaces(root) {
        // A document that we packed stood alone before, so it inherits only the envelope's
        // namespace.
        if file.is_none() || uses(root, prefix, namespace) {
            push_declaration(&mut declarations, prefix.as_str(), namespace.as_str());
        }
    }
    let after_name = root.location().span.end;
    let omit = omit.unwrap_or(after_name..after_name);
    let pieces = [
        &text[extent.content.start..after_name],
        &declarations,
        &text[after_name..omit.start],
        &text[omit.end..extent.content.end],
    ];
    let text = pieces.concat();
    match file {
        Some(file) => extension::prolog(file, &text) + &text,
        None if document.is_xml_1_1() => format!("<?xml version=\"1.1\"?>\n{}\n", xml::trim(&text)),
        None => format!("{}\n", xml::trim(&text)),
    }
    .into_bytes()
}

fn uses(root: Node<'_>, prefix: Symbol, namespace: Namespace) -> bool {
    root.document().nodes(root.number()..root.end_number()).any(|node| {
        node.name().namespace() == namespace
            && xml::split_qname(&node.qualified_name()).is_some_and(|it| it.0 == prefix.as_str())
    })
}

/// Writes a document with the entities and defaults of the envelope's DTD expanded.
fn expanded(document: &Document) -> String {
    let ids: std::collections::BTreeSet<String> = document
        .id_attributes()
        .filter_map(|id| {
            Some(format!(
                "  <!ATTLIST {} {} ID #IMPLIED>\n",
                id.parent()?.qualified_name(),
                id.qualified_name()
            ))
        })
        .collect();
    let mut text = String::new();
    if !ids.is_empty() {
        text = format!(
            "<!DOCTYPE {} [\n{}]>\n",
            document.root_element().qualified_name(),
            String::from_iter(ids)
        );
    }
    document.root().children().for_each(|child| text.extend([&serialize(child), "\n"]));
    text
}

/// Gathers the foreign content in and under an envelope element, except that of `document`
/// elements. `wrapper` is an element of another namespace that counts as part of the envelope.
pub(crate) fn foreign(
    grammar: Grammar,
    element: Node<'_>,
    at: &str,
    wrapper: Option<Node<'_>>,
    found: &mut Vec<Foreign>,
) {
    let attributes = element.attributes().filter_map(foreign_attribute).collect();
    let mut here = Foreign { at: at.to_owned(), attributes, ..Foreign::default() };
    let (mut previous, mut repeats) = (None, 0);
    for child in
        element.child_elements().filter(|_| grammar.part(element) != Some(EnvelopePart::Data))
    {
        let part = grammar.part(child);
        if part.is_some() || Some(child) == wrapper {
            let name = part.map_or(child.name().local(), EnvelopePart::name);
            repeats = if previous.replace(name) == Some(name) { repeats + 1 } else { 1 };
            if part != Some(EnvelopePart::Document) {
                foreign(grammar, child, &step(at, name, repeats), None, found);
            }
        } else if ![grammar.namespace, *extension::NAMESPACE].contains(&child.name().namespace())
            && child.namespace_uri() != super::settings::URI
        {
            let leads = previous.is_none()
                && child.following_siblings().any(|next| grammar.part(next).is_some());
            if leads { &mut here.leading } else { &mut here.elements }.push(serialize(child));
        }
    }
    if !(here.attributes.is_empty() && here.leading.is_empty() && here.elements.is_empty()) {
        found.push(here);
    }
}

/// Returns the path of the `nth` child with a name.
pub(crate) fn step(parent: &str, name: &str, nth: usize) -> String {
    let slash = if parent.is_empty() { "" } else { "/" };
    if nth == 1 {
        format!("{parent}{slash}{name}")
    } else {
        format!("{parent}{slash}{name}[{nth}]")
    }
}

fn foreign_attribute(attribute: Node<'_>) -> Option<ForeignAttribute> {
    let name = attribute.name();
    if name.namespace() == Namespace::NONE || name == Name::XML_BASE {
        return None;
    }
    let value_prefix = xml::split_qname(attribute.value())
        .map(|(prefix, _)| prefix)
        .filter(|prefix| !prefix.is_empty());
    Some(ForeignAttribute {
        name: attribute.qualified_name().into_owned(),
        namespace: name.namespace().as_str().to_owned(),
        value: attribute.value().to_owned(),
        value_namespace: value_prefix
            .and_then(|prefix| attribute.lookup_prefix(prefix))
            .map(|it| it.as_str().to_owned()),
    })
}
