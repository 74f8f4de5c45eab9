//! Finds the files that rules name, without compiling the rules.

use foldhash::HashSet;

use super::tag::{Tag, token};
use super::translation;
use crate::xml::{Name, Node, trim};
use crate::xpath::{as_literal, document_arguments};

/// The attributes that hold expressions.
const QUERIES: [&str; 9] =
    ["context", "documents", "match", "path", "select", "subject", "test", "use", "value"];

/// A URI reference without its fragment, and the element whose base URI applies.
#[derive(Clone, Debug)]
pub(crate) struct Dependency<'d> {
    pub(crate) reference: String,
    pub(crate) from: Node<'d>,
}

#[derive(Debug, Default)]
pub(crate) struct Dependencies<'d> {
    /// The targets of `include` and `extends`.
    pub(crate) includes: Vec<Dependency<'d>>,
    /// The literal arguments of `document()`.
    pub(crate) reads: Vec<Dependency<'d>>,
    /// The literal `documents` of patterns. Unlike the others, these resolve against the document
    /// being checked; `from` only says where they are written.
    pub(crate) subordinates: Vec<Dependency<'d>>,
    /// The files that may hold translated messages. Most of them do not exist.
    pub(crate) translations: Vec<Dependency<'d>>,
    /// Whether the rules also read files whose names they compute.
    pub(crate) has_computed_reads: bool,
}

/// Searches the Schematron elements in and under `element`, but not the files that they include.
/// `message_ids` is [`RuleHost::message_ids`](super::RuleHost::message_ids).
pub(crate) fn dependencies<'d>(element: Node<'d>, message_ids: &[Name]) -> Dependencies<'d> {
    let mut found = Dependencies::default();
    let mut namespaces = HashSet::default();
    for from in std::iter::once(element).chain(element.descendants()) {
        let Some(tag) = Tag::of(from) else { continue };
        // The empty reference is the rules' own document.
        let named = |uri: &str| {
            let reference = trim(uri).split('#').next().filter(|it| !it.is_empty())?;
            Some(Dependency { reference: reference.into(), from })
        };
        if matches!(tag, Tag::Include | Tag::Extends) {
            found.includes.extend(token(from, "href").and_then(named));
        }
        for attribute in from.attributes().filter(|it| QUERIES.contains(&it.name().local())) {
            for argument in document_arguments(attribute.value()) {
                // A `$` in a literal is the parameter of an abstract pattern.
                match argument.filter(|it| !it.contains('$')) {
                    Some(uri) => found.reads.extend(named(uri)),
                    None => found.has_computed_reads = true,
                }
            }
        }
        match token(from, "documents").filter(|_| tag == Tag::Pattern).map(as_literal) {
            Some(Some(uri)) => found.subordinates.extend(named(uri)),
            Some(None) => found.has_computed_reads = true,
            None => {}
        }
        if let Some((namespace, _)) =
            translation::message_id(from, message_ids).and_then(translation::expand)
            && namespaces.insert(namespace)
        {
            found
                .translations
                .extend(translation::candidate_uris(namespace).iter().filter_map(|it| named(it)));
        }
    }
    found
}
