//! SVRL, Schematron's own report language (ISO Schematron, annex D).
//!
//! One `schematron-output` covers the whole run: each `active-pattern` names its document. What is
//! not a Schematron finding, such as a schema error, is a failed assert of a last pattern, `smlif`,
//! so that a reader who counts failed asserts never takes a broken model for a valid one.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::io::{self, Write};

use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesStart, BytesText, Event};

use super::{Position, findings, full_text, gate_severity, printable};
use crate::diagnostic::{Diagnostic, Report, Severity, codes};
use crate::model::is_made_up;
use crate::schematron::log::{ActivePattern, Heading, LoggedFinding, LoggedMessage, RuleLog};
use crate::xml::{is_name_char, is_ncname};

const SVRL: &str = "http://purl.oclc.org/dsdl/svrl";

/// The namespace of the attributes for the file, line and column, which SVRL lacks.
const POSITIONS: &str = "urn:smlif:svrl:1";

type Attributes<'a> = [(&'a str, Option<&'a str>)];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum SvrlDialect {
    /// SVRL with positions, codes and metadata, as other processors also add them.
    Extended,
    /// Only what ISO's grammar allows.
    Iso,
}

struct Svrl<'w> {
    writer: Writer<&'w mut dyn Write>,
    dialect: SvrlDialect,
}

pub(crate) fn write(
    out: &mut dyn Write,
    report: &Report,
    logs: &[RuleLog],
    dialect: SvrlDialect,
) -> io::Result<()> {
    let mut svrl = Svrl { writer: Writer::new_with_indent(out, b' ', 2), dialect };
    svrl.writer.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
    // With several rule sets, the root says only what they agree on.
    let agreed = |field: fn(&Heading) -> &Option<String>| {
        let first = field(&logs.first()?.heading);
        first.as_deref().filter(|_| logs.iter().all(|log| field(&log.heading) == first))
    };
    let root = [
        ("xmlns:svrl", Some(SVRL)),
        ("xmlns:smlif", Some(POSITIONS)),
        ("title", agreed(|it| &it.title)),
        ("phase", agreed(|it| &it.phase)),
        ("schemaVersion", agreed(|it| &it.schema_version)),
        ("smlif:verdict", Some(report.verdict().as_str())),
    ];
    svrl.element("svrl:schematron-output", &root, |svrl| {
        if dialect == SvrlDialect::Extended {
            svrl.metadata()?;
        }
        let others = || findings(report).filter(|(_, it)| !is_schematron_finding(it));
        let is_failure = |it: &Diagnostic| gate_severity(it) == Severity::Error;
        for (model, warning) in others().filter(|(_, it)| !is_failure(it)) {
            let (at, code) = (Position::of(warning, model), warning.code());
            svrl.text(&format!("{at}: warning[{code}] {}", full_text(warning)), &[])?;
        }
        let prefixes: BTreeSet<_> = logs.iter().flat_map(|log| &log.heading.prefixes).collect();
        for (prefix, uri) in prefixes {
            let attributes = [("prefix", Some(&**prefix)), ("uri", Some(&**uri))];
            svrl.empty("svrl:ns-prefix-in-attribute-values", &attributes)?;
        }
        for log in logs {
            log.patterns.iter().try_for_each(|pattern| svrl.pattern(pattern, &log.heading))?;
        }
        let mut failures = others().filter(|(_, it)| is_failure(it)).peekable();
        if failures.peek().is_some() || logs.iter().all(|log| log.patterns.is_empty()) {
            svrl.empty("svrl:active-pattern", &[("id", Some("smlif"))])?;
            svrl.empty("svrl:fired-rule", &[("context", Some("/"))])?;
        }
        failures.try_for_each(|(model, it)| svrl.other_failure(it, Position::of(it, model)))
    })?;
    writeln!(svrl.writer.into_inner())
}

fn is_schematron_finding(diagnostic: &Diagnostic) -> bool {
    diagnostic.code == codes::sch::ASSERT || diagnostic.code == codes::sch::REPORT
}

impl Svrl<'_> {
    /// Writes the processor's name where readers of SchXslt's reports look for it.
    fn metadata(&mut self) -> io::Result<()> {
        self.element("svrl:metadata", &[("xmlns:dct", Some("http://purl.org/dc/terms/"))], |svrl| {
            let name = BytesText::new(concat!("smlif ", env!("CARGO_PKG_VERSION")));
            svrl.writer.create_element("dct:creator").write_text_content(name).map(drop)
        })
    }

    fn pattern(&mut self, pattern: &ActivePattern, heading: &Heading) -> io::Result<()> {
        let (label, document) = (&pattern.label, &pattern.document);
        let uri = document
            .document()
            .filter(|it| !is_made_up(it))
            .unwrap_or(document.file())
            .replace(' ', "%20");
        let attributes = [
            ("id", label.id.as_deref()),
            ("name", label.name.as_deref()),
            ("role", label.role.as_deref()),
            ("documents", Some(&uri)),
        ];
        self.empty("svrl:active-pattern", &attributes)?;
        for fired in &pattern.fired {
            let attributes = [
                ("context", Some(&*fired.label.context)),
                ("id", fired.label.id.as_deref()),
                ("role", fired.label.role.as_deref()),
                ("flag", fired.label.flag.as_deref()),
            ];
            match (fired.is_suppressed, self.dialect) {
                (false, _) => self.empty("svrl:fired-rule", &attributes)?,
                (true, SvrlDialect::Extended) => self.empty("svrl:suppressed-rule", &attributes)?,
                (true, SvrlDialect::Iso) => {}
            }
            fired.findings.iter().try_for_each(|entry| self.entry(entry, heading))?;
        }
        Ok(())
    }

    fn entry(&mut self, entry: &LoggedFinding, heading: &Heading) -> io::Result<()> {
        let name = if entry.is_report { "svrl:successful-report" } else { "svrl:failed-assert" };
        let message = &entry.message;
        let attributes = [
            ("test", Some(&*entry.test)),
            ("location", Some(&entry.path)),
            ("id", message.id.as_deref()),
            ("role", message.role.as_deref()),
            ("flag", message.flag.as_deref()),
            ("xml:lang", message.lang.as_deref().or(heading.lang.as_deref())),
        ];
        self.finding(name, &attributes, Position::at(&entry.location.in_file()), |svrl| {
            for it in &entry.diagnostics {
                let attributes = [("diagnostic", it.id.as_deref()), ("role", it.role.as_deref())];
                svrl.element("svrl:diagnostic-reference", &attributes, |svrl| svrl.message(it))?;
            }
            for it in &entry.properties {
                let attributes = [
                    ("property", it.id.as_deref()),
                    ("role", it.role.as_deref()),
                    ("scheme", it.scheme.as_deref()),
                ];
                svrl.element("svrl:property-reference", &attributes, |svrl| svrl.message(it))?;
            }
            svrl.message(message)
        })
    }

    fn other_failure(&mut self, diagnostic: &Diagnostic, at: Position<'_>) -> io::Result<()> {
        let attributes = [
            ("test", Some("false()")),
            ("location", Some("/")),
            ("role", Some("error")),
            ("smlif:code", Some(diagnostic.code())),
        ];
        let text = match self.dialect {
            SvrlDialect::Extended => full_text(diagnostic),
            SvrlDialect::Iso => {
                format!("{at}: error[{}] {}", diagnostic.code(), full_text(diagnostic))
            }
        };
        self.finding("svrl:failed-assert", &attributes, at, |it| it.text(&text, &[]))
    }

    fn finding(
        &mut self,
        name: &str,
        attributes: &Attributes<'_>,
        at: Position<'_>,
        content: impl FnOnce(&mut Self) -> io::Result<()>,
    ) -> io::Result<()> {
        let (line, column) = (at.line.to_string(), at.column.to_string());
        let position = [
            ("smlif:file", Some(at.file)),
            ("smlif:line", Some(&line)),
            ("smlif:column", Some(&column)),
        ];
        self.element(name, &[attributes, &position].concat(), content)
    }

    fn message(&mut self, message: &LoggedMessage) -> io::Result<()> {
        let attributes = [("xml:lang", message.lang.as_deref()), ("see", message.see.as_deref())];
        self.text(&printable(&message.text), &attributes)
    }

    /// The text must be printable already.
    fn text(&mut self, text: &str, attributes: &Attributes<'_>) -> io::Result<()> {
        self.element("svrl:text", attributes, |it| {
            it.writer.write_event(Event::Text(BytesText::new(text)))
        })
    }

    fn empty(&mut self, name: &str, attributes: &Attributes<'_>) -> io::Result<()> {
        self.writer.write_event(Event::Empty(tag(name, attributes, self.dialect)))
    }

    fn element(
        &mut self,
        name: &str,
        attributes: &Attributes<'_>,
        content: impl FnOnce(&mut Self) -> io::Result<()>,
    ) -> io::Result<()> {
        let start = tag(name, attributes, self.dialect);
        self.writer.write_event(Event::Start(start.borrow()))?;
        content(self)?;
        self.writer.write_event(Event::End(start.to_end()))
    }
}

fn tag<'n>(name: &'n str, attributes: &Attributes<'_>, dialect: SvrlDialect) -> BytesStart<'n> {
    let mut tag = BytesStart::new(name);
    for (attribute, value) in attributes.iter().filter_map(|&(it, value)| Some((it, value?))) {
        let value = match dialect {
            SvrlDialect::Extended => Some(value.into()),
            SvrlDialect::Iso => iso_value(name, attribute, value),
        };
        if let Some(value) = value {
            tag.push_attribute((attribute, &*printable(&value.replace(['\t', '\n', '\r'], " "))));
        }
    }
    tag
}

/// Returns an attribute's value in the form that ISO's grammar needs, or `None` if the grammar does
/// not have the attribute.
fn iso_value<'v>(element: &str, attribute: &str, value: &'v str) -> Option<Cow<'v, str>> {
    match (element, attribute) {
        ("svrl:diagnostic-reference", "role") | (_, "xmlns:smlif") => None,
        (_, "xml:lang") if element != "svrl:text" => None,
        _ if attribute.starts_with("smlif:") => None,
        // Rule authors also use ids such as `1.2 (a)`, which are no names.
        (_, "id" | "phase" | "diagnostic" | "property") if !is_ncname(value) => {
            let name = value.replace(|c| !is_name_char(c) || c == ':', "_");
            Some(if is_ncname(&name) { name } else { format!("_{name}") }.into())
        }
        _ => Some(value.into()),
    }
}
