//! Schema-validity assessment (Part 1, 3.3.4).
//!
//! Assessing an element gives each of its children an [`Entry`](super::psvi::Entry), which is all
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

use super::damage::Damage;
use super::datatype::Role;
use super::identity;
use super::psvi::{Psvi, XSI, Xsi};
use super::schema::Schema;
use crate::diagnostic::Diagnostic;
use crate::limits::Deadline;
use crate::xml::{Document, Node};

/// The nodes that a thread takes at a time, and between two looks at the clock.
const BATCH_NODES: u32 = 16_384;

/// The errors of a batch that get a search of any length for a near miss.
const LONG_SEARCHES: usize = 50;
const SHORT_SEARCH: usize = 32;

impl<'d> Schema<'d> {
    /// Checks a document from its root element, which must have a declaration or an `xsi:type`.
    pub(crate) fn assess(
        &'d self,
        document: &'d Document,
        deadline: Deadline,
    ) -> (Psvi<'d>, Vec<Diagnostic>) {
        let psvi = Psvi::new(self, document);
        let root = document.root_element();
        let mut assessor = Assessor::new(&psvi, deadline);
        psvi.set_entry(root, assessor.strict_entry(root, ""));
        let findings = match root.end_number() - root.number() <= BATCH_NODES {
            true => assessor.batch(root.number()..root.end_number()),
            false => assessor.in_parallel(root),
        };
        let (faulty, mut diagnostics) = findings.diagnostics.into_iter().unzip::<_, _, _, Vec<_>>();
        let damage = Damage::new(&psvi, faulty);
        diagnostics.extend(identifiers::check(document, &findings.identifiers, &damage));
        if !findings.scopes.is_empty() {
            diagnostics.extend(identity::check(&psvi, &findings.scopes, &damage, deadline));
        }
        if deadline.has_passed() {
            diagnostics = vec![Diagnostic::timeout()];
        }
        (psvi, diagnostics)
    }
}

/// An ID or a reference to one.
struct Identifier<'d> {
    role: Role,
    value: std::borrow::Cow<'d, str>,
    /// The number of the attribute or element that has it.
    node: u32,
}

#[derive(Default)]
struct Findings<'d> {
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
    deadline: Deadline,
    findings: Findings<'d>,
}

impl<'p, 'd> Assessor<'p, 'd> {
    fn new(psvi: &'p Psvi<'d>, deadline: Deadline) -> Self {
        Self { schema: psvi.schema, psvi, xsi: &XSI, deadline, findings: Findings::default() }
    }

    fn report(&mut self, node: Node<'d>, diagnostic: Diagnostic) {
        let diagnostic =
            if diagnostic.location.is_some() { diagnostic } else { diagnostic.at(node.location()) };
        self.findings.diagnostics.push((node.number(), diagnostic));
    }

    /// Whether to look through so many names for a near miss. A flood of errors gets only short
    /// searches.
    fn may_search(&self, names: usize) -> bool {
        names <= SHORT_SEARCH || self.findings.diagnostics.len() < LONG_SEARCHES
    }

    /// Assesses whole subtrees, whose roots have their entries.
    fn batch(mut self, numbers: Range<u32>) -> Findings<'d> {
        let document = self.psvi.document();
        let mut number = numbers.start;
        while number < numbers.end {
            let node = document.node(number);
            number = if node.is_element() { self.element(node) } else { number + 1 };
        }
        self.findings
    }

    /// Assesses the elements that are too large for a batch, then all the batches below them.
    fn in_parallel(mut self, root: Node<'d>) -> Findings<'d> {
        let (psvi, deadline) = (self.psvi, self.deadline);
        let mut batches: Vec<Range<u32>> = Vec::new();
        let mut large = vec![root];
        while let Some(element) = large.pop().filter(|_| !deadline.has_passed()) {
            if self.element(element) == element.end_number() {
                continue;
            }
            let mut batch: Option<Range<u32>> = None;
            for child in element.child_elements() {
                let numbers = child.number()..child.end_number();
                if numbers.len() > BATCH_NODES as usize {
                    large.push(child);
                    batches.extend(batch.take());
                } else {
                    batch.get_or_insert(numbers.clone()).end = numbers.end;
                    batches.extend(batch.take_if(|batch| batch.len() >= BATCH_NODES as usize));
                }
            }
            batches.extend(batch);
        }
        batches.sort_unstable_by_key(|batch| batch.start);
        let batches = batches.into_par_iter().filter(|_| !deadline.has_passed());
        let found: Vec<_> = batches.map(|batch| Self::new(psvi, deadline).batch(batch)).collect();
        let mut all = self.findings;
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
