//! Writes a model as an SML-IF file.

use std::borrow::Cow;

use rayon::prelude::*;
use smallvec::{SmallVec, smallvec};

use super::envelope_writer::{AttributeList, EnvelopeWriter};
use super::grammar::EnvelopePart;
use super::grammar::{Grammar, namespace_of};
use super::{extension, sql_server, write_bindings};
use crate::datatypes::is_uri_reference;
use crate::diagnostic::Effect;
use crate::formats::Body;
use crate::formats::Storage;
use crate::formats::StoredMember;
use crate::model::Kind;
use crate::model::MemberId;
use crate::model::{Dialect, MADE_UP_BASE, Member, Model, Role, short_alias};
use crate::util::uri;
use crate::xml::Namespace;
use std::sync::Arc;

/// The prefix of a `data` element whose document needs no default namespace in scope.
const PREFIX: &str = "smlif";

const DOCUMENTS_PER_BATCH: usize = 1024;
const DOCUMENTS_PER_TASK: usize = 64;
/// This is about the size of one task's documents, if they are small.
const TASK_BYTES: usize = 64 << 10;

/// Why a model cannot be written.
#[derive(Debug, thiserror::Error)]
pub(crate) enum WriteError {
    #[error("`{0}` could not be read, so it cannot be packed")]
    Unread(String),
    #[error("`{document}` needs `base64Data`, which {} lacks; remove `dialect` from smlif.toml", .dialect.title())]
    NeedsBase64 { document: String, dialect: Dialect },
    #[error("{} has no schema bindings; remove `dialect` from smlif.toml", .0.title())]
    NeedsSchemaBindings(Dialect),
    #[error("the package has no element `{0}` for the foreign content that smlif.toml puts there")]
    UnplacedForeign(String),
    #[error("the package would not be SML-IF: {0}")]
    NotSmlIf(String),
}

/// Writes a model that was loaded for storing. The same model always gives the same text.
pub(crate) fn write(model: &mut Model, storage: &Storage) -> Result<String, WriteError> {
    write_bindings::prepare(model)?;
    if model.envelope().dialect != Dialect::SqlServer {
        sql_server::forget(model.envelope_mut());
    }
    let envelope = model.envelope();
    let base = envelope.base_uri.as_deref().unwrap_or(MADE_UP_BASE);
    // A relative locator finds its file only if no base URI is in scope.
    let has_locators = model
        .ids()
        .any(|id| matches!(&storage[id].body, Body::Locator(Some(at)) if !uri::is_absolute(at)));
    let namespace =
        envelope.sql_server.namespace.as_deref().unwrap_or(namespace_of(envelope.dialect));
    let text = PackageWriter { model, storage, namespace, base: (!has_locators).then_some(base) }
        .model()?;
    // These come from a manifest or from flags, and may hold anything.
    let has_own_words = envelope.base_uri.is_some()
        || envelope.identity != Default::default()
        || envelope.settings != Default::default()
        || !envelope.foreign.is_empty()
        || envelope.dialect != Dialect::Recommendation;
    let has_odd_entry = |id: MemberId| {
        !storage[id].foreign.is_empty()
            || matches!(storage[id].body, Body::Locator(_))
            || !model[id].aliases.iter().all(|it| is_xml_text(it))
    };
    if has_own_words || model.ids().any(has_odd_entry) {
        check_envelope(&text, envelope.dialect)?;
    }
    Ok(text)
}

/// Reads a package back, and fails unless its envelope is what SML-IF requires.
fn check_envelope(text: &str, dialect: Dialect) -> Result<(), WriteError> {
    let document = match crate::xml::parse_text("", text) {
        Ok(document) => document,
        // A limit on reading says nothing about what was written.
        Err(error) if error.effect == Effect::Undecided => return Ok(()),
        Err(error) => return Err(WriteError::NotSmlIf(error.message)),
    };
    let root = document.root_element();
    let grammar = Grammar { dialect, namespace: root.name().namespace() };
    let errors = super::structure::check(grammar, root, EnvelopePart::Model).into_iter();
    errors
        .filter(|it| it.effect != Effect::Warning)
        .take(1)
        .try_for_each(|it| Err(WriteError::NotSmlIf(it.message)))
}

fn is_xml_text(text: &str) -> bool {
    text.chars().all(crate::xml::is_char)
}

pub(super) struct PackageWriter<'m> {
    pub(super) model: &'m Model,
    pub(super) storage: &'m Storage,
    pub(super) namespace: &'m str,
    base: Option<&'m str>,
}

impl<'m> PackageWriter<'m> {
    pub(super) fn dialect(&self) -> Dialect {
        self.model.envelope().dialect
    }

    /// Makes a URI relative to the envelope's base, if it then resolves to the same URI.
    pub(super) fn relative<'u>(&self, absolute: &'u str) -> &'u str {
        let shortened = self.base.and_then(|base| Some((base, absolute.strip_prefix(base)?)));
        match shortened {
            Some((base, rest)) if !rest.is_empty() && uri::resolve(base, rest) == absolute => rest,
            _ => absolute,
        }
    }

    fn model(&self) -> Result<String, WriteError> {
        let mut attributes = vec![("xmlns", self.namespace)];
        if !self.dialect().follows_2007() {
            attributes.extend(
                (self.dialect() == Dialect::Recommendation).then_some(("SMLIFVersion", "1.1")),
            );
            attributes.push((
                "schemaComplete",
                if self.model.has_all_its_schemas() { "true" } else { "false" },
            ));
            attributes.extend(self.base.map(|base| ("xml:base", base)));
        }
        let mut xml_writer = EnvelopeWriter::new(&self.model.envelope().foreign, 0);
        xml_writer.out.push_str(r#"<?xml version="1.0" encoding="UTF-8"?>"#);
        let mut outcome = Ok(());
        xml_writer.element(EnvelopePart::Model.name(), &attributes, |xml_writer| {
            self.identity(xml_writer);
            write_bindings::write(self, xml_writer);
            outcome = match self.dialect() {
                Dialect::SqlServer => sql_server::write_documents(self, xml_writer),
                _ => self
                    .collection(xml_writer, Role::Definition, None)
                    .and_then(|()| self.collection(xml_writer, Role::Instance, None)),
            };
            super::settings::write(&self.model.envelope().settings, xml_writer);
            self.files(xml_writer);
        });
        outcome?;
        Ok(finish(xml_writer)? + "\n")
    }

    fn identity(&self, xml_writer: &mut EnvelopeWriter<'m>) {
        let identity = &self.model.envelope().identity;
        let base = self.base.filter(|_| self.dialect().follows_2007());
        let fields = [
            (EnvelopePart::Name, Some(identity.name.as_deref().unwrap_or("urn:smlif:model"))),
            (EnvelopePart::Version, identity.version.as_deref()),
            (EnvelopePart::DisplayName, identity.display_name.as_deref()),
            (EnvelopePart::BaseUri, base),
            (EnvelopePart::Description, identity.description.as_deref()),
        ];
        xml_writer.element(EnvelopePart::Identity.name(), &[], |xml_writer| {
            fields
                .into_iter()
                .filter_map(|(part, text)| Some((part, text?)))
                .for_each(|(part, text)| xml_writer.text(part.name(), text));
        });
    }

    /// `first` replaces the text of the collection's first document.
    pub(super) fn collection(
        &self,
        xml_writer: &mut EnvelopeWriter<'m>,
        role: Role,
        first: Option<&str>,
    ) -> Result<(), WriteError> {
        let members = Vec::from_iter(
            self.storage.listed(self.model).filter(|&id| self.model[id].role == role),
        );
        let part = if role == Role::Definition {
            EnvelopePart::Definitions
        } else {
            EnvelopePart::Instances
        };
        let indent = xml_writer.indent() + 1;
        let write = |some: &[MemberId]| {
            some.iter().try_fold(String::with_capacity(TASK_BYTES), |out, &member| {
                self.document(out, member, indent, first.filter(|_| member == members[0]))
            })
        };
        let mut outcome = Ok(());
        if !members.is_empty() {
            xml_writer.element(part.name(), &[], |xml_writer| {
                // Writing a batch at a time keeps the package from being in memory twice.
                outcome = members.chunks(DOCUMENTS_PER_BATCH).try_for_each(|batch| {
                    let texts: Vec<_> = batch.par_chunks(DOCUMENTS_PER_TASK).map(write).collect();
                    texts
                        .into_iter()
                        .try_for_each(|text| text.map(|it| xml_writer.out.push_str(&it)))
                });
            });
        }
        outcome
    }

    /// Appends one `document` element to `out`.
    fn document(
        &self,
        out: String,
        id: MemberId,
        indent: usize,
        replacement: Option<&str>,
    ) -> Result<String, WriteError> {
        let (member, stored_member) = (&self.model[id], &self.storage[id]);
        let name =
            || member.aliases.first().map_or("a document", |alias| short_alias(alias)).to_owned();
        if matches!(stored_member.body, Body::Lost) {
            return Err(WriteError::Unread(name()));
        }
        let stored = EmbeddableText::of(member, stored_member);
        let (compressed, decompressed) = extension::gzip_forms(&stored_member.body).unzip();
        if stored.is_none()
            && matches!(stored_member.body, Body::Bytes(_))
            && self.dialect().follows_2007()
        {
            return Err(WriteError::NeedsBase64 { document: name(), dialect: self.dialect() });
        }
        let base = member
            .base
            .uri()
            .filter(|&base| Some(base) != self.base && !self.dialect().follows_2007());
        let prefix = stored.as_ref().map_or(Cow::Borrowed(PREFIX), EmbeddableText::unused_prefix);
        let declaration = format!("xmlns:{prefix}");
        let mut attributes: SmallVec<[_; 4]> =
            SmallVec::from_iter(base.map(|base| ("xml:base", self.relative(base))));

        let mut xml_writer = EnvelopeWriter::new(&stored_member.foreign, indent);
        xml_writer.out = out;
        xml_writer.element(EnvelopePart::Document.name(), &[], |xml_writer| {
            self.docinfo(xml_writer, member, stored_member, stored.as_ref(), compressed);
            match (&stored_member.body, &stored) {
                (Body::Locator(location), _) => {
                    xml_writer.element(EnvelopePart::Locator.name(), &[], |xml_writer| {
                        location.iter().for_each(|location| {
                            xml_writer.text(EnvelopePart::DocumentUri.name(), location)
                        });
                    })
                }
                (_, Some(stored)) => {
                    let mut name = Cow::Borrowed(EnvelopePart::Data.name());
                    if !stored.has_default_namespace {
                        // The envelope's default namespace must not capture the document.
                        name = Cow::Owned(format!("{prefix}:{name}"));
                        attributes.extend([(&*declaration, self.namespace), ("xmlns", "")]);
                    }
                    xml_writer.tight(&name, &attributes, |out| {
                        out.push_str(replacement.unwrap_or(stored.text))
                    });
                }
                (Body::Bytes(bytes), None) => {
                    xml_writer.tight(EnvelopePart::Base64Data.name(), &attributes, |out| {
                        extension::push_base64(out, decompressed.as_ref().unwrap_or(bytes))
                    });
                }
                (Body::Lost, None) => {}
            }
        });
        finish(xml_writer)
    }

    fn docinfo(
        &self,
        xml_writer: &mut EnvelopeWriter<'_>,
        member: &Member,
        stored_member: &StoredMember,
        stored: Option<&EmbeddableText<'_>>,
        compressed: Option<&[u8]>,
    ) {
        let mut file: SmallVec<[_; 4]> = smallvec![("xmlns", extension::URI)];
        file.extend(
            stored_member
                .path
                .as_deref()
                .filter(|it| is_xml_text(it))
                .map(|path| (extension::PATH, path)),
        );
        // SML-IF takes an empty `base64Data` for no document at all.
        let is_empty = matches!(&stored_member.body, Body::Bytes(bytes) if bytes.is_empty());
        file.extend(is_empty.then_some((extension::EMPTY, "true")));
        let kind_name =
            |kind| if kind == Kind::Schema { extension::SCHEMA } else { extension::RULES };
        file.extend(member.unapparent_kind().map(|kind| (extension::KIND, kind_name(kind))));
        // An alias that is not a URI may still be what a reference says, so our extension holds it.
        let is_standard =
            |alias: &&Arc<str>| self.dialect().follows_2007() || is_uri_reference(alias);
        if let Some(stored) = stored {
            file.extend(stored.has_bom.then_some((extension::BOM, "true")));
            file.extend(
                (!stored.declaration.is_empty())
                    .then_some((extension::DECLARATION, stored.declaration)),
            );
        }
        if matches!(stored_member.body, Body::Locator(_)) {
            file.extend(member.base.uri().map(|base| (extension::BASE, base)));
        }
        file.extend(member.is_only_data().then_some((extension::DATA, "true")));
        let file: Option<AttributeList<'_>> = (!self.dialect().follows_2007()).then_some(&file);
        if member.aliases.is_empty()
            && file.is_none()
            && !xml_writer.expects(EnvelopePart::Docinfo.name())
        {
            return;
        }
        xml_writer.element(EnvelopePart::Docinfo.name(), &[], |xml_writer| {
            if !member.aliases.is_empty() || xml_writer.expects("docinfo/aliases") {
                xml_writer.element(EnvelopePart::Aliases.name(), &[], |xml_writer| {
                    member.aliases.iter().filter(is_standard).for_each(|alias| {
                        xml_writer
                            .text(EnvelopePart::Alias.name(), self.as_written(alias, stored_member))
                    });
                });
            }
            file.into_iter().for_each(|file| {
                xml_writer.element(extension::FILE, file, |xml_writer| {
                    member
                        .aliases
                        .iter()
                        .filter(|it| !is_standard(it))
                        .for_each(|it| xml_writer.text(extension::ALIAS, it));
                    if let Some(bytes) = compressed {
                        xml_writer
                            .tight(extension::GZIP, &[], |out| extension::push_base64(out, bytes));
                    }
                })
            });
        });
    }

    /// Returns an alias as it was first written, if that still means the same.
    fn as_written<'a>(&self, alias: &'a str, stored_member: &'a StoredMember) -> &'a str {
        let means_it = |written: &&String| {
            self.base
                .is_some_and(|base| self.model.comparable(&uri::resolve(base, written)) == alias)
        };
        stored_member
            .written_aliases
            .iter()
            .find(means_it)
            .map_or_else(|| self.relative(alias), String::as_str)
    }

    fn files(&self, xml_writer: &mut EnvelopeWriter<'m>) {
        let from_folder = self.model.envelope().names_files && !self.dialect().follows_2007();
        let resources = self.model.resources().all();
        if !from_folder && resources.is_empty() {
            return;
        }
        let mut attributes = vec![("xmlns", extension::URI)];
        attributes.extend(from_folder.then_some((extension::FROM_FOLDER, "true")));
        attributes
            .extend(self.model.bindings().lacks_hints.then_some((extension::LACKS_HINTS, "true")));
        xml_writer.element(extension::FILES, &attributes, |xml_writer| {
            for resource in resources {
                let path = Vec::from_iter(
                    resource
                        .path
                        .as_deref()
                        .filter(|it| is_xml_text(it))
                        .map(|path| (extension::PATH, path)),
                );
                xml_writer.element(extension::RESOURCE, &path, |xml_writer| {
                    resource
                        .aliases
                        .iter()
                        .for_each(|alias| xml_writer.text(extension::ALIAS, alias));
                    xml_writer.tight(extension::CONTENT, &[], |out| {
                        extension::push_base64(out, &resource.bytes)
                    });
                });
            }
        });
    }
}

pub(super) fn finish(xml_writer: EnvelopeWriter<'_>) -> Result<String, WriteError> {
    match xml_writer.finish() {
        (text, unplaced) if unplaced.is_empty() => Ok(text),
        (_, unplaced) => Err(WriteError::UnplacedForeign(unplaced[0].to_owned())),
    }
}

/// The parts of a file that a `data` element can hold without losing a byte.
pub(super) struct EmbeddableText<'m> {
    has_bom: bool,
    declaration: &'m str,
    pub(super) text: &'m str,
    has_default_namespace: bool,
}

impl<'m> EmbeddableText<'m> {
    /// Returns a prefix that no QName in the text has, so that no reader resolves one by accident.
    fn unused_prefix(&self) -> Cow<'static, str> {
        let mut prefix = Cow::Borrowed(PREFIX);
        while self.text.contains(&format!("{prefix}:")) {
            prefix = Cow::Owned(format!("{prefix}_"));
        }
        prefix
    }

    pub(super) fn of(member: &Member, stored_member: &'m StoredMember) -> Option<Self> {
        let (Body::Bytes(bytes), document) = (&stored_member.body, member.document()?.as_written())
        else {
            return None;
        };
        let whole = std::str::from_utf8(bytes).ok()?;
        let unmarked = whole.strip_prefix(extension::BYTE_ORDER_MARK).unwrap_or(whole);
        let (declaration, text) = extension::split_declaration(unmarked);
        // Bytes in another encoding can be valid UTF-8 and mean something else.
        let is_plain = match document.is_embedded() {
            true => !text.starts_with("<!DOCTYPE"),
            false => document.doctype().is_none() && document.source().text() == unmarked,
        };
        // The package is XML 1.0, which has other rules for some characters.
        (is_plain && !document.is_xml_1_1()).then(|| Self {
            has_bom: unmarked.len() < whole.len(),
            declaration,
            text,
            has_default_namespace: document.root_element().lookup_prefix("")
                != Some(Namespace::NONE),
        })
    }
}
