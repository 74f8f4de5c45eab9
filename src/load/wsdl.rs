//! Takes the schemas out of a WSDL file, version 1.1 or 2.0, and out of those that it imports.
//!
//! Each schema becomes a schema document of its own beside the WSDL file, so that its relative
//! references hold, and any consumer of a package can use it.

use std::sync::Arc;

use foldhash::HashSet;

use super::loader::Loader;
use super::new_member::RawFile;
use super::sniff::start_of;
use crate::diagnostic::{Diagnostic, Effect, Location, codes};
use crate::formats::Body;
use crate::formats::package::markup::stand_alone;
use crate::io::ResolveRequest;
use crate::model::{Address, Content, DocumentOrigin, Kind, MemberId, Role};
use crate::util::{limits, uri};
use crate::xml::{self, Namespace, Node};

const NAMESPACES: [&str; 2] = ["http://schemas.xmlsoap.org/wsdl/", "http://www.w3.org/ns/wsdl"];

pub(super) fn is_wsdl(file: &RawFile) -> bool {
    let root = file.bytes.as_ref().ok().and_then(|bytes| start_of(bytes).root_name());
    root.is_some_and(|root| NAMESPACES.contains(&root.namespace().as_str()))
}

impl Loader<'_> {
    /// Adds the schemas of a WSDL file as members, and returns them.
    pub(super) fn add_wsdl(&mut self, raw: RawFile, origin: DocumentOrigin) -> Vec<MemberId> {
        let (mut schemas, name) = (Vec::new(), Arc::clone(&raw.name));
        let mut seen = HashSet::from_iter(origin.resource_id.clone());
        let mut waiting = vec![(raw, origin)];
        while let Some((raw, origin)) = waiting.pop() {
            let known = origin.resource_id.as_ref().and_then(|id| self.member_in(id));
            if !is_wsdl(&raw) {
                schemas.push(known.unwrap_or_else(|| self.add_schema(raw, origin)));
                continue;
            }
            let (base, resolver) = (origin.uri(), self.context.resolver);
            let alias = self.source_alias(&base);
            self.keep_source(
                &base,
                &alias,
                raw.bytes.as_deref().unwrap_or_default(),
                origin.is_nearby,
            );
            let parsed = self.context.parse(raw, &origin, None, self.model().resources());
            let Content::Document(document) = &parsed.member.content else {
                schemas.push(
                    self.add(parsed.classed(Role::Definition, Kind::Schema).with_origin(origin)),
                );
                continue;
            };
            self.report(parsed.diagnostics);
            let root = document.root_element();
            for (schema, number) in in_types(root).filter(|it| it.local_name() == "schema").zip(1..)
            {
                let name = document.source().name().into();
                let raw = RawFile { name, bytes: Ok(stand_alone(schema).into()), container: None };
                schemas.push(self.add_schema(raw, beside(&origin, number)));
            }
            for location in imports(root) {
                let reference = uri::split_fragment(xml::trim(location.value())).0;
                match resolver.locate(ResolveRequest {
                    reference,
                    base: &base,
                    trust: origin.trust,
                    catalogs: &[],
                }) {
                    Ok(resource) if seen.contains(&resource.id) => {}
                    Ok(_) if seen.len() == limits::WSDL_FILES => {
                        let message =
                            format!("a WSDL file imports more than {} files", limits::WSDL_FILES);
                        schemas.push(self.add_failure(
                            Diagnostic::new(codes::limit::SCHEMA, message).at(location.location()),
                        ));
                    }
                    Ok(resource) => {
                        let (raw, mut imported) = self.context.read(&resource);
                        let is_relative =
                            !uri::is_absolute(reference) && !reference.starts_with('/');
                        imported.is_nearby =
                            origin.is_nearby && is_relative || imported.path().is_none();
                        seen.insert(resource.id);
                        waiting.push((raw, imported));
                    }
                    Err(why) => {
                        let error =
                            why.report(location.location(), true).with_effect(Effect::Undecided);
                        schemas.push(self.add_failure(error));
                    }
                }
            }
        }
        if schemas.is_empty() {
            let error = Diagnostic::new(
                codes::io::UNREADABLE,
                "this WSDL file has no XML Schema in its `types`",
            );
            schemas.push(self.add_failure(error.at(Location::of_file(&name))));
        }
        schemas
    }

    fn add_schema(&mut self, raw: RawFile, origin: DocumentOrigin) -> MemberId {
        let new = self.context.parse(raw, &origin, None, self.model().resources());
        self.add(new.classed(Role::Definition, Kind::Schema).with_origin(origin))
    }

    /// Adds a schema that could not be read, so that no instance passes without it.
    fn add_failure(&mut self, error: Diagnostic) -> MemberId {
        self.add(self.context.broken(error, Body::Lost).classed(Role::Definition, Kind::Schema))
    }
}

fn wsdl_children<'d>(root: Node<'d>, names: &[&str]) -> impl Iterator<Item = Node<'d>> {
    let namespace = root.name().namespace();
    root.child_elements()
        .filter(move |it| it.name().namespace() == namespace && names.contains(&it.local_name()))
}

/// Returns the elements of XML Schema in `types`.
fn in_types(root: Node<'_>) -> impl Iterator<Item = Node<'_>> {
    let all = wsdl_children(root, &["types"]).flat_map(Node::child_elements);
    all.filter(|it| {
        it.name().namespace() == Namespace::XSD
            || it.local_name() == "schema" && it.namespace_uri().ends_with("/XMLSchema")
    })
}

/// Returns the attributes that name other WSDL files, or schemas that `types` imports directly.
fn imports(root: Node<'_>) -> impl Iterator<Item = Node<'_>> {
    let of_wsdl =
        wsdl_children(root, &["import", "include"]).filter_map(|it| it.plain_attribute("location"));
    of_wsdl.chain(in_types(root).filter_map(|it| it.plain_attribute("schemaLocation")))
}

/// Returns the origin of a schema as if it were the file `service.wsdl.1.xsd`.
fn beside(wsdl: &DocumentOrigin, number: usize) -> DocumentOrigin {
    let uri = wsdl.uri();
    let path = uri.split('?').next().unwrap_or_default();
    DocumentOrigin {
        address: Address::Uri(format!("{path}.{number}.xsd").into()),
        resource_id: None,
        ..wsdl.clone()
    }
}
