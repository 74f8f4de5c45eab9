//! The elements that a constraint's selector selects, from all its scopes.

use foldhash::HashMap;

use super::path::{NameTest, Path};
use crate::xml::{Document, Name, Node};

/// With more constraints than this, looking elements up by name beats a search for each.
const SEARCHES: usize = 4;

/// A selected element, with the scopes that select it, by node number.
///
/// A path that starts with `.//` selects it from every scope from `innermost` out to `outermost`.
/// One target stands for them all, which keeps nested scopes linear.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Target {
    pub(super) outermost: u32,
    pub(super) node: u32,
    pub(super) innermost: u32,
}

pub(super) struct Selector {
    /// The numbers of the document's elements by name, if they are worth listing.
    by_name: Option<HashMap<Name, Vec<u32>>>,
}

impl Selector {
    pub(super) fn new(document: &Document, constraints: usize) -> Self {
        let by_name = (constraints > SEARCHES).then(|| {
            let mut by_name = HashMap::<_, Vec<_>>::default();
            for element in document.root().descendants().filter(|node| node.is_element()) {
                by_name.entry(element.name()).or_default().push(element.number());
            }
            by_name
        });
        Self { by_name }
    }

    /// Adds the targets of one scope and of the others inside it, which follow it in `scopes`.
    pub(super) fn select(&self, paths: &[Path], scopes: &[Node<'_>], targets: &mut Vec<Target>) {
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
        let target = |scope: Node<'_>, node| Target {
            outermost: scope.number(),
            node,
            innermost: scope.number(),
        };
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

    /// The elements within a scope that have a name that one of the paths ends in.
    fn by_last_name(&self, paths: &[Path], scope: Node<'_>) -> Option<Vec<u32>> {
        let (by_name, mut numbers) = (self.by_name.as_ref()?, Vec::new());
        for path in paths {
            let NameTest::Is(name) = path.steps.last()? else { return None };
            let all = by_name.get(name).map_or(&[][..], Vec::as_slice);
            let [first, end] = [scope.number(), scope.end_number()]
                .map(|it| all.partition_point(|&number| number < it));
            numbers.extend(&all[first..end]);
        }
        numbers.sort_unstable();
        numbers.dedup();
        Some(numbers)
    }
}

/// One pass over the candidates, which are in document order, for paths that all start with `.//`.
fn select_deep<'d>(
    paths: &[Path],
    scopes: &[Node<'d>],
    candidates: impl Iterator<Item = Node<'d>>,
    targets: &mut Vec<Target>,
) {
    let (mut open, mut coming) = (Vec::<Node<'d>>::new(), scopes.iter().copied().peekable());
    for element in candidates.filter(|node| node.is_element()) {
        let origins = paths.iter().filter_map(|path| path.origin(element));
        let Some(origin) = origins.map(Node::number).max() else { continue };
        let is_around = |scope: &Node<'d>| scope.end_number() > element.number();
        while open.pop_if(|scope| !is_around(scope)).is_some() {}
        open.extend(
            std::iter::from_fn(|| coming.next_if(|it| it.number() <= element.number()))
                .filter(is_around),
        );
        if let Some(innermost) = open.iter().rev().find(|scope| scope.number() <= origin) {
            targets.push(Target {
                outermost: scopes[0].number(),
                node: element.number(),
                innermost: innermost.number(),
            });
        }
    }
}
