//! Finds the schemas and rules that an instance names for itself.

use crate::model::{Kind, LinkKind, is_built_in};
use crate::schematron;
use crate::xml::{self, Document, Name, Namespace, Node, NodeKind};

const PAIRS: &str = "schemaLocation";
const NO_NAMESPACE: &str = "noNamespaceSchemaLocation";

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Hint {
    pub(crate) subject: HintSubject,
    /// The URI as written.
    pub(crate) location: String,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum HintSubject {
    /// A schema for this namespace.
    Schema(Namespace),
    Rules,
    /// An `xml-model` for a schema language that smlif lacks, with the language's name if known.
    OtherLanguage(Option<&'static str>),
    /// A schema location attribute in this namespace, which is not that of `xsi`.
    WrongNamespace(String),
}

impl HintSubject {
    /// Returns the kind of link that follows such a hint, if one can.
    pub(crate) fn link_kind(&self) -> Option<LinkKind> {
        match self {
            Self::Schema(_) => Some(LinkKind::SchemaHint),
            Self::Rules => Some(LinkKind::RulesHint),
            Self::OtherLanguage(_) | Self::WrongNamespace(_) => None,
        }
    }
}

/// Returns the hints of a document in order, each with the node that holds it.
pub(crate) fn hints_in(document: &Document) -> Vec<(Node<'_>, Hint)> {
    let root = document.root_element();
    let prolog = document.root().children().take_while(|node| !node.is_element());
    let mut hints =
        Vec::from_iter(prolog.filter_map(|it| Some((it, model_instruction(it, root)?))));
    hints.extend(root.attributes().filter_map(|it| Some((it, misplaced_attribute(it)?))));
    if document.namespaces_of_file().any(|it| it == Namespace::XSI) {
        static NAMES: std::sync::LazyLock<[Name; 2]> = std::sync::LazyLock::new(|| {
            [PAIRS, NO_NAMESPACE].map(|it| Name::new(Namespace::XSI, it))
        });
        let (names, nodes) = (*NAMES, document.all_nodes());
        for attribute in nodes.filter(|it| names.contains(&it.name()) && !it.is_element()) {
            hints.extend(schema_locations(attribute).into_iter().map(|hint| (attribute, hint)));
        }
    }
    hints
}

fn model_instruction(node: Node<'_>, root: Node<'_>) -> Option<Hint> {
    if node.kind() != NodeKind::ProcessingInstruction || node.local_name() != "xml-model" {
        return None;
    }
    let value = |name| xml::pseudo_attribute(node.value(), name);
    let (location, language) = (value("href").unwrap_or_default(), value("schematypens"));
    let kind = match language.as_deref().map(Namespace::new) {
        _ if value("href").is_none() => Kind::Other,
        Some(Namespace::XSD) => Kind::Schema,
        Some(language) if schematron::is_schematron(language) => Kind::Rules,
        Some(_) => Kind::Other,
        None => Kind::by_name(&location),
    };
    let subject = match kind {
        Kind::Schema => HintSubject::Schema(root.name().namespace()),
        Kind::Rules => HintSubject::Rules,
        _ => {
            let clues = [language, value("type"), Some(location.clone())];
            HintSubject::OtherLanguage(clues.iter().flatten().find_map(|it| language_name(it)))
        }
    };
    Some(Hint { subject, location })
}

fn language_name(clue: &str) -> Option<&'static str> {
    let marks = [
        ("relaxng", "RELAX NG"),
        ("relax-ng", "RELAX NG"),
        (".rng", "RELAX NG"),
        (".rnc", "RELAX NG"),
        ("nvdl", "NVDL"),
        ("dtd", "DTD"),
    ];
    marks.into_iter().find(|(mark, _)| clue.contains(mark)).map(|(_, name)| name)
}

/// Recognises an attribute that is meant as a hint but is not in the `xsi` namespace.
fn misplaced_attribute(attribute: Node<'_>) -> Option<Hint> {
    let name = attribute.local_name();
    if name != PAIRS && name != NO_NAMESPACE || attribute.name().namespace() == Namespace::XSI {
        return None;
    }
    let namespace = attribute.namespace_uri();
    let is_meant = attribute.qualified_name().starts_with("xsi:")
        || namespace.to_ascii_lowercase().contains("xmlschema")
        || namespace.is_empty() && name == NO_NAMESPACE;
    let location = attribute.value().split_ascii_whitespace().last().filter(|_| is_meant)?;
    Some(Hint {
        subject: HintSubject::WrongNamespace(namespace.to_owned()),
        location: location.to_owned(),
    })
}

/// Returns the hints in one `xsi:` attribute, except those for built-in namespaces.
fn schema_locations(attribute: Node<'_>) -> Vec<Hint> {
    let hint = |namespace, location: &str| Hint {
        subject: HintSubject::Schema(namespace),
        location: location.to_owned(),
    };
    if attribute.local_name() == NO_NAMESPACE {
        let location = Some(xml::trim(attribute.value())).filter(|it| !it.is_empty());
        return Vec::from_iter(location.map(|it| hint(Namespace::NONE, it)));
    }
    let words = Vec::from_iter(attribute.value().split_ascii_whitespace());
    let of_pair = |pair: &[&str]| match *pair {
        [namespace, location] => Some(Namespace::new(namespace))
            .filter(|&it| !is_built_in(it))
            .map(|it| hint(it, location)),
        // A location without its namespace is a common mistake, and its meaning is plain.
        _ => Some(hint(attribute.parent()?.name().namespace(), pair.first()?)),
    };
    words.chunks(2).filter_map(of_pair).collect()
}
