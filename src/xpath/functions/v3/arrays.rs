//! Functions on arrays (Functions and Operators 3.1, 17.3).

use super::call::saturating_integer;
use super::higher_order::sort;
use super::prelude::*;
use crate::xpath::value::collections::ArrayItem;
use crate::xpath::value::item::Extent;

pub(super) fn define(table: &mut FunctionTable) {
    table.add("array:size", [ARRAY], INTEGER, |call| integer(call.array(0)?.members().len()));
    table.add("array:get", [ARRAY, INTEGER], ITEMS, |call| call.array(0)?.get(call.integer(1)));
    table.add("array:head", [ARRAY], ITEMS, |call| call.array(0)?.get(1));
    table.add("array:tail", [ARRAY], ARRAY, |call| {
        edit(call, |array, members| array.index_of(1, 0).map(|it| _ = members.remove(it)))
    });
    table.add("array:put", [ARRAY, INTEGER, ITEMS], ARRAY, |call| {
        edit(call, |array, members| {
            array.index_of(call.integer(1), 0).map(|it| members[it] = call.arguments[2].clone())
        })
    });
    table.add("array:insert-before", [ARRAY, INTEGER, ITEMS], ARRAY, |call| {
        edit(call, |array, members| {
            array
                .index_of(call.integer(1), 1)
                .map(|it| members.insert(it, call.arguments[2].clone()))
        })
    });
    table.add("array:append", [ARRAY, ITEMS], ARRAY, |call| {
        build(call, members(call, 0)?.chain([call.arguments[1].clone()]).map(Ok))
    });
    table.add("array:reverse", [ARRAY], ARRAY, |call| build(call, members(call, 0)?.rev().map(Ok)));
    table
        .add("array:subarray", [ARRAY, INTEGER, INTEGER], ARRAY, |call| {
            let array = call.array(0)?;
            let start = array.index_of(call.integer(1), 1)?;
            if call.integer(2) < 0 {
                return ErrorCode::FOAY0002.fail("the length of a subarray cannot be negative");
            }
            let end = if call.has(2) {
                array.index_of(call.integer(1).saturating_add(call.integer(2)), 1)?
            } else {
                array.members().len()
            };
            build(call, array.members()[start..end].iter().cloned().map(Ok))
        })
        .optional(1);
    table.add("array:remove", [ARRAY, INTEGERS], ARRAY, |call| {
        let array = call.array(0)?;
        let removed = call.arguments[1]
            .atomics()
            .map(|it| array.index_of(saturating_integer(&it), 0))
            .collect::<EvalResult<foldhash::HashSet<_>>>()?;
        build(
            call,
            members(call, 0)?
                .enumerate()
                .filter(|(index, _)| !removed.contains(index))
                .map(|(_, it)| Ok(it)),
        )
    });
    table.add("array:join", [ItemType::Array(None).many()], ARRAY, |call| {
        let arrays = call.arguments[0]
            .iter()
            .filter_map(|it| if let Item::Array(array) = it { Some(array) } else { None });
        build(call, arrays.flat_map(|it| it.members().to_vec()).map(Ok))
    });
    table.add("array:flatten", [ITEMS], ITEMS, |call| {
        let mut items = Vec::new();
        flatten(&call.arguments[0], &mut items);
        call.evaluator.spend(items.len()).map(|()| items.into())
    });
    table.add("array:for-each", [ARRAY, function([ITEMS], ITEMS)], ARRAY, |call| {
        build(call, members(call, 0)?.map(|it| call.invoke(1, [it])))
    });
    table.add("array:filter", [ARRAY, function([ITEMS], BOOLEAN)], ARRAY, |call| {
        let kept = members(call, 0)?
            .map(|it| Ok(call.invoke(1, [it.clone()])?.effective_boolean()?.then_some(it)));
        build(call, kept.filter_map(Result::transpose))
    });
    table.add("array:fold-left", [ARRAY, ITEMS, function([ITEMS, ITEMS], ITEMS)], ITEMS, |call| {
        members(call, 0)?
            .try_fold(call.arguments[1].clone(), |result, it| call.invoke(2, [result, it]))
    });
    table.add("array:fold-right", [ARRAY, ITEMS, function([ITEMS, ITEMS], ITEMS)], ITEMS, |call| {
        members(call, 0)?
            .rev()
            .try_fold(call.arguments[1].clone(), |result, it| call.invoke(2, [it, result]))
    });
    table.add(
        "array:for-each-pair",
        [ARRAY, ARRAY, function([ITEMS, ITEMS], ITEMS)],
        ARRAY,
        |call| {
            build(
                call,
                members(call, 0)?.zip(members(call, 1)?).map(|(a, b)| call.invoke(2, [a, b])),
            )
        },
    );
    table
        .add("array:sort", [ARRAY, STRING_OPT, function([ITEMS], ATOMICS)], ARRAY, |call| {
            build(call, sort(call, members(call, 0)?)?.into_iter().map(Ok))
        })
        .optional(2);
}

fn members<'c, 'd>(
    call: &Call<'c, 'd>,
    index: usize,
) -> EvalResult<std::iter::Cloned<std::slice::Iter<'c, Sequence<'d>>>> {
    Ok(call.array(index)?.members().iter().cloned())
}

fn build<'d>(
    call: &Call<'_, 'd>,
    members: impl Iterator<Item = EvalResult<Sequence<'d>>>,
) -> EvalResult<Sequence<'d>> {
    let (mut built, mut extent) = (Vec::new(), Extent::default());
    for member in members {
        let member = member?;
        extent = extent.and(member.extent()).checked()?;
        call.evaluator.spend(1)?;
        built.push(member);
    }
    ArrayItem::build(built).map(Into::into)
}

/// Returns a changed copy of the first argument.
fn edit<'d>(
    call: &Call<'_, 'd>,
    change: impl FnOnce(&ArrayItem<'d>, &mut Vec<Sequence<'d>>) -> EvalResult<()>,
) -> EvalResult<Sequence<'d>> {
    let mut copy = members(call, 0)?.collect();
    change(call.array(0)?, &mut copy)?;
    build(call, copy.into_iter().map(Ok))
}

pub(super) fn flatten<'d>(items: &Sequence<'d>, flat: &mut Vec<Item<'d>>) {
    for item in items.iter() {
        match item {
            Item::Array(array) => array.members().iter().for_each(|it| flatten(it, flat)),
            other => flat.push(other),
        }
    }
}
