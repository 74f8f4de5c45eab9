//! The children of an element: Element Sequence Locally Valid (Particle) (Part 1, 3.9.4).

use super::Assessor;
use super::element::AssessedElement;
use super::recovery::{LOOKAHEAD, Recovery, RecoveryMemory};
use crate::datatypes::XsdVersion;
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, codes};
use crate::util::limits;
use crate::xml::Node;
use crate::xsd::component::{ComplexType, Particle};
use crate::xsd::content::{ChildMatch, ModelState};
use crate::xsd::psvi::Attribution;
use crate::xsd::wildcard::ProcessContents;
use crate::xsd::wording::{self, DiagnosticExt, subject, written};

/// The deadline is checked once for this many children.
const POLL_INTERVAL: u64 = 4096;

/// How far the children of an element have been matched.
#[derive(Clone)]
pub(super) struct ChildrenProgress {
    state: ModelState,
    /// The number of child elements so far.
    count: u64,
    /// Whether text is allowed, or has already been reported.
    ignores_text: bool,
    /// This exists only after an error, or if the element is left open.
    memory: Option<Box<RecoveryMemory>>,
}

impl ChildrenProgress {
    #[inline]
    pub(super) fn start(is_mixed: bool) -> Self {
        Self { state: ModelState::start(), count: 0, ignores_text: is_mixed, memory: None }
    }
}

impl<'d> Assessor<'_, 'd> {
    /// Runs the content model over the children that are new in this segment, and gives each its
    /// attribution.
    #[inline]
    pub(super) fn children(
        &mut self,
        parent: AssessedElement<'d>,
        (complex, particle): (&'d ComplexType<'d>, &'d Particle<'d>),
        children: impl Iterator<Item = Node<'d>>,
        mut progress: ChildrenProgress,
    ) {
        let model = self.schema.content_model(complex, particle);
        let inherited = if parent.is_misplaced { Attribution::MISPLACED } else { 0 };
        let ChildrenProgress { state, count, ignores_text, memory } = &mut progress;
        for child in children {
            if !child.is_element() {
                if !*ignores_text && child.is_nonblank_text() {
                    *ignores_text = true;
                    self.report_text(parent, child);
                }
                continue;
            }
            let attribution = match model.step(state, child.name()) {
                ChildMatch::Element(id) => Attribution::declared(id),
                ChildMatch::Wildcard(process) => self.wildcard_attribution(parent, child, process),
                ChildMatch::Refused => {
                    let memory = memory.get_or_insert_default();
                    self.recover(
                        &mut Recovery { parent, model, particle, memory, index: *count },
                        state,
                        child,
                    )
                }
                ChildMatch::Overflow => return self.report_overflow(parent),
            };
            self.psvi.set_attribution(child, attribution.with(inherited));
            *count += 1;
            if *count % POLL_INTERVAL == 0 && self.budget.is_over() {
                return;
            }
        }
        if let Some(depth) = self.segment.edges.open_depth(parent.node) {
            self.suspend(parent.node, depth, progress);
        } else if !model.is_complete(state) {
            let memory = memory.get_or_insert_default();
            self.report_incomplete(
                &Recovery { parent, model, particle, memory, index: *count },
                state,
            );
        }
    }

    /// Keeps the progress of an element that is left open, with its last few children.
    #[cold]
    fn suspend(&mut self, parent: Node<'d>, depth: usize, mut progress: ChildrenProgress) {
        let last = parent.document().node(parent.end_number() - 1);
        let last = last.ancestors().take_while(|&it| it != parent).last().unwrap_or(last);
        let backwards = [last].into_iter().chain(last.preceding_siblings());
        let new = backwards
            .filter(|&it| it.is_element() && self.segment.edges.resumed_depth(it).is_none());
        // A name that no declaration has may not outlive its batch, and is of no use anyway.
        let describe = |it: Node<'d>| {
            Some((self.schema.element(self.psvi.declaration(it)?).name, written(it)))
                .filter(|(name, _)| *name == it.name())
        };
        let earlier = &mut progress.memory.get_or_insert_default().earlier_children;
        earlier.splice(..0, new.take(LOOKAHEAD).map(describe));
        earlier.truncate(LOOKAHEAD);
        self.suspended.push((depth, progress));
    }

    fn wildcard_attribution(
        &mut self,
        parent: AssessedElement<'d>,
        child: Node<'d>,
        process: ProcessContents,
    ) -> Attribution {
        let has_local_type = self.schema.version == XsdVersion::V1_1
            && process != ProcessContents::Skip
            && self.schema.locally_declared_type(parent.type_id, child.name()).is_some();
        let attribution = match process {
            ProcessContents::Skip => Attribution::SKIPPED,
            ProcessContents::Lax if has_local_type => self.global_attribution(child),
            ProcessContents::Lax => self.lax_attribution(child),
            ProcessContents::Strict => {
                self.strict_attribution(child, ", as the strict wildcard that takes it requires")
            }
        };
        attribution.with(if has_local_type { Attribution::HAS_LOCAL_TYPE } else { 0 })
    }

    fn report_text(&mut self, parent: AssessedElement<'d>, text: Node<'d>) {
        let found = text.value().trim_ascii();
        let message = format!(
            "{} may hold only elements, but has the text {}",
            subject(parent.node),
            quote(found)
        );
        let help =
            match found.chars().next().filter(|_| {
                found.chars().all(|c| c.is_ascii_whitespace() || wording::is_invisible(c))
            }) {
                Some(first) => format!(
                    "only spaces, tabs and line ends are white space in XML: remove {}",
                    wording::character(first)
                ),
                None => "remove the text, or declare the type `mixed=\"true\"`".to_owned(),
            };
        let diagnostic = Diagnostic::new(codes::xsd::CVC_COMPLEX_TYPE, message).with_help(help);
        self.report(text, diagnostic.with_related_opt(parent.source(), "declared here"));
    }

    fn report_overflow(&mut self, parent: AssessedElement<'d>) {
        let (name, limit) = (subject(parent.node), limits::CONTENT_COUNTINGS);
        let message = format!(
            "nested `minOccurs` and `maxOccurs` leave more than {limit} ways to count the children of {name}"
        );
        let diagnostic = Diagnostic::new(codes::limit::SCHEMA, message);
        self.report(parent.node, diagnostic.with_related_opt(parent.source(), "declared here"));
    }
}
