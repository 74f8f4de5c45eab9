//! `--with-targets`: finds the files that the SML references of loose files point to.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use crate::io::{display_path, read_file};
use crate::model::SML;
use crate::util::uri;
use crate::xml::{self, Document, Name, XmlInput};

/// Returns the paths, followed by the XML files that their references lead to, directly or not.
/// A file that cannot be read adds nothing: the validation reports it.
pub(super) fn with_targets(paths: &[PathBuf]) -> Vec<PathBuf> {
    let mut all = paths.to_vec();
    let mut seen = HashSet::<PathBuf>::from_iter(paths.iter().flat_map(|path| path.canonicalize()));
    let mut next = 0;
    while let Some(path) = all.get(next) {
        let targets = parse(path).map(|document| targets(&document, path)).unwrap_or_default();
        let new = targets.into_iter().filter(|target| seen.insert(target.clone()));
        all.extend(new.filter(|it| is_xml(it)).map(|target| PathBuf::from(display_path(&target))));
        next += 1;
    }
    all
}

fn read(path: &Path) -> Option<Vec<u8>> {
    path.is_file().then(|| read_file(path).ok())?
}

fn is_xml(path: &Path) -> bool {
    read(path)
        .is_some_and(|bytes| !matches!(xml::FileStart::of(&bytes, true), xml::FileStart::NotXml))
}

fn parse(path: &Path) -> Option<Document> {
    let input = XmlInput { name: "".into(), bytes: read(path)?, container: None, entities: None };
    xml::parse(input, &mut Vec::new()).ok()
}

/// Returns the canonical paths of the existing files that a document's `sml:uri` elements name.
/// Only files under the current folder count, so a document cannot pull in any other.
fn targets(document: &Document, path: &Path) -> Vec<PathBuf> {
    let (own_uri, current) = (uri::from_path(path), Path::new(".").canonicalize());
    let uris = document.root().descendants().filter(|node| SML.uri.contains(&node.name()));
    let resolve = |element: xml::Node<'_>| {
        let owners = [element].into_iter().chain(element.ancestors());
        let bases = Vec::from_iter(owners.filter_map(|it| it.attribute(Name::XML_BASE)));
        let base = bases
            .iter()
            .rfold(own_uri.clone(), |base, it| uri::resolve(&base, xml::trim(it.value())));
        uri::to_path(&uri::resolve(&base, xml::trim(&element.text())))?.canonicalize().ok()
    };
    uris.filter_map(resolve)
        .filter(|it| current.as_ref().is_ok_and(|top| it.starts_with(top)))
        .collect()
}
