//! Functions that take or return functions (Functions and Operators 3.1, section 16 and 4.9).

use std::cmp::Ordering;
use std::sync::Arc;

use super::Builtin;
use super::prelude::*;
use crate::xml::{Name, Namespace};
use crate::xpath::syntax::ast::Dependencies;
use crate::xpath::syntax::operation::{Cast, CastTarget, NamedFunction};
use crate::xpath::syntax::sequence_type::FunctionType;
use crate::xpath::syntax::v3::FUNCTIONS_NAMESPACE;
use crate::xpath::value::collections::MapItem;
use crate::xpath::value::function::{FunctionBody, FunctionItem};
use crate::xpath::value::sequence::SequenceBuilder;

pub(super) fn define(table: &mut FunctionTable) {
    const FUNCTION: SequenceType = ItemType::Function(None).one();
    let whole_context =
        Dependencies::NODE | Dependencies::POSITION | Dependencies::SIZE | Dependencies::CURRENT;
    table
        .add(
            "function-lookup",
            [one(AtomicType::QName), INTEGER],
            ItemType::Function(None).optional(),
            |call| {
                let (Some(Atomic::QName(name, _)), Ok(arity)) =
                    (call.atomic(0), usize::try_from(call.integer(1)))
                else {
                    return Ok(Sequence::default());
                };
                let found = find_function(call, &name.namespace, &name.local, arity);
                found
                    .map(|it| {
                        call.evaluator.named_function(it, Arc::clone(name), arity, call.focus)
                    })
                    .transpose()
                    .map(Into::into)
            },
        )
        .using_site()
        .reading(whole_context);
    table.add("function-name", [FUNCTION], QNAME_OPT, |call| {
        Ok(if let Some(Item::Function(function)) = call.item(0) {
            function.name.clone().map(Atomic::qname).into()
        } else {
            Sequence::default()
        })
    });
    table.add("function-arity", [FUNCTION], INTEGER, |call| {
        integer(call.item(0).and_then(Item::arity).unwrap_or(0))
    });
    table.add("for-each", [ITEMS, function([ITEM], ITEMS)], ITEMS, |call| {
        concatenate(call.arguments[0].iter().map(|it| call.invoke(1, [it.into()])))
    });
    table.add("filter", [ITEMS, function([ITEM], BOOLEAN)], ITEMS, |call| {
        concatenate(call.arguments[0].iter().map(|it| {
            Ok(call.invoke(1, [it.clone().into()])?.effective_boolean()?.then_some(it).into())
        }))
    });
    table.add("fold-left", [ITEMS, ITEMS, function([ITEMS, ITEM], ITEMS)], ITEMS, |call| {
        call.arguments[0]
            .iter()
            .try_fold(call.arguments[1].clone(), |result, it| call.invoke(2, [result, it.into()]))
    });
    table.add("fold-right", [ITEMS, ITEMS, function([ITEM, ITEMS], ITEMS)], ITEMS, |call| {
        call.arguments[0]
            .iter()
            .rev()
            .try_fold(call.arguments[1].clone(), |result, it| call.invoke(2, [it.into(), result]))
    });
    table.add("for-each-pair", [ITEMS, ITEMS, function([ITEM, ITEM], ITEMS)], ITEMS, |call| {
        concatenate(
            call.arguments[0]
                .iter()
                .zip(call.arguments[1].iter())
                .map(|(a, b)| call.invoke(2, [a.into(), b.into()])),
        )
    });
    table
        .add("sort", [ITEMS, STRING_OPT, function([ITEM], ATOMICS)], ITEMS, |call| {
            concatenate(
                sort(call, call.arguments[0].iter().map(Sequence::from))?.into_iter().map(Ok),
            )
        })
        .optional(2);
    table.add("apply", [FUNCTION, ARRAY], ITEMS, |call| {
        let arguments = call.array(1)?.members();
        let function = call.item(0).filter(|it| it.arity() == Some(arguments.len()));
        let function = function.ok_or_else(|| {
            ErrorCode::FOAP0001
                .error("the size of the array is not the function's number of arguments")
        })?;
        call.evaluator.call_item(function, arguments.to_vec())
    });
    table
        .add("random-number-generator", [ATOMIC_OPT], MAP, |call| {
            let seed = call.atomic(0).map(Atomic::text).unwrap_or_default();
            random_generator(
                seed.bytes().fold(0, |state, byte| next_random(state ^ u64::from(byte))),
            )
        })
        .optional(1);
}

pub(super) fn find_function(
    call: &Call<'_, '_>,
    namespace: &str,
    local: &str,
    arity: usize,
) -> Option<NamedFunction> {
    if let Some(builtin) = Builtin::find(namespace, local, arity) {
        return Some(NamedFunction::Builtin(builtin, call.site));
    }
    if namespace == Namespace::XSD.as_str() && arity == 1 {
        return CastTarget::named(local).map(|target| {
            NamedFunction::Constructor(Cast { target, allows_empty: true, site: call.site })
        });
    }
    let name = Name::new(
        if namespace == FUNCTIONS_NAMESPACE { Namespace::NONE } else { Namespace::new(namespace) },
        local,
    );
    let is_extension = arity == 1 && call.evaluator.declarations.extensions.contains(&name);
    call.evaluator
        .host
        .function(name, arity)
        .map(NamedFunction::Host)
        .or(is_extension.then_some(NamedFunction::Extension(name)))
}

pub(super) fn concatenate<'d>(
    parts: impl Iterator<Item = EvalResult<Sequence<'d>>>,
) -> EvalResult<Sequence<'d>> {
    let mut result = SequenceBuilder::default();
    for part in parts {
        result.add(part?)?;
    }
    Ok(result.finish())
}

/// Sorts values by the collation and the key function in the second and third arguments.
pub(super) fn sort<'d>(
    call: &Call<'_, 'd>,
    values: impl Iterator<Item = Sequence<'d>>,
) -> EvalResult<Vec<Sequence<'d>>> {
    let collation = call.collation(1)?;
    let key = |value: &Sequence<'d>| {
        if call.has(2) {
            call.invoke(2, [value.clone()])
        } else {
            call.evaluator.atomized(value.clone())
        }
    };
    let keyed = values.map(|value| Ok((key(&value)?, value))).collect::<EvalResult<Vec<_>>>()?;
    let is_after = |a: &Sequence<'d>, b: &Sequence<'d>| {
        call.evaluator.spend(1)?;
        let mut orders = a.atomics().zip(b.atomics()).map(|(a, b)| a.sort_order(&b, collation));
        let order = orders
            .find(|it| !matches!(it, Ok(Ordering::Equal)))
            .unwrap_or(Ok(a.len().cmp(&b.len())));
        order.map(Ordering::is_gt)
    };
    Ok(merge_sort(keyed, &|a, b| is_after(&a.0, &b.0))?
        .into_iter()
        .map(|(_, value)| value)
        .collect())
}

/// A stable sort whose comparison can fail. The standard library's may panic if the order is not
/// total, which it is not between decimals and floats.
fn merge_sort<T>(
    mut left: Vec<T>,
    is_after: &dyn Fn(&T, &T) -> EvalResult<bool>,
) -> EvalResult<Vec<T>> {
    if left.len() < 2 {
        return Ok(left);
    }
    let mut merged = Vec::with_capacity(left.len());
    let mut right = merge_sort(left.split_off(left.len() / 2), is_after)?.into_iter().peekable();
    for item in merge_sort(left, is_after)? {
        while right.peek().map_or(Ok(false), |next| is_after(&item, next))? {
            merged.extend(right.next());
        }
        merged.push(item);
    }
    merged.extend(right);
    Ok(merged)
}

/// The SplitMix64 generator. Its numbers depend on the seed alone, so verdicts can be repeated.
fn next_random(state: u64) -> u64 {
    let mixed = state.wrapping_add(0x9E37_79B9_7F4A_7C15);
    let mixed = (mixed ^ (mixed >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    mixed ^ (mixed >> 31)
}

fn random_generator<'d>(seed: u64) -> EvalResult<Sequence<'d>> {
    let state = next_random(seed);
    let native = |parameters, result, body| {
        let body =
            FunctionBody::Native { body, state: Atomic::integer(state.cast_signed()).into() };
        FunctionItem::build(None, Arc::new(FunctionType { parameters, result }), body)
            .map(Sequence::from)
    };
    let generator_type =
        ItemType::Map(Some(Arc::new((ItemType::Atomic(AtomicType::String), ITEM)))).one();
    let mut generator = MapItem::default();
    generator.insert(
        Atomic::string("number"),
        Atomic::Double((state >> 11) as f64 / (1_u64 << 53) as f64).into(),
    );
    generator.insert(
        Atomic::string("next"),
        native(Vec::new(), generator_type, |call| {
            random_generator(call.integer(0).cast_unsigned())
        })?,
    );
    generator.insert(
        Atomic::string("permute"),
        native(vec![ITEMS], ITEMS, |call| {
            let (mut state, mut items) =
                (call.integer(0).cast_unsigned(), Vec::from_iter(call.arguments[1].iter()));
            for last in (1..items.len()).rev() {
                state = next_random(state);
                items.swap(last, (state % (last as u64 + 1)) as usize);
            }
            Ok(items.into())
        })?,
    );
    generator.finish().map(Into::into)
}
