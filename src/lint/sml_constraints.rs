//! Finds `sml:acyclic` and target constraints on elements that are not references.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::{Linter, lint, sml_keys, with_count};
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, codes};
use crate::model::SML;
use crate::sml::Assessment;
use crate::xml::Node;

/// What one pass over the elements of the instances finds.
#[derive(Default)]
struct ConstrainedElements<'d> {
    /// By the attribute that declares a constraint, the first element under it that is not a
    /// reference, and the number of such elements.
    non_references: BTreeMap<Node<'d>, (Node<'d>, usize)>,
    /// The elements on which each SML identity constraint is checked.
    key_scopes: BTreeMap<Node<'d>, Vec<Node<'d>>>,
}

impl<'d> ConstrainedElements<'d> {
    fn add(mut self, linter: &Linter<'_, 'd>, assessment: &Assessment<'d>) -> Self {
        for element in assessment.constrained_elements() {
            for key in assessment.keys_on(element) {
                self.key_scopes.entry(key).or_default().push(element);
            }
            if linter.input.references.is_reference(element) {
                continue;
            }
            let mut constraints = assessment.reference_constraints_on(element).peekable();
            if constraints.peek().is_some()
                && !assessment.psvi.is_nilled(element)
                && !element.attributes().any(|it| SML.local(it.name()).is_some())
            {
                constraints
                    .for_each(|it| self.non_references.entry(it).or_insert((element, 0)).1 += 1);
            }
        }
        self
    }

    fn merge(mut self, later: Self) -> Self {
        for (constraint, (element, count)) in later.non_references {
            self.non_references.entry(constraint).or_insert((element, 0)).1 += count;
        }
        for (key, scopes) in later.key_scopes {
            self.key_scopes.entry(key).or_default().extend(scopes);
        }
        self
    }
}

/// `earlier` holds the lints so far, which may already explain why an element is no reference.
pub(super) fn check(linter: &Linter<'_, '_>, earlier: &[Diagnostic]) -> Vec<Diagnostic> {
    if earlier
        .iter()
        .any(|it| it.code == codes::lint::NOT_A_REFERENCE || it.code == codes::lint::NAMESPACE)
    {
        return Vec::new();
    }
    let assessments = linter.input.assessments.all().filter(|it| it.has_constraints());
    let found = assessments
        .fold(ConstrainedElements::default, |found, it| found.add(linter, it))
        .reduce(ConstrainedElements::default, ConstrainedElements::merge);
    // One lint for each declaration is enough, however many constraints it has.
    let mut by_declaration = BTreeMap::new();
    for (constraint, (element, count)) in found.non_references {
        if let Some(warning) = explain(linter, constraint, element, count) {
            by_declaration.entry(constraint.parent()).or_insert(warning);
        }
    }
    let keys =
        found.key_scopes.iter().filter_map(|(&key, scopes)| sml_keys::check(linter, key, scopes));
    by_declaration.into_values().chain(keys).collect()
}

fn explain<'d>(
    linter: &Linter<'_, 'd>,
    constraint: Node<'d>,
    element: Node<'d>,
    count: usize,
) -> Option<Diagnostic> {
    let (input, name) = (linter.input, quote(&element.qualified_name()));
    let is_applied = input.assessments.all().any(|assessment| {
        let mut references =
            input.references.under(assessment.document(), assessment.psvi.schema());
        references.any(|it| assessment.reference_constraints_on(it.node).any(|it| it == constraint))
    });
    let attribute = quote(&constraint.qualified_name());
    let make_one = "give it `sml:ref=\"true\"` and an `sml:uri` child";
    if is_applied {
        // A schema may let an element be either a reference or the thing itself.
        let is_bare =
            element.child_elements().all(|it| it.local_name().eq_ignore_ascii_case("uri"));
        let message = format!("{name} is not a reference, so {attribute} is not checked on it");
        let warning = lint(codes::lint::NOT_A_REFERENCE, element.location(), message, make_one)
            .with_related(constraint.location(), "the constraint");
        return (is_bare && constraint.name().local() == "targetRequired")
            .then(|| with_count(warning, count));
    }
    let inner = element.descendants().find(|&it| input.references.is_reference(it));
    let help = match (inner, constraint.name().local()) {
        (None, _) => format!("if {name} is meant to refer to something, {make_one}"),
        (Some(it), "acyclic") => {
            format!(
                "move it to the type of the reference itself, such as {}",
                quote(&it.qualified_name())
            )
        }
        (Some(it), _) => {
            format!(
                "move it to the declaration of the reference itself, such as {}",
                quote(&it.qualified_name())
            )
        }
    };
    let message = format!("{attribute} checks nothing, because {name} is never a reference");
    let warning = lint(codes::lint::UNUSED_CONSTRAINT, constraint.location(), message, help);
    Some(warning.with_related(element.location(), "this is not a reference"))
}
