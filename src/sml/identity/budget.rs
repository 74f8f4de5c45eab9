//! Bounds the work on keys: every scope may select every element of the model again.

use std::sync::atomic::{AtomicUsize, Ordering};

use crate::diagnostic::{Diagnostic, codes};
use crate::util::Deadline;
use crate::util::limits::{KEY_STEPS, KEY_STEPS_PER_NODE};

/// What a key sequence costs, and a diagnostic, in steps to a node. It is mostly their memory.
pub(super) const ROW: usize = 8;
pub(super) const FAULT: usize = 50;

pub(super) struct Budget {
    spent: AtomicUsize,
    allowed: usize,
    deadline: Deadline,
}

impl Budget {
    pub(super) fn new(nodes: usize, deadline: Deadline) -> Self {
        Self {
            spent: AtomicUsize::new(0),
            allowed: KEY_STEPS.saturating_add(nodes.saturating_mul(KEY_STEPS_PER_NODE)),
            deadline,
        }
    }

    pub(super) fn spend(&self, steps: usize) {
        self.spent.fetch_add(steps, Ordering::Relaxed);
    }

    pub(super) fn is_spent(&self) -> bool {
        self.spent.load(Ordering::Relaxed) > self.allowed
    }

    pub(super) fn is_over(&self) -> bool {
        self.is_spent() || self.deadline.has_passed()
    }

    /// Why the checks were cut short, if they were.
    pub(super) fn excuse(&self) -> Option<Diagnostic> {
        let message = format!("SML keys would take more than {} steps to check", self.allowed);
        let help = "many scopes select the same elements: declare the constraint once, on an element around them";
        let spent =
            self.is_spent().then(|| Diagnostic::new(codes::limit::SCHEMA, message).with_help(help));
        spent.or_else(|| self.deadline.has_passed().then(Diagnostic::timeout))
    }
}
