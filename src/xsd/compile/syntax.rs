//! Reads the elements of a schema document. Anything malformed reads as absent here, because
//! `structure` reports it.

use std::sync::LazyLock;

use crate::datatypes::{Decimal, XsdVersion, parse_boolean};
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
    "explicitTimezone",
    "assertion",
];

pub(super) static VERSIONING: LazyLock<Namespace> =
    LazyLock::new(|| Namespace::new("http://www.w3.org/2007/XMLSchema-versioning"));

pub(super) fn is_draft(namespace: Namespace) -> bool {
    matches!(
        namespace.as_str(),
        "http://www.w3.org/1999/XMLSchema" | "http://www.w3.org/2000/10/XMLSchema"
    )
}

/// Returns the local name of an element in XML Schema's namespace, or "" for any other element.
#[inline]
pub(super) fn tag(node: Node<'_>) -> &'static str {
    let (namespace, local) = node.name().parts();
    if namespace == Namespace::XSD { local.as_str() } else { "" }
}

/// Returns the child elements that make components in a version, with their tags.
pub(super) fn parts(
    node: Node<'_>,
    version: XsdVersion,
) -> impl Iterator<Item = (&'static str, Node<'_>)> + Clone {
    // Conditions on the root are new in 1.1, where they can empty a whole document.
    let is_ignored =
        version == XsdVersion::V1_1 && tag(node) == "schema" && !applies(node, version);
    let tagged = node.child_elements().map(|child| (tag(child), child));
    tagged.filter(move |&(tag, child)| {
        !is_ignored
            && !matches!(tag, "" | "annotation")
            && applies(child, version)
            && is_element_in(version, tag)
    })
}

/// Returns an attribute's value without white space at either end.
pub(super) fn token<'d>(node: Node<'d>, attribute: &str) -> Option<&'d str> {
    node.plain_attribute(attribute).map(|attribute| attribute.value().trim_ascii())
}

pub(super) fn boolean(node: Node<'_>, attribute: &str) -> Option<bool> {
    parse_boolean(token(node, attribute)?)
}

pub(super) fn is_true(node: Node<'_>, attribute: &str) -> bool {
    boolean(node, attribute) == Some(true)
}

/// Returns the node that a diagnostic about an attribute should point at.
pub(super) fn attribute_or_self<'d>(node: Node<'d>, attribute: &str) -> Node<'d> {
    node.plain_attribute(attribute).unwrap_or(node)
}

/// Returns the attributes of conditional inclusion on an element, such as `vc:minVersion`.
pub(super) fn conditions(node: Node<'_>) -> impl Iterator<Item = Node<'_>> {
    // Nearly all attributes are in no namespace, which is the quicker test.
    let is_versioning = |namespace| namespace != Namespace::NONE && namespace == *VERSIONING;
    node.attributes().filter(move |it| is_versioning(it.name().namespace()))
}

/// Whether conditional inclusion keeps an element (Part 1 of version 1.1, 4.2.2). Version 1.0
/// obeys it too, because it exists so that one document can serve both versions.
#[inline]
pub(super) fn applies(node: Node<'_>, version: XsdVersion) -> bool {
    conditions(node).next().is_none() || meets_conditions(node, version)
}

#[cold]
fn meets_conditions(node: Node<'_>, version: XsdVersion) -> bool {
    conditions(node).all(|condition| {
        let is_later = || {
            let own = Decimal::parse(if version == XsdVersion::V1_0 { "1" } else { "1.1" })?;
            Some(Decimal::parse(condition.value().trim_ascii())?.compare(&own).is_gt())
        };
        let all_known = |is_known: &dyn Fn(&str) -> bool| {
            condition.value().split_ascii_whitespace().all(|name| {
                let (prefix, local) = name.split_once(':').unwrap_or(("", name));
                node.lookup_prefix(prefix) == Some(Namespace::XSD) && is_known(local)
            })
        };
        let is_type =
            |local: &str| built_in::named(Name::new(Namespace::XSD, local), version).is_some();
        let is_facet = |local: &str| FACETS.contains(&local) && is_element_in(version, local);
        match condition.name().local() {
            "minVersion" => is_later() != Some(true),
            "maxVersion" => is_later() != Some(false),
            "typeAvailable" => all_known(&is_type),
            "typeUnavailable" => !all_known(&is_type),
            "facetAvailable" => all_known(&is_facet),
            "facetUnavailable" => !all_known(&is_facet),
            _ => true,
        }
    })
}

/// Whether a version may have an element. Version 1.0 lacks those that 1.1 added.
pub(super) fn is_element_in(version: XsdVersion, tag: &str) -> bool {
    version == XsdVersion::V1_1
        || !matches!(
            tag,
            "assert"
                | "assertion"
                | "alternative"
                | "override"
                | "openContent"
                | "defaultOpenContent"
                | "explicitTimezone"
        )
}

/// Whether a version may have an attribute on an element.
pub(super) fn is_attribute_in(version: XsdVersion, tag: &str, attribute: &str) -> bool {
    version == XsdVersion::V1_1
        || !matches!(
            (tag, attribute),
            ("schema", "defaultAttributes")
                | ("schema" | "selector" | "field", "xpathDefaultNamespace")
                | ("complexType", "defaultAttributesApply")
                | ("any" | "anyAttribute", "notNamespace" | "notQName")
                | ("attribute", "inheritable")
                | ("element" | "attribute", "targetNamespace")
                | ("key" | "keyref" | "unique", "ref")
        )
}
