//! The model-labelled cases in `fixtures/faults`: mistakes that are easy to miss, and inputs that are
//! easy to get wrong. Each row of the table has a subject, a folder, the arguments of
//! `validate`, the expected result, and a text that some diagnostic must hold.

use serde_json::Value;

use crate::support::{Sandbox, fixture, table};

fn run_json(sandbox: &Sandbox, arguments: &str) -> Value {
    let run = sandbox.run(&format!("validate {arguments} --format json"));
    serde_json::from_str(&run.stdout).unwrap_or_else(|_| panic!("{arguments}: {}", run.stderr))
}

fn models(report: &Value) -> &[Value] {
    report["models"].as_array().unwrap()
}

fn verdict(report: &Value) -> &'static str {
    let has = |verdict: &&str| models(report).iter().any(|model| model["verdict"] == *verdict);
    ["nonconforming", "invalid", "undecided", "valid"].into_iter().find(has).unwrap()
}

/// The model, its package and the unpacked folder must have the same verdict and documents.
fn obeys_the_laws(sandbox: &Sandbox, input: &str) -> Result<(), String> {
    let summary = |name| {
        let report = run_json(sandbox, name);
        (verdict(&report), models(&report)[0]["documents"].clone())
    };
    let packed = sandbox.run(&format!("pack {input} --no-validate -o packed.xml"));
    let unpacked = sandbox.run("unpack packed.xml -o unpacked");
    let all = [summary(input), summary("packed.xml"), summary("unpacked")];
    (packed.status == 0 && all[0] == all[1] && all[0] == all[2])
        .then_some(())
        .ok_or_else(|| format!("{all:?}\n{}{}", packed.stderr, unpacked.stderr))
}

fn check(folder: &str, arguments: &str, result: &str, mention: &str) -> Result<(), String> {
    let sandbox = Sandbox::new();
    sandbox.copy(&fixture("faults").join(folder), ".");
    if result == "laws" {
        return obeys_the_laws(&sandbox, arguments);
    }
    let report = run_json(&sandbox, arguments);
    let diagnostics =
        Vec::from_iter(models(&report).iter().flat_map(|it| it["diagnostics"].as_array().unwrap()));
    let is_right = match result {
        "clean" => verdict(&report) == "valid" && diagnostics.is_empty(),
        "warns" => !diagnostics.is_empty(),
        "one-error" => diagnostics.len() == 1,
        "any" => true,
        verdicts => verdicts.split('|').any(|it| it == verdict(&report)),
    };
    let mut texts =
        diagnostics.iter().flat_map(|it| ["code", "message", "help"].map(|key| it[key].as_str()));
    let is_mentioned =
        mention == "-" || texts.any(|text| text.is_some_and(|it| it.contains(mention)));
    (is_right && is_mentioned).then_some(()).ok_or_else(|| format!("{report:#}"))
}

fn check_subject(subject: &str) {
    let mut rows = table(&fixture("faults/expected.tsv"));
    rows.retain(|row| row[0] == subject);
    assert!(!rows.is_empty());
    let failure = |row: &Vec<String>| {
        Some(format!("{row:?}\n{}", check(&row[1], &row[2], &row[3], &row[4]).err()?))
    };
    let failures = Vec::from_iter(rows.iter().filter_map(failure));
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn binding() {
    check_subject("binding");
}

#[test]
fn packing() {
    check_subject("packing");
}

#[test]
fn coverage() {
    check_subject("coverage");
}

#[test]
fn rules() {
    check_subject("rules");
}

#[test]
fn formats() {
    check_subject("formats");
}

#[test]
fn outside() {
    check_subject("outside");
}
