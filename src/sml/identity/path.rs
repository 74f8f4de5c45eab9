//! Selectors and fields: XML Schema's subset of XPath, which may start with `deref()` (5.2.1.2).

use super::budget::Budget;
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, codes};
use crate::model::FUNCTION_NAMESPACES;
use crate::sml::References;
use crate::xml::{self, Name, Namespace, Node};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    Selector,
    /// May end at an attribute.
    Field,
}

/// Alternatives, joined by `|`.
pub(crate) struct Paths<'d> {
    /// The `xpath` attribute.
    pub(super) source: Node<'d>,
    pub(super) alternatives: Vec<Path>,
}

#[derive(Default)]
pub(super) struct Path {
    steps: Vec<Step>,
    pub(super) attribute: Option<NameTest>,
}

#[derive(Clone, Copy)]
enum Step {
    /// `.//`
    SelfAndDescendants,
    Child(NameTest),
    Deref,
}

#[derive(Clone, Copy)]
pub(super) enum NameTest {
    Any,
    In(Namespace),
    Named(Name),
}

impl NameTest {
    pub(super) fn matches(self, name: Name) -> bool {
        match self {
            Self::Any => true,
            Self::In(namespace) => name.namespace() == namespace,
            Self::Named(wanted) => name == wanted,
        }
    }
}

impl Path {
    /// The elements that the steps lead to, each once.
    pub(super) fn elements<'d>(
        &self,
        from: Node<'d>,
        references: &References<'d>,
        budget: &Budget,
    ) -> Vec<Node<'d>> {
        let (mut nodes, mut passed) = (vec![from], 0);
        for &step in &self.steps {
            nodes = match step {
                Step::SelfAndDescendants => nodes
                    .into_iter()
                    .chain(from.descendants().filter(|it| it.is_element()))
                    .collect(),
                Step::Child(test) => nodes
                    .into_iter()
                    .flat_map(Node::child_elements)
                    .inspect(|_| passed += 1)
                    .filter(|it| test.matches(it.name()))
                    .collect(),
                Step::Deref => {
                    let mut targets: Vec<Node<'d>> =
                        nodes.into_iter().filter_map(|it| references.target_of(it)).collect();
                    targets.sort_unstable();
                    targets.dedup();
                    targets
                }
            };
            passed += nodes.len();
        }
        budget.spend(passed);
        nodes
    }
}

impl<'d> Paths<'d> {
    pub(crate) fn parse(source: Node<'d>, purpose: Purpose) -> Result<Self, Box<Diagnostic>> {
        let mut parser = Parser { source, purpose, rest: source.value() };
        let mut alternatives = vec![parser.path()?];
        while parser.eat("|") {
            alternatives.push(parser.path()?);
        }
        if !xml::trim(parser.rest).is_empty() {
            return Err(parser.error("`/`, `|` or the end"));
        }
        Ok(Self { source, alternatives })
    }
}

#[derive(Clone, Copy)]
struct Parser<'d> {
    source: Node<'d>,
    purpose: Purpose,
    rest: &'d str,
}

type Parsed<T> = Result<T, Box<Diagnostic>>;

impl<'d> Parser<'d> {
    fn path(&mut self) -> Parsed<Path> {
        let mut path = Path::default();
        let mut open = 0usize;
        while self.deref_call()? {
            open += 1;
        }
        if open == 0 && self.eat_all(&[".", "//"]) {
            path.steps.push(Step::SelfAndDescendants);
        }
        loop {
            if self.purpose == Purpose::Field
                && open == 0
                && (self.eat("@") || self.eat_all(&["attribute", "::"]))
            {
                path.attribute = Some(self.name_test()?);
                return Ok(path);
            }
            if !self.eat(".") {
                self.eat_all(&["child", "::"]);
                path.steps.push(Step::Child(self.name_test()?));
            }
            while open > 0 && self.eat(")") {
                path.steps.push(Step::Deref);
                open -= 1;
            }
            if !self.eat("/") {
                return if open == 0 { Ok(path) } else { Err(self.error("`/` or `)`")) };
            }
        }
    }

    fn deref_call(&mut self) -> Parsed<bool> {
        let mut ahead = *self;
        let prefix = ahead.ncname();
        if prefix.is_empty() || !ahead.eat_all(&[":deref", "("]) {
            return Ok(false);
        }
        if !FUNCTION_NAMESPACES.contains(&self.namespace(prefix)?.as_str()) {
            return Err(
                self.fault(format!("`deref()` is in the namespace `{}`", FUNCTION_NAMESPACES[0]))
            );
        }
        *self = ahead;
        Ok(true)
    }

    fn name_test(&mut self) -> Parsed<NameTest> {
        if self.eat("*") {
            return Ok(NameTest::Any);
        }
        let start = *self;
        let first = self.ncname();
        let Some(rest) = self.rest.strip_prefix(':').filter(|_| !first.is_empty()) else {
            return if first.is_empty() {
                Err(self.error("a name, `*` or `.`"))
            } else {
                Ok(NameTest::Named(Name::new(Namespace::NONE, first)))
            };
        };
        if rest.starts_with(':') {
            return Err(start.error("a child step"));
        }
        let namespace = start.namespace(first)?;
        if let Some(rest) = rest.strip_prefix('*') {
            self.rest = rest;
            return Ok(NameTest::In(namespace));
        }
        self.rest = rest;
        match rest.starts_with(xml::is_name_start).then(|| self.ncname()) {
            Some(local) if !local.is_empty() => Ok(NameTest::Named(Name::new(namespace, local))),
            _ => Err(self.error("a name or `*`")),
        }
    }

    fn namespace(&self, prefix: &str) -> Parsed<Namespace> {
        self.source
            .lookup_prefix(prefix)
            .ok_or_else(|| self.fault(format!("the prefix {} is not declared", quote(prefix))))
    }

    /// Empty if there is none.
    fn ncname(&mut self) -> &'d str {
        let rest = self.rest.trim_start_matches(xml::is_space);
        let length = rest.find(|c| c == ':' || !xml::is_name_char(c)).unwrap_or(rest.len());
        let name;
        (name, self.rest) =
            rest.split_at(if rest.starts_with(xml::is_name_start) { length } else { 0 });
        name
    }

    fn eat(&mut self, token: &str) -> bool {
        self.eat_all(&[token])
    }

    /// All of the tokens, or none.
    fn eat_all(&mut self, tokens: &[&str]) -> bool {
        let rest = tokens.iter().try_fold(self.rest, |rest, token| {
            rest.trim_start_matches(xml::is_space).strip_prefix(token)
        });
        self.rest = rest.unwrap_or(self.rest);
        rest.is_some()
    }

    fn error(&self, expected: &str) -> Box<Diagnostic> {
        let mut error =
            self.fault(format!("expected {expected} in {}", quote(self.source.value())));
        error.help = Some("only child steps are allowed, with `.//` or calls of `smlfn:deref()` at the start, and `@name` at the end of a field".to_owned());
        error
    }

    fn fault(&self, message: String) -> Box<Diagnostic> {
        let end = self.source.value().len();
        let start = end - self.rest.trim_start_matches(xml::is_space).len();
        Diagnostic::new(codes::sml::SCHEMA, message)
            .at(self.source.location_in_value(start..end))
            .into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parses(xpath: &str, purpose: Purpose) -> bool {
        let text =
            format!("<p xmlns:t='urn:t' xmlns:f='{}' xpath='{xpath}'/>", FUNCTION_NAMESPACES[0]);
        let document = xml::parse_text("p.xml", &text).unwrap();
        Paths::parse(document.root_element().plain_attribute("xpath").unwrap(), purpose).is_ok()
    }

    #[test]
    fn follows_the_grammar() {
        for xpath in [
            ".",
            ".//t:a/b | t:*",
            "child::a",
            "f:deref(a/b)/c",
            " f:deref( f:deref(.)/t:to ) ",
            "attribute/child",
        ] {
            assert!(parses(xpath, Purpose::Selector), "{xpath}");
        }
        for xpath in [
            "",
            "/a",
            "a//b",
            "..",
            "@a",
            "a[1]",
            "a/f:deref(b)",
            "f:deref(.//a)",
            "f:deref(a",
            "t:deref(a)",
            "u:a",
            "parent::a",
        ] {
            assert!(!parses(xpath, Purpose::Selector), "{xpath}");
        }
    }

    #[test]
    fn only_a_fields_last_step_is_an_attribute() {
        assert!(parses("f:deref(a)/@t:b | .//@c | attribute::d", Purpose::Field));
        assert!(!parses("f:deref(@a)", Purpose::Field) && !parses("@a/b", Purpose::Field));
    }
}
