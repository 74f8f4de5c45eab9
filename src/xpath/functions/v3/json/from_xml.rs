//! `xml-to-json()` (Functions and Operators 3.1, 17.5.4).

use super::push_escaped;
use super::reader::unescape;
use crate::datatypes::parse_boolean;
use crate::util::limits::XPATH_VALUE_NESTING;
use crate::xml::{Node, NodeKind, trim};
use crate::xpath::syntax::v3::FUNCTIONS_NAMESPACE;
use crate::xpath::value::cast::parse_double;
use crate::xpath::{Atomic, ErrorCode, EvalError, EvalResult, NodeRef};

fn invalid(node: Node<'_>, why: &str) -> Box<EvalError> {
    ErrorCode::FOJS0006.error(format!("`{}` does not represent JSON: {why}", node.qualified_name()))
}

pub(super) fn convert(node: NodeRef<'_>) -> EvalResult<String> {
    let (mut node, mut out) = (node.owner(), String::new());
    if node.kind() == NodeKind::Root && node.child_elements().count() == 1 {
        node = node.child_elements().next().unwrap_or(node);
    }
    write(node, 0, &mut out).map(|()| out)
}

fn write(element: Node<'_>, depth: usize, out: &mut String) -> EvalResult<()> {
    if depth > XPATH_VALUE_NESTING {
        return Err(EvalError::TooDeep.into());
    }
    let name = if element.is_element() && element.namespace_uri() == FUNCTIONS_NAMESPACE {
        element.local_name()
    } else {
        ""
    };
    let is_stray = |it: Node<'_>| match it.namespace_uri() {
        "" => !matches!(it.local_name(), "key" | "escaped-key" | "escaped"),
        other => other == FUNCTIONS_NAMESPACE,
    };
    let has_text =
        element.children().any(|it| it.kind() == NodeKind::Text && !trim(it.value()).is_empty());
    let is_container = matches!(name, "array" | "map");
    if element.attributes().any(is_stray)
        || if is_container { has_text } else { element.child_elements().next().is_some() }
    {
        return Err(invalid(element, "it has a stray attribute or stray content"));
    }
    match name {
        "null" if !has_text => out.push_str("null"),
        "boolean" => out.push_str(
            &parse_boolean(trim(&element.text()))
                .ok_or_else(|| invalid(element, "it is not a boolean"))?
                .to_string(),
        ),
        "number" => {
            let number = parse_double(&element.text()).filter(|it| it.is_finite());
            out.push_str(
                &Atomic::Double(
                    number.ok_or_else(|| invalid(element, "it is not a finite number"))?,
                )
                .text(),
            );
        }
        "string" => _ = write_string(element, &element.text(), "escaped", out)?,
        "array" | "map" => {
            let mut keys = foldhash::HashSet::default();
            out.push(if name == "map" { '{' } else { '[' });
            for (index, child) in element.child_elements().enumerate() {
                out.extend((index > 0).then_some(','));
                if name == "map" {
                    let key = child
                        .plain_attribute("key")
                        .ok_or_else(|| invalid(child, "it has no key"))?;
                    if !keys.insert(write_string(child, key.value(), "escaped-key", out)?) {
                        return Err(invalid(child, "its key is there twice"));
                    }
                    out.push(':');
                }
                write(child, depth + 1, out)?;
            }
            out.push(if name == "map" { '}' } else { ']' });
        }
        _ => return Err(invalid(element, "it is not one of the elements for that")),
    }
    Ok(())
}

/// Writes a string, which `flag` may say is already escaped, and returns its code units.
fn write_string(
    element: Node<'_>,
    text: &str,
    flag: &str,
    out: &mut String,
) -> EvalResult<Vec<u16>> {
    let is_escaped =
        element.plain_attribute(flag).map_or(Some(false), |it| parse_boolean(trim(it.value())));
    let is_escaped =
        is_escaped.ok_or_else(|| invalid(element, &format!("`{flag}` is not a boolean")))?;
    let (mut units, mut rest) = (Vec::new(), text.chars());
    out.push('"');
    while let Some(character) = rest.next() {
        if is_escaped && character == '\\' {
            let (unit, after) = unescape(rest.as_str())
                .ok_or_else(|| ErrorCode::FOJS0007.error("a string has a wrong escape sequence"))?;
            out.extend(["\\", &rest.as_str()[..rest.as_str().len() - after.len()]]);
            units.push(unit);
            rest = after.chars();
        } else {
            push_escaped(character, out);
            units.extend_from_slice(character.encode_utf16(&mut [0; 2]));
        }
    }
    out.push('"');
    Ok(units)
}
