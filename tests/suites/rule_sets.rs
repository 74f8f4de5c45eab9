//! Real rule sets for XPath 2.0 and later, against the findings of SchXslt on Saxon.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;
use std::process::Command;

use regex::Regex;
use roxmltree::Document;
use serde_json::Value;

use crate::schematron::standalone;
use crate::support::shared;

const OURS: &str = "urn:smlif:svrl:1";

/// The clock of the reference run.
const EPOCH: &str = "1797867000";

/// An instance, its rules, a kind, an id, a location and a text.
type Finding = [String; 6];

fn validate(folder: &Path, instances: &[&str], rules: &str, phase: &str, format: &str) -> String {
    let mut smlif = Command::new(env!("CARGO_BIN_EXE_smlif"));
    smlif.current_dir(folder).env("SOURCE_DATE_EPOCH", EPOCH).arg("validate").args(instances);
    smlif.args(["--no-hints", "--rules", rules, "--phase", phase, "--format", format]);
    String::from_utf8(smlif.output().unwrap().stdout).unwrap()
}

/// Returns the rows of a table without its heading, or none if there is no such file.
fn rows(path: &Path) -> Vec<Vec<String>> {
    let text = fs::read_to_string(path).unwrap_or_default();
    text.lines().skip(1).map(|line| line.split('\t').map(str::to_owned).collect()).collect()
}

fn compare_with_saxon(set: &str) {
    let Some(folder) = shared(&format!("rules/{set}")) else { return };
    let mut surplus: BTreeMap<Finding, i32> = BTreeMap::new();
    let expected = rows(&folder.join("findings_saxon.tsv"));
    for row in &expected {
        *surplus.entry([0, 1, 2, 3, 5, 6].map(|column| row[column].clone())).or_default() -= 1;
    }
    let cases = rows(&folder.join("expected.tsv"));
    let mut runs: BTreeMap<(&str, &str), Vec<&str>> = BTreeMap::new();
    cases.iter().for_each(|row| runs.entry((&row[1], &row[2])).or_default().push(&row[0]));
    let mut other_errors = BTreeSet::new();
    for ((rules, phase), instances) in runs {
        let svrl = validate(&folder, &instances, rules, phase, "svrl");
        let svrl = Document::parse(&svrl).unwrap();
        for entry in svrl.descendants().filter(|it| it.has_attribute("test")) {
            let text = entry.last_element_child().and_then(|it| it.text()).unwrap_or("");
            let file = entry.attribute((OURS, "file")).unwrap().replace('\\', "/");
            if let Some(code) = entry.attribute((OURS, "code")) {
                other_errors.insert(format!("{file}: {code} {text}"));
                continue;
            }
            let kind = if entry.has_tag_name("failed-assert") { "assert" } else { "report" };
            let location = with_braced_names(entry.attribute("location").unwrap());
            let found = [&file, rules, kind, entry.attribute("id").unwrap_or(""), &location, text];
            *surplus.entry(found.map(str::to_owned)).or_default() += 1;
        }
    }
    surplus.retain(|_, count| *count != 0);
    let show = |(finding, count): (&Finding, &i32)| format!("{count:+} {}", finding.join(" | "));
    let differences: Vec<String> =
        other_errors.into_iter().chain(surplus.iter().map(show)).collect();
    assert!(differences.is_empty(), "{set}:\n{}", differences.join("\n"));

    // Where Saxon gives up, smlif reports the error and goes on.
    for row in rows(&folder.join("errors_saxon.tsv")) {
        let report = validate(&folder, &[&row[0]], &row[1], &row[2], "concise");
        let is_expected =
            |line: &str| line.starts_with(&row[0]) && line.contains("error[sch/evaluation]");
        assert!(report.lines().any(is_expected), "{}: {report}", row[0]);
    }
    println!("{set}: all {} findings on {} instances agree", expected.len(), cases.len());
}

/// Rewrites a location in the form `/Q{uri}name[1]/@Q{}name`.
fn with_braced_names(location: &str) -> String {
    thread_local! {
        static STEP: Regex = Regex::new(
            r"/(@?)(?:\*\[local-name\(\)='([^']*)' and namespace-uri\(\)='([^']*)'\]|([\w.-]+)(\[|$))",
        )
        .unwrap();
    }
    STEP.with(|step| step.replace_all(location, "/${1}Q{${3}}${2}${4}${5}").into_owned())
}

macro_rules! rule_sets {
    ($($test:ident = $folder:literal;)*) => {
        $(#[test]
        fn $test() {
            compare_with_saxon($folder);
        })*
    };
}

rule_sets! {
    ead3 = "ead3";
    eforms = "eforms";
    elife = "elife-jats";
    en16931 = "en16931";
    epubcheck = "epubcheck";
    fedramp = "fedramp";
    tei_dharma = "tei-dharma";
    xrechnung = "xrechnung";
}

/// Each test of EN 16931's own holds a document, and says which assertions must fail on it.
#[test]
fn unit_expectations_of_en16931() {
    let Some(folder) = shared("rules/en16931") else { return };
    let expectations = rows(&folder.join("unit_saxon.tsv"));
    let file_name = |row: &[String]| format!("{}-{}.xml", row[0].replace('/', "-"), row[1]);
    let mut unmet = Vec::new();
    for rules in BTreeSet::from_iter(expectations.iter().map(|row| &row[2])) {
        let own = || expectations.iter().filter(|row| row[2] == *rules);
        let documents = tempfile::tempdir().unwrap();
        for row in own() {
            let text = fs::read_to_string(folder.join(&row[0])).unwrap();
            let tree = Document::parse(&text).unwrap();
            let mut tests = tree.root_element().children().filter(|it| it.has_tag_name("test"));
            let test = tests.nth(row[1].parse::<usize>().unwrap() - 1).unwrap();
            let document = test.children().find(|it| it.is_element() && !it.has_tag_name("assert"));
            fs::write(documents.path().join(file_name(row)), standalone(document.unwrap()))
                .unwrap();
        }
        let report = validate(
            documents.path(),
            &["."],
            folder.join(rules).to_str().unwrap(),
            "#ALL",
            "json",
        );
        let report: Value = serde_json::from_str(&report).unwrap();
        let mut flags: BTreeMap<(&str, &str), Vec<&str>> = BTreeMap::new();
        for finding in report["models"][0]["diagnostics"].as_array().unwrap() {
            let [file, id, flag] =
                ["file", "id", "flag"].map(|key| finding[key].as_str().unwrap_or(""));
            flags.entry((file, id)).or_default().push(flag);
        }
        for row in own() {
            let file = file_name(row);
            let found = flags.get(&(&file, &row[4])).map_or(&[][..], Vec::as_slice);
            let flag = if row[3] == "error" { "fatal" } else { "warning" };
            let is_met = match row[5].parse::<usize>() {
                _ if row[3] == "success" => found.is_empty(),
                Ok(number) => found == vec![flag; number],
                Err(_) => found.contains(&flag),
            };
            unmet.extend((!is_met).then(|| format!("{row:?}: {found:?}")));
        }
    }
    assert!(unmet.is_empty() && !expectations.is_empty(), "{unmet:#?}");
    println!("EN 16931: all {} unit expectations hold", expectations.len());
}
