//! Identity-constraint definitions (Part 1, 3.11.2 and 3.11.6).

use super::builder::{ComponentBuilder, DefinitionScope};
use super::globals::duplicate;
use super::syntax::{tag, token};
use crate::diagnostic::text::{count, quote};
use crate::diagnostic::{Diagnostic, codes};
use crate::xml::{Name, Node};
use crate::xsd::component::{
    ElementId, Field, IdentityDefinition, IdentityDefinitionId, IdentityKind,
};
use crate::xsd::identity::{Path, PathKind};
use crate::xsd::wording::{self, DiagnosticExt, NearMiss};

impl<'d> ComponentBuilder<'d> {
    /// Builds a child of an element declaration. Returns `None` if it is not an identity
    /// constraint.
    pub(super) fn identity_constraint(
        &mut self,
        element: ElementId,
        tag: &str,
        source: Node<'d>,
        scope: DefinitionScope,
    ) -> Option<IdentityDefinitionId> {
        let kind = match tag {
            "unique" => IdentityKind::Unique,
            "key" => IdentityKind::Key,
            "keyref" => IdentityKind::KeyRef(None),
            _ => return None,
        };
        if let Some(reference) = self.attribute_of_1_1(source, "ref") {
            self.identity_references.push((element, reference, scope));
            return None;
        }
        let name = Name::new(self.unit(scope).target, token(source, "name")?);
        let selector =
            self.part(source, &["selector"]).and_then(|selector| selector.plain_attribute("xpath"));
        let selector =
            selector.map(|xpath| self.paths(xpath, PathKind::Selector, scope)).unwrap_or_default();
        let fields = self
            .parts(source)
            .filter_map(|(tag, field)| field.plain_attribute("xpath").filter(|_| tag == "field"))
            .map(|source| Field { source, paths: self.paths(source, PathKind::Field, scope) })
            .collect();
        let id = IdentityDefinitionId(self.schema.identities.len() as u32);
        self.schema.identities.push(IdentityDefinition {
            name,
            source,
            kind,
            selector,
            fields,
            is_referred_to: false,
        });
        let first = *self.identities.entry(name).or_insert(id);
        if first != id {
            self.report(duplicate(
                "identity constraint",
                source,
                self.schema.identity(first).source,
            ));
        }
        if kind == IdentityKind::KeyRef(None) {
            self.keyrefs.push((id, scope));
        }
        Some(id)
    }

    fn paths(&mut self, xpath: Node<'d>, kind: PathKind, scope: DefinitionScope) -> Vec<Path> {
        let default_namespace =
            self.xpath_default_namespace(xpath.parent().unwrap_or(xpath), scope);
        Path::parse_union(xpath, kind, default_namespace).unwrap_or_else(|diagnostic| {
            self.report(*diagnostic);
            Vec::new()
        })
    }

    pub(super) fn link_keyrefs(&mut self) {
        for (id, scope) in std::mem::take(&mut self.keyrefs) {
            let key = self.referenced_key(id, scope);
            self.schema.identities[id.0 as usize].kind = IdentityKind::KeyRef(key);
            if let Some(key) = key {
                self.schema.identities[key.0 as usize].is_referred_to = true;
            }
        }
    }

    /// Adds to each declaration the identity constraints that it names with `ref`.
    pub(super) fn link_identity_references(&mut self) {
        for (element, reference, scope) in std::mem::take(&mut self.identity_references) {
            let Some(name) = self.qualified_name(reference, reference.value().trim_ascii(), scope)
            else {
                continue;
            };
            let Some(&id) = self.identities.get(&name) else {
                self.report_unknown_key(reference, name);
                continue;
            };
            self.require_import(reference, name, scope);
            let (wanted, found) =
                (reference.parent().map_or("", tag), tag(self.schema.identity(id).source));
            let identities = &mut self.schema.elements[element.index()].identities;
            if wanted != found {
                let message = format!(
                    "this `{wanted}` refers to {}, which is a `{found}`",
                    quote(name.local())
                );
                self.error(codes::xsd::C_PROPS_CORRECT, reference, message);
            } else if !identities.contains(&id) {
                identities.push(id);
            }
        }
    }

    fn referenced_key(
        &mut self,
        id: IdentityDefinitionId,
        scope: DefinitionScope,
    ) -> Option<IdentityDefinitionId> {
        let refer = self.schema.identity(id).source.plain_attribute("refer")?;
        let name = self.qualified_name(refer, refer.value().trim_ascii(), scope)?;
        let Some(&key_id) = self.identities.get(&name) else {
            self.report_unknown_key(refer, name);
            return None;
        };
        self.require_import(refer, name, scope);
        let (keyref, key) = (self.schema.identity(id), self.schema.identity(key_id));
        let key_name = quote(name.local());
        let message = if matches!(key.kind, IdentityKind::KeyRef(_)) {
            format!(
                "a keyref must refer to a key or a unique constraint, and {key_name} is a keyref"
            )
        } else if key.fields.len() != keyref.fields.len()
            && !self.is_malformed(key.source)
            && !self.is_malformed(keyref.source)
        {
            let (own, theirs) = (count(keyref.fields.len(), "field"), key.fields.len());
            format!("this keyref has {own}, but {key_name} has {theirs}")
        } else {
            return Some(key_id);
        };
        let diagnostic = Diagnostic::new(codes::xsd::C_PROPS_CORRECT, message).at(refer.location());
        self.report(
            diagnostic.with_related(key.source.location(), format!("{key_name} is defined here")),
        );
        None
    }

    fn report_unknown_key(&mut self, refer: Node<'d>, name: Name) {
        if self.units.missing.explains(name.namespace(), refer) {
            return;
        }
        let namespace_name = wording::namespace(name.namespace());
        let message = format!(
            "there is no key or unique constraint {} in {namespace_name}",
            quote(name.local())
        );
        let near = self
            .may_suggest()
            .then(|| NearMiss::find(name, self.identities.keys().copied()))
            .flatten();
        let help = near.map(|near| super::reference::suggest_name(near.name(), refer));
        self.report(
            Diagnostic::new(codes::xsd::SRC_RESOLVE, message)
                .at(refer.value_location())
                .with_help_opt(help),
        );
    }
}
