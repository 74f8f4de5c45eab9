//! Writes a model as a folder.

use std::io::{self, Write};
use std::path::Path;

use foldhash::HashMap;
use rayon::prelude::*;

use super::describe::Placement;
use super::describe::describe;
use super::paths;
use super::{MANIFEST, with_slash};
use crate::formats::Body;
use crate::formats::Storage;
use crate::model::MemberId;
use crate::model::{MADE_UP_BASE, Model, common_prefix};
use crate::util::uri::Components;

/// The model must have been loaded for storing, and the folder must be empty. Gives how many files
/// were written, beside the manifest.
pub(crate) fn write(model: &Model, storage: &Storage, folder: &Path) -> io::Result<usize> {
    let folder_uri =
        model.envelope().base_uri.as_deref().map_or_else(|| shared_folder(model), with_slash);
    let mut files = FileList::default();
    let wish = |path: &Option<String>, alias: Option<&str>, kind| {
        path.clone().or_else(|| Some(paths::from_alias(alias?, &folder_uri, kind)))
    };
    let member_file = |id: MemberId| {
        let (member, stored_member) = (&model[id], &storage[id]);
        let Body::Bytes(bytes) = &stored_member.body else { return None };
        let unnamed =
            || paths::from_alias(&format!("/unnamed/{}", id.index() + 1), "/", Some(member.kind));
        Some(
            files.add(
                wish(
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
                wish(&it.path, it.aliases.first().map(String::as_str), None).unwrap_or_default(),
                &it.bytes,
                true,
            )
        })
        .collect();

    let paths = paths::assign(&files.wishes);
    let members = members.into_iter().map(|at| Some(paths[at?].clone())).collect();
    let placement = Placement {
        folder_uri,
        members,
        resources: resources.into_iter().map(|at| paths[at].clone()).collect(),
    };
    let manifest =
        toml::to_string_pretty(&describe(model, storage, &placement)).map_err(io::Error::other)?;

    // The manifest comes first: a folder that was left half written must be confined too.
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

/// Never through a link, and never over a file.
fn create(path: &Path, bytes: &[u8]) -> io::Result<()> {
    std::fs::File::create_new(path)?.write_all(bytes)
}

#[derive(Default)]
struct FileList<'m> {
    wishes: Vec<String>,
    contents: Vec<&'m [u8]>,
    by_wish: HashMap<String, usize>,
}

impl<'m> FileList<'m> {
    /// A file can be a document and an entity too, and `may_share` lets it be written once.
    fn add(&mut self, wish: String, bytes: &'m [u8], may_share: bool) -> usize {
        if let Some(&twin) =
            self.by_wish.get(&wish).filter(|&&twin| may_share && self.contents[twin] == bytes)
        {
            return twin;
        }
        self.by_wish.insert(wish.clone(), self.wishes.len());
        self.wishes.push(wish);
        self.contents.push(bytes);
        self.wishes.len() - 1
    }
}

/// For a package with no base URI: the deepest folder that all its first aliases are in.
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
