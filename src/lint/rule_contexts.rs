//! Finds rules that never fire because of a mistake in their context.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};
use rayon::prelude::*;

use super::correction::{Correction, Miss, NameMistake, lookup};
use super::shadowing::EarlierRules;
use super::vocabulary::{NodeName, UsedNames};
use super::{Linter, lint, with_count};
use crate::diagnostic::text::{count, quote};
use crate::diagnostic::{Diagnostic, codes};
use crate::model::MemberId;
use crate::schematron::{RuleUsage, TalliedRules};
use crate::xml::{Name, Namespace, Node};
use crate::xpath::written_names;

/// A rule set with more rules than this covers a vocabulary of which one document uses little. A
/// name that the documents lack is then no sign of a mistake.
const SMALL_RULE_SET: usize = 20;

/// The number of documents or elements on which a corrected context is tried.
const SAMPLES: usize = 16;

/// The number of corrected contexts of one rule set that are tried.
const MOST_CORRECTIONS: usize = 64;

pub(super) fn check<'d>(linter: &Linter<'_, 'd>) -> Vec<Diagnostic> {
    let input = linter.input;
    let has_idle_rules = |it: &TalliedRules<'d>| it.has_run() && it.rules().any(|it| it.fired == 0);
    let mut lints = Vec::new();
    let mut names_of: HashMap<&[MemberId], UsedNames<'d>> = HashMap::default();
    for &(rules, members) in input.bound_rules.iter().filter(|(it, _)| has_idle_rules(it)) {
        let documents: Vec<_> =
            members.iter().filter_map(|&id| input.model[id].document()).collect();
        let used = names_of.entry(members).or_insert_with(|| UsedNames::of(&documents));
        let origins = documents.iter().take(SAMPLES).map(|it| it.root()).collect();
        let idle = IdleRules::new(linter, rules, used, origins);
        let mut own = idle.check();
        if own.is_empty() && documents.len() == members.len() {
            own.extend(idle.unused_rule_set(documents.len()));
        }
        lints.extend(own);
    }
    for &rules in input.embedded_rules.iter().filter(|it| has_idle_rules(it)) {
        let instances = linter.instances();
        let assessments = instances.iter().flat_map(|it| input.assessments.of(it));
        let origins = assessments.flat_map(|assessment| {
            let elements = assessment.document().elements();
            elements.filter(|&it| assessment.rules_on(it).any(|it| it == rules.element()))
        });
        lints.extend(
            IdleRules::new(linter, rules, linter.used_names(), origins.take(SAMPLES).collect())
                .check(),
        );
    }
    lints
}

/// A rule set of which some rules never fired.
struct IdleRules<'r, 'd> {
    linter: &'r Linter<'r, 'd>,
    rule_set: &'r TalliedRules<'d>,
    rules: Vec<RuleUsage<'r, 'd>>,
    prefixes: Vec<(String, Namespace)>,
    /// The namespaces of the elements that the contexts name.
    namespaces: HashSet<Namespace>,
    namespaces_by_rule: Vec<Vec<Namespace>>,
    used: &'r UsedNames<'d>,
    /// Some of the roots, or for embedded rules the elements, that the rules were run on.
    origins: Vec<Node<'d>>,
}

impl<'r, 'd> IdleRules<'r, 'd> {
    fn new(
        linter: &'r Linter<'r, 'd>,
        rule_set: &'r TalliedRules<'d>,
        used: &'r UsedNames<'d>,
        origins: Vec<Node<'d>>,
    ) -> Self {
        let (rules, prefixes): (Vec<_>, _) = (rule_set.rules().collect(), rule_set.prefixes());
        let of_rule = |rule: &RuleUsage<'_, '_>| element_namespaces(rule.context, &prefixes);
        let namespaces_by_rule: Vec<_> = rules.par_iter().map(of_rule).collect();
        let namespaces = namespaces_by_rule.iter().flatten().copied().collect();
        Self { linter, rule_set, rules, prefixes, namespaces, namespaces_by_rule, used, origins }
    }

    fn is_small(&self) -> bool {
        self.rules.len() <= SMALL_RULE_SET
    }

    fn check(&self) -> Vec<Diagnostic> {
        let (mut lints, mut in_wrong_namespace, mut corrections) = (Vec::new(), Vec::new(), 0);
        let shadowed = self.shadowed_rules();
        let idle =
            self.rules.iter().enumerate().filter(|(_, it)| it.fired == 0 && it.has_assertions());
        let has_wrong_namespace = self.has_wrong_namespace();
        let is_unused = |&namespace: &Namespace| !self.used.has_elements_in(namespace);
        let may_miss = |index: usize| {
            self.is_small()
                || has_wrong_namespace && self.namespaces_by_rule[index].iter().any(is_unused)
        };
        for (index, rule) in idle.filter(|(index, _)| !shadowed.contains_key(index)) {
            if let Some(warning) = self.repeats_own_name(rule) {
                lints.push(warning);
            } else if may_miss(index)
                && corrections < MOST_CORRECTIONS
                && let Some(correction) =
                    Correction::of(rule.context, &self.prefixes, |it| self.miss(it))
            {
                corrections += 1;
                let is_namespace = correction.first.mistake == NameMistake::Namespace;
                let list = if is_namespace { &mut in_wrong_namespace } else { &mut lints };
                list.extend(self.wrong_name(rule, &correction));
            }
        }
        for alike in [in_wrong_namespace, shadowed.into_values().collect()] {
            let total = alike.len();
            lints.extend(alike.into_iter().next().map(|first| with_count(first, total)));
        }
        lints
    }

    /// Returns whether the documents have a namespace that no context names. That is the only sign
    /// of a mistake in a large rule set. In a single document, only its root's namespace counts.
    fn has_wrong_namespace(&self) -> bool {
        let is_unnamed = |namespace| !self.namespaces.contains(&namespace);
        match self.origins[..] {
            [only] => is_unnamed(only.document().root_element().name().namespace()),
            _ => self.used.element_namespaces().any(is_unnamed),
        }
    }

    /// Returns whether a context would match in the samples, or in the document of `likely`.
    fn would_match(
        &self,
        context: &str,
        prefixes: &[(String, Namespace)],
        likely: Option<Node<'d>>,
    ) -> bool {
        let likely = likely.filter(|_| !self.rule_set.is_embedded()).map(|it| it.document().root());
        let origins =
            likely.into_iter().chain(self.origins.iter().copied().filter(|&it| Some(it) != likely));
        self.rule_set.would_match(
            context,
            &|it| lookup(prefixes, it),
            origins,
            self.linter.input.xpath,
        )
    }

    /// Returns a lint for each rule that earlier ones shadow, by the rule's index.
    fn shadowed_rules(&self) -> BTreeMap<usize, Diagnostic> {
        let mut lints = BTreeMap::new();
        // Someone who checks one document against a large rule set is not that rule set's author.
        if !self.is_small() && self.origins.len() < 2 {
            return lints;
        }
        let (mut earlier, mut probes) = (EarlierRules::default(), 0);
        for (index, rule) in self.rules.iter().enumerate() {
            if index > 0 && self.rules[index - 1].pattern != rule.pattern {
                earlier = EarlierRules::default();
            }
            let is_idle = rule.fired == 0 && rule.has_assertions() && probes < MOST_CORRECTIONS;
            let winner = is_idle
                .then(|| earlier.shadowing(rule.context, self.rule_set.is_embedded()))
                .flatten();
            probes += usize::from(winner.is_some());
            // In a large rule set, the user hears of it only if these documents lose a check.
            let is_shown =
                |_: &_| self.is_small() || self.would_match(rule.context, &self.prefixes, None);
            if let Some(winner) = winner.filter(is_shown) {
                lints.insert(index, shadowed_rule(rule.context_attribute, winner));
            }
            if self.is_small() || rule.fired > 0 {
                earlier.add(rule.context, rule.context_attribute);
            }
        }
        lints
    }

    /// An embedded rule's context starts at the element, so naming the element looks for a child.
    fn repeats_own_name(&self, rule: &RuleUsage<'_, 'd>) -> Option<Diagnostic> {
        let context = Some(rule.context.trim()).filter(|_| self.rule_set.is_embedded())?;
        let first = written_names(context).into_iter().next().filter(|it| it.span.start == 0)?;
        let name = Name::new(lookup(&self.prefixes, first.prefix)?, first.local);
        let is_own = |it: &&Node<'d>| it.is_element() && it.local_name() == first.local;
        let origin = self.origins.iter().find(is_own)?;
        // Where the element may hold its own kind, the context can be meant as written.
        let assessments = self.linter.input.assessments.of(origin.document());
        if assessments.iter().any(|it| it.may_have_child(*origin, name)) {
            return None;
        }
        let rest = &context[first.span.end..];
        let fixed = match rest.strip_prefix('/').filter(|it| !it.starts_with('/')) {
            Some(path) => path.to_owned(),
            None if rest.starts_with('[') => format!("self::*{rest}"),
            None => format!(".{rest}"),
        };
        let message = format!(
            "this rule never fires, because its context looks for {0} inside {0}",
            quote(first.local)
        );
        let help =
            format!("a context in a schema starts at the element itself; write {}", quote(&fixed));
        Some(lint(
            codes::lint::UNMATCHED_CONTEXT,
            rule.context_attribute.value_location(),
            message,
            help,
        ))
    }

    /// Returns what a name that no document has was meant to be, if it is almost surely a mistake.
    fn miss(&self, written: NodeName) -> Option<Miss> {
        if self.used.first(written).is_some() {
            return None;
        }
        let own_name = written.name.local_symbol();
        let candidates =
            self.used.names().filter(|it| self.is_small() || it.name.local_symbol() == own_name);
        if !self.is_small()
            && (written.is_attribute || self.used.has_elements_in(written.name.namespace()))
        {
            return None;
        }
        let miss = Miss::find(written, candidates)?;
        let (own, other) = (written.name.namespace(), miss.meant.name.namespace());
        let is_sure = match (self.linter.declared_names().declares(written), miss.mistake) {
            (Some(true), _) => false,
            (Some(false), _) if self.is_small() => true,
            (_, NameMistake::Namespace) if written.is_attribute => self.is_small(),
            (_, NameMistake::Namespace) if self.used.has_elements_in(own) => self.is_small(),
            // Rules for several vocabularies or versions name the documents' namespace elsewhere.
            (_, NameMistake::Namespace) => {
                !self.namespaces.contains(&other) || own == Namespace::NONE && self.is_small()
            }
            _ => self.is_small(),
        };
        is_sure.then_some(miss)
    }

    fn wrong_name(&self, rule: &RuleUsage<'_, 'd>, correction: &Correction) -> Option<Diagnostic> {
        let Miss { written, meant, mistake } = correction.first;
        if !self.would_match(&correction.text, &correction.prefixes, self.used.first(meant))
            || self.rules.iter().any(|it| {
                it.fired > 0 && it.context == correction.text && mistake != NameMistake::Namespace
            })
        {
            return None;
        }
        let at = match rule.context == rule.context_attribute.value() {
            true => rule.context_attribute.location_in_value(correction.span.clone()),
            false => rule.context_attribute.value_location(),
        };
        let own = written.name.namespace();
        let help = match mistake {
            NameMistake::Namespace
                if own != Namespace::NONE
                    && meant.name.namespace() != Namespace::NONE
                    && !self.used.has_elements_in(own)
                    && !written.is_attribute =>
            {
                format!(
                    "correct the documents, or change the `uri` of the prefix's `ns` element to {}",
                    quote(meant.name.namespace().as_str())
                )
            }
            _ => correction.help(|prefix, uri| format!("<ns prefix=\"{prefix}\" uri=\"{uri}\"/>")),
        };
        let message =
            format!("this rule never fires: in the documents {}", correction.first.describe());
        let warning = lint(codes::lint::UNMATCHED_CONTEXT, at, message, help);
        Some(warning.with_related(self.used.first(meant)?.location(), "for example here"))
    }

    fn unused_rule_set(&self, documents: usize) -> Option<Diagnostic> {
        let is_for_these = self.namespaces.iter().any(|&it| self.used.has_elements_in(it));
        if self.rules.iter().any(|it| it.fired > 0) || is_for_these && !self.is_small() {
            return None;
        }
        let root = self.origins.first()?.document().root_element();
        let message = format!(
            "no rule of this rule set matches any node of {}",
            count(documents, "document")
        );
        let help = format!(
            "check that these are the right rules, and compare their contexts with the documents, \
             whose first root is {} in the namespace {}",
            quote(&root.qualified_name()),
            quote(root.namespace_uri())
        );
        Some(lint(codes::lint::UNUSED_RULES, self.rule_set.element().location(), message, help))
    }
}

/// Returns the namespaces of the elements that a context names.
fn element_namespaces(context: &str, prefixes: &[(String, Namespace)]) -> Vec<Namespace> {
    let elements = written_names(context).into_iter().filter(|it| !it.is_attribute);
    let mut written = Vec::from_iter(elements.map(|it| it.prefix));
    written.dedup();
    written.into_iter().filter_map(|it| lookup(prefixes, it)).collect()
}

fn shadowed_rule(context: Node<'_>, earlier: Node<'_>) -> Diagnostic {
    let message =
        "this rule never fires, because an earlier rule of its pattern takes all its nodes";
    let help = "in a pattern, only the first rule that matches a node fires; move this rule to a \
                pattern of its own, or its assertions to the earlier rule";
    lint(codes::lint::SHADOWED_RULE, context.value_location(), message.into(), help)
        .with_related(earlier.value_location(), "the earlier rule")
}
