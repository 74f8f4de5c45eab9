//! A model: documents, their aliases, and the bindings between them. A package, a folder and loose
//! files all become a [`Model`], so there is one validator and one packer.
//!
//! Every file that a document names by a literal URI is loaded and given an alias before validation
//! starts. A model on disk is therefore validated exactly as its package will be.

mod aliases;
mod base;
mod bindings;
mod envelope;
mod links;
mod member;
mod proximity;
mod resources;
mod rule_sets;
mod schema_draft;
mod schema_index;
mod settings;
mod sml_names;

use std::borrow::Cow;
use std::ops::{Index, IndexMut};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

pub(crate) use aliases::{Aliases, common_prefix};
pub(crate) use base::{Base, any_uri};
pub(crate) use bindings::{
    BindingReason, Bindings, Inference, RuleBinding, SchemaBinding, SchemaSet,
};
pub(crate) use envelope::{
    Dialect, Envelope, Foreign, ForeignAttribute, Identity, MADE_UP_BASE, SqlServerNames,
    is_made_up, short_alias,
};
pub(crate) use links::{Link, LinkKind, holder, is_built_in, schema_hints};
pub(crate) use member::{Address, Content, DocumentOrigin, Kind, Member, MemberId, Role};
pub(crate) use proximity::{Distance, Unlikeness, least, numbers};
pub(crate) use resources::{Resource, Resources};
pub(crate) use schema_draft::SchemaDraft;
pub(crate) use schema_index::SchemaIndex;
pub(crate) use settings::CheckSettings;
pub(crate) use sml_names::{FUNCTION_NAMESPACES, SML, SML_VERSIONS, boolean};

use crate::diagnostic::Diagnostic;
use crate::util::uri;
use crate::xml::{Namespace, Node};

#[derive(Default)]
pub(crate) struct Model {
    source: String,
    envelope: Envelope,
    members: Vec<Member>,
    aliases: Aliases,
    bindings: Bindings,
    /// Sorted by member, then by position.
    links: Vec<Link>,
    resources: Resources,
    package: Option<DocumentOrigin>,
    root: Option<PathBuf>,
    target_namespaces: OnceLock<foldhash::HashSet<Namespace>>,
    /// The definitions are few, and are asked for often.
    definitions: OnceLock<Vec<MemberId>>,
}

impl Index<MemberId> for Model {
    type Output = Member;

    fn index(&self, id: MemberId) -> &Member {
        &self.members[id.index()]
    }
}

impl IndexMut<MemberId> for Model {
    fn index_mut(&mut self, id: MemberId) -> &mut Member {
        &mut self.members_mut()[id.index()]
    }
}

/// The methods that build a model.
impl Model {
    pub(crate) fn new(source: String, package: Option<DocumentOrigin>) -> Self {
        Self { source, package, ..Self::default() }
    }

    pub(crate) fn reserve(&mut self, members: usize) {
        // A few more members are likely to follow, and must not double the size of the list.
        self.members.reserve_exact(members + members.min(256));
        self.aliases.reserve(members);
    }

    pub(crate) fn add_member(&mut self, mut member: Member) -> MemberId {
        let id = MemberId::at(self.members.len());
        if let Content::Document(document) = &mut member.content {
            document.set_model_index(id.index() as u32, None);
        }
        self.members.push(member);
        self.target_namespaces.take();
        self.definitions.take();
        id
    }

    /// Gives a member an alias unless it has it. The error is the other member that has the alias.
    pub(crate) fn add_alias(&mut self, id: MemberId, alias: &str) -> Result<(), MemberId> {
        self.add_comparable_alias(id, self.comparable(alias).into())
    }

    /// Does the same for an alias that is in its [`Self::comparable`] form already.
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

    /// Makes one of the aliases that a member was added with find it. The error is the member that
    /// the alias finds already.
    pub(crate) fn index_alias(&mut self, id: MemberId, index: usize) -> Result<(), MemberId> {
        self.aliases.insert(Arc::clone(&self[id].aliases[index]), id)
    }

    pub(crate) fn add_links(&mut self, links: Vec<Link>) {
        self.links.extend(links);
        self.links.sort_by_key(|link| (link.from, link.node));
    }

    pub(crate) fn set_root(&mut self, root: Option<PathBuf>) {
        self.root = root;
    }

    pub(crate) fn envelope_mut(&mut self) -> &mut Envelope {
        &mut self.envelope
    }

    pub(crate) fn members_mut(&mut self) -> &mut [Member] {
        self.definitions.take();
        &mut self.members
    }

    pub(crate) fn bindings_mut(&mut self) -> &mut Bindings {
        &mut self.bindings
    }

    pub(crate) fn resources_mut(&mut self) -> &mut Resources {
        &mut self.resources
    }
}

/// The methods that read a model.
impl Model {
    /// The file or folder that the model came from, as the user wrote it.
    pub(crate) fn source(&self) -> &str {
        &self.source
    }

    pub(crate) fn envelope(&self) -> &Envelope {
        &self.envelope
    }

    pub(crate) fn members(&self) -> &[Member] {
        &self.members
    }

    pub(crate) fn aliases(&self) -> &Aliases {
        &self.aliases
    }

    pub(crate) fn bindings(&self) -> &Bindings {
        &self.bindings
    }

    pub(crate) fn links(&self) -> &[Link] {
        &self.links
    }

    pub(crate) fn resources(&self) -> &Resources {
        &self.resources
    }

    /// The origin of the package, if the model was read from one.
    pub(crate) fn package(&self) -> Option<&DocumentOrigin> {
        self.package.as_ref()
    }

    /// The folder that the members' paths start from.
    pub(crate) fn root(&self) -> Option<&Path> {
        self.root.as_deref()
    }

    pub(crate) fn ids(&self) -> impl Iterator<Item = MemberId> + Clone + use<> {
        (0..self.members.len()).map(MemberId::at)
    }

    /// The members with this role, including broken ones.
    pub(crate) fn with_role(&self, role: Role) -> impl Iterator<Item = MemberId> {
        self.ids().filter(move |&id| self[id].role == role && self[id].is_present())
    }

    pub(crate) fn of_kind(&self, kind: Kind) -> impl Iterator<Item = MemberId> {
        let all = self.definitions.get_or_init(|| self.with_role(Role::Definition).collect());
        all.iter().copied().filter(move |&id| self[id].kind == kind)
    }

    /// The member that a node is in.
    pub(crate) fn member_at(&self, node: Node<'_>) -> Option<&Member> {
        MemberId::of(node.document()).map(|id| &self[id])
    }

    /// Whether a member's references also find files by their locations.
    pub(crate) fn goes_by_location(&self, member: &Member) -> bool {
        member.origin.is_some() && !self.envelope.by_alias_only
    }

    /// The name that messages use for a member.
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

    /// Returns the absolute, comparable form of a reference in a member.
    pub(crate) fn absolute(&self, reference: &str, at: Node<'_>) -> Option<String> {
        let absolute = self.member_at(at)?.base.at(at).resolve(reference)?;
        Some(if self.envelope.dialect.follows_2007() {
            uri::normalize(&absolute)
        } else {
            absolute.into_owned()
        })
    }

    /// Finds the member that a reference, without its fragment, names (SML-IF 5.3.4). A missing
    /// base URI is the error. A conflict between base URIs is added to `diagnostics`.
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
        let (absolute, diagnostic) = (base.resolve(reference), base.check(reference, at));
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

    fn has_namespace(&self, namespace: Namespace) -> bool {
        let all =
            || self.of_kind(Kind::Schema).filter_map(|id| self[id].target_namespace()).collect();
        self.target_namespaces.get_or_init(all).contains(&namespace)
    }

    /// Whether the model holds every schema document that its schemas need.
    pub(crate) fn has_all_its_schemas(&self) -> bool {
        let is_met = |link: &Link| match link.kind {
            LinkKind::Import(namespace) => {
                self.has_namespace(namespace) || links::is_built_in(namespace)
            }
            LinkKind::Include | LinkKind::SchemaHint => link.target.is_ok(),
            _ => true,
        };
        let is_lacking = |member: &Member| member.role == Role::Definition && !member.is_present();
        self.envelope.is_schema_complete
            || self.links.iter().all(is_met) && !self.members.iter().any(is_lacking)
    }
}
