//! Chooses the diagnostics that a person is shown. Repeated warnings are folded, and the total is
//! capped.

use foldhash::HashMap;

use super::HumanOptions;
use crate::diagnostic::{Diagnostic, ModelReport, Report, Severity};
use crate::render::{findings, gate_severity};

const DEFAULT_CAP: usize = 100;

/// How many different warnings of one code are shown, unless the user sets a cap.
const WARNINGS_PER_CODE: usize = 5;

pub(super) struct ShownDiagnostic<'r> {
    pub(super) diagnostic: &'r Diagnostic,
    pub(super) model: &'r ModelReport,
    /// How many more warnings this one stands for, and how many models all of them are in.
    pub(super) repeats: usize,
    pub(super) models: usize,
    last_model: &'r ModelReport,
}

pub(super) struct ShownDiagnostics<'r> {
    /// The diagnostics to show, in the report's order.
    pub(super) shown: Vec<ShownDiagnostic<'r>>,
    pub(super) left_out: usize,
}

impl<'r> ShownDiagnostics<'r> {
    pub(super) fn of(report: &'r Report, options: HumanOptions) -> Self {
        let mut shown = fold_warnings(report, options);
        let cap = match options.max_diagnostics {
            Some(0) => usize::MAX,
            cap => cap.unwrap_or(DEFAULT_CAP),
        };
        // Errors are kept before any warning is.
        let is_error = |it: &ShownDiagnostic<'_>| gate_severity(it.diagnostic) == Severity::Error;
        let mut room_for_errors = shown.iter().filter(|it| is_error(it)).count().min(cap);
        let mut room_for_warnings = cap - room_for_errors;
        let mut left_out = 0;
        shown.retain(|it| {
            let room = if is_error(it) { &mut room_for_errors } else { &mut room_for_warnings };
            let fits = *room > 0;
            if fits {
                *room -= 1;
            } else {
                left_out += 1 + it.repeats;
            }
            fits
        });
        Self { shown, left_out }
    }
}

/// Folds each warning into the first that has its message. Once its code has been shown often
/// enough, it folds into the last one shown with that code.
fn fold_warnings(report: &Report, options: HumanOptions) -> Vec<ShownDiagnostic<'_>> {
    let mut shown: Vec<ShownDiagnostic<'_>> = Vec::new();
    let mut by_message = HashMap::default();
    let mut by_code: HashMap<&str, Vec<usize>> = HashMap::default();
    for (model, diagnostic) in findings(report) {
        let is_warning = gate_severity(diagnostic) == Severity::Warning;
        if is_warning && options.quiet {
            continue;
        }
        if is_warning && options.max_diagnostics != Some(0) {
            let of_code = by_code.entry(diagnostic.code()).or_default();
            let last =
                of_code.get(WARNINGS_PER_CODE - 1).filter(|_| options.max_diagnostics.is_none());
            let key = (diagnostic.code(), diagnostic.message());
            if let Some(&index) = by_message.get(&key).or(last) {
                let into = &mut shown[index];
                into.repeats += 1;
                into.models += usize::from(!std::ptr::eq(into.last_model, model));
                into.last_model = model;
                continue;
            }
            by_message.insert(key, shown.len());
            of_code.push(shown.len());
        }
        shown.push(ShownDiagnostic { diagnostic, model, repeats: 0, models: 1, last_model: model });
    }
    shown
}
