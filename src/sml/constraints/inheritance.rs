//! The constraint lists of complex types, which keep a derived type from dropping a constraint
//! (5.4.2).

use std::collections::hash_map::Entry;

use foldhash::{HashMap, HashSet};

use super::{ConstraintReader, ElementConstraints, schema_error};
use crate::xml::Name;
use crate::xsd::{Derivation, ElementId, TypeId};

/// For each element name, the constraints and a declaration that they come from.
type ConstraintList<'d> = HashMap<Name, (ElementConstraints<'d>, ElementId)>;

impl<'d> ConstraintReader<'_, 'd> {
    /// Returns the list entries that have more constraints than the declarations themselves.
    pub(super) fn constraint_lists(
        &mut self,
        all: &[ElementConstraints<'d>],
    ) -> HashMap<(TypeId, ElementId), ElementConstraints<'d>> {
        let schema = self.schema;
        let constrained: HashSet<Name> = schema
            .elements()
            .filter(|(id, _)| !all[id.index()].is_empty())
            .map(|(_, it)| it.name)
            .collect();
        let mut inherited = HashMap::default();
        if constrained.is_empty() {
            return inherited;
        }
        let mut lists: HashMap<TypeId, ConstraintList<'d>> = HashMap::default();
        for id in self.bases_first() {
            let particles = schema.element_particles(id).into_iter();
            let contained: Vec<ElementId> = particles
                .flat_map(|particle| schema.with_substitutes(particle.declaration))
                .filter(|&it| constrained.contains(&schema.element(it).name))
                .collect();
            let mut list = schema
                .type_definition(id)
                .base
                .and_then(|base| lists.get(&base))
                .cloned()
                .unwrap_or_default();
            let mut first_of_name = HashMap::default();
            for &declaration in &contained {
                let (name, own) = (schema.element(declaration).name, &all[declaration.index()]);
                match first_of_name.entry(name) {
                    Entry::Occupied(first) => self.check_consistent(declaration, *first.get(), all),
                    Entry::Vacant(free) => {
                        free.insert(declaration);
                        let merged = list.get(&name).map_or_else(
                            || own.clone(),
                            |base| self.inherit(id, (own, declaration), base),
                        );
                        list.insert(name, (merged, declaration));
                    }
                }
                if let Some((listed, _)) =
                    list.get(&name).filter(|(listed, _)| listed.difference(own).is_some())
                {
                    inherited.insert((id, declaration), listed.clone());
                }
            }
            lists.insert(id, list);
        }
        inherited
    }

    /// Checks that two declarations of one name agree, as 5.1.2.2 (2) and 5.2.1.2 (5) require.
    fn check_consistent(
        &mut self,
        declaration: ElementId,
        first: ElementId,
        all: &[ElementConstraints<'d>],
    ) {
        if let Some(what) = all[declaration.index()].difference(&all[first.index()]) {
            let (this, other) = (self.schema.element(declaration), self.schema.element(first));
            let message = format!(
                "two declarations of `{}` in one content model differ in {what}",
                this.name.local()
            );
            let error = schema_error(this.source, message)
                .with_related(other.source.location(), "the other declaration");
            self.diagnostics.push(error.with_help("give both the same SML constraints"));
        }
    }

    fn inherit(
        &mut self,
        id: TypeId,
        (own, declaration): (&ElementConstraints<'d>, ElementId),
        (base, from): &(ElementConstraints<'d>, ElementId),
    ) -> ElementConstraints<'d> {
        let merged = own.or(base);
        let (broken, verb) = match self.schema.type_definition(id).derivation {
            Derivation::Restriction => (self.loosened(&merged, base), "loosens"),
            Derivation::Extension => (merged.difference(&base.or(own)), "changes"),
        };
        if let Some(what) = broken {
            let (this, other) = (self.schema.element(declaration), self.schema.element(*from));
            let message = format!(
                "{} {verb} {what} that its base type puts on `{}`",
                self.schema.describe_type(id),
                this.name.local()
            );
            self.diagnostics.push(
                schema_error(this.source, message)
                    .with_related(other.source.location(), "the base type's declaration"),
            );
        }
        merged
    }
}
