//! The values that `smlif query` finds: a line for each, or JSON.

use std::io::{self, Write};

use serde::Serialize;

use super::{Position, printable};
use crate::diagnostic::Location;
use crate::diagnostic::text::{count, quote};
use crate::schematron::Locator;
use crate::xml::{Node, NodeKind, normalize_space};
use crate::xpath::{NodeRef, Value};

/// Writes each answer as it comes, since they may be far larger than the documents.
pub(crate) struct Writer<'w> {
    out: &'w mut dyn Write,
    is_json: bool,
    is_first: bool,
}

#[derive(Serialize)]
struct Place<'p> {
    file: &'p str,
    line: usize,
    column: usize,
    document: Option<&'p str>,
}

#[derive(Serialize)]
struct JsonNode<'n> {
    kind: &'static str,
    name: &'n str,
    path: &'n str,
    value: &'n str,
    #[serde(flatten)]
    place: Place<'n>,
}

impl<'w> Writer<'w> {
    pub(crate) fn start(out: &'w mut dyn Write, is_json: bool) -> io::Result<Self> {
        if is_json {
            write!(out, r#"{{"format_version": 1, "results": ["#)?;
        }
        Ok(Self { out, is_json, is_first: true })
    }

    pub(crate) fn add(&mut self, context: NodeRef<'_>, value: Value<'_>) -> io::Result<()> {
        if self.is_json { self.add_json(context, value) } else { self.add_lines(context, value) }
    }

    pub(crate) fn finish(self) -> io::Result<()> {
        if self.is_json { writeln!(self.out, "\n]}}") } else { Ok(()) }
    }

    /// Nodes are shown at their own places, under their context's unless that is the root.
    fn add_lines(&mut self, context: NodeRef<'_>, value: Value<'_>) -> io::Result<()> {
        let place = location(context);
        let at = Position::at(&place);
        let nodes = match value {
            Value::Nodes(nodes) => nodes.ordered(),
            Value::String(text) => return writeln!(self.out, "{at}: \"{}\"", printable(&text)),
            other => return writeln!(self.out, "{at}: {}", other.string()),
        };
        let indent = if context.owner().parent().is_some() { "  " } else { "" };
        if !indent.is_empty() {
            writeln!(self.out, "{at}: {}", count(nodes.len(), "node"))?;
        }
        for item in nodes.iter() {
            let (name, text) = (item.qualified_name(), quote(&normalize_space(item.text())));
            let words =
                [kind(item), &name, &text].into_iter().filter(|it| !matches!(*it, "" | "``"));
            let words = words.collect::<Vec<_>>().join(" ");
            writeln!(self.out, "{indent}{}: {}", Position::at(&location(item)), printable(&words))?;
        }
        Ok(())
    }

    /// Numbers are strings, since JSON has neither NaN nor infinity.
    fn add_json(&mut self, context: NodeRef<'_>, value: Value<'_>) -> io::Result<()> {
        let separator = if std::mem::take(&mut self.is_first) { "" } else { "," };
        write!(self.out, "{separator}\n{{\"context\": ")?;
        self.json(&Place::of(&location(context)))?;
        write!(self.out, r#", "type": "{}", "value": "#, value.value_type().name())?;
        match value {
            Value::Boolean(truth) => self.json(&truth)?,
            Value::Number(_) | Value::String(_) => self.json(&value.string())?,
            Value::Nodes(nodes) => {
                let mut locator = Locator::default();
                write!(self.out, "[")?;
                for (number, item) in nodes.ordered().iter().enumerate() {
                    write!(self.out, "{}\n  ", if number == 0 { "" } else { "," })?;
                    self.json(&JsonNode {
                        kind: kind(item),
                        name: &item.qualified_name(),
                        path: &locator.path(item),
                        value: &item.text(),
                        place: Place::of(&location(item)),
                    })?;
                }
                write!(self.out, "]")?;
            }
        }
        write!(self.out, "}}")
    }

    fn json(&mut self, value: &impl Serialize) -> io::Result<()> {
        Ok(serde_json::to_writer(&mut *self.out, value)?)
    }
}

impl<'p> Place<'p> {
    fn of(location: &'p Location) -> Self {
        let Position { file, line, column } = Position::at(location);
        Self { file, line, column, document: location.document() }
    }
}

/// A place in a file that the user can open.
fn location(item: NodeRef<'_>) -> Location {
    item.owner().location().in_file()
}

fn kind(item: NodeRef<'_>) -> &'static str {
    match item.node().map(Node::kind) {
        None => "namespace",
        Some(NodeKind::Root) => "root",
        Some(NodeKind::Element) => "element",
        Some(NodeKind::Attribute) => "attribute",
        Some(NodeKind::Text) => "text",
        Some(NodeKind::Comment) => "comment",
        Some(NodeKind::ProcessingInstruction) => "processing-instruction",
    }
}
