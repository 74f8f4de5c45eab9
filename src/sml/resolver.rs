//! Finds the references of an instance and resolves them (SML 4, SML-IF 5.3.4).

use std::sync::OnceLock;

use foldhash::HashMap;
use rayon::prelude::*;

use super::pointer::{Pointer, Syntax};
use super::references::{StoredReference, StoredReferences, position, uri_element};
use super::{Assessment, Assessments, DefaultedTrees, Resolution};
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, codes};
use crate::model::{MemberId, Model, SML, SML_VERSIONS, any_uri, boolean};
use crate::util::uri;
use crate::xml::{self, Document, Name, Node};
use crate::xpath::{Environment, Expression, Value};
use crate::xsd::Schema;

/// Fewer references than this are not worth sharing between threads.
const REFERENCES_PER_TASK: usize = 256;

pub(super) struct ReferenceResolver<'r, 'x, 'd> {
    model: &'d Model,
    assessments: &'r Assessments<'d>,
    defaulted: &'x DefaultedTrees<'d>,
    xpath: &'r Environment<'x>,
    /// For each member, the IDs that need no schema: a DTD's, and `xml:id`. Most models never
    /// ask for one.
    written_ids: OnceLock<Vec<OnceLock<Box<IdIndex<'d>>>>>,
}

type IdIndex<'d> = HashMap<&'d str, Node<'d>>;

/// Where a reference's URI is written, and the schema under which it is resolved.
#[derive(Clone, Copy)]
struct UriContext<'d> {
    at: Node<'d>,
    schema: Option<&'d Schema<'d>>,
}

impl<'r, 'x, 'd: 'x> ReferenceResolver<'r, 'x, 'd> {
    pub(super) fn new(
        model: &'d Model,
        assessments: &'r Assessments<'d>,
        defaulted: &'x DefaultedTrees<'d>,
        xpath: &'r Environment<'x>,
    ) -> Self {
        Self { model, assessments, defaulted, xpath, written_ids: OnceLock::new() }
    }

    /// Returns a document's references under one of its schemas, or under none.
    pub(super) fn references(
        &self,
        document: &'d Document,
        assessment: Option<&Assessment<'d>>,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> StoredReferences {
        let schema = assessment.map(|it| it.psvi.schema());
        let mut references = marked_elements(document, assessment, diagnostics);
        let resolve = |some: &mut [StoredReference]| {
            let mut diagnostics = Vec::new();
            for reference in some.iter_mut().filter(|it| it.resolution.is_unresolved()) {
                if let Some(at) = uri_element(document.node(reference.node)) {
                    let resolution = self.follow_uri(UriContext { at, schema }, &mut diagnostics);
                    reference.resolution = resolution.map_target(position);
                }
            }
            diagnostics
        };
        if references.len() <= REFERENCES_PER_TASK {
            diagnostics.extend(resolve(&mut references));
        } else {
            diagnostics
                .par_extend(references.par_chunks_mut(REFERENCES_PER_TASK).flat_map_iter(resolve));
        }
        if self.model.envelope().dialect.follows_2007() {
            for (node, location) in crate::model::schema_hints(document) {
                let resolution =
                    self.follow(location, UriContext { at: node, schema }, diagnostics);
                let (node, resolution) = (node.number(), resolution.map_target(position));
                references.push(StoredReference { node, resolution });
            }
            references.sort_by_key(|reference| reference.node);
        }
        references
    }

    fn follow_uri(
        &self,
        context: UriContext<'d>,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Resolution<Node<'d>> {
        let Some(child) = context.at.child_elements().next() else {
            return self.follow(&any_uri(context.at), context, diagnostics);
        };
        let message = "`sml:uri` holds a URI, and cannot hold elements";
        diagnostics.push(Diagnostic::new(codes::sml::BAD_POINTER, message).at(child.location()));
        Resolution::Erroneous
    }

    fn follow(
        &self,
        reference: &str,
        context: UriContext<'d>,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Resolution<Node<'d>> {
        self.try_follow(reference, context, diagnostics).unwrap_or_else(|error| {
            diagnostics.push(*error);
            Resolution::Erroneous
        })
    }

    fn try_follow(
        &self,
        reference: &str,
        UriContext { at, schema }: UriContext<'d>,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Result<Resolution<Node<'d>>, Box<Diagnostic>> {
        let (location, fragment) = uri::split_fragment(reference);
        let is_old = self.model.envelope().dialect.follows_2007() || SML.is_from_1_0(at.name());
        let syntax = if is_old { Syntax::XPointer } else { Syntax::Sml };
        let pointer = fragment.map(|it| Pointer::parse(it, syntax, at)).transpose()?;
        let Some(member) = self.model.dereference(location, at, diagnostics)? else {
            return Ok(Resolution::NoDocument);
        };
        let Some(document) = self.model[member].document() else {
            return Ok(Resolution::Erroneous);
        };
        let target = match pointer {
            None => Some(document.root_element()),
            Some(Pointer::Id(id)) => match self.by_id(member, document, schema, &id) {
                None if self.assessments.is_unassessed(document) => {
                    return Ok(Resolution::Erroneous);
                }
                found => found,
            },
            Some(Pointer::Paths(paths)) => self.by_path(document, schema, &paths, at)?,
        };
        Ok(target.map_or(Resolution::NoMatch(member), Resolution::Target))
    }

    fn by_id(
        &self,
        member: MemberId,
        document: &'d Document,
        schema: Option<&Schema<'d>>,
        id: &str,
    ) -> Option<Node<'d>> {
        let assessments = self.assessments.seen_from(document, schema);
        assessments.iter().find_map(|it| it.psvi.element_by_id(id)).or_else(|| {
            let all = self
                .written_ids
                .get_or_init(|| self.model.ids().map(|_| OnceLock::new()).collect());
            all[member.index()].get_or_init(|| written_ids(document)).get(id).copied()
        })
    }

    fn by_path(
        &self,
        document: &'d Document,
        schema: Option<&Schema<'d>>,
        paths: &[Expression],
        at: Node<'d>,
    ) -> Result<Option<Node<'d>>, Box<Diagnostic>> {
        let error = |code, message: &str| Diagnostic::new(code, message).at(at.value_location());
        let defaulted = self.defaulted.of(document, self.assessments, schema).map(Result::as_ref);
        let defaulted = defaulted.transpose().map_err(|cause| {
            error(
                codes::limit::XPATH,
                &format!("the target's defaults could not be applied: {cause}"),
            )
        })?;
        let start = defaulted.map_or(document, |it| &it.document).root_element();
        let not_element = || {
            error(codes::sml::BAD_POINTER, "the pointer selects something that is not an element")
        };
        for path in paths {
            if self.xpath.deadline().has_passed() {
                return Err(Diagnostic::timeout().into());
            }
            let value = self.xpath.evaluate(path, start).map_err(|error| {
                error.diagnostic(
                    at.value_location(),
                    codes::sml::BAD_POINTER,
                    codes::sml::BAD_POINTER,
                )
            })?;
            let Value::Nodes(nodes) = value else { return Err(not_element().into()) };
            let mut elements = nodes.iter().map(|item| {
                let number = item.node().filter(|node| node.is_element())?.number();
                Some(
                    document.node(defaulted.map_or(Some(number), |it| it.original_number(number))?),
                )
            });
            match (elements.next(), elements.next()) {
                (None, _) => {}
                (Some(Some(target)), None) => return Ok(Some(target)),
                (Some(Some(first)), Some(Some(second))) => {
                    let message = format!(
                        "the pointer selects {} nodes, and a reference may have only one target",
                        nodes.len()
                    );
                    let error = error(codes::sml::MULTIPLE_TARGETS, &message)
                        .with_related(first.location(), "the first")
                        .with_related(second.location(), "the second");
                    return Err(error.with_help("add a predicate that tells them apart").into());
                }
                _ => return Err(not_element().into()),
            }
        }
        Ok(None)
    }
}

/// Returns the references, none of them resolved yet. Schema defaults count (SML 8).
fn marked_elements<'d>(
    document: &'d Document,
    assessment: Option<&Assessment<'d>>,
    diagnostics: &mut Vec<Diagnostic>,
) -> StoredReferences {
    let sml = &*SML;
    let defaulting = assessment.filter(|it| it.constraints.has_reference_defaults);
    let is_true = |element: Node<'d>, names: &[Name; SML_VERSIONS]| {
        let is_set =
            |name, source: Node<'d>| names.contains(&name) && boolean(source.value()) == Some(true);
        element.attributes().any(|it| is_set(it.name(), it))
            || defaulting.is_some_and(|assessment| {
                assessment.psvi.attributes(element).any(|it| is_set(it.name, it.source))
            })
    };
    let mut marked = StoredReferences::new();
    let consider = |node: Node<'d>| {
        if is_true(node, &sml.reference) {
            let is_null = is_true(node, &sml.nilref);
            let resolution = if is_null { Resolution::Null } else { Resolution::NoScheme };
            marked.push(StoredReference { node: node.number(), resolution });
        } else if let Some(nilref) = node.attributes().find(|it| sml.nilref.contains(&it.name())) {
            let message = format!(
                "`sml:nilref` means nothing on {}, which is not a reference",
                quote(&node.qualified_name())
            );
            let warning = Diagnostic::new(codes::sml::NILREF_WITHOUT_REF, message)
                .with_help("add `sml:ref=\"true\"`");
            diagnostics.push(warning.at(nilref.location()));
        }
    };
    if defaulting.is_some() {
        document.elements().for_each(consider);
    } else if sml.may_be_in(document) {
        let is_mark = |name| sml.reference.contains(&name) || sml.nilref.contains(&name);
        let mut last = None;
        let elements = document.attributes_where(is_mark).filter_map(Node::parent);
        elements.filter(|&it| last.replace(it) != Some(it)).for_each(consider);
    }
    marked.shrink_to_fit();
    marked
}

fn written_ids(document: &Document) -> Box<IdIndex<'_>> {
    // The IDs are inserted in reverse, so that the first element with an ID keeps it.
    Box::new(
        document
            .written_ids()
            .into_iter()
            .rev()
            .filter_map(|id| Some((xml::trim(id.value()), id.parent()?)))
            .collect(),
    )
}
