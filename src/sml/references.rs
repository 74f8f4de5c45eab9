//! The references of a model, and what each resolves to (SML 4).

use std::sync::LazyLock;

use rayon::prelude::*;

use super::resolver::ReferenceResolver;
use super::{Assessments, DefaultedTrees};
use crate::diagnostic::Diagnostic;
use crate::model::{FUNCTION_NAMESPACES, Member, MemberId, Model, Role, SML};
use crate::util::Deadline;
use crate::xml::{Document, Name, Namespace, Node, Retrieve};
use crate::xpath::{Environment, Extension};
use crate::xsd::Schema;

/// `deref()`, in each version's namespace.
pub(crate) static DEREF: LazyLock<[Name; 4]> =
    LazyLock::new(|| FUNCTION_NAMESPACES.map(|uri| Name::new(Namespace::new(uri), "deref")));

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

/// The references of one instance, in document order.
#[derive(Default)]
struct MemberReferences<'d> {
    /// Every node that is a reference under at least one of the instance's schemas.
    all: Box<[Reference<'d>]>,
    /// The references under each schema, if there are several. Defaults and IDs differ between
    /// schemas, and each schema is applied on its own (SML-IF 5.4.3).
    by_schema: Box<[(&'d Schema<'d>, Vec<Reference<'d>>)]>,
}

impl<'d> MemberReferences<'d> {
    fn resolve(
        document: &'d Document,
        assessments: &Assessments<'d>,
        resolver: &ReferenceResolver<'_, '_, 'd>,
    ) -> (Self, Vec<Diagnostic>) {
        let mut diagnostics = Vec::new();
        let own = assessments.of(document);
        if own.len() < 2 {
            let all = resolver.references(document, own.first(), &mut diagnostics);
            return (Self { all: all.into(), by_schema: Box::default() }, diagnostics);
        }
        let by_schema: Box<[_]> = own
            .iter()
            .map(|it| (it.psvi.schema(), resolver.references(document, Some(it), &mut diagnostics)))
            .collect();
        let mut all: Vec<Reference<'d>> =
            by_schema.iter().flat_map(|(_, references)| references).copied().collect();
        // Where the schemas disagree, a target wins over none, and none wins over null.
        all.sort_by_key(|it| (it.node, it.target().is_none(), !it.is_unresolved()));
        all.dedup_by_key(|it| it.node);
        (Self { all: all.into(), by_schema }, diagnostics)
    }
}

pub(crate) struct References<'d> {
    /// This is empty if the model cannot have references.
    by_member: Vec<MemberReferences<'d>>,
}

impl<'d> References<'d> {
    pub(crate) fn resolve(
        model: &'d Model,
        assessments: &Assessments<'d>,
        retrieve: &dyn Retrieve,
        deadline: Deadline,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Self {
        let may_refer = |member: &Member| member.document().is_some_and(|it| SML.may_be_in(it));
        if !assessments.uses_sml()
            && !model.envelope().dialect.follows_2007()
            && !model.members().iter().any(may_refer)
        {
            return Self { by_member: Vec::new() };
        }
        let defaulted = DefaultedTrees::new(assessments, model.members().len());
        let xpath = Environment::new(retrieve, None, deadline);
        let resolver = ReferenceResolver::new(model, assessments, &defaulted, &xpath);
        let resolve = |member: &'d Member| {
            let instance = member.document().filter(|_| member.role == Role::Instance);
            instance
                .map(|it| MemberReferences::resolve(it, assessments, &resolver))
                .unwrap_or_default()
        };
        let (by_member, found): (Vec<_>, Vec<_>) = model.members().par_iter().map(resolve).unzip();
        diagnostics.extend(found.into_iter().flatten());
        Self { by_member }
    }

    /// Returns what is a reference under any of a member's schemas.
    pub(crate) fn of(&self, member: MemberId) -> &[Reference<'d>] {
        self.by_member.get(member.index()).map_or(&[], |it| &it.all)
    }

    /// Returns a document's references under one schema, or all of them if it is not bound to that
    /// schema.
    pub(crate) fn under(&self, document: &Document, schema: &Schema<'d>) -> &[Reference<'d>] {
        let Some(own) = MemberId::of(document).and_then(|id| self.by_member.get(id.index())) else {
            return &[];
        };
        let found = own.by_schema.iter().find(|(it, _)| std::ptr::eq(*it, schema));
        found.map_or(&own.all, |(_, references)| references)
    }

    pub(crate) fn all(&self) -> impl Iterator<Item = &Reference<'d>> {
        self.by_member.iter().flat_map(|it| &it.all)
    }

    /// Returns the reference that an element is, if it is one under any schema.
    pub(crate) fn at(&self, element: Node<'d>) -> Option<&Reference<'d>> {
        find(self.of(MemberId::of(element.document())?), element)
    }

    /// Returns the result of `deref()` in one of a schema's identity constraints.
    pub(crate) fn target_under(&self, element: Node<'d>, schema: &Schema<'d>) -> Option<Node<'d>> {
        find(self.under(element.document(), schema), element)?.target()
    }
}

fn find<'r, 'd>(references: &'r [Reference<'d>], element: Node<'_>) -> Option<&'r Reference<'d>> {
    let index = references.binary_search_by_key(&element.number(), |it| it.node.number()).ok()?;
    element.is_element().then(|| &references[index])
}

/// An environment may also hold temporary trees, which do not live as long as the model.
impl<'t, 'd: 't> Extension<'t> for References<'d> {
    fn call(&self, _deref: Name, argument: Node<'t>) -> Option<Node<'t>> {
        find(self.of(MemberId::of(argument.document())?), argument)?.target()
    }
}
