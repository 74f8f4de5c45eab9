//! Locates and checks schema documents in parallel, as soon as each is named.

use std::sync::{Mutex, MutexGuard};

use foldhash::{HashMap, HashSet};

use super::structure::{self, Findings};
use super::syntax::{parts, tag, word};
use super::{SchemaLocator, SchemaRequest};
use crate::diagnostic::Unavailable;
use crate::util::Deadline;
use crate::util::limits;
use crate::util::sync::lock;
use crate::xml::{Document, Namespace, Node};

pub(super) type Located<'d> = Result<Vec<&'d Document>, Unavailable>;

/// Does the slow work ahead of `units`, which then takes the results in a fixed order.
pub(super) struct Fetcher<'l, 'd> {
    locator: &'l dyn SchemaLocator<'d>,
    deadline: Deadline,
    results: Mutex<Results<'d>>,
}

#[derive(Default)]
struct Results<'d> {
    seen: HashSet<Node<'d>>,
    findings: HashMap<Node<'d>, Findings<'d>>,
    located: HashMap<Node<'d>, Located<'d>>,
}

/// What a schema document includes, redefines and imports.
pub(super) fn requests(root: Node<'_>) -> impl Iterator<Item = SchemaRequest<'_>> {
    parts(root).filter(move |_| tag(root) == "schema").filter_map(|(tag, element)| {
        let imported = match tag {
            "import" => Some(Namespace::new(word(element, "namespace").unwrap_or(""))),
            "include" | "redefine" => None,
            _ => return None,
        };
        let location = word(element, "schemaLocation");
        (location.is_some() || imported.is_some()).then_some(SchemaRequest {
            element,
            location,
            imported,
        })
    })
}

impl<'l, 'd> Fetcher<'l, 'd> {
    pub(super) fn new(
        roots: &[&'d Document],
        locator: &'l dyn SchemaLocator<'d>,
        deadline: Deadline,
    ) -> Self {
        let fetcher = Self { locator, deadline, results: Mutex::default() };
        rayon::in_place_scope(|scope| roots.iter().for_each(|root| fetcher.visit(scope, root, 0)));
        fetcher
    }

    fn results(&self) -> MutexGuard<'_, Results<'d>> {
        lock(&self.results)
    }

    fn visit<'s>(&'s self, scope: &rayon::Scope<'s>, document: &'d Document, depth: usize) {
        let root = document.root_element();
        if depth > limits::SCHEMA_INCLUDE_DEPTH
            || self.deadline.has_passed()
            || !self.results().seen.insert(root)
        {
            return;
        }
        scope.spawn(move |_| {
            let findings = structure::check(root);
            self.results().findings.insert(root, findings);
        });
        for request in requests(root) {
            scope.spawn(move |scope| {
                let located = self.locator.locate(request);
                located
                    .iter()
                    .flatten()
                    .for_each(|document| self.visit(scope, document, depth + 1));
                self.results().located.insert(request.element, located);
            });
        }
    }

    pub(super) fn take_findings(&self, root: Node<'d>) -> Findings<'d> {
        let findings = self.results().findings.remove(&root);
        findings.unwrap_or_else(|| structure::check(root))
    }

    pub(super) fn locate(&self, request: SchemaRequest<'d>) -> Located<'d> {
        let located = self.results().located.get(&request.element).cloned();
        located.unwrap_or_else(|| self.locator.locate(request))
    }
}
