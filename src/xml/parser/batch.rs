//! Parses one batch of a stream: a part of the text, under the elements that are open before it.

use std::ops::Range;
use std::sync::Arc;

use super::XmlParser;
use super::dtd::DtdState;
use super::inputs::InputContext;
use super::tree_writer::OpenTag;
use crate::diagnostic::{Diagnostic, Source, codes};
use crate::xml::cursor::Cursor;
use crate::xml::declaration::XmlVersion;
use crate::xml::error::{ParseError, ParseResult};
use crate::xml::prescan::prescan;
use crate::xml::tree::{Doctype, Tree};
use crate::xml::{BuildResult, Entities, Node, TreeBuilder};

/// What the prolog and the earlier batches leave for the next.
#[derive(Default)]
pub(in crate::xml) struct StreamState {
    dtd: DtdState,
    context: InputContext,
    unparsed_entities: Option<Arc<[(String, String)]>>,
}

impl StreamState {
    /// Returns a state with which another thread can parse a batch, unless the DTD is needed.
    pub(in crate::xml) fn without_dtd(&self) -> Option<Self> {
        let mut state = Self::default();
        state.context.version = self.context.version;
        (!self.dtd.can_change_content()).then_some(state)
    }

    /// Gives a batch what the document's DOCTYPE declares.
    pub(in crate::xml) fn share_doctype(&self, tree: &mut Tree) {
        if let Some(entities) = &self.unparsed_entities {
            tree.doctype_mut().get_or_insert_default().unparsed_entities = Arc::clone(entities);
        }
    }
}

/// The text of a batch.
pub(in crate::xml) struct BatchText {
    /// The batch with some text around it, for excerpts.
    pub(in crate::xml) source: Arc<Source>,
    pub(in crate::xml) range: Range<usize>,
    pub(in crate::xml) is_last: bool,
    pub(in crate::xml) version: XmlVersion,
}

pub(in crate::xml) struct ParsedBatch {
    pub(in crate::xml) tree: Tree,
    /// The indexes of the elements that are still open, root first.
    pub(in crate::xml) open: Vec<u32>,
    /// Where the batch ends in the tree's source.
    pub(in crate::xml) end: usize,
}

/// Returns a tree that has only copies of the start tags of some nested elements.
fn start_tags(source: &Arc<Source>, elements: &[Node<'_>]) -> BuildResult<Tree> {
    let mut builder = TreeBuilder::document_in(Arc::clone(source), usize::MAX);
    for &element in elements {
        builder.start_copy(element, false)?;
        for (prefix, namespace) in element.namespace_declarations() {
            builder.namespace(prefix, namespace)?;
        }
        element.attributes().try_for_each(|attribute| builder.copy(attribute, false))?;
    }
    Ok(builder.into_tree())
}

impl ParsedBatch {
    /// Parses a batch under the `resumed` elements, which are none for the first. Returns `None`
    /// if the text does not end just after an element, or before an error is certain.
    pub(in crate::xml) fn parse(
        text: &BatchText,
        resumed: &[Node<'_>],
        state: &mut StreamState,
        entities: Option<&dyn Entities>,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Result<Option<Self>, Box<Diagnostic>> {
        let mut parser = XmlParser::new(&text.source, entities, diagnostics, None);
        parser.names.start_counting();
        if !resumed.is_empty() {
            parser.dtd = std::mem::take(&mut state.dtd);
            parser.inputs.context = std::mem::take(&mut state.context);
            parser.inputs.context.add_batch(text.range.len());
        }
        let result = parser.batch(text, resumed);
        parser.names.finish(&mut parser.writer.tree);
        let result = match result {
            Ok(is_complete) => Ok(is_complete),
            Err(error) => {
                let reference = parser.inputs.outermost_reference();
                let is_at_cut = reference.unwrap_or(error.span.start) >= text.range.end
                    || error.is_truncation && reference.is_none();
                if is_at_cut && !text.is_last {
                    Ok(false)
                } else {
                    Err(parser.inputs.diagnose(*error))
                }
            }
        };
        // Validity is not checked in a stream, and its errors would pile up.
        parser.dtd.declarations.errors.clear();
        (state.dtd, state.context) = (parser.dtd, parser.inputs.context);
        if !result? {
            return Ok(None);
        }
        let open = Vec::from_iter(parser.writer.open.iter().map(|open| open.index));
        open.iter().for_each(|_| parser.writer.close_element());
        let tree = parser.writer.finish();
        if resumed.is_empty() {
            let entities = |doctype: &Doctype| Arc::clone(&doctype.unparsed_entities);
            state.unparsed_entities = tree.doctype().map(entities);
        }
        Ok(Some(Self { tree, open, end: text.range.end }))
    }

    /// Replaces the start tags that were guessed with the true ones. Returns `false` if those
    /// would have changed the parse or the layout of the tree.
    pub(in crate::xml) fn resume_under(&mut self, resumed: &[Node<'_>]) -> bool {
        let Ok(mut actual) = start_tags(&self.tree.source, resumed) else { return false };
        let (tree, count) = (&mut self.tree, actual.records.len());
        let prefixes = |tree: &Tree| {
            Vec::from_iter(tree.built().iter().flat_map(|it| &it.nodes).map(|it| it.prefix))
        };
        let declarations = tree.declarations.iter().take_while(|it| (it.element as usize) < count);
        let is_alike = prefixes(tree) == prefixes(&actual)
            && declarations.eq(&actual.declarations)
            && tree.records.iter().zip(&actual.records).all(|(guessed, actual)| {
                (guessed.kind(), guessed.name()) == (actual.kind(), actual.name())
            });
        if !is_alike {
            return false;
        }
        for (index, &record) in actual.records.iter().enumerate().skip(1) {
            if !record.is_element() {
                tree.records[index].extent = tree.cooked_mut().store(actual.value(record));
            }
        }
        tree.share_names_of(&actual);
        std::mem::swap(tree.built_mut(), actual.built_mut());
        true
    }
}

impl XmlParser<'_> {
    /// Returns whether the text ends where a batch may end.
    fn batch(&mut self, batch: &BatchText, resumed: &[Node<'_>]) -> ParseResult<bool> {
        let (whole, range) = (batch.source.text(), batch.range.clone());
        let nodes = prescan(whole, range.clone(), batch.version)?;
        if resumed.is_empty() {
            self.writer.reserve(nodes)?;
            self.prolog(&mut Cursor { text: whole, at: 0 })?;
            if self.inputs.frame.at >= range.end {
                return Ok(false);
            }
        } else {
            self.resume(resumed, range.start)?;
            self.writer.tree.records.reserve_exact(nodes);
        }
        let text = &whole[..range.end];
        if self.root_element(text, batch.is_last)? {
            self.epilog(text)?;
            return Ok(batch.is_last);
        }
        Ok(!self.writer.has_open_text())
    }

    /// Opens copies of the elements that earlier batches left open.
    fn resume(&mut self, resumed: &[Node<'_>], at: usize) -> ParseResult<()> {
        self.writer.tree = start_tags(&self.writer.tree.source, resumed)
            .map_err(|error| ParseError::new(codes::limit::XML, at..at, error.to_string()))?;
        let mut index = 1;
        for element in resumed {
            let name = self.names.look_up(&element.qualified_name(), at..at)?;
            self.writer.open.push(OpenTag { index, name, scope: self.names.scope() as u32 });
            self.writer.parent = index;
            self.names.inherit(&Vec::from_iter(element.namespace_declarations()));
            index += 1 + element.attributes().count() as u32;
        }
        self.inputs.frame.at = at;
        Ok(())
    }
}
