//! Assertion Satisfied (Part 1 of version 1.1, 3.13.4.1). Assertions read the types of a whole
//! subtree, so they are checked after the rest of a segment.

use rayon::prelude::*;

use super::{AssessorOutput, NodeError};
use crate::diagnostic::Diagnostic;
use crate::diagnostic::codes::{limit, xsd::CVC_ASSERTION};
use crate::xml::Node;
use crate::xsd::budget::WorkBudget;
use crate::xsd::psvi::Psvi;
use crate::xsd::segment::Segment;
use crate::xsd::wording::{DiagnosticExt, subject};
use crate::xsd::xpath_test::{TestRunner, TypedTree, XPathTest};

/// The number of elements that a thread takes at a time.
const ELEMENTS_PER_TASK: usize = 256;

impl<'d> AssessorOutput<'d> {
    /// The output must be sorted, and stays so.
    pub(super) fn check_assertions(&mut self, segment: &Segment<'d>, budget: &WorkBudget) {
        if self.asserted.is_empty() {
            return;
        }
        // An element with another error in it has values of unknown types, and fails anyway.
        let mut doubtful: Vec<_> = self
            .errors
            .iter()
            .map(|it| it.node)
            .chain(self.undecided.iter().copied())
            .map(Node::number)
            .collect();
        doubtful.sort_unstable();
        let mut elements = std::mem::take(&mut self.asserted);
        elements.retain(|it| {
            doubtful
                .get(doubtful.partition_point(|&number| number < it.number()))
                .is_none_or(|&next| next >= it.end_number())
        });
        for node in elements.extract_if(.., |it| segment.edges.open_depth(*it).is_some()) {
            let message = format!(
                "the assertions of {} were not checked: they need all of it, and the document is read in parts",
                subject(node)
            );
            self.errors.push(error(node, Diagnostic::new(limit::SCHEMA, message)));
        }
        // Each element that no other contains starts a nest, which shares one tree.
        let (mut nests, mut rest) = (Vec::new(), &elements[..]);
        while let Some(outer) = rest.first() {
            let nest;
            (nest, rest) = rest
                .split_at(rest.iter().take_while(|it| it.number() < outer.end_number()).count());
            nests.push(nest);
        }
        let nests = nests.into_par_iter().filter(|_| !budget.is_over());
        self.errors.par_extend(nests.flat_map_iter(|nest| check_nest(&segment.psvi, nest, budget)));
        self.errors.sort_by_key(|error| error.node.number());
    }
}

fn error(node: Node<'_>, diagnostic: Diagnostic) -> NodeError<'_> {
    NodeError { node, diagnostic: diagnostic.or_at(|| node.location()), undeclared: None }
}

/// Checks elements of which the first contains the others.
fn check_nest<'d>(psvi: &Psvi<'d>, nest: &[Node<'d>], budget: &WorkBudget) -> Vec<NodeError<'d>> {
    let copy = match TypedTree::copy_with_defaults(psvi, nest[0]) {
        Ok(copy) => copy,
        Err(cause) => {
            return vec![error(
                nest[0],
                Diagnostic::new(
                    limit::SCHEMA,
                    format!("the assertions here were not checked: {cause}"),
                ),
            )];
        }
    };
    let tree = TypedTree::new(psvi, copy.as_ref());
    let check_all = |elements: &[Node<'d>]| {
        let (runner, mut errors) = (TestRunner::new(*budget.deadline()), Vec::new());
        for &element in elements.iter().take_while(|_| !budget.is_over()) {
            let complex = psvi.actual_type(element).and_then(|id| psvi.schema.complex_type(id));
            let tests = complex.into_iter().flat_map(|complex| &complex.assertions);
            let failures = tests.filter_map(|test| check(&runner, test, &tree, element));
            errors.extend(failures.filter(|_| budget.spend(1)).map(|it| error(element, it)));
        }
        errors
    };
    match nest.len() <= ELEMENTS_PER_TASK {
        true => check_all(nest),
        false => nest.par_chunks(ELEMENTS_PER_TASK).flat_map_iter(check_all).collect(),
    }
}

fn check<'d>(
    runner: &TestRunner<'d>,
    test: &XPathTest<'d>,
    tree: &TypedTree<'d>,
    element: Node<'d>,
) -> Option<Diagnostic> {
    let node = tree.node_for(element);
    let cause = match runner.test_element(test, tree, node) {
        Ok(true) => return None,
        Ok(false) => String::new(),
        Err(error) if error.is_dynamic() => format!(", which raises an error: {error}"),
        Err(error) => {
            let diagnostic = error.diagnostic(element.location(), limit::SCHEMA, limit::SCHEMA);
            return Some(diagnostic.with_related(test.source.location(), "in this assertion"));
        }
    };
    let values = runner
        .values_read(test, tree, node)
        .map(|values| format!("; here {values}"))
        .unwrap_or_default();
    let message =
        format!("{} fails the assertion {}{cause}{values}", subject(element), test.quoted());
    let diagnostic = Diagnostic::new(CVC_ASSERTION, message)
        .with_related(test.source.location(), "asserted here");
    Some(diagnostic.with_help_opt(test.custom_message()))
}
