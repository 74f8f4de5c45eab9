//! Decides from their text whether one rule's context covers another's.

use foldhash::HashMap;

use crate::xml::{Node, is_space};
use crate::xpath::{WrittenPath, WrittenStep, written_paths};

/// The contexts of a pattern's rules so far, each with the attribute that holds it.
#[derive(Default)]
pub(super) struct EarlierRules<'r, 'd> {
    by_text: HashMap<&'r str, Node<'d>>,
    /// The paths by the name test of their last step. All wildcards are under `*`.
    by_last_test: HashMap<&'r str, Vec<(WrittenPath<'r>, Node<'d>)>>,
}

impl<'r, 'd> EarlierRules<'r, 'd> {
    pub(super) fn add(&mut self, context: &'r str, attribute: Node<'d>) {
        self.by_text.entry(context.trim()).or_insert(attribute);
        for path in written_paths(context).unwrap_or_default() {
            let test = Some(last_test(&path)).filter(|it| !it.ends_with('*')).unwrap_or("*");
            self.by_last_test.entry(test).or_default().push((path, attribute));
        }
    }

    /// Returns one of the earlier rules that between them match every node that a context can
    /// match. Returns `None` when in doubt.
    pub(super) fn shadowing(&self, context: &str, is_embedded: bool) -> Option<Node<'d>> {
        if let Some(&same) = self.by_text.get(context.trim()) {
            return Some(same);
        }
        let covering = |specific: &WrittenPath<'_>| {
            let lists =
                [last_test(specific), "*"].into_iter().filter_map(|it| self.by_last_test.get(it));
            let mut candidates = lists.flatten().take(MOST_CANDIDATES);
            candidates
                .find(|(general, _)| covers(general, specific, is_embedded))
                .map(|&(_, it)| it)
        };
        let paths = (!self.by_last_test.is_empty()).then(|| written_paths(context))??;
        paths.iter().map(covering).collect::<Option<Vec<_>>>()?.into_iter().max()
    }
}

/// The number of earlier paths that one path is compared with, which keeps the work linear.
const MOST_CANDIDATES: usize = 64;

fn last_test<'t>(path: &WrittenPath<'t>) -> &'t str {
    path.steps.last().map_or("/", |it| it.test)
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
