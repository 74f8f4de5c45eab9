//! JUnit XML, for the test panels of CI services: a suite for each model, and a case for each
//! diagnostic that fails the run. A model that has none gets one case, which passes.

use std::io::{self, Write};

use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesText, Event};

use super::{Position, full_text, gate_severity, printable};
use crate::diagnostic::{Diagnostic, Effect, ModelReport, Report, Severity};

type XmlWriter<'w> = Writer<&'w mut dyn Write>;

pub(crate) fn write(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    let mut xml = Writer::new_with_indent(out, b' ', 2);
    xml.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
    let mut names = CaseNames::default();
    with_counts(&mut xml, "testsuites", "smlif", &report.models, |xml| {
        report.models.iter().try_for_each(|model| {
            let models = std::slice::from_ref(model);
            with_counts(xml, "testsuite", &model.source, models, |xml| {
                suite(xml, model, &mut names)
            })
        })
    })?;
    writeln!(xml.into_inner())
}

/// How often each name has been used. GitLab shows only the first of the cases that share a name.
#[derive(Default)]
struct CaseNames(foldhash::HashMap<String, usize>);

impl CaseNames {
    fn unique(&mut self, name: String) -> String {
        let uses = self.0.entry(name.clone()).or_default();
        *uses += 1;
        if *uses == 1 { name } else { format!("{name} ({uses})") }
    }
}

fn failing(model: &ModelReport) -> impl Iterator<Item = &Diagnostic> {
    model.diagnostics.iter().filter(|it| gate_severity(it) == Severity::Error)
}

/// JUnit's word for a test that could not be run to its end is `error`.
fn is_error(diagnostic: &Diagnostic) -> bool {
    diagnostic.effect == Effect::Undecided
}

fn with_counts<'w>(
    xml: &mut XmlWriter<'w>,
    element: &str,
    name: &str,
    models: &[ModelReport],
    content: impl FnOnce(&mut XmlWriter<'w>) -> io::Result<()>,
) -> io::Result<()> {
    let tests: usize = models.iter().map(|model| failing(model).count().max(1)).sum();
    let count = |error| models.iter().flat_map(failing).filter(|it| is_error(it) == error).count();
    xml.create_element(element)
        .with_attribute(("name", &*printable(name)))
        .with_attribute(("tests", &*tests.to_string()))
        .with_attribute(("failures", &*count(false).to_string()))
        .with_attribute(("errors", &*count(true).to_string()))
        .write_inner_content(content)?;
    Ok(())
}

fn suite(xml: &mut XmlWriter<'_>, model: &ModelReport, names: &mut CaseNames) -> io::Result<()> {
    let source = printable(&model.source);
    for diagnostic in failing(model) {
        let position = Position::of(diagnostic, model);
        xml.create_element("testcase")
            .with_attribute((
                "name",
                &*names.unique(format!("{} at {position}", diagnostic.code())),
            ))
            .with_attribute(("classname", &*source))
            .with_attribute(("file", &*printable(position.file)))
            .with_attribute(("line", &*position.line.to_string()))
            .write_inner_content(|xml| {
                xml.create_element(if is_error(diagnostic) { "error" } else { "failure" })
                    .with_attribute(("type", diagnostic.code()))
                    .with_attribute(("message", &*printable(diagnostic.message())))
                    .write_text_content(BytesText::new(&format!(
                        "{position}: {}",
                        full_text(diagnostic)
                    )))
                    .map(drop)
            })?;
    }
    if failing(model).next().is_none() {
        let name = names.unique(format!("{source} is valid"));
        let attributes = [("name", &*name), ("classname", &source)];
        xml.create_element("testcase").with_attributes(attributes).write_empty()?;
    }
    let warnings: String = (model.diagnostics.iter())
        .filter(|it| gate_severity(it) == Severity::Warning)
        .map(|it| {
            format!("{}: warning[{}] {}\n", Position::of(it, model), it.code(), full_text(it))
        })
        .collect();
    if !warnings.is_empty() {
        xml.create_element("system-out").write_text_content(BytesText::new(&warnings))?;
    }
    Ok(())
}
