//! Finds an element's declaration by its name alone, as for the root and under wildcards.

use super::{Assessor, NodeError};
use crate::diagnostic::Diagnostic;
use crate::diagnostic::codes::xsd::{CVC_ELT, UNREAD_SCHEMA};
use crate::diagnostic::text::quote;
use crate::util::sync::lock;
use crate::xml::{Name, Namespace, Node};
use crate::xsd::component::ElementDeclaration;
use crate::xsd::psvi::Attribution;
use crate::xsd::schema::{Schema, UnreadDocument};
use crate::xsd::wording::{self, DiagnosticExt, Guess, NearMiss, element_name, subject, written};

/// The number of undeclared names for which a schema remembers its guess.
const REMEMBERED_GUESSES: usize = 256;

impl<'d> Assessor<'_, 'd> {
    /// Returns the attribution of an element that must have a global declaration or an `xsi:type`.
    /// `because` ends the message if it has neither.
    pub(super) fn strict_attribution(&mut self, node: Node<'d>, because: &str) -> Attribution {
        let (schema, own) = (self.schema, node.name().namespace());
        let attribution = self.global_attribution(node);
        if attribution != Attribution::UNDECLARED {
            return attribution;
        } else if self.needs_unread_document(node, own) {
            return Attribution::SKIPPED;
        } else if node.attribute(self.xsi.type_).is_some() {
            return attribution;
        }
        let guess =
            self.may_search(schema.global_elements.len()).then(|| schema.guess(node.name()));
        let undeclared = Some(!matches!(guess, Some(Guess::UnknownNamespace)));
        let (near, help) = match guess {
            Some(Guess::Near(near)) => (Some(near), Some(suggest_element(node, near, None))),
            Some(Guess::Far(help)) => (None, Some(help)),
            Some(Guess::UnknownNamespace) => (
                None,
                Some(format!(
                    "no schema with global elements in {} is loaded",
                    wording::namespace(own)
                )),
            ),
            None => (None, None),
        };
        let meant = near.and_then(|near| schema.global_element(near.name()));
        let message = format!(
            "element {} in {} is not declared{because}",
            written(node),
            wording::namespace(own)
        );
        let source = meant.map(|id| schema.element(id).source);
        let diagnostic =
            Diagnostic::new(CVC_ELT, message).with_related_opt(source, "the nearest declaration");
        self.report_error(NodeError {
            node,
            diagnostic: diagnostic.with_help_opt(help),
            undeclared,
        });
        match (near, meant) {
            (Some(NearMiss::Namespace(_)), Some(id)) => {
                Attribution::declared(id).with(Attribution::MISPLACED)
            }
            (_, Some(id)) => Attribution::declared(id),
            _ => Attribution::UNDECLARED,
        }
    }

    #[inline]
    pub(super) fn global_attribution(&self, node: Node<'d>) -> Attribution {
        self.schema
            .global_element(node.name())
            .map_or(Attribution::UNDECLARED, Attribution::declared)
    }

    /// Returns the attribution of an element that is assessed only if it has a global declaration.
    pub(super) fn lax_attribution(&mut self, node: Node<'d>) -> Attribution {
        let attribution = self.global_attribution(node);
        let is_undecided = attribution == Attribution::UNDECLARED
            && self.needs_unread_document(node, node.name().namespace());
        if is_undecided { Attribution::SKIPPED } else { attribution }
    }

    /// Whether a schema document that could not be read might define what a node needs from a
    /// namespace. If so, the node is recorded as undecided.
    pub(super) fn needs_unread_document(&mut self, node: Node<'d>, namespace: Namespace) -> bool {
        let Some(document) = self.schema.unread_document(namespace) else { return false };
        self.output.undecided.push(node);
        match self.output.unread.iter_mut().find(|(known, _)| *known == document) {
            Some((_, first)) => *first = node.min(*first),
            None => self.output.unread.push((document, node)),
        }
        true
    }
}

impl UnreadDocument<'_> {
    /// Reports the first node that could not be checked without this document.
    pub(super) fn report(&self, node: Node<'_>) -> Diagnostic {
        let (namespace, location) =
            (wording::namespace(self.namespace), quote(self.source.value().trim_ascii()));
        let message = format!(
            "{} was not checked: it needs the schema for {namespace}, and {location} was not read",
            subject(node)
        );
        Diagnostic::new(UNREAD_SCHEMA, message)
            .at(node.location())
            .with_related(self.source.location(), "the schema names it here")
            .with_help_opt(self.help.clone())
    }
}

impl Schema<'_> {
    /// Returns the index of the first unread document for a namespace.
    pub(super) fn unread_document(&self, namespace: Namespace) -> Option<usize> {
        self.unread.iter().position(|it| it.namespace == namespace)
    }

    /// The result is cached, because every document of a folder may have the same undeclared root.
    fn guess(&self, name: Name) -> Guess {
        let mut guesses = lock(&self.guesses);
        if guesses.len() == REMEMBERED_GUESSES {
            guesses.clear();
        }
        let guess = guesses.entry(name.to_string()).or_insert_with(|| {
            let own = name.namespace();
            let is_relevant =
                |it: &Name| it.namespace() == own || !self.vocabularies.contains(&it.namespace());
            let names = self.global_elements.keys().copied().filter(is_relevant);
            NearMiss::find(name, names.clone())
                .map_or_else(|| list_declared(own, names), Guess::Near)
        });
        guess.clone()
    }
}

fn list_declared(namespace: Namespace, names: impl Iterator<Item = Name>) -> Guess {
    let mut known: Vec<_> =
        names.filter(|it| it.namespace() == namespace).map(Name::local).collect();
    known.sort_unstable();
    match known[..] {
        [] => Guess::UnknownNamespace,
        _ => Guess::Far(format!(
            "the global elements there are {}",
            wording::each(known.into_iter().map(quote))
        )),
    }
}

/// Says how to turn an element into the near miss, whose declaration is `declaration`.
pub(super) fn suggest_element(
    node: Node<'_>,
    near: NearMiss,
    declaration: Option<&ElementDeclaration<'_>>,
) -> String {
    let (name, wanted) = (near.name(), near.name().namespace());
    let prefixed = wording::attribute_name(name, node);
    match near {
            NearMiss::Spelling(_) if wanted == node.name().namespace() => format!("did you mean {}?", element_name(name, node)),
            NearMiss::Spelling(_) => format!("did you mean {} in {}?", quote(name.local()), wording::namespace(wanted)),
            NearMiss::Namespace(_) if wanted != Namespace::NONE && !prefixed.starts_with("`{") => format!("write it as {prefixed}"),
            NearMiss::Namespace(_) if wanted != Namespace::NONE => {
                let own = node.qualified_name();
            let prefix = own.split_once(':').map(|(prefix, _)| format!(":{prefix}")).unwrap_or_default();
            format!("put it in the schema's namespace, with `xmlns{prefix}=\"{}\"`", wanted.as_str())
            }
            NearMiss::Namespace(_) if declaration.is_some_and(|it| !it.is_global) => {
                "write it with no prefix and under `xmlns=\"\"`, or give the schema `elementFormDefault=\"qualified\"`".to_owned()
            }
            NearMiss::Namespace(_) => "take it out of its namespace, or give the schema a `targetNamespace`".to_owned(),
        }
}
