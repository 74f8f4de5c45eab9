//! A model's documents, with what binds to each and why.

use foldhash::HashSet;
use serde::Serialize;

use crate::diagnostic::Effect;
use crate::model::{Content, Dialect, Kind, MemberId, Model, Role};
use crate::sml::Resolution;
use crate::validate::ResolvedModel;
use crate::validate::composition::PlanReason;

#[derive(Serialize)]
pub(crate) struct Inventory {
    pub(crate) source: String,
    pub(crate) identity: Identity,
    /// `None` for files that are no package, and whose manifest names no dialect.
    pub(crate) dialect: Option<Dialect>,
    pub(crate) base_uri: Option<String>,
    pub(crate) schema_complete: bool,
    /// SML-IF 5.1: it conforms, and every reference that is not null uses the URI scheme.
    pub(crate) referentially_conforming: bool,
    pub(crate) schemas: Vec<Schema>,
    pub(crate) documents: Vec<DocumentRow>,
    pub(crate) skipped: Vec<SkippedRow>,
}

#[derive(Serialize)]
pub(crate) struct Identity {
    pub(crate) name: Option<String>,
    pub(crate) version: Option<String>,
    pub(crate) display_name: Option<String>,
    pub(crate) description: Option<String>,
}

#[derive(Serialize)]
pub(crate) struct Schema {
    /// The documents that the schema starts from.
    pub(crate) roots: Vec<String>,
    /// The roots, with all that they include and import.
    pub(crate) documents: Vec<String>,
}

#[derive(Serialize)]
pub(crate) struct DocumentRow {
    /// Its first alias, or else its location.
    pub(crate) name: String,
    pub(crate) kind: &'static str,
    pub(crate) aliases: Vec<String>,
    pub(crate) file: Option<String>,
    pub(crate) line: Option<usize>,
    pub(crate) root: Option<String>,
    pub(crate) root_namespace: Option<&'static str>,
    pub(crate) schemas: Vec<BoundSchema>,
    /// Why an instance has no schema.
    pub(crate) no_schema_reason: Option<&'static str>,
    pub(crate) rules: Vec<String>,
    pub(crate) references_in: usize,
    pub(crate) references_out: usize,
    pub(crate) unresolved_references: usize,
}

#[derive(Serialize, PartialEq)]
pub(crate) struct BoundSchema {
    /// Its index among the model's schemas.
    pub(crate) schema: usize,
    pub(crate) roots: Vec<String>,
    pub(crate) reason: String,
}

#[derive(Serialize)]
pub(crate) struct SkippedRow {
    pub(crate) file: String,
    pub(crate) reason: &'static str,
}

fn name(model: &Model, id: MemberId) -> String {
    model[id].aliases.first().map_or_else(|| model.name_of(id).into_owned(), ToString::to_string)
}

impl Inventory {
    pub(crate) fn of(resolved: &ResolvedModel<'_, '_>) -> Self {
        let ResolvedModel { loaded, model, schemas, references, .. } = *resolved;
        let schema = |(plan, composed): (
            &crate::validate::composition::Plan<'_>,
            &crate::validate::CompiledSchema<'_>,
        )| {
            Schema {
                roots: plan.roots.iter().map(|&id| name(model, id)).collect(),
                documents: composed
                    .schema
                    .documents()
                    .iter()
                    .filter_map(|it| Some(name(model, MemberId::of(it)?)))
                    .collect(),
            }
        };
        let schemas: Vec<Schema> =
            schemas.composition.plans.iter().zip(&schemas.all).map(schema).collect();
        let read_by_rules = model.read_by_rules();
        let mut rows: Vec<DocumentRow> =
            model.ids().map(|id| row(model, id, &read_by_rules)).collect();
        add_schemas(resolved, &schemas, &mut rows);
        for (rules, documents) in model.documents_by_rules() {
            documents.into_iter().for_each(|id| rows[id.index()].rules.push(name(model, rules)));
        }
        for id in model.ids() {
            for reference in references.of(id) {
                rows[id.index()].references_out += 1;
                rows[id.index()].unresolved_references += usize::from(reference.is_unresolved());
                reference
                    .target()
                    .and_then(|it| MemberId::of(it.document()))
                    .into_iter()
                    .for_each(|target| rows[target.index()].references_in += 1);
            }
        }
        let (envelope, identity) = (model.envelope(), model.envelope().identity.clone());
        let conforms = loaded
            .diagnostics()
            .iter()
            .all(|diagnostic| diagnostic.effect != Effect::Nonconforming);
        Self {
            source: model.source().to_owned(),
            identity: Identity {
                name: identity.name,
                version: identity.version,
                display_name: identity.display_name,
                description: identity.description,
            },
            dialect: Some(envelope.dialect)
                .filter(|&dialect| model.package().is_some() || dialect != Dialect::default()),
            base_uri: envelope.base_uri.clone(),
            schema_complete: if model.package().is_some() {
                envelope.is_schema_complete
            } else {
                model.has_all_its_schemas()
            },
            referentially_conforming: conforms
                && !references.resolutions().any(|it| matches!(it, Resolution::NoScheme)),
            schemas,
            documents: rows
                .into_iter()
                .zip(model.members())
                .filter(|(_, member)| member.is_present())
                .map(|(row, _)| row)
                .collect(),
            skipped: loaded
                .skipped
                .iter()
                .map(|it| SkippedRow { file: it.name.clone(), reason: it.reason })
                .collect(),
        }
    }
}

fn row(model: &Model, id: MemberId, read_by_rules: &HashSet<MemberId>) -> DocumentRow {
    let member = &model[id];
    let root = member.document().map(|document| document.root_element());
    let at = match &member.content {
        Content::Broken(diagnostic) => diagnostic.location.clone(),
        _ => root.map(|root| root.location()),
    };
    let at = at.map(|at| at.in_file());
    DocumentRow {
        name: name(model, id),
        kind: match (member.role, member.kind) {
            _ if root.is_none() => "unreadable",
            (Role::Instance, _) => "instance",
            (_, Kind::Schema) => "schema",
            (_, Kind::Rules) => "rules",
            (_, Kind::RulePart) => "rule part",
            (_, Kind::Other) if read_by_rules.contains(&id) => "data",
            (_, Kind::Other) => "definition",
        },
        aliases: member.aliases.iter().map(ToString::to_string).collect(),
        file: at.as_ref().map(|at| at.file().to_owned()),
        line: at.as_ref().map(|at| at.line()),
        root: root.map(|root| root.name().local().to_owned()),
        root_namespace: root.map(|root| root.name().namespace().as_str()),
        schemas: Vec::new(),
        no_schema_reason: None,
        rules: Vec::new(),
        references_in: 0,
        references_out: 0,
        unresolved_references: 0,
    }
}

fn add_schemas(resolved: &ResolvedModel<'_, '_>, schemas: &[Schema], rows: &mut [DocumentRow]) {
    let (model, composition) = (resolved.model, &resolved.schemas.composition);
    let bound = |schema: usize, reason: String| BoundSchema {
        schema,
        roots: schemas[schema].roots.clone(),
        reason,
    };
    for (binding, plan) in model.bindings().schemas.iter().zip(&composition.plans_of_bindings) {
        for id in binding.documents.iter().filter(|&&id| model[id].role == Role::Instance) {
            rows[id.index()].schemas.push(bound(*plan, binding.reason.describe()));
        }
    }
    let has_schemas = model.of_kind(Kind::Schema).next().is_some();
    for id in model.with_role(Role::Instance) {
        let row = &mut rows[id.index()];
        row.schemas.extend(composition.schemas_of(id).filter_map(|plan| {
            match composition.plans[plan].reason {
                PlanReason::DefaultSchema => Some(bound(
                    plan,
                    "no binding matches, so the default schema applies".to_owned(),
                )),
                PlanReason::AllDocuments => Some(bound(
                    plan,
                    "no binding matches, so all the model's schema documents apply".to_owned(),
                )),
                PlanReason::Binding | PlanReason::Unreached => None,
            }
        }));
        if row.schemas.is_empty() {
            row.no_schema_reason.get_or_insert(
                match model.bindings().no_schema.binary_search(&id) {
                    _ if let Some(reason) = model.bindings().why_undecided(id) => reason.as_str(),
                    Ok(_) if !has_schemas && model.package().is_none() => "the model has no schema",
                    Ok(_) if model.bindings().lacks_hints => "it has no hints",
                    Ok(_) => "it is bound to no schema",
                    Err(_) => "no schema has its namespace",
                },
            );
        }
    }
}
