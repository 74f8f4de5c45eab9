//! Collects the diagnostics of a rule set's compilation, and enforces the limits on its size.

use std::collections::BTreeMap;

use foldhash::HashSet;

use crate::diagnostic::{Code, Diagnostic, Effect, codes};
use crate::util::Deadline;
use crate::util::limits::{
    RULES_ELEMENTS, RULES_EXPRESSION_BYTES, RULES_NESTING, RULES_TEXT_BYTES,
};
use crate::xml::Node;

/// A departure from the standard that leaves the meaning clear, and that other processors run.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Deviation {
    Empty,
    NoPattern,
    Order,
    UnknownAttribute,
    ForeignElement,
    StrayText,
    IncludedSchema,
    BorrowedRule,
    DuplicateId,
    UnknownId,
    Instruction,
    RepeatedParameter,
}

impl Deviation {
    /// Returns whether every part of the rules still runs as its author meant it to.
    fn is_cosmetic(self) -> bool {
        matches!(
            self,
            Self::Empty
                | Self::Order
                | Self::IncludedSchema
                | Self::BorrowedRule
                | Self::DuplicateId
        )
    }
}

pub(super) struct RuleReporter<'d> {
    schema: Node<'d>,
    deadline: Deadline,
    diagnostics: Vec<Diagnostic>,
    /// Expansion can visit one element many times, but each code is reported there only once.
    reported: HashSet<(Node<'d>, &'static str)>,
    /// For each kind of deviation, the first diagnostic and all the nodes that have it.
    deviations: BTreeMap<Deviation, (Diagnostic, HashSet<Node<'d>>)>,
    elements: usize,
    bytes: usize,
    expression_bytes: usize,
    is_stopped: bool,
    /// Whether the rules are for XPath 3.1. Their usual processors check almost no grammar, so
    /// published rule sets have deviations that their users can do nothing about.
    pub(super) is_lenient: bool,
}

impl<'d> RuleReporter<'d> {
    pub(super) fn new(schema: Node<'d>, deadline: Deadline) -> Self {
        Self {
            schema,
            deadline,
            diagnostics: Vec::new(),
            reported: HashSet::default(),
            deviations: BTreeMap::new(),
            elements: 0,
            bytes: 0,
            expression_bytes: 0,
            is_stopped: false,
            is_lenient: false,
        }
    }

    /// Adds a diagnostic, at the node unless it already has a location.
    pub(super) fn add(&mut self, about: Node<'d>, mut diagnostic: Diagnostic) {
        if !self.is_stopped && self.reported.insert((about, diagnostic.code())) {
            diagnostic.location.get_or_insert_with(|| about.location());
            self.diagnostics.push(diagnostic);
        }
    }

    pub(super) fn error(&mut self, about: Node<'d>, message: impl Into<String>) {
        self.add(about, Diagnostic::new(codes::sch::SCHEMA, message));
    }

    pub(super) fn unsupported(&mut self, about: Node<'d>, message: impl Into<String>) {
        self.add(about, Diagnostic::new(codes::sch::UNSUPPORTED, message));
    }

    /// Reports XSLT that only the bindings for XPath 3.1 support.
    pub(super) fn needs_xslt_2(&mut self, about: Node<'d>, message: impl Into<String>) {
        let help = "XSLT's functions, templates and instructions need `queryBinding=\"xslt2\"`";
        self.add(about, Diagnostic::new(codes::sch::UNSUPPORTED, message).with_help(help));
    }

    pub(super) fn deviation(
        &mut self,
        kind: Deviation,
        about: Node<'d>,
        message: impl Into<String>,
    ) {
        if self.is_lenient && kind.is_cosmetic() {
            return;
        }
        let first = || Diagnostic::new(codes::sch::SLIP, message).at(about.location());
        self.deviations
            .entry(kind)
            .or_insert_with(|| (first(), HashSet::default()))
            .1
            .insert(about);
    }

    /// Counts one element, and `bytes` for its text or for the nodes that were searched to find it.
    /// Returns `None` if a limit has stopped the compilation.
    pub(super) fn spend(&mut self, bytes: usize) -> Option<()> {
        self.elements += 1;
        self.bytes += bytes;
        if self.elements > RULES_ELEMENTS {
            self.stop(self.schema, format!("these rules expand to over {RULES_ELEMENTS} elements"));
        } else if self.bytes > RULES_TEXT_BYTES {
            let most = RULES_TEXT_BYTES >> 20;
            self.stop(self.schema, format!("these rules expand to over {most} MiB of text"));
        } else if self.elements.is_multiple_of(256) && self.deadline.has_passed() {
            self.diagnostics.extend((!self.is_stopped).then(Diagnostic::timeout));
            self.is_stopped = true;
        }
        (!self.is_stopped).then_some(())
    }

    /// Counts an expression that is about to be compiled.
    pub(super) fn spend_on_expression(&mut self, bytes: usize) -> Option<()> {
        self.expression_bytes += bytes;
        if self.expression_bytes > RULES_EXPRESSION_BYTES {
            let most = RULES_EXPRESSION_BYTES >> 20;
            self.stop(self.schema, format!("these rules expand to over {most} MiB of expressions"));
        }
        (!self.is_stopped).then_some(())
    }

    /// Returns `None` if `what` is nested too deeply at a node.
    pub(super) fn nest(&mut self, depth: usize, at: Node<'d>, what: &str) -> Option<()> {
        if depth >= RULES_NESTING {
            self.stop(at, format!("{what} nest more than {RULES_NESTING} deep"));
        }
        self.spend(0)
    }

    fn stop(&mut self, at: Node<'d>, message: String) {
        self.add(at, Diagnostic::new(codes::limit::RULES, message));
        self.is_stopped = true;
    }

    pub(super) fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(|it| it.effect != Effect::Warning)
    }

    /// A suggestion compares every candidate, so only the first errors get one.
    pub(super) fn wants_suggestions(&self) -> bool {
        self.diagnostics.len() < 100
    }

    pub(super) fn len(&self) -> usize {
        self.diagnostics.len()
    }

    /// Turns the latest errors into warnings with another code. The caller then does without the
    /// optional text that had them.
    pub(super) fn demote_errors(&mut self, since: usize, code: Code) {
        let is_excused = |it: &&mut Diagnostic| it.code().starts_with("sch/");
        for diagnostic in self.diagnostics[since..].iter_mut().filter(is_excused) {
            (diagnostic.code, diagnostic.effect) = (code, Effect::Warning);
        }
    }

    pub(super) fn finish(self) -> impl Iterator<Item = Diagnostic> {
        let deviations = self.deviations.into_values().map(|(mut first, nodes)| {
            if nodes.len() > 1 {
                first.message += &format!(" (and {} more of this kind)", nodes.len() - 1);
            }
            first
        });
        self.diagnostics.into_iter().chain(deviations)
    }
}
