//! SARIF 2.1.0, for code scanning services and editors.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::Path;

use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use super::{findings, gate_severity, printable};
use crate::diagnostic::{Code, Diagnostic, Effect, Location, ModelReport, Report, Verdict};
use crate::explain;
use crate::util::uri;

const SCHEMA: &str =
    "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";

#[derive(Serialize)]
struct Log<'r> {
    #[serde(rename = "$schema")]
    schema: &'static str,
    version: &'static str,
    runs: [Run<'r>; 1],
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Run<'r> {
    tool: Value,
    invocations: Value,
    column_kind: &'static str,
    results: Results<'r>,
}

/// Made one at a time, as they are written.
struct Results<'r> {
    report: &'r Report,
    /// In order of name.
    rules: Vec<Code>,
}

pub(crate) fn write(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    let rules: BTreeMap<_, _> = findings(report).map(|(_, it)| (it.code(), it.code)).collect();
    let rules: Vec<Code> = rules.into_values().collect();
    let is_decided = report.models.iter().all(|model| model.verdict != Verdict::Undecided);
    let run = Run {
        tool: json!({"driver": {
            "name": "smlif",
            "version": env!("CARGO_PKG_VERSION"),
            "rules": rules.iter().copied().map(rule).collect::<Vec<_>>(),
        }}),
        invocations: json!([{"executionSuccessful": is_decided}]),
        column_kind: "unicodeCodePoints",
        results: Results { report, rules },
    };
    super::json::write_pretty(out, &Log { schema: SCHEMA, version: "2.1.0", runs: [run] })
}

impl Serialize for Results<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(findings(self.report).map(|(model, diagnostic)| {
            let index = self.rules.partition_point(|rule| rule.name < diagnostic.code());
            result(diagnostic, model, index)
        }))
    }
}

fn rule(code: Code) -> Value {
    let meaning = explain::entry(code).map_or(code.title, |entry| entry.meaning.trim());
    json!({
        "id": code.name,
        "shortDescription": {"text": code.title},
        "fullDescription": {"text": meaning},
        "help": {"text": format!("{meaning} `smlif explain {}` shows an example.", code.name)},
        "defaultConfiguration": {"level": if code.effect == Effect::Warning { "warning" } else { "error" }},
    })
}

fn result(diagnostic: &Diagnostic, model: &ModelReport, rule_index: usize) -> Value {
    let mut text = plain_text(diagnostic.message());
    if let Some(help) = diagnostic.help() {
        text += &format!("\nhelp: {}", plain_text(help));
    }
    let whole_model = || json!({"artifactLocation": {"uri": artifact_uri(&model.source)}});
    let mut result = json!({
        "ruleId": diagnostic.code(),
        "ruleIndex": rule_index,
        "level": gate_severity(diagnostic).as_str(),
        "message": {"text": text},
        "locations": [{"physicalLocation": diagnostic.location().map_or_else(whole_model, physical)}],
    });
    if !diagnostic.related().is_empty() {
        let related = diagnostic.related().iter().zip(1..).map(|(related, id)| {
            let location = related.location();
            let mut text = plain_text(related.message());
            // A decoded document is no file that a viewer could open.
            let container = location.source.container().inspect(|_| {
                text += &format!(" (line {}, column {})", location.line(), location.column());
            });
            let place = physical(container.unwrap_or(location));
            json!({"id": id, "message": {"text": text}, "physicalLocation": place})
        });
        result["relatedLocations"] = related.collect();
    }
    result
}

fn physical(location: &Location) -> Value {
    let end = location.end();
    json!({
        "artifactLocation": {"uri": artifact_uri(location.file())},
        "region": {
            "startLine": location.line(),
            "startColumn": location.column(),
            "endLine": end.line,
            "endColumn": end.column,
        },
    })
}

fn artifact_uri(name: &str) -> String {
    if name.starts_with("http://") || name.starts_with("https://") {
        uri::escape_disallowed(name).into_owned()
    } else if Path::new(name).is_absolute() {
        uri::from_path(Path::new(name))
    } else {
        uri::escape_path(&name.replace(std::path::is_separator, "/")).into_owned()
    }
}

/// Even in plain text, SARIF reads `[text](target)` as a link (3.11.6).
fn plain_text(text: &str) -> String {
    match printable(text) {
        text if text.contains("](") => {
            text.replace('\\', r"\\").replace('[', r"\[").replace(']', r"\]")
        }
        text => text.into_owned(),
    }
}
