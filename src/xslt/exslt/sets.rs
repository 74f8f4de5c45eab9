//! EXSLT's set functions.

use foldhash::HashSet;

use super::{ExsltCall, ExsltFunction, nodes};
use crate::xpath::{EvalResult, NodeRef, Type, Value};

pub(super) const FUNCTIONS: &[ExsltFunction] = &[
    ("difference", 2, 2, Type::Nodes, |call| by_membership(call, false)),
    ("intersection", 2, 2, Type::Nodes, |call| by_membership(call, true)),
    ("distinct", 1, 1, Type::Nodes, |call| {
        let mut seen = HashSet::default();
        nodes(call.nodes(0)?.iter().filter(|it| seen.insert(it.text())))
    }),
    ("has-same-node", 2, 2, Type::Boolean, |call| {
        Ok(Value::Boolean(by_membership(call, true)?.boolean()))
    }),
    ("leading", 2, 2, Type::Nodes, |call| by_order(call, |node, pivot| node < pivot)),
    ("trailing", 2, 2, Type::Nodes, |call| by_order(call, |node, pivot| node > pivot)),
];

fn by_membership<'d>(call: ExsltCall<'_, '_, 'd>, is_member: bool) -> EvalResult<Value<'d>> {
    let other = call.nodes(1)?;
    nodes(call.nodes(0)?.iter().filter(|&it| other.contains(it) == is_member))
}

/// Compares the nodes of the first set with the first node of the second, which must be among them.
fn by_order<'d>(
    call: ExsltCall<'_, '_, 'd>,
    is_kept: fn(NodeRef<'d>, NodeRef<'d>) -> bool,
) -> EvalResult<Value<'d>> {
    let all = call.nodes(0)?;
    match call.nodes(1)?.first() {
        None => Ok(Value::Nodes(all)),
        Some(pivot) if all.contains(pivot) => nodes(all.iter().filter(|&it| is_kept(it, pivot))),
        Some(_) => nodes(std::iter::empty()),
    }
}
