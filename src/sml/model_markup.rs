//! Finds the SML markup in a model's schema documents.

use std::sync::{Arc, OnceLock};

use foldhash::{HashMap, HashSet};
use rayon::prelude::*;

use super::constraints::{Constraints, Markup, find_sml_markup};
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, codes};
use crate::model::{Kind, LinkKind, Member, MemberId, Model, SML, SML_VERSIONS};
use crate::xml::{self, Document, Namespace};
use crate::xsd::Schema;

pub(crate) struct ModelMarkup {
    /// SML's own schema documents, which every schema of the model gets.
    pub(crate) built_in: Vec<&'static Document>,
    /// Whether the model may have references, or constraints or rules in its schemas.
    pub(crate) uses_sml: bool,
    by_document: HashMap<MemberId, Markup>,
}

impl ModelMarkup {
    pub(crate) fn find(model: &Model, diagnostics: &mut Vec<Diagnostic>) -> Self {
        let (built_in, by_document) = (vocabularies(model), search_documents(model, diagnostics));
        let uses_sml = !built_in.is_empty()
            || by_document.values().any(|it| it.uses_sml())
            || model.envelope().dialect.follows_2007();
        Self { built_in, uses_sml, by_document }
    }

    /// Reads SML's constraints from a schema. A schema with errors has none.
    pub(crate) fn constraints<'d>(
        &self,
        schema: &Schema<'d>,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Constraints<'d> {
        let documents = schema.documents().iter().filter(|_| !schema.has_errors());
        let markup = documents
            .filter_map(|it| self.by_document.get(&MemberId::of(it)?))
            .fold(Markup::default(), |all, one| all.and(*one));
        Constraints::of(schema, markup, diagnostics)
    }
}

/// Returns SML's own schema document for each version that the model mentions.
fn vocabularies(model: &Model) -> Vec<&'static Document> {
    static PARSED: [OnceLock<Option<Document>>; SML_VERSIONS] =
        [const { OnceLock::new() }; SML_VERSIONS];
    // The documents of a package share one file, which is looked through once.
    let mut files = HashSet::default();
    let documents = model.members().iter().filter_map(Member::document);
    let documents =
        documents.filter(|it| !it.is_embedded() || files.insert(Arc::as_ptr(it.source())));
    let imported = model.links().iter().filter_map(|link| {
        if let LinkKind::Import(namespace) = link.kind { Some(namespace) } else { None }
    });
    let mentioned: HashSet<Namespace> = documents
        .flat_map(Document::namespaces_of_file)
        .chain(imported)
        .filter(|it| SML.namespaces.contains(it))
        .collect();
    let parse = |namespace: &Namespace| {
        xml::parse_text(
            "<built-in sml.xsd>",
            &include_str!("vocabulary.xsd").replace("NAMESPACE", namespace.as_str()),
        )
        .ok()
    };
    let wanted =
        SML.namespaces.iter().zip(&PARSED).filter(|(namespace, _)| mentioned.contains(namespace));
    wanted
        .filter_map(|(namespace, parsed)| parsed.get_or_init(|| parse(namespace)).as_ref())
        .collect()
}

fn search_documents(model: &Model, diagnostics: &mut Vec<Diagnostic>) -> HashMap<MemberId, Markup> {
    let documents: Vec<_> =
        model.of_kind(Kind::Schema).filter_map(|id| Some((id, model[id].document()?))).collect();
    let searches: Vec<_> =
        documents.into_par_iter().map(|(id, document)| (id, find_sml_markup(document))).collect();
    // A schema document that is also a rule set has its patterns run, with those of its imports.
    let mut rule_roots = model.of_kind(Kind::Rules).filter_map(|id| model[id].document());
    let are_run = rule_roots.any(|it| it.root_element().name().namespace() == Namespace::XSD);
    let bare_pattern = searches.iter().find_map(|(_, it)| it.bare_pattern).filter(|_| !are_run);
    diagnostics.extend(bare_pattern.map(|pattern| {
        let message = format!("{} in `xs:appinfo` has no `sch:schema` around it, so it and any like it were not run", quote(&pattern.qualified_name()));
        let help = "SML runs only an `sch:schema` there; to run these, name this schema with `--rules` too";
        Diagnostic::new(codes::sml::IGNORED, message).at(pattern.location()).with_help(help)
    }));
    let markup = searches.iter().map(|(id, it)| (*id, it.markup)).collect();
    diagnostics.extend(searches.into_iter().flat_map(|(_, it)| it.diagnostics));
    markup
}
