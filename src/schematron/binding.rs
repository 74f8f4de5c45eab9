//! Query language bindings (ISO Schematron, 6.4).

use super::reporter::RuleReporter;
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, codes};
use crate::xml::{Node, trim};

/// The names of the one binding that smlif has: XPath 1.0 as XSLT 1.0 extends it.
const XPATH_1: [&str; 3] = ["xslt", "xslt1", "xpath"];

/// Reports an unsupported query binding, and then returns `None`.
pub(super) fn check<'d>(schema: Node<'d>, reporter: &mut RuleReporter<'d>) -> Option<()> {
    let Some(attribute) = schema.plain_attribute("queryBinding") else { return Some(()) };
    let name = trim(attribute.value());
    if XPATH_1.iter().any(|known| known.eq_ignore_ascii_case(name)) {
        return Some(());
    }
    let message =
        format!("the query binding {} is not supported, so these rules were not run", quote(name));
    let help = "smlif runs XPath 1.0: `queryBinding` absent, `xslt`, `xslt1` or `xpath`";
    reporter
        .add(attribute, Diagnostic::new(codes::sch::UNSUPPORTED_BINDING, message).with_help(help));
    None
}
