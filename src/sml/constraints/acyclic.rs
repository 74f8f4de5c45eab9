//! `sml:acyclic` on complex types (5.1.1).

use super::markup::{self, ACYCLIC};
use super::{ConstraintReader, schema_error};
use crate::xml::Node;

impl<'d> ConstraintReader<'_, 'd> {
    /// Returns, for each type, the attribute that makes it acyclic. A base type's attribute is
    /// preferred, because the base type's graph contains the derived type's.
    pub(super) fn acyclic_types(&mut self) -> Vec<Option<Node<'d>>> {
        let mut acyclic: Vec<Option<Node<'d>>> = vec![None; self.schema.types().len()];
        for id in self.bases_first() {
            let definition = self.schema.type_definition(id);
            let inherited = definition.base.and_then(|base| acyclic[base.index()]);
            let own = definition.source.and_then(|source| markup::attribute(source, ACYCLIC));
            let own = own.and_then(|at| Some((at, self.boolean(at)?)));
            if let (Some(base), Some((at, false))) = (inherited, own) {
                let message = format!(
                    "{} cannot allow cycles: its base type is acyclic",
                    self.schema.describe_type(id)
                );
                self.diagnostics.push(
                    schema_error(at, message)
                        .with_related(base.location(), "cycles are forbidden here"),
                );
            }
            acyclic[id.index()] = inherited.or(own.and_then(|(at, value)| value.then_some(at)));
        }
        acyclic
    }
}
