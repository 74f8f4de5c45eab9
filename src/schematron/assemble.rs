//! Reads a schema's elements into one tree, following `include` and `extends href`, and checks
//! them against the grammar.

use super::binding;
use super::problems::{Problems, Slip};
use super::tag::{self, Tag, is_schematron, is_xslt, token};
use crate::diagnostic::Unavailable;
use crate::diagnostic::text::{nearest, quote};
use crate::diagnostic::{Diagnostic, codes};
use crate::xml::{Namespace, Node, NodeKind, trim};
use crate::xml::{Retrieve, RetrieveRequest};

/// Has the attributes that its tag requires. Text and the elements in text are left in the node.
pub(super) struct Element<'d> {
    pub(super) node: Node<'d>,
    pub(super) tag: Tag,
    pub(super) children: Vec<Element<'d>>,
}

impl<'d> Element<'d> {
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

/// `None` if the rules cannot be compiled for what is missing.
pub(super) fn assemble<'d>(
    schema: Node<'d>,
    retrieve: &'d dyn Retrieve,
    problems: &mut Problems<'d>,
) -> Option<Element<'d>> {
    if !super::is_schema(schema) {
        problems.error(schema, not_rules(schema));
        return None;
    }
    binding::check(schema, problems)?;
    let mut assembler = Assembler { retrieve, problems, open: vec![schema], is_whole: true };
    let tree = assembler.element(schema, Tag::Schema)?;
    assembler.is_whole.then_some(tree)
}

struct Assembler<'a, 'd> {
    retrieve: &'d dyn Retrieve,
    problems: &'a mut Problems<'d>,
    /// The elements whose inclusion is under way.
    open: Vec<Node<'d>>,
    is_whole: bool,
}

impl<'d> Assembler<'_, 'd> {
    fn element(&mut self, node: Node<'d>, tag: Tag) -> Option<Element<'d>> {
        check_attributes(node, tag, self.problems)?;
        let mut element = Element { node, tag, children: Vec::new() };
        if !tag.content().is_empty() {
            self.add_children(node, &mut element)?;
        } else if let Some(inner) = hidden_assertion(node).filter(|_| tag != Tag::Let) {
            self.misplaced(inner, node);
        }
        Some(element)
    }

    /// `None` if compiling must stop.
    fn add_children(&mut self, of: Node<'d>, to: &mut Element<'d>) -> Option<()> {
        check_order(of, to.tag, self.problems);
        self.problems.spend(extent(of))?;
        for child in of.children() {
            if child.is_element() {
                self.problems.spend(0)?;
                self.add(child, to);
            } else if child.kind() == NodeKind::Text && !trim(child.value()).is_empty() {
                let message = format!("text in `{}` is ignored", of.qualified_name());
                self.problems.slip(Slip::StrayText, child, message);
            }
        }
        Some(())
    }

    fn add(&mut self, node: Node<'d>, to: &mut Element<'d>) {
        let Some(tag) = Tag::of(node) else { return self.unknown(node) };
        if tag == Tag::Include || tag == Tag::Extends && node.plain_attribute("href").is_some() {
            let included = self.include(node, tag, to);
            self.is_whole &= included.is_some();
        } else if matches!(tag, Tag::P | Tag::Key | Tag::DecimalFormat)
            || to.tag.content().iter().any(|group| group.contains(&tag))
        {
            let element = self.element(node, tag);
            self.is_whole &= element.is_some();
            to.children.extend(element);
        } else if is_xslt(node) {
            self.unknown(node);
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
        self.problems.add(node, error);
    }

    fn unknown(&mut self, node: Node<'d>) {
        let (name, local) = (node.qualified_name(), node.name().local());
        if is_schematron(node.name().namespace()) {
            report_unknown_element(node, self.problems);
        } else if is_xslt(node) && local != "output" {
            let message = format!("`{name}` needs an XSLT engine, so these rules were not run");
            self.problems.unsupported(node, message);
        } else if matches!(local, "assert" | "report" | "rule" | "pattern") {
            let message = format!("`{name}` is not in Schematron's namespace, so it is ignored");
            self.problems.slip(Slip::ForeignElement, node, message);
        } else if hidden_assertion(node).is_some() {
            let message =
                format!("`{name}` is not Schematron, so the assertions in it are ignored");
            self.problems.slip(Slip::ForeignElement, node, message);
        }
    }

    /// `include` stands for the element that it names, and `extends` for that element's content.
    fn include(&mut self, node: Node<'d>, tag: Tag, to: &mut Element<'d>) -> Option<()> {
        check_attributes(node, tag, self.problems)?;
        let href = node.plain_attribute("href")?;
        let target = self.target(href)?;
        let (wanted, name) = (quote(href.value()), target.qualified_name());
        if self.open.contains(&target) {
            self.problems
                .error(href, format!("{wanted} includes itself, directly or through others"));
            return None;
        }
        self.problems.nest(self.open.len(), href, "includes")?;
        let found = Tag::of(target);
        let is_schema = found == Some(Tag::Schema) && to.tag == Tag::Schema;
        if found.is_none() || tag == Tag::Extends && found != Some(to.tag) {
            let needed =
                if tag == Tag::Extends { to.node.qualified_name() } else { "Schematron".into() };
            self.problems.error(href, format!("{wanted} holds `{name}`, which is not {needed}"));
            return None;
        }
        if is_schema {
            binding::check(target, self.problems)?;
            let message = format!("{wanted} is a whole schema; its content is used in its place");
            self.problems.slip(Slip::IncludedSchema, href, message);
        }
        self.open.push(target);
        if is_schema || tag == Tag::Extends {
            self.add_children(target, to)?;
        } else {
            self.problems.spend(extent(target))?;
            self.add(target, to);
        }
        self.open.pop();
        Some(())
    }

    fn target(&mut self, href: Node<'d>) -> Option<Node<'d>> {
        let uri = trim(href.value());
        let (reference, id) = uri.split_once('#').unwrap_or((uri, ""));
        let request = RetrieveRequest { reference, from: href.parent()? };
        let problem = match self.retrieve.retrieve(request) {
            Ok(document) if id.is_empty() => return Some(document.root_element()),
            Ok(document) => {
                self.problems.spend(document.node_count() / 16)?;
                let is_wanted = |attribute: Node<'_>| {
                    attribute.name().local() == "id" && trim(attribute.value()) == id
                };
                let found = document.root().descendants().find(|it| it.attributes().any(is_wanted));
                if let Some(element) = found {
                    // Its expressions are in its own schema's language.
                    binding::check(document.root_element(), self.problems)?;
                    return Some(element);
                }
                let message =
                    format!("no element of {} has the id {}", quote(reference), quote(id));
                Diagnostic::new(codes::sch::SCHEMA, message)
            }
            // Unlike a schema's include, this one has no leave to find nothing.
            Err(Unavailable::Absent(why)) => Diagnostic {
                help: why.help,
                ..Diagnostic::new(codes::sch::SCHEMA, format!("rules are missing: {}", why.message))
            },
            Err(why) => why.report(href.value_location(), true),
        };
        self.problems.add(href, problem);
        None
    }
}

/// How many nodes an element has.
fn extent(element: Node<'_>) -> usize {
    (element.end_number() - element.number()) as usize
}

/// An assertion in an element that would not run it.
fn hidden_assertion(element: Node<'_>) -> Option<Node<'_>> {
    element.descendants().find(|&it| matches!(Tag::of(it), Some(Tag::Assert | Tag::Report)))
}

pub(super) fn report_unknown_element<'d>(node: Node<'d>, problems: &mut Problems<'d>) {
    let local = node.name().local();
    if tag::LATER_ELEMENTS.contains(&local) {
        return problems
            .unsupported(node, format!("`{local}` of Schematron 2025 is not supported"));
    }
    let mut error =
        Diagnostic::new(codes::sch::SCHEMA, format!("Schematron has no element {}", quote(local)));
    error.help = nearest(local, Tag::NAMED.iter().map(|(name, _)| *name))
        .map(|name| format!("did you mean `{name}`?"));
    problems.add(node, error);
}

/// `None` if a required one is missing.
pub(super) fn check_attributes<'d>(
    node: Node<'d>,
    tag: Tag,
    problems: &mut Problems<'d>,
) -> Option<()> {
    let is_plain = |it: &Node<'d>| it.name().namespace() == Namespace::NONE && !is_xslt(node);
    for attribute in node.attributes().filter(is_plain) {
        let name = attribute.name().local();
        if tag::LATER_ATTRIBUTES.contains(&name) {
            problems
                .unsupported(attribute, format!("`{name}` of Schematron 2025 is not supported"));
        } else if !tag::is_attribute(name) {
            let near = nearest(name, tag::ATTRIBUTES.iter().copied());
            let near = near.map(|it| format!("; did you mean `{it}`?")).unwrap_or_default();
            let message = format!("the attribute {} is ignored{near}", quote(name));
            problems.slip(Slip::UnknownAttribute, attribute, message);
        }
    }
    match tag.required_attributes().iter().find(|name| node.plain_attribute(name).is_none()) {
        None => Some(()),
        Some(name) => {
            problems
                .error(node, format!("`{}` needs the attribute `{name}`", node.qualified_name()));
            None
        }
    }
}

fn check_order<'d>(parent: Node<'d>, tag: Tag, problems: &mut Problems<'d>) {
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
                    problems.slip(Slip::Order, node, "`xsl:key` should stand before the patterns");
                }
                tag == Tag::Schema && furthest.map(|(rank, _)| rank) >= rank_of(Tag::Pattern)
            }
            (None, _) => false,
        };
        if let Some((_, later)) = furthest.filter(|_| is_early) {
            let (name, later) = (node.qualified_name(), later.qualified_name());
            problems.slip(Slip::Order, node, format!("`{name}` should stand before `{later}`"));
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
