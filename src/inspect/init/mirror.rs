//! Local copies of a model's downloads, with the catalog that leads to them.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::Path;

use quick_xml::escape::escape;

use crate::formats::manifest::{paths, staging};
use crate::io::{CATALOG_NAMESPACE, Download};
use crate::model::{MADE_UP_BASE, Model};
use crate::util::uri;

pub(crate) struct Mirror {
    /// The names of the new folder and of the new catalog in the model's folder.
    pub(crate) folder: String,
    pub(crate) catalog: String,
    /// The content of each file, by its path in the new folder.
    files: BTreeMap<String, Vec<u8>>,
    /// The path for each URI that documents use.
    entries: BTreeMap<String, String>,
}

impl Mirror {
    /// Paths follow the URLs after redirects, so that relative references among the copies hold.
    pub(crate) fn of(
        model: &Model,
        downloads: BTreeMap<String, Download>,
        root: &Path,
    ) -> Option<Self> {
        let mut urls = Vec::from_iter(downloads.values().map(|it| it.url.clone()));
        urls.sort_unstable();
        urls.dedup();
        let requested = Vec::from_iter(
            urls.iter().map(|url| paths::from_alias(&without_user(url), MADE_UP_BASE, None)),
        );
        let path_of: BTreeMap<String, String> =
            urls.into_iter().zip(paths::assign(&requested)).collect();
        let mut entries: BTreeMap<String, String> =
            downloads.iter().map(|(asked, it)| (asked.clone(), path_of[&it.url].clone())).collect();
        // These references are relative to a host or to a file's name, so a copy cannot keep them.
        for link in model.links().iter().filter(|it| it.reference.starts_with(['/', '?'])) {
            let target = link.target.as_ref().ok().and_then(|&id| path_of.get(&model.position(id)));
            entries.extend(target.map(|path| (link.reference.clone(), path.clone())));
        }
        let files: BTreeMap<_, _> =
            downloads.into_values().map(|it| (path_of[&it.url].clone(), it.bytes)).collect();
        let unused = |stem: &str, ending: &str| {
            let mut names = (1..).map(|it| {
                if it == 1 { format!("{stem}{ending}") } else { format!("{stem}-{it}{ending}") }
            });
            names.find(|name| root.join(name).symlink_metadata().is_err())
        };
        (!files.is_empty()).then_some(Self {
            folder: unused("vendor", "")?,
            catalog: unused("catalog", ".xml")?,
            files,
            entries,
        })
    }

    pub(crate) fn file_count(&self) -> usize {
        self.files.len()
    }

    pub(crate) fn save(&self, root: &Path) -> io::Result<()> {
        staging::create_whole(&root.join(&self.folder), |staged| {
            self.files.iter().try_for_each(|(path, bytes)| {
                let path = staged.join(path);
                path.parent().into_iter().try_for_each(std::fs::create_dir_all)?;
                std::fs::write(path, bytes)
            })
        })?;
        std::fs::File::create_new(root.join(&self.catalog))?
            .write_all(self.catalog_text().as_bytes())
    }

    /// Other tools look a schema up among `uri` entries and a DTD among `system` ones.
    fn catalog_text(&self) -> String {
        let mut text = format!(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<catalog xmlns=\"{CATALOG_NAMESPACE}\">\n"
        );
        for (name, path) in &self.entries {
            let (name, copy) =
                (escape(name), uri::escape_path(&format!("{}/{path}", self.folder)).to_string());
            let copy = escape(&copy);
            text += &format!(
                "  <uri name=\"{name}\" uri=\"{copy}\"/>\n  <system systemId=\"{name}\" uri=\"{copy}\"/>\n"
            );
        }
        text + "</catalog>\n"
    }
}

/// A user name and a password must not end up in a folder's name.
fn without_user(url: &str) -> String {
    let authority = uri::Components::of(url).authority.unwrap_or_default();
    url.replacen(authority, authority.rsplit('@').next().unwrap_or_default(), 1)
}
