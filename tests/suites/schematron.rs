//! The Schematron conformance tests and SchXslt's, and the findings of two real rule sets.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use roxmltree::{Document, Node};
use serde_json::Value;

use crate::support::{compare_with_exceptions, shared, smlif};
use crate::xpath::query;

const SVRL: &str = "http://purl.oclc.org/dsdl/svrl";
const OURS: &str = "urn:smlif:svrl:1";

#[test]
fn conformance_suite() {
    let Some(suite) = shared("suites/schematron") else { return };
    let index = fs::read_to_string(suite.join("index.tsv")).unwrap();
    let names = index.lines().skip(1).filter_map(|line| line.split('\t').next());
    let results = names.map(|name| (name.to_owned(), run_case(&suite.join(name)))).collect();
    compare_with_exceptions("Schematron", results, include_str!("schematron-exceptions.tsv"));
}

fn children<'a>(of: Node<'a, 'a>, list: &'a str) -> impl Iterator<Item = Node<'a, 'a>> {
    let lists = of.children().filter(move |it| it.tag_name().name() == list);
    lists.flat_map(|it| it.children()).filter(Node::is_element)
}

/// An element as a document, with the prefixes that it inherits.
pub(crate) fn standalone(element: Node<'_, '_>) -> String {
    let mut text = element.document().input_text()[element.range()].to_owned();
    let name_end = text.find([' ', '\n', '\t', '/', '>']).unwrap();
    for namespace in element.namespaces() {
        let attribute = namespace.name().map_or("xmlns=".into(), |it| format!("xmlns:{it}="));
        if !text[..text.find('>').unwrap()].contains(&attribute) {
            text.insert_str(name_end, &format!(" {attribute}'{}'", namespace.uri()));
        }
    }
    text
}

fn run_case(file: &Path) -> Result<(), String> {
    let text = fs::read_to_string(file).unwrap();
    let tree = Document::parse(&text).unwrap();
    let case = tree.root_element();
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    for document in children(case, "documents") {
        let path = folder.join(document.attribute("filename").unwrap());
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, standalone(document.first_element_child().unwrap())).unwrap();
    }
    let primary = children(case, "documents").next().unwrap().attribute("filename").unwrap();
    // Where a case has a schema for a named binding, the one with none stands for the others.
    let schemas = || children(case, "schemas");
    let schema = schemas().find(|it| it.attribute("queryBinding") == Some("xslt"));
    let schema = schema.or(schemas().next()).unwrap();
    let mut rules = standalone(schema);
    if case.attribute("features") == Some("xslt2") && !schema.has_attribute("queryBinding") {
        rules = rules.replacen(' ', " queryBinding='xslt2' ", 1);
    }
    fs::write(folder.join("rules.sch"), rules).unwrap();
    let phase = schema.parent().unwrap().attribute("phase").unwrap_or("#DEFAULT");
    let validate = |format| {
        smlif(
            folder,
            &["validate", primary, "--rules", "rules.sch", "--phase", phase, "--format", format],
        )
    };

    let report: Value = serde_json::from_slice(&validate("json").stdout).unwrap();
    let model = &report["models"][0];
    let expected = case.attribute("expect").unwrap().replace("error", "nonconforming");
    if model["verdict"] != expected.as_str() {
        return Err(format!("expected {expected}, found {model}"));
    }
    fs::write(folder.join("svrl.xml"), validate("svrl").stdout).unwrap();
    for expectation in children(case, "expectations").chain(children(case, "assertions")) {
        let test = expectation.attribute("test").or(expectation.attribute("assert")).unwrap();
        let arguments = [&format!("--ns=svrl={SVRL}"), &format!("boolean({test})"), "svrl.xml"];
        if query(folder, &arguments)?[0]["value"] != true {
            return Err(format!("the SVRL fails {test}"));
        }
    }
    Ok(())
}

/// An instance, a kind, an id, a location and the start of a test.
type Finding = [String; 5];

#[test]
fn real_rules_find_what_lxml_finds() {
    for (set, rules) in [("ccda", "CCDAR21_updated.sch"), ("oval", "oval-definitions.sch")] {
        let Some(folder) = shared(&format!("real/{set}")) else { return };
        let mut surplus: BTreeMap<Finding, i32> = BTreeMap::new();
        for line in fs::read_to_string(folder.join("findings_lxml.tsv")).unwrap().lines().skip(1) {
            let [instance, _, kind, id, location, test] = line.split('\t').collect::<Vec<_>>()[..]
            else {
                panic!("{line}")
            };
            *surplus.entry(finding(instance, kind, id, location, test)).or_default() -= 1;
        }
        let expected = surplus.values().sum::<i32>().abs();
        let rules = format!("rules/{rules}");
        let output =
            smlif(&folder, &["validate", "instances", "--rules", &rules, "--format", "svrl"]);
        let svrl = String::from_utf8(output.stdout).unwrap();
        let svrl = Document::parse(&svrl).unwrap();
        let is_finding =
            |it: &Node<'_, '_>| it.has_attribute("test") && !it.has_attribute((OURS, "code"));
        for entry in svrl.descendants().filter(is_finding) {
            let value = |name| entry.attribute(name).unwrap_or("-");
            let file = entry.attribute((OURS, "file")).unwrap().replace('\\', "/");
            let found = finding(
                &file,
                entry.tag_name().name(),
                value("id"),
                value("location"),
                value("test"),
            );
            *surplus.entry(found).or_default() += 1;
        }
        surplus.retain(|_, count| *count != 0);
        assert!(surplus.is_empty(), "{set}: {surplus:#?}");
        println!("{set}: all {expected} findings agree");
    }
}

/// lxml leaves out `[1]` for an only child, and its tests are cut short.
fn finding(instance: &str, kind: &str, id: &str, location: &str, test: &str) -> Finding {
    let test: String = test.split_whitespace().collect::<String>().chars().take(60).collect();
    [instance.into(), kind.into(), id.into(), location.replace("[1]", ""), test]
}
