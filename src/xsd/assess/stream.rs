//! Assesses a document as it is read, one round of batches at a time.
//!
//! While one round is assessed, the next is parsed. Only the open elements, the keys and the IDs
//! outlive their batch.

use std::io::{self, Read};
use std::sync::Arc;

use foldhash::HashSet;
use rayon::prelude::*;

use super::report::{AssessmentReport, DocumentCheck};
use super::split::{AssessedSpine, SuspendedElement};
use super::{AssessorOutput, SAMPLE, too_many_errors};
use crate::diagnostic::Diagnostic;
use crate::util::{Deadline, limits};
use crate::xml::{Batch, BatchOptions, BatchReader, Name};
use crate::xsd::budget::WorkBudget;
use crate::xsd::component::{ElementDeclaration, TypeId};
use crate::xsd::schema::Schema;
use crate::xsd::segment::{Lookahead, NodeId, OpenEdges, Segment};

/// The bytes of a document. They are read a second time only to locate errors in keys and IDs.
pub(crate) trait RereadableInput: Read + Send {
    fn restart(&mut self) -> io::Result<()>;
}

impl<T: Read + io::Seek + Send> RereadableInput for T {
    fn restart(&mut self) -> io::Result<()> {
        self.rewind()
    }
}

type SegmentVisitor<'v> = dyn for<'d> FnMut(&Segment<'d>, AssessorOutput<'d>) + Send + 'v;

impl Schema<'_> {
    /// Checks a document without holding it in memory. The diagnostics are those of the parser and
    /// of [`Self::assess_fully`] for the whole document.
    pub(crate) fn assess_stream(
        &self,
        name: &Arc<str>,
        input: &mut dyn RereadableInput,
        options: BatchOptions<'_>,
        deadline: Deadline,
    ) -> AssessmentReport {
        let asserted = self.names_with_assertions();
        let keep_whole = |name: Name| asserted.contains(&name.local_symbol());
        let options =
            BatchOptions { keep_whole: (!asserted.is_empty()).then_some(&keep_whole), ..options };
        let new_budget = || WorkBudget::new(deadline, limits::DOCUMENT_ERRORS);
        let (budget, mut check, mut root, mut warnings) =
            (new_budget(), DocumentCheck::default(), None, Vec::new());
        let reader = BatchReader::new(Arc::clone(name), &mut *input, options);
        let parsed = StreamPosition::default().run(
            self,
            reader,
            &budget,
            &mut warnings,
            &mut |segment, output| {
                root.get_or_insert_with(|| segment.document().root_element().location().detached());
                check.add_segment(segment, output, &budget);
            },
        );
        if parsed.is_ok() {
            check.finish(self, &budget, |visit| {
                // If the second reading fails, the errors are reported without their locations.
                if input.restart().is_ok() {
                    let (reader, position) = (
                        BatchReader::new(Arc::clone(name), input, options),
                        StreamPosition::default(),
                    );
                    _ = position.run(
                        self,
                        reader,
                        &new_budget(),
                        &mut Vec::new(),
                        &mut |segment, _| visit(segment),
                    );
                }
            });
        }
        let mut report = match (parsed, root) {
            (Err(error), _) => AssessmentReport::of(vec![*error]),
            _ if deadline.has_passed() => AssessmentReport::of(vec![Diagnostic::timeout()]),
            (_, Some(root)) if budget.is_exceeded() => {
                AssessmentReport::of(too_many_errors(root, check.into_sample(SAMPLE)))
            }
            _ => check.into_report(),
        };
        report.diagnostics.extend(warnings);
        report
    }

    /// Whether a declaration has a key or an ID, whose errors need a second reading of a stream.
    pub(crate) fn may_reread(&self) -> bool {
        let has_ids =
            |id| self.text_type(id).is_some_and(|id| self.simple_type(id).has_identifiers);
        let complex = self.types.iter().filter_map(|definition| definition.complex());
        let attributes = complex.flat_map(|it| it.attributes.uses()).map(|it| it.type_id);
        let has_wildcards = (self.types.iter().filter_map(|it| it.complex()))
            .any(|it| it.attributes.wildcard.is_some());
        has_wildcards
            || !self.identities.is_empty()
            || self.elements.iter().map(|it| it.type_id).chain(attributes).any(has_ids)
    }

    /// Returns the local names of the elements that may have assertions, which read a whole subtree.
    /// Error recovery may give such a declaration to an element in the wrong namespace.
    fn names_with_assertions(&self) -> HashSet<crate::xml::Symbol> {
        let mut types = HashSet::default();
        for (id, definition) in self.types() {
            if definition.complex().is_some_and(|it| !it.assertions.is_empty()) {
                // With `xsi:type`, a named type can replace any of its bases.
                let count = if definition.name.is_some() { usize::MAX } else { 1 };
                types.extend(self.type_and_bases(id).take(count).filter(|&it| it != TypeId::ANY));
            }
        }
        let may_assert = |element: &&ElementDeclaration<'_>| {
            types.contains(&element.type_id)
                || element.alternatives.iter().any(|it| types.contains(&it.type_id))
        };
        self.elements.iter().filter(may_assert).map(|element| element.name.local_symbol()).collect()
    }
}

/// The state between two batches.
#[derive(Default)]
struct StreamPosition {
    open: Vec<SuspendedElement>,
    open_ids: Vec<NodeId>,
    next_id: NodeId,
}

impl StreamPosition {
    /// Passes each segment of the document to `visit`, until the budget is over.
    fn run(
        mut self,
        schema: &Schema<'_>,
        mut reader: BatchReader<'_>,
        budget: &WorkBudget,
        warnings: &mut Vec<Diagnostic>,
        visit: &mut SegmentVisitor<'_>,
    ) -> Result<(), Box<Diagnostic>> {
        let mut queue = reader.next_batches(warnings)?;
        let mut may_wait = true;
        while !queue.is_empty() && !budget.is_over() {
            let assess = || {
                let done = self.assess_round(schema, &queue, may_wait, budget, visit);
                queue.drain(..done);
            };
            let ((), more) = rayon::join(assess, || reader.next_batches(warnings));
            let (more, waiting) =
                (more?, queue.iter().map(|it| it.document.source().text().len()).sum::<usize>());
            may_wait = !more.is_empty() && waiting < limits::STREAM_LOOKAHEAD;
            queue.extend(more);
        }
        Ok(())
    }

    /// Assesses the first few batches, and returns how many. If `may_wait`, it stops before a batch
    /// in which error recovery wants to read further ahead than the batches reach.
    fn assess_round(
        &mut self,
        schema: &Schema<'_>,
        batches: &[Batch],
        may_wait: bool,
        budget: &WorkBudget,
        visit: &mut SegmentVisitor<'_>,
    ) -> usize {
        let edges: Vec<_> = batches
            .iter()
            .map(|it| OpenEdges::new(&it.document, it.resumed, it.left_open))
            .collect();
        let mut spines = Vec::new();
        for (index, batch) in batches.iter().enumerate() {
            let segment = Segment::of_batch(
                schema,
                &batch.document,
                edges[index].clone(),
                &self.open_ids,
                self.next_id,
            );
            let lookahead = Lookahead::new(&edges[index + 1..]);
            let mut spine = AssessedSpine::new(&segment, &self.open, &lookahead, budget);
            // Only the batch that has waited for long enough goes ahead with what there is.
            if lookahead.fell_short() && (may_wait || index > 0) {
                budget.refund(spine.output.errors.len());
                break;
            }
            self.open = std::mem::take(&mut spine.left_open);
            self.open_ids = segment.edges.left_open.iter().map(|&it| segment.id(it)).collect();
            self.next_id = segment.new_ids().end;
            spines.push((segment, spine));
        }
        let assessed: Vec<_> = spines
            .into_par_iter()
            .map(|(segment, spine)| (spine.complete(&segment, budget), segment))
            .collect();
        let count = assessed.len();
        assessed.into_iter().for_each(|(output, segment)| visit(&segment, output));
        count
    }
}
