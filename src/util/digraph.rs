//! Directed graphs over numbered vertices. Nothing here recurses: chains can be a million long.

use std::collections::VecDeque;

use foldhash::{HashMap, HashMapExt};

/// An arc's index in the list that the graph was built from.
pub(crate) type ArcIndex = usize;

pub(crate) struct Graph<'a> {
    arcs: &'a [(usize, usize)],
    /// The arcs that leave vertex `v` are `leaving[starts[v]..starts[v + 1]]`.
    starts: Vec<usize>,
    leaving: Vec<ArcIndex>,
}

impl<'a> Graph<'a> {
    pub(crate) fn new(vertices: usize, arcs: &'a [(usize, usize)]) -> Self {
        let mut leaving: Vec<ArcIndex> = (0..arcs.len()).collect();
        leaving.sort_unstable_by_key(|&arc| (arcs[arc].0, arc));
        let mut starts = vec![0; vertices + 1];
        arcs.iter().for_each(|&(from, _)| starts[from + 1] += 1);
        (0..vertices).for_each(|vertex| starts[vertex + 1] += starts[vertex]);
        Self { arcs, starts, leaving }
    }

    fn arcs_from(&self, vertex: usize) -> &[ArcIndex] {
        &self.leaving[self.starts[vertex]..self.starts[vertex + 1]]
    }

    /// Whether there is no cycle (Kahn). This takes far less memory than [`Self::components`].
    pub(crate) fn is_acyclic(&self) -> bool {
        let mut entering = vec![0_usize; self.starts.len() - 1];
        self.arcs.iter().for_each(|&(_, to)| entering[to] += 1);
        let mut free = Vec::from_iter((0..entering.len()).filter(|&it| entering[it] == 0));
        while let Some(vertex) = free.pop() {
            for &arc in self.arcs_from(vertex) {
                let next = self.arcs[arc].1;
                entering[next] -= 1;
                free.extend((entering[next] == 0).then_some(next));
            }
        }
        entering.iter().all(|&count| count == 0)
    }

    /// Numbers the strongly connected components (Tarjan). Two vertices get the same number exactly
    /// when they are on a cycle together.
    pub(crate) fn components(&self) -> Vec<usize> {
        const NONE: usize = usize::MAX;
        let vertices = self.starts.len() - 1;
        let (mut entered, mut lowest, mut component) =
            (vec![NONE; vertices], vec![0; vertices], vec![NONE; vertices]);
        let (mut unassigned, mut path, mut clock) = (Vec::new(), Vec::new(), 0);
        for start in 0..vertices {
            if entered[start] == NONE {
                path.push((start, 0));
            }
            while let Some((vertex, followed)) = path.pop() {
                if followed == 0 {
                    (entered[vertex], lowest[vertex]) = (clock, clock);
                    clock += 1;
                    unassigned.push(vertex);
                }
                if let Some(&arc) = self.arcs_from(vertex).get(followed) {
                    path.push((vertex, followed + 1));
                    let next = self.arcs[arc].1;
                    if entered[next] == NONE {
                        path.push((next, 0));
                    } else if component[next] == NONE {
                        lowest[vertex] = lowest[vertex].min(entered[next]);
                    }
                    continue;
                }
                if let Some(&(parent, _)) = path.last() {
                    lowest[parent] = lowest[parent].min(lowest[vertex]);
                }
                if lowest[vertex] == entered[vertex] {
                    while let Some(member) =
                        unassigned.pop_if(|member| entered[*member] >= entered[vertex])
                    {
                        component[member] = vertex;
                    }
                }
            }
        }
        component
    }

    /// Returns one cycle for each component that has any: the shortest one through its first arc.
    pub(crate) fn cycles(&self, component: &[usize]) -> Vec<Vec<ArcIndex>> {
        let mut shown = vec![false; component.len()];
        (0..self.arcs.len())
            .filter(|&arc| {
                let (from, to) = self.arcs[arc];
                component[from] == component[to]
                    && !std::mem::replace(&mut shown[component[from]], true)
            })
            .map(|arc| self.shortest_cycle(arc, component))
            .collect()
    }

    fn shortest_cycle(&self, first: ArcIndex, component: &[usize]) -> Vec<ArcIndex> {
        let (goal, start) = self.arcs[first];
        let mut reached_by = HashMap::new();
        reached_by.insert(start, first);
        let mut queue = VecDeque::from([start]);
        while let Some(vertex) = queue.pop_front().filter(|&vertex| vertex != goal) {
            for &arc in self.arcs_from(vertex) {
                let next = self.arcs[arc].1;
                if component[next] == component[goal] && !reached_by.contains_key(&next) {
                    reached_by.insert(next, arc);
                    queue.push_back(next);
                }
            }
        }
        let mut cycle: Vec<ArcIndex> =
            std::iter::successors(reached_by.get(&goal).copied(), |&arc| {
                reached_by.get(&self.arcs[arc].0).copied().filter(|_| arc != first)
            })
            .collect();
        cycle.reverse();
        cycle
    }

    /// Returns the fewest vertices from which all are reached: the first of each component that no
    /// arc enters.
    pub(crate) fn sources(&self) -> Vec<usize> {
        let component = self.components();
        let mut covered = vec![false; component.len()];
        for &(from, to) in self.arcs {
            covered[component[to]] |= component[from] != component[to];
        }
        (0..component.len())
            .filter(|&vertex| !std::mem::replace(&mut covered[component[vertex]], true))
            .collect()
    }

    /// Returns the vertices that are at most `depth` arcs from one of `starts`, nearest first.
    pub(crate) fn reach(
        &self,
        starts: impl IntoIterator<Item = usize>,
        depth: usize,
    ) -> Vec<usize> {
        let mut seen = foldhash::HashSet::default();
        let mut reached: Vec<usize> =
            starts.into_iter().filter(|&start| seen.insert(start)).collect();
        let mut frontier = 0..reached.len();
        for _ in 0..depth {
            for at in frontier.clone() {
                let next = self.arcs_from(reached[at]).iter().map(|&arc| self.arcs[arc].1);
                reached.extend(next.filter(|&next| seen.insert(next)));
            }
            frontier = frontier.end..reached.len();
            if frontier.is_empty() {
                break;
            }
        }
        reached
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    const VERTICES: usize = 8;

    /// `[a][b]`: whether one or more arcs lead from `a` to `b`.
    fn naive_paths(arcs: &[(usize, usize)]) -> [[bool; VERTICES]; VERTICES] {
        let mut path = [[false; VERTICES]; VERTICES];
        arcs.iter().for_each(|&(from, to)| path[from][to] = true);
        for _ in 0..VERTICES {
            for &(from, to) in arcs {
                path.iter_mut().for_each(|row| row[to] |= row[from]);
            }
        }
        path
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn cycles_agree_with_a_naive_search(arcs in prop::collection::vec((0..VERTICES, 0..VERTICES), 0..14)) {
            let (graph, path) = (Graph::new(VERTICES, &arcs), naive_paths(&arcs));
            let cycles = graph.cycles(&graph.components());
            prop_assert_eq!(graph.is_acyclic(), cycles.is_empty());
            for cycle in &cycles {
                for (at, &arc) in cycle.iter().enumerate() {
                    prop_assert_eq!(arcs[arc].1, arcs[cycle[(at + 1) % cycle.len()]].0);
                }
            }
            for (vertex, reaches) in path.iter().enumerate() {
                let with_it = cycles.iter().map(|cycle| arcs[cycle[0]].0).filter(|&on| path[on][vertex] && reaches[on]);
                prop_assert_eq!(with_it.count(), usize::from(reaches[vertex]));
            }
        }

        #[test]
        fn sources_reach_everything_and_not_each_other(arcs in prop::collection::vec((0..VERTICES, 0..VERTICES), 0..14)) {
            let (graph, path) = (Graph::new(VERTICES, &arcs), naive_paths(&arcs));
            let sources = graph.sources();
            prop_assert_eq!(graph.reach(sources.clone(), usize::MAX).len(), VERTICES);
            prop_assert!(sources.iter().all(|&a| sources.iter().all(|&b| a == b || !path[a][b])));
        }
    }
}
