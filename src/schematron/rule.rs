//! Compiles rules, and expands the abstract rules that they extend.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::Placement;
use super::assemble::RuleElement;
use super::assertion::{Assertion, InheritedAttributes};
use super::compile::{PatternInstance, RuleCompiler};
use super::expression::{RuleScope, ScopeLevel};
use super::log::RuleLabel;
use super::phases::report_unknown;
use super::reporter::Deviation;
use super::tag::Tag;
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, codes};
use crate::xml::{Name, Node, trim};
use crate::xpath::{Pattern, Type, Variable, VariableScope, XPathVersion};
use crate::xslt::{Binding, LocalVariables, LocatedExpression};

pub(super) struct Rule<'d> {
    /// The index of the rule's pattern among the active patterns.
    pub(super) pattern: usize,
    pub(super) context: RuleContext<'d>,
    /// The rule's variables, by slot.
    pub(super) variables: Vec<Binding<'d>>,
    pub(super) body: Vec<RuleStatement<'d>>,
    pub(super) label: Arc<RuleLabel>,
}

pub(super) enum RuleContext<'d> {
    /// An XSLT pattern, with the attribute that holds it.
    Matching(Pattern, Node<'d>),
    Selected(LocatedExpression<'d>),
}

pub(super) enum RuleStatement<'d> {
    /// Evaluates the variable in a slot. XPath 3.1 has no such statements, since its variables wait
    /// until they are read.
    Let(usize),
    Check(Assertion<'d>),
}

/// A rule's body while it is being compiled.
#[derive(Default)]
struct RuleDraft<'d> {
    instance: usize,
    locals: LocalVariables,
    /// The latest `let` of each name.
    definitions: HashMap<Name, Node<'d>>,
    body: Vec<RuleStatement<'d>>,
    variables: Vec<Binding<'d>>,
    /// The abstract rules that are being expanded.
    open: HashSet<Node<'d>>,
}

impl RuleDraft<'_> {
    fn scope(&self) -> RuleScope<'_> {
        RuleScope { locals: &self.locals, ..RuleScope::at(ScopeLevel::Pattern(self.instance)) }
    }
}

impl<'c, 'd> RuleCompiler<'c, 'd> {
    pub(super) fn rule(
        &mut self,
        element: &RuleElement<'d>,
        instance: usize,
        placement: Placement,
        pattern: usize,
    ) -> Option<Rule<'d>> {
        let scope = RuleScope::at(ScopeLevel::Pattern(instance));
        let attribute = element.node.plain_attribute("context")?;
        let owned = |name| element.token(name).map(String::from);
        let label = RuleLabel {
            context: self.text(attribute.value(), scope)?.into_owned(),
            id: owned("id"),
            role: owned("role"),
            flag: owned("flag"),
        };
        let context = match placement {
            Placement::RuleDocument => {
                self.match_pattern(attribute, scope).map(|it| RuleContext::Matching(it, attribute))
            }
            Placement::Embedded => {
                self.nodes_expression(attribute, scope).map(RuleContext::Selected)
            }
        };
        let PatternInstance { element: own, body, .. } = self.instances[instance];
        let inherited = InheritedAttributes::default().inside(body.node).inside(own.node);
        let mut draft = RuleDraft { instance, ..RuleDraft::default() };
        self.expand_rule(element, inherited, &mut draft)?;
        Some(Rule {
            pattern,
            context: context?,
            variables: draft.variables,
            body: draft.body,
            label: label.into(),
        })
    }

    /// Compiles an expression that must select nodes.
    pub(super) fn nodes_expression(
        &mut self,
        attribute: Node<'d>,
        scope: RuleScope<'_>,
    ) -> Option<LocatedExpression<'d>> {
        let query = self.expression(attribute, scope)?;
        let (name, found) = (attribute.name().local(), query.expression.value_type());
        if !matches!(found, Type::Nodes | Type::Sequence) {
            let message = format!("`{name}` must select nodes, but this is a {}", found.name());
            self.reporter.error(attribute, message);
        }
        Some(query)
    }

    /// Appends a rule's statements to the draft. Returns `None` if the compilation must stop.
    fn expand_rule(
        &mut self,
        rule: &RuleElement<'d>,
        inherited: InheritedAttributes<'d>,
        draft: &mut RuleDraft<'d>,
    ) -> Option<()> {
        let inherited = inherited.inside(rule.node);
        for child in &rule.children {
            self.reporter.spend(0)?;
            match child.tag {
                Tag::Let => self.add_variable(child.node, draft),
                Tag::Assert | Tag::Report => {
                    let assertion = self.assertion(child, inherited, draft.scope());
                    draft.body.extend(assertion.map(RuleStatement::Check));
                }
                Tag::Extends => self.extend(child.node, inherited, draft)?,
                _ => {}
            }
        }
        Some(())
    }

    fn add_variable(&mut self, element: Node<'d>, draft: &mut RuleDraft<'d>) {
        let Some(name) = self.variable_name(element) else { return };
        let (binding, slot) = (self.binding(element, name, draft.scope()), draft.locals.len());
        let variable = binding.as_ref().map(|it| Variable {
            slot,
            value_type: it.value_type(),
            scope: VariableScope::Rule,
        });
        draft.locals.push((name, variable));
        draft.variables.extend(binding);
        draft.body.extend((self.version == XPathVersion::V1_0).then_some(RuleStatement::Let(slot)));
        // Two abstract rules may each have their own variable of one name, and from XSLT 2.0 on a
        // local variable may hide another.
        if let Some(other) = draft.definitions.insert(name, element)
            && self.version == XPathVersion::V1_0
            && other != element
            && other.parent() == element.parent()
        {
            self.report_duplicate(element, other);
        }
    }

    fn extend(
        &mut self,
        extends: Node<'d>,
        inherited: InheritedAttributes<'d>,
        draft: &mut RuleDraft<'d>,
    ) -> Option<()> {
        let Some(attribute) = extends.plain_attribute("rule") else {
            self.reporter.error(extends, "`extends` needs the attribute `rule` or `href`");
            return Some(());
        };
        for rule in self.abstract_rules_named(attribute, draft.instance) {
            if !draft.open.insert(rule.node) {
                let id = quote(attribute.value());
                let message = format!("the rule {id} extends itself, directly or through others");
                self.reporter.error(attribute, message);
                return None;
            }
            self.reporter.nest(draft.open.len(), attribute, "abstract rules")?;
            self.expand_rule(rule, inherited, draft)?;
            draft.open.remove(&rule.node);
        }
        Some(())
    }

    /// Returns the abstract rules that an `extends` names. ISO Schematron 2016 (5.4.12) allows only
    /// those of the same pattern. C-CDA's rules rely on others, so the abstract rules of any
    /// pattern that has an id are accepted too, with a warning.
    fn abstract_rules_named(
        &mut self,
        attribute: Node<'d>,
        instance: usize,
    ) -> Vec<&'c RuleElement<'d>> {
        let id = trim(attribute.value());
        let Some(named) = self.abstract_rules.get(id) else {
            let known = self.abstract_rules.keys().copied();
            report_unknown(attribute, "abstract rule", known, self.reporter);
            return Vec::new();
        };
        self.reporter.spend(named.len());
        let pattern = self.instances[instance].body.node;
        let is_borrowed = named.iter().all(|&(_, home)| home != pattern);
        if is_borrowed {
            let message = format!("the abstract rule {} is in another pattern", quote(id));
            let has_id = |&(_, home): &(_, Node<'d>)| home.plain_attribute("id").is_some();
            if self.reporter.is_lenient || named.iter().all(has_id) {
                self.reporter.deviation(Deviation::BorrowedRule, attribute, message);
            } else {
                let help = "move it into this pattern; or give its pattern an `id`, and smlif will borrow it";
                self.reporter
                    .add(attribute, Diagnostic::new(codes::sch::SCHEMA, message).with_help(help));
            }
        }
        let in_reach = named.iter().filter(|&&(_, home)| is_borrowed || home == pattern);
        let mut rules: Vec<_> = in_reach.map(|&(rule, _)| rule).collect();
        rules.dedup_by_key(|rule| rule.node);
        rules
    }
}
