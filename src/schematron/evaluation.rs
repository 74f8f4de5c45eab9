//! Evaluates a rule's expressions at one node, and decides what becomes of their errors.

use std::cell::RefCell;

use crate::diagnostic::{Diagnostic, Location, codes};
use crate::xml::{Node, NodeKind};
use crate::xpath::{ErrorCode, EvalError, EvalResult, Evaluator, NodeRef};
use crate::xslt::{ErrorSite, Frame};

/// The diagnostic that stops a run.
pub(super) type RunError = Box<Diagnostic>;

/// A dynamic error after which the run went on.
pub(super) struct RecoveredError<'d> {
    /// The node at which the error is reported. With the message, it tells repeats of one error.
    pub(super) node: Node<'d>,
    pub(super) diagnostic: Diagnostic,
}

/// Collects the errors of one thread.
pub(super) struct ErrorLog<'d> {
    pub(super) site: ErrorSite<'d>,
    /// Whether a run goes on after a dynamic error. In XPath 3.1 bad data causes such errors, while
    /// in XPath 1.0 only a mistake in the rules does.
    recovers: bool,
    origin: Node<'d>,
    pub(super) recovered: RefCell<Vec<RecoveredError<'d>>>,
}

/// The context of a rule's expressions at one node.
pub(super) struct RuleEvaluation<'e, 'd> {
    pub(super) evaluator: Evaluator<'e, 'd>,
    pub(super) frame: &'e Frame<'e, 'd>,
    pub(super) errors: &'e ErrorLog<'d>,
}

impl<'d> RuleEvaluation<'_, 'd> {
    /// Returns the value of the expression in `attribute`, or `None` if it had a dynamic error that
    /// is now logged.
    #[inline]
    pub(super) fn settle<T>(
        &self,
        result: EvalResult<T>,
        attribute: Node<'d>,
    ) -> Result<Option<T>, RunError> {
        match result {
            Ok(value) => Ok(Some(value)),
            Err(error) => self.errors.add(*error, attribute, self.evaluator.current).map(|()| None),
        }
    }
}

impl<'d> ErrorLog<'d> {
    pub(super) fn new(origin: Node<'d>, recovers: bool) -> Self {
        Self { site: ErrorSite::default(), recovers, origin, recovered: RefCell::default() }
    }

    /// Logs a dynamic error, and returns any other.
    #[cold]
    pub(super) fn add(
        &self,
        error: EvalError,
        attribute: Node<'d>,
        context: NodeRef<'d>,
    ) -> Result<(), RunError> {
        let (site, is_in_global) = self.site.take();
        let site = site.unwrap_or(attribute);
        let describe = |error: EvalError, at| {
            error.diagnostic(at, codes::sch::EVALUATION, codes::sch::UNSUPPORTED)
        };
        if !self.recovers || !error.is_dynamic() {
            return Err(describe(error, location_of(site)).into());
        }
        let checked = if is_in_global { self.origin } else { context.owner() };
        // A file that cannot be read is not the mistake of each node that needs it.
        let (node, mut diagnostic) = if is_unreadable_file(&error) {
            (
                site,
                describe(error, location_of(site))
                    .with_related(checked.location(), "first needed here"),
            )
        } else {
            (
                checked,
                describe(error, checked.location())
                    .with_related(location_of(site), "in this expression"),
            )
        };
        if site != attribute {
            diagnostic = diagnostic.with_related(location_of(attribute), "which this one needs");
        }
        diagnostic.message.insert_str(0, "a rule could not be evaluated: ");
        self.recovered.borrow_mut().push(RecoveredError { node, diagnostic });
        Ok(())
    }
}

fn location_of(site: Node<'_>) -> Location {
    if site.kind() == NodeKind::Element { site.location() } else { site.value_location() }
}

pub(super) fn is_unreadable_file(error: &EvalError) -> bool {
    matches!(error, EvalError::Coded(code, _) if [ErrorCode::FODC0002, ErrorCode::FOUT1170].contains(code))
}
