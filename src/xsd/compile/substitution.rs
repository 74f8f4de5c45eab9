//! Substitution groups (Part 1, 3.3.6), which are linked once all declarations are built.

use super::builder::ComponentBuilder;
use super::element::INLINE_TYPES;
use super::syntax::{attribute_or_self, token};
use crate::diagnostic::codes;
use crate::diagnostic::text::quote;
use crate::util::limits;
use crate::xsd::component::{ElementId, TypeId};

impl ComponentBuilder<'_> {
    pub(super) fn link_substitution_groups(&mut self) {
        let members: Vec<_> =
            self.schema.elements().filter(|(_, it)| it.head.is_some()).map(|(id, _)| id).collect();
        members.iter().for_each(|&id| self.break_cycle(id));
        members.iter().for_each(|&id| self.inherit_type(id));
        for &id in &members {
            let heads = self.schema.heads_at_any_depth(id);
            if !self.spend(heads.len(), self.schema.element(id).source)
                || self.deadline.has_passed()
            {
                return;
            }
            for head in heads {
                if self.schema.may_substitute(id, head) {
                    self.schema.elements[head.index()].substitutes.push(id);
                }
            }
        }
    }

    /// Removes the heads of a declaration that is its own head, or that has too many.
    fn break_cycle(&mut self, id: ElementId) {
        let heads = self.schema.heads_at_any_depth(id);
        let (source, name) = (self.schema.element(id).source, self.schema.element(id).name);
        if heads.contains(&id) {
            let message =
                format!("element {} is in its own substitution group", quote(name.local()));
            let at = attribute_or_self(source, "substitutionGroup");
            self.error(codes::xsd::E_PROPS_CORRECT, at, message);
        } else if heads.len() >= limits::SCHEMA_DEPTH {
            self.report_depth(source);
        } else {
            return;
        }
        let element = &mut self.schema.elements[id.index()];
        (element.head, element.more_heads) = (None, Vec::new());
    }

    /// A member that declares no type has that of its first head.
    fn inherit_type(&mut self, id: ElementId) {
        let source = self.schema.element(id).source;
        if token(source, "type").is_none() && self.part(source, INLINE_TYPES).is_none() {
            let types = self.schema.element_and_heads(id).map(|it| self.schema.element(it).type_id);
            let inherited = types.into_iter().find(|&it| it != TypeId::UNKNOWN);
            self.schema.elements[id.index()].type_id = inherited.unwrap_or(TypeId::UNKNOWN);
        }
    }
}
