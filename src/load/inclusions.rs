//! Decides which documents have their `xi:include` elements expanded.
//!
//! Included files are read like external entities. So they obey the same trust rules, and a
//! package stores them in the same way.

use std::cell::RefCell;

use rayon::prelude::*;

use super::entities::EntityRecorder;
use super::loader::Loader;
use crate::diagnostic::Diagnostic;
use crate::model::{Content, Kind, MemberId};
use crate::xml::{Document, Entities, EntityPurpose};

/// Which documents have their inclusions made when they are parsed.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Inclusions {
    #[default]
    InRules,
    InRulesAndInstances,
    /// None yet: the documents of a package may include each other, so all are read first.
    Deferred,
}

impl Inclusions {
    pub(super) fn new(in_instances: bool) -> Self {
        if in_instances { Self::InRulesAndInstances } else { Self::InRules }
    }

    /// Returns what a document's inclusions are for, if they are to be made.
    fn purpose(self, document: &Document) -> Option<EntityPurpose> {
        let first = (self != Self::Deferred).then(|| document.first_xinclude())??;
        match Kind::of(document) {
            Kind::Rules | Kind::RulePart => Some(EntityPurpose::Definition),
            // The rules that a schema embeds must not vanish either.
            Kind::Schema => {
                let is_in_appinfo = first.ancestors().any(|it| it.local_name() == "appinfo");
                is_in_appinfo.then_some(EntityPurpose::Definition)
            }
            Kind::Other => (self == Self::InRulesAndInstances).then_some(EntityPurpose::Content),
        }
    }

    pub(super) fn apply(
        self,
        document: Document,
        entities: &dyn Entities,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Result<Document, Box<Diagnostic>> {
        match self.purpose(&document) {
            Some(purpose) => document.with_inclusions(entities, purpose, diagnostics),
            None => Ok(document),
        }
    }
}

impl Loader<'_> {
    /// Makes the inclusions in the documents of a package, now that each can find the others.
    pub(super) fn make_deferred_inclusions(&mut self) {
        self.context.inclusions = Inclusions::new(self.model().envelope().settings.xinclude);
        let (model, context) = (self.model(), self.context);
        let expand = |index: usize| {
            let (id, mut diagnostics) = (MemberId::at(index), Vec::new());
            let document =
                model[id].document().filter(|it| context.inclusions.purpose(it).is_some())?;
            let origin = model[id].origin.as_deref().or(model.package())?;
            let uri = origin.uri();
            let recorder = EntityRecorder {
                outside: &context.resolver.entities(&uri, origin.trust),
                resources: model.resources(),
                package: Some(model),
                base: model[id].base.uri(),
                is_embedded: model[id].origin.is_none(),
                intent: context.intent,
                read: RefCell::default(),
                routes: RefCell::default(),
            };
            let expanded = context.inclusions.apply(document.clone(), &recorder, &mut diagnostics);
            let expanded = context.expansion.count(expanded, 0);
            Some((id, expanded, diagnostics, recorder.read.take()))
        };
        let results: Vec<_> =
            (0..model.members().len()).into_par_iter().filter_map(expand).collect();
        for (id, expanded, diagnostics, entities) in results {
            self.model_mut()[id].content = expanded.map_or_else(Content::Broken, |mut document| {
                document.set_model_index(id.index() as u32, None);
                Content::Document(document)
            });
            self.report(diagnostics);
            self.entities.extend(entities.into_iter().map(|entity| (id, entity)));
        }
    }
}
