//! Reads an SML-IF file into a model.

mod bindings;
mod document;

use rayon::prelude::*;

use super::context::Intent;
use super::loader::Loader;
use crate::diagnostic::codes::interchange::{DIALECT, DUPLICATE_ALIAS, NO_BASE_URI, STRUCTURE};
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, Effect, codes};
use crate::formats::package::grammar::EnvelopePart;
use crate::formats::package::grammar::{Grammar, dialect_of};
use crate::formats::package::{extension, extract, settings, sql_server, structure};
use crate::load::LoadedModel;
use crate::model::CheckSettings;
use crate::model::{Base, Dialect, Identity, MemberId, Resource, Role, any_uri, boolean};
use crate::util::uri;
use crate::xml::{self, Document, Node};
use document::{DocumentReader, PackagedDocument};

/// Fills in a model from its package. The file's root must be one that [`dialect_of`] knows.
pub(crate) fn read(file: &Document, loader: &mut Loader<'_>, chosen: &CheckSettings) {
    let root = file.root_element();
    let grammar = grammar_of(root);
    let ((), errors) = rayon::join(
        || read_content(grammar, root, loader, chosen),
        || structure::check_around_documents(grammar, root, EnvelopePart::Model),
    );
    loader.report(errors);
    structure::drop_repeated_warnings(&mut loader.loaded.diagnostics);
}

/// Reads what it can, even if the envelope's structure has errors.
fn read_content(grammar: Grammar, root: Node<'_>, loader: &mut Loader<'_>, chosen: &CheckSettings) {
    let diagnostics = &mut loader.loaded.diagnostics;
    diagnostics.extend(check_dialect(grammar.dialect, root));
    let plain =
        [(EnvelopePart::Definitions, Role::Definition), (EnvelopePart::Instances, Role::Instance)];
    let mut collections: Vec<_> = plain
        .into_iter()
        .flat_map(|(part, role)| grammar.children(root, part).map(move |it| (it, role)))
        .collect();
    let mut hosts = None;
    if grammar.dialect == Dialect::SqlServer {
        hosts = sql_server::Hosts::of(grammar, root)
            .map_err(|diagnostic| diagnostics.push(*diagnostic))
            .ok();
        collections.extend(sql_server::wrapped_collections(grammar, root, diagnostics));
        collections.sort_by_key(|&(_, role)| role == Role::Instance);
    }
    let base = read_envelope(grammar, root, loader);
    loader.model_mut().envelope_mut().settings.override_with(chosen);
    read_resources(root, loader);

    // The model changes while documents are read, so they get these parts separately.
    let package = loader.model().package().cloned();
    let resources = std::mem::take(loader.model_mut().resources_mut());
    let mut elements = Vec::new();
    for (collection, role) in collections {
        let reader = DocumentReader {
            grammar,
            package: package.as_ref(),
            resources: &resources,
            context: loader.context,
            role,
            hosts: hosts.as_ref(),
            base: &base.at(collection),
        };
        read_collection(collection, &reader, &mut elements, loader);
    }
    *loader.model_mut().resources_mut() = resources;
    let (bindings, diagnostics) = bindings::read(grammar, root, &base, loader.model());
    *loader.model_mut().bindings_mut() = bindings;
    loader.report(diagnostics);
}

/// Adds each batch of documents to the model while the next is read. `elements` has each member's
/// `document`.
fn read_collection<'d>(
    collection: Node<'d>,
    reader: &DocumentReader<'_>,
    elements: &mut Vec<Node<'d>>,
    loader: &mut Loader<'_>,
) {
    let grammar = reader.grammar;
    let documents = Vec::from_iter(grammar.children(collection, EnvelopePart::Document));
    loader.reserve(documents.len());
    let mut waiting = Vec::new();
    for batch in documents.chunks(Loader::BATCH).chain([&[][..]]) {
        let add_all = || {
            for (element, (entry, diagnostics)) in waiting {
                loader.report(diagnostics);
                if let Some(entry) = entry {
                    elements.push(element);
                    add(entry, elements, grammar, loader);
                }
            }
        };
        let read_all = || batch.par_iter().map(|&it| (it, reader.read(it))).collect::<Vec<_>>();
        ((), waiting) = rayon::join(add_all, read_all);
    }
}

fn grammar_of(root: Node<'_>) -> Grammar {
    let namespace = root.name().namespace();
    let dialect = match dialect_of(namespace.as_str(), root.name().local()).unwrap_or_default() {
        Dialect::Draft2007 if sql_server::schema_wrapper(root).is_some() => Dialect::SqlServer,
        dialect => dialect,
    };
    Grammar { dialect, namespace }
}

fn check_dialect(dialect: Dialect, root: Node<'_>) -> Vec<Diagnostic> {
    let mut found = Vec::new();
    if dialect != Dialect::Recommendation {
        let warning = Diagnostic::new(DIALECT, format!("this file is in {}", dialect.title()));
        found.push(warning.at(root.location()).with_help(
            "smlif reads it by that dialect's rules; consumers of SML-IF 1.1 may not read it",
        ));
    }
    let source = root.document().source();
    let declaration = extension::split_declaration(source.text()).0;
    let encoding = declaration
        .get("<?xml".len()..)
        .and_then(|rest| xml::pseudo_attribute(rest.trim_end_matches(['?', '>']), "encoding"));
    let is_unicode = |name: &str| {
        ["UTF-8", "UTF-16", "UTF-16LE", "UTF-16BE"].iter().any(|it| it.eq_ignore_ascii_case(name))
    };
    if let Some(encoding) = encoding.filter(|name| dialect.follows_2007() && !is_unicode(name)) {
        let error = Diagnostic::new(
            codes::xml::ENCODING,
            format!(
                "the file is in {}, but the 2007 draft allows only UTF-8 and UTF-16",
                quote(&encoding)
            ),
        );
        found.push(error.at(source.locate(0..declaration.len())));
    }
    found
}

/// Reads the identity and the settings. Returns the base that `identity` sets, ignoring `xml:base`.
fn read_envelope(grammar: Grammar, root: Node<'_>, loader: &mut Loader<'_>) -> Base {
    let identity = grammar.child(root, EnvelopePart::Identity);
    let field = |part| grammar.child(identity?, part);
    let text = |part| field(part).map(|it| it.text().into_owned());
    let mut base = Base::default();
    if let Some(element) = field(EnvelopePart::BaseUri) {
        let value = any_uri(element);
        base = base.with_base_uri(&value);
        if !uri::is_absolute(&value) {
            let error = Diagnostic::new(
                NO_BASE_URI,
                format!("the model's `baseURI` is {}, which is not absolute", quote(&value)),
            );
            loader.loaded.diagnostics.push(
                error
                    .at(element.value_location())
                    .with_help("start it with a scheme, such as `https:`"),
            );
        }
    }
    let envelope = loader.loaded.model.envelope_mut();
    envelope.is_schema_complete =
        root.plain_attribute("schemaComplete").and_then(|it| boolean(it.value())) == Some(true);
    envelope.dialect = grammar.dialect;
    envelope.settings = settings::read(root, &mut loader.loaded.diagnostics);
    envelope.base_uri = base.at(root).uri().map(str::to_owned);
    envelope.identity = Identity {
        name: field(EnvelopePart::Name).map(|it| any_uri(it).into_owned()),
        version: text(EnvelopePart::Version),
        display_name: text(EnvelopePart::DisplayName),
        description: text(EnvelopePart::Description),
    };
    envelope.names_files = extension::children(root, extension::FILES)
        .any(|it| extension::is_set(it, extension::FROM_FOLDER));
    if loader.context.intent == Intent::Store {
        let wrapper =
            sql_server::schema_wrapper(root).filter(|_| grammar.dialect == Dialect::SqlServer);
        extract::foreign(grammar, root, "", wrapper, &mut envelope.foreign);
        if grammar.dialect == Dialect::SqlServer {
            envelope.sql_server = sql_server::remember(grammar, root, &mut envelope.foreign);
        }
    }
    base
}

fn read_resources(root: Node<'_>, loader: &mut Loader<'_>) {
    for element in extension::children(root, extension::FILES)
        .flat_map(|files| extension::children(files, extension::RESOURCE))
    {
        let content = extension::children(element, extension::CONTENT)
            .next()
            .map(Node::text)
            .unwrap_or_default();
        let aliases = extension::children(element, extension::ALIAS)
            .map(|alias| alias.text().into_owned())
            .collect();
        let path = extension::attribute(element, extension::PATH).map(str::to_owned);
        let added = match extension::decode_base64(&content) {
            Ok(bytes) => loader
                .model_mut()
                .resources_mut()
                .add(Resource { aliases, path, bytes })
                .map_err(|alias| format!("another resource has the alias {}", quote(&alias))),
            Err(_) => Err("the resource's content is not base64".to_owned()),
        };
        // The package may still conform, but what it means is in doubt.
        let diagnostic = added.err().map(|message| {
            Diagnostic::new(STRUCTURE, message)
                .with_effect(Effect::Undecided)
                .at(element.location())
        });
        loader.report(diagnostic);
    }
}

/// Adds a document and indexes its aliases. `elements` has each member's `document`, ending with
/// this one's.
fn add(
    entry: PackagedDocument<'_>,
    elements: &[Node<'_>],
    grammar: Grammar,
    loader: &mut Loader<'_>,
) {
    let id = loader.add(entry.new);
    let LoadedModel { model, diagnostics, .. } = &mut loader.loaded;
    if !model[id].is_present() {
        return;
    }
    for (at, element) in entry.alias_elements.into_iter().enumerate() {
        let alias = model[id].aliases[at].clone();
        let Some(other) = model.index_alias(id, at).err().filter(|&other: &MemberId| other != id)
        else {
            continue;
        };
        let docinfo = grammar.child(elements[other.index()], EnvelopePart::Docinfo);
        let theirs = docinfo
            .and_then(|it| grammar.child(it, EnvelopePart::Aliases))
            .into_iter()
            .flat_map(|it| grammar.children(it, EnvelopePart::Alias));
        let first = theirs
            .zip(&model[other].aliases)
            .find(|(_, theirs)| **theirs == alias)
            .map_or(elements[other.index()], |(it, _)| it);
        let error = Diagnostic::new(
            DUPLICATE_ALIAS,
            format!("two documents have the alias {}", quote(&alias)),
        );
        diagnostics.push(
            error
                .at(element.value_location())
                .with_related(first.value_location(), "the other one"),
        );
    }
}
