//! Locates and checks schema documents in parallel, as soon as each is named.

use std::sync::{Mutex, MutexGuard};

use foldhash::{HashMap, HashSet};

use super::outline::requests;
use super::structure::{self, StructureCheck};
use super::{SchemaLocator, SchemaRequest};
use crate::datatypes::XsdVersion;
use crate::diagnostic::Unavailable;
use crate::util::Deadline;
use crate::util::limits;
use crate::util::sync::lock;
use crate::xml::{Document, Node};

pub(super) type LocateResult<'d> = Result<Vec<&'d Document>, Unavailable>;

/// Does the slow work ahead of `units`, which then takes the results in a fixed order.
pub(super) struct Prefetcher<'l, 'd> {
    locator: &'l dyn SchemaLocator<'d>,
    version: XsdVersion,
    deadline: Deadline,
    results: Mutex<Prefetched<'d>>,
}

#[derive(Default)]
struct Prefetched<'d> {
    seen: HashSet<Node<'d>>,
    checked: HashMap<Node<'d>, StructureCheck<'d>>,
    located: HashMap<Node<'d>, LocateResult<'d>>,
}

impl<'l, 'd> Prefetcher<'l, 'd> {
    pub(super) fn new(
        roots: &[&'d Document],
        locator: &'l dyn SchemaLocator<'d>,
        version: XsdVersion,
        deadline: Deadline,
    ) -> Self {
        let fetcher = Self { locator, version, deadline, results: Mutex::default() };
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
            let checked = structure::check(root, self.version);
            self.results().checked.insert(root, checked);
        });
        for request in requests(root, self.version) {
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
        checked.unwrap_or_else(|| structure::check(root, self.version))
    }

    pub(super) fn locate(&self, request: SchemaRequest<'d>) -> LocateResult<'d> {
        let located = self.results().located.get(&request.element).cloned();
        located.unwrap_or_else(|| self.locator.locate(request))
    }
}
