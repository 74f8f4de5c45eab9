//! Accounts for every instance: it was checked, or the report says why not.

use foldhash::HashSet;

use super::rules::Rules;
use super::{ResolvedModel, dtds};
use crate::diagnostic::text::{count, quote};
use crate::diagnostic::{
    Diagnostic, Effect, Location, ModelReport, UncheckedInstance, UncheckedReason, codes,
};
use crate::formats::package;
use crate::model::{Content, MemberId, Model, Role, short_alias};

/// How far the checks of one instance got. A greater state outweighs a lesser one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum CheckState {
    NoCheck,
    Checked,
    Unchecked(UncheckedReason),
}

impl CheckState {
    /// Returns the state after a check that gave these diagnostics.
    pub(super) fn after(diagnostics: &[Diagnostic]) -> Self {
        let is_malformed =
            |it: &Diagnostic| it.effect == Effect::Nonconforming && it.code().starts_with("xml/");
        if diagnostics.iter().any(is_malformed) {
            Self::Unchecked(UncheckedReason::Unreadable)
        } else if diagnostics.iter().any(|it| it.effect == Effect::Undecided) {
            Self::Unchecked(UncheckedReason::Unfinished)
        } else {
            Self::Checked
        }
    }
}

pub(super) struct Accounts<'d> {
    model: &'d Model,
    states: Vec<CheckState>,
}

impl<'d> Accounts<'d> {
    /// Adds what the rules did to what the schemas did.
    pub(super) fn new(
        resolved: ResolvedModel<'_, 'd>,
        rules: &Rules<'d>,
        diagnostics: &[Diagnostic],
    ) -> Self {
        let (model, mut states) = (resolved.model, resolved.schema_states.to_vec());
        let has_timed_out = diagnostics.iter().any(|it| it.code == codes::limit::TIMEOUT);
        for (id, documents) in model.documents_by_rules() {
            let reached = match rules.is_compiled(id) {
                true if has_timed_out => CheckState::Unchecked(UncheckedReason::Unfinished),
                true => CheckState::Checked,
                false => CheckState::Unchecked(UncheckedReason::BrokenRules),
            };
            documents
                .into_iter()
                .for_each(|id| states[id.index()] = reached.max(states[id.index()]));
        }
        for id in model.ids().filter(|_| model.envelope().settings.check_doctypes) {
            let lacks_dtd = || dtds::why_unchecked(resolved.loaded, resolved.schemas, id).is_some();
            if states[id.index()] == CheckState::NoCheck && lacks_dtd() {
                states[id.index()] = CheckState::Unchecked(UncheckedReason::UnusableDtd);
            }
        }
        for &(id, reason) in &model.bindings().undecided {
            states[id.index()] = CheckState::Unchecked(reason);
        }
        let undecided = diagnostics.iter().filter(|it| it.effect == Effect::Undecided);
        // An error that is located in the rules names the instance in a related location.
        let locations = undecided.flat_map(|it| {
            let related = it.related().iter().filter(|_| it.code == codes::sch::EVALUATION);
            it.location().into_iter().chain(related.map(|it| it.location()))
        });
        let unfinished: HashSet<&str> = locations.filter_map(Location::document).collect();
        for (member, state) in model.members().iter().zip(&mut states) {
            if member.document().is_none() {
                *state = CheckState::Unchecked(UncheckedReason::Unreadable);
            } else if *state == CheckState::Checked
                && member.aliases.first().is_some_and(|it| unfinished.contains(&**it))
            {
                *state = CheckState::Unchecked(UncheckedReason::Unfinished);
            }
        }
        Self { model, states }
    }

    /// Warns where less was checked than the user may think.
    pub(super) fn warnings(&self, resolved: ResolvedModel<'_, '_>) -> Vec<Diagnostic> {
        let (model, composition) = (self.model, &resolved.schemas.composition);
        let roots = |members: &[MemberId], state: Option<CheckState>| {
            let is_unbound = |&&id: &&MemberId| {
                model[id].role == Role::Instance
                    && composition.schemas_of(id).next().is_none()
                    && state.is_none_or(|it| self.states[id.index()] == it)
            };
            Vec::from_iter(
                members
                    .iter()
                    .filter(is_unbound)
                    .filter_map(|&id| Some(model[id].document()?.root_element())),
            )
        };
        let warning = |message: String| Diagnostic::new(codes::interchange::NO_SCHEMA, message);
        let mut warnings = Vec::from_iter(roots(&composition.without_schema, None).into_iter().map(|root| {
            let namespace = quote(root.namespace_uri());
            warning(format!("no schema has the namespace {namespace}, so this document is checked against none")).at(root.location())
        }));
        let without_schema =
            [&model.bindings().no_schema, &composition.without_schema].map(|it| roots(it, None));
        warnings.extend(without_schema.into_iter().flatten().filter_map(package::unknown_dialect));
        // A manifest or a package that binds a document to no schema has said so on purpose, unless
        // that leaves nothing at all to check.
        let is_unasked = model.bindings().lacks_hints
            || composition.plans.is_empty() && !self.states.contains(&CheckState::Checked);
        let unchecked = roots(&model.bindings().no_schema, Some(CheckState::NoCheck));
        if let Some(first) = unchecked.first().filter(|_| is_unasked) {
            let documents = count(unchecked.len(), "document");
            let message = format!(
                "with no schema and no rules, only well-formedness and references were checked in {documents}"
            );
            warnings.push(
                warning(message)
                    .at(first.location())
                    .with_help("name a schema with `--schema`, or rules with `--rules`"),
            );
        }
        warnings
    }

    pub(super) fn add_to(&self, report: &mut ModelReport) {
        let has_warning =
            report.diagnostics.iter().any(|it| it.code == codes::interchange::NO_SCHEMA);
        for id in self.model.with_role(Role::Instance) {
            match self.states[id.index()] {
                CheckState::Checked => report.checked_instances += 1,
                CheckState::Unchecked(reason) => report.unchecked.push(self.unchecked(id, reason)),
                CheckState::NoCheck if has_warning => {
                    report.unchecked.push(self.unchecked(id, UncheckedReason::NothingApplies))
                }
                CheckState::NoCheck => {
                    report.unchecked.push(self.unchecked(id, UncheckedReason::SetAside))
                }
            }
        }
    }

    fn unchecked(&self, id: MemberId, reason: UncheckedReason) -> UncheckedInstance {
        let member = &self.model[id];
        let file = match &member.content {
            Content::Document(document) => Some(document.source().name()),
            Content::Broken(error) => error.location().map(Location::file),
            Content::Absent => None,
        };
        let document = member.aliases.first().filter(|_| member.origin.is_none());
        UncheckedInstance {
            file: file.map_or_else(|| self.model.name_of(id).into_owned(), str::to_owned),
            document: document.map(|alias| short_alias(alias).to_owned()),
            reason,
        }
    }
}
