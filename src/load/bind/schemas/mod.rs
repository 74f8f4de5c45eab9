//! Chooses a schema for each instance that the manifest leaves open.
//!
//! The first of these that applies wins:
//!
//! 1. All the model's schemas, if none is a rival of another. Hints add the namespaces they lack.
//! 2. The schemas that the user named.
//! 3. The instance's own hints, or the model's copies of what they name.
//! 4. The schema that declares the instance's root. Among rivals the nearest wins.
//!
//! A schema from steps 2 to 4 also gets the model's schemas for the other names that the instance
//! uses.

mod choose;
mod complete;
mod hint_accounts;

use std::rc::Rc;

use foldhash::{HashMap, HashSet};

use hint_accounts::Coverage;

use super::BindingInput;
use super::candidates::Candidates;
use super::remarks::Remarks;
use crate::diagnostic::UncheckedReason;
use crate::model::{
    BindingReason, Bindings, Inference, Kind, LinkKind, MemberId, Model, SchemaBinding,
    SchemaDraft, SchemaSet,
};
use crate::xml::Name;

/// What the instances of one folder get if they have the same root and the same hints.
#[derive(Clone)]
enum SchemaChoice {
    /// The schema that all the candidates make.
    Default,
    NoSchema,
    /// Each entry of `seeds` is added to the schema in turn, so earlier ones outrank later ones.
    Schema {
        seeds: Vec<Vec<MemberId>>,
        inference: Inference,
        rivals: Vec<MemberId>,
    },
    Tie(Vec<MemberId>),
    /// A hint that the schema would rest on cannot be followed.
    DeadHint,
}

#[derive(PartialEq, Eq, Hash)]
struct SchemaChoiceKey {
    hint_group: Option<usize>,
    root: Name,
    /// The instance's folder and its root's `version`, if the choice can depend on them.
    position: Option<(String, Option<String>)>,
    has_xsi_attributes: bool,
}

pub(super) fn bind(
    model: &Model,
    input: &BindingInput,
    instances: &[MemberId],
    broken: &HashSet<MemberId>,
    bindings: &mut Bindings,
    remarks: &mut Remarks<'_>,
) {
    if bindings.default_schema.is_some() {
        return;
    }
    let stated = bindings.schemas.iter().flat_map(|it| &*it.documents).chain(&bindings.no_schema);
    let stated: HashSet<MemberId> = stated.copied().collect();
    let open = instances.iter().copied().filter(|id| !stated.contains(id));
    if input.is_fixed(model) && input.hints.is_empty() {
        if model.of_kind(Kind::Schema).next().is_none() {
            bindings.no_schema.extend(open);
            bindings.no_schema.sort_unstable();
        }
        return;
    }
    let mut binder = SchemaBinder::new(model, input, broken);
    open.for_each(|id| binder.bind(id, bindings, remarks));
    binder.finish(bindings);
}

struct SchemaBinder<'b> {
    model: &'b Model,
    input: &'b BindingInput,
    candidates: &'b Candidates,
    /// The candidates that neither have an error nor include or import a document that has one.
    sound_roots: Vec<MemberId>,
    unreadable: &'b [MemberId],
    hint_groups: HashMap<MemberId, usize>,
    choices: HashMap<SchemaChoiceKey, Rc<SchemaChoice>>,
    drafts: HashMap<Vec<Vec<MemberId>>, complete::SharedDraft<'b>>,
    sets: Vec<SchemaSet>,
    set_indexes: HashMap<SchemaSet, usize>,
    /// The instances of each binding, by the index of its set and by its reason.
    bound: HashMap<(usize, Inference), Vec<MemberId>>,
    uses_default: bool,
    without_schema: Vec<MemberId>,
}

impl<'b> SchemaBinder<'b> {
    fn new(model: &'b Model, input: &'b BindingInput, broken: &HashSet<MemberId>) -> Self {
        let candidates = &input.candidates;
        let is_schema_link = |kind| matches!(kind, LinkKind::Include | LinkKind::Import(_));
        let is_sound = |root: &MemberId| {
            broken.is_empty() || model.reached_from(&[*root], is_schema_link).is_disjoint(broken)
        };
        let groups = input.hints.iter().enumerate();
        Self {
            model,
            input,
            candidates,
            sound_roots: candidates.roots.iter().copied().filter(is_sound).collect(),
            unreadable: &candidates.unreadable,
            hint_groups: groups
                .flat_map(|(index, it)| it.instances.iter().map(move |&id| (id, index)))
                .collect(),
            choices: HashMap::default(),
            drafts: HashMap::default(),
            sets: Vec::new(),
            set_indexes: HashMap::default(),
            bound: HashMap::default(),
            uses_default: false,
            without_schema: Vec::new(),
        }
    }

    fn bind(&mut self, id: MemberId, bindings: &mut Bindings, remarks: &mut Remarks<'_>) {
        let Some(document) = self.model[id].document() else {
            // A malformed instance needs no schema, and must not bring the rivals together.
            let has_default = self.candidates.compose && !self.candidates.roots.is_empty();
            return if has_default {
                self.uses_default = true
            } else {
                bindings.no_schema.push(id)
            };
        };
        let hints = self.hint_groups.get(&id).map(|&index| &self.input.hints[index]);
        let choice = match self.input.with_dtd_only.contains(&id) {
            true => Rc::new(SchemaChoice::NoSchema),
            false => self.choice(id, document, hints),
        };
        let is_all_sound = self.sound_roots.len() == self.candidates.roots.len();
        let bound = match &*choice {
            SchemaChoice::Default if is_all_sound => {
                self.uses_default = true;
                Ok(Coverage::AllSchemas)
            }
            SchemaChoice::Default => self
                .bind_to(id, document, vec![self.sound_roots.clone()], Inference::AllSchemas)
                .map(Coverage::Draft),
            SchemaChoice::Schema { seeds, inference, .. } => {
                self.bind_to(id, document, seeds.clone(), *inference).map(Coverage::Draft)
            }
            SchemaChoice::Tie(rivals) => Err(rivals.clone()),
            SchemaChoice::NoSchema | SchemaChoice::DeadHint => {
                self.without_schema.push(id);
                Ok(Coverage::Nothing)
            }
        };
        match (bound, &*choice) {
            (Err(rivals), _) => {
                remarks.tie(Kind::Schema, id, &rivals);
                bindings.no_schema.push(id);
                bindings.undecided.push((id, UncheckedReason::RivalSchemas));
            }
            (
                _,
                SchemaChoice::Schema {
                    inference: Inference::Foreign | Inference::Unreadable, ..
                },
            ) => {}
            (Ok(coverage), choice) => {
                if let SchemaChoice::Schema { seeds, rivals, .. } = choice
                    && !rivals.is_empty()
                {
                    remarks.nearest(Kind::Schema, id, &seeds[0], rivals);
                }
                if hints
                    .is_some_and(|it| self.account_for_hints(id, document, it, &coverage, remarks))
                {
                    bindings.undecided.push((id, UncheckedReason::DeadHint));
                }
            }
        }
    }

    fn finish(self, bindings: &mut Bindings) {
        let mut bound = Vec::from_iter(self.bound);
        bound.sort_by_key(|(_, documents)| documents[0]);
        let has_no_hint = |id: &MemberId| !self.hint_groups.contains_key(id);
        let has_hints = !bound.is_empty() || self.input.hints.iter().any(|it| !it.hints.is_empty());
        bindings.lacks_hints = has_hints && self.without_schema.iter().any(has_no_hint);
        bindings.schemas.extend(bound.into_iter().map(|((set, inference), documents)| {
            SchemaBinding {
                schema: self.sets[set].clone(),
                documents: documents.into(),
                reason: BindingReason::Inferred(inference),
            }
        }));
        bindings.no_schema.extend(self.without_schema);
        bindings.no_schema.sort_unstable();
        // Without a default, a package would compose the hinted and the broken documents too.
        let members =
            self.model.of_kind(Kind::Schema).filter(|&id| self.model[id].document().is_some());
        if self.uses_default
            && self.model.schema_roots(&Vec::from_iter(members))
                != self.model.schema_roots(&self.sound_roots)
        {
            let mut draft = SchemaDraft::new(self.model, &self.candidates.index);
            draft.add(&self.sound_roots);
            bindings.default_schema = Some(draft.finish());
        }
    }
}
