//! The W3C's QT3 test suite, from the folder that `SMLIF_SHARED` names. It runs in process, because
//! its tests need environments that the command line cannot set up.
//!
//! `QT3_FOLDER` names a copy that is already unpacked, and `QT3_FILTER` keeps the tests whose set
//! has that text in its name.

mod assertions;
mod environment;
mod mutations;

use std::collections::{BTreeMap, BTreeSet};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

use environment::TestEnvironment;
use rayon::prelude::*;

use crate::util::limits::STACK_BYTES;
use crate::xml::{self, Document, Node};

/// Returns `None` if the file is missing or malformed, as some are on purpose.
fn read(path: &Path) -> Option<Document> {
    let bytes = std::fs::read(path).ok()?;
    let text = &*xml::decode_text(bytes.clone(), None)
        .unwrap_or_else(|_| bytes.into_iter().map(char::from).collect());
    let body = text
        .strip_prefix("<?xml ")
        .and_then(|it| it.split_once("?>"))
        .map_or(text, |(_, body)| body);
    xml::parse_text(path.to_str()?, body).ok()
}

fn children<'d>(parent: Node<'d>, local: &'static str) -> impl Iterator<Item = Node<'d>> {
    parent.child_elements().filter(move |it| it.local_name() == local)
}

fn attribute<'d>(element: Node<'d>, name: &str) -> Option<&'d str> {
    element.plain_attribute(name).map(Node::value)
}

/// Returns the path of the file that an element's `file` attribute names.
fn file_of(element: Node<'_>) -> Option<PathBuf> {
    Some(Path::new(element.document().source().name()).parent()?.join(attribute(element, "file")?))
}

/// Returns each test's name, with what was wrong if it failed.
fn run_suite(folder: &Path, filter: &str) -> BTreeMap<String, Result<(), String>> {
    let catalog = read(&folder.join("catalog.xml")).unwrap();
    let entries: Vec<_> = children(catalog.root_element(), "test-set")
        .filter(|it| attribute(*it, "name").unwrap().contains(filter))
        .collect();
    let run_set = |entry| {
        let (set, mut results) = (read(&file_of(entry).unwrap()).unwrap(), Vec::new());
        let copies = std::env::var("QT3_MUTATIONS").map_or(1, |it| it.parse().unwrap());
        results.extend(
            mutations::panics_in(&set, copies).into_iter().map(|it| (it, Err("it panics".into()))),
        );
        let shared = || {
            [&set, &catalog].into_iter().flat_map(|it| children(it.root_element(), "environment"))
        };
        let mut environments = BTreeMap::new();
        for case in children(set.root_element(), "test-case") {
            let element =
                children(case, "environment").next().map(|own| match attribute(own, "ref") {
                    Some(name) => shared().find(|it| attribute(*it, "name") == Some(name)).unwrap(),
                    None => own,
                });
            let environment =
                environments.entry(element).or_insert_with(|| TestEnvironment::new(element, &set));
            results.push((attribute(case, "name").unwrap().to_owned(), environment.run(case)));
        }
        results
    };
    entries.into_par_iter().with_max_len(1).flat_map_iter(run_set).collect()
}

#[test]
fn qt3() {
    let Some(shared) = std::env::var_os("SMLIF_SHARED") else {
        // The test harness would hide `eprintln!`.
        return std::io::stderr().write_all(b"skipped QT3: SMLIF_SHARED is not set\n").unwrap();
    };
    let scratch = tempfile::tempdir().unwrap();
    let folder = std::env::var_os("QT3_FOLDER").map_or_else(
        || {
            let archive = Path::new(&shared).join("suites/qt3tests.tar.xz");
            assert!(
                Command::new("tar")
                    .arg("-xf")
                    .arg(archive)
                    .arg("-C")
                    .arg(scratch.path())
                    .status()
                    .unwrap()
                    .success()
            );
            scratch.path().join("qt3tests")
        },
        PathBuf::from,
    );
    let filter = std::env::var("QT3_FILTER").unwrap_or_default();
    let pool = rayon::ThreadPoolBuilder::new().stack_size(STACK_BYTES).build().unwrap();
    let results = pool.install(|| run_suite(&folder, &filter));
    println!("QT3: {} of {} pass", results.values().filter(|it| it.is_ok()).count(), results.len());
    let lines = include_str!("exceptions.tsv").lines().filter(|line| !line.starts_with('#'));
    let listed: BTreeSet<_> = lines.map(|line| line.split_once('\t').unwrap().0).collect();
    let surprises =
        results.iter().filter_map(|(name, result)| match (result, listed.contains(&**name)) {
            (Ok(()), true) => Some(format!("{name}: passes, so take it off the list")),
            (Err(why), false) => Some(format!("{name}: {why}")),
            _ => None,
        });
    let surprises: Vec<_> = surprises.collect();
    assert!(surprises.is_empty(), "\n{}", surprises.join("\n"));
}
