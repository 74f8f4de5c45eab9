//! Steps and predicates answered from tables. Each method gives `None` where it cannot help, or
//! cannot yet, and the caller then walks the tree.

use std::borrow::Cow;
use std::iter::successors;
use std::sync::Arc;

use crate::util::limits::{XPATH_CACHE_NODES, XPATH_VALUE_BYTES};
use crate::xml::NodeKind;
use crate::xpath::eval::axis::{Axis, NodeTest};
use crate::xpath::eval::{EvalResult, Evaluator, Focus, Sink, Want};
use crate::xpath::index::cache::{Address, Cost, Operation, Question, Subject};
use crate::xpath::index::table::{Grouping, Index, Key, Stretches, Table, View};
use crate::xpath::syntax::ast::{Expr, Kind, Needs, Predicate, Shortcut, Step, Type};
use crate::xpath::value::node_set::{HEAVY, Union};
use crate::xpath::value::number;
use crate::xpath::{NodeRef, NodeSet};

type Built<'d> = EvalResult<Option<Index<'d>>>;

impl<'e, 'd> Evaluator<'e, 'd> {
    /// The nodes on an axis that pass a test, as stretches of a table of children or descendants.
    pub(crate) fn axis_view(&self, from: NodeRef<'d>, step: &Step) -> EvalResult<Option<View<'d>>> {
        let Some(node) = from.node() else { return Ok(None) };
        let root = node.document().root();
        let (anchor, axis, extent) = match (step.axis, from.as_child().and_then(|it| it.parent())) {
            (Axis::Child, _) => (node, Axis::Child, node),
            (Axis::FollowingSibling | Axis::PrecedingSibling, Some(it)) => (it, Axis::Child, it),
            (Axis::Descendant | Axis::DescendantOrSelf, _) => (root, Axis::DescendantOrSelf, node),
            (Axis::Following | Axis::Preceding, _) => (root, Axis::DescendantOrSelf, root),
            _ => return Ok(None),
        };
        let (anchor, extent) = (NodeRef::from(anchor), NodeRef::from(extent).weight());
        if extent < HEAVY {
            return Ok(None);
        }
        let cost = Cost { of_building: anchor.weight(), of_doing_without: extent };
        let operation = Operation::Axis(axis, step.test);
        let index = self.node_index(anchor, operation, Needs::NOTHING, cost, || {
            let mut items = Vec::new();
            self.walk(anchor, (axis, step.test), &[], &mut |item| {
                items.push(item);
                Ok(false)
            })?;
            Ok(Some(Index::new(Table::new(items, true), Vec::new())))
        })?;
        Ok(index.map(|index| View {
            stretches: stretches_on_axis(&index.table.items, from, step.axis, step.test),
            table: Arc::clone(&index.table),
        }))
    }

    /// A step from every member of a view.
    pub(crate) fn step_from_view(
        &self,
        view: &View<'d>,
        step: &'e Step,
        want: Want,
    ) -> EvalResult<Option<NodeSet<'d>>> {
        let leading = step.predicates.iter().take_while(|it| !it.is_positional()).count();
        let (leading, counted) = step.predicates.split_at(leading);
        let is_joined = leading.iter().any(|it| it.shortcut == Shortcut::Join);
        let bare = Operation::Axis(step.axis, step.test);
        if counted.is_empty() || is_joined && step.axis == Axis::Child {
            let Some(found) = self.map_view(view, bare, step, &[])? else { return Ok(None) };
            if counted.is_empty() {
                return self.filter(found.into(), leading, false, want).map(Some);
            }
            // Positions count among siblings, but only the parents of what the join finds matter.
            let found = self.filter(found.into(), leading, false, Want::All)?;
            let parents = found.iter().filter_map(NodeRef::parent).map(NodeRef::from).collect();
            return self.step_from_each(&NodeSet::gather(parents), step, want).map(Some);
        }
        if !step.needs().is_pure() {
            return Ok(None);
        }
        let whole = Operation::Step(step.shape.of(step));
        Ok(self.map_view(view, whole, step, &step.predicates)?.map(NodeSet::from))
    }

    /// `predicates` are all the step's, or none.
    fn map_view(
        &self,
        view: &View<'d>,
        operation: Operation,
        step: &'e Step,
        predicates: &'e [Predicate],
    ) -> EvalResult<Option<View<'d>>> {
        let needs = if predicates.is_empty() { Needs::NOTHING } else { step.needs() };
        let source = &view.table;
        if step.axis.is_narrow() || step.axis.is_downward() && !source.is_nested {
            let index = self.table_index(view, operation, needs, || {
                self.map_table(source, |item, sink| {
                    self.walk(item, (step.axis, step.test), predicates, sink).map(drop)
                })
            })?;
            return Ok(index.map(|index| index.apply(view)));
        }
        // The results of different members overlap, so only the very same view can be remembered.
        let [stretch] = view.stretches.as_slice() else { return Ok(None) };
        let subject = Subject::Stretch(source.id, stretch.start, stretch.end);
        let cost = Cost { of_building: 1, of_doing_without: 1 };
        let index = self.index(home_of(view), subject, operation, needs, cost, || {
            let from = NodeSet::from(view.clone());
            let found = if predicates.is_empty() {
                self.bare_step_from_each(&from, step)?
            } else {
                self.step_from_each(&from, step, Want::All)?
            };
            Ok(Some(Index::new(Table::new(found.ordered().iter().collect(), true), Vec::new())))
        })?;
        Ok(index.map(|index| View::whole(Arc::clone(&index.table))))
    }

    fn map_table(
        &self,
        source: &Table<'d>,
        results: impl Fn(NodeRef<'d>, Sink<'_, 'd>) -> EvalResult<()>,
    ) -> Built<'d> {
        let (mut items, mut origins) = (Vec::new(), Vec::new());
        let mut is_ordered = source.is_ordered;
        let mut last = None;
        for (origin, &item) in source.items.iter().enumerate() {
            // Where a table goes back in the document a new group starts, and no view spans two.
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
        Ok(Some(Index::new(Table::new(items, is_ordered), origins)))
    }

    /// The members of a set that satisfy a predicate.
    pub(crate) fn narrow(
        &self,
        nodes: &NodeSet<'d>,
        predicate: &'e Predicate,
    ) -> EvalResult<Option<NodeSet<'d>>> {
        let Some(view) = nodes.heavy_view() else { return Ok(None) };
        let condition = &predicate.condition;
        match (predicate.shortcut, &condition.kind) {
            (Shortcut::Join, Kind::Compare(_, operands)) => self.join(view, predicate, operands),
            (Shortcut::Alternatives, _) => {
                let mut found = Union::default();
                for predicates in &predicate.alternatives {
                    let part = self.filter(nodes.clone(), predicates, false, Want::All)?;
                    self.spend(1 + part.len())?;
                    found.add(part);
                }
                Ok(Some(found.finish()))
            }
            (Shortcut::Filter, _) => {
                let operation = Operation::Filter(predicate.shape.of(condition));
                let index = self.table_index(view, operation, condition.needs, || {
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

    /// Whether any member of a set satisfies an inequality: `a[b < c]` exists if `a/b < c`.
    pub(crate) fn any_satisfies(
        &self,
        nodes: &NodeSet<'d>,
        predicate: &'e Predicate,
    ) -> EvalResult<Option<bool>> {
        let (Shortcut::Inequality, Kind::Compare(operator, operands), Some(view)) =
            (predicate.shortcut, &predicate.condition.kind, nodes.heavy_view())
        else {
            return Ok(None);
        };
        let [key, probe] = &**operands;
        let Some(focus) = probe_focus(view, probe) else { return Ok(None) };
        let operation = Operation::Operands(predicate.shape.of(key));
        let index = self.table_index(view, operation, key.needs, || {
            self.map_table(&view.table, |item, sink| self.any(key, Focus::on(item), sink).map(drop))
        })?;
        let values = index.map(|index| NodeSet::from(index.apply(view)));
        values.map(|values| self.compare_with(*operator, &values, probe, focus)).transpose()
    }

    fn join(
        &self,
        view: &View<'d>,
        predicate: &Predicate,
        [key, probe]: &'e [Expr; 2],
    ) -> EvalResult<Option<NodeSet<'d>>> {
        let Some(focus) = probe_focus(view, probe) else { return Ok(None) };
        let as_numbers = key.value_type == Type::Number || probe.value_type == Type::Number;
        let operation = Operation::Group { by: Some(predicate.shape.of(key)), as_numbers };
        let index = self.table_index(view, operation, key.needs, || {
            group(&view.table, |item, add| self.keys(key, Focus::on(item), as_numbers, add))
        })?;
        let Some(index) = index else { return Ok(None) };
        let mut found = Union::default();
        self.keys(probe, focus, as_numbers, &mut |key| {
            let part = index.find(&key, view);
            self.meter.count(if found.is_empty() { 1 } else { part.len() });
            found.add(part.into());
        })?;
        Ok(Some(found.finish()))
    }

    /// How many members of a view have a value.
    pub(crate) fn count_equal(
        &self,
        view: &View<'d>,
        value: &Key<'_>,
    ) -> EvalResult<Option<usize>> {
        let as_numbers = matches!(value, Key::Number(_));
        let operation = Operation::Group { by: None, as_numbers };
        let index = self.table_index(view, operation, Needs::NOTHING, || {
            group(&view.table, |item, add| {
                key_of(self.text(item)?, as_numbers).into_iter().for_each(add);
                Ok(())
            })
        })?;
        Ok(index.map(|index| index.find(value, view).len()))
    }

    /// The values by which `=` compares an operand that is no boolean.
    pub(crate) fn keys(
        &self,
        operand: &'e Expr,
        focus: Focus<'d>,
        as_numbers: bool,
        add: &mut dyn FnMut(Key<'d>),
    ) -> EvalResult<()> {
        let key = match operand.value_type {
            Type::Nodes => {
                self.any(operand, focus, &mut |item| {
                    key_of(self.text(item)?, as_numbers).into_iter().for_each(&mut *add);
                    Ok(false)
                })?;
                None
            }
            _ if as_numbers => Key::number(self.number(operand, focus)?),
            _ => Some(Key::Text(self.released(|| self.string(operand, focus))?.to_string().into())),
        };
        key.into_iter().for_each(add);
        self.spend(1)
    }

    fn table_index(
        &self,
        view: &View<'d>,
        operation: Operation,
        needs: Needs,
        build: impl FnOnce() -> Built<'d>,
    ) -> EvalResult<Option<Arc<Index<'d>>>> {
        let cost = Cost { of_building: view.table.items.len(), of_doing_without: view.len() };
        self.index(home_of(view), Subject::Table(view.table.id), operation, needs, cost, build)
    }

    pub(crate) fn node_index(
        &self,
        of: NodeRef<'d>,
        operation: Operation,
        needs: Needs,
        cost: Cost,
        build: impl FnOnce() -> Built<'d>,
    ) -> EvalResult<Option<Arc<Index<'d>>>> {
        let home = Address::of(of.document());
        self.index(home, Subject::Node(home, of.number()), operation, needs, cost, build)
    }

    fn index(
        &self,
        home: Address,
        subject: Subject,
        operation: Operation,
        needs: Needs,
        cost: Cost,
        build: impl FnOnce() -> Built<'d>,
    ) -> EvalResult<Option<Arc<Index<'d>>>> {
        let (home, scope) = self.home_and_scope(home, needs);
        self.environment.indexes.get(home, Question { subject, operation, scope }, cost, || {
            Ok(build()?.map(|index| {
                let size = index.size();
                (Arc::new(index), size)
            }))
        })
    }
}

/// Where to evaluate a probe so that it has its value for every member, if it has only one.
fn probe_focus<'d>(view: &View<'d>, probe: &Expr) -> Option<Focus<'d>> {
    let is_uniform = view.table.is_one_document || !probe.needs.any(Needs::ROOT);
    view.get(0).filter(|_| is_uniform).map(Focus::on)
}

fn home_of(view: &View<'_>) -> Address {
    view.table.items.first().map_or(Address::NOWHERE, |item| Address::of(item.document()))
}

fn key_of(text: Cow<'_, str>, as_number: bool) -> Option<Key<'_>> {
    if as_number { Key::number(number::parse(&text)) } else { Some(Key::Text(text)) }
}

/// Groups a table's members by the keys that `keys` gives for each, unless that takes too much room.
pub(crate) fn group<'d>(
    source: &Table<'d>,
    keys: impl Fn(NodeRef<'d>, &mut dyn FnMut(Key<'d>)) -> EvalResult<()>,
) -> Built<'d> {
    let mut grouping = Grouping::of_about(source.items.len());
    let is_full =
        |it: &Grouping<'_>| it.len() > XPATH_CACHE_NODES || it.key_bytes > XPATH_VALUE_BYTES;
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

/// `items` are all the children, or all the nodes of the document, that pass the test.
fn stretches_on_axis(
    items: &[NodeRef<'_>],
    from: NodeRef<'_>,
    axis: Axis,
    test: NodeTest,
) -> Stretches {
    let place = |number: u32| items.partition_point(|item| item.number() < number);
    let only = |stretch| Stretches::from_buf([stretch]);
    match axis {
        Axis::Descendant => only(place(from.number() + 1)..place(from.end_number())),
        Axis::DescendantOrSelf => only(place(from.number())..place(from.end_number())),
        Axis::Following | Axis::FollowingSibling => only(place(from.end_number())..items.len()),
        Axis::PrecedingSibling => only(0..place(from.number())),
        Axis::Preceding => {
            let mut end = place(from.number());
            let mut stretches = Stretches::new();
            let ancestors = successors(from.parent(), |node| node.parent());
            for ancestor in ancestors.filter(|&it| test.accepts(it, NodeKind::Element)) {
                let gap = place(ancestor.number());
                stretches.push(gap + 1..end);
                end = gap;
            }
            stretches.push(0..end);
            stretches.retain(|stretch| stretch.start < stretch.end);
            stretches.reverse();
            stretches
        }
        _ => only(0..items.len()),
    }
}
