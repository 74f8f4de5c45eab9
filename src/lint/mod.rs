//! Warns when a rule, key or constraint checks nothing.
//!
//! A lint is raised only when the cause is almost surely a mistake, and it names the fix. Most lints
//! about expressions prove their fix first: they try the corrected text on the documents.

mod correction;
mod instances;
mod namespaces;
mod rule_contexts;
mod schema_keys;
mod schema_markup;
mod shadowing;
mod sml_constraints;
mod sml_keys;
mod vocabulary;

use std::sync::OnceLock;

use foldhash::HashSet;

use crate::diagnostic::{Code, Diagnostic, Location, Severity, codes};
use crate::model::{MemberId, Model, Role};
use crate::schematron::TalliedRules;
use crate::sml::{Assessments, References};
use crate::xml::Document;
use crate::xpath::Environment;
use crate::xsd::Schema;
use vocabulary::{DeclaredNames, UsedNames};

/// A model after all its checks have run.
pub(crate) struct LintedModel<'r, 'd> {
    pub(crate) model: &'d Model,
    /// The schemas that compiled without errors.
    pub(crate) schemas: Vec<&'d Schema<'d>>,
    pub(crate) assessments: &'r Assessments<'d>,
    pub(crate) references: &'r References<'d>,
    /// The rule documents, each with the members that it was run on.
    pub(crate) bound_rules: Vec<(&'r TalliedRules<'d>, &'r [MemberId])>,
    pub(crate) embedded_rules: Vec<&'r TalliedRules<'d>>,
    /// An environment that has `deref()`.
    pub(crate) xpath: &'r Environment<'d>,
}

/// The model, with the tables that only some lints need and that are built on demand.
struct Linter<'r, 'd> {
    input: &'r LintedModel<'r, 'd>,
    declared: OnceLock<DeclaredNames>,
    used: OnceLock<UsedNames<'d>>,
}

/// Returns the lints of a model. `reported` holds the diagnostics of its checks.
pub(crate) fn check(input: &LintedModel<'_, '_>, reported: &[Diagnostic]) -> Vec<Diagnostic> {
    // Checks that stopped early look like checks that matched nothing.
    if reported.iter().any(|it| it.code().starts_with("limit/")) {
        return Vec::new();
    }
    let linter = Linter { input, declared: OnceLock::new(), used: OnceLock::new() };
    let mut lints = namespaces::check(input.model);
    lints.extend(instances::check(&linter));
    lints.extend(schema_markup::check(input.model));
    let has_instances = input.model.with_role(Role::Instance).next().is_some();
    lints.extend(input.schemas.iter().flat_map(|schema| schema_keys::check(schema, has_instances)));
    lints.extend(sml_constraints::check(&linter, &lints));
    lints.extend(rule_contexts::check(&linter));
    if !lints.is_empty() {
        let errors = reported.iter().filter(|it| it.severity() == Severity::Error);
        let taken: HashSet<_> = errors.filter_map(position).collect();
        lints.retain(|it| {
            it.code == codes::lint::NAMESPACE || position(it).is_none_or(|at| !taken.contains(&at))
        });
    }
    lints
}

/// Whether a lint may have something to say about an instance, whatever else is in its model.
pub(crate) fn may_concern(document: &Document) -> bool {
    document.namespaces_of_file().any(namespaces::is_near_miss)
        || instances::repeated_ids(document).is_some()
}

/// Returns the file and line of a diagnostic. An error on a lint's line most likely has its cause.
fn position(diagnostic: &Diagnostic) -> Option<(&str, usize)> {
    diagnostic.location().map(|at| (at.file(), at.line()))
}

impl<'d> Linter<'_, 'd> {
    fn declared_names(&self) -> &DeclaredNames {
        self.declared.get_or_init(|| DeclaredNames::of(&self.input.schemas))
    }

    /// Returns the names that all the instances use.
    fn used_names(&self) -> &UsedNames<'d> {
        self.used.get_or_init(|| UsedNames::of(&self.instances()))
    }

    fn instances(&self) -> Vec<&'d Document> {
        let model = self.input.model;
        model.with_role(Role::Instance).filter_map(|id| model[id].document()).collect()
    }
}

fn lint(code: Code, at: Location, message: String, help: impl Into<String>) -> Diagnostic {
    Diagnostic::new(code, message).at(at).with_help(help)
}

/// Makes one lint stand for several of its kind, so that one mistake does not fill the report.
fn with_count(mut first: Diagnostic, total: usize) -> Diagnostic {
    if total > 1 {
        first.message += &format!(" (and {} more of this kind)", total - 1);
    }
    first
}
