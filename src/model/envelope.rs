//! What a package says about a model besides its documents and bindings.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::CheckSettings;
use crate::util::uri;

/// The base of aliases when the model names none. No folder is likely to share its last segment, so
/// a reference that climbs out of the model does not land back in it.
pub(crate) const MADE_UP_BASE: &str = "https://smlif.invalid/-/";
const MADE_UP_HOST: &str = "https://smlif.invalid/";

/// Whether a URI is under the made-up host, and so names nothing outside a model.
pub(crate) fn is_made_up(uri: &str) -> bool {
    uri.starts_with(MADE_UP_HOST)
}

/// Returns an alias as messages show it, without the made-up base.
pub(crate) fn short_alias(alias: &str) -> &str {
    alias.strip_prefix(MADE_UP_BASE).unwrap_or(alias)
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Envelope {
    pub(crate) dialect: Dialect,
    pub(crate) identity: Identity,
    pub(crate) base_uri: Option<String>,
    pub(crate) sql_server: SqlServerNames,
    pub(crate) foreign: Vec<Foreign>,
    /// Whether aliases are the paths of files, as in a folder and in what was packed from one.
    pub(crate) names_files: bool,
    /// Whether schema documents from outside the model are forbidden.
    pub(crate) is_schema_complete: bool,
    /// Whether references find files by alias alone, as they did in the package that was unpacked.
    pub(crate) by_alias_only: bool,
    pub(crate) settings: CheckSettings,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
pub(crate) enum Dialect {
    #[default]
    #[serde(rename = "1.1")]
    Recommendation,
    #[serde(rename = "2008")]
    Draft2008,
    #[serde(rename = "2007")]
    Draft2007,
    #[serde(rename = "sql-server")]
    SqlServer,
}

impl Dialect {
    pub(crate) fn follows_2007(self) -> bool {
        matches!(self, Self::Draft2007 | Self::SqlServer)
    }

    /// Returns the form in which the dialect compares a URI.
    pub(crate) fn comparable(self, uri: &str) -> Cow<'_, str> {
        if self.follows_2007() { Cow::Owned(uri::normalize(uri)) } else { Cow::Borrowed(uri) }
    }

    pub(crate) fn title(self) -> &'static str {
        match self {
            Self::Recommendation => "SML-IF 1.1",
            Self::Draft2008 => "the 2008 draft of SML-IF",
            Self::Draft2007 => "the 2007 draft of SML-IF",
            Self::SqlServer => "SQL Server's dialect of SML-IF",
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Identity {
    pub(crate) name: Option<String>,
    pub(crate) version: Option<String>,
    pub(crate) display_name: Option<String>,
    pub(crate) description: Option<String>,
}

/// The names that differ from one SQL Server export to another.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct SqlServerNames {
    /// The envelope's namespace, if it is not that of the 2007 draft.
    pub(crate) namespace: Option<String>,
    pub(crate) buffer_prefix: Option<String>,
    pub(crate) buffer_namespace: Option<String>,
}

/// Attributes and child elements from other vocabularies on one element of the envelope.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Foreign {
    /// The element's path from `model` or from its `document`, such as `docinfo/aliases/alias[2]`.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub(crate) at: String,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) attributes: Vec<ForeignAttribute>,
    /// Elements before the envelope's own, which only SQL Server writes. Each is XML text.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) leading: Vec<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) elements: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct ForeignAttribute {
    /// The name includes its prefix.
    pub(crate) name: String,
    pub(crate) namespace: String,
    pub(crate) value: String,
    /// The namespace of the value's prefix, if the value is a QName, as that of `sml:locid` is.
    pub(crate) value_namespace: Option<String>,
}
