//! The files that a document includes. Each is read once.

use std::cell::OnceCell;
use std::rc::Rc;

use foldhash::{HashMap, HashSet};

use crate::diagnostic::{Diagnostic, Unavailable};
use crate::util::uri;
use crate::xml::{
    self, Document, Entities, EntityPurpose, EntityRequest, ExternalEntity, Name, Node, XmlInput,
    trim,
};

/// The including document, or one that it includes.
pub(super) struct IncludedFile {
    pub(super) document: Document,
    /// Its [`ExternalEntity::base`], or `None` for the including document.
    pub(super) base: Option<Rc<str>>,
    /// The file with its own inclusions made, once a pointer has needed that.
    pub(super) expanded: OnceCell<Rc<IncludedFile>>,
    /// The number of the first element with each ID.
    ids: OnceCell<HashMap<String, u32>>,
}

impl IncludedFile {
    pub(super) fn new(document: Document, base: Option<Rc<str>>) -> Rc<Self> {
        Rc::new(Self { document, base, expanded: OnceCell::new(), ids: OnceCell::new() })
    }

    pub(super) fn element_with_id(&self, id: &str) -> Option<Node<'_>> {
        let ids = self.ids.get_or_init(|| {
            let attributes = self.document.written_ids().into_iter().rev();
            attributes
                .filter_map(|it| Some((trim(it.value()).to_owned(), it.parent()?.number())))
                .collect()
        });
        ids.get(id).map(|&number| self.document.node(number))
    }
}

/// A reference as it is written, after `xml:base`, with the base of the file that holds it.
type ResourceKey = (Option<Rc<str>>, String);

pub(super) struct IncludedFiles<'i> {
    entities: &'i dyn Entities,
    purpose: EntityPurpose,
    catalogs: Vec<String>,
    pub(super) diagnostics: &'i mut Vec<Diagnostic>,
    documents: HashMap<ResourceKey, Result<Rc<IncludedFile>, Unavailable>>,
    texts: HashMap<(ResourceKey, Option<String>), Result<Rc<str>, Unavailable>>,
    names_read: HashSet<std::sync::Arc<str>>,
    /// The size of the files, each counted once, and of all the readings of them.
    pub(super) input_bytes: usize,
    pub(super) read_bytes: usize,
}

impl<'i> IncludedFiles<'i> {
    pub(super) fn new(
        top: &Document,
        entities: &'i dyn Entities,
        purpose: EntityPurpose,
        diagnostics: &'i mut Vec<Diagnostic>,
    ) -> Self {
        Self {
            entities,
            purpose,
            catalogs: top.catalog_instructions(),
            diagnostics,
            documents: HashMap::default(),
            texts: HashMap::default(),
            names_read: HashSet::default(),
            input_bytes: top.source().text().len(),
            read_bytes: 0,
        }
    }

    /// Returns the document that `href` names on an `xi:include` of `holder`.
    pub(super) fn document(
        &mut self,
        holder: &IncludedFile,
        include: Node<'_>,
        href: &str,
    ) -> Result<Rc<IncludedFile>, Unavailable> {
        let key = key(holder, include, href);
        if let Some(known) = self.documents.get(&key) {
            return known.clone();
        }
        if let Some((document, base)) = self.entities.parsed(self.request(&key)) {
            if self.names_read.insert(base.as_str().into()) {
                let values = document.all_nodes().map(|it| it.value().len() + 4);
                self.input_bytes = self.input_bytes.saturating_add(values.sum());
            }
            let file = IncludedFile::new(document, Some(base.into()));
            return self.documents.entry(key).or_insert(Ok(file)).clone();
        }
        let file =
            self.read(&key, include).and_then(|ExternalEntity { name, base, bytes, .. }| {
                let entities = EntitiesOfIncluded { entities: self.entities, base: &base };
                let input = XmlInput { name, bytes, container: None, entities: Some(&entities) };
                let document = xml::parse(input, self.diagnostics).map_err(Unavailable::Broken)?;
                self.read_bytes = self.read_bytes.saturating_add(document.expansion_bytes());
                Ok(IncludedFile::new(document, Some(base.into())))
            });
        self.documents.entry(key).or_insert(file).clone()
    }

    pub(super) fn text(
        &mut self,
        holder: &IncludedFile,
        include: Node<'_>,
        href: &str,
    ) -> Result<Rc<str>, Unavailable> {
        let encoding = include.plain_attribute("encoding").map(|it| it.value().to_owned());
        let key = (key(holder, include, href), encoding);
        if let Some(known) = self.texts.get(&key) {
            return known.clone();
        }
        let text = self.read(&key.0, include).and_then(|file| {
            xml::decode_text(file.bytes, key.1.as_deref())
                .map(Rc::from)
                .map_err(Unavailable::Broken)
        });
        self.texts.entry(key).or_insert(text).clone()
    }

    fn request<'r>(&'r self, (base, system): &'r ResourceKey) -> EntityRequest<'r> {
        let (base, purpose, catalogs) = (base.as_deref(), self.purpose, &self.catalogs[..]);
        EntityRequest { system, public: None, base, purpose, catalogs }
    }

    fn read(
        &mut self,
        key: &ResourceKey,
        include: Node<'_>,
    ) -> Result<ExternalEntity, Unavailable> {
        let mut file = self.entities.load(self.request(key))?;
        self.diagnostics.extend(file.warnings.drain(..).map(|it| it.at(include.location())));
        self.read_bytes = self.read_bytes.saturating_add(file.bytes.len());
        if self.names_read.insert(file.name.clone()) {
            self.input_bytes = self.input_bytes.saturating_add(file.bytes.len());
        }
        Ok(file)
    }
}

fn key(holder: &IncludedFile, include: Node<'_>, href: &str) -> ResourceKey {
    (holder.base.clone(), uri::resolve(&base_within("", include), href))
}

/// Applies the `xml:base` attributes of a node and its ancestors to their document's URI.
pub(super) fn base_within(document_uri: &str, node: Node<'_>) -> String {
    let bases = Vec::from_iter(
        [node].into_iter().chain(node.ancestors()).filter_map(|it| it.attribute(Name::XML_BASE)),
    );
    bases.iter().rfold(document_uri.to_owned(), |base, own| uri::resolve(&base, trim(own.value())))
}

/// Resolves the system identifiers of an included document against that document.
struct EntitiesOfIncluded<'e> {
    entities: &'e dyn Entities,
    base: &'e str,
}

impl Entities for EntitiesOfIncluded<'_> {
    fn load(&self, request: EntityRequest<'_>) -> Result<ExternalEntity, Unavailable> {
        self.entities.load(EntityRequest { base: request.base.or(Some(self.base)), ..request })
    }
}
