//! Loads a document that is checked on its own, against definitions that are already compiled.

use std::path::Path;
use std::sync::Arc;

use super::context::{Intent, LoadContext};
use super::file::FilePath;
use super::folder::collect::FileSet;
use super::inclusions::Inclusions;
use super::new_member::RawFile;
use super::streaming::DeferredFiles;
use super::{Input, LoadedModel};
use crate::diagnostic::{Diagnostic, Unavailable};
use crate::io::Trust;
use crate::model::{Content, DocumentOrigin, Model, Resources};
use crate::xml::{Document, Retrieve, RetrieveRequest};

/// Where a standalone document comes from.
#[derive(Clone)]
pub(crate) struct Standalone {
    file: FilePath,
    trust: Trust,
}

impl Standalone {
    pub(crate) fn file(path: &Path) -> Self {
        Self { file: FilePath::named(&Path::new(".").join(path)), trust: Trust::Own }
            .named(&path.to_string_lossy())
    }

    /// Bytes may come from anyone, so they may name no local file.
    pub(crate) fn bytes(name: &str) -> Self {
        let path = Arc::from(Path::new("/document.xml"));
        let file = FilePath { name: name.into(), path, real: None, relative: None };
        Self { file, trust: Trust::Remote }
    }

    fn named(mut self, name: &str) -> Self {
        self.file.name = name.into();
        self
    }

    pub(crate) fn name(&self) -> &Arc<str> {
        &self.file.name
    }

    pub(crate) fn origin(&self) -> DocumentOrigin {
        self.file.origin(self.trust)
    }

    /// Returns the document, or `None` with its error among the diagnostics.
    pub(crate) fn parse(
        &self,
        bytes: Vec<u8>,
        definitions: &LoadedModel,
        context: LoadContext<'_>,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Option<Document> {
        let inclusions = Inclusions::new(definitions.model.envelope().settings.xinclude);
        let context = LoadContext { inclusions, intent: Intent::Validate, ..context };
        let raw = RawFile { name: Arc::clone(self.name()), bytes: Ok(bytes), container: None };
        let mut new = context.parse(raw, &self.origin(), None, &Resources::default());
        diagnostics.append(&mut new.diagnostics);
        match new.member.content {
            Content::Document(document) => return Some(document),
            Content::Broken(error) => diagnostics.push(*error),
            Content::Absent => diagnostics.push(Diagnostic::timeout()),
        }
        None
    }

    /// Returns the input for a model whose only instance is this document.
    pub(crate) fn into_input(self, bytes: Vec<u8>) -> Input {
        Input::FileSet(Box::new(FileSet {
            source: self.name().to_string(),
            documents: vec![self.file.with_bytes(Ok(bytes))],
            deferred: DeferredFiles::default(),
            folder: None,
            trust: self.trust,
        }))
    }
}

/// Serves the documents that loading has linked, which is all that compiling rules needs.
impl Retrieve for LoadedModel {
    fn retrieve(&self, request: RetrieveRequest<'_>) -> Result<&Document, Unavailable> {
        let model: &Model = &self.model;
        match model.link_at(request.from, request.reference) {
            Some(link) => super::retriever::member_document(model, link.target.clone()?),
            None if request.reference.is_empty()
                && let Some(own) = model.member_at(request.from).and_then(|it| it.document()) =>
            {
                Ok(own)
            }
            None => Err(super::retriever::unavailable()),
        }
    }
}
