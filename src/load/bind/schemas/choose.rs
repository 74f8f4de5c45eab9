//! Chooses the documents that an instance's schema starts from.

use std::rc::Rc;

use super::{SchemaBinder, SchemaChoice, SchemaChoiceKey};
use crate::diagnostic::text::nearest;
use crate::load::hints::{HintGroup, HintSubject, HintTarget};
use crate::model::{Distance, Inference, MemberId, Unlikeness, least, numbers};
use crate::xml::{self, Document, Namespace};
use crate::xsd::SymbolSpace;

impl SchemaChoice {
    fn from_seeds(seeds: Vec<Vec<MemberId>>, inference: Inference) -> Self {
        Self::Schema { seeds, inference, rivals: Vec::new() }
    }

    /// Adds further documents, which the ones already chosen outrank.
    fn followed_by(mut self, more: impl Iterator<Item = MemberId>) -> Self {
        if let Self::Schema { seeds, .. } = &mut self {
            seeds.extend(more.map(|id| vec![id]));
        }
        self
    }
}

impl SchemaBinder<'_> {
    pub(super) fn choice(
        &mut self,
        id: MemberId,
        document: &Document,
        hints: Option<&HintGroup>,
    ) -> Rc<SchemaChoice> {
        let root = document.root_element();
        let position = || {
            let uri = self.model.position(id);
            let version = root.plain_attribute("version").map(|it| it.value().to_owned());
            (uri[..uri.rfind('/').unwrap_or(0)].to_owned(), version)
        };
        let key = SchemaChoiceKey {
            hint_group: self.hint_groups.get(&id).copied(),
            root: root.name(),
            position: (!self.candidates.compose || !self.unreadable.is_empty()).then(position),
            has_xsi_attributes: needs_no_schema_document(document),
        };
        if let Some(known) = self.choices.get(&key) {
            return Rc::clone(known);
        }
        let choice = Rc::new(self.choose(id, document, hints));
        self.choices.insert(key, Rc::clone(&choice));
        choice
    }

    fn choose(&self, id: MemberId, document: &Document, hints: Option<&HintGroup>) -> SchemaChoice {
        let (candidates, own) = (self.candidates, document.root_element().name().namespace());
        let hints =
            hints.into_iter().flat_map(|group| &group.hints).filter_map(|(hint, target)| {
                let HintSubject::Schema(namespace) = hint.subject else { return None };
                // The document that a hint leads to knows its namespace better than the hint does.
                let found = if let HintTarget::Member(id) = target {
                    self.model[*id].target_namespace()
                } else {
                    None
                };
                let namespace = if found == Some(own) { own } else { namespace };
                Some((namespace, hint.location.as_str(), target))
            });
        let mut hints = Vec::from_iter(hints);
        hints.sort_by_key(|&(namespace, ..)| namespace != own);
        let targets = |is_wanted: &dyn Fn(Namespace) -> bool| {
            let wanted = hints.iter().filter(|&&(namespace, ..)| is_wanted(namespace));
            Vec::from_iter(wanted.filter_map(|(.., target)| {
                if let HintTarget::Member(id) = target { Some(*id) } else { None }
            }))
        };
        if candidates.roots.is_empty() && self.unreadable.is_empty() {
            return match targets(&|_| true) {
                all if all.len() < hints.len() => SchemaChoice::DeadHint,
                all if !all.is_empty() => SchemaChoice::from_seeds(vec![all], Inference::Hints),
                _ if needs_no_schema_document(document) => {
                    SchemaChoice::from_seeds(Vec::new(), Inference::BuiltIn)
                }
                _ => SchemaChoice::NoSchema,
            };
        }
        let is_named = candidates.named_decide(document);
        let roots = if is_named && !candidates.compose {
            &candidates.named_roots
        } else {
            &candidates.roots
        };
        let declaring = candidates.declaring(document, roots);
        let (for_root, others) = (targets(&|it| it == own), targets(&|it| it != own).into_iter());
        let others = others.filter(|id| !is_named || roots.binary_search(id).is_ok());

        if candidates.compose
            && !declaring.is_empty()
            && self.unreadable_rival(id, &declaring).is_none()
        {
            let added = if is_named { Vec::new() } else { targets(&|it| !candidates.cover(it)) };
            return match added.is_empty() {
                true => SchemaChoice::Default,
                false => SchemaChoice::from_seeds(
                    vec![self.sound_roots.clone(), added],
                    Inference::AllSchemasAndHints,
                ),
            };
        }
        // Hints choose among the versions in a named folder, but never override a named file.
        let hints_may_decide = !is_named
            || !candidates.are_named_singly && for_root.iter().all(|it| declaring.contains(it));
        if !for_root.is_empty() && hints_may_decide {
            return SchemaChoice::from_seeds(vec![for_root], Inference::Hints).followed_by(others);
        }
        if let Some(unreadable) = self.unreadable_rival(id, &declaring) {
            return SchemaChoice::from_seeds(vec![vec![unreadable]], Inference::Unreadable);
        }
        if declaring.is_empty() {
            return self.for_undeclared_root(id, document, roots);
        }
        let location = hints.first().filter(|&&(namespace, ..)| namespace == own).map(|it| it.1);
        self.among_declaring(id, document, declaring, location, is_named).followed_by(others)
    }

    /// Returns an unreadable schema document that the instance may well be meant for: the nearest if
    /// no readable one declares its root, or else a nearer file of the same name.
    fn unreadable_rival(&self, id: MemberId, declaring: &[MemberId]) -> Option<MemberId> {
        let model = self.model;
        let name = |id: MemberId| model.position(id).rsplit('/').next().map(str::to_owned);
        let may_be_meant = |&it: &MemberId| {
            declaring.is_empty() || declaring.iter().any(|&other| name(other) == name(it))
        };
        let unreadable = Vec::from_iter(self.unreadable.iter().copied().filter(may_be_meant));
        let nearest = model.nearest(
            id,
            &[&unreadable[..], if unreadable.is_empty() { &[][..] } else { declaring }].concat(),
        );
        nearest.into_iter().find(|it| unreadable.contains(it))
    }

    /// `location` is the instance's hint for its root, which could not be followed.
    fn among_declaring(
        &self,
        id: MemberId,
        document: &Document,
        declaring: Vec<MemberId>,
        location: Option<&str>,
        is_named: bool,
    ) -> SchemaChoice {
        let (model, index) = (self.model, &self.candidates.index);
        let plain = if is_named { Inference::Named } else { Inference::DeclaresRoot };
        // Rivals that the user named one by one are one schema, with the errors that follow.
        if !index.conflict(model, &declaring) || is_named && self.candidates.are_named_singly {
            return SchemaChoice::from_seeds(vec![declaring], plain);
        }
        if declaring.iter().all(|&it| model.are_copies(it, declaring[0])) {
            return SchemaChoice::from_seeds(
                vec![model.nearest(id, &declaring)[..1].to_vec()],
                plain,
            );
        }
        let mut best = declaring.clone();
        if let Some(location) = location {
            best = model.most_like(location, &best);
            let is_copy =
                |&it: &MemberId| Unlikeness::between(location, &model.position(it)).has_same_name();
            if let Some(copy) = self.single(&best).filter(|it| it.iter().all(is_copy)) {
                return SchemaChoice::from_seeds(vec![copy], Inference::LocalCopy);
            }
        }
        let from = model.position(id);
        best = least(&model.in_deepest_folder(id, &best), |it| {
            (Distance::between(&from, &model.position(it)), !self.has_version_of(document, it))
        });
        match self.single(&best).or_else(|| self.shared_declaration(document, &best)) {
            Some(chosen) => SchemaChoice::Schema {
                seeds: vec![chosen],
                inference: Inference::Nearest,
                rivals: declaring,
            },
            None => SchemaChoice::Tie(best),
        }
    }

    /// Returns documents that make one schema, unless the candidates are true rivals.
    pub(super) fn single(&self, best: &[MemberId]) -> Option<Vec<MemberId>> {
        if !self.candidates.index.conflict(self.model, best) {
            return Some(best.to_vec());
        }
        best.iter().all(|&it| self.model.are_copies(it, best[0])).then(|| best[..1].to_vec())
    }

    /// Returns the document that declares the root, if all the rivals include that one as it is.
    fn shared_declaration(
        &self,
        document: &Document,
        rivals: &[MemberId],
    ) -> Option<Vec<MemberId>> {
        let (model, name) = (self.model, document.root_element().name());
        let declaring = self.candidates.index.documents_defining(SymbolSpace::Element, name);
        let is_plain_include = |link: &crate::model::Link| {
            model.node_of(link).is_none_or(|it| !matches!(it.local_name(), "redefine" | "override"))
        };
        let is_shared = |id: &&MemberId| {
            model[**id].target_namespace() == Some(name.namespace())
                && rivals.iter().all(|&root| {
                    let included = model.included_by(root);
                    included.contains(id)
                        && included
                            .iter()
                            .flat_map(|&it| model.links_from(it))
                            .all(is_plain_include)
                })
        };
        declaring.iter().find(is_shared).map(|&id| vec![id])
    }

    /// Whether the `version` of the instance's root is in the schema's path or is its `version`.
    fn has_version_of(&self, instance: &Document, schema: MemberId) -> bool {
        fn version(document: &Document) -> Option<&str> {
            document.root_element().plain_attribute("version").map(|it| xml::trim(it.value()))
        }
        version(instance).is_some_and(|wanted| {
            self.model[schema].document().and_then(version) == Some(wanted)
                || self
                    .model
                    .position(schema)
                    .rsplit('/')
                    .take(3)
                    .flat_map(numbers)
                    .any(|it| it == wanted)
        })
    }

    /// The instance is invalid, so this picks the schema that gives the most helpful error.
    fn for_undeclared_root(
        &self,
        id: MemberId,
        document: &Document,
        roots: &[MemberId],
    ) -> SchemaChoice {
        let (index, root) = (&self.candidates.index, document.root_element());
        let (namespace, local) = (root.name().namespace(), root.local_name());
        let mut meant = match namespace {
            Namespace::NONE => Vec::new(),
            _ => index.roots_of(namespace).to_vec(),
        };
        let unqualified = index
            .elements()
            .filter(|it| namespace == Namespace::NONE && it.namespace() == namespace);
        let misspelt = nearest(local, unqualified.map(|it| it.local()));
        if meant.is_empty() {
            let similar =
                index.elements().filter(|it| it.local() == local || Some(it.local()) == misspelt);
            meant.extend(similar.flat_map(|name| index.roots_defining(SymbolSpace::Element, name)));
        }
        meant.retain(|it| roots.binary_search(it).is_ok());
        meant.sort_unstable();
        let has_type = root
            .attributes()
            .any(|it| it.name().namespace() == Namespace::XSI && it.local_name() == "type");
        if meant.is_empty() && !has_type && self.input.folder.is_some() {
            return SchemaChoice::from_seeds(Vec::new(), Inference::Foreign);
        }
        if self.candidates.compose {
            return SchemaChoice::Default;
        }
        let nearest =
            self.model.nearest(id, if meant.is_empty() && !has_type { roots } else { &meant });
        SchemaChoice::from_seeds(vec![nearest.into_iter().take(1).collect()], Inference::NearMiss)
    }
}

/// Whether the built-in components are enough to assess the root: its `xsi:type` is one of them, or
/// it has an `xsi:` attribute that no schema could allow, most likely a misspelt hint.
fn needs_no_schema_document(document: &Document) -> bool {
    let attributes = document.root_element().attributes();
    attributes.filter(|it| it.name().namespace() == Namespace::XSI).any(|it| {
        match it.name().local() {
            "type" => {
                xml::split_qname(xml::trim(it.value()))
                    .and_then(|(prefix, _)| it.lookup_prefix(prefix))
                    == Some(Namespace::XSD)
            }
            other => !["nil", "schemaLocation", "noNamespaceSchemaLocation"].contains(&other),
        }
    })
}
