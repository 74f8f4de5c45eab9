//! Reads a schema's elements into one tree, following `include` and `extends href`, and checks
//! them against the grammar.

use super::reporter::{Deviation, RuleReporter};
use super::tag::{self, Tag, is_schematron, token};
use super::{appinfo, binding};
use crate::diagnostic::Unavailable;
use crate::diagnostic::text::{nearest, quote};
use crate::diagnostic::{Diagnostic, codes};
use crate::xml::{Namespace, Node, trim};
use crate::xml::{Retrieve, RetrieveRequest};
use crate::xpath::XPathVersion;
use crate::xslt::is_xslt;

/// A Schematron element that has the attributes that its tag requires. Message text, and the
/// elements inside it, stay in `node`.
pub(super) struct RuleElement<'d> {
    pub(super) node: Node<'d>,
    pub(super) tag: Tag,
    pub(super) children: Vec<RuleElement<'d>>,
}

impl<'d> RuleElement<'d> {
    pub(super) fn all(&self, tag: Tag) -> impl Iterator<Item = &Self> {
        self.children.iter().filter(move |child| child.tag == tag)
    }

    pub(super) fn token(&self, attribute: &str) -> Option<&'d str> {
        token(self.node, attribute)
    }

    pub(super) fn is_abstract(&self) -> bool {
        matches!(self.token("abstract"), Some("true" | "1"))
    }
}

/// Returns `None` if a part of the rules is missing, so that they cannot be compiled.
pub(super) fn assemble<'d>(
    schema: Node<'d>,
    version: XPathVersion,
    retrieve: &'d dyn Retrieve,
    reporter: &mut RuleReporter<'d>,
) -> Option<RuleElement<'d>> {
    if !super::is_schema(schema) && !appinfo::is_xml_schema(schema) {
        reporter.error(schema, not_rules(schema));
        return None;
    }
    let mut assembler =
        RuleAssembler { version, retrieve, reporter, open: vec![schema], is_complete: true };
    let tree = if super::is_schema(schema) {
        assembler.element(schema, Tag::Schema)?
    } else {
        assembler.extract(schema)?
    };
    assembler.is_complete.then_some(tree)
}

struct RuleAssembler<'a, 'd> {
    version: XPathVersion,
    retrieve: &'d dyn Retrieve,
    reporter: &'a mut RuleReporter<'d>,
    /// The elements that are being included, outermost first.
    open: Vec<Node<'d>>,
    is_complete: bool,
}

impl<'d> RuleAssembler<'_, 'd> {
    fn element(&mut self, node: Node<'d>, tag: Tag) -> Option<RuleElement<'d>> {
        check_attributes(node, tag, self.reporter)?;
        let mut element = RuleElement { node, tag, children: Vec::new() };
        if !tag.content().is_empty() {
            self.add_children(node, &mut element)?;
        } else if let Some(inner) = hidden_assertion(node).filter(|_| tag != Tag::Let) {
            self.misplaced(inner, node);
        }
        Some(element)
    }

    /// Collects the rules in an XML schema's `appinfo` elements, as if one `sch:schema` held them.
    fn extract(&mut self, root: Node<'d>) -> Option<RuleElement<'d>> {
        let mut schema = RuleElement { node: root, tag: Tag::Schema, children: Vec::new() };
        for part in appinfo::parts(root, self.retrieve, self.reporter) {
            self.reporter.spend(extent(part))?;
            match Tag::of(part) {
                Some(Tag::Schema) => {
                    binding::check_included(part, self.version, self.reporter)?;
                    self.add_children(part, &mut schema)?;
                }
                // Extraction tools also take a rule or a diagnostic that has nothing around it.
                Some(tag @ (Tag::Rule | Tag::Diagnostic)) => {
                    let children = vec![self.element(part, tag)?];
                    let tag = if tag == Tag::Rule { Tag::Pattern } else { Tag::Diagnostics };
                    schema.children.push(RuleElement { node: part, tag, children });
                }
                _ => self.add(part, &mut schema),
            }
        }
        Some(schema)
    }

    /// Returns `None` if a limit has stopped the compilation.
    fn add_children(&mut self, of: Node<'d>, to: &mut RuleElement<'d>) -> Option<()> {
        check_order(of, to.tag, self.reporter);
        self.reporter.spend(extent(of))?;
        for child in of.children() {
            if child.is_element() {
                self.reporter.spend(0)?;
                self.add(child, to);
            } else if child.is_nonblank_text() {
                let message = format!("text in `{}` is ignored", of.qualified_name());
                self.reporter.deviation(Deviation::StrayText, child, message);
            }
        }
        Some(())
    }

    fn add(&mut self, node: Node<'d>, to: &mut RuleElement<'d>) {
        let tag = Tag::of(node);
        let is_known = matches!(tag, Some(Tag::Let | Tag::Key | Tag::DecimalFormat));
        if self.version == XPathVersion::V3_1 && is_xslt(node) && !is_known {
            return to.children.push(RuleElement {
                node,
                tag: Tag::XsltDeclaration,
                children: Vec::new(),
            });
        }
        let Some(tag) = tag else { return self.unknown(node) };
        if tag == Tag::Include || tag == Tag::Extends && node.plain_attribute("href").is_some() {
            let included = self.include(node, tag, to);
            self.is_complete &= included.is_some();
        } else if matches!(tag, Tag::P | Tag::Key | Tag::DecimalFormat)
            || to.tag.content().iter().any(|group| group.contains(&tag))
        {
            let element = self.element(node, tag);
            self.is_complete &= element.is_some();
            to.children.extend(element);
        } else if is_xslt(node) {
            self.unknown(node);
        } else if self.reporter.is_lenient && matches!(tag, Tag::Ns | Tag::Title | Tag::Emphasis) {
            let message =
                format!("`{}` is ignored in `{}`", node.qualified_name(), to.node.qualified_name());
            self.reporter.deviation(Deviation::ForeignElement, node, message);
        } else {
            self.misplaced(node, to.node);
        }
    }

    fn misplaced(&mut self, node: Node<'d>, parent: Node<'d>) {
        let (name, parent) = (node.qualified_name(), parent.qualified_name());
        let mut error =
            Diagnostic::new(codes::sch::SCHEMA, format!("`{name}` cannot stand in `{parent}`"));
        let is_home =
            |home: Tag| Tag::of(node).is_some_and(|it| home.content().concat().contains(&it));
        if let Some((home, _)) = Tag::NAMED.iter().find(|&&(_, home)| is_home(home)) {
            error = error.with_help(format!("it belongs directly in a `{home}`"));
        }
        self.reporter.add(node, error);
    }

    fn unknown(&mut self, node: Node<'d>) {
        let (name, local) = (node.qualified_name(), node.name().local());
        if is_schematron(node.name().namespace()) {
            report_unknown_element(node, self.reporter);
        } else if is_xslt(node) && local != "output" {
            self.reporter.needs_xslt_2(
                node,
                format!("`{name}` is not supported with XPath 1.0, so these rules were not run"),
            );
        } else if matches!(local, "assert" | "report" | "rule" | "pattern")
            && (node.attributes().next().is_some() || node.child_elements().next().is_some())
        {
            let message = format!("`{name}` is not in Schematron's namespace, so it is ignored");
            self.reporter.deviation(Deviation::ForeignElement, node, message);
        } else if hidden_assertion(node).is_some() {
            let message =
                format!("`{name}` is not Schematron, so the assertions in it are ignored");
            self.reporter.deviation(Deviation::ForeignElement, node, message);
        }
    }

    /// `include` stands for the element that it names, and `extends` for that element's content.
    fn include(&mut self, node: Node<'d>, tag: Tag, to: &mut RuleElement<'d>) -> Option<()> {
        check_attributes(node, tag, self.reporter)?;
        let href = node.plain_attribute("href")?;
        let target = self.target(href)?;
        let (wanted, name) = (quote(href.value()), target.qualified_name());
        if self.open.contains(&target) {
            self.reporter
                .error(href, format!("{wanted} includes itself, directly or through others"));
            return None;
        }
        self.reporter.nest(self.open.len(), href, "includes")?;
        if self.version == XPathVersion::V3_1 && tag == Tag::Include && is_xslt(target) {
            self.reporter.spend(extent(target))?;
            match target.name().local() {
                "stylesheet" | "transform" => target
                    .child_elements()
                    .filter(|&it| is_xslt(it))
                    .for_each(|it| self.add(it, to)),
                _ => self.add(target, to),
            }
            return Some(());
        }
        let found = Tag::of(target);
        let is_schema = found == Some(Tag::Schema) && to.tag == Tag::Schema;
        if found.is_none() || tag == Tag::Extends && found != Some(to.tag) {
            let needed =
                if tag == Tag::Extends { to.node.qualified_name() } else { "Schematron".into() };
            self.reporter.error(href, format!("{wanted} holds `{name}`, which is not {needed}"));
            return None;
        }
        if is_schema {
            binding::check_included(target, self.version, self.reporter)?;
            let message = format!("{wanted} is a whole schema; its content is used in its place");
            self.reporter.deviation(Deviation::IncludedSchema, href, message);
        }
        self.open.push(target);
        if is_schema || tag == Tag::Extends {
            self.add_children(target, to)?;
        } else {
            self.reporter.spend(extent(target))?;
            self.add(target, to);
        }
        self.open.pop();
        Some(())
    }

    fn target(&mut self, href: Node<'d>) -> Option<Node<'d>> {
        let uri = trim(href.value());
        let (reference, id) = uri.split_once('#').unwrap_or((uri, ""));
        let request = RetrieveRequest { reference, from: href.parent()? };
        let error = match self.retrieve.retrieve(request) {
            Ok(document) if id.is_empty() => return Some(document.root_element()),
            Ok(document) => {
                self.reporter.spend(document.node_count() / 16)?;
                let is_wanted = |attribute: Node<'_>| {
                    attribute.name().local() == "id" && trim(attribute.value()) == id
                };
                let found = document.root().descendants().find(|it| it.attributes().any(is_wanted));
                if let Some(element) = found {
                    // The element's expressions are in the language of the schema that holds it.
                    binding::check_included(document.root_element(), self.version, self.reporter)?;
                    return Some(element);
                }
                let message =
                    format!("no element of {} has the id {}", quote(reference), quote(id));
                Diagnostic::new(codes::sch::SCHEMA, message)
            }
            // XML Schema tolerates an include that finds nothing, but Schematron does not.
            Err(Unavailable::Absent(why)) => Diagnostic {
                help: why.help,
                ..Diagnostic::new(codes::sch::SCHEMA, format!("rules are missing: {}", why.message))
            },
            Err(why) => why.report(href.value_location(), true),
        };
        self.reporter.add(href, error);
        None
    }
}

/// Returns the number of nodes in an element.
fn extent(element: Node<'_>) -> usize {
    (element.end_number() - element.number()) as usize
}

/// Returns an assertion that is nested in an element that never runs assertions.
fn hidden_assertion(element: Node<'_>) -> Option<Node<'_>> {
    element.descendant_elements().find(|&it| matches!(Tag::of(it), Some(Tag::Assert | Tag::Report)))
}

pub(super) fn report_unknown_element<'d>(node: Node<'d>, reporter: &mut RuleReporter<'d>) {
    let local = node.name().local();
    if tag::LATER_ELEMENTS.contains(&local) {
        return reporter
            .unsupported(node, format!("`{local}` of Schematron 2025 is not supported"));
    }
    let mut error =
        Diagnostic::new(codes::sch::SCHEMA, format!("Schematron has no element {}", quote(local)));
    error.help = nearest(local, Tag::NAMED.iter().map(|(name, _)| *name))
        .map(|name| format!("did you mean `{name}`?"));
    reporter.add(node, error);
}

/// Reports unknown attributes. Returns `None` if a required attribute is missing.
pub(super) fn check_attributes<'d>(
    node: Node<'d>,
    tag: Tag,
    reporter: &mut RuleReporter<'d>,
) -> Option<()> {
    let is_unknown = |it: &Node<'d>| {
        !tag::is_attribute(it.name()) && it.name().namespace() == Namespace::NONE && !is_xslt(node)
    };
    for attribute in node.attributes().filter(is_unknown) {
        let name = attribute.name().local();
        if tag::LATER_ATTRIBUTES.contains(&name) {
            reporter
                .unsupported(attribute, format!("`{name}` of Schematron 2025 is not supported"));
        } else {
            let near = nearest(name, tag::ATTRIBUTES.iter().copied());
            let near = near.map(|it| format!("; did you mean `{it}`?")).unwrap_or_default();
            let message = format!("the attribute {} is ignored{near}", quote(name));
            reporter.deviation(Deviation::UnknownAttribute, attribute, message);
        }
    }
    match tag.required_attributes().iter().find(|name| node.plain_attribute(name).is_none()) {
        None => Some(()),
        Some(name) => {
            reporter
                .error(node, format!("`{}` needs the attribute `{name}`", node.qualified_name()));
            None
        }
    }
}

fn check_order<'d>(parent: Node<'d>, tag: Tag, reporter: &mut RuleReporter<'d>) {
    let rank_of = |child: Tag| tag.content().iter().position(|group| group.contains(&child));
    let mut furthest: Option<(usize, Node<'d>)> = None;
    for (node, child) in parent.child_elements().filter_map(|it| Some((it, Tag::of(it)?))) {
        let is_early = match (rank_of(child), furthest) {
            (Some(rank), Some((furthest, _))) if rank <= furthest => rank < furthest,
            (Some(rank), _) => {
                furthest = Some((rank, node));
                false
            }
            // `xsl:key` may stand anywhere before the patterns (ISO Schematron, annex C).
            (None, _) if child == Tag::Key && is_xslt(node) => {
                if tag != Tag::Schema {
                    reporter.deviation(
                        Deviation::Order,
                        node,
                        "`xsl:key` should stand before the patterns",
                    );
                }
                tag == Tag::Schema && furthest.map(|(rank, _)| rank) >= rank_of(Tag::Pattern)
            }
            (None, _) => false,
        };
        if let Some((_, later)) = furthest.filter(|_| is_early) {
            let (name, later) = (node.qualified_name(), later.qualified_name());
            reporter.deviation(
                Deviation::Order,
                node,
                format!("`{name}` should stand before `{later}`"),
            );
        }
    }
}

fn not_rules(root: Node<'_>) -> String {
    let name = root.name();
    let what = match name.local() {
        "html" | "HTML" => {
            "it is an HTML page, perhaps an error page that a download left".to_owned()
        }
        _ if super::is_schematron(name.namespace()) => {
            format!("its root is `{}`, which a `schema` must include", name.local())
        }
        _ => format!(
            "its root is {}, not `schema` in `http://purl.oclc.org/dsdl/schematron`",
            quote(&name.to_string())
        ),
    };
    format!("this is not a Schematron rule set: {what}")
}
