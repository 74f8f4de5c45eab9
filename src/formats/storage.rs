//! What it takes to write a model's members out again.

use std::ops::{Index, IndexMut};

use crate::model::{Foreign, MemberId, Model};

/// The stored form of each member. It is filled only when a model is loaded for packing or unpacking.
#[derive(Default)]
pub(crate) struct Storage {
    members: Vec<StoredMember>,
    /// Why a package could not express the model, if it could not.
    obstacle: Option<String>,
}

#[derive(Default)]
pub(crate) struct StoredMember {
    pub(crate) body: Body,
    /// The path within the model's folder, with `/` between the names.
    pub(crate) path: Option<String>,
    /// Whether the manifest wants a locator in place of the content.
    pub(crate) by_locator: bool,
    /// Relative aliases as their author wrote them.
    pub(crate) written_aliases: Vec<String>,
    pub(crate) foreign: Vec<Foreign>,
}

#[derive(Default)]
pub(crate) enum Body {
    /// The bytes of a whole file.
    Bytes(Vec<u8>),
    /// A locator, with its `documentURI` if it has one.
    Locator(Option<String>),
    /// The content could not be read.
    #[default]
    Lost,
}

impl Storage {
    /// Adds the stored form of the member that was just added to the model.
    pub(crate) fn push(&mut self, member: StoredMember) {
        self.members.push(member);
    }

    /// Returns `None` if the model was loaded only to be validated.
    pub(crate) fn get_mut(&mut self, id: MemberId) -> Option<&mut StoredMember> {
        self.members.get_mut(id.index())
    }

    /// The members that a package or a manifest lists. An absent member may still have a locator.
    pub(crate) fn listed(&self, model: &Model) -> impl Iterator<Item = MemberId> {
        model
            .ids()
            .filter(|&id| model[id].is_present() || matches!(self[id].body, Body::Locator(_)))
    }

    /// Records why the model cannot be stored. The first reason is kept.
    pub(crate) fn refuse(&mut self, reason: String) {
        self.obstacle.get_or_insert(reason);
    }

    pub(crate) fn obstacle(&self) -> Option<&str> {
        self.obstacle.as_deref()
    }
}

impl Index<MemberId> for Storage {
    type Output = StoredMember;

    fn index(&self, id: MemberId) -> &StoredMember {
        &self.members[id.index()]
    }
}

impl IndexMut<MemberId> for Storage {
    fn index_mut(&mut self, id: MemberId) -> &mut StoredMember {
        &mut self.members[id.index()]
    }
}
