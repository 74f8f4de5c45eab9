//! The W3C XML conformance suite: the tests for XML 1.0 Fifth Edition that respect namespaces.

use std::path::{Path, PathBuf};

use rayon::prelude::*;
use serde_json::Value;

use crate::support::{shared, smlif};

struct Test {
    path: PathBuf,
    is_well_formed: bool,
}

fn tests(index: &str, folder: &Path) -> Vec<Test> {
    let options = roxmltree::ParsingOptions { allow_dtd: true, ..Default::default() };
    let index = roxmltree::Document::parse_with_options(index, options).unwrap();
    let applicable = index.descendants().filter(|node| node.has_tag_name("TEST")).filter(|test| {
        let lists = |name, wanted| {
            test.attribute(name).is_none_or(|it| it.split(' ').any(|it| it == wanted))
        };
        test.attribute("TYPE") != Some("error")
            && test.attribute("NAMESPACE") != Some("no")
            && !test.attribute("RECOMMENDATION").is_some_and(|it| it.contains("1.1"))
            && lists("VERSION", "1.0")
            && lists("EDITION", "5")
    });
    let tests = applicable.map(|test| {
        let bases: Vec<_> = test
            .ancestors()
            .filter_map(|it| it.attribute((roxmltree::NS_XML_URI, "base")))
            .collect();
        let path: String = bases.into_iter().rev().chain(test.attribute("URI")).collect();
        Test { path: folder.join(path), is_well_formed: test.attribute("TYPE") != Some("not-wf") }
    });
    // James Clark's tests are left out of the archive for their licence.
    tests.filter(|test| !test.path.starts_with(folder.join("xmltest"))).collect()
}

fn passes(test: &Test, suite: &Path) -> bool {
    let arguments =
        ["validate", "--format", "json", "--allow-read", ".", test.path.to_str().unwrap()];
    let report: Value = serde_json::from_slice(&smlif(suite, &arguments).stdout).unwrap();
    let model = &report["models"][0];
    if test.is_well_formed {
        return model["verdict"] == "valid";
    }
    let mut diagnostics = model["diagnostics"].as_array().unwrap().iter();
    diagnostics.any(|it| it["code"] == "xml/malformed" || it["code"] == "xml/encoding")
}

#[test]
fn well_formed_files_are_accepted_and_malformed_ones_refused() {
    let Some(archive) = shared("suites/xmlconf.tar.xz") else { return };
    let unpacked = tempfile::tempdir().unwrap();
    let mut tar = std::process::Command::new("tar");
    assert!(tar.arg("-xf").arg(archive).current_dir(&unpacked).status().unwrap().success());
    let suite = unpacked.path().join("xmlconf");
    let index = std::fs::read_to_string(suite.join("cleaned/xmlconf-flattened.xml")).unwrap();
    let tests = tests(&index, &suite.join("xmlconf"));
    let failures: Vec<_> =
        tests.par_iter().filter(|test| !passes(test, &suite)).map(|it| &it.path).collect();
    let well_formed = tests.iter().filter(|test| test.is_well_formed).count();
    println!("xmlconf: {well_formed} well-formed, {} malformed", tests.len() - well_formed);
    assert!(tests.len() > 1_500, "the index was misread");
    assert!(failures.is_empty(), "{failures:#?}");
}
