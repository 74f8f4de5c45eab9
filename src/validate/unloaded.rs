//! Validates the instances that are not in memory: streamed files and deferred ones.
//!
//! `load::streaming` explains the guess that they rest on. This module checks it as it goes.

use std::sync::{Arc, Mutex, OnceLock};

use foldhash::HashMap;
use rayon::prelude::*;

use super::accounts::CheckState;
use super::assessments::with_advice;
use super::stream::{self, StreamSource, StreamedInstance};
use super::{ResolvedModel, Schemas};
use crate::diagnostic::{Diagnostic, ModelReport, UncheckedInstance, UncheckedReason};
use crate::lint;
use crate::load::{
    DeferredInstance, LargeFile, Layout, LoadContext, LoadedModel, Profile, Retention, TreeNeed,
    hints_in,
};
use crate::model::{Content, Member, MemberId, Role, SML};
use crate::util::progress::Stage;
use crate::util::sync::lock;
use crate::xml::{BatchOptions, BatchReader, Document, Namespace};
use crate::xsd::Schema;

const FILES_PER_TASK: usize = 128;

/// Returns what a document, or a part of one, needs beyond XML Schema.
fn tree_need(document: &Document) -> Option<TreeNeed> {
    if SML.may_be_in(document) {
        Some(TreeNeed::Sml)
    } else {
        let may_include = document.namespaces_of_file().any(|it| it == Namespace::XINCLUDE);
        (may_include || lint::may_concern(document)).then_some(TreeNeed::Advice)
    }
}

/// Validates a large file against each schema, or with none only parses it. `stub` is its member.
pub(super) fn check_stream(
    loaded: &LoadedModel,
    (file, stub): (&LargeFile, &Member),
    schemas: &[&Schema<'_>],
    context: LoadContext<'_>,
) -> Result<(CheckState, Vec<Diagnostic>), TreeNeed> {
    let (Some(start), Some(origin)) = (stub.document(), stub.origin.as_deref()) else {
        return Ok((CheckState::NoCheck, Vec::new()));
    };
    let known_hints = Vec::from_iter(hints_in(start).into_iter().map(|(_, hint)| hint));
    // Binding passed over these only because the stub does not use their namespaces.
    let unneeded = loaded.unfollowed_namespaces(&known_hints, schemas);
    let need = OnceLock::new();
    let observe = |batch: &Document| {
        let has_new_hint = loaded.follows_hints()
            && hints_in(batch).iter().any(|(_, it)| !known_hints.contains(it));
        let uses_unneeded = !unneeded.is_empty()
            && batch
                .all_nodes()
                .any(|it| !it.local_name().is_empty() && unneeded.contains(&it.name().namespace()));
        // Named schemas set hints aside, so there a new one could only add a warning.
        let of_hints =
            if loaded.has_named_schemas() { TreeNeed::Advice } else { TreeNeed::Binding };
        let needs = [tree_need(batch), (has_new_hint || uses_unneeded).then_some(of_hints)]
            .into_iter()
            .flatten();
        needs
            .filter(|&it| it != TreeNeed::Advice || !file.is_too_large())
            .for_each(|it| _ = need.set(it));
    };
    let uri = origin.uri();
    let entities = context.shared_entities(&uri, origin.trust);
    let options = BatchOptions {
        entities: Some(&entities),
        observe: Some(&observe),
        ..BatchOptions::default()
    };
    let assess = |schema| {
        let (name, alias) = (Arc::clone(file.name()), start.alias().map(Arc::from));
        let instance =
            |input| StreamedInstance { name, alias, source: StreamSource::File(input), options };
        file.open().map_or_else(
            |error| vec![*error],
            |it| with_advice(stream::assess(schema, instance(it), context.deadline)),
        )
    };
    let mut diagnostics = Vec::from_iter(schemas.iter().copied().flat_map(assess));
    if schemas.is_empty() {
        diagnostics = parse_stream(file, options, context);
    }
    if !file.is_too_large() && stream::may_need_tree(&diagnostics) {
        return Err(TreeNeed::Assertion);
    }
    let state = Some(CheckState::after(&diagnostics))
        .filter(|&it| it != CheckState::Checked || !schemas.is_empty());
    need.get().map_or(Ok((state.unwrap_or(CheckState::NoCheck), diagnostics)), |&it| Err(it))
}

fn parse_stream(
    file: &LargeFile,
    options: BatchOptions<'_>,
    context: LoadContext<'_>,
) -> Vec<Diagnostic> {
    let mut diagnostics = Vec::new();
    let mut parse = || {
        let mut reader = BatchReader::new(Arc::clone(file.name()), file.open()?, options);
        while !reader.next_batches(&mut diagnostics)?.is_empty() {
            if context.deadline.has_passed() {
                return Err(Box::new(Diagnostic::timeout()));
            }
        }
        Ok(())
    };
    let error = parse().err();
    diagnostics.extend(error.map(|it| *it));
    diagnostics
}

/// What the deferred files came to.
#[derive(Default)]
pub(super) struct DeferredResults {
    pub(super) diagnostics: Vec<Diagnostic>,
    pub(super) retention: Retention,
    checked: usize,
    unchecked: Vec<UncheckedInstance>,
}

impl DeferredResults {
    pub(super) fn add_to(self, report: &mut ModelReport) {
        report.documents += self.checked + self.unchecked.len();
        report.checked_instances += self.checked;
        report.unchecked.extend(self.unchecked);
    }

    fn and(mut self, mut other: Self) -> Self {
        self.diagnostics.append(&mut other.diagnostics);
        self.retention.merge(other.retention);
        self.checked += other.checked;
        self.unchecked.append(&mut other.unchecked);
        self
    }
}

pub(super) fn check_deferred(
    resolved: ResolvedModel<'_, '_>,
    context: LoadContext<'_>,
) -> DeferredResults {
    let (loaded, model) = (resolved.loaded, resolved.model);
    if loaded.deferred.is_empty() {
        return DeferredResults::default();
    }
    let mut checker = DeferredChecker {
        loaded,
        context,
        by_profile: HashMap::default(),
        default: None,
        new_profiles: Mutex::default(),
        is_given_up: OnceLock::new(),
    };
    for id in model.with_role(Role::Instance) {
        let Some(profile) = loaded.profile(&model[id]) else { continue };
        let is_sound = resolved.schema_states[id.index()] == CheckState::Checked
            && loaded.is_representative(id);
        let schemas = is_sound.then(|| schemas_of(resolved.schemas, id));
        if loaded.gets_default_schema(&profile) && schemas.is_some() {
            checker.default.clone_from(&schemas);
        }
        checker.by_profile.insert(profile, schemas);
    }
    let layout = Layout::new(model.root().map(ToOwned::to_owned));
    context.progress.expect(Stage::Schemas, loaded.deferred.len());
    let indexes = (0..loaded.deferred.len()).into_par_iter().with_max_len(FILES_PER_TASK);
    let check = |mut results: DeferredResults, index| {
        checker.check(index, &layout, &mut results);
        context.progress.advance(Stage::Schemas);
        results
    };
    let mut results = indexes
        .fold(DeferredResults::default, check)
        .reduce(DeferredResults::default, DeferredResults::and);
    lock(&checker.new_profiles)
        .values()
        .for_each(|name| results.retention.keep(name, TreeNeed::Binding));
    results
}

pub(super) fn schemas_of<'s, 'd>(schemas: &'s Schemas<'d>, id: MemberId) -> Vec<&'s Schema<'d>> {
    schemas.composition.schemas_of(id).map(|plan| &schemas.all[plan].schema).collect()
}

struct DeferredChecker<'c, 'd> {
    loaded: &'c LoadedModel,
    context: LoadContext<'c>,
    /// The schemas for each profile in the sample, or `None` if its instances must join the model.
    by_profile: HashMap<Profile, Option<Vec<&'c Schema<'d>>>>,
    default: Option<Vec<&'c Schema<'d>>>,
    /// The first file with each profile that the sample lacks.
    new_profiles: Mutex<HashMap<Profile, Arc<str>>>,
    /// This is set once so many files must be loaded that all will be.
    is_given_up: OnceLock<()>,
}

impl DeferredChecker<'_, '_> {
    fn check(&self, index: usize, layout: &Layout, results: &mut DeferredResults) {
        let opened = self
            .is_given_up
            .get()
            .is_none()
            .then(|| self.loaded.open_deferred(index, layout, self.context));
        let Some(opened) = opened.flatten() else { return };
        match opened.and_then(|it| self.validate(it, results)) {
            Ok(()) => {}
            Err((name, need)) => {
                results.retention.keep(&name, need);
                // One task that keeps this many has met the rule rather than an exception.
                if results.retention.len() >= FILES_PER_TASK / 2 {
                    results.retention.merge(Retention::total());
                    _ = self.is_given_up.set(());
                }
            }
        }
    }

    fn validate(
        &self,
        instance: DeferredInstance,
        results: &mut DeferredResults,
    ) -> Result<(), (Arc<str>, TreeNeed)> {
        let DeferredInstance { name, member, mut diagnostics, large } = instance;
        let keep = |need| (Arc::clone(&name), need);
        let state = match &member.content {
            Content::Document(document) => {
                tree_need(document).map_or(Ok(()), |it| Err(keep(it)))?;
                let profile =
                    self.loaded.profile(&member).ok_or_else(|| keep(TreeNeed::Binding))?;
                let Some(schemas) = self.schemas_for(profile, &name).map_err(keep)? else {
                    return Ok(());
                };
                let (state, errors) = match &large {
                    Some(file) => check_stream(self.loaded, (file, &member), schemas, self.context)
                        .map_err(keep)?,
                    None => {
                        let errors = Vec::from_iter(schemas.iter().flat_map(|it| {
                            with_advice(it.assess_fully(document, self.context.deadline).1)
                        }));
                        (CheckState::after(&errors), errors)
                    }
                };
                diagnostics.extend(errors);
                state
            }
            Content::Broken(error) => {
                diagnostics.push((**error).clone());
                CheckState::Unchecked(UncheckedReason::Unreadable)
            }
            Content::Absent => CheckState::Unchecked(UncheckedReason::Unreadable),
        };
        diagnostics.iter_mut().for_each(Diagnostic::detach);
        results.diagnostics.append(&mut diagnostics);
        match state {
            CheckState::Unchecked(reason) => results.unchecked.push(UncheckedInstance {
                file: name.to_string(),
                document: None,
                reason,
            }),
            CheckState::Checked | CheckState::NoCheck => results.checked += 1,
        }
        Ok(())
    }

    /// Returns `None` for a new profile, which the next attempt will have in its sample.
    fn schemas_for(
        &self,
        profile: Profile,
        name: &Arc<str>,
    ) -> Result<Option<&[&Schema<'_>]>, TreeNeed> {
        match self.by_profile.get(&profile) {
            Some(known) => known.as_deref().map(Some).ok_or(TreeNeed::Binding),
            None if self.default.is_some() && self.loaded.gets_default_schema(&profile) => {
                Ok(self.default.as_deref())
            }
            None => {
                let mut new_profiles = lock(&self.new_profiles);
                let first = new_profiles.entry(profile).or_insert_with(|| Arc::clone(name));
                *first = Arc::clone(name.min(first));
                Ok(None)
            }
        }
    }
}
