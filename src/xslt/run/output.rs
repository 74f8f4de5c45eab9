//! Collects what instructions produce, as items or as the content of a tree (XSLT 3.0, 5.7).

use super::error;
use crate::util::limits::XPATH_VALUE_BYTES;
use crate::xml::{BuildError, BuildResult, Document, NodeKind, TreeBuilder};
use crate::xpath::{Atomic, EvalError, EvalResult, Evaluator, Item, NodeRef, Sequence};
use crate::xslt::instruction::DeclaredType;

/// The file name that locations in a temporary tree show.
const TREE_NAME: &str = "<temporary tree>";

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum OutputKind {
    /// A sequence of any items.
    Items,
    /// A sequence that will be atomized, so that text can stand as an untyped value.
    Atoms,
    /// A sequence that will be joined into a string, in which adjacent text is one item.
    SimpleContent,
    /// The content of a document node.
    Document,
}

pub(super) struct Output<'d> {
    kind: OutputKind,
    /// The sequence so far, while it is one part. Most results are, and are then not copied.
    only_part: Sequence<'d>,
    items: Vec<Item<'d>>,
    /// The text that simple content ends with.
    text: String,
    text_bytes: usize,
    /// The tree that is being built.
    tree: Option<Box<TreeBuilder>>,
    /// The number of open nodes in that tree.
    depth: usize,
    /// Whether the tree's last content came from an atomic value.
    follows_atomic: bool,
}

impl<'d> Output<'d> {
    pub(super) fn new(kind: OutputKind) -> Self {
        let is_document = kind == OutputKind::Document;
        Self {
            kind,
            only_part: Sequence::default(),
            items: Vec::new(),
            text: String::new(),
            text_bytes: 0,
            tree: is_document.then(|| TreeBuilder::document(TREE_NAME, XPATH_VALUE_BYTES).into()),
            depth: is_document.into(),
            follows_atomic: false,
        }
    }

    pub(super) fn for_type(declared: Option<&DeclaredType<'_>>) -> Self {
        Self::new(if declared.is_some_and(|it| it.is_atomic) {
            OutputKind::Atoms
        } else {
            OutputKind::Items
        })
    }

    /// Adds items. Inside a tree, nodes are copied and atomic values become text.
    pub(super) fn sequence(
        &mut self,
        sequence: Sequence<'d>,
        evaluator: &Evaluator<'_, 'd>,
    ) -> EvalResult<()> {
        if self.tree.is_some() {
            return sequence.iter().try_for_each(|item| self.content(item, evaluator));
        }
        if self.kind == OutputKind::SimpleContent {
            return sequence.iter().try_for_each(|item| match item {
                Item::Node(node) if is_text(node) => self.text(&node.text(), evaluator),
                item => {
                    self.end_text(evaluator)?;
                    self.append(item.into(), evaluator)
                }
            });
        }
        self.append(sequence, evaluator)
    }

    pub(super) fn text(&mut self, text: &str, evaluator: &Evaluator<'_, 'd>) -> EvalResult<()> {
        self.text_bytes += text.len();
        match self.kind {
            _ if self.text_bytes > XPATH_VALUE_BYTES => return Err(EvalError::TooLarge.into()),
            OutputKind::Atoms if self.tree.is_none() => {
                return self.append(Atomic::untyped(text.to_owned()).into(), evaluator);
            }
            OutputKind::SimpleContent if self.tree.is_none() => self.text.push_str(text),
            _ => self.leaf(|tree| tree.text(text), evaluator)?,
        }
        Ok(())
    }

    /// Adds a node in one step: to the open element, or else as a tree of its own.
    pub(super) fn leaf(
        &mut self,
        add: impl FnOnce(&mut TreeBuilder) -> BuildResult,
        evaluator: &Evaluator<'_, 'd>,
    ) -> EvalResult<()> {
        self.open(add)?;
        self.close(evaluator)
    }

    /// Starts a node, whose content follows.
    pub(super) fn open(
        &mut self,
        start: impl FnOnce(&mut TreeBuilder) -> BuildResult,
    ) -> EvalResult<()> {
        (self.depth, self.follows_atomic) = (self.depth + 1, false);
        let new = || TreeBuilder::parentless(TREE_NAME, XPATH_VALUE_BYTES).into();
        start(self.tree.get_or_insert_with(new)).map_err(Into::into)
    }

    pub(super) fn end_element(&mut self, evaluator: &Evaluator<'_, 'd>) -> EvalResult<()> {
        self.tree.iter_mut().for_each(|tree| tree.end_element());
        self.close(evaluator)
    }

    /// Adds a deep copy of a node.
    pub(super) fn copy(
        &mut self,
        node: NodeRef<'d>,
        namespaces: bool,
        evaluator: &Evaluator<'_, 'd>,
    ) -> EvalResult<()> {
        let owner = node.owner();
        evaluator.spend((owner.end_number() - owner.number()) as usize)?;
        if let Some((prefix, namespace)) = node.binding() {
            return self.leaf(|tree| tree.namespace(prefix, namespace), evaluator);
        }
        if self.tree.is_none() && owner.kind() == NodeKind::Root {
            let mut document = Self::new(OutputKind::Document);
            document.copy(node, namespaces, evaluator)?;
            return self.sequence(document.finish(evaluator)?, evaluator);
        }
        self.leaf(|tree| tree.copy(owner, namespaces), evaluator)
    }

    pub(super) fn finish(mut self, evaluator: &Evaluator<'_, 'd>) -> EvalResult<Sequence<'d>> {
        if self.kind == OutputKind::Document {
            return Ok(NodeRef::from(evaluator.keep_tree(self.into_tree()?)?.root()).into());
        }
        self.end_text(evaluator)?;
        Ok(if self.items.is_empty() { self.only_part } else { self.items.into() })
    }

    pub(super) fn into_tree(self) -> EvalResult<Document> {
        self.tree.ok_or(BuildError::NotOneNode).and_then(|tree| tree.finish()).map_err(Into::into)
    }

    fn close(&mut self, evaluator: &Evaluator<'_, 'd>) -> EvalResult<()> {
        (self.depth, self.follows_atomic) = (self.depth - 1, false);
        let Some(tree) = self.tree.take_if(|_| self.depth == 0) else { return Ok(()) };
        let top = evaluator.keep_tree(tree.finish()?)?.root();
        self.sequence(NodeRef::from(top).into(), evaluator)
    }

    fn content(&mut self, item: Item<'d>, evaluator: &Evaluator<'_, 'd>) -> EvalResult<()> {
        match item {
            Item::Node(node) => self.copy(node, true, evaluator),
            Item::Atomic(value) => {
                if self.follows_atomic {
                    self.text(" ", evaluator)?;
                }
                self.text(&value.text(), evaluator)?;
                self.follows_atomic = true;
                Ok(())
            }
            Item::Array(array) => array.members().iter().try_for_each(|member| {
                evaluator.nested(|| self.sequence(member.clone(), evaluator))
            }),
            _ => Err(error("XTDE0450", "a map or a function cannot be the content of a node")),
        }
    }

    fn end_text(&mut self, evaluator: &Evaluator<'_, 'd>) -> EvalResult<()> {
        match std::mem::take(&mut self.text) {
            text if text.is_empty() => Ok(()),
            text => self.append(Atomic::untyped(text).into(), evaluator),
        }
    }

    fn append(&mut self, sequence: Sequence<'d>, evaluator: &Evaluator<'_, 'd>) -> EvalResult<()> {
        if self.items.is_empty() && self.only_part.is_empty() {
            self.only_part = sequence;
            return Ok(());
        }
        evaluator.append(&mut self.items, &std::mem::take(&mut self.only_part))?;
        evaluator.append(&mut self.items, &sequence)
    }
}

fn is_text(node: NodeRef<'_>) -> bool {
    node.node().is_some_and(|it| it.kind() == NodeKind::Text)
}
