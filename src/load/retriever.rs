//! Serves the documents that rules ask for, from the model if it has them and else from outside.

use std::sync::{Mutex, MutexGuard};

use foldhash::HashMap;

use super::context::{Intent, LoadContext};
use super::layout::Layout;
use super::reference_context::ReferenceContext;
use crate::diagnostic::{Diagnostic, Unavailable, codes};
use crate::io::{ResolvedResource, ResourceId, Trust};
use crate::load::LoadedModel;
use crate::load::entities::{follow_route, unreachable_base};
use crate::load::new_member::RawFile;
use crate::model::{
    Address, Base, Content, DocumentOrigin, MemberId, Model, Resource, common_prefix, is_made_up,
    short_alias,
};
use crate::util::sync::lock;
use crate::util::uri;
use crate::xml::{self, Document, Node};
use crate::xml::{Retrieve, RetrieveRequest};

pub(crate) struct Retriever<'m> {
    model: &'m Model,
    context: LoadContext<'m>,
    /// Documents that only a computed name leads to.
    extras: boxcar::Vec<ExtraDocument>,
    state: Mutex<RetrieverState>,
}

struct ExtraDocument {
    document: Document,
    base: Base,
    origin: Option<DocumentOrigin>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum SourceKey {
    Resource(String),
    Outside(ResourceId),
}

#[derive(Clone, Copy)]
enum Retrieved {
    Member(MemberId),
    ExtraDocument(usize),
}

#[derive(Default)]
struct RetrieverState {
    /// The members are entered here on first use.
    known: HashMap<SourceKey, Result<Retrieved, Unavailable>>,
    extra_by_address: HashMap<usize, usize>,
    files: HashMap<ResourceId, Resource>,
    reads: Reads,
}

/// What the rules read beyond what loading had found.
#[derive(Default)]
pub(crate) struct Reads {
    pub(crate) diagnostics: Vec<Diagnostic>,
    aliases: std::collections::BTreeSet<(String, MemberId)>,
    resources: Vec<Resource>,
}

impl LoadedModel {
    /// Adds what the rules read, so that a package of the model holds it.
    pub(crate) fn absorb(&mut self, mut reads: Reads) {
        for (alias, member) in reads.aliases {
            if self.model.add_alias(member, &alias).is_err() {
                self.refuse_ambiguous(&alias);
            }
        }
        reads.resources.iter_mut().for_each(|resource| resource.aliases.sort_unstable());
        reads.resources.sort_by(|a, b| a.aliases.cmp(&b.aliases));
        reads.resources.into_iter().for_each(|resource| self.add_resource(resource));
    }
}

impl<'m> Retriever<'m> {
    pub(crate) fn new(model: &'m Model, context: LoadContext<'m>) -> Self {
        Self { model, context, extras: boxcar::Vec::new(), state: Mutex::default() }
    }

    pub(crate) fn take_reads(&self) -> Reads {
        let mut state = self.state();
        let mut reads = std::mem::take(&mut state.reads);
        reads.resources.extend(state.files.drain().map(|(_, resource)| resource));
        reads
    }

    fn state(&self) -> MutexGuard<'_, RetrieverState> {
        lock(&self.state)
    }

    fn document(&self, held: Retrieved) -> Result<&Document, Unavailable> {
        match held {
            Retrieved::ExtraDocument(at) => Ok(&self.extras[at].document),
            Retrieved::Member(id) => member_document(self.model, id),
        }
    }

    fn surroundings(&self, node: Node<'_>) -> Option<(&Base, Option<&DocumentOrigin>)> {
        if let Some(member) = self.model.member_at(node) {
            return Some((&member.base, member.origin.as_deref()));
        }
        let extra = &self.extras
            [*self.state().extra_by_address.get(&std::ptr::from_ref(node.document()).addr())?];
        Some((&extra.base, extra.origin.as_ref()))
    }

    fn find(&self, request: RetrieveRequest<'_>) -> Result<Retrieved, Unavailable> {
        let (model, RetrieveRequest { reference, from, .. }) = (self.model, request);
        if let Some(link) = model.link_at(from, reference) {
            return link.target.clone().map(Retrieved::Member);
        }
        let no_base = Base::default();
        let (base, origin) = self.surroundings(from).unwrap_or((&no_base, None));
        let alias = base.at(from).resolve(reference).map(|alias| alias.into_owned());
        let outside = || ReferenceContext::from_parts(model, base, origin, from);
        let owner =
            alias.as_ref().and_then(|alias| model.aliases().owner(&model.comparable(alias)));
        let is_elsewhere =
            || origin.is_some() && outside().climbs_past_base(reference, base.at(from).uri());
        if let Some(member) = owner.filter(|_| !is_elsewhere()) {
            return Ok(Retrieved::Member(member));
        }
        if let Some((alias, resource)) =
            alias.as_ref().and_then(|alias| Some((alias, model.resources().get(alias)?)))
        {
            let name = resource.path.as_deref().unwrap_or(short_alias(alias));
            let raw = || RawFile {
                name: name.into(),
                bytes: Ok(resource.bytes.clone()),
                container: None,
            };
            return self.once(SourceKey::Resource(resource.aliases[0].clone()), || {
                self.parse(raw(), None, Some(alias))
            });
        }
        let found = self.locate(request, base, origin)?;
        let held = self.once(SourceKey::Outside(found.id.clone()), || {
            let (raw, origin) = self.context.read(&found);
            let bytes = raw.bytes.as_ref().map_err(Clone::clone)?;
            if self.context.intent == Intent::Store {
                let resource = Resource {
                    aliases: Vec::new(),
                    path: self.path_of(&found.uri),
                    bytes: bytes.clone(),
                };
                self.state().files.entry(found.id.clone()).or_insert(resource);
            }
            self.parse(raw, Some(origin), alias.as_deref())
        });
        let mut state = self.state();
        match (&held, alias) {
            (Ok(Retrieved::Member(member)), Some(alias)) => {
                state.reads.aliases.extend([(alias, *member)])
            }
            (_, Some(alias)) => state
                .files
                .get_mut(&found.id)
                .into_iter()
                .filter(|it| !it.aliases.contains(&alias))
                .for_each(|it| it.aliases.push(alias.clone())),
            _ => {}
        }
        held
    }

    /// Finds a file outside the model. `resolve-uri()` makes a URI absolute against an alias, so such
    /// a URI is made relative again, to find the file that the alias stands for.
    fn locate(
        &self,
        request: RetrieveRequest<'_>,
        base: &Base,
        origin: Option<&DocumentOrigin>,
    ) -> Result<ResolvedResource, Unavailable> {
        let RetrieveRequest { reference, from } = request;
        let (outside, base) =
            (ReferenceContext::from_parts(self.model, base, origin, from), base.at(from));
        let is_in_model = is_made_up(reference)
            || self.model.envelope().base_uri.as_ref().is_some_and(|it| reference.starts_with(it));
        let relative =
            base.uri().filter(|_| is_in_model).and_then(|base| relative_reference(base, reference));
        outside.locate(
            self.context.resolver,
            &relative.map_or(unreachable_base(reference), Into::into),
        )
    }

    /// No lock is held while loading, so two threads may both load; the first result stays.
    fn once(
        &self,
        origin: SourceKey,
        load: impl FnOnce() -> Result<Retrieved, Unavailable>,
    ) -> Result<Retrieved, Unavailable> {
        let mut state = self.state();
        if state.known.is_empty() {
            let resources_read = self.model.ids().filter_map(|id| {
                Some((
                    SourceKey::Outside(self.model[id].resource_id()?.clone()),
                    Ok(Retrieved::Member(id)),
                ))
            });
            state.known.extend(resources_read);
        }
        let known = state.known.get(&origin).cloned();
        drop(state);
        known.unwrap_or_else(|| {
            let loaded = load();
            self.state().known.entry(origin).or_insert(loaded).clone()
        })
    }

    fn parse(
        &self,
        raw: RawFile,
        origin: Option<DocumentOrigin>,
        alias: Option<&str>,
    ) -> Result<Retrieved, Unavailable> {
        let nowhere = DocumentOrigin {
            address: Address::Uri("package:/".into()),
            resource_id: None,
            trust: Trust::Remote,
            is_nearby: false,
        };
        let parsed = self.context.parse(
            raw,
            origin.as_ref().unwrap_or(&nowhere),
            alias,
            self.model.resources(),
        );
        let mut state = self.state();
        state.reads.diagnostics.extend(parsed.diagnostics);
        for entity in parsed.entities.into_iter().filter(|_| self.context.intent == Intent::Store) {
            let aliases = Vec::from_iter(follow_route(alias, &entity.route));
            state.reads.resources.push(Resource {
                aliases,
                path: self.path_of(&entity.uri),
                bytes: entity.bytes,
            });
        }
        let document = match parsed.member.content {
            Content::Document(document) => document,
            Content::Broken(diagnostic) => return Err(Unavailable::Broken(diagnostic)),
            Content::Absent => return Err(Unavailable::Broken(Diagnostic::timeout().into())),
        };
        drop(state);
        Ok(Retrieved::ExtraDocument(self.push_extra(document, alias, origin)))
    }

    /// Takes a document that is no member, so that references from it can be resolved.
    pub(crate) fn add_extra(&self, document: Document, origin: DocumentOrigin) -> &Document {
        &self.extras[self.push_extra(document, None, Some(origin))].document
    }

    fn push_extra(
        &self,
        document: Document,
        alias: Option<&str>,
        origin: Option<DocumentOrigin>,
    ) -> usize {
        let base = alias.map(|it| Base::of(it.into())).unwrap_or_default();
        let index = self.extras.push(ExtraDocument { document, base, origin });
        let address = std::ptr::from_ref(&self.extras[index].document).addr();
        self.state().extra_by_address.insert(address, index);
        index
    }

    fn path_of(&self, uri: &str) -> Option<String> {
        Layout::new(self.model.root().map(std::path::Path::to_owned)).path_of_uri(uri)
    }
}

pub(super) fn member_document(model: &Model, id: MemberId) -> Result<&Document, Unavailable> {
    match &model[id].content {
        Content::Document(document) => Ok(document),
        Content::Broken(diagnostic) => Err(Unavailable::Broken(diagnostic.clone())),
        Content::Absent => Err(unavailable()),
    }
}

pub(super) fn unavailable() -> Unavailable {
    Unavailable::Absent(Diagnostic::new(codes::io::NOT_FOUND, "the document is unavailable").into())
}

/// Returns the relative reference from `base` to `target`, if they have a host in common.
fn relative_reference(base: &str, target: &str) -> Option<String> {
    let shared = base[..base.floor_char_boundary(common_prefix(base, target))].rfind('/')? + 1;
    let relative =
        format!("./{}{}", "../".repeat(base[shared..].matches('/').count()), &target[shared..]);
    (uri::resolve(base, &relative) == target).then_some(relative)
}

impl Retrieve for Retriever<'_> {
    fn document_uri(&self, document: &Document) -> Option<String> {
        let base = self.surroundings(document.root()).and_then(|(base, _)| base.uri());
        base.or(document.alias()).map(str::to_owned)
    }

    fn retrieve_text(
        &self,
        request: RetrieveRequest<'_>,
        encoding: Option<&str>,
    ) -> Result<String, Unavailable> {
        let decode = |bytes| xml::decode_text(bytes, encoding).map_err(Unavailable::Broken);
        let no_base = Base::default();
        let (base, origin) = self.surroundings(request.from).unwrap_or((&no_base, None));
        let alias = base.at(request.from).resolve(request.reference).map(|it| it.into_owned());
        if let Some(resource) = alias.as_ref().and_then(|it| self.model.resources().get(it)) {
            return decode(resource.bytes.clone());
        }
        let found = self.locate(request, base, origin)?;
        let bytes = self.context.resolver.read(&found)?.bytes;
        if self.context.intent == Intent::Store {
            let resource = Resource {
                aliases: Vec::from_iter(alias),
                path: self.path_of(&found.uri),
                bytes: bytes.clone(),
            };
            let mut state = self.state();
            let is_new = state.reads.resources.iter().all(|it| it.aliases != resource.aliases);
            state.reads.resources.extend(is_new.then_some(resource));
        }
        decode(bytes)
    }

    fn retrieve(&self, request: RetrieveRequest<'_>) -> Result<&Document, Unavailable> {
        let own = MemberId::of(request.from.document()).map(Retrieved::Member).or_else(|| {
            self.state()
                .extra_by_address
                .get(&std::ptr::from_ref(request.from.document()).addr())
                .copied()
                .map(Retrieved::ExtraDocument)
        });
        match own.filter(|_| request.reference.is_empty()) {
            Some(own) => self.document(own),
            None => self.document(self.find(request)?),
        }
    }
}
