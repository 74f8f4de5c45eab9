//! Writes the whole result of a parse as text, so that tests and fuzzing can compare a parallel
//! parse with a sequential one.

use super::{Node, parser};
use crate::diagnostic::Source;

pub(crate) fn dump(text: &str, piece_bytes: Option<usize>) -> String {
    let (source, mut diagnostics) = (Source::new("d".into(), text.into(), None), Vec::new());
    let node = |node: Node<'_>| {
        let declared = Vec::from_iter(node.namespace_declarations());
        let (parent, end) = (node.parent().map(Node::number), node.end_number());
        format!("{node:?} {:?} {parent:?} {end} {declared:?} {}\n", node.value(), node.offset())
    };
    let result = parser::parse(&source, None, &mut diagnostics, piece_bytes, None)
        .map(|document| String::from_iter(document.all_nodes().map(node)));
    format!("{result:?} {diagnostics:?}")
}
