//! The regular expressions of the `pattern` facet (Part 2, appendix F).

mod blocks;
mod class;
mod matcher;
mod syntax;

use std::sync::OnceLock;

use matcher::PatternMatcher;
pub(crate) use syntax::{Expression, SyntaxError};

/// Alternatives, compiled when a value first needs them: most patterns of a large schema never are.
pub(crate) struct Pattern {
    expression: Expression,
    matcher: OnceLock<Option<PatternMatcher>>,
}

impl Pattern {
    pub(crate) fn any_of(alternatives: Vec<Expression>) -> Self {
        Self { expression: Expression::Choice(alternatives), matcher: OnceLock::new() }
    }

    /// Whether the whole text matches; `None` if the automaton for it would be past the limit.
    #[inline]
    pub(crate) fn matches(&self, text: &str) -> Option<bool> {
        self.matcher
            .get_or_init(|| PatternMatcher::compile(&self.expression))
            .as_ref()?
            .matches(text)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn matches(pattern: &str, text: &str) -> Option<bool> {
        Pattern::any_of(vec![Expression::parse(pattern).unwrap()]).matches(text)
    }

    #[test]
    fn follows_xml_schema_where_it_differs_from_other_dialects() {
        for (pattern, good, bad) in [
            ("^a$", "^a$", "a"),
            ("[a-z-[aeiou]]+", "xyz", "xaz"),
            ("[^a-z-[0-9]]", "A", "5"),
            (r"\i\c*", "é-1", "1é"),
            (r"\w{1,255}", "größe+", "a_b"),
            (r"\p{IsGreek}\P{Lu}", "Ωa", "ΩA"),
            ("a.b", "a\tb", "a\nb"),
            ("(a|ab)(c|bcd)?|", "abcd", "abd"),
        ] {
            assert_eq!(matches(pattern, good), Some(true), "{pattern} on {good}");
            assert_eq!(matches(pattern, bad), Some(false), "{pattern} on {bad}");
        }
    }

    #[test]
    fn refuses_what_only_other_dialects_have() {
        for pattern in
            [r"\bx", "(?:a)", "a*?", r"(a)\1", "a{,3}", "a{3,2}", "[]", "[b-a]", "(", r"\/"]
        {
            assert!(Expression::parse(pattern).is_err(), "{pattern}");
        }
    }

    #[test]
    fn huge_repeats_cost_nothing_for_shorter_values() {
        assert_eq!(matches("[a-z]{1,2000000000}", "abc"), Some(true));
        assert_eq!(matches("[a-z]{1,2000000000}", ""), Some(false));
        assert_eq!(matches("((a{999}){999}){999}", "a"), None);
    }

    #[test]
    fn patterns_with_too_many_states_for_a_table_still_match() {
        let long = "ab".repeat(3000);
        assert_eq!(matches("[ab]*a[ab]{41}", &long), Some(true));
        assert_eq!(matches("[ab]*a[ab]{40}", &long), Some(false));
        assert_eq!(matches(".{0,6000}", &long), Some(true));
        assert_eq!(matches(".{0,5999}", &long), Some(false));
    }

    #[test]
    fn tells_apart_more_characters_than_a_byte_can() {
        let pattern: String = ('一'..).take(400).collect();
        assert_eq!(matches(&pattern, &pattern), Some(true));
        assert_eq!(matches(&pattern, &pattern.chars().rev().collect::<String>()), Some(false));
    }
}
