//! The W3C XML conformance suite: the tests for XML 1.0 Fifth Edition and XML 1.1 that respect
//! namespaces.

use std::path::{Path, PathBuf};

use rayon::prelude::*;
use smlif::{Options, Verdict};

use crate::support::{compare_with_exceptions, shared, smlif};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Expectation {
    Valid,
    Invalid,
    /// The suite calls it invalid only because it declares no element, so nothing asks for a check.
    WithoutDtd,
    Malformed,
}

struct XmlTest {
    id: String,
    path: PathBuf,
    expectation: Expectation,
    is_1_1: bool,
    /// The document's canonical form, if the suite has it.
    output: Option<PathBuf>,
}

fn may_declare_elements(path: &Path) -> bool {
    let text = String::from_utf8_lossy(&std::fs::read(path).unwrap_or_default()).replace('\0', "");
    ["<!ELEMENT", "SYSTEM", "PUBLIC"].iter().any(|word| text.contains(word))
}

fn tests(index: &str, folder: &Path) -> Vec<XmlTest> {
    let options = roxmltree::ParsingOptions { allow_dtd: true, ..Default::default() };
    let index = roxmltree::Document::parse_with_options(index, options).unwrap();
    let tests = index.descendants().filter(|node| node.has_tag_name("TEST")).filter_map(|test| {
        let bases = test.ancestors().filter_map(|it| it.attribute((roxmltree::NS_XML_URI, "base")));
        let base = folder.join(String::from_iter(Vec::from_iter(bases).into_iter().rev()));
        let path = base.join(test.attribute("URI")?);
        let expectation = match test.attribute("TYPE")? {
            "valid" => Expectation::Valid,
            "invalid" if !may_declare_elements(&path) => Expectation::WithoutDtd,
            "invalid" => Expectation::Invalid,
            "not-wf" => Expectation::Malformed,
            _ => return None,
        };
        let is_current =
            test.attribute("EDITION").is_none_or(|it| it.split(' ').any(|it| it == "5"));
        (is_current && test.attribute("NAMESPACE") != Some("no")).then_some(XmlTest {
            id: test.attribute("ID")?.to_owned(),
            path,
            expectation,
            is_1_1: ["RECOMMENDATION", "VERSION"]
                .iter()
                .any(|&it| test.attribute(it).is_some_and(|it| it.ends_with("1.1"))),
            output: test.attribute("OUTPUT").map(|output| base.join(output)),
        })
    });
    // James Clark's tests are left out of the archive for their licence.
    tests.filter(|test| !test.path.starts_with(folder.join("xmltest"))).collect()
}

fn run(test: &XmlTest, suite: &Path) -> Result<(), String> {
    let mut options = Options::default();
    (options.allow_read, options.jobs) = (vec![suite.to_owned()], 1.try_into().ok());
    let report = smlif::validate(std::slice::from_ref(&test.path), &options).unwrap();
    let model = &report.models[0];
    let has = |prefixes: &[&str]| {
        model
            .diagnostics
            .iter()
            .any(|it| prefixes.iter().any(|prefix| it.code().starts_with(prefix)))
    };
    let is_right = match test.expectation {
        Expectation::Valid => model.verdict == Verdict::Valid && model.checked_instances == 1,
        Expectation::Invalid => model.verdict == Verdict::Invalid && has(&["dtd/"]),
        Expectation::WithoutDtd => model.verdict == Verdict::Valid && model.checked_instances == 0,
        Expectation::Malformed => {
            model.verdict == Verdict::Nonconforming && has(&["xml/malformed", "xml/encoding"])
        }
    };
    if !is_right {
        let diagnostics = Vec::from_iter(model.diagnostics.iter().take(2).map(|it| it.message()));
        return Err(format!("{:?}, but {:?}: {diagnostics:?}", test.expectation, model.verdict));
    }
    match test.output.as_ref().map(|output| [content(&test.path, suite), content(output, suite)]) {
        Some([found, wanted]) if found != wanted => Err(format!("{found}, not {wanted}")),
        _ => Ok(()),
    }
}

/// Returns what of a document its canonical form keeps, apart from the order of attributes.
fn content(path: &Path, suite: &Path) -> String {
    let summary = "concat(count(//*), ' ', count(//@*), ' ', count(//@*[contains(., '  ')]), ' ', /*/@*[last() = 1], ' ', /)";
    let output = smlif(
        suite,
        &["query", summary, path.to_str().unwrap(), "--allow-read", ".", "--jobs", "1"],
    );
    let answer = String::from_utf8(output.stdout).unwrap();
    answer.split_once(": ").unwrap_or_else(|| panic!("{}", path.display())).1.to_owned()
}

#[test]
fn each_file_gets_its_verdict_and_its_content() {
    let Some(archive) = shared("suites/xmlconf.tar.xz") else { return };
    let unpacked = tempfile::tempdir().unwrap();
    let mut tar = std::process::Command::new("tar");
    assert!(tar.arg("-xf").arg(archive).current_dir(&unpacked).status().unwrap().success());
    let suite = unpacked.path().join("xmlconf");
    let index = std::fs::read_to_string(suite.join("cleaned/xmlconf-flattened.xml")).unwrap();
    let tests = tests(&index, &suite.join("xmlconf"));
    assert!(tests.len() > 1_800, "the index was misread");
    let results: Vec<_> =
        tests.par_iter().map(|test| (test.id.clone(), run(test, &suite))).collect();
    let mut counts = std::collections::BTreeMap::<_, [usize; 2]>::new();
    for (test, (_, result)) in tests.iter().zip(&results) {
        let [passed, all] = counts.entry((test.is_1_1, test.expectation)).or_default();
        (*passed, *all) = (*passed + usize::from(result.is_ok()), *all + 1);
    }
    for ((is_1_1, expectation), [passed, all]) in counts {
        println!("xmlconf: XML 1.{}, {expectation:?}: {passed} of {all}", u8::from(is_1_1));
    }
    println!(
        "xmlconf: {} with canonical content",
        tests.iter().filter(|it| it.output.is_some()).count()
    );
    compare_with_exceptions("xmlconf", results, include_str!("xmlconf-exceptions.tsv"));
}
