//! The elements of the envelope and what each may hold (SML-IF, Appendix A).

use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, codes};
use crate::model::Dialect;
use crate::xml::{Name, Namespace, Node};

pub(crate) const RECOMMENDATION: &str = "http://www.w3.org/ns/sml-if";
const DRAFT_2008: &str = "http://www.w3.org/2008/09/sml-if";
pub(crate) const DRAFT_2007: &str = "http://schemas.serviceml.org/smlif/2007/02";
const SQL_SERVER: &str = "smlif.xsd";

/// Returns the dialect of an envelope whose root has this name, as far as the name tells.
pub(crate) fn dialect_of(namespace: &str, local: &str) -> Option<Dialect> {
    match (namespace, local) {
        (RECOMMENDATION, "model") => Some(Dialect::Recommendation),
        (DRAFT_2008, "model") => Some(Dialect::Draft2008),
        (DRAFT_2007, "model") => Some(Dialect::Draft2007),
        (SQL_SERVER, "model") => Some(Dialect::SqlServer),
        _ => None,
    }
}

/// Whether this is the root element of a package.
pub(crate) fn is_package(root: Name) -> bool {
    dialect_of(root.namespace().as_str(), root.local()).is_some()
}

/// Returns an error for a root that is meant as an envelope but is in the namespace of no dialect.
/// As a loose document, it would pass with nothing in it checked.
pub(crate) fn unknown_dialect(root: Node<'_>) -> Option<Diagnostic> {
    let (namespace, local) = (root.name().namespace().as_str(), root.name().local());
    if local != "model" || dialect_of(namespace, local).is_some() {
        return None;
    }
    let has =
        |part: EnvelopePart| root.child_elements().any(|child| child.name().local() == part.name());
    let is_near = namespace.to_ascii_lowercase().replace('-', "").contains("smlif");
    let is_envelope = is_near || has(EnvelopePart::Identity) && has(EnvelopePart::Instances);
    let message = || match namespace {
        "" => "this looks like an SML-IF package, but `model` is in no namespace".to_owned(),
        _ => format!(
            "this looks like an SML-IF package, but no dialect has the namespace {}",
            quote(namespace)
        ),
    };
    is_envelope.then(|| {
        Diagnostic::new(codes::interchange::STRUCTURE, message())
            .at(root.location())
            .with_help(format!("SML-IF 1.1 has `{RECOMMENDATION}`; if this is no package, name its schema with `--schema`"))
    })
}

pub(crate) fn namespace_of(dialect: Dialect) -> &'static str {
    match dialect {
        Dialect::Recommendation => RECOMMENDATION,
        Dialect::Draft2008 => DRAFT_2008,
        Dialect::Draft2007 | Dialect::SqlServer => DRAFT_2007,
    }
}

macro_rules! parts {
    ($($part:ident = $name:literal $(| $also:literal)?,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum EnvelopePart {
            $($part,)*
        }

        impl EnvelopePart {
            pub(crate) fn name(self) -> &'static str {
                match self {
                    $(Self::$part => $name,)*
                }
            }

            fn named(local: &str) -> Option<Self> {
                match local {
                    $($name $(| $also)? => Some(Self::$part),)*
                    _ => None,
                }
            }
        }
    };
}

parts! {
    Model = "model",
    Identity = "identity",
    Name = "name",
    Version = "version",
    DisplayName = "displayName",
    BaseUri = "baseURI",
    Description = "description",
    RuleBindings = "ruleBindings",
    RuleBinding = "ruleBinding",
    DocumentAlias = "documentAlias",
    RuleAlias = "ruleAlias",
    SchemaBindings = "schemaBindings",
    DefaultSchema = "defaultSchema",
    SchemaBinding = "schemaBinding",
    NoSchemaBinding = "noSchemaBinding",
    NamespaceBinding = "namespaceBinding",
    Definitions = "definitions",
    Instances = "instances",
    Document = "document",
    Docinfo = "docinfo" | "docInfo",
    Aliases = "aliases",
    Alias = "alias",
    Data = "data",
    Base64Data = "base64Data",
    Locator = "locator",
    DocumentUri = "documentURI",
}

pub(crate) enum PartContent {
    Empty,
    Text,
    /// At most one element, of any name.
    Document,
    /// These children in order, then elements of other namespaces.
    Sequence(&'static [PartSlot]),
}

pub(crate) struct PartSlot {
    pub(crate) choices: &'static [EnvelopePart],
    pub(crate) required: bool,
    pub(crate) repeats: bool,
}

macro_rules! sequence {
    ($($times:ident($($part:ident)|+)),*) => {
        PartContent::Sequence(&[$(PartSlot {
            choices: &[$(EnvelopePart::$part),+],
            required: sequence!(@required $times),
            repeats: sequence!(@repeats $times),
        }),*])
    };
    (@required one) => { true };
    (@required some) => { true };
    (@required $other:ident) => { false };
    (@repeats any) => { true };
    (@repeats some) => { true };
    (@repeats $other:ident) => { false };
}

/// The grammar of one dialect's envelope.
#[derive(Clone, Copy)]
pub(crate) struct Grammar {
    pub(crate) dialect: Dialect,
    pub(crate) namespace: Namespace,
}

impl Grammar {
    pub(crate) fn part(self, element: Node<'_>) -> Option<EnvelopePart> {
        let name = element.name();
        (name.namespace() == self.namespace).then(|| EnvelopePart::named(name.local())).flatten()
    }

    pub(crate) fn children<'d>(
        self,
        parent: Node<'d>,
        part: EnvelopePart,
    ) -> impl Iterator<Item = Node<'d>> {
        parent.child_elements().filter(move |&child| self.part(child) == Some(part))
    }

    pub(crate) fn child<'d>(self, parent: Node<'d>, part: EnvelopePart) -> Option<Node<'d>> {
        self.children(parent, part).next()
    }

    pub(crate) fn content(self, part: EnvelopePart) -> PartContent {
        let old = self.dialect.follows_2007();
        match part {
            EnvelopePart::Model if old => {
                sequence![one(Identity), maybe(RuleBindings), maybe(Definitions), maybe(Instances)]
            }
            EnvelopePart::Model => sequence![
                one(Identity),
                maybe(RuleBindings),
                maybe(SchemaBindings),
                maybe(Definitions),
                maybe(Instances)
            ],
            EnvelopePart::Identity => sequence![
                one(Name),
                maybe(Version),
                maybe(DisplayName),
                maybe(BaseUri),
                maybe(Description)
            ],
            EnvelopePart::RuleBindings => sequence![some(RuleBinding)],
            EnvelopePart::RuleBinding => sequence![maybe(DocumentAlias), one(RuleAlias)],
            EnvelopePart::SchemaBindings => {
                sequence![maybe(DefaultSchema), any(SchemaBinding), maybe(NoSchemaBinding)]
            }
            EnvelopePart::DefaultSchema => sequence![any(NamespaceBinding)],
            EnvelopePart::SchemaBinding => sequence![any(NamespaceBinding), any(DocumentAlias)],
            EnvelopePart::NoSchemaBinding => sequence![any(DocumentAlias)],
            EnvelopePart::Definitions | EnvelopePart::Instances => sequence![some(Document)],
            EnvelopePart::Document if old => sequence![maybe(Docinfo), one(Data | Locator)],
            EnvelopePart::Document => sequence![maybe(Docinfo), one(Data | Base64Data | Locator)],
            EnvelopePart::Docinfo if old => sequence![maybe(Aliases)],
            EnvelopePart::Docinfo => sequence![maybe(BaseUri), maybe(Aliases)],
            EnvelopePart::Aliases if old => sequence![some(Alias)],
            EnvelopePart::Aliases => sequence![any(Alias)],
            EnvelopePart::Locator => sequence![maybe(DocumentUri)],
            EnvelopePart::Data => PartContent::Document,
            EnvelopePart::NamespaceBinding => PartContent::Empty,
            EnvelopePart::Name
            | EnvelopePart::Version
            | EnvelopePart::DisplayName
            | EnvelopePart::BaseUri
            | EnvelopePart::Description
            | EnvelopePart::DocumentAlias
            | EnvelopePart::RuleAlias
            | EnvelopePart::Alias
            | EnvelopePart::Base64Data
            | EnvelopePart::DocumentUri => PartContent::Text,
        }
    }

    /// Returns the unqualified attributes that an element may have.
    pub(crate) fn attributes(self, part: EnvelopePart) -> &'static [&'static str] {
        match part {
            EnvelopePart::Model if !self.dialect.follows_2007() => {
                &["SMLIFVersion", "schemaComplete"]
            }
            EnvelopePart::NamespaceBinding => &["namespace", "aliases"],
            _ => &[],
        }
    }
}
