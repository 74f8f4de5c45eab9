//! What lints and coverage can learn about a rule set that has run.

use super::rule::{Rule, RuleContext, RuleStatement};
use super::{Placement, RuleSet, RuleTally};
use crate::xml::{Namespace, Node};
use crate::xpath::{
    Environment, Evaluator, Expression, Library, Meter, Pattern, StaticContext, Variables,
};

/// A rule set, with its counters for one model.
pub(crate) struct TalliedRules<'d> {
    pub(crate) rule_set: RuleSet<'d>,
    pub(crate) tally: RuleTally,
}

/// A rule of an active pattern.
pub(crate) struct RuleUsage<'r, 'd> {
    /// The index of the rule's pattern among [`TalliedRules::patterns`].
    pub(crate) pattern: usize,
    pub(crate) context_attribute: Node<'d>,
    /// The context, with the parameters of an abstract pattern substituted.
    pub(crate) context: &'r str,
    /// The number of nodes on which the rule fired. Unless the counting is exact, only zero or not
    /// zero has a meaning.
    pub(crate) fired: u64,
    /// The number of those nodes that had a finding.
    pub(crate) failed: u64,
    rule: &'r Rule<'d>,
    tally: &'r RuleTally,
}

impl<'d> TalliedRules<'d> {
    /// Returns the root element of the rules.
    pub(crate) fn element(&self) -> Node<'d> {
        self.rule_set.schema
    }

    pub(crate) fn is_embedded(&self) -> bool {
        self.rule_set.placement == Placement::Embedded
    }

    pub(crate) fn has_run(&self) -> bool {
        self.tally.has_run()
    }

    /// Returns the prefixes that the `ns` elements declare.
    pub(crate) fn prefixes(&self) -> Vec<(String, Namespace)> {
        let declared = self.rule_set.heading.prefixes.iter();
        declared.map(|(prefix, uri)| (prefix.clone(), Namespace::new(uri))).collect()
    }

    /// Returns the element and the title of each active pattern.
    pub(crate) fn patterns(&self) -> impl Iterator<Item = (Node<'d>, Option<&str>)> {
        self.rule_set.patterns.iter().map(|it| (it.element, it.label.name.as_deref()))
    }

    pub(crate) fn rules(&self) -> impl Iterator<Item = RuleUsage<'_, 'd>> {
        self.rule_set.rules.iter().enumerate().map(|(index, rule)| RuleUsage {
            pattern: rule.pattern,
            context_attribute: match &rule.context {
                RuleContext::Matching(_, attribute) => *attribute,
                RuleContext::Selected(expression) => expression.attribute,
            },
            context: &rule.label.context,
            fired: self.tally.fired(index),
            failed: self.tally.failed_firings(index),
            rule,
            tally: &self.tally,
        })
    }

    /// Returns whether a rule with this context would find a node, when run on one of the origins.
    /// The answer is no for a context that needs the rule set's variables or functions.
    pub(crate) fn would_match(
        &self,
        context: &str,
        prefixes: &dyn Fn(&str) -> Option<Namespace>,
        mut origins: impl Iterator<Item = Node<'d>>,
        environment: &Environment<'d>,
    ) -> bool {
        let declarations = &self.rule_set.declarations;
        let static_context = StaticContext {
            version: self.rule_set.version,
            library: Library::Xslt,
            extensions: &declarations.extensions,
            declarations: Some(declarations),
            ..StaticContext::core(prefixes)
        };
        let (variables, meter) = (Variables::default(), Meter::default());
        let at = |node: Node<'d>| {
            Evaluator::new(environment, declarations, &variables, &meter, node.into())
        };
        if self.is_embedded() {
            let Ok(expression) = Expression::compile(context, &static_context) else {
                return false;
            };
            return origins.any(|origin| at(origin).test(&expression).unwrap_or(false));
        }
        let Ok(pattern) = Pattern::compile(context, &static_context) else { return false };
        let mut nodes = origins.flat_map(|it| it.document().nodes(0..it.end_number()));
        nodes.any(|node| at(node).matches(&pattern).unwrap_or(false))
    }
}

pub(crate) struct AssertionUsage<'r, 'd> {
    pub(crate) element: Node<'d>,
    pub(crate) test: &'r str,
    pub(crate) is_report: bool,
    /// The number of its findings.
    pub(crate) failed: u64,
}

impl<'r, 'd> RuleUsage<'r, 'd> {
    pub(crate) fn assertions(&self) -> impl Iterator<Item = AssertionUsage<'r, 'd>> {
        self.rule.body.iter().filter_map(|statement| match statement {
            RuleStatement::Check(it) => Some(AssertionUsage {
                element: it.details.element,
                test: &it.details.test,
                is_report: it.is_report,
                failed: self.tally.failed(it.details.index),
            }),
            RuleStatement::Let(_) => None,
        })
    }

    pub(crate) fn has_assertions(&self) -> bool {
        self.assertions().next().is_some()
    }
}
