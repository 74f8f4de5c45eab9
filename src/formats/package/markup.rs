//! Writes XML text: escapes, and elements taken out of a tree.

use crate::xml::{Namespace, Node, NodeKind, Symbol};

pub(super) fn push_text(out: &mut String, text: &str) {
    out.push_str(&quick_xml::escape::partial_escape(text).replace('\r', "&#13;"));
}

/// Appends ` name="value"`, escaped so that a parser returns exactly `value`.
pub(super) fn push_attribute(out: &mut String, name: &str, value: &str) {
    let quote = if value.contains('"') && !value.contains('\'') { '\'' } else { '"' };
    out.extend([" ", name, "="]);
    out.push(quote);
    for character in value.chars() {
        match character {
            '&' => out.push_str("&amp;"),
            '<' => out.push_str("&lt;"),
            '"' if quote == '"' => out.push_str("&quot;"),
            '\t' | '\n' | '\r' => out.push_str(&format!("&#{};", u32::from(character))),
            _ => out.push(character),
        }
    }
    out.push(quote);
}

pub(super) fn push_declaration(out: &mut String, prefix: &str, namespace: &str) {
    let name = if prefix.is_empty() { "xmlns".to_owned() } else { format!("xmlns:{prefix}") };
    push_attribute(out, &name, namespace);
}

/// Returns the namespaces that are in scope on an element but are not declared on it.
pub(super) fn inherited_namespaces(element: Node<'_>) -> Vec<(Symbol, Namespace)> {
    let own: foldhash::HashSet<Symbol> =
        element.namespace_declarations().map(|(prefix, _)| prefix).collect();
    let mut inherited = element.namespaces_in_scope();
    inherited.retain(|(prefix, _)| *prefix != Symbol::XML && !own.contains(prefix));
    inherited
}

/// Writes a node as text that stands alone. Entities are expanded, defaults are written out, and
/// inherited namespaces are declared.
pub(super) fn serialize(top: Node<'_>) -> String {
    let mut out = String::new();
    let mut open: Vec<Node<'_>> = Vec::new();
    let close =
        |out: &mut String, element: Node<'_>| out.extend(["</", &element.qualified_name(), ">"]);
    for node in [top].into_iter().chain(top.descendants()) {
        while let Some(element) = open.pop_if(|element| element.end_number() <= node.number()) {
            close(&mut out, element);
        }
        match node.kind() {
            NodeKind::Element => {
                out.extend(["<", &node.qualified_name()]);
                let inherited = if node == top { inherited_namespaces(node) } else { Vec::new() };
                for (prefix, namespace) in node.namespace_declarations().chain(inherited) {
                    push_declaration(&mut out, prefix.as_str(), namespace.as_str());
                }
                node.attributes()
                    .for_each(|it| push_attribute(&mut out, &it.qualified_name(), it.value()));
                if node.children().next().is_some() {
                    out.push('>');
                    open.push(node);
                } else {
                    out.push_str("/>");
                }
            }
            NodeKind::Text => push_text(&mut out, node.value()),
            NodeKind::Comment => out.extend(["<!--", node.value(), "-->"]),
            NodeKind::ProcessingInstruction => {
                out.extend(["<?", node.name().local(), " ", node.value(), "?>"])
            }
            NodeKind::Root | NodeKind::Attribute => {}
        }
    }
    open.into_iter().rev().for_each(|element| close(&mut out, element));
    out
}

/// Writes an element as a document in which everything is on the line that it has in its file.
pub(crate) fn stand_alone(element: Node<'_>) -> String {
    let document = element.document();
    let Some(Extent { whole, content }) = extent(element).filter(|_| document.doctype().is_none())
    else {
        return serialize(element);
    };
    let (text, at) = (document.source().text(), element.location());
    let start_tag = text[whole.start..content.start].trim_end_matches(['/', '>']);
    let mut out = "\n".repeat(at.line() - 1) + &" ".repeat(at.column() - 1) + start_tag;
    for (prefix, namespace) in inherited_namespaces(element) {
        push_declaration(&mut out, prefix.as_str(), namespace.as_str());
    }
    out + &text[whole.start + start_tag.len()..whole.end] + "\n"
}

/// The range of an element in its file.
pub(super) struct Extent {
    pub(super) whole: std::ops::Range<usize>,
    /// The range between its tags.
    pub(super) content: std::ops::Range<usize>,
}

/// Returns `None` for an element that an entity supplied.
pub(super) fn extent(element: Node<'_>) -> Option<Extent> {
    element.extent().map(|(whole, content)| Extent { whole, content })
}
