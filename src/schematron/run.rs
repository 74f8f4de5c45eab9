//! Runs a rule set on a document or an element.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rayon::prelude::*;

use super::compile::{CompiledPattern, PatternTarget};
use super::dispatch::Dispatch;
use super::expression::{RuleExpression, RunError, at_expression};
use super::finding::Finding;
use super::locator;
use super::log::ActivePattern;
use super::rule::{Rule, RuleContext, RuleStatement};
use super::variables::LetBinding;
use super::{RuleSet, RuleTally};
use crate::diagnostic::Unavailable;
use crate::diagnostic::{Diagnostic, Effect, codes};
use crate::util::limits::RULES_FINDINGS_BYTES;
use crate::xml::RetrieveRequest;
use crate::xml::{Document, Node, trim};
use crate::xpath::{Environment, Evaluator, Meter, NodeRef, NodeSet, Value, Variables};

/// The number of nodes, and of selected contexts, in one parallel task.
const NODES_PER_TASK: usize = 8192;
const CONTEXTS_PER_TASK: usize = 1024;

/// The results of a run.
#[derive(Default)]
pub(super) struct RunOutput<'d> {
    pub(super) diagnostics: Vec<Diagnostic>,
    /// This stays empty unless a log is kept.
    pub(super) firings: Vec<Firing<'d>>,
}

/// The record that a rule fired on a node.
pub(super) struct Firing<'d> {
    pub(super) rule: usize,
    pub(super) context: NodeRef<'d>,
    pub(super) findings: Vec<Finding<'d>>,
}

struct RuleRunner<'r, 'd> {
    rule_set: &'r RuleSet<'d>,
    environment: &'r Environment<'d>,
    tally: &'r RuleTally,
    is_logged: bool,
    variables: Variables<'d>,
    meter: Meter,
    output: RunOutput<'d>,
}

pub(super) fn run<'d>(
    rule_set: &RuleSet<'d>,
    origin: Node<'d>,
    environment: &Environment<'d>,
    tally: &RuleTally,
    is_logged: bool,
) -> RunOutput<'d> {
    let mut runner = RuleRunner::new(rule_set, environment, tally, is_logged, Variables::default());
    if let Err(error) = runner.check(origin) {
        runner.output.diagnostics.push(*error);
    }
    if origin.parent().is_none() {
        environment.forget(origin.document(), &rule_set.declarations);
    }
    runner.output
}

impl<'r, 'd> RuleRunner<'r, 'd> {
    fn new(
        rule_set: &'r RuleSet<'d>,
        environment: &'r Environment<'d>,
        tally: &'r RuleTally,
        is_logged: bool,
        variables: Variables<'d>,
    ) -> Self {
        let (meter, output) = Default::default();
        Self { rule_set, environment, tally, is_logged, variables, meter, output }
    }

    #[inline]
    fn at(&self, current: NodeRef<'d>) -> Evaluator<'_, 'd> {
        Evaluator::new(
            self.environment,
            &self.rule_set.declarations,
            &self.variables,
            &self.meter,
            current,
        )
    }

    fn check(&mut self, origin: Node<'d>) -> Result<(), RunError> {
        let rule_set = self.rule_set;
        if self.environment.deadline().has_passed() {
            return Err(Diagnostic::timeout().into());
        }
        self.tally.count_run();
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
                PatternTarget::Document => {}
                PatternTarget::Selection => self.select(pattern, origin)?,
                PatternTarget::Documents(query, dispatch) => {
                    for document in self.subordinates(query, origin)? {
                        self.walk(dispatch, document)?;
                    }
                }
            }
        }
        Ok(())
    }

    fn bind(&mut self, binding: &LetBinding<'d>, at: NodeRef<'d>) -> Result<(), RunError> {
        let value = binding.evaluate(&self.at(at))?;
        let pushed = self.variables.push(binding.lifespan, value);
        pushed.map_err(|error| {
            error
                .diagnostic(
                    binding.element.location(),
                    codes::sch::EVALUATION,
                    codes::sch::UNSUPPORTED,
                )
                .into()
        })
    }

    fn walk(&mut self, dispatch: &Dispatch, document: &'d Document) -> Result<(), RunError> {
        self.in_parallel(document.node_count(), NODES_PER_TASK, |runner, numbers| {
            let mut nodes = document.nodes(numbers.start as u32..numbers.end as u32);
            nodes.try_for_each(|node| runner.visit(dispatch, node))
        })
    }

    /// Of each pattern, only the first rule that matches a node fires.
    #[inline]
    fn visit(&mut self, dispatch: &Dispatch, node: Node<'d>) -> Result<(), RunError> {
        let mut fired = None;
        for index in dispatch.candidates(node) {
            let Rule { pattern, context, .. } = &self.rule_set.rules[index];
            if let RuleContext::Matching(context, attribute) = context
                && fired != Some(pattern)
                && at_expression(self.at(node.into()).matches(context), *attribute)?
            {
                fired = Some(pattern);
                self.fire(index, node.into())?;
            }
        }
        Ok(())
    }

    fn select(&mut self, pattern: &CompiledPattern<'d>, origin: Node<'d>) -> Result<(), RunError> {
        let mut taken: Vec<NodeSet<'d>> = Vec::new();
        for index in pattern.rules.clone() {
            let RuleContext::Selected(query) = &self.rule_set.rules[index].context else {
                continue;
            };
            let value =
                at_expression(self.at(origin.into()).evaluate(&query.expression), query.attribute)?;
            let Value::Nodes(contexts) = value else { continue };
            let contexts = contexts.ordered();
            self.in_parallel(contexts.len(), CONTEXTS_PER_TASK, |runner, indexes| {
                indexes
                    .filter_map(|index| contexts.get(index))
                    .filter(|&item| !taken.iter().any(|earlier| earlier.contains(item)))
                    .try_for_each(|item| runner.fire(index, item))
            })?;
            if index + 1 < pattern.rules.end {
                taken.push(contexts);
            }
        }
        Ok(())
    }

    /// Calls `work` on all of `0..count`, in parallel if the range is large. The results are the
    /// same as those of a sequential run.
    fn in_parallel(
        &mut self,
        count: usize,
        per_task: usize,
        work: impl Fn(&mut Self, Range<usize>) -> Result<(), RunError> + Sync,
    ) -> Result<(), RunError> {
        if count < 2 * per_task {
            return work(self, 0..count);
        }
        let Self { rule_set, environment, tally, is_logged, ref variables, .. } = *self;
        let first_error = AtomicUsize::new(usize::MAX);
        let results: Vec<_> = (0..count.div_ceil(per_task))
            .into_par_iter()
            .filter(|&task| task < first_error.load(Relaxed))
            .map(|task| {
                let mut runner =
                    Self::new(rule_set, environment, tally, is_logged, variables.clone());
                let result = work(&mut runner, task * per_task..count.min((task + 1) * per_task));
                if result.is_err() {
                    first_error.fetch_min(task, Relaxed);
                }
                (runner.output, result)
            })
            .collect();
        results.into_iter().try_for_each(|(output, result)| {
            self.output.diagnostics.extend(output.diagnostics);
            self.output.firings.extend(output.firings);
            result
        })
    }

    fn fire(&mut self, index: usize, context: NodeRef<'d>) -> Result<(), RunError> {
        let rule = &self.rule_set.rules[index];
        let mut findings = Vec::new();
        let mut has_failed = false;
        self.tally.count_firing(index);
        self.variables.clear_locals();
        let result = rule.body.iter().try_for_each(|statement| match statement {
            RuleStatement::Let(binding) => self.bind(binding, context),
            RuleStatement::Check(assertion) => {
                let RuleExpression { expression, attribute } = &assertion.test;
                if at_expression(self.at(context).test(expression), *attribute)?
                    == assertion.is_report
                {
                    let finding = Finding::new(assertion, &self.at(context))?;
                    self.output.diagnostics.push(finding.diagnostic(
                        assertion,
                        rule,
                        self.rule_set,
                    ));
                    self.tally.count_finding(assertion.details.index);
                    has_failed = true;
                    self.account(finding.bytes())?;
                    if self.is_logged {
                        self.account(finding.bytes() + locator::max_path_bytes(finding.subject))?;
                        findings.push(finding);
                    }
                }
                Ok(())
            }
        });
        if has_failed {
            self.tally.count_failed_firing(index);
        }
        if self.is_logged {
            self.output.firings.push(Firing { rule: index, context, findings });
            self.account(size_of::<Firing<'_>>())?;
        }
        result.map_err(|error| match error.location {
            Some(_) => {
                error.with_related(context.owner().location(), "checking stopped here").into()
            }
            None => error,
        })
    }

    fn account(&self, bytes: usize) -> Result<(), RunError> {
        if self.tally.add_finding_bytes(bytes) <= RULES_FINDINGS_BYTES {
            return Ok(());
        }
        let most = RULES_FINDINGS_BYTES >> 20;
        let message = format!("the findings of these rules take over {most} MiB");
        Err(Diagnostic::new(codes::limit::RULES, message)
            .at(self.rule_set.schema.location())
            .into())
    }

    /// Returns the documents that a pattern's `documents` names, each once. A reference is relative
    /// to the node that holds it, or else to the document being checked.
    fn subordinates(
        &mut self,
        query: &RuleExpression<'d>,
        origin: Node<'d>,
    ) -> Result<Vec<&'d Document>, RunError> {
        let value =
            at_expression(self.at(origin.into()).evaluate(&query.expression), query.attribute)?;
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
                    // The pattern did not run, so the document must not be reported as valid.
                    let is_absent = matches!(why, Unavailable::Absent(_));
                    let diagnostic = why
                        .report(from.location(), true)
                        .with_related(query.attribute.location(), "this pattern is to check it");
                    let effect = if is_absent { Effect::Undecided } else { diagnostic.effect };
                    self.output.diagnostics.push(diagnostic.with_effect(effect));
                }
            }
        }
        roots.sort();
        roots.dedup();
        Ok(roots.into_iter().map(Node::document).collect())
    }
}
