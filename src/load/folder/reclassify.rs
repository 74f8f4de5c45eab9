//! Settles what only the schemas, rules and DTDs can tell of a folder's files.

use std::path::Path;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::classify::Folder;
use crate::io::ResourceId;
use crate::load::file::InputFile;
use crate::load::loader::Loader;
use crate::model::{Content, Kind, LinkKind, MemberId, Model, Role};
use crate::xml::{self, Name, Namespace};

/// `doubtful` are the instances that may turn out to be data for the rules. Gives the files that
/// are instances in spite of their names.
pub(crate) fn reclassify(
    loader: &mut Loader<'_>,
    folder: &mut Folder,
    doubtful: &HashSet<MemberId>,
) -> Vec<InputFile> {
    let read_by_rules = loader.model().read_by_rules();
    let needs_roots = !(read_by_rules.is_empty() && folder.candidates.is_empty());
    let declared = if needs_roots { declared_roots(loader.model()) } else { HashSet::default() };
    for &id in read_by_rules.intersection(doubtful) {
        let member = &mut loader.model_mut()[id];
        if member
            .document()
            .is_none_or(|document| !declared.contains(&document.root_element().name()))
        {
            member.role = Role::Definition;
        }
    }

    // An external entity need not be a document.
    let entities = loader.entity_files();
    for member in
        loader.model_mut().members_mut().iter_mut().filter(|member| member.document().is_none())
    {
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
    let candidates = std::mem::take(&mut folder.candidates)
        .into_iter()
        .filter(|it| !is_used(it.file.real.as_ref()));
    let (instances, others): (Vec<_>, Vec<_>) =
        candidates.partition(|it| it.root.is_some_and(|root| declared.contains(&root)));
    others.iter().for_each(|it| folder.skip(&it.file, "no schema declares its root element"));
    instances
}

/// The names of the global elements of all the model's schema documents.
fn declared_roots(model: &Model) -> HashSet<Name> {
    let mut by_namespace: HashMap<Namespace, Vec<MemberId>> = HashMap::default();
    model.of_kind(Kind::Schema).for_each(|id| {
        by_namespace
            .entry(model[id].target_namespace().unwrap_or(Namespace::NONE))
            .or_default()
            .push(id)
    });
    let element = Name::new(Namespace::XSD, "element");
    let mut names = HashSet::default();
    for (namespace, documents) in by_namespace {
        // What a document includes is in its namespace, even if it has none of its own.
        let all = model
            .reached_from(&documents, |kind| kind == LinkKind::Include)
            .into_iter()
            .filter_map(|id| model[id].document());
        let declarations = all
            .flat_map(|document| document.root_element().child_elements())
            .filter(|it| it.name() == element);
        names.extend(declarations.filter_map(|it| {
            Some(Name::new(namespace, xml::trim(it.plain_attribute("name")?.value())))
        }));
    }
    names
}
