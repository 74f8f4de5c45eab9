//! Indexes by typed values, for the joins of XPath 3.1. They only find candidates: the comparison
//! itself is still applied to each. Where values cannot be compared there is no index, so that
//! the plain evaluation reports the error.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use foldhash::HashMap;
use smallvec::SmallVec;

use super::cache::CachedOperation;
use super::lookup::{group, probe_focus};
use super::table::{IndexKey, TableView};
use crate::datatypes::AtomicType;
use crate::xpath::eval::Focus;
use crate::xpath::syntax::ast::{Dependencies, Expr, ExprKind, Predicate};
use crate::xpath::syntax::operation::Operation;
use crate::xpath::value::node_set::{MIN_MEMBERS_TO_INDEX, UnionBuilder};
use crate::xpath::value::order::AtomicKey;
use crate::xpath::{Atomic, ErrorCode, EvalResult, Evaluator, Item, ItemFocus, NodeSet, Sequence};

/// A list is indexed once it has been searched this often.
const SEARCHES_BEFORE_INDEXING: usize = 2;

/// The type as which the values of an index are compared.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct KeyDomain {
    of: AtomicType,
    /// Whether untyped values are cast to that type, as in a general comparison.
    casts_untyped: bool,
}

impl KeyDomain {
    /// Chooses the domain by the probe, or by a sample of the keys if the probe has no type.
    fn choose(
        probe: &Atomic<'_>,
        sample: impl FnOnce() -> EvalResult<Option<AtomicType>>,
        casts_untyped: bool,
    ) -> EvalResult<Self> {
        let of = if probe.is_untyped() && casts_untyped { sample()? } else { None };
        Ok(Self { of: of.unwrap_or(probe.comparison_type()), casts_untyped })
    }

    /// Returns `None` if the value cannot be hashed in this domain.
    fn key<'d>(self, value: &Atomic<'d>) -> Option<IndexKey<'d>> {
        match value {
            Atomic::Text(text, _) if self.of == AtomicType::String => {
                Some(IndexKey::Text(text.to_cow()))
            }
            _ if value.is_untyped() && self.casts_untyped => self.key(&value.cast(self.of).ok()?),
            // A decimal equals a float if it does after it is rounded to a float.
            Atomic::Float(_) => None,
            _ if value.comparison_type() != self.of => None,
            _ => Some(match value.clone().into_owned().equality_key() {
                AtomicKey::Approximate(bits) => IndexKey::Number(bits),
                other => IndexKey::Typed(other.into()),
            }),
        }
    }

    fn require_key<'d>(self, value: &Atomic<'d>) -> EvalResult<IndexKey<'d>> {
        self.key(value).ok_or_else(|| ErrorCode::XPTY0004.error("the values cannot be indexed"))
    }
}

type ListGroups<'d> = HashMap<IndexKey<'d>, SmallVec<[u32; 2]>>;

/// The indexes of a list's items by their atomized values.
#[derive(Default)]
pub(crate) struct ListIndex<'d> {
    searches: AtomicUsize,
    groups: OnceLock<Option<(KeyDomain, ListGroups<'d>)>>,
}

impl<'e, 'd> Evaluator<'e, 'd> {
    fn sample_type(&self, items: &Sequence<'d>) -> EvalResult<Option<AtomicType>> {
        let mut found = None;
        self.each_atomic(items, &mut |value| Ok(found.replace(value.comparison_type()).is_none()))?;
        Ok(found)
    }

    /// Returns the members of a view that a [`Operation::JoinHint`] does not rule out.
    pub(crate) fn typed_join(
        &self,
        view: &TableView<'d>,
        predicate: &'e Predicate,
    ) -> EvalResult<Option<NodeSet<'d>>> {
        let ExprKind::Apply(Operation::JoinHint { is_value_comparison }, operands) =
            &predicate.condition.kind
        else {
            return Ok(None);
        };
        let (key, probe) = (&operands[0], &operands[1]);
        let Some(focus) = probe_focus(view, probe) else { return Ok(None) };
        let probes = self.atomized(self.sequence(probe, focus)?)?;
        let Some(first) = probes.atomics().next() else { return Ok(Some(NodeSet::default())) };
        let domain = KeyDomain::choose(
            &first,
            || self.sample_type(&self.sequence(key, focus)?),
            !is_value_comparison,
        )?;
        let operation = CachedOperation::TypedGroup(Some(predicate.id.of(key)), domain);
        let index = self.table_index(view, operation, key.dependencies, || {
            group(&view.table, |item, add| {
                let values = self.sequence(key, Focus::on(item))?;
                self.each_atomic(&values, &mut |value| {
                    domain.require_key(&value).map(&mut *add).map(|()| false)
                })
                .map(drop)
            })
        })?;
        let Some(index) = index else { return Ok(None) };
        let mut found = UnionBuilder::default();
        for probe in probes.atomics() {
            let part = index.find(&domain.require_key(&probe)?, view);
            self.spend(if found.is_empty() { 1 } else { part.len() })?;
            found.add(part.into());
        }
        Ok(Some(found.finish()))
    }

    /// Returns the items that may be equal to `probe` in a general comparison, if an index knows.
    pub(crate) fn equal_candidates(
        &self,
        items: &Sequence<'d>,
        probe: &Atomic<'d>,
    ) -> EvalResult<Option<Sequence<'d>>> {
        if let Atomic::Decimal(number, _) = probe
            && let Some(index) = items.index_in_range(number)
        {
            return Ok(Some(usize::try_from(index).ok().and_then(|it| items.get(it)).into()));
        }
        let Some(view) = items.as_node_set().and_then(NodeSet::view) else {
            let indexes = self.equal_indexes(items, probe, true)?;
            return Ok(
                indexes.map(|all| all.iter().filter_map(|&it| items.get(it as usize)).collect())
            );
        };
        let domain = KeyDomain::choose(probe, || self.sample_type(items), true)?;
        let index = self.table_index(
            view,
            CachedOperation::TypedGroup(None, domain),
            Dependencies::NOTHING,
            || {
                group(&view.table, |item, add| {
                    self.each_atomic_of(item.into(), &mut |value| {
                        domain.require_key(&value).map(&mut *add).map(|()| false)
                    })
                    .map(drop)
                })
            },
        )?;
        Ok(index
            .zip(domain.key(probe))
            .map(|(index, key)| NodeSet::from(index.find(&key, view)).into()))
    }

    /// Returns the indexes in a list of the items that may be equal to `probe`, if an index knows.
    pub(crate) fn equal_indexes<'s>(
        &self,
        items: &'s Sequence<'d>,
        probe: &Atomic<'d>,
        casts_untyped: bool,
    ) -> EvalResult<Option<&'s [u32]>> {
        let Some(list) = items.as_list().filter(|it| it.items.len() >= MIN_MEMBERS_TO_INDEX) else {
            return Ok(None);
        };
        let Ok(domain) = KeyDomain::choose(probe, || self.sample_type(items), casts_untyped) else {
            return Ok(None);
        };
        if list.index.groups.get().is_none()
            && list.index.searches.fetch_add(1, Relaxed) >= SEARCHES_BEFORE_INDEXING
        {
            let mut groups = ListGroups::default();
            let built = list.items.iter().zip(0..).try_for_each(|(item, index)| {
                let add = &mut |value| {
                    let group = groups.entry(domain.require_key(&value)?).or_default();
                    group.extend((group.last() != Some(&index)).then_some(index));
                    Ok(false)
                };
                self.each_atomic_of(item.clone(), add).map(drop)
            });
            let built = crate::xpath::error::unless_dynamic(built)?;
            list.index.groups.get_or_init(|| built.map(|()| (domain, groups)));
        }
        let groups =
            list.index.groups.get().and_then(Option::as_ref).filter(|(own, _)| *own == domain);
        Ok(groups
            .zip(domain.key(probe))
            .map(|((_, groups), key)| groups.get(&key).map_or(&[][..], |it| it)))
    }

    /// Applies the hint for `[. = probe]` to a list.
    pub(crate) fn narrow_list(
        &self,
        items: &Sequence<'d>,
        hint: &'e Expr,
    ) -> EvalResult<Option<Sequence<'d>>> {
        let ExprKind::Apply(Operation::JoinHint { is_value_comparison }, operands) = &hint.kind
        else {
            return Ok(None);
        };
        if !matches!(operands[0].kind, ExprKind::Apply(Operation::ContextItem, _))
            || items.len() < MIN_MEMBERS_TO_INDEX
        {
            return Ok(None);
        }
        let (evaluator, focus) = self.focused(ItemFocus::ABSENT);
        let probe = crate::xpath::error::unless_dynamic(
            evaluator.sequence(&operands[1], focus).and_then(|it| self.atomized(it)),
        )?;
        let Some(Item::Atomic(probe)) = probe.as_ref().and_then(Sequence::single) else {
            return Ok(None);
        };
        let indexes = self.equal_indexes(items, probe, !is_value_comparison)?;
        Ok(indexes.map(|all| all.iter().filter_map(|&it| items.get(it as usize)).collect()))
    }
}
