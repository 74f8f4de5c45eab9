//! Finds SML's markup in schema documents, and warns where it has no meaning.

use crate::diagnostic::text::{nearest, quote};
use crate::diagnostic::{Diagnostic, codes};
use crate::model::{SML, boolean};
use crate::schematron;
use crate::xml::{self, Document, Name, Namespace, Node, NodeKind};

pub(super) const ACYCLIC: &str = "acyclic";
pub(super) const TARGET_REQUIRED: &str = "targetRequired";
pub(super) const TARGET_ELEMENT: &str = "targetElement";
pub(super) const TARGET_TYPE: &str = "targetType";

pub(super) fn attribute<'d>(component: Node<'d>, local: &str) -> Option<Node<'d>> {
    component.attributes().find(|attribute| SML.local(attribute.name()) == Some(local))
}

/// Returns the child elements of a component's `appinfo` elements.
pub(super) fn application_information(component: Node<'_>) -> impl Iterator<Item = Node<'_>> {
    let annotations = component.child_elements().filter(|&child| is_xsd(child, "annotation"));
    annotations
        .flat_map(Node::child_elements)
        .filter(|&child| is_xsd(child, "appinfo"))
        .flat_map(Node::child_elements)
}

fn is_xsd(node: Node<'_>, local: &str) -> bool {
    node.name().namespace() == Namespace::XSD && node.name().local() == local
}

/// The kinds of SML markup that schema documents hold. Most hold none, and SML's checks then cost
/// nothing.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Markup {
    pub(super) has_constraints: bool,
    pub(super) has_reference_defaults: bool,
    pub(super) has_defaults: bool,
}

impl Markup {
    pub(crate) fn and(self, other: Self) -> Self {
        Self {
            has_constraints: self.has_constraints || other.has_constraints,
            has_reference_defaults: self.has_reference_defaults || other.has_reference_defaults,
            has_defaults: self.has_defaults || other.has_defaults,
        }
    }

    pub(crate) fn uses_sml(self) -> bool {
        self.has_constraints || self.has_reference_defaults
    }
}

#[derive(Default)]
pub(crate) struct MarkupSearch<'d> {
    pub(crate) markup: Markup,
    pub(crate) diagnostics: Vec<Diagnostic>,
    /// The first Schematron element in an `appinfo` with no `sch:schema` around it.
    pub(crate) bare_pattern: Option<Node<'d>>,
}

pub(crate) fn find_sml_markup(document: &Document) -> MarkupSearch<'_> {
    let mut search = MarkupSearch::default();
    let attribute_declaration = Name::new(Namespace::XSD, "attribute");
    let value_constraints = ["default", "fixed"].map(|local| Name::new(Namespace::NONE, local));
    for node in document.all_nodes() {
        if node.name() == attribute_declaration {
            search.markup.has_reference_defaults |= may_default_a_reference(node);
        }
        search.markup.has_defaults |= value_constraints.contains(&node.name());
        let namespace = node.name().namespace();
        if namespace == Namespace::XSD || namespace == Namespace::NONE {
            continue;
        }
        if let Some(error) = type_error(node) {
            search.diagnostics.push(error);
            continue;
        }
        let Some(parent) =
            node.parent().filter(|parent| parent.name().namespace() == Namespace::XSD)
        else {
            continue;
        };
        if schematron::is_schema(node) || SML.namespaces.contains(&namespace) {
            search.markup.has_constraints = true;
            search.diagnostics.extend(misplaced(node, parent).map(|help| {
                let message = format!(
                    "{} has no meaning here, and is not checked",
                    quote(&node.qualified_name())
                );
                Diagnostic::new(codes::sml::IGNORED, message).at(node.location()).with_help(help)
            }));
        } else if schematron::is_schematron(namespace) && node.is_element() {
            search.bare_pattern.get_or_insert(node);
        }
    }
    search
}

/// Checks one of SML's attributes against its type in the normative schema, wherever it stands in
/// a schema document (SML 8). The constraint reader checks those that declare a constraint.
fn type_error(attribute: Node<'_>) -> Option<Diagnostic> {
    let local = SML.local(attribute.name()).filter(|_| attribute.kind() == NodeKind::Attribute)?;
    let value = xml::trim(attribute.value());
    let expected = match local {
        _ if local != "locid" && misplaced(attribute, attribute.parent()?).is_none() => {
            return None;
        }
        ACYCLIC | TARGET_REQUIRED | "ref" | "nilref" if boolean(value).is_none() => {
            "`true` or `false`"
        }
        TARGET_ELEMENT | TARGET_TYPE | "locid"
            if xml::split_qname(value)
                .and_then(|(it, _)| attribute.lookup_prefix(it))
                .is_none() =>
        {
            "a qualified name with a declared prefix"
        }
        _ => return None,
    };
    let message = format!("`{}` is {}, not {expected}", attribute.qualified_name(), quote(value));
    Some(super::schema_error(attribute, message))
}

fn may_default_a_reference<'d>(declaration: Node<'d>) -> bool {
    let root = declaration.document().root_element();
    let value =
        |element: Node<'d>, name| element.plain_attribute(name).map(|it| xml::trim(it.value()));
    let own = |name| value(declaration, name);
    if own("default").or_else(|| own("fixed")).is_none() {
        return false;
    }
    let is_sml = |uri: &str| SML.namespaces.iter().any(|it| it.as_str() == uri);
    // A document with no target namespace takes its includer's, which may be SML's.
    let may_define_sml = value(root, "targetNamespace").is_none_or(is_sml);
    let (local, may_be_sml) = match (own("ref"), own("name")) {
        (Some(name), _) => {
            let (prefix, local) = name.split_once(':').unwrap_or(("", name));
            let may_be_sml = match declaration.lookup_prefix(prefix) {
                Some(Namespace::NONE) => may_define_sml,
                namespace => namespace.is_some_and(|it| SML.namespaces.contains(&it)),
            };
            (local, may_be_sml)
        }
        (None, Some(name)) => {
            let is_global =
                declaration.parent().is_some_and(|it| it == root || is_xsd(it, "override"));
            let form = own("form").or_else(|| value(root, "attributeFormDefault"));
            let is_qualified = is_global || form.is_some_and(|it| it == "qualified");
            (name, own("targetNamespace").map_or(is_qualified && may_define_sml, is_sml))
        }
        (None, None) => return false,
    };
    may_be_sml && matches!(local, "ref" | "nilref")
}

/// Returns advice on where a misplaced node belongs, or `None` if it is well placed.
fn misplaced(node: Node<'_>, parent: Node<'_>) -> Option<String> {
    let is_declaration =
        |it: Node<'_>| is_xsd(it, "element") && it.plain_attribute("name").is_some();
    let is_global = |it: Node<'_>| {
        it.parent().is_some_and(|above| is_xsd(above, "schema") || is_xsd(above, "redefine"))
    };
    let annotated = parent.ancestors().nth(1).filter(|_| is_xsd(parent, "appinfo"));
    let local = node.name().local();
    let (is_well_placed, position) = match (node.kind(), local) {
        (NodeKind::Attribute, "locid") => return None,
        (NodeKind::Attribute, ACYCLIC) => (is_xsd(parent, "complexType"), "on an `xs:complexType`"),
        (NodeKind::Attribute, TARGET_REQUIRED | TARGET_ELEMENT | TARGET_TYPE) => {
            (is_declaration(parent), "on an `xs:element` that has a `name`")
        }
        (NodeKind::Attribute, "ref" | "nilref") => (false, "on an element of an instance"),
        (NodeKind::Element, "key" | "unique" | "keyref") => (
            annotated.is_some_and(is_declaration),
            "in the `xs:appinfo` of an `xs:element` that has a `name`",
        ),
        (NodeKind::Element, "schema") if schematron::is_schema(node) => (
            annotated.is_some_and(|it| {
                is_global(it) && (is_xsd(it, "element") || is_xsd(it, "complexType"))
            }),
            "in the `xs:appinfo` of a global element declaration or of a named complex type",
        ),
        _ if is_xsd(parent, "documentation") => return None,
        _ => {
            let known =
                [ACYCLIC, TARGET_REQUIRED, TARGET_ELEMENT, TARGET_TYPE, "key", "unique", "keyref"];
            let near = nearest(local, known).filter(|&near| near != local);
            return Some(near.map_or("SML defines nothing of the kind".to_owned(), |near| {
                format!("did you mean `{near}`?")
            }));
        }
    };
    (!is_well_placed).then(|| format!("it belongs {position}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    const URI: &str = "http://www.w3.org/ns/sml";

    fn uses_sml(on_root: &str, on_attribute: &str) -> bool {
        let text = format!(
            "<x:schema xmlns:x='http://www.w3.org/2001/XMLSchema' xmlns:s='{URI}' xmlns:t='urn:t' \
             {on_root}><x:complexType name='T'><x:attribute {on_attribute} default='true'/>\
             </x:complexType></x:schema>"
        );
        find_sml_markup(&xml::parse_text("s.xsd", &text).unwrap()).markup.uses_sml()
    }

    #[test]
    fn only_a_default_for_smls_own_ref_counts_as_sml() {
        let (own, smls) = ("targetNamespace='urn:t'", format!("targetNamespace='{URI}'"));
        assert!(uses_sml(own, "ref='s:ref'") && uses_sml(own, "ref='s:nilref'"));
        assert!(uses_sml(&smls, "name='ref' form='qualified'") && uses_sml("", "ref='ref'"));
        assert!(uses_sml(own, &format!("name='ref' {smls}")));
        assert!(!uses_sml(own, "name='ref'") && !uses_sml("", "name='ref'"));
        assert!(!uses_sml(own, "ref='t:ref'") && !uses_sml(own, "name='ref' form='qualified'"));
    }
}
