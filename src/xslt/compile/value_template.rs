//! Compiles text, and the value templates in attributes and text (XSLT 3.0, 5.6).

use super::BodyCompiler;
use crate::xml::{Node, NodeKind, trim};
use crate::xslt::instruction::{Instruction, TemplatePart, ValueTemplate};
use crate::xslt::{is_yes, standard_attribute};

impl<'d> BodyCompiler<'_, 'd> {
    pub(super) fn text_node(&mut self, node: Node<'d>) -> Option<ValueTemplate<'d>> {
        if is_yes(standard_attribute(node, "expand-text")) {
            return self.value_template(node);
        }
        Some(ValueTemplate::literal(&self.host.text(node)?))
    }

    pub(super) fn xsl_text(&mut self, element: Node<'d>) -> Option<Instruction<'d>> {
        let mut whole = ValueTemplate::default();
        for node in element.children().filter(|it| it.kind() == NodeKind::Text) {
            whole.0.extend(self.text_node(node)?.0);
        }
        Some(Instruction::Text(whole))
    }

    /// Compiles an attribute that may be absent, and is then `default`.
    pub(super) fn template_or(
        &mut self,
        element: Node<'d>,
        attribute: &str,
        default: &str,
    ) -> Option<ValueTemplate<'d>> {
        match element.plain_attribute(attribute) {
            Some(attribute) => self.value_template(attribute),
            None => Some(ValueTemplate::literal(default)),
        }
    }

    pub(super) fn value_template(&mut self, node: Node<'d>) -> Option<ValueTemplate<'d>> {
        let text = self.host.text(node)?;
        let (mut parts, mut literal, mut rest) = (Vec::new(), String::new(), &*text);
        while let Some(at) = rest.find(['{', '}']) {
            let (brace, after) = rest[at..].split_at(1);
            literal.push_str(&rest[..at]);
            if let Some(after) = after.strip_prefix(brace) {
                literal.push_str(brace);
                rest = after;
                continue;
            }
            let Some(end) = expression_end(after).filter(|_| brace == "{") else {
                let message = format!(
                    "a `{brace}` has no partner; write `{brace}{brace}` for the character itself"
                );
                self.host.error(node, message);
                return None;
            };
            parts.push(TemplatePart::Literal(std::mem::take(&mut literal)));
            if !trim(&after[..end]).is_empty() {
                parts.push(TemplatePart::Expression(self.host.expression(
                    node,
                    &after[..end],
                    &self.locals,
                )?));
            }
            rest = &after[end + 1..];
        }
        parts.push(TemplatePart::Literal(literal + rest));
        Some(ValueTemplate(parts))
    }
}

/// Returns the offset of the `}` that ends an expression, which may have braces of its own.
fn expression_end(text: &str) -> Option<usize> {
    let (mut depth, mut quote) = (0_usize, None);
    for (at, byte) in text.bytes().enumerate() {
        match (quote, byte) {
            (Some(open), _) => quote = Some(open).filter(|&it| it != byte),
            (None, b'\'' | b'"') => quote = Some(byte),
            (None, b'{') => depth += 1,
            (None, b'}') if depth == 0 => return Some(at),
            (None, b'}') => depth -= 1,
            _ => {}
        }
    }
    None
}
