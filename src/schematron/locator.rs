//! Builds an XPath 1.0 expression that selects a given node and needs no prefixes.

use foldhash::HashMap;

use crate::xml::{Node, NodeKind};
use crate::xpath::NodeRef;

/// The locator caches positions, so that the siblings of a node are counted only once.
#[derive(Default)]
pub(crate) struct Locator<'d> {
    positions: HashMap<Node<'d>, usize>,
}

impl<'d> Locator<'d> {
    pub(crate) fn path(&mut self, item: NodeRef<'d>) -> String {
        let node = item.owner();
        let mut nodes: Vec<_> = std::iter::once(node).chain(node.ancestors()).collect();
        nodes.pop();
        let mut path: String = nodes.into_iter().rev().map(|node| self.step(node)).collect();
        if let Some((prefix, _)) = item.binding() {
            path += &format!("/namespace::*[name()='{}']", prefix.as_str());
        }
        if path.is_empty() { "/".into() } else { path }
    }

    fn step(&mut self, node: Node<'d>) -> String {
        let (local, namespace) = (node.local_name(), node.namespace_uri());
        let test = match node.kind() {
            NodeKind::Text => "text()".into(),
            NodeKind::Comment => "comment()".into(),
            NodeKind::ProcessingInstruction => format!("processing-instruction('{local}')"),
            _ if namespace.is_empty() => local.into(),
            _ => format!("*[local-name()='{local}' and namespace-uri()={}]", literal(namespace)),
        };
        match node.kind() {
            NodeKind::Attribute => format!("/@{test}"),
            _ => format!("/{test}[{}]", self.position(node)),
        }
    }

    fn position(&mut self, node: Node<'d>) -> usize {
        if !self.positions.contains_key(&node) {
            let mut counts = HashMap::default();
            for sibling in node.parent().into_iter().flat_map(Node::children) {
                let count = counts.entry((sibling.kind() as u8, sibling.name())).or_insert(0);
                *count += 1;
                self.positions.insert(sibling, *count);
            }
        }
        self.positions.get(&node).copied().unwrap_or(1)
    }
}

/// Returns an estimate of the greatest length of a node's path.
pub(super) fn max_path_bytes(item: NodeRef<'_>) -> usize {
    let step = |node: Node<'_>| 64 + node.local_name().len() + node.namespace_uri().len();
    step(item.owner()) + item.owner().ancestors().map(step).sum::<usize>()
}

fn literal(text: &str) -> String {
    if text.contains('\'') {
        format!("concat('{}')", text.replace('\'', "', \"'\", '"))
    } else {
        format!("'{text}'")
    }
}
