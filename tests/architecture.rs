//! The layers of `src/`: each module uses only those that `lib.rs` declares before it.

use std::path::{Path, PathBuf};

use regex::Regex;

/// These know nothing of SML or of the command line.
const ENGINES: [&str; 7] = ["xml", "regex", "datatypes", "xpath", "xslt", "xsd", "schematron"];

fn source_folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("src")
}

/// Returns the path of each file in a module, and its code without comments and tests.
fn code_of(module: &str) -> Vec<(String, String)> {
    let folder = source_folder();
    let files = walkdir::WalkDir::new(&folder).into_iter().map(Result::unwrap);
    let sources = files.filter_map(|file| {
        let path = file.path().strip_prefix(&folder).ok()?.to_str()?.replace('\\', "/");
        let is_inside =
            path.strip_prefix(module).is_some_and(|it| it == ".rs" || it.starts_with('/'));
        let text = (is_inside && path.ends_with(".rs") && !path.contains("test"))
            .then(|| std::fs::read_to_string(file.path()).unwrap())?;
        let lines = text.split("#[cfg(test)]\nmod tests {").next()?.lines();
        Some((path, Vec::from_iter(lines.filter(|it| !it.trim().starts_with("//"))).join("\n")))
    });
    sources.collect()
}

fn captures(pattern: &str, text: &str) -> Vec<String> {
    Regex::new(pattern).unwrap().captures_iter(text).map(|it| it[1].to_owned()).collect()
}

#[test]
fn no_import_points_upward() {
    let root = std::fs::read_to_string(source_folder().join("lib.rs")).unwrap();
    let layers = captures(r"(?m)^(?:pub )?mod (\w+);", &root);
    assert!(layers.len() > 15, "{layers:?}");
    // A name that the crate's root re-exports belongs to the module that it comes from.
    let exports = captures(r"(?m)^pub use ([^;]+);", &root);
    let layer_of = |name: &str| {
        let words = |export: &&String| captures(r"(\w+)", export).iter().any(|it| it == name);
        let exporter = || exports.iter().find(words)?.split("::").next();
        let position = |name: &str| layers.iter().position(|layer| layer == name);
        position(name).or_else(|| position(exporter()?))
    };
    let mut upward = Vec::new();
    for (index, layer) in layers.iter().enumerate() {
        for (path, code) in code_of(layer) {
            let groups = captures(r"\bcrate::\{([^}]*)\}", &code).join(",");
            let names = [captures(r"\bcrate::(\w+)", &code), captures(r"(?:^|,)\s*(\w+)", &groups)];
            let above = names.concat().into_iter().filter(|name| layer_of(name) > Some(index));
            upward.extend(above.map(|name| format!("{path} uses {name}")));
        }
    }
    assert_eq!(upward, [""; 0]);
}

#[test]
fn engines_name_no_flag_and_nothing_of_sml() {
    let forbidden = r"(`--[a-z]{2,}|\bsml:|\bSML\b|codes::sml)";
    let files = ENGINES.into_iter().flat_map(code_of);
    let found = files.flat_map(|(path, code)| {
        captures(forbidden, &code).into_iter().map(move |it| format!("{path} has {it}"))
    });
    assert_eq!(Vec::from_iter(found), [""; 0]);
}
