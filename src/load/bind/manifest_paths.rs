//! Writes bindings as the lines of a manifest, for advice and for `smlif init`.

use std::path::Path;

use super::remarks::Choice;
use super::stated::paths_from;
use crate::diagnostic::text::{count, quote};
use crate::diagnostic::{Diagnostic, Location, codes};
use crate::formats::manifest::globs::PathIndex;
use crate::load::relative_path;
use crate::model::{Kind, MemberId, Model};

/// A message names this many rivals, and its help this many patterns.
const LISTED: usize = 6;

/// Names members as a manifest in the model's folder would.
pub(crate) struct ManifestPaths<'m> {
    model: &'m Model,
    folder: Option<(&'m Path, PathIndex)>,
}

impl<'m> ManifestPaths<'m> {
    pub(crate) fn new(model: &'m Model, folder: Option<&'m Path>) -> Self {
        Self { model, folder: folder.map(|folder| (folder, paths_from(model, folder))) }
    }

    pub(crate) fn path(&self, id: MemberId) -> String {
        let relative =
            || relative_path(&self.model[id].origin.as_ref()?.path()?, self.folder.as_ref()?.0);
        let shown = || self.model[id].document().map(|it| it.source().name().to_owned());
        relative().or_else(shown).unwrap_or_else(|| self.model.name_of(id).into_owned())
    }

    /// Returns patterns that match these members and no others.
    pub(crate) fn patterns(&self, members: &[MemberId]) -> Vec<String> {
        let paths = Vec::from_iter(members.iter().map(|&id| self.path(id)));
        match &self.folder {
            Some((_, index)) => {
                index.short_patterns(&Vec::from_iter(paths.iter().map(String::as_str)))
            }
            None => paths,
        }
    }

    /// Returns the lines of a manifest that bind some definitions to the files that patterns match.
    pub(crate) fn binding_lines(
        &self,
        kind: Kind,
        definitions: &[MemberId],
        documents: &[String],
    ) -> Vec<String> {
        let (table, key) = if kind == Kind::Schema {
            ("schema-binding", "schemas")
        } else {
            ("rule-binding", "rules")
        };
        let definitions =
            Vec::from_iter(definitions.iter().map(|&id| PathIndex::exact_pattern(&self.path(id))));
        vec![
            format!("[[{table}]]"),
            format!("{key} = {}", toml_list(&definitions)),
            format!("documents = {}", toml_list(documents)),
        ]
    }

    pub(super) fn diagnostic(&self, choice: &Choice) -> Diagnostic {
        let names = |members: &[MemberId]| {
            let shown =
                Vec::from_iter(members.iter().take(LISTED).map(|&id| quote(&self.path(id))));
            let more = members.len() - shown.len();
            shown.join(", ") + &if more > 0 { format!(" and {more} more") } else { String::new() }
        };
        let (instances, noun) = (
            count(choice.instances.len(), "instance"),
            if choice.kind == Kind::Schema { "schema" } else { "rule file" },
        );
        let (diagnostic, example) = if choice.chosen.is_empty() {
            let message = format!(
                "{} fit {instances} equally well, so none was used: {}",
                count(choice.rivals.len(), noun),
                names(&choice.rivals)
            );
            (Diagnostic::new(codes::interchange::AMBIGUOUS_BINDING, message), &choice.rivals[..1])
        } else {
            let message = format!(
                "{} fit {instances}, and the nearest was used: {}",
                count(choice.rivals.len(), noun),
                names(&choice.chosen)
            );
            (Diagnostic::new(codes::interchange::NEAREST_BINDING, message), &choice.chosen[..])
        };
        let diagnostic =
            Diagnostic { location: self.root_location(choice.instances[0]), ..diagnostic };
        let patterns = self.patterns(&choice.instances);
        match &self.folder {
            None => diagnostic.with_help(format!(
                "name one with `{}`",
                if choice.kind == Kind::Schema { "--schema" } else { "--rules" }
            )),
            Some(_) if patterns.len() > LISTED => diagnostic
                .with_help("`smlif init` writes the bindings to smlif.toml, where you can choose"),
            Some(_) => diagnostic.with_help_lines(
                "to choose, put a binding like this one in smlif.toml, or run `smlif init`:",
                &self.binding_lines(choice.kind, example, &patterns),
            ),
        }
    }

    fn root_location(&self, id: MemberId) -> Option<Location> {
        Some(self.model[id].document()?.root_element().location())
    }
}

pub(crate) fn toml_list(texts: &[String]) -> String {
    let quoted = texts.iter().map(|text| serde_json::Value::from(text.as_str()).to_string());
    format!("[{}]", Vec::from_iter(quoted).join(", "))
}
