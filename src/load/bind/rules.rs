//! Binds rules to the instances that the manifest leaves open.
//!
//! All the model's rule sets apply to all its instances, and an instance's hints add its own. Where
//! the model's schemas are rivals, so are rule files with one name, and the nearest of those wins.

use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::BindingInput;
use super::remarks::{HintFate, Remarks};
use crate::diagnostic::UncheckedReason;
use crate::load::extra_definitions::unbound_rules;
use crate::load::hints::{HintSubject, HintTarget};
use crate::model::{
    BindingReason, Bindings, Inference, Kind, MemberId, Model, RuleBinding, Unlikeness,
};

pub(super) fn bind(
    model: &Model,
    input: &BindingInput,
    instances: &[MemberId],
    bindings: &mut Bindings,
    remarks: &mut Remarks<'_>,
) {
    let candidates = &input.candidates;
    let stated = input.manifest.as_ref().and_then(|it| it.settings.rule_binding.as_ref());
    let hinted = bind_hinted(model, input, bindings, remarks);
    let mut for_all = candidates.rule_sets.clone();
    if stated.is_some() {
        for_all.clone_from(&candidates.named_rules);
    } else if !candidates.compose && !input.is_fixed(model) {
        // Rules that come in versions belong to the schemas' vocabularies, not to foreign files.
        let foreign = bindings
            .schemas
            .iter()
            .filter(|it| matches!(it.reason, BindingReason::Inferred(Inference::Foreign)));
        let foreign: HashSet<MemberId> = foreign.flat_map(|it| &*it.documents).copied().collect();
        let instances =
            &Vec::from_iter(instances.iter().copied().filter(|id| !foreign.contains(id)));
        for rivals in rivals_by_name(model, &candidates.rule_sets) {
            let is_named = |id: &MemberId| candidates.named_rules.contains(id);
            let are_all_named = rivals.iter().all(is_named);
            for_all.retain(|id| !rivals.contains(id) || is_named(id) && !are_all_named);
            if are_all_named || !rivals.iter().any(is_named) {
                bind_nearest(model, &rivals, instances, &hinted, bindings, remarks);
            }
        }
    }
    if stated.is_none() || !for_all.is_empty() {
        bindings
            .rules
            .push(RuleBinding { rules: for_all.into(), documents: Some(instances.into()) });
    }
    if !input.named_definitions.is_empty() && !candidates.named_rules.is_empty() {
        let rules =
            candidates.named_rules.iter().copied().filter(|it| candidates.rule_sets.contains(it));
        bindings.rules.push(RuleBinding {
            rules: rules.collect(),
            documents: Some(input.named_definitions.as_slice().into()),
        });
    }
    unbound_rules(model, bindings).for_each(|it| remarks.report(it));
}

/// Binds the rules that hints name, and returns each instance with each of its hinted rule sets.
fn bind_hinted(
    model: &Model,
    input: &BindingInput,
    bindings: &mut Bindings,
    remarks: &mut Remarks<'_>,
) -> HashSet<(MemberId, MemberId)> {
    let mut by_rules: BTreeMap<MemberId, Vec<MemberId>> = BTreeMap::new();
    for group in &input.hints {
        for (hint, target) in group.hints.iter().filter(|(it, _)| it.subject == HintSubject::Rules)
        {
            let rules = match target {
                HintTarget::Member(id) => Some(*id),
                _ => local_copy(
                    model,
                    group.instances[0],
                    &hint.location,
                    &input.candidates.rule_sets,
                ),
            };
            rules
                .into_iter()
                .for_each(|it| by_rules.entry(it).or_default().extend(&group.instances));
            for &id in &group.instances {
                if remarks.hint(
                    id,
                    hint,
                    target,
                    if rules.is_some() { HintFate::Used } else { HintFate::Failed },
                ) {
                    bindings.undecided.push((id, UncheckedReason::DeadHint));
                }
            }
        }
    }
    let mut pairs = HashSet::default();
    for (rules, mut documents) in by_rules {
        documents.sort_unstable();
        documents.dedup();
        pairs.extend(documents.iter().map(|&id| (id, rules)));
        bindings
            .rules
            .push(RuleBinding { rules: Arc::new([rules]), documents: Some(documents.into()) });
    }
    pairs
}

/// Returns the model's rule set with the file name of a location that cannot be followed.
fn local_copy(
    model: &Model,
    instance: MemberId,
    location: &str,
    rule_sets: &[MemberId],
) -> Option<MemberId> {
    let mut copies = model.most_like(location, rule_sets);
    copies.retain(|&id| Unlikeness::between(location, &model.position(id)).has_same_name());
    let nearest = model.nearest(instance, &copies);
    nearest.first().copied().filter(|&first| nearest.iter().all(|&it| model.are_copies(it, first)))
}

fn rivals_by_name(model: &Model, rule_sets: &[MemberId]) -> Vec<Vec<MemberId>> {
    let mut by_name: BTreeMap<String, Vec<MemberId>> = BTreeMap::new();
    for &id in rule_sets {
        let name = model.position(id).rsplit('/').next().unwrap_or_default().to_owned();
        by_name.entry(name).or_default().push(id);
    }
    by_name.into_values().filter(|rivals| rivals.len() > 1).collect()
}

fn bind_nearest(
    model: &Model,
    rivals: &[MemberId],
    instances: &[MemberId],
    hinted: &HashSet<(MemberId, MemberId)>,
    bindings: &mut Bindings,
    remarks: &mut Remarks<'_>,
) {
    let are_copies = |all: &[MemberId]| all.iter().all(|&it| model.are_copies(it, all[0]));
    let (is_choice, mut by_folder) = (!are_copies(rivals), HashMap::default());
    let mut by_rules: BTreeMap<MemberId, Vec<MemberId>> = BTreeMap::new();
    let has_hint =
        |id: MemberId| !hinted.is_empty() && rivals.iter().any(|&it| hinted.contains(&(id, it)));
    for &id in instances.iter().filter(|&&id| !has_hint(id) && model[id].document().is_some()) {
        let uri = model.position(id);
        let folder = uri[..uri.rfind('/').unwrap_or(0)].to_owned();
        let (nearest, is_clear) = &*by_folder.entry(folder).or_insert_with(|| {
            let nearest = model.nearest(id, rivals);
            let is_clear = are_copies(&nearest);
            (nearest, is_clear)
        });
        if !is_clear {
            remarks.tie(Kind::Rules, id, nearest);
            bindings.undecided.push((id, UncheckedReason::RivalRules));
            continue;
        }
        by_rules.entry(nearest[0]).or_default().push(id);
        if is_choice {
            remarks.nearest(Kind::Rules, id, &nearest[..1], rivals);
        }
    }
    let binding = |(rules, documents): (MemberId, Vec<MemberId>)| RuleBinding {
        rules: Arc::new([rules]),
        documents: Some(documents.into()),
    };
    bindings.rules.extend(by_rules.into_iter().map(binding));
}
