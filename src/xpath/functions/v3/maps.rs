//! Functions on maps (Functions and Operators 3.1, 17.1).

use super::higher_order::concatenate;
use super::prelude::*;
use crate::xpath::value::collections::{ArrayItem, MapItem};

pub(super) fn define(table: &mut FunctionTable) {
    table.add("map:merge", [ItemType::Map(None).many(), MAP], MAP, merge).optional(1);
    table.add("map:size", [MAP], INTEGER, |call| integer(call.map(0)?.entries().len()));
    table.add("map:keys", [MAP], ATOMICS, |call| {
        Ok(call.map(0)?.entries().iter().map(|(key, _)| key.clone()).collect())
    });
    table.add("map:contains", [MAP, ATOMIC], BOOLEAN, |call| boolean(value(call)?.is_some()));
    table.add("map:get", [MAP, ATOMIC], ITEMS, |call| Ok(value(call)?.into()));
    table.add("map:find", [ITEMS, ATOMIC], ARRAY, |call| {
        let mut found = Vec::new();
        call.atomic(1).into_iter().for_each(|key| find(&call.arguments[0], key, &mut found));
        ArrayItem::build(found).map(Into::into)
    });
    table.add("map:put", [MAP, ATOMIC, ITEMS], MAP, |call| {
        with_entry(call, call.map(0)?.clone(), 1)
    });
    table.add("map:entry", [ATOMIC, ITEMS], MAP, |call| with_entry(call, MapItem::default(), 0));
    table.add("map:remove", [MAP, ATOMICS], MAP, |call| {
        let removed: foldhash::HashSet<_> =
            call.arguments[1].atomics().map(|it| it.map_key()).collect();
        let mut map = MapItem::default();
        for (key, value) in
            call.map(0)?.entries().iter().filter(|(key, _)| !removed.contains(&key.map_key()))
        {
            call.evaluator.spend(1)?;
            map.insert(key.clone(), value.clone());
        }
        map.finish().map(Into::into)
    });
    table.add("map:for-each", [MAP, function([ATOMIC, ITEMS], ITEMS)], ITEMS, |call| {
        concatenate(
            call.map(0)?
                .entries()
                .iter()
                .map(|(key, value)| call.invoke(1, [key.clone().into(), value.clone()])),
        )
    });
}

fn value<'d>(call: &Call<'_, 'd>) -> EvalResult<Option<Sequence<'d>>> {
    let map = call.map(0)?;
    Ok(call.atomic(1).and_then(|key| map.get(key)).cloned())
}

/// Adds the key at index `key`, with the argument after it as its value.
fn with_entry<'d>(
    call: &Call<'_, 'd>,
    mut map: MapItem<'d>,
    key: usize,
) -> EvalResult<Sequence<'d>> {
    call.evaluator.spend(map.entries().len())?;
    call.atomic(key)
        .into_iter()
        .for_each(|it| _ = map.insert(it.clone(), call.arguments[key + 1].clone()));
    map.finish().map(Into::into)
}

fn find<'d>(items: &Sequence<'d>, wanted: &Atomic<'d>, found: &mut Vec<Sequence<'d>>) {
    for item in items.iter() {
        match item {
            Item::Array(array) => array.members().iter().for_each(|it| find(it, wanted, found)),
            Item::Map(map) => {
                found.extend(map.get(wanted).cloned());
                map.entries().iter().for_each(|(_, it)| find(it, wanted, found));
            }
            _ => {}
        }
    }
}

/// What to do with a key that comes twice.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Duplicates {
    Reject,
    UseFirst,
    UseLast,
    Combine,
    Retain,
}

impl Duplicates {
    /// Reads the option `duplicates` from the second argument. The first choice is the default.
    pub(super) fn chosen(call: &Call<'_, '_>, choices: &[(&str, Self)]) -> EvalResult<Self> {
        let Some(name) = call.option(1, "duplicates", &STRING)?.and_then(|it| it.atomics().next())
        else {
            return Ok(choices[0].1);
        };
        let found = choices.iter().find(|(it, _)| *it == name.text()).map(|(_, it)| *it);
        found.ok_or_else(|| {
            ErrorCode::FOJS0005
                .error(format!("the option `duplicates` cannot be {}", quote(&name.text())))
        })
    }

    pub(super) fn insert<'d>(
        self,
        map: &mut MapItem<'d>,
        key: Atomic<'d>,
        value: Sequence<'d>,
    ) -> EvalResult<()> {
        let value = match (map.get(&key), self) {
            (Some(_), Self::Reject) => {
                return ErrorCode::FOJS0003.fail(format!("{} is a key twice", key.describe()));
            }
            (Some(_), Self::UseFirst) => return Ok(()),
            (Some(old), Self::Combine) => concatenate([old.clone(), value].into_iter().map(Ok))?,
            _ => value,
        };
        map.insert(key, value);
        Ok(())
    }
}

fn merge<'d>(call: &Call<'_, 'd>) -> EvalResult<Sequence<'d>> {
    use Duplicates::{Combine, Reject, UseFirst, UseLast};
    let choices = [
        ("use-first", UseFirst),
        ("use-any", UseFirst),
        ("use-last", UseLast),
        ("reject", Reject),
        ("combine", Combine),
    ];
    let (duplicates, mut merged) = (Duplicates::chosen(call, &choices)?, MapItem::default());
    for item in call.arguments[0].iter() {
        let Item::Map(map) = item else { continue };
        call.evaluator.spend(map.entries().len())?;
        map.entries().iter().try_for_each(|(key, value)| {
            duplicates.insert(&mut merged, key.clone(), value.clone())
        })?;
    }
    merged.finish().map(Into::into)
}
