//! Schema-validity assessment (Part 1, 3.3.4).
//!
//! Assessing an element gives each of its children an [`Attribution`](super::psvi::Attribution), which is all
//! that the child's own assessment needs. So a document is one pass in document order, without
//! recursion, and its subtrees can go to different threads.

mod attributes;
mod children;
mod element;
mod identifiers;
mod lookup;
mod order;
mod recovery;
mod text;
mod xsi;

use std::ops::Range;

use rayon::prelude::*;

use super::budget::Budget;
use super::error_index::ErrorIndex;
use super::identity;
use super::psvi::{Psvi, XSI, Xsi};
use super::schema::Schema;
use super::simple_type::IdRole;
use crate::diagnostic::{Diagnostic, codes};
use crate::util::Deadline;
use crate::util::limits;
use crate::xml::{Document, Node};

/// The nodes that a thread takes at a time, and between two looks at the clock.
const BATCH_NODES: u32 = 16_384;

/// The errors of a batch that get a search of any length for a near miss.
const LONG_SEARCHES: usize = 50;
const SHORT_SEARCH: usize = 32;

/// The errors that are shown of a document that has too many.
const SAMPLE: usize = 1000;

impl<'d> Schema<'d> {
    /// Checks a document from its root element, which must have a declaration or an `xsi:type`.
    pub(crate) fn assess(
        &'d self,
        document: &'d Document,
        deadline: Deadline,
    ) -> (Psvi<'d>, Vec<Diagnostic>) {
        let (psvi, budget) =
            (Psvi::new(self, document), Budget::new(deadline, limits::DOCUMENT_ERRORS));
        let output =
            Assessor::new(&psvi, &budget).document(document.node_count() > BATCH_NODES as usize);
        let (faulty, mut diagnostics) = output.diagnostics.into_iter().unzip::<_, _, _, Vec<_>>();
        let damage = ErrorIndex::new(&psvi, faulty);
        let check_ids = || identifiers::check(document, &output.identifiers, &damage, &budget);
        if output.scopes.is_empty() {
            diagnostics.extend(check_ids());
        } else {
            let (of_ids, of_keys) =
                rayon::join(check_ids, || identity::check(&psvi, &output.scopes, &damage, &budget));
            diagnostics.extend(of_ids.into_iter().chain(of_keys));
        }
        if deadline.has_passed() {
            return (Psvi::new(self, document), vec![Diagnostic::timeout()]);
        }
        if budget.is_exceeded() {
            return (Psvi::new(self, document), self.first_errors(document, deadline));
        }
        (psvi, diagnostics)
    }

    /// Starts again on one thread, so that the same errors are shown in every run.
    fn first_errors(&'d self, document: &'d Document, deadline: Deadline) -> Vec<Diagnostic> {
        let (psvi, budget) = (Psvi::new(self, document), Budget::new(deadline, SAMPLE));
        let sample = Assessor::new(&psvi, &budget).document(false).diagnostics;
        let limit = limits::DOCUMENT_ERRORS;
        let message =
            format!("this document has more than {limit} errors, and only a few are shown");
        let notice =
            Diagnostic::new(codes::limit::SCHEMA, message).at(document.root_element().location());
        std::iter::once(notice)
            .chain(sample.into_iter().map(|(_, diagnostic)| diagnostic))
            .collect()
    }
}

/// An ID or a reference to one.
struct Identifier<'d> {
    role: IdRole,
    value: std::borrow::Cow<'d, str>,
    /// The number of the attribute or element that has it.
    node: u32,
}

#[derive(Default)]
struct AssessorOutput<'d> {
    /// Each with the number of the node that it is about.
    diagnostics: Vec<(u32, Diagnostic)>,
    identifiers: Vec<Identifier<'d>>,
    /// The elements that have identity constraints.
    scopes: Vec<Node<'d>>,
}

struct Assessor<'p, 'd> {
    schema: &'d Schema<'d>,
    psvi: &'p Psvi<'d>,
    xsi: &'static Xsi,
    budget: &'p Budget,
    output: AssessorOutput<'d>,
}

impl<'p, 'd> Assessor<'p, 'd> {
    fn new(psvi: &'p Psvi<'d>, budget: &'p Budget) -> Self {
        Self { schema: psvi.schema, psvi, xsi: &XSI, budget, output: AssessorOutput::default() }
    }

    fn report(&mut self, node: Node<'d>, diagnostic: Diagnostic) {
        let diagnostic =
            if diagnostic.location.is_some() { diagnostic } else { diagnostic.at(node.location()) };
        if self.budget.admit() {
            self.output.diagnostics.push((node.number(), diagnostic));
        }
    }

    /// Whether to look through so many names for a near miss. A flood of errors gets only short
    /// searches.
    fn may_search(&self, names: usize) -> bool {
        names <= SHORT_SEARCH || self.output.diagnostics.len() < LONG_SEARCHES
    }

    fn document(mut self, is_shared: bool) -> AssessorOutput<'d> {
        let root = self.psvi.document().root_element();
        self.psvi.set_attribution(root, self.strict_attribution(root, ""));
        if is_shared {
            self.in_parallel(root)
        } else {
            self.batch(root.number()..root.end_number())
        }
    }

    /// Assesses whole subtrees, whose roots have their entries.
    fn batch(mut self, numbers: Range<u32>) -> AssessorOutput<'d> {
        let document = self.psvi.document();
        let mut number = numbers.start;
        while number < numbers.end && !self.budget.is_exceeded() {
            let node = document.node(number);
            number = if node.is_element() { self.element(node) } else { number + 1 };
        }
        self.output
    }

    /// Assesses the elements that are too large for a batch, then all the batches below them.
    fn in_parallel(mut self, root: Node<'d>) -> AssessorOutput<'d> {
        let (psvi, budget) = (self.psvi, self.budget);
        let mut batches: Vec<Range<u32>> = Vec::new();
        let mut large = vec![root];
        while let Some(element) = large.pop().filter(|_| !budget.is_over()) {
            if self.element(element) == element.end_number() {
                continue;
            }
            let mut start = element.number() + 1;
            while start < element.end_number() {
                // A large child reaches past the end of any batch that starts before it.
                let last = (start + BATCH_NODES).min(element.end_number() - 1);
                let child = child_around(element, element.document().node(last));
                let is_large = child.end_number() - child.number() > BATCH_NODES;
                large.extend(is_large.then_some(child));
                batches.push(start..if is_large { child.number() } else { child.end_number() });
                start = child.end_number();
            }
        }
        batches.sort_unstable_by_key(|batch| batch.start);
        let batches = batches.into_par_iter().filter(|_| !budget.is_over());
        let found: Vec<_> = batches.map(|batch| Self::new(psvi, budget).batch(batch)).collect();
        let mut all = self.output;
        for part in found {
            all.diagnostics.extend(part.diagnostics);
            all.identifiers.extend(part.identifiers);
            all.scopes.extend(part.scopes);
        }
        all.diagnostics.sort_by_key(|(node, _)| *node);
        all.identifiers.sort_by_key(|identifier| identifier.node);
        all.scopes.sort_by_key(|scope| scope.number());
        all
    }
}

/// The child or attribute of an element that is, or holds, a node inside it.
fn child_around<'d>(element: Node<'d>, inside: Node<'d>) -> Node<'d> {
    inside.ancestors().take_while(|&it| it != element).last().unwrap_or(inside)
}
