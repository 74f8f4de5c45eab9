//! Which schemas a model has, which documents each starts from, and what each import gets
//! (SML-IF 5.4.3).

use foldhash::{HashMap, HashSet};
use smallvec::SmallVec;

use crate::diagnostic::text::{count, quote};
use crate::diagnostic::{Diagnostic, Unavailable, codes};
use crate::model::{Content, Kind, LinkKind, MemberId, Model, Role, SchemaSet};
use crate::xml::{Document, Namespace, Node};
use crate::xsd::{SchemaLocator, SchemaRequest};

/// Why a schema is composed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reason {
    Binding,
    DefaultSchema,
    AllDocuments,
    /// No other schema has the document, which must be right all the same.
    Unreached,
}

/// How to compose one schema.
pub(crate) struct Plan<'m> {
    pub(crate) reason: Reason,
    pub(crate) roots: Vec<MemberId>,
    bound: Option<&'m SchemaSet>,
}

pub(crate) struct Composition<'m> {
    model: &'m Model,
    pub(crate) plans: Vec<Plan<'m>>,
    /// For each schema binding; `None` if it is incomplete.
    pub(crate) plans_of_bindings: Vec<Option<usize>>,
    /// For each member, the places among the plans of the schemas that are bound to it. Empty for a
    /// model with no bindings.
    bound_to: Vec<SmallVec<[u32; 2]>>,
    /// The plan for instances that no binding speaks for, and whether each member is one.
    default: Option<(u32, Vec<bool>)>,
    /// Instances that would have a schema if their hints could be followed.
    pub(crate) missing_schema: Vec<MemberId>,
    /// Instances that the 2007 draft leaves with no schema.
    without_schema: Vec<MemberId>,
    by_namespace: HashMap<Namespace, Vec<MemberId>>,
}

impl<'m> Composition<'m> {
    pub(crate) fn of(model: &'m Model) -> Self {
        let all: Vec<MemberId> =
            model.of_kind(Kind::Schema).filter(|&id| model[id].document().is_some()).collect();
        let all_roots = roots(model, all.clone());
        let mut by_namespace: HashMap<Namespace, Vec<MemberId>> = HashMap::default();
        for group in [&all_roots, &all] {
            let covered: HashSet<Namespace> = by_namespace.keys().copied().collect();
            let named = group.iter().filter_map(|&id| Some((model[id].target_namespace()?, id)));
            named
                .filter(|(namespace, _)| !covered.contains(namespace))
                .for_each(|(namespace, id)| by_namespace.entry(namespace).or_default().push(id));
        }
        let bindable = if model.bindings().schemas.is_empty() { 0 } else { model.members().len() };
        let mut composition = Self {
            model,
            plans: Vec::new(),
            plans_of_bindings: Vec::new(),
            bound_to: vec![SmallVec::new(); bindable],
            default: None,
            missing_schema: Vec::new(),
            without_schema: Vec::new(),
            by_namespace,
        };
        let is_bound = composition.plan_bindings();
        composition.plan_default(&is_bound, all_roots);
        composition
    }

    pub(crate) fn schemas_of(&self, member: MemberId) -> impl Iterator<Item = usize> {
        let bound = self.bound_to.get(member.index()).into_iter().flatten();
        let default = self.default.as_ref().filter(|(_, has_it)| has_it[member.index()]);
        bound.chain(default.map(|(plan, _)| plan)).map(|&plan| plan as usize)
    }

    /// The root of each instance that no schema looks at.
    pub(crate) fn unchecked(&self) -> impl Iterator<Item = Node<'m>> {
        let bound_to_none = self.unchecked_among(&self.model.bindings().no_schema);
        bound_to_none.chain(self.unchecked_among(&self.without_schema))
    }

    fn unchecked_among(&self, members: &[MemberId]) -> impl Iterator<Item = Node<'m>> {
        let model = self.model;
        members
            .iter()
            .filter(move |&&id| model[id].role == Role::Instance)
            .filter(|&&id| self.schemas_of(id).next().is_none())
            .filter_map(move |&id| model[id].document().map(Document::root_element))
    }

    /// Says where less is checked than the user may think.
    pub(crate) fn warnings(&self) -> Vec<Diagnostic> {
        let model = self.model;
        let warning = |message: String| Diagnostic::new(codes::interchange::NO_SCHEMA, message);
        let mut warnings = Vec::from_iter(self.unchecked_among(&self.without_schema).map(|root| {
            let namespace = quote(root.name().namespace().as_str());
            warning(format!(
                "no schema has the namespace {namespace}, so this document is checked against none"
            ))
            .at(root.location())
        }));
        // A manifest or a package that binds a document to no schema has said so on purpose, unless
        // that leaves nothing at all to check.
        let has_rules = model.bindings().rules.iter().any(|it| {
            !it.rules.is_empty() && it.documents.as_ref().is_none_or(|it| !it.is_empty())
        });
        let unchecked = Vec::from_iter(self.unchecked_among(&model.bindings().no_schema));
        let is_unasked = self.plans.is_empty() || model.bindings().lacks_hints;
        if !has_rules && is_unasked && !unchecked.is_empty() {
            let message = format!(
                "with no schema and no rules, only well-formedness and references were checked in {}",
                count(unchecked.len(), "document")
            );
            warnings.push(
                warning(message)
                    .at(unchecked[0].location())
                    .with_help("name a schema with `--schema`, or rules with `--rules`"),
            );
        }
        warnings
    }

    /// Bindings with the same documents share a schema. Gives whether each member is spoken for.
    fn plan_bindings(&mut self) -> Vec<bool> {
        let model = self.model;
        let mut is_bound = vec![false; model.members().len()];
        model.bindings().no_schema.iter().for_each(|id| is_bound[id.index()] = true);
        let mut planned: HashMap<&SchemaSet, u32> = HashMap::default();
        let mut done = HashSet::default();
        for binding in &model.bindings().schemas {
            let plan = (!binding.is_incomplete).then(|| {
                *planned
                    .entry(&binding.schema)
                    .or_insert_with(|| self.plan(Reason::Binding, &binding.schema))
            });
            self.plans_of_bindings.push(plan.map(|plan| plan as usize));
            if !done.insert((plan, binding.documents.as_ptr())) {
                continue;
            }
            for &id in binding.documents.iter().filter(|&&id| model[id].role == Role::Instance) {
                is_bound[id.index()] = true;
                match plan {
                    Some(plan) => self.bound_to[id.index()].push(plan),
                    None => self.missing_schema.push(id),
                }
            }
        }
        for plans in self.bound_to.iter_mut().filter(|plans| plans.len() > 1) {
            plans.sort_unstable();
            plans.dedup();
        }
        is_bound
    }

    fn plan_default(&mut self, is_bound: &[bool], all_roots: Vec<MemberId>) {
        let model = self.model;
        let unbound = model.with_role(Role::Instance).filter(|id| !is_bound[id.index()]);
        let (rest, without_schema): (Vec<_>, Vec<_>) = unbound
            .partition(|&id| !model.envelope().dialect.follows_2007() || model.has_schema_for(id));
        self.without_schema = without_schema;
        let plan = match &model.bindings().default_schema {
            Some(set) => self.plan(Reason::DefaultSchema, set),
            // Left alone, two versions of one namespace can sit in separate bindings.
            None if rest.is_empty() => return,
            None => self.push(Plan { reason: Reason::AllDocuments, roots: all_roots, bound: None }),
        };
        let mut has_it = vec![false; model.members().len()];
        rest.iter().for_each(|id| has_it[id.index()] = true);
        self.default = Some((plan, has_it));
    }

    fn plan(&mut self, reason: Reason, set: &'m SchemaSet) -> u32 {
        let mut documents: Vec<MemberId> = set.documents().collect();
        documents.sort_unstable();
        documents.dedup();
        self.push(Plan { reason, roots: roots(self.model, documents), bound: Some(set) })
    }

    fn push(&mut self, plan: Plan<'m>) -> u32 {
        self.plans.push(plan);
        self.plans.len() as u32 - 1
    }

    /// Plans that between them reach the schema documents that are not among `reached`.
    pub(crate) fn plans_for_the_rest(&self, reached: &HashSet<MemberId>) -> Vec<Plan<'m>> {
        let model = self.model;
        let rest = in_root_order(
            model,
            model.of_kind(Kind::Schema).filter(|id| !reached.contains(id)).collect(),
        );
        let sources = model
            .sources_among(&rest, |kind| matches!(kind, LinkKind::Include | LinkKind::Import(_)));
        sources
            .into_iter()
            .map(|root| Plan { reason: Reason::Unreached, roots: vec![root], bound: None })
            .collect()
    }

    pub(crate) fn locator<'c>(&'c self, plan: &'c Plan<'m>) -> impl SchemaLocator<'m> + 'c {
        Locator { composition: self, plan }
    }
}

/// Those that no other includes or redefines; of a cycle that nothing outside includes, one.
fn roots(model: &Model, documents: Vec<MemberId>) -> Vec<MemberId> {
    let mut candidates =
        Vec::from_iter(model.reached_from(&documents, |kind| kind == LinkKind::Include));
    candidates.sort_unstable_by_key(|id| (documents.binary_search(id).is_err(), *id));
    let mut roots =
        model.sources_among(&in_root_order(model, candidates), |kind| kind == LinkKind::Include);
    roots.sort_unstable();
    roots
}

/// In a cycle, a document with no target namespace takes another's, so it comes last.
fn in_root_order(model: &Model, mut documents: Vec<MemberId>) -> Vec<MemberId> {
    documents.sort_by_cached_key(|&id| model[id].target_namespace() == Some(Namespace::NONE));
    documents
}

struct Locator<'c, 'm> {
    composition: &'c Composition<'m>,
    plan: &'c Plan<'m>,
}

impl<'m> SchemaLocator<'m> for Locator<'_, 'm> {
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
}

impl Locator<'_, '_> {
    fn imported(
        &self,
        namespace: Namespace,
        link: Option<Result<MemberId, Unavailable>>,
        request: SchemaRequest<'_>,
    ) -> Result<Vec<MemberId>, Unavailable> {
        let model = self.composition.model;
        let has_namespace =
            |&id: &MemberId| model[id].target_namespace().is_none_or(|own| own == namespace);
        // On disk a location is the author's word, and one that names the wrong thing is an error.
        // In a package it only helps to choose.
        let is_on_disk =
            model.member_at(request.element).is_some_and(|it| model.goes_by_location(it));
        let located = link
            .as_ref()
            .and_then(|link| link.as_ref().ok())
            .copied()
            .filter(|id| is_on_disk || has_namespace(id));
        if let Some(bound) = self.plan.bound.and_then(|set| set.of(namespace)) {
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
        if let Some(located) = located.filter(|_| self.plan.reason == Reason::Unreached) {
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
