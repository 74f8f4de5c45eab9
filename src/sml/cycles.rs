//! References of an acyclic type must form no cycle (5.1.1.3).

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::references::{Position, position};
use super::{Assessment, Assessments, References};
use crate::diagnostic::{Diagnostic, codes};
use crate::model::{MemberId, Model};
use crate::util::digraph::Graph;
use crate::xml::Node;

/// The most references of one cycle that a message shows.
const SHOWN: usize = 12;

/// A resolved reference.
#[derive(Clone, Copy)]
struct ResolvedReference<N> {
    reference: N,
    target: N,
}

pub(crate) struct Cycle<'d> {
    /// The `sml:acyclic` attribute that forbids the cycle.
    forbidden_by: Node<'d>,
    /// The target of each reference is, or contains, the next reference.
    links: Vec<ResolvedReference<Node<'d>>>,
    /// The references of the whole strongly connected component that holds the cycle.
    pub(crate) component_references: Vec<Node<'d>>,
}

pub(crate) fn check<'d>(
    model: &Model,
    assessments: &Assessments<'d>,
    references: &References<'d>,
) -> Vec<Diagnostic> {
    find(assessments, references).iter().filter_map(|cycle| cycle.report(model)).collect()
}

/// Returns one cycle for each strongly connected component of references.
pub(crate) fn find<'d>(
    assessments: &Assessments<'d>,
    references: &References<'d>,
) -> Vec<Cycle<'d>> {
    let mut by_type: BTreeMap<Node<'d>, Vec<ResolvedReference<Position>>> = BTreeMap::new();
    for Assessment { psvi, constraints } in assessments.in_order() {
        if !constraints.has_acyclic_types {
            continue;
        }
        for (reference, resolution) in references.positions_under(psvi.document(), psvi.schema()) {
            let forbidden_by = psvi.actual_type(reference).and_then(|it| constraints.acyclic(it));
            if let Some(forbidden_by) = forbidden_by
                && let Some(target) = resolution.target()
                && let Some(reference) = position(reference)
            {
                let link = ResolvedReference { reference, target };
                by_type.entry(forbidden_by).or_default().push(link);
            }
        }
    }
    by_type
        .into_iter()
        .flat_map(|(forbidden_by, links)| cycles(references, forbidden_by, links))
        .collect()
}

/// Finds the cycles among the references of one acyclic type. The vertices are the targets. The
/// specification draws an arc from every target that contains a reference. Here only the innermost
/// target has that arc, and each target has an arc to the targets directly inside it. This graph
/// has the same cycles, and its size is linear.
fn cycles<'d>(
    references: &References<'d>,
    forbidden_by: Node<'d>,
    mut links: Vec<ResolvedReference<Position>>,
) -> Vec<Cycle<'d>> {
    if !links.is_sorted_by_key(|link| link.reference) {
        links.par_sort_by_key(|link| link.reference);
    }
    let end_of = |target| references.node_at(target).map_or(0, Node::end_number);
    let mut targets = Vec::from_iter(links.iter().map(|link| (link.target, end_of(link.target))));
    targets.par_sort_unstable();
    targets.dedup();
    // A target is often close to its reference, which saves a search.
    let vertex = |target, near: usize| {
        let mut nearby = near.saturating_sub(1)..targets.len().min(near + 2);
        let found = nearby.find(|&vertex| targets[vertex].0 == target);
        found.unwrap_or_else(|| targets.partition_point(|&(at, _)| at < target))
    };
    let holds = |vertex: usize, (document, number)| {
        targets[vertex].0.0 == document && number < targets[vertex].1
    };

    let (mut arcs, mut nesting) = (Vec::with_capacity(links.len()), Vec::new());
    let (mut around, mut entered): (Vec<usize>, usize) = (Vec::new(), 0);
    // The links that remain are those of the first arcs, in the same order.
    links.retain(|link| {
        let at = link.reference;
        while let Some(&(start, _)) = targets.get(entered).filter(|(start, _)| *start <= at) {
            while around.pop_if(|outer| !holds(*outer, start)).is_some() {}
            nesting.extend(around.last().map(|&outer| (outer, entered)));
            around.push(entered);
            entered += 1;
        }
        while around.pop_if(|outer| !holds(*outer, at)).is_some() {}
        arcs.extend(around.last().map(|&nearest| (nearest, vertex(link.target, nearest))));
        !around.is_empty()
    });
    arcs.extend(nesting);
    let vertices = targets.len();
    drop(targets);
    let graph = Graph::new(vertices, &arcs);
    if graph.is_acyclic() {
        return Vec::new();
    }
    let component = graph.components();
    let mut by_component: foldhash::HashMap<usize, Vec<Node<'d>>> = Default::default();
    for (&(from, _), link) in
        arcs.iter().zip(&links).filter(|&(&(from, to), _)| component[from] == component[to])
    {
        by_component.entry(component[from]).or_default().extend(references.node_at(link.reference));
    }
    let with_nodes = |&ResolvedReference { reference, target }| {
        let (reference, target) = (references.node_at(reference)?, references.node_at(target)?);
        Some(ResolvedReference { reference, target })
    };
    let cycle = |path: Vec<usize>| Cycle {
        forbidden_by,
        component_references: path
            .first()
            .and_then(|&arc| by_component.remove(&component[arcs[arc].0]))
            .unwrap_or_default(),
        links: path.into_iter().filter_map(|arc| links.get(arc).and_then(with_nodes)).collect(),
    };
    graph.cycles(&component).into_iter().map(cycle).collect()
}

impl Cycle<'_> {
    fn report(&self, model: &Model) -> Option<Diagnostic> {
        let (first, rest) = self.links.split_first()?;
        let name = |node: Node<'_>| {
            let document = MemberId::of(node.document())
                .map(|member| model.name_of(member))
                .unwrap_or_default();
            if node == node.document().root_element() {
                document.into_owned()
            } else {
                format!("{document} line {}", node.location().line())
            }
        };
        let start = name(rest.last().unwrap_or(first).target);
        let mut path: Vec<String> =
            self.links.iter().take(SHOWN).map(|link| name(link.target)).collect();
        if self.links.len() > SHOWN {
            path.extend([format!("… ({} references in all)", self.links.len()), start.clone()]);
        }
        let mut error = Diagnostic::new(
            codes::sml::CYCLE,
            format!("references form a cycle: {start} → {}", path.join(" → ")),
        );
        for link in rest.iter().take(SHOWN - 1) {
            error = error.with_related(
                link.reference.location(),
                format!("this leads on to {}", name(link.target)),
            );
        }
        let error = error
            .at(first.reference.location())
            .with_related(self.forbidden_by.location(), "cycles are forbidden here");
        Some(error.with_help("remove or redirect one of these references"))
    }
}
