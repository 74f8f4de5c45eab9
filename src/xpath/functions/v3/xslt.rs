//! The functions that XSLT 3.0 adds (section 20).

use super::prelude::*;
use crate::datatypes::ExactDecimal;
use crate::xml::{Name, Namespace, split_qname, trim};
use crate::xpath::eval::operations::require_nodes;
use crate::xpath::functions::v1::xslt::{XSLT_NAMESPACE, system_property};
use crate::xpath::index::table::IndexKey;
use crate::xpath::syntax::ast::Dependencies;
use crate::xpath::syntax::operation::CastTarget;
use crate::xpath::syntax::static_context::LIKELY_ARITY;
use crate::xpath::syntax::v3::FUNCTIONS_NAMESPACE;
use crate::xpath::value::node_set::{NodeList, UnionBuilder};
use crate::xpath::value::order::AtomicKey;
use crate::xpath::{Evaluator, NodeRef, NodeSet};

pub(super) fn define(table: &mut FunctionTable) {
    table
        .add("current", [], ITEM, |call| call.evaluator.current_item().map(Into::into))
        .in_xslt()
        .reading(Dependencies::CURRENT);
    table
        .add("document", [ITEMS, NODE], NODES, document)
        .optional(1)
        .in_xslt()
        .reading_resources()
        .returning_node_set();
    table
        .add("key", [STRING, ATOMICS, NODE], NODES, |call| {
            let top = match call.node(2) {
                Some(top) => top,
                None => call.evaluator.document_node(call.focus.item)?.into(),
            };
            call.evaluator.typed_key(
                expand(call, 0, ErrorCode::XTDE1260)?,
                &call.arguments[1],
                &top.into(),
            )
        })
        .optional(1)
        .in_xslt()
        .using_site()
        .reading(Dependencies::ROOT | Dependencies::GLOBALS)
        .returning_node_set();
    table
        .add("system-property", [STRING], STRING, |call| {
            let name = expand(call, 0, ErrorCode::XTDE1390)?;
            string(match (name.namespace().as_str(), name.local()) {
                (XSLT_NAMESPACE, "version") => "3.0",
                (XSLT_NAMESPACE, "xpath-version") => "3.1",
                (XSLT_NAMESPACE, "xsd-version") => "1.1",
                (XSLT_NAMESPACE, "product-name") => env!("CARGO_PKG_NAME"),
                (XSLT_NAMESPACE, "product-version") => env!("CARGO_PKG_VERSION"),
                (XSLT_NAMESPACE, "supports-namespace-axis" | "supports-higher-order-functions") => {
                    "yes"
                }
                (XSLT_NAMESPACE, local)
                    if local == "is-schema-aware" || local.starts_with("supports-") =>
                {
                    "no"
                }
                _ => system_property(name),
            })
        })
        .in_xslt()
        .using_site();
    table
        .add("function-available", [STRING, INTEGER], BOOLEAN, |call| {
            let name = expand(call, 0, ErrorCode::named("XTDE1400"))?;
            let namespace = Some(name.namespace().as_str())
                .filter(|it| !it.is_empty())
                .unwrap_or(FUNCTIONS_NAMESPACE);
            let mut arities = if call.has(1) {
                call.integer(1) as usize..=call.integer(1) as usize
            } else {
                0..=LIKELY_ARITY
            };
            boolean(arities.any(|it| {
                super::higher_order::find_function(call, namespace, name.local(), it)
                    .is_some_and(|it| it.is_supported())
            }))
        })
        .optional(1)
        .in_xslt()
        .using_site();
    // A host that runs XSLT instructions replaces this function.
    table.add("element-available", [STRING], BOOLEAN, |_| boolean(false)).in_xslt();
    table
        .add("type-available", [STRING], BOOLEAN, |call| {
            let name = expand(call, 0, ErrorCode::named("XTDE1428"))?;
            let is_abstract = matches!(
                name.local(),
                "anyType" | "anySimpleType" | "anyAtomicType" | "untyped" | "NOTATION"
            );
            boolean(
                name.namespace() == Namespace::XSD
                    && (is_abstract || CastTarget::named(name.local()).is_some()),
            )
        })
        .in_xslt()
        .using_site();
    table
        .add("unparsed-entity-uri", [STRING, NODE], one(AtomicType::AnyUri), |call| {
            let node = call.node(1).or(call
                .evaluator
                .context_item(call.focus)
                .ok()
                .and_then(|it| it.as_node()));
            Ok(Atomic::uri(
                node.and_then(|it| it.document().unparsed_entity(call.text(0))).unwrap_or(""),
            )
            .into())
        })
        .optional(1)
        .in_xslt()
        .reading(Dependencies::NODE);
}

/// Returns the name that an argument holds, as `prefix:local` or `Q{uri}local`.
pub(super) fn expand(call: &Call<'_, '_>, index: usize, code: ErrorCode) -> EvalResult<Name> {
    let text = trim(call.text(index));
    let braced = text
        .strip_prefix("Q{")
        .and_then(|it| it.split_once('}'))
        .map(|(uri, local)| (Namespace::new(uri), local));
    let prefixed = || match split_qname(text)? {
        ("", local) => Some((Namespace::NONE, local)),
        (prefix, local) => {
            let declared = call.evaluator.declarations.namespace(prefix, call.site);
            Some((
                declared.or_else(|| (prefix == "xsl").then(|| Namespace::new(XSLT_NAMESPACE)))?,
                local,
            ))
        }
    };
    let (namespace, local) = braced.or_else(prefixed).ok_or_else(|| {
        code.error(format!("{} is not a name, or its prefix is not declared", quote(text)))
    })?;
    Ok(Name::new(namespace, local))
}

/// Unlike in XSLT 1.0, a document that cannot be read is an error (XSLT 3.0, 20.1).
fn document<'d>(call: &Call<'_, 'd>) -> EvalResult<Sequence<'d>> {
    let (base, mut found) = (call.node(1).map(NodeRef::owner), NodeList::new());
    for item in call.arguments[0].iter() {
        // A temporary tree has the base URI of the stylesheet that built it (XSLT 3.0, 9.4).
        let parsed = item.as_node().filter(|it| it.document().serial().is_none());
        let asked_at = parsed.map_or_else(|| call.base_node(), NodeRef::owner);
        for reference in
            call.evaluator.convert_for(item.into(), &STRINGS, &|| "a URI".into())?.atomics()
        {
            super::resources::read_document(call, &reference.text(), base.unwrap_or(asked_at))?;
            found.extend(call.evaluator.retrieve(
                &reference.text(),
                base.unwrap_or(asked_at),
                asked_at,
            )?);
        }
    }
    Ok(NodeSet::gather(found).into())
}

/// Returns the key under which `key()` files a value. A float or double counts as the shortest
/// decimal that stands for it, and NaN equals nothing.
pub(crate) fn index_key(value: Atomic<'_>) -> Option<IndexKey<'_>> {
    let key = match value {
        Atomic::Text(text, _) => return Some(IndexKey::Text(text.to_cow())),
        _ if value.is_nan() => return None,
        Atomic::Decimal(number, _) => AtomicKey::Exact(number),
        Atomic::Float(number) if let Some(exact) = ExactDecimal::parse(&number.to_string()) => {
            AtomicKey::Exact(exact)
        }
        Atomic::Double(number) if let Some(exact) = ExactDecimal::parse(&number.to_string()) => {
            AtomicKey::Exact(exact)
        }
        other => other.into_owned().equality_key(),
    };
    Some(IndexKey::Typed(key.into()))
}

impl<'d> Evaluator<'_, 'd> {
    /// Returns the nodes in the subtree of `top` that have one of the values for a key.
    pub(crate) fn typed_key(
        &self,
        name: Name,
        values: &Sequence<'d>,
        top: &Sequence<'d>,
    ) -> EvalResult<Sequence<'d>> {
        let top = require_nodes(top.clone(), &ErrorCode::XPTY0004)?.single();
        let top = top.ok_or_else(|| {
            ErrorCode::XPTY0004.error("argument 3 of `key()` must be a single node")
        })?;
        let (index, mut found) = (self.key_index(name, top.document())?, UnionBuilder::default());
        self.each_atomic(values, &mut |value| {
            if let Some(key) = index_key(value) {
                let part = index.group(&key).inside(top);
                self.meter.count(if found.is_empty() { 1 } else { part.len() });
                found.add(part.into());
            }
            Ok(false)
        })?;
        Ok(found.finish().into())
    }
}
