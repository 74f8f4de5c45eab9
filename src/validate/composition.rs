//! Works out which schemas a model has, and which documents each starts from (SML-IF 5.4.3).

use std::borrow::Cow;

use foldhash::{HashMap, HashSet};
use smallvec::SmallVec;

use super::locator::ModelLocator;
use crate::model::{Kind, LinkKind, MemberId, Model, Role, SchemaDraft, SchemaIndex, SchemaSet};
use crate::xml::Namespace;
use crate::xsd::SchemaLocator;

/// Why a schema is compiled.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum PlanReason {
    Binding,
    DefaultSchema,
    AllDocuments,
    /// No other schema has the document, which must still be correct.
    Unreached,
}

/// How to compile one schema.
pub(crate) struct Plan<'m> {
    pub(crate) reason: PlanReason,
    pub(crate) roots: Vec<MemberId>,
    /// The documents that imports get, if something has chosen them.
    pub(super) bound: Option<Cow<'m, SchemaSet>>,
}

pub(crate) struct Composition<'m> {
    pub(super) model: &'m Model,
    pub(crate) plans: Vec<Plan<'m>>,
    /// The index of the plan for each schema binding.
    pub(crate) plans_of_bindings: Vec<usize>,
    /// The indexes of the plans that are bound to each member. A model with no bindings has none.
    bound_to: Vec<SmallVec<[u32; 2]>>,
    /// The plan for the instances that are in no binding, and whether each member is one of them.
    default: Option<(u32, Vec<bool>)>,
    /// The instances that the 2007 draft leaves with no schema.
    pub(super) without_schema: Vec<MemberId>,
    /// The documents that an import gets if nothing has chosen any.
    pub(super) by_namespace: HashMap<Namespace, Vec<MemberId>>,
}

impl<'m> Composition<'m> {
    pub(crate) fn of(model: &'m Model) -> Self {
        let all: Vec<MemberId> =
            model.of_kind(Kind::Schema).filter(|&id| model[id].document().is_some()).collect();
        let all_roots = model.schema_roots(&all);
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

    /// Bindings with the same documents share a plan. Returns whether each member is in a binding.
    fn plan_bindings(&mut self) -> Vec<bool> {
        let model = self.model;
        let mut is_bound = vec![false; model.members().len()];
        model.bindings().no_schema.iter().for_each(|id| is_bound[id.index()] = true);
        let mut planned: HashMap<&SchemaSet, u32> = HashMap::default();
        let mut done = HashSet::default();
        for binding in &model.bindings().schemas {
            let plan = *planned
                .entry(&binding.schema)
                .or_insert_with(|| self.plan(PlanReason::Binding, &binding.schema));
            self.plans_of_bindings.push(plan as usize);
            if !done.insert((plan, binding.documents.as_ptr())) {
                continue;
            }
            for &id in binding.documents.iter().filter(|&&id| model[id].role == Role::Instance) {
                is_bound[id.index()] = true;
                self.bound_to[id.index()].push(plan);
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
            Some(set) => self.plan(PlanReason::DefaultSchema, set),
            // The documents are not composed without need, since they may hold two versions.
            None if rest.is_empty() => return,
            None => {
                self.push(Plan { reason: PlanReason::AllDocuments, roots: all_roots, bound: None })
            }
        };
        let mut has_it = vec![false; model.members().len()];
        rest.iter().for_each(|id| has_it[id.index()] = true);
        self.default = Some((plan, has_it));
    }

    fn plan(&mut self, reason: PlanReason, set: &'m SchemaSet) -> u32 {
        let mut documents: Vec<MemberId> = set.documents().collect();
        documents.sort_unstable();
        documents.dedup();
        self.push(Plan {
            reason,
            roots: self.model.schema_roots(&documents),
            bound: Some(Cow::Borrowed(set)),
        })
    }

    fn push(&mut self, plan: Plan<'m>) -> u32 {
        self.plans.push(plan);
        self.plans.len() as u32 - 1
    }

    /// Returns plans that together reach the schema documents that are not among `reached`.
    pub(super) fn plans_for_the_rest(&self, reached: &HashSet<MemberId>) -> Vec<Plan<'m>> {
        let model = self.model;
        let rest = model.in_root_order(
            model.of_kind(Kind::Schema).filter(|id| !reached.contains(id)).collect(),
        );
        let sources = model
            .sources_among(&rest, |kind| matches!(kind, LinkKind::Include | LinkKind::Import(_)));
        // A folder may hold rivals, and then each schema's imports get only the nearest.
        let may_have_rivals =
            model.envelope().names_files && self.by_namespace.values().any(|it| it.len() > 1);
        let index = (may_have_rivals && !sources.is_empty())
            .then(|| SchemaIndex::of(model, model.schema_roots(&model.readable_schemas())));
        let plan = |root: MemberId| {
            let Some(index) = &index else {
                return Plan { reason: PlanReason::Unreached, roots: vec![root], bound: None };
            };
            let mut draft = SchemaDraft::new(model, index);
            draft.add(&[root]);
            let set = draft.finish();
            let mut documents = Vec::from_iter(set.documents());
            documents.sort_unstable();
            Plan {
                reason: PlanReason::Unreached,
                roots: model.schema_roots(&documents),
                bound: Some(Cow::Owned(set)),
            }
        };
        sources.into_iter().map(plan).collect()
    }

    pub(super) fn locator<'c>(&'c self, plan: &'c Plan<'m>) -> impl SchemaLocator<'m> + 'c {
        ModelLocator { composition: self, plan }
    }
}
