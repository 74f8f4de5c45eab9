//! The state that all evaluations over one model share.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::SystemTime;

use crate::datatypes::Timestamp;
use crate::diagnostic::Diagnostic;
use crate::diagnostic::Unavailable;
use crate::diagnostic::codes;
use crate::util::Deadline;
use crate::util::limits::XPATH_TREE_BYTES;
use crate::util::sync::lock;
use crate::xml::Retrieve;
use crate::xml::RetrieveRequest;
use crate::xml::{Document, Name, Node};
use crate::xpath::index::cache::{DocumentKey, SharedCache};
use crate::xpath::index::table::NodeIndex;
use crate::xpath::value::node_set::MIN_NODES_TO_INDEX;
use crate::xpath::{Declarations, Expression, Value, Variables};
use crate::xpath::{EvalError, EvalResult, Evaluator, Meter};

/// The host's extension functions that map nodes to nodes, as `deref()` does.
pub(crate) trait Extension<'d>: Sync {
    /// Returns the node that a function maps one node to, which may be in another document. The
    /// answer must stay the same for as long as the environment lives.
    fn call(&self, function: Name, argument: Node<'d>) -> Option<Node<'d>>;
}

/// Owns the trees that evaluations build, until it is dropped.
#[derive(Default)]
pub(crate) struct TemporaryTrees {
    documents: boxcar::Vec<Document>,
    bytes: AtomicUsize,
}

/// Stands for the files of an environment that may read none.
struct NoFiles;

impl Retrieve for NoFiles {
    fn retrieve(&self, _: RetrieveRequest<'_>) -> Result<&Document, Unavailable> {
        Err(Unavailable::Absent(
            Diagnostic::new(codes::io::NOT_FOUND, "no document can be read here").into(),
        ))
    }
}

/// The files, the clock and the indexes that evaluations on all threads share. An index is built
/// once it has been wanted often enough. Every document outlives the environment, so an address
/// that identifies one in a cache cannot be reused.
pub(crate) struct Environment<'d> {
    pub(crate) retrieve: &'d dyn Retrieve,
    pub(crate) deadline: Deadline,
    extension: Option<&'d dyn Extension<'d>>,
    no_declarations: Declarations<'d>,
    trees: Option<&'d TemporaryTrees>,
    /// The time that `current-dateTime()` returns.
    clock: OnceLock<SystemTime>,
    pub(crate) indexes: SharedCache<Arc<NodeIndex<'d>>>,
    pub(crate) values: SharedCache<Value<'d>>,
    /// The reads that failed, by document and URI, each with the first node that asked and the
    /// cause.
    failed_reads: Mutex<BTreeMap<(Node<'d>, String), (Node<'d>, Unavailable)>>,
}

impl<'d> Evaluator<'_, 'd> {
    /// Keeps a tree that was built, so that its nodes live as long as any others.
    pub(crate) fn keep_tree(&self, document: Document) -> EvalResult<&'d Document> {
        let refusal = || {
            EvalError::Unsupported(
                crate::xpath::ErrorCode::XPDY0130,
                "no tree can be built here".into(),
            )
        };
        let trees = self.environment.trees.ok_or_else(refusal)?;
        let bytes = size_of::<Document>() + document.bytes() + document.source().text().len();
        if trees.bytes.fetch_add(bytes, Relaxed) + bytes > XPATH_TREE_BYTES {
            return Err(EvalError::TooManyTrees.into());
        }
        self.spend(document.node_count())?;
        Ok(&trees.documents[trees.documents.push(document)])
    }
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
            trees: None,
            clock: OnceLock::new(),
            indexes: SharedCache::default(),
            values: SharedCache::default(),
            failed_reads: Mutex::default(),
        }
    }

    /// Returns an environment without files and extensions.
    pub(crate) fn standalone(deadline: Deadline) -> Self {
        Self::new(&NoFiles, None, deadline)
    }

    /// Lets evaluations build trees, which `trees` then owns.
    pub(crate) fn with_trees(self, trees: &'d TemporaryTrees) -> Self {
        Self { trees: Some(trees), ..self }
    }

    /// Sets the time that expressions see. Without one, the system's clock is read once.
    pub(crate) fn with_clock(self, now: Option<SystemTime>) -> Self {
        Self { clock: now.map_or_else(OnceLock::new, OnceLock::from), ..self }
    }

    pub(crate) fn now(&self) -> Option<Timestamp> {
        let nanoseconds =
            match self.clock.get_or_init(SystemTime::now).duration_since(SystemTime::UNIX_EPOCH) {
                Ok(since) => i128::try_from(since.as_nanos()).ok()?,
                Err(before) => -i128::try_from(before.duration().as_nanos()).ok()?,
            };
        Timestamp::from_unix(nanoseconds)
    }

    /// Evaluates an expression that has no variables. A node-set is returned in document order.
    pub(crate) fn evaluate(&self, expression: &Expression, at: Node<'d>) -> EvalResult<Value<'d>> {
        let (variables, meter) = (Variables::default(), Meter::default());
        let evaluator = Evaluator::new(self, &self.no_declarations, &variables, &meter, at.into());
        Ok(match evaluator.evaluate(expression)? {
            Value::Nodes(nodes) => Value::Nodes(nodes.ordered()),
            other => other,
        })
    }

    /// Like [`Self::evaluate`], for the effective boolean value.
    pub(crate) fn test(&self, expression: &Expression, at: Node<'d>) -> EvalResult<bool> {
        let (variables, meter) = (Variables::default(), Meter::default());
        Evaluator::new(self, &self.no_declarations, &variables, &meter, at.into()).test(expression)
    }

    /// Returns a number that no other environment has.
    #[inline]
    pub(crate) fn id(&self) -> u64 {
        self.no_declarations.id
    }

    pub(crate) fn retrieve(&self) -> &'d dyn Retrieve {
        self.retrieve
    }

    pub(crate) fn deadline(&self) -> Deadline {
        self.deadline
    }

    /// Frees the indexes of a document that is unlikely to be used again.
    pub(crate) fn forget(&self, document: &Document, declarations: &Declarations<'d>) {
        if document.node_count() >= MIN_NODES_TO_INDEX || !declarations.keys.is_empty() {
            self.indexes.forget(DocumentKey::of(document));
            self.values.forget(DocumentKey::of(document));
        }
    }

    /// Returns a diagnostic for each file that could not be read since the last call. `document()`
    /// returns no nodes in that case (XSLT 1.0, 12.1), so the host must report these. A refusal
    /// leaves the model undecided.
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
