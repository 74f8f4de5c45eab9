//! Composes a model's schemas, each once, and reads SML's constraints from them.

use std::sync::{Arc, OnceLock};

use foldhash::HashSet;
use rayon::prelude::*;

use super::schema::{Constraints, Markup, survey};
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, codes};
use crate::model::{Composition, Kind, LinkKind, Member, MemberId, Model, Plan, SML, SML_VERSIONS};
use crate::util::Deadline;
use crate::xml::{self, Document, Namespace};
use crate::xsd::{self, Schema};

/// SML's own declarations, in each version's namespace that the model mentions.
fn vocabularies(model: &Model) -> Vec<&'static Document> {
    static PARSED: [OnceLock<Option<Document>>; SML_VERSIONS] =
        [const { OnceLock::new() }; SML_VERSIONS];
    // The documents of a package share one file, which is looked through once.
    let mut files = HashSet::default();
    let documents = model.members.iter().filter_map(Member::document);
    let documents =
        documents.filter(|it| !it.is_embedded() || files.insert(Arc::as_ptr(it.source())));
    let imported = model.links.iter().filter_map(|link| {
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

pub(crate) struct Composed<'d> {
    pub(crate) schema: Schema<'d>,
    pub(super) constraints: Constraints<'d>,
    /// Instances can be judged by it.
    pub(super) is_sound: bool,
}

pub(crate) struct Schemas<'d> {
    pub(crate) composition: Composition<'d>,
    /// One for each of the composition's plans, then those that only check a document.
    pub(crate) all: Vec<Composed<'d>>,
    /// Whether the model may have references, or constraints or rules in its schemas.
    pub(super) uses_sml: bool,
}

impl<'d> Schemas<'d> {
    pub(crate) fn compose(
        model: &'d Model,
        deadline: Deadline,
        faults: &mut Vec<Diagnostic>,
    ) -> Self {
        let composition = Composition::of(model);
        let (built_in, markup) = (vocabularies(model), survey_documents(model, faults));
        let mut compose_all = |plans: &[Plan<'d>]| {
            let (composed, found): (Vec<_>, Vec<_>) = plans
                .par_iter()
                .map(|plan| compose(model, &composition, plan, &built_in, &markup, deadline))
                .unzip();
            faults.extend(found.into_iter().flatten());
            composed
        };
        let mut all = compose_all(&composition.plans);
        let reached: HashSet<MemberId> = all
            .iter()
            .flat_map(|it| it.schema.documents())
            .filter_map(|it| MemberId::of(it))
            .collect();
        all.extend(compose_all(&composition.plans_for_the_rest(&reached)));
        let uses_sml = !built_in.is_empty()
            || markup.values().any(|&it| it != Markup::default())
            || model.envelope.dialect.follows_2007();
        Self { composition, all, uses_sml }
    }
}

fn survey_documents(
    model: &Model,
    faults: &mut Vec<Diagnostic>,
) -> foldhash::HashMap<MemberId, Markup> {
    let documents: Vec<_> =
        model.of_kind(Kind::Schema).filter_map(|id| Some((id, model[id].document()?))).collect();
    let surveys: Vec<_> =
        documents.into_par_iter().map(|(id, document)| (id, survey(document))).collect();
    faults.extend(surveys.iter().find_map(|(_, it)| it.bare_pattern).map(|pattern| {
        let message = format!("{} in `xs:appinfo` has no `sch:schema` around it, so it and any like it were not run", quote(&pattern.qualified_name()));
        let help = "SML runs only an `sch:schema` there; to run these, extract them to a file for `--rules`";
        Diagnostic::new(codes::sml::IGNORED, message).at(pattern.location()).with_help(help)
    }));
    let markup = surveys.iter().map(|(id, it)| (*id, it.markup)).collect();
    faults.extend(surveys.into_iter().flat_map(|(_, it)| it.warnings));
    markup
}

fn compose<'d>(
    model: &'d Model,
    composition: &Composition<'d>,
    plan: &Plan<'d>,
    built_in: &[&'d Document],
    markup: &foldhash::HashMap<MemberId, Markup>,
    deadline: Deadline,
) -> (Composed<'d>, Vec<Diagnostic>) {
    let roots: Vec<&Document> = plan.roots.iter().filter_map(|&id| model[id].document()).collect();
    let (schema, mut faults) = xsd::compose(&roots, built_in, &composition.locator(plan), deadline);
    let markup = schema
        .documents()
        .iter()
        .filter_map(|it| markup.get(&MemberId::of(it)?))
        .fold(Markup::default(), |all, one| all.and(*one));
    let before = faults.len();
    let constraints = Constraints::of(
        &schema,
        if schema.has_errors() { Markup::default() } else { markup },
        &mut faults,
    );
    let is_sound = !schema.has_errors() && faults.len() == before;
    (Composed { schema, constraints, is_sound }, faults)
}
