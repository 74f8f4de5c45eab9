//! Reports the files of a folder whose vocabulary no schema covers, such as a `pom.xml`.

use std::collections::BTreeMap;

use super::accounts::CheckState;
use super::composition::{Plan, PlanReason};
use crate::diagnostic::text::{count, quote};
use crate::diagnostic::{Diagnostic, UncheckedReason, codes};
use crate::model::{Model, schema_hints};
use crate::xml::{Document, Namespace};

/// One diagnostic points at this many further files.
const RELATED_FILES: usize = 2;

/// A folder binds such a file to an empty schema, and so does the folder's package. A root with
/// `xsi:type` or a misspelt `xsi:` attribute is bound to one too, but can be assessed.
pub(super) fn is_foreign(model: &Model, plan: &Plan<'_>, instance: &Document) -> bool {
    let is_plain = |it: crate::xml::Node<'_>| {
        it.name().namespace() != Namespace::XSI
            || matches!(it.local_name(), "nil" | "schemaLocation" | "noNamespaceSchemaLocation")
    };
    plan.roots.is_empty()
        && plan.reason == PlanReason::Binding
        && model.envelope().names_files
        && instance.root_element().attributes().all(is_plain)
}

/// Returns one error for each vocabulary: a namespace, or else the name of a root element.
pub(super) fn errors(model: &Model, states: &[CheckState]) -> Vec<Diagnostic> {
    let mut by_vocabulary: BTreeMap<(&str, &str), Vec<&Document>> = BTreeMap::new();
    let foreign = model
        .members()
        .iter()
        .zip(states)
        .filter(|(_, it)| **it == CheckState::Unchecked(UncheckedReason::Foreign));
    for document in foreign.filter_map(|(member, _)| member.document()) {
        let root = document.root_element();
        let name = if root.namespace_uri().is_empty() { root.local_name() } else { "" };
        by_vocabulary.entry((root.namespace_uri(), name)).or_default().push(document);
    }
    by_vocabulary.into_values().map(|documents| error(&documents)).collect()
}

fn error(documents: &[&Document]) -> Diagnostic {
    let root = documents[0].root_element();
    let mut message =
        format!("no schema declares the root element {}", quote(&root.qualified_name()));
    if !root.namespace_uri().is_empty() {
        message += &format!(", or anything in the namespace {}", quote(root.namespace_uri()));
    }
    if documents.len() > 1 {
        message += &format!(" (here and in {})", count(documents.len() - 1, "more file"));
    }
    let remedy = match schema_hints(documents[0]).first() {
        Some((_, location)) => format!(
            "if it needs the schema at {}, add that with `--schema`, `--catalog` or `--fetch`",
            quote(location)
        ),
        None => "if it needs a schema, add that with `--schema`".to_owned(),
    };
    let help = format!(
        "if such a file is not part of the model, list it under `exclude` or `no-schema` in smlif.toml, as `smlif init` does; {remedy}"
    );
    let error = Diagnostic::new(codes::xsd::CVC_ELT, message).at(root.location()).with_help(help);
    let others = documents[1..].iter().take(RELATED_FILES);
    others
        .fold(error, |error, it| error.with_related(it.root_element().location(), "the same here"))
}
