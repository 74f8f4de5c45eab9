//! Completes a chosen schema with the model's schemas for the other names that an instance uses.

use std::rc::Rc;

use foldhash::HashSet;

use super::SchemaBinder;
use crate::model::{Inference, MemberId, SchemaDraft};
use crate::xml::{self, Document, Name, Namespace, NodeKind};
use crate::xsd::SymbolSpace;

/// A draft, with the index of its finished set among the binder's sets.
pub(super) type SharedDraft<'b> = Rc<(SchemaDraft<'b>, usize)>;

impl<'b> SchemaBinder<'b> {
    /// Binds an instance and returns its schema. The error is the rivals that could not be told apart.
    pub(super) fn bind_to(
        &mut self,
        id: MemberId,
        document: &Document,
        mut seeds: Vec<Vec<MemberId>>,
        inference: Inference,
    ) -> Result<SharedDraft<'b>, Vec<MemberId>> {
        let mut draft = self.draft(&seeds);
        let is_final =
            matches!(inference, Inference::Foreign | Inference::BuiltIn | Inference::Unreadable)
                || self.candidates.roots.is_empty();
        for (space, name) in if is_final { Vec::new() } else { used_names(document) } {
            if let Some(more) = self.supplement(id, &draft.0, space, name, inference)? {
                seeds.push(more);
                draft = self.draft(&seeds);
            }
        }
        if let Some(rivals) = &draft.0.tie {
            return Err(rivals.clone());
        }
        self.bound.entry((draft.1, inference)).or_default().push(id);
        Ok(draft)
    }

    fn draft(&mut self, seeds: &[Vec<MemberId>]) -> SharedDraft<'b> {
        if let Some(known) = self.drafts.get(seeds) {
            return Rc::clone(known);
        }
        let mut draft = SchemaDraft::new(self.model, &self.candidates.index);
        seeds.iter().for_each(|documents| draft.add(documents));
        let set = draft.clone().finish();
        let index = *self.set_indexes.entry(set.clone()).or_insert(self.sets.len());
        self.sets.extend((index == self.sets.len()).then_some(set));
        let shared = Rc::new((draft, index));
        self.drafts.insert(seeds.to_vec(), Rc::clone(&shared));
        shared
    }

    /// Returns the documents that define a name which the draft lacks, if the model has any.
    fn supplement(
        &self,
        id: MemberId,
        draft: &SchemaDraft<'_>,
        space: SymbolSpace,
        name: Name,
        inference: Inference,
    ) -> Result<Option<Vec<MemberId>>, Vec<MemberId>> {
        let candidates = self.candidates;
        if candidates.index.documents_defining(space, name).is_empty() || draft.defines(space, name)
        {
            return Ok(None);
        }
        // An unqualified name is most likely a local one that another schema happens to have too.
        let is_root = self.model[id].document().is_some_and(|it| it.root_element().name() == name);
        let is_doubtful =
            name.namespace() == Namespace::NONE && !is_root && space != SymbolSpace::Type;
        let pool = match inference {
            _ if is_doubtful => &self.sound_roots,
            Inference::Named => &candidates.named_roots,
            _ => &candidates.roots,
        };
        let mut roots = candidates.index.roots_defining(space, name);
        roots.retain(|root| pool.binary_search(root).is_ok() && !draft.has_rival_of(*root));
        let nearest = self.model.nearest(id, &roots);
        match self.single(&nearest) {
            Some(chosen) => Ok(Some(chosen).filter(|it| !it.is_empty())),
            None if is_doubtful => Ok(None),
            None => Err(nearest),
        }
    }
}

/// Returns the names of a document's elements, qualified attributes and `xsi:type`s, each once.
pub(super) fn used_names(document: &Document) -> Vec<(SymbolSpace, Name)> {
    let (mut seen, mut names) = (HashSet::default(), Vec::new());
    let xsi_type = Name::new(Namespace::XSI, "type");
    for node in document.all_nodes() {
        let used = match node.kind() {
            NodeKind::Element => Some((SymbolSpace::Element, node.name())),
            NodeKind::Attribute if node.name() == xsi_type => {
                xml::split_qname(xml::trim(node.value())).and_then(|(prefix, local)| {
                    Some((SymbolSpace::Type, Name::new(node.lookup_prefix(prefix)?, local)))
                })
            }
            NodeKind::Attribute => Some((SymbolSpace::Attribute, node.name())),
            _ => None,
        };
        names.extend(used.filter(|&it| seen.insert(it)));
    }
    names.retain(|&(space, name)| {
        space != SymbolSpace::Attribute || name.namespace() != Namespace::NONE
    });
    names
}
