//! Hands a checked model to the lints and to coverage.

use super::ResolvedModel;
use super::rules::Rules;
use crate::coverage::{self, CheckCoverage, ConstraintInput};
use crate::diagnostic::Diagnostic;
use crate::lint::{self, LintedModel};

pub(super) fn lints<'d>(
    resolved: ResolvedModel<'_, 'd>,
    rules: &Rules<'d>,
    reported: &[Diagnostic],
) -> Vec<Diagnostic> {
    let ResolvedModel { model, schemas, assessments, references, xpath, .. } = resolved;
    let input = LintedModel {
        model,
        schemas: schemas.all.iter().filter(|it| it.is_usable).map(|it| &it.schema).collect(),
        assessments,
        references,
        bound_rules: rules.bound.iter().map(|(rules, members)| (rules, &members[..])).collect(),
        embedded_rules: rules.embedded.values().collect(),
        xpath,
    };
    lint::check(&input, reported)
}

pub(super) fn coverage<'d>(
    resolved: ResolvedModel<'_, 'd>,
    rules: &Rules<'d>,
    diagnostics: &[Diagnostic],
) -> Vec<CheckCoverage> {
    let ResolvedModel { model, schemas, references, xpath, .. } = resolved;
    let mut instances = vec![Vec::new(); schemas.all.len()];
    for id in model.ids() {
        schemas
            .composition
            .schemas_of(id)
            .for_each(|plan| instances[plan].extend(model[id].document()));
    }
    let usable = schemas.all.iter().zip(instances).filter(|(it, _)| it.is_usable);
    let schemas = usable.map(|(it, instances)| (&it.schema, &it.constraints, instances)).collect();
    let constraints =
        coverage::of_constraints(&ConstraintInput { schemas, references, xpath, diagnostics });
    rules.all().flat_map(coverage::of_rules).chain(constraints).collect()
}
