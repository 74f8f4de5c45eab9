//! Finds the members that a schema's includes and imports lead to (SML-IF 5.4.3).

use super::composition::{Composition, Plan, PlanReason};
use crate::diagnostic::Unavailable;
use crate::model::{Content, MemberId};
use crate::xml::{Document, Namespace};
use crate::xsd::{SchemaLocator, SchemaRequest};

pub(super) struct ModelLocator<'c, 'm> {
    pub(super) composition: &'c Composition<'m>,
    pub(super) plan: &'c Plan<'m>,
}

impl<'m> SchemaLocator<'m> for ModelLocator<'_, 'm> {
    fn locate(&self, request: SchemaRequest<'m>) -> Result<Vec<&'m Document>, Unavailable> {
        let model = self.composition.model;
        let location = request.location.unwrap_or("");
        let link = model.link_at(request.element, location).map(|link| link.target.clone());
        let members = match request.imported {
            Some(namespace) => self.imported(namespace, link, request)?,
            None => Vec::from_iter(link.transpose()?),
        };
        let document = |id: MemberId| match &model[id].content {
            Content::Document(document) => Some(Ok(document)),
            Content::Broken(diagnostic) => Some(Err(Unavailable::Broken(diagnostic.clone()))),
            Content::Absent => None,
        };
        members.into_iter().filter_map(document).collect()
    }

    fn unknown_import_help(&self) -> Option<String> {
        Some(
            "add a `schemaLocation`, or pass the document with `--schema` or `--catalog`"
                .to_owned(),
        )
    }
}

impl ModelLocator<'_, '_> {
    fn imported(
        &self,
        namespace: Namespace,
        link: Option<Result<MemberId, Unavailable>>,
        request: SchemaRequest<'_>,
    ) -> Result<Vec<MemberId>, Unavailable> {
        let model = self.composition.model;
        let has_namespace =
            |&id: &MemberId| model[id].target_namespace().is_none_or(|own| own == namespace);
        // On disk, a location that names a document of another namespace is an error. In a package
        // a location only helps to choose among the documents.
        let is_on_disk =
            model.member_at(request.element).is_some_and(|it| model.goes_by_location(it));
        let located = link
            .as_ref()
            .and_then(|link| link.as_ref().ok())
            .copied()
            .filter(|id| is_on_disk || has_namespace(id));
        if let Some(bound) = self.plan.bound.as_ref().and_then(|set| set.of(namespace)) {
            let is_root = |id: &MemberId| {
                namespace == Namespace::NONE || self.plan.roots.binary_search(id).is_ok()
            };
            let wrong = located.filter(|id| !has_namespace(id));
            return Ok(bound
                .iter()
                .copied()
                .filter(has_namespace)
                .filter(is_root)
                .chain(wrong)
                .collect());
        }
        if let Some(located) = located.filter(|_| self.plan.reason == PlanReason::Unreached) {
            return Ok(vec![located]);
        }
        let mut members =
            self.composition.by_namespace.get(&namespace).cloned().unwrap_or_default();
        // The roots of its namespace bring a document in, unless it is only included as a chameleon.
        let is_covered = |id: &MemberId| {
            members.contains(id)
                || namespace != Namespace::NONE && model[*id].target_namespace() == Some(namespace)
        };
        let uncovered = located.filter(|id| !is_covered(id));
        members.extend(uncovered);
        match link {
            Some(Err(why))
                if members.is_empty() && request.location.is_some_and(|it| !it.is_empty()) =>
            {
                Err(why)
            }
            Some(Err(why @ (Unavailable::Refused(_) | Unavailable::Broken(_))))
                if members.is_empty() =>
            {
                Err(why)
            }
            _ => Ok(members),
        }
    }
}
