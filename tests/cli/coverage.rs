//! `smlif coverage`, on the model of the lints' tests.

use serde_json::Value;

use crate::lints::run;

/// One idle rule, a failed assertion, and a duplicate in each key.
const EDITS: &[(&str, &str)] = &[
    ("<!--more-->", "\n<rule context='n:router'><report id='r' test='1'/></rule>"),
    ("test=\"@address\"", "test=\"@alias\""),
    ("address='2'", "address='1'"),
    ("<disk>d", "<disk>c"),
];

#[test]
fn the_table_counts_nodes_and_lists_what_was_never_tried() {
    let (status, out) = run(&["coverage", "."], EDITS);
    assert_eq!(status, 0);
    insta::assert_snapshot!(out);
}

#[test]
fn json_has_each_check() {
    let report: Value =
        serde_json::from_str(&run(&["coverage", ".", "--format=json"], EDITS).1).unwrap();
    let model = &report["models"][0];
    let checks = model["checks"].as_array().unwrap();
    let counts = |id: &str| {
        checks
            .iter()
            .find(|it| it["id"] == id)
            .map(|it| format!("{} {} {}", it["kind"], it["tried"], it["failed"]))
    };
    assert_eq!(counts("r").unwrap(), "\"report\" 0 0");
    assert_eq!(counts("disks").unwrap(), "\"key\" 2 1");
    assert_eq!(counts("addresses").unwrap(), "\"key\" 2 1");
    assert_eq!((checks.len(), &model["never_tried"]), (12, &2.into()));
}

#[test]
fn lcov_has_a_record_for_each_file() {
    let (_, out) = run(&["coverage", ".", "--format=lcov"], EDITS);
    assert!(out.ends_with("SF:rules.sch\nDA:2,1\nDA:3,0\nLF:2\nLH:1\nend_of_record\n"), "{out}");
    assert!(out.starts_with("TN:\nSF:net.xsd\nDA:4,2\n"), "{out}");
}

#[test]
fn rules_that_cannot_run_fail_the_command() {
    assert_eq!(run(&["coverage", "."], &[("n:host[n:disk]", "n:host[")]).0, 2);
}
