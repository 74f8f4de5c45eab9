//! Finds the links in a document.

use crate::model::{Kind, LinkKind, Member, holder};
use crate::schematron;
use crate::xml::{self, Document, Namespace, Node, NodeKind};

/// A link that has not been followed yet.
pub(crate) struct UnresolvedLink<'d> {
    pub(crate) node: Node<'d>,
    pub(crate) kind: LinkKind,
    pub(crate) reference: String,
}

/// What a definition names.
pub(crate) fn definition_links(member: &Member) -> Vec<UnresolvedLink<'_>> {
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
        found.push(UnresolvedLink {
            node,
            kind,
            reference: value("schemaLocation").unwrap_or("").to_owned(),
        });
    }
    let schematron::Dependencies { includes, reads, translations, .. } =
        schematron::dependencies(root, &crate::model::SML.locid);
    let kinds = [
        (LinkKind::RuleInclude, includes),
        (LinkKind::Data, reads),
        (LinkKind::Data, translations),
    ];
    for (kind, dependencies) in kinds {
        let elsewhere = dependencies.into_iter().filter(|it| !it.reference.is_empty());
        found.extend(elsewhere.map(|it| UnresolvedLink {
            node: holder(it.from),
            kind,
            reference: it.reference,
        }));
    }
    found
}

/// The `<?xml-model?>` instructions for XML Schema and Schematron. Those for other languages go
/// to `ignored`.
pub(crate) fn model_instructions<'d>(
    document: &'d Document,
    ignored: &mut Vec<Node<'d>>,
) -> Vec<UnresolvedLink<'d>> {
    let prolog = document.root().children().take_while(|node| !node.is_element());
    let instructions = prolog.filter(|node| {
        node.kind() == NodeKind::ProcessingInstruction && node.name().local() == "xml-model"
    });
    let link = |node: Node<'d>| {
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
        Some(UnresolvedLink { node, kind, reference })
    };
    instructions
        .filter_map(|node| {
            link(node).or_else(|| {
                ignored.push(node);
                None
            })
        })
        .collect()
}
