//! Gives a model's files their paths and aliases, so that every reference finds by alias in a
//! package what it found by location on disk.

use std::borrow::Cow;
use std::path::Path;
use std::sync::Arc;

use foldhash::HashMap;
use rayon::prelude::*;

use super::entities::follow_route;
use super::layout::Layout;
use super::loader::Loader;
use super::nearby::is_remote;
use super::reference_context::ReferenceContext;
use super::{Intent, LoadedModel};
use crate::diagnostic::Unavailable;
use crate::io::ResourceId;
use crate::model::is_made_up;
use crate::model::{
    Base, Content, DocumentOrigin, Link, LinkKind, MADE_UP_BASE, Member, MemberId, Model, Resource,
    Role, SML, any_uri,
};
use crate::util::uri;

impl Loader<'_> {
    /// Ends the loading. Paths start from `folder`, or from a folder above it.
    pub(super) fn finish(mut self, folder: Option<&Path>) -> LoadedModel {
        // Freeing this before the aliases are allocated lowers the peak memory.
        self.by_resource = HashMap::default();
        let layout = self.layout(folder);
        self.name_members(&layout);
        let mut loaded = self.loaded;
        add_link_aliases(&mut loaded);
        add_reference_aliases(&mut loaded);
        for (id, entity) in
            self.entities.into_iter().filter(|_| self.context.intent == Intent::Store)
        {
            let aliases = Vec::from_iter(follow_route(loaded.model[id].base.uri(), &entity.route));
            let path = layout.path_of_uri(&entity.uri);
            loaded.add_resource(Resource { aliases, path, bytes: entity.bytes });
        }
        for file in self.source_files.into_iter().filter(|_| self.context.intent == Intent::Store) {
            let path = layout.path_of_uri(&file.uri);
            loaded.add_resource(Resource { aliases: vec![file.alias], path, bytes: file.bytes });
        }
        loaded.model.set_root(layout.root());
        loaded.model.members_mut().par_iter_mut().enumerate().for_each(|(index, member)| {
            if let Content::Document(document) = &mut member.content {
                document.set_model_index(index as u32, member.aliases.first().cloned());
            }
        });
        loaded
    }

    fn layout(&self, folder: Option<&Path>) -> Layout {
        fn nearby(member: &Member) -> Option<&DocumentOrigin> {
            member.origin.as_deref().filter(|it| it.is_nearby)
        }
        let entities = self.entities.iter().filter_map(|(id, entity)| {
            let from = nearby(&self.model()[*id])?.uri();
            let is_nearby = entity.route.iter().all(|system| !uri::is_absolute(system))
                && follow_route(Some(&from), &entity.route)? == entity.uri;
            uri::to_path(&entity.uri).filter(|_| is_nearby).map(Cow::Owned)
        });
        let sources = self.source_files.iter().filter(|it| it.is_nearby);
        let sources = sources.filter_map(|it| uri::to_path(&it.uri).map(Cow::Owned));
        let members = self.model().members().iter().filter_map(|member| nearby(member)?.path());
        let mut folders = Vec::from_iter(folder.map(Path::to_owned));
        for file in members.chain(entities).chain(sources) {
            let is_new =
                |it: &&Path| folders.last().is_none_or(|last| last.as_os_str() != it.as_os_str());
            folders.extend(file.parent().filter(is_new).map(Path::to_owned));
        }
        Layout::new(folders)
    }

    /// A file's alias comes from its path if it has one, and else from the link that found it.
    fn name_members(&mut self, layout: &Layout) {
        let LoadedModel { model, storage, .. } = &mut self.loaded;
        let is_named_already = model.package().is_some()
            || model.members().iter().any(|member| member.base.uri().is_some());
        let base = [MADE_UP_BASE, if is_named_already { "added/" } else { "" }].concat();
        let found_by: HashMap<MemberId, Link> = self.discoveries.drain(..).collect();
        let path_of =
            |member: &Member| Some(layout.path_of(&member.origin.as_ref()?.path()?)?.into_owned());
        let alias_of = |member| {
            Some(model.comparable(&[&*base, &uri::escape_path(&path_of(member)?)].concat()).into())
        };
        // A document that a package embeds has no path, and keeps the aliases that it came with.
        let files = Vec::from_iter(model.ids().filter(|&id| model[id].origin.is_some()));
        let aliases: Vec<Option<Arc<str>>> =
            files.par_iter().map(|&id| alias_of(&model[id])).collect();
        for (id, by_path) in files.into_iter().zip(aliases) {
            if let Some(stored) = storage.get_mut(id).filter(|it| it.path.is_none()) {
                stored.path = path_of(&model[id]);
            }
            let link = found_by.get(&id);
            let is_ours =
                model[id].origin.as_ref().is_some_and(|it| it.is_nearby || link.is_some());
            if !is_ours || model[id].base.uri().is_some() || !model[id].is_present() {
                continue;
            }
            if by_path.is_none_or(|alias| model.add_comparable_alias(id, alias).is_err()) {
                name_without_path(model, id, link, &base);
            }
            model[id].base = model[id].aliases.last().cloned().map(Base::of).unwrap_or_default();
        }
    }
}

/// Uses the URI of the link that found the member if that is free, and else makes an alias up.
fn name_without_path(model: &mut Model, id: MemberId, link: Option<&Link>, base: &str) {
    let asked = link.filter(|link| !link.reference.is_empty()).and_then(|link| {
        model.absolute(uri::split_fragment(&link.reference).0, model.node_of(link)?)
    });
    let uri = model[id].origin.as_ref().map(|it| it.uri()).unwrap_or_default();
    let file_name = uri.rsplit('/').next().unwrap_or_default().to_owned();
    let spare = (1..).map(|serial| format!("{base}found/{}-{serial}/{file_name}", id.index()));
    asked.into_iter().chain(spare).any(|alias| model.add_alias(id, &alias).is_ok());
}

/// Makes the URI of each link an alias of the link's target.
fn add_link_aliases(loaded: &mut LoadedModel) {
    for index in 0..loaded.model.links().len() {
        let model = &loaded.model;
        let link = &model.links()[index];
        let (location, _) = uri::split_fragment(&link.reference);
        let is_url = |link| {
            model
                .node_of(link)
                .and_then(|it| model.absolute(location, it))
                .is_some_and(|it| is_remote(&it) && !is_made_up(&it))
        };
        // In a package the file would be merely absent, and the rules would run without it. A URL
        // stays refused.
        if let (Err(Unavailable::Refused(why)), LinkKind::RuleInclude | LinkKind::Data) =
            (&link.target, link.kind)
            && !uri::is_absolute(location)
            && (model.goes_by_location(&model[link.from]) || !is_url(link))
        {
            let help = why.help.as_ref().map(|help| format!("; {help}")).unwrap_or_default();
            loaded.storage.refuse(format!("{}{help}", why.message));
        }
        let (Ok(&target), Some(node)) = (link.target.as_ref(), model.node_of(link)) else {
            continue;
        };
        if location.is_empty() {
            continue;
        }
        // A package finds the other targets by namespace or by binding, and needs no alias for them.
        let is_needed =
            matches!(link.kind, LinkKind::Include | LinkKind::RuleInclude | LinkKind::Data);
        loaded.diagnostics.extend(model.backslash_warning(location, node));
        match model.absolute(location, node) {
            Some(alias) => {
                let is_taken = loaded.model.add_alias(target, &alias).is_err();
                if is_taken && is_needed {
                    loaded.refuse_ambiguous(&alias);
                }
            }
            None if is_needed => loaded.refuse_for_lack_of_base(),
            None => {}
        }
    }
}

/// Adds an alias for each SML reference that names a file of the model by a URI which is not one
/// of that file's aliases yet.
fn add_reference_aliases(loaded: &mut LoadedModel) {
    let model = &loaded.model;
    if model.envelope().by_alias_only || model.package().is_some() {
        return;
    }
    let wanted: Vec<(ResourceId, String)> = model
        .members()
        .par_iter()
        .flat_map_iter(|member| unmatched_references(model, member))
        .collect();
    let mut targets: HashMap<&ResourceId, Option<MemberId>> =
        wanted.iter().map(|(file, _)| (file, None)).collect();
    for id in model.ids() {
        if let Some(target) = model[id].resource_id().and_then(|file| targets.get_mut(file)) {
            target.get_or_insert(id);
        }
    }
    for (file, alias) in &wanted {
        if targets[file].is_some_and(|target| loaded.model.add_alias(target, alias).is_err()) {
            loaded.refuse_ambiguous(alias);
        }
    }
}

/// Returns each reference of an instance that matches no alias but names an existing file, as that
/// file and the reference's absolute form.
fn unmatched_references(model: &Model, member: &Member) -> Vec<(ResourceId, String)> {
    let Some(document) =
        member.document().filter(|it| member.role == Role::Instance && SML.may_be_in(it))
    else {
        return Vec::new();
    };
    let names = &SML.uri[..];
    let uris = document.all_nodes().filter(|node| names.contains(&node.name()));
    let unmatched = uris.filter_map(|node| {
        let reference = any_uri(node);
        let location = Some(uri::split_fragment(&reference).0).filter(|it| !it.is_empty())?;
        let alias =
            model.absolute(location, node).filter(|it| model.aliases().owner(it).is_none())?;
        let path = ReferenceContext::of(model, member, node).file(location)?;
        Some((ResourceId::File(path.canonicalize().ok()?.into()), alias))
    });
    unmatched.collect()
}
