//! The part of XSLT that rule sets contain: variables, functions, templates and their instructions.
//!
//! This is not a whole XSLT processor. A host language owns the expressions and decides what runs.
//! It collects the declarations ([`flatten`]), compiles those that its expressions use into a
//! [`Stylesheet`], and evaluates its expressions with a [`Frame`] as their XPath host. An
//! instruction that is not implemented is reported as unsupported when it is compiled.

mod compile;
mod exslt;
mod instruction;
mod modules;
mod run;

pub(crate) use compile::{BodyCompiler, CompileHost, DeclarationTable, HostMarkup, LocalVariables};
pub(crate) use instruction::{Binding, BindingSource, Block, LocatedExpression, Stylesheet};
pub(crate) use modules::{XsltDeclaration, flatten};
pub(crate) use run::{ErrorSite, Frame, Transformation};

use crate::xml::{Namespace, Node, trim};
use crate::xpath::XSLT_NAMESPACE;

/// Returns whether a node is in XSLT's namespace.
pub(crate) fn is_xslt(node: Node<'_>) -> bool {
    is_xslt_namespace(node.name().namespace())
}

pub(crate) fn is_xslt_namespace(namespace: Namespace) -> bool {
    static XSLT: std::sync::LazyLock<Namespace> =
        std::sync::LazyLock::new(|| Namespace::new(XSLT_NAMESPACE));
    namespace == *XSLT
}

/// Returns the local name of an XSLT element.
fn xslt_name(node: Node<'_>) -> Option<&'static str> {
    (node.is_element() && is_xslt(node)).then(|| node.name().local())
}

/// Returns an attribute's value without the white space around it.
fn token<'d>(element: Node<'d>, attribute: &str) -> Option<&'d str> {
    element.plain_attribute(attribute).map(|it| trim(it.value()))
}

fn is_yes(value: Option<&str>) -> bool {
    matches!(value, Some("yes" | "true" | "1"))
}

/// Returns the nearest value of a standard attribute such as `expand-text`, which is in XSLT's
/// namespace on elements that are not (XSLT 3.0, 3.4).
pub(crate) fn standard_attribute<'d>(node: Node<'d>, local: &str) -> Option<&'d str> {
    let own = |element: Node<'d>| {
        let is_wanted =
            |it: &Node<'d>| it.name().local() == local && is_xslt(*it) != is_xslt(element);
        element.attributes().find(is_wanted).map(|it| trim(it.value()))
    };
    std::iter::once(node).chain(node.ancestors()).find_map(own)
}
