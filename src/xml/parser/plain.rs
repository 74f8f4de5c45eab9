//! A fast path for the commonest content: plain text, and tags that have only a familiar name.
//!
//! It reports nothing. It stops before anything else, which the general code then reads.

use super::tree_writer::OpenTag;
use super::{XmlParser, scan};
use crate::xml::cursor::Cursor;
use crate::xml::tree::NodeRecord;
use crate::xml::{Name, NodeKind};

impl XmlParser<'_> {
    /// Whether the text is the document's own, no DTD adds attributes, and no text node is open.
    #[inline]
    pub(super) fn may_read_plainly(&self) -> bool {
        !(self.inputs.is_in_entity()
            || self.dtd.has_attribute_lists()
            || self.writer.has_open_text())
    }

    /// Reads as far as the content is plain, and returns the offset after it.
    #[inline(never)]
    pub(super) fn plain_content(&mut self, Cursor { text, mut at }: Cursor<'_>) -> usize {
        let (bytes, names, open) = (text.as_bytes(), &mut *self.names, &mut self.writer.open);
        let (records, mut parent) = (&mut self.writer.tree.records, self.writer.parent);
        while records.capacity() - records.len() >= 2 {
            let start = match bytes.get(at..) {
                Some([b'<', ..]) => None,
                // Without its carriage return, a Windows file's indentation needs no copy.
                Some([b'\r', b'\n', ..]) => Some(at + 1),
                _ => Some(at),
            };
            if let Some(start) = start {
                let (end, flags) = match scan::indentation_end(bytes, start) {
                    Some(end) => (end, NodeRecord::BLANK),
                    None => (scan::text_end(text, start), 0),
                };
                if !matches!(bytes.get(end..), Some([b'<', next, ..]) if *next != b'!') {
                    break;
                }
                let (offset, length) = (start as u32, (end - start) as u32);
                records.push(NodeRecord::new(
                    NodeKind::Text,
                    Name::NONE,
                    flags,
                    parent,
                    offset,
                    length,
                ));
                at = end;
            }
            match bytes.get(at + 1..) {
                // The general code closes the outermost element, since that ends the content.
                Some([b'/', tag @ ..]) if let [.., outer, inner] = open[..] => {
                    let Some(length) = names.written(inner.name).before(tag, b'>') else { break };
                    open.pop();
                    records[inner.index as usize].extent = records.len() as u32;
                    names.close_scope(inner.scope as usize);
                    (parent, at) = (outer.index, at + "</>".len() + length);
                }
                Some(tag) if at < self.read_ahead.next && open.len() < self.depth_limit => {
                    let Some((name, expanded, length)) = names.predict_element(tag) else { break };
                    let index = records.len() as u32;
                    records.push(NodeRecord::new(
                        NodeKind::Element,
                        expanded,
                        0,
                        parent,
                        at as u32,
                        0,
                    ));
                    open.push(OpenTag { index, name, scope: names.scope() as u32 });
                    (parent, at) = (index, at + "<>".len() + length);
                }
                _ => break,
            }
        }
        self.writer.parent = parent;
        at
    }
}
