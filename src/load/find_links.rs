//! Finds the links in a schema or rule document.

use crate::datatypes::XsdVersion;
use crate::model::{Kind, LinkKind, Member, SML, holder};
use crate::xml::{Document, Node};
use crate::{schematron, xsd};

/// A link that has not been followed yet.
pub(super) struct UnresolvedLink<'d> {
    pub(super) node: Node<'d>,
    pub(super) kind: LinkKind,
    pub(super) reference: String,
}

/// Returns what a schema document includes and imports under a version of XML Schema.
pub(super) fn schema_links(
    document: &Document,
    version: Option<XsdVersion>,
) -> Vec<UnresolvedLink<'_>> {
    let links = xsd::schema_requests(document, version).into_iter().map(|request| UnresolvedLink {
        node: request.element,
        kind: request.imported.map_or(LinkKind::Include, LinkKind::Import),
        reference: request.location.unwrap_or("").to_owned(),
    });
    links.collect()
}

pub(super) fn definition_links(
    member: &Member,
    version: Option<XsdVersion>,
) -> Vec<UnresolvedLink<'_>> {
    let Some(document) = member.document().filter(|_| member.kind != Kind::Other) else {
        return Vec::new();
    };
    let root = document.root_element();
    let mut found =
        if member.kind == Kind::Schema { schema_links(document, version) } else { Vec::new() };
    let schematron::Dependencies { includes, reads, translations, .. } =
        schematron::dependencies(root, &SML.locid);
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
