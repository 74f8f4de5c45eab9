//! What the harnesses have in common.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

/// Each test's name, and what was wrong if it failed.
pub(crate) type Results = Vec<(String, Result<(), String>)>;

pub(crate) fn smlif(folder: &Path, arguments: &[&str]) -> Output {
    Command::new(env!("CARGO_BIN_EXE_smlif")).current_dir(folder).args(arguments).output().unwrap()
}

/// A path in the shared folder, or `None`, with a word on why, if there is no such folder.
pub(crate) fn shared(path: &str) -> Option<PathBuf> {
    let folder = std::env::var_os("SMLIF_SHARED");
    if folder.is_none() {
        // Not `eprintln!`, which the test harness hides.
        let notice = format!("skipped {path}: SMLIF_SHARED is not set\n");
        std::io::Write::write_all(&mut std::io::stderr(), notice.as_bytes()).unwrap();
    }
    folder.map(|folder| std::path::absolute(Path::new(&folder).join(path)).unwrap())
}

/// The tests that fail must be exactly those listed, each on a line with its reason.
pub(crate) fn compare_with_exceptions(suite: &str, results: Results, listed: &str) {
    let lines = listed.lines().filter(|line| !line.starts_with('#'));
    let listed: BTreeMap<_, _> = lines.map(|line| line.split_once('\t').unwrap()).collect();
    let failed: BTreeMap<_, _> = results
        .iter()
        .filter_map(|(name, result)| Some((name.as_str(), result.as_ref().err()?)))
        .collect();
    let passed = results.iter().filter(|(_, result)| result.is_ok()).count();
    println!("{suite}: {passed} of {} pass", results.len());
    let new: Vec<_> = failed.iter().filter(|(name, _)| !listed.contains_key(*name)).collect();
    let fixed: Vec<_> = listed.keys().filter(|name| !failed.contains_key(*name)).collect();
    assert!(new.is_empty() && fixed.is_empty(), "failing: {new:#?}\nlisted in vain: {fixed:#?}");
}
