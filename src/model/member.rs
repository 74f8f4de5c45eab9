//! One document of a model.

use std::borrow::Cow;
use std::path::Path;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::Base;
use crate::diagnostic::Diagnostic;
use crate::io::{ResourceId, Trust};
use crate::util::uri;
use crate::xml::{self, Document, Namespace};
use crate::{schematron, xsd};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct MemberId(u32);

impl MemberId {
    pub(crate) fn at(index: usize) -> Self {
        Self(index as u32)
    }

    /// Returns `None` for a document that was read during validation and is not a member.
    pub(crate) fn of(document: &Document) -> Option<Self> {
        document.model_index().map(Self)
    }

    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Role {
    Definition,
    Instance,
}

/// What a definition is for. An instance is always `Other`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Kind {
    Schema,
    /// An `sch:schema`.
    Rules,
    /// A pattern, a rule or other Schematron that runs only if a rule set includes it.
    RulePart,
    Other,
}

impl Kind {
    pub(crate) fn of(document: &Document) -> Self {
        let root = document.root_element();
        if xsd::is_schema_document(document) {
            Self::Schema
        } else if schematron::is_schema(root) {
            Self::Rules
        } else if schematron::is_schematron(root.name().namespace()) {
            Self::RulePart
        } else {
            Self::Other
        }
    }

    /// Whether a root element suggests a saved error page, or a schema in the wrong namespace.
    pub(crate) fn may_be_a_failed_definition(root: xml::Name) -> bool {
        matches!(root.local(), "html" | "HTML" | "schema")
    }

    /// Returns the kind that a file's name promises.
    pub(crate) fn by_name(name: &str) -> Self {
        let name = name.strip_suffix(".gz").unwrap_or(name);
        match name.rsplit_once('.').map(|(_, extension)| extension.to_ascii_lowercase()).as_deref()
        {
            Some("xsd") => Self::Schema,
            Some("sch") => Self::Rules,
            _ => Self::Other,
        }
    }

    /// Returns the word that messages use for a member of this kind, or of any kind.
    pub(crate) fn noun(kind: Option<Self>) -> &'static str {
        match kind {
            Some(Self::Schema) => "schema document",
            Some(Self::Rules | Self::RulePart) => "rule document",
            Some(Self::Other) | None => "document",
        }
    }

    pub(crate) fn usual_role(self) -> Role {
        if self == Self::Other { Role::Instance } else { Role::Definition }
    }
}

pub(crate) enum Content {
    Document(Document),
    /// The document is malformed or could not be read, so the model cannot be valid.
    Broken(Box<Diagnostic>),
    /// The document's locator leads nowhere, so it is not part of the model (SML-IF 5.2.2).
    Absent,
}

pub(crate) struct Member {
    pub(crate) role: Role,
    pub(crate) kind: Kind,
    pub(crate) content: Content,
    /// Aliases are absolute, and in the form in which the dialect compares them.
    pub(crate) aliases: SmallVec<[Arc<str>; 1]>,
    pub(crate) base: Base,
    /// A document that a package embeds has no origin.
    pub(crate) origin: Option<Box<DocumentOrigin>>,
}

/// Where a file really is, and how far it is trusted.
#[derive(Clone, Debug)]
pub(crate) struct DocumentOrigin {
    pub(crate) address: Address,
    /// Standard input has no identity.
    pub(crate) resource_id: Option<ResourceId>,
    pub(crate) trust: Trust,
    /// Whether the user named the file, or relative paths lead to it from one that the user named.
    /// Its path can then serve as its alias without revealing anything about the machine.
    pub(crate) is_nearby: bool,
}

/// The location that a file's relative references are resolved against.
#[derive(Clone, Debug)]
pub(crate) enum Address {
    /// An absolute path. Most files of a large folder never need it as a URI.
    Path(Arc<Path>),
    Uri(Box<str>),
}

impl DocumentOrigin {
    pub(crate) fn uri(&self) -> Cow<'_, str> {
        match &self.address {
            Address::Path(path) => uri::from_path(path).into(),
            Address::Uri(uri) => Cow::Borrowed(uri),
        }
    }

    /// Returns the path before symbolic links are resolved, or `None` unless it is a local file.
    pub(crate) fn path(&self) -> Option<Cow<'_, Path>> {
        match &self.address {
            Address::Path(path) => Some(Cow::Borrowed(path)),
            Address::Uri(uri) => uri::to_path(uri).map(Cow::Owned),
        }
    }
}

impl Member {
    /// Returns a definition of no particular kind, for the loader to class.
    pub(crate) fn new(content: Content) -> Self {
        Self {
            role: Role::Definition,
            kind: Kind::Other,
            content,
            aliases: SmallVec::new(),
            base: Base::default(),
            origin: None,
        }
    }

    #[inline]
    pub(crate) fn document(&self) -> Option<&Document> {
        if let Content::Document(document) = &self.content { Some(document) } else { None }
    }

    pub(crate) fn is_present(&self) -> bool {
        !matches!(self.content, Content::Absent)
    }

    /// Returns the kind that the root element suggests, or else the kind that the file's name
    /// promises.
    pub(crate) fn apparent_kind(&self, file_name: &str) -> Kind {
        let Some(document) = self.document() else { return Kind::by_name(file_name) };
        match Kind::of(document) {
            Kind::Other if Kind::may_be_a_failed_definition(document.root_element().name()) => {
                Kind::by_name(file_name)
            }
            kind => kind,
        }
    }

    /// Returns the member's kind if it is a schema or a rule set whose content does not show that.
    pub(crate) fn unapparent_kind(&self) -> Option<Kind> {
        let is_apparent = self.document().is_some_and(|it| Kind::of(it) == self.kind);
        Some(self.kind).filter(|kind| {
            matches!(kind, Kind::Schema | Kind::Rules) && !is_apparent && self.is_present()
        })
    }

    /// Whether the member looks like a schema or like rules, but is only read by rules.
    pub(crate) fn is_only_data(&self) -> bool {
        self.role == Role::Definition
            && self.kind == Kind::Other
            && self.document().is_some_and(|it| Kind::of(it) != Kind::Other)
    }

    pub(crate) fn resource_id(&self) -> Option<&ResourceId> {
        self.origin.as_ref()?.resource_id.as_ref()
    }

    /// Returns the target namespace of a schema document.
    pub(crate) fn target_namespace(&self) -> Option<Namespace> {
        let attribute = self.document()?.root_element().plain_attribute("targetNamespace");
        Some(attribute.map_or(Namespace::NONE, |it| Namespace::new(xml::trim(it.value()))))
    }
}
