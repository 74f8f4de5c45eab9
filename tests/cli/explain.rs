//! `smlif explain`: its examples do what they say, and the reference page is current.

use std::fs;
use std::path::Path;

use rayon::prelude::*;
use toml::{Table, Value};

/// Codes whose example needs more than files. `fetch.rs` and the tests of limits show these.
const WITHOUT_EXAMPLE: [&str; 2] = ["limit/fetch", "limit/memory"];

fn smlif(folder: &Path, args: &[&str]) -> String {
    let mut smlif = assert_cmd::cargo::cargo_bin_cmd!("smlif");
    let output =
        smlif.current_dir(folder).env_remove("XML_CATALOG_FILES").args(args).output().unwrap();
    String::from_utf8([output.stdout, output.stderr].concat()).unwrap()
}

fn text_of(file: &Value) -> String {
    match file {
        Value::Array(pieces) => pieces.iter().map(text_of).collect(),
        Value::Table(piece) => {
            text_of(&piece["repeat"]).repeat(piece["times"].as_integer().unwrap() as usize)
        }
        text => text.as_str().unwrap().to_owned(),
    }
}

/// What is wrong with an entry's example or with its fix.
fn fault(code: &str, entry: &Value) -> Option<String> {
    let folder = tempfile::tempdir().unwrap();
    for (name, file) in entry.get("files").and_then(Value::as_table).into_iter().flatten() {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text_of(file)).unwrap();
    }
    let validate = |args: Option<&Value>| {
        let args =
            args.map(|args| args.as_array().unwrap().iter().filter_map(Value::as_str).collect());
        smlif(
            folder.path(),
            &[vec!["validate", "--format", "concise"], args.unwrap_or(vec!["."])].concat(),
        )
    };
    let marker = format!("[{code}]");
    let report = validate(entry.get("args"));
    if !report.contains(&marker) {
        return Some(format!("{code}: the example gives\n{report}"));
    }
    let fix = &entry["fix"];
    if let Some(file) = fix.get("file") {
        let (path, with) = (folder.path().join(text_of(file)), text_of(&fix["with"]));
        let edit = |old| fs::read_to_string(&path).unwrap().replace(&text_of(old), &with);
        fs::write(&path, fix.get("replace").map_or(with.clone(), edit)).unwrap();
    }
    let report = validate(fix.get("args").or(entry.get("args")));
    (report.contains(&marker) || report.contains("error["))
        .then(|| format!("{code}: the fix gives\n{report}"))
}

#[test]
fn each_example_reports_its_code_and_each_fix_leaves_no_error() {
    let files =
        fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("src/explain/entries")).unwrap();
    let read = |path| fs::read_to_string(path).unwrap().parse::<Table>().unwrap();
    let mut entries: Vec<_> = files.flat_map(|file| read(file.unwrap().path())).collect();
    entries.retain(|(code, _)| !WITHOUT_EXAMPLE.contains(&code.as_str()));
    let faults: Vec<_> =
        entries.par_iter().filter_map(|(code, entry)| fault(code, entry)).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn the_reference_page_is_current() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let page = fs::read_to_string(root.join("docs/diagnostics.md")).unwrap().replace("\r\n", "\n");
    assert!(
        page == smlif(root, &["explain", "--markdown"]),
        "run `cargo run -- explain --markdown > docs/diagnostics.md`"
    );
}

#[test]
fn a_code_a_family_or_a_slip_each_get_an_answer() {
    let explain = |args: &[&str]| smlif(Path::new("."), &[&["explain"], args].concat());
    insta::assert_snapshot!(explain(&["xml/malformed"]));
    assert!(explain(&[]).contains("sml/cycle") && !explain(&["xml/"]).contains("sml/cycle"));
    assert!(explain(&["sml/cycel"]).contains("did you mean `sml/cycle`?"));
}
