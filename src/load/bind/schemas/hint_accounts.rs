//! Accounts for every schema hint of an instance, once the instance has its schema.

use super::SchemaBinder;
use super::complete::{SharedDraft, used_names};
use crate::load::bind::remarks::{HintFate, Remarks};
use crate::load::hints::{Hint, HintGroup, HintSubject, HintTarget, hints_in};
use crate::model::MemberId;
use crate::xml::{Document, Namespace};
use crate::xsd;

/// The schema that an instance got.
pub(super) enum Coverage<'b> {
    Nothing,
    AllSchemas,
    Draft(SharedDraft<'b>),
}

impl SchemaBinder<'_> {
    /// Reports the hints that were neither used nor set aside. Returns whether one of them leaves
    /// the instance undecided.
    pub(super) fn account_for_hints(
        &self,
        id: MemberId,
        document: &Document,
        group: &HintGroup,
        coverage: &Coverage<'_>,
        remarks: &mut Remarks<'_>,
    ) -> bool {
        let mut is_undecided = false;
        for (hint, target) in group.hints.iter().filter(|(it, _)| it.subject != HintSubject::Rules)
        {
            let fate = self.fate(document, hint, target, coverage);
            is_undecided |= remarks.hint(id, hint, target, fate);
        }
        // A validator that reads as it goes would meet a schema too late if a hint stood further in.
        // XML Schema 1.1 dropped that rule.
        let is_1_1 =
            self.model.envelope().settings.xsd_version == Some(crate::datatypes::XsdVersion::V1_1);
        if self.candidates.roots.is_empty()
            && !is_1_1
            && group.hints.iter().any(|(it, _)| matches!(it.subject, HintSubject::Schema(_)))
            && hints_in(document).iter().any(|(node, _)| node.ancestors().nth(2).is_some())
        {
            xsd::late_hints(document).into_iter().for_each(|it| remarks.report(it));
        }
        is_undecided
    }

    fn fate(
        &self,
        document: &Document,
        hint: &Hint,
        target: &HintTarget,
        coverage: &Coverage<'_>,
    ) -> HintFate {
        let has_schema = !matches!(coverage, Coverage::Nothing);
        let is_named = self.candidates.named_decide(document);
        let namespace = match hint.subject {
            HintSubject::Schema(namespace) => namespace,
            _ if is_named => return HintFate::SetAside,
            _ if has_schema => return HintFate::Replaced,
            _ => return HintFate::Failed,
        };
        let is_covered = match coverage {
            Coverage::Nothing => false,
            Coverage::AllSchemas => self.candidates.cover(namespace),
            Coverage::Draft(draft) => draft.0.has_namespace(namespace),
        };
        let is_used = || used_names(document).iter().any(|(_, name)| name.namespace() == namespace);
        match target {
            HintTarget::Member(_) if is_covered || !is_named => HintFate::Used,
            _ if is_covered && is_named => HintFate::SetAside,
            HintTarget::Outranked(_) if is_covered => HintFate::Replaced,
            // The model's own schema document for the namespace stands in for the location.
            _ if is_covered => HintFate::Used,
            _ if !has_schema => HintFate::Failed,
            // No result can depend on a schema for names that the document does not have.
            _ if !is_used()
                || namespace == Namespace::NONE
                    && document.root_element().name().namespace() != namespace
                    && is_named =>
            {
                HintFate::Unneeded
            }
            HintTarget::Failed(_) => HintFate::Failed,
            _ => HintFate::Overridden,
        }
    }
}
