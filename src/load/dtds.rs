//! Loads the DTDs that the user names, and decides whether documents' own DTDs are checked.
//!
//! A DTD is no XML document, so it cannot be a member. A package holds it as a resource, and names
//! its alias in the settings.

use std::cell::RefCell;

use super::Intent;
use super::entities::{EntityRecorder, follow_route, unreachable_base};
use super::loader::Loader;
use super::new_member::{RawFile, unreadable};
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, codes};
use crate::formats::manifest::Manifest;
use crate::io::{ResolveRequest, Trust};
use crate::model::{MADE_UP_BASE, Role, short_alias};
use crate::util::uri;
use crate::xml::{self, DtdValidity, XmlInput};

/// A file that shaped the model without being a member, and which its package must hold.
pub(super) struct SourceFile {
    pub(super) uri: String,
    pub(super) alias: String,
    pub(super) bytes: Vec<u8>,
    /// Whether the user named it, or relative references lead to it from a file that the user named.
    pub(super) is_nearby: bool,
}

/// Whether a file that was named as a schema is a DTD, by its ending or its first markup.
pub(super) fn is_dtd(file: &RawFile) -> bool {
    let mut rest = file.bytes.as_deref().unwrap_or_default();
    rest = rest.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(rest).trim_ascii_start();
    while let Some((_, end)) =
        [("<!--", "-->"), ("<?", "?>")].iter().find(|it| rest.starts_with(it.0.as_bytes()))
    {
        let after =
            memchr::memmem::find(rest, end.as_bytes()).map_or(rest.len(), |at| at + end.len());
        rest = rest[after..].trim_ascii_start();
    }
    file.name.to_ascii_lowercase().trim_end_matches(".gz").ends_with(".dtd")
        || ["<!ELEMENT", "<!ATTLIST", "<!ENTITY", "<!NOTATION"]
            .iter()
            .any(|it| rest.starts_with(it.as_bytes()))
}

impl Loader<'_> {
    /// Makes up an alias for a [`SourceFile`]. Its folders leave room for `../` in references.
    pub(super) fn source_alias(&self, uri: &str) -> String {
        let (name, depth) = (uri.rsplit('/').next().unwrap_or_default(), "in/".repeat(8));
        let mut aliases = (1..).map(|number| format!("{MADE_UP_BASE}named/{number}/{depth}{name}"));
        let is_taken = |alias: &String| {
            let folder = &alias[..alias.len() - depth.len() - name.len()];
            let stored = self.model().resources().all().iter().flat_map(|it| &it.aliases);
            let dtds = &self.model().envelope().settings.dtds;
            stored
                .chain(dtds)
                .chain(self.source_files.iter().map(|it| &it.alias))
                .any(|it| it.starts_with(folder))
        };
        aliases.find(|alias| !is_taken(alias)).unwrap_or_default()
    }

    /// Loads the DTDs that a package or a manifest names. Each is the alias of a resource, or else
    /// a path from the manifest, whose URI and trust are given.
    pub(super) fn add_stored_dtds(&mut self, manifest: Option<(&Manifest, &str, Trust)>) {
        for written in std::mem::take(&mut self.model_mut().envelope_mut().settings.dtds) {
            let alias = manifest.map_or_else(|| written.clone(), |it| it.0.absolute(&written));
            if let Some(resource) = self.model().resources().get(&alias) {
                let name = resource.path.as_deref().unwrap_or(short_alias(&alias)).into();
                let raw = RawFile { name, bytes: Ok(resource.bytes.clone()), container: None };
                let uri = unreachable_base(&alias).into_owned();
                self.parse_dtd(raw, &uri, Trust::Confined, alias);
                continue;
            }
            let resolver = self.context.resolver;
            let located = manifest.map(|(_, base, trust)| {
                resolver.locate(ResolveRequest { reference: &written, base, trust, catalogs: &[] })
            });
            let error = match located {
                Some(Ok(resource)) => {
                    let (raw, origin) = self.context.read(&resource);
                    self.add_dtd(raw, &origin.uri(), origin.trust);
                    continue;
                }
                Some(Err(why)) => unreadable(why, self.model().source()),
                None => Diagnostic::new(
                    codes::io::UNREADABLE,
                    format!("the package lacks its DTD {}", quote(&written)),
                ),
            };
            self.report([error]);
            self.loaded.dtds.push(None);
            self.model_mut().envelope_mut().settings.dtds.push(written);
        }
    }

    /// Loads a DTD from outside the model.
    pub(super) fn add_dtd(&mut self, raw: RawFile, uri: &str, trust: Trust) {
        let alias = self.source_alias(uri);
        if let Ok(bytes) = &raw.bytes {
            self.keep_source(uri, &alias, bytes, true);
        }
        self.parse_dtd(raw, uri, trust, alias);
    }

    pub(super) fn keep_source(&mut self, uri: &str, alias: &str, bytes: &[u8], is_nearby: bool) {
        self.loaded.settings_files.extend(uri::to_path(uri).and_then(|it| it.canonicalize().ok()));
        let bytes = if self.context.intent == Intent::Store { bytes.to_vec() } else { Vec::new() };
        self.source_files.push(SourceFile {
            uri: uri.to_owned(),
            alias: alias.to_owned(),
            bytes,
            is_nearby,
        });
    }

    fn parse_dtd(&mut self, raw: RawFile, uri: &str, trust: Trust, alias: String) {
        let (mut diagnostics, context) = (Vec::new(), self.context);
        let recorder = EntityRecorder {
            outside: &context.resolver.entities_of_dtd(uri, trust),
            resources: self.model().resources(),
            package: None,
            base: Some(&alias),
            is_embedded: false,
            intent: context.intent,
            read: RefCell::default(),
            routes: RefCell::default(),
        };
        let RawFile { name, bytes, container } = raw;
        let dtd = bytes.map_err(|why| unreadable(why, &name).into()).and_then(|bytes| {
            xml::parse_dtd(
                XmlInput { name, bytes, container, entities: Some(&recorder) },
                &mut diagnostics,
            )
        });
        for module in recorder.read.take() {
            let own_alias = follow_route(Some(&alias), &module.route).unwrap_or_default();
            let is_nearby = module.route.iter().all(|system| !uri::is_absolute(system))
                && follow_route(Some(uri), &module.route).is_some_and(|it| it == module.uri);
            self.keep_source(&module.uri, &own_alias, &module.bytes, is_nearby);
        }
        self.loaded.dtds.push(dtd.map_err(|error| diagnostics.push(*error)).ok());
        self.report(diagnostics);
        self.model_mut().envelope_mut().settings.dtds.push(alias);
    }

    /// Records that instances are checked against their own DTDs. A model in which none has a DTD
    /// does not record it, so that its package needs no settings.
    pub(super) fn check_doctypes(&mut self, is_wanted: bool) {
        let model = self.model();
        let instances = || model.with_role(Role::Instance).filter_map(|id| model[id].document());
        let is_needed =
            is_wanted && instances().any(|it| !matches!(it.dtd_validity(), DtdValidity::NotAsked));
        self.model_mut().envelope_mut().settings.check_doctypes = is_needed;
    }
}
