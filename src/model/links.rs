//! Links: the literal URIs by which one document includes, imports, reads or hints at another.

use foldhash::{HashMap, HashSet};

use super::{Kind, MemberId, Model, SML};
use crate::diagnostic::{Diagnostic, Unavailable};
use crate::io;
use crate::util::digraph::Graph;
use crate::util::uri;
use crate::xml::{self, Document, Name, Namespace, Node, NodeKind};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LinkKind {
    /// `xs:include` or `xs:redefine`.
    Include,
    Import(Namespace),
    RuleInclude,
    /// A file that rules read: the argument of `document()`, or translated messages.
    Data,
    SchemaHint,
    RulesHint,
}

impl LinkKind {
    /// Returns the kind that a file is given when such a link leads to it.
    pub(crate) fn target_kind(self) -> Kind {
        match self {
            Self::Include | Self::Import(_) | Self::SchemaHint => Kind::Schema,
            Self::RulesHint => Kind::Rules,
            Self::RuleInclude => Kind::RulePart,
            Self::Data => Kind::Other,
        }
    }
}

#[derive(Clone)]
pub(crate) struct Link {
    pub(crate) from: MemberId,
    /// The number of the node that holds the reference.
    pub(crate) node: u32,
    pub(crate) kind: LinkKind,
    /// The URI as written. It is empty for an import with no location.
    pub(crate) reference: String,
    pub(crate) target: Result<MemberId, Unavailable>,
}

pub(crate) fn is_built_in(namespace: Namespace) -> bool {
    [Namespace::XML, Namespace::XSD, Namespace::XSI].contains(&namespace)
        || SML.namespaces.contains(&namespace)
}

/// Returns the element that a link is filed under, whether an engine asks by it or by its
/// attribute.
pub(crate) fn holder(node: Node<'_>) -> Node<'_> {
    node.parent().filter(|_| node.kind() == NodeKind::Attribute).unwrap_or(node)
}

/// Returns the locations in an instance's `xsi:schemaLocation` and `xsi:noNamespaceSchemaLocation`
/// attributes, except those for built-in namespaces.
pub(crate) fn schema_hints(document: &Document) -> Vec<(Node<'_>, &str)> {
    static NAMES: std::sync::LazyLock<[Name; 2]> = std::sync::LazyLock::new(|| {
        ["schemaLocation", "noNamespaceSchemaLocation"]
            .map(|local| Name::new(Namespace::XSI, local))
    });
    let names = *NAMES;
    let mut hints = Vec::new();
    for node in document.all_nodes().filter(|it| names.contains(&it.name()) && !it.is_element()) {
        if node.name() == names[1] {
            hints.push((node, xml::trim(node.value())));
            continue;
        }
        let words: Vec<&str> = node.value().split_ascii_whitespace().collect();
        // A location without its namespace is a common mistake, and its meaning is plain.
        let wanted =
            words.chunks(2).filter(|pair| pair.len() == 1 || !is_built_in(Namespace::new(pair[0])));
        hints.extend(wanted.map(|pair| (node, pair[pair.len() - 1])));
    }
    hints.retain(|(_, location)| !location.is_empty());
    hints
}

impl Model {
    pub(crate) fn links_from(&self, member: MemberId) -> &[Link] {
        let rest = &self.links[self.links.partition_point(|link| link.from < member)..];
        &rest[..rest.partition_point(|link| link.from == member)]
    }

    /// Returns the link with this reference on an element, or on an attribute's element.
    pub(crate) fn link_at(&self, node: Node<'_>, reference: &str) -> Option<&Link> {
        let (links, number) =
            (self.links_from(MemberId::of(node.document())?), holder(node).number());
        let at_node = links[links.partition_point(|link| link.node < number)..]
            .iter()
            .take_while(|link| link.node == number);
        at_node.into_iter().find(|link| link.reference == reference)
    }

    pub(crate) fn read_by_rules(&self) -> HashSet<MemberId> {
        self.links
            .iter()
            .filter(|link| link.kind == LinkKind::Data)
            .filter_map(|link| link.target.as_ref().ok().copied())
            .collect()
    }

    pub(crate) fn node_of(&self, link: &Link) -> Option<Node<'_>> {
        Some(self[link.from].document()?.node(link.node))
    }

    /// Returns the fewest of these members from which all can be reached by the links that it
    /// `follows`.
    pub(crate) fn sources_among(
        &self,
        members: &[MemberId],
        follows: impl Fn(LinkKind) -> bool,
    ) -> Vec<MemberId> {
        let vertices: HashMap<MemberId, usize> = members.iter().copied().zip(0..).collect();
        let links = members
            .iter()
            .flat_map(|&member| self.links_from(member))
            .filter(|link| follows(link.kind));
        let arcs: Vec<_> = links
            .filter_map(|link| {
                Some((vertices[&link.from], *vertices.get(link.target.as_ref().ok()?)?))
            })
            .collect();
        Graph::new(members.len(), &arcs)
            .sources()
            .into_iter()
            .map(|vertex| members[vertex])
            .collect()
    }

    /// Returns these members, and all that can be reached from them by the links that it `follows`.
    pub(crate) fn reached_from(
        &self,
        members: &[MemberId],
        follows: impl Fn(LinkKind) -> bool,
    ) -> HashSet<MemberId> {
        let mut reached: HashSet<MemberId> = members.iter().copied().collect();
        let mut waiting = members.to_vec();
        while let Some(from) = waiting.pop() {
            let targets = self
                .links_from(from)
                .iter()
                .filter(|link| follows(link.kind))
                .filter_map(|link| link.target.as_ref().ok());
            waiting.extend(targets.filter(|&&target| reached.insert(target)));
        }
        reached
    }

    /// Warns of a reference that found its target in spite of backslashes. The package of a folder
    /// gets the same warning as the folder.
    pub(crate) fn backslash_warning(&self, reference: &str, at: Node<'_>) -> Option<Diagnostic> {
        let is_file = || {
            self.envelope.names_files || self.member_at(at).is_some_and(|it| it.origin.is_some())
        };
        (is_file() && reference.contains('\\')).then(|| {
            io::backslash_warning(uri::split_fragment(reference).0).at(at.value_location())
        })
    }
}
