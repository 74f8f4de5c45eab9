//! The places where a document names another by a fixed location.

use foldhash::{HashMap, HashSet};

use super::{Kind, Member, MemberId, Model, SML};
use crate::diagnostic::{Diagnostic, Unavailable};
use crate::io;
use crate::schematron;
use crate::util::digraph::Graph;
use crate::util::uri;
use crate::xml::{self, Document, Name, Namespace, Node, NodeKind};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LinkKind {
    /// `xs:include` or `xs:redefine`.
    Include,
    Import(Namespace),
    RuleInclude,
    /// What rules read: `document('…')`, or translated messages.
    Data,
    SchemaHint,
    RulesHint,
}

impl LinkKind {
    /// What a file is taken for when such a link leads to it.
    pub(super) fn makes(self) -> Kind {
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
    pub(super) node: u32,
    pub(crate) kind: LinkKind,
    /// Empty for an import with no location.
    pub(super) reference: String,
    pub(crate) target: Result<MemberId, Unavailable>,
}

/// A link that has not been followed yet.
pub(super) struct Mention<'d> {
    pub(super) node: Node<'d>,
    pub(super) kind: LinkKind,
    pub(super) reference: String,
}

pub(super) fn is_built_in(namespace: Namespace) -> bool {
    [Namespace::XML, Namespace::XSD, Namespace::XSI].contains(&namespace)
        || SML.namespaces.contains(&namespace)
}

/// What a definition names.
pub(super) fn mentions(member: &Member) -> Vec<Mention<'_>> {
    let Some(root) =
        member.document().filter(|_| member.kind != Kind::Other).map(Document::root_element)
    else {
        return Vec::new();
    };
    let mut found = Vec::new();
    for node in root
        .child_elements()
        .filter(|it| member.kind == Kind::Schema && it.name().namespace() == Namespace::XSD)
    {
        let value = |name| node.plain_attribute(name).map(|it| xml::trim(it.value()));
        let kind = match node.name().local() {
            "include" | "redefine" if value("schemaLocation").is_some() => LinkKind::Include,
            "import" => LinkKind::Import(Namespace::new(value("namespace").unwrap_or(""))),
            _ => continue,
        };
        found.push(Mention {
            node,
            kind,
            reference: value("schemaLocation").unwrap_or("").to_owned(),
        });
    }
    let schematron::Dependencies { includes, reads, translations, .. } =
        schematron::dependencies(root, &super::SML.locid);
    let kinds = [
        (LinkKind::RuleInclude, includes),
        (LinkKind::Data, reads),
        (LinkKind::Data, translations),
    ];
    for (kind, dependencies) in kinds {
        let elsewhere = dependencies.into_iter().filter(|it| !it.reference.is_empty());
        found.extend(elsewhere.map(|it| Mention {
            node: holder(it.from),
            kind,
            reference: it.reference,
        }));
    }
    found
}

/// Links are filed under elements, whether an engine asks by the element or by its attribute.
fn holder(node: Node<'_>) -> Node<'_> {
    node.parent().filter(|_| node.kind() == NodeKind::Attribute).unwrap_or(node)
}

/// The locations in an instance's `xsi:schemaLocation` and `xsi:noNamespaceSchemaLocation`
/// attributes, but for those of built-in namespaces.
pub(crate) fn schema_hints(document: &Document) -> Vec<(Node<'_>, &str)> {
    static NAMES: std::sync::LazyLock<[Name; 2]> = std::sync::LazyLock::new(|| {
        ["schemaLocation", "noNamespaceSchemaLocation"]
            .map(|local| Name::new(Namespace::XSI, local))
    });
    let names = *NAMES;
    let mut hints = Vec::new();
    for node in document
        .nodes(0..document.node_count() as u32)
        .filter(|it| names.contains(&it.name()) && !it.is_element())
    {
        if node.name() == names[1] {
            hints.push((node, xml::trim(node.value())));
            continue;
        }
        let words: Vec<&str> = node.value().split_ascii_whitespace().collect();
        // A lone location is a common slip, and its meaning is plain.
        let wanted =
            words.chunks(2).filter(|pair| pair.len() == 1 || !is_built_in(Namespace::new(pair[0])));
        hints.extend(wanted.map(|pair| (node, pair[pair.len() - 1])));
    }
    hints.retain(|(_, location)| !location.is_empty());
    hints
}

/// The `<?xml-model?>` instructions for XML Schema and Schematron. Those for other languages go
/// to `ignored`.
pub(super) fn model_instructions<'d>(
    document: &'d Document,
    ignored: &mut Vec<Node<'d>>,
) -> Vec<Mention<'d>> {
    let prolog = document.root().children().take_while(|node| !node.is_element());
    let instructions = prolog.filter(|node| {
        node.kind() == NodeKind::ProcessingInstruction && node.name().local() == "xml-model"
    });
    let mention = |node: Node<'d>| {
        let reference = xml::pseudo_attribute(node.value(), "href")?;
        let kind = match xml::pseudo_attribute(node.value(), "schematypens")
            .map(|uri| Namespace::new(&uri))
        {
            Some(Namespace::XSD) => Kind::Schema,
            Some(language) if schematron::is_schematron(language) => Kind::Rules,
            Some(_) => Kind::Other,
            None => Kind::by_name(&reference),
        };
        let kind = match kind {
            Kind::Schema => LinkKind::SchemaHint,
            Kind::Rules => LinkKind::RulesHint,
            _ => return None,
        };
        Some(Mention { node, kind, reference })
    };
    instructions
        .filter_map(|node| {
            mention(node).or_else(|| {
                ignored.push(node);
                None
            })
        })
        .collect()
}

impl Model {
    pub(crate) fn links_from(&self, member: MemberId) -> &[Link] {
        let rest = &self.links[self.links.partition_point(|link| link.from < member)..];
        &rest[..rest.partition_point(|link| link.from == member)]
    }

    /// The link that an element, or an attribute of it, makes with this reference.
    pub(super) fn link_at(&self, node: Node<'_>, reference: &str) -> Option<&Link> {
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

    /// The fewest of these members from which links of some kinds lead to them all.
    pub(super) fn sources_among(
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

    /// These members, and all that links of some kinds lead to from them.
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

    /// For a reference that found its target in spite of backslashes. The package of a folder
    /// gives the same warning as the folder.
    pub(super) fn backslash_warning(&self, reference: &str, at: Node<'_>) -> Option<Diagnostic> {
        let is_file = || {
            self.envelope.names_files || self.member_at(at).is_some_and(|it| it.origin.is_some())
        };
        (reference.contains('\\') && is_file()).then(|| {
            io::backslash_warning(uri::split_fragment(reference).0).at(at.value_location())
        })
    }
}
