//! Compiles the instructions that build nodes (XSLT 3.0, 11).

use super::{BodyCompiler, is_version_1};
use crate::xml::Node;
use crate::xpath::XSLT_NAMESPACE;
use crate::xslt::instruction::{Block, Instruction, NodeNameSource, SimpleContent, ValueTemplate};
use crate::xslt::{is_xslt, is_yes, token, xslt_name};

impl<'d> BodyCompiler<'_, 'd> {
    pub(super) fn constructor(&mut self, element: Node<'d>) -> Option<Instruction<'d>> {
        let copies_namespaces = is_yes(token(element, "copy-namespaces").or(Some("yes")));
        Some(match xslt_name(element)? {
            "element" => Instruction::Element {
                name: self.computed_name(element)?,
                namespaces: Vec::new(),
                content: self.block(element)?,
            },
            "attribute" => Instruction::Attribute {
                name: self.computed_name(element)?,
                value: self.simple_content(element)?,
            },
            "comment" => Instruction::Comment(self.simple_content(element)?),
            "processing-instruction" => Instruction::Pi {
                name: self.computed_name(element)?,
                value: self.simple_content(element)?,
            },
            "document" => Instruction::Document(self.block(element)?),
            "copy" => Instruction::Copy {
                select: self.optional_expression(element, "select")?,
                copies_namespaces,
                content: self.block(element)?,
            },
            _ => Instruction::CopyOf {
                select: self.required_expression(element, "select")?,
                copies_namespaces,
            },
        })
    }

    pub(super) fn literal_element(&mut self, element: Node<'d>) -> Option<Instruction<'d>> {
        self.host.declarations().builds_trees = true;
        let mut attributes = Vec::new();
        for attribute in element.attributes().filter(|&it| !is_xslt(it)) {
            let content = Block::of(Instruction::Text(self.value_template(attribute)?));
            attributes.push(Instruction::Attribute {
                name: NodeNameSource::Fixed(attribute.name(), attribute.prefix()),
                value: SimpleContent { content, separator: Some(ValueTemplate::default()) },
            });
        }
        let mut content = self.block(element)?;
        content.instructions.splice(0..0, attributes);
        let mut namespaces = element.namespaces_in_scope();
        namespaces.retain(|(_, namespace)| namespace.as_str() != XSLT_NAMESPACE);
        let name = NodeNameSource::Fixed(element.name(), element.prefix());
        Some(Instruction::Element { name, namespaces, content })
    }

    pub(super) fn simple_content(&mut self, element: Node<'d>) -> Option<SimpleContent<'d>> {
        let has_select = element.plain_attribute("select").is_some();
        let is_joined = has_select || !matches!(xslt_name(element), Some("value-of" | "attribute"));
        let separator = self.template_or(element, "separator", if is_joined { " " } else { "" })?;
        let keeps_first =
            has_select && element.plain_attribute("separator").is_none() && is_version_1(element);
        let content = self.select_or_content(element)?;
        Some(SimpleContent { content, separator: (!keeps_first).then_some(separator) })
    }

    pub(super) fn host_value_of(&mut self, at: Node<'d>, text: &str) -> Option<Instruction<'d>> {
        let content =
            Block::of(Instruction::Sequence(self.host.expression(at, text, &self.locals)?));
        Some(Instruction::ValueOf(SimpleContent {
            content,
            separator: Some(ValueTemplate::literal(" ")),
        }))
    }

    fn computed_name(&mut self, element: Node<'d>) -> Option<NodeNameSource<'d>> {
        let name = self.required(element, "name")?;
        let namespace = match element.plain_attribute("namespace") {
            Some(attribute) => Some(self.value_template(attribute)?),
            None => None,
        };
        Some(NodeNameSource::Computed { name: self.value_template(name)?, namespace, element })
    }
}
