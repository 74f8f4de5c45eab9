//! The elements that a constraint's selector selects, from all its scopes.

use foldhash::HashMap;

use super::path::{NameTest, Path};
use super::table::ScopedTarget;
use crate::xml::{Document, Name, Node};

/// With more constraints than this, an index of the elements by name is faster than a search for
/// each constraint.
const SEARCHES: usize = 4;

/// A target and its scopes, by their node numbers in one segment.
pub(super) type LocalTarget = ScopedTarget<u32, u32>;

pub(super) struct Selector {
    /// The numbers of the document's elements by name, if an index is worth building.
    by_name: Option<HashMap<Name, Vec<u32>>>,
}

impl Selector {
    pub(super) fn new(document: &Document, constraints: usize) -> Self {
        let by_name = (constraints > SEARCHES).then(|| {
            let mut by_name = HashMap::<_, Vec<_>>::default();
            for element in document.elements() {
                by_name.entry(element.name()).or_default().push(element.number());
            }
            by_name
        });
        Self { by_name }
    }

    /// Adds the targets of one scope and of the others inside it, which follow it in `scopes`.
    pub(super) fn select(
        &self,
        paths: &[Path],
        scopes: &[Node<'_>],
        targets: &mut Vec<LocalTarget>,
    ) {
        let Some(&outer) = scopes.first() else { return };
        let (from, document) = (targets.len(), outer.document());
        let listed = self.by_last_name(paths, outer);
        if paths.iter().all(|path| path.is_deep) {
            match listed {
                Some(numbers) => select_deep(
                    paths,
                    scopes,
                    numbers.into_iter().map(|it| document.node(it)),
                    targets,
                ),
                None => select_deep(
                    paths,
                    scopes,
                    document.nodes(outer.number()..outer.end_number()),
                    targets,
                ),
            }
            return;
        }
        let target = |scope: Node<'_>, node| LocalTarget::new(scope.number(), node);
        match listed.filter(|_| paths.iter().all(|path| !path.is_deep)) {
            Some(numbers) => {
                for number in numbers {
                    let origins =
                        paths.iter().filter_map(|path| path.origin(document.node(number)));
                    targets.extend(
                        origins
                            .filter(|it| scopes.binary_search(it).is_ok())
                            .map(|it| target(it, number)),
                    );
                }
            }
            None => {
                for &scope in scopes {
                    for path in paths {
                        path.for_each_element(scope, &mut |it| {
                            targets.push(target(scope, it.number()))
                        });
                    }
                }
            }
        }
        targets[from..].sort_unstable();
    }

    /// Returns the elements within a scope whose name is the last step of one of the paths.
    fn by_last_name(&self, paths: &[Path], scope: Node<'_>) -> Option<Vec<u32>> {
        let (by_name, mut numbers) = (self.by_name.as_ref()?, Vec::new());
        for path in paths {
            let NameTest::Is(name) = path.steps.last()? else { return None };
            let Some(all) = by_name.get(name) else { continue };
            let [first, end] = [scope.number(), scope.end_number()]
                .map(|it| all.partition_point(|&number| number < it));
            numbers.extend(&all[first..end]);
        }
        if paths.len() > 1 {
            numbers.sort_unstable();
            numbers.dedup();
        }
        Some(numbers)
    }
}

/// Evaluates paths that all start with `.//`, in one pass over candidates in document order.
fn select_deep<'d>(
    paths: &[Path],
    scopes: &[Node<'d>],
    candidates: impl Iterator<Item = Node<'d>>,
    targets: &mut Vec<LocalTarget>,
) {
    let (mut open, mut coming) = (Vec::<Node<'d>>::new(), scopes.iter().copied().peekable());
    for element in candidates.filter(|node| node.is_element()) {
        let name = element.name();
        let fitting = paths.iter().filter(|it| it.steps.last().is_none_or(|it| it.matches(name)));
        let origins = fitting.filter_map(|path| path.origin(element));
        let Some(origin) = origins.map(Node::number).max() else { continue };
        let is_around = |scope: &Node<'d>| scope.end_number() > element.number();
        while open.pop_if(|scope| !is_around(scope)).is_some() {}
        open.extend(
            std::iter::from_fn(|| coming.next_if(|it| it.number() <= element.number()))
                .filter(is_around),
        );
        if let Some(innermost) = open.iter().rev().find(|scope| scope.number() <= origin) {
            targets.push(LocalTarget {
                outermost: scopes[0].number(),
                target: element.number(),
                innermost: innermost.number(),
            });
        }
    }
}
