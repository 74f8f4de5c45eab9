//! Selectors and fields: XML Schema's subset of XPath, which may start with `deref()` (5.2.1.2).

use smallvec::{SmallVec, smallvec};

use crate::diagnostic::{Diagnostic, codes};
use crate::model::FUNCTION_NAMESPACES;
use crate::xml::Node;
use crate::xsd::{NameTest, Path, PathKind, PathParser, WorkBudget};

/// A selector or a field, whose alternatives are joined by `|`.
pub(crate) struct Paths<'d> {
    /// The `xpath` attribute.
    pub(super) source: Node<'d>,
    pub(super) alternatives: Vec<DerefPath>,
}

/// Paths of XML Schema, with a call of `deref()` between each and the next.
pub(super) struct DerefPath(Vec<Path>);

impl DerefPath {
    /// Returns the test of the last step, if that selects attributes.
    pub(super) fn attribute(&self) -> Option<NameTest> {
        self.0.last()?.attribute
    }

    /// Returns the elements that the steps lead to, each once.
    pub(super) fn elements<'d>(
        &self,
        from: Node<'d>,
        deref: impl Fn(Node<'d>) -> Option<Node<'d>>,
        budget: &WorkBudget,
    ) -> SmallVec<[Node<'d>; 1]> {
        let (mut nodes, mut steps): (SmallVec<[Node<'d>; 1]>, usize) = (smallvec![from], 0);
        for (index, path) in self.0.iter().enumerate() {
            if index > 0 {
                nodes = nodes.into_iter().filter_map(&deref).collect();
                nodes.sort_unstable();
                nodes.dedup();
            }
            for start in std::mem::take(&mut nodes) {
                steps += 1 + steps_from(path, start);
                path.for_each_element(start, &mut |element| nodes.push(element));
            }
        }
        budget.spend(steps + nodes.len());
        nodes
    }
}

/// Estimates the number of nodes that a path passes from an element.
fn steps_from(path: &Path, start: Node<'_>) -> usize {
    match path.steps.len() {
        0 if !path.is_deep => 0,
        _ if path.is_deep => (start.end_number() - start.number()) as usize,
        _ => start.child_elements().count(),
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

fn path(parser: &mut PathParser<'_>, kind: PathKind) -> Result<DerefPath, Box<Diagnostic>> {
    let mut open = 0_usize;
    while eat_call(parser)? {
        open += 1;
    }
    let mut parts = vec![if open == 0 { parser.path()? } else { parser.steps(false)? }];
    for still_open in (0..open).rev() {
        if !parser.eat(")") {
            return Err(parser.error("a `)` is missing").into());
        }
        let allows_attribute = still_open == 0 && kind == PathKind::Field;
        parts.push(if parser.eat("/") { parser.steps(allows_attribute)? } else { Path::default() });
    }
    Ok(DerefPath(parts))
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
