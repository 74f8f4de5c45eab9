//! Selectors and fields: XML Schema's subset of XPath, which may start with `deref()` (5.2.1.2).

use super::budget::Budget;
use crate::diagnostic::{Diagnostic, codes};
use crate::model::FUNCTION_NAMESPACES;
use crate::sml::References;
use crate::xml::Node;
use crate::xsd::{NameTest, PathKind, PathParser};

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
    pub(crate) fn parse(source: Node<'d>, kind: PathKind) -> Result<Self, Box<Diagnostic>> {
        let alternatives = PathParser::new(source, kind).union(|parser| path(parser, kind));
        alternatives.map(|alternatives| Self { source, alternatives }).map_err(|mut error| {
            let help = "only child steps are allowed, with `.//` or calls of `smlfn:deref()` at the \
                        start, and `@name` at the end of a field";
            error.code = codes::sml::SCHEMA;
            error.help = error.help.and(Some(help.to_owned()));
            error
        })
    }
}

fn path(parser: &mut PathParser<'_>, kind: PathKind) -> Result<Path, Box<Diagnostic>> {
    let mut open = 0_usize;
    while eat_call(parser)? {
        open += 1;
    }
    let mut part = if open == 0 { parser.path()? } else { parser.steps(false)? };
    let mut steps = Vec::from_iter(part.is_deep.then_some(Step::SelfAndDescendants));
    steps.extend(part.steps.into_iter().map(Step::Child));
    for still_open in (0..open).rev() {
        if !parser.eat(")") {
            return Err(parser.error("a `)` is missing").into());
        }
        steps.push(Step::Deref);
        if parser.eat("/") {
            part = parser.steps(still_open == 0 && kind == PathKind::Field)?;
            steps.extend(part.steps.into_iter().map(Step::Child));
        }
    }
    Ok(Path { steps, attribute: part.attribute })
}

/// Moves past `prefix:deref(`, if that is next.
fn eat_call(parser: &mut PathParser<'_>) -> Result<bool, Box<Diagnostic>> {
    let mut ahead = *parser;
    let Ok(NameTest::Is(name)) = ahead.name_test() else { return Ok(false) };
    if name.local() != "deref" || !ahead.eat("(") {
        return Ok(false);
    }
    if !FUNCTION_NAMESPACES.contains(&name.namespace().as_str()) {
        let message = format!("`deref()` needs a prefix for `{}`", FUNCTION_NAMESPACES[0]);
        return Err(parser.error(&message).into());
    }
    *parser = ahead;
    Ok(true)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parses(xpath: &str, kind: PathKind) -> bool {
        let text =
            format!("<p xmlns:t='urn:t' xmlns:f='{}' xpath='{xpath}'/>", FUNCTION_NAMESPACES[0]);
        let document = crate::xml::parse_text("p.xml", &text).unwrap();
        Paths::parse(document.root_element().plain_attribute("xpath").unwrap(), kind).is_ok()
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
            assert!(parses(xpath, PathKind::Selector), "{xpath}");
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
            assert!(!parses(xpath, PathKind::Selector), "{xpath}");
        }
    }

    #[test]
    fn only_a_fields_last_step_is_an_attribute() {
        assert!(parses("f:deref(a)/@t:b | .//@c | attribute::d", PathKind::Field));
        assert!(!parses("f:deref(@a)", PathKind::Field) && !parses("@a/b", PathKind::Field));
    }
}
