//! Rules, with the abstract rules that they extend written out in them.

use std::sync::Arc;

use foldhash::HashSet;

use super::Placement;
use super::assemble::Element;
use super::assertion::{Assertion, Inherited};
use super::compile::{Compiler, Instance};
use super::log::RuleLabel;
use super::phases::report_unknown;
use super::problems::Slip;
use super::query::{Query, Scope};
use super::tag::Tag;
use super::variables::Binding;
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, codes};
use crate::xml::{Node, trim};
use crate::xpath::{Pattern, Type};

pub(super) struct Rule<'d> {
    /// Its pattern's place among the active ones.
    pub(super) pattern: usize,
    pub(super) context: Context<'d>,
    pub(super) body: Vec<Statement<'d>>,
    pub(super) label: Arc<RuleLabel>,
}

pub(super) enum Context<'d> {
    /// With the attribute that holds it.
    Matching(Pattern, Node<'d>),
    Selected(Query<'d>),
}

pub(super) enum Statement<'d> {
    Let(Binding<'d>),
    Check(Assertion<'d>),
}

/// A rule's body in the making.
struct Draft<'d> {
    instance: usize,
    scope: Scope<'d>,
    body: Vec<Statement<'d>>,
    variables: usize,
    /// The abstract rules being written out.
    open: HashSet<Node<'d>>,
}

impl<'c, 'd> Compiler<'c, 'd> {
    pub(super) fn rule(
        &mut self,
        element: &Element<'d>,
        instance: usize,
        placement: Placement,
        pattern: usize,
    ) -> Option<Rule<'d>> {
        let scope = Scope::of_pattern(instance);
        let attribute = element.node.plain_attribute("context")?;
        let owned = |name| element.token(name).map(String::from);
        let label = RuleLabel {
            context: self.text(attribute.value(), &scope)?.into_owned(),
            id: owned("id"),
            role: owned("role"),
            flag: owned("flag"),
        };
        let context = match placement {
            Placement::RuleDocument => {
                self.match_pattern(attribute, &scope).map(|it| Context::Matching(it, attribute))
            }
            Placement::Embedded => self.nodes_query(attribute, &scope).map(Context::Selected),
        };
        let Instance { element: own, body, .. } = self.instances[instance];
        let inherited = Inherited::default().inside(body.node).inside(own.node);
        let mut draft =
            Draft { instance, scope, body: Vec::new(), variables: 0, open: HashSet::default() };
        self.write_out(element, inherited, &mut draft)?;
        Some(Rule { pattern, context: context?, body: draft.body, label: label.into() })
    }

    /// An expression that must select nodes.
    pub(super) fn nodes_query(
        &mut self,
        attribute: Node<'d>,
        scope: &Scope<'d>,
    ) -> Option<Query<'d>> {
        let query = self.query(attribute, scope)?;
        let (name, found) = (attribute.name().local(), query.expression.value_type());
        if found != Type::Nodes {
            let message = format!("`{name}` must select nodes, but this is a {}", found.name());
            self.problems.error(attribute, message);
        }
        Some(query)
    }

    /// `None` if compiling must stop.
    fn write_out(
        &mut self,
        rule: &Element<'d>,
        inherited: Inherited<'d>,
        draft: &mut Draft<'d>,
    ) -> Option<()> {
        let inherited = inherited.inside(rule.node);
        for child in &rule.children {
            self.problems.spend(0)?;
            match child.tag {
                Tag::Let => {
                    let binding = self.local(child.node, draft.variables, &mut draft.scope);
                    draft.body.extend(binding.map(Statement::Let));
                    draft.variables += 1;
                }
                Tag::Assert | Tag::Report => {
                    let assertion = self.assertion(child, inherited, &draft.scope);
                    draft.body.extend(assertion.map(Statement::Check));
                }
                Tag::Extends => self.extend(child.node, inherited, draft)?,
                _ => {}
            }
        }
        Some(())
    }

    fn extend(
        &mut self,
        extends: Node<'d>,
        inherited: Inherited<'d>,
        draft: &mut Draft<'d>,
    ) -> Option<()> {
        let Some(attribute) = extends.plain_attribute("rule") else {
            self.problems.error(extends, "`extends` needs the attribute `rule` or `href`");
            return Some(());
        };
        for rule in self.abstract_rules_named(attribute, draft.instance) {
            if !draft.open.insert(rule.node) {
                let id = quote(attribute.value());
                let message = format!("the rule {id} extends itself, directly or through others");
                self.problems.error(attribute, message);
                return None;
            }
            self.problems.nest(draft.open.len(), attribute, "abstract rules")?;
            self.write_out(rule, inherited, draft)?;
            draft.open.remove(&rule.node);
        }
        Some(())
    }

    /// ISO Schematron 2016 (5.4.12) allows only those of the same pattern. C-CDA's rules rely on
    /// others, so as an extension a pattern that has an id lends its own, with a warning.
    fn abstract_rules_named(
        &mut self,
        attribute: Node<'d>,
        instance: usize,
    ) -> Vec<&'c Element<'d>> {
        let id = trim(attribute.value());
        let Some(named) = self.abstract_rules.get(id) else {
            let known = self.abstract_rules.keys().copied();
            report_unknown(attribute, "abstract rule", known, self.problems);
            return Vec::new();
        };
        self.problems.spend(named.len());
        let pattern = self.instances[instance].body.node;
        let is_borrowed = named.iter().all(|&(_, home)| home != pattern);
        if is_borrowed {
            let message = format!("the abstract rule {} is in another pattern", quote(id));
            if named.iter().all(|&(_, home)| home.plain_attribute("id").is_some()) {
                self.problems.slip(Slip::BorrowedRule, attribute, message);
            } else {
                let help = "move it into this pattern; or give its pattern an `id`, and smlif will borrow it";
                self.problems
                    .add(attribute, Diagnostic::new(codes::sch::SCHEMA, message).with_help(help));
            }
        }
        let in_reach = named.iter().filter(|&&(_, home)| is_borrowed || home == pattern);
        let mut rules: Vec<_> = in_reach.map(|&(rule, _)| rule).collect();
        rules.dedup_by_key(|rule| rule.node);
        rules
    }
}
