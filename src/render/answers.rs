//! Writes the values that `smlif query` finds, as lines or as JSON.

use std::io::{self, Write};

use serde::Serialize;

use super::{Position, printable};
use crate::diagnostic::Location;
use crate::diagnostic::text::{count, quote};
use crate::schematron::Locator;
use crate::xml::{Node, NodeKind, normalize_space};
use crate::xpath::{Atomic, Item, NodeRef, Sequence, Value};

/// Writes each answer as it comes, because all of them together may be far larger than the
/// documents.
pub(crate) struct AnswerWriter<'w> {
    out: &'w mut dyn Write,
    is_json: bool,
    is_first: bool,
}

#[derive(Serialize)]
struct JsonLocation<'p> {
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
    location: JsonLocation<'n>,
}

/// An item of XPath 3.1 that is not a node.
#[derive(Serialize)]
struct JsonItem {
    kind: String,
    value: String,
}

impl<'w> AnswerWriter<'w> {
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

    /// Nodes are shown with their own locations, under that of their context unless it is the root.
    fn add_lines(&mut self, context: NodeRef<'_>, value: Value<'_>) -> io::Result<()> {
        let location = location(context);
        let at = Position::at(&location);
        let nodes = match value {
            Value::Nodes(nodes) => nodes.ordered(),
            Value::String(text) => return writeln!(self.out, "{at}: \"{}\"", printable(&text)),
            Value::Sequence(items)
                if items.iter().all(|it| it.as_node().is_some()) && items.as_list().is_none() =>
            {
                items.into_node_set().unwrap_or_default()
            }
            Value::Sequence(items) => {
                let indent = if items.len() == 1 {
                    format!("{at}: ")
                } else {
                    writeln!(self.out, "{at}: {}", count(items.len(), "item"))
                        .map(|()| "  ".into())?
                };
                return items.iter().try_for_each(|item| {
                    writeln!(self.out, "{indent}{}", printable(&describe(&item)))
                });
            }
            other => return writeln!(self.out, "{at}: {}", other.string()),
        };
        let indent = if context.owner().parent().is_some() { "  " } else { "" };
        if !indent.is_empty() {
            writeln!(self.out, "{at}: {}", count(nodes.len(), "node"))?;
        }
        nodes.iter().try_for_each(|node| {
            writeln!(self.out, "{indent}{}", printable(&describe(&node.into())))
        })
    }

    /// Numbers are written as strings, because JSON has neither NaN nor infinity.
    fn add_json(&mut self, context: NodeRef<'_>, value: Value<'_>) -> io::Result<()> {
        let separator = if std::mem::take(&mut self.is_first) { "" } else { "," };
        write!(self.out, "{separator}\n{{\"context\": ")?;
        self.json(&JsonLocation::of(&location(context)))?;
        write!(self.out, r#", "type": "{}", "value": "#, value.value_type().name())?;
        match value {
            Value::Boolean(truth) => self.json(&truth)?,
            Value::Number(_) | Value::String(_) => self.json(&value.string())?,
            Value::Nodes(_) | Value::Sequence(_) => {
                let mut locator = Locator::default();
                write!(self.out, "[")?;
                for (number, item) in Sequence::from(value).iter().enumerate() {
                    write!(self.out, "{}\n  ", if number == 0 { "" } else { "," })?;
                    self.add_json_item(&item, &mut locator)?;
                }
                write!(self.out, "]")?;
            }
        }
        write!(self.out, "}}")
    }

    fn add_json_item<'d>(&mut self, item: &Item<'d>, locator: &mut Locator<'d>) -> io::Result<()> {
        let (kind, value) = match item {
            Item::Node(node) => {
                return self.json(&JsonNode {
                    kind: kind(*node),
                    name: &node.qualified_name(),
                    path: &locator.path(*node),
                    value: &node.text(),
                    location: JsonLocation::of(&location(*node)),
                });
            }
            Item::Atomic(value) => (value.atomic_type().to_string(), value.text().into_owned()),
            Item::Map(_) => ("map".into(), describe(item)),
            Item::Array(_) => ("array".into(), describe(item)),
            Item::Function(_) => ("function".into(), describe(item)),
        };
        self.json(&JsonItem { kind, value })
    }

    fn json(&mut self, value: &impl Serialize) -> io::Result<()> {
        Ok(serde_json::to_writer(&mut *self.out, value)?)
    }
}

impl<'p> JsonLocation<'p> {
    fn of(location: &'p Location) -> Self {
        let Position { file, line, column } = Position::at(location);
        Self { file, line, column, document: location.document() }
    }
}

/// Returns a node's location in a file that the user can open.
fn location(item: NodeRef<'_>) -> Location {
    item.owner().location().in_file()
}

/// Returns a node with its location, or another item much as XPath would write it.
fn describe(item: &Item<'_>) -> String {
    let sequence = |items: &Sequence<'_>| match items.single() {
        Some(only) => describe(only),
        None => {
            format!("({})", items.iter().map(|it| describe(&it)).collect::<Vec<_>>().join(", "))
        }
    };
    match item {
        Item::Node(node) => {
            let (name, text) = (node.qualified_name(), quote(&normalize_space(node.text())));
            let words =
                [kind(*node), &name, &text].into_iter().filter(|it| !matches!(*it, "" | "``"));
            format!("{}: {}", Position::at(&location(*node)), words.collect::<Vec<_>>().join(" "))
        }
        Item::Atomic(Atomic::Text(text, _)) => format!("\"{}\"", &**text),
        Item::Atomic(value) if value.is_numeric() || matches!(value, Atomic::Boolean(_)) => {
            value.text().into_owned()
        }
        Item::Atomic(value) => format!("{}(\"{}\")", value.atomic_type(), value.text()),
        Item::Array(array) => {
            format!("[{}]", array.members().iter().map(sequence).collect::<Vec<_>>().join(", "))
        }
        Item::Map(map) => {
            let entries = map.entries().iter().map(|(key, value)| {
                format!("{}: {}", describe(&key.clone().into()), sequence(value))
            });
            format!("map{{{}}}", entries.collect::<Vec<_>>().join(", "))
        }
        Item::Function(function) => {
            let name = function.name.as_ref().map_or("function".into(), ToString::to_string);
            format!("{name}#{}", function.signature.parameters.len())
        }
    }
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
