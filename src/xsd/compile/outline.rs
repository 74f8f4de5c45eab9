//! What one schema document says about itself, read without compiling it: its version, the
//! documents that it names, and its top-level definitions. All of it obeys conditional inclusion.

use super::globals::SymbolSpace;
use super::syntax::{
    applies, conditions, is_attribute_in, is_draft, is_element_in, parts, tag, token,
};
use crate::datatypes::XsdVersion::{self, V1_0, V1_1};
use crate::xml::{self, Document, Name, Namespace, Node};
use crate::xsd::simple_type::built_in;

/// The document that an `xs:include`, `xs:redefine`, `xs:override` or `xs:import` asks for.
#[derive(Clone, Copy)]
pub(crate) struct SchemaRequest<'d> {
    pub(crate) element: Node<'d>,
    /// The `schemaLocation`, without white space at either end. Only an import may have none.
    pub(crate) location: Option<&'d str>,
    /// The namespace that an import names. The other elements have none.
    pub(crate) imported: Option<Namespace>,
}

#[derive(Clone, Copy)]
pub(crate) struct TopLevelDefinition<'d> {
    pub(crate) space: SymbolSpace,
    pub(crate) local_name: &'d str,
    pub(crate) node: Node<'d>,
    /// Whether it is inside an `xs:redefine` or `xs:override`, and so replaces another definition.
    pub(crate) is_replacement: bool,
}

/// Whether the root element is `schema` in XML Schema's namespace. The namespace of a draft counts
/// too, so that [`compose`](super::compose) can refuse it with a specific message.
pub(crate) fn is_schema_document(document: &Document) -> bool {
    let name = document.root_element().name();
    name.local() == "schema" && (name.namespace() == Namespace::XSD || is_draft(name.namespace()))
}

/// Returns 1.1 if the root's `vc:minVersion` asks for it, or if the document uses an element,
/// attribute or type that only 1.1 has, where conditional inclusion does not hide it from 1.0.
pub(crate) fn document_version(document: &Document) -> XsdVersion {
    let root = document.root_element();
    if tag(root) != "schema" {
        return V1_0;
    }
    if declares_1_1(root) {
        return V1_1;
    }
    let mut pending = vec![root];
    while let Some(node) = pending.pop() {
        if !is_element_in(V1_0, tag(node)) || node.attributes().any(|it| needs_1_1(node, it)) {
            return V1_1;
        }
        let is_read = |&it: &Node<'_>| !matches!(tag(it), "" | "annotation") && applies(it, V1_0);
        pending.extend(node.child_elements().filter(is_read));
    }
    V1_0
}

pub(super) fn declares_1_1(root: Node<'_>) -> bool {
    conditions(root).any(|it| it.name().local() == "minVersion")
        && !applies(root, V1_0)
        && applies(root, V1_1)
}

fn needs_1_1(element: Node<'_>, attribute: Node<'_>) -> bool {
    let is_new_type = |text: &str| {
        let Some((prefix, local)) = xml::split_qname(text) else { return false };
        built_in::is_new_in_1_1(local) && element.lookup_prefix(prefix) == Some(Namespace::XSD)
    };
    let name: Name = attribute.name();
    match name.local() {
        _ if name.namespace() != Namespace::NONE => false,
        "type" | "base" | "itemType" | "memberTypes" => {
            attribute.value().split_ascii_whitespace().any(is_new_type)
        }
        local => !is_attribute_in(V1_0, tag(element), local),
    }
}

/// Returns the version in which to read the top two levels of a document. Detecting it takes a
/// pass over the document, so that is done only if the version makes a difference there.
fn outline_version(document: &Document, version: Option<XsdVersion>) -> XsdVersion {
    let root = document.root_element();
    let differs = |it: Node<'_>| tag(it) == "override" || conditions(it).next().is_some();
    let is_redefine = |it: &Node<'_>| tag(*it) == "redefine";
    let redefinitions = root.child_elements().filter(is_redefine).flat_map(Node::child_elements);
    version.unwrap_or_else(|| match root.child_elements().chain(redefinitions).any(differs) {
        true => document_version(document),
        false => V1_0,
    })
}

/// Returns what a schema document includes, redefines, overrides and imports. Without a version,
/// the document's own is used.
pub(crate) fn schema_requests(
    document: &Document,
    version: Option<XsdVersion>,
) -> Vec<SchemaRequest<'_>> {
    requests(document.root_element(), outline_version(document, version)).collect()
}

pub(super) fn requests(
    root: Node<'_>,
    version: XsdVersion,
) -> impl Iterator<Item = SchemaRequest<'_>> {
    parts(root, version).filter(move |_| tag(root) == "schema").filter_map(|(tag, element)| {
        let imported = match tag {
            "import" => Some(Namespace::new(token(element, "namespace").unwrap_or(""))),
            "include" | "redefine" | "override" => None,
            _ => return None,
        };
        let location = token(element, "schemaLocation");
        (location.is_some() || imported.is_some()).then_some(SchemaRequest {
            element,
            location,
            imported,
        })
    })
}

/// Returns the named top-level definitions of a schema document, in document order. Without a
/// version, the document's own is used.
pub(crate) fn top_level_definitions(
    document: &Document,
    version: Option<XsdVersion>,
) -> Vec<TopLevelDefinition<'_>> {
    let root = document.root_element();
    if tag(root) == "schema" {
        definitions(root, outline_version(document, version))
    } else {
        Vec::new()
    }
}

pub(super) fn definitions(root: Node<'_>, version: XsdVersion) -> Vec<TopLevelDefinition<'_>> {
    let mut all = Vec::new();
    for (tag, node) in parts(root, version) {
        match tag {
            "redefine" | "override" => {
                all.extend(parts(node, version).filter_map(|(_, child)| definition(child, true)));
            }
            _ => all.extend(definition(node, false)),
        }
    }
    all
}

fn definition(node: Node<'_>, is_replacement: bool) -> Option<TopLevelDefinition<'_>> {
    let (space, local_name) = (SymbolSpace::of(tag(node))?, token(node, "name")?);
    Some(TopLevelDefinition { space, local_name, node, is_replacement })
}
