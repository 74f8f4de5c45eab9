//! The elements that rules are made of, and where each may stand.

use std::sync::LazyLock;

use foldhash::HashSet;

use crate::xml::{Name, Namespace, Node, trim};
use crate::xslt::is_xslt;

const ISO: &str = "http://purl.oclc.org/dsdl/schematron";
const VERSION_1_5: &str = "http://www.ascc.net/xml/schematron";

/// The attributes in no namespace that some Schematron element may have.
#[rustfmt::skip]
pub(super) const ATTRIBUTES: &[&str] = &[
    "abstract", "as", "class", "context", "defaultPhase", "diagnostics", "documents", "flag",
    "fpi", "href", "icon", "id", "is-a", "match", "name", "ns", "path", "pattern", "prefix",
    "properties", "queryBinding", "role", "rule", "schemaVersion", "schematronEdition",
    "scheme", "see", "select", "severity", "subject", "test", "uri", "use", "value", "version",
];

/// The additions of the 2025 edition that change which nodes are checked.
pub(super) const LATER_ATTRIBUTES: [&str; 3] = ["from", "visit-each", "when"];
pub(super) const LATER_ELEMENTS: [&str; 3] = ["group", "library", "rules"];

pub(crate) fn is_schematron(namespace: Namespace) -> bool {
    static BOTH: LazyLock<[Namespace; 2]> =
        LazyLock::new(|| [ISO, VERSION_1_5].map(Namespace::new));
    BOTH.contains(&namespace)
}

/// Whether a node is a `sch:schema` element.
pub(crate) fn is_schema(node: Node<'_>) -> bool {
    Tag::of(node) == Some(Tag::Schema)
}

pub(super) fn is_attribute(name: Name) -> bool {
    static NAMES: LazyLock<HashSet<Name>> =
        LazyLock::new(|| ATTRIBUTES.iter().map(|it| Name::new(Namespace::NONE, it)).collect());
    NAMES.contains(&name)
}

pub(super) fn is_version_1_5(element: Node<'_>) -> bool {
    element.name().namespace().as_str() == VERSION_1_5
}

/// Returns an attribute's value without the white space around it.
pub(super) fn token<'d>(element: Node<'d>, attribute: &str) -> Option<&'d str> {
    element.plain_attribute(attribute).map(|it| trim(it.value()))
}

/// Returns the `xml:lang` in force at an element.
pub(super) fn language(element: Node<'_>) -> Option<&str> {
    std::iter::once(element)
        .chain(element.ancestors())
        .find_map(|it| it.attribute(Name::XML_LANG))
        .map(Node::value)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Tag {
    Active,
    Assert,
    DecimalFormat,
    Diagnostic,
    Diagnostics,
    /// `emph`, `dir` and `span`.
    Emphasis,
    Extends,
    Include,
    /// `xsl:key`, or Schematron 1.5's own.
    Key,
    /// `let`, or `xsl:variable` or `xsl:param` in its place.
    Let,
    Name,
    Ns,
    P,
    Param,
    Pattern,
    Phase,
    Properties,
    Property,
    Report,
    Rule,
    Schema,
    Title,
    ValueOf,
    /// Any other XSLT element beside the rules, such as `xsl:function`.
    XsltDeclaration,
}

impl Tag {
    pub(super) const NAMED: &[(&str, Self)] = &[
        ("assert", Self::Assert),
        ("rule", Self::Rule),
        ("pattern", Self::Pattern),
        ("active", Self::Active),
        ("diagnostic", Self::Diagnostic),
        ("diagnostics", Self::Diagnostics),
        ("dir", Self::Emphasis),
        ("emph", Self::Emphasis),
        ("extends", Self::Extends),
        ("include", Self::Include),
        ("key", Self::Key),
        ("let", Self::Let),
        ("name", Self::Name),
        ("ns", Self::Ns),
        ("p", Self::P),
        ("param", Self::Param),
        ("phase", Self::Phase),
        ("properties", Self::Properties),
        ("property", Self::Property),
        ("report", Self::Report),
        ("schema", Self::Schema),
        ("span", Self::Emphasis),
        ("title", Self::Title),
        ("value-of", Self::ValueOf),
    ];

    pub(super) fn of(node: Node<'_>) -> Option<Self> {
        let local = node.is_element().then(|| node.name().local())?;
        if is_schematron(node.name().namespace()) {
            return Self::NAMED.iter().find(|(name, _)| *name == local).map(|&(_, tag)| tag);
        }
        match local {
            _ if !is_xslt(node) => None,
            "key" => Some(Self::Key),
            "decimal-format" => Some(Self::DecimalFormat),
            "variable" | "param" => Some(Self::Let),
            "value-of" | "copy-of" => Some(Self::ValueOf),
            "text" => Some(Self::Emphasis),
            _ => None,
        }
    }

    /// Returns the tags of the allowed children, in the grammar's order. Tags in one group may mix
    /// freely. The list is empty if the content is text.
    pub(super) fn content(self) -> &'static [&'static [Self]] {
        use Tag::*;
        match self {
            Schema => &[&[Title], &[Ns], &[Let], &[Phase], &[Pattern], &[Diagnostics, Properties]],
            Pattern => &[&[Title], &[Let, Param], &[Rule]],
            Rule => &[&[Title], &[Let], &[Assert, Report, Extends]],
            Phase => &[&[Title], &[Let], &[Active]],
            Diagnostics => &[&[Diagnostic]],
            Properties => &[&[Property]],
            _ => &[],
        }
    }

    pub(super) fn required_attributes(self) -> &'static [&'static str] {
        match self {
            Self::Assert | Self::Report => &["test"],
            Self::Active => &["pattern"],
            Self::Diagnostic | Self::Phase | Self::Property => &["id"],
            Self::Include => &["href"],
            Self::Key | Self::Let => &["name"],
            Self::Ns => &["prefix", "uri"],
            Self::Param => &["name", "value"],
            Self::ValueOf => &["select"],
            _ => &[],
        }
    }
}
