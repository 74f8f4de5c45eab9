//! Answers steps and predicates from tables. A method returns `None` if it cannot help, or cannot
//! yet, and the caller then walks the tree.

use std::iter::successors;
use std::sync::Arc;

use crate::util::limits::{XPATH_CACHE_NODES, XPATH_VALUE_BYTES};
use crate::xml::NodeKind;
use crate::xpath::error::unless_dynamic;
use crate::xpath::eval::axis::{Axis, NodeTest};
use crate::xpath::eval::{EvalResult, Evaluator, Focus, Sink, Want};
use crate::xpath::index::cache::{BuildCost, CacheKey, CacheTarget, CachedOperation, DocumentKey};
use crate::xpath::index::table::{IndexBuilder, IndexKey, NodeIndex, NodeTable, Ranges, TableView};
use crate::xpath::syntax::ast::{Dependencies, Expr, ExprKind, Predicate, Shortcut, Step};
use crate::xpath::value::node_set::{MIN_NODES_TO_INDEX, UnionBuilder};
use crate::xpath::{NodeRef, NodeSet};

type IndexResult<'d> = EvalResult<Option<NodeIndex<'d>>>;

impl<'e, 'd> Evaluator<'e, 'd> {
    /// Returns the nodes on an axis that pass a test, as ranges of a table of children or
    /// descendants.
    pub(crate) fn axis_view(
        &self,
        from: NodeRef<'d>,
        step: &Step,
    ) -> EvalResult<Option<TableView<'d>>> {
        let Some(node) = from.node() else { return Ok(None) };
        let is_hidden = |top| {
            step.axis != Axis::Child
                && (top == node
                    || !matches!(step.axis, Axis::FollowingSibling | Axis::PrecedingSibling))
        };
        if self.top.is_some_and(is_hidden) {
            return Ok(None);
        }
        let root = node.document().root();
        let (anchor, axis, extent) = match (step.axis, from.as_child().and_then(|it| it.parent())) {
            (Axis::Child, _) => (node, Axis::Child, node),
            (Axis::FollowingSibling | Axis::PrecedingSibling, Some(it)) => (it, Axis::Child, it),
            (Axis::Descendant | Axis::DescendantOrSelf, _) => (root, Axis::DescendantOrSelf, node),
            (Axis::AttributeWithin, _) => (root, Axis::AttributeWithin, node),
            (Axis::Following | Axis::Preceding, _) => (root, Axis::DescendantOrSelf, root),
            _ => return Ok(None),
        };
        let (anchor, extent) = (NodeRef::from(anchor), NodeRef::from(extent).weight());
        if extent < MIN_NODES_TO_INDEX {
            return Ok(None);
        }
        if let (Axis::Child | Axis::Descendant | Axis::AttributeWithin, NodeTest::Name(name)) =
            (step.axis, step.test)
            && self.name_index(from).is_some_and(|index| index.inside(node, name).len() <= 1)
        {
            return Ok(None);
        }
        if self.is_new_question(node.document(), (anchor.number(), axis, step.test)) {
            return Ok(None);
        }
        let cost = BuildCost { of_building: anchor.weight(), of_doing_without: extent };
        let operation = CachedOperation::Axis(axis, step.test);
        let index = self.node_index(anchor, operation, Dependencies::NOTHING, cost, || {
            let mut items = Vec::new();
            self.walk(anchor, (axis, step.test), &[], &mut |item| {
                items.push(item);
                Ok(false)
            })?;
            Ok(Some(NodeIndex::new(NodeTable::new(items, true), Vec::new())))
        })?;
        Ok(index.map(|index| TableView {
            ranges: ranges_on_axis(&index.table.items, from, step.axis, step.test),
            table: Arc::clone(&index.table),
        }))
    }

    /// Applies a step to every member of a view.
    pub(crate) fn step_from_view(
        &self,
        view: &TableView<'d>,
        step: &'e Step,
        want: Want,
    ) -> EvalResult<Option<NodeSet<'d>>> {
        let leading = step.predicates.iter().take_while(|it| !it.is_positional()).count();
        let (leading, counted) = step.predicates.split_at(leading);
        let is_joined =
            leading.iter().any(|it| matches!(it.shortcut, Shortcut::Join | Shortcut::JoinHint));
        let bare = CachedOperation::Axis(step.axis, step.test);
        if counted.is_empty() || is_joined && step.axis == Axis::Child {
            let Some(found) = self.map_view(view, bare, step, &[])? else { return Ok(None) };
            if counted.is_empty() {
                return self.filter(found.into(), leading, false, want).map(Some);
            }
            // Positions count among siblings, so the step is redone, but only from the parents of
            // the nodes that the join found.
            let found = self.filter(found.into(), leading, false, Want::All)?;
            let parents = found.iter().filter_map(NodeRef::parent).map(NodeRef::from).collect();
            return self.step_from_each(&NodeSet::gather(parents), step, want).map(Some);
        }
        if !step.dependencies().is_pure() {
            return Ok(None);
        }
        let whole = CachedOperation::Step(step.id.of_step(step));
        Ok(self.map_view(view, whole, step, &step.predicates)?.map(NodeSet::from))
    }

    /// Applies a step to a view through an index. `predicates` are either all of the step's or
    /// none.
    fn map_view(
        &self,
        view: &TableView<'d>,
        operation: CachedOperation,
        step: &'e Step,
        predicates: &'e [Predicate],
    ) -> EvalResult<Option<TableView<'d>>> {
        let dependencies =
            if predicates.is_empty() { Dependencies::NOTHING } else { step.dependencies() };
        let source = &view.table;
        if step.axis.is_narrow() || step.axis.is_downward() && !source.is_nested {
            let index = self.table_index(view, operation, dependencies, || {
                self.map_table(source, |item, sink| {
                    self.walk(item, (step.axis, step.test), predicates, sink).map(drop)
                })
            })?;
            return Ok(index.map(|index| index.apply(view)));
        }
        // The results of different members overlap, so a result can be cached only for exactly this
        // view.
        let [range] = view.ranges.as_slice() else { return Ok(None) };
        let target = CacheTarget::Range(source.id, range.start, range.end);
        let cost = BuildCost { of_building: 1, of_doing_without: 1 };
        let index = self.index(owner_of(view), target, operation, dependencies, cost, || {
            let from = NodeSet::from(view.clone());
            let found = if predicates.is_empty() {
                self.bare_step_from_each(&from, step)?
            } else {
                self.step_from_each(&from, step, Want::All)?
            };
            Ok(Some(NodeIndex::new(
                NodeTable::new(found.ordered().iter().collect(), true),
                Vec::new(),
            )))
        })?;
        Ok(index.map(|index| TableView::whole(Arc::clone(&index.table))))
    }

    pub(super) fn map_table(
        &self,
        source: &NodeTable<'d>,
        results: impl Fn(NodeRef<'d>, Sink<'_, 'd>) -> EvalResult<()>,
    ) -> IndexResult<'d> {
        let (mut items, mut origins) = (Vec::new(), Vec::new());
        let mut is_ordered = source.is_ordered;
        let mut last = None;
        for (origin, &item) in source.items.iter().enumerate() {
            // A new group starts where a table goes back in the document, and no view spans two
            // groups.
            if origin > 0 && source.items[origin - 1] >= item {
                last = None;
            }
            results(item, &mut |result| {
                is_ordered &= last.replace(result).is_none_or(|last| last < result);
                items.push(result);
                origins.push(origin as u32);
                Ok(false)
            })?;
            if items.len() > XPATH_CACHE_NODES {
                return Ok(None);
            }
        }
        Ok(Some(NodeIndex::new(NodeTable::new(items, is_ordered), origins)))
    }

    /// Returns the members of a set that satisfy a predicate.
    pub(crate) fn narrow(
        &self,
        nodes: &NodeSet<'d>,
        predicate: &'e Predicate,
    ) -> EvalResult<Option<NodeSet<'d>>> {
        let Some(view) = nodes.large_view() else { return Ok(None) };
        Ok(unless_dynamic(self.narrow_view(nodes, view, predicate))?.flatten())
    }

    fn narrow_view(
        &self,
        nodes: &NodeSet<'d>,
        view: &TableView<'d>,
        predicate: &'e Predicate,
    ) -> EvalResult<Option<NodeSet<'d>>> {
        let condition = &predicate.condition;
        match (predicate.shortcut, &condition.kind) {
            (Shortcut::Join, ExprKind::Compare(_, operands)) => {
                self.join(view, predicate, operands)
            }
            (Shortcut::JoinHint, _) => self.typed_join(view, predicate),
            (Shortcut::Alternatives, _) => {
                let mut found = UnionBuilder::default();
                for predicates in &predicate.alternatives {
                    let part = self.filter(nodes.clone(), predicates, false, Want::All)?;
                    self.spend(1 + part.len())?;
                    found.add(part);
                }
                Ok(Some(found.finish()))
            }
            (Shortcut::Filter, _) => {
                let operation = CachedOperation::Filter(predicate.id.of(condition));
                let index = self.table_index(view, operation, condition.dependencies, || {
                    self.map_table(&view.table, |item, sink| {
                        if self.boolean(condition, Focus::on(item))? {
                            sink(item)?;
                        }
                        self.spend(1)
                    })
                })?;
                Ok(index.map(|index| index.apply(view).into()))
            }
            _ => Ok(None),
        }
    }

    pub(super) fn table_index(
        &self,
        view: &TableView<'d>,
        operation: CachedOperation,
        dependencies: Dependencies,
        build: impl FnOnce() -> IndexResult<'d>,
    ) -> EvalResult<Option<Arc<NodeIndex<'d>>>> {
        let cost = BuildCost { of_building: view.table.items.len(), of_doing_without: view.len() };
        self.index(
            owner_of(view),
            CacheTarget::Table(view.table.id),
            operation,
            dependencies,
            cost,
            build,
        )
    }

    pub(crate) fn node_index(
        &self,
        of: NodeRef<'d>,
        operation: CachedOperation,
        dependencies: Dependencies,
        cost: BuildCost,
        build: impl FnOnce() -> IndexResult<'d>,
    ) -> EvalResult<Option<Arc<NodeIndex<'d>>>> {
        let owner = DocumentKey::of(of.document());
        self.index(
            owner,
            CacheTarget::Node(owner, of.number()),
            operation,
            dependencies,
            cost,
            build,
        )
    }

    fn index(
        &self,
        owner: DocumentKey,
        target: CacheTarget,
        operation: CachedOperation,
        dependencies: Dependencies,
        cost: BuildCost,
        build: impl FnOnce() -> IndexResult<'d>,
    ) -> EvalResult<Option<Arc<NodeIndex<'d>>>> {
        let (owner, scope) = self.owner_and_scope(owner, dependencies);
        let is_optional = !matches!(operation, CachedOperation::Key(_));
        self.environment.indexes.get(owner, CacheKey { target, operation, scope }, cost, || {
            // A table may have members that the expression would never have been applied to.
            let built = if is_optional { unless_dynamic(build())?.flatten() } else { build()? };
            Ok(built.map(|index| {
                let size = index.size();
                (Arc::new(index), size)
            }))
        })
    }
}

/// Returns a focus at which a probe has the value that it has for every member, if that value is
/// the same for all.
pub(super) fn probe_focus<'d>(view: &TableView<'d>, probe: &Expr) -> Option<Focus<'d>> {
    let is_uniform = view.table.is_one_document || !probe.dependencies.any(Dependencies::ROOT);
    view.get(0).filter(|_| is_uniform).map(Focus::on)
}

fn owner_of(view: &TableView<'_>) -> DocumentKey {
    view.table.items.first().map_or(DocumentKey::NOWHERE, |item| DocumentKey::of(item.document()))
}

/// Groups a table's members by the keys that `keys` finds for each. Returns `None` if that takes
/// too much memory.
pub(crate) fn group<'d>(
    source: &NodeTable<'d>,
    keys: impl Fn(NodeRef<'d>, &mut dyn FnMut(IndexKey<'d>)) -> EvalResult<()>,
) -> IndexResult<'d> {
    let mut grouping = IndexBuilder::of_about(source.items.len());
    let is_full =
        |it: &IndexBuilder<'_>| it.len() > XPATH_CACHE_NODES || it.key_bytes > XPATH_VALUE_BYTES;
    for (origin, &item) in source.items.iter().enumerate() {
        keys(item, &mut |key| {
            if !is_full(&grouping) {
                grouping.add(key, origin);
            }
        })?;
        if is_full(&grouping) {
            return Ok(None);
        }
    }
    Ok(Some(grouping.finish(&source.items, source.is_ordered)))
}

/// Returns the ranges of `items` that are on an axis. `items` are all the children, or all the
/// nodes of the document, that pass the test.
fn ranges_on_axis(items: &[NodeRef<'_>], from: NodeRef<'_>, axis: Axis, test: NodeTest) -> Ranges {
    let index = |number: u32| items.partition_point(|item| item.number() < number);
    let only = |range| Ranges::from_buf([range]);
    match axis {
        Axis::Descendant | Axis::AttributeWithin => {
            only(index(from.number() + 1)..index(from.end_number()))
        }
        Axis::DescendantOrSelf => only(index(from.number())..index(from.end_number())),
        Axis::Following | Axis::FollowingSibling => only(index(from.end_number())..items.len()),
        Axis::PrecedingSibling => only(0..index(from.number())),
        Axis::Preceding => {
            let mut end = index(from.number());
            let mut ranges = Ranges::new();
            let ancestors = successors(from.parent(), |node| node.parent());
            for ancestor in ancestors.filter(|&it| test.accepts(it, NodeKind::Element)) {
                let gap = index(ancestor.number());
                ranges.push(gap + 1..end);
                end = gap;
            }
            ranges.push(0..end);
            ranges.retain(|range| range.start < range.end);
            ranges.reverse();
            ranges
        }
        _ => only(0..items.len()),
    }
}
