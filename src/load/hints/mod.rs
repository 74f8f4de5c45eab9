//! Follows the hints of a folder's instances.
//!
//! Instances of one folder mostly have the same hints, so those are grouped and followed once.

mod find;

use foldhash::HashMap;
use rayon::prelude::*;

pub(crate) use find::{Hint, HintSubject, hints_in};

use super::find_links::UnresolvedLink;
use super::link_target::LinkTarget;
use super::loader::Loader;
use super::reference_context::ReferenceContext;
use crate::diagnostic::Unavailable;
use crate::io::ResourceId;
use crate::model::{Kind, Link, MemberId, Model};
use crate::xml::{Document, Name};

/// What following a hint came to.
#[derive(Clone)]
pub(super) enum HintTarget {
    Member(MemberId),
    /// The hint names this file, which was not loaded because other schemas come first.
    Outranked(std::sync::Arc<str>),
    Failed(Unavailable),
    /// The hint names a URL that the model's own schema stands in for, or is of no known kind.
    NotFollowed,
}

/// Instances with the same root and the same hints, resolved against the same base.
pub(super) struct HintGroup {
    pub(super) instances: Vec<MemberId>,
    pub(super) hints: Vec<(Hint, HintTarget)>,
}

#[derive(PartialEq, Eq, Hash)]
struct GroupKey {
    root: Name,
    hints: Vec<(Hint, ReferenceContext)>,
}

/// What the loader should do about a schema hint.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum HintPolicy {
    Load,
    /// The model has a schema for the namespace, which stands in for a URL but not for a file.
    LoadUnlessRemote,
    /// The hint counts only if it names a member.
    MembersOnly,
}

impl Loader<'_> {
    /// `policy` is asked about each hint, with an instance that has it.
    pub(super) fn follow_hints(
        &mut self,
        instances: &[MemberId],
        is_stated: impl Fn(MemberId) -> bool + Sync,
        policy: impl Fn(&Document, &Hint) -> HintPolicy + Sync,
    ) -> Vec<HintGroup> {
        let mut groups = group(self.model(), instances, &is_stated);
        let resolved: Vec<_> = groups
            .par_iter()
            .map(|it| self.resolve_hints(it.instances[0], &policy, is_stated(it.instances[0])))
            .collect();
        let (mut pending, mut slots) = (Vec::new(), Vec::new());
        for (index, hints) in resolved.into_iter().enumerate() {
            for (hint, outcome) in hints {
                let target = match outcome {
                    Ok(link) => {
                        slots.push((index, groups[index].hints.len()));
                        pending.push(link);
                        HintTarget::NotFollowed
                    }
                    Err(target) => target,
                };
                groups[index].hints.push((hint, target));
            }
        }
        let mut links = self.load_targets(pending);
        for (link, (group, hint)) in links.iter().zip(slots) {
            groups[group].hints[hint].1 =
                link.target.clone().map_or_else(HintTarget::Failed, HintTarget::Member);
        }
        links.retain(|link| link.target.is_ok());
        self.model_mut().add_links(links);
        self.follow_definitions();
        groups
    }

    /// Returns each hint with a link to load, or else with its final target.
    fn resolve_hints(
        &self,
        from: MemberId,
        policy: impl Fn(&Document, &Hint) -> HintPolicy,
        is_stated: bool,
    ) -> Vec<(Hint, Result<super::follow::PendingLink, HintTarget>)> {
        let Some(document) = self.model()[from].document() else { return Vec::new() };
        let resolve = |node: crate::xml::Node<'_>, hint: &Hint| {
            let kind = hint.subject.link_kind().ok_or(HintTarget::NotFollowed)?;
            let link = UnresolvedLink { node, kind, reference: hint.location.clone() };
            let target =
                self.resolve_link(from, &link, &mut Vec::new()).map_err(HintTarget::Failed)?;
            let (target, resource) = match (target, policy(document, hint)) {
                // A hint that does not count must not turn an instance into a schema.
                (LinkTarget::Member(id), policy)
                    if policy != HintPolicy::Load && self.model()[id].kind == Kind::Other =>
                {
                    return Err(HintTarget::NotFollowed);
                }
                (LinkTarget::Member(id), _) => (id, None),
                (LinkTarget::Outside(it), _) if let Some(id) = self.member_in(&it.id) => (id, None),
                (LinkTarget::Outside(it), HintPolicy::Load) => (from, Some(it)),
                (LinkTarget::Outside(it), _) if matches!(it.id, ResourceId::Url(_)) => {
                    return Err(HintTarget::NotFollowed);
                }
                (LinkTarget::Outside(it), HintPolicy::LoadUnlessRemote) => (from, Some(it)),
                (LinkTarget::Outside(it), HintPolicy::MembersOnly) => {
                    return Err(HintTarget::Outranked(it.id.name()));
                }
            };
            Ok((
                Link {
                    from,
                    node: node.number(),
                    kind,
                    reference: link.reference,
                    target: Ok(target),
                },
                resource,
            ))
        };
        wanted_hints(document, is_stated)
            .map(|(node, hint)| (resolve(node, &hint), hint))
            .map(|(outcome, hint)| (hint, outcome))
            .collect()
    }
}

/// A manifest that binds an instance sets its schema hints aside, but not its hints at rules.
fn wanted_hints(
    document: &Document,
    is_stated: bool,
) -> impl Iterator<Item = (crate::xml::Node<'_>, Hint)> {
    hints_in(document)
        .into_iter()
        .filter(move |(_, hint)| !is_stated || hint.subject == HintSubject::Rules)
}

fn group(
    model: &Model,
    instances: &[MemberId],
    is_stated: &(impl Fn(MemberId) -> bool + Sync),
) -> Vec<HintGroup> {
    let key = |id: MemberId| {
        let document = model[id].document()?;
        let with_context = |(node, hint): (_, Hint)| {
            let context =
                ReferenceContext::of(model, &model[id], node).for_reference(&hint.location);
            (hint, context)
        };
        let hints = Vec::from_iter(wanted_hints(document, is_stated(id)).map(with_context));
        (!hints.is_empty()).then(|| (GroupKey { root: document.root_element().name(), hints }, id))
    };
    let (mut groups, mut indexes) = (Vec::new(), HashMap::default());
    // A batch at a time, so that the keys of a large folder are not all in memory.
    for batch in instances.chunks(Loader::BATCH) {
        for (key, id) in batch.par_iter().filter_map(|&id| key(id)).collect::<Vec<_>>() {
            let index = *indexes.entry(key).or_insert(groups.len());
            if index == groups.len() {
                groups.push(HintGroup { instances: Vec::new(), hints: Vec::new() });
            }
            groups[index].instances.push(id);
        }
    }
    groups
}
