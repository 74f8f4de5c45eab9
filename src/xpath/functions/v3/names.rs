//! Functions on QNames (Functions and Operators 3.1, section 10).

use super::prelude::*;
use crate::xml::{Namespace, split_qname, trim};
use crate::xpath::value::atomic::QName;
use crate::xpath::value::cast::resolve_qname;

pub(super) fn define(table: &mut FunctionTable) {
    const NCNAME_OPT: SequenceType = optional(AtomicType::NcName);
    table.add("QName", [STRING_OPT, STRING], one(AtomicType::QName), |call| {
        let (namespace, (prefix, local)) = (call.text(0), split(call.text(1))?);
        if namespace.is_empty() && !prefix.is_empty() {
            return ErrorCode::FOCA0002.fail("a name in no namespace cannot have a prefix");
        }
        Ok(Atomic::qname(QName::new(prefix, namespace, local)).into())
    });
    table.add("resolve-QName", [STRING_OPT, ELEMENT], QNAME_OPT, |call| {
        let Some((text, element)) = call.optional_text(0).zip(call.node(1)) else {
            return Ok(Sequence::default());
        };
        let (prefix, local) = split(trim(text))?;
        Ok(Atomic::qname(resolve_qname(prefix, local, &|it| element.owner().lookup_prefix(it))?)
            .into())
    });
    table.add("prefix-from-QName", [QNAME_OPT], NCNAME_OPT, |call| {
        part(call, AtomicType::NcName, |it| Some(&*it.prefix).filter(|it| !it.is_empty()))
    });
    table.add("local-name-from-QName", [QNAME_OPT], NCNAME_OPT, |call| {
        part(call, AtomicType::NcName, |it| Some(&it.local))
    });
    table.add("namespace-uri-from-QName", [QNAME_OPT], URI_OPT, |call| {
        part(call, AtomicType::AnyUri, |it| Some(&it.namespace))
    });
    table.add("namespace-uri-for-prefix", [STRING_OPT, ELEMENT], URI_OPT, |call| {
        let namespace = call
            .node(1)
            .and_then(|it| it.owner().lookup_prefix(call.text(0)))
            .filter(|&it| it != Namespace::NONE);
        Ok(namespace.map(|it| Atomic::uri(it.with_str(str::to_owned))).into())
    });
    table.add("in-scope-prefixes", [ELEMENT], STRINGS, |call| {
        let bindings = call.node(0).into_iter().flat_map(|it| it.owner().namespaces_in_scope());
        Ok(bindings.map(|(prefix, _)| Atomic::string(prefix.with_str(str::to_owned))).collect())
    });
}

fn split(text: &str) -> EvalResult<(&str, &str)> {
    split_qname(text)
        .ok_or_else(|| ErrorCode::FOCA0002.error(format!("{} is not a name", quote(text))))
}

fn part<'d>(
    call: &Call<'_, 'd>,
    of: AtomicType,
    select: fn(&QName) -> Option<&str>,
) -> EvalResult<Sequence<'d>> {
    let Some(Atomic::QName(name, _)) = call.atomic(0) else { return Ok(Sequence::default()) };
    Ok(select(name).map(|it| Atomic::Text(it.to_owned().into(), of)).into())
}
