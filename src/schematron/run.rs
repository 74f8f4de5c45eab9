//! Runs a rule set on a document or an element.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rayon::prelude::*;

use super::RuleSet;
use super::compile::{Pattern, Target};
use super::dispatch::Dispatch;
use super::finding::Finding;
use super::location;
use super::log::ActivePattern;
use super::query::{Halt, Query, blame};
use super::rule::{Context, Rule, Statement};
use super::variables::Binding;
use crate::diagnostic::Unavailable;
use crate::diagnostic::{Diagnostic, Effect, codes};
use crate::util::limits::RULES_FINDINGS_BYTES;
use crate::xml::RetrieveRequest;
use crate::xml::{Document, Node, trim};
use crate::xpath::{Environment, Evaluator, Meter, NodeRef, NodeSet, Value, Variables};

/// The nodes of a document, and the selected contexts, that one thread takes at a time.
const NODES_PER_TASK: usize = 8192;
const CONTEXTS_PER_TASK: usize = 1024;

/// What a run has found.
#[derive(Default)]
pub(super) struct Harvest<'d> {
    pub(super) diagnostics: Vec<Diagnostic>,
    /// Only if a log is kept.
    pub(super) firings: Vec<Firing<'d>>,
}

/// A rule was tried on a node.
pub(super) struct Firing<'d> {
    pub(super) rule: usize,
    pub(super) context: NodeRef<'d>,
    pub(super) findings: Vec<Finding<'d>>,
}

struct Runner<'r, 'd> {
    rule_set: &'r RuleSet<'d>,
    environment: &'r Environment<'d>,
    is_logged: bool,
    variables: Variables<'d>,
    meter: Meter,
    harvest: Harvest<'d>,
}

pub(super) fn run<'d>(
    rule_set: &RuleSet<'d>,
    origin: Node<'d>,
    environment: &Environment<'d>,
    is_logged: bool,
) -> Harvest<'d> {
    let mut runner = Runner::new(rule_set, environment, is_logged, Variables::default());
    if let Err(halt) = runner.check(origin) {
        runner.harvest.diagnostics.push(*halt);
    }
    if origin.parent().is_none() {
        environment.forget(origin.document(), &rule_set.declarations);
    }
    runner.harvest
}

impl<'r, 'd> Runner<'r, 'd> {
    fn new(
        rule_set: &'r RuleSet<'d>,
        environment: &'r Environment<'d>,
        is_logged: bool,
        variables: Variables<'d>,
    ) -> Self {
        let (meter, harvest) = Default::default();
        Self { rule_set, environment, is_logged, variables, meter, harvest }
    }

    #[inline]
    fn at(&self, current: NodeRef<'d>) -> Evaluator<'_, 'd> {
        Evaluator {
            environment: self.environment,
            declarations: &self.rule_set.declarations,
            variables: &self.variables,
            meter: &self.meter,
            current,
        }
    }

    fn check(&mut self, origin: Node<'d>) -> Result<(), Halt> {
        let rule_set = self.rule_set;
        if self.environment.deadline().has_passed() {
            return Err(Diagnostic::timeout().into());
        }
        if self.is_logged {
            self.account(rule_set.patterns.len() * size_of::<ActivePattern>())?;
        }
        for binding in &rule_set.globals {
            self.bind(binding, origin.into())?;
        }
        if !rule_set.dispatch.is_empty() {
            self.walk(&rule_set.dispatch, origin.document())?;
        }
        for pattern in &rule_set.patterns {
            match &pattern.target {
                Target::Document => {}
                Target::Selection => self.select(pattern, origin)?,
                Target::Documents(query, dispatch) => {
                    for document in self.subordinates(query, origin)? {
                        self.walk(dispatch, document)?;
                    }
                }
            }
        }
        Ok(())
    }

    fn bind(&mut self, binding: &Binding<'d>, at: NodeRef<'d>) -> Result<(), Halt> {
        let value = binding.evaluate(&self.at(at))?;
        let pushed = self.variables.push(binding.lifespan, value);
        pushed.map_err(|fault| fault.report(binding.element.location()).into())
    }

    fn walk(&mut self, dispatch: &Dispatch, document: &'d Document) -> Result<(), Halt> {
        self.share_out(document.node_count(), NODES_PER_TASK, |runner, numbers| {
            let mut nodes = document.nodes(numbers.start as u32..numbers.end as u32);
            nodes.try_for_each(|node| runner.visit(dispatch, node))
        })
    }

    /// Of each pattern, only the first rule that matches a node fires.
    #[inline]
    fn visit(&mut self, dispatch: &Dispatch, node: Node<'d>) -> Result<(), Halt> {
        let mut fired = None;
        for place in dispatch.candidates(node) {
            let Rule { pattern, context, .. } = &self.rule_set.rules[place];
            if let Context::Matching(context, attribute) = context
                && fired != Some(pattern)
                && blame(self.at(node.into()).matches(context), *attribute)?
            {
                fired = Some(pattern);
                self.fire(place, node.into())?;
            }
        }
        Ok(())
    }

    fn select(&mut self, pattern: &Pattern<'d>, origin: Node<'d>) -> Result<(), Halt> {
        let mut taken: Vec<NodeSet<'d>> = Vec::new();
        for place in pattern.rules.clone() {
            let Context::Selected(query) = &self.rule_set.rules[place].context else { continue };
            let value = blame(self.at(origin.into()).evaluate(&query.expression), query.attribute)?;
            let Value::Nodes(contexts) = value else { continue };
            let contexts = contexts.ordered();
            self.share_out(contexts.len(), CONTEXTS_PER_TASK, |runner, places| {
                places
                    .filter_map(|place| contexts.get(place))
                    .filter(|&item| !taken.iter().any(|earlier| earlier.contains(item)))
                    .try_for_each(|item| runner.fire(place, item))
            })?;
            if place + 1 < pattern.rules.end {
                taken.push(contexts);
            }
        }
        Ok(())
    }

    /// Does `work` on all of `0..count`, in parallel if that is much, with the result of doing it
    /// in order.
    fn share_out(
        &mut self,
        count: usize,
        per_task: usize,
        work: impl Fn(&mut Self, Range<usize>) -> Result<(), Halt> + Sync,
    ) -> Result<(), Halt> {
        if count < 2 * per_task {
            return work(self, 0..count);
        }
        let Self { rule_set, environment, is_logged, ref variables, .. } = *self;
        let first_halt = AtomicUsize::new(usize::MAX);
        let results: Vec<_> = (0..count.div_ceil(per_task))
            .into_par_iter()
            .filter(|&task| task < first_halt.load(Relaxed))
            .map(|task| {
                let mut runner = Self::new(rule_set, environment, is_logged, variables.clone());
                let result = work(&mut runner, task * per_task..count.min((task + 1) * per_task));
                if result.is_err() {
                    first_halt.fetch_min(task, Relaxed);
                }
                (runner.harvest, result)
            })
            .collect();
        results.into_iter().try_for_each(|(harvest, result)| {
            self.harvest.diagnostics.extend(harvest.diagnostics);
            self.harvest.firings.extend(harvest.firings);
            result
        })
    }

    fn fire(&mut self, place: usize, context: NodeRef<'d>) -> Result<(), Halt> {
        let rule = &self.rule_set.rules[place];
        let mut findings = Vec::new();
        self.variables.clear_locals();
        let result = rule.body.iter().try_for_each(|statement| match statement {
            Statement::Let(binding) => self.bind(binding, context),
            Statement::Check(assertion) => {
                let Query { expression, attribute } = &assertion.test;
                if blame(self.at(context).test(expression), *attribute)? == assertion.is_report {
                    let finding = Finding::new(assertion, &self.at(context))?;
                    let pattern = &self.rule_set.patterns[rule.pattern];
                    self.harvest.diagnostics.push(finding.diagnostic(assertion, rule, pattern));
                    self.account(finding.bytes())?;
                    if self.is_logged {
                        self.account(finding.bytes() + location::most_bytes(finding.subject))?;
                        findings.push(finding);
                    }
                }
                Ok(())
            }
        });
        if self.is_logged {
            self.harvest.firings.push(Firing { rule: place, context, findings });
            self.account(size_of::<Firing<'_>>())?;
        }
        result.map_err(|halt| match halt.location {
            Some(_) => {
                halt.with_related(context.owner().location(), "checking stopped here").into()
            }
            None => halt,
        })
    }

    fn account(&self, bytes: usize) -> Result<(), Halt> {
        if self.rule_set.finding_bytes.fetch_add(bytes, Relaxed) <= RULES_FINDINGS_BYTES {
            return Ok(());
        }
        let most = RULES_FINDINGS_BYTES >> 20;
        let message = format!("the findings of these rules take over {most} MiB");
        Err(Diagnostic::new(codes::limit::RULES, message)
            .at(self.rule_set.schema.location())
            .into())
    }

    /// The documents that a pattern's `documents` names, each once. References are relative to the
    /// node that holds them, or else to the document being checked.
    fn subordinates(
        &mut self,
        query: &Query<'d>,
        origin: Node<'d>,
    ) -> Result<Vec<&'d Document>, Halt> {
        let value = blame(self.at(origin.into()).evaluate(&query.expression), query.attribute)?;
        let references = match value {
            Value::Nodes(nodes) => {
                nodes.ordered().iter().map(|it| (it.text(), it.owner())).collect()
            }
            other => vec![(other.string().into_owned().into(), origin)],
        };
        let mut roots = Vec::new();
        for (uri, from) in references {
            let reference = trim(&uri).split('#').next().unwrap_or_default();
            let request = RetrieveRequest { reference, from };
            match self.environment.retrieve().retrieve(request) {
                Ok(document) => roots.push(document.root()),
                Err(why) => {
                    // The pattern was not run, which must not pass for its holding.
                    let is_absent = matches!(why, Unavailable::Absent(_));
                    let diagnostic = why
                        .report(from.location(), true)
                        .with_related(query.attribute.location(), "this pattern is to check it");
                    let effect = if is_absent { Effect::Undecided } else { diagnostic.effect };
                    self.harvest.diagnostics.push(diagnostic.with_effect(effect));
                }
            }
        }
        roots.sort();
        roots.dedup();
        Ok(roots.into_iter().map(Node::document).collect())
    }
}
