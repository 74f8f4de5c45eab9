//! Functions on sequences, booleans and the focus (Functions and Operators 3.1, 3, 7, 14 and 15).

use super::prelude::*;
use crate::xml::{Node, NodeKind};
use crate::xpath::eval::context::absent_focus;
use crate::xpath::eval::path::any_of;
use crate::xpath::syntax::ast::Dependencies;
use crate::xpath::syntax::sequence_type::Occurrence;
use crate::xpath::syntax::v3::ERRORS_NAMESPACE;
use crate::xpath::value::number::round;
use crate::xpath::value::sequence::SequenceBuilder;
use crate::xpath::{AtomicSet, Collation, Evaluator, NodeRef};

pub(super) fn define(table: &mut FunctionTable) {
    table.add("true", [], BOOLEAN, |_| boolean(true));
    table.add("false", [], BOOLEAN, |_| boolean(false));
    table.add("boolean", [ITEMS], BOOLEAN, |call| boolean(call.arguments[0].effective_boolean()?));
    table.add("not", [ITEMS], BOOLEAN, |call| boolean(!call.arguments[0].effective_boolean()?));
    table
        .add("position", [], INTEGER, |call| from_focus(call, call.focus.position))
        .reading(Dependencies::POSITION);
    table
        .add("last", [], INTEGER, |call| from_focus(call, call.focus.size))
        .reading(Dependencies::SIZE);
    table.add("error", [QNAME_OPT, STRING, ITEMS], ItemType::Never.optional(), raise).optional(3);
    table.add("trace", [ITEMS, STRING], ITEMS, |call| Ok(call.arguments[0].clone())).optional(1);
    table
        .add("data", [ITEMS], ATOMICS, |call| call.evaluator.atomized(call.arguments[0].clone()))
        .on_context();
    table.add("empty", [ITEMS], BOOLEAN, |call| boolean(call.arguments[0].is_empty()));
    table.add("exists", [ITEMS], BOOLEAN, |call| boolean(!call.arguments[0].is_empty()));
    table.add("count", [ITEMS], INTEGER, |call| integer(call.arguments[0].len()));
    table.add("head", [ITEMS], ITEM_OPT, |call| Ok(call.arguments[0].get(0).into()));
    table.add("tail", [ITEMS], ITEMS, |call| splice(call, 0..1, None));
    table.add("insert-before", [ITEMS, INTEGER, ITEMS], ITEMS, |call| {
        let index = call.integer(1).max(1) as usize - 1;
        splice(call, index..index, Some(&call.arguments[2]))
    });
    table.add("remove", [ITEMS, INTEGER], ITEMS, |call| {
        let position = call.integer(1).max(0) as usize;
        splice(call, position.saturating_sub(1)..position, None)
    });
    table.add("reverse", [ITEMS], ITEMS, |call| {
        call.evaluator
            .spend(call.arguments[0].len())
            .map(|()| call.arguments[0].iter().rev().collect())
    });
    table
        .add("subsequence", [ITEMS, DOUBLE, DOUBLE], ITEMS, |call| {
            let start = round(call.double(1).unwrap_or(1.0));
            let end = call.double(2).map_or(f64::INFINITY, |length| start + round(length));
            // The casts saturate, and a comparison with NaN is false.
            Ok(call.arguments[0].slice(if start < end {
                (start - 1.0) as usize..(end - 1.0) as usize
            } else {
                0..0
            }))
        })
        .optional(1);
    table.add("unordered", [ITEMS], ITEMS, |call| Ok(call.arguments[0].clone()));
    table
        .add("distinct-values", [ATOMICS, STRING], ATOMICS, |call| {
            let mut set = AtomicSet::new(call.collation(1)?);
            call.evaluator.each_atomic(&call.arguments[0], &mut |value| {
                set.insert(value);
                Ok(false)
            })?;
            Ok(set.into_values().into_iter().collect())
        })
        .optional(1);
    table.add("index-of", [ATOMICS, ATOMIC, STRING], INTEGERS, index_of).optional(1);
    table
        .add("deep-equal", [ITEMS, ITEMS, STRING], BOOLEAN, |call| {
            boolean(
                DeepEquality { evaluator: call.evaluator, collation: call.collation(2)? }
                    .sequences(&call.arguments[0], &call.arguments[1])?,
            )
        })
        .optional(1);
    table.add("zero-or-one", [ITEMS], ITEM_OPT, |call| {
        counted(call, Occurrence::ZeroOrOne, ErrorCode::FORG0003, "at most one item")
    });
    let one_or_more = SequenceType { occurrence: Occurrence::OneOrMore, item: ItemType::Any };
    table.add("one-or-more", [ITEMS], one_or_more, |call| {
        counted(call, Occurrence::OneOrMore, ErrorCode::FORG0004, "at least one item")
    });
    table.add("exactly-one", [ITEMS], ITEM, |call| {
        counted(call, Occurrence::One, ErrorCode::FORG0005, "exactly one item")
    });
}

fn from_focus<'d>(call: &Call<'_, 'd>, number: usize) -> EvalResult<Sequence<'d>> {
    if call.focus.position == 0 { Err(absent_focus()) } else { integer(number) }
}

fn raise<'d>(call: &Call<'_, 'd>) -> EvalResult<Sequence<'d>> {
    let code = match call.atomic(0) {
        Some(Atomic::QName(name, _)) if &*name.namespace == ERRORS_NAMESPACE => {
            ErrorCode::custom(name.local.to_string())
        }
        Some(Atomic::QName(name, _)) => {
            ErrorCode::custom(format!("Q{{{}}}{}", name.namespace, name.local))
        }
        _ => ErrorCode::FOER0000,
    };
    code.fail(
        call.optional_text(1)
            .map_or("`error()` was called".into(), |it| format!("`error()` was called: {}", &**it)),
    )
}

fn counted<'d>(
    call: &Call<'_, 'd>,
    wanted: Occurrence,
    code: ErrorCode,
    phrase: &str,
) -> EvalResult<Sequence<'d>> {
    let items = &call.arguments[0];
    if wanted.allows(items.len()) {
        Ok(items.clone())
    } else {
        code.fail(format!("expected {phrase}, found {}", items.describe()))
    }
}

/// Returns the first argument with a range of its items replaced.
fn splice<'d>(
    call: &Call<'_, 'd>,
    removed: std::ops::Range<usize>,
    inserted: Option<&Sequence<'d>>,
) -> EvalResult<Sequence<'d>> {
    let (items, mut result) = (&call.arguments[0], SequenceBuilder::default());
    call.evaluator.spend(items.len())?;
    result.add(items.slice(0..removed.start))?;
    result.add(inserted.cloned())?;
    result.add(items.slice(removed.end..usize::MAX))?;
    Ok(result.finish())
}

fn index_of<'d>(call: &Call<'_, 'd>) -> EvalResult<Sequence<'d>> {
    let (values, collation) = (&call.arguments[0], call.collation(2)?);
    let Some(wanted) = call.atomic(1) else { return Ok(Sequence::default()) };
    let position = |index: usize| {
        values
            .get(index)?
            .as_atomic()?
            .equals(wanted, collation)
            .then(|| Atomic::integer(index as i64 + 1))
    };
    if collation == Collation::Codepoint
        && let Some(indexes) = call.evaluator.equal_indexes(values, wanted, false)?
    {
        return Ok(indexes.iter().filter_map(|&it| position(it as usize)).collect());
    }
    call.evaluator.spend(values.len())?;
    Ok((0..values.len()).filter_map(position).collect())
}

struct DeepEquality<'c, 'd> {
    evaluator: &'c Evaluator<'c, 'd>,
    collation: Collation,
}

impl<'d> DeepEquality<'_, 'd> {
    fn sequences(&self, a: &Sequence<'d>, b: &Sequence<'d>) -> EvalResult<bool> {
        Ok(a.len() == b.len()
            && !any_of(a.iter().zip(b.iter()), |(a, b)| Ok(!self.items(&a, &b)?))?)
    }

    fn items(&self, a: &Item<'d>, b: &Item<'d>) -> EvalResult<bool> {
        self.evaluator.spend(1)?;
        Ok(match (a, b) {
            (Item::Function(_), _) | (_, Item::Function(_)) => {
                return ErrorCode::FOTY0015.fail("functions cannot be compared");
            }
            (Item::Atomic(a), Item::Atomic(b)) => a.is_deep_equal(b, self.collation),
            (Item::Node(a), Item::Node(b)) => self.nodes(*a, *b)?,
            (Item::Array(a), Item::Array(b)) if a.members().len() == b.members().len() => {
                !any_of(a.members().iter().zip(b.members()), |(a, b)| Ok(!self.sequences(a, b)?))?
            }
            (Item::Map(a), Item::Map(b)) if a.entries().len() == b.entries().len() => {
                !any_of(a.entries(), |(key, a)| {
                    b.get(key).map_or(Ok(true), |b| Ok(!self.sequences(a, b)?))
                })?
            }
            _ => false,
        })
    }

    fn nodes(&self, a: NodeRef<'d>, b: NodeRef<'d>) -> EvalResult<bool> {
        let (Some(a), Some(b)) = (a.node(), b.node()) else {
            return Ok(a.binding() == b.binding());
        };
        let content = |node: Node<'d>| {
            node.children().filter(|it| matches!(it.kind(), NodeKind::Element | NodeKind::Text))
        };
        let is_same = |a: Node<'d>, b: Node<'d>| {
            a.kind() == b.kind()
                && a.name() == b.name()
                && self.collation.compare(a.value(), b.value()).is_eq()
        };
        // Pairs wait in a list, because documents can be too deep to recurse over.
        let mut pending = vec![(a, b)];
        while let Some((a, b)) = pending.pop() {
            let attributes = a.attributes().count();
            self.evaluator.spend(1 + attributes * attributes)?;
            let has_twin =
                |own: Node<'d>| b.attribute(own.name()).is_some_and(|theirs| is_same(own, theirs));
            if !is_same(a, b)
                || attributes != b.attributes().count()
                || !a.attributes().all(has_twin)
                || content(a).count() != content(b).count()
            {
                return Ok(false);
            }
            pending.extend(content(a).zip(content(b)));
        }
        Ok(true)
    }
}
