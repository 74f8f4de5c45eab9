//! Query language bindings (ISO Schematron, 6.4).

use super::reporter::RuleReporter;
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, codes};
use crate::xml::{Node, trim};
use crate::xpath::XPathVersion::{self, V1_0, V3_1};

/// Real `xslt2` rule sets use XPath 3.1, which extends 2.0, so one language serves all the later
/// bindings. EXSLT's functions are available in every binding for XPath 1.0.
const BINDINGS: [(&str, XPathVersion); 9] = [
    ("xslt", V1_0),
    ("xslt1", V1_0),
    ("xpath", V1_0),
    ("exslt", V1_0),
    ("xslt2", V3_1),
    ("xslt3", V3_1),
    ("xpath2", V3_1),
    ("xpath3", V3_1),
    ("xpath31", V3_1),
];

/// Returns the language of a schema's expressions, or `default` if it names none. Reports an
/// unsupported binding, and then returns `None`.
pub(super) fn version<'d>(
    schema: Node<'d>,
    default: XPathVersion,
    reporter: &mut RuleReporter<'d>,
) -> Option<XPathVersion> {
    let Some(attribute) = schema.plain_attribute("queryBinding") else { return Some(default) };
    let name = trim(attribute.value());
    let found = BINDINGS.iter().find(|(known, _)| known.eq_ignore_ascii_case(name));
    if found.is_none() {
        let message = format!(
            "the query binding {} is not supported, so these rules were not run",
            quote(name)
        );
        let help =
            format!("the supported bindings are `{}`", BINDINGS.map(|(it, _)| it).join("`, `"));
        reporter.add(
            attribute,
            Diagnostic::new(codes::sch::UNSUPPORTED_BINDING, message).with_help(help),
        );
    }
    found.map(|&(_, version)| version)
}

/// Included rules are compiled in the language of the schema that includes them. Reports a schema
/// that asks for a later one, and then returns `None`.
pub(super) fn check_included<'d>(
    schema: Node<'d>,
    including: XPathVersion,
    reporter: &mut RuleReporter<'d>,
) -> Option<()> {
    if (including, version(schema, including, reporter)?) != (V1_0, V3_1) {
        return Some(());
    }
    let message = "these rules need XPath 3.1, but the schema that includes them uses XPath 1.0";
    let help = "give the including schema the same `queryBinding`";
    let error = Diagnostic::new(codes::sch::UNSUPPORTED_BINDING, message).with_help(help);
    reporter.add(schema.plain_attribute("queryBinding")?, error);
    None
}
