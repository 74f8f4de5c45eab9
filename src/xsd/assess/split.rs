//! Divides the assessment of a segment into tasks.
//!
//! The elements that are large, resumed or left open make up the segment's *spine*. They are
//! assessed first, in order. What lies between them is runs of complete subtrees, which are
//! independent of each other and of other segments.

use std::ops::Range;

use rayon::prelude::*;

use super::children::ChildrenProgress;
use super::{Assessor, AssessorOutput};
use crate::xml::Node;
use crate::xsd::budget::WorkBudget;
use crate::xsd::component::TypeId;
use crate::xsd::psvi::Attribution;
use crate::xsd::segment::{Lookahead, Segment};

/// The number of nodes that a thread takes at a time. The deadline is checked between tasks.
const NODES_PER_TASK: u32 = 16_384;

/// What the next segment must know about an element that is left open.
#[derive(Clone)]
pub(super) struct SuspendedElement {
    attribution: Attribution,
    actual_type: Option<TypeId>,
    /// `None` if the children are not assessed.
    children: Option<ChildrenProgress>,
}

/// A segment whose spine has been assessed.
pub(super) struct AssessedSpine<'d> {
    pub(super) output: AssessorOutput<'d>,
    /// The node numbers of the runs of subtrees that remain.
    tasks: Vec<Range<u32>>,
    pub(super) left_open: Vec<SuspendedElement>,
}

pub(super) fn assess_whole<'d>(segment: &Segment<'d>, budget: &WorkBudget) -> AssessorOutput<'d> {
    if segment.document().node_count() <= NODES_PER_TASK as usize {
        return assess_on_one_thread(segment, budget);
    }
    AssessedSpine::new(segment, &[], &Lookahead::default(), budget).complete(segment, budget)
}

pub(super) fn assess_on_one_thread<'d>(
    segment: &Segment<'d>,
    budget: &WorkBudget,
) -> AssessorOutput<'d> {
    let (root, lookahead) = (segment.document().root_element(), Lookahead::default());
    let mut assessor = Assessor::new(segment, &lookahead, budget);
    assessor.attribute_root(root);
    assessor.subtrees(root.number()..root.end_number())
}

impl<'d> AssessedSpine<'d> {
    /// `resumed` is what the previous segment left open.
    pub(super) fn new(
        segment: &Segment<'d>,
        resumed: &[SuspendedElement],
        lookahead: &Lookahead<'_, 'd>,
        budget: &WorkBudget,
    ) -> Self {
        let (psvi, edges, root) =
            (&segment.psvi, &segment.edges, segment.document().root_element());
        let mut assessor = Assessor::new(segment, lookahead, budget);
        for (&element, open) in edges.resumed.iter().zip(resumed) {
            psvi.set_attribution(element, open.attribution);
            open.actual_type.into_iter().for_each(|id| psvi.set_actual_type(element, id));
        }
        if resumed.is_empty() {
            assessor.attribute_root(root);
        }
        let (mut tasks, mut spine) = (Vec::new(), vec![root]);
        while let Some(element) = spine.pop().filter(|_| !budget.is_over()) {
            let depth = edges.resumed_depth(element);
            let has_children = match depth.and_then(|depth| resumed.get(depth)) {
                Some(open) => assessor.resume(element, open.children.clone()),
                None => assessor.element(element) < element.end_number(),
            };
            if has_children {
                let first = depth.and_then(|depth| edges.resumed.get(depth + 1)).copied();
                let last = edges
                    .open_depth(element)
                    .and_then(|depth| edges.left_open.get(depth + 1))
                    .copied();
                spine.extend(last.filter(|_| last != first).into_iter().chain(first));
                let start = first.map_or(element.number() + 1, Node::end_number);
                divide(
                    element,
                    start..last.map_or(element.end_number(), Node::number),
                    &mut tasks,
                    &mut spine,
                );
            }
        }
        let open = |&element: &Node<'d>| SuspendedElement {
            attribution: psvi.attribution(element),
            actual_type: psvi.replaced_type(element),
            children: None,
        };
        let mut left_open: Vec<_> = edges.left_open.iter().map(open).collect();
        for (depth, progress) in assessor.suspended {
            left_open[depth].children = Some(progress);
        }
        tasks.sort_unstable_by_key(|task| task.start);
        Self { output: assessor.output, tasks, left_open }
    }

    /// Assesses the rest of the segment, on all threads.
    pub(super) fn complete(self, segment: &Segment<'d>, budget: &WorkBudget) -> AssessorOutput<'d> {
        let (lookahead, mut output) = (Lookahead::default(), self.output);
        let tasks = self.tasks.into_par_iter().filter(|_| !budget.is_over());
        let parts: Vec<_> =
            tasks.map(|task| Assessor::new(segment, &lookahead, budget).subtrees(task)).collect();
        parts.into_iter().for_each(|part| output.append(part));
        output
    }
}

/// Divides a range of an element's children into tasks, and adds the large ones to the spine.
fn divide<'d>(
    element: Node<'d>,
    numbers: Range<u32>,
    tasks: &mut Vec<Range<u32>>,
    spine: &mut Vec<Node<'d>>,
) {
    let mut start = numbers.start;
    while start < numbers.end {
        // A large child reaches past the end of any task that starts before it.
        let last = element.document().node((start + NODES_PER_TASK).min(numbers.end - 1));
        let child = last.ancestors().take_while(|&it| it != element).last().unwrap_or(last);
        let is_large = child.end_number() - child.number() > NODES_PER_TASK;
        spine.extend(is_large.then_some(child));
        tasks.push(start..if is_large { child.number() } else { child.end_number() });
        start = child.end_number();
    }
}

impl<'d> Assessor<'_, 'd> {
    fn attribute_root(&mut self, root: Node<'d>) {
        let attribution = self.strict_attribution(root, "");
        self.psvi.set_attribution(root, attribution);
    }

    /// Assesses complete subtrees whose roots have their attributions.
    fn subtrees(mut self, numbers: Range<u32>) -> AssessorOutput<'d> {
        let (document, mut number) = (self.psvi.document(), numbers.start);
        while number < numbers.end && !self.budget.is_exceeded() {
            let node = document.node(number);
            number = if node.is_element() { self.element(node) } else { number + 1 };
        }
        self.output
    }
}
