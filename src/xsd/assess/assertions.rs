//! Assertion Satisfied (Part 1 of version 1.1, 3.13.4.1).

use super::AssessorOutput;
use crate::xsd::budget::WorkBudget;
use crate::xsd::segment::Segment;

impl<'d> super::Assessor<'_, 'd> {
    pub(super) fn selected_type(
        &mut self,
        _: crate::xml::Node<'d>,
        declaration: &crate::xsd::ElementDeclaration<'d>,
    ) -> Option<crate::xsd::TypeId> {
        Some(declaration.alternatives.first().map_or(declaration.type_id, |it| it.type_id))
    }
}

impl<'d> AssessorOutput<'d> {
    pub(super) fn check_assertions(&mut self, _: &Segment<'d>, _: &WorkBudget) {}
}
