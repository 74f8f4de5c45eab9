//! The first manifest of a folder, written from the bindings that smlif finds there.

mod mirror;

use std::path::Path;

pub(crate) use mirror::Mirror;

use crate::formats::manifest::FORMAT_VERSION;
use crate::load::{Choice, LoadedModel, ManifestPaths, toml_list};
use crate::model::{
    Address, BindingReason, Inference, Kind, LinkKind, MemberId, Model, Role, SchemaSet,
};

/// Returns the text of a manifest for the model in `folder`. `mirror` is where downloads are saved.
pub(crate) fn manifest_text(loaded: &LoadedModel, folder: &Path, mirror: Option<&str>) -> String {
    let writer = ManifestWriter {
        model: &loaded.model,
        paths: ManifestPaths::new(&loaded.model, Some(folder)),
    };
    let heading = [
        "# How smlif checks this folder. `smlif inspect .` shows the outcome.".to_owned(),
        format!("format-version = {FORMAT_VERSION}"),
    ];
    let mut sections = vec![heading.to_vec(), writer.exclusions(mirror)];
    sections.extend(writer.schema_bindings());
    sections.extend(writer.rule_bindings(&loaded.choices));
    sections
        .extend(loaded.choices.iter().filter(|it| it.chosen.is_empty()).map(|it| writer.tie(it)));
    Vec::from_iter(sections.iter().map(|lines| lines.join("\n") + "\n")).join("\n")
}

struct ManifestWriter<'m> {
    model: &'m Model,
    paths: ManifestPaths<'m>,
}

impl ManifestWriter<'_> {
    fn inferred(&self) -> impl Iterator<Item = (Inference, &crate::model::SchemaBinding)> {
        self.model.bindings().schemas.iter().filter_map(|binding| match binding.reason {
            BindingReason::Inferred(inference) => Some((inference, binding)),
            BindingReason::Stated(_) => None,
        })
    }

    /// Whether the folder lists the file, so that a pattern can name it without any hint.
    fn is_listed(&self, id: MemberId) -> bool {
        self.model[id].origin.as_ref().is_some_and(|it| matches!(it.address, Address::Path(_)))
    }

    fn exclusions(&self, mirror: Option<&str>) -> Vec<String> {
        let foreign = self.inferred().filter(|&(inference, _)| inference == Inference::Foreign);
        let mut patterns = self
            .paths
            .patterns(&Vec::from_iter(foreign.flat_map(|(_, it)| &*it.documents).copied()));
        let mut lines = Vec::new();
        if !patterns.is_empty() {
            lines.push("# No schema covers these files. Use `no-schema` instead for any that rules should check.".to_owned());
        }
        if let Some(mirror) = mirror {
            lines.push(format!("# `{mirror}` holds copies of remote files, which count only where the catalog leads to them."));
            patterns.push(format!("{mirror}/**"));
        }
        lines.push(match patterns.is_empty() {
            true => {
                "# List files that are not part of the model here.\n# exclude = [\"drafts/**\"]"
                    .to_owned()
            }
            false => format!("exclude = {}", toml_list(&patterns)),
        });
        lines
    }

    fn schema_bindings(&self) -> Vec<Vec<String>> {
        use Inference::{DeclaresRoot, Hints, LocalCopy, NearMiss, Nearest};
        let mut groups: Vec<(Vec<MemberId>, Vec<MemberId>, bool)> = Vec::new();
        for (inference, binding) in self
            .inferred()
            .filter(|(it, _)| matches!(it, DeclaresRoot | Hints | LocalCopy | NearMiss | Nearest))
        {
            let schemas = self.fewest(&binding.schema);
            if !schemas.iter().all(|&id| self.is_listed(id)) {
                continue;
            }
            let index =
                groups.iter().position(|(known, ..)| *known == schemas).unwrap_or(groups.len());
            groups.extend((index == groups.len()).then(|| (schemas, Vec::new(), false)));
            groups[index].1.extend(&*binding.documents);
            groups[index].2 |= inference == Nearest;
        }
        if groups.is_empty() {
            let lines = [
                "# An instance gets all the folder's schemas, and those that it hints at. To choose:",
                "# [[schema-binding]]",
                "# schemas = [\"schemas/order.xsd\"]",
                "# documents = [\"orders/**\"]",
            ];
            return vec![lines.map(str::to_owned).to_vec()];
        }
        let section = |(schemas, documents, is_guess): (Vec<_>, Vec<_>, bool)| {
            let remark = is_guess.then(|| "# This is the nearest of several schemas that fit. Check that it is the right one.".to_owned());
            remark
                .into_iter()
                .chain(self.paths.binding_lines(
                    Kind::Schema,
                    &schemas,
                    &self.paths.patterns(&documents),
                ))
                .collect()
        };
        groups.into_iter().map(section).collect()
    }

    /// Leaves out the documents that the others import by their locations.
    fn fewest(&self, set: &SchemaSet) -> Vec<MemberId> {
        let is_schema_link = |kind| matches!(kind, LinkKind::Include | LinkKind::Import(_));
        let documents = Vec::from_iter(set.documents());
        let mut reached = Vec::from_iter(self.model.reached_from(&documents, is_schema_link));
        reached.sort_unstable_by_key(|id| (!documents.contains(id), !self.is_listed(*id), *id));
        let mut fewest = self.model.sources_among(&reached, is_schema_link);
        fewest.sort_unstable();
        fewest
    }

    /// Once a manifest binds any rules it must bind all, so this is needed only among rivals.
    fn rule_bindings(&self, choices: &[Choice]) -> Vec<Vec<String>> {
        let has_rivals = choices.iter().any(|it| it.kind == Kind::Rules);
        let has_tie = choices.iter().any(|it| it.kind == Kind::Rules && it.chosen.is_empty());
        let instances = self.model.with_role(Role::Instance).count();
        let section = |(rules, documents): (MemberId, Vec<MemberId>)| {
            let mut lines =
                self.paths.binding_lines(Kind::Rules, &[rules], &self.paths.patterns(&documents));
            lines.truncate(if documents.len() == instances { 2 } else { 3 });
            // These would leave the tied documents with no rules, so they wait for the user's choice.
            lines
                .iter()
                .map(|line| if has_tie { format!("# {line}") } else { line.clone() })
                .collect()
        };
        let bound = self.model.documents_by_rules().into_iter();
        bound.filter(|&(rules, _)| has_rivals && self.is_listed(rules)).map(section).collect()
    }

    fn tie(&self, choice: &Choice) -> Vec<String> {
        let documents = self.paths.patterns(&choice.instances);
        let candidates = choice
            .rivals
            .iter()
            .flat_map(|&id| self.paths.binding_lines(choice.kind, &[id], &documents));
        let heading =
            "# These fit the same documents equally well. Remove the `#` before the right one."
                .to_owned();
        [heading].into_iter().chain(candidates.map(|line| format!("# {line}"))).collect()
    }
}
