//! The coverage of Schematron's patterns, rules and assertions.

use super::{CheckCoverage, CheckKind};
use crate::schematron::{RuleUsage, TalliedRules};
use crate::xml::{Node, normalize_space, trim};

/// The rule set must have been run with exact counting.
pub(crate) fn of_rules(rule_set: &TalliedRules<'_>) -> Vec<CheckCoverage> {
    let mut checks = Vec::new();
    let mut rules = rule_set.rules().peekable();
    for (index, (element, title)) in rule_set.patterns().enumerate() {
        let own: Vec<RuleUsage<'_, '_>> =
            std::iter::from_fn(|| rules.next_if(|it| it.pattern == index)).collect();
        let totals = (own.iter().map(|it| it.fired).sum(), own.iter().map(|it| it.failed).sum());
        checks.push(check(CheckKind::Pattern, element, title.unwrap_or_default(), totals));
        for rule in own {
            let element = rule.context_attribute.parent().unwrap_or(rule.context_attribute);
            checks.push(check(CheckKind::Rule, element, rule.context, (rule.fired, rule.failed)));
            checks.extend(rule.assertions().map(|it| {
                let kind = if it.is_report { CheckKind::Report } else { CheckKind::Assert };
                check(kind, it.element, it.test, (rule.fired, it.failed))
            }));
        }
    }
    checks
}

fn check(
    kind: CheckKind,
    element: Node<'_>,
    text: &str,
    (tried, failed): (u64, u64),
) -> CheckCoverage {
    let id = element.plain_attribute("id").map(|it| trim(it.value()).to_owned());
    let text = normalize_space(text.into()).into_owned();
    CheckCoverage { kind, id, text, location: element.location(), tried, failed }
}
