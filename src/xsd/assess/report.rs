//! Combines the output for the segments of a document, and runs the checks that span all of it.

use std::collections::BTreeMap;

use super::AssessorOutput;
use super::identifiers::IdentifierLog;
use crate::datatypes::XsdVersion;
use crate::diagnostic::Diagnostic;
use crate::xml::Node;
use crate::xsd::budget::WorkBudget;
use crate::xsd::cited::CitedNodes;
use crate::xsd::error_index::{ErrorIndex, HiddenValues};
use crate::xsd::identity::KeyCheck;
use crate::xsd::schema::Schema;
use crate::xsd::segment::{NodeId, Segment};

/// The result of assessing one document, with the facts that a host needs to add its own advice.
#[derive(Default)]
pub(crate) struct AssessmentReport {
    pub(crate) diagnostics: Vec<Diagnostic>,

    pub(crate) undeclared: Vec<UndeclaredElement>,
}

/// An element that needed a global declaration, and has none.
pub(crate) struct UndeclaredElement {
    /// The index of its error in [`AssessmentReport::diagnostics`].
    pub(crate) diagnostic: usize,

    /// Whether the schema has global elements in that namespace, or one with a similar name.
    pub(crate) is_namespace_known: bool,
}

impl AssessmentReport {
    pub(crate) fn of(diagnostics: Vec<Diagnostic>) -> Self {
        Self { diagnostics, ..Self::default() }
    }
}

/// What has been found in the segments of a document so far.
#[derive(Default)]
pub(super) struct DocumentCheck {
    diagnostics: Vec<Diagnostic>,
    undeclared: Vec<UndeclaredElement>,
    /// The nodes that have errors, or that could not be checked.
    errors: Vec<NodeId>,
    identifiers: IdentifierLog,
    keys: KeyCheck,

    /// For each unread schema document by its index, the error at the first node that needed it.
    unread: BTreeMap<usize, Diagnostic>,
}

impl DocumentCheck {
    pub(super) fn add_segment<'d>(
        &mut self,
        segment: &Segment<'d>,
        mut output: AssessorOutput<'d>,
        budget: &WorkBudget,
    ) {
        let schema = segment.psvi.schema;
        output.sort();
        output.check_assertions(segment, budget);
        self.errors.extend(output.undecided.iter().map(|&it| segment.id(it)));
        for error in output.errors {
            if let Some(is_namespace_known) = error.undeclared {
                let diagnostic = self.diagnostics.len();
                self.undeclared.push(UndeclaredElement { diagnostic, is_namespace_known });
            }
            self.errors.push(segment.id(error.node));
            self.diagnostics.push(segment.keep_diagnostic(error.diagnostic));
        }
        for identifier in output.identifiers {
            let node = segment.id(identifier.node);
            // Version 1.0 allows no repeated ID at all, so each counts as having its own owner.
            let owner = match schema.version {
                XsdVersion::V1_0 => self.identifiers.len() as NodeId,
                XsdVersion::V1_1 => segment.id(identifier.owner),
            };
            self.identifiers.push(identifier.role, &identifier.value, node, owner);
        }
        for (document, node) in output.unread {
            let describe =
                |node: Node<'d>| segment.keep_diagnostic(schema.unread[document].report(node));
            self.unread.entry(document).or_insert_with(|| describe(node));
        }
        if !output.scopes.is_empty() {
            self.keys.add_segment(segment, &output.scopes, budget);
        }
    }

    /// Returns the first errors, for a document that has too many.
    pub(super) fn into_sample(mut self, size: usize) -> Vec<Diagnostic> {
        self.diagnostics.truncate(size);
        self.diagnostics
    }

    /// Checks the IDs and keys. If any fails, `revisit` must pass each segment to its argument
    /// again, assessed as before, so that the nodes concerned can be described.
    pub(super) fn finish(
        &mut self,
        schema: &Schema<'_>,
        budget: &WorkBudget,
        revisit: impl FnOnce(&mut (dyn FnMut(&Segment<'_>) + Send)),
    ) {
        let (errors, mut cited) =
            (ErrorIndex::new(std::mem::take(&mut self.errors)), CitedNodes::default());
        let of_ids = std::mem::take(&mut self.identifiers).violations(budget);
        let mut of_keys =
            std::mem::take(&mut self.keys).finish(schema, &errors, budget, &mut cited);
        if of_ids.is_empty() && of_keys.is_empty() || budget.is_over() {
            return;
        }
        of_ids.iter().for_each(|violation| violation.request(&mut cited));
        let mut hidden = HiddenValues::default();
        revisit(&mut |segment| {
            cited.read(segment);
            of_keys.read(segment);
            hidden.add_from(segment, &errors);
        });
        self.diagnostics.extend(of_ids.iter().filter_map(|it| it.diagnostic(&cited, &hidden)));
        self.diagnostics.extend(of_keys.diagnostics(schema, &cited, &hidden));
    }

    pub(super) fn into_report(self) -> AssessmentReport {
        let Self { mut diagnostics, undeclared, unread, .. } = self;
        diagnostics.extend(unread.into_values());
        AssessmentReport { diagnostics, undeclared }
    }
}
