//! What all the evaluations over one model share.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use crate::diagnostic::Diagnostic;
use crate::diagnostic::Unavailable;
use crate::util::Deadline;
use crate::util::sync::lock;
use crate::xml::Retrieve;
use crate::xml::{Document, Name, Node};
use crate::xpath::eval::{EvalResult, Evaluator, Meter};
use crate::xpath::index::cache::{DocumentKey, SharedCache};
use crate::xpath::index::table::NodeIndex;
use crate::xpath::value::node_set::MIN_NODES_TO_INDEX;
use crate::xpath::{Declarations, Expression, Value, Variables};

/// The host's extension functions. Each takes a node-set to a node-set, node by node.
pub(crate) trait Extension<'d>: Sync {
    /// What a function makes of one node; it may be in another document. The answer must be the
    /// same for as long as the environment lives.
    fn call(&self, function: Name, argument: Node<'d>) -> Option<Node<'d>>;
}

/// Shared by all threads. It owns the indexes, which are built when they have proved their use.
pub(crate) struct Environment<'d> {
    pub(crate) retrieve: &'d dyn Retrieve,
    pub(crate) deadline: Deadline,
    extension: Option<&'d dyn Extension<'d>>,
    no_declarations: Declarations<'d>,
    pub(crate) indexes: SharedCache<Arc<NodeIndex<'d>>>,
    pub(crate) values: SharedCache<Value<'d>>,
    /// By document and reference, the first node that lookups in vain, and why.
    failed_reads: Mutex<BTreeMap<(Node<'d>, String), (Node<'d>, Unavailable)>>,
}

impl<'d> Environment<'d> {
    pub(crate) fn new(
        retrieve: &'d dyn Retrieve,
        extension: Option<&'d dyn Extension<'d>>,
        deadline: Deadline,
    ) -> Self {
        Self {
            retrieve,
            deadline,
            extension,
            no_declarations: Declarations::default(),
            indexes: SharedCache::default(),
            values: SharedCache::default(),
            failed_reads: Mutex::default(),
        }
    }

    /// The value of an expression that has no variables. A node-set is in document order.
    pub(crate) fn evaluate(&self, expression: &Expression, at: Node<'d>) -> EvalResult<Value<'d>> {
        let evaluator = Evaluator {
            environment: self,
            declarations: &self.no_declarations,
            variables: &Variables::default(),
            meter: &Meter::default(),
            current: at.into(),
        };
        Ok(match evaluator.evaluate(expression)? {
            Value::Nodes(nodes) => Value::Nodes(nodes.ordered()),
            other => other,
        })
    }

    pub(crate) fn retrieve(&self) -> &'d dyn Retrieve {
        self.retrieve
    }

    pub(crate) fn deadline(&self) -> Deadline {
        self.deadline
    }

    /// Frees the indexes of a document that is unlikely to be lookups about again.
    pub(crate) fn forget(&self, document: &Document, declarations: &Declarations<'d>) {
        if document.node_count() >= MIN_NODES_TO_INDEX || !declarations.keys.is_empty() {
            self.indexes.forget(DocumentKey::of(document));
            self.values.forget(DocumentKey::of(document));
        }
    }

    /// One diagnostic for each file that `document()` lookups for in vain, since the last call. The
    /// call gave no nodes (XSLT 1.0, 12.1), so the host must report these: a refusal leaves the
    /// model undecided.
    pub(crate) fn take_diagnostics(&self) -> Vec<Diagnostic> {
        let failed_reads = std::mem::take(&mut *lock(&self.failed_reads));
        failed_reads.into_values().map(|(node, why)| why.report(node.location(), true)).collect()
    }

    pub(crate) fn record_failed_read(&self, asked_at: Node<'d>, reference: &str, why: Unavailable) {
        let mut failed_reads = lock(&self.failed_reads);
        let key = (asked_at.document().root(), reference.to_owned());
        let (first, _) = failed_reads.entry(key).or_insert((asked_at, why));
        *first = asked_at.min(*first);
    }

    pub(crate) fn call(&self, function: Name, argument: Node<'d>) -> Option<Node<'d>> {
        self.extension?.call(function, argument)
    }
}
