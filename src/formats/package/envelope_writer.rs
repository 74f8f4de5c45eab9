//! Writes the envelope's elements, indented, with their foreign content put back.

use std::collections::BTreeMap;

use smallvec::SmallVec;

use super::extract::step;
use super::markup::{push_attribute, push_declaration, push_text};
use crate::model::{Foreign, ForeignAttribute};
use crate::xml;

pub(super) type AttributeList<'a> = &'a [(&'a str, &'a str)];

pub(super) struct EnvelopeWriter<'m> {
    pub(super) out: String,
    /// The foreign content that has not been written yet.
    unplaced: Vec<&'m Foreign>,
    indent: usize,
    /// The path of the first element that the writer opens.
    start: &'static str,
    open: SmallVec<[OpenElement<'m>; 4]>,
}

struct OpenElement<'m> {
    path: String,
    foreign: Option<&'m Foreign>,
    last_child: (String, usize),
}

impl<'m> EnvelopeWriter<'m> {
    /// The paths of the foreign content start from the first element that the writer opens.
    pub(super) fn new(foreign: impl IntoIterator<Item = &'m Foreign>, indent: usize) -> Self {
        Self {
            out: String::new(),
            unplaced: foreign.into_iter().collect(),
            indent,
            start: "",
            open: SmallVec::new(),
        }
    }

    /// Returns a writer for the element at a path, and hands it the foreign content under that
    /// path.
    pub(super) fn nested(&mut self, path: &'static str, indent: usize) -> Self {
        Self {
            start: path,
            ..Self::new(self.unplaced.extract_if(.., |it| it.at.starts_with(path)), indent)
        }
    }

    pub(super) fn indent(&self) -> usize {
        self.indent + self.open.len()
    }

    /// Whether foreign content waits for an element at or under this path.
    pub(super) fn expects(&self, path: &str) -> bool {
        self.unplaced.iter().any(|foreign| foreign.at.starts_with(path))
    }

    /// Returns the text, and the paths of any foreign content whose element was never written.
    pub(super) fn finish(self) -> (String, Vec<&'m str>) {
        (self.out, self.unplaced.into_iter().map(|foreign| foreign.at.as_str()).collect())
    }

    pub(super) fn element(
        &mut self,
        name: &str,
        attributes: AttributeList<'_>,
        children: impl FnOnce(&mut Self),
    ) {
        self.start(name, attributes);
        let foreign = self.open.last().and_then(|open| open.foreign);
        let before = self.out.len();
        foreign.into_iter().flat_map(|it| &it.leading).for_each(|element| self.line(element));
        children(self);
        foreign.into_iter().flat_map(|it| &it.elements).for_each(|element| self.line(element));
        self.open.pop();
        if self.out.len() == before {
            self.out.insert(before - 1, '/');
        } else {
            self.line("</");
            self.out.extend([name, ">"]);
        }
    }

    /// Writes an element without adding white space to its content.
    pub(super) fn tight(
        &mut self,
        name: &str,
        attributes: AttributeList<'_>,
        content: impl FnOnce(&mut String),
    ) {
        self.start(name, attributes);
        content(&mut self.out);
        self.open.pop();
        self.out.extend(["</", name, ">"]);
    }

    pub(super) fn text(&mut self, name: &str, text: &str) {
        self.tight(name, &[], |out| push_text(out, text));
    }

    fn line(&mut self, markup: &str) {
        self.out.push('\n');
        self.out.extend(std::iter::repeat_n("  ", self.indent()));
        self.out.push_str(markup);
    }

    fn start(&mut self, name: &str, attributes: AttributeList<'_>) {
        self.line("<");
        self.out.push_str(name);
        attributes.iter().for_each(|(name, value)| push_attribute(&mut self.out, name, value));
        let path = self.path_of(name);
        let foreign =
            self.unplaced.iter().position(|it| it.at == path).map(|at| self.unplaced.remove(at));
        if let Some(foreign) = foreign {
            self.foreign_attributes(&foreign.attributes, attributes);
        }
        self.out.push('>');
        self.open.push(OpenElement { path, foreign, last_child: Default::default() });
    }

    fn path_of(&mut self, name: &str) -> String {
        let Some(parent) = self.open.last_mut().filter(|_| !self.unplaced.is_empty()) else {
            return self.start.to_owned();
        };
        let local = name.rsplit(':').next().unwrap_or(name);
        let nth = if parent.last_child.0 == local { parent.last_child.1 + 1 } else { 1 };
        parent.last_child = (local.to_owned(), nth);
        step(&parent.path, local, nth)
    }

    fn foreign_attributes(&mut self, foreign: &[ForeignAttribute], own: AttributeList<'_>) {
        fn prefix(name: &str) -> &str {
            xml::split_qname(name).map_or("", |(prefix, _)| prefix)
        }
        let mut declared: BTreeMap<String, &str> = own
            .iter()
            .filter_map(|(name, uri)| Some((name.strip_prefix("xmlns:")?.to_owned(), *uri)))
            .collect();
        declared.insert("xml".to_owned(), xml::Namespace::XML.as_str());
        for attribute in foreign {
            let mut name = attribute.name.clone();
            while declared.get(prefix(&name)).is_some_and(|&taken| taken != attribute.namespace) {
                name.insert(0, '_');
            }
            let of_value =
                attribute.value_namespace.as_deref().map(|uri| (prefix(&attribute.value), uri));
            for (prefix, uri) in
                [(prefix(&name), attribute.namespace.as_str())].into_iter().chain(of_value)
            {
                if !prefix.is_empty() && !declared.contains_key(prefix) {
                    declared.insert(prefix.to_owned(), uri);
                    push_declaration(&mut self.out, prefix, uri);
                }
            }
            push_attribute(&mut self.out, &name, &attribute.value);
        }
    }
}
