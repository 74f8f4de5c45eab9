//! Public repositories in their own layout, checked with a bare `smlif validate .`.

use std::collections::BTreeSet;
use std::path::Path;
use std::process::Command;

use crate::support::{Results, compare_with_exceptions, shared, smlif};

/// Returns the files that have an error of their own. The findings of rules are left out, because
/// the expected verdicts are those of a schema alone.
fn files_with_errors(folder: &Path) -> BTreeSet<String> {
    let report: serde_json::Value =
        serde_json::from_slice(&smlif(folder, &["validate", ".", "--format", "json"]).stdout)
            .unwrap();
    let models = report["models"].as_array().unwrap().iter();
    let errors = models.flat_map(|it| it["diagnostics"].as_array().unwrap()).filter(|it| {
        it["severity"] == "error" && it["code"] != "sch/assert" && it["code"] != "sch/report"
    });
    errors.map(|it| it["file"].as_str().unwrap().to_owned()).collect()
}

/// Puts an element that no schema has before the root's end tag.
fn plant_stray_element(file: &Path) {
    let mut bytes = std::fs::read(file).unwrap();
    if let Some(end_tag) = memchr::memmem::rfind(&bytes, b"</") {
        bytes.splice(end_tag..end_tag, *b"<stray xmlns=''/>");
    } else if let Some(end) = memchr::memmem::rfind(&bytes, b"/>") {
        // The root is an empty-element tag, so it needs an end tag first.
        let start = memchr::memrchr(b'<', &bytes[..end]).unwrap() + 1;
        let name = String::from_utf8_lossy(&bytes[start..end]).into_owned();
        let name = name.split_whitespace().next().unwrap();
        bytes.splice(end..end + 2, format!("><stray xmlns=''/></{name}>").into_bytes());
    }
    std::fs::write(file, bytes).unwrap();
}

#[test]
fn each_instance_gets_the_verdict_of_its_schema() {
    let Some(shared) = shared("repos") else { return };
    let copy = tempfile::tempdir().unwrap();
    let mut tar = Command::new("tar");
    assert!(
        tar.arg("xf")
            .arg(shared.join("repos.tar.xz"))
            .current_dir(&copy)
            .status()
            .unwrap()
            .success()
    );
    let table = std::fs::read_to_string(shared.join("expected.tsv")).unwrap();
    let rows = Vec::from_iter(table.lines().skip(1).map(|line| Vec::from_iter(line.split('\t'))));
    let mut results = Results::new();
    for rows in rows.chunk_by(|a, b| a[0] == b[0]) {
        let folder = copy.path().join(rows[0][0]);
        let as_found = files_with_errors(&folder);
        rows.iter()
            .filter(|row| row[3] == "valid")
            .for_each(|row| plant_stray_element(&folder.join(row[1])));
        let with_strays = files_with_errors(&folder);
        results.extend(rows.iter().map(|row| {
            let result = match (row[3] == "valid", as_found.contains(row[1])) {
                (true, true) => Err("it is valid, but has an error"),
                (false, false) => Err("it is invalid, but has no error"),
                _ if !with_strays.contains(row[1]) => Err("a stray element goes unnoticed"),
                _ => Ok(()),
            };
            (format!("{}/{}", row[0], row[1]), result.map_err(str::to_owned))
        }));
    }
    compare_with_exceptions("repositories", results, include_str!("repositories-exceptions.tsv"));
}
