//! Regular expressions: those of XML Schema's `pattern` facet (Part 2, appendix F), and XPath's.

mod blocks;
mod class;
mod later_blocks;
mod matcher;
mod syntax;
mod xpath;

use std::sync::OnceLock;

use matcher::PatternMatcher;
pub(crate) use syntax::{RegexAst, RegexDialect, RegexSyntaxError};
pub(crate) use xpath::{RegexError, XPathRegex};

/// The patterns of one derivation step. They are compiled when a value first needs them, because
/// most patterns of a large schema are never used.
pub(crate) struct FacetPattern {
    expression: RegexAst,
    matcher: OnceLock<Option<PatternMatcher>>,
}

impl FacetPattern {
    pub(crate) fn any_of(alternatives: Vec<RegexAst>) -> Self {
        Self { expression: RegexAst::Choice(alternatives), matcher: OnceLock::new() }
    }

    /// Whether the whole text matches. Returns `None` if the automaton would exceed its limit.
    #[inline]
    pub(crate) fn matches(&self, text: &str) -> Option<bool> {
        self.matcher()?.matches(text)
    }

    /// For a text that does not match, returns the byte offset of the first character that does
    /// not fit, or the length of the text if it ends too early.
    pub(crate) fn first_mismatch(&self, text: &str) -> Option<usize> {
        self.matcher()?.first_mismatch(text)
    }

    #[inline]
    fn matcher(&self) -> Option<&PatternMatcher> {
        self.matcher.get_or_init(|| PatternMatcher::compile(&self.expression)).as_ref()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn matches(pattern: &str, text: &str) -> Option<bool> {
        FacetPattern::any_of(vec![RegexAst::parse(pattern, RegexDialect::Xsd10).unwrap()])
            .matches(text)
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
            assert!(RegexAst::parse(pattern, RegexDialect::Xsd10).is_err(), "{pattern}");
        }
    }

    #[test]
    fn finds_the_first_character_that_does_not_fit() {
        for (pattern, text, offset) in [
            (r"[A-Z]{3}-\d+", "ABc-1", 2),
            (r"é+\d", "ééx", 4),
            (r"\d{4}", "123", 3),
            (r"\d{2}", "123", 2),
            (".{0,3000}x", "a\nb", 1),
        ] {
            let expression = RegexAst::parse(pattern, RegexDialect::Xsd10).unwrap();
            assert_eq!(FacetPattern::any_of(vec![expression]).first_mismatch(text), Some(offset));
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
