//! The children of an element: Element Sequence Locally Valid (Particle) (Part 1, 3.9.4).

use super::Assessor;
use super::element::Subject;
use super::recovery::Recovery;
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, codes};
use crate::util::limits;
use crate::xml::{Node, NodeKind};
use crate::xsd::component::{ComplexType, Particle};
use crate::xsd::content::{ContentModel, State, Step};
use crate::xsd::psvi::Entry;
use crate::xsd::wildcard::ProcessContents;
use crate::xsd::wording::{Optional, subject};

/// The deadline is checked once for this many children.
const POLL_INTERVAL: u32 = 4096;

impl<'d> Assessor<'_, 'd> {
    /// Runs the content model, and gives each child its entry.
    #[inline]
    pub(super) fn children(
        &mut self,
        parent: Subject<'d>,
        complex: &'d ComplexType<'d>,
        particle: &'d Particle<'d>,
        is_mixed: bool,
    ) {
        let model = complex.model.get_or_init(|| ContentModel::new(self.schema, particle));
        let inherited = if parent.is_misplaced { Entry::MISPLACED } else { 0 };
        let mut state = State::start();
        let mut recovery: Option<Box<Recovery<'d>>> = None;
        let start_recovery = || Box::new(Recovery::new(parent, model, particle));
        let (mut takes_text, mut count) = (is_mixed, 0_u32);
        for child in parent.node.children() {
            if !child.is_element() {
                if !takes_text && child.kind() == NodeKind::Text && !is_blank(child.value()) {
                    takes_text = true;
                    self.report_text(parent, child);
                }
                continue;
            }
            let entry = match model.step(&mut state, child.name()) {
                Step::Element(id) => Entry::declared(id),
                Step::Wildcard(ProcessContents::Skip) => Entry::SKIPPED,
                Step::Wildcard(ProcessContents::Lax) => self.lax_entry(child),
                Step::Wildcard(ProcessContents::Strict) => {
                    self.strict_entry(child, ", as the strict wildcard that takes it requires")
                }
                Step::Refused => {
                    self.recover(recovery.get_or_insert_with(start_recovery), &mut state, child)
                }
                Step::Overflow => return self.report_overflow(parent),
            };
            self.psvi.set_entry(child, entry.with(inherited));
            count += 1;
            if count % POLL_INTERVAL == 0 && self.budget.is_over() {
                return;
            }
        }
        if !model.is_complete(&state) {
            self.report_incomplete(&recovery.unwrap_or_else(start_recovery), &state);
        }
    }

    fn report_text(&mut self, parent: Subject<'d>, text: Node<'d>) {
        let found = text.value().trim_ascii();
        let message = format!(
            "{} may hold only elements, but has the text {}",
            subject(parent.node),
            quote(found)
        );
        let help = match found.trim().is_empty() {
            true => "only spaces, tabs and line ends are white space in XML: remove this character",
            false => "remove the text, or declare the type `mixed=\"true\"`",
        };
        let diagnostic = Diagnostic::new(codes::xsd::CVC_COMPLEX_TYPE, message).with_help(help);
        self.report(text, diagnostic.citing(parent.source(), "declared here"));
    }

    fn report_overflow(&mut self, parent: Subject<'d>) {
        let (name, limit) = (subject(parent.node), limits::CONTENT_COUNTINGS);
        let message = format!(
            "nested `minOccurs` and `maxOccurs` leave more than {limit} ways to count the children of {name}"
        );
        self.report(
            parent.node,
            Diagnostic::new(codes::limit::SCHEMA, message).citing(parent.source(), "declared here"),
        );
    }
}

/// In XML, the only characters up to U+0020 are white space.
#[inline]
fn is_blank(text: &str) -> bool {
    text.bytes().fold(0, u8::max) <= b' '
}
