//! Validation Root Valid (ID/IDREF) (Part 1, 3.3.4).

use std::collections::hash_map::Entry;

use foldhash::HashMap;

use crate::diagnostic::Diagnostic;
use crate::diagnostic::codes::xsd::CVC_ID;
use crate::diagnostic::text::{nearest, quote};
use crate::xsd::budget::WorkBudget;
use crate::xsd::cited::CitedNodes;
use crate::xsd::error_index::HiddenValues;
use crate::xsd::segment::NodeId;
use crate::xsd::simple_type::IdRole;
use crate::xsd::wording::DiagnosticExt;

/// The total number of comparisons between dangling references and IDs, in search of near misses.
const COMPARISONS: usize = 1_000_000;

/// The IDs and the references to them in one document, in document order.
#[derive(Default)]
pub(super) struct IdentifierLog {
    /// The values, concatenated.
    text: String,
    entries: Vec<LoggedIdentifier>,
}

struct LoggedIdentifier {
    /// The offset in the log's text at which the value ends.
    end: usize,
    /// The attribute or element that has the value.
    node: NodeId,
    /// IDs with the same owner may be equal.
    owner: NodeId,
    role: IdRole,
}

pub(super) struct IdViolation {
    value: String,
    node: NodeId,
    kind: IdViolationKind,
}

enum IdViolationKind {
    Duplicate { first: NodeId },
    Dangling { near: Option<String> },
}

impl IdentifierLog {
    pub(super) fn push(&mut self, role: IdRole, value: &str, node: NodeId, owner: NodeId) {
        self.text.push_str(value);
        self.entries.push(LoggedIdentifier { end: self.text.len(), node, owner, role });
    }

    pub(super) fn len(&self) -> usize {
        self.entries.len()
    }

    fn with_role(&self, role: IdRole) -> impl Iterator<Item = (&str, &LoggedIdentifier)> {
        let starts = [0].into_iter().chain(self.entries.iter().map(|entry| entry.end));
        let entries = starts.zip(&self.entries).filter(move |(_, entry)| entry.role == role);
        entries.map(|(start, entry)| (&self.text[start..entry.end], entry))
    }

    pub(super) fn violations(&self, budget: &WorkBudget) -> Vec<IdViolation> {
        let mut violations = Vec::new();
        let mut ids = HashMap::<&str, &LoggedIdentifier>::default();
        ids.reserve(self.with_role(IdRole::Id).count());
        for (value, id) in self.with_role(IdRole::Id) {
            match ids.entry(value) {
                Entry::Vacant(vacant) => drop(vacant.insert(id)),
                Entry::Occupied(first) if first.get().owner == id.owner => {}
                Entry::Occupied(_) if !budget.spend(1) => break,
                Entry::Occupied(first) => {
                    let kind = IdViolationKind::Duplicate { first: first.get().node };
                    violations.push(IdViolation { value: value.to_owned(), node: id.node, kind });
                }
            }
        }
        let dangling = self.with_role(IdRole::IdRef).filter(|(value, _)| !ids.contains_key(value));
        for (index, (value, reference)) in dangling.take_while(|_| budget.spend(1)).enumerate() {
            let near = ((index + 1) * ids.len() <= COMPARISONS)
                .then(|| nearest(value, ids.keys().copied()));
            let kind = IdViolationKind::Dangling { near: near.flatten().map(quote) };
            violations.push(IdViolation { value: value.to_owned(), node: reference.node, kind });
        }
        violations
    }
}

impl IdViolation {
    pub(super) fn request(&self, cited: &mut CitedNodes) {
        cited.request([self.node]);
        if let IdViolationKind::Duplicate { first } = self.kind {
            cited.request([first]);
        }
    }

    /// Returns `None` for a reference to a value that another error may have hidden.
    pub(super) fn diagnostic(
        &self,
        cited: &CitedNodes,
        hidden: &HiddenValues,
    ) -> Option<Diagnostic> {
        let (value, node) = (quote(&self.value), cited.get(self.node));
        let mut diagnostic = match &self.kind {
            IdViolationKind::Duplicate { first } => {
                let diagnostic = Diagnostic::new(CVC_ID, format!("the ID {value} is used twice"));
                match cited.get(*first) {
                    Some(first) => {
                        diagnostic.with_related(first.value_location.clone(), "first used here")
                    }
                    None => diagnostic,
                }
            }
            IdViolationKind::Dangling { .. } if hidden.contains(&self.value) => return None,
            IdViolationKind::Dangling { near } => {
                let subject = node.map_or("an IDREF", |it| &it.subject);
                Diagnostic::new(
                    CVC_ID,
                    format!("{subject} refers to {value}, which is not an ID in this document"),
                )
                .with_help_opt(near.as_ref().map(|id| format!("did you mean {id}?")))
            }
        };
        diagnostic.location = node.map(|it| it.value_location.clone());
        Some(diagnostic)
    }
}
