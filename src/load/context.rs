//! Parses one file of a model, noting the external entities that it reads.

use std::borrow::Cow;
use std::cell::RefCell;
use std::sync::Arc;

use super::expansion::Expansion;
use crate::diagnostic::{Diagnostic, Effect, Location, Unavailable, codes};
use crate::io::ScopedResolver;
use crate::model::{
    Body, Content, DocumentOrigin, Kind, Member, Packaging, Resources, Role, is_made_up,
    short_alias,
};
use crate::util::Deadline;
use crate::util::progress::{Progress, Stage};
use crate::util::uri;
use crate::xml::{self, Entities, EntityRequest, ExternalEntity};

/// What a model is loaded for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Intent {
    Validate,
    /// Its files' bytes are kept too.
    Store,
}

/// A file before it is parsed.
#[derive(Clone)]
pub(crate) struct RawFile {
    pub(crate) name: Arc<str>,
    pub(crate) bytes: Result<Vec<u8>, Unavailable>,
    /// The `base64Data` that it came from.
    pub(crate) container: Option<Location>,
}

pub(crate) struct ParsedFile {
    pub(crate) content: Content,
    pub(crate) diagnostics: Vec<Diagnostic>,
    pub(crate) entities: Vec<EntityFile>,
    body: Option<Body>,
}

/// An external entity that was read from outside the model.
pub(crate) struct EntityFile {
    /// The system identifiers that resolve_link to it from the document, each relative to the one before.
    pub(crate) route: Vec<String>,
    pub(crate) uri: String,
    /// Empty unless the model is to be stored.
    pub(crate) bytes: Vec<u8>,
}

#[derive(Clone, Copy)]
pub(crate) struct LoadContext<'p> {
    pub(crate) resolver: &'p ScopedResolver<'p>,
    pub(crate) intent: Intent,
    pub(crate) deadline: Deadline,
    pub(crate) expansion: &'p Expansion,
    pub(crate) progress: &'p Progress,
}

impl LoadContext<'_> {
    /// `base` is the document's base URI in the model, if that is known yet. `file` is where the
    /// document is, or else its package.
    pub(crate) fn parse(
        self,
        raw: RawFile,
        file: &DocumentOrigin,
        base: Option<&str>,
        resources: &Resources,
    ) -> ParsedFile {
        let mut parsed = ParsedFile {
            content: Content::Absent,
            diagnostics: Vec::new(),
            entities: Vec::new(),
            body: (self.intent == Intent::Store)
                .then(|| raw.bytes.as_ref().ok().cloned().map_or(Body::Lost, Body::Bytes)),
        };
        parsed.content = match raw.bytes {
            Err(why) => Content::Broken(unreadable(why, &raw.name).into()),
            Ok(_) if self.deadline.has_passed() => Content::Broken(Diagnostic::timeout().into()),
            Ok(_) if let Some(diagnostic) = self.expansion.diagnostic() => {
                Content::Broken(diagnostic.into())
            }
            Ok(bytes) => {
                let size = bytes.len();
                let uri = file.uri();
                let outside = self.resolver.entities(&uri, file.trust);
                let is_embedded = raw.container.is_some();
                let recorder = EntityRecorder {
                    outside: &outside,
                    resources,
                    base,
                    is_embedded,
                    intent: self.intent,
                    read: RefCell::default(),
                    routes: RefCell::default(),
                };
                let input = xml::XmlInput {
                    name: raw.name,
                    bytes,
                    container: raw.container,
                    entities: Some(&recorder),
                };
                let outcome = xml::parse(input, &mut parsed.diagnostics);
                let outcome = self.expansion.count(outcome, size);
                parsed.entities = recorder.read.into_inner();
                // With part of it unread, a document would be blamed for what it seems to lack.
                let refusal = parsed
                    .diagnostics
                    .iter()
                    .position(|diagnostic| diagnostic.effect == Effect::Undecided);
                match refusal {
                    Some(at) => Content::Broken(parsed.diagnostics.remove(at).into()),
                    None => outcome.map_or_else(Content::Broken, Content::Document),
                }
            }
        };
        self.progress.advance(Stage::Reading);
        parsed
    }
}

/// The error for a file that the model cannot do without.
pub(crate) fn unreadable(why: Unavailable, name: &str) -> Diagnostic {
    match why {
        Unavailable::Broken(diagnostic) => *diagnostic,
        Unavailable::Absent(diagnostic) => {
            Diagnostic { code: codes::io::UNREADABLE, ..*diagnostic }.with_effect(Effect::Undecided)
        }
        Unavailable::Refused(diagnostic) => *diagnostic,
    }
    .or_at(|| Location::of_file(name))
}

impl ParsedFile {
    /// What its root element makes it, or else its name.
    pub(crate) fn kind(&self, name: &str) -> Kind {
        match &self.content {
            Content::Document(document) => match Kind::of(document) {
                Kind::Other if Kind::may_be_a_failed_definition(document.root_element().name()) => {
                    Kind::by_name(name)
                }
                kind => kind,
            },
            _ => Kind::by_name(name),
        }
    }

    /// The member, and what must be kept with it.
    pub(crate) fn into_member(
        self,
        role: Role,
        kind: Kind,
    ) -> (Member, Vec<Diagnostic>, Vec<EntityFile>) {
        let mut member = Member::new(role, kind, self.content);
        member.packaging =
            self.body.map(|body| Box::new(Packaging { body, ..Packaging::default() }));
        (member, self.diagnostics, self.entities)
    }
}

/// A base from which catalogs can be asked, but which leads to no file and to no host.
pub(crate) fn leading_nowhere(base: &str) -> Cow<'_, str> {
    if is_made_up(base) {
        Cow::Owned(format!("package:/{}", short_alias(base)))
    } else {
        Cow::Borrowed(base)
    }
}

/// Looks among the model's resources first, and diagnostics what it reads elsewhere.
struct EntityRecorder<'r> {
    outside: &'r dyn Entities,
    resources: &'r Resources,
    base: Option<&'r str>,
    is_embedded: bool,
    intent: Intent,
    read: RefCell<Vec<EntityFile>>,
    /// By the base that the context was given for an entity.
    routes: RefCell<foldhash::HashMap<String, Vec<String>>>,
}

impl Entities for EntityRecorder<'_> {
    fn load(&self, request: EntityRequest<'_>) -> Result<ExternalEntity, Unavailable> {
        let mut route = request
            .base
            .and_then(|base| self.routes.borrow().get(base).cloned())
            .unwrap_or_default();
        route.push(request.system.to_owned());
        let alias = follow_route(self.base, &route);
        let entity = match alias
            .as_ref()
            .and_then(|alias| Some((alias, self.resources.get(alias)?)))
        {
            Some((alias, resource)) => {
                let name = resource.path.as_deref().unwrap_or(short_alias(alias)).into();
                ExternalEntity {
                    name,
                    base: alias.clone(),
                    bytes: resource.bytes.clone(),
                    warnings: Vec::new(),
                }
            }
            None => {
                let base =
                    request.base.or(self.base.filter(|_| self.is_embedded)).map(leading_nowhere);
                let entity =
                    self.outside.load(EntityRequest { base: base.as_deref(), ..request })?;
                let bytes =
                    if self.intent == Intent::Store { entity.bytes.clone() } else { Vec::new() };
                self.read.borrow_mut().push(EntityFile {
                    route: route.clone(),
                    uri: entity.base.clone(),
                    bytes,
                });
                entity
            }
        };
        self.routes.borrow_mut().entry(entity.base.clone()).or_insert(route);
        Ok(entity)
    }
}

/// Where system identifiers resolve_link from a base.
pub(crate) fn follow_route(base: Option<&str>, route: &[String]) -> Option<String> {
    let end = route
        .iter()
        .fold(base.unwrap_or("").to_owned(), |base, system| uri::resolve(&base, system));
    uri::is_absolute(&end).then_some(end)
}
