//! The report for programs. Fields may be added; a change to one raises `format_version`.

use std::io::{self, Write};

use serde::{Serialize, Serializer};

use super::Position;
use crate::diagnostic::{Diagnostic, Location, ModelReport, Report};

const FORMAT_VERSION: u32 = 1;

const BUFFER_BYTES: usize = 1 << 16;

pub(crate) fn write(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    let models = report.models.iter().map(JsonModel::from).collect();
    write_pretty(out, &JsonRun { format_version: FORMAT_VERSION, models })
}

pub(super) fn write_pretty(out: &mut dyn Write, value: &impl Serialize) -> io::Result<()> {
    // JSON comes in many tiny writes, which are far quicker without a dynamic call for each.
    let mut buffer = io::BufWriter::with_capacity(BUFFER_BYTES, &mut *out);
    serde_json::to_writer_pretty(&mut buffer, value)?;
    buffer.into_inner().map_err(io::IntoInnerError::into_error)?;
    writeln!(out)
}

#[derive(Serialize)]
struct JsonRun<'r> {
    format_version: u32,
    models: Vec<JsonModel<'r>>,
}

#[derive(Serialize)]
struct JsonModel<'r> {
    source: &'r str,
    verdict: &'static str,
    documents: usize,
    references: usize,
    unresolved_references: usize,
    skipped_files: usize,
    checked_instances: usize,
    unchecked: Vec<JsonUnchecked<'r>>,
    #[serde(serialize_with = "serialize_diagnostics")]
    diagnostics: &'r ModelReport,
}

impl<'r> From<&'r ModelReport> for JsonModel<'r> {
    fn from(model: &'r ModelReport) -> Self {
        Self {
            source: &model.source,
            verdict: model.verdict.as_str(),
            documents: model.documents,
            references: model.references,
            unresolved_references: model.unresolved_references,
            skipped_files: model.skipped_files,
            checked_instances: model.checked_instances,
            unchecked: model
                .unchecked
                .iter()
                .map(|it| JsonUnchecked {
                    file: it.file(),
                    document: it.document(),
                    reason: it.reason(),
                })
                .collect(),
            diagnostics: model,
        }
    }
}

#[derive(Serialize)]
struct JsonUnchecked<'r> {
    file: &'r str,
    #[serde(skip_serializing_if = "Option::is_none")]
    document: Option<&'r str>,
    reason: &'static str,
}

fn serialize_diagnostics<S: Serializer>(
    model: &ModelReport,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(model.diagnostics.iter().map(|it| JsonDiagnostic::new(it, model)))
}

#[derive(Serialize)]
struct JsonDiagnostic<'r> {
    code: &'static str,
    severity: &'static str,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    denied: bool,
    message: &'r str,
    file: &'r str,
    line: usize,
    column: usize,
    document: Option<&'r str>,
    related: Vec<JsonRelated<'r>>,
    help: Option<&'r str>,
    #[serde(flatten)]
    labels: Option<JsonLabels<'r>>,
}

/// The fields that only a Schematron finding has.
#[derive(Serialize)]
struct JsonLabels<'r> {
    id: Option<&'r str>,
    flag: Option<&'r str>,
    role: Option<&'r str>,
}

#[derive(Serialize)]
struct JsonRelated<'r> {
    message: &'r str,
    file: &'r str,
    line: usize,
    column: usize,
}

impl<'r> JsonDiagnostic<'r> {
    fn new(diagnostic: &'r Diagnostic, model: &'r ModelReport) -> Self {
        let Position { file, line, column } = Position::of(diagnostic, model);
        let related = diagnostic.related().iter().map(|related| {
            let Position { file, line, column } = Position::at(related.location());
            JsonRelated { message: related.message(), file, line, column }
        });
        Self {
            code: diagnostic.code(),
            severity: diagnostic.severity().as_str(),
            denied: diagnostic.denied,
            message: diagnostic.message(),
            file,
            line,
            column,
            document: diagnostic.location().and_then(Location::document),
            related: related.collect(),
            help: diagnostic.help(),
            labels: diagnostic.labels.as_deref().map(|it| JsonLabels {
                id: it.id.as_deref(),
                flag: it.flag.as_deref(),
                role: it.role.as_deref(),
            }),
        }
    }
}
