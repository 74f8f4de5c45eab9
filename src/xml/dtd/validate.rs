//! Validates a document's elements against a DTD (XML 1.0, "Element Valid").

use std::borrow::Cow;

use foldhash::{HashMap, HashSet};

use super::content_model::ContentAutomaton;
use super::{ContentParticles, ContentSpec, Dtd, DtdValidity, ElementType};
use crate::diagnostic::text::{nearest, quote};
use crate::diagnostic::{Diagnostic, codes};
use crate::util::limits;
use crate::xml::tree::NodeRecord;
use crate::xml::{Document, Node, NodeKind, is_space};

/// The most names that a message lists.
const LISTED_NAMES: usize = 8;

/// The errors that get a search for a near miss. A flood of errors would make it slow.
const SEARCHES: usize = 100;

impl Dtd {
    /// Returns the validity errors of a document, without [`Self::errors`].
    pub(crate) fn validate(&self, document: &Document) -> Vec<Diagnostic> {
        let declared = self.unparsed_entities.iter().map(|(name, _)| name.as_str());
        let mut validator = DtdValidator {
            dtd: self,
            automata: HashMap::default(),
            unparsed_entities: declared.collect(),
            ids: HashMap::default(),
            references: Vec::new(),
            errors: Vec::new(),
        };
        validator.root(document.root_element());
        for element in document.elements() {
            if validator.errors.len() >= limits::DTD_ERRORS {
                let message =
                    format!("the DTD check stops here, after {} errors", limits::DTD_ERRORS);
                validator
                    .errors
                    .push(Diagnostic::new(codes::limit::XML, message).at(element.location()));
                return validator.errors;
            }
            validator.element(element);
        }
        validator.check_references();
        validator.errors
    }

    /// Validates the document that this DTD is part of, if the DTD is meant for that.
    pub(in crate::xml) fn validity_of(&self, document: &Document) -> DtdValidity {
        let root = document.root_element().qualified_name();
        if self.declares(&root) || self.root.as_ref().is_some_and(|name| self.declares(name)) {
            let mut errors = [self.errors.clone(), self.validate(document)].concat();
            // Each document has its own copy of the DTD's text, which would stay in memory.
            errors.iter_mut().for_each(Diagnostic::detach);
            DtdValidity::Checked(errors)
        } else if self.elements.is_empty() {
            DtdValidity::NotAsked
        } else {
            DtdValidity::RootUndeclared
        }
    }
}

pub(super) struct DtdValidator<'v> {
    pub(super) dtd: &'v Dtd,
    automata: HashMap<&'v str, ContentAutomaton<'v>>,
    pub(super) unparsed_entities: HashSet<&'v str>,
    /// Each ID with its attribute.
    pub(super) ids: HashMap<Cow<'v, str>, Node<'v>>,
    /// The references to IDs that had not been seen yet.
    pub(super) references: Vec<(String, Node<'v>)>,
    pub(super) errors: Vec<Diagnostic>,
}

impl<'v> DtdValidator<'v> {
    fn root(&mut self, root: Node<'v>) {
        let name = root.qualified_name();
        if let Some(wanted) = self.dtd.root.as_ref().filter(|wanted| **wanted != name) {
            let message = format!(
                "the root element is {}, but the DOCTYPE names {}",
                quote(&name),
                quote(wanted)
            );
            self.errors.push(Diagnostic::new(codes::dtd::ELEMENT, message).at(root.location()));
        }
    }

    fn element(&mut self, element: Node<'v>) {
        let written = element.qualified_name();
        let Some((name, declared)) = self.dtd.elements.get_key_value(&*written) else {
            return self.undeclared(element, &written);
        };
        self.attributes(element, name);
        let error = match &declared.content {
            ContentSpec::Any => None,
            ContentSpec::Empty => empty_content(element, name),
            ContentSpec::Mixed(allowed) => {
                for child in element.child_elements() {
                    let error = self.child_of_mixed(child, name, allowed);
                    self.report_content(error, declared);
                }
                None
            }
            ContentSpec::Children(model) => {
                let error = self.text_among_children(element, name, declared);
                self.report_content(error, declared);
                self.children(element, name, model)
            }
        };
        self.report_content(error, declared);
    }

    fn report_content(&mut self, error: Option<Diagnostic>, declared: &ElementType) {
        self.errors
            .extend(error.map(|it| it.with_related(declared.location.clone(), "declared here")));
    }

    fn undeclared(&mut self, element: Node<'v>, name: &str) {
        // The root's mismatch with the DOCTYPE has been reported.
        let is_root = element == element.document().root_element();
        if is_root && self.dtd.root.as_ref().is_some_and(|wanted| wanted != name) {
            return;
        }
        let message = format!("the DTD does not declare the element {}", quote(name));
        let mut error = Diagnostic::new(codes::dtd::ELEMENT, message).at(element.location());
        error.help = self.suggest(name, self.dtd.elements.keys().map(String::as_str));
        self.errors.push(error);
    }

    pub(super) fn suggest<'c>(
        &self,
        name: &str,
        known: impl Iterator<Item = &'c str>,
    ) -> Option<String> {
        let near = (self.errors.len() < SEARCHES).then(|| nearest(name, known))??;
        Some(format!("did you mean {}?", quote(near)))
    }

    fn child_of_mixed(
        &self,
        child: Node<'v>,
        parent: &str,
        allowed: &HashSet<String>,
    ) -> Option<Diagnostic> {
        let name = child.qualified_name();
        if allowed.contains(&*name) || !self.dtd.declares(&name) {
            return None;
        }
        let mut names = Vec::from_iter(allowed.iter().map(String::as_str));
        names.sort_unstable();
        let holds = match names.is_empty() {
            true => "only text".to_owned(),
            false => format!("text and {}", list(names.into_iter(), None)),
        };
        let message =
            format!("{} is not allowed in {}, which holds {holds}", quote(&name), quote(parent));
        Some(content_error(child, message))
    }

    fn text_among_children(
        &self,
        element: Node<'v>,
        name: &str,
        declared: &ElementType,
    ) -> Option<Diagnostic> {
        let mut texts = element.children().filter(|child| child.kind() == NodeKind::Text);
        if let Some(text) = texts.clone().find(|text| !text.value().chars().all(is_space)) {
            let found = quote(text.value().trim_matches(is_space));
            let message =
                format!("{} may hold only elements, but has the text {found}", quote(name));
            return Some(content_error(text, message));
        }
        if element.has_markup(NodeRecord::HAS_ESCAPES) {
            let message = format!(
                "{} may hold only elements, but has a CDATA section or a character reference",
                quote(name)
            );
            return Some(content_error(element, message).with_help("write white space as it is"));
        }
        texts.next().filter(|_| self.dtd.standalone && declared.is_external)?;
        let message = format!(
            "the document says `standalone=\"yes\"`, but an external declaration makes the white space in {} ignorable",
            quote(name)
        );
        Some(
            Diagnostic::new(codes::dtd::STANDALONE, message)
                .at(element.location())
                .with_help("say `standalone=\"no\"`"),
        )
    }

    fn children(
        &mut self,
        element: Node<'v>,
        name: &'v str,
        model: &'v ContentParticles,
    ) -> Option<Diagnostic> {
        let automaton = self.automata.entry(name).or_insert_with(|| ContentAutomaton::new(model));
        let help = || format!("the content model is {}", quote(&model.to_string()));
        let mut set = ContentAutomaton::START;
        for child in element.child_elements() {
            if automaton.is_past_limit() {
                let message =
                    format!("the content model of {} is too ambiguous to check", quote(name));
                return Some(Diagnostic::new(codes::limit::XML, message).at(element.location()));
            }
            let written = child.qualified_name();
            if let Some(next) = automaton.step(set, &written) {
                set = next;
                continue;
            }
            // An undeclared child gets its own error, and may be a misspelling of what is missing.
            self.dtd.declares(&written).then_some(())?;
            let end = automaton.may_end(set).then(|| format!("the end of {}", quote(name)));
            let expected = list(automaton.expected(set).into_iter(), end);
            let message = format!("{} is not allowed here: expected {expected}", quote(&written));
            return Some(content_error(child, message).with_help(help()));
        }
        (!automaton.may_end(set)).then(|| {
            let expected = list(automaton.expected(set).into_iter(), None);
            let message = format!("{} ends too soon: expected {expected}", quote(name));
            content_error(element, message).with_help(help())
        })
    }
}

fn empty_content(element: Node<'_>, name: &str) -> Option<Diagnostic> {
    let has_markup = element.has_markup(NodeRecord::HAS_ESCAPES | NodeRecord::HAS_ENTITIES);
    (has_markup || element.children().next().is_some()).then(|| {
        content_error(element, format!("{} is declared `EMPTY`, but has content", quote(name)))
            .with_help("an empty element holds nothing, not even white space or a comment")
    })
}

fn content_error(node: Node<'_>, message: String) -> Diagnostic {
    Diagnostic::new(codes::dtd::CONTENT, message).at(node.location())
}

/// Returns "`a`, `b` or `c`", with `last` as one more choice.
pub(super) fn list<'n>(
    names: impl ExactSizeIterator<Item = &'n str>,
    last: Option<String>,
) -> String {
    let more = names.len().checked_sub(LISTED_NAMES).filter(|&more| more > 0);
    let mut choices = Vec::from_iter(names.take(LISTED_NAMES).map(quote));
    choices.extend(more.map(|more| format!("one of {more} more")).into_iter().chain(last));
    match choices.pop() {
        Some(last) if !choices.is_empty() => format!("{} or {last}", choices.join(", ")),
        last => last.unwrap_or_default(),
    }
}
