//! The children of an element: Element Sequence Locally Valid (Particle) (Part 1, 3.9.4).

use super::Assessor;
use super::element::AssessedElement;
use super::recovery::Recovery;
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, codes};
use crate::util::limits;
use crate::xml::{Node, NodeKind};
use crate::xsd::component::{ComplexType, Particle};
use crate::xsd::content::{ChildMatch, ContentModel, ModelState};
use crate::xsd::psvi::Attribution;
use crate::xsd::wildcard::ProcessContents;
use crate::xsd::wording::{DiagnosticExt, subject};

/// The deadline is checked once for this many children.
const POLL_INTERVAL: u32 = 4096;

impl<'d> Assessor<'_, 'd> {
    /// Runs the content model, and gives each child its attribution.
    #[inline]
    pub(super) fn children(
        &mut self,
        parent: AssessedElement<'d>,
        complex: &'d ComplexType<'d>,
        particle: &'d Particle<'d>,
        is_mixed: bool,
    ) {
        let model = complex.model.get_or_init(|| {
            ContentModel::new(self.schema, particle, complex.open_content.as_ref())
        });
        let inherited = if parent.is_misplaced { Attribution::MISPLACED } else { 0 };
        let mut state = ModelState::start();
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
            let attribution = match model.step(&mut state, child.name()) {
                ChildMatch::Element(id) => Attribution::declared(id),
                ChildMatch::Wildcard(ProcessContents::Skip) => Attribution::SKIPPED,
                ChildMatch::Wildcard(ProcessContents::Lax) => self.lax_attribution(child),
                ChildMatch::Wildcard(ProcessContents::Strict) => self
                    .strict_attribution(child, ", as the strict wildcard that takes it requires"),
                ChildMatch::Refused => {
                    self.recover(recovery.get_or_insert_with(start_recovery), &mut state, child)
                }
                ChildMatch::Overflow => return self.report_overflow(parent),
            };
            self.psvi.set_attribution(child, attribution.with(inherited));
            count += 1;
            if count % POLL_INTERVAL == 0 && self.budget.is_over() {
                return;
            }
        }
        if !model.is_complete(&state) {
            self.report_incomplete(&recovery.unwrap_or_else(start_recovery), &state);
        }
    }

    fn report_text(&mut self, parent: AssessedElement<'d>, text: Node<'d>) {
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
        self.report(text, diagnostic.with_related_opt(parent.source(), "declared here"));
    }

    fn report_overflow(&mut self, parent: AssessedElement<'d>) {
        let (name, limit) = (subject(parent.node), limits::CONTENT_COUNTINGS);
        let message = format!(
            "nested `minOccurs` and `maxOccurs` leave more than {limit} ways to count the children of {name}"
        );
        self.report(
            parent.node,
            Diagnostic::new(codes::limit::SCHEMA, message)
                .with_related_opt(parent.source(), "declared here"),
        );
    }
}

/// In XML, the only characters up to U+0020 are white space.
#[inline]
fn is_blank(text: &str) -> bool {
    text.bytes().fold(0, u8::max) <= b' '
}
