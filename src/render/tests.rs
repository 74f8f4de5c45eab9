//! Every format, over one report that has each shape of diagnostic.

use super::*;
use crate::diagnostic::{Source, codes};

fn location(file: &str, text: &str, needle: &str) -> Location {
    let start = text.find(needle).unwrap();
    Source::new(file.into(), text.into(), None).locate(start..start + needle.len())
}

fn report() -> Report {
    let hosts =
        "<hosts>\r\n\t<host id=\"é\"/>\r\n\t<host id=\"é\" name=\"##[error]\u{9B}\"/>\r\n</hosts>";
    let long = format!("<a>{0}<b c='here'/>{0}</a>", "<b/>".repeat(5_000));
    let hostile = "`\u{1B}[2J\n::error::</a>]]>&[x](y) 100%` is odd";
    let old = |file| {
        Diagnostic::new(codes::interchange::DIALECT, "this is a draft")
            .at(location(file, "<model/>", "<model"))
    };
    let mut embedded = location("b.xml", &long, "c='here'");
    embedded.document = Some("http://example.org/inner.xml".into());
    let mut denied = Diagnostic::new(codes::io::BACKSLASH, "a backslash").at(embedded);
    denied.denied = true;
    let first = vec![
        Diagnostic::new(codes::xml::MALFORMED, hostile)
            .at(location("my hosts,1.xml", hosts, "id=\"é\" "))
            .with_related(location("my hosts,1.xml", hosts, "id=\"é\""), "first here")
            .with_related(location("s.xsd", "\n\n<key name='k'/>", "<key"), "declared here")
            .with_help("rename one"),
        Diagnostic::new(codes::io::UNREADABLE, "no such file").at(Location::of_file("gone.xml")),
        Diagnostic::timeout(),
    ];
    let models =
        [("hosts", first), ("b.xml", vec![old("b.xml"), denied]), ("c.xml", vec![old("c.xml")])];
    let models = models.map(|(source, diagnostics)| ModelReport {
        documents: 2,
        references: 3,
        unresolved_references: 1,
        ..ModelReport::new(source.into(), diagnostics)
    });
    Report { models: models.into() }
}

fn rendered(write: impl Fn(&mut dyn std::io::Write, &Report) -> std::io::Result<()>) -> String {
    let mut bytes = Vec::new();
    write(&mut bytes, &report()).unwrap();
    let text = String::from_utf8(bytes).unwrap();
    assert!(!text.contains('\u{1B}') && !text.contains("##["));
    text
}

#[test]
fn human() {
    insta::assert_snapshot!(rendered(|out, report| human::write(
        out,
        report,
        human::HumanOptions::default()
    )));
}

#[test]
fn the_cap_keeps_errors_first_and_counts_the_rest() {
    let options = human::HumanOptions { max_diagnostics: Some(4), ..Default::default() };
    let text = rendered(|out, report| human::write(out, report, options));
    assert_eq!(text.matches("error[").count(), 4);
    assert!(!text.contains("warning[") && text.contains("2 more diagnostics not shown"), "{text}");
}

#[test]
fn concise() {
    insta::assert_snapshot!(rendered(|out, report| concise::write(out, report, false)));
}

#[test]
fn github() {
    insta::assert_snapshot!(rendered(github::write));
}

#[test]
fn json() {
    insta::assert_snapshot!(rendered(json::write));
}

#[test]
fn junit() {
    let text = rendered(junit::write);
    assert!(roxmltree::Document::parse(&text).is_ok());
    insta::assert_snapshot!(text);
}

#[test]
fn sarif() {
    let mut log: serde_json::Value = serde_json::from_str(&rendered(sarif::write)).unwrap();
    // The rules repeat the texts of `smlif explain`, which have their own test.
    let driver = log["runs"][0]["tool"]["driver"].take();
    for result in log["runs"][0]["results"].as_array().unwrap() {
        let rule = &driver["rules"][result["ruleIndex"].as_u64().unwrap() as usize];
        assert_eq!(rule["id"], result["ruleId"]);
    }
    insta::assert_snapshot!(format!("{log:#}"));
}
