//! Reads one `document` element (SML-IF 5.2 and 5.3.3).

use std::borrow::Cow;

use smallvec::SmallVec;

use crate::diagnostic::Diagnostic;
use crate::diagnostic::codes::interchange::{ALIAS_FRAGMENT, STRUCTURE};
use crate::diagnostic::text::quote;
use crate::formats::package::grammar::EnvelopePart;
use crate::formats::package::grammar::Grammar;
use crate::formats::package::{extension, extract, sql_server, structure};
use crate::io::{ResolveRequest, Trust};
use crate::load::context::{EntityFile, Intent, RawFile};
use crate::load::new_member::MemberBuilder;
use crate::model::{Base, Body, Content, Kind, Member, Role, any_uri};
use crate::util::uri;
use crate::xml::{Document, Node};

pub(crate) struct DocumentReader<'r> {
    pub(crate) grammar: Grammar,
    pub(crate) member_builder: MemberBuilder<'r>,
    pub(crate) hosts: Option<&'r sql_server::Hosts>,
    /// That of the collection.
    pub(crate) base: &'r Base,
}

pub(crate) struct PackagedDocument<'d> {
    pub(crate) member: Member,
    /// One for each of the member's aliases.
    pub(crate) alias_elements: SmallVec<[Node<'d>; 1]>,
    pub(crate) entities: Vec<EntityFile>,
}

/// The member, and the files that parsing it read.
type MemberAndEntities = (Member, Vec<EntityFile>);

impl DocumentReader<'_> {
    /// There is no entry for a `document` that is empty, and so no part of the model.
    pub(crate) fn read<'d>(
        &self,
        element: Node<'d>,
    ) -> (Option<PackagedDocument<'d>>, Vec<Diagnostic>) {
        let mut diagnostics = Vec::new();
        (self.entry(element, &mut diagnostics), diagnostics)
    }

    fn entry<'d>(
        &self,
        element: Node<'d>,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Option<PackagedDocument<'d>> {
        let grammar = self.grammar;
        let outer = self.base.entering(element);
        let docinfo = grammar.child(element, EnvelopePart::Docinfo);
        let file = docinfo.and_then(|it| extension::children(it, extension::FILE).next());
        let (holder, part) = element.child_elements().find_map(|child| {
            Some((
                child,
                grammar.part(child).filter(|part| {
                    matches!(
                        part,
                        EnvelopePart::Data | EnvelopePart::Base64Data | EnvelopePart::Locator
                    )
                })?,
            ))
        })?;

        let mut base = outer.clone();
        if let Some(declared) = docinfo.and_then(|it| grammar.child(it, EnvelopePart::BaseUri)) {
            let reference = any_uri(declared);
            base = Cow::Owned(base.with_base_uri(&reference));
            diagnostics.extend(
                base.uri().is_none().then(|| base.diagnostic(&reference, declared)).flatten(),
            );
        }
        let base = base.entering(holder).into_owned();
        let own_base = match file.and_then(|it| extension::attribute(it, extension::BASE)) {
            Some(own) if base.uri().is_none() && uri::is_absolute(own) => Base::of(own.into()),
            _ => base.clone(),
        };
        let (mut member, entities) = match part {
            EnvelopePart::Data => (self.embedded(holder, file)?, Vec::new()),
            EnvelopePart::Base64Data => self.encoded(holder, &own_base, diagnostics)?,
            _ => self.located(holder, &base, &own_base, diagnostics),
        };
        member.base = own_base;
        if file.is_some_and(|it| extension::is_set(it, extension::DATA)) {
            member.kind = Kind::Other;
        }

        let mut entry = PackagedDocument { member, alias_elements: SmallVec::new(), entities };
        if let Some((docinfo, aliases)) =
            docinfo.and_then(|it| Some((it, grammar.child(it, EnvelopePart::Aliases)?)))
        {
            let base = outer.entering(docinfo);
            let base = base.entering(aliases);
            grammar.children(aliases, EnvelopePart::Alias).for_each(|alias| {
                self.alias(alias, &base.entering(alias), &mut entry, diagnostics)
            });
        }
        if let Some(packaging) = &mut entry.member.packaging {
            packaging.path =
                file.and_then(|it| extension::attribute(it, extension::PATH)).map(str::to_owned);
            extract::foreign(grammar, element, "", None, &mut packaging.foreign);
        }
        Some(entry)
    }

    fn alias<'d>(
        &self,
        element: Node<'d>,
        base: &Base,
        entry: &mut PackagedDocument<'d>,
        diagnostics: &mut Vec<Diagnostic>,
    ) {
        let written = any_uri(element);
        let (reference, fragment) = uri::split_fragment(&written);
        if fragment.is_some() {
            let error = Diagnostic::new(
                ALIAS_FRAGMENT,
                format!("the alias {} has a fragment", quote(&written)),
            );
            diagnostics.push(
                error
                    .at(element.value_location())
                    .with_help("an alias names a whole document: remove the `#` and what follows"),
            );
        }
        diagnostics.extend(base.diagnostic(reference, element));
        if let Some(absolute) = base.resolve(reference) {
            entry
                .member
                .aliases
                .push(entry.member.base.shared(&self.member_builder.model.comparable(&absolute)));
            entry.alias_elements.push(element);
            if let Some(packaging) =
                entry.member.packaging.as_mut().filter(|_| self.grammar.dialect.follows_2007())
            {
                packaging.written_aliases.push(reference.to_owned());
            }
        }
    }

    fn embedded(&self, data: Node<'_>, file: Option<Node<'_>>) -> Option<Member> {
        let Some(whole) = Document::embedded_in(data) else {
            let second = data.child_elements().nth(1)?;
            return Some(self.member_builder.broken(structure::two_roots(second), Body::Lost));
        };
        let (host, intrusion) = self.hosts.and_then(|hosts| hosts.get(data)).unzip();
        let is_stored = self.member_builder.context.intent == Intent::Store;
        let bytes =
            is_stored.then(|| extract::document(self.grammar, data, &whole, file, intrusion));
        let document = host.unwrap_or(whole);
        let kind = if self.member_builder.role == Role::Definition {
            Kind::of(&document)
        } else {
            Kind::Other
        };
        Some(
            self.member_builder.member(kind, Content::Document(document), || {
                bytes.map_or(Body::Lost, Body::Bytes)
            }),
        )
    }

    fn encoded(
        &self,
        holder: Node<'_>,
        base: &Base,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Option<MemberAndEntities> {
        let bytes = match extension::decode_base64(&holder.text()) {
            Ok(bytes) => Some(bytes).filter(|bytes| !bytes.is_empty())?,
            Err(error) => {
                let error = Diagnostic::new(
                    STRUCTURE,
                    format!(
                        "`base64Data` is not base64: {}",
                        error.to_string().trim_end_matches('.').to_lowercase()
                    ),
                );
                return Some((
                    self.member_builder.broken(error.at(holder.location()), Body::Lost),
                    Vec::new(),
                ));
            }
        };
        let raw = RawFile {
            name: holder.document().source().name().into(),
            bytes: Ok(bytes),
            container: Some(holder.location()),
        };
        Some(self.member_builder.parse(
            raw,
            self.member_builder.model.package.as_ref()?,
            base,
            diagnostics,
        ))
    }

    fn located(
        &self,
        locator: Node<'_>,
        base: &Base,
        own_base: &Base,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> MemberAndEntities {
        let Some(element) = self.grammar.child(locator, EnvelopePart::DocumentUri) else {
            return self.member_builder.locate(None, own_base, locator.location(), diagnostics);
        };
        let (written, base) = (any_uri(element), base.entering(element));
        let reference = base.resolve(&written).unwrap_or(Cow::Borrowed(&written));
        let package =
            &*self.member_builder.model.package.as_ref().map(|it| it.uri()).unwrap_or_default();
        let catalogs: Vec<String> = locator
            .document()
            .catalog_instructions()
            .iter()
            .map(|it| uri::resolve(package, it))
            .collect();
        let wanted = ResolveRequest {
            reference: &reference,
            base: package,
            trust: Trust::Confined,
            catalogs: &catalogs,
        };
        self.member_builder.locate(Some(wanted), own_base, element.value_location(), diagnostics)
    }
}
