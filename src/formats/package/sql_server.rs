//! SQL Server's policy and registered-server exports, which bend the 2007 draft: `xs:bufferSchema`
//! wraps `definitions`, and `instances` is in a `bufferData` element inside the embedded schema.

use std::collections::BTreeMap;
use std::ops::Range;

use foldhash::HashMap;

use super::envelope_writer::EnvelopeWriter;
use super::grammar::EnvelopePart;
use super::grammar::{DRAFT_2007, Grammar};
use super::markup::extent;
use super::write::{EmbeddableText, PackageWriter, WriteError, finish};
use super::{extract, structure};
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, codes};
use crate::model::{Envelope, Foreign, Kind, Role, SqlServerNames};
use crate::xml::{self, Document, Namespace, Node};

const SCHEMA_WRAPPER: &str = "bufferSchema";
const DATA_WRAPPER: &str = "bufferData";

/// Returns the `xs:bufferSchema` of a `model`.
pub(crate) fn schema_wrapper(model: Node<'_>) -> Option<Node<'_>> {
    model
        .child_elements()
        .find(|it| it.name().namespace() == Namespace::XSD && it.name().local() == SCHEMA_WRAPPER)
}

/// Returns the `bufferData` in the document that a `data` element holds.
fn data_wrapper(data: Node<'_>) -> Option<Node<'_>> {
    data.child_elements().next()?.child_elements().find(|it| it.name().local() == DATA_WRAPPER)
}

/// Returns the collections that are inside wrappers, with their roles. Their `document` elements
/// are not checked yet.
pub(crate) fn wrapped_collections<'d>(
    grammar: Grammar,
    model: Node<'d>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Vec<(Node<'d>, Role)> {
    let mut unwrap = |wrapper: Node<'d>, part: EnvelopePart| {
        let collection = grammar.child(wrapper, part);
        for stray in wrapper.child_elements().filter(|&child| Some(child) != collection) {
            let message = format!(
                "{} is not allowed in `{}`, which holds `{}`",
                quote(&stray.qualified_name()),
                wrapper.name().local(),
                part.name()
            );
            diagnostics
                .push(Diagnostic::new(codes::interchange::STRUCTURE, message).at(stray.location()));
        }
        diagnostics.extend(
            collection.into_iter().flat_map(|collection| {
                structure::check_around_documents(grammar, collection, part)
            }),
        );
        collection
    };
    let definitions =
        schema_wrapper(model).and_then(|wrapper| unwrap(wrapper, EnvelopePart::Definitions));
    let instances = data_wrappers(grammar, model)
        .filter_map(|wrapper| unwrap(wrapper, EnvelopePart::Instances));
    definitions
        .map(|it| (it, Role::Definition))
        .into_iter()
        .chain(instances.map(|it| (it, Role::Instance)))
        .collect()
}

fn data_wrappers(grammar: Grammar, model: Node<'_>) -> impl Iterator<Item = Node<'_>> {
    let definitions =
        schema_wrapper(model).and_then(|wrapper| grammar.child(wrapper, EnvelopePart::Definitions));
    let documents =
        definitions.into_iter().flat_map(move |it| grammar.children(it, EnvelopePart::Document));
    documents.filter_map(move |document| data_wrapper(grammar.child(document, EnvelopePart::Data)?))
}

/// Returns the names that are needed to write the export again.
pub(crate) fn remember(
    grammar: Grammar,
    model: Node<'_>,
    foreign: &mut Vec<Foreign>,
) -> SqlServerNames {
    let wrapper = data_wrappers(grammar, model).next();
    wrapper
        .into_iter()
        .for_each(|wrapper| extract::foreign(grammar, wrapper, DATA_WRAPPER, None, foreign));
    SqlServerNames {
        namespace: Some(grammar.namespace.as_str())
            .filter(|&uri| uri != DRAFT_2007)
            .map(str::to_owned),
        buffer_prefix: wrapper
            .and_then(|it| Some(it.qualified_name().split_once(':')?.0.to_owned())),
        buffer_namespace: wrapper.map(|it| it.name().namespace().as_str().to_owned()),
    }
}

/// Moves foreign content from the elements that only SQL Server has to the nearest standard ones.
pub(crate) fn forget(envelope: &mut Envelope) {
    envelope.sql_server = SqlServerNames::default();
    for foreign in &mut envelope.foreign {
        foreign.elements.splice(..0, foreign.leading.drain(..));
        let unwrapped = [SCHEMA_WRAPPER, DATA_WRAPPER]
            .iter()
            .find_map(|wrapper| foreign.at.strip_prefix(wrapper)?.strip_prefix('/'));
        foreign.at = unwrapped.unwrap_or(&foreign.at).to_owned();
    }
}

/// The definitions that have instances inside them. They are parsed again from a copy of the file
/// in which the instances are blanked out, so that every position stays the same.
pub(crate) struct Hosts {
    copy: Document,
    /// For the offset of each host's `data`: that element's number in the copy, and the blanked
    /// range.
    by_offset: HashMap<usize, (u32, Range<usize>)>,
}

impl Hosts {
    pub(crate) fn of(grammar: Grammar, model: Node<'_>) -> Result<Self, Box<Diagnostic>> {
        let source = model.document().source();
        let text = source.text();
        let intrusions = data_wrappers(grammar, model).filter_map(|wrapper| {
            Some((wrapper.ancestors().nth(1)?.offset(), extent(wrapper)?.whole))
        });
        let intrusions: BTreeMap<usize, Range<usize>> = intrusions.collect();
        // The text is decoded already, so its declaration may name the wrong encoding.
        let declaration = 0..super::extension::split_declaration(text).0.len();
        let mut copy = String::with_capacity(text.len());
        for blanked in [&declaration].into_iter().chain(intrusions.values()) {
            copy.push_str(&text[copy.len()..blanked.start]);
            copy.extend(
                text[blanked.clone()]
                    .bytes()
                    .map(|byte| if matches!(byte, b'\n' | b'\r') { char::from(byte) } else { ' ' }),
            );
        }
        copy.push_str(&text[copy.len()..]);
        let copy = xml::parse_text(source.name(), &copy)?;
        let elements = copy.elements();
        let by_offset = elements
            .filter_map(|it| {
                Some((it.offset(), (it.number(), intrusions.get(&it.offset())?.clone())))
            })
            .collect();
        Ok(Self { copy, by_offset })
    }

    /// Returns the definition in a `data` without its instances, and the range of text that they
    /// take.
    pub(crate) fn get(&self, data: Node<'_>) -> Option<(Document, Range<usize>)> {
        let (number, intrusion) = self.by_offset.get(&data.offset())?;
        Some((Document::embedded_in(self.copy.node(*number))?, intrusion.clone()))
    }
}

pub(super) fn write_documents<'m>(
    writer: &PackageWriter<'m>,
    xml_writer: &mut EnvelopeWriter<'m>,
) -> Result<(), WriteError> {
    let model = writer.model;
    let first = model
        .ids()
        .find(|&id| model[id].role == Role::Definition)
        .filter(|&id| model[id].kind == Kind::Schema);
    let schema = first.and_then(|id| {
        Some((&model[id], EmbeddableText::of(&model[id], &writer.storage[id])?.text))
    });
    let host = schema.and_then(|(member, text)| Some((member, text, insertion_point(text)?)));
    let has_instances = model.members().iter().any(|member| member.role == Role::Instance);

    let mut schema_text = None;
    if let Some((member, text, at)) = host.filter(|_| has_instances) {
        let names = &model.envelope().sql_server;
        let prefix = names.buffer_prefix.as_deref().unwrap_or("buffer");
        let namespace = names
            .buffer_namespace
            .as_deref()
            .or(member.target_namespace().map(Namespace::as_str))
            .filter(|it| !it.is_empty());
        let mut inner = xml_writer.nested(DATA_WRAPPER, 6);
        let (declaration, mut outcome) = (format!("xmlns:{prefix}"), Ok(()));
        let attributes = [
            (declaration.as_str(), namespace.unwrap_or(super::extension::URI)),
            ("xmlns", writer.namespace),
        ];
        inner.element(&format!("{prefix}:{DATA_WRAPPER}"), &attributes, |xml_writer| {
            outcome = writer.collection(xml_writer, Role::Instance, None)
        });
        outcome?;
        schema_text = Some([&text[..at], finish(inner)?.trim_start(), &text[at..]].concat());
    }
    let mut outcome = Ok(());
    xml_writer.element(
        &format!("xs:{SCHEMA_WRAPPER}"),
        &[("xmlns:xs", Namespace::XSD.as_str())],
        |xml_writer| {
            outcome = writer.collection(xml_writer, Role::Definition, schema_text.as_deref());
        },
    );
    if schema_text.is_none() {
        outcome.and(writer.collection(xml_writer, Role::Instance, None))
    } else {
        outcome
    }
}

/// Returns the offset before the line with the schema's end tag, where unpacking found the
/// instances.
fn insertion_point(schema: &str) -> Option<usize> {
    let document = xml::parse_text("", schema).ok()?;
    let extent =
        extent(document.root_element()).filter(|extent| extent.content.end < extent.whole.end)?;
    let before = schema[..extent.content.end].trim_end_matches([' ', '\t']);
    Some(
        before
            .strip_suffix("\r\n")
            .or(before.strip_suffix('\n'))
            .map_or(extent.content.end, str::len),
    )
}
