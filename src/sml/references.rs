//! Finds the references of a model and resolves them (SML 4, SML-IF 5.3.4).

use std::sync::OnceLock;

use foldhash::HashMap;
use rayon::prelude::*;

use super::Assessments;
use super::pointer::{Pointer, Syntax};
use crate::diagnostic::text::quote;
use crate::diagnostic::{Diagnostic, codes};
use crate::model::{Member, MemberId, Model, Role, SML, any_uri, boolean};
use crate::util::uri;
use crate::xml::{self, Document, Name, Node, NodeKind};
use crate::xpath::{Environment, Extension, Value};

/// Fewer references than this are not worth sharing between threads.
const REFERENCES_PER_TASK: usize = 256;

#[derive(Clone, Copy)]
pub(crate) struct Reference<'d> {
    /// An element, or in the 2007 draft an `xsi:schemaLocation`.
    pub(crate) node: Node<'d>,
    pub(crate) resolution: Resolution<'d>,
}

#[derive(Clone, Copy)]
pub(crate) enum Resolution<'d> {
    Target(Node<'d>),
    Null,
    /// The reference does not have exactly one `sml:uri`, so it uses no known scheme.
    NoScheme,
    NoDocument,
    /// The pointer selects nothing in this document.
    NoMatch(MemberId),
    /// The reference has an error, or its document is unreadable. Either is already reported.
    Erroneous,
}

impl<'d> Reference<'d> {
    pub(crate) fn target(&self) -> Option<Node<'d>> {
        if let Resolution::Target(target) = self.resolution { Some(target) } else { None }
    }

    pub(crate) fn is_unresolved(&self) -> bool {
        !matches!(self.resolution, Resolution::Target(_) | Resolution::Null)
    }

    /// Returns the reference's `sml:uri`, if it has exactly one.
    pub(crate) fn uri_element(&self) -> Option<Node<'d>> {
        let mut uris = self.node.child_elements().filter(|child| SML.uri.contains(&child.name()));
        uris.next().filter(|_| uris.next().is_none())
    }
}

pub(crate) struct References<'d> {
    /// The references of each member, in document order. This is empty if the model cannot have
    /// any.
    by_member: Vec<Vec<Reference<'d>>>,
}

impl<'d> References<'d> {
    pub(crate) fn resolve(
        model: &'d Model,
        assessments: &Assessments<'d>,
        xpath: &Environment<'d>,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Self {
        let may_refer = |member: &Member| member.document().is_some_and(|it| SML.may_be_in(it));
        if !assessments.uses_sml()
            && !model.envelope().dialect.follows_2007()
            && !model.members().iter().any(may_refer)
        {
            return Self { by_member: Vec::new() };
        }
        let written_ids =
            std::iter::repeat_with(OnceLock::new).take(model.members().len()).collect();
        let resolver = ReferenceResolver { model, assessments, xpath, written_ids };
        let (by_member, found): (Vec<_>, Vec<_>) = model
            .members()
            .par_iter()
            .map(|member| {
                member
                    .document()
                    .filter(|_| member.role == Role::Instance)
                    .map(|it| resolver.document(it))
                    .unwrap_or_default()
            })
            .unzip();
        diagnostics.extend(found.into_iter().flatten());
        Self { by_member }
    }

    pub(crate) fn of(&self, member: MemberId) -> &[Reference<'d>] {
        self.by_member.get(member.index()).map_or(&[], Vec::as_slice)
    }

    pub(crate) fn all(&self) -> impl Iterator<Item = &Reference<'d>> {
        self.by_member.iter().flatten()
    }

    /// Returns the result of `deref()` for one node.
    pub(crate) fn target_of(&self, element: Node<'d>) -> Option<Node<'d>> {
        let own = self.of(MemberId::of(element.document()).filter(|_| element.is_element())?);
        own[own.binary_search_by_key(&element.number(), |it| it.node.number()).ok()?].target()
    }
}

impl<'d> Extension<'d> for References<'d> {
    fn call(&self, _deref: Name, argument: Node<'d>) -> Option<Node<'d>> {
        self.target_of(argument)
    }
}

struct ReferenceResolver<'r, 'd> {
    model: &'d Model,
    assessments: &'r Assessments<'d>,
    xpath: &'r Environment<'d>,
    /// For each member, the IDs that need no schema: a DTD's, and `xml:id`.
    written_ids: Vec<OnceLock<Box<HashMap<&'d str, Node<'d>>>>>,
}

impl<'d> ReferenceResolver<'_, 'd> {
    fn document(&self, document: &'d Document) -> (Vec<Reference<'d>>, Vec<Diagnostic>) {
        let mut diagnostics = Vec::new();
        let marked = self.marked_elements(document, &mut diagnostics);
        let resolve = |(mut references, mut diagnostics): (Vec<_>, Vec<_>),
                       &(node, is_null): &(Node<'d>, bool)| {
            let mut reference = Reference {
                node,
                resolution: if is_null { Resolution::Null } else { Resolution::NoScheme },
            };
            if let Some(uri) = reference.uri_element().filter(|_| !is_null) {
                reference.resolution = self.follow_uri(uri, &mut diagnostics);
            }
            references.push(reference);
            (references, diagnostics)
        };
        let resolve_all =
            |some: &[_]| some.iter().fold((Vec::with_capacity(some.len()), Vec::new()), resolve);
        let (mut references, more) = if marked.len() <= REFERENCES_PER_TASK {
            resolve_all(&marked)
        } else {
            let (references, diagnostics): (Vec<_>, Vec<_>) =
                marked.par_chunks(REFERENCES_PER_TASK).map(resolve_all).unzip();
            (references.concat(), diagnostics.concat())
        };
        diagnostics.extend(more);
        if self.model.envelope().dialect.follows_2007() {
            for (node, location) in crate::model::schema_hints(document) {
                references.push(Reference {
                    node,
                    resolution: self.follow(location, node, &mut diagnostics),
                });
            }
            references.sort_by_key(|reference| reference.node.number());
        }
        (references, diagnostics)
    }

    /// Returns the references, each with whether it is null. Schema defaults count (SML 8).
    fn marked_elements(
        &self,
        document: &'d Document,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Vec<(Node<'d>, bool)> {
        let sml = &*SML;
        let defaulting =
            self.assessments.of(document).iter().filter(|it| it.constraints.has_reference_defaults);
        let is_true = |element: Node<'d>, names: &[Name]| {
            let written = element.attributes().filter(|it| names.contains(&it.name()));
            let supplied = defaulting
                .clone()
                .flat_map(|it| it.psvi.attributes(element))
                .filter(|it| names.contains(&it.name));
            written.chain(supplied.map(|it| it.source)).any(|it| boolean(it.value()) == Some(true))
        };
        let nodes = document.nodes(0..document.node_count() as u32);
        let mut candidates: Vec<Node<'d>> = if defaulting.clone().next().is_some() {
            nodes.filter(|node| node.is_element()).collect()
        } else if !sml.may_be_in(document) {
            Vec::new()
        } else {
            let is_mark = |node: &Node<'d>| {
                node.kind() == NodeKind::Attribute
                    && (sml.reference.contains(&node.name()) || sml.nilref.contains(&node.name()))
            };
            nodes.filter(is_mark).filter_map(Node::parent).collect()
        };
        candidates.dedup();
        let mut marked = Vec::new();
        for element in candidates {
            if is_true(element, &sml.reference) {
                marked.push((element, is_true(element, &sml.nilref)));
            } else if let Some(nilref) =
                element.attributes().find(|it| sml.nilref.contains(&it.name()))
            {
                let message = format!(
                    "`sml:nilref` means nothing on {}, which is not a reference",
                    quote(&element.qualified_name())
                );
                let warning = Diagnostic::new(codes::sml::NILREF_WITHOUT_REF, message)
                    .with_help("add `sml:ref=\"true\"`");
                diagnostics.push(warning.at(nilref.location()));
            }
        }
        marked
    }

    fn follow_uri(&self, uri: Node<'d>, diagnostics: &mut Vec<Diagnostic>) -> Resolution<'d> {
        let Some(child) = uri.child_elements().next() else {
            return self.follow(&any_uri(uri), uri, diagnostics);
        };
        diagnostics.push(
            Diagnostic::new(
                codes::sml::BAD_POINTER,
                "`sml:uri` holds a URI, and cannot hold elements",
            )
            .at(child.location()),
        );
        Resolution::Erroneous
    }

    fn follow(
        &self,
        reference: &str,
        at: Node<'d>,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Resolution<'d> {
        let (location, fragment) = uri::split_fragment(reference);
        let is_old = self.model.envelope().dialect.follows_2007() || SML.is_from_1_0(at.name());
        let syntax = if is_old { Syntax::XPointer } else { Syntax::Sml };
        let resolution =
            fragment.map(|it| Pointer::parse(it, syntax, at)).transpose().and_then(|pointer| {
                let Some(member) = self.model.dereference(location, at, diagnostics)? else {
                    return Ok(Resolution::NoDocument);
                };
                match (self.model[member].document(), pointer) {
                    (None, _) => Ok(Resolution::Erroneous),
                    (Some(document), None) => Ok(Resolution::Target(document.root_element())),
                    (Some(document), Some(Pointer::Id(id))) => {
                        Ok(self.by_id(member, document, &id))
                    }
                    (Some(document), Some(Pointer::Paths(paths))) => {
                        self.by_path(member, document, &paths, at)
                    }
                }
            });
        resolution.unwrap_or_else(|error| {
            diagnostics.push(*error);
            Resolution::Erroneous
        })
    }

    fn by_id(&self, member: MemberId, document: &'d Document, id: &str) -> Resolution<'d> {
        let by_schema =
            self.assessments.of(document).iter().find_map(|it| it.psvi.element_by_id(id));
        let written = || {
            self.written_ids[member.index()].get_or_init(|| written_ids(document)).get(id).copied()
        };
        match by_schema.or_else(written) {
            Some(target) => Resolution::Target(target),
            None if self.assessments.is_unassessed(document) => Resolution::Erroneous,
            None => Resolution::NoMatch(member),
        }
    }

    fn by_path(
        &self,
        member: MemberId,
        document: &'d Document,
        paths: &[crate::xpath::Expression],
        at: Node<'d>,
    ) -> Result<Resolution<'d>, Box<Diagnostic>> {
        for path in paths {
            if self.xpath.deadline().has_passed() {
                return Err(Diagnostic::timeout().into());
            }
            let value = self
                .xpath
                .evaluate(path, document.root_element())
                .map_err(|error| error.report(at.value_location()))?;
            let not_element = || {
                Diagnostic::new(
                    codes::sml::BAD_POINTER,
                    "the pointer selects something that is not an element",
                )
                .at(at.value_location())
            };
            let Value::Nodes(nodes) = value else { return Err(not_element().into()) };
            let mut elements =
                nodes.iter().map(|item| item.node().filter(|node| node.is_element()));
            match (elements.next(), elements.next()) {
                (None, _) => {}
                (Some(Some(target)), None) => return Ok(Resolution::Target(target)),
                (Some(Some(first)), Some(Some(second))) => {
                    let message = format!(
                        "the pointer selects {} nodes, and a reference may have only one target",
                        nodes.len()
                    );
                    let error = Diagnostic::new(codes::sml::MULTIPLE_TARGETS, message)
                        .at(at.value_location());
                    let error = error
                        .with_related(first.location(), "the first")
                        .with_related(second.location(), "the second");
                    return Err(error.with_help("add a predicate that tells them apart").into());
                }
                _ => return Err(not_element().into()),
            }
        }
        Ok(Resolution::NoMatch(member))
    }
}

fn written_ids(document: &Document) -> Box<HashMap<&str, Node<'_>>> {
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
