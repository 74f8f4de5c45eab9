//! SARIF 2.1.0, for code scanning services and editors.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::Path;

use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use super::{Position, findings, gate_severity, printable};
use crate::diagnostic::{Code, Diagnostic, Effect, Location, ModelReport, Report, Severity};
use crate::explain;
use crate::util::uri;

const SCHEMA: &str =
    "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";

/// GitHub rejects a log with more results in a run, or with more locations in a result.
const MOST_RESULTS: usize = 25_000;
const MOST_LOCATIONS: usize = 1_000;

#[derive(Serialize)]
struct SarifLog<'r> {
    #[serde(rename = "$schema")]
    schema: &'static str,
    version: &'static str,
    runs: [SarifRun<'r>; 1],
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct SarifRun<'r> {
    tool: Value,
    invocations: Value,
    column_kind: &'static str,
    results: SarifResults<'r>,
}

/// The results are made one at a time, as they are written.
struct SarifResults<'r> {
    diagnostics: Vec<(&'r ModelReport, &'r Diagnostic)>,
    /// The codes in order of name.
    rules: Vec<Code>,
}

pub(crate) fn write(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    let mut diagnostics = Vec::from_iter(findings(report));
    // A model that is invalid or undecided is a result of the run, and not its failure.
    let mut invocation = json!({"executionSuccessful": true});
    if let Some(text) = truncation_notice(report) {
        diagnostics.sort_by_key(|(_, it)| gate_severity(it) != Severity::Error);
        diagnostics.truncate(MOST_RESULTS);
        invocation["toolExecutionNotifications"] =
            json!([{"level": "warning", "message": {"text": text}}]);
    }
    let rules: BTreeMap<_, _> = diagnostics.iter().map(|(_, it)| (it.code(), it.code)).collect();
    let rules: Vec<Code> = rules.into_values().collect();
    let run = SarifRun {
        tool: json!({"driver": {
            "name": "smlif",
            "version": env!("CARGO_PKG_VERSION"),
            "rules": rules.iter().copied().map(rule).collect::<Vec<_>>(),
        }}),
        invocations: json!([invocation]),
        column_kind: "unicodeCodePoints",
        results: SarifResults { diagnostics, rules },
    };
    super::json::write_pretty(out, &SarifLog { schema: SCHEMA, version: "2.1.0", runs: [run] })
}

/// Returns a sentence for the user if the log cannot hold all the diagnostics.
pub(crate) fn truncation_notice(report: &Report) -> Option<String> {
    let total = findings(report).count();
    (total > MOST_RESULTS).then(|| {
        format!(
            "the SARIF log holds {MOST_RESULTS} of the {total} diagnostics, errors first, since \
             GitHub accepts no more; `--format json` has all of them"
        )
    })
}

impl Serialize for SarifResults<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.diagnostics.iter().map(|(model, diagnostic)| {
            let index = self.rules.partition_point(|rule| rule.name < diagnostic.code());
            result(diagnostic, model, index)
        }))
    }
}

fn rule(code: Code) -> Value {
    let meaning = explain::entry(code).map_or(code.title, |entry| entry.meaning.trim());
    let meaning = without_placeholders(meaning);
    json!({
        "id": code.name,
        "shortDescription": {"text": without_placeholders(code.title)},
        "fullDescription": {"text": meaning},
        "help": {"text": format!("{meaning} `smlif explain {}` shows an example.", code.name)},
        "defaultConfiguration": {"level": if code.effect == Effect::Warning { "warning" } else { "error" }},
    })
}

fn result(diagnostic: &Diagnostic, model: &ModelReport, rule_index: usize) -> Value {
    let (mut text, own) = describe(diagnostic.message(), diagnostic.location());
    if let Some(help) = diagnostic.help() {
        text += &format!("\nhelp: {}", plain_text(help));
    }
    // Code scanning needs a file of the repository for each result.
    let whole_model = || json!({"artifactLocation": {"uri": artifact_uri(&model.first_input)}});
    let mut result = json!({
        "ruleId": diagnostic.code(),
        "ruleIndex": rule_index,
        "level": gate_severity(diagnostic).as_str(),
        "message": {"text": text},
        "locations": [{"physicalLocation": own.unwrap_or_else(whole_model)}],
    });
    if !diagnostic.related().is_empty() {
        let related = diagnostic.related().iter().zip(1..MOST_LOCATIONS).map(|(related, id)| {
            let (text, physical) = describe(related.message(), Some(related.location()));
            let mut related = json!({"id": id, "message": {"text": text}});
            physical.into_iter().for_each(|physical| related["physicalLocation"] = physical);
            related
        });
        result["relatedLocations"] = related.collect();
    }
    result
}

/// Returns a message's text and its physical location. A viewer cannot open a fetched or a decoded
/// document, so a position in one goes into the text.
fn describe(message: &str, location: Option<&Location>) -> (String, Option<Value>) {
    let Some(location) = location else { return (plain_text(message), None) };
    if ["http://", "https://"].iter().any(|scheme| location.file().starts_with(scheme)) {
        return (plain_text(&format!("{message} (at {})", Position::at(location))), None);
    }
    match location.source.container() {
        Some(container) => {
            let message =
                format!("{message} (line {}, column {})", location.line(), location.column());
            (plain_text(&message), Some(physical(container)))
        }
        None => (plain_text(message), Some(physical(location))),
    }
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
    if Path::new(name).is_absolute() {
        uri::from_path(Path::new(name))
    } else {
        uri::escape_path(&name.replace(std::path::is_separator, "/")).into_owned()
    }
}

/// Even in plain text, SARIF reads `[text](target)` as a link (3.11.6).
fn plain_text(text: &str) -> String {
    match without_placeholders(&printable(text)) {
        text if text.contains("](") => {
            text.replace('\\', r"\\").replace('[', r"\[").replace(']', r"\]")
        }
        text => text,
    }
}

/// SARIF reads `{0}` as a placeholder, so braces are doubled (3.11.5).
fn without_placeholders(text: &str) -> String {
    text.replace('{', "{{").replace('}', "}}")
}
