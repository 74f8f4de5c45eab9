//! Translated messages, which an assertion names in an attribute that the host chooses.
//!
//! The attribute is a QName. Its namespace leads to a file, and its local name is the id of an
//! element there for each language. All languages share the file, so a package can hold them all.

use std::collections::hash_map::Entry;

use foldhash::HashMap;

use super::compile::RuleCompiler;
use super::expression::RuleScope;
use super::message::MessageTemplate;
use super::tag::language;
use crate::diagnostic::Unavailable;
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, codes};
use crate::xml::{Name, Namespace, Node, split_qname, trim};
use crate::xml::{Retrieve, RetrieveRequest};

const FILE_NAME: &str = "messages.xml";

/// The elements of a file of messages, by id.
type Messages<'d> = HashMap<&'d str, Vec<Node<'d>>>;

/// The files of messages, by the requesting document and the namespace. A value is `None` if there
/// is no such file.
#[derive(Default)]
pub(super) struct Translations<'d>(HashMap<(Node<'d>, Namespace), Option<Messages<'d>>>);

/// Returns the attribute with which an element names its translated message.
pub(super) fn message_id<'d>(element: Node<'d>, names: &[Name]) -> Option<Node<'d>> {
    element.attributes().find(|attribute| names.contains(&attribute.name()))
}

/// Returns the namespace and the id in that attribute's value.
pub(super) fn expand(attribute: Node<'_>) -> Option<(Namespace, &str)> {
    let (prefix, id) = split_qname(trim(attribute.value()))?;
    Some((if prefix.is_empty() { Namespace::NONE } else { attribute.lookup_prefix(prefix)? }, id))
}

/// Returns the URIs at which a namespace's messages are looked for, in order.
pub(super) fn candidate_uris(namespace: Namespace) -> Vec<String> {
    match namespace.as_str().split('#').next().unwrap_or_default() {
        "" => vec![FILE_NAME.into()],
        folder if folder.ends_with('/') => vec![format!("{folder}{FILE_NAME}"), FILE_NAME.into()],
        file => vec![file.into(), FILE_NAME.into()],
    }
}

/// Returns how far an offered language is from the wanted one, or `None` if it cannot serve. `fr`
/// serves for `fr-CA`, and the other way round.
pub(super) fn language_distance(offered: &str, wanted: &str) -> Option<usize> {
    let subtags = |tag| str::split(tag, ['-', '_']);
    let agree = subtags(offered).zip(subtags(wanted)).all(|(a, b)| a.eq_ignore_ascii_case(b));
    agree.then(|| subtags(offered).count().abs_diff(subtags(wanted).count()))
}

impl<'d> RuleCompiler<'_, 'd> {
    /// Returns an assertion's message in the user's language. If a translation is expected but
    /// missing, a warning says why.
    pub(super) fn translation(
        &mut self,
        assertion: Node<'d>,
        scope: RuleScope<'_>,
    ) -> Option<MessageTemplate<'d>> {
        let wanted = self.host.settings.lang.as_deref()?;
        let attribute = message_id(assertion, self.host.message_ids)?;
        let own = language(assertion).and_then(|own| language_distance(own, wanted));
        if own == Some(0) {
            return None;
        }
        let warning = |message: String| Diagnostic::new(codes::sch::TRANSLATION, message);
        let Some((namespace, id)) = expand(attribute) else {
            let message =
                format!("{} is not a name with a declared prefix", quote(attribute.value()));
            self.reporter.add(attribute, warning(message));
            return None;
        };
        let messages = match self.translations.0.entry((assertion.document().root(), namespace)) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => new.insert(
                load(namespace, assertion, self.host.retrieve)
                    .map_err(|why| {
                        own.is_none().then(|| self.reporter.add(attribute, warning(why)))
                    })
                    .ok(),
            ),
        };
        let offers = messages.as_ref()?.get(id).into_iter().flatten();
        let best =
            offers.filter_map(|&it| Some((language_distance(language(it)?, wanted)?, it))).min();
        if own.is_some_and(|own| best.is_none_or(|(offered, _)| own <= offered)) {
            return None;
        }
        let Some((_, element)) = best else {
            let message =
                format!("the message {} has no translation into {}", quote(id), quote(wanted));
            self.reporter.add(attribute, warning(message));
            return None;
        };
        let before = self.reporter.len();
        let message = self.message(element, scope);
        self.reporter.demote_errors(before, codes::sch::TRANSLATION);
        message
    }
}

fn load<'d>(
    namespace: Namespace,
    from: Node<'d>,
    retrieve: &'d dyn Retrieve,
) -> Result<Messages<'d>, String> {
    let mut reasons = Vec::new();
    for reference in &candidate_uris(namespace) {
        match retrieve.retrieve(RetrieveRequest { reference, from }) {
            Ok(document) => {
                let mut messages = Messages::default();
                for element in document.root().descendants() {
                    if let Some(id) = element.attributes().find(|it| it.name().local() == "id") {
                        messages.entry(trim(id.value())).or_default().push(element);
                    }
                }
                return Ok(messages);
            }
            Err(Unavailable::Absent(_)) => {
                reasons.push(format!("{} is not there", quote(reference)))
            }
            Err(Unavailable::Refused(why) | Unavailable::Broken(why)) => reasons.push(why.message),
        }
    }
    Err(format!("no translated messages were found: {}", reasons.join("; ")))
}
