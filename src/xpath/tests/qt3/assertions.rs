//! Checks the outcome of a QT3 test against its expected result.

use super::environment::{TestError, TestSession};
use super::{attribute, file_of};
use crate::xml::{self, Node, NodeKind, normalize_space};
use crate::xpath::{Atomic, Item, Sequence};

impl<'d> TestSession<'d> {
    fn holds(&self, test: &str) -> bool {
        self.evaluate(test, None).is_ok_and(|it| it.effective_boolean().unwrap_or(false))
    }

    /// The value of a test that succeeded is also bound to `$result`.
    pub(super) fn satisfies(
        &self,
        assertion: Node<'_>,
        outcome: &Result<Sequence<'d>, TestError>,
    ) -> bool {
        let text = assertion.text();
        let inner = || assertion.child_elements().map(|it| self.satisfies(it, outcome));
        match (assertion.local_name(), outcome) {
            ("any-of", _) => inner().any(|it| it),
            ("all-of", _) => inner().all(|it| it),
            ("error", Err((code, _))) => [Some("*"), Some(code)].contains(&attribute(assertion, "code").map(|it| it.trim_start_matches("Q{http://www.w3.org/2005/xqt-errors}"))),
            ("error", _) | (_, Err(_)) => false,
            ("not", _) => !inner().any(|it| it),
            (name @ ("assert-true" | "assert-false"), Ok(value)) => matches!(value.single(), Some(Item::Atomic(Atomic::Boolean(it))) if *it == (name == "assert-true")),
            ("assert-empty", Ok(value)) => value.is_empty(),
            ("assert-count", Ok(value)) => value.len().to_string() == text.trim(),
            ("assert", _) => self.holds(&text),
            ("assert-type", _) => self.holds(&format!("$result instance of {text}")),
            ("assert-eq", _) => self.holds(&format!("let $expected := ({text}) return count($result) eq 1 and (deep-equal($result, $expected) or $result = $expected)")),
            ("assert-deep-eq", _) => self.holds(&format!("deep-equal($result, ({text}))")),
            ("assert-permutation", _) => self.holds(&format!(
                "let $expected := ({text}) return count($result) eq count($expected) and \
                 (every $item in $expected satisfies count($result[deep-equal(., $item)]) eq count($expected[deep-equal(., $item)]))"
            )),
            ("assert-string-value", Ok(value)) => {
                let found = value.iter().map(|it| it.string().unwrap_or_default()).collect::<Vec<_>>().join(" ");
                if attribute(assertion, "normalize-space").is_some_and(|it| it == "true" || it == "1") { normalize_space(found.into()) == normalize_space(text) } else { found == text }
            }
            ("assert-xml", _) => {
                let expected = file_of(assertion).map_or(text.into_owned(), |path| std::fs::read_to_string(path).unwrap());
                let found = self.evaluate("serialize($result)", None).ok().and_then(|it| it.get(0)?.string().ok());
                let shows_prefixes = attribute(assertion, "ignore-prefixes") != Some("true");
                found.is_some_and(|it| [&*expected, expected.trim()].iter().any(|expected| outline(&it, shows_prefixes) == outline(expected, shows_prefixes)))
            }
            (other, _) => panic!("the assertion `{other}` is not known"),
        }
    }
}

/// Returns a line for each node of a fragment, with attributes in alphabetical order.
fn outline(fragment: &str, shows_prefixes: bool) -> Vec<String> {
    let body = fragment
        .strip_prefix("<?xml ")
        .and_then(|it| it.split_once("?>"))
        .map_or(fragment, |(_, body)| body);
    let document = xml::parse_text("result", &format!("<result>{body}</result>")).unwrap();
    let describe = |node: Node<'_>| {
        format!(
            "{:?} {} {} {}",
            node.kind(),
            node.name(),
            if shows_prefixes { node.qualified_name() } else { "".into() },
            node.value()
        )
    };
    let lines =
        document.root().descendants().filter(|it| it.kind() != NodeKind::Attribute).map(|node| {
            let mut attributes = Vec::from_iter(node.attributes().map(describe));
            attributes.sort();
            format!("{} {} {attributes:?}", node.ancestors().count(), describe(node))
        });
    lines.collect()
}
