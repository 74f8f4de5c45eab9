//! Makes members of documents that a package or a manifest lists.

use super::context::{EntityFile, Intent, LoadContext, RawFile, leading_nowhere};
use crate::diagnostic::{Diagnostic, Location, Unavailable, codes};
use crate::io::ResolveRequest;
use crate::model::{
    Address, Base, Body, Content, DocumentOrigin, Kind, Member, Model, Packaging, Role,
};
use crate::util::uri;

#[derive(Clone, Copy)]
pub(crate) struct MemberBuilder<'a> {
    pub(crate) model: &'a Model,
    pub(crate) context: LoadContext<'a>,
    pub(crate) role: Role,
}

impl MemberBuilder<'_> {
    pub(crate) fn member(
        self,
        kind: Kind,
        content: Content,
        body: impl FnOnce() -> Body,
    ) -> Member {
        let packaging = (self.context.intent == Intent::Store)
            .then(|| Box::new(Packaging { body: body(), ..Packaging::default() }));
        Member { packaging, ..Member::new(self.role, kind, content) }
    }

    /// A broken definition may have been a schema, so no instance is blamed for what schemas lack.
    pub(crate) fn broken(self, diagnostic: Diagnostic, body: Body) -> Member {
        self.member(Kind::Schema, Content::Broken(diagnostic.into()), || body)
    }

    pub(crate) fn parse(
        self,
        raw: RawFile,
        file: &DocumentOrigin,
        base: &Base,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> (Member, Vec<EntityFile>) {
        let parsed = self.context.parse(raw, file, base.uri(), &self.model.resources);
        let kind = if let Content::Document(document) = &parsed.content {
            Kind::of(document)
        } else {
            Kind::Schema
        };
        let (member, warnings, entities) = parsed.into_member(self.role, kind);
        diagnostics.extend(warnings);
        (member, entities)
    }

    /// Follows a locator (SML-IF 5.2.2), which wants nothing if it has no `documentURI`.
    pub(crate) fn locate(
        self,
        wanted: Option<ResolveRequest<'_>>,
        base: &Base,
        at: Location,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> (Member, Vec<EntityFile>) {
        let body = || Body::Locator(wanted.map(|it| it.reference.to_owned()));
        let left_out = |why: &str| {
            Diagnostic::new(
                codes::interchange::DOCUMENT_UNAVAILABLE,
                format!("a document is left out of the model: {why}"),
            )
        };
        let Some(wanted) = wanted else {
            diagnostics.push(
                left_out("its locator has no `documentURI`, the one kind that smlif follows")
                    .at(at),
            );
            return (self.member(Kind::Other, Content::Absent, body), Vec::new());
        };
        let (resolver, reference) =
            (self.context.resolver, leading_nowhere(uri::split_fragment(wanted.reference).0));
        match resolver
            .locate(ResolveRequest { reference: &reference, ..wanted })
            .and_then(|found| Ok((resolver.read(&found)?, found)))
        {
            Ok((content, found)) => {
                diagnostics
                    .extend(found.warnings.into_iter().map(|warning| warning.at(at.clone())));
                let file = DocumentOrigin {
                    address: Address::Uri(content.base.into()),
                    resource_id: Some(found.id),
                    trust: found.trust,
                    is_nearby: false,
                };
                let (member, entities) = self.parse(
                    RawFile { name: content.name, bytes: Ok(content.bytes), container: None },
                    &file,
                    base,
                    diagnostics,
                );
                (Member { origin: Some(Box::new(file)), ..member }, entities)
            }
            Err(Unavailable::Absent(why)) => {
                diagnostics.push(Diagnostic { help: why.help, ..left_out(&why.message).at(at) });
                (self.member(Kind::Other, Content::Absent, body), Vec::new())
            }
            Err(why) => (self.broken(why.report(at, true), body()), Vec::new()),
        }
    }
}
