//! The elements of the envelope and what each may hold (SML-IF, Appendix A).

use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, codes};
use crate::model::Dialect;
use crate::xml::{Namespace, Node};

pub(super) const RECOMMENDATION: &str = "http://www.w3.org/ns/sml-if";
const DRAFT_2008: &str = "http://www.w3.org/2008/09/sml-if";
pub(super) const DRAFT_2007: &str = "http://schemas.serviceml.org/smlif/2007/02";
const SQL_SERVER: &str = "smlif.xsd";

/// The dialect of an envelope whose root has this name, as far as the name tells.
pub(crate) fn dialect_of(namespace: &str, local: &str) -> Option<Dialect> {
    match (namespace, local) {
        (RECOMMENDATION, "model") => Some(Dialect::Recommendation),
        (DRAFT_2008, "model") => Some(Dialect::Draft2008),
        (DRAFT_2007, "model") => Some(Dialect::Draft2007),
        (SQL_SERVER, "model") => Some(Dialect::SqlServer),
        _ => None,
    }
}

/// The fault of a root that is meant as an envelope, but in a namespace of no dialect. Taken for a
/// loose document, it would pass with nothing in it checked.
pub(crate) fn unknown_dialect(root: Node<'_>) -> Option<Diagnostic> {
    let (namespace, local) = (root.name().namespace().as_str(), root.name().local());
    if local != "model" || dialect_of(namespace, local).is_some() {
        return None;
    }
    let has = |part: Part| root.child_elements().any(|child| child.name().local() == part.name());
    let is_near = namespace.to_ascii_lowercase().replace('-', "").contains("smlif");
    let is_envelope = is_near || has(Part::Identity) && has(Part::Instances);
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

pub(super) fn namespace_of(dialect: Dialect) -> &'static str {
    match dialect {
        Dialect::Recommendation => RECOMMENDATION,
        Dialect::Draft2008 => DRAFT_2008,
        Dialect::Draft2007 | Dialect::SqlServer => DRAFT_2007,
    }
}

macro_rules! parts {
    ($($part:ident = $name:literal $(| $also:literal)?,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(super) enum Part {
            $($part,)*
        }

        impl Part {
            pub(super) fn name(self) -> &'static str {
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

pub(super) enum Content {
    Empty,
    Text,
    /// At most one element, of any name.
    Document,
    /// These in order, then elements of other namespaces.
    Sequence(&'static [Slot]),
}

pub(super) struct Slot {
    pub(super) choices: &'static [Part],
    pub(super) required: bool,
    pub(super) repeats: bool,
}

macro_rules! sequence {
    ($($times:ident($($part:ident)|+)),*) => {
        Content::Sequence(&[$(Slot {
            choices: &[$(Part::$part),+],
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

/// One dialect's envelope.
#[derive(Clone, Copy)]
pub(super) struct Grammar {
    pub(super) dialect: Dialect,
    pub(super) namespace: Namespace,
}

impl Grammar {
    pub(super) fn part(self, element: Node<'_>) -> Option<Part> {
        let name = element.name();
        (name.namespace() == self.namespace).then(|| Part::named(name.local())).flatten()
    }

    pub(super) fn children<'d>(
        self,
        parent: Node<'d>,
        part: Part,
    ) -> impl Iterator<Item = Node<'d>> {
        parent.child_elements().filter(move |&child| self.part(child) == Some(part))
    }

    pub(super) fn child<'d>(self, parent: Node<'d>, part: Part) -> Option<Node<'d>> {
        self.children(parent, part).next()
    }

    pub(super) fn content(self, part: Part) -> Content {
        let old = self.dialect.follows_2007();
        match part {
            Part::Model if old => {
                sequence![one(Identity), maybe(RuleBindings), maybe(Definitions), maybe(Instances)]
            }
            Part::Model => sequence![
                one(Identity),
                maybe(RuleBindings),
                maybe(SchemaBindings),
                maybe(Definitions),
                maybe(Instances)
            ],
            Part::Identity => sequence![
                one(Name),
                maybe(Version),
                maybe(DisplayName),
                maybe(BaseUri),
                maybe(Description)
            ],
            Part::RuleBindings => sequence![some(RuleBinding)],
            Part::RuleBinding => sequence![maybe(DocumentAlias), one(RuleAlias)],
            Part::SchemaBindings => {
                sequence![maybe(DefaultSchema), any(SchemaBinding), maybe(NoSchemaBinding)]
            }
            Part::DefaultSchema => sequence![any(NamespaceBinding)],
            Part::SchemaBinding => sequence![any(NamespaceBinding), any(DocumentAlias)],
            Part::NoSchemaBinding => sequence![any(DocumentAlias)],
            Part::Definitions | Part::Instances => sequence![some(Document)],
            Part::Document if old => sequence![maybe(Docinfo), one(Data | Locator)],
            Part::Document => sequence![maybe(Docinfo), one(Data | Base64Data | Locator)],
            Part::Docinfo if old => sequence![maybe(Aliases)],
            Part::Docinfo => sequence![maybe(BaseUri), maybe(Aliases)],
            Part::Aliases if old => sequence![some(Alias)],
            Part::Aliases => sequence![any(Alias)],
            Part::Locator => sequence![maybe(DocumentUri)],
            Part::Data => Content::Document,
            Part::NamespaceBinding => Content::Empty,
            Part::Name
            | Part::Version
            | Part::DisplayName
            | Part::BaseUri
            | Part::Description
            | Part::DocumentAlias
            | Part::RuleAlias
            | Part::Alias
            | Part::Base64Data
            | Part::DocumentUri => Content::Text,
        }
    }

    /// The attributes in no namespace that an element may have.
    pub(super) fn attributes(self, part: Part) -> &'static [&'static str] {
        match part {
            Part::Model if !self.dialect.follows_2007() => &["SMLIFVersion", "schemaComplete"],
            Part::NamespaceBinding => &["namespace", "aliases"],
            _ => &[],
        }
    }
}
