//! Reads one `document` element (SML-IF 5.2 and 5.3.3).

use std::borrow::Cow;

use smallvec::SmallVec;

use crate::diagnostic::Diagnostic;
use crate::diagnostic::codes::interchange::{ALIAS_FRAGMENT, STRUCTURE};
use crate::diagnostic::text::quote;
use crate::formats::Body;
use crate::formats::package::grammar::EnvelopePart;
use crate::formats::package::grammar::Grammar;
use crate::formats::package::{extension, extract, sql_server, structure};
use crate::io::{ResolveRequest, Trust};
use crate::load::LoadContext;
use crate::load::new_member::NewMember;
use crate::load::new_member::RawFile;
use crate::model::{Base, Content, DocumentOrigin, Kind, Resources, Role, any_uri};
use crate::util::uri;
use crate::xml::{Document, Node, is_gzip};

pub(super) struct DocumentReader<'r> {
    pub(super) grammar: Grammar,
    pub(super) package: Option<&'r DocumentOrigin>,
    pub(super) resources: &'r Resources,
    pub(super) context: LoadContext<'r>,
    pub(super) role: Role,
    pub(super) hosts: Option<&'r sql_server::Hosts>,
    /// The base of the collection that holds the documents.
    pub(super) base: &'r Base,
}

pub(super) struct PackagedDocument<'d> {
    pub(super) new: NewMember,
    /// The element of each of the member's aliases.
    pub(super) alias_elements: SmallVec<[Node<'d>; 1]>,
}

impl DocumentReader<'_> {
    /// Checks and reads a `document` element. An empty one is not part of the model.
    pub(super) fn read<'d>(
        &self,
        element: Node<'d>,
    ) -> (Option<PackagedDocument<'d>>, Vec<Diagnostic>) {
        let mut diagnostics = structure::check(self.grammar, element, EnvelopePart::Document);
        (self.document(element, &mut diagnostics), diagnostics)
    }

    fn document<'d>(
        &self,
        element: Node<'d>,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Option<PackagedDocument<'d>> {
        use EnvelopePart::{Base64Data, Data, Locator};
        let grammar = self.grammar;
        let outer = self.base.entering(element);
        let docinfo = grammar.child(element, EnvelopePart::Docinfo);
        let file = docinfo.and_then(|it| extension::children(it, extension::FILE).next());
        let mut parts = element.child_elements().filter_map(|it| Some((it, grammar.part(it)?)));
        let (holder, part) = parts.find(|(_, part)| matches!(part, Data | Base64Data | Locator))?;

        let mut base = outer.clone();
        if let Some(declared) = docinfo.and_then(|it| grammar.child(it, EnvelopePart::BaseUri)) {
            let reference = any_uri(declared);
            base = Cow::Owned(base.with_base_uri(&reference));
            diagnostics
                .extend(base.uri().is_none().then(|| base.check(&reference, declared)).flatten());
        }
        let base = base.entering(holder).into_owned();
        let own_base = match file.and_then(|it| extension::attribute(it, extension::BASE)) {
            Some(own) if base.uri().is_none() && uri::is_absolute(own) => Base::of(own.into()),
            _ => base.clone(),
        };
        let new = match part {
            Data => self.embedded(holder, file)?,
            Base64Data => self.encoded(
                holder,
                &own_base,
                file.is_some_and(|it| extension::is_set(it, extension::EMPTY)),
            )?,
            _ => self.located(holder, &base, &own_base),
        };
        let mut new = new.listed_as(self.role);
        new.member.base = own_base;
        if file.is_some_and(|it| extension::is_set(it, extension::DATA)) {
            new.member.kind = Kind::Other;
        }
        match file
            .and_then(|it| extension::attribute(it, extension::KIND))
            .filter(|_| self.role == Role::Definition)
        {
            Some(extension::SCHEMA) => new.member.kind = Kind::Schema,
            Some(extension::RULES) => new.member.kind = Kind::Rules,
            _ => {}
        }
        if let Some(stored) = &mut new.stored {
            stored.path =
                file.and_then(|it| extension::attribute(it, extension::PATH)).map(str::to_owned);
            extract::foreign(grammar, element, "", None, &mut stored.foreign);
            if let Some(body) = file.and_then(|it| extension::compressed_body(it, &stored.body)) {
                stored.body = body;
            }
        }

        let mut document = PackagedDocument { new, alias_elements: SmallVec::new() };
        if let Some(docinfo) = docinfo
            && let Some(aliases) = grammar.child(docinfo, EnvelopePart::Aliases)
        {
            let base = outer.entering(docinfo);
            let base = base.entering(aliases);
            for alias in grammar.children(aliases, EnvelopePart::Alias) {
                self.alias(alias, &base.entering(alias), &mut document, diagnostics);
            }
        }
        for alias in file.into_iter().flat_map(|it| extension::children(it, extension::ALIAS)) {
            self.alias(alias, &outer, &mut document, diagnostics);
        }
        Some(document)
    }

    fn alias<'d>(
        &self,
        element: Node<'d>,
        base: &Base,
        document: &mut PackagedDocument<'d>,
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
        diagnostics.extend(base.check(reference, element));
        let Some(absolute) = base.resolve(reference) else { return };
        let NewMember { member, stored, .. } = &mut document.new;
        member.aliases.push(member.base.shared(&self.grammar.dialect.comparable(&absolute)));
        document.alias_elements.push(element);
        if let Some(stored) = stored.as_mut().filter(|_| self.grammar.dialect.follows_2007()) {
            stored.written_aliases.push(reference.to_owned());
        }
    }

    fn embedded(&self, data: Node<'_>, file: Option<Node<'_>>) -> Option<NewMember> {
        let Some(whole) = Document::embedded_in(data) else {
            let second = data.child_elements().nth(1)?;
            return Some(self.context.broken(structure::two_roots(second), Body::Lost));
        };
        let (host, omitted) = self.hosts.and_then(|hosts| hosts.get(data)).unzip();
        let bytes = || Body::Bytes(extract::document(data, &whole, file, omitted));
        let mut new = self.context.member(Content::Absent, bytes);
        new.member.content = Content::Document(host.unwrap_or(whole));
        // The file stood alone before it was packed, so it must not see the envelope's prefixes.
        if let (Content::Document(document), Some(_)) = (&mut new.member.content, file) {
            document.hide_outer_namespaces();
        }
        Some(new)
    }

    fn encoded(&self, holder: Node<'_>, base: &Base, may_be_empty: bool) -> Option<NewMember> {
        let bytes = match extension::decode_base64(&holder.text()) {
            Ok(bytes) => Some(bytes).filter(|bytes| may_be_empty || !bytes.is_empty())?,
            Err(error) => {
                let reason = error.to_string().trim_end_matches('.').to_lowercase();
                let error =
                    Diagnostic::new(STRUCTURE, format!("`base64Data` is not base64: {reason}"));
                return Some(self.context.broken(error.at(holder.location()), Body::Lost));
            }
        };
        let is_compressed = is_gzip(&bytes);
        let raw = RawFile {
            name: holder.document().source().name().into(),
            bytes: Ok(bytes),
            container: Some(holder.location()),
        };
        let new = self.context.parse(raw, self.package?, base.uri(), self.resources);
        if is_compressed && new.member.document().is_some() {
            let error =
                Diagnostic::new(STRUCTURE, "`base64Data` must hold XML, but holds a gzip file");
            return Some(self.context.broken(error.at(holder.location()), Body::Lost));
        }
        Some(new)
    }

    fn located(&self, locator: Node<'_>, base: &Base, own_base: &Base) -> NewMember {
        let follow =
            |request, at| self.context.follow_locator(request, own_base.uri(), self.resources, at);
        let Some(element) = self.grammar.child(locator, EnvelopePart::DocumentUri) else {
            return follow(None, locator.location());
        };
        let (written, base) = (any_uri(element), base.entering(element));
        let reference = base.resolve(&written).unwrap_or(Cow::Borrowed(&written));
        let package = &*self.package.map(|it| it.uri()).unwrap_or_default();
        let instructions = locator.document().catalog_instructions();
        let catalogs = Vec::from_iter(instructions.iter().map(|it| uri::resolve(package, it)));
        let request = ResolveRequest {
            reference: &reference,
            base: package,
            trust: Trust::Confined,
            catalogs: &catalogs,
        };
        follow(Some(request), element.value_location())
    }
}
