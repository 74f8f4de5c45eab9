//! `smlif.toml`, which says what a folder's files cannot. It is a stored format: see
//! `docs/manifest.md`.

mod describe;
pub(crate) mod globs;
pub(crate) mod paths;
mod scalars;
pub(crate) mod staging;
mod write;

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use toml::Spanned;

use crate::model::CheckSettings;
use scalars::{ScalarText, VersionNumber};
pub(crate) use write::write;

use crate::diagnostic::text::{nearest, quote};
use crate::diagnostic::{CodePattern, Diagnostic, Location, Source, codes};
use crate::model::{Dialect, Foreign, Identity, MADE_UP_BASE, SqlServerNames};
use crate::util::uri;
use crate::xml;

pub(crate) const MANIFEST: &str = "smlif.toml";
pub(crate) const FORMAT_VERSION: i64 = 1;

pub(crate) type SpannedText = Spanned<String>;

pub(crate) type DiagnosticResult<T> = Result<T, Box<Diagnostic>>;

/// Whether a file's name is enough to make it a document of its folder's model.
pub(crate) fn counts_by_name(path: &str) -> bool {
    path.strip_suffix(".gz").unwrap_or(path).rsplit_once('.').is_some_and(|(_, ending)| {
        ["xml", "xsd", "sch"].iter().any(|known| ending.eq_ignore_ascii_case(known))
    })
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

#[derive(Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct ManifestSettings {
    pub(crate) format_version: Option<i64>,
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) dialect: Dialect,
    pub(crate) base_uri: Option<SpannedText>,
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) shared_base: bool,
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) by_alias_only: bool,
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) from_folder: bool,
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) schema_complete: bool,
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) confined: bool,
    pub(crate) hints: Option<bool>,
    pub(crate) xsd_version: Option<VersionNumber>,
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) xinclude: bool,
    pub(crate) check_doctypes: Option<bool>,
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) dtds: Vec<String>,
    pub(crate) phase: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) honor_roles: bool,
    pub(crate) include: Option<Vec<SpannedText>>,
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) exclude: Vec<SpannedText>,
    pub(crate) catalogs: Option<Vec<SpannedText>>,
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) locators: Vec<SpannedText>,
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) no_schema: Vec<SpannedText>,
    #[serde(skip_serializing)]
    pub(crate) deny: Vec<CodePattern>,
    #[serde(skip_serializing)]
    pub(crate) allow: Vec<CodePattern>,
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) identity: Identity,
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) sql_server: SqlServerNames,
    #[serde(alias = "param", skip_serializing_if = "is_default")]
    pub(crate) params: BTreeMap<String, ScalarText>,
    pub(crate) default_schema: Option<DefaultSchemaEntry>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) schema_binding: Vec<SchemaBindingEntry>,
    pub(crate) rule_binding: Option<Vec<RuleBindingEntry>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) document: Vec<DocumentEntry>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) resource: Vec<ResourceEntry>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) foreign: Vec<Foreign>,
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct DefaultSchemaEntry {
    pub(crate) schemas: Vec<SpannedText>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) empty_namespaces: Vec<String>,
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct SchemaBindingEntry {
    pub(crate) schemas: Vec<SpannedText>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) empty_namespaces: Vec<String>,
    pub(crate) documents: Vec<SpannedText>,
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct RuleBindingEntry {
    pub(crate) rules: Vec<SpannedText>,
    /// Without patterns, the rules apply to every instance.
    pub(crate) documents: Option<Vec<SpannedText>>,
}

#[derive(Default, PartialEq, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct DocumentEntry {
    pub(crate) path: Option<SpannedText>,
    pub(crate) locator: Option<SpannedText>,
    pub(crate) role: Option<StatedRole>,
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) aliases: Vec<SpannedText>,
    pub(crate) path_alias: Option<bool>,
    pub(crate) base_uri: Option<SpannedText>,
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) foreign: Vec<Foreign>,
}

#[derive(Clone, Copy, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum StatedRole {
    Instance,
    Definition,
    /// A definition that rules only read, whatever it looks like.
    Data,
    /// A schema document, whatever it looks like.
    Schema,
    /// A rule set, whatever it looks like.
    Rules,
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ResourceEntry {
    pub(crate) path: SpannedText,
    pub(crate) aliases: Vec<SpannedText>,
}

impl ManifestSettings {
    /// Returns settings that say nothing but `checks`.
    fn from_checks(checks: &CheckSettings) -> Self {
        let CheckSettings {
            xsd_version,
            xinclude,
            check_doctypes,
            dtds,
            phase,
            honor_roles,
            params,
        } = checks.clone();
        let params = params.into_iter().map(|(name, value)| (name, ScalarText(value))).collect();
        Self {
            xsd_version: xsd_version.map(VersionNumber),
            xinclude,
            check_doctypes: check_doctypes.then_some(true),
            dtds,
            phase,
            honor_roles,
            params,
            ..Self::default()
        }
    }

    /// Whether instances are checked against their own DTDs. A DOCTYPE is a kind of hint.
    pub(crate) fn checks_doctypes(&self) -> bool {
        self.check_doctypes.or(self.hints).unwrap_or(!self.is_unpacked())
    }

    pub(crate) fn checks(&self) -> CheckSettings {
        CheckSettings {
            xsd_version: self.xsd_version.map(|version| version.0),
            xinclude: self.xinclude,
            check_doctypes: self.checks_doctypes(),
            dtds: self.dtds.clone(),
            phase: self.phase.clone(),
            honor_roles: self.honor_roles,
            params: self
                .params
                .iter()
                .map(|(name, value)| (name.clone(), value.0.clone()))
                .collect(),
        }
    }

    /// Whether `unpack` wrote the manifest. Such a folder is bound exactly as its package was.
    pub(crate) fn is_unpacked(&self) -> bool {
        self.confined && self.catalogs.as_ref().is_some_and(Vec::is_empty)
    }
}

pub(crate) struct Manifest {
    pub(crate) settings: ManifestSettings,
    source: Arc<Source>,
    /// The base URI, ending with a slash.
    folder_uri: String,
}

impl Manifest {
    pub(crate) fn parse(name: &str, bytes: &[u8]) -> DiagnosticResult<Self> {
        let (text, _, is_damaged) = encoding_rs::UTF_8.decode(bytes);
        let source = Source::new(name.into(), text.into_owned(), None);
        let mut manifest = Self {
            settings: ManifestSettings::default(),
            source,
            folder_uri: MADE_UP_BASE.to_owned(),
        };
        if is_damaged {
            let at = manifest.source.text().find(char::REPLACEMENT_CHARACTER).unwrap_or(0);
            return Err(manifest.error(at..at, "the file is not UTF-8".to_owned()));
        }
        manifest.settings = toml::from_str(manifest.source.text()).map_err(|error| {
            manifest.newer_version().unwrap_or_else(|| manifest.explain(&error))
        })?;
        if manifest.settings.format_version.is_some_and(|version| version != FORMAT_VERSION) {
            manifest.newer_version().map_or(Ok(()), Err)?;
        }
        if let Some(base) = &manifest.settings.base_uri {
            if !uri::is_absolute(base.get_ref()) || base.get_ref().contains('#') {
                return Err(manifest.error(
                    base.span(),
                    "`base-uri` must be an absolute URI with no fragment".to_owned(),
                ));
            }
            manifest.folder_uri = with_slash(base.get_ref());
        }
        manifest.check()?;
        Ok(manifest)
    }

    pub(crate) fn locate(&self, span: Range<usize>) -> Location {
        self.source.locate(span)
    }

    pub(crate) fn error(&self, span: Range<usize>, message: String) -> Box<Diagnostic> {
        Diagnostic::new(codes::interchange::MANIFEST, message).at(self.locate(span)).into()
    }

    /// Returns the alias that a file gets from its path.
    pub(crate) fn path_alias(&self, path: &str) -> String {
        path_alias(&self.folder_uri, path)
    }

    pub(crate) fn absolute(&self, reference: &str) -> String {
        if uri::is_absolute(reference) {
            reference.to_owned()
        } else {
            uri::resolve(&self.folder_uri, reference)
        }
    }

    /// Returns an error if the file is of another format version, which would explain any other
    /// error.
    fn newer_version(&self) -> Option<Box<Diagnostic>> {
        #[derive(Deserialize)]
        #[serde(rename_all = "kebab-case")]
        struct Versioned {
            format_version: Spanned<i64>,
        }
        let version = toml::from_str::<Versioned>(self.source.text()).ok()?.format_version;
        let message = format!(
            "this smlif reads `format-version = {FORMAT_VERSION}`, not {}",
            version.get_ref()
        );
        (*version.get_ref() != FORMAT_VERSION).then(|| self.error(version.span(), message))
    }

    fn explain(&self, error: &toml::de::Error) -> Box<Diagnostic> {
        let mut diagnostic = self.error(error.span().unwrap_or(0..0), error.message().to_owned());
        let mut starts = [("unknown field `", "key"), ("unknown variant `", "value")].into_iter();
        let unknown = starts.find_map(|(start, noun)| {
            Some((error.message().strip_prefix(start)?.rsplit_once("`, expected")?, noun))
        });
        if let Some(((given, expected), noun)) = unknown {
            let valid: Vec<&str> = expected.split('`').skip(1).step_by(2).collect();
            let similar = |a: &&&str, b: &&&str| {
                strsim::jaro_winkler(given, a).total_cmp(&strsim::jaro_winkler(given, b))
            };
            let near = nearest(given, valid.iter().copied())
                .or(valid.iter().max_by(similar).copied())
                .unwrap_or_default();
            diagnostic.message = format!("unknown {noun} {}", quote(given));
            diagnostic.help = Some(format!("the nearest valid {noun} is `{near}`"));
        }
        diagnostic
    }

    /// Checks that every value which goes into a package can be written as XML.
    fn check(&self) -> DiagnosticResult<()> {
        let settings = &self.settings;
        let at_text =
            |text: &str| self.source.text().find(text).map_or(0..0, |at| at..at + text.len());
        if let Some(document) =
            settings.document.iter().find(|it| it.path.is_none() && it.locator.is_none())
        {
            let mention = document
                .aliases
                .first()
                .or(document.base_uri.as_ref())
                .map_or_else(|| at_text("[[document]]"), Spanned::span);
            return Err(
                self.error(mention, "a `[[document]]` needs a `path` or a `locator`".to_owned())
            );
        }
        let aliases = settings
            .document
            .iter()
            .flat_map(|it| &it.aliases)
            .chain(settings.resource.iter().flat_map(|it| &it.aliases));
        if let Some(alias) = aliases.clone().find(|alias| alias.get_ref().contains('#')) {
            return Err(self.error(
                alias.span(),
                "an alias names a whole document, and cannot have a fragment".to_owned(),
            ));
        }
        let uris = aliases
            .chain(&settings.base_uri)
            .chain(settings.document.iter().flat_map(|it| it.base_uri.iter().chain(&it.locator)));
        let Identity { name, version, display_name, description } = &settings.identity;
        let SqlServerNames { namespace, buffer_prefix, buffer_namespace } = &settings.sql_server;
        let fields = [name, version, display_name, description, namespace, buffer_namespace]
            .into_iter()
            .flatten();
        let foreign =
            || settings.foreign.iter().chain(settings.document.iter().flat_map(|it| &it.foreign));
        let attributes = || foreign().flat_map(|it| &it.attributes);
        let mut texts = uris.map(Spanned::get_ref).chain(fields).chain(
            attributes()
                .flat_map(|it| [&it.namespace, &it.value].into_iter().chain(&it.value_namespace)),
        );
        if let Some(text) = texts.find(|text| !text.chars().all(xml::is_char)) {
            return Err(self.error(
                at_text(text),
                format!("{} has a character that XML does not allow", quote(text)),
            ));
        }
        if let Some(prefix) = buffer_prefix.as_ref().filter(|prefix| !xml::is_ncname(prefix)) {
            return Err(
                self.error(at_text(prefix), format!("{} cannot be a prefix", quote(prefix)))
            );
        }
        let has_prefix = |name| {
            xml::split_qname(name).is_some_and(|(prefix, _)| !["", "xmlns"].contains(&prefix))
        };
        if let Some(attribute) =
            attributes().find(|it| !has_prefix(&it.name) || it.namespace.is_empty())
        {
            return Err(self.error(
                at_text(&attribute.name),
                "a foreign attribute needs a prefix and a namespace".to_owned(),
            ));
        }
        let is_element = |text: &&String| {
            let is_foreign = |document: xml::Document| {
                document.doctype().is_none()
                    && document.root_element().name().namespace() != xml::Namespace::NONE
            };
            !text.starts_with("<?") && xml::parse_text("", text).is_ok_and(is_foreign)
        };
        match foreign()
            .flat_map(|it| it.leading.iter().chain(&it.elements))
            .find(|text| !is_element(text))
        {
            Some(text) => Err(self.error(
                at_text(text),
                format!("{} is not one XML element in a namespace", quote(text)),
            )),
            None => Ok(()),
        }
    }
}

pub(crate) fn with_slash(uri: &str) -> String {
    format!("{uri}{}", if uri.ends_with('/') { "" } else { "/" })
}

pub(crate) fn path_alias(folder_uri: &str, path: &str) -> String {
    let escaped = uri::escape_path(path);
    if path.starts_with("../") {
        uri::resolve(folder_uri, &escaped)
    } else {
        format!("{folder_uri}{escaped}")
    }
}
