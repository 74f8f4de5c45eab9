//! Sorting and grouping (XSLT 3.0, 13 and 14).

use std::cmp::Ordering;

use super::output::{Output, OutputKind};
use super::{Frame, InstructionState, error};
use crate::datatypes::AtomicType;
use crate::xpath::{Atomic, AtomicSet, Collation, EvalResult, Evaluator, Item, Pattern, Sequence};
use crate::xslt::instruction::{Block, Grouping, SortKey, ValueTemplate};

pub(super) struct Group<'d> {
    pub(super) key: Option<Atomic<'d>>,
    /// This is never empty.
    pub(super) items: Sequence<'d>,
}

/// One sort key's value for each item, and how the values compare.
struct SortColumn<'d> {
    values: Vec<Option<Atomic<'d>>>,
    collation: Collation,
    is_descending: bool,
}

impl<'f, 'd> Frame<'f, 'd> {
    pub(super) fn sorted(
        &self,
        items: Sequence<'d>,
        keys: &[SortKey<'d>],
        evaluator: &Evaluator<'_, 'd>,
    ) -> EvalResult<Sequence<'d>> {
        if keys.is_empty() {
            return Ok(items);
        }
        let mut all = Vec::new();
        evaluator.append(&mut all, &items)?;
        let frame_of = |index: usize| self.at_item(all[index].clone(), index, all.len());
        let order = self.sort_order(all.len(), keys, &frame_of, evaluator)?;
        Ok(order.into_iter().map(|index| all[index].clone()).collect())
    }

    pub(super) fn for_each_group(
        &self,
        groups: &[Group<'d>],
        keys: &[SortKey<'d>],
        body: &Block<'d>,
        evaluator: &Evaluator<'_, 'd>,
        output: &mut Output<'d>,
    ) -> EvalResult<()> {
        let firsts: Vec<Item<'d>> = groups.iter().filter_map(|it| it.items.get(0)).collect();
        let frame_at = |index: usize, position: usize| Frame {
            state: InstructionState { group: groups.get(index), ..self.state },
            ..self.at_item(firsts[index].clone(), position, firsts.len())
        };
        let order =
            self.sort_order(firsts.len(), keys, &|index| frame_at(index, index), evaluator)?;
        let mut in_order = order.into_iter().enumerate();
        in_order.try_for_each(|(position, index)| {
            frame_at(index, position).execute(body, evaluator, output)
        })
    }

    pub(super) fn groups(
        &self,
        items: Sequence<'d>,
        grouping: &Grouping<'d>,
        evaluator: &Evaluator<'_, 'd>,
    ) -> EvalResult<Vec<Group<'d>>> {
        let collation = match grouping {
            Grouping::By(_, it) | Grouping::Adjacent(_, it) => self.collation(it, evaluator)?,
            _ => Collation::default(),
        };
        let mut known_keys = AtomicSet::new(collation);
        let mut groups: Vec<(Option<Atomic<'d>>, Vec<usize>)> = Vec::new();
        let (mut previous_key, mut has_ended) = (None, false);
        for (index, item) in items.iter().enumerate() {
            let frame = self.at_item(item.clone(), index, items.len());
            let new_key = match grouping {
                Grouping::By(select, _) => {
                    for key in evaluator.atomize(&frame.sequence(select, evaluator)?)? {
                        let (number, is_new) = known_keys.insert(key.clone());
                        groups.extend(is_new.then(|| (Some(as_key(key)), Vec::new())));
                        let members = groups.get_mut(number).map(|(_, members)| members);
                        members
                            .filter(|it| it.last() != Some(&index))
                            .into_iter()
                            .for_each(|it| it.push(index));
                    }
                    continue;
                }
                Grouping::Adjacent(select, _) => {
                    let Ok([key]) =
                        <[_; 1]>::try_from(evaluator.atomize(&frame.sequence(select, evaluator)?)?)
                    else {
                        let message = "`group-adjacent` must have exactly one value for each item";
                        return self
                            .error_site
                            .mark(Err(error("XTTE1100", message)), select.attribute);
                    };
                    let (number, _) = known_keys.insert(key.clone());
                    (previous_key.replace(number) != Some(number)).then(|| Some(as_key(key)))
                }
                Grouping::StartingWith(pattern) => {
                    self.matches(&item, pattern, evaluator)?.then_some(None)
                }
                Grouping::EndingWith(pattern) => {
                    std::mem::replace(&mut has_ended, self.matches(&item, pattern, evaluator)?)
                        .then_some(None)
                }
            };
            match (new_key, groups.last_mut()) {
                (None, Some((_, members))) => members.push(index),
                (key, _) => groups.push((key.flatten(), vec![index])),
            }
        }
        let group = |(key, members): (_, Vec<usize>)| Group {
            key,
            items: members.into_iter().filter_map(|index| items.get(index)).collect(),
        };
        Ok(groups.into_iter().map(group).collect())
    }

    /// A dynamic error in a pattern means that the item does not match (XSLT 3.0, 5.5.4).
    pub(super) fn matches(
        &self,
        item: &Item<'d>,
        pattern: &Pattern,
        evaluator: &Evaluator<'_, 'd>,
    ) -> EvalResult<bool> {
        let Item::Node(node) = item else { return Ok(false) };
        evaluator.with_host(self).at(*node).matches(pattern).or_else(|error| {
            if error.is_dynamic() {
                self.error_site.take();
                return Ok(false);
            }
            Err(error)
        })
    }

    /// Returns the indexes of `count` items in sorted order. The sort is stable.
    fn sort_order<'i>(
        &self,
        count: usize,
        keys: &[SortKey<'d>],
        frame_of: &dyn Fn(usize) -> Frame<'i, 'd>,
        evaluator: &Evaluator<'_, 'd>,
    ) -> EvalResult<Vec<usize>>
    where
        'd: 'i,
    {
        let mut columns = Vec::new();
        for key in keys {
            let data_type = self.expand(&key.data_type, evaluator)?;
            let value = |index| frame_of(index).sort_value(&key.value, data_type.trim(), evaluator);
            columns.push(SortColumn {
                values: (0..count).map(value).collect::<EvalResult<_>>()?,
                collation: self.collation(&key.collation, evaluator)?,
                is_descending: self.expand(&key.order, evaluator)?.trim() == "descending",
            });
        }
        merge_sort((0..count).collect(), &|a, b| {
            evaluator.spend(1)?;
            for SortColumn { values, collation, is_descending } in &columns {
                let ordering = match (&values[a], &values[b]) {
                    (Some(one), Some(other)) => one.sort_order(other, *collation)?,
                    (one, other) => one.is_some().cmp(&other.is_some()),
                };
                if ordering != Ordering::Equal {
                    return Ok(if *is_descending { ordering.reverse() } else { ordering });
                }
            }
            Ok(Ordering::Equal)
        })
    }

    fn sort_value(
        &self,
        key: &Block<'d>,
        data_type: &str,
        evaluator: &Evaluator<'_, 'd>,
    ) -> EvalResult<Option<Atomic<'d>>> {
        let mut values = evaluator.atomize(&self.items(key, OutputKind::Atoms, evaluator)?)?;
        if values.len() > 1 {
            return Err(error("XTTE1020", "a sort key has more than one value"));
        }
        Ok(values.pop().map(|value| match data_type {
            "number" => value.cast(AtomicType::Double).unwrap_or(Atomic::Double(f64::NAN)),
            "text" => Atomic::string(value.text().into_owned()),
            _ => as_key(value),
        }))
    }

    fn collation(
        &self,
        uri: &ValueTemplate<'d>,
        evaluator: &Evaluator<'_, 'd>,
    ) -> EvalResult<Collation> {
        match self.expand(uri, evaluator)?.trim() {
            "" => Ok(Collation::default()),
            uri => Collation::from_uri(uri),
        }
    }
}

/// An untyped key counts as a string.
fn as_key(value: Atomic<'_>) -> Atomic<'_> {
    match value.atomic_type() {
        AtomicType::Untyped => Atomic::string(value.text().into_owned()),
        _ => value,
    }
}

/// The standard library's sort cannot stop at an error, and may panic if the order is not total.
fn merge_sort(
    mut indexes: Vec<usize>,
    compare: &dyn Fn(usize, usize) -> EvalResult<Ordering>,
) -> EvalResult<Vec<usize>> {
    if indexes.len() < 2 {
        return Ok(indexes);
    }
    let mut later =
        merge_sort(indexes.split_off(indexes.len() / 2), compare)?.into_iter().peekable();
    let mut merged = Vec::new();
    for index in merge_sort(indexes, compare)? {
        while let Some(&other) = later.peek()
            && compare(other, index)? == Ordering::Less
        {
            merged.extend(later.next());
        }
        merged.push(index);
    }
    merged.extend(later);
    Ok(merged)
}
