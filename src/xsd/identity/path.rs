//! The subset of XPath that selectors and fields are written in (Part 1, 3.11.6).

use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, codes};
use crate::xml::{self, Name, Namespace, Node};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum PathKind {
    Selector,
    Field,
}

#[derive(Clone, Copy)]
pub(crate) enum NameTest {
    Any,
    In(Namespace),
    Is(Name),
}

impl NameTest {
    #[inline]
    pub(crate) fn matches(self, name: Name) -> bool {
        match self {
            Self::Any => true,
            Self::In(namespace) => name.namespace() == namespace,
            Self::Is(wanted) => name == wanted,
        }
    }
}

#[derive(Default)]
pub(crate) struct Path {
    /// Whether it starts with `.//`.
    pub(crate) is_deep: bool,
    /// Its steps along the child axis.
    pub(crate) steps: Vec<NameTest>,
    pub(crate) attribute: Option<NameTest>,
}

impl Path {
    /// Parses the alternatives in an `xpath` attribute.
    pub(in crate::xsd) fn parse_union(
        xpath: Node<'_>,
        kind: PathKind,
        default_namespace: Namespace,
    ) -> Result<Vec<Self>, Box<Diagnostic>> {
        PathParser { default_namespace, ..PathParser::new(xpath, kind) }.union(PathParser::path)
    }

    /// Returns the element from which the child steps lead to `element`, if they do.
    #[inline]
    pub(super) fn origin<'d>(&self, element: Node<'d>) -> Option<Node<'d>> {
        let back = |node: Node<'d>, step: &NameTest| {
            (node.is_element() && step.matches(node.name())).then(|| node.parent())?
        };
        self.steps.iter().rev().try_fold(element, back)
    }

    /// Visits the elements that the steps lead to, in document order.
    pub(crate) fn for_each_element<'d>(&self, context: Node<'d>, visit: &mut impl FnMut(Node<'d>)) {
        if !self.is_deep {
            return descend(context, &self.steps, visit);
        }
        let inside = std::iter::once(context).chain(context.descendant_elements());
        inside
            .filter(|&node| self.origin(node).is_some_and(|it| it.number() >= context.number()))
            .for_each(visit);
    }
}

/// The recursion is no deeper than the document.
fn descend<'d>(node: Node<'d>, steps: &[NameTest], visit: &mut impl FnMut(Node<'d>)) {
    let Some((step, rest)) = steps.split_first() else { return visit(node) };
    for child in node.child_elements().filter(|child| step.matches(child.name())) {
        descend(child, rest, visit);
    }
}

/// Parses selectors and fields. A host can use its parts to parse a larger path language.
#[derive(Clone, Copy)]
pub(crate) struct PathParser<'d> {
    xpath: Node<'d>,
    kind: PathKind,
    rest: &'d str,
    /// The namespace of element names that have no prefix.
    default_namespace: Namespace,
}

impl<'d> PathParser<'d> {
    pub(crate) fn new(xpath: Node<'d>, kind: PathKind) -> Self {
        Self { xpath, kind, rest: xpath.value(), default_namespace: Namespace::NONE }
    }

    /// Parses the whole text as alternatives separated by `|`.
    pub(crate) fn union<T>(
        mut self,
        alternative: impl Fn(&mut Self) -> Result<T, Box<Diagnostic>>,
    ) -> Result<Vec<T>, Box<Diagnostic>> {
        let mut all = vec![alternative(&mut self)?];
        while self.eat("|") {
            all.push(alternative(&mut self)?);
        }
        if self.rest.is_empty() { Ok(all) } else { Err(self.unexpected()) }
    }

    pub(crate) fn eat(&mut self, token: &str) -> bool {
        self.rest = self.rest.trim_ascii_start();
        self.rest.strip_prefix(token).map(|rest| self.rest = rest).is_some()
    }

    /// Consumes all the tokens, or none of them.
    fn eat_all(&mut self, tokens: &[&str]) -> bool {
        let before = self.rest;
        let found = tokens.iter().all(|token| self.eat(token));
        if !found {
            self.rest = before;
        }
        found
    }

    pub(crate) fn path(&mut self) -> Result<Path, Box<Diagnostic>> {
        let is_deep = self.eat_all(&[".", "//"]);
        Ok(Path { is_deep, ..self.steps(self.kind == PathKind::Field)? })
    }

    /// Parses a path that has no `.//`.
    pub(crate) fn steps(&mut self, may_end_at_attribute: bool) -> Result<Path, Box<Diagnostic>> {
        let mut path = Path::default();
        loop {
            if may_end_at_attribute && (self.eat("@") || self.eat_all(&["attribute", "::"])) {
                path.attribute = Some(self.name_test_in(Namespace::NONE)?);
                return Ok(path);
            }
            if self.eat_all(&["child", "::"]) || !self.eat(".") {
                path.steps.push(self.name_test()?);
            }
            if self.rest.trim_ascii_start().starts_with("//") || !self.eat("/") {
                return Ok(path);
            }
        }
    }

    pub(crate) fn name_test(&mut self) -> Result<NameTest, Box<Diagnostic>> {
        self.name_test_in(self.default_namespace)
    }

    fn name_test_in(&mut self, default_namespace: Namespace) -> Result<NameTest, Box<Diagnostic>> {
        if self.eat("*") {
            return Ok(NameTest::Any);
        }
        let start = self.rest;
        let first = self.ncname()?;
        let Some(rest) = self.rest.strip_prefix(':').filter(|rest| !rest.starts_with(':')) else {
            return Ok(NameTest::Is(Name::new(default_namespace, first)));
        };
        let Some(namespace) = self.xpath.lookup_prefix(first) else {
            self.rest = start;
            return Err(self.error(&format!("the prefix {} is not declared", quote(first))).into());
        };
        self.rest = rest;
        if let Some(rest) = rest.strip_prefix('*') {
            self.rest = rest;
            return Ok(NameTest::In(namespace));
        }
        Ok(NameTest::Is(Name::new(namespace, self.ncname()?)))
    }

    fn ncname(&mut self) -> Result<&'d str, Box<Diagnostic>> {
        let end = self.rest.find(|c| c == ':' || !xml::is_name_char(c)).unwrap_or(self.rest.len());
        let (name, rest) = self.rest.split_at(end);
        if !xml::is_ncname(name) {
            return Err(self.unexpected());
        }
        self.rest = rest;
        Ok(name)
    }

    fn unexpected(&self) -> Box<Diagnostic> {
        let reason = match self.rest.trim_ascii_start() {
            "" => "a name is missing at the end".to_owned(),
            rest => format!("{} is not allowed here", quote(rest)),
        };
        let help = match self.kind {
            PathKind::Selector => {
                "a selector is child steps such as `a/p:b`, after an optional `.//`: no predicates, attributes or `..`"
            }
            PathKind::Field => {
                "a field is child steps and a last attribute, such as `a/@b`, after an optional `.//`: no predicates, functions or `..`"
            }
        };
        self.error(&reason).with_help(help).into()
    }

    pub(crate) fn error(&self, reason: &str) -> Diagnostic {
        let text = self.xpath.value();
        let (code, noun) = match self.kind {
            PathKind::Selector => (codes::xsd::C_SELECTOR_XPATH, "selector"),
            PathKind::Field => (codes::xsd::C_FIELDS_XPATHS, "field"),
        };
        Diagnostic::new(code, format!("in the {noun} {}, {reason}", quote(text)))
            .at(self.xpath.location_in_value(text.len() - self.rest.len()..text.len()))
    }
}
