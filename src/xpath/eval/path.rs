//! Location paths and predicates (XPath 1.0, 2 and 3.3).

use foldhash::HashSet;
use smallvec::{SmallVec, smallvec};

use crate::xpath::eval::axis::Axis;
use crate::xpath::eval::operations::selected_range;
use crate::xpath::eval::{EvalResult, Evaluator, Focus, PartSink, Sink, Want};
use crate::xpath::syntax::ast::{
    Dependencies, ExprKind, LocationPath, PathStart, Predicate, Route, Shortcut, Step, Type,
};
use crate::xpath::value::node_set::{MIN_NODES_TO_INDEX, NodeList, UnionBuilder};
use crate::xpath::{NodeRef, NodeSet};

/// From at most this many nodes, a path continues node by node, so that each can use its own
/// tables.
const SPLIT: usize = 32;

impl<'e, 'd> Evaluator<'e, 'd> {
    /// Returns whether [`Self::stream`] is the best way to evaluate a path from a node.
    #[inline]
    pub(crate) fn can_stream(path: &LocationPath, from: NodeRef<'d>) -> bool {
        path.is_narrow
            && path.steps.first().is_none_or(|first| {
                first.route == Route::Direct
                    || first.axis == Axis::Attribute
                    || from.weight() < MIN_NODES_TO_INDEX
            })
    }

    /// Walks narrow steps depth first, which finds the nodes in document order.
    #[inline]
    pub(crate) fn stream(
        &self,
        steps: &'e [Step],
        from: NodeRef<'d>,
        sink: Sink<'_, 'd>,
    ) -> EvalResult<bool> {
        match steps {
            [] => sink(from),
            [last] => self.walk(from, (last.axis, last.test), &last.predicates, sink),
            [step, rest @ ..] => {
                let go_on = &mut |item| self.stream(rest, item, sink);
                self.walk(from, (step.axis, step.test), &step.predicates, go_on)
            }
        }
    }

    pub(crate) fn path_parts(
        &self,
        path: &'e LocationPath,
        focus: Focus<'d>,
        want: Want,
        sink: PartSink<'_, 'd>,
    ) -> EvalResult<bool> {
        let start = match &path.start {
            PathStart::Context => NodeSet::of(Some(focus.item)),
            PathStart::Root => NodeSet::of(Some(self.document_node(focus.item)?.into())),
            PathStart::Filter(primary, predicates) => {
                let want_of_filter = if path.steps.is_empty() { want } else { Want::All };
                let mut go_on = |nodes| {
                    let nodes = self.filter(nodes, predicates, false, want_of_filter)?;
                    self.follow(nodes, &path.steps, want, true, sink)
                };
                // If the operands of a union are filtered separately, each stays a view of its
                // table.
                let is_divisible = matches!(primary.kind, ExprKind::Union(_))
                    && !predicates.iter().any(Predicate::is_positional)
                    && path.steps.iter().all(|it| it.route == Route::Tabled && it.axis.is_narrow());
                return if is_divisible {
                    self.parts(primary, focus, Want::All, &mut go_on)
                } else {
                    go_on(self.nodes(primary, focus)?)
                };
            }
        };
        self.follow(start, &path.steps, want, true, sink)
    }

    fn follow(
        &self,
        mut nodes: NodeSet<'d>,
        steps: &'e [Step],
        want: Want,
        may_split: bool,
        sink: PartSink<'_, 'd>,
    ) -> EvalResult<bool> {
        for (index, step) in steps.iter().enumerate() {
            let rest = &steps[index..];
            let want_here = if rest.len() == 1 { want } else { Want::All };
            nodes = if let Some(item) = nodes.single() {
                self.step_from(item, step, want_here)?
            } else if nodes.is_empty() {
                return Ok(false);
            } else if step.route != Route::Tabled || !nodes.is_large() {
                self.step_from_each(&nodes, step, want_here)?
            } else if let Some(view) = nodes.view() {
                match self.step_from_view(view, step, want_here)? {
                    Some(found) => found,
                    None => self.step_from_each(&nodes, step, want_here)?,
                }
            } else if may_split
                && nodes.len() <= SPLIT
                && rest.iter().all(|it| it.axis.is_downward())
            {
                return any_of(nodes.iter(), |item| {
                    self.follow(NodeSet::of(Some(item)), rest, want, false, sink)
                });
            } else {
                self.step_from_each(&nodes, step, want_here)?
            };
        }
        if nodes.is_empty() { Ok(false) } else { sink(nodes) }
    }

    pub(crate) fn step_from(
        &self,
        from: NodeRef<'d>,
        step: &'e Step,
        want: Want,
    ) -> EvalResult<NodeSet<'d>> {
        if step.route == Route::Tabled
            && let Some(view) = self.axis_view(from, step)?
        {
            return self.filter(view.into(), &step.predicates, step.axis.is_reverse(), want);
        }
        let mut found = NodeList::new();
        self.walk(from, (step.axis, step.test), &step.predicates, &mut |item| {
            found.push(item);
            Ok(want == Want::Any)
        })?;
        Ok(NodeSet::gather(found))
    }

    pub(crate) fn step_from_each(
        &self,
        from: &NodeSet<'d>,
        step: &'e Step,
        want: Want,
    ) -> EvalResult<NodeSet<'d>> {
        let pruned = (step.route != Route::Plain && !step.is_positional())
            .then(|| covering(from, step.axis))
            .flatten();
        let mut found = UnionBuilder::default();
        for item in pruned.as_ref().unwrap_or(from).iter() {
            let part = self.step_from(item, step, want)?;
            self.spend(1 + part.len())?;
            found.add(part);
            if want == Want::Any && !found.is_empty() {
                break;
            }
        }
        Ok(found.finish())
    }

    /// Applies a step to each node, without its predicates.
    pub(crate) fn bare_step_from_each(
        &self,
        from: &NodeSet<'d>,
        step: &Step,
    ) -> EvalResult<NodeSet<'d>> {
        let mut found = UnionBuilder::default();
        for item in covering(from, step.axis).as_ref().unwrap_or(from).iter() {
            self.walk(item, (step.axis, step.test), &[], &mut |item| {
                found.push(item);
                Ok(false)
            })?;
        }
        Ok(found.finish())
    }

    /// Applies predicates to a set, counting positions backwards if `is_reverse`.
    pub(crate) fn filter(
        &self,
        mut nodes: NodeSet<'d>,
        mut predicates: &'e [Predicate],
        is_reverse: bool,
        want: Want,
    ) -> EvalResult<NodeSet<'d>> {
        while let [predicate, rest @ ..] = predicates
            && let Some(any) = nodes.get(0)
        {
            if predicate.shortcut == Shortcut::Position {
                let size = nodes.len();
                let wanted =
                    self.number(&predicate.condition, Focus { item: any, position: 1, size })?;
                let exists = wanted.fract() == 0.0 && wanted >= 1.0 && wanted <= size as f64;
                let index =
                    || if is_reverse { size - wanted as usize } else { wanted as usize - 1 };
                nodes =
                    NodeSet::of(exists.then(index).and_then(|index| nodes.ordered().get(index)));
            } else if predicate.shortcut == Shortcut::Invariant {
                let size = nodes.len();
                let selected = selected_range(
                    &self.sequence(&predicate.condition, Focus { item: any, position: 1, size })?,
                    size,
                )?;
                if selected.len() < size {
                    let index = selected
                        .into_iter()
                        .next()
                        .map(|it| if is_reverse { size - 1 - it } else { it });
                    nodes = NodeSet::of(index.and_then(|it| nodes.ordered().get(it)));
                }
            } else if (want, rest.len()) == (Want::Any, 0)
                && let Some(exists) = self.any_satisfies(&nodes, predicate)?
            {
                // The caller only asks whether the set is empty, so any node can stand for it.
                nodes = NodeSet::of(exists.then_some(any));
            } else if let Some(narrowed) = self.narrow(&nodes, predicate)? {
                nodes = narrowed;
            } else if predicate.shortcut != Shortcut::JoinHint {
                if predicates.iter().any(Predicate::is_positional) {
                    nodes = nodes.ordered();
                }
                let mut kept = NodeList::new();
                let keep = &mut |item| {
                    kept.push(item);
                    Ok(want == Want::Any)
                };
                if is_reverse {
                    self.select(nodes.iter().rev(), predicates, keep)?;
                } else {
                    self.select(nodes.iter(), predicates, keep)?;
                }
                return Ok(NodeSet::gather(kept));
            }
            predicates = rest;
        }
        Ok(nodes)
    }

    /// Passes the sink the candidates that satisfy all predicates, until it asks to stop.
    #[inline]
    pub(crate) fn select(
        &self,
        candidates: impl Iterator<Item = NodeRef<'d>>,
        predicates: &'e [Predicate],
        sink: Sink<'_, 'd>,
    ) -> EvalResult<bool> {
        self.spend(1)?;
        if predicates.is_empty() {
            return any_of(candidates, sink);
        }
        if predicates.iter().any(|it| it.condition.dependencies.any(Dependencies::SIZE)) {
            return any_of(self.select_in_stages(candidates.collect(), predicates)?, sink);
        }
        let mut positions: SmallVec<[usize; 4]> = smallvec![0; predicates.len()];
        for item in candidates {
            let (is_kept, is_last) = self.try_predicates(item, predicates, &mut positions)?;
            if is_kept && sink(item)? {
                return Ok(true);
            }
            if is_last {
                break;
            }
        }
        Ok(false)
    }

    /// Returns whether a candidate satisfies the predicates, and whether no later candidate can.
    fn try_predicates(
        &self,
        item: NodeRef<'d>,
        predicates: &'e [Predicate],
        positions: &mut [usize],
    ) -> EvalResult<(bool, bool)> {
        self.spend(1)?;
        let mut is_last = false;
        for (predicate, position) in predicates.iter().zip(positions) {
            *position += 1;
            if !self.satisfies(predicate, Focus { item, position: *position, size: 0 })? {
                return Ok((false, is_last || predicate.shortcut == Shortcut::Prefix));
            }
            is_last |= predicate.shortcut == Shortcut::Position;
        }
        Ok((true, is_last))
    }

    /// Applies predicates one after the other. A predicate that calls `last()` needs this, because
    /// it must know how many nodes the one before it kept.
    fn select_in_stages(
        &self,
        mut items: NodeList<'d>,
        predicates: &'e [Predicate],
    ) -> EvalResult<NodeList<'d>> {
        for predicate in predicates {
            let size = items.len();
            for (item, position) in std::mem::take(&mut items).into_iter().zip(1..) {
                self.spend(1)?;
                if self.satisfies(predicate, Focus { item, position, size })? {
                    items.push(item);
                }
            }
        }
        Ok(items)
    }

    #[inline]
    pub(crate) fn satisfies(&self, predicate: &'e Predicate, focus: Focus<'d>) -> EvalResult<bool> {
        match predicate.condition.value_type {
            Type::Number => Ok(self.number(&predicate.condition, focus)? == focus.position as f64),
            Type::Sequence => {
                let value = self.sequence(&predicate.condition, focus)?;
                Ok(selected_range(&value, usize::MAX)?.contains(&(focus.position - 1)))
            }
            _ => self.boolean(&predicate.condition, focus),
        }
    }
}

#[inline]
pub(crate) fn any_of<T>(
    items: impl IntoIterator<Item = T>,
    mut test: impl FnMut(T) -> EvalResult<bool>,
) -> EvalResult<bool> {
    for item in items {
        if test(item)? {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Returns a subset of the nodes from which the axis reaches the same nodes as from all of them, if
/// the axis allows that.
fn covering<'d>(nodes: &NodeSet<'d>, axis: Axis) -> Option<NodeSet<'d>> {
    if axis.is_narrow() || matches!(axis, Axis::Parent | Axis::Namespace) {
        return None;
    }
    let nodes = nodes.clone().ordered();
    let mut kept = NodeList::new();
    match axis {
        Axis::Descendant | Axis::DescendantOrSelf | Axis::AttributeWithin => {
            let mut outermost: Option<NodeRef<'d>> = None;
            for item in nodes.iter() {
                if item.as_child().is_none() {
                    kept.push(item);
                } else if !outermost.is_some_and(|it| it.contains(item)) {
                    kept.push(*outermost.insert(item));
                }
            }
        }
        Axis::FollowingSibling | Axis::PrecedingSibling => {
            kept.extend(nodes.iter().filter(|item| item.as_child().is_some()));
            if axis.is_reverse() {
                kept.reverse();
            }
            let mut parents = HashSet::default();
            kept.retain(|item| parents.insert(item.parent()));
        }
        Axis::Following | Axis::Preceding => {
            for item in nodes.iter() {
                match kept.last_mut().filter(|last| last.shares_document(item)) {
                    None => kept.push(item),
                    Some(last) if axis.is_reverse() || item.end_number() < last.end_number() => {
                        *last = item;
                    }
                    Some(_) => {}
                }
            }
        }
        _ => return None,
    }
    Some(NodeSet::gather(kept))
}
