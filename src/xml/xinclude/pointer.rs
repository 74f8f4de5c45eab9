//! The pointers that XInclude requires: the shorthand form and the `element()` scheme.

use crate::xml::{Document, Node, is_ncname, is_space, split_qname, trim};

/// Why a pointer selects nothing.
pub(super) enum PointerError {
    Syntax,
    /// No supported part selects anything, but a part in this other scheme might.
    Unsupported(String),
    NoMatch,
}

/// Returns the element that a pointer selects. `find_id` looks up the element with an ID.
pub(super) fn select<'d>(
    document: &'d Document,
    pointer: &str,
    find_id: &dyn Fn(&str) -> Option<Node<'d>>,
) -> Result<Node<'d>, PointerError> {
    if is_ncname(pointer) {
        return find_id(pointer).ok_or(PointerError::NoMatch);
    }
    let mut error = PointerError::NoMatch;
    for (scheme, data) in parts(pointer).ok_or(PointerError::Syntax)? {
        let found = match scheme {
            "element" => element(document, &data, find_id),
            "xpointer" if let Some(id) = id_call(&data) => find_id(id),
            // This part would have come first if it selects anything.
            "xpointer" | "xpath" | "xpath1" => {
                return Err(PointerError::Unsupported(scheme.to_owned()));
            }
            "xmlns" => None,
            _ => {
                error = PointerError::Unsupported(scheme.to_owned());
                None
            }
        };
        if let Some(element) = found {
            return Ok(element);
        }
    }
    Err(error)
}

/// Splits a pointer into schemes and their unescaped data (XPointer Framework, 3.1).
fn parts(mut rest: &str) -> Option<Vec<(&str, String)>> {
    let mut parts = Vec::new();
    while !rest.is_empty() || parts.is_empty() {
        let (scheme, after) = rest.split_once('(')?;
        split_qname(scheme)?;
        let (mut characters, mut data, mut depth) = (after.chars(), String::new(), 0_usize);
        loop {
            data.push(match characters.next()? {
                '^' => characters.next().filter(|escaped| "()^".contains(*escaped))?,
                ')' if depth == 0 => break,
                other => {
                    depth = depth + usize::from(other == '(') - usize::from(other == ')');
                    other
                }
            });
        }
        parts.push((scheme, data));
        rest = characters.as_str().trim_start_matches(is_space);
    }
    Some(parts)
}

/// Follows `id/2/1` or `/1/2`.
fn element<'d>(
    document: &'d Document,
    data: &str,
    find_id: &dyn Fn(&str) -> Option<Node<'d>>,
) -> Option<Node<'d>> {
    let mut steps = data.split('/');
    let start = match steps.next()? {
        "" if !data.is_empty() => document.root(),
        id => find_id(id)?,
    };
    steps.try_fold(start, |parent, step| {
        let position: usize = step.parse().ok().filter(|_| !step.starts_with(['0', '+']))?;
        parent.child_elements().nth(position - 1)
    })
}

/// Returns the argument of `id('…')`, which is the usual use of the `xpointer()` scheme.
fn id_call(data: &str) -> Option<&str> {
    let literal = trim(trim(data).strip_prefix("id(")?.strip_suffix(')')?);
    let id =
        ['\'', '"'].into_iter().find_map(|mark| literal.strip_prefix(mark)?.strip_suffix(mark));
    id.filter(|id| is_ncname(id))
}
