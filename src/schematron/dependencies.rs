//! Finds the files that rules name, without compiling the rules.

use foldhash::HashSet;

use super::tag::{Tag, is_schematron, token};
use super::translation;
use crate::xml::{Name, Node, NodeKind, trim};
use crate::xpath::{ResourceKind, ResourceReference, as_literal, resource_references};
use crate::xslt::{is_xslt, is_xslt_namespace};

/// The attributes that hold expressions.
#[rustfmt::skip]
const EXPRESSIONS: [&str; 14] = [
    "context", "documents", "group-adjacent", "group-by", "group-ending-with", "group-starting-with",
    "initial-value", "match", "path", "select", "subject", "test", "use", "value",
];

/// A URI reference without its fragment, and the element whose base URI applies.
#[derive(Clone, Debug)]
pub(crate) struct Dependency<'d> {
    pub(crate) reference: String,
    pub(crate) from: Node<'d>,
}

#[derive(Debug, Default)]
pub(crate) struct Dependencies<'d> {
    /// The targets of `include`, `extends`, `xsl:include` and `xsl:import`.
    pub(crate) includes: Vec<Dependency<'d>>,
    /// The literal arguments of `document()`, `doc()` and `doc-available()`.
    pub(crate) reads: Vec<Dependency<'d>>,
    /// The literal `documents` of patterns. Unlike the others, these resolve against the document
    /// being checked; `from` only says where they are written.
    pub(crate) subordinates: Vec<Dependency<'d>>,
    /// The files that may hold translated messages. Most of them do not exist.
    pub(crate) translations: Vec<Dependency<'d>>,
    /// Whether the rules also read text files, or files whose names they compute. The host learns of those only when the rules run.
    pub(crate) has_computed_reads: bool,
}

/// Searches the Schematron and XSLT elements in and under `element`, but not the files that they include.
/// `message_ids` is [`RuleHost::message_ids`](super::RuleHost::message_ids).
pub(crate) fn dependencies<'d>(element: Node<'d>, message_ids: &[Name]) -> Dependencies<'d> {
    let mut found = Dependencies::default();
    if !element.document().may_use(|it| is_schematron(it) || is_xslt_namespace(it)) {
        return found;
    }
    if is_xslt(element) {
        let mut texts = element.descendants().filter(|it| it.kind() == NodeKind::Text);
        found.has_computed_reads = texts.any(|it| has_read_in_template(it.value()));
    }
    let mut namespaces = HashSet::default();
    for from in std::iter::once(element).chain(element.descendant_elements()) {
        let (tag, in_xslt) = (Tag::of(from), from.is_element() && is_xslt(from));
        if tag.is_none() && !in_xslt {
            let is_literal_element =
                || from.ancestors().any(|it| is_xslt(it) || Tag::of(it) == Some(Tag::Let));
            found.has_computed_reads |=
                from.attributes().any(|it| has_read_in_template(it.value()))
                    && is_literal_element();
            continue;
        }
        // The empty reference is the rules' own document.
        let named = |uri: &str| {
            let reference = trim(uri).split('#').next().filter(|it| !it.is_empty())?;
            Some(Dependency { reference: reference.into(), from })
        };
        if matches!(tag, Some(Tag::Include | Tag::Extends))
            || in_xslt && matches!(from.name().local(), "include" | "import")
        {
            found.includes.extend(token(from, "href").and_then(named));
        }
        for attribute in from.attributes() {
            if !EXPRESSIONS.contains(&attribute.name().local()) {
                found.has_computed_reads |= in_xslt && has_read_in_template(attribute.value());
                continue;
            }
            for ResourceReference { kind, uri } in resource_references(attribute.value()) {
                // A `$` in a literal is the parameter of an abstract pattern.
                match uri.filter(|it| kind == ResourceKind::Document && !it.contains('$')) {
                    Some(uri) => found.reads.extend(named(&uri)),
                    None => found.has_computed_reads = true,
                }
            }
        }
        match token(from, "documents").filter(|_| tag == Some(Tag::Pattern)).map(as_literal) {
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

/// Returns whether the expressions in a value template may read a file.
fn has_read_in_template(text: &str) -> bool {
    text.split('{').skip(1).any(|expression| !resource_references(expression).is_empty())
}
