//! Reading the elements of a schema document. What is malformed_at reads as absent: `structure` reports it.

use std::sync::LazyLock;

use crate::datatypes::{Decimal, parse_boolean};
use crate::xml::{Name, Namespace, Node};
use crate::xsd::simple_type::built_in;

pub(super) const FACETS: &[&str] = &[
    "enumeration",
    "pattern",
    "length",
    "minLength",
    "maxLength",
    "minInclusive",
    "minExclusive",
    "maxInclusive",
    "maxExclusive",
    "totalDigits",
    "fractionDigits",
    "whiteSpace",
];

static VERSIONING: LazyLock<Namespace> =
    LazyLock::new(|| Namespace::new("http://www.w3.org/2007/XMLSchema-versioning"));

pub(super) fn is_draft(namespace: Namespace) -> bool {
    matches!(
        namespace.as_str(),
        "http://www.w3.org/1999/XMLSchema" | "http://www.w3.org/2000/10/XMLSchema"
    )
}

/// The local name of an element of XML Schema's; empty for any other.
pub(super) fn tag(node: Node<'_>) -> &'static str {
    if node.name().namespace() == Namespace::XSD { node.name().local() } else { "" }
}

/// The child elements that make components, with their tags.
pub(super) fn parts(node: Node<'_>) -> impl Iterator<Item = (&'static str, Node<'_>)> + Clone {
    let tagged = node.child_elements().map(|child| (tag(child), child));
    tagged.filter(|&(tag, child)| !matches!(tag, "" | "annotation") && applies(child))
}

/// The first child with one of the tags.
pub(super) fn part<'d>(node: Node<'d>, tags: &[&str]) -> Option<Node<'d>> {
    parts(node).find(|(tag, _)| tags.contains(tag)).map(|(_, child)| child)
}

/// An attribute's value, without white space at either end.
pub(super) fn token<'d>(node: Node<'d>, attribute: &str) -> Option<&'d str> {
    node.plain_attribute(attribute).map(|attribute| attribute.value().trim_ascii())
}

pub(super) fn boolean(node: Node<'_>, attribute: &str) -> Option<bool> {
    parse_boolean(token(node, attribute)?)
}

pub(super) fn is_true(node: Node<'_>, attribute: &str) -> bool {
    boolean(node, attribute) == Some(true)
}

/// The attribute if it is there, so that a message can point at it, or else the element.
pub(super) fn attribute_or_self<'d>(node: Node<'d>, attribute: &str) -> Node<'d> {
    node.plain_attribute(attribute).unwrap_or(node)
}

/// Whether `vc:minVersion` and its like leave the element in for a processor of version 1.0. They
/// come from XML Schema 1.1 (Part 1, 4.2.2), and exist so that one document can serve both.
pub(super) fn applies(node: Node<'_>) -> bool {
    let mut conditions = node.attributes().filter(|it| it.name().namespace() == *VERSIONING);
    conditions.all(|condition| {
        let is_later = || {
            let versions = Decimal::parse(condition.value().trim_ascii()).zip(Decimal::parse("1"));
            versions.map(|(named, own)| named.compare(&own).is_gt())
        };
        let all_known = |is_known: fn(&str) -> bool| {
            condition.value().split_ascii_whitespace().all(|name| {
                let (prefix, local) = name.split_once(':').unwrap_or(("", name));
                node.lookup_prefix(prefix) == Some(Namespace::XSD) && is_known(local)
            })
        };
        let is_type = |local: &str| built_in::named(Name::new(Namespace::XSD, local)).is_some();
        let is_facet = |local: &str| FACETS.contains(&local);
        match condition.name().local() {
            "minVersion" => is_later() != Some(true),
            "maxVersion" => is_later() != Some(false),
            "typeAvailable" => all_known(is_type),
            "typeUnavailable" => !all_known(is_type),
            "facetAvailable" => all_known(is_facet),
            "facetUnavailable" => !all_known(is_facet),
            _ => true,
        }
    })
}
