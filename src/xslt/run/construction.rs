//! Runs the instructions that build nodes and strings (XSLT 3.0, 11).

use std::borrow::Cow;

use super::output::{Output, OutputKind};
use super::{Frame, error};
use crate::diagnostic::text::quote;
use crate::util::limits::XPATH_VALUE_BYTES;
use crate::xml::{Name, Namespace, NodeKind, Symbol, split_qname, trim};
use crate::xpath::{EvalError, EvalResult, Evaluator, Item, Sequence};
use crate::xslt::instruction::{
    Block, Instruction, NodeNameSource, SimpleContent, TemplatePart, ValueTemplate,
};

impl<'d> Frame<'_, 'd> {
    pub(super) fn construct(
        &self,
        instruction: &Instruction<'d>,
        evaluator: &Evaluator<'_, 'd>,
        output: &mut Output<'d>,
    ) -> EvalResult<()> {
        match instruction {
            Instruction::Element { name, namespaces, content } => {
                let (name, prefix) = self.node_name(name, true, evaluator)?;
                output.open(|tree| {
                    tree.start_element(name, prefix)?;
                    namespaces
                        .iter()
                        .try_for_each(|&(prefix, namespace)| tree.namespace(prefix, namespace))
                })?;
                self.execute(content, evaluator, output)?;
                output.end_element(evaluator)
            }
            Instruction::Attribute { name, value } => {
                let ((name, prefix), value) =
                    (self.node_name(name, false, evaluator)?, self.join(value, evaluator)?);
                output.leaf(|tree| tree.attribute(name, prefix, &value), evaluator)
            }
            Instruction::Comment(content) => {
                let text = self.join(content, evaluator)?;
                output.leaf(|tree| tree.comment(&text), evaluator)
            }
            Instruction::Pi { name, value } => {
                let ((target, _), value) =
                    (self.node_name(name, false, evaluator)?, self.join(value, evaluator)?);
                output
                    .leaf(|tree| tree.processing_instruction(target, value.trim_start()), evaluator)
            }
            Instruction::Document(content) => {
                output.sequence(self.items(content, OutputKind::Document, evaluator)?, evaluator)
            }
            Instruction::Copy { select: None, copies_namespaces, content } => {
                self.shallow_copy(*copies_namespaces, content, evaluator, output)
            }
            Instruction::Copy { select: Some(select), copies_namespaces, content } => {
                let items = self.sequence(select, evaluator)?;
                if items.len() > 1 {
                    return Err(error("XTTE3180", "`xsl:copy` selects more than one item"));
                }
                items.iter().try_for_each(|item| {
                    self.at_item(item, 0, 1).shallow_copy(
                        *copies_namespaces,
                        content,
                        evaluator,
                        output,
                    )
                })
            }
            Instruction::CopyOf { select, copies_namespaces } => {
                self.sequence(select, evaluator)?.iter().try_for_each(|item| match item {
                    Item::Node(node) => output.copy(node, *copies_namespaces, evaluator),
                    other => output.sequence(other.into(), evaluator),
                })
            }
            _ => Ok(()),
        }
    }

    fn shallow_copy(
        &self,
        namespaces: bool,
        content: &Block<'d>,
        evaluator: &Evaluator<'_, 'd>,
        output: &mut Output<'d>,
    ) -> EvalResult<()> {
        let node = match self.focus.item()? {
            Item::Node(node) => node,
            other => return output.sequence(other.into(), evaluator),
        };
        match node.node().map(|it| it.kind()) {
            Some(NodeKind::Element) => {
                output.open(|tree| tree.start_copy(node.owner(), namespaces))?;
                self.execute(content, evaluator, output)?;
                output.end_element(evaluator)
            }
            Some(NodeKind::Root) => {
                output.sequence(self.items(content, OutputKind::Document, evaluator)?, evaluator)
            }
            _ => output.copy(node, namespaces, evaluator),
        }
    }

    fn node_name(
        &self,
        source: &NodeNameSource<'d>,
        is_element: bool,
        evaluator: &Evaluator<'_, 'd>,
    ) -> EvalResult<(Name, Symbol)> {
        let (name, namespace, element) = match source {
            NodeNameSource::Fixed(name, prefix) => return Ok((*name, *prefix)),
            NodeNameSource::Computed { name, namespace, element } => (name, namespace, *element),
        };
        let written = self.expand(name, evaluator)?;
        let fail = |code, reason: &str| {
            self.error_site.mark(Err(error(code, format!("{} {reason}", quote(&written)))), element)
        };
        let Some((prefix, local)) = split_qname(trim(&written)) else {
            return fail("XTDE0820", "is not a name");
        };
        let namespace = match namespace {
            Some(namespace) => Some(Namespace::new(&self.expand(namespace, evaluator)?)),
            None if prefix.is_empty() && !is_element => Some(Namespace::NONE),
            None => element.lookup_prefix(prefix).or(evaluator
                .declarations
                .prefixes
                .get(prefix)
                .copied()),
        };
        match namespace {
            Some(Namespace::NONE) => Ok((Name::new(Namespace::NONE, local), Symbol::EMPTY)),
            Some(namespace) => Ok((Name::new(namespace, local), Symbol::new(prefix))),
            None => fail("XTDE0830", "has an undeclared prefix"),
        }
    }

    pub(super) fn expand<'t>(
        &self,
        template: &'t ValueTemplate<'d>,
        evaluator: &Evaluator<'_, 'd>,
    ) -> EvalResult<Cow<'t, str>> {
        if let [TemplatePart::Literal(text)] = &template.0[..] {
            return Ok(text.into());
        }
        let mut text = String::new();
        for part in &template.0 {
            match part {
                TemplatePart::Literal(literal) => text.push_str(literal),
                TemplatePart::Expression(select) => {
                    let mut output = Output::new(OutputKind::SimpleContent);
                    output.sequence(self.sequence(select, evaluator)?, evaluator)?;
                    append_joined(&mut text, &output.finish(evaluator)?, Some(" "), evaluator)?;
                }
            }
        }
        Ok(text.into())
    }

    pub(super) fn join(
        &self,
        content: &SimpleContent<'d>,
        evaluator: &Evaluator<'_, 'd>,
    ) -> EvalResult<String> {
        let separator =
            content.separator.as_ref().map(|it| self.expand(it, evaluator)).transpose()?;
        let items = self.items(&content.content, OutputKind::SimpleContent, evaluator)?;
        let mut text = String::new();
        append_joined(&mut text, &items, separator.as_deref(), evaluator).map(|()| text)
    }
}

/// Without a separator, only the first item counts.
fn append_joined<'d>(
    text: &mut String,
    items: &Sequence<'d>,
    separator: Option<&str>,
    evaluator: &Evaluator<'_, 'd>,
) -> EvalResult<()> {
    let values = evaluator.atomize(items)?;
    for (index, value) in values.iter().take(separator.map_or(1, |_| usize::MAX)).enumerate() {
        text.extend([separator.filter(|_| index > 0).unwrap_or(""), &value.text()]);
        if text.len() > XPATH_VALUE_BYTES {
            return Err(EvalError::TooLarge.into());
        }
    }
    Ok(())
}
