//! Runs a rule set on a document or an element.

use std::cell::{Cell, OnceCell, RefCell};
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use foldhash::HashSet;
use rayon::prelude::*;

use super::assertion::Assertion;
use super::compile::{CompiledPattern, PatternTarget};
use super::dispatch::Dispatch;
use super::evaluation::{ErrorLog, RecoveredError, RuleEvaluation, RunError, is_unreadable_file};
use super::finding::{DIAGNOSTIC_BYTES, Finding};
use super::log::ActivePattern;
use super::rule::{Rule, RuleContext, RuleStatement};
use super::{RuleSet, RuleTally, locator};
use crate::diagnostic::{Diagnostic, Effect, Unavailable, codes};
use crate::util::limits::RULES_FINDINGS_BYTES;
use crate::xml::{Document, Node, RetrieveRequest, trim};
use crate::xpath::{
    Environment, EvalError, Evaluator, Item, Meter, NodeRef, NodeSet, Pattern, Sequence, Value,
    XPathVersion,
};
use crate::xslt::{Binding, Frame, LocatedExpression, Transformation};

/// The number of nodes, and of selected contexts, in one parallel task.
const NODES_PER_TASK: usize = 8192;
const CONTEXTS_PER_TASK: usize = 1024;

/// With many rules each node takes longer, so a task has fewer.
const NODES_TIMES_RULES: usize = 1 << 20;
const FEWEST_NODES_PER_TASK: usize = 512;

/// The results of a run.
#[derive(Default)]
pub(super) struct RunOutput<'d> {
    pub(super) diagnostics: Vec<Diagnostic>,
    /// This stays empty unless a log is kept.
    pub(super) firings: Vec<Firing<'d>>,
}

/// The record that a rule matched a node.
pub(super) struct Firing<'d> {
    pub(super) rule: usize,
    pub(super) context: NodeRef<'d>,
    /// Whether an earlier rule of the pattern took the node.
    pub(super) is_suppressed: bool,
    pub(super) findings: Vec<Finding<'d>>,
}

/// What all the threads of one run share.
#[derive(Clone, Copy)]
pub(super) struct RunInput<'r, 'd> {
    pub(super) rule_set: &'r RuleSet<'d>,
    pub(super) origin: Node<'d>,
    pub(super) environment: &'r Environment<'d>,
    pub(super) tally: &'r RuleTally,
    pub(super) is_logged: bool,
}

/// One thread's part of a run.
struct RuleRunner<'r, 'd> {
    input: RunInput<'r, 'd>,
    transformation: &'r Transformation<'r, 'd>,
    meter: Meter,
    errors: ErrorLog<'d>,
    /// The memory for a rule's variables, which is used again for each firing.
    values: Cell<Vec<OnceCell<Value<'d>>>>,
    output: RefCell<RunOutput<'d>>,
}

pub(super) fn run<'d>(input: RunInput<'_, 'd>) -> RunOutput<'d> {
    let RunInput { rule_set, origin, environment, .. } = input;
    let transformation = Transformation::new(&rule_set.stylesheet, origin.into());
    let runner = RuleRunner::new(input, &transformation);
    let result = runner.check();
    let mut output = runner.output.into_inner();
    // One bad value often breaks several assertions, and a global variable breaks them all.
    let mut seen = HashSet::default();
    for RecoveredError { node, diagnostic } in runner.errors.recovered.into_inner() {
        output
            .diagnostics
            .extend(seen.insert((node, diagnostic.message.clone())).then_some(diagnostic));
    }
    output.diagnostics.extend(result.err().map(|error| *error));
    if origin.parent().is_none() {
        environment.forget(origin.document(), &rule_set.declarations);
    }
    output
}

impl<'r, 'd> RuleRunner<'r, 'd> {
    fn new(input: RunInput<'r, 'd>, transformation: &'r Transformation<'r, 'd>) -> Self {
        let errors = ErrorLog::new(input.origin, input.rule_set.version == XPathVersion::V3_1);
        Self {
            input,
            transformation,
            errors,
            meter: Meter::default(),
            values: Cell::default(),
            output: RefCell::default(),
        }
    }

    /// Does some work at a node, with local variables whose `values` are still empty.
    #[inline]
    fn at<T>(
        &self,
        context: NodeRef<'d>,
        (variables, values): (&[Binding<'d>], &[OnceCell<Value<'d>>]),
        work: impl FnOnce(&RuleEvaluation<'_, 'd>) -> T,
    ) -> T {
        let RunInput { rule_set, environment, .. } = self.input;
        let frame = &Frame::new(self.transformation, &self.errors.site, context, variables, values);
        let evaluator =
            Evaluator::new(environment, &rule_set.declarations, frame, &self.meter, context);
        work(&RuleEvaluation { evaluator, frame, errors: &self.errors })
    }

    fn check(&self) -> Result<(), RunError> {
        let RunInput { rule_set, origin, environment, tally, is_logged } = self.input;
        if environment.deadline().has_passed() {
            return Err(Diagnostic::timeout().into());
        }
        tally.count_run();
        if is_logged {
            self.account(rule_set.patterns.len() * size_of::<ActivePattern>())?;
        }
        for (slot, binding) in
            rule_set.stylesheet.globals[..rule_set.eager_globals].iter().enumerate()
        {
            self.at(origin.into(), (&[], &[]), |it| {
                it.settle(it.frame.global(slot, &it.evaluator).map(drop), binding.element)
            })?;
        }
        if !rule_set.dispatch.is_empty() {
            self.walk(&rule_set.dispatch, origin.document())?;
        }
        for pattern in &rule_set.patterns {
            match &pattern.target {
                PatternTarget::Document => {}
                PatternTarget::Selection => self.select(pattern)?,
                PatternTarget::Documents(expression, dispatch) => {
                    for document in self.subordinates(expression)? {
                        self.walk(dispatch, document)?;
                    }
                }
            }
        }
        Ok(())
    }

    fn walk(&self, dispatch: &Dispatch, document: &'d Document) -> Result<(), RunError> {
        let rules = self.input.rule_set.rules.len().max(1);
        let per_task = (NODES_TIMES_RULES / rules).clamp(FEWEST_NODES_PER_TASK, NODES_PER_TASK);
        self.in_parallel(document.node_count(), per_task, |runner, numbers| {
            let nodes = document.nodes(numbers.start as u32..numbers.end as u32);
            let mut nodes = nodes.filter(|&node| dispatch.may_have_candidates(node));
            runner.at(runner.input.origin.into(), (&[], &[]), |globals| {
                nodes.try_for_each(|node| runner.visit(dispatch, node, &globals.evaluator))
            })
        })
    }

    /// Of each pattern, only the first rule that matches a node fires.
    #[inline]
    fn visit(
        &self,
        dispatch: &Dispatch,
        node: Node<'d>,
        evaluator: &Evaluator<'_, 'd>,
    ) -> Result<(), RunError> {
        let RunInput { rule_set, is_logged, .. } = self.input;
        let logs_suppressed = is_logged && rule_set.version == XPathVersion::V3_1;
        let mut fired = None;
        for rule in dispatch.candidates(node) {
            let Rule { pattern, context, .. } = &rule_set.rules[rule];
            let RuleContext::Matching(context, attribute) = context else { continue };
            let evaluator = evaluator.at(node.into());
            if fired != Some(pattern) {
                if self.matches(context, *attribute, &evaluator)? {
                    fired = Some(pattern);
                    self.fire(rule, node.into())?;
                }
            } else if logs_suppressed {
                if evaluator.matches(context).unwrap_or(false) {
                    self.log(Firing {
                        rule,
                        context: node.into(),
                        is_suppressed: true,
                        findings: Vec::new(),
                    })?;
                }
                self.errors.site.take();
            }
        }
        Ok(())
    }

    #[inline]
    fn matches(
        &self,
        context: &Pattern,
        attribute: Node<'d>,
        evaluator: &Evaluator<'_, 'd>,
    ) -> Result<bool, RunError> {
        evaluator.matches(context).or_else(|error| {
            self.failed_match(*error, attribute, evaluator.current).map(|()| false)
        })
    }

    /// A node on which a pattern has a dynamic error does not match it (XSLT 3.0, 5.5.4). The user
    /// gets a warning, since the rule's assertions were not tried. A missing file stays an error.
    #[cold]
    fn failed_match(
        &self,
        error: EvalError,
        attribute: Node<'d>,
        node: NodeRef<'d>,
    ) -> Result<(), RunError> {
        let is_recoverable = !is_unreadable_file(&error);
        self.errors.add(error, attribute, node)?;
        if let Some(RecoveredError { diagnostic, .. }) =
            self.errors.recovered.borrow_mut().last_mut().filter(|_| is_recoverable)
        {
            diagnostic.effect = Effect::Warning;
            diagnostic.message += "; its context counts as not matching";
        }
        self.account(DIAGNOSTIC_BYTES)
    }

    /// Evaluates an expression at the origin. The result is empty after a dynamic error.
    fn at_origin(&self, select: &LocatedExpression<'d>) -> Result<Value<'d>, RunError> {
        let value = self.at(self.input.origin.into(), (&[], &[]), |it| {
            it.settle(it.evaluator.evaluate(&select.expression), select.attribute)
        });
        Ok(value?.unwrap_or(Value::Nodes(NodeSet::default())))
    }

    fn select(&self, pattern: &CompiledPattern<'d>) -> Result<(), RunError> {
        let mut taken: Vec<NodeSet<'d>> = Vec::new();
        for rule in pattern.rules.clone() {
            let RuleContext::Selected(select) = &self.input.rule_set.rules[rule].context else {
                continue;
            };
            let contexts = match self.at_origin(select)? {
                Value::Nodes(nodes) => Some(nodes),
                other => Sequence::from(other)
                    .iter()
                    .map(|it| it.as_node())
                    .collect::<Option<_>>()
                    .map(NodeSet::gather),
            };
            let Some(contexts) = contexts.map(NodeSet::ordered) else {
                let error = EvalError::Dynamic("a context must select only nodes".into());
                self.errors.add(error, select.attribute, self.input.origin.into())?;
                continue;
            };
            self.in_parallel(contexts.len(), CONTEXTS_PER_TASK, |runner, indexes| {
                indexes
                    .filter_map(|index| contexts.get(index))
                    .filter(|&node| !taken.iter().any(|earlier| earlier.contains(node)))
                    .try_for_each(|node| runner.fire(rule, node))
            })?;
            if rule + 1 < pattern.rules.end {
                taken.push(contexts);
            }
        }
        Ok(())
    }

    /// Calls `work` on all of `0..count`, in parallel if the range is large. The results are the
    /// same as those of a sequential run.
    fn in_parallel(
        &self,
        count: usize,
        per_task: usize,
        work: impl Fn(&Self, Range<usize>) -> Result<(), RunError> + Sync,
    ) -> Result<(), RunError> {
        if count < 2 * per_task {
            return work(self, 0..count);
        }
        let (input, transformation) = (self.input, self.transformation);
        let first_error = AtomicUsize::new(usize::MAX);
        let results: Vec<_> = (0..count.div_ceil(per_task))
            .into_par_iter()
            .filter(|&task| task < first_error.load(Relaxed))
            .map(|task| {
                let runner = Self::new(input, transformation);
                let result = work(&runner, task * per_task..count.min((task + 1) * per_task));
                if result.is_err() {
                    first_error.fetch_min(task, Relaxed);
                }
                (runner.output.into_inner(), runner.errors.recovered.into_inner(), result)
            })
            .collect();
        results.into_iter().try_for_each(|(output, recovered, result)| {
            self.output.borrow_mut().diagnostics.extend(output.diagnostics);
            self.output.borrow_mut().firings.extend(output.firings);
            self.errors.recovered.borrow_mut().extend(recovered);
            result
        })
    }

    fn fire(&self, index: usize, context: NodeRef<'d>) -> Result<(), RunError> {
        let RunInput { rule_set, tally, is_logged, .. } = self.input;
        let rule = &rule_set.rules[index];
        tally.count_firing(index);
        let (mut values, mut findings, mut has_failed) = (self.values.take(), Vec::new(), false);
        values.resize_with(rule.variables.len(), OnceCell::new);
        let errors_before = self.errors.recovered.borrow().len();
        let result = self.at(context, (&rule.variables, &values), |it| {
            rule.body.iter().try_for_each(|statement| match statement {
                RuleStatement::Let(slot) => {
                    let value = it.frame.local(*slot, &it.evaluator);
                    it.settle(value, rule.variables[*slot].element).map(drop)
                }
                RuleStatement::Check(assertion) => {
                    let LocatedExpression { expression, attribute } = &assertion.test;
                    if it.settle(it.evaluator.test(expression), *attribute)?
                        == Some(assertion.is_report)
                    {
                        has_failed = true;
                        findings.extend(self.report(assertion, rule, it)?);
                    }
                    Ok(())
                }
            })
        });
        values.clear();
        self.values.set(values);
        if has_failed {
            tally.count_failed_firing(index);
        }
        match self.errors.recovered.borrow().len() - errors_before {
            0 => {}
            errors => self.account(errors * DIAGNOSTIC_BYTES)?,
        }
        if is_logged {
            self.log(Firing { rule: index, context, is_suppressed: false, findings })?;
        }
        result.map_err(|error| match error.location {
            Some(_) => {
                error.with_related(context.owner().location(), "checking stopped here").into()
            }
            None => error,
        })
    }

    /// Reports a finding, and returns it if a log is kept.
    #[cold]
    fn report(
        &self,
        assertion: &Assertion<'d>,
        rule: &Rule<'d>,
        evaluation: &RuleEvaluation<'_, 'd>,
    ) -> Result<Option<Finding<'d>>, RunError> {
        let finding = Finding::new(assertion, evaluation)?;
        self.output.borrow_mut().diagnostics.push(finding.diagnostic(
            assertion,
            rule,
            self.input.rule_set,
        ));
        self.input.tally.count_finding(assertion.details.index);
        self.account(finding.bytes())?;
        if !self.input.is_logged {
            return Ok(None);
        }
        self.account(finding.bytes() + locator::max_path_bytes(finding.subject))?;
        Ok(Some(finding))
    }

    fn log(&self, firing: Firing<'d>) -> Result<(), RunError> {
        self.output.borrow_mut().firings.push(firing);
        self.account(size_of::<Firing<'_>>())
    }

    fn account(&self, bytes: usize) -> Result<(), RunError> {
        if self.input.tally.add_finding_bytes(bytes) <= RULES_FINDINGS_BYTES {
            return Ok(());
        }
        let message =
            format!("the findings of these rules take over {} MiB", RULES_FINDINGS_BYTES >> 20);
        Err(Diagnostic::new(codes::limit::RULES, message)
            .at(self.input.rule_set.schema.location())
            .into())
    }

    /// Returns the documents that a pattern's `documents` names, each once. A reference is relative
    /// to the node that holds it, or else to the document being checked.
    fn subordinates(&self, select: &LocatedExpression<'d>) -> Result<Vec<&'d Document>, RunError> {
        let mut roots = Vec::new();
        for item in Sequence::from(self.at_origin(select)?).iter() {
            let from = if let Item::Node(node) = &item { node.owner() } else { self.input.origin };
            let uri = match item.string() {
                Ok(uri) => uri,
                Err(error) => {
                    return self
                        .errors
                        .add(*error, select.attribute, from.into())
                        .map(|()| Vec::new());
                }
            };
            let reference = trim(&uri).split('#').next().unwrap_or_default();
            match self.input.environment.retrieve().retrieve(RetrieveRequest { reference, from }) {
                Ok(document) => roots.push(document.root()),
                Err(why) => {
                    // The pattern did not run, so the document must not be reported as valid.
                    let is_absent = matches!(why, Unavailable::Absent(_));
                    let diagnostic = why
                        .report(from.location(), true)
                        .with_related(select.attribute.location(), "this pattern is to check it");
                    let effect = if is_absent { Effect::Undecided } else { diagnostic.effect };
                    self.output.borrow_mut().diagnostics.push(diagnostic.with_effect(effect));
                }
            }
        }
        roots.sort();
        roots.dedup();
        Ok(roots.into_iter().map(Node::document).collect())
    }
}
