//! The `test` of an assertion or a type alternative.

use crate::diagnostic::{Diagnostic, Effect, codes};
use crate::xml::{Namespace, Node};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum TestKind {
    /// An `xs:assert` on a complex type.
    Assert,
    /// An `xs:assertion` on a simple type.
    Facet,
    Alternative,
}

pub(super) struct XPathTest<'d> {
    /// The `test` attribute.
    pub(super) source: Node<'d>,
    pub(super) default_namespace: Namespace,
}

impl<'d> XPathTest<'d> {
    pub(super) fn compile(
        source: Node<'d>,
        _: TestKind,
        _: Namespace,
    ) -> Result<Self, Box<Diagnostic>> {
        let message = "assertions and type alternatives are not supported yet";
        let diagnostic = Diagnostic::new(codes::xsd::VERSION_1_1, message).at(source.location());
        Err(diagnostic.with_effect(Effect::Undecided).into())
    }

    /// Whether two tests are sure to give the same results (Part 1 of version 1.1, 3.8.6.3).
    pub(super) fn is_equivalent_to(&self, other: &Self) -> bool {
        let [own, theirs] = [self, other].map(|it| it.source.namespaces_in_scope());
        self.source.value() == other.source.value()
            && self.default_namespace == other.default_namespace
            && own.iter().all(|(prefix, namespace)| {
                theirs.iter().all(|other| other.0 != *prefix || other.1 == *namespace)
            })
    }
}
