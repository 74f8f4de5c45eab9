//! `smlif.toml`: what a folder's files do not say themselves. This is a stored format: see
//! `docs/manifest.md`.

use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use toml::Spanned;

use super::Checked;
use crate::diagnostic::text::{nearest, quote};
use crate::diagnostic::{CodePattern, Diagnostic, Location, Source, codes};
use crate::model::{Dialect, Foreign, Identity, MADE_UP_BASE, SqlServerNames};
use crate::util::uri;
use crate::xml;

pub(crate) const MANIFEST: &str = "smlif.toml";
pub(super) const FORMAT_VERSION: i64 = 1;

pub(super) type Text = Spanned<String>;

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

#[derive(Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct Settings {
    pub(super) format_version: Option<i64>,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) dialect: Dialect,
    pub(super) base_uri: Option<Text>,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) shared_base: bool,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) by_alias_only: bool,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) schema_complete: bool,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) confined: bool,
    pub(super) hints: Option<bool>,
    pub(super) include: Option<Vec<Text>>,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) exclude: Vec<Text>,
    pub(super) catalogs: Option<Vec<Text>>,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) locators: Vec<Text>,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) no_schema: Vec<Text>,
    #[serde(skip_serializing)]
    pub(super) deny: Vec<CodePattern>,
    #[serde(skip_serializing)]
    pub(super) allow: Vec<CodePattern>,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) identity: Identity,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) sql_server: SqlServerNames,
    pub(super) default_schema: Option<DefaultSchema>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(super) schema_binding: Vec<SchemaBinding>,
    pub(super) rule_binding: Option<Vec<RuleBinding>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(super) document: Vec<Document>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(super) resource: Vec<Resource>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(super) foreign: Vec<Foreign>,
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct DefaultSchema {
    pub(super) schemas: Vec<Text>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(super) empty_namespaces: Vec<String>,
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct SchemaBinding {
    pub(super) schemas: Vec<Text>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(super) empty_namespaces: Vec<String>,
    pub(super) documents: Vec<Text>,
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(super) struct RuleBinding {
    pub(super) rules: Vec<Text>,
    /// `None` is every instance.
    pub(super) documents: Option<Vec<Text>>,
}

#[derive(Default, PartialEq, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct Document {
    pub(super) path: Option<Text>,
    pub(super) locator: Option<Text>,
    pub(super) role: Option<Use>,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) aliases: Vec<Text>,
    pub(super) path_alias: Option<bool>,
    pub(super) base_uri: Option<Text>,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) foreign: Vec<Foreign>,
}

#[derive(Clone, Copy, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Use {
    Instance,
    Definition,
    /// A definition that rules only read, whatever it looks like.
    Data,
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Resource {
    pub(super) path: Text,
    pub(super) aliases: Vec<Text>,
}

pub(super) struct Manifest {
    pub(super) settings: Settings,
    source: Arc<Source>,
    /// The base URI, ending with a slash.
    folder_uri: String,
}

impl Manifest {
    pub(super) fn parse(name: &str, bytes: &[u8]) -> Checked<Self> {
        let (text, _, is_damaged) = encoding_rs::UTF_8.decode(bytes);
        let source = Source::new(name.into(), text.into_owned(), None);
        let mut manifest =
            Self { settings: Settings::default(), source, folder_uri: MADE_UP_BASE.to_owned() };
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

    pub(super) fn locate(&self, span: Range<usize>) -> Location {
        self.source.locate(span)
    }

    pub(super) fn error(&self, span: Range<usize>, message: String) -> Box<Diagnostic> {
        Diagnostic::new(codes::interchange::MANIFEST, message).at(self.locate(span)).into()
    }

    /// The alias that its path gives a file.
    pub(super) fn path_alias(&self, path: &str) -> String {
        path_alias(&self.folder_uri, path)
    }

    pub(super) fn absolute(&self, reference: &str) -> String {
        if uri::is_absolute(reference) {
            reference.to_owned()
        } else {
            uri::resolve(&self.folder_uri, reference)
        }
    }

    /// A version that this one cannot know the keys of explains every other error.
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

    /// What goes into a package must be able to stand in XML.
    fn check(&self) -> Checked<()> {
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

pub(super) fn with_slash(uri: &str) -> String {
    format!("{uri}{}", if uri.ends_with('/') { "" } else { "/" })
}

pub(super) fn path_alias(folder_uri: &str, path: &str) -> String {
    let escaped = uri::escape_path(path);
    if path.starts_with("../") {
        uri::resolve(folder_uri, &escaped)
    } else {
        format!("{folder_uri}{escaped}")
    }
}
