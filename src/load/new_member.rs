//! The one path from a file's bytes to a member of a model.

use std::cell::RefCell;
use std::sync::Arc;

use super::entities::{EntityFile, EntityRecorder, unreachable_base};
use super::{Intent, LoadContext};
use crate::diagnostic::{Diagnostic, Effect, Location, Unavailable, codes};
use crate::formats::{Body, StoredMember};
use crate::io::{ResolveRequest, ResolvedResource};
use crate::model::{Address, Content, DocumentOrigin, Kind, Member, Resources, Role};
use crate::util::progress::Stage;
use crate::util::uri;
use crate::xml;

/// A file before it is parsed.
#[derive(Clone)]
pub(super) struct RawFile {
    pub(super) name: Arc<str>,
    pub(super) bytes: Result<Vec<u8>, Unavailable>,
    /// The `base64Data` element that the bytes were decoded from.
    pub(super) container: Option<Location>,
}

/// A member that is ready to join a model, with what must be recorded when it does.
pub(super) struct NewMember {
    pub(super) member: Member,
    /// This is `None` unless the model is to be stored.
    pub(super) stored: Option<Box<StoredMember>>,
    pub(super) diagnostics: Vec<Diagnostic>,
    pub(super) entities: Vec<EntityFile>,
}

impl NewMember {
    pub(super) fn classed(mut self, role: Role, kind: Kind) -> Self {
        self.member.role = role;
        self.member.kind = if role == Role::Instance { Kind::Other } else { kind };
        self
    }

    /// Classes a document that a package or a manifest lists by its root element. A broken
    /// definition may have been a schema, so it counts as one.
    pub(super) fn listed_as(self, role: Role) -> Self {
        let kind = match &self.member.content {
            Content::Document(document) if role == Role::Definition => Kind::of(document),
            Content::Broken(_) => Kind::Schema,
            _ => Kind::Other,
        };
        self.classed(role, kind)
    }

    pub(super) fn with_origin(mut self, origin: DocumentOrigin) -> Self {
        self.member.origin = Some(Box::new(origin));
        self
    }

    fn with_diagnostics(mut self, diagnostics: impl IntoIterator<Item = Diagnostic>) -> Self {
        self.diagnostics.extend(diagnostics);
        self
    }
}

impl LoadContext<'_> {
    /// Returns an unclassed member. `body` is called only if the model is to be stored.
    pub(super) fn member(self, content: Content, body: impl FnOnce() -> Body) -> NewMember {
        let stored = || Box::new(StoredMember { body: body(), ..StoredMember::default() });
        NewMember {
            member: Member::new(content),
            stored: (self.intent == Intent::Store).then(stored),
            diagnostics: Vec::new(),
            entities: Vec::new(),
        }
    }

    pub(super) fn broken(self, error: Diagnostic, body: Body) -> NewMember {
        self.member(Content::Broken(error.into()), || body)
    }

    /// Reads a file or a URL. A failure is kept in the file's bytes.
    pub(super) fn read(self, resource: &ResolvedResource) -> (RawFile, DocumentOrigin) {
        let (name, uri, bytes) = match self.resolver.read(resource) {
            Ok(content) => (content.name, content.base, Ok(content.bytes)),
            Err(why) => (resource.id.name(), resource.uri.clone(), Err(why)),
        };
        let origin = DocumentOrigin {
            address: Address::Uri(uri.into()),
            resource_id: Some(resource.id.clone()),
            trust: resource.trust,
            is_nearby: false,
        };
        (RawFile { name, bytes, container: None }, origin)
    }

    /// Parses a file as an unclassed member. `origin` is where the file is, or else where its
    /// package is. `base` is its base URI in the model, if that is known yet.
    pub(super) fn parse(
        self,
        raw: RawFile,
        origin: &DocumentOrigin,
        base: Option<&str>,
        resources: &Resources,
    ) -> NewMember {
        let body = || raw.bytes.as_ref().ok().cloned().map_or(Body::Lost, Body::Bytes);
        let mut new = self.member(Content::Absent, body);
        new.member.content = match raw.bytes {
            Err(why) => Content::Broken(unreadable(why, &raw.name).into()),
            Ok(_) if self.deadline.has_passed() => Content::Broken(Diagnostic::timeout().into()),
            Ok(_) if let Some(error) = self.expansion.error() => Content::Broken(error.into()),
            Ok(bytes) => {
                let (size, uri) = (bytes.len(), origin.uri());
                let recorder = EntityRecorder {
                    outside: &self.resolver.entities(&uri, origin.trust),
                    resources,
                    package: None,
                    base,
                    is_embedded: raw.container.is_some(),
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
                let parsed = xml::parse(input, &mut new.diagnostics)
                    .and_then(|it| self.inclusions.apply(it, &recorder, &mut new.diagnostics));
                new.entities = recorder.read.take();
                self.expansion.count(parsed, size).map_or_else(Content::Broken, Content::Document)
            }
        };
        self.progress.advance(Stage::Reading);
        new
    }

    /// Follows a locator (SML-IF 5.2.2). `request` is `None` if the locator has no `documentURI`.
    pub(super) fn follow_locator(
        self,
        request: Option<ResolveRequest<'_>>,
        base: Option<&str>,
        resources: &Resources,
        at: Location,
    ) -> NewMember {
        let body = || Body::Locator(request.map(|it| it.reference.to_owned()));
        let left_out = |why: &str, help| {
            let message = format!("a document is left out of the model: {why}");
            let warning = Diagnostic::new(codes::interchange::DOCUMENT_UNAVAILABLE, message);
            let warning = Diagnostic { help, ..warning.at(at.clone()) };
            self.member(Content::Absent, body).with_diagnostics([warning])
        };
        let Some(request) = request else {
            return left_out(
                "its locator has no `documentURI`, the one kind that smlif follows",
                None,
            );
        };
        let reference = unreachable_base(uri::split_fragment(request.reference).0);
        let located = self.resolver.locate(ResolveRequest { reference: &reference, ..request });
        let read = located.and_then(|resource| {
            let (raw, origin) = self.read(&resource);
            raw.bytes.as_ref().map_err(Clone::clone)?;
            Ok((raw, origin, resource.warnings))
        });
        match read {
            Ok((raw, origin, warnings)) => self
                .parse(raw, &origin, base, resources)
                .with_origin(origin)
                .with_diagnostics(warnings.into_iter().map(|warning| warning.at(at.clone()))),
            Err(Unavailable::Absent(why)) => left_out(&why.message, why.help),
            Err(why) => self.broken(why.report(at.clone(), true), body()),
        }
    }
}

/// Returns the error for a file that the model cannot do without.
pub(super) fn unreadable(why: Unavailable, name: &str) -> Diagnostic {
    match why {
        Unavailable::Absent(error) => {
            Diagnostic { code: codes::io::UNREADABLE, ..*error }.with_effect(Effect::Undecided)
        }
        Unavailable::Broken(error) | Unavailable::Refused(error) => *error,
    }
    .or_at(|| Location::of_file(name))
}
