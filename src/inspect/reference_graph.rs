//! A model's instances, and the references between them.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};

use crate::diagnostic::text::quote;
use crate::model::{MADE_UP_BASE, MemberId, Model, Role, any_uri};
use crate::sml::{Reference, Resolution, cycles};
use crate::util::digraph::Graph;
use crate::util::uri;
use crate::validate::ResolvedModel;
use crate::xml::Node;

/// A name up to this long is shown whole; a longer one loses its leading folders.
const NAME_CHARACTERS: usize = 32;

pub(crate) struct ReferenceGraph {
    pub(crate) source: String,
    pub(crate) vertices: Vec<Vertex>,
    pub(crate) edges: Vec<Edge>,
}

pub(crate) struct Vertex {
    pub(crate) label: String,
    /// The absolute alias, or what an unresolved reference wanted.
    pub(crate) full_name: String,
    /// The name of its root element; `None` if there is no such document.
    pub(crate) root: Option<String>,
    /// The names by which the user can choose it as the start of a graph.
    other_names: Vec<String>,
}

/// All the references of one name from one document to another.
pub(crate) struct Edge {
    pub(crate) from: usize,
    pub(crate) to: usize,
    pub(crate) name: String,
    pub(crate) references: usize,
    pub(crate) label: String,
    pub(crate) kind: EdgeKind,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum EdgeKind {
    Plain,
    /// The edge is on a cycle of documents that no schema forbids.
    Cycle,
    ForbiddenCycle,
    Unresolved,
}

impl ReferenceGraph {
    pub(crate) fn of(resolved: &ResolvedModel<'_, '_>) -> Self {
        let ResolvedModel { model, assessments, references, .. } = *resolved;
        let forbidden: HashSet<Node<'_>> = cycles::find(assessments, references)
            .into_iter()
            .flat_map(|cycle| cycle.component_references)
            .collect();
        let mut builder = VertexList {
            model,
            vertices: Vec::new(),
            of_members: HashMap::default(),
            of_missing: HashMap::default(),
        };
        let mut bundles: BTreeMap<(usize, usize, &str, EdgeKind), usize> = BTreeMap::new();
        let instances: Vec<(MemberId, usize)> =
            model.with_role(Role::Instance).map(|id| (id, builder.member(id))).collect();
        for (id, from) in instances {
            for reference in
                references.of(id).filter(|it| !matches!(it.resolution, Resolution::Null))
            {
                let (to, kind) =
                    match reference.target().and_then(|target| MemberId::of(target.document())) {
                        Some(target) if forbidden.contains(&reference.node) => {
                            (builder.member(target), EdgeKind::ForbiddenCycle)
                        }
                        Some(target) => (builder.member(target), EdgeKind::Plain),
                        None => (builder.missing(&reference), EdgeKind::Unresolved),
                    };
                *bundles.entry((from, to, role_name(reference.node), kind)).or_default() += 1;
            }
        }
        let edge = |((from, to, name, kind), count): ((_, _, &str, _), usize)| Edge {
            from,
            to,
            name: name.to_owned(),
            references: count,
            label: if count == 1 { name.to_owned() } else { format!("{name} ×{count}") },
            kind,
        };
        let mut reference_graph = Self {
            source: model.source().to_owned(),
            vertices: builder.vertices,
            edges: bundles.into_iter().map(edge).collect(),
        };
        reference_graph.mark_cycles();
        reference_graph.shorten_labels();
        reference_graph
    }

    fn arcs(&self) -> Vec<(usize, usize)> {
        self.edges.iter().map(|edge| (edge.from, edge.to)).collect()
    }

    fn mark_cycles(&mut self) {
        let component = Graph::new(self.vertices.len(), &self.arcs()).components();
        let on_cycles =
            self.edges.iter_mut().filter(|edge| component[edge.from] == component[edge.to]);
        on_cycles.for_each(|edge| edge.kind = edge.kind.max(EdgeKind::Cycle));
    }

    /// Keeps the fewest trailing segments that tell a long name from others with the same root.
    fn shorten_labels(&mut self) {
        fn tails(label: &str) -> impl Iterator<Item = &str> {
            label
                .rmatch_indices('/')
                .map(|(at, _)| &label[at + 1..])
                .filter(|tail| !tail.is_empty())
        }
        let mut uses: HashMap<(Option<&str>, &str), usize> = HashMap::default();
        for vertex in &self.vertices {
            tails(&vertex.label)
                .chain([vertex.label.as_str()])
                .for_each(|tail| *uses.entry((vertex.root.as_deref(), tail)).or_default() += 1);
        }
        let short = |vertex: &Vertex| {
            let tail =
                tails(&vertex.label).find(|&tail| uses[&(vertex.root.as_deref(), tail)] == 1);
            tail.filter(|_| vertex.label.chars().count() > NAME_CHARACTERS)
                .map(|tail| format!("…/{tail}"))
        };
        let labels: Vec<Option<String>> = self.vertices.iter().map(short).collect();
        self.vertices.iter_mut().zip(labels).for_each(|(vertex, label)| {
            vertex.label = label.unwrap_or(std::mem::take(&mut vertex.label))
        });
    }

    /// Keeps what is at most `depth` references away from the document `from`, or else from the
    /// documents that nothing refers to. Returns `None` if this model has no such document.
    pub(crate) fn cut(mut self, from: Option<&str>, depth: Option<usize>) -> Option<Self> {
        let arcs = self.arcs();
        let graph = Graph::new(self.vertices.len(), &arcs);
        let starts = match from {
            Some(from) => vec![
                self.vertices.iter().position(|vertex| vertex.names().any(|name| name == from))?,
            ],
            None => graph.sources(),
        };
        let mut kept = graph.reach(starts, depth.unwrap_or(usize::MAX));
        kept.sort_unstable();
        self.edges.retain_mut(|edge| {
            kept.binary_search(&edge.from)
                .ok()
                .zip(kept.binary_search(&edge.to).ok())
                .map(|ends| (edge.from, edge.to) = ends)
                .is_some()
        });
        self.vertices = self
            .vertices
            .into_iter()
            .enumerate()
            .filter(|(at, _)| kept.binary_search(at).is_ok())
            .map(|(_, vertex)| vertex)
            .collect();
        Some(self)
    }
}

impl Vertex {
    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        self.other_names.iter().map(String::as_str)
    }
}

/// Returns the label for a reference: the name of the nearest element in the root's namespace. That
/// skips wrappers such as SQL Server's `Collection` and `Reference`.
fn role_name(reference: Node<'_>) -> &'static str {
    let root = reference.document().root_element();
    let mut around = [reference]
        .into_iter()
        .chain(reference.ancestors())
        .take_while(|&it| it != root && reference.is_element());
    around
        .find(|it| it.name().namespace() == root.name().namespace())
        .unwrap_or(reference)
        .name()
        .local()
}

struct VertexList<'m> {
    model: &'m Model,
    vertices: Vec<Vertex>,
    of_members: HashMap<MemberId, usize>,
    of_missing: HashMap<String, usize>,
}

impl VertexList<'_> {
    fn relative(&self, absolute: &str) -> String {
        let base = self.model.envelope().base_uri.as_deref().unwrap_or(MADE_UP_BASE);
        let folder = &base[..base.rfind('/').map_or(0, |at| at + 1)];
        uri::unescape(
            absolute.strip_prefix(folder).filter(|rest| !rest.is_empty()).unwrap_or(absolute),
        )
        .into_owned()
    }

    fn member(&mut self, id: MemberId) -> usize {
        if let Some(&known) = self.of_members.get(&id) {
            return known;
        }
        let member = &self.model[id];
        let full_name = member
            .aliases
            .first()
            .map_or_else(|| self.model.name_of(id).into_owned(), ToString::to_string);
        let file = member
            .document()
            .filter(|_| member.origin.is_some())
            .map(|document| document.source().name().to_owned());
        let names_of = |alias: &std::sync::Arc<str>| {
            [self.relative(alias), format!("/{}", self.relative(alias)), alias.to_string()]
        };
        let root = member
            .document()
            .map_or("unreadable", |document| document.root_element().name().local())
            .to_owned();
        let other_names = member.aliases.iter().flat_map(names_of).chain(file).collect();
        self.vertices.push(Vertex {
            label: self.relative(&full_name),
            full_name,
            root: Some(root),
            other_names,
        });
        *self.of_members.entry(id).or_insert(self.vertices.len() - 1)
    }

    fn missing(&mut self, reference: &Reference<'_>) -> usize {
        let full_name = reference.uri_element().map_or_else(
            || format!("no `sml:uri` in {}", quote(&reference.node.qualified_name())),
            |at| self.model.absolute(&any_uri(at), at).unwrap_or_else(|| any_uri(at).into_owned()),
        );
        if !self.of_missing.contains_key(&full_name) {
            self.of_missing.insert(full_name.clone(), self.vertices.len());
            self.vertices.push(Vertex {
                label: self.relative(&full_name),
                full_name: full_name.clone(),
                root: None,
                other_names: Vec::new(),
            });
        }
        self.of_missing[&full_name]
    }
}
