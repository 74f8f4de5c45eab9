//! Tells the rule documents that run on their own from those that only serve others.

use foldhash::{HashMap, HashSet};

use super::{Kind, Link, LinkKind, MemberId, Model, Role, SML};
use crate::schematron;
use crate::xml::Node;

impl Model {
    /// Returns the rule documents that run on their own: those that no other includes, and those
    /// with a pattern that no other includes.
    pub(crate) fn rule_sets(&self) -> Vec<MemberId> {
        let is_include = |kind| kind == LinkKind::RuleInclude;
        let candidates =
            Vec::from_iter(self.of_kind(Kind::Rules).chain(self.of_kind(Kind::RulePart)));
        let mut sets = self.sources_among(&candidates, is_include);
        sets.retain(|&id| self[id].kind == Kind::Rules);
        // A rule document that only a stray part includes is still a rule set.
        let reached = self.reached_from(&sets, is_include);
        let mut fragments: HashMap<MemberId, HashSet<Option<&str>>> = HashMap::default();
        let links =
            reached.iter().flat_map(|&id| self.links_from(id)).filter(|it| is_include(it.kind));
        for (link, &target) in links.filter_map(|it| Some((it, it.target.as_ref().ok()?))) {
            fragments.entry(target).or_default().insert(self.fragment_of(link));
        }
        let has_own_patterns = |id: &MemberId| {
            let included = fragments.get(id).filter(|it| !it.contains(&None));
            let root = self[*id].document().map(|it| it.root_element());
            included.zip(root).is_some_and(|(included, root)| has_other_pattern(root, included))
        };
        sets.extend(
            self.of_kind(Kind::Rules).filter(|id| !reached.contains(id) || has_own_patterns(id)),
        );
        sets.sort_unstable();
        sets.dedup();
        sets
    }

    /// Whether some rules read files that loading cannot know in advance.
    pub(crate) fn has_computed_reads(&self) -> bool {
        let definitions = self.with_role(Role::Definition).filter_map(|id| self[id].document());
        definitions
            .map(|it| schematron::dependencies(it.root_element(), &SML.locid))
            .any(|it| it.has_computed_reads || !it.subordinates.is_empty())
    }

    fn fragment_of(&self, link: &Link) -> Option<&str> {
        let href = self.node_of(link)?.plain_attribute("href")?.value();
        Some(href.split_once('#')?.1.trim_ascii()).filter(|it| !it.is_empty())
    }
}

/// Whether a rule set has a pattern that would run, and that is not among those `included`.
fn has_other_pattern(schema: Node<'_>, included: &HashSet<Option<&str>>) -> bool {
    let is_live = |element: Node<'_>, local: &str| {
        let value = |name| element.plain_attribute(name).map(|it| it.value().trim_ascii());
        schematron::is_schematron(element.name().namespace())
            && element.local_name() == local
            && value("abstract") != Some("true")
            && !included.contains(&value("id"))
    };
    schema.child_elements().filter(|&it| is_live(it, "pattern")).any(|pattern| {
        pattern.plain_attribute("is-a").is_some()
            || pattern.child_elements().any(|it| is_live(it, "rule") || is_live(it, "include"))
    })
}
