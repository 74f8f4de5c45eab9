//! Decides from their text whether one rule's context covers another's.

use crate::schematron::RuleUsage;
use crate::xml::is_space;
use crate::xpath::{WrittenPath, WrittenStep, written_paths};

/// Returns the last needed of the earlier rules that between them match every node that `context`
/// can match. It returns `None` when in doubt.
pub(super) fn find<'a, 'r, 'd>(
    context: &str,
    earlier: impl Iterator<Item = &'a RuleUsage<'r, 'd>>,
    is_embedded: bool,
) -> Option<&'a RuleUsage<'r, 'd>> {
    let mut uncovered = None;
    for rule in earlier {
        if rule.context.trim() == context.trim() {
            return Some(rule);
        }
        let Some(paths) = uncovered.get_or_insert_with(|| written_paths(context)) else { continue };
        for general in written_paths(rule.context).unwrap_or_default() {
            paths.retain(|specific| !covers(&general, specific, is_embedded));
        }
        if paths.is_empty() {
            return Some(rule);
        }
    }
    None
}

/// An embedded rule's path starts at one element, so its length counts. A pattern's does not.
fn covers(general: &WrittenPath<'_>, specific: &WrittenPath<'_>, is_embedded: bool) -> bool {
    let is_rooted = |path: &WrittenPath<'_>| {
        is_embedded || path.is_absolute && path.steps.first().is_none_or(|it| !it.is_descendant)
    };
    let Some(extra) = specific.steps.len().checked_sub(general.steps.len()) else { return false };
    let fits_start = !is_rooted(general)
        || extra == 0 && is_rooted(specific) && general.is_absolute == specific.is_absolute;
    let mut pairs = general.steps.iter().zip(&specific.steps[extra..]).enumerate();
    fits_start
        && pairs.all(|(index, (general_step, specific_step))| {
            let is_free = index == 0 && !is_rooted(general);
            (is_free || general_step.is_descendant || !specific_step.is_descendant)
                && step_covers(general_step, specific_step)
        })
}

fn step_covers(general: &WrittenStep<'_>, specific: &WrittenStep<'_>) -> bool {
    let is_same_test = general.test == specific.test;
    let is_wider = general.test.strip_suffix('*').is_some_and(|it| specific.test.starts_with(it));
    let [general_predicates, specific_predicates] =
        [general, specific].map(|it| it.predicates.trim_matches(is_space));
    // A predicate may count positions, and those differ under a wider test.
    general.is_attribute == specific.is_attribute
        && (is_same_test && specific_predicates.starts_with(general_predicates)
            || is_wider && general_predicates.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn is_covered(general: &str, specific: &str, is_embedded: bool) -> bool {
        let [general, specific] =
            [general, specific].map(|it| written_paths(it).unwrap().remove(0));
        covers(&general, &specific, is_embedded)
    }

    #[test]
    fn a_pattern_covers_the_narrower_ones() {
        for (general, specific) in [
            ("a", "b/a[@c]"),
            ("//a", "/a"),
            ("*", "p:a"),
            ("p:*", "b//p:a[1]"),
            ("b//a", "c/b/a"),
            ("a[@c]", "a[@c][2]"),
            ("/a/@*", "/a/@b"),
        ] {
            assert!(is_covered(general, specific, false), "{general} {specific}");
            assert!(!is_covered(specific, general, false), "{specific} {general}");
        }
    }

    #[test]
    fn other_pairs_are_left_alone() {
        for (general, specific) in [
            ("*", "@a"),
            ("*[1]", "a[1]"),
            ("b/a", "b//a"),
            ("/a", "b/a"),
            ("/", "a"),
            ("*", "/"),
            ("a", "ab"),
        ] {
            assert!(!is_covered(general, specific, false), "{general} {specific}");
        }
        assert!(is_covered("a", "a[1]", true) && !is_covered("a", "b/a", true));
    }
}
