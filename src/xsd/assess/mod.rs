//! Assessing a document.
use super::{Psvi, Schema};
use crate::diagnostic::{Diagnostic, codes};
use crate::limits::Deadline;
use crate::xml::Document;

impl<'d> Schema<'d> {
    /// Checks a document from its root element, which must have a declaration or an `xsi:type`.
    pub(crate) fn assess(
        &'d self,
        document: &'d Document,
        _deadline: Deadline,
    ) -> (Psvi<'d>, Vec<Diagnostic>) {
        (
            Psvi::new(self, document),
            vec![Diagnostic::new(codes::limit::SCHEMA, "assessment is not built yet")],
        )
    }
}
