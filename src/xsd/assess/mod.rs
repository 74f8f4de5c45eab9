//! Schema-validity assessment (Part 1, 3.3.4).
//!
//! Assessing an element gives each of its children an [`Attribution`](super::psvi::Attribution),
//! which is all that the child's own assessment needs. A document is therefore one pass in document
//! order, without recursion, and its subtrees can go to different threads. A stream is assessed in
//! the same way, one [`Segment`] at a time.

mod alternatives;
mod assertions;
mod attributes;
mod children;
mod element;
mod identifiers;
mod lookup;
mod order;
mod recovery;
mod report;
mod split;
mod stream;
#[cfg(test)]
mod tests;
mod text;
mod xsi;

use std::borrow::Cow;

pub(crate) use report::AssessmentReport;
use report::DocumentCheck;
pub(crate) use stream::RereadableInput;

use super::budget::WorkBudget;
use super::psvi::{Psvi, XSI, Xsi};
use super::schema::Schema;
use super::segment::{Lookahead, Segment};
use super::simple_type::IdRole;
use crate::diagnostic::{Diagnostic, Location, codes};
use crate::util::{Deadline, limits};
use crate::xml::{Document, Node};

/// The number of errors in one task that get a search of any length for a near miss.
const LONG_SEARCHES: usize = 50;

/// A search through this many names is always made.
const SHORT_SEARCH: usize = 32;

/// The number of errors that are shown for a document that has too many.
const SAMPLE: usize = 1000;

impl<'d> Schema<'d> {
    /// Like [`Self::assess_fully`], for a caller that wants only the diagnostics.
    pub(crate) fn assess(
        &'d self,
        document: &'d Document,
        deadline: Deadline,
    ) -> (Psvi<'d>, Vec<Diagnostic>) {
        let (psvi, report) = self.assess_fully(document, deadline);
        (psvi, report.diagnostics)
    }

    /// Checks a document from its root element, which must have a declaration or an `xsi:type`.
    pub(crate) fn assess_fully(
        &'d self,
        document: &'d Document,
        deadline: Deadline,
    ) -> (Psvi<'d>, AssessmentReport) {
        let (segment, budget) =
            (Segment::whole(self, document), WorkBudget::new(deadline, limits::DOCUMENT_ERRORS));
        let output = split::assess_whole(&segment, &budget);
        if output.is_empty() && !budget.is_over() {
            return (segment.psvi, AssessmentReport::default());
        }
        let mut check = DocumentCheck::default();
        check.add_segment(&segment, output, &budget);
        check.finish(self, &budget, |visit| visit(&segment));
        let diagnostics = if deadline.has_passed() {
            vec![Diagnostic::timeout()]
        } else if budget.is_exceeded() {
            too_many_errors(
                document.root_element().location(),
                self.first_errors(document, deadline),
            )
        } else {
            return (segment.psvi, check.into_report());
        };
        (Psvi::new(self, document), AssessmentReport::of(diagnostics))
    }

    /// Starts again on one thread, so that the same errors are shown in every run.
    fn first_errors(&'d self, document: &'d Document, deadline: Deadline) -> Vec<Diagnostic> {
        let (segment, budget) = (Segment::whole(self, document), WorkBudget::new(deadline, SAMPLE));
        let errors = split::assess_on_one_thread(&segment, &budget).errors;
        errors.into_iter().map(|error| error.diagnostic).collect()
    }
}

fn too_many_errors(root: Location, sample: Vec<Diagnostic>) -> Vec<Diagnostic> {
    let limit = limits::DOCUMENT_ERRORS;
    let message = format!("this document has more than {limit} errors, and only a few are shown");
    [Diagnostic::new(codes::limit::SCHEMA, message).at(root)].into_iter().chain(sample).collect()
}

struct NodeError<'d> {
    node: Node<'d>,
    diagnostic: Diagnostic,
    /// For an undeclared element, whether the schema knows its namespace or a similar name.
    undeclared: Option<bool>,
}

/// An ID, or a reference to one.
struct FoundIdentifier<'d> {
    role: IdRole,
    value: Cow<'d, str>,
    /// The attribute or element that has the value.
    node: Node<'d>,
    /// The element that an ID identifies.
    owner: Node<'d>,
}

/// What one task finds in its part of a segment.
#[derive(Default)]
struct AssessorOutput<'d> {
    errors: Vec<NodeError<'d>>,
    identifiers: Vec<FoundIdentifier<'d>>,
    /// The elements that have identity constraints.
    scopes: Vec<Node<'d>>,
    /// The elements whose types have assertions.
    asserted: Vec<Node<'d>>,

    /// The nodes that an unread schema document might declare.
    undecided: Vec<Node<'d>>,
    /// The first of those for each such document, with the document's index.
    unread: Vec<(usize, Node<'d>)>,
}

impl AssessorOutput<'_> {
    /// Whether there is nothing to report, and nothing left to check.
    fn is_empty(&self) -> bool {
        let Self { errors, identifiers, scopes, asserted, undecided, unread } = self;
        errors.is_empty()
            && identifiers.is_empty()
            && unread.is_empty()
            && [scopes, asserted, undecided].iter().all(|nodes| nodes.is_empty())
    }

    fn append(&mut self, more: Self) {
        self.errors.extend(more.errors);
        self.identifiers.extend(more.identifiers);
        self.scopes.extend(more.scopes);
        self.asserted.extend(more.asserted);

        self.undecided.extend(more.undecided);
        self.unread.extend(more.unread);
    }

    /// Puts everything in document order, so that it does not matter how the work was divided.
    fn sort(&mut self) {
        self.errors.sort_by_key(|error| error.node.number());
        self.identifiers.sort_by_key(|identifier| identifier.node.number());
        self.unread.sort_by_key(|(_, node)| node.number());
        for nodes in [&mut self.scopes, &mut self.asserted, &mut self.undecided] {
            nodes.sort_by_key(|node| node.number());
        }
    }
}

struct Assessor<'p, 'd> {
    schema: &'d Schema<'d>,
    segment: &'p Segment<'d>,
    psvi: &'p Psvi<'d>,
    lookahead: &'p Lookahead<'p, 'd>,
    xsi: &'static Xsi,
    budget: &'p WorkBudget,
    output: AssessorOutput<'d>,
    /// How far the children of each element that is left open have been matched, by its depth.
    suspended: Vec<(usize, children::ChildrenProgress)>,
}

impl<'p, 'd> Assessor<'p, 'd> {
    fn new(
        segment: &'p Segment<'d>,
        lookahead: &'p Lookahead<'p, 'd>,
        budget: &'p WorkBudget,
    ) -> Self {
        let (psvi, output, suspended) = (&segment.psvi, AssessorOutput::default(), Vec::new());
        Self { schema: psvi.schema, segment, psvi, lookahead, xsi: &XSI, budget, output, suspended }
    }

    fn report(&mut self, node: Node<'d>, diagnostic: Diagnostic) {
        self.report_error(NodeError { node, diagnostic, undeclared: None });
    }

    fn report_error(&mut self, mut error: NodeError<'d>) {
        if self.budget.spend(1) {
            error.diagnostic.location.get_or_insert_with(|| error.node.location());
            self.output.errors.push(error);
        }
    }

    /// Whether to search so many names for a near miss. After many errors, only short searches are
    /// made.
    fn may_search(&self, names: usize) -> bool {
        names <= SHORT_SEARCH || self.output.errors.len() < LONG_SEARCHES
    }
}
