//! Writes nodes as XML.

use std::fmt::Write;

use super::Serializer;
use crate::xml::{Node, NodeKind, Symbol, trim};
use crate::xpath::EvalResult;
use crate::xpath::functions::v3::call::check_length;

pub(super) fn declaration_name(prefix: &str) -> String {
    if prefix.is_empty() { "xmlns".into() } else { format!("xmlns:{prefix}") }
}

impl Serializer<'_> {
    /// Writes the XML declaration and the document type declaration, if they are asked for.
    pub(super) fn prolog(&mut self, first: Option<Node<'_>>) {
        let parameters = self.parameters;
        if parameters.flag("omit-xml-declaration") == Some(false) {
            let (version, encoding) = (
                parameters.text("version").unwrap_or("1.0"),
                parameters.text("encoding").unwrap_or("UTF-8"),
            );
            let standalone = parameters
                .flag("standalone")
                .map_or("", |it| if it { " standalone=\"yes\"" } else { " standalone=\"no\"" });
            let _ = write!(
                self.out,
                "<?xml version=\"{version}\" encoding=\"{encoding}\"{standalone}?>"
            );
        }
        let element = first
            .and_then(|it| if it.is_element() { Some(it) } else { it.child_elements().next() });
        if let Some((system, element)) =
            parameters.text("doctype-system").filter(|it| !it.is_empty()).zip(element)
        {
            let keyword = parameters
                .text("doctype-public")
                .map_or("SYSTEM".into(), |public| format!("PUBLIC \"{public}\""));
            let _ =
                write!(self.out, "<!DOCTYPE {} {keyword} \"{system}\">", element.qualified_name());
        }
    }

    /// Writes text, with references for the characters in `special`.
    pub(super) fn characters(&mut self, text: &str, special: &str) -> EvalResult<()> {
        for character in text.chars() {
            match (self.parameters.characters.get(&character), character) {
                (Some(replacement), _) => self.out.push_str(replacement),
                _ if !special.contains(character) && self.can_encode(character) => {
                    self.out.push(character)
                }
                (_, '<') => self.out.push_str("&lt;"),
                (_, '>') => self.out.push_str("&gt;"),
                (_, '&') => self.out.push_str("&amp;"),
                (_, '"') => self.out.push_str("&quot;"),
                _ => _ = write!(self.out, "&#x{:X};", u32::from(character)),
            }
            check_length(&self.out)?;
        }
        Ok(())
    }

    pub(super) fn attribute(&mut self, name: &str, value: &str) -> EvalResult<()> {
        self.out.extend([name, "=\""]);
        self.characters(value, "<>&\"\t\n\r").map(|()| self.out.push('"'))
    }

    pub(super) fn node(&mut self, top: Node<'_>) -> EvalResult<()> {
        // The open elements, each with whether its children are indented.
        let mut open: Vec<(Node<'_>, bool)> = Vec::new();
        for node in std::iter::once(top).chain(top.descendants()) {
            while let Some(element) = open.pop_if(|(it, _)| Some(*it) != node.parent()) {
                self.end_tag(element, open.len());
            }
            let is_indented = open.last().map(|(_, it)| *it);
            if is_indented == Some(true) {
                if node.kind() == NodeKind::Text {
                    continue;
                }
                self.new_line(open.len());
            }
            match node.kind() {
                NodeKind::Element => {
                    self.start_tag(node, node == top)?;
                    open.extend(
                        node.children()
                            .next()
                            .map(|_| (node, is_indented != Some(false) && self.may_indent(node))),
                    );
                }
                NodeKind::Text
                    if node
                        .parent()
                        .is_some_and(|it| self.parameters.lists("cdata-section-elements", it)) =>
                {
                    self.out.extend([
                        "<![CDATA[",
                        &node.value().replace("]]>", "]]]]><![CDATA[>"),
                        "]]>",
                    ]);
                }
                NodeKind::Text => self.characters(node.value(), "<>&\r")?,
                NodeKind::Comment => self.out.extend(["<!--", node.value(), "-->"]),
                NodeKind::ProcessingInstruction => self.out.extend([
                    "<?",
                    node.local_name(),
                    if node.value().is_empty() { "" } else { " " },
                    node.value(),
                    "?>",
                ]),
                NodeKind::Root | NodeKind::Attribute => {}
            }
            check_length(&self.out)?;
        }
        while let Some(element) = open.pop() {
            self.end_tag(element, open.len());
        }
        Ok(())
    }

    fn may_indent(&self, element: Node<'_>) -> bool {
        self.parameters.flag("indent") == Some(true)
            && !self.parameters.lists("suppress-indentation", element)
            && element.child_elements().next().is_some()
            && element
                .children()
                .all(|it| it.kind() != NodeKind::Text || trim(it.value()).is_empty())
            && !element
                .attributes()
                .any(|it| it.qualified_name() == "xml:space" && it.value() == "preserve")
    }

    fn new_line(&mut self, depth: usize) {
        self.out.extend(["\n", &"  ".repeat(depth)]);
    }

    fn start_tag(&mut self, element: Node<'_>, is_top: bool) -> EvalResult<()> {
        self.out.extend(["<", &element.qualified_name()]);
        let declarations: Vec<_> = if is_top {
            element.namespaces_in_scope()
        } else {
            element.namespace_declarations().collect()
        };
        for (prefix, namespace) in
            declarations.into_iter().filter(|(prefix, _)| *prefix != Symbol::XML)
        {
            let inherited = element
                .parent()
                .filter(|_| !is_top)
                .and_then(|parent| prefix.with_str(|it| parent.lookup_prefix(it)));
            if inherited != Some(namespace) {
                self.out.push(' ');
                self.attribute(
                    &prefix.with_str(declaration_name),
                    &namespace.with_str(str::to_owned),
                )?;
            }
        }
        for attribute in element.attributes() {
            self.out.push(' ');
            self.attribute(&attribute.qualified_name(), attribute.value())?;
        }
        self.out.push_str(if element.children().next().is_some() { ">" } else { "/>" });
        Ok(())
    }

    fn end_tag(&mut self, (element, is_indented): (Node<'_>, bool), depth: usize) {
        if is_indented {
            self.new_line(depth);
        }
        self.out.extend(["</", &element.qualified_name(), ">"]);
    }
}
