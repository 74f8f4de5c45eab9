//! The contracts of the tools that read our reports and run our hooks.

use std::collections::HashSet;
use std::fs;
use std::path::Path;

use serde_json::Value;

const SCHEMA: &str = "<xs:schema xmlns:xs='http://www.w3.org/2001/XMLSchema'><xs:element name='a'>\
    <xs:complexType><xs:sequence><xs:element name='b' type='xs:int' maxOccurs='unbounded' minOccurs='0'/>\
    </xs:sequence><xs:attribute name='x' use='required'/><xs:attribute name='y' use='required'/>\
    </xs:complexType></xs:element></xs:schema>";

fn run(folder: &Path, arguments: &[&str]) -> (i32, String, String) {
    let mut smlif = assert_cmd::cargo::cargo_bin_cmd!("smlif");
    let output = smlif.current_dir(folder).args(arguments).output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    (output.status.code().unwrap(), out, err)
}

/// Validates `a.xml` against [`SCHEMA`], and returns standard output and standard error.
fn report(document: &str, arguments: &[&str]) -> (String, String) {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in [("a.xml", document), ("b.xml", "<a x='' y=''/>"), ("s.xsd", SCHEMA)] {
        fs::write(folder.path().join(name), text).unwrap();
    }
    let (_, out, err) =
        run(folder.path(), &[&["validate", "a.xml", "--schema=s.xsd"], arguments].concat());
    (out, err)
}

fn sarif_run(log: &str) -> Value {
    serde_json::from_str::<Value>(log).unwrap()["runs"][0].take()
}

#[test]
fn sarif_doubles_braces() {
    let run = sarif_run(&report("<a x='' y=''><b>{0}</b></a>", &["--format=sarif"]).0);
    assert!(run["results"][0]["message"]["text"].as_str().unwrap().contains("`{{0}}`"), "{run}");
}

#[test]
fn sarif_puts_a_diagnostic_without_a_location_in_a_real_file() {
    let run = sarif_run(&report("<a/>", &["b.xml", "--format=sarif", "--timeout=0.000001"]).0);
    let file = &run["results"][0]["locations"][0]["physicalLocation"]["artifactLocation"]["uri"];
    assert_eq!((&run["results"][0]["ruleId"], file), (&"limit/timeout".into(), &"a.xml".into()));
    assert_eq!(run["invocations"][0]["executionSuccessful"], true);
}

#[test]
fn sarif_keeps_as_many_errors_as_github_accepts_and_says_so() {
    let document =
        format!("<!DOCTYPE a SYSTEM 'missing'><a x='' y=''>{}</a>", "<b>x</b>".repeat(25_001));
    let (out, err) = report(&document, &["--format=sarif"]);
    let run = sarif_run(&out);
    let results = run["results"].as_array().unwrap();
    assert!(results.len() == 25_000 && results.iter().all(|it| it["level"] == "error"));
    let notice =
        run["invocations"][0]["toolExecutionNotifications"][0]["message"]["text"].as_str().unwrap();
    assert!(notice.contains("25000 of the 25002") && err.contains(notice), "{notice}\n{err}");
}

#[test]
fn junit_cases_at_one_position_have_different_names() {
    let (out, _) = report("<a/>", &["--format=junit"]);
    let junit = roxmltree::Document::parse(&out).unwrap();
    let cases = junit.descendants().filter(|it| it.has_tag_name("testcase"));
    assert_eq!(HashSet::<_>::from_iter(cases.map(|it| it.attribute("name"))).len(), 2, "{out}");
}

#[test]
fn the_hook_for_changed_files_finds_the_targets_of_their_references() {
    let hooks = include_str!("../../.pre-commit-hooks.yaml");
    let entry =
        hooks.lines().filter_map(|line| line.strip_prefix("  entry: smlif ")).nth(1).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let sml = "xmlns:sml='http://www.w3.org/ns/sml'";
    let schema = format!(
        "<xs:schema xmlns:xs='http://www.w3.org/2001/XMLSchema' {sml}>\
         <xs:element name='a' sml:targetRequired='true'/></xs:schema>"
    );
    fs::write(folder.path().join("s.xsd"), schema).unwrap();
    for (name, target) in
        [("1.xml", "2.xml"), ("2.xml", "3.xml"), ("3.xml", "1.xml"), ("4.xml", "5.xml")]
    {
        let text = format!("<a {sml} sml:ref='true'><sml:uri>{target}</sml:uri></a>");
        fs::write(folder.path().join(name), text).unwrap();
    }
    let hook = |file| {
        run(folder.path(), &Vec::from_iter(entry.split(' ').chain(["--schema=s.xsd", file])))
    };
    assert_eq!(hook("1.xml").0, 0, "{}", hook("1.xml").1);
    assert!(hook("4.xml").1.contains("sml/target-required"));
}
