//! Checks a schema document against the schema for schemas.

use foldhash::HashMap;

use super::grammar::{AttributeRule, Cardinality, ContentSlot, ElementRule, Production};
use super::syntax::{applies, conditions, is_attribute_in, is_draft, is_element_in, tag};
use super::value_syntax::ValueSyntax;
use crate::datatypes::{XsdVersion, is_language};
use crate::diagnostic::text::{nearest, quote};
use crate::diagnostic::{Diagnostic, Location, codes};
use crate::xml::{self, Namespace, Node};

use crate::xsd::wording::{self, DiagnosticExt, either, written};

/// The result of checking one schema document.
#[derive(Default)]
pub(super) struct StructureCheck<'d> {
    pub(super) diagnostics: Vec<Diagnostic>,
    /// The elements whose attributes or children have errors.
    pub(super) malformed: Vec<Node<'d>>,
    ids: HashMap<&'d str, Node<'d>>,
    version: XsdVersion,
}

pub(super) fn check(root: Node<'_>, version: XsdVersion) -> StructureCheck<'_> {
    let mut checked = StructureCheck { version, ..StructureCheck::default() };
    if tag(root) != "schema" {
        checked.diagnostics.push(not_a_schema(root));
        return checked;
    }
    checked.check_conditions(root);
    let is_ignored = version == XsdVersion::V1_1 && !applies(root, version);
    let mut pending = Vec::from_iter((!is_ignored).then_some((root, Production::Schema)));
    while let Some((node, production)) = pending.pop() {
        let (errors, siblings) = (checked.diagnostics.len(), pending.len());
        let is_reference = matches!(production, Production::Key | Production::KeyRef)
            && version == XsdVersion::V1_1
            && node.plain_attribute("ref").is_some();
        let production = if is_reference { Production::KeyReference } else { production };
        let node_tag = tag(node);
        let rule = production.rule(node_tag, version);
        checked.check_attributes((node_tag, node), production, &rule);
        if production != Production::Documentation {
            checked.check_content(node, rule.content, &mut pending);
        }
        pending[siblings..].reverse();
        if checked.diagnostics.len() > errors {
            checked.malformed.push(node);
        }
    }
    checked
}

/// Reports a construct of XML Schema 1.1 in a schema that is read as 1.0.
pub(super) fn version_1_1(what: &str, location: Location) -> Diagnostic {
    let message = format!("{what} belongs to XML Schema 1.1, and this schema is read as 1.0");
    let help = "have the schema read as 1.1, or hide this from 1.0 by marking its element `vc:minVersion=\"1.1\"`";
    Diagnostic::new(codes::xsd::VERSION_1_1, message).at(location).with_help(help)
}

fn not_a_schema(root: Node<'_>) -> Diagnostic {
    let (name, wanted) = (root.name(), Namespace::XSD.as_str());
    let found = wording::namespace(name.namespace());
    let diagnostic = if is_draft(name.namespace()) {
        Diagnostic::new(
            codes::xsd::DRAFT_NAMESPACE,
            format!("this schema is in {found}, which belongs to a draft of XML Schema"),
        )
        .with_help(format!(
            "change the namespace to `{wanted}`; some constructs and type names changed too"
        ))
    } else {
        let message = match name.local().eq_ignore_ascii_case("html") {
            true => "this is an HTML page, not a schema: a download may have failed".to_owned(),
            false => {
                format!("this is not a schema document: its root is {} in {found}", written(root))
            }
        };
        Diagnostic::new(codes::xsd::SCHEMA_FOR_SCHEMAS, message)
            .with_help(format!("a schema's root is `schema` in namespace `{wanted}`"))
    };
    diagnostic.at(root.location())
}

fn malformed_at(location: Location, message: String) -> Diagnostic {
    Diagnostic::new(codes::xsd::SCHEMA_FOR_SCHEMAS, message).at(location)
}

impl<'d> StructureCheck<'d> {
    /// Checks the attributes of conditional inclusion, to which only version 1.1 gives types.
    fn check_conditions(&mut self, node: Node<'d>) {
        let version = self.version;
        if version == XsdVersion::V1_0 {
            return;
        }
        for condition in conditions(node) {
            let value = condition.value().trim_ascii();
            let syntax = match condition.name().local() {
                "minVersion" | "maxVersion" => ValueSyntax::Decimal,
                "typeAvailable" | "typeUnavailable" | "facetAvailable" | "facetUnavailable" => {
                    ValueSyntax::QNames
                }
                _ => continue,
            };
            let mut names = value.split_ascii_whitespace().filter_map(xml::split_qname);
            if !syntax.allows(value, version) {
                self.report_value(condition, &syntax.describe());
            } else if names.any(|(prefix, _)| node.lookup_prefix(prefix).is_none()) {
                self.report_value(condition, "names whose prefixes are declared");
            }
        }
    }

    fn check_attributes(
        &mut self,
        (node_tag, node): (&str, Node<'d>),
        production: Production,
        rule: &ElementRule,
    ) {
        let id: &[AttributeRule] = if production == Production::Documentation {
            &[]
        } else {
            &[("id", ValueSyntax::NcName)]
        };
        let version = self.version;
        let all = rule.required.iter().chain(rule.optional).chain(id);
        let allowed = || all.clone().filter(|(name, _)| is_attribute_in(version, node_tag, name));
        let declares_language = matches!(node_tag, "schema" | "documentation");
        let mut has_unknown = false;
        for attribute in node.attributes() {
            let (local, value) = (attribute.name().local(), attribute.value().trim_ascii());
            let known = match attribute.name().namespace() {
                Namespace::NONE if !is_attribute_in(version, node_tag, local) => {
                    has_unknown = true;
                    let what = format!("`{local}` on {}", written(node));
                    self.diagnostics.push(version_1_1(&what, attribute.location()));
                    continue;
                }
                Namespace::NONE => all.clone().find(|(name, _)| *name == local),
                Namespace::XSD => None,
                Namespace::XML if local == "lang" && declares_language && !is_language(value) => {
                    self.report_value(attribute, "a language tag, such as `en`");
                    continue;
                }
                _ => continue,
            };
            match known {
                None => {
                    has_unknown = true;
                    self.diagnostics.push(stray_attribute(
                        node,
                        attribute,
                        allowed().map(|it| it.0),
                    ));
                }
                Some((_, syntax)) if !syntax.allows(value, version) => {
                    self.report_syntax(attribute, *syntax)
                }
                Some(("targetNamespace", _)) if value.is_empty() => {
                    self.report_value(attribute, "a namespace name, or be left out");
                }
                Some(("id", _)) => {
                    if let Some(first) = self.ids.insert(value, attribute) {
                        let message =
                            format!("the id {} is used twice in this document", quote(value));
                        let diagnostic = malformed_at(attribute.value_location(), message);
                        self.diagnostics
                            .push(diagnostic.with_related(first.location(), "also used here"));
                    }
                }
                Some(_) => {}
            }
        }
        let mut absent =
            rule.required.iter().filter(|(name, _)| node.plain_attribute(name).is_none());
        if let Some((name, _)) = absent.next().filter(|_| !has_unknown) {
            let message = format!("{} needs the attribute `{name}` here", written(node));
            self.diagnostics.push(malformed_at(node.location(), message));
        }
    }

    fn report_syntax(&mut self, attribute: Node<'d>, syntax: ValueSyntax) {
        let mut heads = attribute.value().split_ascii_whitespace();
        if attribute.name().local() == "substitutionGroup"
            && heads.nth(1).is_some()
            && self.version == XsdVersion::V1_0
        {
            return self
                .diagnostics
                .push(version_1_1("a list of substitution groups", attribute.location()));
        }
        self.report_value(attribute, &syntax.describe());
    }

    fn report_value(&mut self, attribute: Node<'d>, expected: &str) {
        let message =
            format!("{} must be {expected}, not {}", written(attribute), quote(attribute.value()));
        self.diagnostics.push(malformed_at(attribute.value_location(), message));
    }

    fn check_content(
        &mut self,
        node: Node<'d>,
        slots: &[ContentSlot],
        pending: &mut Vec<(Node<'d>, Production)>,
    ) {
        // The index of the slot that the last child filled, and that child.
        let mut last: Option<(usize, Node<'d>)> = None;
        let mut filled = 0_u32;
        let mut has_unknown = false;
        for child in node.children() {
            if child.is_nonblank_text() {
                let diagnostic =
                    malformed_at(child.location(), format!("{} may not hold text", written(node)));
                self.diagnostics
                    .push(diagnostic.with_help("put prose in `xs:annotation/xs:documentation`"));
            }
            if !child.is_element() {
                continue;
            }
            self.check_conditions(child);
            if !applies(child, self.version) {
                continue;
            }
            let child_tag = tag(child);
            if !is_element_in(self.version, child_tag) {
                has_unknown = true;
                self.diagnostics.push(version_1_1(&written(child), child.location()));
                continue;
            }
            let open = last.map_or(0, |(at, _)| match slots[at].0 {
                Cardinality::Any | Cardinality::AtLeastOnce => at,
                Cardinality::Optional | Cardinality::Once => at + 1,
                Cardinality::Alone => slots.len(),
            });
            let slot_at = |at: usize| {
                let (_, production) =
                    slots[at].1.iter().find(|(tags, _)| tags.contains(&child_tag))?;
                Some((at, *production))
            };
            let Some((at, production)) = (open..slots.len()).chain(0..open).find_map(slot_at)
            else {
                has_unknown = true;
                self.diagnostics.push(stray_element(node, child, slots, self.version));
                continue;
            };
            match last {
                Some((last_at, previous)) if at < open => {
                    let excludes = at == last_at
                        || [at, last_at]
                            .iter()
                            .any(|&it| slots[it].0 == Cardinality::Alone && at > 0);
                    self.diagnostics.push(misplaced_element(node, child, previous, excludes));
                }
                _ => last = Some((at, child)),
            }
            filled |= 1 << at;
            pending.push((child, production));
        }
        let mut unfilled =
            slots.iter().enumerate().filter(|(at, _)| filled >> at & 1 == 0 && !has_unknown);
        if let Some((_, slot)) = unfilled
            .find(|(_, slot)| matches!(slot.0, Cardinality::Once | Cardinality::AtLeastOnce))
        {
            let message =
                format!("{} needs a child {}", written(node), either(tags_of(&[*slot]).map(quote)));
            self.diagnostics.push(malformed_at(node.location(), message));
        }
    }
}

fn tags_of(slots: &[ContentSlot]) -> impl Iterator<Item = &'static str> + Clone {
    slots.iter().flat_map(|slot| slot.1).flat_map(|(tags, _)| tags.iter().copied())
}

fn stray_attribute<'a>(
    node: Node<'_>,
    attribute: Node<'_>,
    allowed: impl Iterator<Item = &'a str> + Clone,
) -> Diagnostic {
    let local = attribute.name().local();

    let is_global = node.parent().is_some_and(|parent| tag(parent) == "schema");
    let help = match (local, nearest(local, allowed.clone())) {
        ("minOccurs" | "maxOccurs" | "use", _) if is_global => {
            format!("a global definition has no `{local}`: put it on the `ref` that uses this one")
        }
        (_, Some(near)) => format!("did you mean `{near}`?"),
        _ => format!("it may have {}", either(allowed.map(quote))),
    };
    let message =
        format!("{} may not have the attribute {} here", written(node), written(attribute));
    malformed_at(attribute.location(), message).with_help(help)
}

fn stray_element(
    parent: Node<'_>,
    child: Node<'_>,
    slots: &[ContentSlot],
    version: XsdVersion,
) -> Diagnostic {
    let (local, tags) =
        (child.name().local(), tags_of(slots).filter(|it| is_element_in(version, it)));
    let help = match (tag(parent), tag(child), nearest(local, tags.clone())) {
        (_, "", Some(near)) if near == local => {
            format!("put it in namespace `{}`", Namespace::XSD.as_str())
        }
        (_, "", _) => "put elements of other namespaces in `xs:annotation/xs:appinfo`".to_owned(),
        ("complexType", "element" | "any", _) => {
            "put it in a `sequence`, `choice` or `all`".to_owned()
        }
        ("complexType", "extension" | "restriction", _) => {
            "put it in a `simpleContent` or `complexContent`".to_owned()
        }
        ("element", "sequence" | "choice" | "all" | "attribute", _) => {
            "put it in a `complexType`".to_owned()
        }
        ("sequence" | "choice" | "all", "attribute" | "attributeGroup" | "anyAttribute", _) => {
            format!("attributes come after the end of {}", written(parent))
        }
        ("all", "any" | "group", _) => {
            "only XML Schema 1.1 allows that; mark the schema `vc:minVersion=\"1.1\"` to use it"
                .to_owned()
        }
        (_, _, Some(near)) => format!("did you mean `{near}`?"),
        _ => {
            let mut distinct: Vec<_> = tags.collect();
            distinct.sort_unstable();
            distinct.dedup();
            format!("it may hold {}", either(distinct.into_iter().map(quote)))
        }
    };
    malformed_at(
        child.location(),
        format!("{} is not allowed in {}", written(child), written(parent)),
    )
    .with_help_opt(Some(help))
}

fn misplaced_element(
    parent: Node<'_>,
    child: Node<'_>,
    previous: Node<'_>,
    excludes: bool,
) -> Diagnostic {
    let [parent_name, name, previous_name] = [parent, child, previous].map(written);
    let message = match excludes {
        true if name == previous_name => format!("{parent_name} may hold only one {name}"),
        true => format!("{parent_name} may not hold both {previous_name} and {name}"),
        false => format!("in {parent_name}, {name} must come before {previous_name}"),
    };
    let belongs_inside =
        excludes && tag(previous).ends_with("Content") && !tag(child).ends_with("Content");
    malformed_at(child.location(), message)
        .with_related(previous.location(), format!("{previous_name} is here"))
        .with_help_opt(belongs_inside.then_some("move it into the `extension` or `restriction`"))
}
