//! A model: documents, their aliases, and the bindings between them. A package, a folder and loose
//! files all become one of these, so there is one validator and one packer.
//!
//! Everything that documents name by a fixed location is loaded, and given an alias, before
//! validation starts. A model on disk is therefore judged just as its package will be.

mod aliases;
mod base;
mod bindings;
mod envelope;
mod links;
mod member;
mod resources;
mod sml_names;

use std::borrow::Cow;
use std::ops::{Index, IndexMut};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

pub(crate) use aliases::{Aliases, common_prefix};
pub(crate) use base::{Base, any_uri};
pub(crate) use bindings::{Bindings, RuleBinding, SchemaBinding, SchemaSet};
pub(crate) use envelope::{
    Dialect, Envelope, Foreign, ForeignAttribute, Identity, MADE_UP_BASE, SqlServerNames,
    is_made_up, short_alias,
};
pub(crate) use links::{Link, LinkKind, holder, schema_hints};
pub(crate) use member::{
    Address, Body, Content, DocumentOrigin, Kind, Member, MemberId, Packaging, Role,
};
pub(crate) use resources::{Resource, Resources};
pub(crate) use sml_names::{FUNCTION_NAMESPACES, SML, SML_VERSIONS, boolean};

use crate::diagnostic::{Diagnostic, ModelReport, Policy, codes};
use crate::util::uri;
use crate::xml::{Namespace, Node};

#[derive(Default)]
pub(crate) struct Model {
    /// The file or folder that it came from, as the user wrote it.
    pub(crate) source: String,
    pub(crate) envelope: Envelope,
    pub(crate) members: Vec<Member>,
    pub(crate) aliases: Aliases,
    pub(crate) bindings: Bindings,
    /// By member, then by position.
    pub(crate) links: Vec<Link>,
    pub(crate) resources: Resources,
    /// No schema document may come from outside the model.
    pub(crate) is_schema_complete: bool,
    /// A member's references never find a file by its location, as in the package that it came from.
    pub(crate) by_alias_only: bool,
    /// Where the package is, if the model is one.
    pub(crate) package: Option<DocumentOrigin>,
    /// The folder that the members' paths start from.
    pub(crate) root: Option<PathBuf>,
    /// What was wrong with the input, beside its broken members.
    pub(crate) diagnostics: Vec<Diagnostic>,
    /// Not even its members are known.
    pub(crate) is_unread: bool,
    pub(crate) skipped: Vec<Skipped>,
    /// Files that shaped the model without being part of it: its manifest and catalogs.
    pub(crate) settings_files: Vec<PathBuf>,
    /// Why a package could not say what the model says, if it could not.
    pub(crate) obstacle_to_packing: Option<String>,
    pub(crate) policy: Policy,
    target_namespaces: OnceLock<foldhash::HashSet<Namespace>>,
}

/// A file of the model's folder that is no part of the model.
pub(crate) struct Skipped {
    pub(crate) name: String,
    pub(crate) path: Option<Arc<Path>>,
    pub(crate) reason: &'static str,
}

impl Index<MemberId> for Model {
    type Output = Member;

    fn index(&self, id: MemberId) -> &Member {
        &self.members[id.index()]
    }
}

impl IndexMut<MemberId> for Model {
    fn index_mut(&mut self, id: MemberId) -> &mut Member {
        &mut self.members[id.index()]
    }
}

impl Model {
    pub(crate) fn new(source: String) -> Self {
        Self { source, ..Self::default() }
    }

    /// A model of which nothing could be read.
    pub(crate) fn failed(source: String, diagnostics: Vec<Diagnostic>) -> Self {
        Self { diagnostics, is_unread: true, ..Self::new(source) }
    }

    /// What loading found wrong.
    pub(crate) fn diagnostics(&self) -> Vec<Diagnostic> {
        let broken = self.members.iter().filter_map(|member| {
            if let Content::Broken(diagnostic) = &member.content {
                Some(&**diagnostic)
            } else {
                None
            }
        });
        self.diagnostics.iter().chain(broken).cloned().collect()
    }

    pub(crate) fn report(&self, diagnostics: Vec<Diagnostic>) -> ModelReport {
        let mut report = ModelReport::new(self.source.clone(), diagnostics);
        // One disagreement touches every relative reference under it.
        let mut conflicts = foldhash::HashSet::default();
        report.diagnostics.retain(|it| {
            it.code != codes::interchange::BASE_URI_CONFLICT || conflicts.insert(it.message.clone())
        });
        let documents = self.members.iter().filter(|member| member.is_present()).count();
        ModelReport {
            documents,
            skipped_files: self.skipped.len(),
            policy: self.policy.clone(),
            ..report
        }
    }

    pub(crate) fn ids(&self) -> impl Iterator<Item = MemberId> + Clone + use<> {
        (0..self.members.len()).map(MemberId::at)
    }

    /// Those that are part of the model, broken or not.
    pub(crate) fn with_role(&self, role: Role) -> impl Iterator<Item = MemberId> {
        self.ids().filter(move |&id| self[id].role == role && self[id].is_present())
    }

    pub(crate) fn of_kind(&self, kind: Kind) -> impl Iterator<Item = MemberId> {
        self.with_role(Role::Definition).filter(move |&id| self[id].kind == kind)
    }

    /// The member that a node is in.
    pub(crate) fn member_at(&self, node: Node<'_>) -> Option<&Member> {
        MemberId::of(node.document()).map(|id| &self[id])
    }

    /// Whether a member's references also find files by their locations.
    pub(crate) fn goes_by_location(&self, member: &Member) -> bool {
        member.origin.is_some() && !self.by_alias_only
    }

    /// What messages call a member.
    pub(crate) fn name_of(&self, id: MemberId) -> Cow<'_, str> {
        match (self[id].aliases.first(), self[id].document()) {
            (Some(alias), _) if is_made_up(alias) => uri::unescape(short_alias(alias)),
            (Some(alias), _) => Cow::Borrowed(alias),
            (None, Some(document)) => {
                Cow::Owned(format!("{:?}", document.root_element().location()))
            }
            (None, None) => Cow::Borrowed("a document with no alias"),
        }
    }

    /// The form in which the model's dialect compares a URI.
    pub(crate) fn comparable<'u>(&self, uri: &'u str) -> Cow<'u, str> {
        self.envelope.dialect.comparable(uri)
    }

    /// Gives a member an alias unless it has it. Fails with the other member that has it.
    pub(crate) fn add_alias(&mut self, id: MemberId, alias: &str) -> Result<(), MemberId> {
        self.add_comparable_alias(id, self.comparable(alias).into())
    }

    pub(crate) fn add_comparable_alias(
        &mut self,
        id: MemberId,
        alias: Arc<str>,
    ) -> Result<(), MemberId> {
        match self.aliases.insert(Arc::clone(&alias), id) {
            Ok(()) => self[id].aliases.push(alias),
            Err(owner) if owner != id => return Err(owner),
            Err(_) => {}
        }
        Ok(())
    }

    /// A reference in a member, made absolute and comparable.
    pub(crate) fn absolute(&self, reference: &str, at: Node<'_>) -> Option<String> {
        let absolute = self.member_at(at)?.base.at(at).resolve(reference)?;
        Some(if self.envelope.dialect.follows_2007() {
            uri::normalize(&absolute)
        } else {
            absolute.into_owned()
        })
    }

    /// The member that a reference without its fragment names (SML-IF 5.3.4). A base URI that is
    /// missing is the error; one in doubt goes to `diagnostics`.
    pub(crate) fn dereference(
        &self,
        reference: &str,
        at: Node<'_>,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Result<Option<MemberId>, Box<Diagnostic>> {
        let own = MemberId::of(at.document());
        let Some(member) = own.map(|id| &self[id]).filter(|_| !reference.is_empty()) else {
            return Ok(own);
        };
        let base = member.base.at(at);
        let (absolute, diagnostic) = (base.resolve(reference), base.diagnostic(reference, at));
        let Some(absolute) = absolute else {
            return diagnostic.map_or(Ok(None), |diagnostic| Err(diagnostic.into()));
        };
        diagnostics.extend(diagnostic);
        // RFC 3986, 4.4: a reference to its own base URI is a same-document reference.
        if base.uri() == Some(&absolute) && !self.envelope.dialect.follows_2007() {
            return Ok(own);
        }
        let found = self.aliases.owner(&self.comparable(&absolute));
        diagnostics.extend(found.and_then(|_| self.backslash_warning(reference, at)));
        Ok(found)
    }

    /// Whether some schema document has the namespace of an instance's root.
    pub(crate) fn has_schema_for(&self, instance: MemberId) -> bool {
        self[instance]
            .document()
            .is_none_or(|document| self.has_namespace(document.root_element().name().namespace()))
    }

    pub(crate) fn has_namespace(&self, namespace: Namespace) -> bool {
        let all =
            || self.of_kind(Kind::Schema).filter_map(|id| self[id].target_namespace()).collect();
        self.target_namespaces.get_or_init(all).contains(&namespace)
    }

    /// Whether its schemas need no document from outside.
    pub(crate) fn has_all_its_schemas(&self) -> bool {
        let is_met = |link: &Link| match link.kind {
            LinkKind::Import(namespace) => {
                self.has_namespace(namespace) || links::is_built_in(namespace)
            }
            LinkKind::Include | LinkKind::SchemaHint => link.target.is_ok(),
            _ => true,
        };
        let is_lacking = |member: &Member| member.role == Role::Definition && !member.is_present();
        self.is_schema_complete
            || self.links.iter().all(is_met) && !self.members.iter().any(is_lacking)
    }
}
