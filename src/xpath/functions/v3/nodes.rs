//! Functions on nodes (Functions and Operators 3.1, sections 2, 13 and 14.5).

use std::iter::successors;

use super::prelude::*;
use crate::util::limits::XPATH_VALUE_BYTES;
use crate::util::uri;
use crate::xml::{
    BuildError, Name, Namespace, Node, NodeKind, Symbol, TreeBuilder, is_ncname, is_space,
};
use crate::xpath::functions::v1::is_in_language;
use crate::xpath::syntax::v3::FUNCTIONS_NAMESPACE;
use crate::xpath::value::atomic::QName;
use crate::xpath::value::node_set::NodeList;
use crate::xpath::{EvalError, Evaluator, NodeRef, NodeSet};

pub(super) fn define(table: &mut FunctionTable) {
    table
        .add("name", [NODE_OPT], STRING, |call| {
            string(call.node(0).map(NodeRef::qualified_name).unwrap_or_default())
        })
        .on_context();
    table
        .add("local-name", [NODE_OPT], STRING, |call| {
            string(call.node(0).map_or("", NodeRef::local_name))
        })
        .on_context();
    table
        .add("namespace-uri", [NODE_OPT], one(AtomicType::AnyUri), |call| {
            Ok(Atomic::uri(call.node(0).map_or("", NodeRef::namespace_uri)).into())
        })
        .on_context();
    table
        .add("node-name", [NODE_OPT], QNAME_OPT, |call| {
            let name = call.node(0).filter(|it| !it.local_name().is_empty()).map(|node| {
                let written = node.qualified_name();
                QName::new(
                    written.split_once(':').map_or("", |(prefix, _)| prefix),
                    node.namespace_uri(),
                    node.local_name(),
                )
            });
            Ok(name.map(Atomic::qname).into())
        })
        .on_context();
    table
        .add("nilled", [NODE_OPT], optional(AtomicType::Boolean), |call| {
            Ok(call
                .node(0)
                .and_then(NodeRef::node)
                .filter(|it| it.is_element())
                .map(|_| false)
                .into())
        })
        .on_context();
    table
        .add("base-uri", [NODE_OPT], URI_OPT, |call| {
            Ok(call
                .node(0)
                .and_then(|it| call.evaluator.base_uri(it.node()?))
                .map(Atomic::uri)
                .into())
        })
        .on_context();
    table
        .add("document-uri", [NODE_OPT], URI_OPT, |call| {
            let root = call
                .node(0)
                .and_then(NodeRef::node)
                .filter(|it| it.kind() == NodeKind::Root && it.document().serial().is_none());
            Ok(root
                .and_then(|it| call.evaluator.environment.retrieve.document_uri(it.document()))
                .map(Atomic::uri)
                .into())
        })
        .on_context();
    table
        .add("lang", [STRING_OPT, NODE], BOOLEAN, |call| {
            boolean(call.node(1).is_some_and(|it| is_in_language(it, call.text(0))))
        })
        .on_context();
    table
        .add("root", [NODE_OPT], NODE_OPT, |call| {
            Ok(call.node(0).map(|it| NodeRef::from(call.evaluator.root_of(it))).into())
        })
        .on_context();
    table
        .add("path", [NODE_OPT], STRING_OPT, |call| {
            Ok(call.node(0).map(|it| Atomic::string(path(it, call.evaluator.root_of(it)))).into())
        })
        .on_context();
    table
        .add("has-children", [NODE_OPT], BOOLEAN, |call| {
            boolean(
                call.node(0)
                    .and_then(NodeRef::node)
                    .is_some_and(|it| it.children().next().is_some()),
            )
        })
        .on_context();
    table
        .add("generate-id", [NODE_OPT], STRING, |call| {
            string(call.node(0).map(NodeRef::identifier).unwrap_or_default())
        })
        .on_context();
    table
        .add("innermost", [NODES], NODES, |call| {
            let nodes = sorted(call);
            let is_inner = |(index, node): &(usize, NodeRef<'_>)| {
                nodes.get(index + 1).is_none_or(|next| !is_ancestor(*node, next))
            };
            Ok(nodes.iter().enumerate().filter(is_inner).map(|(_, it)| it).collect())
        })
        .returning_node_set();
    table
        .add("outermost", [NODES], NODES, |call| {
            let mut kept: Vec<_> = sorted(call).iter().collect();
            kept.dedup_by(|later, earlier| is_ancestor(*earlier, *later));
            Ok(kept.into_iter().collect())
        })
        .returning_node_set();
    let elements = || SequenceType { item: ELEMENT.item.clone(), ..ITEMS };
    table.add("id", [STRINGS, NODE], elements(), id).on_context().returning_node_set();
    table.add("element-with-id", [STRINGS, NODE], elements(), id).on_context().returning_node_set();
    table.add("idref", [STRINGS, NODE], NODES, idref).on_context().returning_node_set();
}

fn sorted<'d>(call: &Call<'_, 'd>) -> NodeSet<'d> {
    call.evaluator.meter.count(call.arguments[0].len());
    call.arguments[0].clone().into_node_set().unwrap_or_default()
}

fn is_ancestor(outer: NodeRef<'_>, inner: NodeRef<'_>) -> bool {
    outer.node().is_some() && outer.covers(inner)
}

fn document_of<'d>(call: &Call<'_, 'd>) -> EvalResult<Node<'d>> {
    let root =
        call.node(1).map(|it| call.evaluator.root_of(it)).filter(|it| it.kind() == NodeKind::Root);
    root.ok_or_else(|| {
        ErrorCode::FODC0001.error("IDs can only be looked up in a tree that has a document node")
    })
}

fn id<'d>(call: &Call<'_, 'd>) -> EvalResult<Sequence<'d>> {
    let (ids, mut found) = (call.evaluator.ids(document_of(call)?.document())?, NodeList::new());
    for value in call.arguments[0].atomics() {
        let text = value.text();
        found.extend(
            text.split(is_space)
                .filter(|it| is_ncname(it))
                .filter_map(|it| crate::xpath::functions::v1::xslt::element_with_id(&ids, it)),
        );
    }
    Ok(NodeSet::gather(found).into())
}

fn idref<'d>(call: &Call<'_, 'd>) -> EvalResult<Sequence<'d>> {
    let wanted: foldhash::HashSet<_> =
        call.arguments[0].atomics().map(|it| it.to_text()).filter(|it| is_ncname(it)).collect();
    let attributes =
        document_of(call)?.document().idref_attributes().inspect(|_| call.evaluator.meter.count(1));
    Ok(attributes
        .filter(|it| it.value().split(is_space).any(|token| wanted.contains(token)))
        .map(NodeRef::from)
        .collect())
}

fn path(node: NodeRef<'_>, root: Node<'_>) -> String {
    let step = |node: Node<'_>| {
        let position = 1 + node
            .preceding_siblings()
            .filter(|it| it.kind() == node.kind() && it.name() == node.name())
            .count();
        let (namespace, local) = (node.namespace_uri(), node.local_name());
        match node.kind() {
            NodeKind::Attribute if namespace.is_empty() => format!("/@{local}"),
            NodeKind::Attribute => format!("/@Q{{{namespace}}}{local}"),
            NodeKind::Text => format!("/text()[{position}]"),
            NodeKind::Comment => format!("/comment()[{position}]"),
            NodeKind::ProcessingInstruction => {
                format!("/processing-instruction({local})[{position}]")
            }
            NodeKind::Element | NodeKind::Root => format!("/Q{{{namespace}}}{local}[{position}]"),
        }
    };
    let mut steps: Vec<_> = successors(Some(node.owner()), |it| it.parent())
        .take_while(|&it| it != root)
        .map(step)
        .collect();
    steps.extend(
        (root.kind() != NodeKind::Root).then(|| format!("Q{{{FUNCTIONS_NAMESPACE}}}root()")),
    );
    steps.reverse();
    match (node.node(), node.local_name()) {
        (None, "") => {
            steps.push(format!("/namespace::*[Q{{{FUNCTIONS_NAMESPACE}}}local-name()=\"\"]"))
        }
        (None, prefix) => steps.push(format!("/namespace::{prefix}")),
        _ => {}
    }
    if steps.is_empty() { "/".into() } else { steps.concat() }
}

impl<'d> Evaluator<'_, 'd> {
    pub(super) fn base_uri(&self, node: Node<'d>) -> Option<String> {
        let declared: Vec<_> = successors(Some(node), |it| it.parent())
            .filter_map(|it| it.attribute(Name::XML_BASE))
            .collect();
        let resolve = |base: Option<String>, it: &Node<'_>| {
            Some(base.map_or_else(|| it.value().into(), |base| uri::resolve(&base, it.value())))
        };
        declared.iter().rev().fold(self.environment.retrieve.document_uri(node.document()), resolve)
    }
}

impl From<BuildError> for Box<EvalError> {
    fn from(error: BuildError) -> Self {
        match error {
            BuildError::TooLarge => EvalError::PastLimit(error.to_string()).into(),
            _ => EvalError::Dynamic(error.to_string()).into(),
        }
    }
}

/// Builds a result whose elements are in the namespace of the functions.
pub(super) struct FunctionTree(TreeBuilder);

impl FunctionTree {
    pub(super) fn parentless() -> Self {
        Self(TreeBuilder::parentless("a function's result", XPATH_VALUE_BYTES))
    }

    pub(super) fn document() -> Self {
        Self(TreeBuilder::document("a function's result", XPATH_VALUE_BYTES))
    }

    pub(super) fn open(&mut self, local: &'static str) -> EvalResult<()> {
        Ok(self
            .0
            .start_element(Name::new(Namespace::new(FUNCTIONS_NAMESPACE), local), Symbol::EMPTY)?)
    }

    pub(super) fn attribute(&mut self, local: &'static str, value: &str) -> EvalResult<()> {
        Ok(self.0.attribute(Name::new(Namespace::NONE, local), Symbol::EMPTY, value)?)
    }

    pub(super) fn text(&mut self, text: &str) -> EvalResult<()> {
        Ok(self.0.text(text)?)
    }

    pub(super) fn close(&mut self) {
        self.0.end_element();
    }

    pub(super) fn leaf(&mut self, local: &'static str, text: &str) -> EvalResult<()> {
        self.open(local)?;
        self.text(text).map(|()| self.close())
    }

    pub(super) fn finish<'d>(self, evaluator: &Evaluator<'_, 'd>) -> EvalResult<Sequence<'d>> {
        Ok(NodeRef::from(evaluator.keep_tree(self.0.finish()?)?.root()).into())
    }
}
