//! What is wrong with a rule set, and how much of its limits compiling has used.

use std::collections::BTreeMap;

use foldhash::HashSet;

use crate::diagnostic::{Diagnostic, Effect, codes};
use crate::util::Deadline;
use crate::util::limits::{
    RULES_ELEMENTS, RULES_EXPRESSION_BYTES, RULES_NESTING, RULES_TEXT_BYTES,
};
use crate::xml::Node;

/// A departure from the standard that leaves the meaning clear, and that other processors run.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Slip {
    Empty,
    Order,
    UnknownAttribute,
    ForeignElement,
    StrayText,
    IncludedSchema,
    BorrowedRule,
    DuplicateId,
    UnknownId,
    Instruction,
}

pub(super) struct Problems<'d> {
    schema: Node<'d>,
    deadline: Deadline,
    diagnostics: Vec<Diagnostic>,
    /// Expansion brings one element by many times; it is reported once.
    reported: HashSet<(Node<'d>, &'static str)>,
    /// The first of each kind, and all the places.
    slips: BTreeMap<Slip, (Diagnostic, HashSet<Node<'d>>)>,
    elements: usize,
    bytes: usize,
    expression_bytes: usize,
    is_stopped: bool,
}

impl<'d> Problems<'d> {
    pub(super) fn new(schema: Node<'d>, deadline: Deadline) -> Self {
        Self {
            schema,
            deadline,
            diagnostics: Vec::new(),
            reported: HashSet::default(),
            slips: BTreeMap::new(),
            elements: 0,
            bytes: 0,
            expression_bytes: 0,
            is_stopped: false,
        }
    }

    /// A diagnostic with no location gets the node's.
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

    pub(super) fn slip(&mut self, kind: Slip, about: Node<'d>, message: impl Into<String>) {
        let first = || Diagnostic::new(codes::sch::SLIP, message).at(about.location());
        self.slips.entry(kind).or_insert_with(|| (first(), HashSet::default())).1.insert(about);
    }

    /// Counts an element, and its text or the nodes that were searched for it. `None` if compiling must stop.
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

    /// `None` if `what` is nested too deep at a node.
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

    /// Each suggestion looks at every candidate, so only the first errors get one.
    pub(super) fn wants_suggestions(&self) -> bool {
        self.diagnostics.len() < 100
    }

    pub(super) fn len(&self) -> usize {
        self.diagnostics.len()
    }

    /// Makes warnings of the errors in a translation, which is then not used.
    pub(super) fn excuse_translation(&mut self, since: usize) {
        let is_excused = |it: &&mut Diagnostic| it.code().starts_with("sch/");
        for diagnostic in self.diagnostics[since..].iter_mut().filter(is_excused) {
            (diagnostic.code, diagnostic.effect) = (codes::sch::TRANSLATION, Effect::Warning);
        }
    }

    pub(super) fn finish(self) -> impl Iterator<Item = Diagnostic> {
        let slips = self.slips.into_values().map(|(mut first, places)| {
            if places.len() > 1 {
                first.message += &format!(" (and {} more of this kind)", places.len() - 1);
            }
            first
        });
        self.diagnostics.into_iter().chain(slips)
    }
}
