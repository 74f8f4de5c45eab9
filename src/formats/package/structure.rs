//! Checks an envelope against its grammar.

use rayon::prelude::*;

use super::grammar::EnvelopePart;
use super::grammar::{Grammar, PartContent, PartSlot};
use crate::datatypes::is_uri_reference;
use crate::diagnostic::Diagnostic;
use crate::diagnostic::codes::interchange::{DOCINFO_SPELLING, STRUCTURE};
use crate::diagnostic::text::{nearest, quote};
use crate::model::{Dialect, any_uri, boolean};
use crate::xml::{self, Namespace, Node, NodeKind};

/// Checks an element and the envelope elements in it.
pub(crate) fn check(grammar: Grammar, element: Node<'_>, part: EnvelopePart) -> Vec<Diagnostic> {
    let mut diagnostics = StructureChecker::run(grammar, element, part, true);
    drop_repeated_warnings(&mut diagnostics);
    diagnostics
}

/// Like [`check`], for a caller that checks each `document` element itself when it reads it.
pub(crate) fn check_around_documents(
    grammar: Grammar,
    element: Node<'_>,
    part: EnvelopePart,
) -> Vec<Diagnostic> {
    StructureChecker::run(grammar, element, part, false)
}

/// A file that writes `docInfo` does so for every document, and one warning is enough.
pub(crate) fn drop_repeated_warnings(diagnostics: &mut Vec<Diagnostic>) {
    let mut told = false;
    diagnostics.retain(|it| it.code != DOCINFO_SPELLING || !std::mem::replace(&mut told, true));
}

pub(crate) fn two_roots(second: Node<'_>) -> Diagnostic {
    Diagnostic::new(STRUCTURE, "`data` holds more than one root element")
        .at(second.location())
        .with_help("give each document a `document` element of its own")
}

struct StructureChecker {
    grammar: Grammar,
    enters_documents: bool,
    diagnostics: Vec<Diagnostic>,
}

impl StructureChecker {
    fn run(
        grammar: Grammar,
        element: Node<'_>,
        part: EnvelopePart,
        enters_documents: bool,
    ) -> Vec<Diagnostic> {
        let mut checker = Self { grammar, enters_documents, diagnostics: Vec::new() };
        checker.element(element, part);
        checker.diagnostics
    }

    fn report(&mut self, at: Node<'_>, message: String, help: Option<String>) {
        self.diagnostics
            .push(Diagnostic { help, ..Diagnostic::new(STRUCTURE, message).at(at.location()) });
    }

    fn element(&mut self, element: Node<'_>, part: EnvelopePart) {
        let has_attributes = element.attributes().next().is_some();
        if has_attributes || part == EnvelopePart::NamespaceBinding {
            self.attributes(element, part);
        }
        if part == EnvelopePart::Docinfo && element.name().local() != part.name() {
            let message =
                "`docInfo` is how the specification's prose spells it; its schema has `docinfo`";
            let warning = Diagnostic::new(DOCINFO_SPELLING, message)
                .with_help("write `docinfo`, which other consumers expect");
            self.diagnostics.push(warning.at(element.location()));
        }
        let content = self.grammar.content(part);
        let name = part.name();
        let is_prose = |child: &Node<'_>| match content {
            PartContent::Empty => child.kind() == NodeKind::Text,
            _ => child.is_nonblank_text(),
        };
        if matches!(content, PartContent::Empty | PartContent::Document)
            && let Some(text) = element.children().find(is_prose)
        {
            self.stray_text(text, part);
        }
        if has_attributes || matches!(content, PartContent::Text) {
            self.uris(element, part);
        }
        match content {
            PartContent::Sequence(slots) => self.sequence(element, part, slots),
            PartContent::Document => {
                self.diagnostics.extend(element.child_elements().nth(1).map(two_roots));
            }
            PartContent::Empty | PartContent::Text => {
                if let Some(child) = element.child_elements().next() {
                    self.report(child, format!("`{name}` cannot hold elements"), None);
                }
            }
        }
    }

    /// Checks the values that are of the type `xs:anyURI`. SQL Server's exports are laxer.
    fn uris(&mut self, element: Node<'_>, part: EnvelopePart) {
        use EnvelopePart::{
            Alias, BaseUri, DocumentAlias, DocumentUri, Name, NamespaceBinding, RuleAlias,
        };
        if self.grammar.dialect.follows_2007() {
            return;
        }
        let mut check = |node: Node<'_>, what: &str, value: &str| {
            // A second `#` is reported as a fragment where none may be.
            let value = if matches!(part, Alias | DocumentAlias | RuleAlias) {
                value.split('#').next().unwrap_or(value)
            } else {
                value
            };
            if !is_uri_reference(value) {
                let help = "write `%` as `%25`, `[` as `%5B`, `]` as `%5D`, and a `:` that ends no scheme as `%3A`";
                self.report(
                    node,
                    format!("`{what}` is {}, which is not a URI", quote(value)),
                    Some(help.to_owned()),
                );
            }
        };
        if matches!(part, Name | BaseUri | Alias | DocumentAlias | RuleAlias | DocumentUri) {
            check(element, part.name(), &any_uri(element));
        }
        element
            .attribute(xml::Name::XML_BASE)
            .into_iter()
            .for_each(|it| check(it, "xml:base", &any_uri(it)));
        if part != NamespaceBinding {
            return;
        }
        for attribute in element.attributes().filter(|it| it.name().namespace() == Namespace::NONE)
        {
            attribute
                .value()
                .split_ascii_whitespace()
                .for_each(|it| check(attribute, attribute.local_name(), it));
        }
    }

    fn attributes(&mut self, element: Node<'_>, part: EnvelopePart) {
        let allowed = self.grammar.attributes(part);
        for attribute in element.attributes() {
            let (namespace, local) = (attribute.name().namespace(), attribute.name().local());
            if namespace == self.grammar.namespace
                || namespace == Namespace::NONE && !allowed.contains(&local)
            {
                let help = match nearest(local, allowed.iter().copied()) {
                    Some(near) => format!("did you mean `{near}`?"),
                    None => "an attribute of your own needs a namespace of your own".to_owned(),
                };
                let message = format!(
                    "`{}` cannot have the attribute {}",
                    part.name(),
                    quote(&attribute.qualified_name())
                );
                self.report(attribute, message, Some(help));
            } else if namespace == Namespace::NONE
                && local == "schemaComplete"
                && boolean(attribute.value()).is_none()
            {
                let message = format!(
                    "`schemaComplete` is {}, not `true` or `false`",
                    quote(attribute.value())
                );
                self.report(attribute, message, None);
            }
        }
        if part == EnvelopePart::NamespaceBinding && element.plain_attribute("aliases").is_none() {
            self.report(
                element,
                "`namespaceBinding` needs an `aliases` attribute".to_owned(),
                None,
            );
        }
    }

    fn sequence(&mut self, parent: Node<'_>, part: EnvelopePart, slots: &[PartSlot]) {
        let may_lead_with_foreign =
            part == EnvelopePart::Model && self.grammar.dialect == Dialect::SqlServer;
        let (mut next, mut filled, mut foreign, mut misplaced) = (0, 0u8, None, false);
        let mut documents = Vec::new();
        let mut text = None;
        for child in parent.children() {
            if !child.is_element() {
                text = text.or(child.is_nonblank_text().then_some(child));
                continue;
            }
            if ![self.grammar.namespace, Namespace::NONE].contains(&child.name().namespace()) {
                foreign = foreign.or((!may_lead_with_foreign).then_some(child));
                continue;
            }
            let found = self.grammar.part(child);
            let slot =
                found.and_then(|found| slots.iter().position(|slot| slot.choices.contains(&found)));
            let (Some(found), Some(slot)) = (found, slot) else {
                self.unexpected(child, part, slots);
                misplaced = true;
                continue;
            };
            if slot < next {
                let mistake = if filled & 1 << slot != 0 && !slots[slot].repeats {
                    "is one too many"
                } else {
                    "is out of order"
                };
                self.report(
                    child,
                    format!("`{}` {mistake} in `{}`", found.name(), part.name()),
                    Some(describe(part, slots)),
                );
            } else if let Some(foreign) = foreign.take() {
                let message =
                    format!("{} comes before `{}`", quote(&foreign.qualified_name()), found.name());
                self.report(
                    foreign,
                    message,
                    Some(format!("elements of other namespaces go last in `{}`", part.name())),
                );
            }
            filled |= 1 << slot;
            next = next.max(slot + usize::from(!slots[slot].repeats));
            if found == EnvelopePart::Document {
                documents.extend(self.enters_documents.then_some(child))
            } else {
                self.element(child, found)
            }
        }
        text.into_iter().for_each(|text| self.stray_text(text, part));
        let missing =
            slots.iter().enumerate().find(|(at, slot)| slot.required && filled & 1 << at == 0);
        // An element that does not belong is most likely the missing one, misspelt.
        if let Some((_, slot)) = missing.filter(|_| !misplaced) {
            self.report(
                parent,
                format!("`{}` needs {}", part.name(), choices(slot)),
                Some(describe(part, slots)),
            );
        }
        if !documents.is_empty() {
            let grammar = self.grammar;
            self.diagnostics.par_extend(
                documents
                    .into_par_iter()
                    .flat_map_iter(|it| check(grammar, it, EnvelopePart::Document)),
            );
        }
    }

    fn stray_text(&mut self, text: Node<'_>, part: EnvelopePart) {
        self.report(text, format!("`{}` cannot hold text", part.name()), None);
    }

    fn unexpected(&mut self, child: Node<'_>, part: EnvelopePart, slots: &[PartSlot]) {
        let local = child.name().local();
        let help = match nearest(
            local,
            slots.iter().flat_map(|slot| slot.choices).map(|choice| choice.name()),
        ) {
            Some(near) if near == local => {
                format!("it must be in the namespace `{}`", self.grammar.namespace.as_str())
            }
            Some(near) => format!("did you mean `{near}`?"),
            None => describe(part, slots),
        };
        let message =
            format!("{} is not allowed in `{}`", quote(&child.qualified_name()), part.name());
        self.report(child, message, Some(help));
    }
}

fn choices(slot: &PartSlot) -> String {
    slot.choices
        .iter()
        .map(|choice| format!("`{}`", choice.name()))
        .collect::<Vec<_>>()
        .join(" or ")
}

fn describe(part: EnvelopePart, slots: &[PartSlot]) -> String {
    let order: Vec<String> = slots.iter().map(choices).collect();
    format!("`{}` holds {}, then elements of other namespaces", part.name(), order.join(", then "))
}
