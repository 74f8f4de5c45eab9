//! Counts what a rule set does on the documents of one model.

use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};

use super::RuleSet;

/// How exactly the firings of rules are counted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Counting {
    /// Only whether a rule ever fired, which threads can record without contention.
    EverFired,
    Exact,
}

/// The counters that all checks of one model by one rule set share. They are kept apart from the
/// rule set, so that it can be reused without end.
pub(crate) struct RuleTally {
    counting: Counting,
    has_run: AtomicBool,
    finding_bytes: AtomicUsize,
    /// For each rule, the number of nodes on which it fired.
    fired: Box<[AtomicU64]>,
    /// For each rule, the number of those nodes that had a finding.
    failed_firings: Box<[AtomicU64]>,
    /// For each assertion, the number of its findings.
    failed: Box<[AtomicU64]>,
}

impl RuleTally {
    pub(crate) fn new(rule_set: &RuleSet<'_>, counting: Counting) -> Self {
        let zeros = |count| std::iter::repeat_with(AtomicU64::default).take(count).collect();
        Self {
            counting,
            has_run: false.into(),
            finding_bytes: 0.into(),
            fired: zeros(rule_set.rules.len()),
            failed_firings: zeros(rule_set.rules.len()),
            failed: zeros(rule_set.assertion_count),
        }
    }

    pub(super) fn count_run(&self) {
        if !self.has_run() {
            self.has_run.store(true, Relaxed);
        }
    }

    #[inline]
    pub(super) fn count_firing(&self, rule: usize) {
        if self.counting == Counting::Exact || self.fired(rule) == 0 {
            self.fired[rule].fetch_add(1, Relaxed);
        }
    }

    pub(super) fn count_failed_firing(&self, rule: usize) {
        self.failed_firings[rule].fetch_add(1, Relaxed);
    }

    pub(super) fn count_finding(&self, assertion: usize) {
        self.failed[assertion].fetch_add(1, Relaxed);
    }

    /// Counts the memory of a finding, and returns the total before it.
    pub(super) fn add_finding_bytes(&self, bytes: usize) -> usize {
        self.finding_bytes.fetch_add(bytes, Relaxed)
    }

    pub(super) fn has_run(&self) -> bool {
        self.has_run.load(Relaxed)
    }

    pub(super) fn fired(&self, rule: usize) -> u64 {
        self.fired[rule].load(Relaxed)
    }

    pub(super) fn failed_firings(&self, rule: usize) -> u64 {
        self.failed_firings[rule].load(Relaxed)
    }

    pub(super) fn failed(&self, assertion: usize) -> u64 {
        self.failed[assertion].load(Relaxed)
    }
}
