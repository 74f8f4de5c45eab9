//! Writes a model as a folder.

use std::io::{self, Write};
use std::path::Path;

use foldhash::HashMap;
use rayon::prelude::*;

use super::describe::FilePlacement;
use super::describe::describe;
use super::paths;
use super::{MANIFEST, with_slash};
use crate::formats::Body;
use crate::formats::Storage;
use crate::model::MemberId;
use crate::model::{MADE_UP_BASE, Model, common_prefix};
use crate::util::uri::Components;

/// Returns how many files were written, not counting the manifest. The model must have been loaded
/// for storing, and the folder must be empty.
pub(crate) fn write(model: &Model, storage: &Storage, folder: &Path) -> io::Result<usize> {
    let folder_uri =
        model.envelope().base_uri.as_deref().map_or_else(|| shared_folder(model), with_slash);
    let mut files = FileList::default();
    let request = |path: &Option<String>, alias: Option<&str>, kind| {
        path.clone().or_else(|| Some(paths::from_alias(alias?, &folder_uri, kind)))
    };
    let member_file = |id: MemberId| {
        let (member, stored_member) = (&model[id], &storage[id]);
        let Body::Bytes(bytes) = &stored_member.body else { return None };
        let unnamed =
            || paths::from_alias(&format!("/unnamed/{}", id.index() + 1), "/", Some(member.kind));
        Some(
            files.add(
                request(
                    &stored_member.path,
                    member.aliases.first().map(|it| &**it),
                    Some(member.kind),
                )
                .unwrap_or_else(unnamed),
                bytes,
                false,
            ),
        )
    };
    let members: Vec<Option<usize>> = model.ids().map(member_file).collect();
    let resources = model.resources().all().iter();
    let resources: Vec<usize> = resources
        .map(|it| {
            files.add(
                request(&it.path, it.aliases.first().map(String::as_str), None).unwrap_or_default(),
                &it.bytes,
                true,
            )
        })
        .collect();

    let paths = paths::assign(&files.requested);
    let members = members.into_iter().map(|at| Some(paths[at?].clone())).collect();
    let placement = FilePlacement {
        folder_uri,
        members,
        resources: resources.into_iter().map(|at| paths[at].clone()).collect(),
    };
    let manifest =
        toml::to_string_pretty(&describe(model, storage, &placement)).map_err(io::Error::other)?;

    create(&folder.join(MANIFEST), manifest.as_bytes())?;
    let folders: std::collections::BTreeSet<&str> =
        paths.iter().filter_map(|path| Some(path.rsplit_once('/')?.0)).collect();
    folders.into_iter().try_for_each(|path| std::fs::create_dir_all(folder.join(path)))?;
    paths
        .par_iter()
        .zip(&files.contents)
        .try_for_each(|(path, bytes)| create(&folder.join(path), bytes))?;
    Ok(paths.len())
}

/// Creates a file. It never writes through a link or over another file.
fn create(path: &Path, bytes: &[u8]) -> io::Result<()> {
    std::fs::File::create_new(path)?.write_all(bytes)
}

#[derive(Default)]
struct FileList<'m> {
    requested: Vec<String>,
    contents: Vec<&'m [u8]>,
    by_path: HashMap<String, usize>,
}

impl<'m> FileList<'m> {
    /// A file can be a document and an entity too, and `may_share` lets it be written once.
    fn add(&mut self, request: String, bytes: &'m [u8], may_share: bool) -> usize {
        if let Some(&twin) =
            self.by_path.get(&request).filter(|&&twin| may_share && self.contents[twin] == bytes)
        {
            return twin;
        }
        self.by_path.insert(request.clone(), self.requested.len());
        self.requested.push(request);
        self.contents.push(bytes);
        self.requested.len() - 1
    }
}

/// Returns the deepest folder that holds every member's first alias, for a package with no base
/// URI.
fn shared_folder(model: &Model) -> String {
    let aliases =
        model.members().iter().filter_map(|member| member.aliases.first()).map(|alias| &**alias);
    let shared = aliases
        .reduce(|all, alias| &all[..all.floor_char_boundary(common_prefix(all, alias))])
        .unwrap_or_default();
    let before_query = shared.split('?').next().unwrap_or_default();
    let folder = before_query
        .rfind('/')
        .map(|at| &shared[..=at])
        .filter(|folder| Components::of(folder).path.starts_with('/'));
    folder.unwrap_or(MADE_UP_BASE).to_owned()
}
