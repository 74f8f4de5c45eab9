//! Locates and checks schema documents in parallel, as soon as each is named.

use std::sync::{Mutex, MutexGuard};

use foldhash::{HashMap, HashSet};

use super::structure::{self, StructureCheck};
use super::syntax::{parts, tag, token};
use super::{SchemaLocator, SchemaRequest};
use crate::diagnostic::Unavailable;
use crate::util::Deadline;
use crate::util::limits;
use crate::util::sync::lock;
use crate::xml::{Document, Namespace, Node};

pub(super) type LocateResult<'d> = Result<Vec<&'d Document>, Unavailable>;

/// Does the slow work ahead of `units`, which then takes the results in a fixed order.
pub(super) struct Prefetcher<'l, 'd> {
    locator: &'l dyn SchemaLocator<'d>,
    deadline: Deadline,
    results: Mutex<Prefetched<'d>>,
}

#[derive(Default)]
struct Prefetched<'d> {
    seen: HashSet<Node<'d>>,
    checked: HashMap<Node<'d>, StructureCheck<'d>>,
    located: HashMap<Node<'d>, LocateResult<'d>>,
}

/// What a schema document includes, redefines and imports.
pub(super) fn requests(root: Node<'_>) -> impl Iterator<Item = SchemaRequest<'_>> {
    parts(root).filter(move |_| tag(root) == "schema").filter_map(|(tag, element)| {
        let imported = match tag {
            "import" => Some(Namespace::new(token(element, "namespace").unwrap_or(""))),
            "include" | "redefine" => None,
            _ => return None,
        };
        let location = token(element, "schemaLocation");
        (location.is_some() || imported.is_some()).then_some(SchemaRequest {
            element,
            location,
            imported,
        })
    })
}

impl<'l, 'd> Prefetcher<'l, 'd> {
    pub(super) fn new(
        roots: &[&'d Document],
        locator: &'l dyn SchemaLocator<'d>,
        deadline: Deadline,
    ) -> Self {
        let fetcher = Self { locator, deadline, results: Mutex::default() };
        rayon::in_place_scope(|scope| roots.iter().for_each(|root| fetcher.visit(scope, root, 0)));
        fetcher
    }

    fn results(&self) -> MutexGuard<'_, Prefetched<'d>> {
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
            let checked = structure::check(root);
            self.results().checked.insert(root, checked);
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

    pub(super) fn take_check(&self, root: Node<'d>) -> StructureCheck<'d> {
        let checked = self.results().checked.remove(&root);
        checked.unwrap_or_else(|| structure::check(root))
    }

    pub(super) fn locate(&self, request: SchemaRequest<'d>) -> LocateResult<'d> {
        let located = self.results().located.get(&request.element).cloned();
        located.unwrap_or_else(|| self.locator.locate(request))
    }
}
