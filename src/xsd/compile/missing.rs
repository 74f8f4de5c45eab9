//! Schema documents that were requested but not loaded. A name that one of them might have defined
//! is not reported as unresolved. The missing document is reported instead, once.

use foldhash::{HashMap, HashSet};

use super::SchemaRequest;
use super::syntax::{attribute_or_self, tag};
use crate::diagnostic::text::{count, quote};
use crate::diagnostic::{Diagnostic, Unavailable, codes};
use crate::xml::{Namespace, Node};
use crate::xsd::schema::UnreadDocument;
use crate::xsd::wording::{self, DiagnosticExt};

#[derive(Default)]
pub(super) struct MissingDocuments<'d> {
    list: Vec<MissingDocument<'d>>,
    /// For each namespace that has a missing document, the unresolved references into it.
    unresolved: HashMap<Namespace, Vec<Node<'d>>>,
}

struct MissingDocument<'d> {
    request: SchemaRequest<'d>,
    namespace: Namespace,
    cause: MissingCause,
    /// Whether it is an error even if no name is unresolved. A redefinition always needs its
    /// document.
    is_needed: bool,
}

enum MissingCause {
    Reported,
    NothingKnown,
    Unavailable(Unavailable),
}

impl<'d> MissingDocuments<'d> {
    pub(super) fn add(
        &mut self,
        request: SchemaRequest<'d>,
        namespace: Namespace,
        cause: Option<Unavailable>,
        is_needed: bool,
    ) {
        let cause = cause.map_or(MissingCause::NothingKnown, MissingCause::Unavailable);
        self.list.push(MissingDocument { request, namespace, cause, is_needed });
    }

    /// Records a missing document whose cause has already been reported.
    pub(super) fn add_reported(&mut self, request: SchemaRequest<'d>, namespace: Namespace) {
        self.list.push(MissingDocument {
            request,
            namespace,
            cause: MissingCause::Reported,
            is_needed: false,
        });
    }

    /// Forgets the failed imports of a namespace that is built in, since nothing is missing from
    /// it.
    pub(super) fn fill(&mut self, namespace: Namespace) {
        self.list.retain(|document| {
            document.request.imported != Some(namespace) || document.cause.is_error()
        });
    }

    /// An import without a location is satisfied by any loaded document of its namespace. Call this
    /// after the last missing document has been added.
    pub(super) fn forget_imports_without_location(&mut self, loaded: &HashSet<Namespace>) {
        self.list.retain(|document| {
            !matches!(document.cause, MissingCause::NothingKnown)
                || !loaded.contains(&document.namespace)
                || document.is_needed
        });
        self.unresolved =
            self.list.iter().map(|document| (document.namespace, Vec::new())).collect();
    }

    /// Whether a missing document explains an unresolved reference. If so, the reference is
    /// recorded.
    pub(super) fn explains(&mut self, namespace: Namespace, reference: Node<'d>) -> bool {
        self.unresolved.get_mut(&namespace).map(|references| references.push(reference)).is_some()
    }

    /// Returns the documents that may exist but could not be read.
    pub(super) fn unread(&self) -> Vec<UnreadDocument<'d>> {
        let unread = |document: &MissingDocument<'d>| match &document.cause {
            MissingCause::Unavailable(Unavailable::Refused(cause)) => Some(UnreadDocument {
                namespace: document.namespace,
                source: attribute_or_self(document.request.element, "schemaLocation"),
                help: cause.help.clone(),
            }),
            _ => None,
        };
        self.list.iter().filter_map(unread).collect()
    }

    pub(super) fn into_diagnostics(mut self, unknown_import_help: Option<&str>) -> Vec<Diagnostic> {
        // A name is known to be undefined only if every document that might define it was read, so
        // the references are charged to the unread documents first.
        self.list.sort_by_key(|document| match document.cause {
            _ if document.cause.is_error() => 0,
            MissingCause::Unavailable(Unavailable::Refused(_)) => 1,
            MissingCause::Unavailable(_) => 2,
            _ => 3,
        });
        let mut report = |document: MissingDocument<'d>| {
            let references = self.unresolved.remove(&document.namespace).unwrap_or_default();
            document.report(&references, unknown_import_help)
        };
        self.list.into_iter().filter_map(&mut report).collect()
    }
}

impl MissingCause {
    fn is_error(&self) -> bool {
        matches!(self, Self::Reported | Self::Unavailable(Unavailable::Broken(_)))
    }
}

impl MissingDocument<'_> {
    fn report(
        self,
        references: &[Node<'_>],
        unknown_import_help: Option<&str>,
    ) -> Option<Diagnostic> {
        let element = self.request.element;
        let location = attribute_or_self(element, "schemaLocation").location();
        let is_needed = self.is_needed || !references.is_empty();
        let first = references.iter().min().copied();
        let (why, help) = match self.cause {
            MissingCause::Reported => return None,
            MissingCause::NothingKnown if !is_needed => return None,
            MissingCause::NothingKnown => (
                format!("no schema document for {} is known", wording::namespace(self.namespace)),
                Some(unknown_import_help.unwrap_or("add a `schemaLocation`").to_owned()),
            ),
            MissingCause::Unavailable(Unavailable::Absent(absent)) if is_needed => {
                (absent.message, absent.help)
            }
            MissingCause::Unavailable(unavailable) => {
                let is_refused = matches!(unavailable, Unavailable::Refused(_));
                let diagnostic = unavailable.report(location, is_needed);
                return Some(
                    diagnostic
                        .with_related_opt(first.filter(|_| is_refused), "this name depends on it"),
                );
            }
        };
        let distinct: HashSet<&str> =
            references.iter().map(|reference| reference.value()).collect();
        let (code, loss) = match (first, distinct.len()) {
            (None, _) => (codes::xsd::SRC_REDEFINE, "there is nothing to redefine".to_owned()),
            (Some(first), 1) => {
                (codes::xsd::SRC_RESOLVE, format!("{} is not defined", quote(first.value())))
            }
            (Some(first), names) => {
                let others = count(names - 1, "other name");
                (
                    codes::xsd::SRC_RESOLVE,
                    format!("{} and {others} are not defined", quote(first.value())),
                )
            }
        };
        let message = format!("{loss}, as this {} brought nothing: {why}", tag(element));
        Some(
            Diagnostic::new(code, message)
                .at(location)
                .with_related_opt(first, "first needed here")
                .with_help_opt(help),
        )
    }
}
