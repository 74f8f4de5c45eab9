//! Settles what only the schemas, rules and DTDs can tell about a folder's files.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use foldhash::HashSet;

use super::classify::Folder;
use crate::diagnostic::text::{count, quote};
use crate::diagnostic::{Diagnostic, Effect, Location, codes};
use crate::io::{ResolveRequest, ResourceId};
use crate::load::file::InputFile;
use crate::load::hints::Hint;
use crate::load::loader::Loader;
use crate::model::{Content, MemberId, Role, SML, SchemaIndex};
use crate::util::uri;
use crate::xml::{Document, Entities, EntityPurpose, EntityRequest, Name, Namespace, Node};

/// Turns instances that rules read into data, unless a schema declares their root. `doubtful` are
/// the members that are instances only because they are in the folder.
pub(super) fn demote_data(
    loader: &mut Loader<'_>,
    index: &SchemaIndex,
    doubtful: &HashSet<MemberId>,
) {
    for id in loader.model().read_by_rules().intersection(doubtful) {
        let member = &mut loader.model_mut()[*id];
        if member.document().is_none_or(|it| !index.declares(it.root_element().name())) {
            member.role = Role::Definition;
        }
    }
}

/// Drops the instances that another instance includes, since they are checked as part of it. One
/// that is included only in part stays, unless the model has schemas and none declares its root.
/// Only `doubtful` members from `first` on can be dropped, and none that another may refer to.
pub(super) fn drop_included(
    loader: &mut Loader<'_>,
    index: &SchemaIndex,
    doubtful: &HashSet<MemberId>,
    first: usize,
) {
    let model = loader.model();
    let instances =
        || model.with_role(Role::Instance).filter_map(|id| Some((id, model[id].document()?)));
    if !model.envelope().settings.xinclude || instances().any(|(_, it)| SML.may_be_in(it)) {
        return;
    }
    let includers = instances().filter(|(_, it)| !it.inclusion_sources().is_empty());
    let inclusions = Vec::from_iter(includers.map(|(id, document)| {
        let originals = document.elements().filter_map(Node::original);
        let files =
            originals.map(|it| (it.document().source().name(), it == it.document().root_element()));
        (id, HashSet::from_iter(files.filter(|(name, _)| *name != document.source().name())))
    }));
    let name_of = |id: MemberId| model[id].resource_id().map(ResourceId::name).unwrap_or_default();
    let included: HashSet<&str> =
        inclusions.iter().flat_map(|(_, files)| files).map(|it| it.0).collect();
    // Only the outermost documents count, so that files which include each other are not all lost.
    let outermost = inclusions.iter().filter(|(id, _)| !included.contains(&*name_of(*id)));
    let files: HashSet<(&str, bool)> = outermost.flat_map(|(_, files)| files).copied().collect();
    let (read, has_schemas) = (model.read_by_rules(), index.elements().next().is_some());
    let is_dropped = |&(id, document): &(MemberId, &Document)| {
        let (name, is_fragment) =
            (name_of(id), has_schemas && !index.declares(document.root_element().name()));
        id.index() >= first
            && doubtful.contains(&id)
            && !read.contains(&id)
            && (files.contains(&(&*name, true)) || is_fragment && files.contains(&(&*name, false)))
    };
    let dropped: HashSet<MemberId> = instances().filter(is_dropped).map(|(id, _)| id).collect();
    loader.entities.retain(|(id, _)| !dropped.contains(id));
    dropped.into_iter().for_each(|id| loader.model_mut()[id].content = Content::Absent);
}

/// Drops the files that are malformed as documents but are read as external entities, and stops
/// listing any file that the model uses as skipped.
pub(super) fn drop_entities(loader: &mut Loader<'_>, folder: &mut Folder) {
    let entities = loader.entity_files();
    for member in loader.model_mut().members_mut().iter_mut().filter(|it| it.document().is_none()) {
        if matches!(member.resource_id(), Some(ResourceId::File(real)) if entities.contains(&**real))
        {
            member.content = Content::Absent;
        }
    }
    let is_used = |real: Option<&Arc<Path>>| {
        real.is_some_and(|real| {
            entities.contains(&**real)
                || loader.member_in(&ResourceId::File(real.clone())).is_some()
        })
    };
    folder.skipped.retain(|skipped| !is_used(skipped.path.as_ref()));
    folder.candidates.retain(|candidate| !is_used(candidate.file.real.as_ref()));
}

/// Takes the files with other endings that are instances: those whose root is declared or nearly
/// so, those whose hints lead to a schema, and then those that share an ending with any of these.
pub(super) fn admit_instances(
    loader: &Loader<'_>,
    folder: &mut Folder,
    index: &SchemaIndex,
    follows_hints: bool,
) -> Vec<InputFile> {
    if folder.candidates.is_empty() {
        return Vec::new();
    }
    let local_names: HashSet<&str> = index.elements().map(Name::local).collect();
    let is_known = |root: Name| {
        local_names.contains(root.local())
            || root.namespace() != Namespace::NONE && !index.roots_of(root.namespace()).is_empty()
    };
    let leads_somewhere = |file: &InputFile, hint: &Hint| {
        let base = &uri::from_path(&file.file.path);
        let request =
            ResolveRequest { reference: &hint.location, base, trust: folder.trust, catalogs: &[] };
        hint.subject.link_kind().is_some() && loader.context.resolver.locate(request).is_ok()
    };
    let has_dtd = |file: &InputFile| {
        let Some(start) = &file.start else { return false };
        let is_readable = |(system, public): &(String, Option<String>)| {
            let (uri, public) = (uri::from_path(&file.file.path), public.as_deref());
            let request = EntityRequest {
                system,
                public,
                base: None,
                purpose: EntityPurpose::Dtd,
                catalogs: &[],
            };
            loader.context.resolver.entities(&uri, folder.trust).load(request).is_ok()
        };
        loader.loaded.dtds.iter().flatten().any(|dtd| dtd.declares(&start.root))
            || follows_hints && start.external_subset.as_ref().is_some_and(is_readable)
    };
    let is_instance = |file: &InputFile| {
        has_dtd(file)
            || file.root.is_some_and(is_known)
            || follows_hints && hints_of(file).iter().any(|it| leads_somewhere(file, it))
    };
    let model = loader.model();
    let listed = model
        .with_role(Role::Instance)
        .filter_map(|id| model[id].document())
        .map(|it| it.source().name());
    let admitted = folder.candidates.iter().filter(|it| is_instance(it)).map(|it| &*it.file.name);
    let mut endings: HashSet<String> =
        listed.filter_map(ending).chain(admitted.filter_map(ending)).collect();
    endings.remove("xml");
    let wanted: HashSet<Arc<str>> = (folder.candidates.iter())
        .filter(|it| {
            ending(&it.file.name).is_some_and(|it| endings.contains(&it)) || is_instance(it)
        })
        .map(|it| Arc::clone(&it.file.name))
        .collect();
    folder.candidates.extract_if(.., |it| wanted.contains(&it.file.name)).collect()
}

/// Skips the remaining candidates. Those with a hint wanted a check, so a warning names them.
pub(super) fn skip_the_rest(folder: &mut Folder, follows_hints: bool) {
    let mut hinted: BTreeMap<Option<String>, (InputFile, usize)> = BTreeMap::new();
    for file in std::mem::take(&mut folder.candidates) {
        let reason = if file.root.is_some() {
            "no schema declares its root element"
        } else {
            "not an XML document"
        };
        folder.skip(&file.file, reason);
        if follows_hints && !hints_of(&file).is_empty() {
            hinted.entry(ending(&file.file.name)).or_insert((file, 0)).1 += 1;
        }
    }
    for (first, number) in hinted.into_values() {
        let others = if number > 1 {
            format!(", like {}", count(number - 1, "more file"))
        } else {
            String::new()
        };
        let location = quote(&hints_of(&first)[0].location);
        let message = format!(
            "this file was skipped{others}: no schema declares its root, and its hint at {location} cannot be followed"
        );
        let warning = Diagnostic::new(codes::io::HINT, message).with_effect(Effect::Warning);
        let help = "to check it, use `--schema`, `--catalog` or `--fetch`; to leave it out, use `exclude` in smlif.toml";
        folder.diagnostics.push(warning.at(Location::of_file(&first.file.name)).with_help(help));
    }
}

fn hints_of(file: &InputFile) -> &[Hint] {
    file.start.as_ref().map_or(&[], |start| &start.hints)
}

fn ending(name: &str) -> Option<String> {
    let name = name.strip_suffix(".gz").unwrap_or(name);
    Path::new(name).extension().map(|it| it.to_string_lossy().to_lowercase())
}
