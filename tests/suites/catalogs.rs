//! The catalog tests of libxml2 and of xmlresolver, through `smlif catalog resolve`.

use std::fs::read_to_string;
use std::path::Path;

use crate::support::shared;

/// The URI that the catalogs give, if any.
fn resolve(folder: &Path, catalogs: &[&str], query: &[(&str, &str)]) -> Option<String> {
    let mut smlif = assert_cmd::cargo::cargo_bin_cmd!("smlif");
    smlif.current_dir(folder).env_remove("XML_CATALOG_FILES").args(["catalog", "resolve"]);
    smlif.args(catalogs.iter().flat_map(|catalog| ["--catalog", catalog]));
    smlif.args(query.iter().flat_map(|(flag, value)| [flag, value]));
    let output = smlif.output().unwrap();
    assert!(matches!(output.status.code(), Some(0 | 1)), "{output:?}");
    let first_line = || String::from_utf8_lossy(&output.stdout).lines().next().unwrap().to_owned();
    output.status.success().then(first_line)
}

#[test]
fn xmlresolver() {
    let Some(folder) = shared("suites/catalogs") else { return };
    let folder = folder.canonicalize().unwrap();
    let base = url::Url::from_directory_path(&folder).unwrap();
    let cases = read_to_string(folder.join("xmlresolver-cases.tsv")).unwrap();
    assert!(cases.lines().count() > 50);
    let failures = cases.lines().skip(1).filter_map(|case| {
        let [name, catalogs, kind, public, location, expected] =
            case.split('\t').collect::<Vec<_>>()[..]
        else {
            panic!("not six columns: {case}");
        };
        let mut query = vec![
            ("--public", public),
            (if kind == "uri" { "--uri" } else { "--system" }, location),
        ];
        query.retain(|&(_, value)| value != "-");
        let expected = (expected != "-").then(|| base.join(expected).unwrap().to_string());
        (resolve(&folder, &catalogs.split(' ').collect::<Vec<_>>(), &query) != expected)
            .then_some(name)
    });
    assert_eq!(failures.collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn libxml2() {
    let Some(folder) = shared("suites/catalogs/libxml2") else { return };
    let word = regex::Regex::new(r#""([^"]*)"|(\S+)"#).unwrap();
    let mut failures = Vec::new();
    for name in ["docbook", "registry", "whitex"] {
        let read =
            |ending: &str| read_to_string(folder.join(format!("{name}.{ending}.txt"))).unwrap();
        for (number, (query, expected)) in
            (1..).zip(read("queries").lines().zip(read("expected").lines()))
        {
            let words: Vec<_> =
                word.captures_iter(query).map(|it| it.extract::<1>().1[0]).collect();
            let query = match words[..] {
                ["resolve", public, system] => vec![("--public", public), ("--system", system)],
                ["public", public] => vec![("--public", public)],
                ["system", system] => vec![("--system", system)],
                _ => panic!("not a query: {query}"),
            };
            // libxml2 writes a local file as a bare path.
            let expected = expected.replace("> /", "file:///").replace("> ", "");
            if resolve(&folder, &[&format!("{name}.xml")], &query) != Some(expected) {
                failures.push(format!("{name}:{number}"));
            }
        }
    }
    assert_eq!(failures, [""; 0]);
}
