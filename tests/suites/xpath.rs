//! Jaxen's XPath tests and libxml2's, through `smlif query`.

use std::fs;
use std::path::Path;

use roxmltree::{Document, Node};
use serde_json::Value;

use crate::support::{Results, compare_with_exceptions, shared, smlif};

const JAXEN_EXTENSIONS: [&str; 4] = ["evaluate(", "ends-with(", "lower-case(", "upper-case("];

/// A result for each context node, or what went wrong.
pub(crate) fn query(folder: &Path, arguments: &[&str]) -> Result<Vec<Value>, String> {
    let output = smlif(folder, &[&["query", "--format=json"], arguments].concat());
    if !output.status.success() {
        return Err(String::from_utf8(output.stderr).unwrap());
    }
    let mut answer: Value = serde_json::from_slice(&output.stdout).unwrap();
    Ok(serde_json::from_value(answer["results"].take()).unwrap())
}

fn check<T: PartialEq + std::fmt::Debug>(found: T, expected: T) -> Result<(), String> {
    if found == expected { Ok(()) } else { Err(format!("expected {expected:?}, found {found:?}")) }
}

#[test]
fn jaxen() {
    let Some(folder) = shared("suites/xpath/jaxen") else { return };
    let text = fs::read_to_string(folder.join("xml/test/tests.xml")).unwrap();
    let tree = Document::parse(&text).unwrap();
    let is_test = |it: &Node<'_, '_>| {
        let is_standard = |select: &str| !JAXEN_EXTENSIONS.iter().any(|call| select.contains(call));
        matches!(it.tag_name().name(), "test" | "valueOf")
            && it.attribute("select").is_some_and(is_standard)
    };
    let results = tree.descendants().filter(is_test).map(|test| {
        let file = test.ancestors().find_map(|it| it.attribute("url")).unwrap();
        (
            format!("{file} {}", test.attribute("select").unwrap().trim()),
            jaxen_test(&folder, file, test),
        )
    });
    compare_with_exceptions("Jaxen", results.collect(), include_str!("jaxen-exceptions.tsv"));
}

fn jaxen_test(folder: &Path, file: &str, test: Node<'_, '_>) -> Result<(), String> {
    // Jaxen's `document()` is relative to the folder it runs in, and `query`'s to the document.
    let select =
        |it: Node<'_, '_>| it.attribute("select").unwrap().replace("document('xml/", "document('");
    let context = test.parent().unwrap();
    let mut arguments = vec![format!("--context={}", select(context))];
    let prefixes = test.namespaces().filter_map(|it| Some((it.name()?, it.uri())));
    arguments.extend(prefixes.map(|(prefix, uri)| format!("--ns={prefix}={uri}")));
    let variables = context.attributes().filter(|it| it.namespace().is_some());
    arguments.extend(variables.map(|it| format!("--let={}='{}'", it.name(), it.value())));
    let is_value = test.tag_name().name() == "valueOf";
    let expression = if is_value { format!("string({})", select(test)) } else { select(test) };
    arguments.extend(["--".into(), expression, file.into()]);

    let results = query(folder, &arguments.iter().map(String::as_str).collect::<Vec<_>>());
    if test.has_attribute("exception") {
        return check(results.is_err(), true);
    }
    let results = results?;
    check(results.is_empty(), false)?;
    results.iter().try_for_each(|result| match test.attribute("count") {
        Some(count) => {
            check(result["value"].as_array().map_or(1, Vec::len), count.parse().unwrap())
        }
        None if is_value => {
            check(result["value"].as_str().unwrap(), test.text().unwrap_or_default())
        }
        None => Ok(()),
    })
}

#[test]
fn libxml2() {
    let Some(folder) = shared("suites/xpath/libxml2") else { return };
    let stems = |sub: &str, suffix: &str| {
        let names = fs::read_dir(folder.join(sub)).unwrap().map(|it| it.unwrap().file_name());
        let mut stems: Vec<_> =
            names.filter_map(|it| Some(it.to_str()?.strip_suffix(suffix)?.to_owned())).collect();
        stems.sort();
        stems
    };
    let documents = stems("docs", ".xml");
    let mut results = Results::new();
    for sub in ["expr", "tests"] {
        for name in stems(sub, ".expected.txt") {
            let document =
                documents.iter().rfind(|it| sub == "expr" || name.starts_with(*it)).unwrap();
            let file = format!("docs/{document}.xml");
            let text =
                fs::read_to_string(folder.join(format!("{sub}/{name}.expected.txt"))).unwrap();
            for case in text.split("\n========================\nExpression: ").skip(1) {
                let (expression, expected) = case.split_once('\n').unwrap();
                let found = query(&folder, &["--context=/*", "--", expression, &file]);
                results.push((format!("{name} {expression}"), libxml2_test(found, expected)));
            }
        }
    }
    compare_with_exceptions("libxml2", results, include_str!("libxml2-exceptions.tsv"));
}

fn libxml2_test(found: Result<Vec<Value>, String>, expected: &str) -> Result<(), String> {
    let Some((kind, dump)) =
        expected.strip_prefix("Object is a ").and_then(|it| it.split_once(" :"))
    else {
        return check(found.is_err(), true);
    };
    let found = &found?[0];
    let (value, text) =
        (&found["value"], dump.strip_prefix(' ').unwrap_or(dump).trim_end_matches('\n'));
    match (kind, found["type"].as_str().unwrap()) {
        ("Boolean", "boolean") => check(value.to_string().as_str(), text),
        ("string", "string") => check(value.as_str().unwrap(), text),
        // The dump has six digits.
        ("number", "number") => {
            let rounded = |text: &str| format!("{:.5e}", text.parse::<f64>().unwrap() + 0.0);
            check(rounded(value.as_str().unwrap()), rounded(text))
        }
        ("Node Set", "node-set") => {
            check(value.as_array().unwrap().iter().map(describe).collect(), dumped_nodes(dump))
        }
        other => Err(format!("the types differ: {other:?}")),
    }
}

/// A node as `dumped_nodes` gives it.
fn describe(node: &Value) -> String {
    let [kind, name, value] =
        ["kind", "name", "value"].map(|key| node[key].as_str().unwrap_or_default());
    let escape = |byte: u8| match byte {
        0x80.. => format!("#{byte:X}"),
        _ if byte.is_ascii_whitespace() => " ".into(),
        _ => char::from(byte).into(),
    };
    let dump = |text: &str| {
        text.bytes().take(40).map(escape).collect::<String>()
            + if text.len() < 40 { "" } else { "..." }
    };
    let line = match kind {
        "root" => "/".into(),
        "element" | "attribute" => format!("{} {}", kind.to_uppercase(), dump(name)),
        "namespace" => format!("namespace {name} href={value}"),
        "processing-instruction" => format!("PI {name} content={}", dump(value)),
        _ => format!("{} content={}", kind.to_uppercase(), dump(value)),
    };
    line.trim_end().into()
}

/// Each node's kind and name, and for those that have no children, the start of their value.
fn dumped_nodes(dump: &str) -> Vec<String> {
    let mut nodes = Vec::new();
    let mut lines = dump.lines();
    while let Some(line) = lines.next() {
        if line.starts_with(|c: char| c.is_ascii_digit()) {
            let head = line.trim_start_matches(|c: char| c.is_ascii_digit()).trim();
            let mut node = head.replace("CDATA_SECTION", "TEXT");
            if ["TEXT", "COMMENT", "PI "].iter().any(|kind| node.starts_with(kind)) {
                node += &format!(" {}", lines.next().unwrap().trim_start());
            }
            nodes.push(node.trim_end().into());
        }
    }
    nodes
}
