//! Gives the files of a model their paths and aliases, so that in a package every reference finds
//! by alias what it found on disk by location.

use std::borrow::Cow;
use std::path::Path;
use std::sync::Arc;

use foldhash::HashMap;
use rayon::prelude::*;

use super::context::{Intent, follow_route};
use super::layout::Layout;
use super::loader::Loader;
use super::reference_context::ReferenceContext;
use crate::diagnostic::Unavailable;
use crate::io::ResourceId;
use crate::model::{
    Base, Content, DocumentOrigin, Link, LinkKind, MADE_UP_BASE, Member, MemberId, Model, Resource,
    Role, SML, any_uri,
};
use crate::util::uri;

const NO_BASE: &str = "a document that has no base URI names a file outside its package";

impl Loader<'_> {
    /// Ends the loading. `folder` is one that the paths must start from, or from above.
    pub(crate) fn finish(mut self, folder: Option<&Path>) -> Model {
        // Its memory serves the aliases.
        self.by_resource = HashMap::default();
        let layout = self.layout(folder);
        self.name_members(&layout);
        self.add_link_spellings();
        self.add_reference_spellings();
        if self.context.intent == Intent::Store {
            self.store_entities(&layout);
        }
        let mut model = self.model;
        model.root = layout.root();
        model.members.par_iter_mut().enumerate().for_each(|(model_index, member)| {
            if let Content::Document(document) = &mut member.content {
                document.set_model_index(model_index as u32, member.aliases.first().cloned());
            }
        });
        model
    }

    fn layout(&self, folder: Option<&Path>) -> Layout {
        fn nearby(member: &Member) -> Option<&DocumentOrigin> {
            member.origin.as_deref().filter(|it| it.is_nearby)
        }
        let entities = self.entities.iter().filter_map(|(id, entity)| {
            let from = nearby(&self.model[*id])?.uri();
            let is_nearby = entity.route.iter().all(|system| !uri::is_absolute(system))
                && follow_route(Some(&from), &entity.route)? == entity.uri;
            uri::to_path(&entity.uri).filter(|_| is_nearby).map(Cow::Owned)
        });
        let members = self.model.members.iter().filter_map(|member| nearby(member)?.path());
        let mut folders = Vec::from_iter(folder.map(Path::to_owned));
        for file in members.chain(entities) {
            let is_new =
                |it: &&Path| folders.last().is_none_or(|last| last.as_os_str() != it.as_os_str());
            folders.extend(file.parent().filter(is_new).map(Path::to_owned));
        }
        Layout::new(folders)
    }

    /// A file is named by its path if it has one, and else as the link that found it names it.
    fn name_members(&mut self, layout: &Layout) {
        let model = &mut self.model;
        let is_named_already = model.package.is_some()
            || model.members.iter().any(|member| member.base.uri().is_some());
        let base = if is_named_already {
            format!("{MADE_UP_BASE}added/")
        } else {
            MADE_UP_BASE.to_owned()
        };
        let found_by: HashMap<MemberId, Link> = self.discoveries.drain(..).collect();
        let dialect = model.envelope.dialect;
        let by_path = |member: &mut Member| {
            let file = member.origin.as_ref()?.path()?;
            let path = layout.path_of(&file)?;
            let alias = [&*base, &uri::escape_path(&path)].concat();
            if let Some(packaging) = &mut member.packaging {
                packaging.path.get_or_insert(path.into_owned());
            }
            Some(dialect.comparable(&alias).into())
        };
        let aliases: Vec<Option<Arc<str>>> = model.members.par_iter_mut().map(by_path).collect();
        for (id, by_path) in model.ids().zip(aliases) {
            let is_ours = model[id]
                .origin
                .as_ref()
                .is_some_and(|it| it.is_nearby || found_by.contains_key(&id));
            if !is_ours || model[id].base.uri().is_some() || !model[id].is_present() {
                continue;
            }
            if by_path.is_none_or(|alias| model.add_comparable_alias(id, alias).is_err()) {
                let link = found_by.get(&id).filter(|link| !link.reference.is_empty());
                let asked = link.and_then(|link| {
                    model.absolute(uri::split_fragment(&link.reference).0, model.node_of(link)?)
                });
                let uri = model[id].origin.as_ref().map(|it| it.uri()).unwrap_or_default();
                let file_name = uri.rsplit('/').next().unwrap_or_default().to_owned();
                let spare =
                    (1..).map(|serial| format!("{base}found/{}-{serial}/{file_name}", id.index()));
                asked.into_iter().chain(spare).any(|alias| model.add_alias(id, &alias).is_ok());
            }
            model[id].base = model[id].aliases.last().cloned().map(Base::of).unwrap_or_default();
        }
    }

    fn add_link_spellings(&mut self) {
        let model = &mut self.model;
        for at in 0..model.links.len() {
            let link = &model.links[at];
            let (location, _) = uri::split_fragment(&link.reference);
            // In a package it would be merely absent, and the rules would run without it.
            if let (Err(Unavailable::Refused(why)), LinkKind::RuleInclude | LinkKind::Data) =
                (&link.target, link.kind)
                && !uri::is_absolute(location)
            {
                model.obstacle_to_packing = Some(
                    [Some(&why.message), why.help.as_ref()]
                        .into_iter()
                        .flatten()
                        .cloned()
                        .collect::<Vec<_>>()
                        .join("; "),
                );
            }
            let (Ok(&target), Some(node)) = (link.target.as_ref(), model.node_of(link)) else {
                continue;
            };
            let (alias, warning) = (
                model.absolute(location, node).filter(|_| !location.is_empty()),
                model.backslash_warning(location, node),
            );
            let has_location = !location.is_empty();
            // A package finds the others by namespace or by binding, and needs no alias for them.
            let is_needed =
                matches!(link.kind, LinkKind::Include | LinkKind::RuleInclude | LinkKind::Data);
            model.diagnostics.extend(warning);
            let obstacle = match alias {
                Some(alias) => model.add_alias(target, &alias).err().map(|_| two_meanings(&alias)),
                None => has_location.then(|| NO_BASE.to_owned()),
            };
            model.obstacle_to_packing =
                model.obstacle_to_packing.take().or(obstacle.filter(|_| is_needed));
        }
    }

    /// For SML references that name a file of the model, but not by an alias that it has.
    fn add_reference_spellings(&mut self) {
        if self.model.by_alias_only || self.model.package.is_some() {
            return;
        }
        let model = &self.model;
        let spellings = |member: &Member| {
            let document =
                member.document().filter(|it| member.role == Role::Instance && SML.may_be_in(it));
            let nodes = document
                .into_iter()
                .flat_map(|document| document.nodes(0..document.node_count() as u32));
            let names = &SML.uri[..];
            let found = nodes.filter(|node| names.contains(&node.name())).filter_map(|node| {
                let reference = any_uri(node);
                let location = Some(uri::split_fragment(&reference).0)
                    .filter(|location| !location.is_empty())?;
                let alias = model
                    .absolute(location, node)
                    .filter(|alias| model.aliases.owner(alias).is_none())?;
                let path = ReferenceContext::of(model, member, node).file(location)?;
                Some((ResourceId::File(path.canonicalize().ok()?.into()), alias))
            });
            found.collect::<Vec<_>>()
        };
        let spellings: Vec<(ResourceId, String)> =
            model.members.par_iter().flat_map_iter(spellings).collect();
        let mut targets: HashMap<&ResourceId, Option<MemberId>> =
            spellings.iter().map(|(resource_id, _)| (resource_id, None)).collect();
        for id in model.ids() {
            if let Some(target) =
                model[id].resource_id().and_then(|resource_id| targets.get_mut(resource_id))
            {
                target.get_or_insert(id);
            }
        }
        for (resource_id, alias) in &spellings {
            let Some(target) = targets[resource_id] else { continue };
            if self.model.add_alias(target, alias).is_err() {
                self.model.obstacle_to_packing = Some(two_meanings(alias));
            }
        }
    }

    fn store_entities(&mut self, layout: &Layout) {
        for (id, entity) in std::mem::take(&mut self.entities) {
            let aliases = Vec::from_iter(follow_route(self.model[id].base.uri(), &entity.route));
            self.model.add_resource(Resource {
                aliases,
                path: layout.path_of_uri(&entity.uri),
                bytes: entity.bytes,
            });
        }
    }
}

impl Model {
    pub(crate) fn add_resource(&mut self, resource: Resource) {
        if resource.aliases.is_empty() {
            self.obstacle_to_packing = Some(NO_BASE.to_owned());
        } else if let Err(alias) = self.resources.add(resource) {
            self.obstacle_to_packing = Some(two_meanings(&alias));
        }
    }
}

pub(crate) fn two_meanings(alias: &str) -> String {
    format!("references to two different files would both become `{alias}`")
}
