//! The schemas and rules that a model has before any hint is followed.

use crate::load::extra_definitions::ExtraMembers;
use crate::load::hints::{Hint, HintPolicy, HintSubject};
use crate::model::{Kind, LinkKind, MemberId, Model, SchemaIndex};
use crate::xml::{Document, Namespace};
use crate::xsd::SymbolSpace;

pub(in crate::load) struct Candidates {
    /// The schema documents that no other includes, sorted.
    pub(super) roots: Vec<MemberId>,
    /// Those of the roots that come from the schemas which the user named, sorted.
    pub(super) named_roots: Vec<MemberId>,
    pub(in crate::load) named_schemas: Vec<MemberId>,
    /// Whether each named schema was named by itself, and not by its folder.
    pub(super) are_named_singly: bool,
    /// The schema documents that are malformed, or are not schemas after all.
    pub(super) unreadable: Vec<MemberId>,
    pub(super) named_rules: Vec<MemberId>,
    pub(super) rule_sets: Vec<MemberId>,
    /// Whether the roots can be one schema, because none is a rival of another.
    pub(super) compose: bool,
    /// An index of the roots. [`Self::index_hinted`] adds the schemas that hints bring.
    pub(in crate::load) index: SchemaIndex,
    indexed_members: usize,
}

impl Candidates {
    /// The links of the model's definitions must have been followed.
    pub(in crate::load) fn of(model: &Model, named: &ExtraMembers) -> Self {
        let readable = model.readable_schemas();
        let roots = roots_among(model, &readable);
        let is_schema_link = |kind| matches!(kind, LinkKind::Include | LinkKind::Import(_));
        let mut from_named = Vec::from_iter(model.reached_from(&named.schemas, is_schema_link));
        from_named.sort_unstable();
        let named_roots = roots_among(model, &from_named);
        let index = SchemaIndex::of(model, roots.iter().chain(&named_roots).copied());
        Self {
            compose: !index.conflict(model, &model.schema_roots(&roots)),
            roots,
            named_roots,
            named_schemas: named.schemas.clone(),
            are_named_singly: named.are_schemas_named_singly,
            unreadable: model
                .of_kind(Kind::Schema)
                .filter(|id| readable.binary_search(id).is_err())
                .collect(),
            named_rules: named.rules.clone(),
            rule_sets: model.rule_sets(),
            index,
            indexed_members: model.members().len(),
        }
    }

    /// Adds the schema documents that have joined the model since the index was made.
    pub(in crate::load) fn index_hinted(&mut self, model: &Model) {
        let all = model.readable_schemas();
        if all.last().is_some_and(|last| last.index() >= self.indexed_members) {
            let roots = [roots_among(model, &all), self.roots.clone(), self.named_roots.clone()];
            self.index = SchemaIndex::of(model, roots.concat());
        }
        self.indexed_members = model.members().len();
    }

    pub(in crate::load) fn has_no_schemas(&self) -> bool {
        self.roots.is_empty()
    }

    pub(in crate::load) fn are_one_schema(&self) -> bool {
        self.compose && self.unreadable.is_empty()
    }

    pub(in crate::load) fn declare(&self, element: crate::xml::Name) -> bool {
        self.index
            .roots_defining(SymbolSpace::Element, element)
            .iter()
            .any(|it| self.roots.binary_search(it).is_ok())
    }

    /// Returns those of `roots` that declare an instance's root element.
    pub(super) fn declaring(&self, instance: &Document, roots: &[MemberId]) -> Vec<MemberId> {
        let mut declaring =
            self.index.roots_defining(SymbolSpace::Element, instance.root_element().name());
        declaring.retain(|root| roots.binary_search(root).is_ok());
        declaring
    }

    /// Whether the model's own schemas have a document for the namespace.
    pub(in crate::load) fn cover(&self, namespace: Namespace) -> bool {
        self.index.roots_of(namespace).iter().any(|root| self.roots.binary_search(root).is_ok())
    }

    /// Whether the schemas that the user named decide for this instance, so that its hints do not.
    pub(super) fn named_decide(&self, instance: &Document) -> bool {
        !self.named_schemas.is_empty()
            && (self.compose
                || self.named_roots == self.roots
                || !self.declaring(instance, &self.named_roots).is_empty())
    }

    pub(in crate::load) fn hint_policy(&self, instance: &Document, hint: &Hint) -> HintPolicy {
        let HintSubject::Schema(namespace) = hint.subject else { return HintPolicy::Load };
        let is_for_undeclared_root = namespace == instance.root_element().name().namespace()
            && self.declaring(instance, &self.roots).is_empty();
        if self.named_decide(instance) {
            HintPolicy::MembersOnly
        } else if !self.cover(namespace) || is_for_undeclared_root {
            HintPolicy::Load
        } else if self.compose {
            HintPolicy::MembersOnly
        } else {
            HintPolicy::LoadUnlessRemote
        }
    }
}

/// Returns the documents that no other includes. A document with no target namespace is a root too
/// if something imports it, even though others include it.
fn roots_among(model: &Model, documents: &[MemberId]) -> Vec<MemberId> {
    let links = documents.iter().flat_map(|&id| model.links_from(id));
    let imported = links
        .filter(|it| it.kind == LinkKind::Import(Namespace::NONE))
        .filter_map(|it| it.target.as_ref().ok());
    let mut roots = model.schema_roots(documents);
    roots.extend(imported.filter(|it| documents.binary_search(it).is_ok()));
    roots.sort_unstable();
    roots.dedup();
    roots
}
